//! Boxes around the sampled runs, for a barrier to show that no run leaves them.

use ehs_check::{Literal, Sign};
use ehs_core::{Polynomial, rational};

use super::Search;
use super::stage::Walls;
use crate::algebra::{self, decimal};
use crate::numeric::{Point, Region, Samples};
use crate::prover::literals;

impl Search<'_> {
    pub(super) fn nearest_bad_points(&mut self, mode: usize, bad: &[Literal]) -> Vec<Point> {
        let region = Region::new(
            &self.prover.atoms,
            &[&self.known_literals(mode), bad].concat(),
        );
        let reached = &self.samples.reached[mode];
        let from = self.samples.starts[mode]
            .iter()
            .take(4)
            .chain(reached.iter().step_by(reached.len() / 8 + 1));
        let near = |point: &Point| point.iter().all(|value| value.abs() < self.samples.horizon);
        from.filter_map(|start| region.find(start, 3, &mut self.prover.random))
            .filter(near)
            .collect()
    }

    pub(super) fn box_walls(
        &self,
        features: &[Polynomial],
        bad_points: &[Point],
        kind: Walls,
        earlier: &[(usize, Literal)],
    ) -> Vec<(usize, Literal)> {
        let atoms = &self.prover.atoms;
        let moving = features.iter().filter(|f| {
            !f.variables()
                .into_iter()
                .all(|atom| self.prover.is_constant(atom))
        });
        let hull = |feature: &Polynomial| {
            Samples::range(atoms, self.samples.reached.iter().flatten(), feature)
        };
        let hulls: Vec<(&Polynomial, [f64; 2])> = moving
            .filter_map(|feature| Some((feature, hull(feature)?)))
            .collect();
        let escapes = |end: f64| end.abs() > self.samples.horizon / 4.0;
        let width = |[low, high]: [f64; 2]| match (escapes(low) || escapes(high), high - low) {
            (true, _) => low.abs().min(high.abs()).min(self.samples.horizon / 200.0) + 1.0,
            (false, width) if width < 1e-9 * (low.abs() + 1.0) => 0.1 * low.abs() + 0.1,
            (false, width) => width,
        };
        let distance = |point: &Point| {
            let along = |(feature, hull): &(&Polynomial, [f64; 2])| {
                Samples::range(atoms, [point], feature).map_or(0.0, |[at, _]| {
                    (hull[0] - at).max(at - hull[1]) / width(*hull)
                })
            };
            hulls.iter().map(along).fold(0.0, f64::max)
        };
        let reach = bad_points
            .iter()
            .map(distance)
            .reduce(f64::min)
            .unwrap_or(0.0);
        let margin = if kind == Walls::Near {
            (0.03 * reach).max(0.2)
        } else {
            (1.2 * reach).max(0.8)
        };
        let mut walls = Vec::new();
        for mode in 0..self.system.modes.len() {
            let mut known = self.known_literals(mode);
            known.extend(
                earlier
                    .iter()
                    .filter(|wall| wall.0 == mode)
                    .map(|wall| wall.1.clone()),
            );
            for &(feature, hull) in &hulls {
                let gap = margin * width(hull);
                for (side, least) in [(feature.clone(), hull[0]), (-feature, -hull[1])]
                    .into_iter()
                    .filter(|side| !escapes(side.1))
                {
                    let bound = decimal::below(least - 0.8 * gap, 0.2 * gap);
                    let [stated, _] = literals::stated_bounds(&known, &side);
                    if stated.is_none_or(|stated| rational::to_f64(&stated) < least - 1.5 * gap) {
                        walls.push((mode, Sign::Nonnegative.of(algebra::plus(&side, -bound))));
                    }
                }
            }
        }
        walls
    }
}
