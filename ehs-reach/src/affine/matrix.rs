//! Dense matrices with error bounds, as a middle and a radius: Rump, "Fast and parallel interval
//! arithmetic" (1999). The bounds hold for any order of the sums, so a fast product can be used.

use ehs_core::{Interval, Work};
use nalgebra::DMatrix;

use super::tuning;
use crate::rounding::{sum_error, upper};

pub(super) type Matrix = DMatrix<f64>;

/// The matrices that are nowhere further from `middle` than `radius`.
#[derive(Clone)]
pub(super) struct IntervalMatrix {
    pub(super) middle: Matrix,
    pub(super) radius: Matrix,
}

impl IntervalMatrix {
    /// Those entries that are not given are 0.
    pub(super) fn new(
        (rows, columns): (usize, usize),
        entries: impl IntoIterator<Item = (usize, usize, Interval)>,
    ) -> Self {
        let (mut middle, mut radius) = (Matrix::zeros(rows, columns), Matrix::zeros(rows, columns));
        for (i, j, entry) in entries {
            (middle[(i, j)], radius[(i, j)]) = (entry.mid(), entry.radius());
        }
        Self { middle, radius }
    }

    /// Bounds the magnitude of each entry.
    pub(super) fn magnitude(&self) -> Matrix {
        combined(&self.middle, &self.radius, |a, b| upper(a.abs() + b))
    }

    /// A matrix D such that the computed product of the middle with a vector v is within D|v| of
    /// the exact product of any of these matrices with it.
    pub(super) fn slack(&self) -> Matrix {
        let count = self.middle.ncols();
        combined(&self.middle, &self.radius, |middle, radius| {
            upper(radius + sum_error(count, middle.abs()))
        })
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let own = product(&self.slack(), &other.middle.abs());
        let inherited = product(&self.magnitude(), &other.radius);
        let mut middle = product(&self.middle, &other.middle);
        flush(&mut middle);
        Self {
            middle,
            radius: combined(&own, &inherited, |a, b| upper(a + b)),
        }
    }

    pub(super) fn scaled(&self, factor: Interval) -> Self {
        let (scale, size) = (factor.mid(), factor.magnitude());
        let slack = factor.radius() + sum_error(0, size);
        Self {
            middle: &self.middle * scale,
            radius: combined(&self.middle, &self.radius, |middle, radius| {
                upper(radius * size + middle.abs() * slack)
            }),
        }
    }
}

/// A matrix that is to be applied to many vectors.
pub(super) struct Multiplier {
    pub(super) middle: Matrix,
    /// See [`IntervalMatrix::slack`].
    pub(super) slack: Matrix,
}

impl From<IntervalMatrix> for Multiplier {
    fn from(matrix: IntervalMatrix) -> Self {
        Self {
            slack: matrix.slack(),
            middle: matrix.middle,
        }
    }
}

pub(super) fn product(a: &Matrix, b: &Matrix) -> Matrix {
    Work::SetOperation.charge(8);
    Work::MatrixProduct.charge(a.len() * b.ncols());
    Work::Float.charge(2 * (a.len() + b.len()));
    a * b
}

/// An upper bound of the product of two matrices without negative entries.
pub(super) fn upper_product(a: &Matrix, b: &Matrix) -> Matrix {
    let mut result = product(a, b);
    (result.as_mut_slice().iter_mut()).for_each(|it| *it = upper(*it));
    result
}

/// An upper bound of the product of a matrix and a vector without negative entries.
pub(super) fn upper_image(matrix: &Matrix, vector: &[f64]) -> Vec<f64> {
    Work::SetOperation.charge(1);
    Work::Float.charge(matrix.len());
    let mut image = vec![0.0; matrix.nrows()];
    for (column, factor) in columns(matrix).zip(vector) {
        for (sum, entry) in image.iter_mut().zip(column) {
            *sum += entry * factor;
        }
    }
    image.iter_mut().for_each(|it| *it = upper(*it));
    image
}

pub(super) fn columns(matrix: &Matrix) -> std::slice::ChunksExact<'_, f64> {
    matrix.as_slice().chunks_exact(matrix.nrows().max(1))
}

/// The same operation on each pair of entries.
pub(super) fn combined(a: &Matrix, b: &Matrix, operation: impl Fn(f64, f64) -> f64) -> Matrix {
    Work::Float.charge(2 * a.len());
    let pairs = a.as_slice().iter().zip(b.as_slice());
    let entries = pairs.map(|(&a, &b)| operation(a, b)).collect();
    Matrix::from_vec(a.nrows(), a.ncols(), entries)
}

/// Sets the entries that are about to become subnormal to 0.
pub(super) fn flush(matrix: &mut Matrix) {
    for entry in matrix.as_mut_slice() {
        *entry = flushed(*entry);
    }
}

#[inline]
pub(super) fn flushed(number: f64) -> f64 {
    match number.abs() < tuning::NEGLIGIBLE {
        true => 0.0,
        false => number,
    }
}
