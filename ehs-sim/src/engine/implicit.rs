//! The engine's side of [implicit steps](crate::stiff).
//!
//! A step in which no event function can meet zero is simply taken. Any other is written to the
//! table in place of a Taylor expansion, so that signs are read and roots isolated in the one way.

use ehs_core::tape::{Point, Signs};

use super::monitor::{EventMonitor, SignState};
use super::root_isolation::ZeroApproach;
use super::simulator::Simulator;
use super::workspace::Workspace;
use crate::clock::Clock;
use crate::stiff::tuning::{
    EARLY, MOST_EXTRAPOLATION, PAST_EVENT, STEPS_AT_ONCE, UNRESOLVED_DECAY,
};
use crate::stiff::{EventState, Radau, STAGES, Stages, StiffField};
use crate::tuning::{ERROR_MARGIN, SHORTEST_BOUNDED};

fn event_state((monitor, &now): (&EventMonitor, &Signs)) -> EventState {
    match monitor.side {
        SignState::Unknown | SignState::Far if now != Signs::ZERO => EventState::Idle,
        SignState::On(_, ZeroApproach::Clear) => EventState::Clear(monitor.margin),
        SignState::Resting => EventState::Resting(monitor.margin),
        _ => EventState::Near(monitor.margin),
    }
}

