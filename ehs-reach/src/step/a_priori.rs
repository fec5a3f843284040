//! Step control and the a priori enclosure: a length, an order, and a box that holds all runs.
//!
//! The proof is the test of Corliss and Rihm, "Validating an a priori enclosure using high-order Taylor
//! series" (1996): if the Taylor polynomial from the start, plus Lagrange's remainder over a box, stays
//! inside that box, then so do the solutions. Here the bound on the noise is added to it.

use ehs_core::Interval;
use ehs_core::enclosure::Intervals;

use super::inequalities::SideBounds;
use super::noise::{Linearisation, NoiseBound};
use super::relax::{Relaxed, StepFailure};
use super::scale::{ErrorScale, sizes};
use crate::evaluate::{self, solution};
use crate::jet::dot;
use crate::rounding::greatest;
use crate::set::StateSet;
use crate::system::{ExtendedMode, ExtendedSystem};
use crate::taylor::horner;
use crate::tuning::{self, Precision};

/// What is known of a step before its Taylor models are computed.
pub(crate) struct APrioriEnclosure<'a> {
    pub(crate) length: f64,
    /// A good length for the next step.
    pub(crate) next_length: f64,
    /// Holds the runs of the relaxed flow from all of the set, in the domain or not.
    pub(crate) region: Vec<Interval>,
    /// The relaxed flow over `region`.
    pub(crate) rates: Vec<Interval>,
    pub(super) sides: SideBounds,
    pub(super) relaxed: Relaxed<'a>,
    pub(super) noise_bound: Option<NoiseBound>,
    /// The order of Lagrange's remainder, and its coefficients.
    pub(super) order: usize,
    pub(super) remainder: Vec<Interval>,
}

/// The steps that can be taken from one set.
pub(crate) struct ValidatedStepper<'a> {
    system: &'a ExtendedSystem,
    dynamics: &'a ExtendedMode,
    start: &'a StateSet,
    precision: Precision,
    relaxed: Relaxed<'a>,
    /// The Taylor coefficients of the solutions from the set's hull.
    series: Vec<Vec<Interval>>,
}

/// Why a length failed, and what to multiply it by.
type Retry = (StepFailure, f64);

const TOO_LONG: Retry = (StepFailure::Diverged, 0.5);

impl<'a> ValidatedStepper<'a> {
    pub(crate) fn new(
        system: &'a ExtendedSystem,
        mode: usize,
        start: &'a StateSet,
        precision: Precision,
    ) -> Result<Self, StepFailure> {
        let dynamics = &system.modes[mode];
        let relaxed = Relaxed::new(dynamics, &start.hull, &start.bounds)?;
        let thickness = |side: &Interval| side.width() / (side.magnitude() + tuning::TINY);
        let order = tuning::order(precision.series * greatest(start.hull.iter().map(thickness)));
        let hull = start.hull.clone();
        let series = solution(&relaxed.program, &Intervals::ALGEBRA, hull, order - 1);
        Ok(Self {
            system,
            dynamics,
            start,
            precision,
            series: series.ok_or(StepFailure::Diverged)?,
            relaxed,
        })
    }

