//! The collocation equations of one step: their solution by a simplified Newton iteration, and the
//! error of that solution.

use super::field::StiffField;
use super::lu::LuFactors;
use super::rounding::RateRounding;
use super::tableau::{PAIRS, STAGES, Stages, TABLEAU};
use super::tolerances::{Tolerance, greater, greatest, lesser};
use super::tuning::{CONVERGED, FADED, FADED_GROWTH, MOST_ITERATIONS, SLOWEST_RATE, WILD};
use crate::simd::{Backend, dispatch};

/// The defect at 0 is four times that between the nodes, for the same error.
const TEST_WEIGHTS: Stages = [0.25, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];

/// A polynomial for each variable over one step, and the memory for solving for them.
#[derive(Clone, Default)]
pub(super) struct Collocation {
    pub(super) start: Vec<f64>,
    pub(super) length: f64,
    pub(super) increments: Vec<Stages>,
    /// Of each variable, anywhere in the step.
    pub(super) errors: Vec<f64>,
    pub(super) tolerances: Vec<Tolerance>,
    /// Where the field was last evaluated.
    pub(super) points: Vec<Stages>,
    pub(super) jacobian: Vec<f64>,
    pub(super) scratch: Vec<f64>,
    pub(super) rounding: RateRounding,
    middle: Vec<f64>,
    factors: LuFactors,
    /// Rates, then residuals, then corrections.
    work: Vec<Stages>,
}

impl Collocation {
    /// Improves the increments until they solve the equations. Gives the rate of contraction, or
    /// `None` if it does not converge.
    pub(super) fn solve(&mut self, field: &StiffField<'_>) -> Option<f64> {
        self.linearize(field);
        self.estimate_noise(field);
        self.place_at_nodes(field);
        let (mut last, mut last_rate) = (f64::INFINITY, 0.0);
        for iteration in 0..MOST_ITERATIONS {
            let size = self.iterate(field);
            if !size.is_finite() {
                return None;
            }
            let rate = size / last;
            let slower = greater(rate, last_rate);
            // The first correction takes out what is linear, and so says little about the next.
            let left = if iteration < 2 {
                1.0
            } else {
                slower / (1.0 - SLOWEST_RATE)
            };
            let is_slow = rate > SLOWEST_RATE;
            if size * lesser(left, 1.0) <= CONVERGED || (is_slow && size < 1.0) {
                let rate = if is_slow { last_rate } else { slower };
                return self.was_well_predicted(field).then_some(rate);
            }
            if is_slow && last_rate > SLOWEST_RATE {
                return None;
            }
            (last, last_rate) = (size, rate);
        }
        None
    }

    /// Whether the prediction was of about the size of the solution. The rounding that is excused
    /// was estimated there, and that of a wild prediction would excuse any error.
    fn was_well_predicted(&self, field: &StiffField<'_>) -> bool {
        self.middle.iter().enumerate().all(|(at, middle)| {
            let size = size(self.start[at], &self.increments[at]);
            let allowed = || self.tolerances[at].allowed(field.accuracy.tolerance, size);
            middle.abs() <= WILD * size || middle.abs() * f64::EPSILON <= allowed()
        })
    }

    /// Factors the matrices, with the Jacobian near the predicted middle of the step. That halves
    /// its distance from the farthest stage.
    fn linearize(&mut self, field: &StiffField<'_>) {
        let (equations, level) = (field.equations, field.level);
        let middle = |(start, increments): (&f64, &Stages)| start + increments[STAGES / 2];
        self.middle.clear();
        (self.middle).extend(self.start.iter().zip(&self.increments).map(middle));
        let point = [&self.middle, field.constants];
        equations.jacobian(level, point, &mut self.jacobian, &mut self.scratch);
        let matrix = (&equations.sparsity, &self.jacobian[..]);
        (self.factors).factor(level, field.elimination, matrix, self.length);
        self.work.resize(self.start.len(), Stages::default());
        self.points.resize(self.start.len(), Stages::default());
    }

    /// Fast reactions that nearly cancel leave rounding in the rates that no tolerance can
    /// undercut. Its effect is that of solving for roundings of pseudo-random signs.
    fn estimate_noise(&mut self, field: &StiffField<'_>) {
        let point = (&self.middle[..], &self.jacobian[..]);
        let (tolerances, work) = (&mut self.tolerances, &mut self.work);
        (self.rounding).estimate(field, point, self.length, tolerances, work);
        (self.factors).solve(field.level, field.elimination, &mut self.work);
        RateRounding::settle(&self.middle, &self.work, &mut self.tolerances);
    }

    pub(super) fn place_at_nodes(&mut self, field: &StiffField<'_>) {
        let all = self.start.iter().zip(&self.increments);
        dispatch!(field.level, eight m => for ((&start, increments), point) in all.zip(&mut self.points) {
            *point = m.unload(m.load(increments) + start);
        });
    }

