//! Newton directions for the homogeneous self-dual embedding:
//!
//! ```text
//! A x + B u = b τ      Aᵀy + z = c τ      Bᵀy = f τ      b·y - c·x - f·u = κ
//! ```

use super::cone::Scaling;
use super::dense::{add_scaled, dot, largest, scaled};
use super::schur::Schur;
use super::standard::Standard;
use super::{Settings, Status};

/// The most rounds of iterative refinement for one direction.
const MOST_REFINEMENTS: usize = 6;

/// A point of the embedding, or a change to one.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) x: Vec<f64>,
    pub(super) u: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) z: Vec<f64>,
    pub(super) tau: f64,
    pub(super) kappa: f64,
}

impl Point {
    pub(super) fn add_scaled(&mut self, factor: f64, other: &Self) {
        add_scaled(&mut self.x, factor, &other.x);
        add_scaled(&mut self.u, factor, &other.u);
        add_scaled(&mut self.y, factor, &other.y);
        add_scaled(&mut self.z, factor, &other.z);
        self.tau += factor * other.tau;
        self.kappa += factor * other.kappa;
    }

    pub(super) fn divided(mut self, divisor: f64) -> Self {
        let vectors = [&mut self.x, &mut self.u, &mut self.y, &mut self.z];
        let scalars = [&mut self.tau, &mut self.kappa];
        vectors
            .into_iter()
            .flatten()
            .chain(scalars)
            .for_each(|value| *value /= divisor);
        self
    }

    pub(super) fn primal_objective(&self, problem: &Standard) -> f64 {
        dot(&problem.c, &self.x) + dot(&problem.f, &self.u)
    }

    pub(super) fn dual_objective(&self, problem: &Standard) -> f64 {
        dot(&problem.b, &self.y)
    }

    /// `κ + c·x + f·u - b·y`
    fn gap_residual(&self, problem: &Standard) -> f64 {
        self.kappa + self.primal_objective(problem) - self.dual_objective(problem)
    }
}

/// By how much a point misses each equation of the embedding.
pub(super) struct Residuals {
    /// `b τ - A x - B u`
    pub(super) primal: Vec<f64>,
    /// `c τ - Aᵀy - z`
    pub(super) dual: Vec<f64>,
    /// `f τ - Bᵀy`
    pub(super) free: Vec<f64>,
    gap: f64,
}

impl Residuals {
    pub(super) fn of(point: &Point, problem: &Standard) -> Self {
        let (mut primal, mut free) = (scaled(point.tau, &problem.b), scaled(point.tau, &problem.f));
        subtract_image(problem, point, &mut primal, &mut free);
        let mut dual = slack(problem, scaled(point.tau, &problem.c), &point.y);
        add_scaled(&mut dual, -1.0, &point.z);
        Self {
            primal,
            dual,
            free,
            gap: point.gap_residual(problem),
        }
    }
}

/// Takes `A x + B u` from `primal` and `Bᵀy` from `free`.
fn subtract_image(problem: &Standard, point: &Point, primal: &mut [f64], free: &mut [f64]) {
    problem.cone_part.add_product(primal, -1.0, &point.x);
    problem.free_part.add_product(primal, -1.0, &point.u);
    problem
        .free_part
        .add_transposed_product(free, -1.0, &point.y);
}

/// `cost - Aᵀy`
fn slack(problem: &Standard, mut cost: Vec<f64>, y: &[f64]) -> Vec<f64> {
    problem.cone_part.add_transposed_product(&mut cost, -1.0, y);
    problem.cone.symmetrise(&mut cost);
    cost
}

/// A change to a point, with its matrices also in the scaled space.
pub(super) struct Direction {
    pub(super) change: Point,
    pub(super) scaled_x: Vec<f64>,
    pub(super) scaled_z: Vec<f64>,
}

impl Direction {
    fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.change.add_scaled(factor, &other.change);
        add_scaled(&mut self.scaled_x, factor, &other.scaled_x);
        add_scaled(&mut self.scaled_z, factor, &other.scaled_z);
    }
}

/// The linearised equations at one point.
pub(super) struct Newton<'a> {
    pub(super) problem: &'a Standard,
    pub(super) scaling: &'a Scaling<'a>,
    pub(super) schur: &'a Schur<'a>,
    pub(super) point: &'a Point,
    pub(super) residuals: &'a Residuals,
    pub(super) settings: &'a Settings<'a>,
}

