//! The whole search: a proof and a counterexample are sought side by side, each with its own budget.
//!
//! No model has both, so the search that is stopped by the other's answer would have found nothing.

mod prove;

use std::sync::OnceLock;
use std::thread::{Builder, Scope, ScopedJoinHandle};

use ehs_core::{Deadline, Formula, Model, work};
use ehs_reach::{Falsifier, RunGoal};
use ehs_sim::Execution;

use crate::hints::{HintFindings, hints_of};
use crate::options::Options;
use crate::outcome::{Hint, Outcome, Verdict};
use crate::{tuning, vacuity};
use prove::Proving;

const UNVALIDATED: &str =
    "a numerical run seems to reach an unsafe state, but no flowpipe validated it";

/// A validated run, or else one that only replays.
type Falsifying = Result<Execution, Option<Execution>>;

/// What both threads work from.
struct Task<'a> {
    model: &'a Model,
    options: &'a Options,
    hints: &'a [Hint],
    /// Cut off by the timeout.
    timer: &'a Deadline,
    /// Cut off a little after that.
    grace: &'a Deadline,
}

/// Decides whether any run of a valid model reaches a bad state.
pub fn verify(model: &Model, options: &Options) -> Outcome {
    let timer = &Deadline::never().with_timeout(options.timeout);
    let longer = options.timeout.map(|it| it.saturating_add(tuning::GRACE));
    let grace = &Deadline::never().with_timeout(longer);
    let mut hints = hints_of(model);
    let task = Task {
        model,
        options,
        hints: &hints,
        timer,
        grace,
    };
    let (verdict, findings) = task.decide();
    findings.settle(model, &mut hints, &grace.renewed(tuning::HINT_RUNS_BUDGET));
    let deadline = grace.renewed(tuning::VACUITY_BUDGET);
    let is_provable = |model: &Model, deadline: &Deadline| {
        let options = &Options {
            budget: deadline.left(),
            threads: options.threads,
            refute: false,
            ..Options::default()
        };
        let task = Task {
            model,
            options,
            hints: &[],
            timer: grace,
            grace,
        };
        !deadline.is_over() && matches!(task.decide().0, Verdict::Safe(_))
    };
    let warnings = match verdict {
        Verdict::Safe(_) => vacuity::warnings(model, &deadline, is_provable),
        _ => Vec::new(),
    };
    Outcome {
        verdict,
        hints,
        warnings,
    }
}

/// A thread whose count of work goes on from this one's. `None` if it cannot start.
fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    task: impl FnOnce() -> T + Send + 'scope,
) -> Option<ScopedJoinHandle<'scope, (T, u64)>> {
    let (builder, start) = (Builder::new().stack_size(tuning::STACK_BYTES), work::done());
    builder
        .spawn_scoped(scope, move || work::task(start, task))
        .ok()
}

