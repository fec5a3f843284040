//! Making, selecting and tidying lists of literals.

use std::collections::BTreeSet;

use ehs_check::{Atom, Atoms, Condition, Literal, Operation, Sign};
use ehs_core::{Polynomial, Rational, rational};

use crate::algebra::{self, leads_negative};

/// The same conjunction with one literal for each polynomial, so that `p >= 0` and `-p >= 0` become
/// an equation. The last literal stays last. `None` if two of them clash.
pub(crate) fn merged(literals: &[Literal]) -> Option<Vec<Literal>> {
    let mut all: Vec<(Polynomial, Literal)> = Vec::new();
    for literal in literals {
        match literal.decided() {
            Some(true) => continue,
            Some(false) => return None,
            None => {}
        }
        let key = algebra::monic(&literal.polynomial);
        let joined = match all.iter().position(|(other, _)| *other == key) {
            Some(position) => both(all.remove(position).1, literal)?,
            None => literal.clone(),
        };
        all.push((key, joined));
    }
    Some(all.into_iter().map(|(_, literal)| literal).collect())
}

/// The conjunction of two literals whose polynomials differ by a factor.
fn both(first: Literal, second: &Literal) -> Option<Literal> {
    use Sign::{Nonnegative, Nonzero, Positive, Zero};
    let opposed = leads_negative(&first.polynomial) != leads_negative(&second.polynomial);
    let strict = first.sign.is_strict() || second.sign.is_strict();
    match (first.sign, second.sign) {
        (Nonzero, Nonzero) => Some(first),
        (Zero, _) | (_, Zero) => (!strict).then(|| Zero.of(first.polynomial)),
        (Nonzero, _) => Some(Positive.of(second.polynomial.clone())),
        (_, Nonzero) => Some(Positive.of(first.polynomial)),
        _ if opposed => (!strict).then(|| Zero.of(first.polynomial)),
        _ => Some(if strict { Positive } else { Nonnegative }.of(first.polynomial)),
    }
}

/// The tightest bounds on `polynomial` that are literals of their own.
pub(crate) fn stated_bounds(
    literals: &[Literal],
    polynomial: &Polynomial,
) -> [Option<Rational>; 2] {
    let (shape, offset) = algebra::split_constant(polynomial);
    let Some((monomial, lead)) = shape.leading() else {
        return [Some(offset.clone()), Some(offset)];
    };
    let (mut lows, mut highs) = (Vec::new(), Vec::new());
    let alike = |literal: &&Literal| {
        let leading = literal.polynomial.leading();
        literal.sign != Sign::Nonzero && leading.is_some_and(|(m, _)| m == monomial)
    };
    for literal in literals.iter().filter(alike) {
        let scale = lead / literal.polynomial.coefficient(monomial);
        let Some(bound) = (polynomial - &literal.polynomial.scaled(&scale)).as_constant() else {
            continue;
        };
        if literal.sign == Sign::Zero || rational::is_negative(&scale) {
            highs.push(bound.clone());
        }
        if literal.sign == Sign::Zero || !rational::is_negative(&scale) {
            lows.push(bound);
        }
    }
    [lows.into_iter().max(), highs.into_iter().min()]
}

pub(crate) fn stated_range(literals: &[Literal], polynomial: &Polynomial) -> [Option<f64>; 2] {
    stated_bounds(literals, polynomial).map(|end| end.as_ref().map(rational::to_f64))
}

/// The inequalities without those that another is a tighter form of.
pub(crate) fn tightest(inequalities: &[Literal]) -> Vec<Literal> {
    let tight = |literal: &&Literal| {
        let [low, _] = stated_bounds(inequalities, &literal.polynomial);
        low.is_none_or(|low| low.is_zero())
    };
    inequalities.iter().filter(tight).cloned().collect()
}

/// The literals that are linked to `seeds` by a chain of shared `parts`.
pub(crate) fn connected(
    literals: &[Literal],
    seeds: Vec<usize>,
    parts: impl Fn(&Polynomial) -> Vec<usize>,
) -> Vec<Literal> {
    let mut reached = BTreeSet::from_iter(seeds);
    let parts = Vec::from_iter(literals.iter().map(|it| parts(&it.polynomial)));
    let mut kept = vec![false; literals.len()];
    while let Some(next) =
        (0..kept.len()).find(|&i| !kept[i] && parts[i].iter().any(|part| reached.contains(part)))
    {
        kept[next] = true;
        reached.extend(&parts[next]);
    }
    let kept = (0..kept.len()).filter(|&i| kept[i]);
    kept.map(|i| literals[i].clone()).collect()
}

