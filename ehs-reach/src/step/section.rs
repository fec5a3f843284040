//! Where a tube crosses a surface: an enclosure of the Poincaré map. Each run is followed to its own
//! time of crossing, so the result is as thin as the set that the tube began with.

use ehs_core::Interval;
use ehs_core::enclosure::Program;

use super::a_priori::rate_over;
use super::tube::FlowTube;
use crate::evaluate::{self, hull};
use crate::jet::{dot, entry};
use crate::set::{MeanValueForm, StateSet};
use crate::system::ExtendedSystem;
use crate::taylor::{TaylorModel, horner};
use crate::tuning;

/// The crossing of a surface whose term is strictly monotone along a tube.
pub(crate) struct Section {
    /// Holds the states in which runs cross during the step.
    pub(crate) set: StateSet,
    /// A run that crosses during the step does so within `time_error` of this time.
    pub(crate) time: TaylorModel,
    pub(crate) time_error: f64,
}

impl FlowTube<'_> {
    /// `None` unless all runs cross in or near the step.
    ///
    /// Let z be a run's series at the guessed time, and x the same at the true time, where the term
    /// g is 0. Then x = z + vδ for a velocity v of the series, and δ = -g(z) / (∇g · v).
    pub(crate) fn section(&self, system: &ExtendedSystem, surface: usize) -> Option<Section> {
        let length = self.enclosure.length;
        let whole = self.section_by(system, surface, length)?;
        // Noise that comes after the last run has crossed does not count.
        let latest = (whole.time.range() + Interval::symmetric(whole.time_error)).hi();
        let is_early = self.enclosure.noise_bound.is_some() && 0.0 < latest && latest < length;
        let sharper = is_early.then(|| self.section_by(system, surface, latest));
        Some(sharper.flatten().unwrap_or(whole))
    }

    /// The section for the runs that cross by the time `latest`.
    fn section_by(&self, system: &ExtendedSystem, surface: usize, latest: f64) -> Option<Section> {
        let (program, length) = (&system.surfaces[surface].program, self.enclosure.length);
        let time = self.crossing_time(program)?;
        let times = Some(time.range())
            .filter(|times| Interval::new(-length, 2.0 * length).encloses(times))?;
        let near = self.series_at(&time, latest);
        let miss = near.range(&near.smooth_values(program)?[0]);
        let axes = || 0..near.hull.len();
        let velocities = |times| Vec::from_iter(axes().map(|axis| self.derivative(axis, 1, times)));
        let delay = |region: &[Interval], velocities: &[Interval]| {
            let rate = Some(rate_over(system, surface, region, velocities))
                .filter(|rate| !rate.contains_zero())?;
            Some((miss / rate).magnitude())
        };
        let rough = velocities(times.hull(&Interval::new(0.0, length)));
        let slack = Interval::symmetric(delay(&hull(&near.hull, &self.enclosure.region), &rough)?);
        let reach = Vec::from_iter(axes().map(|axis| near.hull[axis] + rough[axis] * slack));
        let velocities = velocities(times + slack);
        let time_error = delay(&reach, &velocities).map_or(slack.hi(), |it| it.min(slack.hi()));
        let mut errors = near.errors;
        errors.add_segment(&velocities, time_error);
        let set = flattened(
            StateSet::new(near.polynomials, errors),
            program,
            &velocities,
        )?;
        Some(Section {
            set,
            time,
            time_error,
        })
    }

    /// A polynomial near the time at which a term is 0. Nothing rests on how near.
    fn crossing_time(&self, term: &Program) -> Option<TaylorModel> {
        let (centre, rate) = self.central_crossing(term)?;
        let (basis, mut time) = (self.start.basis(), self.instant(centre));
        // Each pass of this Newton iteration settles the terms of one more degree.
        for _ in 0..=basis.degree {
            let models = self.models_at(&time).into_iter();
            let state = Vec::from_iter(models.map(TaylorModel::polynomial));
            let miss = evaluate::values(term, &basis, &state)?.pop()?.polynomial();
            time = time.plus(-1.0 / rate, &miss).polynomial();
            if miss.rough_range().magnitude()
                < tuning::CROSSING_TOLERANCE * self.enclosure.length * rate.abs()
            {
                break;
            }
        }
        Some(time)
    }

    /// When the term is 0 on the run from the middle of the set, and its rate then.
    fn central_crossing(&self, term: &Program) -> Option<(f64, f64)> {
        let (length, axes) = (self.enclosure.length, 0..self.start.hull.len());
        let (mut time, mut rate) = (length / 2.0, 0.0);
        for _ in 0..tuning::CROSSING_ITERATIONS {
            let at = Interval::point(time);
            let coefficient =
                |order: usize, axis: usize| Interval::point(self.models[order][axis].centre());
            let orders = || 0..self.models.len();
            let position = |axis| horner(orders().map(|k| coefficient(k, axis)), at);
            let derived = |k: usize, axis| coefficient(k, axis) * Interval::integer(k as i32);
            let speed = |axis| horner(orders().skip(1).map(|k| derived(k, axis)), at);
            let jet = evaluate::jets(term, &Vec::from_iter(axes.clone().map(position)))?.pop()?;
            rate = dot(&jet.gradient, &Vec::from_iter(axes.clone().map(speed))).mid();
            let change = jet.value.mid() / rate;
            time = Some(time - change).filter(|time| time.abs() <= 3.0 * length)?;
            if change.abs() < tuning::CROSSING_TOLERANCE * length {
                break;
            }
        }
        Some((time, rate))
    }
}

