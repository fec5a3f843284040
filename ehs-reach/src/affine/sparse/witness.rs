//! The run of an affine mode that goes furthest across a side of the unsafe set. Sampling has no
//! hope of finding it among many variables, but the transposed flow gives it: it starts in a corner,
//! and by Pontryagin's principle its inputs are bang-bang. It is then enclosed, which proves it unsafe.

use ehs_core::bounds::Bounds;
use ehs_core::interval::Exact;
use ehs_core::{Formula, Interval, Model, Parameter, Rational, Symbol, Term, rational};
use ehs_sim::Execution;

use super::SparseMode;
use super::growth::Growth;
use crate::affine::form::{AffineFlow, AffineForm};
use crate::affine::tuning;
use crate::rounding::{greatest, upper};
use crate::system::{ExtendedSystem, FormulaSet, SignSet};
use crate::validate::ValidatedRun;

/// An unsafe run without jumps, in the mode and after the start of a box that meets the unsafe set.
/// The mode must have no domain, and a box as its initial set. `model` is the user's.
pub(crate) fn furthest_run(
    model: &Model,
    system: &ExtendedSystem,
    (mode, contact): &(usize, Vec<Interval>),
) -> Option<ValidatedRun> {
    let (dynamics, written) = (&system.modes[*mode], &system.model.modes[*mode]);
    let is_plain = system.lowering.is_none() && dynamics.domain.surfaces.len() == 1;
    if !is_plain || system.dimension() <= tuning::SMALL || system.horizon == 0.0 {
        return None;
    }
    let ranges = system.bounds(&[]);
    let start = ranges.narrowed(&written.init)?;
    let sparse = SparseMode::new(AffineFlow::new(&written.flow, &ranges)?, system.horizon);
    // Steps have a short decimal, and so do their multiples.
    let longest = (1.0 / sparse.matrix.norm).min(system.horizon / tuning::WITNESS_STEPS);
    let power = longest.log10().floor() as i32;
    let digit = (longest / 10f64.powi(power)).floor().max(1.0);
    let length: f64 = format!("{digit}e{power}").parse().ok()?;
    let earliest = contact.last()?.lo();
    if earliest > tuning::MOST_WITNESS_STEPS * length {
        return None;
    }
    let search = Search {
        model,
        system,
        mode: *mode,
        start: (0..system.dimension())
            .map(|i| start.get(Symbol::State(i)))
            .collect(),
        exact_length: rational::from_shortest_decimal(length)?,
        earliest,
        sparse,
        length,
    };
    let regions = dynamics
        .bad
        .iter()
        .filter(|it| system.may_meet(it, contact));
    let sides = regions.flat_map(|it| it.condition.atoms().into_iter().map(move |atom| (it, atom)));
    let sides = sides.filter(|(_, atom)| !dynamics.domain.surfaces.contains(&atom.0));
    sides
        .take(tuning::WITNESS_SIDES)
        .find_map(|(region, (surface, allowed))| {
            let term = &system.surfaces[surface].term;
            let rising = if allowed.meets(SignSet::POSITIVE) {
                term.clone()
            } else {
                -term
            };
            let form = AffineForm::of_all(&[rising]).pop()??;
            search.enclose(&search.choices(&form)?, region)
        })
}

struct Search<'a> {
    model: &'a Model,
    system: &'a ExtendedSystem,
    mode: usize,
    sparse: SparseMode,
    start: Vec<Interval>,
    length: f64,
    exact_length: Rational,
    earliest: f64,
}

/// Whether each coordinate starts at its upper end, and for each step whether each input is at its own.
struct Choices {
    corner: Vec<bool>,
    inputs: Vec<Vec<bool>>,
}

