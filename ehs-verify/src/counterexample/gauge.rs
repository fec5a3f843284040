//! How far a state is from a set.

use ehs_core::tape::{Point, Tape};
use ehs_core::{Comparison, Formula, Op, Symbol, Term};

/// A continuous measure that is negative inside a set and positive outside.
pub(super) struct Gauge {
    formula: Formula,
    differences: Tape,
}

impl Gauge {
    pub(super) fn new(formula: Formula) -> Self {
        let differences: Vec<Term> = formula
            .comparisons()
            .into_iter()
            .map(Comparison::difference)
            .collect();
        Self {
            formula,
            differences: Tape::new(&differences),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.formula == Formula::False
    }

    pub(super) fn read(&self, point: Point<'_>, scratch: &mut Vec<f64>) -> f64 {
        margin(
            &self.formula,
            &mut self.differences.evaluate(point, scratch),
        )
    }
}

fn margin(formula: &Formula, differences: &mut impl Iterator<Item = f64>) -> f64 {
    match formula {
        Formula::True | Formula::And(_) => {
            let parts = formula
                .conjuncts()
                .iter()
                .map(|part| margin(part, differences));
            // Every part that is missed counts, so that mending any of them is progress.
            parts.fold(f64::NEG_INFINITY, |a, b| {
                if a > 0.0 && b > 0.0 { a + b } else { a.max(b) }
            })
        }
        Formula::False | Formula::Or(_) => {
            let parts = formula
                .disjuncts()
                .iter()
                .map(|part| margin(part, differences));
            parts.fold(f64::INFINITY, f64::min)
        }
        Formula::Compare(comparison) => {
            match (differences.next().filter(|x| !x.is_nan()), comparison.op) {
                (None, _) => f64::INFINITY,
                (Some(x), Op::Lt | Op::Le) => x,
                (Some(x), Op::Gt | Op::Ge) => -x,
                (Some(x), Op::Eq) => x.abs(),
                (Some(x), Op::Ne) => -x.abs(),
            }
        }
    }
}

/// The surface on which a term is zero.
pub(super) struct Surface {
    term: Tape,
    variables: Vec<usize>,
    gradient: Tape,
}

impl Surface {
    pub(super) fn new(term: &Term) -> Self {
        let variable = |symbol| {
            if let Symbol::State(index) = symbol {
                Some(index)
            } else {
                None
            }
        };
        let variables: Vec<usize> = term.symbols().into_iter().filter_map(variable).collect();
        let gradient: Vec<Term> = variables
            .iter()
            .map(|&i| term.derivative(Symbol::State(i)))
            .collect();
        Self {
            term: Tape::new([term]),
            variables,
            gradient: Tape::new(&gradient),
        }
    }

    /// Puts `state` on the surface if it is off by no more than `errors`. A flow that restarts after
    /// an event knows nothing of the error so far, and would take itself to be outside its domain.
    pub(super) fn snap(&self, state: &mut [f64], errors: &[f64], others: Point<'_>) {
        let (point, mut bounds, mut values) = (Point { state, ..others }, Vec::new(), Vec::new());
        let reading = self
            .term
            .bound(point, errors, &mut bounds)
            .next()
            .unwrap_or_default();
        if reading.value == 0.0 || reading.value.is_nan() || reading.value.abs() > reading.error {
            return;
        }
        let gradient: Vec<f64> = self.gradient.evaluate(point, &mut values).collect();
        let squared_length: f64 = gradient.iter().map(|slope| slope * slope).sum();
        for (&i, slope) in self
            .variables
            .iter()
            .zip(gradient)
            .filter(|_| squared_length.is_normal())
        {
            let moved = state[i] - reading.value * slope / squared_length;
            state[i] = if moved.abs() < 1e-12 * state[i].abs() {
                0.0
            } else {
                moved
            };
        }
    }
}
