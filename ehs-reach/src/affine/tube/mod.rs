//! The runs from a set under an affine flow, step by step and without wrapping: Girard, Le Guernic
//! and Maler, "Efficient computation of reachable sets of linear time-invariant systems with inputs" (2006).
//!
//! The coefficients of the set, its generators and the columns of B are the columns of one matrix,
//! which each step multiplies by the exponential. What the inputs can add by the time t is the
//! integral of the segments exp(As)B·[-1, 1] up to t, which is never mapped again.
//!
//! Within a step, each column is within h²/8 times its second derivative of its chord. So the set lies
//! near the hull of its two ends, and the integral is near its trapezoid rule. Rounding errors are summed
//! as they are made, and multiplied once by a bound of the exponential at all times.

mod passage;

use ehs_core::{Interval, Work};

use super::exponential::{Exponentials, Level};
use super::matrix::{Matrix, Multiplier, columns, flush, product, upper_image};
use super::mode::AffineMode;
use super::tuning;
use crate::rounding::{sum_error, upper};
use crate::set::{StateSet, Zonotope};
use crate::taylor::{Basis, TaylorModel};
pub(super) use passage::Passage;

/// The *outputs* of a tube are the coordinates, the constant 1, and then the mode's directions.
pub(super) struct AffineTube<'a> {
    mode: &'a AffineMode,
    exponentials: &'a Exponentials,
    layout: Layout,
    now: Instant,
    /// For each coordinate, about the greatest magnitude that it gets.
    scales: Vec<f64>,
    /// The second derivatives of the columns now.
    curvature: Sizes,
    /// The trapezoid rule so far, but for the `pending` weight of the present instant.
    responses: Zonotope,
    pending: f64,
}

/// Which columns are what.
#[derive(Clone, Copy)]
struct Layout {
    basis: &'static Basis,
    /// The columns of the polynomials come first, and then the generators, up to `set`.
    monomials: usize,
    set: usize,
}

/// For each row, the sum of the magnitudes in the set's columns, and that in the inputs'.
struct Sizes {
    set: Vec<f64>,
    inputs: Vec<f64>,
}

/// The tube at one end of a step.
struct Instant {
    columns: Matrix,
    /// For each output, its range over the computed set.
    ranges: Vec<Interval>,
    sizes: Sizes,
    /// For each output, the radius of the trapezoid rule.
    response: Vec<f64>,
    /// For each coordinate, what that rule may have missed, and the sum of the rounding errors.
    missed: Vec<f64>,
    rounding: Vec<f64>,
}

/// A step that may be taken.
pub(super) struct AffineStep {
    length: f64,
    end: Instant,
    /// For each coordinate, how far runs are from the chords.
    errors: Vec<f64>,
    /// For each output, its range during the step.
    pub(super) ranges: Vec<Interval>,
}

/// How far the columns leave their chords in a step.
pub(super) struct ChordErrors(Sizes);

impl<'a> AffineTube<'a> {
    /// If it `is_brief`, the box of the set's errors is carried as rounding errors are, and not as generators.
    pub(super) fn new(
        mode: &'a AffineMode,
        exponentials: &'a Exponentials,
        set: &StateSet,
        is_brief: bool,
    ) -> Self {
        let (size, polynomials) = (set.hull.len() + 1, &set.polynomials);
        let lengths = polynomials.iter().map(|it| it.coefficients().len());
        let monomials = lengths.fold(1, usize::max);
        let mut entries = Vec::new();
        for position in 0..monomials {
            let coefficient = |it: &TaylorModel| *it.coefficients().get(position).unwrap_or(&0.0);
            entries.extend(polynomials.iter().map(coefficient));
            entries.push(f64::from(position == 0));
        }
        for generator in set.errors.generators() {
            entries.extend(generator.iter().chain([&0.0]));
        }
        let radii = set.errors.box_radii.iter().enumerate();
        for (axis, &radius) in radii.filter(|it| !is_brief && *it.1 != 0.0) {
            entries.extend((0..size).map(|i| if i == axis { radius } else { 0.0 }));
        }
        let layout = Layout {
            basis: set.basis(),
            monomials,
            set: entries.len() / size,
        };
        entries.extend(mode.inputs.middle.as_slice());
        let mut now = layout.instant(mode, Matrix::from_vec(size, entries.len() / size, entries));
        now.response = vec![0.0; now.ranges.len()];
        now.missed = vec![0.0; size];
        let duration = vec![exponentials.longest().length; mode.flow.varying.len()];
        now.rounding = upper_image(&mode.inputs.radius, &duration);
        if is_brief {
            let pairs = now.rounding.iter_mut().zip(&set.errors.box_radii);
            pairs.for_each(|(error, radius)| *error = upper(*error + radius));
        }
        Self {
            scales: scales(mode, exponentials, &now),
            curvature: layout.image(&mode.square, &now.columns, &now.sizes).1,
            responses: Zonotope::zero(size - 1),
            pending: 0.0,
            mode,
            exponentials,
            layout,
            now,
        }
    }

