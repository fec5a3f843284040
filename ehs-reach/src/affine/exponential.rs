//! Encloses exp(Ah) for a duration and its halves, quarters and so on, by scaling and squaring.
//!
//! Every bound is for single entries, so the scales of the variables do not matter, and none needs
//! eigenvectors, so a defective matrix is as good as any.

use ehs_core::{Deadline, Interval, Work};

use super::matrix::{
    IntervalMatrix, Matrix, Multiplier, combined, flush, product, upper_image, upper_product,
};
use super::tuning;
use crate::rounding::{greatest, sum_error, upper};

/// The exponential for one length of step.
pub(super) struct Level {
    pub(super) length: f64,
    pub(super) exponential: Multiplier,
    /// Bounds |exp(As)| for all s up to the length.
    pub(super) bound: Matrix,
}

/// Levels, each twice as long as the one before. The last may be shorter than was asked for.
pub(super) struct Exponentials {
    pub(super) levels: Vec<Level>,
}

/// A square matrix A, with positive weights w and a number θ such that |A|w ≤ θw.
pub(super) struct Exponent {
    pub(super) matrix: IntervalMatrix,
    pub(super) weights: Vec<f64>,
    pub(super) norm: f64,
    /// The rows that are 0.
    pub(super) resting: Vec<usize>,
}

impl Exponentials {
    /// It ends early if the `deadline` is cut off.
    pub(super) fn new(exponent: &Exponent, duration: f64, deadline: &Deadline) -> Self {
        let (mut length, mut squarings) = (duration, 0);
        while exponent.norm * length > tuning::SERIES_NORM {
            (length, squarings) = (length / 2.0, squarings + 1);
        }
        let series = Series::new(exponent, length, deadline);
        let halvings = (1..=tuning::FINE_LEVELS).rev();
        let mut levels = Vec::from_iter(halvings.map(|count| {
            let (power, bound) = series.sum(count);
            exponent.level(length / f64::from(1 << count), power, bound)
        }));
        let (mut power, mut bound) = series.sum(0);
        let mut defects = power.radius.clone();
        levels.push(exponent.level(length, power.clone(), bound.clone()));
        for _ in 0..squarings.min(tuning::MOST_SQUARINGS) {
            bound = doubled_bound(&exponent.matrix, &power, &bound, length);
            (power, length) = (squared(&power, &bound, &mut defects), 2.0 * length);
            if diagonal(&power.magnitude()) > tuning::MOST_GROWTH || deadline.is_cut_off() {
                break;
            }
            if diagonal(&bound) > tuning::LOOSE_GROWTH_BOUND
                && let Some(sharper) = bound_by_powers(&levels, deadline)
            {
                bound = combined(&bound, &sharper, f64::min);
            }
            if diagonal(&bound) > tuning::MOST_GROWTH_BOUND {
                break;
            }
            levels.push(exponent.level(length, power.clone(), bound.clone()));
        }
        Self { levels }
    }

    pub(super) fn longest(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }
}

impl Exponent {
    /// What does not move is copied exactly.
    fn level(&self, length: f64, power: IntervalMatrix, bound: Matrix) -> Level {
        let mut exponential = Multiplier::from(power);
        for &row in &self.resting {
            exponential.middle.row_mut(row).fill(0.0);
            exponential.middle[(row, row)] = 1.0;
            exponential.slack.row_mut(row).fill(0.0);
        }
        Level {
            length,
            exponential,
            bound,
        }
    }
}

/// The first terms of the series of exp(Ah), where θh ≤ 1/2, and a bound of the rest.
struct Series {
    terms: Vec<IntervalMatrix>,
    rest: Matrix,
}

impl Series {
    fn new(exponent: &Exponent, length: f64, deadline: &Deadline) -> Self {
        let (weights, size) = (&exponent.weights, exponent.weights.len());
        let first = exponent.matrix.scaled(Interval::point(length));
        let identity = (0..size).map(|i| (i, i, Interval::integer(1)));
        let mut terms = vec![IntervalMatrix::new((size, size), identity), first.clone()];
        loop {
            // The terms after T are T times a matrix M with |M|w ≤ w.
            let last = &terms[terms.len() - 1];
            let rest = upper_image(&last.magnitude(), weights);
            if terms.len() > tuning::MOST_TERMS
                || deadline.is_cut_off()
                || rest.iter().all(|&it| it <= tuning::LAST_TERM)
            {
                let rest = Matrix::from_fn(size, size, |i, j| upper(rest[i] / weights[j]));
                return Self { terms, rest };
            }
            let divisor = Interval::integer(terms.len() as i32);
            terms.push(last.times(&first).scaled(divisor.recip()));
        }
    }

