//! Applies the series of exp(Ah) to a vector, and bounds what that misses by its defect.

use ehs_core::{Interval, Work};

use super::Rows;
use crate::affine::matrix::flushed;
use crate::affine::tuning;
use crate::rounding::{greatest, norm, sum_error, upper};

/// The middle of a matrix of intervals, by rows. Its norms are for the sum of magnitudes.
pub(super) struct SparseMatrix {
    ends: Vec<usize>,
    entries: Vec<(u32, f64)>,
    pub(super) norm: f64,
    /// Bounds what a computed product, times a rounded share of a rounded length, misses the exact one by.
    slack: f64,
}

/// One step of one vector.
pub(super) struct VectorStep {
    pub(super) end: Vec<f64>,
    /// For each entry, how far the series is from its chord.
    pub(super) chord_errors: Vec<f64>,
    /// The integral of the norm of the series' defect, with the rounding of its sum.
    pub(super) defect: f64,
}

impl SparseMatrix {
    pub(super) fn new(rows: &Rows) -> Self {
        let (mut ends, mut entries) = (Vec::new(), Vec::new());
        let (mut sizes, mut slacks) = (vec![0.0; rows.len()], vec![0.0; rows.len()]);
        for row in rows {
            for &(j, entry) in row {
                entries.push((j as u32, entry.mid()));
                sizes[j] += entry.magnitude();
                slacks[j] += entry.radius() + sum_error(row.len() + 2, entry.magnitude());
            }
            ends.push(entries.len());
        }
        Self {
            ends,
            entries,
            norm: greatest(sizes.into_iter().map(upper)),
            slack: greatest(slacks.into_iter().map(upper)),
        }
    }

    /// The work of one term.
    pub(super) fn cost(&self) -> usize {
        2 * self.entries.len() + 4 * self.ends.len()
    }

    /// Adds terms until the rest is below the share `tolerance` of the vector.
    pub(super) fn step(&self, start: &[f64], length: f64, tolerance: f64) -> VectorStep {
        self.pushed_step(start, &[], length, tolerance)
    }

    /// The same for x′ = Ax + `push`, where that may be empty.
    pub(super) fn pushed_step(
        &self,
        start: &[f64],
        mut push: &[Interval],
        length: f64,
        tolerance: f64,
    ) -> VectorStep {
        let (mut end, mut chord_errors) = (start.to_vec(), vec![0.0; start.len()]);
        let (mut term, mut next) = (start.to_vec(), vec![0.0; start.len()]);
        let allowed = tolerance * norm(&start[..start.len() - 1]);
        let (mut size, mut sizes, mut defect) = (norm(start), 0.0, 0.0);
        for order in 1.. {
            let scale = length / order as f64;
            let rest = self.norm * scale * size;
            sizes += size;
            if (rest <= allowed.max(tuning::NEGLIGIBLE) && push.is_empty())
                || order > tuning::MOST_TERMS
            {
                defect += rest + sum_error(order, sizes);
                break;
            }
            defect += self.slack * scale * size;
            Work::Float.charge(self.cost());
            // On [0, 1], s - s² is at most 1/4, and s less a higher power at most 1.
            let bend = [0.0, 0.25, 1.0][order.min(3) - 1];
            let mut first = 0;
            size = 0.0;
            for i in 0..next.len() {
                let mut sum = 0.0;
                for &(j, entry) in &self.entries[first..self.ends[i]] {
                    sum += entry * term[j as usize];
                }
                let value = flushed(sum * scale);
                (first, next[i]) = (self.ends[i], value);
                end[i] += value;
                chord_errors[i] += bend * value.abs();
                size += value.abs();
            }
            for (i, rate) in std::mem::take(&mut push).iter().enumerate() {
                let value = length * rate.mid();
                defect += length * rate.radius() + sum_error(2, value.abs() + next[i].abs());
                next[i] += value;
                end[i] = start[i] + next[i];
                size += value.abs();
            }
            std::mem::swap(&mut term, &mut next);
        }
        VectorStep {
            end,
            chord_errors,
            defect: upper(defect),
        }
    }
}
