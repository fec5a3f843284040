//! Order reduction of a zonotope, in two stages.
//!
//! A short generator is first written as a combination of two others, which grow by their shares, and
//! a residual. The generators that an input leaves lie along a curve, so two neighbours leave almost
//! none. The residuals are then enclosed in a box that is turned to fit them, as in Kopetzki, Schürmann
//! and Althoff, "Methods for order reduction of zonotopes" (2017). The turn is by QR, not by principal
//! components, as in Lohner, "Enclosing the solutions of ordinary initial and boundary value problems"
//! (1987).

use ehs_core::CompactSort;
use nalgebra::DMatrix;

use super::frame::frames;
use super::zonotope::Zonotope;
use crate::rounding::{add_scaled, norm, sum_error, upper};
use crate::taylor::charge;
use crate::tuning;

/// The generators as lengths and unit vectors, with each axis in its own unit. They only guide choices.
struct Directions {
    lengths: Vec<f64>,
    rows: Vec<Vec<f64>>,
}

impl Directions {
    fn new(zonotope: &Zonotope, units: &[f64]) -> Self {
        charge(6 * zonotope.count() * units.len());
        let scaled = |(row, unit): (&Vec<f64>, &f64)| Vec::from_iter(row.iter().map(|x| x / unit));
        let mut rows = Vec::from_iter(zonotope.rows.iter().zip(units).map(scaled));
        let length = |index: usize| {
            rows.iter()
                .map(|it| it[index] * it[index])
                .sum::<f64>()
                .sqrt()
        };
        let lengths = Vec::from_iter((0..zonotope.count()).map(length));
        for row in &mut rows {
            for (entry, length) in row.iter_mut().zip(&lengths) {
                *entry /= length.max(tuning::TINY);
            }
        }
        Self { lengths, rows }
    }

    /// The cosine of the angle between one generator and each.
    fn cosines(&self, index: usize) -> Vec<f64> {
        charge(self.lengths.len() * (4 + self.rows.len() / 2));
        let mut cosines = vec![0.0; self.lengths.len()];
        for row in self.rows.iter().filter(|row| row[index] != 0.0) {
            add_scaled(&mut cosines, row[index], row);
        }
        cosines
    }

    /// Multiples of up to two of the `others` whose sum is near one generator. They are chosen to add
    /// least to the sum of all lengths, which is proportional to the zonotope's mean width.
    fn combination(&self, index: usize, others: &[usize]) -> Vec<(usize, f64)> {
        let own = self.cosines(index);
        let nearest = others
            .iter()
            .max_by(|&&a, &&b| own[a].abs().total_cmp(&own[b].abs()));
        let Some(&first) = nearest else {
            return Vec::new();
        };
        let cost = |shares: f64, explained: f64| {
            shares + tuning::RESIDUAL_WEIGHT * (1.0 - explained).max(0.0).sqrt()
        };
        let mut least = cost(own[first].abs(), own[first] * own[first]);
        if least >= tuning::RESIDUAL_WEIGHT {
            return Vec::new();
        }
        let (mut best, between) = (vec![(first, own[first])], self.cosines(first));
        charge(8 * others.len());
        for &second in others {
            let determinant = 1.0 - between[second] * between[second];
            let b = (own[second] - between[second] * own[first]) / determinant;
            let a = own[first] - between[second] * b;
            if determinant > tuning::LEAST_AXIS && a.abs() + b.abs() < least {
                let cost = cost(a.abs() + b.abs(), a * own[first] + b * own[second]);
                if cost < least {
                    (least, best) = (cost, vec![(first, a), (second, b)]);
                }
            }
        }
        for (other, share) in &mut best {
            *share *= self.lengths[index] / self.lengths[*other];
        }
        best
    }
}

impl Zonotope {
    /// Encloses it in one with fewer generators, if it has more than `capacity`.
    pub(crate) fn reduce(&mut self, capacity: usize) {
        if self.count() <= capacity {
            return;
        }
        let radii = self.radii();
        if !radii.iter().all(|radius| radius.is_finite()) {
            return;
        }
        let units = Vec::from_iter(radii.iter().map(|it| it.max(tuning::LEAST_UNIT)));
        let kept = (capacity * 3 / 4).saturating_sub(units.len());
        let mut residuals = Vec::new();
        while self.count() > kept {
            self.remove_shortest(self.count() - kept, &units, &mut residuals);
        }
        self.add_box_around(
            &DMatrix::from_vec(units.len(), residuals.len() / units.len(), residuals),
            &units,
        );
    }

    /// Removes at least one generator and at most `count`, and appends what the others do not take
    /// over of each to `residuals`. One that has grown stays, which thins a curve out evenly.
    fn remove_shortest(&mut self, mut count: usize, units: &[f64], residuals: &mut Vec<f64>) {
        let directions = Directions::new(self, units);
        let lengths = &directions.lengths;
        let mut order = Vec::from_iter(0..lengths.len());
        order.compact_sort_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
        let negligible = tuning::NEGLIGIBLE_GENERATOR / lengths.len() as f64;
        let mut others = Vec::from_iter((0..lengths.len()).filter(|&it| lengths[it] > negligible));
        // What each generator is to be multiplied by, which is 0 once it is removed.
        let mut factors = vec![1.0; lengths.len()];
        for index in order {
            if count == 0 || factors[index] > 1.0 {
                continue;
            }
            (factors[index], count) = (0.0, count - 1);
            let shares = match others.binary_search(&index) {
                Ok(position) => {
                    others.remove(position);
                    directions.combination(index, &others)
                }
                Err(_) => Vec::new(),
            };
            for axis in 0..units.len() {
                let row = &self.rows[axis];
                let (mut residual, mut size) = (row[index], row[index].abs());
                for &(other, share) in &shares {
                    residual -= share * row[other];
                    size += (share * row[other]).abs();
                }
                residuals.push(residual);
                self.widen(axis, sum_error(3, size));
            }
            for (other, share) in shares {
                factors[other] = upper(factors[other] + share.abs());
            }
        }
        for axis in 0..units.len() {
            let pairs = self.rows[axis]
                .iter()
                .zip(&factors)
                .filter(|it| *it.1 != 0.0);
            self.rows[axis] = pairs.map(|(entry, factor)| entry * factor).collect();
            self.widen(axis, sum_error(1, norm(&self.rows[axis])));
        }
    }

    /// Adds a turned box that holds the zonotope whose generators are the columns of `vectors`.
    fn add_box_around(&mut self, vectors: &DMatrix<f64>, units: &[f64]) {
        let (dimension, count) = vectors.shape();
        let scaled = DMatrix::from_fn(dimension, count, |i, j| vectors[(i, j)] / units[i]);
        charge(6 * dimension * dimension * (count + dimension));
        let [_, turn] = frames(&scaled);
        let axes = DMatrix::from_fn(dimension, dimension, |i, j| turn[(i, j)] * units[i]);
        let weights = turn.tr_mul(&scaled);
        let missed = (vectors - &axes * &weights).abs().column_sum();
        let extents = weights.abs().column_sum().map(upper);
        for axis in 0..dimension {
            let edges = Vec::from_iter((0..dimension).map(|j| axes[(axis, j)] * extents[j]));
            let rounding = sum_error(dimension + 2, norm(&edges));
            self.rows[axis].extend(edges);
            self.widen(axis, missed[axis] + rounding);
        }
    }
}