    /// The exponential for h halved so often, and a bound of it at all times up to then.
    fn sum(&self, halvings: usize) -> (IntervalMatrix, Matrix) {
        let zero = &self.rest * 0.0;
        let (mut middle, mut radius, mut bound) = (zero.clone(), self.rest.clone(), zero);
        for (order, term) in self.terms.iter().enumerate().rev() {
            Work::Float.charge(4 * middle.len());
            let scale = 0.5f64.powi((order * halvings) as i32);
            let sums = (middle.as_mut_slice().iter_mut())
                .zip(radius.as_mut_slice().iter_mut().zip(bound.as_mut_slice()));
            let entries = term.middle.as_slice().iter().zip(term.radius.as_slice());
            for ((sum, (error, size)), (entry, slack)) in sums.zip(entries) {
                *sum += scale * entry;
                *error += scale * slack + sum_error(0, sum.abs());
                *size += scale * entry.abs();
            }
        }
        flush(&mut middle);
        let radius = radius.map(upper);
        let bound = combined(&bound, &radius, |size, error| upper(size + error));
        (IntervalMatrix { middle, radius }, bound)
    }
}

/// Bounds |exp(As)| up to twice the `length`, from its `bound` up to that and its `power` there.
fn doubled_bound(
    matrix: &IntervalMatrix,
    power: &IntervalMatrix,
    bound: &Matrix,
    length: f64,
) -> Matrix {
    let magnitude = power.magnitude();
    let by_product = upper_product(&magnitude, bound);
    // Once the fast motions of a stiff flow have died, the exponential hardly changes.
    let rate = upper_product(&matrix.times(power).magnitude(), bound);
    let by_rate = combined(&magnitude, &rate, |start, rate| {
        upper(start + length * rate)
    });
    combined(bound, &combined(&by_product, &by_rate, f64::min), f64::max)
}

/// The square of a power. A product of intervals would wrap the errors at each squaring. But each
/// error is only ever multiplied by exact exponentials, so all lie within `bound · defects · bound`,
/// where `defects` sums those of each squaring as often as they occur.
fn squared(power: &IntervalMatrix, bound: &Matrix, defects: &mut Matrix) -> IntervalMatrix {
    let (size, count) = (power.middle.abs(), power.middle.ncols());
    let new = combined(
        &product(&size, &size),
        &product(&power.radius, &power.radius),
        |size, second_order| sum_error(count, size) + second_order,
    );
    *defects = combined(defects, &new, |old, new| upper(2.0 * old + new));
    let mut square = power.times(power);
    let unwrapped = upper_product(&upper_product(bound, defects), bound);
    square.radius = combined(&square.radius, &unwrapped, f64::min);
    square
}

/// Bounds |exp(As)| up to twice the last length, from the computed powers of a shorter step.
///
/// Let H be their greatest magnitudes times the bound within that step, and D what all products may
/// miss by. The exact bound C has C ≤ H + C·D·H, so it is below any G with H + G·D·H < G.
fn bound_by_powers(levels: &[Level], deadline: &Deadline) -> Option<Matrix> {
    let first = (levels.len().saturating_sub(tuning::POWER_LEVELS)).max(tuning::FINE_LEVELS);
    let (level, count) = (&levels[first], 1usize << (levels.len() - first));
    let mut power = Matrix::identity(level.bound.nrows(), level.bound.ncols());
    let mut greatest = power.clone();
    for _ in 1..count {
        if deadline.is_cut_off() {
            return None;
        }
        power = product(&level.exponential.middle, &power);
        flush(&mut power);
        greatest = combined(&greatest, &power, |most, entry| {
            most.max(upper(entry.abs()))
        });
    }
    let computed = upper_product(&greatest, &level.bound);
    let missed = upper_product(&level.exponential.slack, &computed) * (count as f64);
    let mut guess = &computed * 1.5;
    for _ in 0..tuning::GROWTH_ROUNDS {
        let errors = upper_product(&guess, &missed);
        let image = combined(&computed, &errors, |a, b| upper(a + b));
        if image.iter().zip(&guess).all(|(image, guess)| image < guess) {
            return Some(image);
        }
        guess = image * 1.5;
    }
    None
}

/// The greatest entry on the diagonal, which does not depend on the scales of the variables.
fn diagonal(matrix: &Matrix) -> f64 {
    greatest(matrix.diagonal().iter().copied())
}
