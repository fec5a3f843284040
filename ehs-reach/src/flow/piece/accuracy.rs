//! What keeps a wide set accurate: a clock for each run, a higher degree, halving, and new variables.

use ehs_core::Interval;

use super::restart::Setback;
use super::{FlowStatus, FlowingSet};
use crate::evaluate::hull;
use crate::flow::timed_step::TimedStep;
use crate::rounding::greatest;
use crate::set::{StateSet, enclose_all};
use crate::step::{ErrorScale, Lead, sizes};
use crate::system::ExtendedSystem;
use crate::tuning::{self, Precision};

/// How the steps of a set have gone.
#[derive(Clone)]
pub(super) struct Accuracy {
    /// The share of the width that is due to the errors' own growth.
    pub(super) loss: f64,
    /// The share of the width by which the last step overestimated.
    overestimate: f64,
    /// The same summed over the steps. It fades while the set does not grow.
    waste: f64,
    /// Holds all that the set has been in this mode.
    travelled: Vec<Interval>,
    timing: Timing,
}

/// Which runs take shorter steps than others.
#[derive(Clone, Copy, PartialEq)]
enum Timing {
    Even,
    /// Those that are ahead on their orbit.
    Orbits,
    /// Those whose clock is ahead, so that all get to the horizon together.
    Clocks,
}

impl Accuracy {
    pub(super) fn new(set: &StateSet) -> Self {
        Self {
            loss: 0.0,
            overestimate: 0.0,
            waste: 0.0,
            travelled: set.hull.clone(),
            timing: Timing::Even,
        }
    }
}

impl FlowingSet {
    /// Whether the set owes most of its width to overestimation, and still grows.
    pub(crate) fn is_blowing_up(&self) -> bool {
        self.accuracy.waste > tuning::USELESS_WASTE
    }

    /// Gives the runs of `step` their own durations, once the set is wide and mostly along its orbit.
    pub(super) fn retime(
        &mut self,
        system: &ExtendedSystem,
        precision: &Precision,
        step: &mut TimedStep,
    ) {
        let (dynamics, accuracy) = (&system.modes[self.mode], &mut self.accuracy);
        let (time, length) = (self.set.time(), step.tube.enclosure.length);
        accuracy.travelled = hull(&accuracy.travelled, &step.end.hull);
        // A guard aligns the set in its own way, and all runs would get the noise of the longest step.
        let is_free = dynamics.exits.iter().all(|exit| exit.jump.is_none())
            && dynamics.domain.surfaces.len() == 1
            && dynamics.inputs.is_empty();
        let is_wide = self.origin.restarts > 0
            || accuracy.overestimate > tuning::RETIMING_ONSET * precision.split_threshold;
        let left = system.horizon - time.hi();
        if !is_free || left <= length || (accuracy.timing == Timing::Even && !is_wide) {
            return;
        }
        let is_ending = left < tuning::CATCHING_UP * time.width() + 3.0 * length;
        let is_apart = time.width() > tuning::WIDEST_CLOCK * system.horizon;
        if accuracy.timing == Timing::Orbits && (is_ending || is_apart) {
            accuracy.timing = Timing::Clocks;
        }
        let duration = if accuracy.timing == Timing::Clocks {
            Lead::of_clock(&self.set).duration(length, tuning::CLOCK_CORRECTION)
        } else {
            let lead = Lead::new(&step.tube, &step.end, &accuracy.travelled, system.horizon);
            if lead.left_over < tuning::RETIMING_GAIN && !is_ending {
                accuracy.timing = Timing::Orbits;
            }
            let is_on = accuracy.timing == Timing::Orbits;
            is_on
                .then(|| lead.duration(length, tuning::LEAD_CORRECTION))
                .flatten()
        };
        if let Some(duration) = duration {
            (step.end, step.duration) = (step.tube.at(&duration), duration);
        }
    }

