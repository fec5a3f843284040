//! The ranges of the coordinates and of a few directions, step by step.
//!
//! The coordinates come from the images of the sources. A direction d is moved by the transposed
//! matrix, since d·exp(At)x = exp(Aᵀt)d·x, and gives the support function of the initial box and of the
//! inputs: Le Guernic and Girard, "Reachability analysis of linear systems using support functions"
//! (2010). Chords and the trapezoid rule then serve as they do with dense matrices.

use ehs_core::{Interval, Work};

use super::SparseMode;
use super::series::{SparseMatrix, VectorStep};
use super::sources::Sources;
use crate::affine::form::AffineForm;
use crate::affine::tuning;
use crate::rounding::{greatest, norm, sum_error, upper};

/// The *outputs* of a tube are the scaled coordinates, the constant, and then the directions.
pub(super) struct SparseTube<'a> {
    mode: &'a SparseMode,
    sources: Sources,
    horizon: f64,
    now: Instant,
    /// For each output, its range so far.
    hulls: Vec<Interval>,
}

/// A vector whose entries are within the growth's factor times `error` of the exact ones.
struct Vector {
    entries: Vec<f64>,
    error: f64,
}

struct Instant {
    /// The centre and the generators; the inputs; the directions.
    vectors: [Vec<Vector>; 3],
    outputs: Vec<Output>,
    time: f64,
    /// Bounds exp(rate·time).
    growth: f64,
}

#[derive(Clone, Copy, Default)]
struct Output {
    /// The range for the computed vectors, without inputs.
    centre: f64,
    radius: f64,
    /// How fast the inputs widen it, and by how much they have.
    rate: f64,
    response: f64,
}

/// For one output, how far its range and its rate may be from their chords.
#[derive(Clone, Copy, Default)]
struct Deviation {
    range: f64,
    rate: f64,
}

pub(super) struct SparseStep {
    end: Instant,
    /// For each output, its range during the step.
    pub(super) ranges: Vec<Interval>,
    /// The greatest share of an output's variation that the chords lose.
    pub(super) loss: f64,
}

impl<'a> SparseTube<'a> {
    /// The directions leave out their constants and the coordinates that are apart.
    pub(super) fn new(
        mode: &'a SparseMode,
        sources: Sources,
        directions: &[&AffineForm],
        horizon: f64,
    ) -> Self {
        let exact = |entries: &Vec<f64>| Vector {
            entries: entries.clone(),
            error: 0.0,
        };
        let middle = |sides: &Vec<Interval>| Vector {
            entries: sides.iter().map(Interval::mid).collect(),
            error: upper(sides.iter().map(Interval::radius).sum()),
        };
        let direction = |form: &&AffineForm| {
            let mut sides = vec![Interval::integer(0); mode.weights.len()];
            for (i, factor) in form.states.iter().filter(|it| !mode.is_apart[it.0]) {
                sides[*i] = factor * Interval::point(mode.weights[*i]);
            }
            middle(&sides)
        };
        let set = [&sources.centre].into_iter().chain(&sources.generators);
        let vectors = [
            set.map(exact).collect(),
            sources.inputs.iter().map(middle).collect(),
            directions.iter().map(direction).collect(),
        ];
        let outputs = outputs(mode, &sources, &vectors);
        Self {
            hulls: outputs.iter().map(|it| it.range(0.0)).collect(),
            now: Instant {
                vectors,
                outputs,
                time: 0.0,
                growth: 1.0,
            },
            mode,
            sources,
            horizon,
        }
    }

    pub(super) fn step(&self, length: f64) -> SparseStep {
        let (mode, now, size) = (self.mode, &self.now, self.mode.weights.len());
        let growth = (Interval::point(mode.growth.rate) * Interval::point(length))
            .exp()
            .hi();
        let share = length / self.horizon.max(length) / mode.growth.factor / (size as f64).sqrt();
        let tolerance = (tuning::SERIES_ERROR * share).max(tuning::FINEST_SERIES_ERROR);
        let mut deviations = vec![Deviation::default(); now.outputs.len()];
        let advance = |matrix: &SparseMatrix, vector: &Vector| {
            let step = matrix.step(&vector.entries, length, tolerance);
            let VectorStep {
                end,
                chord_errors,
                defect,
            } = step;
            let error = upper((vector.error + defect) * growth);
            (
                Vector {
                    entries: end,
                    error,
                },
                chord_errors,
            )
        };
        let (mut vectors, mut errors) = ([const { Vec::new() }; 3], [0.0; 2]);
        for kind in 0..2 {
            for vector in &now.vectors[kind] {
                let (next, chord_errors) = advance(&mode.matrix, vector);
                for (deviation, error) in deviations.iter_mut().zip(chord_errors) {
                    *[&mut deviation.range, &mut deviation.rate][kind] += error;
                }
                errors[kind] += next.error;
                vectors[kind].push(next);
            }
        }
        // These do not shrink with the step.
        let (time, so_far) = (upper(now.time + length), upper(now.growth * growth));
        let (sources, factor) = (&self.sources, mode.growth.factor);
        let others = so_far * (sources.other_generators + time * sources.other_inputs);
        let of_coordinate = |own: &f64| Deviation {
            range: own * (errors[0] + others),
            rate: own * errors[1],
        };
        let mut lasting = Vec::from_iter(mode.growth.factors.iter().map(of_coordinate));
        for (vector, deviation) in now.vectors[2].iter().zip(&mut deviations[size..]) {
            let (next, chord_errors) = advance(&mode.transpose, vector);
            *deviation = self.along(|i| chord_errors[i]);
            lasting.push(self.along(|_| factor * next.error));
            vectors[2].push(next);
        }
        let mut end = Instant {
            outputs: outputs(mode, sources, &vectors),
            time: now.time + length,
            growth: so_far,
            vectors,
        };
        let loss = self.loss(&deviations, &end);
        let mut ranges = Vec::with_capacity(deviations.len());
        for (i, (before, after)) in now.outputs.iter().zip(&mut end.outputs).enumerate() {
            let missed = length * (deviations[i].rate + lasting[i].rate);
            after.response =
                upper(before.response + length * (before.rate + after.rate) / 2.0 + missed);
            // The integral of a falling line is above its own chord.
            let bulge = length * (before.rate - after.rate).max(0.0) / 8.0;
            let error = deviations[i].range + lasting[i].range + bulge;
            ranges.push(before.range(error).hull(&after.range(error)));
        }
        Work::Interval.charge(3 * ranges.len());
        SparseStep { end, ranges, loss }
    }

