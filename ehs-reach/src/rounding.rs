//! Bounds on the rounding errors of plain floating-point loops, which are far faster than intervals.

/// Covers whatever underflows, and is large enough that its square is still a normal number.
const FLOOR: f64 = 1e-100;

/// An upper bound of a sum of products of non-negative numbers that was computed as `estimate`,
/// in up to a million operations.
pub(crate) fn upper(estimate: f64) -> f64 {
    if estimate.is_nan() {
        f64::INFINITY
    } else {
        estimate * (1.0 + 2e-10) + FLOOR
    }
}

/// Bounds the rounding error of a sum of `count` products whose magnitudes add up to `size`.
pub(crate) fn sum_error(count: usize, size: f64) -> f64 {
    (count + 1) as f64 * (0.51 * f64::EPSILON) * size
}

/// The sum of the magnitudes.
pub(crate) fn norm(numbers: &[f64]) -> f64 {
    numbers.iter().map(|number| number.abs()).sum()
}

/// The greatest of the numbers and 0.
pub(crate) fn greatest(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers.into_iter().fold(0.0, f64::max)
}
