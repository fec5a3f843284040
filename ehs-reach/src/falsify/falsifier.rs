//! Rounds of sampling and local optimisation, each with more and longer runs than the last.

use ehs_core::{CompactSort, Deadline, Model, work};
use ehs_sim::{Execution, Random, Stop};

use super::decisions::{Decisions, Simplification};
use super::prepared::TrialModel;
use super::shooting::Shooter;
use super::trial::Objective;
use super::tuning;
use crate::goal::RunGoal;
use crate::replay::Replayer;
use crate::unroll::Explicit;
use crate::validate::{ValidatedRun, validate};

/// A search that goes on where it left off. The same calls give the same results.
pub struct Falsifier {
    /// The model, whose unsafe sets are the goal. Runs that leave the search are runs of this.
    model: Model,
    explicit: Explicit,
    /// The explicit model.
    prepared: TrialModel,
    /// Without a horizon the run is for a stored counterexample, and so must replay as well.
    replayer: Option<Replayer>,
    /// Made when it is first needed, as most searches end before.
    shooter: Option<Shooter>,
    first_modes: Vec<usize>,
    random: Random,
    rounds: u32,
    policy_runs: u64,
    /// The steps of all the runs so far.
    steps: u64,
    /// The validations that may still fail in this round.
    validations: usize,
    candidate: Option<Execution>,
}

/// A round ends early with a validated run, or with none if it is stopped.
type Round<T> = Result<T, Option<Box<ValidatedRun>>>;

/// Replays and validates a run to an unsafe state that was found by other means.
pub fn confirm(run: &Execution, model: &Model, deadline: &Deadline) -> Option<ValidatedRun> {
    let replayed = Replayer::new(&RunGoal::Unsafe.applied_to(model), deadline).replay(run);
    validate(&replayed.ok()?, model, None, deadline)
}

impl Falsifier {
    /// A search for a run of `model` that reaches `goal` at any time, which ends at `deadline`.
    pub fn new(model: &Model, goal: RunGoal, deadline: &Deadline) -> Self {
        let model = goal.applied_to(model);
        let explicit = Explicit::new(&model);
        let mut prepared = TrialModel::new(explicit.model.clone(), deadline);
        prepared.written_jumps = model.jumps.len();
        prepared.patience += tuning::PHASES_PER_TIMER * explicit.timers();
        Self {
            replayer: Some(Replayer::new(&model, deadline)),
            first_modes: prepared.first_modes(),
            model,
            explicit,
            prepared,
            random: Random::new(0, 0),
            shooter: None,
            rounds: 0,
            policy_runs: 0,
            steps: 0,
            validations: 0,
            candidate: None,
        }
    }

    /// A search for a run that is unsafe by the time `until`, after at most `max_jumps`.
    pub(crate) fn up_to(
        model: &Model,
        until: f64,
        max_jumps: Option<usize>,
        deadline: &Deadline,
    ) -> Self {
        let mut falsifier = Self::new(model, RunGoal::Unsafe, deadline);
        (falsifier.prepared.horizon, falsifier.prepared.max_jumps) = (Some(until), max_jumps);
        falsifier.replayer = None;
        falsifier
    }

    /// Whether no chain of jumps leads from an initial state to a goal, so that rounds do nothing.
    pub fn is_hopeless(&self) -> bool {
        self.first_modes.is_empty()
    }

    /// The first run that seemed to reach the goal, and that no flowpipe validated.
    pub fn candidate(&self) -> Option<&Execution> {
        self.candidate.as_ref()
    }

    /// Makes the next round of runs, until one is validated. The first takes milliseconds.
    pub fn round(&mut self) -> Option<ValidatedRun> {
        if self.is_hopeless() {
            return None;
        }
        let depth = self.rounds.min(tuning::DEEPEST);
        let runs = (tuning::FIRST_RUNS * tuning::GROWTH.powi(depth as i32)) as usize;
        self.rounds += 1;
        self.validations = match self.prepared.horizon {
            Some(_) => tuning::VALIDATIONS_TO_HORIZON,
            None => tuning::VALIDATIONS,
        };
        if let found @ Some(_) = self.sample_policies(runs) {
            return found;
        }
        let before = work::done();
        match self.sample_and_improve(depth, runs) {
            Ok(()) => self.shoot(depth, (work::done() - before) / tuning::SHOOTING_DIVISOR),
            Err(found) => found.map(|it| *it),
        }
    }

    /// Begins attempts at direct shooting until they have done the work `budget`.
    fn shoot(&mut self, depth: u32, budget: u64) -> Option<ValidatedRun> {
        if self.replayer.is_none() || depth == 0 {
            return None;
        }
        let (share, most_jumps) = (Deadline::new(budget), tuning::FIRST_PATH + depth as usize);
        self.validations = tuning::VALIDATIONS;
        for mode in self.first_modes.clone().into_iter().cycle() {
            if share.is_over() || self.validations == 0 || self.is_spent() {
                break;
            }
            let prepared = &self.prepared;
            let shooter = self.shooter.get_or_insert_with(|| Shooter::new(prepared));
            let deadline = prepared.deadline.within(tuning::ATTEMPT_BUDGET);
            if let Some(hit) = shooter.attempt(prepared, (mode, most_jumps), &deadline)
                && let Ok(run) = self.replayer.as_ref()?.replay(&self.explicit.user_run(hit))
                && let found @ Some(_) = self.validate(run)
            {
                return found;
            }
        }
        None
    }

