//! Tidying lists of literals.

use std::collections::BTreeSet;

use ehs_check::{Atom, Atoms, Literal, Operation, Sign};
use ehs_core::{Polynomial, Rational, rational};

use crate::algebra;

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

fn leads_negative(polynomial: &Polynomial) -> bool {
    polynomial
        .leading()
        .is_some_and(|(_, lead)| rational::is_negative(lead))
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
        literal.sign != Sign::Nonzero
            && literal
                .polynomial
                .leading()
                .is_some_and(|(m, _)| m == monomial)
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

/// The inequalities without those that another is a tighter form of.
pub(crate) fn tightest(inequalities: &[Literal]) -> Vec<Literal> {
    let tight = |literal: &&Literal| {
        stated_bounds(inequalities, &literal.polynomial)[0]
            .as_ref()
            .is_none_or(Rational::is_zero)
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
    let parts: Vec<_> = literals
        .iter()
        .map(|literal| parts(&literal.polynomial))
        .collect();
    let mut kept = vec![false; literals.len()];
    while let Some(next) =
        (0..kept.len()).find(|&i| !kept[i] && parts[i].iter().any(|part| reached.contains(part)))
    {
        kept[next] = true;
        reached.extend(&parts[next]);
    }
    literals
        .iter()
        .zip(kept)
        .filter(|(_, kept)| *kept)
        .map(|(literal, _)| literal.clone())
        .collect()
}

/// A literal to split on, so that each `!=` and the argument of each `abs` in `polynomials` has a sign.
pub(crate) fn case_split(
    atoms: &Atoms,
    literals: &[Literal],
    polynomials: &[&Polynomial],
) -> Option<Literal> {
    let signed = |argument: &Polynomial| {
        let key = algebra::monic(argument);
        literals.iter().any(|literal| {
            literal.sign != Sign::Nonzero && algebra::monic(&literal.polynomial) == key
        })
    };
    let mut used: Vec<usize> = polynomials
        .iter()
        .flat_map(|polynomial| atoms.within(polynomial))
        .collect();
    used.sort_unstable();
    let corner = used.into_iter().find_map(|atom| match &atoms[atom] {
        Atom::Apply(Operation::Abs, argument) if !signed(argument) => Some(argument),
        _ => None,
    });
    let unequal = literals
        .iter()
        .filter(|literal| literal.sign == Sign::Nonzero)
        .map(|literal| &literal.polynomial);
    let pivot = corner.or(unequal
        .into_iter()
        .find(|polynomial| polynomials.contains(polynomial)))?;
    Some(Sign::Nonnegative.of(pivot.clone()))
}

pub(crate) fn with(literals: &[Literal], last: Literal) -> Vec<Literal> {
    [literals, &[last]].concat()
}

/// The polynomials of the equations.
pub(crate) fn equations(literals: &[Literal]) -> impl Iterator<Item = Polynomial> {
    literals
        .iter()
        .filter(|literal| literal.sign == Sign::Zero)
        .map(|literal| literal.polynomial.clone())
}