    pub(super) fn chord_errors(&self, level: &Level) -> ChordErrors {
        let weight = level.length * level.length / 8.0;
        let errors = |curvature: &[f64]| {
            let mut errors = upper_image(&level.bound, curvature);
            errors.iter_mut().for_each(|it| *it = upper(*it * weight));
            errors
        };
        ChordErrors(Sizes {
            set: errors(&self.curvature.set),
            inputs: match self.mode.has_inputs() {
                true => errors(&self.curvature.inputs),
                false => vec![0.0; self.scales.len()],
            },
        })
    }

    /// Whether a step with these errors loses no more than the share `tolerance`.
    pub(super) fn is_accurate(&self, ChordErrors(errors): &ChordErrors, tolerance: f64) -> bool {
        let duration = self.exponentials.longest().length;
        let loosening = self.scales.len() as f64 / tuning::EXACTING_DIMENSION;
        let tolerance = tolerance * loosening.clamp(1.0, tuning::MOST_LOOSENING);
        self.scales.iter().enumerate().all(|(i, scale)| {
            let response = self.now.sizes.inputs[i] + scale / duration;
            errors.set[i] <= tolerance * scale
                && errors.inputs[i] <= tuning::INPUT_ERROR_FACTOR * tolerance * response
        })
    }

    pub(super) fn step(&self, level: &Level, ChordErrors(chord): &ChordErrors) -> AffineStep {
        let (now, length, whole) = (&self.now, level.length, self.exponentials.longest());
        let mut columns = product(&level.exponential.middle, &now.columns);
        flush(&mut columns);
        let mut end = self.layout.instant(self.mode, columns);
        let axes = || 0..now.missed.len();
        // An error in the response to an input is integrated over the whole leg at most.
        let size = |i: usize| upper(now.sizes.set[i] + whole.length * now.sizes.inputs[i]);
        let rounding = upper_image(&level.exponential.slack, &Vec::from_iter(axes().map(size)));
        end.rounding = Vec::from_iter(axes().map(|i| upper(now.rounding[i] + rounding[i])));
        // The mean of s(h - s) is two thirds of its greatest value.
        let missed = |i: usize| upper(now.missed[i] + length * chord.inputs[i] / 1.5);
        end.missed = axes().map(missed).collect();
        let mut errors = upper_image(&whole.bound, &end.rounding);
        axes().for_each(|i| errors[i] = upper(errors[i] + end.missed[i] + chord.set[i]));
        let along = upper_image(&self.mode.direction_sizes, &errors);
        let mut ranges = Vec::with_capacity(now.ranges.len());
        for (i, error) in errors.iter().chain(&along).enumerate() {
            let (before, after) = (now.sizes.inputs[i], end.sizes.inputs[i]);
            let response = upper(now.response[i] + length * (before + after) / 2.0);
            // The integral of a falling line is above its own chord.
            let error = error + length * (before - after).max(0.0) / 8.0;
            let first = now.ranges[i] + Interval::symmetric(upper(now.response[i] + error));
            ranges
                .push(first.hull(&(end.ranges[i] + Interval::symmetric(upper(response + error)))));
            end.response.push(response);
        }
        Work::Interval.charge(4 * ranges.len());
        AffineStep {
            length,
            end,
            errors,
            ranges,
        }
    }

