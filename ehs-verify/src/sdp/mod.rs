//! Semidefinite programs, and a primal-dual interior-point method that solves them.
//!
//! A [`Problem`] is simplified (`presolve`), scaled and sorted (`standard`), and solved in its
//! homogeneous self-dual embedding (`iteration`) with Nesterov-Todd directions (`newton`, `cone`).
//! Most of the time goes to the block-arrow Schur complement (`schur`, `assembly`, `cholesky`).

mod assembly;
mod cholesky;
mod cone;
mod dense;
mod eigen;
mod elimination;
mod iteration;
mod newton;
mod presolve;
mod problem;
mod schur;
mod sdpa;
mod solution;
mod standard;
#[cfg(test)]
mod tests;

pub use problem::{Block, Problem, Unknown};
pub use solution::{Settings, Solution, Status};

use presolve::Presolved;
use standard::Standard;

impl Problem {
    /// Solves the problem on the calling thread.
    pub fn solve(&self, settings: &Settings) -> Solution {
        self.try_solve(settings)
            .unwrap_or_else(|status| Solution::zero(self, status))
    }

    fn try_solve(&self, settings: &Settings) -> Result<Solution, Status> {
        if !self.is_finite() {
            return Err(Status::Refused);
        }
        let presolved = Presolved::new(self, settings)?;
        if let Some(multipliers) = presolved.contradiction() {
            let nothing = Solution::zero(self, Status::Infeasible);
            return Ok(Solution {
                multipliers,
                ..nothing
            });
        }
        let standard = Standard::new(self, &presolved);
        let end = iteration::run(&standard, settings)?;
        let mut solution = Solution::zero(self, end.status);
        (solution.error, solution.iterations) = (end.error, end.iterations);
        standard.unscale(&end.point, &mut solution);
        presolved.restore(&mut solution);
        solution.assess(self, settings.tolerance);
        Ok(solution)
    }
}
