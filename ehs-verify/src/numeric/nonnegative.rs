//! Least squares with weights that are not negative (Lawson and Hanson, *Solving Least Squares
//! Problems*, 1974, chapter 23), for columns that may be added between the steps.
//!
//! It decides whether a vector is in a cone, as a linear program would. But each step lowers the
//! residual however degenerate the cone is, and the steps are about as few as the columns that are used.

use ehs_core::Work;

use crate::tuning::{LEAST_DISTANCE, LEAST_SLOPE, ZERO_RESIDUAL};

/// The rows and values of the entries that are not zero.
pub(crate) type SparseColumn = Vec<(usize, f64)>;

/// What a step found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    /// The residual fell.
    Nearer,
    /// The target is a combination of the used columns.
    Reached,
    /// No column lowers the residual.
    Stalled,
}

/// The nearest point to the first unit vector in the cone of some columns.
pub(crate) struct ConeProjection {
    /// Each has length 1.
    columns: Vec<SparseColumn>,
    /// Whether each column is used, or was refused since the residual last fell.
    is_closed: Vec<bool>,
    /// The columns with a positive weight. They are linearly independent.
    used: Vec<usize>,
    weights: Vec<f64>,
    /// The Cholesky factor of their Gram matrix, by rows.
    factor: Vec<Vec<f64>>,
    residual: Vec<f64>,
    entries: usize,
}

fn dot(column: &SparseColumn, dense: &[f64]) -> f64 {
    column.iter().map(|&(row, value)| value * dense[row]).sum()
}

impl ConeProjection {
    pub(crate) fn new() -> Self {
        Self {
            columns: Vec::new(),
            is_closed: Vec::new(),
            used: Vec::new(),
            weights: Vec::new(),
            factor: Vec::new(),
            residual: vec![1.0],
            entries: 0,
        }
    }

    pub(crate) fn add(&mut self, mut column: SparseColumn) {
        let length = column.iter().map(|it| it.1 * it.1).sum::<f64>().sqrt();
        column.iter_mut().for_each(|it| it.1 /= length);
        let rows = column.iter().map(|it| it.0 + 1);
        let rows = rows.fold(self.residual.len(), usize::max);
        self.residual.resize(rows, 0.0);
        self.entries += column.len();
        self.columns.push(column);
        self.is_closed.push(false);
    }

    /// The positions of the columns with a positive weight.
    pub(crate) fn used(&self) -> &[usize] {
        &self.used
    }

    /// The target minus the nearest point so far, by rows.
    pub(crate) fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// Takes in the column along which the residual falls fastest.
    pub(crate) fn step(&mut self) -> Progress {
        Work::Float.charge(3 * self.entries + 4 * self.used.len().pow(2) + 400);
        let length = self.residual.iter().map(|it| it * it).sum::<f64>().sqrt();
        if length < ZERO_RESIDUAL {
            return Progress::Reached;
        }
        let (mut best, mut steepest) = (None, LEAST_SLOPE * length);
        for (index, column) in self.columns.iter().enumerate() {
            let slope = dot(column, &self.residual);
            if slope > steepest && !self.is_closed[index] {
                (best, steepest) = (Some(index), slope);
            }
        }
        let Some(best) = best else {
            return Progress::Stalled;
        };
        self.is_closed[best] = true;
        if self.take(best) {
            self.settle(best);
        }
        Progress::Nearer
    }

    /// Extends the factor by a column, unless that depends on the used ones.
    fn take(&mut self, index: usize) -> bool {
        let mut dense = vec![0.0; self.residual.len()];
        for &(row, value) in &self.columns[index] {
            dense[row] = value;
        }
        let mut row = self.solve_lower(|column| dot(column, &dense));
        let pivot = 1.0 - row.iter().map(|it| it * it).sum::<f64>();
        if pivot > LEAST_DISTANCE {
            row.push(pivot.sqrt());
            self.factor.push(row);
            self.used.push(index);
            self.weights.push(0.0);
        }
        pivot > LEAST_DISTANCE
    }

    fn solve_lower(&self, right: impl Fn(&SparseColumn) -> f64) -> Vec<f64> {
        let mut solution = Vec::with_capacity(self.used.len() + 1);
        for (row, &index) in self.factor.iter().zip(&self.used) {
            let known: f64 = row.iter().zip(&solution).map(|(a, b)| a * b).sum();
            solution.push((right(&self.columns[index]) - known) / row[solution.len()]);
        }
        solution
    }

    /// Moves towards the least-squares weights, and drops each column whose weight reaches zero.
    fn settle(&mut self, newest: usize) {
        loop {
            // Solving for the change, from the true residual, keeps rounding errors from adding up.
            let mut change = self.solve_lower(|column| dot(column, &self.residual));
            for (i, row) in self.factor.iter().enumerate().rev() {
                change[i] /= row[i];
                let (before, rest) = change.split_at_mut(i);
                let earlier = before.iter_mut().zip(row);
                earlier.for_each(|(it, entry)| *it -= entry * rest[0]);
            }
            let falling = (0..change.len()).filter(|&i| self.weights[i] + change[i] <= 0.0);
            let shares = falling.map(|i| (i, self.weights[i] / (f64::MIN_POSITIVE - change[i])));
            let blocking = shares.min_by(|a, b| a.1.total_cmp(&b.1));
            let share = blocking.map_or(1.0, |it| it.1);
            for (i, &index) in self.used.iter().enumerate() {
                self.weights[i] += share * change[i];
                for &(row, value) in &self.columns[index] {
                    self.residual[row] -= share * change[i] * value;
                }
            }
            let Some((position, _)) = blocking else {
                return;
            };
            self.is_closed[self.used[position]] = self.used[position] == newest;
            self.drop(position);
        }
    }

    /// Removes a used column, and makes the factor triangular again by Givens rotations.
    fn drop(&mut self, position: usize) {
        Work::Float.charge(6 * self.used.len().pow(2));
        self.used.remove(position);
        self.weights.remove(position);
        self.factor.remove(position);
        for i in position..self.factor.len() {
            let (a, b) = (self.factor[i][i], self.factor[i][i + 1]);
            let length = (a * a + b * b).sqrt();
            let (cos, sin) = (a / length, b / length);
            for row in &mut self.factor[i..] {
                (row[i], row[i + 1]) = (
                    cos * row[i] + sin * row[i + 1],
                    cos * row[i + 1] - sin * row[i],
                );
            }
            self.factor[i].pop();
        }
    }
}
