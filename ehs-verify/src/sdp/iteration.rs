//! Mehrotra's predictor-corrector iteration, and the tests that end it.

use super::cone::Scaling;
use super::dense::{dot, largest};
use super::newton::{Direction, Newton, Point, Residuals};
use super::schur::Schur;
use super::standard::Standard;
use super::{Settings, Status};

/// A ray counts as evidence when it leaves no solution smaller than the inverse of this.
const RAY_TOLERANCE: f64 = 1e-9;
/// The same, once the iteration has stalled.
const LOOSE_RAY_TOLERANCE: f64 = 1e-6;
/// Iterations without progress before the method gives up.
const PATIENCE: usize = 5;

/// A possible answer, with how far it is from being right.
pub(super) struct End {
    pub(super) status: Status,
    pub(super) error: f64,
    pub(super) iterations: usize,
    pub(super) point: Point,
}

struct Iteration<'a> {
    problem: &'a Standard,
    settings: &'a Settings<'a>,
    has_objective: bool,
    scaling: Scaling<'a>,
    schur: Schur<'a>,
    point: Point,
    residuals: Residuals,
}

pub(super) fn run(problem: &Standard, settings: &Settings) -> Result<End, Status> {
    let mut iteration = Iteration::new(problem, settings)?;
    let mut best = [Status::Solved, Status::Infeasible, Status::Unbounded].map(|status| End {
        status,
        error: f64::INFINITY,
        iterations: 0,
        point: iteration.point.clone(),
    });
    let tolerances = [settings.tolerance, RAY_TOLERANCE, RAY_TOLERANCE];
    let (mut count, mut idle) = (0, 0);
    loop {
        idle += 1;
        for (end, (error, divisor)) in best.iter_mut().zip(iteration.readings()) {
            if error < 0.9 * end.error {
                idle = 0;
            }
            if error < end.error {
                (end.error, end.point) = (error, iteration.point.clone().divided(divisor));
            }
            end.iterations = count;
        }
        if let Some(index) = (0..best.len()).find(|&i| best[i].error <= tolerances[i]) {
            return best.into_iter().nth(index).ok_or(Status::Stalled);
        }
        if count == settings.max_iterations || (idle >= PATIENCE && iteration.gap() < 1e-8) {
            return Ok(settle(best));
        }
        match iteration.step() {
            Ok(()) => count += 1,
            Err(Status::Stalled) => return Ok(settle(best)),
            Err(status) => return Err(status),
        }
    }
}

/// The best answer when none meets its tolerance.
fn settle([point, infeasible, unbounded]: [End; 3]) -> End {
    let convincing = |ray: &End| ray.error < LOOSE_RAY_TOLERANCE.min(point.error);
    let ray = [infeasible, unbounded].into_iter().find(convincing);
    ray.unwrap_or(End {
        status: Status::Stalled,
        ..point
    })
}

impl<'a> Iteration<'a> {
    fn new(problem: &'a Standard, settings: &'a Settings) -> Result<Self, Status> {
        let point = Point {
            x: problem.cone.identity(),
            u: vec![0.0; problem.f.len()],
            y: vec![0.0; problem.b.len()],
            z: problem.cone.identity(),
            tau: 1.0,
            kappa: 1.0,
        };
        Ok(Self {
            problem,
            settings,
            has_objective: problem.has_objective(),
            scaling: Scaling::identity(&problem.cone),
            schur: Schur::new(problem)?,
            residuals: Residuals::of(&point, problem),
            point,
        })
    }

    /// The mean complementary product, `μ`.
    fn gap(&self) -> f64 {
        let lambda = &self.scaling.lambda;
        (dot(lambda, lambda) + self.point.tau * self.point.kappa) / (lambda.len() + 1) as f64
    }