/// Holds the states of `set` at which a term g is 0, and is thin across that surface. It is the
/// image under x ↦ x - k·g(x), which moves none of them, for a vector k along `direction`.
pub(crate) fn flattened(set: StateSet, term: &Program, direction: &[Interval]) -> Option<StateSet> {
    let miss = set.smooth_values(term)?.pop()?;
    let rate = Some(dot(&miss.gradient, direction)).filter(|rate| !rate.contains_zero())?;
    let axes = || 0..set.hull.len();
    let value = |axis: usize| {
        let weight = direction[axis].mid() / rate.mid();
        let partial = |j| {
            Interval::integer((j == axis).into())
                - Interval::point(weight) * entry(&miss.gradient, j)
        };
        MeanValueForm {
            model: set.polynomials[axis].plus(-weight, &miss.model),
            gradient: axes().map(partial).collect(),
        }
    };
    let mut flat = StateSet::of_values(axes().map(value).collect(), &set.errors);
    flat.bounds = evaluate::intersection(&flat.bounds, &set.bounds).unwrap_or(flat.bounds);
    Some(flat)
}

/// On which side of a surface a step should end.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EndSide {
    Before,
    Beyond,
}

/// A duration that ends just on one side of a section, if the step is long enough.
pub(crate) fn up_to(section: &Section, side: EndSide, length: f64) -> Option<TaylorModel> {
    let margin = tuning::CROSSING_MARGIN * section.time_error + tuning::CROSSING_FLOOR * length;
    let (shift, least) = match side {
        EndSide::Before => (-margin, tuning::LEAST_APPROACH * length),
        EndSide::Beyond => (margin, 0.0),
    };
    let duration = fitting(section.time.affine(1.0, Interval::point(shift)), length)?;
    (duration.range().hi() > least).then_some(duration)
}

/// Nearly the same polynomial, if that is shown to lie from 0 to `length`.
pub(crate) fn fitting(duration: TaylorModel, length: f64) -> Option<TaylorModel> {
    let duration = at_least_zero(duration.polynomial());
    Interval::new(0.0, length)
        .encloses(&duration.range())
        .then_some(duration)
}

pub(crate) fn at_least_zero(polynomial: TaylorModel) -> TaylorModel {
    let range = polynomial.range();
    if range.lo() >= 0.0 {
        return polynomial;
    }
    polynomial
        .affine(
            1.0,
            Interval::point(tuning::DURATION_SLACK * range.width() - range.lo()),
        )
        .polynomial()
}
