//! Polynomials as ones in a single variable, and the factors that are easy to see.

use ehs_core::{CompactSort, Deadline, Monomial, Polynomial, Rational, rational};

use super::degree_in;
use crate::tuning;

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

/// The polynomial without its [`content`].
pub(crate) fn without_content(p: &Polynomial) -> Polynomial {
    let content = content(p);
    let lowered = |(m, c): (&Monomial, &Rational)| Some((m.divided_by(&content)?, c.clone()));
    p.terms().filter_map(lowered).collect()
}

/// A monic common divisor of polynomials that are not all zero. It is the greatest, unless that takes
/// large polynomials or more time than there is.
pub(crate) fn common_divisor<'a>(
    all: impl IntoIterator<Item = &'a Polynomial>,
    clock: &Deadline,
) -> Polynomial {
    let mut all = Vec::from_iter(all.into_iter().filter(|p| !p.is_zero()));
    all.compact_sort_by_key(|p| p.term_count());
    let mut divisor = all
        .first()
        .map_or_else(Polynomial::one, |p| super::monic(p));
    for p in all.iter().skip(1) {
        if divisor.degree() > 0 {
            let contents = [content(&divisor), content(p)].map(|it| super::from_monomial(&it));
            let shared = content(&(&contents[0] + &contents[1]));
            let rest = euclid(without_content(&divisor), without_content(p), clock);
            divisor = rest.unwrap_or_else(Polynomial::one).shifted(&shared);
        }
    }
    divisor
}

/// Euclid's algorithm on primitive remainders (Knuth, *The Art of Computer Programming*, 4.6.1).
fn euclid(a: Polynomial, b: Polynomial, clock: &Deadline) -> Option<Polynomial> {
    if a.degree() == 0 || b.degree() == 0 || clock.is_over() {
        return None;
    }
    if quotient(&b, &a).is_some() {
        return Some(super::monic(&a));
    }
    let lower = |&x: &usize| degree_in(&a, x).min(degree_in(&b, x));
    let x = super::variables([&a, &b]).into_iter().min_by_key(lower)?;
    let coefficients = |p: &Polynomial| {
        Vec::from_iter((0..=degree_in(p, x)).map(|power| coefficient(p, x, power)))
    };
    let outer = common_divisor(&[coefficients(&a), coefficients(&b)].concat(), clock);
    if lower(&x) == 0 {
        return Some(outer);
    }
    let primitive = |p: &Polynomial| p.divided_by(&common_divisor(&coefficients(p), clock));
    let (mut rest, mut divisor) = (primitive(&a)?, primitive(&b)?);
    while let degree @ 1.. = degree_in(&divisor, x) {
        let lead = coefficient(&divisor, x, degree);
        while let Some(gap) = degree_in(&rest, x).checked_sub(degree) {
            if rest.term_count() > tuning::DIVISOR_TERMS || clock.is_over() {
                return Some(outer);
            }
            let step =
                coefficient(&rest, x, degree + gap).shifted(&Monomial::from_powers([(x, gap)]));
            rest = &rest * &lead - &step * &divisor;
        }
        if rest.is_zero() {
            let found = super::monic(&(&divisor * &outer));
            return [a, b]
                .iter()
                .all(|p| quotient(p, &found).is_some())
                .then_some(found);
        }
        (rest, divisor) = (divisor, super::monic(&primitive(&rest)?));
    }
    Some(outer)
}

#[cfg(test)]
mod tests;
