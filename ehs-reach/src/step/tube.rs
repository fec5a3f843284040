//! The second phase of a step: the Taylor models of the runs, as polynomials in time.

use ehs_core::Interval;
use ehs_core::enclosure::{Node, Program};

use super::a_priori::APrioriEnclosure;
use super::relax::StepFailure;
use super::slopes::SlopeForm;
use crate::evaluate;
use crate::jet::IntervalJet;
use crate::rounding::upper;
use crate::set::{StateSet, Zonotope, strongest_variable};
use crate::taylor::{TaylorModel, horner};
use crate::tuning;

/// The runs from a set over one step.
pub(crate) struct FlowTube<'a> {
    pub(crate) start: &'a StateSet,
    pub(crate) enclosure: APrioriEnclosure<'a>,
    /// The Taylor coefficients in time, by order and then by coordinate.
    pub(super) models: Vec<Vec<TaylorModel>>,
    /// Their ranges over the set, with their slopes along the errors.
    jets: Vec<Vec<IntervalJet>>,
}

impl<'a> FlowTube<'a> {
    pub(crate) fn new(
        start: &'a StateSet,
        enclosure: APrioriEnclosure<'a>,
    ) -> Result<Self, StepFailure> {
        let (flow, order) = (&enclosure.relaxed.program, enclosure.order - 1);
        let forms = SlopeForm::solution(flow, start, order);
        let orders = forms.ok_or(StepFailure::Diverged)?.into_iter();
        let parts = |order: Vec<SlopeForm>| order.into_iter().map(|it| (it.model, it.jet)).unzip();
        let (models, jets) = orders.map(parts).unzip();
        Ok(Self {
            start,
            enclosure,
            models,
            jets,
        })
    }

    /// A time that is the same for all runs.
    pub(crate) fn instant(&self, time: f64) -> TaylorModel {
        TaylorModel::number(self.start.basis(), time)
    }

    /// Where each run is after its own `time`, which lies within the step.
    pub(crate) fn at(&self, time: &TaylorModel) -> StateSet {
        self.series_at(time, time.range().hi())
    }

    /// Where the runs are between two shares of their own `duration`. It has one more variable.
    pub(crate) fn sweep(&self, duration: &TaylorModel, shares: Interval) -> Option<StateSet> {
        let variables = self.start.basis().variables;
        let basis = self.start.basis().resized(variables + 1);
        let share = TaylorModel::spanning(basis, variables, shares);
        let time = duration
            .lifted(basis)
            .times_plus(&share, TaylorModel::number(basis, 0.0));
        let elapsed = duration.range() * shares;
        self.series_at(&time, elapsed.hi())
            .within(&self.model_bounds(elapsed)?)
    }

    /// Holds the model's own runs at the given times.
    pub(crate) fn model_bounds(&self, elapsed: Interval) -> Option<Vec<Interval>> {
        self.enclosure.sides.at(elapsed)
    }

    /// How far runs leave the hull of two sets of the tube, which are at most `gap` apart in time
    /// and lie at the times `elapsed`. A curve is within gap²/8 · |x″| of its chord.
    pub(crate) fn chord_error(&self, gap: f64, elapsed: Interval) -> Vec<Interval> {
        let weight = Interval::new(-upper(gap * gap / 8.0), 0.0);
        let noise_bound = self.enclosure.noise_bound.as_ref();
        let side = |(axis, remainder)| {
            let noise = noise_bound.map_or(0.0, |it| it.chord_error(axis, gap, elapsed));
            weight * self.derivative(axis, 2, elapsed)
                + Interval::symmetric(upper(remainder + noise))
        };
        self.remainders(elapsed.hi())
            .enumerate()
            .map(side)
            .collect()
    }

    /// A derivative in time of one coordinate's series.
    pub(crate) fn derivative(&self, axis: usize, count: usize, times: Interval) -> Interval {
        let factor =
            |order: usize| Interval::integer((order + 1 - count..=order).product::<usize>() as i32);
        let coefficient = |order: usize| factor(order) * self.jets[order][axis].value;
        horner((count..self.jets.len()).map(coefficient), times)
    }

    /// About the rate of a coordinate at `time`, on the run from the middle of the set.
    pub(super) fn central_speed(&self, axis: usize, time: f64) -> f64 {
        let orders = self.models.iter().enumerate().skip(1).rev();
        orders.fold(0.0, |sum, (k, order)| {
            sum * time + k as f64 * order[axis].centre()
        })
    }