    /// The point as a solution, as a dual ray and as a primal ray: the error of each reading, and
    /// what to divide the point by.
    fn readings(&self) -> [(f64, f64); 3] {
        let (problem, point, residuals) = (self.problem, &self.point, &self.residuals);
        let miss = |residual: &[f64], data: &[f64], tau: f64| {
            largest(residual.iter().zip(data).map(|(r, d)| r - tau * d))
        };
        let primal_miss = |tau| miss(&residuals.primal, &problem.b, tau);
        let dual_miss = |tau| {
            miss(&residuals.dual, &problem.c, tau).max(miss(&residuals.free, &problem.f, tau))
        };
        let (primal, dual) = (
            point.primal_objective(problem),
            point.dual_objective(problem),
        );
        let mut error = primal_miss(0.0) / point.tau;
        if self.has_objective {
            let gap = (primal - dual).abs() / (point.tau + primal.abs() + dual.abs());
            error = largest([error, dual_miss(0.0) / point.tau, gap]);
        }
        let ray = |miss: f64, gain: f64| {
            (
                if gain > 0.0 {
                    miss / gain
                } else {
                    f64::INFINITY
                },
                gain,
            )
        };
        [
            (error, point.tau),
            ray(dual_miss(point.tau), dual),
            ray(primal_miss(point.tau), -primal),
        ]
    }

    fn step(&mut self) -> Result<(), Status> {
        self.schur.factor(&self.scaling, self.settings)?;
        let newton = Newton {
            problem: self.problem,
            scaling: &self.scaling,
            schur: &self.schur,
            point: &self.point,
            residuals: &self.residuals,
            settings: self.settings,
        };
        let along_tau = newton.along_tau()?;
        let product = self.point.tau * self.point.kappa;
        let predictor =
            newton.direction(&along_tau, 1.0, self.scaling.diagonal(|l| -l), -product)?;
        let towards = |aim: f64| self.scaling.diagonal(|lambda| aim / lambda - lambda);
        match self.interior_solution(&predictor) {
            Some(point) if self.is_central() => self.point = point,
            Some(_) => {
                let aim = 0.7 * self.gap();
                self.advance(&newton.direction(&along_tau, 0.3, towards(aim), aim - product)?)?;
            }
            None => {
                let centring = (1.0 - self.longest_step(&predictor, 1.0)).powi(3).max(1e-6);
                let aim = centring * self.gap();
                let mut target = towards(aim);
                self.scaling.subtract_product(
                    &mut target,
                    &predictor.scaled_x,
                    &predictor.scaled_z,
                );
                let change = aim - product - predictor.change.tau * predictor.change.kappa;
                self.advance(&newton.direction(&along_tau, 1.0 - centring, target, change)?)?;
            }
        }
        self.residuals = Residuals::of(&self.point, self.problem);
        Ok(())
    }

    /// With no objective, the whole predictor step ends the search if it is feasible and keeps at
    /// least half of every eigenvalue.
    fn interior_solution(&self, predictor: &Direction) -> Option<Point> {
        const ROOM: f64 = 2.0;
        let keeps_tau = self.point.tau + ROOM * predictor.change.tau > 0.0;
        if self.has_objective
            || !keeps_tau
            || self.scaling.longest_step(&predictor.scaled_x, ROOM) < ROOM
        {
            return None;
        }
        let mut point = self.point.clone();
        point.add_scaled(1.0, &predictor.change);
        point.y.fill(0.0);
        point.z.fill(0.0);
        let miss = largest(Residuals::of(&point, self.problem).primal);
        (miss / point.tau <= self.settings.tolerance).then_some(point)
    }

    fn is_central(&self) -> bool {
        let least = 0.4 * self.gap();
        self.scaling
            .lambda
            .iter()
            .all(|lambda| lambda * lambda >= least)
    }

    fn advance(&mut self, direction: &Direction) -> Result<(), Status> {
        let longest = self.longest_step(direction, 2.0);
        // A short step is a sign of a point far from the central path, which needs more room.
        let length = (longest * (0.9 + 0.08 * longest.min(1.0))).min(1.0);
        if length < 1e-4 {
            return Err(Status::Stalled);
        }
        self.scaling.advance(
            &direction.scaled_x,
            &direction.scaled_z,
            length,
            self.settings,
        )?;
        self.point.add_scaled(length, &direction.change);
        // Summed steps drift out of the cone by rounding. This product cannot.
        self.point.x = self
            .scaling
            .unscale_primal(&self.scaling.diagonal(|lambda| lambda));
        Ok(())
    }

    fn longest_step(&self, direction: &Direction, most: f64) -> f64 {
        let (point, change) = (&self.point, &direction.change);
        let fall = (-change.tau / point.tau).max(-change.kappa / point.kappa);
        let most = if fall * most > 1.0 {
            fall.recip()
        } else {
            most
        };
        let most = self.scaling.longest_step(&direction.scaled_x, most);
        self.scaling.longest_step(&direction.scaled_z, most)
    }
}
