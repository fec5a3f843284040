//! From alternatives, each a list of literals, to the claims of an either-or lemma.

use ehs_check::{Claim, Literal, Sign};
use ehs_core::Polynomial;

use super::houdini::kept_by_flow;
use super::search::ProofSearch;
use crate::tuning::SosEffort;

impl ProofSearch<'_> {
    /// Proves that in each mode, all the literals of one of its alternatives hold. None may be a `!=`.
    #[allow(dead_code, reason = "its users are to come")]
    pub(super) fn add_either_or(
        &mut self,
        alternatives: &[Vec<Vec<Literal>>],
        effort: SosEffort,
        method: &str,
    ) -> bool {
        let mut claims = Vec::new();
        for first in (0..alternatives.len()).filter(|it| self.system.modes[*it].group == *it) {
            let mut all: Vec<Vec<Literal>> = Vec::new();
            for literals in self.system.group(first).flat_map(|it| &alternatives[it]) {
                let alternative = inequalities(literals);
                if !all.contains(&alternative) {
                    all.push(alternative);
                }
            }
            if all.iter().any(Vec::is_empty) {
                continue;
            }
            if all.is_empty() {
                all.push(vec![Sign::Nonnegative.of(-Polynomial::one())]);
            }
            for (alternative, literals) in all.iter().enumerate() {
                let kept = kept_by_flow(self, first, literals, effort);
                if kept.iter().filter(|it| it.mode == first).count() < literals.len() {
                    return false;
                }
                claims.extend(kept.into_iter().map(|it| Claim { alternative, ..it }));
            }
        }
        !claims.is_empty() && self.add_lemma(claims, effort, method).is_ok()
    }
}

/// The same conjunction with two inequalities for each equation, and none that is plainly true.
pub(super) fn inequalities(literals: &[Literal]) -> Vec<Literal> {
    let mut all = Vec::new();
    for literal in literals.iter().filter(|it| it.decided() != Some(true)) {
        let p = &literal.polynomial;
        let sides = match literal.sign {
            Sign::Zero => vec![Sign::Nonnegative.of(p.clone()), Sign::Nonnegative.of(-p)],
            _ => vec![literal.clone()],
        };
        for side in sides {
            if !all.contains(&side) {
                all.push(side);
            }
        }
    }
    all
}
