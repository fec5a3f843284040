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
    // Four sums do not wait for each other, and fit a vector register.
    let (chunks, rest) = numbers.as_chunks::<4>();
    let (mut a, mut b, mut c, mut d) = (0.0, 0.0, 0.0, 0.0);
    for [p, q, r, s] in chunks {
        (a, b, c, d) = (a + p.abs(), b + q.abs(), c + r.abs(), d + s.abs());
    }
    rest.iter()
        .fold((a + c) + (b + d), |sum, it| sum + it.abs())
}

/// Adds `scale` times each of `terms` to the sum at its position.
pub(crate) fn add_scaled(sums: &mut [f64], scale: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += scale * term;
    }
}

/// The greatest of the numbers and 0.
pub(crate) fn greatest(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers.into_iter().fold(0.0, f64::max)
}
