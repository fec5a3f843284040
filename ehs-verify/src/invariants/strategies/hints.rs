//! The model's `invariant` lines, which are proved before they are used.

use ehs_check::{Condition, Literal, Sign};
use ehs_core::Formula;

use super::barrier::exclude_goals;
use crate::invariants::candidates::{is_plausible, smooth_sides};
use crate::invariants::either_or::inequalities;
use crate::invariants::houdini::prove_inductive_subset;
use crate::invariants::search::{CandidateInvariant, ProofSearch, SafetyGoal, proved_by};
use crate::invariants::strategy::{Safety, Strategy};
use crate::prover::literals;
use crate::tuning::{CHEAP_BARRIER, HINT_BUDGET, HINT_SHARE, THOROUGH};

pub(super) const HINT: &str = "the model's invariant";

/// Tries their inequalities as lemmas, together and with full effort. Those that fail become
/// candidates, since later lemmas may help them.
pub(super) struct InductiveHints;

impl Strategy for InductiveHints {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        let mut open = Vec::new();
        for (index, mode) in search.model.modes.iter().enumerate() {
            for literal in search.lift(&mode.invariant).iter().flat_map(literals::of) {
                let mut sides = smooth_sides(search, &literal);
                sides.retain(|it| it.decided().is_none() && is_plausible(search, index, it));
                open.extend(sides.into_iter().map(|side| (index, side)));
            }
        }
        if !open.is_empty() {
            search.report(HINT);
        }
        while prove_inductive_subset(search, &open, THOROUGH, HINT) {
            let proved = Vec::from_iter(search.proved.iter().map(|it| (it.mode, it.literal())));
            open.retain(|hint| !proved.contains(hint));
        }
        for (mode, literal) in open {
            search.candidates.push(CandidateInvariant {
                failed_with: None,
                literal,
                modes: vec![mode],
                method: HINT,
            });
        }
        Safety::Unchecked
    }
}

/// Another strategy, for the model whose safe set is the hints that seem true and are not yet proved.
pub(super) struct HintsAsSafeSet(pub(super) &'static dyn Strategy);

impl Strategy for HintsAsSafeSet {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        let (mut system, mut goals) = (search.system.clone(), Vec::new());
        for (mode, stated) in search.model.modes.iter().enumerate() {
            let mut outside = Vec::new();
            for hint in search.limit(stated.invariant.conjuncts()) {
                if let Some(set) = search.lift(hint).map(|it| it.negated())
                    && let cells = literals::cells(&set)
                    && !cells.iter().any(|it| is_entered(search, mode, it))
                    && !search.excludes(mode, &set)
                {
                    goals.extend(cells.into_iter().map(|bad| SafetyGoal { mode, bad }));
                    outside.push(set);
                }
            }
            system.modes[mode].bad = Condition::Any(outside);
        }
        if goals.is_empty() {
            return Safety::Open;
        }
        // A backward lemma speaks only of the runs to its own bad states.
        let forward = search
            .lemmas
            .iter()
            .take_while(|it| it.is_forward())
            .count();
        search.prover.charge_copy();
        let mut inner = ProofSearch {
            system: &system,
            goals,
            confirm: None,
            ..search.clone()
        };
        inner.forget_lemmas(forward);
        inner.prover.clock = inner.prover.clock.within(HINT_BUDGET);
        if self.0.run(&mut inner) != Safety::Proved {
            return Safety::Open;
        }
        let new = inner.lemmas.split_off(forward);
        (search.prover.atoms, search.prover.log) = (inner.prover.atoms, inner.prover.log);
        if new.iter().all(|it| it.is_forward())
            || forward == search.lemmas.len() && search.is_safe()
        {
            search.lemmas.splice(forward..forward, new);
            search.proved = proved_by(&search.lemmas);
        }
        Safety::Unchecked
    }

    fn applies(&self, search: &ProofSearch, _is_safe: bool) -> bool {
        search
            .model
            .modes
            .iter()
            .any(|it| it.invariant != Formula::True)
    }
}

/// Whether the sampled runs go into a cell, and do not only touch it.
fn is_entered(search: &ProofSearch, mode: usize, cell: &[Literal]) -> bool {
    let never_holds = |it: &Literal| {
        let mut sides = inequalities(&[it.negated()]).into_iter();
        it.sign != Sign::Zero && sides.all(|side| is_plausible(search, mode, &side))
    };
    search.samples.meet(&search.prover.atoms, mode, cell) && !cell.iter().any(never_holds)
}

/// Seeks cheap barriers that imply each one that is not inductive, but seems true.
pub(super) struct HintsAsGoals;

impl Strategy for HintsAsGoals {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        let (before, goals) = (search.lemmas.len(), std::mem::take(&mut search.goals));
        for (mode, stated) in search.model.modes.iter().enumerate() {
            for hint in search.limit(stated.invariant.conjuncts()) {
                let cells = search.lift(hint).map(|it| literals::cells(&it.negated()));
                let is_met = |cell: &Vec<_>| search.samples.meet(&search.prover.atoms, mode, cell);
                if let Some(cells) = cells.filter(|cells| !cells.iter().any(is_met)) {
                    let goal = |bad| SafetyGoal { mode, bad };
                    search.goals = cells.into_iter().map(goal).collect();
                    search.within(HINT_SHARE, |it| exclude_goals(it, 0.0..CHEAP_BARRIER));
                }
            }
        }
        search.goals = goals;
        match search.lemmas.len() > before {
            true => Safety::Unchecked,
            false => Safety::Open,
        }
    }

    /// The user is told of each hint, even if the proof needs none.
    fn applies(&self, _: &ProofSearch, _is_safe: bool) -> bool {
        true
    }
}

#[cfg(test)]
mod tests;
