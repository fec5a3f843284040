//! Newton's method for equations and inequalities: each step is the shortest that meets their
//! linearisation (Robinson, "Extension of Newton's method to nonlinear functions with values in a
//! cone", 1972). Derivatives are differences, and steps are cut to a fixed radius.

use ehs_core::{Deadline, Op, Work};
use ehs_sim::Execution;
use nalgebra::{DMatrix, DVector};

use super::path::{Path, Reading};
use crate::falsify::decisions::Simplification;
use crate::falsify::tuning;

/// One linearised comparison: `slope · step` is to be `needed`, or at least that. The slope has length 1.
struct Row {
    position: usize,
    slope: DVector<f64>,
    needed: f64,
    is_equation: bool,
    /// By how much `needed` may be missed.
    tolerance: f64,
}

/// A path, and values of its unknowns that are on their way to meeting its constraints.
pub(super) struct Feasibility<'a> {
    path: Path<'a>,
    unknowns: Vec<f64>,
    is_free: Vec<bool>,
    /// How far inside a strict comparison the unknowns are to be, relative to their sizes.
    margin: f64,
    /// The positions of the weak comparisons that get that margin too.
    widened: Vec<usize>,
    /// The positions of those that had none at the last solution.
    tight: Vec<usize>,
    deadline: &'a Deadline,
}

impl<'a> Feasibility<'a> {
    pub(super) fn new(
        path: Path<'a>,
        guess: Vec<(f64, bool)>,
        margin: f64,
        deadline: &'a Deadline,
    ) -> Self {
        let (unknowns, is_free) = guess.into_iter().unzip();
        let mut problem = Self {
            path,
            unknowns,
            is_free,
            margin,
            widened: Vec::new(),
            tight: Vec::new(),
            deadline,
        };
        (problem.path).fit_steps(&problem.unknowns, tuning::ROUGH_FLOWS);
        problem
    }

    /// Moves to a solution in at most so many steps, or else stays.
    pub(super) fn solve(&mut self, steps: usize) -> Option<()> {
        let (mut unknowns, mut best, mut stalled) = (self.unknowns.clone(), f64::INFINITY, 0);
        for _ in self.deadline.limit(0..steps) {
            let largest = unknowns.iter().fold(0.0, |most, it| it.abs().max(most));
            let floor = if largest > 0.0 { largest.min(1.0) } else { 1.0 };
            let free = (0..unknowns.len()).filter(|it| self.is_free[*it]);
            let sizes = Vec::from_iter(free.map(|it| (it, unknowns[it].abs().max(floor))));
            let rows = self.linearised(&unknowns, &sizes)?;
            let miss = |it: &Row| match it.is_equation {
                true => it.needed.abs(),
                false => it.needed.max(0.0),
            };
            if rows.iter().all(|it| miss(it) <= it.tolerance) {
                let is_tight = |it: &&Row| {
                    !it.is_equation && it.tolerance < self.margin / 2.0 && it.needed > -self.margin
                };
                self.tight = rows.iter().filter(is_tight).map(|it| it.position).collect();
                self.unknowns = unknowns;
                return Some(());
            }
            let total: f64 = rows.iter().map(miss).sum();
            (best, stalled) = match total < tuning::SHOOTING_PROGRESS * best {
                true => (total, 0),
                false => (best, stalled + 1),
            };
            let step = shortest_step(&rows).filter(|_| stalled < tuning::SHOOTING_STALLS)?;
            let share = (tuning::SHOOTING_RADIUS / step.amax()).min(1.0);
            for (&(index, size), change) in sizes.iter().zip(&step) {
                unknowns[index] += share * size * change;
            }
        }
        None
    }

    /// Solves again, with flows that are as accurate as a replay needs.
    pub(super) fn refine(&mut self) -> Option<()> {
        self.path.fit_steps(&self.unknowns, tuning::FINE_FLOWS);
        self.solve(tuning::SHOOTING_STEPS)
    }

    /// Leaves the edge of each weak inequality that it can, as a run on two edges at once is seldom
    /// validated.
    pub(super) fn widen(&mut self) {
        self.margin *= tuning::WEAK_MARGIN;
        let mut tried = Vec::new();
        while let Some(&position) = self.tight.iter().find(|it| !tried.contains(*it)) {
            tried.push(position);
            self.widened.push(position);
            if self.solve(tuning::CORRECTION_STEPS).is_none() {
                self.widened.pop();
            }
        }
    }

