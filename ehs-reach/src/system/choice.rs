//! Coordinates that may take any value that a formula allows: at the start, and in a reset.

use ehs_core::enclosure::Program;
use ehs_core::{Formula, Interval, Op, Symbol, Term, rational};

use super::{Builder, Region, System};
use crate::set::{Set, Value, is_wide};
use crate::taylor::{Basis, TaylorModel};

/// A conjunction, solved as far as it is linear for the coordinates that it chooses.
pub(crate) struct Choice {
    pub(crate) region: Region,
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

impl Choice {
    pub(super) fn new(
        builder: &mut Builder,
        region: Region,
        chosen: std::ops::Range<usize>,
    ) -> Self {
        let mut open: Vec<_> = chosen
            .map(|index| (index, limits(&region.formula, index)))
            .collect();
        let (mut free, mut dependent) = (Vec::new(), Vec::new());
        while !open.is_empty() {
            let is_open = |symbol: &Symbol| {
                open.iter()
                    .any(|(index, _)| *symbol == Symbol::State(*index))
            };
            let is_ready = |limit: &Limit| !limit.symbols.iter().any(is_open);
            let is_next = |(_, limits): &(_, Vec<Limit>)| limits.iter().all(is_ready);
            let is_fixed = |(_, limits): &(_, Vec<Limit>)| {
                limits.iter().any(|l| l.op == Op::Eq && is_ready(l))
            };
            let next = (open.iter().position(is_fixed))
                .or_else(|| open.iter().position(is_next))
                .unwrap_or(0);
            let ready = open[next].1.iter().filter(|limit| is_ready(limit));
            let limits: Vec<_> = ready
                .map(|limit| (limit.op, builder.program(&limit.term)))
                .collect();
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

    /// Adds the chosen coordinates to `known`, or makes a set of them alone. `Ok(None)` if nothing
    /// can be chosen, and `Err` with a coordinate that nothing bounds.
    pub(crate) fn make(&self, system: &System, known: Option<&Set>) -> Result<Option<Set>, usize> {
        let mut bounds = known.map_or_else(Vec::new, |set| set.bounds.clone());
        bounds.resize(
            bounds.len() + self.free.len() + self.dependent.len(),
            Interval::entire(),
        );
        let Some(bounds) = system.narrowed(&self.region, &bounds) else {
            return Ok(None);
        };
        if let Some(unbounded) = bounds.iter().position(|side| !side.is_bounded()) {
            return Err(unbounded);
        }
        let mut set = Some(self.with_free(known, &bounds));
        let mut variable = set.as_ref().map_or(0, |set| set.basis().variables);
        for dependent in &self.dependent {
            variable -= usize::from(dependent.needs_variable(&bounds));
            set = set.and_then(|set| dependent.place(&set, variable, &bounds));
        }
        Ok(set)
    }

    /// The set in which the dependent coordinates are still plain intervals. Their variables are
    /// the last ones.
    fn with_free(&self, known: Option<&Set>, bounds: &[Interval]) -> Set {
        let first = known.map_or(0, |set| set.basis().variables);
        let wide: Vec<_> = self
            .free
            .iter()
            .filter(|&&index| is_wide(&bounds[index]))
            .collect();
        let later = self
            .dependent
            .iter()
            .filter(|d| d.needs_variable(bounds))
            .count();
        let basis = Basis::of(first + wide.len() + later);
        let value = |index: usize| match known.filter(|set| index < set.bounds.len()) {
            Some(set) => Value {
                model: set.polynomials[index].lifted(basis),
                ..set.coordinate(index)
            },
            None => Value::of(match wide.iter().position(|&&free| free == index) {
                Some(variable) => TaylorModel::spanning(basis, first + variable, bounds[index]),
                None => TaylorModel::constant(basis, bounds[index]),
            }),
        };
        let errors = known.map_or_else(|| crate::set::Zonotope::zero(0), |set| set.errors.clone());
        let mut set = Set::of_values((0..bounds.len()).map(value).collect(), &errors);
        set.bounds = bounds.to_vec();
        set
    }
}

impl Dependent {
    fn needs_variable(&self, bounds: &[Interval]) -> bool {
        is_wide(&bounds[self.coordinate]) && self.limits.iter().all(|(op, _)| *op != Op::Eq)
    }

    /// Lets the coordinate run from its highest lower limit to its lowest upper one.
    fn place(&self, set: &Set, variable: usize, bounds: &[Interval]) -> Option<Set> {
        let (basis, side) = (set.basis(), bounds[self.coordinate]);
        let end = |end| Value::of(TaylorModel::number(basis, end));
        let (mut low, mut high, mut placed) = (end(side.lo()), end(side.hi()), None);
        for (op, program) in &self.limits {
            let limit = set.value(program);
            let (centre, doubt) = (limit.model.centre(), limit.model.remainder);
            match op {
                Op::Eq if doubt <= side.width() => placed = Some(limit),
                Op::Ge | Op::Gt if centre - doubt > low.model.centre() => low = limit,
                Op::Le | Op::Lt if centre + doubt < high.model.centre() => high = limit,
                _ => {}
            }
        }
        if self.needs_variable(bounds) {
            let share = TaylorModel::spanning(basis, variable, Interval::new(0.0, 1.0));
            placed = Some(low.towards(&high, &share));
        }
        let mut values: Vec<_> = (0..bounds.len())
            .map(|index| set.coordinate(index))
            .collect();
        if let Some(placed) = placed {
            values[self.coordinate] = placed;
        }
        Set::of_values(values, &set.errors).within(&set.bounds)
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

/// The value of `symbol` at which `term` is 0, if it is linear in it, and whether it falls.
pub(crate) fn solved_for(term: &Term, symbol: Symbol) -> Option<(Term, bool)> {
    let slope = term
        .derivative(symbol)
        .as_number()
        .filter(|slope| !slope.is_zero())?
        .clone();
    let rest = term.replace(&symbol.into(), &Term::zero());
    Some((rest / -&slope, rational::is_negative(&slope)))
}
