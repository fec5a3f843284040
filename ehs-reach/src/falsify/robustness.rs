//! How far a state is from a set: the robustness of a formula, with a sum in place of the maximum
//! over the conjuncts that fail.

use ehs_core::tape::{Point, Tape};
use ehs_core::{Comparison, Formula, Op, Work};

/// A continuous measure that is negative inside a set and positive outside.
pub(super) struct Robustness {
    formula: Formula,
    differences: Tape,
    size: usize,
}

impl Robustness {
    pub(super) fn new(formula: Formula) -> Self {
        let comparisons = formula.comparisons().into_iter();
        let differences = Tape::new(&Vec::from_iter(comparisons.map(Comparison::difference)));
        Self {
            size: formula.size(),
            formula,
            differences,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.formula == Formula::False
    }

    pub(super) fn read(&self, point: Point<'_>, scratch: &mut Vec<f64>) -> f64 {
        let mut differences = self.differences.evaluate(point, scratch);
        margin(&self.formula, &mut differences)
    }

    /// Appends the difference of the sides of each comparison to `values`.
    pub(super) fn read_each(
        &self,
        point: Point<'_>,
        scratch: &mut Vec<f64>,
        values: &mut Vec<f64>,
    ) {
        Work::Factor.charge(self.size / 2);
        values.extend(self.differences.evaluate(point, scratch));
    }

    /// Appends the comparisons of the conjunction that is nearest to holding, by their positions in
    /// `values`, where the formula's begin at `first`.
    pub(super) fn nearest_conjunction(
        &self,
        values: &[f64],
        first: usize,
        chosen: &mut Vec<(usize, Op)>,
    ) {
        nearest(&self.formula, values, first, chosen);
    }
}

fn nearest(formula: &Formula, values: &[f64], mut first: usize, chosen: &mut Vec<(usize, Op)>) {
    let placed = |part| {
        let count = Formula::comparisons(part).len();
        first += count;
        (part, first - count)
    };
    match formula {
        Formula::True | Formula::False => {}
        Formula::Compare(comparison) => chosen.push((first, comparison.op)),
        Formula::And(parts) => {
            for (part, first) in parts.iter().map(placed) {
                nearest(part, values, first, chosen);
            }
        }
        Formula::Or(parts) => {
            let distance =
                |it: &(&Formula, usize)| margin(it.0, &mut values[it.1..].iter().copied());
            let all = parts.iter().map(placed);
            if let Some((part, first)) = all.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                nearest(part, values, first, chosen);
            }
        }
    }
}

fn margin(formula: &Formula, differences: &mut impl Iterator<Item = f64>) -> f64 {
    let part = |part| margin(part, differences);
    // Every conjunct that fails counts, so that mending any of them is progress.
    let both = |a: f64, b: f64| if a > 0.0 && b > 0.0 { a + b } else { a.max(b) };
    match formula {
        Formula::True => f64::NEG_INFINITY,
        Formula::False => f64::INFINITY,
        Formula::And(parts) => parts.iter().map(part).fold(f64::NEG_INFINITY, both),
        Formula::Or(parts) => parts.iter().map(part).fold(f64::INFINITY, f64::min),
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