    /// What errors in the entries of a direction do to its output.
    fn along(&self, error: impl Fn(usize) -> f64) -> Deviation {
        let sides = self
            .sources
            .centre
            .iter()
            .zip(&self.sources.radii)
            .enumerate();
        let entries = self.mode.inputs.iter().flatten();
        Deviation {
            range: upper(
                sides
                    .map(|(i, (centre, radius))| error(i) * (centre.abs() + radius))
                    .sum(),
            ),
            rate: upper(
                entries
                    .map(|(i, entry)| error(*i) * entry.magnitude())
                    .sum(),
            ),
        }
    }

    /// A coordinate that has hardly varied is measured against those that have.
    fn loss(&self, deviations: &[Deviation], end: &Instant) -> f64 {
        let (outputs, size) = (&self.now.outputs, self.mode.weights.len());
        let width = |i: usize| {
            let moved = (end.outputs[i].centre - outputs[i].centre).abs();
            self.hulls[i].hi() - self.hulls[i].lo() + moved + end.outputs[i].radius
        };
        let rate =
            |i: usize| outputs[i].rate + end.outputs[i].rate + outputs[i].response / end.time;
        let [least_width, least_rate] = [
            greatest((0..size).map(width)),
            greatest((0..size).map(rate)),
        ]
        .map(|it| it * tuning::SHARED_VARIATION);
        let loss = |(i, deviation): (usize, &Deviation)| {
            let shared = f64::from(i < size);
            let of_range = deviation.range / (width(i) + shared * least_width + upper(0.0));
            of_range.max(deviation.rate / (rate(i) + shared * least_rate + upper(0.0)))
        };
        greatest(deviations.iter().enumerate().map(loss))
    }

    /// Makes the end of the step the present.
    pub(super) fn commit(&mut self, step: SparseStep) {
        (self.hulls.iter_mut().zip(&step.ranges)).for_each(|(all, range)| *all = all.hull(range));
        self.now = step.end;
    }
}

impl Output {
    fn range(&self, error: f64) -> Interval {
        Interval::point(self.centre)
            + Interval::symmetric(upper(self.radius + self.response + error))
    }
}

/// The outputs for some vectors, without their responses.
fn outputs(mode: &SparseMode, sources: &Sources, vectors: &[Vec<Vector>; 3]) -> Vec<Output> {
    let ([set, inputs, directions], size) = (vectors, sources.centre.len());
    Work::Float.charge(4 * size * (set.len() + inputs.len() + 2 * directions.len()));
    let sum = |vectors: &[Vector], i: usize| vectors.iter().map(|it| it.entries[i].abs()).sum();
    let coordinate = |i: usize| Output {
        centre: set[0].entries[i],
        radius: sum(&set[1..], i),
        rate: sum(inputs, i),
        response: 0.0,
    };
    let direction = |Vector { entries, .. }: &Vector| {
        let products = |with: &[f64]| Vec::from_iter(entries.iter().zip(with).map(|(a, b)| a * b));
        let at_centre = products(&sources.centre);
        let rate = |column: &Vec<(usize, Interval)>| {
            Work::Interval.charge(column.len());
            let terms = column
                .iter()
                .map(|(i, entry)| entry * Interval::point(entries[*i]));
            terms.fold(Interval::integer(0), |a, b| a + b).magnitude()
        };
        Output {
            centre: at_centre.iter().sum(),
            radius: norm(&products(&sources.radii)) + sum_error(size, norm(&at_centre)),
            rate: mode.inputs.iter().map(rate).sum(),
            response: 0.0,
        }
    };
    (0..size)
        .map(coordinate)
        .chain(directions.iter().map(direction))
        .collect()
}
