//! The objective function: the run that some decisions make, and how near it comes to the goal.

use std::ops::RangeInclusive;

use ehs_core::tape::Point;
use ehs_core::{CompactSort, Work};
use ehs_sim::{Execution, Stop, Windows};

use super::decisions::{Decisions, PhaseDecisions, Simplification};
use super::policies::PlainRun;
use super::prepared::TrialModel;
use super::tuning;
use crate::replay::SETUP_STEPS;

/// How near a run came. Less is nearer.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Objective {
    /// The jumps from its best mode to one that has a goal.
    jumps: usize,
    /// From that goal, or from a guard that leads towards it.
    margin: f64,
}

impl Objective {
    pub(super) const FAR: Self = Self {
        jumps: usize::MAX,
        margin: f64::INFINITY,
    };
}

pub(super) struct Trial {
    pub(super) distance: Objective,
    /// The run up to times at which it seems to be in the goal.
    pub(super) hits: Vec<Execution>,
    pub(super) steps: u64,
}

/// A run under way.
struct PartialRun {
    so_far: Execution,
    mode: usize,
    /// The mode that was left at this very instant.
    just_left: Option<usize>,
    state: Vec<f64>,
    inputs: Vec<f64>,
    errors: Vec<f64>,
}

impl PartialRun {
    fn point(&self) -> Point<'_> {
        Point {
            state: &self.state,
            parameters: &self.so_far.parameters,
            inputs: &self.inputs,
            next: &[],
        }
    }
}

impl TrialModel {
    pub(super) fn trial(&self, decisions: &Decisions, form: Simplification) -> Trial {
        let mut trial = Trial {
            distance: Objective::FAR,
            hits: Vec::new(),
            steps: 0,
        };
        Work::Run.charge(1);
        let Some(mut run) = self.start(decisions, form) else {
            return trial;
        };
        let unit = self.unit_of_time(&run);
        let steps = self
            .horizon
            .map_or(decisions.most_steps, |_| tuning::STEPS_TO_HORIZON);
        let most_phases = decisions.most_phases * self.patience;
        let most_steps = 4 * steps + 2 * SETUP_STEPS * most_phases as u64;
        for phase in decisions.phases.iter().cycle().take(most_phases) {
            let rounding = Simplification::new(0.0, form.digits);
            run.inputs = values(&self.inputs, &phase.inputs, rounding);
            let length = match self.horizon {
                _ if !self.inputs.is_empty() => phase.hold,
                Some(_) => tuning::ENDLESS,
                None => decisions.horizon,
            };
            let until = form.round((unit * tuning::power_of_ten(length)).min(tuning::LONGEST));
            let left = self
                .horizon
                .map_or(f64::INFINITY, |end| (end - run.so_far.time()).max(0.0));
            let can_wait = !self.inputs.is_empty() && until < left;
            let Some((flow, windows)) = self.flow(&mut run, until.min(left), steps) else {
                break;
            };
            let distance = self.distance(&run, &flow);
            if distance < trial.distance {
                trial.distance = distance;
            }
            if trial.hits.len() < tuning::MOST_HITS {
                trial.hits.extend(hits(&run, &flow, &windows));
            }
            trial.steps += flow.steps() + SETUP_STEPS;
            let can_wait = can_wait && *flow.stop() == Stop::Time;
            let window = self
                .window(&run, phase, &windows)
                .filter(|_| !(can_wait && phase.postpone > 0.5));
            let (jump, duration) = match window {
                _ if trial.steps >= most_steps || self.deadline.is_over() => break,
                Some((jump, times)) => (Some(*jump), form.between(times, phase.moment)),
                None if can_wait => (None, flow.time()),
                None => break,
            };
            let Some(()) = self.end_phase(&mut run, &flow, duration, jump, phase, form) else {
                break;
            };
        }
        trial
    }

