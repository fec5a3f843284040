//! The arithmetic of Taylor models. Rounding errors and dropped terms go into the remainder.

use ehs_core::{Interval, Work};

use super::basis::Basis;
use crate::rounding::{norm, sum_error, upper};

/// The highest degree of any basis, plus one.
pub(super) const DEGREES: usize = 11;

/// Stands for every function that is nowhere further from the polynomial than the remainder.
#[derive(Clone)]
pub(crate) struct TaylorModel {
    pub(crate) basis: &'static Basis,
    /// In the order of the basis. Those that are missing at the end are 0.
    pub(super) coefficients: Vec<f64>,
    pub(crate) remainder: f64,
}

impl TaylorModel {
    pub(crate) fn constant(basis: &'static Basis, value: Interval) -> Self {
        let middle = value.mid();
        Self {
            basis,
            coefficients: if middle == 0.0 {
                Vec::new()
            } else {
                vec![middle]
            },
            remainder: slack(value),
        }
    }

    pub(crate) fn number(basis: &'static Basis, value: f64) -> Self {
        Self::constant(basis, Interval::point(value))
    }

    /// Runs over all of `range` as `variable` runs from -1 to 1.
    pub(crate) fn spanning(basis: &'static Basis, variable: usize, range: Interval) -> Self {
        let mut coefficients = vec![0.0; basis.ends[1]];
        coefficients[0] = range.mid();
        coefficients[basis.linear(variable)] = range.radius();
        Self {
            basis,
            coefficients,
            remainder: 0.0,
        }
    }

    /// A polynomial, by its [`coefficients`](Self::coefficients).
    pub(crate) fn of_coefficients(basis: &'static Basis, mut coefficients: Vec<f64>) -> Self {
        let last = coefficients.iter().rposition(|&it| it != 0.0);
        coefficients.truncate(last.map_or(0, |last| last + 1));
        Self {
            basis,
            coefficients,
            remainder: 0.0,
        }
    }

    /// In the order of the basis. Those that are missing at the end are 0.
    pub(crate) fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The polynomial's value where all variables are 0.
    pub(crate) fn centre(&self) -> f64 {
        self.coefficient(0)
    }

    /// The coefficient of `variable` alone.
    pub(crate) fn slope(&self, variable: usize) -> f64 {
        self.coefficient(self.basis.linear(variable))
    }

    pub(super) fn coefficient(&self, position: usize) -> f64 {
        self.coefficients.get(position).copied().unwrap_or(0.0)
    }