    /// What to do in place of the step, if that overestimates too much. Otherwise it is accounted for.
    pub(super) fn check_overestimate(
        &mut self,
        system: &ExtendedSystem,
        precision: &Precision,
        step: &TimedStep,
    ) -> Option<FlowStatus> {
        let (dynamics, lost) = (
            &system.modes[self.shared.stepping(system, self.mode)],
            step.tube.overestimate(&step.duration),
        );
        let widths =
            Vec::from_iter(sizes(&step.end.hull, &step.tube.enclosure.region).map(|it| it.width));
        let units = Vec::from_iter(self.units.iter().zip(&widths).map(|(a, b)| a.max(*b)));
        let share = |lost: &[f64], of: &[f64]| greatest(lost.iter().zip(of).map(|(a, b)| a / b));
        let (dropped, grown) = (
            share(&lost.of_polynomials, &units),
            share(&lost.of_errors, &units),
        );
        let both = lost.of_polynomials.iter().zip(&lost.of_errors);
        let priority = share(&Vec::from_iter(both.map(|(a, b)| a + b)), &units);
        // No halving shrinks what inputs add, nor what their errors add to themselves.
        let has_inputs = !dynamics.inputs.is_empty();
        let incurable = match has_inputs {
            true => {
                tuning::INPUT_ALLOWANCE * share(&lost.of_inputs, &units)
                    + grown * (2.0 * self.error_share()).min(1.0)
            }
            false => 0.0,
        };
        let is_too_wide = self
            .split_threshold
            .is_some_and(|most| priority > most + incurable);
        let is_too_bent = dropped > tuning::RAISING_ONSET * precision.split_threshold + incurable;
        // A set that is kept across the flow is thinner than what it stands for.
        let is_even = self.accuracy.timing == Timing::Even;
        let loss =
            self.accuracy.loss + share(&lost.of_errors, if is_even { &widths } else { &units });
        let now = self.set.time().hi();
        let is_early = system.horizon - now > tuning::SWELLING_TIME * (now - self.origin.time());
        let is_swelling = is_too_wide && is_early && grown > tuning::SWELLING * dropped;
        if (is_swelling || loss > tolerated_loss(system))
            && !has_inputs
            && let Some(state) = self.restart(Setback::BlowUp, system, precision)
        {
            return Some(state);
        }
        if (is_too_wide || is_too_bent)
            && let Some(variable) = step
                .tube
                .variable_to_split(&dynamics.flow, &step.end, &units)
        {
            if is_too_bent
                && step.tube.enclosure.is_smooth()
                && prefers_degree(&step.end, variable, &units)
                && let Some(basis) = self.set.basis().raised(precision.products)
            {
                self.follow(self.set.lifted(basis));
                return Some(FlowStatus::Flowing);
            }
            if is_too_wide {
                return Some(FlowStatus::TooWide { variable, priority });
            }
        }
        let accuracy = &mut self.accuracy;
        accuracy.waste = match units != self.units {
            true => accuracy.waste + priority,
            false => accuracy.waste / 2.0,
        };
        (accuracy.loss, accuracy.overestimate, self.units) = (loss, priority, units);
        None
    }

    /// After a step: makes variables of errors that feed on themselves, and sheds what is negligible.
    pub(super) fn simplify(&mut self, system: &ExtendedSystem, precision: &Precision) {
        if self.accuracy.loss > tolerated_loss(system) || self.has_outgrown_bounds() {
            (self.set, self.accuracy.loss) = (enclose_all(std::slice::from_ref(&self.set)), 0.0);
            self.move_origin();
        }
        let highest = self.set.polynomials.iter().zip(&self.units);
        let highest = highest.map(|(it, unit)| it.highest_terms(0, 1.0) / unit);
        if let Some(lower) = self.set.basis().lowered()
            && self.origin.restarts == 0
            && greatest(highest) < tuning::LOWERING_ONSET * precision.split_threshold
        {
            self.check_origin();
            self.follow(self.set.lifted(lower));
        }
        self.set
            .errors
            .reduce(system.error_capacity() * precision.generators);
    }

    /// Whether the errors alone are far wider than the box that is known to hold the runs.
    fn has_outgrown_bounds(&self) -> bool {
        let sizes = sizes(&self.set.bounds, &self.set.bounds);
        let is_far_wider = |(size, radius): (ErrorScale, f64)| {
            radius > 2.0 * size.width && radius > tuning::SWOLLEN_ERRORS * size.magnitude
        };
        sizes.zip(self.set.errors.radii()).any(is_far_wider)
    }
}

fn tolerated_loss(system: &ExtendedSystem) -> f64 {
    tuning::tolerated_loss(system.dimension(), !system.model.inputs.is_empty())
}

/// Whether a higher degree would do more than halving `variable`, as it does once the terms of the
/// highest degree are spread over many variables.
fn prefers_degree(set: &StateSet, variable: usize, units: &[f64]) -> bool {
    let size = |scale: f64| -> f64 {
        let pairs = set.polynomials.iter().zip(units);
        pairs
            .map(|(it, unit)| it.highest_terms(variable, scale) / unit)
            .sum()
    };
    size(0.5) >= tuning::SPREAD_TERMS * size(1.0) && size(1.0) > 0.0
}
