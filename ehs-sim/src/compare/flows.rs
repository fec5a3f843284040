//! Going through two runs flow by flow.

use ehs_core::tape::Point;

use super::reference;
use super::report::Mismatch;
use crate::engine::Outcome;
use crate::path::{Path, Record, Tracer};
use crate::stop::Stop;

/// The least number of times at which a run is compared.
const SAMPLES: f64 = 256.0;

/// The part of a run that is left out before a singular end, where any error grows without bound.
const SINGULAR: f64 = 1e-4;

pub(super) struct Check<'a> {
    original: &'a Outcome,
    polynomial: &'a Outcome,
    /// The absolute and the relative difference.
    allowed: [f64; 2],
    /// The time up to which states are compared.
    horizon: f64,
    tracer: Tracer,
    /// The model's state by `ode_solvers`, and its time.
    reference: (f64, Vec<f64>),
    pub(super) max_error: f64,
    pub(super) samples: usize,
}

/// The records of each flow: a point, the steps, and a point.
fn flows(path: &Path) -> impl Iterator<Item = Vec<Record<'_>>> {
    let mut records = path.iter();
    std::iter::from_fn(move || {
        let mut flow = vec![records.next()?];
        for record in records.by_ref() {
            flow.push(record);
            if record.is_point() {
                break;
            }
        }
        Some(flow)
    })
}

fn is_singular(stop: &Stop) -> bool {
    matches!(stop, Stop::Undefined { .. } | Stop::Diverged | Stop::Zeno)
}

impl<'a> Check<'a> {
    pub(super) fn new(original: &'a Outcome, polynomial: &'a Outcome, allowed: [f64; 2]) -> Self {
        let sound_until = |run: &Outcome| match is_singular(&run.stop) {
            true => run.time * (1.0 - SINGULAR),
            false => f64::INFINITY,
        };
        Self {
            original,
            polynomial,
            allowed,
            horizon: sound_until(original).min(sound_until(polynomial)),
            tracer: Tracer::default(),
            reference: (0.0, Vec::new()),
            max_error: 0.0,
            samples: 0,
        }
    }

    /// Compares the runs up to their first difference.
    pub(super) fn all(&mut self) -> Result<(), Mismatch> {
        let paths = [self.original, self.polynomial].map(|run| run.path.iter().flat_map(flows));
        let [original, polynomial] = paths;
        for (index, (model, lifted)) in original.zip(polynomial).enumerate() {
            let (start, end) = (model[0], model[model.len() - 1]);
            let lifted_end = lifted[lifted.len() - 1];
            self.reference = (start.time, start.state.to_vec());
            self.states(start.time, lifted[0], lifted[0].time)?;
            self.flow(
                start,
                end.time.min(lifted_end.time).min(self.horizon),
                &lifted,
            )?;
            if end.time.min(lifted_end.time) >= self.horizon {
                return self.singular_ends(start.mode);
            }
            self.events(index, start.mode)?;
            self.advance(start, end.inputs, end.time)?;
            self.states(end.time, lifted_end, lifted_end.time)?;
        }
        match self.original.stop {
            Stop::Budget { .. } => {
                Err(self.unchecked(self.original.time, self.original.end.0, &self.original.stop))
            }
            _ => Ok(()),
        }
    }

