//! The prover's thread: lower the model, search, check what is found, and explain what is not.

use ehs_check::LiftedModel;
use ehs_core::{Deadline, Formula, Lowered, Mode, Term, work};
use ehs_sim::Execution;

use super::Task;
use crate::explain::Explainer;
use crate::hints::HintFindings;
use crate::invariants::{Diagnosis, ProofSearch, certify, prove_safety};
use crate::outcome::{Proof, Unknown};
use crate::{translate, tuning};

const EXCLUDE: &str =
    "an `invariant` line that holds on every run, and is false at a state under \"what fails\"";

/// What the prover came to.
pub(super) struct Proving {
    pub(super) result: Result<Proof, Unknown>,
    pub(super) hints: HintFindings,
    /// Whether a step of it used up its share of the budget.
    pub(super) was_cut: bool,
    /// A validated counterexample that a strategy came upon.
    pub(super) run: Option<Execution>,
}

impl Task<'_> {
    pub(super) fn prove(&self, clock: &Deadline) -> Proving {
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
        let mut proof = None;
        if safe || !implied.is_empty() {
            self.options.report("checking the certificate");
            let check = self
                .grace
                .renewed(clock.left().saturating_add(tuning::CHECK_BUDGET));
            match self.checked(&lowered, &mut search, (safe, formulas), &check) {
                Ok(checked) => proof = Some(checked).filter(|_| safe),
                Err(why) => {
                    search.was_cut |= check.left() == 0;
                    reason = format!("a proof was found, but the checker did not accept it: {why}");
                    implied.clear();
                }
            }
        }
        let tried = std::mem::take(&mut search.tried);
        let mut proving = Proving {
            was_cut: search.was_cut && proof.is_none(),
            result: proof.ok_or_else(|| self.unknown(reason, tried)),
            hints: HintFindings {
                proved: implied,
                failures: Vec::new(),
            },
            run: None,
        };
        // A counterexample that has stopped the search leaves nothing to explain.
        if !clock.is_cut_off() || self.timer.is_cut_off() {
            let explainer = Explainer {
                user: self.model,
                lowered: &lowered,
                system: &system,
            };
            work::task(work::done(), || {
                self.explain(&explainer, &mut search, &mut proving)
            });
        }
        proving
    }

    /// Says what is missing from the proofs of safety and of the hints. That has its own budget.
    fn explain(&self, explainer: &Explainer, search: &mut ProofSearch, proving: &mut Proving) {
        let mut diagnosis = Diagnosis::new(search, &self.grace.renewed(tuning::DIAGNOSIS_BUDGET));
        let (hints, share) = (&mut proving.hints, tuning::DIAGNOSIS_SHARE);
        let of_hints = |it: &mut Diagnosis| explainer.hints(it, self.hints, &hints.proved);
        hints.failures = diagnosis.within(share, of_hints);
        if let Err(unknown) = &mut proving.result {
            unknown.lemmas = explainer.lemmas(&diagnosis);
            unknown.failures = explainer.safety(&mut diagnosis);
            if unknown.failures.iter().any(|it| !it.state.is_empty()) {
                // Options that hold the search back are the likelier cause.
                let place = usize::from(self.is_pinned());
                unknown.advice.insert(place, EXCLUDE.to_owned());
            }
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

    pub(super) fn unproved(&self, reason: String) -> Proving {
        Proving {
            result: Err(self.unknown(reason, Vec::new())),
            hints: HintFindings::default(),
            was_cut: false,
            run: None,
        }
    }

    /// Whether the options fix a choice that the search would make.
    fn is_pinned(&self) -> bool {
        let options = self.options;
        options.template.is_some()
            || options.degree.is_some()
            || options.lambda.is_some()
            || options.relation.is_some()
            || options.order.is_some()
    }

    fn unknown(&self, reason: String, mut tried: Vec<String>) -> Unknown {
        let (options, pinned) = (self.options, self.is_pinned());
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
            lemmas: Vec::new(),
            failures: Vec::new(),
            advice: advice.map(|(_, text)| text.to_owned()).collect(),
        }
    }
}