impl Newton<'_> {
    /// The direction that raises `τ` by one and changes no residual but the gap's.
    pub(super) fn along_tau(&self) -> Result<Direction, Status> {
        let problem = self.problem;
        let mut direction = self.start(problem.c.clone(), vec![0.0; problem.c.len()]);
        self.refine(&mut direction, &problem.b, &problem.f, self.point.tau)?;
        direction.change.tau = 1.0;
        direction.change.kappa = -self.point.kappa / self.point.tau;
        Ok(direction)
    }

    /// The direction that removes the share `reduction` of every residual, whose scaled matrices
    /// sum to `target`, and which changes `τ κ` by `product_change` to first order.
    pub(super) fn direction(
        &self,
        along_tau: &Direction,
        reduction: f64,
        target: Vec<f64>,
        product_change: f64,
    ) -> Result<Direction, Status> {
        let [primal, dual, free] = [
            &self.residuals.primal,
            &self.residuals.dual,
            &self.residuals.free,
        ]
        .map(|residual| scaled(reduction, residual));
        let mut direction = self.start(dual, target);
        self.refine(&mut direction, &primal, &free, 1.0)?;
        direction.change.kappa = product_change / self.point.tau;
        // By skew symmetry this is the fall of the gap's residual along τ, free of cancellation.
        let slope = dot(&along_tau.scaled_x, &along_tau.scaled_x) - along_tau.change.kappa;
        let excess = reduction * self.residuals.gap + direction.change.gap_residual(self.problem);
        direction.add_scaled(excess / slope, along_tau);
        Ok(direction)
    }

    /// The direction with the given `z`, whose scaled matrices sum to `target`.
    fn start(&self, z: Vec<f64>, target: Vec<f64>) -> Direction {
        let is_zero = |values: &[f64]| values.iter().all(|&x| x == 0.0);
        let scaled_z = if is_zero(&z) {
            z.clone()
        } else {
            self.scaling.scale_dual(&z)
        };
        let mut scaled_x = target;
        add_scaled(&mut scaled_x, -1.0, &scaled_z);
        let x = if is_zero(&scaled_x) {
            scaled_x.clone()
        } else {
            self.scaling.unscale_primal(&scaled_x)
        };
        let (u, y) = (
            vec![0.0; self.problem.f.len()],
            vec![0.0; self.problem.b.len()],
        );
        Direction {
            change: Point {
                x,
                u,
                y,
                z,
                tau: 0.0,
                kappa: 0.0,
            },
            scaled_x,
            scaled_z,
        }
    }

    /// Makes `A x + B u = primal` and `Bᵀy = free`, for a direction to be used about `weight` times.
    ///
    /// The factorised Schur complement preconditions a minimal-residual iteration, which recovers
    /// the digits that it loses near the boundary of the cone.
    fn refine(
        &self,
        direction: &mut Direction,
        primal: &[f64],
        free: &[f64],
        weight: f64,
    ) -> Result<(), Status> {
        let present = largest(
            self.residuals
                .primal
                .iter()
                .chain(&self.residuals.free)
                .copied(),
        );
        let enough = (1e-4 * present).max(1e-3 * self.settings.tolerance * self.point.tau) / weight;
        let mut rest = [primal, free].concat();
        let (first, second) = rest.split_at_mut(primal.len());
        subtract_image(self.problem, &direction.change, first, second);
        let mut earlier: Vec<(Direction, Vec<f64>)> = Vec::new();
        for round in 0..=MOST_REFINEMENTS {
            self.settings.go_on()?;
            let (mut correction, mut effect) = self.correction(&rest);
            if round == 0 {
                direction.add_scaled(1.0, &correction);
                add_scaled(&mut rest, 1.0, &effect);
            } else {
                for (other, other_effect) in &earlier {
                    let overlap = dot(&effect, other_effect) / dot(other_effect, other_effect);
                    correction.add_scaled(-overlap, other);
                    add_scaled(&mut effect, -overlap, other_effect);
                }
                let length = -dot(&rest, &effect) / dot(&effect, &effect);
                if !length.is_finite() {
                    break;
                }
                direction.add_scaled(length, &correction);
                add_scaled(&mut rest, length, &effect);
                earlier.push((correction, effect));
            }
            if largest(rest.iter().copied()) <= enough {
                break;
            }
        }
        Ok(())
    }

    /// A direction that should remove `rest`, and what it does add to it.
    fn correction(&self, rest: &[f64]) -> (Direction, Vec<f64>) {
        let (problem, zero) = (self.problem, vec![0.0; self.problem.c.len()]);
        let (primal, free) = rest.split_at(problem.b.len());
        let (y, u) = self.schur.solve(primal, free);
        let mut correction = self.start(slack(problem, zero.clone(), &y), zero);
        (correction.change.y, correction.change.u) = (y, u);
        let mut effect = vec![0.0; rest.len()];
        let (first, second) = effect.split_at_mut(primal.len());
        subtract_image(problem, &correction.change, first, second);
        (correction, effect)
    }
}
