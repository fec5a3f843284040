//! Arithmetic on the terms that a mode's flow does not change.

use ehs_check::{Atom, Operation};
use ehs_core::{Function, Polynomial, Rational};

use crate::invariants::search::ProofSearch;
use crate::prover::Prover;

/// The variables that a mode's flow changes.
pub(super) fn moving(search: &ProofSearch, mode: usize) -> Vec<usize> {
    let flow = &search.system.modes[mode].flow;
    Vec::from_iter((0..flow.len()).filter(|&it| !flow[it].is_zero()))
}

/// Those of the variables that a polynomial depends on.
pub(super) fn read(prover: &Prover, p: &Polynomial, variables: &[usize]) -> Vec<usize> {
    let mut all = prover.coordinates(p);
    all.retain(|it| variables.contains(it));
    all
}

/// `[a, b]`, if `p` is `a x + b` for an `a` that reads nothing `moving` and a `b` without `x`.
pub(super) fn linear_in(
    prover: &Prover,
    p: &Polynomial,
    x: usize,
    moving: &[usize],
) -> Option<[Polynomial; 2]> {
    let slope = p.derivative(x);
    let rest = p - &(&slope * &Polynomial::variable(x));
    let is_linear = read(prover, &slope, moving).is_empty() && read(prover, &rest, &[x]).is_empty();
    is_linear.then_some([slope, rest])
}

/// The polynomial with each `a · (1/a)` for a single atom `a` taken as 1, so that it has the atoms
/// that a user would write.
pub(super) fn cancelled(prover: &Prover, p: &Polynomial) -> Polynomial {
    let law = |atom| match &prover.atoms[atom] {
        Atom::Apply(Operation::Reciprocal, a) if a.term_count() == 1 => {
            Some(a * &Polynomial::variable(atom) - Polynomial::one())
        }
        _ => None,
    };
    prover.remainder(
        p,
        &Vec::from_iter(p.variables().into_iter().filter_map(law)),
    )
}

/// The quotient wherever `divisor` is not zero, with as few reciprocals as are needed.
pub(super) fn quotient(
    prover: &mut Prover,
    dividend: &Polynomial,
    divisor: &Polynomial,
) -> Option<Polynomial> {
    let (monomial, coefficient) = divisor.leading()?;
    if let Some(exact) = dividend.divided_by(divisor) {
        return Some(exact);
    }
    if divisor.term_count() > 1 {
        let inverse = prover.atoms.apply(Operation::Reciprocal, divisor.clone());
        return Some(dividend * &inverse.ok()?);
    }
    let mut product = dividend.scaled(&(Rational::ONE / coefficient));
    for (atom, power) in monomial.powers() {
        let inverse = match prover.atoms[atom].clone() {
            Atom::Apply(Operation::Reciprocal, argument) => Ok(argument),
            _ => (prover.atoms).apply(Operation::Reciprocal, Polynomial::variable(atom)),
        };
        product = &product * &inverse.ok()?.pow(power);
    }
    Some(cancelled(prover, &product))
}

/// A function of the argument, once that is [`cancelled`].
pub(super) fn call(prover: &mut Prover, function: Function, of: &Polynomial) -> Option<Polynomial> {
    let argument = cancelled(prover, of);
    prover.atoms.apply(Operation::Call(function), argument).ok()
}
