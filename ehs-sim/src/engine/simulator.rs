//! The state of a run under way.

use ehs_core::tape::{EventFunction, Point};

use super::monitor::EventMonitor;
use super::plan::{LimitStep, Plan, Windows};
use super::record::{Jumps, RunRecord};
use super::sides::Sides;
use super::workspace::Workspace;
use super::zeno::History;
use crate::clock::Clock;
use crate::dynamics::ModeDynamics;
use crate::error::SimulationError;
use crate::path::{Path, RunContext};
use crate::region::Random;
use crate::schedule::Schedule;
use crate::settings::{Keep, RunSettings};
use crate::sliding::Dynamics;
use crate::start::Start;
use crate::stiff::{EventState, Radau, Switching};
use crate::stop::Stop;
use crate::system::System;
use crate::taylor::{ErrorControl, MovementLimit, RunState};

/// A run under way.
#[derive(Clone)]
pub(crate) struct Simulator<'a> {
    /// The system that was asked for, and the one that fits this run's exponents.
    pub(super) general: &'a System,
    pub(super) system: &'a System,
    pub(super) settings: &'a RunSettings,
    pub(crate) mode: usize,
    /// The mode itself, and what the run follows in it.
    pub(crate) base: &'a ModeDynamics,
    pub(super) dynamics: Dynamics<'a>,
    pub(crate) accuracy: ErrorControl,
    pub(super) progress: RunState,
    pub(super) parameters: Vec<f64>,
    /// The inputs, then those that the mode's borders hold, and then its switches.
    pub(super) inputs: Vec<f64>,
    /// When an input next changes.
    pub(super) input_change: f64,
    /// The series' constants, and whether they are up to date.
    pub(super) constants: Vec<f64>,
    pub(super) has_constants: bool,
    /// For each of the mode's step bounds. They are renewed with the constants.
    pub(super) allowances: Vec<MovementLimit>,
    /// The next step, if the field has only a limit at this instant.
    pub(super) departure: Option<Box<LimitStep>>,
    pub(super) monitors: Vec<EventMonitor>,
    /// Whether something happened at this time, as against it being the mere end of a step.
    pub(super) at_instant: bool,
    /// Whether the batch has declined the next step.
    pub(super) declined: bool,
    /// Whether a flow led to the present state, and not a jump.
    pub(super) flowed: bool,
    /// How often a batch has declined a step.
    pub(super) interruptions: u64,
    /// The count of steps at which a batch is broken off for the caller's sake.
    pub(super) pause_at: u64,
    pub(super) implicit: Implicit,
    pub(super) history: History,
    pub(super) sides: Sides,
    pub(super) schedule: Schedule,
    pub(super) plan: Plan,
    /// Set in a simulator that never jumps, and notes where it could.
    pub(super) windows: Option<Windows>,
    /// For set-valued resets, and for the jump policy.
    pub(super) random: [Random; 2],
    pub(super) key: u64,
    pub(super) start: (usize, Vec<f64>),
    pub(super) jumps: Jumps,
    pub(crate) path: Option<Path>,
}

/// What a run keeps for its implicit steps.
#[derive(Clone, Default)]
pub(super) struct Implicit {
    pub(super) switching: Switching,
    /// How many it has taken.
    pub(super) steps: u64,
    /// Made when it is first needed.
    pub(super) solver: Option<Box<Radau>>,
    pub(super) events: Vec<EventState>,
    /// The variables' errors, before those of the step in the table were counted in.
    pub(super) errors: Vec<f64>,
    /// The run's count of steps when an implicit one last failed.
    pub(super) failed_at: Option<u64>,
}

