//! The squares that a linear program is offered, in place of all sums of squares.

use ehs_core::{Monomial, Polynomial};

use super::tuning;
use crate::algebra::{self, factors};

/// Polynomials whose squares have at most `degree`: the variables, what completes the square of each
/// in a polynomial, the two factors of each difference of squares among a polynomial's terms, and
/// what vanishes where a quadric touches a plane, as in Lagrange's identity for Cauchy–Schwarz.
pub(super) fn likely_squares(polynomials: &[&Polynomial], degree: u32) -> Vec<Polynomial> {
    let variables = algebra::variables(polynomials.iter().copied()).into_iter();
    let mut roots = Vec::from_iter(variables.map(Polynomial::variable));
    let most = roots.len() + tuning::LIKELY_SQUARES;
    let mut add = |root: Polynomial| {
        if root.term_count() > 1 && roots.len() < most {
            let root = algebra::monic(&factors::without_content(&root));
            roots.extend((!roots.contains(&root)).then_some(root));
        }
    };
    for p in polynomials.iter().filter(|p| p.degree() > 1) {
        let quadratic = p.variables().into_iter();
        let quadratic = quadratic.filter(|&x| algebra::degree_in(p, x) == 2);
        quadratic.for_each(|x| add(p.derivative(x)));
        let squares = Vec::from_iter(p.terms().filter_map(|(m, c)| Some((half(m)?, c))));
        let is_short = p.term_count() <= tuning::SHORT_EQUATION;
        for (i, (first, a)) in squares.iter().enumerate().filter(|_| is_short) {
            for (second, b) in &squares[..i] {
                if let Some(ratio) = factors::rational_root(&(-*b / *a)) {
                    let other = Polynomial::monomial(second.clone(), ratio);
                    add(&algebra::from_monomial(first) + &other);
                    add(&algebra::from_monomial(first) - &other);
                }
            }
        }
    }
    let short = polynomials
        .iter()
        .filter(|p| p.term_count() <= tuning::SHORT_EQUATION);
    for p in short.clone().filter(|p| p.degree() == 2) {
        let mut squared = p.variables();
        squared.retain(|&x| algebra::degree_in(p, x) == 2);
        for other in short.clone().filter(|it| *it != p && it.degree() <= 2) {
            let shared = squared
                .iter()
                .filter(|&&x| algebra::degree_in(other, x) == 1);
            let slopes = Vec::from_iter(shared.map(|&x| [p.derivative(x), other.derivative(x)]));
            for (i, [a, b]) in slopes.iter().enumerate() {
                slopes[..i].iter().for_each(|[c, d]| add(a * d - b * c));
            }
        }
    }
    roots.retain(|root| 2 * root.degree() <= degree);
    roots
}

fn half(monomial: &Monomial) -> Option<Monomial> {
    let is_square = monomial.powers().all(|(_, exponent)| exponent % 2 == 0);
    is_square.then(|| Monomial::from_powers(monomial.powers().map(|(i, n)| (i, n / 2))))
}