    /// Gives each unknown in turn the first of the `forms` with which there is still a solution.
    pub(super) fn shorten(&mut self, forms: &[Simplification]) {
        for index in 0..self.unknowns.len() {
            if !std::mem::replace(&mut self.is_free[index], false) {
                continue;
            }
            let value = self.unknowns[index];
            let zero = (value.abs() <= 2.0 * self.margin).then_some(0.0);
            let mut shorter = zero
                .into_iter()
                .chain(forms.iter().map(|it| it.round(value)));
            let is_solved = shorter.any(|short| {
                self.unknowns[index] = short;
                self.solve(tuning::CORRECTION_STEPS).is_some()
            });
            if !is_solved {
                (self.unknowns[index], self.is_free[index]) = (value, true);
            }
        }
    }

    pub(super) fn into_run(self) -> Execution {
        self.path.run(&self.unknowns)
    }

    /// The comparisons that the free unknowns can change, in units of their `sizes`. `None` if
    /// another fails, or one has no value.
    fn linearised(&self, unknowns: &[f64], sizes: &[(usize, f64)]) -> Option<Vec<Row>> {
        let (mut here, mut beside) = (Reading::with_wanted(), Reading::default());
        self.path.evaluate(unknowns, &mut here);
        let wanted = here.wanted.take()?;
        let mut slopes = DMatrix::zeros(sizes.len(), wanted.len());
        let mut moved = unknowns.to_vec();
        for (column, &(index, size)) in sizes.iter().enumerate() {
            moved[index] += tuning::DIFFERENCE * size;
            self.path.evaluate(&moved, &mut beside);
            moved[index] = unknowns[index];
            for (row, &(it, _)) in wanted.iter().enumerate() {
                slopes[(column, row)] = (beside.values[it] - here.values[it]) / tuning::DIFFERENCE;
            }
        }
        let mut rows = Vec::new();
        for (&(position, op), slope) in wanted.iter().zip(slopes.column_iter()) {
            let (value, length) = (here.values[position], slope.norm());
            (value.is_finite() && length.is_finite()).then_some(())?;
            if length == 0.0 {
                let is_zero = value.abs() <= tuning::SHOOTING_TOLERANCE;
                op.holds(&if is_zero { 0.0 } else { value }, &0.0)
                    .then_some(())?;
                continue;
            }
            let is_falling = matches!(op, Op::Lt | Op::Le) || op == Op::Ne && value < 0.0;
            let scale = if is_falling { -length } else { length };
            let has_margin = !op.holds(&0, &0) || self.widened.contains(&position);
            let margin = if has_margin { self.margin } else { 0.0 };
            rows.push(Row {
                position,
                slope: slope / scale,
                needed: margin - value / scale,
                is_equation: op == Op::Eq,
                tolerance: tuning::SHOOTING_TOLERANCE.max(margin / 2.0),
            });
        }
        Some(rows)
    }
}

/// The shortest step that meets the rows, by an active set of their multipliers. A ridge makes it a
/// compromise where they conflict.
fn shortest_step(rows: &[Row]) -> Option<DVector<f64>> {
    let mut active = Vec::from_iter((0..rows.len()).filter(|it| rows[*it].is_equation));
    let mut step = DVector::zeros(rows.first()?.slope.len());
    for _ in 0..2 * rows.len() {
        let count = active.len();
        Work::NewtonStep.charge(1);
        Work::Float.charge((count * count + rows.len()) * step.len() + count.pow(3) / 3);
        let product = |i: usize, j: usize| {
            let ridge = if i == j { tuning::SHOOTING_RIDGE } else { 0.0 };
            rows[active[i]].slope.dot(&rows[active[j]].slope) + ridge
        };
        let needed = DVector::from_fn(count, |i, _| rows[active[i]].needed);
        let weights = DMatrix::from_fn(count, count, product)
            .cholesky()?
            .solve(&needed);
        let pulls = (0..count).filter(|it| !rows[active[*it]].is_equation && weights[*it] < 0.0);
        if let Some(needless) = pulls.min_by(|a, b| weights[*a].total_cmp(&weights[*b])) {
            active.remove(needless);
            continue;
        }
        step.fill(0.0);
        for (&row, &weight) in active.iter().zip(&weights) {
            step.axpy(weight, &rows[row].slope, 1.0);
        }
        let others = (0..rows.len()).filter(|it| !active.contains(it));
        let misses = others.map(|it| (it, rows[it].needed - rows[it].slope.dot(&step)));
        match misses.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((row, miss)) if miss > tuning::SHOOTING_TOLERANCE / 2.0 => active.push(row),
            _ => break,
        }
    }
    step.iter().all(|it| it.is_finite()).then_some(step)
}
