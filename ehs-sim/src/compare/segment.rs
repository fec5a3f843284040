//! One unbroken run of the polynomial system from Θ of a state of the model, compared as it goes.

use std::ops::ControlFlow::{self, Break, Continue};

use super::allowance::{Difference, Largest};
use super::context::{Context, Origin};
use super::events;
use super::identity::Defect;
use super::partial::Partial;
use super::report::Mismatch;
use super::singularities::{Exclusions, Scratch};
use super::trajectory::{Ending, Moment};
use super::tuning::{GAP_BISECTIONS, GROWN, STEPS_BETWEEN_COMPARISONS, TESTED_LANDINGS};
use crate::drift::DriftMeter;
use crate::engine::{Simulator, Workspace};
use crate::path::{DenseOutput, Path, Record, RunContext};
use crate::settings::JumpPolicy;
use crate::start::Start;
use crate::stop::Stop;

/// What the segments of a check add up to.
#[derive(Default)]
pub(super) struct CheckTotals {
    pub(super) error: Largest,
    pub(super) samples: usize,
    pub(super) steps: u64,
    pub(super) drift: DriftMeter,
}

/// Why a segment ends.
pub(super) enum Cut {
    /// Both runs end alike.
    Complete,
    /// A value differs. `agreed` is the last moment at which all agree.
    Value { agreed: Moment, mismatch: Mismatch },
    /// The runs differ in how this flow ends, or in where its jump lands.
    Event { flow: usize, mismatch: Mismatch },
    /// From `at` on these terms are to be left out, because of the state at `seen`.
    Exclude {
        at: Moment,
        seen: Moment,
        excluded: Exclusions,
    },
    /// The polynomial system has taken all the steps that it may.
    Budget(Moment, Stop),
}

/// What one comparison shows.
enum Finding {
    Agrees(Difference),
    Differs(Mismatch),
    /// More terms must be left out.
    Singular(Exclusions),
    /// It agrees, and fewer terms need be left out.
    Regular(Exclusions),
}

pub(super) struct SegmentCheck<'a> {
    context: &'a Context<'a>,
    partial: &'a Partial,
    origin: &'a Origin,
    totals: &'a mut CheckTotals,
    /// The last moment that agreed, and the share of the allowance that it took.
    agreed: (Moment, f64),
    samples: usize,
    /// The case that the last flow ended in, from its end until the next begins.
    jumped_from: Option<usize>,
    /// The first proof that the abstraction is wrong.
    pub(super) defect: Option<Mismatch>,
    /// For each case, whether the run has been in it.
    pub(super) visited: Vec<bool>,
    /// For the model's run, and for the polynomial system's.
    dense: [DenseOutput; 2],
    scratch: Scratch,
}

impl<'a> SegmentCheck<'a> {
    pub(super) fn new(
        context: &'a Context<'a>,
        partial: &'a Partial,
        origin: &'a Origin,
        totals: &'a mut CheckTotals,
    ) -> Self {
        Self {
            context,
            partial,
            origin,
            totals,
            agreed: (origin.at, 0.0),
            samples: 0,
            jumped_from: None,
            defect: None,
            visited: vec![false; partial.left_out.len()],
            dense: Default::default(),
            scratch: Scratch::default(),
        }
    }

    pub(super) fn run(&mut self) -> Cut {
        let (context, system, at) = (self.context, &self.partial.system, self.origin.at);
        let (model, settings) = (context.model, context.settings);
        let record = model.at(&mut self.dense[0], at);
        let (mode, mut state) = (context.case_at(record), record.state.to_vec());
        let parameters = model.outcome.run.parameters.clone();
        system.lift(mode, &mut state, &parameters);
        let start = Start {
            mode,
            state,
            parameters,
            key: context.key,
        };
        let mut simulator = Simulator::new(system, settings, &start);
        let end = Workspace::with(|space| {
            simulator.resume(start, at.time, model.past(at.flow), space);
            // A polynomial system can be unstable off the image of Θ, at the rate of the model's
            // fastest decay. Short steps would follow that growth of rounding, and long ones damp
            // it.
            if let Some(length) = model.record(at).implicit_length() {
                simulator.resume_implicitly(length, space);
            }
            self.follow(&mut simulator, space)
        });
        self.totals.steps += simulator.steps();
        end
    }

