//! The steps that lose nothing and make no new literal: solving equations and cancelling factors.

use ehs_check::{Atom, Literal, Operation, Sign};
use ehs_core::{CompactSort, Monomial, Polynomial};

use super::ExactSearch;
use super::identity::{self, Division, Identity};
use super::tuning;
use crate::algebra::{self, degree_in, factors};
use crate::prover::literals;

impl ExactSearch<'_> {
    /// Simpler literals that follow from these, or `None` if the log now refutes them.
    pub(super) fn simplified(&mut self, mut all: Vec<Literal>) -> Option<Vec<Literal>> {
        loop {
            all = literals::merged(&all)?;
            if self.clock.is_over() {
                return Some(all);
            }
            let simpler = self
                .solve_equation(&all)
                .or_else(|| self.reduce_by_equation(&all))
                .or_else(|| self.eliminate_plainly(&all))
                .or_else(|| self.cancel_factor(&all));
            match simpler {
                Some(simpler) => all = simpler,
                None => return Some(all),
            }
        }
    }

    /// Removes a variable in which an equation is linear, with a coefficient that is not zero. That
    /// of a reciprocal multiplies its denominator away.
    fn solve_equation(&mut self, all: &[Literal]) -> Option<Vec<Literal>> {
        let mut choices = Vec::new();
        for (position, equation) in all.iter().enumerate() {
            let p = &equation.polynomial;
            let variables = (equation.sign == Sign::Zero).then(|| p.variables());
            for x in variables
                .into_iter()
                .flatten()
                .filter(|&x| degree_in(p, x) == 1)
            {
                let slope = factors::coefficient(p, x, 1);
                let degrees = all.iter().map(|it| degree_in(&it.polynomial, x));
                let growth = degrees.sum::<u32>() as usize * p.term_count();
                let is_reciprocal = matches!(self.atoms[x], Atom::Apply(Operation::Reciprocal, _));
                let kind = (slope.degree() > 0, slope.degree() > 0 && !is_reciprocal);
                choices.push(((kind, p.degree(), growth), position, x, slope));
            }
        }
        choices.compact_sort_by_key(|choice| choice.0);
        choices.into_iter().find_map(|(_, position, x, slope)| {
            let mut others = all.to_vec();
            let equation = others.remove(position).polynomial;
            let known = self.sign_of(&slope, &others);
            let known = known.filter(|it| it.sign.is_strict())?;
            let equation = if known.polynomial == slope {
                equation
            } else {
                -equation
            };
            let divide = |it: &Literal| pseudo_division(&it.polynomial, &equation, x, &known);
            let divisions: Vec<Division> = others.iter().map(divide).collect::<Option<_>>()?;
            let mut rest = vec![known.clone()];
            for (literal, division) in others.iter().zip(divisions) {
                rest.push(match division.quotient.is_zero() {
                    true => literal.clone(),
                    false => division.conclude(literal, &mut self.log),
                });
            }
            Some(rest)
        })
    }

    /// Replaces a literal by its remainder by an equation, if that is shorter.
    fn reduce_by_equation(&mut self, all: &[Literal]) -> Option<Vec<Literal>> {
        let size = |p: &Polynomial| (p.degree() > 0, p.term_count(), p.degree());
        for (i, equation) in all.iter().enumerate().filter(|it| it.1.sign == Sign::Zero) {
            let divisor = std::slice::from_ref(&equation.polynomial);
            for (j, literal) in all.iter().enumerate().filter(|it| it.0 != i) {
                let (mut quotients, rest) =
                    algebra::divide(&literal.polynomial, divisor, &self.clock);
                if size(&rest) < size(&literal.polynomial) {
                    let division = Division {
                        factors: Vec::new(),
                        equation: &equation.polynomial,
                        quotient: quotients.remove(0),
                        rest,
                    };
                    let mut simpler = all.to_vec();
                    simpler[j] = division.conclude(literal, &mut self.log);
                    return Some(simpler);
                }
            }
        }
        None
    }

    /// Divides a literal by a factor of known sign.
    fn cancel_factor(&mut self, all: &[Literal]) -> Option<Vec<Literal>> {
        for (position, literal) in all.iter().enumerate() {
            for factor in evident_factors(&literal.polynomial, all) {
                let known = self.sign_of(&factor, all);
                if let Some(results) = self.cancel(literal, factor, known) {
                    return Some([&all[..position], &results, &all[position + 1..]].concat());
                }
            }
        }
        None
    }

    /// What is `known` of a factor of a literal, and the sign of the other factor.
    fn cancel(
        &mut self,
        literal: &Literal,
        factor: Polynomial,
        known: Option<Literal>,
    ) -> Option<[Literal; 2]> {
        let p = &literal.polynomial;
        let known = match known {
            Some(known) if known.sign.is_strict() => known,
            _ if !literal.sign.is_strict() => return None,
            Some(weak) => Sign::Positive.of(weak.polynomial),
            None => Sign::Nonzero.of(factor),
        };
        let is_inequality = matches!(literal.sign, Sign::Positive | Sign::Nonnegative);
        let divisor = match is_inequality {
            true => identity::value(&known),
            false => known.polynomial.clone(),
        };
        let result = literal.sign.of(p.divided_by(&divisor)?);
        if literal.sign.is_strict() {
            let by = identity::value(literal).divided_by(&known.polynomial)?;
            let is_zero = Identity::default().product(&[literal]);
            is_zero
                .multiple(&known.polynomial, -by)
                .record(&mut self.log);
        }
        let (start, opposite) = (Identity::default(), result.negated());
        let identity = match (literal.sign, known.sign) {
            (Sign::Nonzero, _) => start
                .product(&[literal])
                .multiple(&result.polynomial, -(p * &divisor)),
            (Sign::Zero, Sign::Nonzero) => start.product(&[&known, &opposite]).multiple(p, -p),
            (Sign::Zero, _) => start
                .product(&[&known, &opposite])
                .multiple(p, -&result.polynomial),
            _ => start.product(&[literal]).product(&[&known, &opposite]),
        };
        identity.record(&mut self.log);
        Some([known, result])
    }
}

