//! The errors that a set has gathered, as a zonotope.
//!
//! Linear maps are exact on a zonotope: Girard, "Reachability of uncertain linear systems using
//! zonotopes" (2005). A box would have to be wrapped in a larger box at each step.

use ehs_core::Interval;
use nalgebra::{DMatrix, DVector};

use super::frame::frames;
use crate::rounding::{greatest, sum_error, upper};
use crate::taylor::charge;
use crate::tuning;

/// The sums of a point of a box and of a multiple, from -1 to 1, of each generator.
#[derive(Clone)]
pub(crate) struct Zonotope {
    pub(crate) box_radii: Vec<f64>,
    generators: Vec<Vec<f64>>,
}

impl Zonotope {
    pub(crate) fn zero(dimension: usize) -> Self {
        Self {
            box_radii: vec![0.0; dimension],
            generators: Vec::new(),
        }
    }

    /// Widens it along one axis.
    pub(crate) fn widen(&mut self, axis: usize, radius: f64) {
        if radius != 0.0 {
            self.box_radii[axis] = upper(self.box_radii[axis] + radius);
        }
    }

    /// Projects it along one axis.
    pub(crate) fn collapse(&mut self, axis: usize) {
        for vector in self.generators.iter_mut().chain([&mut self.box_radii]) {
            vector[axis] = 0.0;
        }
    }

    /// Adds the multiples, from `-scale` to `scale`, of each vector in a box.
    pub(crate) fn add_segment(&mut self, vector: &[Interval], scale: f64) {
        let vector = Vec::from_iter(vector.iter().map(|entry| entry * Interval::point(scale)));
        self.generators
            .push(vector.iter().map(Interval::mid).collect());
        for (axis, entry) in vector.iter().enumerate() {
            self.widen(axis, entry.radius());
        }
    }

    /// Adds the multiples, from -1 to 1, of a vector.
    pub(crate) fn add_generator(&mut self, generator: Vec<f64>) {
        self.generators.push(generator);
    }

    /// The generators, without those of the box.
    pub(crate) fn generators(&self) -> &[Vec<f64>] {
        &self.generators
    }

    /// The generators, those of the box included.
    pub(crate) fn all_generators(&self) -> impl Iterator<Item = Vec<f64>> {
        let along = |(axis, &radius): (usize, &f64)| {
            let mut generator = vec![0.0; self.box_radii.len()];
            generator[axis] = radius;
            (radius != 0.0).then_some(generator)
        };
        let of_box = self.box_radii.iter().enumerate().filter_map(along);
        self.generators.iter().cloned().chain(of_box)
    }

    /// The radii of the box around it.
    pub(crate) fn radii(&self) -> Vec<f64> {
        charge(2 * self.generators.len() * self.box_radii.len());
        let radius = |(axis, box_radii): (usize, &f64)| {
            let sum = box_radii + self.generators.iter().map(|g| g[axis].abs()).sum::<f64>();
            if sum == 0.0 { 0.0 } else { upper(sum) }
        };
        self.box_radii.iter().enumerate().map(radius).collect()
    }

    /// The greatest magnitude of the product of a point with a vector of `row`.
    pub(crate) fn along(&self, row: &[Interval]) -> f64 {
        let (middle, slack) = split(row, &self.radii());
        let on_box = middle.iter().zip(&self.box_radii).map(|(a, b)| a.abs() * b);
        let on_generators = self.generators.iter().map(|g| dot(&middle, g).abs());
        let total = slack + on_box.chain(on_generators).sum::<f64>();
        if row.is_empty() { 0.0 } else { upper(total) }
    }

    /// The image under each matrix in `rows`. Entries that are missing at the end of a row are 0.
    pub(crate) fn mapped<R: AsRef<[Interval]>>(&self, rows: &[R]) -> Self {
        let radii = self.radii();
        charge(rows.len() * radii.len() * (self.generators.len() + radii.len()));
        let (middles, box_radii): (Vec<_>, _) =
            rows.iter().map(|row| split(row.as_ref(), &radii)).unzip();
        let image = |generator: Vec<f64>| middles.iter().map(|row| dot(row, &generator)).collect();
        Self {
            box_radii,
            generators: self.all_generators().map(image).collect(),
        }
    }

    /// Order reduction, if there are more than `capacity` generators: the shortest are enclosed in a
    /// box that is turned to fit them, as in Kopetzki, Schürmann and Althoff, "Methods for order
    /// reduction of zonotopes" (2017). The turn is by QR, not by principal components, as in Lohner,
    /// "Enclosing the solutions of ordinary initial and boundary value problems" (1987).
    pub(crate) fn reduce(&mut self, capacity: usize) {
        let (dimension, radii) = (self.box_radii.len(), self.radii());
        if self.generators.len() <= capacity || !radii.iter().all(|radius| radius.is_finite()) {
            return;
        }
        let units: Vec<f64> = radii
            .iter()
            .map(|radius| radius.max(tuning::LEAST_UNIT))
            .collect();
        let length = |g: &Vec<f64>| greatest(g.iter().zip(&units).map(|(x, unit)| x.abs() / unit));
        (self.generators).sort_by_cached_key(|g| std::cmp::Reverse(length(g).to_bits()));
        let short = self.generators.split_off(capacity * 3 / 4 - dimension);
        let scaled = DMatrix::from_fn(dimension, short.len(), |i, j| short[j][i] / units[i]);
        charge(6 * dimension * dimension * (short.len() + dimension));
        let [_, turn] = frames(&scaled);
        let axes = DMatrix::from_fn(dimension, dimension, |i, j| turn[(i, j)] * units[i]);
        let weights = turn.tr_mul(&scaled);
        let (rebuilt, sizes) = (&axes * &weights, axes.abs() * weights.abs());
        for axis in 0..dimension {
            let missed = (0..short.len()).map(|j| (short[j][axis] - rebuilt[(axis, j)]).abs());
            let rounding = sum_error(dimension + 2, sizes.row(axis).sum());
            self.widen(axis, missed.sum::<f64>() + rounding);
        }
        let extents: DVector<f64> = weights.abs().column_sum();
        for (axis, extent) in axes.column_iter().zip(&extents) {
            self.generators
                .push(axis.iter().map(|x| x * upper(*extent)).collect());
        }
    }
}

/// The middle of a row, and a bound of what its width and the rounding of products with it add.
fn split(row: &[Interval], radii: &[f64]) -> (Vec<f64>, f64) {
    let used = || {
        row.iter()
            .zip(radii)
            .filter(|(entry, radius)| **radius != 0.0 && entry.magnitude() != 0.0)
    };
    let slack = |(entry, radius): (&Interval, &f64)| {
        (entry.radius() + sum_error(row.len(), entry.magnitude())) * radius
    };
    let total = used().map(slack).reduce(|a, b| a + b).map_or(0.0, upper);
    (row.iter().map(Interval::mid).collect(), total)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
