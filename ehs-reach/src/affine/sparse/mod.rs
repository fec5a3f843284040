//! Affine models too large for dense matrices, without jumps. The exponential is never formed: its
//! series is applied to a few vectors, each of which costs as much as the matrix has entries.
//!
//! `growth` bounds the exponential, which carries the errors of `series`. `sources` finds the few
//! vectors that give every side of a box, `tube` moves them, and `run` reports what they meet.
//! `witness` finds an unsafe run by the same means, for smaller models too.

mod growth;
mod run;
mod series;
mod sources;
mod tube;
mod witness;

use ehs_core::bounds::Bounds;
use ehs_core::{Interval, Model};

use super::form::AffineFlow;
use super::tuning;
use crate::tuning::TINY;
use growth::Growth;
pub(crate) use run::SparsePass;
use series::SparseMatrix;
pub(crate) use witness::furthest_run;

/// The entries of each row of a matrix.
type Rows = Vec<Vec<(usize, Interval)>>;

/// One mode, in coordinates that are divided by `weights`. The last is a constant.
pub(crate) struct SparseMode {
    flow: AffineFlow,
    weights: Vec<f64>,
    /// Whether each coordinate has a constant rate and no flow reads it. It is then left at 0 here.
    is_apart: Vec<bool>,
    rows: Rows,
    /// The columns of B.
    inputs: Rows,
    matrix: SparseMatrix,
    transpose: SparseMatrix,
    growth: Growth,
}

impl SparseMode {
    /// The modes of a model over coordinates, if it has no jump and every flow is affine.
    pub(crate) fn of_model(model: &Model, ranges: &Bounds, horizon: f64) -> Option<Vec<Self>> {
        let modes = model.jumps.is_empty().then_some(&model.modes)?.iter();
        // The weights are chosen for a time. For none at all, they would magnify rounding without bound.
        let time = if horizon > 0.0 {
            horizon.max(TINY)
        } else {
            1.0
        };
        let mode = |flow| Some(Self::new(AffineFlow::new(flow, ranges)?, time));
        modes.map(|it| mode(&it.flow)).collect()
    }

    fn new(flow: AffineFlow, horizon: f64) -> Self {
        let size = flow.rows.len();
        let mut is_apart = Vec::from_iter((0..size).map(|i| flow.constant_rate(i).is_some()));
        (flow.rows.iter().flat_map(|row| &row.states)).for_each(|it| is_apart[it.0] = false);
        let mut rows: Rows = Vec::new();
        for (row, &is_apart) in flow.rows.iter().zip(&is_apart) {
            let constant = (!is_apart && row.constant.magnitude() > 0.0).then_some(row.constant);
            let constant = constant.map(|it| (size, it));
            rows.push(row.states.iter().copied().chain(constant).collect());
        }
        rows.push(Vec::new());
        let (weights, rows, growth) = growth::best_scaling(&rows, horizon);
        let mut inputs = vec![Vec::new(); flow.varying.len()];
        for (i, row) in flow.rows.iter().enumerate() {
            for (input, factor) in &row.inputs {
                inputs[*input].push((i, factor / Interval::point(weights[i])));
            }
        }
        Self {
            matrix: SparseMatrix::new(&rows),
            transpose: SparseMatrix::new(&transposed(&rows)),
            flow,
            weights,
            is_apart,
            rows,
            inputs,
            growth,
        }
    }

    fn has_constant(&self) -> bool {
        let last = self.rows.len() - 1;
        self.rows.iter().any(|row| entry(row, last).is_some())
    }

    /// A box of the model's coordinates, in these.
    fn scaled(&self, sides: &[Interval]) -> Vec<Interval> {
        let constant = Interval::integer(self.has_constant().into());
        let side = |(i, side): (usize, &Interval)| match self.is_apart.get(i) {
            Some(true) => Interval::integer(0),
            _ => side / Interval::point(self.weights[i]),
        };
        sides
            .iter()
            .chain([&constant])
            .enumerate()
            .map(side)
            .collect()
    }

    /// Whether its errors stay small, and it is not too stiff for a series.
    pub(crate) fn is_easy(&self, horizon: f64) -> bool {
        self.growth.logarithm(horizon) <= tuning::EASY_GROWTH
            && self.matrix.norm * horizon <= tuning::EASY_STIFFNESS
    }
}

fn transposed(rows: &Rows) -> Rows {
    let mut columns = vec![Vec::new(); rows.len()];
    for (i, row) in rows.iter().enumerate() {
        row.iter()
            .for_each(|&(j, entry)| columns[j].push((i, entry)));
    }
    columns
}

/// The entry at a position of a row, if it has one.
fn entry(row: &[(usize, Interval)], position: usize) -> Option<Interval> {
    Some(row[row.binary_search_by_key(&position, |it| it.0).ok()?].1)
}