/// The variables, and the polynomials of the literals, that divide `p` and leave more than a number.
pub(super) fn evident_factors(p: &Polynomial, literals: &[Literal]) -> Vec<Polynomial> {
    if p.degree() < 2 {
        return Vec::new();
    }
    let content = factors::content(p);
    let mut all = Vec::from_iter(content.powers().map(|it| Polynomial::variable(it.0)));
    let others = literals.iter().map(|it| &it.polynomial);
    let others = others.filter(|it| it.term_count() > 1 && it.degree() < p.degree());
    all.extend(
        others
            .filter(|it| factors::quotient(p, it).is_some())
            .cloned(),
    );
    all
}

/// Removes `x` from `p` by an equation in which its coefficient is the polynomial of `slope`.
/// `None` if the remainder is too large to be of use.
fn pseudo_division<'a>(
    p: &Polynomial,
    equation: &'a Polynomial,
    x: usize,
    slope: &'a Literal,
) -> Option<Division<'a>> {
    let (mut quotient, mut rest, mut factors) = (Polynomial::zero(), p.clone(), Vec::new());
    while let Some(lower) = degree_in(&rest, x).checked_sub(1) {
        let lead = factors::coefficient(&rest, x, lower + 1);
        let Some(step) = factors::quotient(&lead, &slope.polynomial) else {
            let scale = identity::value(slope);
            (quotient, rest) = (&quotient * &scale, &rest * &scale);
            factors.push(slope);
            continue;
        };
        if step.term_count() * equation.term_count() > tuning::ELIMINATION_TERMS {
            return None;
        }
        let step = step.shifted(&Monomial::from_powers([(x, lower)]));
        rest -= &(&step * equation);
        quotient += &step;
    }
    let is_small = rest.degree() <= p.degree().max(tuning::ELIMINATION_DEGREE);
    is_small.then_some(Division {
        factors,
        equation,
        quotient,
        rest,
    })
}