    fn flow(
        &mut self,
        start: Record<'_>,
        until: f64,
        lifted: &[Record<'_>],
    ) -> Result<(), Mismatch> {
        let spacing = self.original.time / SAMPLES;
        for pair in lifted[1..]
            .windows(2)
            .take_while(|pair| pair[0].time < until)
        {
            let (step, end) = (pair[0], pair[1].time.min(until));
            let parts = ((end - step.time) / spacing).ceil().max(1.0);
            for part in 1..=parts as usize {
                let time = end - (end - step.time) * (1.0 - part as f64 / parts);
                if time > self.reference.0 {
                    self.advance(start, step.inputs, time)?;
                    self.states(time, step, time)?;
                }
            }
        }
        Ok(())
    }

    /// Integrates the model, in the mode of `start`, on to `time`.
    fn advance(&mut self, start: Record<'_>, inputs: &[f64], time: f64) -> Result<(), Mismatch> {
        let (recipe, (now, state)) = (&self.original.recipe, &self.reference);
        let field = &recipe
            .system
            .dynamics(start.mode, recipe.watches_unsafe)
            .field;
        let point = Point {
            state,
            parameters: &recipe.parameters,
            inputs,
            next: &[],
        };
        let state = reference::advance(field, point, time - now).map_err(|_| {
            self.unchecked(
                *now,
                start.mode,
                "ode_solvers cannot integrate the model any further",
            )
        })?;
        self.reference = (time.max(*now), state);
        Ok(())
    }

    /// Compares Θ of the reference state, which is of `time`, with `record` at `lifted_time`.
    fn states(&mut self, time: f64, record: Record<'_>, lifted_time: f64) -> Result<(), Mismatch> {
        let (recipe, system) = (&self.polynomial.recipe, &self.polynomial.recipe.system);
        let mut expected = self.reference.1.clone();
        system.lift(record.mode, &mut expected, &recipe.parameters);
        let found = self.tracer.state(recipe, record, lifted_time).to_vec();
        self.samples += 1;
        let mut worst: Option<(usize, f64)> = None;
        for (variable, (&expected, &found)) in expected.iter().zip(&found).enumerate() {
            let difference = (expected - found).abs();
            if !self.agree(expected, found) && worst.is_none_or(|(_, most)| difference > most) {
                worst = Some((variable, difference));
            }
        }
        let Some((variable, _)) = worst else {
            return Ok(());
        };
        Err(Mismatch::Value {
            time,
            mode: system.names().modes[system.user_mode(record.mode)].clone(),
            variable: system.names().variables[variable].clone(),
            term: (system.meaning(record.mode, variable)).map(|term| system.print(term)),
            original: expected[variable],
            polynomial: found[variable],
        })
    }

    fn agree(&mut self, a: f64, b: f64) -> bool {
        let [epsilon, max_relative] = self.allowed;
        self.max_error = self.max_error.max((a - b).abs());
        approx::relative_eq!(a, b, epsilon = epsilon, max_relative = max_relative)
    }

    /// Compares how the flow at `index` ends.
    fn events(&mut self, index: usize, mode: usize) -> Result<(), Mismatch> {
        let runs = [self.original, self.polynomial];
        let same = match runs.map(|run| run.jumps.taken.get(index)) {
            [Some(a), Some(b)] => self.agree(a.time, b.time) && a.jump == b.jump,
            [None, None] if matches!(runs[0].stop, Stop::Budget { .. }) => {
                return Err(self.unchecked(runs[0].time, mode, &runs[0].stop));
            }
            [None, None] => self.agree(runs[0].time, runs[1].time) && runs[0].stop == runs[1].stop,
            _ => false,
        };
        if same {
            Ok(())
        } else {
            Err(self.different_ends(index, mode))
        }
    }

    /// One run ends at a singular point. The other must too, though it may name another cause.
    fn singular_ends(&self, mode: usize) -> Result<(), Mismatch> {
        let (a, b) = (self.original, self.polynomial);
        let is_stuck =
            |stop: &Stop| *stop == Stop::Blocked || (is_singular(stop) && *stop != Stop::Zeno);
        let alike = a.stop == b.stop || (is_stuck(&a.stop) && is_stuck(&b.stop));
        if alike && (a.time - b.time).abs() <= SINGULAR * a.time + self.allowed[0] {
            return Ok(());
        }
        Err(self.different_ends(usize::MAX, mode))
    }

    /// What each run does to end the flow at `index`, or else how it stops.
    fn different_ends(&self, index: usize, mode: usize) -> Mismatch {
        let model = self.original.recipe.system.model();
        let [a, b] = [self.original, self.polynomial].map(|run| match run.jumps.taken.get(index) {
            Some(taken) => {
                let label = model.jump_label(&model.jumps[taken.jump]);
                (
                    taken.time,
                    format!("takes the jump {label} at t = {}", taken.time),
                )
            }
            None if run.stop == Stop::Time => (run.time, format!("flows on to t = {}", run.time)),
            None => (
                run.time,
                format!("stops at t = {}, as {}", run.time, run.stop),
            ),
        });
        Mismatch::Event {
            time: a.0.min(b.0),
            mode: model.modes[mode].name.clone(),
            original: a.1,
            polynomial: b.1,
        }
    }

    fn unchecked(&self, time: f64, mode: usize, reason: impl ToString) -> Mismatch {
        Mismatch::Unchecked {
            time,
            mode: self.original.recipe.system.names().modes[mode].clone(),
            reason: reason.to_string(),
        }
    }
}
