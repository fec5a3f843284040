//! Bounds exp(At) for a sparse matrix by logarithmic norms: Söderlind, "The logarithmic norm. History
//! and modern theory" (2006).
//!
//! Those of sums and of maxima suit diffusion and transport. For an oscillator they are of no use, so
//! a third norm is the energy of its positions and velocities. Each is tried with the variables as
//! they are, and scaled so that their couplings are symmetric.

use std::collections::BTreeMap;

use ehs_core::{Interval, Work};

use super::{Rows, entry, transposed};
use crate::rounding::{greatest, norm, upper};

/// |exp(At)z|ᵢ ≤ factorᵢ · exp(rate·t) · ‖z‖, where no norm is above the sum of the magnitudes.
pub(super) struct Growth {
    pub(super) rate: f64,
    pub(super) factors: Vec<f64>,
    /// The greatest factor.
    pub(super) factor: f64,
    pub(super) norm: fn(&[f64]) -> f64,
}

impl Growth {
    fn new(rate: f64, factors: Vec<f64>, norm: fn(&[f64]) -> f64) -> Self {
        Self {
            rate,
            factor: greatest(factors.iter().copied()),
            factors,
            norm,
        }
    }

    /// About the logarithm of the bound at a time.
    pub(super) fn logarithm(&self, time: f64) -> f64 {
        self.factor.ln() + self.rate * time
    }
}

/// Weights, the matrix for the coordinates divided by them, and its growth. The last coordinate is
/// a constant.
pub(super) fn best_scaling(rows: &Rows, horizon: f64) -> (Vec<f64>, Rows, Growth) {
    Work::Entry.charge(4 * rows.iter().map(Vec::len).sum::<usize>());
    let velocities = velocities(rows);
    let candidate = |mut weights: Vec<f64>, spread: f64| {
        let mut units = weights.clone();
        for (i, it) in velocities.iter().enumerate() {
            it.inspect(|(velocity, _)| units[*velocity] = weights[i]);
        }
        let frequency = scale_velocities(rows, &velocities, &mut weights, horizon);
        scale_constant(rows, &mut weights, horizon);
        let scale = |i: usize, (j, entry): &(usize, Interval)| {
            (
                *j,
                entry * Interval::point(weights[*j]) / Interval::point(weights[i]),
            )
        };
        let row = |(i, row): (usize, &Vec<_>)| row.iter().map(|it| scale(i, it)).collect();
        let scaled: Rows = rows.iter().enumerate().map(row).collect();
        let ones = || vec![1.0; rows.len()];
        let mut best = Growth::new(row_rate(&scaled), ones(), |z| greatest(z.iter().copied()));
        let by_sums = Growth::new(row_rate(&transposed(&scaled)), ones(), |z| upper(norm(z)));
        let others = [
            Some(by_sums),
            energy(&scaled, &velocities, &units, frequency * horizon),
        ];
        for other in others.into_iter().flatten() {
            if other.logarithm(horizon) < best.logarithm(horizon) {
                best = other;
            }
        }
        (
            best.logarithm(horizon) + spread.ln(),
            (weights, scaled, best),
        )
    };
    let plain = candidate(vec![1.0; rows.len()], 1.0);
    let weights = symmetrising(rows, &velocities);
    let spread = greatest(weights.iter().map(|it| it.max(1.0 / it)));
    let symmetric = (spread > 1.0 && spread.is_finite()).then(|| candidate(weights, spread));
    symmetric.filter(|it| it.0 < plain.0).unwrap_or(plain).1
}

/// For each *position*, whose rate is a multiple of one other coordinate, that velocity and the factor.
type Velocities = Vec<Option<(usize, f64)>>;

fn velocities(rows: &Rows) -> Velocities {
    let (mut is_taken, mut all) = (vec![false; rows.len()], vec![None; rows.len()]);
    for (i, row) in rows.iter().enumerate() {
        if let [(j, factor)] = row[..]
            && !(j == i
                || j + 1 == rows.len()
                || is_taken[i]
                || is_taken[j]
                || factor.contains_zero())
        {
            (is_taken[i], is_taken[j], all[i]) = (true, true, Some((j, factor.mid())));
        }
    }
    all
}

/// How strongly the coordinate `j` drives the rate of `i`, or of a position its acceleration.
fn coupling(rows: &Rows, velocities: &Velocities, i: usize, j: usize) -> Option<f64> {
    let (row, factor) = velocities[i].unwrap_or((i, 1.0));
    Some((factor * entry(&rows[row], j)?.mid()).abs()).filter(|it| *it > 0.0)
}

/// Weights with which the couplings along a spanning forest are as strong one way as the other.
fn symmetrising(rows: &Rows, velocities: &Velocities) -> Vec<f64> {
    let mut weights = vec![None; rows.len()];
    for root in 0..rows.len() {
        let mut pending = Vec::from_iter(weights[root].is_none().then_some((root, 1.0)));
        weights[root].get_or_insert(1.0);
        while let Some((i, weight)) = pending.pop() {
            for &(j, _) in &rows[velocities[i].map_or(i, |it| it.0)] {
                if weights[j].is_none()
                    && velocities[i].is_some() == velocities[j].is_some()
                    && let Some(from) = coupling(rows, velocities, i, j)
                    && let Some(to) = coupling(rows, velocities, j, i)
                {
                    pending.push((j, *weights[j].insert(weight * (to / from).sqrt())));
                }
            }
        }
    }
    weights.into_iter().flatten().collect()
}

