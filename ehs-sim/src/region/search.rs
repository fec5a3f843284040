//! Finding a point of a box that meets further comparisons: by rejection sampling, by interval
//! propagation, or by Gauss–Newton projection.

use std::sync::OnceLock;

use ehs_core::bounds::Bounds;
use ehs_core::tape::{Bounded, Point, Tape};
use ehs_core::{Comparison, Formula, Interval, Op, Symbol, Term, Work};
use rustc_hash::FxHashMap;

use super::newton::{Slope, least_step};
use super::random::Random;
use super::side::{BoxSide, tidy};
use crate::tuning::{
    CHORD_PRECISION, CHORD_STRIDE, DENSE_UNKNOWNS, ERROR_MARGIN, INWARD, LEAST_INWARD,
    PROJECTED_TRIALS, PROJECTION_STEPS, REJECTION_TRIALS, STEP_ROUNDING, WELL_INSIDE,
};

/// Comparisons of a conjunction that are no side of its box.
#[derive(Debug)]
pub(super) struct Constraints {
    formula: Formula,
    unknowns: Vec<Symbol>,
    /// The symbols in it that are not unknown.
    known: Vec<Symbol>,
    ops: Vec<Op>,
    terms: Vec<Term>,
    differences: Tape,
    /// The operators and operands in them, for the count of work.
    size: usize,
    /// The derivatives of the differences, with the comparison and the unknown of each.
    slopes: OnceLock<(Vec<(usize, usize)>, Tape)>,
}

impl Constraints {
    /// `is_unknown` tells whether a symbol of the `comparisons` is among the `unknowns`.
    pub(super) fn new(
        comparisons: Vec<Comparison>,
        unknowns: Vec<Symbol>,
        is_unknown: impl Fn(&Symbol) -> bool,
    ) -> Self {
        let terms: Vec<_> = comparisons.iter().map(Comparison::difference).collect();
        let ops = comparisons.iter().map(|comparison| comparison.op).collect();
        let formula = Formula::all(comparisons);
        let mut known = formula.symbols();
        known.retain(|symbol| !is_unknown(symbol));
        Self {
            size: formula.size(),
            formula,
            unknowns,
            known,
            ops,
            differences: Tape::new(&terms),
            terms,
            slopes: OnceLock::new(),
        }
    }

    fn slopes(&self) -> &(Vec<(usize, usize)>, Tape) {
        self.slopes.get_or_init(|| {
            let places: FxHashMap<_, usize> = self.unknowns.iter().copied().zip(0..).collect();
            let (mut entries, mut slopes) = (Vec::new(), Vec::new());
            for (row, difference) in self.terms.iter().enumerate() {
                for (symbol, slope) in gradient(difference, &|it| places.contains_key(&it)) {
                    entries.push((row, places[&symbol]));
                    slopes.push(slope);
                }
            }
            (entries, Tape::new(&slopes))
        })
    }
}

/// Terms that add up to the derivative by each `wanted` symbol. A sum over a large array is taken
/// apart, as differentiating all of it by each element would take quadratic time.
fn gradient(term: &Term, wanted: &dyn Fn(Symbol) -> bool) -> Vec<(Symbol, Term)> {
    let symbols = Vec::from_iter(term.symbols().into_iter().filter(|it| wanted(*it)));
    let (factor, rest) = term.split_coefficient();
    if symbols.len() <= DENSE_UNKNOWNS || rest.summands().len() < 2 {
        return Vec::from_iter(symbols.into_iter().map(|it| (it, term.derivative(it))));
    }
    let parts = rest.summands().iter().flat_map(|it| gradient(it, wanted));
    let factor = Term::from(factor);
    parts.map(|(it, slope)| (it, &factor * slope)).collect()
}

/// The values of the symbols, with room for the unknowns.
#[derive(Clone, Debug)]
pub(super) struct Known {
    state: Vec<f64>,
    pub(super) errors: Vec<f64>,
    parameters: Vec<f64>,
    inputs: Vec<f64>,
    next: Vec<f64>,
}

impl Known {
    pub(super) fn new(point: Point<'_>, errors: &[f64], unknowns: &[Symbol]) -> Self {
        let length = point.state.len().max(unknowns.len());
        let padded = |values: &[f64]| {
            let zeros = std::iter::repeat(0.0);
            values.iter().copied().chain(zeros).take(length).collect()
        };
        let has_next = matches!(unknowns.first(), Some(Symbol::Next(_)));
        Self {
            state: padded(point.state),
            errors: padded(errors),
            parameters: point.parameters.to_vec(),
            inputs: point.inputs.to_vec(),
            next: if has_next { padded(&[]) } else { Vec::new() },
        }
    }

    pub(super) fn point(&self) -> Point<'_> {
        Point {
            next: &self.next,
            ..Point::new(&self.state, &self.parameters, &self.inputs)
        }
    }

    pub(super) fn error(&self, symbol: Symbol) -> f64 {
        match symbol {
            Symbol::State(index) => self.errors[index],
            _ => 0.0,
        }
    }
}

