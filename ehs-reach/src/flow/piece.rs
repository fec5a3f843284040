//! One set, followed step by step through one mode until no run of it is left in the domain.

mod accuracy;
mod restart;

use ehs_core::Interval;

use self::accuracy::Accuracy;
use self::restart::{Origin, Setback};
use super::departure::EntrySurfaces;
use super::findings::{EntrySet, Findings};
use super::known::KnownValues;
use super::seams::SharedModes;
use super::timed_step::TimedStep;
use super::transversal::{stops, transversal_tube};
use crate::affine::{self, Leg, LegEnd};
use crate::rounding::greatest;
use crate::set::StateSet;
use crate::step::{StepFailure, sizes};
use crate::system::{Exit, ExtendedSystem, SignSet};
use crate::tuning::{self, Precision};

/// A set of runs that are flowing in one mode.
#[derive(Clone)]
pub(crate) struct FlowingSet {
    pub(crate) mode: usize,
    pub(crate) set: StateSet,
    /// For each coordinate, the greatest width that this set or one that it came from has had.
    units: Vec<f64>,
    /// The length to try for the next step.
    pub(crate) length: f64,
    departures: EntrySurfaces,
    jumps: usize,
    known: KnownValues,
    accuracy: Accuracy,
    origin: Origin,
    shared: SharedModes,
    /// The times that it was halved because only a part of it got to a guard.
    cuts: u32,
    /// The steps taken, and the time that the runs had got to at the last check of their pace.
    steps: usize,
    checked: f64,
    /// The surfaces that hold all runs, until the first step.
    zeros: Vec<usize>,
    /// The step at which the matrix exponential is next tried, and the steps that it last waited.
    next_leg: usize,
    wait: u32,
    /// Into how many boxes the set is cut for output.
    strips: u32,
    /// It is split if a step overestimates by more than this share of its width. `None` forbids it.
    pub(crate) split_threshold: Option<f64>,
    /// Whether it may go back to its origin.
    pub(crate) may_restart: bool,
}

/// What a piece has come to after a step.
pub(crate) enum FlowStatus {
    Flowing,
    Ended,
    /// It took no step, as its halves along `variable` would do much better.
    TooWide {
        variable: usize,
        priority: f64,
    },
    /// It has gone back to its origin, and is to be halved along this variable.
    Restarted(Option<usize>),
    Failed(StepFailure),
}

impl FlowingSet {
    /// One of `count` pieces that flow side by side.
    pub(crate) fn new(
        system: &ExtendedSystem,
        precision: &Precision,
        entry: EntrySet,
        count: usize,
    ) -> Self {
        Self {
            strips: (tuning::STRIPS / count.next_power_of_two()).max(1) as u32,
            accuracy: Accuracy::new(&entry.set),
            origin: Origin::new(&entry.set, EntrySurfaces::new(&entry.zeros)),
            departures: EntrySurfaces::new(&entry.zeros),
            checked: entry.set.hull[system.dimension() - 1].mid(),
            jumps: entry.jumps,
            known: entry
                .known
                .during(system, &system.model.modes[entry.mode].flow),
            shared: SharedModes::default(),
            cuts: 0,
            steps: 0,
            zeros: entry.zeros,
            next_leg: 0,
            wait: 0,
            mode: entry.mode,
            set: entry.set,
            units: entry.units,
            length: system.longest_step(),
            may_restart: precision.restarts > 0,
            split_threshold: Some(precision.split_threshold),
        }
    }

    pub(crate) fn halves(&self, variable: usize) -> impl Iterator<Item = Self> {
        [-1.0, 1.0].into_iter().filter_map(move |end| {
            let mut half = self.clone();
            half.check_origin();
            half.origin.halve(variable, end)?;
            half.follow(self.set.half(variable, end)?);
            half.strips = self.strips.div_ceil(2);
            Some(half)
        })
    }