    /// Makes the end of the step the present.
    pub(super) fn commit(&mut self, step: AffineStep) {
        let weight = self.pending + step.length / 2.0;
        self.layout
            .add_responses(&mut self.responses, &self.now, weight);
        let capacity = tuning::generators(self.scales.len() - 1);
        self.responses.reduce(4 * capacity);
        (self.now, self.pending) = (step.end, step.length / 2.0);
        let (square, now) = (&self.mode.square, &self.now);
        self.curvature = self.layout.image(square, &now.columns, &now.sizes).1;
        for (scale, range) in self.scales.iter_mut().zip(&step.ranges) {
            *scale = scale.max(range.magnitude());
        }
    }

    /// The present set, widened by `more` in each coordinate.
    pub(super) fn set(&self, more: &[f64]) -> StateSet {
        let (now, mut errors) = (&self.now, self.responses.clone());
        self.layout.add_responses(&mut errors, now, self.pending);
        let rounding = upper_image(&self.exponentials.longest().bound, &now.rounding);
        let mut sides = Vec::new();
        for (axis, more) in more.iter().enumerate() {
            let error = upper(rounding[axis] + now.missed[axis] + more);
            errors.widen(axis, error + sum_error(1, now.response[axis]));
            sides.push(now.ranges[axis] + Interval::symmetric(upper(now.response[axis] + error)));
        }
        let models = self.layout.models(&now.columns, &mut errors);
        narrowed(StateSet::new(models, errors), &sides)
    }

    /// Holds the runs during a step. It has one more variable, for the way along the centre's chord.
    pub(super) fn sweep(&self, step: &AffineStep) -> StateSet {
        let (now, end, mut errors) = (&self.now, &step.end, self.responses.clone());
        let half = step.length / 2.0;
        self.layout
            .add_responses(&mut errors, now, self.pending + half);
        self.layout.add_responses(&mut errors, end, half);
        let middle = (&now.columns + &end.columns) / 2.0;
        let mut way = (&end.columns - &now.columns) / 2.0;
        let basis = Basis::of(self.layout.basis.variables + 1);
        let time = TaylorModel::spanning(basis, basis.variables - 1, Interval::symmetric(1.0));
        let mut models = self.layout.models(&middle, &mut errors);
        for (axis, model) in models.iter_mut().enumerate() {
            *model = model.lifted(basis).plus(way[(axis, 0)], &time);
        }
        way.column_mut(0).fill(0.0);
        let spread = self.layout.sizes(&way).set;
        for (axis, spread) in spread.iter().enumerate().take(models.len()) {
            let size = now.sizes.set[axis] + end.sizes.set[axis] + end.response[axis];
            errors.widen(axis, upper(step.errors[axis] + spread + sum_error(2, size)));
        }
        narrowed(StateSet::new(models, errors), &step.ranges)
    }
}

/// The set, with `sides` in which its runs are known to lie.
pub(super) fn narrowed(mut set: StateSet, sides: &[Interval]) -> StateSet {
    for (own, side) in set.bounds.iter_mut().zip(sides) {
        *own = own.intersect(side).unwrap_or(*own);
    }
    set
}

impl Layout {
    /// An instant with its columns, ranges and sizes.
    fn instant(&self, mode: &AffineMode, columns: Matrix) -> Instant {
        let mut sizes = self.sizes(&columns);
        let mut ranges = self.ranges(&columns, &sizes.set);
        if !mode.slanted.is_empty() {
            let (values, along) = self.image(&mode.directions, &columns, &sizes);
            let slack = upper_image(&mode.directions.slack, &sizes.set);
            let computed = self.ranges(&values, &along.set).into_iter().zip(slack);
            ranges.extend(computed.map(|(range, slack)| range + Interval::symmetric(slack)));
            sizes.inputs.extend(along.inputs);
        }
        Instant {
            columns,
            ranges,
            sizes,
            response: Vec::new(),
            missed: Vec::new(),
            rounding: Vec::new(),
        }
    }

