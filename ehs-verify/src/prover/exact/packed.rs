//! Monomials in one machine number, so that thousands of products can be expanded in a millisecond.

use ehs_core::{CompactSort, Monomial, Polynomial, Work, rational};

use super::tuning;
use crate::algebra;

/// The exponents side by side, so that the product of monomials is their sum.
pub(super) type PackedMonomial = u128;
/// Monomials with their coefficients.
pub(super) type PackedPolynomial = Vec<(PackedMonomial, f64)>;

/// Where each variable's exponent is kept, and in what unit the variable is measured.
pub(super) struct Packing {
    variables: Vec<usize>,
    /// The logarithms of units that bring the terms of each polynomial to like sizes.
    units: Vec<f64>,
    bits: usize,
    /// The highest bit of each exponent, which only a borrow sets.
    guards: u128,
}

impl Packing {
    /// For these polynomials and their products up to `degree`, if the exponents fit.
    pub(super) fn new(polynomials: &[&Polynomial], degree: u32) -> Option<Self> {
        let variables = algebra::variables(polynomials.iter().copied());
        let bits = (u32::BITS - degree.leading_zeros()) as usize + 1;
        let fields = (variables.len() * bits <= 128).then_some(0..variables.len())?;
        let mut packing = Self {
            guards: fields.map(|i| 1 << (bits * (i + 1) - 1)).sum(),
            units: vec![0.0; variables.len()],
            variables,
            bits,
        };
        packing.balance(polynomials);
        Some(packing)
    }

    fn exponent(&self, monomial: PackedMonomial, field: usize) -> u32 {
        ((monomial >> (self.bits * field)) & ((1 << self.bits) - 1)) as u32
    }

    fn terms(&self, polynomial: &Polynomial) -> PackedPolynomial {
        let field = |variable| self.variables.partition_point(|&it| it < variable);
        let power = |(i, n): (usize, u32)| u128::from(n) << (self.bits * field(i));
        let term = |(m, c): (&Monomial, _)| (m.powers().map(power).sum(), rational::to_f64(c));
        Work::Entry.charge(polynomial.term_count());
        polynomial.terms().map(term).collect()
    }

    /// Least squares on the logarithms of the coefficients, one unit at a time.
    fn balance(&mut self, polynomials: &[&Polynomial]) {
        let mut all = Vec::from_iter(polynomials.iter().map(|p| self.terms(p)));
        all.retain(|p| p.len() > 1);
        let terms = all.iter_mut().flatten();
        terms.for_each(|term| term.1 = term.1.abs().ln());
        for field in (0..tuning::BALANCING_ROUNDS).flat_map(|_| 0..self.variables.len()) {
            let (mut slope, mut curvature) = (0.0, 0.0);
            for p in &all {
                let exponents = p.iter().map(|term| f64::from(self.exponent(term.0, field)));
                let mean = exponents.clone().sum::<f64>() / p.len() as f64;
                for (exponent, term) in exponents.zip(p) {
                    slope += (exponent - mean) * term.1;
                    curvature += (exponent - mean) * (exponent - mean);
                }
                Work::Factor.charge(2 * p.len());
            }
            let change = if curvature > 0.0 {
                -slope / curvature
            } else {
                0.0
            };
            for term in all.iter_mut().flatten() {
                term.1 += change * f64::from(self.exponent(term.0, field));
            }
            self.units[field] += change;
        }
    }

    /// A positive multiple of the polynomial in those units, whose largest coefficient has size 1.
    pub(super) fn pack(&self, polynomial: &Polynomial) -> PackedPolynomial {
        let mut terms = self.terms(polynomial);
        for (monomial, coefficient) in &mut terms {
            let units = self.units.iter().enumerate();
            let powers = units.map(|(i, unit)| unit * f64::from(self.exponent(*monomial, i)));
            *coefficient *= powers.sum::<f64>().exp();
        }
        let largest = terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
        terms.iter_mut().for_each(|term| term.1 /= largest);
        terms
    }

    pub(super) fn unpack(&self, monomial: PackedMonomial) -> Monomial {
        let fields = self.variables.iter().enumerate();
        Monomial::from_powers(fields.map(|(i, &it)| (it, self.exponent(monomial, i))))
    }

    pub(super) fn degree(&self, monomial: PackedMonomial) -> u32 {
        let fields = 0..self.variables.len();
        fields.map(|i| self.exponent(monomial, i)).sum()
    }

    pub(super) fn quotient(
        &self,
        of: PackedMonomial,
        by: PackedMonomial,
    ) -> Option<PackedMonomial> {
        of.checked_sub(by).filter(|rest| rest & self.guards == 0)
    }

    /// The bits of the first exponent that is not zero.
    pub(super) fn first_field(&self, monomial: PackedMonomial) -> u128 {
        let field = monomial.trailing_zeros() as usize / self.bits;
        ((1 << self.bits) - 1) << (field * self.bits)
    }
}

pub(super) fn times(left: &PackedPolynomial, right: &PackedPolynomial) -> PackedPolynomial {
    Work::Factor.charge(20 + 8 * left.len() * right.len());
    let mut product = Vec::with_capacity(left.len() * right.len());
    for (m, a) in left {
        product.extend(right.iter().map(|(n, b)| (m + n, a * b)));
    }
    product.compact_sort_by_key(|term| term.0);
    product.dedup_by(|later, earlier| {
        earlier.1 += if later.0 == earlier.0 { later.1 } else { 0.0 };
        later.0 == earlier.0
    });
    product
}
