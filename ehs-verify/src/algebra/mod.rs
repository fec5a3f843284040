//! Exact algebra, and the way from floats to short rationals.

pub(crate) mod decimal;
pub(crate) mod echelon;
pub(crate) mod factors;
mod modular;
pub(crate) mod parametric;

use ehs_core::{CompactSort, Deadline, Monomial, Polynomial, Rational, rational};

/// Multivariate division. No monomial of the remainder is a multiple of a divisor's leading one.
/// The results are linear in `dividend`. Once `deadline` passes, all that is left is remainder.
pub(crate) fn divide(
    dividend: &Polynomial,
    divisors: &[Polynomial],
    deadline: &Deadline,
) -> (Vec<Polynomial>, Polynomial) {
    let mut quotients = vec![Polynomial::zero(); divisors.len()];
    if divisors.is_empty() {
        return (quotients, dividend.clone());
    }
    let (mut rest, mut remainder) = (dividend.clone(), Polynomial::zero());
    while let Some((monomial, coefficient)) = rest.leading().map(|(m, c)| (m.clone(), c.clone())) {
        let step = divisors.iter().enumerate().find_map(|(position, divisor)| {
            let (leading, lead) = divisor.leading()?;
            Some((position, monomial.divided_by(leading)?, &coefficient / lead))
        });
        if let Some((position, factor, scale)) = step {
            if deadline.is_over() {
                return (quotients, remainder + rest);
            }
            for (other, value) in divisors[position].terms() {
                rest.add_term(other.times(&factor), -(value * &scale));
            }
            quotients[position].add_term(factor, scale);
        } else {
            rest.add_term(monomial.clone(), -coefficient.clone());
            remainder.add_term(monomial, coefficient);
        }
    }
    (quotients, remainder)
}

pub(crate) fn remainder(
    dividend: &Polynomial,
    divisors: &[Polynomial],
    deadline: &Deadline,
) -> Polynomial {
    divide(dividend, divisors, deadline).1
}

/// Equations with the same solutions, of which none can be reduced by those before it.
pub(crate) fn interreduced(
    equations: impl IntoIterator<Item = Polynomial>,
    deadline: &Deadline,
) -> Vec<Polynomial> {
    let (mut equations, mut kept) = (Vec::from_iter(equations), Vec::new());
    equations.compact_sort_by_key(Polynomial::degree);
    for equation in equations {
        kept.extend(Some(remainder(&equation, &kept, deadline)).filter(|rest| !rest.is_zero()));
    }
    kept
}

/// Whether no equation's leading monomial divides `monomial`.
pub(crate) fn is_reduced(monomial: &Monomial, equations: &[Polynomial]) -> bool {
    let mut leads = equations.iter().filter_map(Polynomial::leading);
    leads.all(|(leading, _)| monomial.divided_by(leading).is_none())
}

pub(crate) fn leads_negative(polynomial: &Polynomial) -> bool {
    polynomial
        .leading()
        .is_some_and(|(_, lead)| rational::is_negative(lead))
}

/// The polynomial scaled so that its leading coefficient is 1.
pub(crate) fn monic(polynomial: &Polynomial) -> Polynomial {
    let lead = polynomial.leading().map(|(_, lead)| Rational::ONE / lead);
    polynomial.scaled(&lead.unwrap_or_default())
}

/// The monic polynomial without a constant that has the same level sets.
pub(crate) fn direction(polynomial: &Polynomial) -> Polynomial {
    monic(&split_constant(polynomial).0)
}

/// A short scale that brings the largest coefficient near 1, and the polynomial times it.
pub(crate) fn unit_sized(polynomial: &Polynomial) -> (Rational, Polynomial) {
    let sizes = polynomial.terms().map(|(_, c)| rational::to_f64(c).abs());
    let largest = sizes.reduce(f64::max).filter(|&size| size > 0.0);
    let scale = Rational::ONE / decimal::round_scale(largest.unwrap_or(1.0));
    (scale.clone(), polynomial.scaled(&scale))
}

pub(crate) fn degree_in(polynomial: &Polynomial, variable: usize) -> u32 {
    let exponents = polynomial.terms().map(|(m, _)| m.exponent(variable));
    exponents.max().unwrap_or(0)
}

pub(crate) fn highest_degree(polynomials: &[Polynomial]) -> u32 {
    polynomials.iter().map(Polynomial::degree).fold(0, u32::max)
}

/// The factor of a monomial that is in the chosen variables.
pub(crate) fn factor_in(monomial: &Monomial, chosen: impl Fn(usize) -> bool) -> Monomial {
    Monomial::from_powers(monomial.powers().filter(|&(variable, _)| chosen(variable)))
}

/// The polynomial without its constant term, and that term.
pub(crate) fn split_constant(polynomial: &Polynomial) -> (Polynomial, Rational) {
    let constant = polynomial.coefficient(&Monomial::one());
    (plus(polynomial, -constant.clone()), constant)
}

pub(crate) fn plus(polynomial: &Polynomial, constant: Rational) -> Polynomial {
    let mut sum = polynomial.clone();
    sum.add_term(Monomial::one(), constant);
    sum
}

pub(crate) fn from_monomial(monomial: &Monomial) -> Polynomial {
    Polynomial::monomial(monomial.clone(), Rational::ONE)
}

/// The sum of the polynomials, each times its weight.
pub(crate) fn combination<'a>(
    terms: impl IntoIterator<Item = (&'a Polynomial, &'a Rational)>,
) -> Polynomial {
    let scaled = terms.into_iter().map(|(p, weight)| p.scaled(weight));
    scaled.fold(Polynomial::zero(), |sum, term| sum + term)
}

/// The variables of all the polynomials, in order.
pub(crate) fn variables<'a>(polynomials: impl IntoIterator<Item = &'a Polynomial>) -> Vec<usize> {
    let all = polynomials.into_iter().flat_map(Polynomial::variables);
    Vec::from_iter(std::collections::BTreeSet::from_iter(all))
}

/// How many monomials of at most `degree` there are in so many variables. Saturates.
pub(crate) fn monomial_count(variables: usize, degree: u32) -> usize {
    let grow = |count: f64, k: f64| count * (variables as f64 + k) / k;
    (1..=degree).map(f64::from).fold(1.0, grow).round() as usize
}

/// If the highest power of `variable` stands alone: the shift that removes the next power, and
/// that highest power with its coefficient. It finds the 20 in an expanded `(x - 20)^4`.
pub(crate) fn centre(
    polynomial: &Polynomial,
    variable: usize,
) -> Option<(Rational, u32, Rational)> {
    let top = Some(degree_in(polynomial, variable)).filter(|&top| top > 1)?;
    let coefficient = |power| polynomial.coefficient(&Monomial::from_powers([(variable, power)]));
    let lead = Some(coefficient(top)).filter(|lead| !lead.is_zero())?;
    let shift = -coefficient(top - 1) / (&lead * Rational::from(top));
    Some((shift, top, lead))
}
