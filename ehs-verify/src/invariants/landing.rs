//! The proof that a start or a jump lands in some alternative.
//!
//! Such an obligation has a cell for each way to pick a failing claim of each alternative, which are
//! far too many to list. Most often one alternative takes in a whole cell of the premises.

use ehs_check::{Condition, Literal};

use crate::prover::{Prover, literals};

/// Whether the log now closes an obligation's set, whose last part is the negated goal. `refute`
/// says whether it has made the log refute a conjunction.
pub(super) fn prove(
    prover: &mut Prover,
    set: &Condition,
    refute: &mut dyn FnMut(&mut Prover, &[Literal]) -> bool,
) -> bool {
    let Condition::All(parts) = set else {
        return false;
    };
    let Some((outside, given)) = parts.split_last() else {
        return false;
    };
    let (clock, mut tried) = (prover.clock.clone(), Vec::new());
    let mut refute = |prover: &mut Prover, cell: &[Literal]| {
        let is_refuted =
            prover.log.refutes(cell) || refute(prover, cell) && prover.log.refutes(cell);
        // One conflict gives the claim by propagation, where a chain of them may not.
        prover.log.summarise(cell);
        is_refuted
    };
    while let Err(open) = prover.log.closes(set, &clock) {
        if clock.is_over() {
            return false;
        }
        let premises = within(given, &open).unwrap_or_default();
        if !tried.contains(&premises) {
            let mut takes_in = |failures: &Vec<Literal>| {
                let mut cells = failures
                    .iter()
                    .map(|it| literals::with(&premises, it.clone()));
                cells.all(|cell| refute(prover, &cell))
            };
            let lands = failures(outside).iter().any(&mut takes_in);
            tried.push(premises);
            if lands {
                continue;
            }
        }
        if prover.log.refutes(&open) || !refute(prover, &open) {
            return false;
        }
    }
    true
}

/// For each alternative of a negated goal, the negations of its claims.
fn failures(outside: &Condition) -> Vec<Vec<Literal>> {
    match outside {
        Condition::All(alternatives) => alternatives.iter().map(literals::of).collect(),
        _ => vec![literals::of(outside)],
    }
}

/// The first cell of a conjunction whose literals are all in `cell`.
fn within(parts: &[Condition], cell: &[Literal]) -> Option<Vec<Literal>> {
    let mut all = Vec::new();
    for part in parts {
        all.extend(match part {
            Condition::Holds(it) if it.decided() == Some(true) => Vec::new(),
            Condition::Holds(it) => cell.contains(it).then(|| vec![it.clone()])?,
            Condition::All(parts) => within(parts, cell)?,
            Condition::Any(parts) => parts.chunks(1).find_map(|part| within(part, cell))?,
        });
    }
    Some(all)
}
