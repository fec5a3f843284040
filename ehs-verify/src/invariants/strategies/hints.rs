//! The model's `invariant` lines, which are proved before they are used.

use super::barrier::exclude_goals;
use crate::invariants::candidates::{is_plausible, smooth_sides};
use crate::invariants::houdini::prove_inductive_subset;
use crate::invariants::search::{CandidateInvariant, ProofSearch, SafetyGoal};
use crate::invariants::strategy::{Safety, Strategy};
use crate::prover::literals;
use crate::tuning::{CHEAP_BARRIER, HINT_SHARE, THOROUGH};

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