    pub(super) fn place_at_test_points(&mut self, field: &StiffField<'_>) {
        let all = self.start.iter().zip(&self.increments);
        let values = &TABLEAU.test_values;
        dispatch!(field.level, eight m => for ((&start, increments), point) in all.zip(&mut self.points) {
            *point = m.unload(values.times(m, increments) + start);
        });
    }

    fn evaluate(&mut self, field: &StiffField<'_>) {
        let (rates, scratch) = (&mut self.work, &mut self.scratch);
        let program = &field.equations.field;
        program.evaluate_lanes(field.level, &self.points, field.constants, rates, scratch);
    }

    /// Makes one correction, and gives its size in units of the allowed error.
    fn iterate(&mut self, field: &StiffField<'_>) -> f64 {
        self.evaluate(field);
        let (tableau, length, tolerance) = (&*TABLEAU, self.length, field.accuracy.tolerance);
        dispatch!(field.level, eight m => {
            // In the original coordinates, so that the eigenvectors need not be accurate.
            for (work, increments) in self.work.iter_mut().zip(&self.increments) {
                *work = tableau.residual(m, work, length, increments);
            }
            for work in &mut self.work {
                *work = m.unload(tableau.to_eigenbasis.times(m, work));
            }
        });
        (self.factors).solve(field.level, field.elimination, &mut self.work);
        let (mut worst, mut total) = (Stages::default(), Stages::default());
        dispatch!(field.level, eight m => {
            let (mut sizes, mut sum) = (m.splat(0.0), m.splat(0.0));
            let variables = self.start.iter().zip(&self.tolerances).zip(&self.work);
            let results = self.increments.iter_mut().zip(&mut self.points);
            for (((&start, own), work), (increments, point)) in variables.zip(results) {
                let change = tableau.from_eigenbasis.times(m, work);
                let moved = m.load(increments) + change;
                *increments = m.unload(moved);
                *point = m.unload(moved + start);
                let weight = 1.0 / own.allowed(tolerance, size(start, increments));
                let excess = m.abs(change) - own.noise;
                sizes = m.max(excess * weight, sizes);
                sum = moved + sum;
            }
            (worst, total) = (m.unload(sizes), m.unload(sum));
        });
        // A maximum drops NaN, and a sum keeps it.
        greatest(worst) + 0.0 * total.iter().sum::<f64>()
    }

    /// Estimates the errors, and gives the greatest in units of what is allowed.
    ///
    /// The error e has e' = Je + d, where d is the defect of the polynomials. Solving with λ − hJ
    /// gives about h·d/|λ| for a slow component and −d/J for a fast one, which is e in both cases.
    /// The defect at 0 alone, which is the usual estimate, misses the latter inside the step.
    pub(super) fn estimate_error(&mut self, field: &StiffField<'_>) -> f64 {
        self.place_at_test_points(field);
        self.evaluate(field);
        let growth = self.faded_growth(field);
        let (slopes, length) = (&TABLEAU.test_slopes, self.length);
        dispatch!(field.level, eight m => {
            for (work, increments) in self.work.iter_mut().zip(&self.increments) {
                let defect = m.fma(m.load(work), m.splat(length), -slopes.times(m, increments));
                *work = m.unload(defect * m.load(&TEST_WEIGHTS));
            }
        });
        // Two real defects go through each complex system, as the parts of one number.
        (self.factors).solve(field.level, field.elimination, &mut self.work);
        let (mut worst, mut total) = (growth, 0.0);
        self.errors.clear();
        let variables = self.start.iter().zip(&self.increments);
        for (((&start, increments), own), work) in variables.zip(&self.tolerances).zip(&self.work) {
            let error = greatest(work.map(f64::abs));
            let allowed = own.allowed(field.accuracy.tolerance, size(start, increments));
            worst = greater((error - own.noise) / allowed, worst);
            total += work[..PAIRS].iter().sum::<f64>();
            self.errors.push(error);
        }
        worst + 0.0 * total
    }

    /// A faded variable has no error to bound the step, which would then damp its growth. This is
    /// the fastest such growth, as an error in units of what is allowed. `work` holds the rates.
    fn faded_growth(&self, field: &StiffField<'_>) -> f64 {
        let mut fastest = 0.0;
        for (at, &start) in self.start.iter().enumerate() {
            if start.abs() < FADED && start != 0.0 && field.dynamics.multiplies[at] {
                let stages = self.work[at].iter().zip(&self.points[at]);
                fastest = stages.fold(fastest, |most, (rate, value)| greater(rate / value, most));
            }
        }
        (fastest * self.length / FADED_GROWTH).powi(STAGES as i32 + 1)
    }
}

/// About the largest magnitude of a variable in the step.
#[inline(always)]
pub(super) fn size(start: f64, increments: &Stages) -> f64 {
    let [middle, end] = [STAGES / 2 - 1, STAGES - 1].map(|at| (start + increments[at]).abs());
    greater(greater(start.abs(), middle), end)
}
