//! A Positivstellensatz identity that is written term by term, and the inferences that are one.

use ehs_check::{Literal, Sign};
use ehs_core::{Polynomial, Rational};

use crate::prover::log::{ConflictLog, Justification, WeightedSos};

/// Terms that add up to the polynomial 0.
#[derive(Default)]
pub(super) struct Identity {
    given: Vec<Literal>,
    squares: Vec<WeightedSos>,
    multiples: Vec<(usize, Polynomial)>,
}

impl Identity {
    /// One that proves an inequality, once the other terms add up to its polynomial.
    pub(super) fn proving(conclusion: &Literal) -> Self {
        Self::default().product(&[&conclusion.negated()])
    }

    fn place(&mut self, literal: &Literal) -> usize {
        let known = self.given.iter().position(|other| other == literal);
        self.given.extend(known.is_none().then(|| literal.clone()));
        known.unwrap_or(self.given.len() - 1)
    }

    /// Adds the product of some literals, in which a `p != 0` stands for `p²`.
    pub(super) fn product(self, factors: &[&Literal]) -> Self {
        self.term(factors, Polynomial::one(), Rational::ONE)
    }

    /// Adds such a product times the square of `root` and a positive `weight`.
    pub(super) fn term(mut self, of: &[&Literal], root: Polynomial, mut weight: Rational) -> Self {
        let mut factors = Vec::new();
        for literal in of {
            match literal.polynomial.as_constant() {
                Some(value) if literal.decided() == Some(true) && !value.is_zero() => {
                    weight *= value.pow(1 + isize::from(literal.sign == Sign::Nonzero));
                }
                _ => factors.push(self.place(literal)),
            }
        }
        self.squares.push(WeightedSos {
            factors,
            basis: vec![root],
            gram: vec![vec![weight]],
        });
        self
    }

    /// Adds `by` times the polynomial of an equation.
    pub(super) fn multiple(mut self, equation: &Polynomial, by: Polynomial) -> Self {
        if !by.is_zero() && !equation.is_zero() {
            let position = self.place(&Sign::Zero.of(equation.clone()));
            self.multiples.push((position, by));
        }
        self
    }

    pub(super) fn record(self, log: &mut ConflictLog) {
        log.add(self.given, Justification::Sum(self.squares, self.multiples));
    }
}

/// A division with remainder: the product of `factors` and a dividend is `quotient * equation + rest`.
pub(super) struct Division<'a> {
    /// Strict literals.
    pub(super) factors: Vec<&'a Literal>,
    pub(super) equation: &'a Polynomial,
    pub(super) quotient: Polynomial,
    pub(super) rest: Polynomial,
}

impl Division<'_> {
    /// Records that the remainder has the sign of the dividend, and gives that literal.
    pub(super) fn conclude(self, dividend: &Literal, log: &mut ConflictLog) -> Literal {
        let (result, equation) = (dividend.sign.of(self.rest.clone()), self.equation);
        if result.decided() == Some(true) {
            return result;
        }
        let scale = || {
            let values = self.factors.iter().map(|it| value(it));
            values.fold(Polynomial::one(), |product, it| product * it)
        };
        match dividend.sign {
            Sign::Zero => {
                for side in [Rational::ONE, -Rational::ONE] {
                    Identity::proving(&Sign::Nonnegative.of(self.rest.scaled(&side)))
                        .multiple(&dividend.polynomial, scale().scaled(&side))
                        .multiple(equation, self.quotient.scaled(&-side))
                        .record(log);
                }
            }
            Sign::Nonzero => {
                let product = -(&scale() * &dividend.polynomial);
                Identity::default()
                    .product(&[&self.factors[..], &self.factors, &[dividend]].concat())
                    .multiple(equation, &product * &self.quotient)
                    .multiple(&self.rest, product)
                    .record(log);
            }
            Sign::Positive | Sign::Nonnegative => Identity::proving(&result)
                .product(&[&self.factors[..], &[dividend]].concat())
                .multiple(equation, -self.quotient)
                .record(log),
        }
        result
    }
}

/// What a literal stands for in a product.
pub(super) fn value(literal: &Literal) -> Polynomial {
    match literal.sign {
        Sign::Nonzero => literal.polynomial.pow(2),
        _ => literal.polynomial.clone(),
    }
}
