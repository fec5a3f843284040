//! The `invariant` lines that are disjunctions: those with `||`, `=>`, `!=`, `abs`, `min` or `max`.

use ehs_check::{Condition, Direction, Literal, Sign};
use ehs_core::Formula;

use super::hints::HINT;
use crate::algebra;
use crate::invariants::either_or::smoothed;
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::prover::literals;
use crate::tuning::{self, THOROUGH};

/// Tries the disjuncts of the hints as the alternatives of a lemma. Runs may also pass from one
/// disjunct to another, and then those of the negation may be kept backward.
pub(super) struct EitherOrHints;

/// A conjunct of the `invariant` lines of a mode, which the lemmas do not imply.
#[derive(Clone)]
pub(super) struct OpenHint<'a> {
    pub(super) mode: usize,
    pub(super) formula: &'a Formula,
    /// The same with no `abs` and no `!=`.
    holds: Condition,
    pub(super) is_disjunction: bool,
}

/// Whether some hint may be a disjunction, by its form alone.
pub(super) fn has_disjunctions(search: &ProofSearch) -> bool {
    let is_plain = |hint: &Formula| match hint {
        Formula::Compare(it) => {
            let is_piecewise =
                |it: &ehs_core::Term| matches!(it.kind(), ehs_core::Kind::Piecewise(..));
            it.op != ehs_core::Op::Ne && !it.difference().subterms().iter().any(is_piecewise)
        }
        _ => !matches!(hint, Formula::Or(_)),
    };
    let mut hints = search
        .model
        .modes
        .iter()
        .flat_map(|it| it.invariant.conjuncts());
    !hints.all(is_plain)
}

pub(super) fn open_hints<'a>(search: &mut ProofSearch<'a>) -> Vec<OpenHint<'a>> {
    let mut open = Vec::new();
    for (mode, stated) in search.model.modes.iter().enumerate() {
        for formula in search.limit(stated.invariant.conjuncts()) {
            if let Some(lifted) = search.lift(formula)
                && !search.excludes(mode, &lifted.negated())
            {
                let holds = smoothed(search, &search.known(mode), &lifted);
                let is_disjunction = literals::cells(&holds).len() > 1;
                open.push(OpenHint {
                    mode,
                    formula,
                    holds,
                    is_disjunction,
                });
            }
        }
    }
    open
}

impl Strategy for EitherOrHints {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        let before = search.lemmas.len();
        loop {
            let open = open_hints(search);
            if !open.iter().any(|it| it.is_disjunction) || search.is_over() {
                break;
            }
            search.report(HINT);
            // They may need each other, or one may be false.
            let mut choices = vec![open.clone()];
            let mut seen = Vec::new();
            for hint in open.iter().filter(|it| it.is_disjunction) {
                let same =
                    Vec::from_iter(open.iter().filter(|it| it.formula == hint.formula).cloned());
                if same.len() < open.len() && !seen.contains(&hint.formula) {
                    seen.push(hint.formula);
                    choices.push(same);
                }
            }
            if !choices.iter().any(|hints| prove_forward(search, hints)) {
                _ = choices.iter().any(|hints| prove_backward(search, hints));
                break;
            }
            if open_hints(search).len() >= open.len() {
                break;
            }
        }
        match search.lemmas.len() > before {
            true => Safety::Unchecked,
            false => Safety::Open,
        }
    }

    /// The user is told of each hint, even if the proof needs none.
    fn applies(&self, search: &ProofSearch, _is_safe: bool) -> bool {
        has_disjunctions(search)
    }
}

fn prove_forward(search: &mut ProofSearch, hints: &[OpenHint]) -> bool {
    prove(search, &|mode| stated(hints, mode))
}

/// Shows that every run to a state outside the hints stays outside them, and so has no start. The
/// bad states must be outside them too.
fn prove_backward(search: &mut ProofSearch, hints: &[OpenHint]) -> bool {
    let before = search.lemmas.len();
    search.direction = Direction::Backward;
    let is_kept = prove(search, &|mode| stated(hints, mode).negated());
    search.direction = Direction::Forward;
    let is_proved = is_kept && prove(search, &|_| Condition::Any(Vec::new()));
    if !is_proved {
        search.forget_lemmas(before);
    }
    is_proved
}

fn stated(hints: &[OpenHint], mode: usize) -> Condition {
    let here = hints.iter().filter(|it| it.mode == mode);
    Condition::all(here.map(|it| it.holds.clone()))
}

/// Proves a lemma that says of each mode what `set` gives for it.
fn prove(search: &mut ProofSearch, set: &dyn Fn(usize) -> Condition) -> bool {
    let modes = 0..search.system.modes.len();
    let all: Option<Vec<_>> = modes
        .map(|mode| alternatives(search, mode, &set(mode)))
        .collect();
    all.is_some_and(|all| search.add_either_or(&all, THOROUGH, HINT))
}

/// The cells of a set. Each says which way the literals are that the flow leaves alone, so the flow
/// need keep the `p` of `k == 1 => p` only where `k` is 1.
fn alternatives(
    search: &mut ProofSearch,
    mode: usize,
    set: &Condition,
) -> Option<Vec<Vec<Literal>>> {
    let (known, mut cells) = (search.known(mode), set.cells().ok()?);
    let mut pivots = Vec::new();
    for literal in cells.iter().flatten() {
        let is_shared = cells.iter().all(|cell| cell.contains(literal));
        let mut rests = |it| {
            search
                .derivative(&literal.polynomial, it)
                .is_some_and(|it| it.is_zero())
        };
        if !is_shared && rests(mode) {
            pivots.push(literal.clone());
        }
    }
    for pivot in std::iter::once(None).chain(pivots.iter().map(Some)) {
        let sides = match pivot {
            None => vec![Vec::new()],
            Some(pivot) if pivot.sign == Sign::Zero => {
                let p = &pivot.polynomial;
                [
                    pivot.clone(),
                    Sign::Positive.of(p.clone()),
                    Sign::Positive.of(-p),
                ]
                .map(|it| vec![it])
                .into()
            }
            Some(pivot) => vec![vec![pivot.clone()], vec![pivot.negated()]],
        };
        let refined = cells
            .iter()
            .flat_map(|cell| sides.iter().map(|side| [&side[..], cell].concat()));
        let mut refined = Vec::from_iter(refined.filter_map(|it| literals::merged(&it)));
        refined.retain(|cell| {
            let states = Condition::all([known.clone(), Condition::all(cell.clone())]);
            search.prover.seems_nonempty(&states)
        });
        cells = widest(refined);
        if cells.len() > tuning::HINT_ALTERNATIVES || search.is_over() {
            return None;
        }
    }
    Some(cells)
}

/// The cells without those that have all the literals of another.
fn widest(cells: Vec<Vec<Literal>>) -> Vec<Vec<Literal>> {
    let is_same = |a: &Literal, b: &Literal| {
        let [p, q] = [a, b].map(|it| &it.polynomial);
        a.sign == b.sign
            && (a.sign == Sign::Zero || algebra::leads_negative(p) == algebra::leads_negative(q))
            && algebra::monic(p) == algebra::monic(q)
    };
    let is_within = |cell: &[Literal], other: &[Literal]| {
        other.iter().all(|a| cell.iter().any(|b| is_same(a, b)))
    };
    let mut kept: Vec<Vec<Literal>> = Vec::new();
    for cell in cells {
        if !kept.iter().any(|other| is_within(&cell, other)) {
            kept.retain(|other| !is_within(other, &cell));
            kept.push(cell);
        }
    }
    kept
}

#[cfg(test)]
mod tests;
