//! Coordinates that may take any value that a formula allows: at the start, and in a reset.

use std::ops::Range;

use ehs_core::enclosure::Program;
use ehs_core::{Formula, Interval, Op, Symbol, Term};

use super::condition::FormulaSet;
use crate::polynomials::solved_for;
use crate::set::{MeanValueForm, StateSet, Zonotope, is_wide};
use crate::taylor::{Basis, TaylorModel};

/// A conjunction, solved as far as it is linear for the coordinates that it chooses.
pub(crate) struct Parametrisation {
    pub(crate) region: FormulaSet,
    /// The coordinates that only the box around the region bounds.
    free: Vec<usize>,
    /// The others, each bounded by terms in those before it.
    dependent: Vec<Dependent>,
}

struct Dependent {
    coordinate: usize,
    limits: Vec<(Op, Program)>,
}

/// `coordinate op term`.
struct Limit {
    op: Op,
    term: Term,
    symbols: Vec<Symbol>,
}

impl Parametrisation {
    pub(super) fn new(
        region: FormulaSet,
        chosen: Range<usize>,
        compile: impl Fn(&Term) -> Program,
    ) -> Self {
        let mut open = Vec::from_iter(chosen.map(|index| (index, limits(&region.formula, index))));
        let (mut free, mut dependent) = (Vec::new(), Vec::new());
        while !open.is_empty() {
            let is_open = |symbol: &Symbol| open.iter().any(|it| *symbol == Symbol::State(it.0));
            let is_ready = |limit: &Limit| !limit.symbols.iter().any(is_open);
            let is_next = |(_, limits): &(_, Vec<Limit>)| limits.iter().all(is_ready);
            let is_fixed = |(_, limits): &(_, Vec<Limit>)| {
                limits.iter().any(|l| l.op == Op::Eq && is_ready(l))
            };
            let next = (open.iter().position(is_fixed))
                .or_else(|| open.iter().position(is_next))
                .unwrap_or(0);
            let ready = open[next].1.iter().filter(|limit| is_ready(limit));
            let limits = Vec::from_iter(ready.map(|limit| (limit.op, compile(&limit.term))));
            let coordinate = open.remove(next).0;
            if limits.is_empty() {
                free.push(coordinate);
            } else {
                dependent.push(Dependent { coordinate, limits });
            }
        }
        Self {
            region,
            free,
            dependent,
        }
    }

    /// How many coordinates it chooses.
    pub(super) fn count(&self) -> usize {
        self.free.len() + self.dependent.len()
    }

    /// Adds the chosen coordinates to `known`, within the finite box `bounds`.
    pub(super) fn extend(&self, known: Option<&StateSet>, bounds: &[Interval]) -> Option<StateSet> {
        if let Some(set) = known.filter(|_| self.count() == 0) {
            return set.clone().within(bounds);
        }
        let mut set = self.with_free(known, bounds);
        let mut variable = set.basis().variables;
        for dependent in &self.dependent {
            variable -= usize::from(dependent.needs_variable(bounds));
            set = dependent.place(&set, variable, bounds)?;
        }
        Some(set)
    }

    /// The set in which the dependent coordinates are still plain intervals. Their variables are
    /// the last ones.
    fn with_free(&self, known: Option<&StateSet>, bounds: &[Interval]) -> StateSet {
        let first = known.map_or(0, |set| set.basis().variables);
        let wide = Vec::from_iter(self.free.iter().filter(|&&index| is_wide(&bounds[index])));
        let later = self.dependent.iter().filter(|it| it.needs_variable(bounds));
        let count = first + wide.len() + later.count();
        let basis = known.map_or_else(|| Basis::of(count), |set| set.basis().resized(count));
        let value = |index: usize| match known.filter(|set| index < set.bounds.len()) {
            Some(set) => MeanValueForm {
                model: set.polynomials[index].lifted(basis),
                ..set.coordinate(index)
            },
            None => MeanValueForm::of(match wide.iter().position(|&&free| free == index) {
                Some(variable) => TaylorModel::spanning(basis, first + variable, bounds[index]),
                None => TaylorModel::constant(basis, bounds[index]),
            }),
        };
        let errors = known.map_or_else(|| Zonotope::zero(0), |set| set.errors.clone());
        let mut set = StateSet::of_values((0..bounds.len()).map(value).collect(), &errors);
        set.bounds = bounds.to_vec();
        set
    }
}

impl Dependent {
    fn needs_variable(&self, bounds: &[Interval]) -> bool {
        is_wide(&bounds[self.coordinate]) && self.limits.iter().all(|(op, _)| *op != Op::Eq)
    }

    /// Lets the coordinate run from its highest lower limit to its lowest upper one.
    fn place(&self, set: &StateSet, variable: usize, bounds: &[Interval]) -> Option<StateSet> {
        let (basis, side) = (set.basis(), bounds[self.coordinate]);
        let end = |end| MeanValueForm::of(TaylorModel::number(basis, end));
        let (mut low, mut high, mut placed) = (end(side.lo()), end(side.hi()), None);
        for (op, program) in &self.limits {
            let limit = set.value(program);
            let (centre, error) = (limit.model.centre(), limit.model.remainder);
            match op {
                Op::Eq if error <= side.width() => placed = Some(limit),
                Op::Ge | Op::Gt if centre - error > low.model.centre() => low = limit,
                Op::Le | Op::Lt if centre + error < high.model.centre() => high = limit,
                _ => {}
            }
        }
        if self.needs_variable(bounds) {
            let share = TaylorModel::spanning(basis, variable, Interval::new(0.0, 1.0));
            placed = Some(low.towards(&high, &share));
        }
        let mut values = set.coordinates();
        if let Some(placed) = placed {
            values[self.coordinate] = placed;
        }
        StateSet::of_values(values, &set.errors).within(&set.bounds)
    }
}

/// The conjuncts that are linear in a coordinate and compare it with more than a constant.
fn limits(formula: &Formula, coordinate: usize) -> Vec<Limit> {
    let symbol = Symbol::State(coordinate);
    let limit = |conjunct: &Formula| {
        let Formula::Compare(comparison) = conjunct else {
            return None;
        };
        let (term, is_falling) = solved_for(&comparison.difference(), symbol)?;
        let op = if is_falling {
            comparison.op.mirrored()
        } else {
            comparison.op
        };
        let symbols = term.symbols();
        (!symbols.is_empty() && op != Op::Ne).then_some(Limit { op, term, symbols })
    };
    formula.conjuncts().iter().filter_map(limit).collect()
}
