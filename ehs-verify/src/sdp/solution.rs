//! What the solver is told and what it answers.

use nalgebra::DMatrix;

use super::problem::{Block, Place, Unknown};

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
    /// The dual variable of each equation.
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
}
