//! From sets to alternatives, each a list of literals, and on to the claims of an either-or lemma.

use ehs_check::{Atom, Claim, Condition, Literal, Operation, Sign};
use ehs_core::Polynomial;

use super::houdini::kept_by_flow;
use super::search::ProofSearch;
use crate::algebra;
use crate::tuning::{self, SosEffort};

impl ProofSearch<'_> {
    /// Proves that in each mode, all the literals of one of its alternatives hold. None may be a `!=`.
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

/// A condition with disjunctions in place of its `!=`, and of each `abs` that is in no other
/// function. It is the same set within `known`, unless a numerical search has missed a point.
pub(super) fn smoothed(search: &mut ProofSearch, known: &Condition, set: &Condition) -> Condition {
    let mut each =
        |parts: &[Condition]| parts.iter().map(|it| smoothed(search, known, it)).collect();
    match set {
        Condition::All(parts) => Condition::All(each(parts)),
        Condition::Any(parts) => Condition::Any(each(parts)),
        Condition::Holds(literal) => smoothed_literal(search, known, literal, tuning::ABS_BRANCHES),
    }
}

fn smoothed_literal(
    search: &mut ProofSearch,
    known: &Condition,
    literal: &Literal,
    branches: usize,
) -> Condition {
    let (p, atoms) = (&literal.polynomial, &search.prover.atoms);
    let corner = p
        .variables()
        .into_iter()
        .rev()
        .find_map(|atom| match &atoms[atom] {
            Atom::Apply(Operation::Abs, argument) => Some((atom, argument.clone())),
            _ => None,
        });
    let part =
        |search: &mut ProofSearch, it: Literal| smoothed_literal(search, known, &it, branches / 2);
    if literal.sign == Sign::Nonzero {
        return Condition::Any(
            [p.clone(), -p]
                .map(|it| part(search, Sign::Positive.of(it)))
                .into(),
        );
    }
    let Some((atom, argument)) = corner.filter(|_| branches > 1) else {
        return literal.clone().into();
    };
    let values = [argument.clone(), -argument];
    let sides = values
        .clone()
        .map(|it| part(search, literal.sign.of(replaced(p, atom, &it))));
    // Where the polynomial rises or falls with the `abs`, the sign of its argument need not be said.
    if literal.sign != Sign::Zero && algebra::degree_in(p, atom) == 1 {
        let mut may_be_positive = |it: Polynomial| {
            let states = Condition::all([known.clone(), Sign::Positive.of(it).into()]);
            search.prover.seems_nonempty(&states)
        };
        if !may_be_positive(-p.derivative(atom)) {
            return Condition::Any(sides.into());
        } else if !may_be_positive(p.derivative(atom)) {
            return Condition::all(sides);
        }
    }
    let case = |(value, side)| Condition::all([part(search, Sign::Nonnegative.of(value)), side]);
    Condition::Any(values.into_iter().zip(sides).map(case).collect())
}

/// The polynomial with `value` for an atom, but not within other atoms.
pub(super) fn replaced(p: &Polynomial, atom: usize, value: &Polynomial) -> Polynomial {
    p.compose(|it| match it == atom {
        true => value.clone(),
        false => Polynomial::variable(it),
    })
}