    /// Takes one step, and adds what it meets to `findings`.
    pub(crate) fn advance(
        &mut self,
        system: &ExtendedSystem,
        precision: &Precision,
        findings: &mut Findings,
    ) -> FlowStatus {
        let mode = self.shared.stepping(system, self.mode);
        let dynamics = &system.modes[mode];
        if self.has_stalled(system) {
            return FlowStatus::Failed(StepFailure::of_stall(dynamics, &self.set));
        }
        if let Some(status) = self.affine_leg(system, precision, findings) {
            return status;
        }
        let start = self.set.clone();
        self.check_origin();
        let precision = &precision.after_restarts(self.origin.restarts);
        let watched = |bounds: &[Interval]| {
            let guards = dynamics.exits.iter().map(|exit| &exit.region);
            let near = guards.filter(|it| !it.zeros.is_empty() && system.may_meet(it, bounds));
            let zeros = near.flat_map(|guard| &guard.zeros).copied();
            zeros
                .chain(self.departures.tangents(system, dynamics, &start))
                .collect()
        };
        let length = &mut self.length;
        let tube = match transversal_tube(system, mode, &start, precision, length, watched) {
            Ok(tube) => tube,
            Err(why @ StepFailure::TimeLimit) => return FlowStatus::Failed(why),
            Err(why) => {
                findings.has_setback = true;
                let state = self.restart(Setback::BlowUp, system, precision);
                let state = state.or_else(|| self.split_by_width(f64::INFINITY));
                return state.unwrap_or(FlowStatus::Failed(why));
            }
        };
        let departures = self.departures.after(system, dynamics, &tube.enclosure);
        let departed = |surface| departures.side_of(surface);
        if !(dynamics.domain.condition).may_hold(&mut |it| departed(it).unwrap_or(SignSet::ANY)) {
            return FlowStatus::Ended;
        }
        let mut stops = stops(system, dynamics, &tube);
        stops.retain(|stop| departed(stop.0).is_none());
        let mut step = TimedStep::new(system, dynamics, tube, &stops);
        self.retime(system, precision, &mut step);
        if let Some(state) = self.check_overestimate(system, precision, &step) {
            return state;
        }
        let mut found = findings.branch();
        let signs = &mut |surface| departed(surface).unwrap_or_else(|| step.signs(surface));
        let is_new = step.end.time().hi() >= self.origin.recorded || !self.shared.is_empty();
        let own = (self.mode, self.jumps);
        if is_new && self.shared.begin(system, own, &step, signs) {
            self.length = step.tube.enclosure.length;
            return FlowStatus::Flowing;
        }
        // The instant of entry has been dealt with only in the set's own mode.
        let signs = |mode, surface| {
            let departed = departed(surface).filter(|_| mode == own.0);
            departed.unwrap_or_else(|| step.signs(surface))
        };
        let modes = (self.shared).spread(system, precision, own, &step, findings.max_jumps, signs);
        let mut is_partial = false;
        for it in modes.into_iter().filter(|_| is_new) {
            (self.mode, self.jumps) = it;
            let signs = &mut |surface| signs(it.0, surface);
            is_partial |= self.record(system, precision, &step, signs, &mut found);
        }
        (self.mode, self.jumps) = own;
        found.has_setback = found.contact.is_some() && findings.contact.is_none();
        if found.has_setback
            && let Some(state) = self.restart(Setback::Contact, system, precision)
        {
            return state;
        }
        if is_partial
            && self.cuts < precision.paving
            && self.error_share() < tuning::CUT_ERROR_SHARE
            && let Some(state) = self.split_by_width(tuning::CUT_PRIORITY)
        {
            self.cuts += 1;
            return state;
        }
        findings.absorb(found);
        self.departures = departures;
        findings.is_loose |= self.accuracy.loss > tuning::TOLERATED_LOSS;
        self.commit(system, precision, step)
            .map_or(FlowStatus::Ended, |()| FlowStatus::Flowing)
    }

    /// Takes many steps by the matrix exponential, if the flow is affine and that does better.
    fn affine_leg(
        &mut self,
        system: &ExtendedSystem,
        precision: &Precision,
        findings: &mut Findings,
    ) -> Option<FlowStatus> {
        if self.steps < self.next_leg || !self.shared.is_empty() {
            return None;
        }
        let zeros = std::mem::take(&mut self.zeros);
        let leave = |exit: &Exit, set, is_whole, findings: &mut Findings| {
            if let Some(known) = self.known.within(system, &exit.region) {
                let leaving = self.leaving(exit, set, is_whole, known);
                leaving.leave(system, exit.jump, findings);
            }
        };
        let leg = Leg {
            system,
            precision,
            mode: self.mode,
            jumps: self.jumps,
            start: &self.set,
            zeros: &zeros,
            leave: &leave,
        };
        let (set, wait, status) = match leg.run(findings) {
            LegEnd::Ended => return Some(FlowStatus::Ended),
            LegEnd::Paused(set) => (set, 0, FlowStatus::Flowing),
            LegEnd::HandedOver(set) => (set, 1, FlowStatus::Flowing),
            LegEnd::Diverged(set) => (set, 0, FlowStatus::Failed(StepFailure::Diverged)),
            LegEnd::Declined => {
                self.wait = (2 * self.wait).clamp(1, affine::tuning::LONGEST_WAIT);
                self.next_leg = self.steps + self.wait as usize;
                self.set.errors.reduce(system.error_capacity());
                return system.deadline.is_cut_off().then_some(FlowStatus::Flowing);
            }
        };
        let Some(set) = system.restrict(set, &system.modes[self.mode].domain, &[]) else {
            return Some(FlowStatus::Ended);
        };
        (self.set, self.wait, self.next_leg) = (set, wait, self.steps + 1 + wait as usize);
        self.set.errors.reduce(match wait {
            0 => system.entry_capacity(self.mode),
            _ => system.error_capacity(),
        });
        for (unit, side) in self.units.iter_mut().zip(&self.set.hull) {
            *unit = unit.max(side.width());
        }
        self.departures = EntrySurfaces::new(&[]);
        Some(status)
    }

