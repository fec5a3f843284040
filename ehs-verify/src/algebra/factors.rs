//! Polynomials as ones in a single variable, and the factors that are easy to see.

use ehs_core::{Monomial, Polynomial, Rational, rational};

/// The coefficient of a power of `variable`, which is a polynomial in the others.
pub(crate) fn coefficient(p: &Polynomial, variable: usize, power: u32) -> Polynomial {
    let terms = p.terms().filter(|(m, _)| m.exponent(variable) == power);
    let rest = |m| super::factor_in(m, |other| other != variable);
    terms.map(|(m, c)| (rest(m), c.clone())).collect()
}

/// The greatest monomial that divides every term.
pub(crate) fn content(p: &Polynomial) -> Monomial {
    let least = |variable| p.terms().map(|(m, _)| m.exponent(variable)).min();
    let first = p.terms().next().into_iter().flat_map(|(m, _)| m.powers());
    Monomial::from_powers(first.map(|(variable, _)| (variable, least(variable).unwrap_or(0))))
}

/// The quotient, if there is no remainder. Most that have one are told from two of their terms.
pub(crate) fn quotient(dividend: &Polynomial, divisor: &Polynomial) -> Option<Polynomial> {
    let (mine, theirs) = (dividend.terms().next()?, divisor.terms().next()?);
    mine.0.divided_by(theirs.0)?;
    dividend.divided_by(divisor)
}

/// The square root, if it is rational.
pub(crate) fn rational_root(value: &Rational) -> Option<Rational> {
    let root = |part: Rational| Rational::try_from(rational::to_f64(&part).sqrt().round()).ok();
    let [above, below] = [
        value.numerator().clone().into(),
        value.denominator().clone().into(),
    ];
    Some(root(above)? / root(below)?).filter(|root| root * root == *value)
}