impl<'a> Simulator<'a> {
    /// A simulator that is yet to [`begin`](Self::begin) at `start`.
    pub(crate) fn new(general: &'a System, settings: &'a RunSettings, start: &Start) -> Self {
        let (system, mode) = (general.specialised(&start.parameters), start.mode);
        let dynamics = system.dynamics(mode, settings.stop_when_unsafe);
        Self {
            general,
            system,
            settings,
            mode,
            base: dynamics,
            dynamics: Dynamics::Mode(dynamics),
            accuracy: ErrorControl::new(settings.tolerance),
            progress: RunState::default(),
            parameters: Vec::new(),
            inputs: Vec::new(),
            input_change: 0.0,
            constants: Vec::new(),
            has_constants: false,
            allowances: Vec::new(),
            departure: None,
            monitors: Vec::new(),
            at_instant: true,
            declined: false,
            flowed: false,
            interruptions: 0,
            pause_at: u64::MAX,
            implicit: Implicit::default(),
            history: History::default(),
            sides: Sides::default(),
            schedule: Schedule::default(),
            plan: Plan::Open,
            windows: None,
            random: [Random::new(0, 0), Random::new(0, 0)],
            key: 0,
            start: (mode, Vec::new()),
            jumps: Jumps::default(),
            path: None,
        }
    }

    /// Begins a run. A simulator that has finished one keeps its memory for the next.
    pub(crate) fn begin(
        &mut self,
        start: Start,
        space: &mut Workspace,
    ) -> Result<(), SimulationError> {
        self.begin_at(start, Clock::default());
        if !self.schedule.is_empty() {
            (self.schedule).check(self.system.model(), self.settings.until)?;
        }
        if !self.base.flow.borders.is_empty() {
            space.invalidate();
            self.read_sides(space);
        }
        self.check_start(space)
    }

    pub(super) fn begin_at(&mut self, start: Start, time: Clock) {
        let (progress, until) = (&mut self.progress, self.settings.until);
        (progress.time, progress.steps) = (time, 0);
        progress.scale = if until > 0.0 { until.min(1.0) } else { 1.0 };
        progress.state.clone_from(&start.state);
        progress.faded.clear();
        progress.errors.clear();
        progress.errors.resize(start.state.len(), 0.0);
        self.has_constants &= self.inputs.is_empty() && self.parameters == start.parameters;
        self.inputs.clear();
        let system = self.general.specialised(&start.parameters);
        if !std::ptr::eq(system, self.system) {
            self.system = system;
            self.set_mode(start.mode);
        }
        if let Some(schedule) = system.schedule(&start.parameters) {
            self.schedule = schedule;
        }
        self.parameters = start.parameters;
        self.random = [1, 2].map(|stream| Random::new(start.key, stream));
        (self.key, self.start) = (start.key, (start.mode, start.state));
        (self.plan, self.interruptions) = (Plan::Open, 0);
        self.history = History::default();
        self.enter(start.mode);
        let switching = Switching::new(self.settings.method, self.base, self.accuracy.order);
        self.implicit = Implicit {
            switching,
            ..Implicit::default()
        };
        self.update_inputs();
        if self.settings.keep == Keep::Path {
            self.keep_path();
        }
    }

    /// Swaps memory with `space`: before a single run to borrow it, and after to give it back.
    pub(crate) fn swap_memory(&mut self, space: &mut Workspace) {
        let (errors, constants, monitors) = &mut space.spare;
        std::mem::swap(errors, &mut self.progress.errors);
        std::mem::swap(constants, &mut self.constants);
        std::mem::swap(monitors, &mut self.monitors);
    }

    /// Comes into `mode`, knowing nothing of its event functions.
    pub(super) fn enter(&mut self, mode: usize) {
        if mode != self.mode {
            self.set_mode(mode);
        }
        let flow = &self.base.flow;
        let count = self.settings.signals.len() + flow.held + flow.switches.len();
        self.inputs.resize(count, 0.0);
        if !flow.borders.is_empty() {
            self.leave_surfaces();
        }
        self.monitors.clear();
        self.monitors
            .resize(flow.events.len(), EventMonitor::default());
        (self.at_instant, self.flowed, self.declined) = (true, false, false);
        self.departure = None;
    }