    /// The polynomial alone.
    pub(crate) fn polynomial(self) -> Self {
        Self {
            remainder: 0.0,
            ..self
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.coefficients.is_empty() && self.remainder == 0.0
    }

    /// How much `variable` matters, where a term counts `weight` times more for each degree.
    pub(crate) fn dependence(&self, variable: usize, weight: f64) -> f64 {
        let part = |chain: &Vec<usize>| {
            let position = chain[chain.len() - 1];
            let degree = self.basis.monomials[position].degree() as i32;
            self.coefficient(position).abs() * (chain.len() - 1) as f64 * weight.powi(degree - 1)
        };
        self.basis.chains[variable].iter().map(part).sum()
    }

    /// Adds `scale * other`.
    pub(crate) fn add_multiple(&mut self, scale: Interval, other: &Self) {
        if other.is_zero() || scale.magnitude() == 0.0 {
            return;
        }
        charge(3 * other.coefficients.len());
        let (factor, size) = (scale.mid(), norm(&other.coefficients));
        self.lengthen(other.coefficients.len());
        let mut touched = 0.0;
        for (sum, term) in self.coefficients.iter_mut().zip(&other.coefficients) {
            *sum += factor * term;
            touched += sum.abs();
        }
        let rounding = sum_error(0, touched + factor.abs() * size);
        self.remainder = upper(
            self.remainder + scale.magnitude() * other.remainder + slack(scale) * size + rounding,
        );
    }

    /// Adds `a * b`.
    pub(crate) fn add_product(&mut self, a: &Self, b: &Self) {
        let (a, b) = if a.coefficients.len() <= b.coefficients.len() {
            (a, b)
        } else {
            (b, a)
        };
        if a.is_zero() || b.is_zero() {
            return;
        }
        let basis = self.basis;
        let before = norm(&self.coefficients);
        let degree = (a.degree() + b.degree()).min(basis.degree);
        self.lengthen(basis.ends[degree]);
        let mut products = self.coefficients.len() + 2 * b.coefficients.len();
        for (left, positions) in a.coefficients.iter().zip(&basis.products) {
            if *left != 0.0 {
                products += positions.len().min(b.coefficients.len());
                for (right, &position) in b.coefficients.iter().zip(positions) {
                    self.coefficients[position as usize] += left * right;
                }
            }
        }
        charge(products);
        let (of_a, of_b) = (a.norms_by_degree(), b.norms_by_degree());
        let (mut dropped, mut tail) = (0.0, 0.0);
        for degree in 1..=basis.degree {
            tail += of_b[basis.degree + 1 - degree];
            dropped += of_a[degree] * tail;
        }
        let (size_a, size_b) = (norm(&of_a), norm(&of_b));
        let inherited = size_a * b.remainder + a.remainder * (size_b + b.remainder);
        let rounding = sum_error(a.coefficients.len(), before + size_a * size_b);
        self.remainder = upper(self.remainder + dropped + inherited + rounding);
    }

    /// `self * scale + offset`.
    pub(crate) fn affine(&self, scale: f64, offset: Interval) -> Self {
        let mut result = Self::constant(self.basis, offset);
        result.add_multiple(Interval::point(scale), self);
        result
    }

    /// `self + other * scale`.
    pub(crate) fn plus(&self, scale: f64, other: &Self) -> Self {
        let mut result = self.clone();
        result.add_multiple(Interval::point(scale), other);
        result
    }

    /// `self * factor + offset`.
    pub(crate) fn times_plus(&self, factor: &Self, mut offset: Self) -> Self {
        offset.add_product(self, factor);
        offset
    }

    /// The same in a basis with at least as many variables.
    pub(crate) fn lifted(&self, basis: &'static Basis) -> Self {
        if basis.variables == self.basis.variables {
            return self.clone();
        }
        let mut lifted = Self::number(basis, 0.0);
        let mut dropped = self.remainder;
        for (monomial, &coefficient) in self.basis.monomials.iter().zip(&self.coefficients) {
            match basis.positions.get(monomial) {
                Some(&position) => {
                    lifted.lengthen(position + 1);
                    lifted.coefficients[position] = coefficient;
                }
                None => dropped += coefficient.abs(),
            }
        }
        lifted.remainder = if dropped == 0.0 { 0.0 } else { upper(dropped) };
        lifted
    }

    pub(super) fn lengthen(&mut self, length: usize) {
        if self.coefficients.len() < length {
            self.coefficients.resize(length, 0.0);
        }
    }

    pub(super) fn degree(&self) -> usize {
        let length = self.coefficients.len();
        self.basis.ends.partition_point(|&end| end < length)
    }

    fn norms_by_degree(&self) -> [f64; DEGREES] {
        let (mut norms, mut start) = ([0.0; DEGREES], 0);
        for (total, &end) in norms.iter_mut().zip(&self.basis.ends) {
            let end = end.min(self.coefficients.len());
            *total = norm(&self.coefficients[start..end]);
            start = end;
        }
        norms
    }
}

/// Counts one operation on a set, with so many products of floats.
pub(crate) fn charge(products: usize) {
    Work::SetOperation.charge(1);
    Work::Float.charge(products);
}

/// How far a number in `range` is from its middle, at most.
fn slack(range: Interval) -> f64 {
    if range.is_point() {
        0.0
    } else {
        range.radius()
    }
}