    fn follow(&mut self, simulator: &mut Simulator<'_>, space: &mut Workspace) -> Cut {
        let (model, settings) = (self.context.model, self.context.settings);
        // From the middle of a flow, a policy that looks ahead would not choose as it did.
        let prescribes =
            settings.policy != JumpPolicy::Early && self.origin.at != Moment::default();
        let (run, mut batch, mut flow) = (simulator.run(), STEPS_BETWEEN_COMPARISONS[0], None);
        loop {
            let jumps = simulator.jump_count();
            if prescribes && flow.replace(jumps) != Some(jumps) {
                simulator.prescribe(model.jump(jumps));
            }
            let stop = simulator.run_steps(space, batch).err();
            let jump = simulator
                .last_jump()
                .filter(|_| simulator.jump_count() > jumps);
            if stop.is_some() {
                simulator.mark_point();
            }
            let mut endings = (jump.map(Ending::Jump).into_iter()).chain(stop.map(Ending::Stop));
            let is_spent = self.totals.steps + simulator.steps() > settings.max_steps;
            let Some(path) = &mut simulator.path else {
                return Cut::Complete;
            };
            if let Break(end) = self.records(&run, path, &mut endings) {
                return end;
            }
            if is_spent {
                return Cut::Budget(self.agreed.0, Stop::Budget { stiff: false });
            }
            path.trim();
            batch = (2 * batch).min(STEPS_BETWEEN_COMPARISONS[1]);
        }
    }

    /// Goes through the records after the first. `endings` are those of the flows that end in them.
    fn records(
        &mut self,
        run: &RunContext,
        path: &Path,
        endings: &mut impl Iterator<Item = Ending>,
    ) -> ControlFlow<Cut> {
        for index in 1..path.len() {
            let (record, next) = (path.get(index - 1), path.get(index));
            self.visited[record.mode] = true;
            if let Some(from) = self.jumped_from.take() {
                self.landing(run, from, next)?;
                continue;
            }
            self.step(run, record, next.time)?;
            if events::ends_at_pole(self.context, self.partial, self.flow(), next)
                || events::ends_in_chatter(self.context, next)
            {
                return Break(Cut::Complete);
            }
            if let Some(ending) = next.is_point().then(|| endings.next()).flatten() {
                self.flow_end(run, next, ending)?;
            } else if let Some(mismatch) = events::overrun(self.context, self.flow(), next.time) {
                return self.event(mismatch);
            }
        }
        Continue(())
    }

    fn flow(&self) -> usize {
        self.agreed.0.flow
    }

    fn event(&self, mismatch: Mismatch) -> ControlFlow<Cut> {
        let flow = self.flow();
        Break(Cut::Event { flow, mismatch })
    }

    /// Compares the step of `record` at its `end`, at the ends of the model's steps, and at the
    /// evenly spaced times.
    fn step(&mut self, run: &RunContext, record: Record<'_>, end: f64) -> ControlFlow<Cut> {
        let (model, flow) = (self.context.model, self.flow());
        let end = end.min(model.end(flow).time).min(model.horizon);
        if record.time <= end {
            (self.totals.drift).add(run, record.time, record.mode, record.state);
        }
        if self.samples == 0 {
            self.test_rates(record.mode, self.origin.at);
        }
        while !record.is_point() && self.agreed.0.time < end {
            let last = self.agreed.0;
            let even = model.next_sample(last.time);
            let time = end.min(even).min(model.step_end(last));
            let at = Moment { flow, time };
            let verdict = self.judge(run, record, at, time);
            // An identity that is false is false nearly everywhere, so a few states will do.
            self.samples += 1;
            if time == even || self.samples.is_power_of_two() {
                self.test_rates(record.mode, at);
            }
            match verdict {
                Finding::Agrees(difference) => self.accept(at, difference),
                verdict => return Break(self.locate(run, record, at, verdict)),
            }
        }
        Continue(())
    }

