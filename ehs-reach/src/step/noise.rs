//! How far noise carries a run from the one without noise.
//!
//! By the mean value theorem their difference e obeys e' = Je + Nu, where each entry of u is in
//! [-1, 1], and J and N vary in interval matrices. Let M bound J as in Grönwall's lemma. If
//! v ≥ |N|·1 + hMv/2, then |e(t)| ≤ tv up to time h. That box serves the a priori enclosure.
//!
//! The set itself gets a zonotope. For each column of N let g(r) = Σ cₖrᵏ/k!, where c₀ is near the
//! column and cₖ₊₁ near Jcₖ. Then e(t) is the sum of the integrals of g(r)u(t - r), and a small rest that
//! is bounded like e. Bernstein's polynomials are not negative, so each integral lies in the zonotope of
//! the control points of g. That is exact in every direction in which those have one sign.

use ehs_core::enclosure::{Algebra, Program};
use ehs_core::{Interval, Work};

use crate::evaluate::{coordinate, coordinates};
use crate::jet::{IntervalJet, Jets};
use crate::rounding::{greatest, upper};
use crate::set::Zonotope;
use crate::taylor::{charge, horner};
use crate::tuning;

/// The flow's derivatives over a box, by the state and by the noise.
pub(super) struct Linearisation {
    /// The entries of each row of J that are not 0.
    rows: Vec<Vec<(usize, Interval)>>,
    /// The columns of N.
    columns: Vec<Vec<Interval>>,
    /// The flow, with its noise.
    pub(super) rates: Vec<Interval>,
}

impl Linearisation {
    pub(super) fn new(flow: &Program, noise: &[(usize, f64)], region: &[Interval]) -> Option<Self> {
        let (rates, dimension) = (noisy_rates(flow, noise, region)?, region.len());
        let column = |index| Vec::from_iter(rates.iter().map(|it| it.partial(dimension + index)));
        let row = |rate: &IntervalJet| {
            let entries = rate.gradient.iter().copied().take(dimension).enumerate();
            entries.filter(|it| it.1.magnitude() != 0.0).collect()
        };
        Some(Self {
            rows: rates.iter().map(row).collect(),
            columns: (0..noise.len()).map(column).collect(),
            rates: rates.iter().map(|rate| rate.value).collect(),
        })
    }

    /// For each coordinate, the most that the first `count` kinds of noise add to its rate.
    pub(super) fn noise_rates(&self, count: usize) -> Vec<f64> {
        let rate = |axis: usize| {
            self.columns
                .iter()
                .take(count)
                .map(|it| it[axis].magnitude())
                .sum()
        };
        (0..self.rows.len()).map(rate).collect()
    }

    /// How much of a coordinate's noise is of unknown direction, as N and J vary over the box, in a
    /// step of this `length`.
    pub(super) fn variation(&self, axis: usize, speeds: &[f64], length: f64) -> f64 {
        let fed: f64 = self.rows[axis]
            .iter()
            .map(|(j, it)| it.radius() * speeds[*j])
            .sum();
        self.columns.iter().map(|it| it[axis].radius()).sum::<f64>() + fed * length / 2.0
    }

    /// Roughly the spectral radius of |J|. The power method would swing on a cycle, so this is the
    /// mean growth over its later rounds.
    pub(super) fn stiffness(&self) -> f64 {
        let (mut vector, mut growth) = (vec![1.0; self.rows.len()], 1.0);
        for round in 0..8 {
            let image = self.times(&vector, |_, _, entry| entry.magnitude());
            let size = greatest(image.iter().copied());
            vector = Vec::from_iter(image.iter().map(|it| it / size.max(tuning::TINY)));
            growth *= if round < 4 { 1.0 } else { size.sqrt().sqrt() };
        }
        growth
    }

    /// Bounds the product with a vector that is not negative, of the matrix with these `gain`s.
    fn times(&self, vector: &[f64], gain: impl Fn(usize, usize, &Interval) -> f64) -> Vec<f64> {
        charge(4 * self.rows.iter().map(Vec::len).sum::<usize>());
        let entry = |(i, row): (usize, &Vec<(usize, Interval)>)| {
            upper(row.iter().map(|(j, it)| gain(i, *j, it) * vector[*j]).sum())
        };
        self.rows.iter().enumerate().map(entry).collect()
    }

    /// Mv/2. A negative entry on the diagonal only draws a run back.
    fn feedback(&self, speeds: &[f64]) -> Vec<f64> {
        let gain = |i, j, it: &Interval| {
            if i == j {
                it.hi().max(0.0)
            } else {
                it.magnitude()
            }
        };
        self.times(speeds, |i, j, it| gain(i, j, it) / 2.0)
    }

    /// A vector v with v ≥ `forcing` + `length`·Mv/2. `None` if that time is too long.
    pub(super) fn speeds(&self, forcing: &[f64], length: f64) -> Option<Vec<f64>> {
        let mut speeds = forcing.to_vec();
        for _ in 0..forcing.len() + tuning::NOISE_ITERATIONS {
            let pairs = forcing.iter().zip(self.feedback(&speeds));
            let needed = Vec::from_iter(pairs.map(|(own, fed)| upper(own + length * fed)));
            if needed
                .iter()
                .zip(&speeds)
                .all(|(needed, speed)| needed <= speed)
            {
                return Some(needed);
            }
            speeds = Vec::from_iter(needed.iter().map(|it| it * tuning::NOISE_INFLATION));
        }
        None
    }
}