    fn start(&self, decisions: &Decisions, form: Simplification) -> Option<PartialRun> {
        let parameters = values(&self.parameters, &decisions.parameters, form);
        let inputs = values(&self.inputs, &decisions.phases[0].inputs, form);
        let point = Point {
            parameters: &parameters,
            inputs: &inputs,
            ..Point::default()
        };
        let frame = self.modes[decisions.mode].init.as_ref()?.frame(point, &[]);
        let state = decisions.start.point(&frame, form)?;
        Some(PartialRun {
            so_far: Execution::new(decisions.mode, state.clone(), parameters),
            mode: decisions.mode,
            just_left: None,
            errors: vec![0.0; state.len()],
            state,
            inputs,
        })
    }

    /// A run that has only started, and its unit of time.
    pub(super) fn start_and_unit(&self, decisions: &Decisions) -> Option<(Execution, f64)> {
        Work::Run.charge(1);
        let run = self.start(decisions, Simplification::NONE)?;
        let unit = self.unit_of_time(&run);
        Some((run.so_far, unit))
    }

    /// How long the state would take to change by its own size, at the rate that it starts with.
    fn unit_of_time(&self, run: &PartialRun) -> f64 {
        let size = run.state.iter().fold(0.0, |size, x| x.abs().max(size));
        let mut scratch = Vec::new();
        let rates = self.modes[run.mode]
            .field
            .evaluate(run.point(), &mut scratch);
        let unit =
            if size > 0.0 { size } else { 1.0 } / rates.fold(0.0, |rate, x| x.abs().max(rate));
        if unit.is_normal() { unit } else { 1.0 }
    }

    fn flow(&self, run: &mut PartialRun, until: f64, steps: u64) -> Option<(PlainRun, Windows)> {
        let others = Point {
            parameters: &run.so_far.parameters,
            inputs: &run.inputs,
            ..Point::default()
        };
        for border in &self.modes[run.mode].borders {
            border.snap(&mut run.state, &run.errors, others);
        }
        let simulation = self
            .system
            .phase_from(run.mode, run.point())
            .stop_when_unsafe();
        simulation
            .until(until)
            .tolerance(tuning::TOLERANCE)
            .max_steps(steps)
            .time_limit(&self.deadline)
            .flow()
            .ok()
    }

    /// The least margin at evenly spaced times, and then at times ever closer around the best.
    fn distance(&self, run: &PartialRun, flow: &PlainRun) -> Objective {
        let (mode, mut scratch) = (&self.modes[run.mode], Vec::new());
        if mode.target.is_empty() {
            return Objective::FAR;
        }
        let mut read = |state: &[f64]| {
            Work::RunStep.charge(tuning::READING_WORK * (state.len() + 2));
            let point = Point {
                state,
                ..run.point()
            };
            mode.target.read(point, &mut scratch)
        };
        let mut spacing = flow.time() / (3 * flow.steps()).clamp(12, 600) as f64;
        let readings = flow
            .samples(spacing)
            .map(|sample| (read(&sample.state), sample.time));
        let mut best = readings.fold((f64::INFINITY, 0.0), |a, b| if b.0 < a.0 { b } else { a });
        let is_interior = 0.0 < best.1 && best.1 < flow.time();
        for _ in (0..tuning::MINIMUM_BISECTIONS).filter(|_| is_interior) {
            spacing /= 2.0;
            let beside = [best.1 - spacing, best.1 + spacing].map(|time| flow.at(time));
            for sample in beside.into_iter().flatten() {
                let margin = read(&sample.state);
                if margin < best.0 {
                    best = (margin, sample.time);
                }
            }
        }
        Objective {
            jumps: mode.jumps_to_goal,
            margin: best.0,
        }
    }

