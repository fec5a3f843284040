//! How far noise carries a run from the one without noise.
//!
//! By the mean value theorem their difference e obeys e' = Je + Nu, where each entry of u is in
//! [-1, 1]. If v ≥ |N|·1 + h|J|v, then |e(t)| ≤ tv up to time h, and e(t) is tN times the mean of u,
//! give or take t²|J|v / 2.

use ehs_core::Interval;
use ehs_core::enclosure::{Algebra, Program};

use crate::evaluate::{coordinate, coordinates};
use crate::jet::{Jet, Jets};
use crate::rounding::{greatest, upper};
use crate::set::Zonotope;

pub(super) struct Drift {
    /// The columns of N.
    columns: Vec<Vec<Interval>>,
    /// v.
    pub(super) speeds: Vec<f64>,
    /// |J|v / 2.
    bends: Vec<f64>,
    /// Roughly the spectral radius of |J|.
    pub(super) stiffness: f64,
    /// The flow, with its noise.
    pub(super) rates: Vec<Interval>,
}

impl Drift {
    /// For runs that stay in `region` for the time `length`. `None` if that time is too long.
    pub(super) fn new(
        flow: &Program,
        noise: &[(usize, f64)],
        region: &[Interval],
        length: f64,
    ) -> Option<Self> {
        let (rates, dimension) = (noisy_rates(flow, noise, region)?, region.len());
        let column = |index| {
            rates
                .iter()
                .map(|rate| rate.partial(dimension + index))
                .collect()
        };
        let columns: Vec<Vec<Interval>> = (0..noise.len()).map(column).collect();
        let pushes = pushes(&columns, dimension);
        let gain = |i: usize, j| rates[i].partial(j).magnitude();
        let pull =
            |i: usize, speeds: &[f64]| upper((0..dimension).map(|j| gain(i, j) * speeds[j]).sum());
        let mut speeds = pushes.clone();
        for _ in 0..dimension + 20 {
            let needed: Vec<_> = (0..dimension)
                .map(|i| upper(pushes[i] + length * pull(i, &speeds)))
                .collect();
            if needed
                .iter()
                .zip(&speeds)
                .all(|(needed, speed)| needed <= speed)
            {
                let coupling = |i| {
                    (0..dimension)
                        .map(|j| (gain(i, j) * gain(j, i)).sqrt())
                        .sum()
                };
                return Some(Self {
                    bends: (0..dimension).map(|i| pull(i, &speeds) / 2.0).collect(),
                    stiffness: greatest((0..dimension).map(coupling)),
                    rates: rates.iter().map(|rate| rate.value).collect(),
                    columns,
                    speeds,
                });
            }
            speeds = needed.iter().map(|speed| speed * 1.02).collect();
        }
        None
    }

    /// For each coordinate, the most that the first `count` kinds of noise add to its rate.
    pub(super) fn pushes(&self, count: usize) -> Vec<f64> {
        pushes(&self.columns[..count], self.speeds.len())
    }

    /// Adds the drift of any time up to `elapsed`.
    pub(super) fn add_to(&self, errors: &mut Zonotope, elapsed: f64) {
        for column in &self.columns {
            errors.add_segment(
                &column
                    .iter()
                    .map(|entry| entry * Interval::point(elapsed))
                    .collect::<Vec<_>>(),
            );
        }
        for (axis, bend) in self.bends.iter().enumerate() {
            errors.widen(axis, bend * elapsed * elapsed);
        }
    }
}

fn pushes(columns: &[Vec<Interval>], dimension: usize) -> Vec<f64> {
    (0..dimension)
        .map(|i| columns.iter().map(|column| column[i].magnitude()).sum())
        .collect()
}

/// The flow's jets, with a partial derivative for each noise after those for the coordinates.
fn noisy_rates(flow: &Program, noise: &[(usize, f64)], region: &[Interval]) -> Option<Vec<Jet>> {
    let state = coordinates(region);
    let mut jets: Vec<Jet> = Vec::with_capacity(flow.primary);
    for (index, node) in flow.nodes[..flow.primary].iter().enumerate() {
        let mut jet = Jets.evaluate(
            node,
            |symbol| state[coordinate(symbol)].clone(),
            |i| &jets[i],
        )?;
        if let Some(kind) = noise.iter().position(|noise| noise.0 == index) {
            let unit = Jet::coordinate(region.len() + kind, Interval::symmetric(1.0));
            Jets.add_multiple(&mut jet, &Interval::point(noise[kind].1), &unit);
        }
        jets.push(jet);
    }
    Some(
        flow.outputs
            .iter()
            .map(|&node| jets[node].clone())
            .collect(),
    )
}
