//! The proof that a start or a jump lands in some alternative.
//!
//! Such an obligation has a cell for each way to pick a failing claim of each alternative, which are
//! far too many to list. Most often one alternative takes in a whole cell of the premises.

use ehs_check::{Condition, Literal};
use ehs_core::CompactSort;

use crate::prover::{Prover, literals};
use crate::tuning::{self, SosEffort};

/// Says whether it has made the log refute a conjunction.
type Refuter<'a> = &'a mut dyn FnMut(&mut Prover, &[Literal]) -> bool;

/// Whether the log now closes an obligation's set, whose last part is the negated goal.
pub(super) fn prove(prover: &mut Prover, set: &Condition, refute: Refuter) -> bool {
    let Condition::All(parts) = set else {
        return false;
    };
    let Some((outside, given)) = parts.split_last() else {
        return false;
    };
    let mut refute = |prover: &mut Prover, cell: &[Literal]| {
        let is_refuted = prover.log.refutes(cell) || refute(prover, cell);
        // One conflict gives the claim by propagation, where a chain of them may not.
        prover.log.summarise(cell);
        is_refuted
    };
    let mut tried = Vec::new();
    close(prover, set, &mut |prover, open| {
        let premises = within(given, open).unwrap_or_default();
        let is_new = !tried.contains(&premises);
        tried.extend(is_new.then(|| premises.clone()));
        is_new
            && lands(
                prover,
                &premises,
                &failures(outside),
                tuning::LANDING_SPLITS,
                &mut refute,
            )
            || refute(prover, open) && prover.log.refutes(open)
    })
}

/// As [`Prover::proves_empty`], for a set that may have too many cells to list.
pub(super) fn prove_cells(prover: &mut Prover, set: &Condition, effort: SosEffort) -> bool {
    close(prover, set, &mut |prover, cell| prover.refute(cell, effort))
}

/// Whether the log closes the set, after `step` has added to it for each cell that it left open.
fn close(prover: &mut Prover, set: &Condition, step: Refuter) -> bool {
    let whole = prover.atoms.deadline().clone();
    while let Err(open) = prover.log.closes(set, &whole) {
        if open.is_empty() || prover.clock.is_over() || !step(prover, &open) {
            return false;
        }
    }
    true
}

/// Whether the premises refute all the `failures` of one alternative, or do so in each case of up to
/// `splits` of their `abs` and `!=`.
fn lands(
    prover: &mut Prover,
    premises: &[Literal],
    failures: &[Vec<Literal>],
    splits: u32,
    refute: Refuter,
) -> bool {
    let cell = |failure: &Literal| literals::with(premises, failure.clone());
    let is_possible = |all: &&Vec<Literal>| all.iter().all(|it| it.decided() != Some(true));
    let mut nearest = Vec::new();
    for all in failures.iter().filter(is_possible) {
        nearest.push((
            all.iter()
                .filter(|it| !prover.log.refutes(&cell(it)))
                .count(),
            all,
        ));
    }
    nearest.compact_sort_by_key(|it| it.0);
    if nearest
        .iter()
        .any(|(_, all)| all.iter().all(|it| refute(prover, &cell(it))))
    {
        return true;
    }
    let pivot = literals::case_split(&prover.atoms, premises, &literals::polynomials(premises));
    pivot
        .filter(|_| splits > 0 && failures.len() > 1)
        .is_some_and(|pivot| {
            let sides = [pivot.negated(), pivot];
            sides
                .iter()
                .all(|side| lands(prover, &cell(side), failures, splits - 1, refute))
        })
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
