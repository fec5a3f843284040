//! Facial reduction: where every solution is singular, the squares come from a smaller space.
//!
//! An interior-point method ends near a solution of the greatest rank, so the ranges of its matrices
//! are those spaces. They are usually spanned by monomials, or have small rational coefficients.

use ehs_core::{Polynomial, Rational};
use nalgebra::{DMatrix, SymmetricEigen};

use super::{Block, Identity, Program, Values, symmetric};
use crate::algebra::{combination, decimal};

/// No eigenvalue above this share of its identity's largest is taken for zero.
const LARGEST_ZERO: f64 = 1e-4;

impl Program {
    /// Drops the basis elements that the solver found to be unusable.
    pub(super) fn drop_zero_rows(&mut self, values: &mut Values<f64>) {
        let blocks = self
            .identities
            .iter_mut()
            .flat_map(|identity| &mut identity.blocks);
        for (block, gram) in blocks.zip(values.grams.iter_mut().flatten()) {
            let kept: Vec<usize> = (0..gram.len()).filter(|&i| gram[i][i] != 0.0).collect();
            block.basis = kept.iter().map(|&i| block.basis[i].clone()).collect();
            let row = |(position, &i): (usize, &usize)| {
                kept[..=position].iter().map(|&j| gram[i][j]).collect()
            };
            *gram = kept.iter().enumerate().map(row).collect();
        }
    }

    /// Cuts the bases down to the ranges of the matrices. False if that changes nothing.
    pub(super) fn restrict_to_face(&mut self, values: &Values<f64>) -> bool {
        let matrices: Vec<Vec<_>> = values
            .grams
            .iter()
            .map(|grams| grams.iter().map(|g| symmetric(g)).collect())
            .collect();
        let thresholds: Vec<f64> = matrices
            .iter()
            .map(|blocks| zero_threshold(blocks))
            .collect();
        let size = |identities: &[Identity]| {
            identities
                .iter()
                .flat_map(|i| &i.blocks)
                .map(|b| b.basis.len())
                .sum::<usize>()
        };
        let before = size(&self.identities);
        [drop_small_diagonal, restrict_to_range]
            .into_iter()
            .any(|restrict| {
                for ((identity, blocks), &threshold) in
                    self.identities.iter_mut().zip(&matrices).zip(&thresholds)
                {
                    identity
                        .blocks
                        .iter_mut()
                        .zip(blocks)
                        .for_each(|(block, matrix)| restrict(block, matrix, threshold));
                }
                size(&self.identities) < before
            })
    }
}

/// The middle of the widest gap among the small eigenvalues of one identity.
fn zero_threshold(matrices: &[DMatrix<f64>]) -> f64 {
    let spectra = matrices
        .iter()
        .filter(|matrix| !matrix.is_empty())
        .map(DMatrix::symmetric_eigenvalues);
    let mut all: Vec<f64> = spectra
        .flat_map(|spectrum| spectrum.data.as_vec().clone())
        .collect();
    // An identity whose matrices all vanish is measured against the 1 in the program's constants.
    let largest = all.iter().copied().fold(1e-2, f64::max);
    all.iter_mut()
        .for_each(|value| *value = value.max(1e-10 * largest));
    all.push(largest);
    all.sort_by(f64::total_cmp);
    let gaps = all
        .windows(2)
        .filter(|pair| pair[0] < LARGEST_ZERO * largest && all[0] < 1e-6 * largest);
    let widest = gaps.max_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
    widest.map_or(f64::NEG_INFINITY, |pair| (pair[0] * pair[1]).sqrt())
}

fn drop_small_diagonal(block: &mut Block, matrix: &DMatrix<f64>, threshold: f64) {
    let mut diagonal = (0..matrix.nrows()).map(|i| matrix[(i, i)]);
    block
        .basis
        .retain(|_| diagonal.next().is_some_and(|entry| entry > threshold));
}

fn restrict_to_range(block: &mut Block, matrix: &DMatrix<f64>, threshold: f64) {
    if matrix.is_empty() {
        return;
    }
    let eigen = SymmetricEigen::new(matrix.clone());
    let kept: Vec<usize> = (0..matrix.nrows())
        .filter(|&i| eigen.eigenvalues[i] > threshold)
        .collect();
    if kept.len() == matrix.nrows() {
        return;
    }
    let exact = |value: &f64| {
        let tries = [(2e-3, 8), (1e-4, 60), (1e-6, 1000)];
        tries
            .into_iter()
            .find_map(|(tolerance, limit)| decimal::fraction(*value, tolerance, limit))
    };
    let range = reduced_columns(eigen.eigenvectors.select_columns(&kept));
    let element = |column: usize| -> Option<Polynomial> {
        let weights: Vec<Rational> = range
            .column(column)
            .iter()
            .map(exact)
            .collect::<Option<_>>()?;
        Some(combination(block.basis.iter().zip(&weights)))
    };
    if let Some(basis) = (0..kept.len()).map(element).collect() {
        block.basis = basis;
    }
}

/// Columns with the same span, each with a 1 in a row where the others have 0.
fn reduced_columns(mut matrix: DMatrix<f64>) -> DMatrix<f64> {
    for column in 0..matrix.ncols() {
        let (row, offset) = matrix.columns_range(column..).iamax_full();
        matrix.swap_columns(column, column + offset);
        let pivot = matrix.column(column) / matrix[(row, column)];
        for other in 0..matrix.ncols() {
            let scale = matrix[(row, other)];
            matrix.column_mut(other).axpy(-scale, &pivot, 1.0);
        }
        matrix.set_column(column, &pivot);
    }
    matrix
}
