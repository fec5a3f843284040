//! A sequence of jumps as a function from its unknowns to the values of all its comparisons.
//!
//! The unknowns are the parameters, the start, and for each phase its inputs, its duration and the
//! values that its jump chooses. Flows are by the classical Runge–Kutta method in equal steps, which is
//! smooth in all of those, and exact in one step for a constant acceleration.

use std::ops::RangeInclusive;

use ehs_core::tape::{Point, Tape};
use ehs_core::{Formula, Model, Op, Work};
use ehs_sim::{Execution, Random};

use crate::falsify::prepared::TrialModel;
use crate::falsify::robustness::Robustness;
use crate::falsify::tuning;

/// The sets of a model, ready to be read.
pub(super) struct PathModel {
    init: Vec<Robustness>,
    domain: Vec<Robustness>,
    goal: Vec<Robustness>,
    /// For each jump, its guard and its reset.
    allowed: Vec<Robustness>,
    /// For each mode, the operators and operands of its flow.
    flow_size: Vec<usize>,
}

impl PathModel {
    pub(super) fn new(model: &Model) -> Self {
        let of_modes = |set: fn(&ehs_core::Mode) -> &Formula| {
            Vec::from_iter(
                model
                    .modes
                    .iter()
                    .map(|it| Robustness::new(set(it).clone())),
            )
        };
        let allowed =
            |it: &ehs_core::Jump| Robustness::new(it.guard.clone() & it.reset_on_chosen());
        let size = |it: &ehs_core::Mode| it.flow.iter().map(|rate| rate.size()).sum();
        Self {
            init: of_modes(|it| &it.init),
            domain: of_modes(|it| &it.domain),
            goal: of_modes(|it| &it.unsafe_set),
            allowed: model.jumps.iter().map(allowed).collect(),
            flow_size: model.modes.iter().map(size).collect(),
        }
    }
}

/// What one evaluation gives.
#[derive(Default)]
pub(super) struct Reading {
    /// The difference of the sides of each comparison.
    pub(super) values: Vec<f64>,
    /// If asked for, the positions of those that are to hold, and how. Of a disjunction, these are
    /// the nearest part's.
    pub(super) wanted: Option<Vec<(usize, Op)>>,
    scratch: Vec<f64>,
}

impl Reading {
    pub(super) fn with_wanted() -> Self {
        Self {
            wanted: Some(Vec::new()),
            ..Self::default()
        }
    }

    fn read(&mut self, set: &Robustness, point: Point<'_>) {
        let first = self.values.len();
        set.read_each(point, &mut self.scratch, &mut self.values);
        if let Some(wanted) = &mut self.wanted {
            set.nearest_conjunction(&self.values, first, wanted);
        }
    }

    fn compare(&mut self, value: f64, op: Op) {
        (self.wanted.iter_mut()).for_each(|it| it.push((self.values.len(), op)));
        self.values.push(value);
    }

    fn within(&mut self, values: &[f64], ranges: &[RangeInclusive<f64>]) {
        for (value, range) in values.iter().zip(ranges).filter(|it| !is_point(it.1)) {
            self.compare(value - range.start(), Op::Ge);
            self.compare(value - range.end(), Op::Le);
        }
    }
}

fn is_point(range: &RangeInclusive<f64>) -> bool {
    range.start() == range.end()
}

pub(super) struct Path<'a> {
    prepared: &'a TrialModel,
    sets: &'a PathModel,
    mode: usize,
    jumps: Vec<usize>,
    /// For each phase, the steps in each half of its flow.
    steps: Vec<usize>,
}

impl<'a> Path<'a> {
    pub(super) fn new(
        prepared: &'a TrialModel,
        sets: &'a PathModel,
        mode: usize,
        jumps: Vec<usize>,
    ) -> Self {
        Self {
            prepared,
            sets,
            mode,
            steps: vec![1; jumps.len() + 1],
            jumps,
        }
    }

    /// Values of the unknowns to begin with, and whether each may change. `None` if they are too many.
    pub(super) fn guess(
        &self,
        start: &Execution,
        unit: f64,
        random: &mut Random,
    ) -> Option<Vec<(f64, bool)>> {
        let (prepared, [least, most]) = (self.prepared, tuning::SHOOTING_TIMES);
        let is_free = prepared.parameters.iter().map(|it| !is_point(it));
        let mut all = Vec::from_iter(start.parameters.iter().copied().zip(is_free));
        all.extend(start.start.iter().map(|it| (*it, true)));
        for phase in 0..=self.jumps.len() {
            for range in &prepared.inputs {
                let value = random.between(*range.start(), *range.end());
                all.push((value, !is_point(range)));
            }
            all.push((
                unit * tuning::power_of_ten(random.between(least, most)),
                true,
            ));
            let jump = self.jumps.get(phase).map(|it| &prepared.model().jumps[*it]);
            for &variable in jump.iter().flat_map(|it| &it.chosen) {
                let value = start.start[variable];
                all.push((
                    value + value.abs().max(1.0) * random.between(-1.0, 1.0),
                    true,
                ));
            }
        }
        (all.len() <= tuning::SHOOTING_UNKNOWNS).then_some(all)
    }