    /// A step that is as long as it can be, up to `length`.
    pub(crate) fn enclose(&self, mut length: f64) -> Result<APrioriEnclosure<'a>, StepFailure> {
        let shortest = tuning::shortest_step(self.start.time().hi(), self.system.horizon);
        loop {
            if self.system.deadline.is_over() {
                return Err(StepFailure::TimeLimit);
            }
            let (failure, factor) = match self.attempt(length) {
                Ok(enclosure) => return Ok(enclosure),
                Err(retry) => retry,
            };
            length *= factor;
            if length < shortest {
                return Err(match failure {
                    StepFailure::Diverged => StepFailure::of_stall(self.dynamics, self.start),
                    known => known,
                });
            }
        }
    }

    fn attempt(&self, length: f64) -> Result<APrioriEnclosure<'a>, Retry> {
        let (span, order) = (Interval::new(0.0, length), self.series.len());
        let path =
            |series: &[Vec<Interval>], axis: usize| horner(series.iter().map(|c| c[axis]), span);
        let axes = || 0..self.start.hull.len();
        let mut reached = Vec::from_iter(axes().map(|axis| path(&self.series, axis)));
        for _ in 0..tuning::INFLATIONS {
            let region = self.padded(&reached).ok_or(TOO_LONG)?;
            let sides = self.sides(&region, length);
            let relaxed = Relaxed::new(self.dynamics, &region, &sides.bounds)
                .map_err(|failure| (failure, TOO_LONG.1))?;
            let expand = |from: &[Interval], order| {
                solution(&relaxed.program, &Intervals::ALGEBRA, from.to_vec(), order)
                    .ok_or(TOO_LONG)
            };
            let mut wide = expand(&region, order)?;
            let mut series = if relaxed.is_exact() && self.relaxed.is_exact() {
                self.series.clone()
            } else {
                expand(&self.start.hull, order - 1)?
            };
            series.push(wide[order].clone());
            let noise = [&relaxed.noise[..], &self.dynamics.inputs].concat();
            let linearised = (!noise.is_empty())
                .then(|| Linearisation::new(&relaxed.program, &noise, &region).ok_or(TOO_LONG))
                .transpose()?;
            let speeds = match &linearised {
                Some(it) => it
                    .speeds(&it.noise_rates(noise.len()), length)
                    .ok_or(TOO_LONG)?,
                None => vec![0.0; region.len()],
            };
            let deviation = |axis: usize| Interval::symmetric(speeds[axis]);
            reached =
                Vec::from_iter(axes().map(|axis| path(&series, axis) + deviation(axis) * span));

            let tolerances = self.tolerances(&region);
            // The term of order k, in units of the tolerance.
            let excess = |k: usize| {
                let term = |axis: usize| wide[k][axis].magnitude() * length.powi(k as i32);
                greatest(axes().map(|axis| term(axis) / tolerances[axis]))
            };
            let factor = tuning::step_factor(excess(order), order);
            if excess(order) > 1.0 {
                return Err((StepFailure::Diverged, factor));
            }
            let is_interior =
                |i: usize| region[i].lo() < reached[i].lo() && reached[i].hi() < region[i].hi();
            if !axes().all(is_interior) {
                continue;
            }
            let longest = linearised.as_ref().map_or(Ok(f64::INFINITY), |it| {
                self.noisy_limit(it, &speeds, &relaxed, &tolerances, length)
            })?;
            let bound = |it: Linearisation| {
                let share = length / tuning::time_constant(it.stiffness(), self.system.horizon);
                NoiseBound::new(it, tuning::response_degree(share), length).ok_or(TOO_LONG)
            };
            let noise_bound = linearised.map(bound).transpose()?;
            let order = (3..order)
                .find(|&k| excess(k) <= tuning::NEGLIGIBLE_TERM)
                .unwrap_or(order);
            return Ok(APrioriEnclosure {
                length,
                next_length: (length * factor).min(tuning::SAFETY * longest),
                rates: noise_bound
                    .as_ref()
                    .map_or(&wide[1], |it| &it.linearisation.rates)
                    .clone(),
                remainder: wide.swap_remove(order),
                region: reached,
                sides,
                relaxed,
                noise_bound,
                order,
            });
        }
        Err(TOO_LONG)
    }

    /// The next guess at the enclosure, by ε-inflation of `reached`.
    fn padded(&self, reached: &[Interval]) -> Option<Vec<Interval>> {
        let pad = |(axis, tolerance): (usize, f64)| {
            let (side, start) = (reached[axis], self.start.hull[axis]);
            let room = |moved: f64| tuning::inflation(moved, tolerance, side.magnitude());
            let padded =
                side + Interval::new(-room(start.lo() - side.lo()), room(side.hi() - start.hi()));
            (padded.magnitude() < tuning::DIVERGED).then_some(padded)
        };
        (0..).zip(self.tolerances(reached)).map(pad).collect()
    }

    /// Holds the model's runs for as long as they stay in `region`.
    fn sides(&self, region: &[Interval], length: f64) -> SideBounds {
        let narrowed = self.system.narrowed(&self.dynamics.domain, region);
        let inside = narrowed.unwrap_or_else(|| self.start.bounds.clone());
        SideBounds::new(&self.dynamics.flow, &self.start.bounds, inside, length)
    }

    /// The error that a step may make in each coordinate.
    fn tolerances(&self, region: &[Interval]) -> Vec<f64> {
        // At a corner or a branch point all of the state may be 0, and give no sense of scale.
        let finest = tuning::FINEST_TOLERANCE;
        let least = if self.relaxed.is_exact() { 0.0 } else { finest };
        let tolerance = |size: ErrorScale| {
            (self.precision.series * size.width)
                .max(finest * size.magnitude)
                .max(least)
        };
        sizes(&self.start.hull, region).map(tolerance).collect()
    }

    /// The longest step at which noise is followed well.
    fn noisy_limit(
        &self,
        linearised: &Linearisation,
        speeds: &[f64],
        relaxed: &Relaxed,
        tolerances: &[f64],
        length: f64,
    ) -> Result<f64, Retry> {
        // What is small beside the errors so far is allowed too. Runs that stay at a corner thus get
        // longer and longer steps.
        let errors = self.start.errors.radii();
        let significant = |axis: usize| tuning::CORNER_ALLOWANCE * tolerances[axis];
        let allowance = |axis: usize| significant(axis).max(tuning::CORNER_SHARE * errors[axis]);
        let corners = linearised.noise_rates(relaxed.noise.len());
        if relaxed.is_noisier_than(&self.relaxed)
            && (0..errors.len()).any(|axis| corners[axis] * length > allowance(axis))
        {
            return Err(TOO_LONG);
        }
        if !(0..errors.len()).any(|axis| speeds[axis] * length > significant(axis)) {
            return Ok(f64::INFINITY);
        }
        let time_constant = tuning::time_constant(linearised.stiffness(), self.system.horizon);
        let short = self.precision.noise * time_constant;
        let mut longest = tuning::INPUT_STEPS * short;
        // Noise whose size or direction depends on the step is followed only to first order.
        let scale = |axis: usize| speeds[axis] + errors[axis] / time_constant;
        let share =
            |of: &dyn Fn(usize) -> f64| greatest((0..errors.len()).map(|i| of(i) / scale(i)));
        let tolerated = tuning::NOISE_VARIATION * self.precision.noise;
        if self.dynamics.inputs.is_empty() || share(&|axis| corners[axis]) > tolerated {
            longest = short;
        } else if share(&|axis| linearised.variation(axis, speeds, length)) > tolerated {
            let noise = [&relaxed.noise[..], &self.dynamics.inputs].concat();
            let at_start = Linearisation::new(&relaxed.program, &noise, &self.start.hull);
            let own = |axis| {
                at_start
                    .as_ref()
                    .map_or(0.0, |it| it.variation(axis, speeds, length))
            };
            let added = share(&|axis| linearised.variation(axis, speeds, length) - own(axis));
            longest = (length * tolerated / added).max(short).min(longest);
        }
        if length > longest {
            return Err((
                StepFailure::Diverged,
                (tuning::SAFETY * longest / length).max(tuning::NOISY_SHRINK),
            ));
        }
        Ok(longest)
    }
}

impl APrioriEnclosure<'_> {
    /// Holds the model's own runs.
    pub(crate) fn bounds(&self) -> &[Interval] {
        &self.sides.bounds
    }

    /// Whether the flow has no corner or branch point here.
    pub(crate) fn is_smooth(&self) -> bool {
        self.relaxed.noise.is_empty()
    }

    /// Whether it may hold runs that do not exist, as the flow has no limit on their way.
    pub(crate) fn hides_pole(&self) -> bool {
        self.relaxed.hides_pole
    }

    /// Encloses the rate at which a surface's term changes, along the runs of the relaxed flow.
    pub(crate) fn rate_of(&self, system: &ExtendedSystem, surface: usize) -> Interval {
        rate_over(system, surface, &self.region, &self.rates)
    }
}

/// Encloses the rate at which a surface's term changes in a box where the flow has these rates.
pub(crate) fn rate_over(
    system: &ExtendedSystem,
    surface: usize,
    region: &[Interval],
    rates: &[Interval],
) -> Interval {
    let surface = &system.surfaces[surface];
    let jets = evaluate::jets(&surface.program, region).filter(|_| !surface.term.reads_input());
    jets.map_or_else(Interval::entire, |jets| dot(&jets[0].gradient, rates))
}