    /// Ends the phase after `duration`, with a jump or else a change of inputs.
    fn end_phase(
        &self,
        run: &mut PartialRun,
        flow: &PlainRun,
        duration: f64,
        jump: Option<usize>,
        phase: &PhaseDecisions,
        form: Simplification,
    ) -> Option<()> {
        let (middle, end) = (flow.at(duration / 2.0)?.state, flow.at(duration)?.state);
        for (i, error) in run.errors.iter_mut().enumerate() {
            *error = tuning::FLOW_ERROR * run.state[i].abs().max(middle[i].abs()).max(end[i].abs());
        }
        (run.state, run.just_left) = (end, jump.map(|_| run.mode));
        if let Some(jump) = jump {
            self.take(run, jump, phase, form)?;
        }
        run.so_far
            .push(duration, &run.inputs, jump, run.state.clone());
        Some(())
    }

    /// A jump straight back at the same instant is seldom of use, and gets little weight.
    fn window<'a>(
        &self,
        run: &PartialRun,
        phase: &PhaseDecisions,
        windows: &'a Windows,
    ) -> Option<&'a (usize, RangeInclusive<f64>)> {
        let weight = |(jump, times): &(usize, RangeInclusive<f64>)| -> f64 {
            let to = self.model().jumps[*jump].to;
            match *times.end() == 0.0 && run.just_left == Some(to) {
                _ if self.modes[to].jumps_to_goal == usize::MAX => 0.0,
                true => tuning::RETURN_WEIGHT,
                false => 1.0,
            }
        };
        let taken = run
            .so_far
            .phases
            .iter()
            .filter(|phase| phase.jump.is_some_and(|jump| jump < self.written_jumps));
        if self.max_jumps.is_some_and(|most| taken.count() >= most) {
            return None;
        }
        let mut useful = Vec::from_iter(windows.jumps.iter().filter(|window| weight(window) > 0.0));
        useful.compact_sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        let mut rest =
            phase.window.clamp(0.0, 0.999) * useful.iter().copied().map(weight).sum::<f64>();
        useful.into_iter().find(|window| {
            rest -= weight(window);
            rest < 0.0
        })
    }

    fn take(
        &self,
        run: &mut PartialRun,
        index: usize,
        phase: &PhaseDecisions,
        form: Simplification,
    ) -> Option<()> {
        let (jump, prepared) = (&self.model().jumps[index], &self.jumps[index]);
        let (mut after, mut scratch) = (run.state.clone(), Vec::new());
        let values = prepared.assigned.evaluate(run.point(), &mut scratch);
        for ((variable, _), value) in jump.assignments.iter().zip(values) {
            after[*variable] = value;
        }
        if let Some(region) = &prepared.choice {
            let frame = region.frame(run.point(), &run.errors);
            for (&variable, value) in jump.chosen.iter().zip(phase.reset.point(&frame, form)?) {
                after[variable] = value;
            }
        }
        (run.state, run.mode) = (after, jump.to);
        Some(())
    }
}

fn values(ranges: &[RangeInclusive<f64>], shares: &[f64], form: Simplification) -> Vec<f64> {
    ranges
        .iter()
        .zip(shares)
        .map(|(range, &share)| form.between(range, share))
        .collect()
}

/// The run so far, ended at several times in the goal: a little way in, deep, and at the edge.
fn hits(run: &PartialRun, flow: &PlainRun, windows: &Windows) -> Vec<Execution> {
    let mut durations = Vec::new();
    for window in windows.unsafe_set.iter().take(2) {
        let (from, to) = (*window.start(), *window.end());
        let middle = from.midpoint(to);
        let near = tuning::times_in_goal(from, to);
        for time in [near[0].min(middle), near[1].min(middle), middle] {
            let rounded = |digits| Simplification::new(0.0, Some(digits)).round(time);
            let is_close = |short: &f64| (short - time).abs() <= (time - from).min(to - time) / 2.0;
            durations.push((1..12).map(rounded).find(is_close).unwrap_or(time));
        }
        durations.push(from);
    }
    durations.dedup();
    let end_at = |duration| {
        let mut hit = run.so_far.clone();
        let end = flow.at(duration).map_or_else(|| flow.end(), |it| it.state);
        hit.push(duration, &run.inputs, None, end);
        hit
    };
    durations.into_iter().map(end_at).collect()
}
