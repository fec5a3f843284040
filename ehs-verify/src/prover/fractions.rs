//! Substitution and division in which a term in the parameters may be a denominator. The results only
//! steer the search: they are right where no such denominator is zero.

use ehs_check::{Atom, Operation, limits};
use ehs_core::Polynomial;

use super::state::Prover;
use crate::algebra::{self, factors, parametric};
use crate::tuning;

impl Prover<'_> {
    /// The polynomial with each reciprocal cancelled against its argument.
    pub(crate) fn cancelled(&self, p: &Polynomial) -> Polynomial {
        let law = |atom| match &self.atoms[atom] {
            Atom::Apply(Operation::Reciprocal, argument) => {
                Some(argument * &Polynomial::variable(atom) - Polynomial::one())
            }
            _ => None,
        };
        self.remainder(
            p,
            &Vec::from_iter(p.variables().into_iter().filter_map(law)),
        )
    }

    /// `above / below`, unless that is too large.
    pub(crate) fn fraction(
        &mut self,
        above: &Polynomial,
        below: &Polynomial,
    ) -> Option<Polynomial> {
        if let Some(exact) = factors::quotient(above, below) {
            return Some(exact);
        }
        let rest = factors::without_content(below);
        let mut product = above * &self.atoms.apply(Operation::Reciprocal, rest).ok()?;
        for (atom, power) in factors::content(below).powers() {
            let inverse = match &self.atoms[atom] {
                Atom::Apply(Operation::Reciprocal, argument) => argument.clone(),
                _ => (self
                    .atoms
                    .apply(Operation::Reciprocal, Polynomial::variable(atom)))
                .ok()?,
            };
            product = product * inverse.pow(power);
        }
        Some(self.cancelled(&product))
    }

    /// The quotient and the remainder as polynomials in the atoms that vary.
    pub(crate) fn divide_in_variables(
        &mut self,
        dividend: &Polynomial,
        divisor: &Polynomial,
    ) -> Option<[Polynomial; 2]> {
        let (monomial, lead) = parametric::leading(divisor, &|i| !self.is_constant(i))?;
        let tail = divisor - &lead.shifted(&monomial);
        let (mut quotient, mut rest) = (Polynomial::zero(), dividend.clone());
        while rest.term_count() <= tuning::PARAMETRIC_TERMS && !self.clock.is_over() {
            let mut terms = parametric::coefficients(&rest, &|i| !self.is_constant(i)).into_iter();
            let Some((term, coefficient)) = terms.rfind(|it| it.0.divided_by(&monomial).is_some())
            else {
                return Some([quotient, rest]);
            };
            let step = self
                .fraction(&coefficient, &lead)?
                .shifted(&term.divided_by(&monomial)?);
            rest = self.cancelled(&(rest - coefficient.shifted(&term) - &step * &tail));
            quotient += &step;
        }
        None
    }

    /// The value of the symbol `x` at which `p` is zero, if `p` is linear in it with a constant slope.
    pub(crate) fn solve(&mut self, p: &Polynomial, x: usize) -> Option<Polynomial> {
        let [rest, slope] = [0, 1].map(|power| factors::coefficient(p, x, power));
        let is_linear = algebra::degree_in(p, x) == 1 && !self.atoms.within(&rest).contains(&x);
        (is_linear && !self.varies(&slope)).then(|| self.fraction(&-rest, &slope))?
    }

    /// The polynomial with `value` for the symbol `x`, in the arguments of functions too.
    pub(crate) fn replaced(
        &mut self,
        p: &Polynomial,
        x: usize,
        value: &Polynomial,
    ) -> Option<Polynomial> {
        let mut images = Vec::new();
        for atom in p.variables() {
            match self.atoms[atom].clone() {
                Atom::Apply(operation, argument) if self.atoms.within(&argument).contains(&x) => {
                    let argument = self.replaced(&argument, x, value)?;
                    images.push((atom, self.atoms.apply(operation, argument).ok()?));
                }
                _ => images.extend((atom == x).then(|| (atom, value.clone()))),
            }
        }
        if images.is_empty() {
            return Some(p.clone());
        }
        let (mut sum, deadline) = (Polynomial::zero(), self.atoms.deadline());
        let is_replaced = |atom| images.iter().any(|it| it.0 == atom);
        for (monomial, mut term) in parametric::coefficients(p, &is_replaced) {
            for (atom, image) in &images {
                let power = limits::power(image, monomial.exponent(*atom), deadline).ok()?;
                term = limits::times(&term, &power, deadline).ok()?;
            }
            sum += &term;
        }
        (sum.term_count() <= tuning::PARAMETRIC_TERMS).then(|| self.cancelled(&sum))
    }

    /// A cofactor `g` for which `rate - g p` may vanish with the equations, where plain division misses
    /// it: because a term in the parameters leads `p`, or because `rate` has denominators.
    pub(crate) fn rational_cofactor(
        &mut self,
        pair: [&Polynomial; 2],
        equations: &[Polynomial],
    ) -> Option<Polynomial> {
        let [mut rate, mut p] = pair.map(Polynomial::clone);
        for equation in equations.iter().filter(|it| it.degree() > 1) {
            let mut variables = equation.variables();
            variables.retain(|&x| !self.is_function(x));
            let solution = |x| Some((x, self.solve(equation, x)?));
            if let Some((x, value)) = variables.into_iter().find_map(solution) {
                (rate, p) = (
                    self.replaced(&rate, x, &value)?,
                    self.replaced(&p, x, &value)?,
                );
            }
        }
        let (rate, p) = (&rate, &p);
        let (mut numerator, mut reciprocals) = (rate.clone(), Polynomial::one());
        for atom in rate
            .variables()
            .into_iter()
            .filter(|&it| !self.is_constant(it))
        {
            if let Atom::Apply(Operation::Reciprocal, argument) = &self.atoms[atom] {
                let (power, deadline) = (algebra::degree_in(rate, atom), self.atoms.deadline());
                let factor = limits::power(argument, power, deadline).ok()?;
                numerator = self.cancelled(&limits::times(&numerator, &factor, deadline).ok()?);
                reciprocals = reciprocals * Polynomial::variable(atom).pow(power);
            }
        }
        let [quotient, rest] = self
            .varies(p)
            .then(|| self.divide_in_variables(&numerator, p))??;
        (rest.is_zero() || reciprocals.degree() == 0)
            .then(|| self.cancelled(&(quotient * reciprocals)))
    }
}
