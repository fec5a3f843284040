//! The errors that a set has gathered, as a zonotope.
//!
//! Linear maps are exact on a zonotope: Girard, "Reachability of uncertain linear systems using
//! zonotopes" (2005). A box would have to be wrapped in a larger box at each step.

use ehs_core::Interval;

use crate::rounding::{add_scaled, norm, sum_error, upper};
use crate::taylor::charge;

/// The sums of a point of a box and of a multiple, from -1 to 1, of each generator.
#[derive(Clone)]
pub(crate) struct Zonotope {
    pub(crate) box_radii: Vec<f64>,
    /// For each axis, that entry of every generator. There are far more generators than axes, so the
    /// inner loops run along these rows.
    pub(super) rows: Vec<Vec<f64>>,
}

impl Zonotope {
    pub(crate) fn zero(dimension: usize) -> Self {
        Self {
            box_radii: vec![0.0; dimension],
            rows: vec![Vec::new(); dimension],
        }
    }

    /// How many generators it has beside the box.
    pub(super) fn count(&self) -> usize {
        self.rows.first().map_or(0, Vec::len)
    }

    /// Widens it along one axis.
    pub(crate) fn widen(&mut self, axis: usize, radius: f64) {
        if radius != 0.0 {
            self.box_radii[axis] = upper(self.box_radii[axis] + radius);
        }
    }

    /// Projects it along one axis.
    pub(crate) fn collapse(&mut self, axis: usize) {
        self.box_radii[axis] = 0.0;
        self.rows[axis].fill(0.0);
    }

    /// Adds the multiples, from `-scale` to `scale`, of each vector in a box.
    pub(crate) fn add_segment(&mut self, vector: &[Interval], scale: f64) {
        for axis in 0..self.rows.len() {
            let entry = crate::jet::entry(vector, axis) * Interval::point(scale);
            self.rows[axis].push(entry.mid());
            self.widen(axis, entry.radius());
        }
    }

    /// Adds the multiples, from -1 to 1, of a vector.
    pub(crate) fn add_generator(&mut self, generator: Vec<f64>) {
        (self.rows.iter_mut().zip(generator)).for_each(|(row, entry)| row.push(entry));
    }

    /// The generators, without those of the box.
    pub(crate) fn generators(&self) -> impl Iterator<Item = Vec<f64>> {
        (0..self.count()).map(|index| self.rows.iter().map(|row| row[index]).collect())
    }

    /// The generators, those of the box included.
    pub(crate) fn all_generators(&self) -> impl Iterator<Item = Vec<f64>> {
        let along = |(axis, &radius): (usize, &f64)| {
            let mut generator = vec![0.0; self.box_radii.len()];
            generator[axis] = radius;
            (radius != 0.0).then_some(generator)
        };
        let of_box = self.box_radii.iter().enumerate().filter_map(along);
        self.generators().chain(of_box)
    }

    /// The radii of the box around it.
    pub(crate) fn radii(&self) -> Vec<f64> {
        charge(self.count() * self.rows.len());
        let radius = |(row, of_box): (&Vec<f64>, &f64)| {
            let sum = of_box + norm(row);
            if sum == 0.0 { 0.0 } else { upper(sum) }
        };
        self.rows.iter().zip(&self.box_radii).map(radius).collect()
    }

    /// The greatest magnitude of the product of a point with a vector of `row`.
    pub(crate) fn along(&self, row: &[Interval]) -> f64 {
        if row.is_empty() {
            return 0.0;
        }
        upper(slack(row, &self.radii()) + norm(&self.products(row)))
    }

    /// The image under each matrix in `rows`. Entries that are missing at the end of a row are 0.
    pub(crate) fn mapped<R: AsRef<[Interval]>>(&self, rows: &[R]) -> Self {
        Self {
            box_radii: self.growth(rows),
            rows: rows.iter().map(|it| self.products(it.as_ref())).collect(),
        }
    }

    /// How much wider the image under all the matrices in `rows` is than that under their middle.
    pub(crate) fn growth<R: AsRef<[Interval]>>(&self, rows: &[R]) -> Vec<f64> {
        let radii = self.radii();
        charge(4 * rows.len() * radii.len());
        rows.iter().map(|it| slack(it.as_ref(), &radii)).collect()
    }

    /// The product of the middle of `row` with each generator, those of the box last.
    fn products(&self, row: &[Interval]) -> Vec<f64> {
        let mut products = Vec::with_capacity(self.count() + 2 * self.rows.len());
        products.resize(self.count(), 0.0);
        let mut used = 0;
        for (weight, entries) in row.iter().map(Interval::mid).zip(&self.rows) {
            if weight != 0.0 {
                add_scaled(&mut products, weight, entries);
                used += 1;
            }
        }
        charge(used * self.count() / 2 + 2 * self.rows.len());
        let sides = self.box_radii.iter().enumerate().filter(|it| *it.1 != 0.0);
        products
            .extend(sides.map(|(axis, radius)| row.get(axis).map_or(0.0, |it| it.mid() * radius)));
        products
    }
}

/// A bound of what the width of a row, and the rounding of products with its middle, add.
fn slack(row: &[Interval], radii: &[f64]) -> f64 {
    let pairs = row.iter().zip(radii);
    let used = pairs.filter(|(entry, radius)| **radius != 0.0 && entry.magnitude() != 0.0);
    let slack = |(entry, radius): (&Interval, &f64)| {
        (entry.radius() + sum_error(row.len(), entry.magnitude())) * radius
    };
    used.map(slack).reduce(|a, b| a + b).map_or(0.0, upper)
}