pub(super) struct PointSearch<'a> {
    constraints: &'a Constraints,
    spans: &'a [BoxSide],
    known: &'a mut Known,
    differences: Vec<Bounded>,
    scratch: Vec<Bounded>,
}

impl<'a> PointSearch<'a> {
    pub(super) fn new(
        constraints: &'a Constraints,
        spans: &'a [BoxSide],
        known: &'a mut Known,
    ) -> Self {
        Self {
            constraints,
            spans,
            known,
            differences: Vec::new(),
            scratch: Vec::new(),
        }
    }

    pub(super) fn centre(mut self) -> Option<Vec<f64>> {
        let mut values: Vec<_> = self.spans.iter().map(|it| tidy(it.centre(), *it)).collect();
        let is_flat = self.constraints.ops.contains(&Op::Eq);
        let is_inside = |it: &Bounded| it.value.abs() > WELL_INSIDE * it.error;
        if self.holds(&values) && (is_flat || self.differences.iter().all(is_inside)) {
            return Some(values);
        }
        if let Some(values) = self.one_by_one(|span| tidy(span.centre(), span)) {
            return Some(values);
        }
        if !self.project(&mut values) {
            let mut random = Random::new(0, 0);
            values = (0..PROJECTED_TRIALS).find_map(|_| self.draw(&mut random))?;
        }
        let (twice, is_small) = (
            (0..values.len()).chain(0..values.len()),
            values.len() <= DENSE_UNKNOWNS,
        );
        for place in twice.filter(|_| is_small && !is_flat) {
            self.centre_on_chord(&mut values, place);
        }
        Some(values)
    }

    pub(super) fn draw(&mut self, random: &mut Random) -> Option<Vec<f64>> {
        let mut values = vec![0.0; self.spans.len()];
        let is_flat = self.constraints.ops.contains(&Op::Eq);
        let trials = if is_flat { 0 } else { REJECTION_TRIALS };
        for round in 0..trials + PROJECTED_TRIALS {
            if round == trials
                && trials > 0
                && let Some(values) = self.one_by_one(|span| span.draw(random, 1.0))
            {
                return Some(values);
            }
            // The set may lie far out along an unbounded side.
            let spread = 4_f64.powi((round - trials).max(0));
            for (value, span) in values.iter_mut().zip(self.spans) {
                *value = span.draw(random, spread);
            }
            if self.holds(&values) || (round >= trials && self.project(&mut values)) {
                return Some(values);
            }
        }
        None
    }

    /// A draw from the box, moved toward `inside` until it is in the set. Among many unknowns that
    /// succeeds where rejection and projection do not, though it does not cover the set uniformly.
    pub(super) fn draw_around(&mut self, inside: &[f64], random: &mut Random) -> Option<Vec<f64>> {
        (!self.constraints.ops.contains(&Op::Eq) && self.holds(inside)).then_some(())?;
        let mut values = Vec::from_iter(self.spans.iter().map(|span| span.draw(random, 1.0)));
        for _ in 0..f64::MANTISSA_DIGITS {
            if self.holds(&values) {
                return Some(values);
            }
            for (value, inside) in values.iter_mut().zip(inside) {
                *value = value.midpoint(*inside);
            }
        }
        None
    }

    /// Picks each unknown from what those before it leave open. That finds a thin set that lies
    /// along a graph, such as `y - x^2 in [-1e-12, 1e-12]`.
    fn one_by_one(&mut self, mut pick: impl FnMut(BoxSide) -> f64) -> Option<Vec<f64>> {
        let mut spans = Some(self.spans.to_vec()).filter(|spans| spans.len() <= DENSE_UNKNOWNS)?;
        for place in 0..spans.len() {
            let span = &mut spans[place];
            if span.low < span.high {
                span.low = pick(*span);
                span.high = span.low;
                narrow(&mut spans, self.constraints, self.known)?;
            }
        }
        let values: Vec<_> = spans.iter().map(|span| span.low).collect();
        self.holds(&values).then_some(values)
    }

    /// Evaluates the comparisons at `values`. One that is not strict may miss by its rounding.
    fn holds(&mut self, values: &[f64]) -> bool {
        Work::Factor.charge(self.constraints.size / 2 + values.len());
        for (&symbol, &value) in self.constraints.unknowns.iter().zip(values) {
            match symbol {
                Symbol::State(index) => self.known.state[index] = value,
                Symbol::Next(index) => self.known.next[index] = value,
                Symbol::Parameter(index) => self.known.parameters[index] = value,
                Symbol::Input(index) => self.known.inputs[index] = value,
            }
        }
        let (point, errors) = (self.known.point(), &self.known.errors);
        self.differences.clear();
        let tape = &self.constraints.differences;
        (self.differences).extend(tape.bound(point, errors, &mut self.scratch));
        (0..self.differences.len()).all(|row| self.meets(row))
    }