/// The deviation of the runs with noise, over one step.
pub(super) struct NoiseBound {
    pub(super) linearisation: Linearisation,
    /// For each kind of noise, the coefficients of g: by order and then by coordinate.
    responses: Vec<Vec<Vec<Interval>>>,
    /// For each coordinate, the coefficients of a polynomial in time that bounds the rest.
    rest: Vec<Vec<Interval>>,
}

impl NoiseBound {
    /// For runs that stay for the time `length` in the box of `linearisation`, with g of this `degree`.
    ///
    /// The rest z obeys z' = Jz + (N - c₀)u + Σ (Jcₖ - cₖ₊₁) ∫ rᵏ/k! u, where the last cₖ₊₁ is 0.
    pub(super) fn new(linearisation: Linearisation, degree: usize, length: f64) -> Option<Self> {
        let (zero, rows) = (Interval::integer(0), &linearisation.rows);
        let mut rest = vec![vec![zero; degree + 3]; rows.len()];
        let mut responses = Vec::new();
        for column in &linearisation.columns {
            // `wanted` is Jcₖ₋₁/k!, and its middle is taken for cₖ/k!.
            let (mut wanted, mut response) = (column.clone(), Vec::new());
            for order in 0..=degree + 1 {
                let share = Interval::integer(order as i32 + 1).recip();
                let middle = |it: &Interval| {
                    if order > degree {
                        zero
                    } else {
                        Interval::point(it.mid())
                    }
                };
                let taken = Vec::from_iter(wanted.iter().map(middle));
                for (axis, rest) in rest.iter_mut().enumerate() {
                    let defect = Interval::point((wanted[axis] - taken[axis]).magnitude());
                    rest[order + 1] = rest[order + 1] + defect * share;
                }
                if order <= degree {
                    let entry = |row: &Vec<(usize, Interval)>| {
                        Work::Interval.charge(row.len() + 3);
                        row.iter().fold(zero, |sum, (j, it)| sum + it * taken[*j]) * share
                    };
                    wanted = rows.iter().map(entry).collect();
                    response.push(taken);
                }
            }
            responses.push(response);
        }
        let mean =
            |it: &Vec<Interval>| horner(it[1..].iter().copied(), Interval::point(length)).hi();
        let speeds = linearisation.speeds(&Vec::from_iter(rest.iter().map(mean)), length)?;
        for (rest, fed) in rest.iter_mut().zip(linearisation.feedback(&speeds)) {
            rest[2] = rest[2] + Interval::point(fed);
        }
        Some(Self {
            linearisation,
            responses,
            rest,
        })
    }

    /// Adds the deviation at any time up to `elapsed`.
    pub(super) fn add_to(&self, errors: &mut Zonotope, elapsed: f64) {
        for response in &self.responses {
            let count = response.len();
            // The coefficient of order k is divided by the binomial coefficient, so that Pascal's
            // triangle gives the control points.
            let mut weight = Interval::integer(count as i32).recip();
            let mut points = Vec::with_capacity(count);
            for (order, coefficient) in response.iter().enumerate() {
                points.push(Vec::from_iter(coefficient.iter().map(|it| it * weight)));
                let ratio = Interval::integer(order as i32 + 1)
                    / Interval::integer((count - 1 - order).max(1) as i32);
                weight = weight * ratio * Interval::point(elapsed);
            }
            Work::Interval.charge(3 * count * self.rest.len());
            for done in 0..count {
                errors.add_segment(&points[0], elapsed);
                for order in 0..count - 1 - done {
                    let (lower, higher) = points.split_at_mut(order + 1);
                    for (sum, next) in lower[order].iter_mut().zip(&higher[0]) {
                        *sum = *sum + *next;
                    }
                }
            }
        }
        (0..self.rest.len()).for_each(|axis| errors.widen(axis, self.rest(axis, elapsed)));
    }

    fn rest(&self, axis: usize, elapsed: f64) -> f64 {
        horner(self.rest[axis].iter().copied(), Interval::point(elapsed)).hi()
    }

    /// How far the deviation of a coordinate exceeds the chord of its bounds at two times, which are
    /// `gap` apart and lie in `elapsed`. The bound is the integral of |g|, so it bends by |g'| at most.
    pub(super) fn chord_error(&self, axis: usize, gap: f64, elapsed: Interval) -> f64 {
        let bend = |response: &Vec<Vec<Interval>>| {
            Work::Interval.charge(response.len());
            let derived = |k: usize| response[k][axis] * Interval::integer(k as i32);
            horner((1..response.len()).map(derived), elapsed).magnitude()
        };
        let bend: f64 = self.responses.iter().map(bend).sum();
        upper(gap * gap / 8.0 * bend + self.rest(axis, elapsed.hi()))
    }
}

/// The flow's jets, with a partial derivative for each noise after those for the coordinates.
fn noisy_rates(
    flow: &Program,
    noise: &[(usize, f64)],
    region: &[Interval],
) -> Option<Vec<IntervalJet>> {
    let state = coordinates(region);
    let mut jets: Vec<IntervalJet> = Vec::with_capacity(flow.primary);
    for (index, node) in flow.nodes[..flow.primary].iter().enumerate() {
        let read = |symbol| state[coordinate(symbol)].clone();
        let mut jet = Jets.evaluate(node, read, |i| &jets[i])?;
        if let Some(kind) = noise.iter().position(|noise| noise.0 == index) {
            let unit = IntervalJet::coordinate(region.len() + kind, Interval::symmetric(1.0));
            Jets.add_multiple(&mut jet, &Interval::point(noise[kind].1), &unit);
        }
        jets.push(jet);
    }
    let outputs = flow.outputs.iter();
    Some(outputs.map(|&node| jets[node].clone()).collect())
}