impl Simulator<'_> {
    /// Changes the method, if the flow has become stiff or has ceased to be.
    #[cold]
    pub(super) fn review_method(&mut self, space: &mut Workspace) {
        let (time, steps) = (self.progress.time, self.progress.steps);
        let dynamics = self.dynamics.clone();
        let mode = (&*dynamics, self.accuracy.order);
        let mut switching = self.implicit.switching;
        let lengths = [self.progress.scale, self.settings.until - time.get()];
        if switching.is_implicit {
            let [rate, _] = self.rates(space, 0.0);
            switching.review(mode, [time.get(), time.resolution()], steps, rate);
        } else if switching.is_stiff(mode, lengths, |least| self.rates(space, least)[0]) {
            return self.use_radau(space);
        } else {
            switching.use_taylor(mode, steps);
        }
        if self.implicit.switching.is_implicit != switching.is_implicit {
            space.invalidate();
        }
        self.implicit.switching = switching;
    }

    /// Changes to implicit steps if it is a fast decay that has made the Taylor steps collapse.
    pub(super) fn escapes_collapse(&mut self, space: &mut Workspace) -> bool {
        let (implicit, steps) = (&self.implicit, Some(self.progress.steps));
        if !implicit.switching.may_be_implicit() || implicit.failed_at == steps || space.collocated
        {
            return false;
        }
        let least = UNRESOLVED_DECAY / self.progress.time.resolution();
        let [rate, trace] = self.rates(space, least);
        let decays = rate > least && trace < -rate / 2.0;
        if decays {
            self.use_radau(space);
        }
        decays
    }

    pub(super) fn use_radau(&mut self, space: &mut Workspace) {
        let (switching, progress) = (&mut self.implicit.switching, &self.progress);
        switching.use_radau(progress.time.get(), progress.steps);
        let solver = self.implicit.solver.get_or_insert_default();
        solver.restart(progress.scale);
        self.declined = false;
        space.invalidate();
    }

    /// The spectral radius of the Jacobian, which need not be exact below `least`, and its trace.
    fn rates(&mut self, space: &mut Workspace, least: f64) -> [f64; 2] {
        self.update_constants(&mut space.values);
        let point = [&self.progress.state[..], &self.constants];
        let memory = [&mut space.jacobian, &mut space.values];
        let equations = self.dynamics.equations();
        equations.map_or([0.0; 2], |it| {
            it.rates(self.settings.level, point, least, memory)
        })
    }

    /// Solves a step from the present state. If there is none, the run goes back to Taylor steps,
    /// which either pass the place or name what ends the run there.
    fn solve(&mut self, space: &mut Workspace, longest: f64) -> Option<&Radau> {
        self.update_constants(&mut space.values);
        let (implicit, progress, level) =
            (&mut self.implicit, &mut self.progress, self.settings.level);
        let states = self.monitors.iter().zip(&space.now).map(event_state);
        implicit.events.clear();
        implicit.events.extend(states);
        let field = self.dynamics.equations().and_then(|equations| {
            Some(StiffField {
                dynamics: &self.dynamics,
                equations,
                elimination: equations.elimination()?,
                level,
                accuracy: &self.accuracy,
                point: Point::new(&[], &self.parameters, &self.inputs),
                constants: &self.constants,
                events: &implicit.events,
                allowances: &self.allowances,
            })
        });
        let solver = (implicit.solver).get_or_insert_with(|| Radau::new(progress.scale));
        let resolution = progress.time.resolution();
        if field.is_some_and(|field| solver.solve(&field, &progress.state, longest, resolution)) {
            progress.scale = solver.length();
            return Some(solver);
        }
        implicit.failed_at = Some(progress.steps);
        progress.scale = progress.scale.max(resolution);
        (implicit.switching).use_taylor((&self.dynamics, self.accuracy.order), progress.steps);
        None
    }

    /// Takes implicit steps for as long as no event function can meet zero. Says whether it took
    /// any.
    pub(super) fn take_uneventful_steps(&mut self, space: &mut Workspace) -> bool {
        let (first, deadline) = (self.progress.steps, self.deadline());
        let last = (first + STEPS_AT_ONCE).min(self.settings.max_steps);
        while self.progress.steps < last.min(self.implicit.switching.due) {
            let remaining = Clock::at(deadline).since(self.progress.time);
            let solver = self.solve(space, remaining);
            if !solver.is_some_and(|it| it.is_uneventful() && it.length() <= remaining) {
                break;
            }
            let (length, arrives) = (self.progress.scale, self.progress.scale == remaining);
            self.record(length);
            if let Some(solver) = &self.implicit.solver {
                solver.add_errors(&mut self.progress.errors, self.accuracy.error_cap);
                solver.advance(&mut self.progress.state);
            }
            self.finish_implicit_step(1.0, !arrives);
            self.pass_time(length, false);
            space.invalidate();
            if arrives || Clock::at(deadline).since(self.progress.time) <= 0.0 {
                self.arrive(deadline);
                break;
            }
            if self.check_underflow(space).is_err() {
                break;
            }
        }
        self.progress.steps > first
    }

    /// Completes the record of a step of which this `part` was taken. `goes_on` says that nothing
    /// happened at its end.
    pub(super) fn finish_implicit_step(&mut self, part: f64, goes_on: bool) {
        if let Some(solver) = &mut self.implicit.solver {
            if let Some(path) = &mut self.path {
                path.attach(solver.polynomials(self.settings.level));
            }
            solver.finish(part, goes_on);
            self.implicit.steps += 1;
        }
    }

    /// How far the polynomials of the step in the table are valid, in units of its length. One that
    /// ends at the deadline also shows an event that time cannot tell from it.
    pub(super) fn implicit_window(&self) -> f64 {
        let (deadline, length) = (Clock::at(self.deadline()), self.progress.scale);
        let arrives = deadline.since(self.progress.time) == length;
        let beyond = (deadline.resolution() / length).min(MOST_EXTRAPOLATION);
        1.0 + if arrives { beyond } else { 0.0 }
    }

    /// Discards the step in the table if its event, at `ratio`, is too early in it. Says whether it
    /// did.
    pub(super) fn discards_step(&mut self, space: &mut Workspace, ratio: f64) -> bool {
        let (implicit, length) = (&mut self.implicit, PAST_EVENT * ratio * self.progress.scale);
        let is_resolved = length > SHORTEST_BOUNDED * self.progress.time.resolution();
        let (Some(solver), true) = (&mut implicit.solver, ratio < EARLY && is_resolved) else {
            return false;
        };
        solver.restart(length);
        self.progress.errors.clone_from(&implicit.errors);
        for (monitor, state) in self.monitors.iter_mut().zip(&implicit.events) {
            if let EventState::Clear(margin) | EventState::Near(margin) = *state {
                monitor.margin = margin;
            }
        }
        space.invalidate();
        true
    }

    /// Fills the table with the polynomials of an implicit step, and says whether there is one.
    pub(super) fn collocate(&mut self, space: &mut Workspace) -> bool {
        // To see where an event function that is zero goes, the step must look past the deadline.
        let longest = match space.now.contains(&Signs::ZERO) {
            true => f64::INFINITY,
            false => self.remaining(),
        };
        self.solve(space, longest);
        self.implicit.errors.clone_from(&self.progress.errors);
        let (implicit, level) = (&self.implicit, self.settings.level);
        let (Some(solver), true) = (&implicit.solver, implicit.switching.is_implicit) else {
            return false;
        };
        space.fit(&self.dynamics);
        let (table, layout) = (&mut space.batch.table, self.dynamics.expander.layout);
        for k in 0..=self.accuracy.order {
            table.cells[k * table.stride..][..layout.left].fill(0.0);
        }
        let mut write = |column: usize, start: f64, terms: Stages| {
            table.cells[column] = start;
            for k in 1..=STAGES {
                table.cells[k * table.stride + column] = terms[k - 1];
            }
        };
        for (column, terms) in solver.polynomials(level).enumerate() {
            write(column, self.progress.state[column], terms);
        }
        // An event function counts as zero within the error that this very step makes.
        solver.raise_errors(&mut self.progress.errors);
        let point = self.point(&self.progress.state);
        let readings =
            (self.dynamics.events).bound(point, &self.progress.errors, &mut space.bounds);
        // The solver has dealt with the columns after those of the event functions.
        for (index, (monitor, reading)) in self.monitors.iter_mut().zip(readings).enumerate() {
            if implicit.events[index] != EventState::Idle {
                let (start, mut terms, mut error) = solver.event_polynomial(level, index);
                // A variable's own polynomial is free of the rounding of its values at the nodes.
                let event = &self.dynamics.flow.events[index];
                if let Some((variable, factor)) = event.variable
                    && (!event.term.is_conditional() || terms != Stages::default())
                {
                    terms = solver.polynomial(level, variable).map(|term| factor * term);
                    error = 0.0;
                }
                write(layout.events + index, start, terms);
                let margin = ERROR_MARGIN * (reading.error + error) + monitor.residual;
                monitor.margin = monitor.margin.max(margin);
            }
        }
        true
    }
}