impl Task<'_> {
    /// The verdict, and what became of the hints.
    fn decide(&self) -> (Verdict, HintFindings) {
        let (mut budget, mut earlier) = (self.options.budget.max(1), None);
        loop {
            let (proving, run) = self.side_by_side(budget);
            let (mut unknown, candidate) = match (proving.result, run) {
                (_, Ok(run)) => return (Verdict::Unsafe(run), self.hints_alone()),
                (Ok(proof), _) => return (Verdict::Safe(proof), proving.hints),
                (Err(unknown), Err(candidate)) => (unknown, candidate),
            };
            let (mut hints, is_late) = (proving.hints, self.timer.is_cut_off());
            unknown.candidate = candidate;
            if let Some(earlier) = earlier.take().filter(|_| is_late) {
                (unknown, hints) = earlier;
            }
            const NOTHING: &str = "no proof and no counterexample were found";
            match self.options.timeout {
                Some(timeout) if is_late => {
                    unknown.reason = format!("{NOTHING} in {} s", timeout.as_secs_f64());
                    unknown.advice.insert(0, "a longer timeout".to_owned());
                }
                Some(_) if proving.was_cut && budget < u64::MAX => {
                    budget = budget.saturating_mul(tuning::BUDGET_GROWTH);
                    earlier = Some((unknown, hints));
                    continue;
                }
                None if proving.was_cut => {
                    unknown.reason = format!("{NOTHING} within the budget of work");
                    let advice = "a timeout of minutes, until which the search goes on";
                    unknown.advice.insert(0, advice.to_owned());
                }
                _ => {}
            }
            if unknown.candidate.is_some() {
                unknown.reason = UNVALIDATED.to_owned();
            }
            return (Verdict::Unknown(unknown), hints);
        }
    }

    /// The hints that a short search proves. How far the prover had come when a counterexample
    /// stopped it does not repeat.
    fn hints_alone(&self) -> HintFindings {
        if self.hints.is_empty() {
            return HintFindings::default();
        }
        let mut model = self.model.clone();
        for mode in &mut model.modes {
            (mode.safe, mode.unsafe_set) = (Formula::True, Formula::False);
        }
        let options = Options {
            refute: false,
            ..self.options.clone()
        };
        let task = Task {
            model: &model,
            options: &options,
            ..*self
        };
        task.side_by_side(tuning::LAST_HINTS_BUDGET).0.hints
    }

    /// A thread that cannot start, or that panics, counts as having found nothing.
    fn side_by_side(&self, budget: u64) -> (Proving, Falsifying) {
        let [proving, falsifying] = [(); 2].map(|()| self.timer.renewed(budget));
        let refuted_at = OnceLock::new();
        let (proof, run) = std::thread::scope(|scope| {
            let falsify = || self.falsify(&falsifying, &proving, &refuted_at);
            let falsifier = self.options.refute.then(|| spawn(scope, falsify));
            let proof = spawn(scope, || self.prove(&proving)).and_then(|it| it.join().ok());
            if let Some((Proving { run: Some(_), .. }, spent)) = proof {
                refuted_at.get_or_init(|| spent);
            }
            proving.stop();
            if matches!(proof, Some((Proving { result: Ok(_), .. }, _))) {
                falsifying.stop();
            }
            (proof, falsifier.flatten().and_then(|it| it.join().ok()))
        });
        let broke_off = || {
            (
                self.unproved("the search for a proof broke off".to_owned()),
                0,
            )
        };
        let (mut proof, spent) = proof.unwrap_or_else(broke_off);
        proof.was_cut |= spent >= budget;
        work::add(spent);
        let run = run.map_or(Err(None), |(run, _)| run);
        let run = run.or_else(|candidate| proof.run.take().ok_or(candidate));
        (proof, run)
    }

    /// The prover's pace decides only when a round is made, and never whether. If the prover has a
    /// counterexample after the work `refuted_at`, the rounds that were due by then are the last.
    fn falsify(
        &self,
        clock: &Deadline,
        proving: &Deadline,
        refuted_at: &OnceLock<u64>,
    ) -> Falsifying {
        let (start, rounds) = (work::done(), clock.left() / tuning::FALSIFICATION_DIVISOR);
        let mut runs = Falsifier::new(self.model, RunGoal::Unsafe, clock);
        while !clock.is_over() && !runs.is_hopeless() {
            if let Some(found) = runs.round() {
                proving.stop();
                return Ok(found.run);
            }
            let spent = work::done() - start;
            if spent >= rounds {
                break;
            }
            let due = |progress| tuning::HEAD_START + progress / tuning::FALSIFICATION_DIVISOR;
            while spent > due(proving.progress()) && !proving.is_cut_off() {
                std::thread::sleep(tuning::PAUSE);
            }
            if refuted_at.get().is_some_and(|&work| spent > due(work)) {
                break;
            }
        }
        Err(runs.candidate().cloned())
    }
}
