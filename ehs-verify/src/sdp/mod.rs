//! Semidefinite programs, and a primal-dual interior-point method that solves them.

mod problem;
mod solution;

pub use problem::{Block, Problem, Unknown};
pub use solution::{Settings, Solution, Status};

impl Problem {
    /// Solves the problem on the calling thread.
    pub fn solve(&self, _settings: &Settings) -> Solution {
        let zero = |&size: &usize| nalgebra::DMatrix::zeros(size, size);
        Solution {
            status: Status::Refused,
            error: f64::INFINITY,
            objective: 0.0,
            iterations: 0,
            multipliers: vec![0.0; self.rows.len()],
            free: vec![0.0; self.free_count],
            blocks: self.block_sizes.iter().map(zero).collect(),
        }
    }
}