    /// The computed product with columns of these sizes, and the sizes of the exact one.
    fn image(&self, by: &Multiplier, columns: &Matrix, sizes: &Sizes) -> (Matrix, Sizes) {
        let image = product(&by.middle, columns);
        let mut result = self.sizes(&image);
        let widen = |sums: &mut [f64], sizes: &[f64]| {
            let pairs = sums.iter_mut().zip(upper_image(&by.slack, sizes));
            pairs.for_each(|(sum, slack)| *sum = upper(*sum + slack));
        };
        widen(&mut result.set, &sizes.set);
        if columns.ncols() > self.set {
            widen(&mut result.inputs, &sizes.inputs);
        }
        (image, result)
    }

    fn sizes(&self, matrix: &Matrix) -> Sizes {
        Sizes {
            set: row_sizes(matrix, 0..self.set),
            inputs: row_sizes(matrix, self.set..matrix.ncols()),
        }
    }

    /// For each row, its range over the set. `sizes` are those of the set's columns.
    fn ranges(&self, matrix: &Matrix, sizes: &[f64]) -> Vec<Interval> {
        let mut centres = matrix.as_slice()[..sizes.len()].to_vec();
        let mut radii = row_sizes(matrix, self.monomials..self.set);
        for (position, column) in columns(matrix).enumerate().take(self.monomials).skip(1) {
            // A square runs from 0 to 1.
            let shift = if self.basis.is_square(position) {
                0.5
            } else {
                0.0
            };
            for ((centre, radius), entry) in centres.iter_mut().zip(&mut radii).zip(column) {
                *centre += shift * entry;
                *radius += (1.0 - shift) * entry.abs();
            }
        }
        let range = |i: usize| {
            let radius = upper(radii[i] + sum_error(self.monomials - 1, sizes[i]));
            Interval::point(centres[i]) + Interval::symmetric(radius)
        };
        (0..sizes.len()).map(range).collect()
    }

    /// The polynomials in a matrix. Its generators are added to `errors`.
    fn models(&self, matrix: &Matrix, errors: &mut Zonotope) -> Vec<TaylorModel> {
        let dimension = matrix.nrows() - 1;
        for column in columns(matrix).take(self.set).skip(self.monomials) {
            errors.add_generator(column[..dimension].to_vec());
        }
        let model = |axis: usize| {
            let coefficients = columns(matrix).take(self.monomials).map(|it| it[axis]);
            TaylorModel::of_coefficients(self.basis, coefficients.collect())
        };
        (0..dimension).map(model).collect()
    }

    /// Adds the terms of the trapezoid rule for one instant, without their rounding errors.
    fn add_responses(&self, errors: &mut Zonotope, instant: &Instant, weight: f64) {
        for column in columns(&instant.columns).skip(self.set) {
            let entries = column[..column.len() - 1].iter();
            errors.add_generator(entries.map(|entry| entry * weight).collect());
        }
    }
}

/// For each row, the sum of the magnitudes in some columns.
fn row_sizes(matrix: &Matrix, which: std::ops::Range<usize>) -> Vec<f64> {
    Work::Float.charge(matrix.nrows() * which.len());
    let mut sums = vec![0.0; matrix.nrows()];
    for column in columns(matrix).take(which.end).skip(which.start) {
        for (sum, entry) in sums.iter_mut().zip(column) {
            *sum += entry.abs();
        }
    }
    sums.iter_mut().for_each(|it| *it = upper(*it));
    sums
}

/// Guesses the magnitude of each coordinate from the lengths of the levels. Its present one would not
/// do: what starts at 0 leaves its chord by a good part of itself in any step.
fn scales(mode: &AffineMode, exponentials: &Exponentials, start: &Instant) -> Vec<f64> {
    let mut scales = start.sizes.set.clone();
    let (size, set) = (
        scales.len(),
        start.columns.ncols() - mode.flow.varying.len(),
    );
    let first = (tuning::FINE_LEVELS).min(exponentials.levels.len() - 1);
    for level in &exponentials.levels[first..] {
        let image = product(&level.exponential.middle, &start.columns);
        let (own, inputs) = (
            row_sizes(&image, 0..set),
            row_sizes(&image, set..image.ncols()),
        );
        (0..size).for_each(|i| scales[i] = scales[i].max(own[i] + level.length * inputs[i] / 2.0));
    }
    let terms = upper_image(&exponentials.levels[first].bound, &scales);
    (0..size).for_each(|i| scales[i] = scales[i].max(tuning::CANCELLED * terms[i]));
    scales
}
