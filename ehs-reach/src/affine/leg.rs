//! A *leg*: one set, followed by the matrix exponential for as long as that does best.

mod crossing;
mod timers;

use ehs_core::Interval;

use super::exponential::Exponentials;
use super::matrix::upper_image;
use super::mode::AffineMode;
use super::plan::{Plan, PlannedEnd};
use super::tube::{AffineStep, AffineTube, narrowed};
use super::tuning;
use crate::evaluate::hull;
use crate::flow::Findings;
use crate::rounding::upper;
use crate::set::StateSet;
use crate::system::{Exit, ExtendedMode, ExtendedSystem, FormulaSet, SignSet};
use crate::tuning::{DIVERGED, Precision, SLICES_PER_HORIZON};
use crossing::Crossing;

/// A set that is about to flow.
pub(crate) struct Leg<'a> {
    pub(crate) system: &'a ExtendedSystem,
    pub(crate) precision: &'a Precision,
    pub(crate) mode: usize,
    pub(crate) jumps: usize,
    pub(crate) start: &'a StateSet,
    /// Surfaces that hold all of its runs, if it has just entered the mode.
    pub(crate) zeros: &'a [usize],
    /// Is given the runs that may take an exit, and whether they are all of one crossing.
    pub(crate) leave: &'a dyn Fn(&Exit, StateSet, bool, &mut Findings),
}

pub(crate) enum LegEnd {
    /// It took no step, as Taylor models should do better.
    Declined,
    /// The runs go on from this set.
    Paused(StateSet),
    /// They do so by Taylor models.
    HandedOver(StateSet),
    /// No run is left in the domain.
    Ended,
    /// The enclosure blows up after this set.
    Diverged(StateSet),
}

impl Leg<'_> {
    /// Adds what the runs meet to `findings`.
    pub(crate) fn run(&self, findings: &mut Findings) -> LegEnd {
        let Some(affine) = self.system.affine(self.mode) else {
            return LegEnd::Declined;
        };
        let Some(plan) = Plan::new(self.system, affine, self.start, self.precision) else {
            return LegEnd::Declined;
        };
        let exponentials = affine.exponentials(plan.duration, &self.system.deadline);
        let zeros = self.zeros.iter().filter(|_| plan.crosses_guards);
        let mut running = RunningLeg {
            leg: self,
            system: self.system,
            dynamics: &self.system.modes[self.mode],
            affine,
            exponentials: &exponentials,
            tube: AffineTube::new(affine, &exponentials, self.start, plan.is_brief),
            invariant: affine.flow.invariant_box(&self.start.bounds),
            departures: zeros.map(|&it| (it, SignSet::ANY)).collect(),
            crossings: Vec::new(),
            elapsed: 0,
            unreported: None,
            unreported_parts: Vec::new(),
            plan,
        };
        let end = running.run(findings);
        let crossings = std::mem::take(&mut running.crossings);
        running.jump(crossings, findings);
        let parts = &running.unreported_parts;
        findings.add_boxes_with(self.mode, self.jumps, running.unreported, parts);
        end
    }
}

struct RunningLeg<'a> {
    leg: &'a Leg<'a>,
    system: &'a ExtendedSystem,
    dynamics: &'a ExtendedMode,
    affine: &'a AffineMode,
    plan: Plan,
    exponentials: &'a Exponentials,
    tube: AffineTube<'a>,
    /// A box that no run leaves.
    invariant: Vec<Interval>,
    /// The surfaces of entry that the runs have moved away from ever since, each with its sign.
    departures: Vec<(usize, SignSet)>,
    crossings: Vec<Crossing>,
    /// The time so far, in steps of the shortest level.
    elapsed: u64,
    /// The box around the steps since the last one that was reported.
    unreported: Option<Vec<Interval>>,
    /// The ranges meanwhile of the parts of the terms to be bounded.
    unreported_parts: Vec<Interval>,
}