    /// With a horizon, the validated run of fewest phases among `runs` for each policy.
    fn sample_policies(&mut self, runs: usize) -> Option<ValidatedRun> {
        let (until, mut best) = (self.prepared.horizon?, None::<ValidatedRun>);
        let policies = if self.prepared.dimensions().has_timing() {
            3
        } else {
            1
        };
        for _ in 0..policies * runs {
            let fewest = best.as_ref().map_or(usize::MAX, |it| it.run.phases.len());
            if self.is_spent() || fewest <= 2 {
                break;
            }
            let simulation = self.prepared.policy_run(until, self.policy_runs);
            self.policy_runs += 1;
            let Ok(run) = simulation.stop_when_unsafe().run() else {
                continue;
            };
            self.steps += run.steps() + run.jump_count() as u64;
            let hit = (*run.stop() == Stop::Unsafe).then(|| Execution::of(&run));
            let hit = hit.map(|hit| self.explicit.user_run(hit));
            if let Some(hit) = hit.filter(|hit| hit.phases.len() < fewest) {
                best = self.validate(hit).or(best);
            }
        }
        best
    }

    fn sample_and_improve(&mut self, depth: u32, runs: usize) -> Round<()> {
        let (dimensions, mut tried) = (self.prepared.dimensions(), Vec::new());
        let moments = &[0.0, 1.0][..1 + usize::from(dimensions.has_timing())];
        for mode in self.first_modes.clone().into_iter().filter(|_| depth == 0) {
            for &moment in moments {
                let decisions = Decisions::central(dimensions, mode, moment);
                tried.push((self.evaluate(&decisions)?, decisions));
            }
        }
        for _ in 0..runs {
            let mode = self.first_modes[self.random.below(self.first_modes.len())];
            let decisions = Decisions::draw(dimensions, mode, f64::from(depth), &mut self.random);
            tried.push((self.evaluate(&decisions)?, decisions));
        }
        tried.compact_sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        // Runs of equal distance are most often the same run.
        tried.dedup_by(|a, b| a.0 == b.0);
        let parents = 1 + runs / tuning::RUNS_PER_PARENT;
        let best = tried.first().map(|it| it.1.clone());
        for (distance, decisions) in tried.into_iter().take(parents) {
            self.improve(decisions, distance, 2 * runs / parents)?;
        }
        // A slow plant under a fast controller may need hundreds of jumps to get anywhere.
        if let Some(best) = best.filter(|_| dimensions.has_jumps && depth >= tuning::LONG_DEPTH) {
            let late = Decisions::central(dimensions, best.mode, 1.0);
            let mut long = if self.rounds.is_multiple_of(2) {
                best
            } else {
                late
            };
            long.most_phases = tuning::LONG_PHASES * runs;
            self.evaluate(&long)?;
        }
        Ok(())
    }

    /// The (1 + 1) evolution strategy, whose mutations grow with success and shrink with failure.
    fn improve(&mut self, mut best: Decisions, mut distance: Objective, runs: usize) -> Round<()> {
        let (dimensions, mut size) = (self.prepared.dimensions(), tuning::FIRST_MUTATION);
        for _ in 0..runs {
            let decisions = best.mutated(dimensions, size, &mut self.random);
            let reached = self.evaluate(&decisions)?;
            size = tuning::next_mutation(size, reached < distance);
            if reached < distance {
                (best, distance) = (decisions, reached);
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, decisions: &Decisions) -> Round<Objective> {
        if self.is_spent() {
            return Err(None);
        }
        let trial = self.prepared.trial(decisions, Simplification::NONE);
        self.steps += trial.steps;
        if !trial.hits.is_empty()
            && self.may_confirm(1)
            && let Some(found) = self.confirm(decisions)
        {
            return Err(Some(Box::new(found)));
        }
        Ok(trial.distance)
    }

    /// Whether the round must end. With a horizon, a finer flowpipe is waiting for the time.
    fn is_spent(&self) -> bool {
        let is_used_up = self.steps >= tuning::ALL_STEPS || self.validations == 0;
        self.prepared.deadline.is_over() || (is_used_up && self.prepared.horizon.is_some())
    }

    /// Where sets touch, every run seems to hit, and replaying them all would leave no time to
    /// search. So replays get a `multiple` of the steps that the search has had.
    fn may_confirm(&self, multiple: u64) -> bool {
        let replayed = self.replayer.as_ref().map_or(0, |it| it.steps.get());
        self.validations > 0
            && !self.prepared.deadline.is_over()
            && replayed <= multiple * (self.steps + tuning::FIRST_REPLAY_STEPS)
    }

    /// The plainest form of a run that is validated.
    fn confirm(&mut self, decisions: &Decisions) -> Option<ValidatedRun> {
        let mut tried = Vec::new();
        for form in Simplification::ALL {
            for hit in self.prepared.trial(decisions, form).hits {
                let hit = self.explicit.user_run(hit);
                if !self.may_confirm(3) {
                    return None;
                } else if tried.contains(&hit) {
                    continue;
                }
                tried.push(hit.clone());
                let replayed = self.replayer.as_ref().map(|it| it.replay(&hit));
                let Ok(run) = replayed.unwrap_or(Ok(hit)) else {
                    continue;
                };
                match self.validate(run) {
                    None => break,
                    found => return found,
                }
            }
        }
        None
    }

    fn validate(&mut self, run: Execution) -> Option<ValidatedRun> {
        let TrialModel {
            horizon, deadline, ..
        } = &self.prepared;
        // A flowpipe's time may be almost up, and then one run needs all of it.
        let share = horizon.map_or(tuning::VALIDATION_SHARE, |_| 1.0);
        let found = validate(&run, &self.model, *horizon, &deadline.part(share));
        if found.is_none() {
            self.validations -= 1;
            self.candidate.get_or_insert(run);
        }
        found
    }
}
