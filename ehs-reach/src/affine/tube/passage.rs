//! One set for several steps in a row, as runs take to cross a guard.

use ehs_core::Interval;

use super::{AffineStep, AffineTube};
use crate::affine::matrix::Matrix;
use crate::rounding::{sum_error, upper};
use crate::set::StateSet;

/// The columns at the ends of some steps, each with its time, and how far runs are from their chords.
#[derive(Default)]
pub(in crate::affine) struct Passage {
    instants: Vec<(f64, Matrix)>,
    errors: Vec<f64>,
}

impl Passage {
    pub(in crate::affine) fn steps(&self) -> usize {
        self.instants.len().saturating_sub(1)
    }
}

impl AffineTube<'_> {
    /// Adds the step that is to be taken next.
    pub(in crate::affine) fn extend(&self, passage: &mut Passage, step: &AffineStep) {
        if passage.instants.is_empty() {
            passage.instants.push((0.0, self.now.columns.clone()));
            passage.errors = vec![0.0; step.errors.len()];
        }
        let time = passage.instants[passage.steps()].0 + step.length;
        passage.instants.push((time, step.end.columns.clone()));
        let pairs = passage.errors.iter_mut().zip(&step.errors);
        pairs.for_each(|(most, error)| *most = most.max(*error));
    }

    /// Holds the runs of a passage that has just ended. The chord of its centre, which is also
    /// returned, is one of its generators.
    pub(in crate::affine) fn passed(&self, passage: &Passage) -> (StateSet, Vec<Interval>) {
        let (first, (duration, last)) =
            (&passage.instants[0].1, &passage.instants[passage.steps()]);
        let (middle, way) = (
            (first + last) / 2.0,
            (last.column(0) - first.column(0)) / 2.0,
        );
        let (mut errors, mut spreads) = (self.responses.clone(), vec![0.0f64; way.len() - 1]);
        self.layout
            .add_responses(&mut errors, &self.now, self.pending);
        for (time, columns) in &passage.instants {
            let mut rest = columns - &middle;
            let sizes = self.layout.sizes(&rest).set;
            rest.column_mut(0)
                .axpy(1.0 - 2.0 * time / duration, &way, 1.0);
            let rests = self.layout.sizes(&rest).set;
            for (axis, spread) in spreads.iter_mut().enumerate() {
                let size = sizes[axis] + way[axis].abs() + self.now.response[axis];
                *spread = spread.max(upper(rests[axis] + sum_error(2, size)));
            }
        }
        for (axis, spread) in spreads.iter().enumerate() {
            errors.widen(axis, upper(passage.errors[axis] + spread));
        }
        let way = &way.as_slice()[..spreads.len()];
        errors.add_generator(way.to_vec());
        let models = self.layout.models(&middle, &mut errors);
        let direction = way.iter().map(|&it| Interval::point(it)).collect();
        (StateSet::new(models, errors), direction)
    }

    /// How far an output moves in a step, as a share of its width.
    pub(in crate::affine) fn pace(&self, step: &AffineStep, output: usize) -> f64 {
        let width = self.now.ranges[output].width() + 2.0 * (self.now.response[output]);
        (step.ranges[output].width() - width) / width
    }
}
