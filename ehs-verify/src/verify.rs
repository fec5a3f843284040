//! The whole search: a proof and a counterexample are sought side by side, each with its own budget.
//!
//! No model has both, so the search that is stopped by the other's answer would have found nothing.

use std::sync::OnceLock;
use std::thread::{Builder, Scope, ScopedJoinHandle};

use ehs_check::LiftedModel;
use ehs_core::{Deadline, Formula, Lowered, Mode, Model, Term, work};
use ehs_reach::{Falsifier, RunGoal};
use ehs_sim::Execution;

use crate::invariants::{ProofSearch, certify, prove_safety};
use crate::options::Options;
use crate::outcome::{Hint, HintStatus, Outcome, Proof, Unknown, Verdict};
use crate::{translate, tuning, vacuity};

const UNVALIDATED: &str =
    "a numerical run seems to reach an unsafe state, but no flowpipe validated it";

/// A validated run, or else one that only replays.
type Falsifying = Result<Execution, Option<Execution>>;

/// What the prover came to.
struct Proving {
    result: Result<Proof, Unknown>,
    /// The positions of the hints that it proved.
    hints: Vec<usize>,
    /// Whether a step of it used up its share of the budget.
    was_cut: bool,
    /// A validated counterexample that a strategy came upon.
    run: Option<Execution>,
}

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
    let (verdict, proved) = task.decide();
    let runs = grace.renewed(tuning::HINT_RUNS_BUDGET);
    for (position, hint) in hints.iter_mut().enumerate() {
        if proved.contains(&position) {
            hint.status = HintStatus::Proved;
        } else if let Some(run) = leaves(model, hint, &runs.part(tuning::GOAL_SHARE)) {
            hint.status = HintStatus::False(run);
        }
    }
    let deadline = grace.renewed(tuning::VACUITY_BUDGET);
    let is_provable = |model: &Model| {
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

fn hints_of(model: &Model) -> Vec<Hint> {
    let conjuncts = model.modes.iter().enumerate().flat_map(|(index, mode)| {
        let conjuncts = mode.invariant.conjuncts().iter();
        conjuncts.map(move |formula| (index, formula))
    });
    let hints = conjuncts.map(|(mode, formula)| Hint {
        mode,
        formula: formula.clone(),
        status: HintStatus::Unproved,
    });
    hints.collect()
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

/// A run that leaves one of the user's invariants.
fn leaves(model: &Model, hint: &Hint, clock: &Deadline) -> Option<Execution> {
    let mut alone = model.clone();
    alone
        .modes
        .iter_mut()
        .for_each(|mode| mode.invariant = Formula::True);
    alone.modes[hint.mode].invariant = hint.formula.clone();
    let mut runs = (!clock.is_over()).then(|| Falsifier::new(&alone, RunGoal::Invariant, clock))?;
    (0..tuning::HINT_ROUNDS).find_map(|_| Some(runs.round()?.run))
}

impl Task<'_> {
    /// The verdict, and the positions of the hints that are proved.
    fn decide(&self) -> (Verdict, Vec<usize>) {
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
    fn hints_alone(&self) -> Vec<usize> {
        if self.hints.is_empty() {
            return Vec::new();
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

    fn prove(&self, clock: &Deadline) -> Proving {
        let lowered = match Lowered::for_proof(self.model, clock) {
            Ok(lowered) => lowered,
            Err(problem) => {
                let mut proving =
                    self.unproved(format!("no proof was sought: {}", problem.message));
                if let Err(unknown) = &mut proving.result {
                    unknown.advice = Vec::from_iter(problem.help);
                }
                return proving;
            }
        };
        let (system, atoms) = match LiftedModel::until(self.model, &lowered, clock) {
            Ok(lifted) => lifted,
            Err(error) => return self.unproved(format!("the model is {error}")),
        };
        let mut options = self.options.clone();
        let is_declared =
            |it: &ehs_core::Symbol| it.as_state().is_none_or(|it| it < lowered.declared);
        let is_usable = |it: &Term| !it.is_conditional() && it.symbols().iter().all(is_declared);
        options.terms.retain(is_usable);
        let confirm = |run: &Execution, clock: &Deadline| {
            let run = translate::run(self.model, &lowered, run);
            Some(ehs_reach::confirm(&run, self.model, clock)?.run)
        };
        let mut search =
            ProofSearch::new(&lowered.model, (&system, atoms), &options, clock.clone());
        let modes = 0..lowered.modes.len();
        search.between_ticks = modes
            .filter(|it| lowered.modes[*it].is_between_ticks)
            .collect();
        search.confirm = self.options.refute.then_some(&confirm);
        let safe = prove_safety(&mut search);
        if let run @ Some(_) = search.counterexample {
            return Proving {
                run,
                ..self.unproved(String::new())
            };
        }
        // A search that was cut off may have passed over the proof that it otherwise finds.
        let safe = safe && !clock.is_cut_off();
        let (mut implied, mut formulas) = (Vec::new(), Vec::new());
        for (position, hint) in self.hints.iter().enumerate() {
            if let Some(each) = translate::hint(self.model, &lowered, hint)
                && each
                    .iter()
                    .all(|(mode, formula)| search.implies(*mode, formula))
            {
                implied.push(position);
                formulas.extend(each);
            }
        }
        let mut reason =
            "every method was tried, and none found a proof or a counterexample".to_owned();
        if safe || !implied.is_empty() {
            self.options.report("checking the certificate");
            let check = self
                .grace
                .renewed(clock.left().saturating_add(tuning::CHECK_BUDGET));
            match self.checked(&lowered, &mut search, (safe, formulas), &check) {
                Ok(proof) if safe => {
                    return Proving {
                        result: Ok(proof),
                        hints: implied,
                        was_cut: false,
                        run: None,
                    };
                }
                Ok(_) => {}
                Err(why) => {
                    search.was_cut |= check.left() == 0;
                    reason = format!("a proof was found, but the checker did not accept it: {why}");
                    implied.clear();
                }
            }
        }
        Proving {
            result: Err(self.unknown(reason, search.tried)),
            hints: implied,
            was_cut: search.was_cut,
            run: None,
        }
    }

    /// A certificate that the checker has accepted, of some formulas, each in its core mode, and,
    /// if `safe`, of the model's safety.
    fn checked(
        &self,
        lowered: &Lowered,
        search: &mut ProofSearch,
        (safe, formulas): (bool, Vec<(usize, Formula)>),
        deadline: &Deadline,
    ) -> Result<Proof, String> {
        let certified = certify(search, safe, &formulas, deadline);
        let certified = certified.ok_or("a step of it is missing")?;
        // With `safe`, this model's obligations include all of the original's.
        let mut claimed = lowered.clone();
        let modes = &mut claimed.model.modes;
        for mode in modes.iter_mut().filter(|_| !safe) {
            (mode.safe, mode.unsafe_set) = (Formula::True, Formula::False);
        }
        for (mode, formula) in formulas {
            modes[mode].safe = modes[mode].safe.clone() & formula;
        }
        ehs_check::check_lowered(self.model, &claimed, &certified.certificate, deadline)
            .map_err(|error| error.to_string())?;
        Ok(translate::proof(self.model, lowered, certified))
    }

    fn unproved(&self, reason: String) -> Proving {
        Proving {
            result: Err(self.unknown(reason, Vec::new())),
            hints: Vec::new(),
            was_cut: false,
            run: None,
        }
    }

    fn unknown(&self, reason: String, mut tried: Vec<String>) -> Unknown {
        let options = self.options;
        let pinned = options.template.is_some()
            || options.degree.is_some()
            || options.lambda.is_some()
            || options.relation.is_some()
            || options.order.is_some();
        let unbounded = |mode: &Mode| mode.domain.symbols().len() < self.model.declared_variables();
        let advice = [
            (
                pinned,
                "leaving the template, degree, λ, relation and order to the search",
            ),
            (
                true,
                "an `invariant` line with a fact that you expect to hold, such as a bound on an energy",
            ),
            (
                self.model.modes.iter().any(unbounded),
                "a `domain` that bounds each variable",
            ),
            (
                options.terms.is_empty(),
                "offering a term for the invariant to hold, such as `ln(x)`",
            ),
        ];
        if options.refute {
            tried.insert(0, "runs from sampled and optimised starts".to_owned());
        }
        let advice = advice.into_iter().filter(|(applies, _)| *applies);
        Unknown {
            reason,
            tried,
            candidate: None,
            advice: advice.map(|(_, text)| text.to_owned()).collect(),
        }
    }
}
