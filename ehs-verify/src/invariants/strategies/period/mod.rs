//! Invariants of controllers that decide at intervals, from flows that are polynomial in time.
//!
//! `flows` solves each flow, or its worst case within the bounds on its `rates`, as a Lie `series`. With
//! that, `predicates` carries the model's `conditions` to the end of a period, to a standstill, and on
//! from a guard. `abstraction` finds which of them hold after each decision, by `steps` that a `table`
//! answers numerically, and `lemma` proves the steps that safety rests on.

mod abstraction;
mod conditions;
mod constants;
mod flows;
mod lemma;
mod predicates;
mod rates;
mod series;
mod steps;
mod table;
mod tuning;

use ehs_check::LiftedMode;

use self::predicates::{Pool, Predicates};
use self::steps::Steps;
use crate::invariants::candidates::SIMPLE;
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::tuning::QUICK;

const METHOD: &str = "closed-form flows";

/// When it runs.
pub(super) enum ClosedForms {
    /// Before the candidates, on a model with a clock.
    Early,
    /// After them, as they more often prove a model without one. One with a clock is tried again if
    /// they have found more than simple bounds.
    Late,
}

impl Strategy for ClosedForms {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        // A failure leaves the later strategies the random numbers that they would have had.
        let random = search.prover.random.clone();
        constants::prove_constraints(search);
        if let Some(mut predicates) = Predicates::new(search) {
            search.report(METHOD);
            let mut unproved = 0;
            while unproved < tuning::UNPROVED_STEPS && predicates.extend(search) {
                if prove_with(search, &predicates.pool(), &mut unproved) {
                    return Safety::Unchecked;
                }
            }
        }
        search.prover.random = random;
        Safety::Open
    }

    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        let (modes, jumps) = (&search.system.modes, &search.system.jumps);
        let has_clock = || (0..modes.len()).any(|it| !rates::clocks(search, it).is_empty());
        let accelerates = |mode: &LiftedMode| rates::accelerates(&search.prover.atoms, &mode.flow);
        !is_safe
            && (1..=tuning::JUMPS).contains(&jumps.len())
            && match self {
                Self::Early => has_clock(),
                Self::Late if has_clock() => search.lemmas.iter().any(|it| it.method != SIMPLE),
                Self::Late => modes.iter().any(accelerates),
            }
    }
}

/// A step that the prover cannot show is ruled out, and the search repeated without it.
fn prove_with(search: &mut ProofSearch, pool: &Pool, unproved: &mut usize) -> bool {
    let mut steps = Steps::new(pool);
    for _ in search.limit(0..tuning::ATTEMPTS) {
        if *unproved >= tuning::UNPROVED_STEPS {
            break;
        }
        let Some(graph) = abstraction::explore(search, &mut steps) else {
            return false;
        };
        if let Some(claims) = lemma::justified(search, &mut steps, &graph, unproved) {
            return search.add_lemma(claims, QUICK, METHOD).is_ok();
        }
    }
    false
}

#[cfg(test)]
mod tests;