    /// The series at `time`, plus whatever a run differs from it by at any time up to `elapsed`.
    pub(super) fn series_at(&self, time: &TaylorModel, elapsed: f64) -> StateSet {
        let mut errors = self.start.errors.mapped(&self.jacobian(time.range()));
        self.add_step_errors(&mut errors, elapsed);
        StateSet::new(self.models_at(time), errors)
    }

    pub(super) fn models_at(&self, time: &TaylorModel) -> Vec<TaylorModel> {
        let model = |axis: usize| {
            let mut sum = TaylorModel::number(time.basis, 0.0);
            for order in self.models.iter().rev() {
                sum = sum.times_plus(time, order[axis].lifted(time.basis));
            }
            sum
        };
        (0..self.start.hull.len()).map(model).collect()
    }

    fn jacobian(&self, times: Interval) -> Vec<Vec<Interval>> {
        let axes = || 0..self.start.hull.len();
        let entry = |i: usize, j| horner(self.jets.iter().map(|order| order[i].partial(j)), times);
        axes()
            .map(|i| axes().map(|j| entry(i, j)).collect())
            .collect()
    }

    /// What the series leaves out of each coordinate, at any time up to `elapsed`.
    fn remainders(&self, elapsed: f64) -> impl Iterator<Item = f64> {
        let power = Interval::point(elapsed).powu(self.enclosure.order as u32);
        (self.enclosure.remainder.iter()).map(move |it| (it * power).magnitude())
    }

    fn add_step_errors(&self, errors: &mut Zonotope, elapsed: f64) {
        for (axis, remainder) in self.remainders(elapsed).enumerate() {
            errors.widen(axis, remainder);
        }
        if let Some(noise_bound) = &self.enclosure.noise_bound {
            noise_bound.add_to(errors, elapsed);
        }
    }

    /// What the step loses because the set is wide, in each coordinate.
    pub(crate) fn overestimate(&self, duration: &TaylorModel) -> Overestimate {
        let elapsed = duration.range().hi();
        let models = self.models_at(duration);
        let mut of_polynomials = Vec::from_iter(models.iter().map(|model| model.remainder));
        let mut of_inputs = vec![0.0; models.len()];
        if let Some(noise_bound) = &self.enclosure.noise_bound {
            let rates = |count| noise_bound.linearisation.noise_rates(count);
            let (corners, all) = (rates(self.enclosure.relaxed.noise.len()), rates(usize::MAX));
            for axis in 0..models.len() {
                of_polynomials[axis] += corners[axis] * elapsed;
                of_inputs[axis] = (all[axis] - corners[axis]) * elapsed;
            }
        }
        let jacobian = self.jacobian(Interval::point(elapsed));
        Overestimate {
            of_polynomials,
            of_inputs,
            of_errors: self.start.errors.growth(&jacobian),
        }
    }

    /// The variable whose halving should do most against the overestimate.
    pub(crate) fn variable_to_split(
        &self,
        flow: &Program,
        end: &StateSet,
        units: &[f64],
    ) -> Option<usize> {
        let corner = |&(node, _): &(usize, f64)| {
            let operands = match flow.nodes[node] {
                Node::Apply { argument, .. } | Node::Abs(argument) => vec![argument],
                Node::Max(a, b) => vec![a, b],
                _ => Vec::new(),
            };
            let program = Program {
                outputs: operands,
                ..self.enclosure.relaxed.program.clone().into_owned()
            };
            let models = evaluate::values(&program, &self.start.basis(), &self.start.polynomials)?;
            let argument = models.into_iter().reduce(|a, b| a.plus(-1.0, &b))?;
            strongest_variable([(&argument, argument.range().width())].into_iter(), 1.0)
        };
        let at_corner = self.enclosure.relaxed.noise.iter().find_map(corner);
        at_corner.or_else(|| {
            let scaled = end.polynomials.iter().zip(units.iter().copied());
            strongest_variable(scaled, tuning::SPLIT_WEIGHT)
        })
    }
}

/// Errors that a narrower set would not make, by coordinate.
pub(crate) struct Overestimate {
    /// The terms that the polynomials drop, and the noise of corners.
    pub(crate) of_polynomials: Vec<f64>,
    /// The growth of the errors because the derivative of the flow varies over the set.
    pub(crate) of_errors: Vec<f64>,
    /// What the inputs add, for comparison.
    pub(crate) of_inputs: Vec<f64>,
}