    fn accept(&mut self, at: Moment, difference: Difference) {
        self.agreed = (at, difference.share);
        self.totals.samples += 1;
        self.totals.error.merge(difference.largest);
    }

    /// Narrows down by bisection where, in the step of `record`, the `verdict` of `seen` sets in.
    fn locate(
        &mut self,
        run: &RunContext,
        record: Record<'_>,
        mut seen: Moment,
        mut verdict: Finding,
    ) -> Cut {
        let mut first = None;
        for count in 0..f64::MANTISSA_DIGITS {
            let is_placed = match &verdict {
                Finding::Differs(mismatch) => {
                    first.get_or_insert_with(|| mismatch.clone());
                    self.agreed.1 >= GROWN || self.defect.is_some()
                }
                _ => count >= GAP_BISECTIONS,
            };
            let time = self.agreed.0.time.midpoint(seen.time);
            if is_placed || time <= self.agreed.0.time || time >= seen.time {
                break;
            }
            let at = Moment { time, ..seen };
            match self.judge(run, record, at, time) {
                Finding::Agrees(difference) => self.accept(at, difference),
                nearer => (seen, verdict) = (at, nearer),
            }
        }
        let agreed = self.agreed.0;
        self.test_rates(record.mode, agreed);
        match verdict {
            Finding::Differs(nearest) => {
                self.test_rates(record.mode, seen);
                self.test_latches(record.mode, [agreed, seen]);
                let mismatch = first.unwrap_or(nearest);
                Cut::Value { agreed, mismatch }
            }
            Finding::Singular(more) => Cut::Exclude {
                at: agreed,
                seen,
                excluded: more.union(&self.origin.excluded),
            },
            Finding::Regular(excluded) => Cut::Exclude {
                at: seen,
                seen,
                excluded,
            },
            Finding::Agrees(_) => unreachable!("only a moment that does not agree is located"),
        }
    }

    /// The polynomial system's flow ends at the point `record`.
    fn flow_end(&mut self, run: &RunContext, record: Record<'_>, how: Ending) -> ControlFlow<Cut> {
        let (model, flow) = (self.context.model, self.flow());
        let end = model.end(flow);
        if let (Ending::Stop(stop @ Stop::Budget { .. }), true) = (&how, record.time < end.time) {
            return Break(Cut::Budget(self.agreed.0, stop.clone()));
        }
        if let Some(mismatch) = events::compare(self.context, flow, record.time, &how) {
            return self.event(mismatch);
        }
        if end.time < model.horizon
            && !matches!(model.ending(flow), Ending::Stop(stop) if stop.is_given_up())
        {
            self.totals.error.add(end.time, record.time);
            self.point(run, record, flow, end)?;
        }
        match how {
            Ending::Jump(_) if flow + 1 < model.flow_count() => {
                self.jumped_from = Some(record.mode);
                Continue(())
            }
            _ => Break(Cut::Complete),
        }
    }

    /// The polynomial system has jumped from the case `from` to the point `record`.
    fn landing(&mut self, run: &RunContext, from: usize, record: Record<'_>) -> ControlFlow<Cut> {
        let (context, flow) = (self.context, self.flow());
        let (before, after) = (context.model.end(flow), context.model.start(flow + 1));
        if let (None, Some(taken)) = (&self.defect, context.model.jump(flow)) {
            let (cases, point) = ([from, record.mode], context.point(before));
            let defect = (self.partial.identities).wrong_reset(taken.jump, cases, point);
            self.defect = defect.map(|it| self.mismatch(after.time, record.mode, &it));
        }
        if after.time < context.model.horizon {
            self.point(run, record, flow + 1, after)?;
        }
        let (flow, time) = (flow + 1, after.time);
        self.agreed.0 = Moment { flow, time };
        // With many parts each jump brings other branches, whose programs are dear to make.
        if flow <= TESTED_LANDINGS || flow.is_power_of_two() || !self.partial.identities.has_tests {
            self.test_rates(record.mode, self.agreed.0);
        }
        Continue(())
    }