    fn set_mode(&mut self, mode: usize) {
        let held = self.base.flow.held;
        self.mode = mode;
        self.base = self.system.dynamics(mode, self.settings.stop_when_unsafe);
        (self.dynamics, self.has_constants) = (Dynamics::Mode(self.base), false);
        // What one mode holds means nothing to another, least of all as a switch.
        if held + self.base.flow.held > 0 {
            self.inputs.truncate(self.settings.signals.len());
        }
    }

    /// The position among the inputs of the first switch.
    pub(super) fn first_switch(&self) -> usize {
        self.settings.signals.len() + self.dynamics.flow.held
    }

    /// Begins a path at the present state.
    pub(crate) fn keep_path(&mut self) {
        self.path = Some(Path::new(self.progress.state.len()));
        self.mark_point();
    }

    /// The next time that no step may pass.
    pub(super) fn deadline(&self) -> f64 {
        let now = self.progress.time.get();
        let planned = self.plan.cut().filter(|&time| time > now);
        let change = self.input_change.min(self.schedule.next);
        self.settings
            .until
            .min(change)
            .min(planned.unwrap_or(f64::INFINITY))
    }

    /// The time until then.
    pub(super) fn remaining(&self) -> f64 {
        Clock::at(self.deadline()).since(self.progress.time)
    }

    /// Counts a step of this `length`, whose end is the state already.
    pub(super) fn pass_time(&mut self, length: f64, at_event: bool) {
        self.progress.time = self.progress.time.after(length);
        self.progress.steps += 1;
        (self.declined, self.flowed, self.at_instant) = (false, true, at_event);
    }

    /// A copy to look ahead with, which has no record of the past.
    pub(super) fn fork(&mut self) -> Self {
        let kept = (self.path.take(), std::mem::take(&mut self.jumps));
        let copy = self.clone();
        (self.path, self.jumps) = kept;
        copy
    }

    pub(super) fn arrive(&mut self, deadline: f64) {
        self.progress.time = Clock::at(deadline);
        self.at_instant = true;
        if deadline >= self.input_change && deadline < self.settings.until {
            self.update_inputs();
        }
    }

    pub(super) fn update_inputs(&mut self) {
        self.input_change = f64::INFINITY;
        for (index, signal) in self.settings.signals.iter().enumerate() {
            let key = Random::new(self.key, 3 + index as u64).key();
            let (value, change) = signal.at(self.progress.time.get(), key);
            self.inputs[index] = value;
            self.input_change = self.input_change.min(change);
        }
        if self.settings.signals.is_empty() {
            return;
        }
        self.has_constants = false;
        for (event, monitor) in self.dynamics.flow.events.iter().zip(&mut self.monitors) {
            if event.reads_input {
                *monitor = EventMonitor::default();
            }
        }
    }

    pub(super) fn point<'b>(&'b self, state: &'b [f64]) -> Point<'b> {
        Point::new(state, &self.parameters, &self.inputs)
    }

    pub(super) fn events(&self) -> &[EventFunction] {
        &self.dynamics.flow.events
    }

    /// Adds the present state to the path: as the start of a step of this `scale`, or as a point.
    pub(super) fn record(&mut self, scale: f64) {
        if let Some(path) = &mut self.path {
            path.set_context(self.mode, &self.inputs);
            let state = self.progress.state.iter().copied();
            path.push(self.progress.time.get(), scale, state);
        }
    }

    pub(crate) fn mark_point(&mut self) {
        self.record(0.0);
    }

    pub(crate) fn run(&self) -> RunContext {
        RunContext {
            system: self.system.clone(),
            parameters: self.parameters.clone(),
            order: self.accuracy.order,
            detects_unsafe: self.settings.stop_when_unsafe,
            level: self.settings.level,
        }
    }

    pub(crate) fn finish(&mut self, stop: Stop) -> RunRecord {
        self.mark_point();
        RunRecord {
            run: self.run(),
            stop,
            time: self.progress.time.get(),
            steps: self.progress.steps,
            implicit_steps: self.implicit.steps,
            start: std::mem::take(&mut self.start),
            end: (self.mode, self.progress.state.clone()),
            jumps: std::mem::take(&mut self.jumps),
            path: self.path.take(),
        }
    }
}