impl Search<'_> {
    /// Those for the first peak above 0 of the greatest value that a form can have.
    fn choices(&self, form: &AffineForm) -> Option<Choices> {
        let sparse = &self.sparse;
        let (sides, mut direction) = (sparse.scaled(&self.start), vec![0.0; sparse.weights.len()]);
        (form.states.iter())
            .for_each(|(i, factor)| direction[*i] = factor.mid() * sparse.weights[*i]);
        let (mut inputs, mut response, mut best) = (Vec::new(), 0.0, 0.0);
        let mut corner = None;
        let steps = (self.system.horizon / self.length).min(tuning::MOST_WITNESS_STEPS);
        for step in 0..steps as usize {
            if self.system.deadline.is_over() {
                return None;
            }
            let time = step as f64 * self.length;
            let apart = form.states.iter().filter(|it| sparse.is_apart[it.0]);
            let drift = apart.map(|(i, factor)| {
                (factor * self.at(*i, self.start[*i], Interval::point(time))).hi()
            });
            let furthest = |(d, side): (&f64, &Interval)| (d * side.lo()).max(d * side.hi());
            let from_start: f64 = direction.iter().zip(&sides).map(furthest).sum();
            let value = form.constant.mid() + from_start + response + drift.sum::<f64>();
            if value > best && time >= self.earliest {
                (best, corner) = (
                    value,
                    Some((step, direction.iter().map(|it| *it > 0.0).collect())),
                );
            } else if corner.is_some() {
                break;
            }
            let next = (sparse
                .transpose
                .step(&direction, self.length, tuning::SERIES_ERROR))
            .end;
            let gain = |column: &Vec<(usize, Interval)>| {
                let terms = column
                    .iter()
                    .map(|(i, entry)| entry.mid() * (direction[*i] + next[*i]));
                terms.sum::<f64>() * self.length / 2.0
            };
            let gains = Vec::from_iter(sparse.inputs.iter().map(gain));
            response += gains.iter().map(|it| it.abs()).sum::<f64>();
            inputs.push(gains.iter().map(|it| *it > 0.0).collect());
            direction = next;
        }
        let (steps, corner) = corner?;
        inputs.truncate(steps);
        inputs.reverse();
        Some(Choices { corner, inputs })
    }

    /// A coordinate that is apart, some time after it was at `start`.
    fn at(&self, coordinate: usize, start: Interval, time: Interval) -> Interval {
        start + self.sparse.flow.rows[coordinate].constant * time
    }

    /// The run of these choices, if it is shown to be one and to end in the region.
    fn enclose(&self, choices: &Choices, region: &FormulaSet) -> Option<ValidatedRun> {
        let (system, sparse, model) = (self.system, &self.sparse, self.model);
        let corner = self.start.iter().zip(&choices.corner);
        let corner = Vec::from_iter(corner.map(|(side, &is_high)| end_of(*side, is_high)));
        let start = exactly(&corner, Symbol::State, &system.model.modes[self.mode].init)?;
        let (ranges, inputs) = (system.bounds(&[]), || {
            system.model.inputs.iter().enumerate()
        });
        let within = inputs()
            .map(|(i, it)| Formula::within(&Term::from(Symbol::Input(i)), &it.low, &it.high));
        let within = Formula::all(within);
        let ends = [false, true].map(|is_high| {
            let ends =
                Vec::from_iter(inputs().map(|it| end_of(ranges.get(Symbol::Input(it.0)), is_high)));
            Some((exactly(&ends, Symbol::Input, &within)?, ends))
        });
        let [Some(lows), Some(highs)] = ends else {
            return None;
        };

        let mut parameters = Vec::from_iter(model.parameters.iter().map(Parameter::default_value));
        for (symbol, value) in system.symbols.iter().zip(&corner) {
            if let Symbol::Parameter(index) = symbol {
                parameters[*index] = *value;
            }
        }
        let count = model.variables.len();
        let mut run = Execution::new(self.mode, corner[..count].to_vec(), parameters);
        let (factor, rate) = self.growth()?;
        let growth = (Interval::point(rate) * Interval::point(upper(self.length)))
            .exp()
            .hi();
        let scaled = sparse.scaled(&start);
        let mut state = Vec::from_iter(scaled.iter().map(Interval::mid));
        let mut error = upper(scaled.iter().map(Interval::radius).sum());
        let (mut bounds, mut elapsed) = (start.clone(), Rational::ZERO);
        for phase in choices.inputs.chunk_by(|a, b| a == b) {
            let (mut values, mut push) = (lows.1.clone(), vec![Interval::integer(0); state.len()]);
            for ((&input, column), &is_high) in sparse
                .flow
                .varying
                .iter()
                .zip(&sparse.inputs)
                .zip(&phase[0])
            {
                let (ends, range) = (
                    if is_high { &highs } else { &lows },
                    ranges.get(Symbol::Input(input)),
                );
                let share = (ends.0[input] - Interval::point(range.mid()))
                    / Interval::point(range.radius());
                column
                    .iter()
                    .for_each(|(i, entry)| push[*i] = push[*i] + entry * share);
                values[input] = ends.1[input];
            }
            for _ in phase {
                if system.deadline.is_over() {
                    return None;
                }
                let step = sparse.matrix.pushed_step(
                    &state,
                    &push,
                    self.length,
                    tuning::FINEST_SERIES_ERROR,
                );
                (state, error) = (step.end, upper((error + step.defect) * growth));
            }
            let duration = &self.exact_length * Rational::from(phase.len());
            let written = rational::to_f64(&duration);
            elapsed += rational::from_shortest_decimal(written).filter(|it| *it == duration)?;
            for (i, side) in bounds.iter_mut().enumerate() {
                let scaled = Interval::point(state[i]) + Interval::symmetric(upper(factor * error));
                *side = match sparse.flow.constant_rate(i) {
                    Some(_) => self.at(i, start[i], Interval::from_rational(&elapsed)),
                    None => scaled * Interval::point(sparse.weights[i]),
                };
            }
            run.push(
                written,
                &values,
                None,
                bounds[..count].iter().map(Interval::mid).collect(),
            );
        }
        if run.phases.is_empty() {
            run.push(0.0, &lows.1, None, run.start.clone());
        }
        (system.bounds(&bounds).decides(&region.formula) == Some(true)).then(|| ValidatedRun {
            run,
            mode: self.mode,
            time: bounds[bounds.len() - 1],
            state: bounds[..count].to_vec(),
        })
    }

    /// A factor and a rate such that no entry of the scaled exponential is above factor·exp(rate·t).
    /// Dense matrices give those where no logarithmic norm does.
    fn growth(&self) -> Option<(f64, f64)> {
        let (system, Growth { factor, rate, .. }) = (self.system, &self.sparse.growth);
        if system.sparse.is_some()
            || self.sparse.growth.logarithm(system.horizon) <= tuning::EASY_GROWTH
        {
            return Some((*factor, *rate));
        }
        let exponentials = system
            .affine(self.mode)?
            .exponentials(upper(system.horizon), &system.deadline);
        let (level, weights) = (exponentials.longest(), &self.sparse.weights);
        // The constant is left out of a mode that has no use for it.
        let size = weights.len() - usize::from(!self.sparse.has_constant());
        let axes = || (0..size).filter(|&i| self.sparse.is_apart.get(i) != Some(&true));
        let row = |i: usize| {
            greatest(axes().map(|j| upper(level.bound[(i, j)] * weights[j] / weights[i])))
        };
        (level.length > system.horizon).then(|| (greatest(axes().map(row)), 0.0))
    }
}

/// An end of an interval that was rounded outward, or the number next to it if that is shorter to write.
fn end_of(side: Interval, is_high: bool) -> f64 {
    let (end, inner) = match is_high {
        true => (side.hi(), side.hi().next_down().max(side.lo())),
        false => (side.lo(), side.lo().next_up().min(side.hi())),
    };
    let digits = |number: f64| format!("{number:e}").len();
    if digits(end) < digits(inner) {
        end
    } else {
        inner
    }
}

/// Encloses the shortest decimals of some numbers, if a formula holds with those for its symbols.
fn exactly(
    numbers: &[f64],
    symbol: fn(usize) -> Symbol,
    formula: &Formula,
) -> Option<Vec<Interval>> {
    let decimals = numbers
        .iter()
        .map(|&it| rational::from_shortest_decimal(it));
    let decimals: Vec<_> = decimals.collect::<Option<_>>()?;
    let sides = decimals
        .iter()
        .enumerate()
        .map(|(i, it)| (symbol(i), Interval::from_rational(it)));
    let holds = Bounds::<Exact>::from_iter(sides).decides(formula)?;
    holds.then(|| decimals.iter().map(Interval::from_rational).collect())
}