    /// Compares a side of a jump, or the end, with the point `own` of the model's `flow`.
    fn point(
        &mut self,
        run: &RunContext,
        record: Record<'_>,
        flow: usize,
        own: Record<'_>,
    ) -> ControlFlow<Cut> {
        let time = own.time;
        let at = Moment { flow, time };
        match self.judge(run, record, at, record.time) {
            Finding::Agrees(difference) => self.accept(at, difference),
            Finding::Differs(mismatch) => return self.event(mismatch),
            Finding::Singular(more) => {
                let excluded = more.union(&self.origin.excluded);
                let at = self.context.model.before_end(self.flow(), self.origin.at);
                let seen = Moment { flow, time };
                return Break(Cut::Exclude { at, seen, excluded });
            }
            // The next flow takes it up.
            Finding::Regular(_) => {}
        }
        Continue(())
    }

    /// Compares Θ of the model's state at `at` with the polynomial system's at `time` in `record`.
    fn judge(&mut self, run: &RunContext, record: Record<'_>, at: Moment, time: f64) -> Finding {
        let (context, origin, case) = (self.context, self.origin, record.mode);
        let [model, polynomial] = &mut self.dense;
        let own = context.model.at(model, at);
        let needed = context.exclusions(case, own, origin, &mut self.scratch);
        if needed.exceeds(&origin.excluded) {
            return Finding::Singular(needed);
        }
        let found = polynomial.state(run, record, time);
        let expected = context.lifted(run, case, own, found);
        let difference = context.allowance.compare(&expected, found);
        match difference.culprit {
            Some(variable) => {
                let defect = Defect {
                    variable,
                    expected: expected[variable],
                    found: found[variable],
                };
                Finding::Differs(self.mismatch(at.time, case, &defect))
            }
            None if needed != origin.excluded && at > origin.held_until => Finding::Regular(needed),
            None => Finding::Agrees(difference),
        }
    }

    fn test_rates(&mut self, case: usize, at: Moment) {
        let own = self.context.model.at(&mut self.dense[0], at);
        // Just past a corner, the two runs may not be in the same case yet.
        if self.defect.is_some() || self.context.case_at(own) != case {
            return;
        }
        let defect = (self.partial.identities).wrong_rate(case, self.context.point(own));
        self.defect = defect.map(|it| self.mismatch(at.time, case, &it).of_rate());
    }

    /// Tests the hidden jumps at two moments, and at the ends of the model's step, where a border
    /// would be.
    fn test_latches(&mut self, case: usize, [from, to]: [Moment; 2]) {
        let model = self.context.model;
        let ends = [model.record(from).time, model.step_end(from).min(to.time)];
        for time in [from.time, to.time].into_iter().chain(ends) {
            let own = model.at(&mut self.dense[0], Moment { time, ..from });
            let defect = (self.partial.identities).wrong_latch(case, self.context.point(own));
            if let (None, Some(defect)) = (&self.defect, defect) {
                self.defect = Some(self.mismatch(time, case, &defect));
            }
        }
    }

    fn mismatch(&self, time: f64, case: usize, defect: &Defect) -> Mismatch {
        let system = &self.partial.system;
        Mismatch::Value {
            time,
            mode: self.context.model.mode_name(self.flow()),
            variable: system.names().variables[defect.variable].clone(),
            term: (system.meaning(case, defect.variable)).map(|term| system.print(term)),
            original: defect.expected,
            polynomial: defect.found,
        }
    }
}