/// Gives each velocity its position's weight times the highest frequency, which it returns.
fn scale_velocities(
    rows: &Rows,
    velocities: &Velocities,
    weights: &mut [f64],
    horizon: f64,
) -> f64 {
    let pairs = || (velocities.iter().enumerate()).filter_map(|(i, it)| Some((i, (*it)?)));
    let stiffness = |(i, (velocity, factor)): (usize, (usize, f64))| {
        let springs = rows[velocity]
            .iter()
            .filter(|it| velocities[it.0].is_some());
        let sum: f64 = springs.map(|(j, it)| it.magnitude() * weights[*j]).sum();
        factor.abs() * sum / weights[i]
    };
    let frequency = greatest(pairs().map(stiffness)).sqrt().max(1.0 / horizon);
    for (i, (velocity, factor)) in pairs() {
        weights[velocity] =
            (weights[i] * frequency / factor.abs()).clamp(f64::MIN_POSITIVE, f64::MAX);
    }
    frequency
}

/// Gives the constant so small a weight that it adds no more than 1/`horizon` to any rate.
fn scale_constant(rows: &Rows, weights: &mut [f64], horizon: f64) {
    let last = rows.len() - 1;
    let push = |(row, weight): (&Vec<_>, &f64)| Some(entry(row, last)?.magnitude() / weight);
    let total: f64 = rows.iter().zip(&*weights).filter_map(push).sum();
    weights[last] = (1.0 / (total * horizon)).clamp(f64::MIN_POSITIVE, f64::MAX);
}

/// The logarithmic norm for the maximum, or 0 if that is more.
fn row_rate(rows: &Rows) -> f64 {
    let rate = |(i, row): (usize, &Vec<(usize, Interval)>)| {
        let terms = row
            .iter()
            .map(|(j, it)| if *j == i { *it } else { it.abs() });
        terms.fold(Interval::integer(0), |a, b| a + b).hi()
    };
    greatest(rows.iter().enumerate().map(rate))
}

/// The growth in the norm √(zᵀPz), where P has the springs between positions and is otherwise the
/// identity. Gershgorin's discs show that P is above a diagonal D, and PA + AᵀP below a multiple of D.
/// The discs are those of the coordinates times `units`, where a spring pulls as much as it resists.
/// `turns` is about the angle of the fastest oscillation up to the horizon.
fn energy(rows: &Rows, velocities: &Velocities, units: &[f64], turns: f64) -> Option<Growth> {
    let spring = |i: usize, j: usize| {
        let ((velocity, _), _) = velocities[i].zip(velocities[j])?;
        Some(-entry(&rows[velocity], j)?.mid() / rows[i][0].1.mid())
    };
    let ratio = |i: usize, j: usize| Interval::point(units[i]) / Interval::point(units[j]);
    let (mut form, mut least, mut most) = (Vec::new(), Vec::new(), 1.0f64);
    for (i, velocity) in velocities.iter().enumerate() {
        let near = velocity.iter().flat_map(|it| &rows[it.0]).map(|it| it.0);
        let mean = |j: usize| Some((j, (spring(i, j)? + spring(j, i)?) / 2.0));
        let mut row = Vec::from_iter(near.filter(|&j| j != i).filter_map(mean));
        let others = row
            .iter()
            .map(|it| Interval::point(it.1.abs()) * ratio(i, it.0));
        let others = others.fold(Interval::integer(0), |a, b| a + b);
        // A position that nothing holds still needs a little weight.
        let own = match velocity {
            Some(_) => spring(i, i).unwrap_or(0.0).max(others.hi()) + turns.powi(-2),
            None => 1.0,
        };
        least.push(Some((Interval::point(own) - others).lo()).filter(|it| *it > 0.0)?);
        most = most.max((Interval::point(own) + others).hi());
        row.push((i, own));
        form.push(row);
    }
    let mut change = vec![BTreeMap::new(); rows.len()];
    for (i, row) in form.iter().enumerate() {
        for &(k, weight) in row {
            Work::Entry.charge(rows[k].len());
            for &(j, entry) in &rows[k] {
                for (i, j) in [(i, j), (j, i)] {
                    let sum = change[i].entry(j).or_insert(Interval::integer(0));
                    *sum = *sum + Interval::point(weight) * entry;
                }
            }
        }
    }
    let roots = Vec::from_iter(least.iter().map(|&it| Interval::point(it).sqrt()));
    let scaled = |(i, row): (usize, BTreeMap<usize, Interval>)| {
        Vec::from_iter(
            row.into_iter()
                .map(|(j, it)| (j, it * ratio(i, j) / (roots[i] * roots[j]))),
        )
    };
    let rate = upper(row_rate(&change.into_iter().enumerate().map(scaled).collect()) / 2.0);
    let factors = roots.iter().map(|root| upper(most.sqrt() / root.lo()));
    let length = |z: &[f64]| upper(upper(z.iter().map(|it| it * it).sum()).sqrt());
    Some(Growth::new(rate, factors.collect(), length))
}
