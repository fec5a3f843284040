//! What the solver is told and what it answers.

use nalgebra::DMatrix;

use super::dense::largest;
use super::problem::{Block, Form, Place, Problem, Unknown};

/// When the solver stops.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    /// The relative residual and duality gap at which a problem counts as solved.
    pub tolerance: f64,
    /// The most iterations to take.
    pub max_iterations: usize,
    /// Asked many times in each iteration; `true` ends the solve with [`Status::Stopped`].
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

impl Settings<'_> {
    pub(super) fn go_on(&self) -> Result<(), Status> {
        if (self.stop)() {
            Err(Status::Stopped)
        } else {
            Ok(())
        }
    }
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self {
            tolerance: 1e-9,
            max_iterations: 80,
            stop: &|| false,
        }
    }
}

/// Why the solver ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The point is feasible and optimal within the tolerance.
    Solved,
    /// Progress ended short of the tolerance, as it may when the feasible set has no interior.
    /// The point is the best one seen, and [`Solution::error`] says how good it is.
    Stalled,
    /// No point is feasible. The multipliers are the evidence.
    Infeasible,
    /// The objective falls without bound along a ray, which is returned as the point.
    Unbounded,
    /// [`Settings::stop`] said so.
    Stopped,
    /// The problem holds a number that is not finite, or needs too much memory.
    Refused,
}

/// The solver's last word. It holds a point of the right shape whatever the status.
#[derive(Clone, Debug)]
pub struct Solution {
    /// Why the solver ended.
    pub status: Status,
    /// The largest of the relative residuals and the relative duality gap.
    pub error: f64,
    /// The objective at the point.
    pub objective: f64,
    /// The number of iterations taken.
    pub iterations: usize,
    /// The dual variable of each equation. Dual feasibility holds on the part of each matrix
    /// that the equations do not plainly force to zero.
    pub multipliers: Vec<f64>,
    pub(super) free: Vec<f64>,
    pub(super) blocks: Vec<DMatrix<f64>>,
}

impl Solution {
    /// The value of one unknown.
    pub fn value(&self, unknown: Unknown) -> f64 {
        match unknown.0 {
            Place::Free(index) => self.free[index as usize],
            Place::Entry { block, row, column } => {
                self.blocks[block as usize][(row as usize, column as usize)]
            }
        }
    }

    /// The value of one matrix.
    pub fn matrix(&self, block: Block) -> &DMatrix<f64> {
        &self.blocks[block.index as usize]
    }

    pub(super) fn zero(problem: &Problem, status: Status) -> Self {
        let sizes = problem.block_sizes.iter();
        Self {
            status,
            error: f64::INFINITY,
            objective: 0.0,
            iterations: 0,
            multipliers: vec![0.0; problem.rows.len()],
            free: vec![0.0; problem.free_count],
            blocks: sizes.map(|&size| DMatrix::zeros(size, size)).collect(),
        }
    }

    /// Measures the point against the problem as it was stated, which presolving may have bent.
    pub(super) fn assess(&mut self, problem: &Problem, tolerance: f64) {
        self.objective = self.evaluate(&problem.objective);
        if !matches!(self.status, Status::Solved | Status::Stalled) {
            return;
        }
        let (mut residual, mut scale) = (0.0_f64, 0.0_f64);
        for (row, &right_side) in problem.rows.iter().zip(&problem.right_sides) {
            let size = largest(row.iter().map(|term| term.1));
            if size > 0.0 {
                residual = residual.max((self.evaluate(row) - right_side).abs() / size);
                scale = scale.max(right_side.abs() / size);
            }
        }
        self.error = self
            .error
            .max(residual / if scale > 0.0 { scale } else { 1.0 });
        // The reduced problem has its own scale, so some slack is due.
        if self.error > 100.0 * tolerance {
            self.status = Status::Stalled;
        }
    }

    fn evaluate(&self, form: &Form) -> f64 {
        form.iter()
            .map(|&(unknown, a)| a * self.value(unknown))
            .sum()
    }
}