/// A step, with a box around its runs and the departures that last through it.
struct BoundedStep {
    step: AffineStep,
    level: usize,
    bounds: Vec<Interval>,
    departures: Vec<(usize, SignSet)>,
    may_be_unsafe: bool,
}

impl RunningLeg<'_> {
    fn run(&mut self, findings: &mut Findings) -> LegEnd {
        let (levels, mut level) = (&self.exponentials.levels, usize::MAX);
        let longest = self.system.horizon / SLICES_PER_HORIZON;
        let top = levels.partition_point(|it| it.length <= longest).max(1) - 1;
        let (whole, unit) = (1u64 << (levels.len() - 1), levels[0].length);
        let end = match self.plan.end {
            PlannedEnd::Together { .. } => whole,
            PlannedEnd::Before(time) => whole.min((time / unit) as u64),
            PlannedEnd::After(time) => whole.min(((time / unit).ceil() as u64).max(1)),
        };
        while self.elapsed < end && !self.system.deadline.is_over() {
            let fitting = self
                .elapsed
                .trailing_zeros()
                .min((end - self.elapsed).ilog2());
            level = level.saturating_add(1).min(top).min(fitting as usize);
            let Some(step) = self.next_step(level, findings.contact.is_none()) else {
                return match self.elapsed {
                    0 => LegEnd::Declined,
                    _ => LegEnd::HandedOver(self.set(0.0)),
                };
            };
            if !step.bounds.iter().all(|it| it.magnitude() < DIVERGED) {
                return LegEnd::Diverged(self.set(0.0));
            }
            level = step.level;
            if self.record(&step, findings).is_none() {
                return LegEnd::Ended;
            }
            self.elapsed += 1 << level;
            self.departures = step.departures;
            self.tube.commit(step.step);
        }
        match self.plan.end {
            _ if self.elapsed == 0 => LegEnd::Declined,
            PlannedEnd::Together { window, .. } if self.time(0) == self.plan.duration => {
                self.finish(self.set(window), findings);
                LegEnd::Ended
            }
            PlannedEnd::After(time) if self.time(0) >= time => LegEnd::Ended,
            PlannedEnd::Before(_) if end < whole => LegEnd::HandedOver(self.set(0.0)),
            _ => LegEnd::Paused(self.set(0.0)),
        }
    }

    /// The time since the start, after so many more of the shortest steps, rounded down.
    fn time(&self, more: u64) -> f64 {
        self.times(more).lo()
    }

    fn times(&self, more: u64) -> Interval {
        let unit = Interval::point(self.exponentials.levels[0].length);
        Interval::point((self.elapsed + more) as f64) * unit
    }

    /// The longest step up to a level that is accurate, and that is shorter where this may keep it out
    /// of the unsafe set. `None` if it comes to where Taylor models are to take over.
    fn next_step(&self, mut level: usize, seeks_safety: bool) -> Option<BoundedStep> {
        let levels = &self.exponentials.levels;
        let mut errors = self.tube.chord_errors(&levels[level]);
        while level > 0 && !self.tube.is_accurate(&errors, self.leg.precision.chord) {
            level -= 1;
            errors = self.tube.chord_errors(&levels[level]);
        }
        let at_guard = (level.saturating_sub(tuning::GUARD_HALVINGS)).min(tuning::FINE_LEVELS);
        let at_crossing = level.saturating_sub(tuning::CROSSING_HALVINGS);
        let at_unsafe = level.saturating_sub(self.leg.precision.unsafe_paving as usize);
        loop {
            let mut step = self.bounded(self.tube.step(&levels[level], &errors), level);
            if self.needs_taylor_models(&step) {
                if level <= at_guard || level <= tuning::FINE_LEVELS && self.elapsed > 0 {
                    return None;
                }
            } else if level <= at_crossing || !self.is_hasty(&step) {
                let mut bad = self.dynamics.bad.iter();
                step.may_be_unsafe = seeks_safety && bad.any(|it| self.may_enter(it, &step));
                if !step.may_be_unsafe || level <= at_unsafe {
                    return Some(step);
                }
            }
            level -= 1;
            errors = self.tube.chord_errors(&levels[level]);
        }
    }

    fn bounded(&self, step: AffineStep, level: usize) -> BoundedStep {
        let bounds = self.sharpened(&step.ranges, self.times(0).hull(&self.times(1 << level)));
        let still = |&(surface, before): &(usize, SignSet)| {
            let states = self.affine.form(surface)?.states.iter();
            let terms = states.map(|(i, factor)| factor * self.affine.flow.rate(*i, &bounds));
            let rate = terms.reduce(|a, b| a + b)?;
            let side = SignSet::of(rate);
            (!rate.contains_zero() && side.is_within(before)).then_some((surface, side))
        };
        BoundedStep {
            departures: self.departures.iter().filter_map(still).collect(),
            may_be_unsafe: false,
            step,
            level,
            bounds,
        }
    }

    /// A box for the `times` since the start, with the sides that are known exactly.
    fn sharpened(&self, ranges: &[Interval], times: Interval) -> Vec<Interval> {
        let side = |(axis, (range, invariant)): (usize, (&Interval, &Interval))| {
            let known = match self.affine.flow.constant_rate(axis) {
                Some(rate) => self.leg.start.bounds[axis] + rate * times,
                None => *invariant,
            };
            range.intersect(&known).unwrap_or(known)
        };
        ranges
            .iter()
            .zip(&self.invariant)
            .enumerate()
            .map(side)
            .collect()
    }

    /// The signs of a surface's term during a step, but for the instants of entry and of a timer.
    fn signs(&self, surface: usize, step: &BoundedStep) -> SignSet {
        let timers = match &self.plan.end {
            PlannedEnd::Together { timers, .. } => &timers[..],
            _ => &[],
        };
        if let Some(known) = timers
            .iter()
            .chain(&step.departures)
            .find(|it| it.0 == surface)
        {
            return known.1;
        }
        let on_box = match self.affine.form(surface) {
            Some(form) => SignSet::of(form.range(&step.bounds)),
            None => self.system.signs(surface, &step.bounds),
        };
        match self.affine.slanted.binary_search(&surface) {
            Ok(row) => on_box & SignSet::of(step.step.ranges[step.bounds.len() + 1 + row]),
            Err(_) => on_box,
        }
    }

    fn may_hold(&self, region: &FormulaSet, step: &BoundedStep) -> bool {
        region.condition.may_hold(&mut |it| self.signs(it, step))
    }

    fn is_in_domain(&self, step: &BoundedStep) -> bool {
        let domain = &self.dynamics.domain.condition;
        domain.must_hold(&mut |it| self.signs(it, step))
    }

    fn needs_taylor_models(&self, step: &BoundedStep) -> bool {
        // A guard that holds all through a step has no time of crossing for them to find.
        let is_open = |exit: &Exit| {
            let guard = &exit.region.condition;
            !self.affine.has_inputs() && guard.must_hold(&mut |it| self.signs(it, step))
        };
        let is_theirs = |exit: &&Exit| match exit.jump {
            Some(_) => !is_open(exit),
            None => !self.plan.crosses_domain,
        };
        let mut exits = self.dynamics.exits.iter().filter(is_theirs);
        !self.plan.crosses_guards
            && (exits.any(|exit| self.may_hold(&exit.region, step))
                || !(self.plan.crosses_domain || self.is_in_domain(step)))
    }

    /// Whether runs may enter a region during a step. The signs tell all if just one side of it is in
    /// doubt, and that is affine, as the set is.
    fn may_enter(&self, region: &FormulaSet, step: &BoundedStep) -> bool {
        if !self.may_hold(region, step) {
            return false;
        }
        let atoms = region.condition.atoms().into_iter();
        let open = Vec::from_iter(atoms.filter(|it| !self.signs(it.0, step).is_within(it.1)));
        let is_plain = open.len() <= 1 && open.iter().all(|it| self.affine.form(it.0).is_some());
        (is_plain && self.leg.start.basis().degree <= 1)
            || self.is_met(region, narrowed(self.tube.sweep(&step.step), &step.bounds))
    }

    fn is_met(&self, region: &FormulaSet, set: StateSet) -> bool {
        let depth = self.leg.precision.unsafe_paving;
        self.system.pave(set, region, depth).next().is_some()
    }

    /// Adds what the runs meet in a step. `None` if none of them is in the domain.
    fn record(&mut self, step: &BoundedStep, findings: &mut Findings) -> Option<()> {
        let (system, domain) = (self.system, &self.dynamics.domain);
        self.may_hold(domain, step).then_some(())?;
        let bounds = match self.is_in_domain(step) {
            true => self.affine.clipped(domain, step.bounds.clone())?,
            false => system.narrowed(domain, &step.bounds)?,
        };
        if step.may_be_unsafe {
            findings.contact = Some((self.leg.mode, bounds.clone()));
        }
        let parts = self.part_ranges(step, &bounds);
        let ends = self.dynamics.exits.iter().filter(|it| it.jump.is_none());
        for exit in ends.filter(|exit| self.may_hold(&exit.region, step)) {
            findings.add_final_with(system.narrowed(&exit.region, &bounds), parts.clone());
        }
        self.cross(step, &bounds, findings);
        self.report(bounds, parts, findings);
        Some(())
    }

    /// The ranges during a step of the parts of the terms to be bounded. An affine one is an output.
    fn part_ranges(&self, step: &BoundedStep, bounds: &[Interval]) -> Vec<Interval> {
        let mut sweep = None;
        let range = |part: usize| match self.affine.slanted.binary_search(&part) {
            Ok(row) => step.step.ranges[bounds.len() + 1 + row],
            Err(_) if self.affine.form(part).is_some() => Interval::entire(),
            Err(_) => {
                let set =
                    sweep.get_or_insert_with(|| narrowed(self.tube.sweep(&step.step), bounds));
                set.range(&set.value(&self.system.surfaces[part].program))
            }
        };
        self.system.term_parts.clone().map(range).collect()
    }

    fn report(
        &mut self,
        mut bounds: Vec<Interval>,
        mut parts: Vec<Interval>,
        findings: &mut Findings,
    ) {
        let length = |bounds: &[Interval]| bounds[bounds.len() - 1].width();
        let shortest = self.leg.start.time().width() + tuning::SHORTEST_BOX * self.system.horizon;
        match self.unreported.take() {
            Some(earlier)
                if length(&hull(&earlier, &bounds)) <= 2.0 * shortest
                    && (length(&earlier) < shortest || length(&bounds) < shortest / 2.0) =>
            {
                bounds = hull(&earlier, &bounds);
                parts = hull(&self.unreported_parts, &parts);
            }
            earlier => findings.add_boxes_with(
                self.leg.mode,
                self.leg.jumps,
                earlier,
                &self.unreported_parts,
            ),
        }
        (self.unreported, self.unreported_parts) = (Some(bounds), parts);
    }

    /// Holds the runs from now until a short `window` later.
    fn set(&self, window: f64) -> StateSet {
        let (dimension, flow) = (self.system.dimension(), &self.affine.flow);
        let mut moves = vec![0.0; dimension];
        if let Some(latest) = self.unreported.as_ref().filter(|_| window > 0.0) {
            // What a run has moved by solves y′ = Ay + x′(0).
            let speed = |axis| upper(window * flow.rate(axis, latest).magnitude());
            let speeds = Vec::from_iter((0..dimension).map(speed));
            moves = upper_image(&self.exponentials.longest().bound, &speeds);
        }
        let mut set = self.tube.set(&moves[..dimension]);
        set.bounds = self.sharpened(&set.bounds, self.times(0) + Interval::new(0.0, window));
        set
    }
}