/// A literal to split on, so that each `!=` and the argument of each `abs` in `polynomials` has a sign.
pub(crate) fn case_split(
    atoms: &Atoms,
    literals: &[Literal],
    polynomials: &[&Polynomial],
) -> Option<Literal> {
    let signed = |argument: &Polynomial| {
        let key = algebra::monic(argument);
        let mut signs = literals.iter().filter(|it| it.sign != Sign::Nonzero);
        signs.any(|literal| algebra::monic(&literal.polynomial) == key)
    };
    let used = atoms_within(atoms, polynomials);
    let corner = used.into_iter().find_map(|atom| match &atoms[atom] {
        Atom::Apply(Operation::Abs, argument) if !signed(argument) => Some(argument),
        _ => None,
    });
    let is_open = |it: &&Literal| it.sign == Sign::Nonzero && polynomials.contains(&&it.polynomial);
    let pivot = corner.or(literals.iter().find(is_open).map(|it| &it.polynomial))?;
    Some(Sign::Nonnegative.of(pivot.clone()))
}

/// The atoms of the polynomials, and in turn of their arguments.
pub(crate) fn atoms_within(atoms: &Atoms, polynomials: &[&Polynomial]) -> BTreeSet<usize> {
    polynomials.iter().flat_map(|p| atoms.within(p)).collect()
}

/// The literals whose atoms are all `allowed`.
pub(crate) fn only_in(literals: &[Literal], allowed: impl Fn(usize) -> bool) -> Vec<Literal> {
    let fits = |it: &&Literal| it.polynomial.variables().into_iter().all(&allowed);
    literals.iter().filter(fits).cloned().collect()
}

/// The literals of a condition, as they are written.
pub(crate) fn of(condition: &Condition) -> Vec<Literal> {
    match condition {
        Condition::Holds(literal) => vec![literal.clone()],
        Condition::All(parts) | Condition::Any(parts) => parts.iter().flat_map(of).collect(),
    }
}

/// Whether a condition is better split one disjunction at a time than written out.
pub(super) fn has_many_cells(condition: &Condition) -> bool {
    fn count(condition: &Condition) -> usize {
        match condition {
            Condition::Holds(literal) => usize::from(literal.decided() != Some(false)),
            Condition::All(parts) => parts.iter().map(count).fold(1, usize::saturating_mul),
            Condition::Any(parts) => parts.iter().map(count).fold(0, usize::saturating_add),
        }
    }
    count(condition) > crate::tuning::LISTED_CELLS
}

/// The cells of a condition, or none if there are too many.
pub(crate) fn cells(condition: &Condition) -> Vec<Vec<Literal>> {
    condition.cells().unwrap_or_default()
}

pub(crate) fn polynomials(literals: &[Literal]) -> Vec<&Polynomial> {
    literals.iter().map(|literal| &literal.polynomial).collect()
}

pub(crate) fn at_least(polynomial: &Polynomial, bound: &Rational) -> Literal {
    Sign::Nonnegative.of(algebra::plus(polynomial, -bound))
}

pub(crate) fn at_most(polynomial: &Polynomial, bound: &Rational) -> Literal {
    at_least(&-polynomial, &-bound)
}

/// A literal for each end that is given.
pub(crate) fn between(p: &Polynomial, [low, high]: [Option<Rational>; 2]) -> Vec<Literal> {
    let sides = [
        low.map(|it| at_least(p, &it)),
        high.map(|it| at_most(p, &it)),
    ];
    sides.into_iter().flatten().collect()
}

pub(crate) fn with(literals: &[Literal], last: Literal) -> Vec<Literal> {
    [literals, &[last]].concat()
}

/// The polynomials of the equations.
pub(crate) fn equations(literals: &[Literal]) -> impl Iterator<Item = Polynomial> {
    let zero = literals.iter().filter(|literal| literal.sign == Sign::Zero);
    zero.map(|literal| literal.polynomial.clone())
}
