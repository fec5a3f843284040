//! Linear algebra over the field of the parameters: polynomials in the variables whose coefficients
//! are polynomials in the parameters. Elimination is free of fractions, and cancels common divisors.

use std::collections::BTreeMap;

use ehs_core::{Deadline, Monomial, Polynomial};

use super::factors::common_divisor;
use crate::tuning;

/// Whether an atom is a variable, and not a parameter.
pub(crate) type Varies<'a> = &'a dyn Fn(usize) -> bool;

/// The coefficient of each monomial in the variables.
pub(crate) fn coefficients(p: &Polynomial, varies: Varies) -> BTreeMap<Monomial, Polynomial> {
    let mut all = BTreeMap::<_, Polynomial>::new();
    for (monomial, value) in p.terms() {
        let coefficient = all.entry(super::factor_in(monomial, varies)).or_default();
        coefficient.add_term(super::factor_in(monomial, |i| !varies(i)), value.clone());
    }
    all
}

/// The greatest monomial in the variables, with its coefficient.
pub(crate) fn leading(p: &Polynomial, varies: Varies) -> Option<(Monomial, Polynomial)> {
    coefficients(p, varies).pop_last()
}

/// The combinations of some elements that a linear map takes to zero, given each with its image.
/// Each is one element plus earlier ones. Those that are long, or found too late, are missing.
pub(crate) fn kernel(
    pairs: impl IntoIterator<Item = [Polynomial; 2]>,
    varies: Varies,
    clock: &Deadline,
) -> Vec<Polynomial> {
    let mut pivots = BTreeMap::<Monomial, (Polynomial, [Polynomial; 2])>::new();
    let mut found = Vec::new();
    for mut pair in clock.limit(pairs) {
        while pair
            .iter()
            .all(|p| p.term_count() <= tuning::PARAMETRIC_TERMS)
            && !clock.is_over()
        {
            let Some((monomial, lead)) = leading(&pair[1], varies) else {
                found.push(super::monic(&pair[0]));
                break;
            };
            let Some((other, pivot)) = pivots.get(&monomial) else {
                pivots.insert(monomial, (lead, pair));
                break;
            };
            let [lead, other] = cancelled([lead, other.clone()], varies, clock);
            let combined = [0, 1].map(|i| &pair[i] * &other - &pivot[i] * &lead);
            pair = cancelled(combined, varies, clock);
        }
    }
    found
}

/// Both polynomials, divided by what all their coefficients have in common.
fn cancelled(pair: [Polynomial; 2], varies: Varies, clock: &Deadline) -> [Polynomial; 2] {
    let all = pair
        .iter()
        .flat_map(|p| coefficients(p, varies).into_values());
    let divisor = common_divisor(&Vec::from_iter(all), clock);
    match divisor.degree() {
        0 => pair,
        _ => pair.map(|p| p.divided_by(&divisor).unwrap_or(p)),
    }
}
