//! The arithmetic of Taylor models. Rounding errors and dropped terms go into the remainder.

use ehs_core::{Interval, Work};

use super::basis::Basis;
use crate::rounding::{add_scaled, norm, sum_error, upper};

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

    /// Whether both have the same basis and coefficients.
    pub(crate) fn has_terms_of(&self, other: &Self) -> bool {
        std::ptr::eq(self.basis, other.basis) && self.coefficients == other.coefficients
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.coefficients.is_empty() && self.remainder == 0.0
    }

    /// How much `variable` matters, where a term counts `weight` times more for each degree.
    pub(crate) fn dependence(&self, variable: usize, weight: f64) -> f64 {
        let mut sums = [0.0; DEGREES];
        for it in &self.basis.occurrences[variable] {
            let size = self.coefficient(it.position as usize).abs();
            sums[usize::from(it.degree)] += size * f64::from(it.exponent);
        }
        let degrees = sums[1..=self.basis.degree].iter();
        degrees.rev().fold(0.0, |sum, next| sum * weight + next)
    }

    /// About the size of the terms of the basis's degree, were `variable` multiplied by `scale`.
    pub(crate) fn highest_terms(&self, variable: usize, scale: f64) -> f64 {
        let all = self.norms_by_degree()[self.basis.degree];
        if scale == 1.0 {
            return all;
        }
        let highest = self.basis.occurrences[variable].iter();
        let highest = highest.filter(|it| usize::from(it.degree) == self.basis.degree);
        highest.fold(all, |sum, it| {
            let kept = (0..it.exponent).fold(1.0, |power, _| power * scale);
            sum - self.coefficient(it.position as usize).abs() * (1.0 - kept)
        })
    }

    /// The same with the terms above `degree` in the remainder.
    pub(crate) fn truncated(&self, degree: usize) -> Self {
        let end = self.basis.ends[degree.min(self.basis.degree)];
        let (kept, dropped) = self.coefficients.split_at(end.min(self.coefficients.len()));
        let lost = self.remainder + norm(dropped);
        Self {
            basis: self.basis,
            coefficients: kept.to_vec(),
            remainder: if lost == 0.0 { 0.0 } else { upper(lost) },
        }
    }

    /// Adds `scale * other`.
    pub(crate) fn add_multiple(&mut self, scale: Interval, other: &Self) {
        if other.is_zero() || scale.magnitude() == 0.0 {
            return;
        }
        charge(3 * other.coefficients.len());
        let (factor, size) = (scale.mid(), norm(&other.coefficients));
        self.lengthen(other.coefficients.len());
        add_scaled(&mut self.coefficients, factor, &other.coefficients);
        let touched = norm(&self.coefficients[..other.coefficients.len()]);
        let rounding = sum_error(0, touched + factor.abs() * size);
        self.remainder = upper(
            self.remainder + scale.magnitude() * other.remainder + slack(scale) * size + rounding,
        );
    }

    /// Adds `a * b`.
    pub(crate) fn add_product(&mut self, a: &Self, b: &Self) {
        self.add_product_up_to(a, b, self.basis.degree);
    }

    /// Adds `a * b`, with its terms above the degree `most` in the remainder.
    pub(crate) fn add_product_up_to(&mut self, a: &Self, b: &Self, most: usize) {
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
        let most = (a.degree() + b.degree()).min(most).min(basis.degree);
        self.lengthen(basis.ends[most]);
        let (mut products, mut start) = (self.coefficients.len() + b.coefficients.len(), 0);
        let sums = &mut self.coefficients[..];
        for degree in 0..=most.min(a.degree()) {
            let end = basis.ends[degree].min(a.coefficients.len());
            let rights = &b.coefficients[..basis.ends[most - degree].min(b.coefficients.len())];
            for (&left, positions) in a.coefficients[start..end]
                .iter()
                .zip(&basis.products[start..])
            {
                if left != 0.0 {
                    products += rights.len();
                    for (right, &position) in rights.iter().zip(positions) {
                        sums[position as usize] += left * right;
                    }
                }
            }
            start = end;
        }
        charge(products);
        let (of_a, of_b) = (a.norms_by_degree(), b.norms_by_degree());
        // `tail` is the part of b that a's terms of this degree are not multiplied by.
        let (mut dropped, mut tail) = (0.0, norm(&of_b[most + 1..]));
        for (degree, part) in of_a[..=basis.degree].iter().enumerate() {
            dropped += part * tail;
            tail += most.checked_sub(degree).map_or(0.0, |it| of_b[it]);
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

    /// The same in a basis with at least as many variables, of any degree.
    pub(crate) fn lifted(&self, basis: &'static Basis) -> Self {
        if basis.variables == self.basis.variables {
            // The monomials of a lower degree come first, in the same order.
            let kept = self.truncated(basis.degree);
            return Self { basis, ..kept };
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