    /// Doubles the steps of each flow until that changes its end by less than `tolerance`, or they
    /// are `most`.
    pub(super) fn fit_steps(&mut self, unknowns: &[f64], (tolerance, most): (f64, usize)) {
        let ends = |path: &Self| path.run(unknowns).phases;
        let mut coarse = ends(self);
        while self.steps.iter().any(|it| *it < most) {
            let before = self.steps.clone();
            self.steps.iter_mut().for_each(|it| *it *= 2);
            let fine = ends(self);
            let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * a.abs().max(1.0);
            let differs = |phase: &usize| {
                let mut pairs = coarse[*phase].end.iter().zip(&fine[*phase].end);
                before[*phase] < most && !pairs.all(is_near)
            };
            let first = (0..before.len()).find(differs);
            self.steps = before;
            let Some(phase) = first else {
                return;
            };
            self.steps[phase] = most.min(4 * self.steps[phase]);
            coarse = ends(self);
        }
    }

    pub(super) fn run(&self, unknowns: &[f64]) -> Execution {
        let mut run = Execution::new(self.mode, Vec::new(), Vec::new());
        self.follow(unknowns, &mut Reading::default(), Some(&mut run));
        run
    }

    pub(super) fn evaluate(&self, unknowns: &[f64], reading: &mut Reading) {
        self.follow(unknowns, reading, None);
    }

    fn follow(&self, mut unknowns: &[f64], reading: &mut Reading, mut run: Option<&mut Execution>) {
        let (prepared, sets, model) = (self.prepared, self.sets, self.prepared.model());
        let mut take = |count| unknowns.split_off(..count).unwrap_or_default();
        let parameters = take(model.parameters.len());
        let (mut state, mut mode) = (take(model.variables.len()).to_vec(), self.mode);
        reading.values.clear();
        reading.within(parameters, &prepared.parameters);
        if let Some(run) = &mut run {
            (run.start, run.parameters) = (state.clone(), parameters.to_vec());
        }
        for (phase, &steps) in self.steps.iter().enumerate() {
            let (inputs, duration) = (take(model.inputs.len()), take(1)[0]);
            let others = Point::new(&[], parameters, inputs);
            reading.within(inputs, &prepared.inputs);
            reading.compare(duration, Op::Ge);
            if phase == 0 {
                reading.read(&sets.init[mode], others.at(&state));
            }
            reading.read(&sets.domain[mode], others.at(&state));
            for _ in 0..2 {
                Work::Factor.charge(2 * steps * sets.flow_size[mode]);
                let (field, length) = (&prepared.modes[mode].field, duration / (2 * steps) as f64);
                advance(
                    field,
                    others,
                    &mut state,
                    (length, steps),
                    &mut reading.scratch,
                );
                reading.read(&sets.domain[mode], others.at(&state));
            }
            let taken = self.jumps.get(phase).copied();
            if let Some(index) = taken {
                let (jump, mut next) = (&model.jumps[index], state.clone());
                for (&variable, &value) in jump.chosen.iter().zip(take(jump.chosen.len())) {
                    next[variable] = value;
                }
                let assigned = &prepared.jumps[index].assigned;
                let values = assigned.evaluate(others.at(&state), &mut reading.scratch);
                for ((variable, _), value) in jump.assignments.iter().zip(values) {
                    next[*variable] = value;
                }
                let point = Point {
                    next: &next,
                    ..others.at(&state)
                };
                reading.read(&sets.allowed[index], point);
                (state, mode) = (next, jump.to);
            } else {
                reading.read(&sets.goal[mode], others.at(&state));
            }
            if let Some(run) = &mut run {
                run.push(duration.max(0.0), inputs, taken, state.clone());
            }
        }
        Work::NewtonStep.charge(self.steps.len());
    }
}

/// So many `steps` of one `length`.
fn advance(
    field: &Tape,
    others: Point<'_>,
    state: &mut [f64],
    (length, steps): (f64, usize),
    scratch: &mut Vec<f64>,
) {
    let mut room = vec![0.0; 3 * state.len()];
    let (start, rest) = room.split_at_mut(state.len());
    let (stage, next) = rest.split_at_mut(state.len());
    for _ in 0..steps {
        start.copy_from_slice(state);
        stage.copy_from_slice(state);
        for (weight, ahead) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
            for (i, rate) in field.evaluate(others.at(stage), scratch).enumerate() {
                state[i] += weight / 6.0 * length * rate;
                next[i] = start[i] + ahead * length * rate;
            }
            stage.copy_from_slice(next);
        }
    }
}