    fn meets(&self, row: usize) -> bool {
        let Bounded { value, error } = self.differences[row];
        let is_zero = value.abs() <= ERROR_MARGIN * error;
        let value = if is_zero { 0.0 } else { value };
        self.constraints.ops[row].holds(&value, &0.0)
    }

    /// Moves `values` into the set by Gauss-Newton steps: first only the unknowns that have no
    /// range of their own, so that in `x in [0, 1] && y == x^2` it is `y` that follows `x`.
    pub(super) fn project(&mut self, values: &mut [f64]) -> bool {
        let start = values.to_vec();
        [false, true].into_iter().any(|move_given| {
            values.copy_from_slice(&start);
            (0..PROJECTION_STEPS)
                .map_while(|_| match self.holds(values) {
                    true => Some(true),
                    false => self.newton_step(values, move_given).map(|()| false),
                })
                .any(|found| found)
        })
    }

    fn newton_step(&self, values: &mut [f64], move_given: bool) -> Option<()> {
        let ops = &self.constraints.ops;
        Work::NewtonStep.charge(1 + ops.len() / 4);
        let rows: Vec<_> = (0..ops.len())
            .filter(|&row| ops[row] == Op::Eq || !self.meets(row))
            .collect();
        let misses = rows.iter().map(|&row| {
            let Bounded { value, error } = self.differences[row];
            let depth = (INWARD * value.abs())
                .max(2.0 * ERROR_MARGIN * error)
                .max(LEAST_INWARD);
            match ops[row] {
                Op::Eq => -value,
                op if op.holds(&1.0, &0.0) => depth - value,
                _ => -depth - value,
            }
        });
        let (misses, mut scratch) = (Vec::from_iter(misses), Vec::new());
        let (entries, tape) = self.constraints.slopes();
        let all = entries
            .iter()
            .zip(tape.evaluate(self.known.point(), &mut scratch));
        let mut slopes = Vec::from_iter(all.filter_map(|(&(row, place), value)| {
            let (span, row) = (self.spans[place], rows.binary_search(&row).ok()?);
            let is_free = span.low < span.high && (move_given || !span.is_given);
            (is_free && value.is_finite()).then_some(Slope { row, place, value })
        }));
        loop {
            let step = least_step(&slopes, &misses, values.len())?;
            (step.iter().all(|x| x.is_finite()) && step.iter().any(|&x| x != 0.0)).then_some(())?;
            // An unknown that is pressed against a side of the box leaves the work to the others.
            let is_pressed = |place: usize| {
                let (span, value) = (self.spans[place], values[place]);
                (step[place] < 0.0 && value <= span.low)
                    || (step[place] > 0.0 && value >= span.high)
            };
            if !(0..values.len()).any(is_pressed) {
                for ((value, span), step) in values.iter_mut().zip(self.spans).zip(&step) {
                    *value = (*value + step).clamp(span.low, span.high);
                }
                return Some(());
            }
            slopes.retain(|slope| !is_pressed(slope.place));
        }
    }

    /// Moves one unknown to the middle of the set's chord along it.
    fn centre_on_chord(&mut self, values: &mut [f64], place: usize) {
        let (span, start) = (self.spans[place], values[place]);
        let far = 2.0 * start.abs().max(1.0);
        let ends = [(span.low, start - far), (span.high, start + far)];
        let [low, high] = ends.map(|(end, instead)| {
            let end = if end.is_finite() { end } else { instead };

            let (mut inside, mut stride) = (0.0, CHORD_STRIDE);
            while inside < 1.0 && stride > CHORD_PRECISION {
                values[place] = start + (inside + stride) * (end - start);
                if self.holds(values) {
                    inside += stride
                } else {
                    stride /= 2.0
                }
            }
            start + inside.min(1.0) * (end - start)
        });
        values[place] = tidy(low.midpoint(high), BoxSide { low, high, ..span });
        if !self.holds(values) {
            values[place] = start;
        }
    }
}

/// Narrows the box by interval propagation. `None` if it is shown to hold no point.
pub(super) fn narrow(spans: &mut [BoxSide], rest: &Constraints, known: &Known) -> Option<()> {
    let (mut bounds, unknowns) = (Bounds::new(), &rest.unknowns);
    for &symbol in &rest.known {
        let (value, error) = (known.point().get(symbol), known.error(symbol));
        value.is_finite().then_some(())?;
        let error = ERROR_MARGIN * (error + f64::EPSILON * value.abs());
        bounds.set(symbol, Interval::new(value - error, value + error));
    }
    for (&symbol, span) in unknowns.iter().zip(&*spans) {
        let wide = |end: f64| STEP_ROUNDING * end.abs().min(f64::MAX);
        bounds.set(
            symbol,
            Interval::new(span.low - wide(span.low), span.high + wide(span.high)),
        );
    }
    let bounds = bounds.narrowed(&rest.formula)?;
    for (&symbol, span) in unknowns.iter().zip(spans) {
        let range = bounds.get(symbol);
        let kept = |end: f64| end.clamp(span.low, span.high);
        (span.low, span.high) = (kept(range.lo()), kept(range.hi()));
    }
    Some(())
}