    /// The runs in `set`, as they are about to take an exit.
    fn leaving(&self, exit: &Exit, set: StateSet, is_whole: bool, known: KnownValues) -> EntrySet {
        EntrySet {
            mode: self.mode,
            set,
            zeros: exit.zeros.clone(),
            units: self.units.clone(),
            chain: Vec::new(),
            is_whole,
            jumps: self.jumps,
            known,
            is_switched: false,
            is_circling: false,
        }
    }

    /// Whether the steps have become too short to get to the horizon at all.
    fn has_stalled(&mut self, system: &ExtendedSystem) -> bool {
        self.steps += 1;
        if !self.steps.is_multiple_of(tuning::PACE_STEPS) {
            return false;
        }
        let now = self.set.hull[system.dimension() - 1].mid();
        (now - std::mem::replace(&mut self.checked, now)).abs()
            < tuning::SLOWEST_PACE * system.horizon
    }

    /// The greatest share of a coordinate's width that is errors.
    fn error_share(&self) -> f64 {
        let pairs = sizes(&self.set.hull, &self.set.hull).zip(self.set.errors.radii());
        greatest(pairs.map(|(size, radius)| 2.0 * radius / size.width))
    }

    fn split_by_width(&self, priority: f64) -> Option<FlowStatus> {
        self.split_threshold?;
        let variable = self.set.widest_variable(tuning::CUT_WEIGHT)?;
        Some(FlowStatus::TooWide { variable, priority })
    }

    /// `signs` gives those of each surface's term after the instant at which the mode was entered.
    /// Returns whether only some of the runs got to a guard that is an equality.
    fn record(
        &self,
        system: &ExtendedSystem,
        precision: &Precision,
        step: &TimedStep,
        signs: &mut impl FnMut(usize) -> SignSet,
        findings: &mut Findings,
    ) -> bool {
        let (dynamics, mut is_partial) = (&system.modes[self.mode], false);
        let slices = step.slices(&dynamics.domain, self.strips);
        for region in &dynamics.bad {
            if findings.contact.is_none() && region.condition.may_hold(signs) {
                let entered = slices
                    .iter()
                    .find(|slice| step.may_enter(region, slice, precision.unsafe_paving));
                findings.contact = entered.map(|slice| (self.mode, slice.bounds.clone()));
            }
        }
        let exits = (dynamics.exits.iter()).filter(|it| !it.is_seam || self.shared.is_empty());
        for exit in exits.filter(|exit| exit.region.condition.may_hold(signs)) {
            let Some(known) = self.known.within(system, &exit.region) else {
                continue;
            };
            let (sets, is_whole) = step.states_in(&exit.region, &slices, precision.paving / 3);
            let is_equality = exit.jump.is_some() && !exit.region.zeros.is_empty();
            is_partial |= is_equality && !is_whole && !sets.is_empty();
            for set in sets {
                let leaving = self.leaving(exit, set, is_whole, known.clone());
                leaving.leave(system, exit.jump, findings);
            }
        }
        for slice in slices {
            let parts = step.part_ranges(&slice);
            findings.add_boxes_with(self.mode, self.jumps, slice.strips, &parts);
        }
        is_partial
    }

    /// Makes the end of the step the new start. `None` if no run is left.
    fn commit(
        &mut self,
        system: &ExtendedSystem,
        precision: &Precision,
        step: TimedStep,
    ) -> Option<()> {
        let bounds = step.tube.model_bounds(step.duration.range())?;
        self.follow(step.end.within(&bounds)?);
        let mode = self.shared.stepping(system, self.mode);
        self.set = system.restrict(self.set.clone(), &system.modes[mode].domain, &[])?;
        if !self.shared.is_empty() {
            (self.mode, self.jumps) = self.shared.settle(system, &self.set)?;
            self.departures = EntrySurfaces::new(&[]);
            self.move_origin();
        }
        self.simplify(system, precision);
        Some(())
    }
}
