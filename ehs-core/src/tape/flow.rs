//! All that a simulation follows while it flows in one mode.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Condition, Series, Signs};
use crate::bounds::Bounds;
use crate::{
    Comparison, Formula, Function, Jump, Kind, Model, Op, Piecewise, Rational, Symbol, Term,
    TermMap, rational,
};

/// A mode, ready to be integrated.
#[derive(Clone, Debug)]
pub struct Flow {
    /// The terms whose signs decide all that happens. Each comes after those that it needs.
    pub watches: Vec<Watch>,
    /// The mode's domain.
    pub domain: Condition,
    /// The jumps out of the mode, each with where it can be taken: its guard holds, its assigned
    /// terms have values, and it lands in the domain of its target.
    pub jumps: Vec<(usize, Condition)>,
    /// The set that a run looks out for.
    pub target: Condition,
    /// Where the field has a value.
    pub edges: Vec<Edge>,
    /// The choices that keep the series analytic. Each is 0 or 1, and the series reads them as
    /// further inputs, after the model's own.
    pub switches: Vec<Switch>,
    /// The program. Its columns after those of `watches` are arguments of functions that can be
    /// too flat to show in any coefficient, so that a step must not carry them far.
    pub series: Series,
}

/// A term whose sign matters.
#[derive(Clone, Debug)]
pub struct Watch {
    /// The term.
    pub term: Term,
    /// It has a value where these other watches have these signs.
    pub needs: Vec<(usize, Signs)>,
    /// Whether some term has no Taylor series where this one is zero.
    pub singular: bool,
    /// The variable and its factor, if the term is a multiple of one variable plus a constant.
    pub variable: Option<(usize, f64)>,
    /// The term is this multiple of one with this hash, which watches in other modes may share.
    pub multiple_of: (f64, u64),
}

/// A condition for the field to have a value.
#[derive(Clone, Debug)]
pub struct Edge {
    /// The watch that decides it.
    pub watch: usize,
    /// The signs with which it holds.
    pub signs: Signs,
    /// The term that has no value otherwise.
    pub term: Term,
}

/// A choice between two analytic forms of a term.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    /// The watch that decides it.
    pub watch: usize,
    /// The signs with which it is 1.
    pub on: Signs,
    /// Whether it picks a side of `abs`, `min` or `max`. Otherwise 0 holds the operand of a root
    /// at the edge of its range.
    pub corner: bool,
}

impl Flow {
    /// The mode `index` of `model`, for runs that look out for `target`. Each of `roots` is a
    /// variable that stands for a term that is never negative.
    pub fn new(model: &Model, index: usize, target: &Formula, roots: &[(usize, Term)]) -> Self {
        let (mode, mut builder) = (&model.modes[index], Builder::default());
        let mut edges = Vec::new();
        for term in Term::subterms_of(&mode.flow) {
            edges.extend(builder.edges(&term, &term.own_conditions()));
        }
        for (variable, term) in roots.iter().cloned() {
            let (watch, signs) =
                builder.comparison(&Comparison::new(Term::state(variable), Op::Ge, 0));
            edges.push(Edge { watch, signs, term });
        }
        let domain = builder.condition(&mode.domain);
        let jumps = model.jumps_from(index);
        let jumps = jumps.map(|(at, jump)| (at, builder.condition(&enabled(model, jump))));
        let jumps = jumps.collect();
        let target = builder.condition(target);
        let series = builder.series(&mode.flow, model.inputs.len());
        Self {
            watches: builder.watches,
            domain,
            jumps,
            target,
            edges,
            switches: builder.switches,
            series,
        }
    }
}

/// Where `jump` can be taken, as far as that does not depend on the values that it chooses.
fn enabled(model: &Model, jump: &Jump) -> Formula {
    let landing = (model.modes[jump.to].domain).map_terms(|term| jump.after(term));
    let values = Term::conditions_of(jump.assignments.iter().map(|(_, value)| value));
    let values = Formula::all(values.into_iter().filter(|condition| !always(condition)));
    let rest = (values & landing & jump.reset_on_chosen()).map_comparisons(&mut |comparison| {
        let open = comparison.left.reads_next() || comparison.right.reads_next();
        if open {
            Formula::True
        } else {
            comparison.clone().into()
        }
    });
    jump.guard.clone() & rest
}

/// Whether `condition` holds everywhere, as `1 + x^2 != 0` does.
fn always(condition: &Comparison) -> bool {
    Bounds::<f64>::new().decides(&condition.clone().into()) == Some(true)
}

/// The summands of a term, scaled so that it is the same for all multiples of the term.
type Shape = Vec<(Rational, Term)>;

#[derive(Default)]
struct Builder {
    watches: Vec<Watch>,
    /// For each shape its watch, and whether that is a negative multiple of it.
    shapes: FxHashMap<Shape, (usize, bool)>,
    switches: Vec<Switch>,
    paced: Vec<Term>,
}

impl Builder {
    fn condition(&mut self, formula: &Formula) -> Condition {
        let mut each = |parts: &[Formula]| parts.iter().map(|part| self.condition(part)).collect();
        match formula {
            Formula::True | Formula::And(_) => Condition::All(each(formula.conjuncts())),
            Formula::False | Formula::Or(_) => Condition::Any(each(formula.disjuncts())),
            Formula::Compare(comparison) => {
                let (watch, signs) = self.comparison(comparison);
                Condition::Sign(watch, signs)
            }
        }
    }

    fn comparison(&mut self, comparison: &Comparison) -> (usize, Signs) {
        let term = comparison.difference();
        let (shape, scale) = shape(&term);
        let negative = rational::is_negative(&scale);
        let (watch, stored_negative) = match self.shapes.get(&shape) {
            Some(&known) => known,
            None => {
                let needs = self.needs(&term.conditions());
                self.watches.push(Watch {
                    variable: sole_variable(&term),
                    multiple_of: (rational::to_f64(&scale), FxBuildHasher.hash_one(&shape)),
                    term,
                    needs,
                    singular: false,
                });
                self.shapes
                    .insert(shape, (self.watches.len() - 1, negative));
                (self.watches.len() - 1, negative)
            }
        };
        let signs = Signs::allowed_by(comparison.op);
        let flipped = negative != stored_negative;
        (watch, if flipped { signs.mirrored() } else { signs })
    }

    /// Watches for those of `conditions` that can change along a flow.
    fn needs(&mut self, conditions: &[Comparison]) -> Vec<(usize, Signs)> {
        let moving = conditions.iter();
        let moving = moving.filter(|condition| condition.left.reads_state() && !always(condition));
        moving.map(|condition| self.singular(condition)).collect()
    }

    fn singular(&mut self, condition: &Comparison) -> (usize, Signs) {
        let (watch, signs) = self.comparison(condition);
        self.watches[watch].singular = true;
        (watch, signs)
    }

    fn edges(&mut self, term: &Term, conditions: &[Comparison]) -> Vec<Edge> {
        let needs = self.needs(conditions).into_iter();
        let edge = |(watch, signs)| Edge {
            watch,
            signs,
            term: term.clone(),
        };
        needs.map(edge).collect()
    }

    fn series(&mut self, flow: &[Term], inputs: usize) -> Series {
        let mut known = TermMap::default();
        let mut analytic = |builder: &mut Self, term: &Term| {
            term.fold_with(&mut known, |term, operands| {
                builder.analytic(term, operands, inputs)
            })
        };
        let flow: Vec<_> = flow.iter().map(|term| analytic(self, term)).collect();
        let mut columns = Vec::new();
        // A switch adds a watch, whose own term is then met later in this loop.
        while let Some(watch) = self.watches.get(columns.len()) {
            let term = watch.term.clone();
            columns.push(analytic(self, &term));
        }
        columns.append(&mut self.paced);
        Series::new(&flow, &columns)
    }

    /// `term` on its analytic `operands`, with its own corner or edge left to a switch.
    fn analytic(&mut self, term: &Term, operands: &[Term], inputs: usize) -> Term {
        if !term.reads_state() {
            return term.clone();
        }
        if let Kind::Piecewise(which, sides) = term.kind() {
            let (greater, lesser, test) = match (which, operands) {
                (Piecewise::Max, [a, b]) => (a.clone(), b.clone(), &sides[0] - &sides[1]),
                (Piecewise::Min, [a, b]) => (b.clone(), a.clone(), &sides[0] - &sides[1]),
                _ => (operands[0].clone(), -&operands[0], sides[0].clone()),
            };
            let (watch, on) = self.comparison(&Comparison::new(test, Op::Gt, 0));
            return self.switch(watch, on, true, inputs, [greater, lesser]);
        }
        let mut operands = operands.to_vec();
        for edge in closed_edges(term).iter().filter(|edge| !always(edge)) {
            let (watch, on) = self.singular(edge);
            let sides = [operands[0].clone(), edge.right.clone()];
            operands[0] = self.switch(watch, on, false, inputs, sides);
        }
        match term.kind() {
            Kind::Call(function, _) if hides_pulses(*function, &operands[0]) => {
                self.paced.push(operands[0].clone());
            }
            // Near a zero of its base, a high power is flat beyond the order of any series.
            Kind::Power(_, power) if power.to_f64() >= 8.0 => self.paced.push(&operands[0] * 32),
            _ => {}
        }
        term.with_operands(&operands)
    }

    fn switch(
        &mut self,
        watch: usize,
        on: Signs,
        corner: bool,
        inputs: usize,
        [if_on, if_off]: [Term; 2],
    ) -> Term {
        let flag = Term::from(Symbol::Input(inputs + self.switches.len()));
        self.switches.push(Switch { watch, on, corner });
        &flag * if_on + (Term::one() - flag) * if_off
    }
}

/// The operands at which `term` has a value but no series, each as the strict comparison that
/// holds beside it.
fn closed_edges(term: &Term) -> Vec<Comparison> {
    if let Kind::Power(base, exponent) = term.kind() {
        let is_root = !exponent.is_negative() && exponent.denominator() > 1;
        let op = exponent.domain().map_or(Op::Ne, |_| Op::Gt);
        return Vec::from_iter(is_root.then(|| Comparison::new(base, op, 0)));
    }
    let strict = |condition: Comparison| match condition.op {
        Op::Ge => Some(Comparison::new(condition.left, Op::Gt, condition.right)),
        Op::Le => Some(Comparison::new(condition.left, Op::Lt, condition.right)),
        _ => None,
    };
    term.own_conditions()
        .into_iter()
        .filter_map(strict)
        .collect()
}

/// Whether `function` of `argument` can be exactly flat in floating point on both sides of a
/// brief pulse, as `exp(-(t - 50)^2)` is, or a difference of two steep `tanh`.
fn hides_pulses(function: Function, argument: &Term) -> bool {
    let flat_at = |x: f64| function.value(x) == function.value(2.0 * x);
    let curved = |part: &Term| {
        let moving = part.operands().iter().filter(|term| term.reads_state());
        match part.kind() {
            Kind::Sum(_) => false,
            Kind::Product(_) => moving.count() > 1,
            _ => moving.count() > 0,
        }
    };
    flat_at(-1e3)
        && ((flat_at(1e3) && function.value(1e3).is_finite())
            || argument.subterms().iter().any(curved))
}

/// The summands of `term` with their numeric factors, looking through multiples of sums.
fn linear_parts(term: &Term) -> Shape {
    let (mut parts, mut open) = (Vec::new(), vec![(Rational::ONE, term.clone())]);
    while let Some((outer, term)) = open.pop() {
        for summand in term.summands() {
            let (factor, rest) = summand.split_coefficient();
            let list = if rest.summands().len() > 1 {
                &mut open
            } else {
                &mut parts
            };
            list.push((&outer * factor, rest));
        }
    }
    parts
}

/// The shape of `term`, and what multiple of it the term is.
fn shape(term: &Term) -> (Shape, Rational) {
    let mut parts = linear_parts(term);
    parts.sort_by_cached_key(|(_, rest)| FxBuildHasher.hash_one(rest));
    let scale = parts
        .iter()
        .map(|(factor, _)| factor)
        .find(|factor| !factor.is_zero());
    let scale = scale.cloned().unwrap_or(Rational::ONE);
    parts.iter_mut().for_each(|(factor, _)| *factor /= &scale);
    (parts, scale)
}

fn sole_variable(term: &Term) -> Option<(usize, f64)> {
    let mut moving = linear_parts(term);
    moving.retain(|(_, rest)| rest.reads_state());
    match &moving[..] {
        [(factor, rest)] => match rest.as_symbol()? {
            Symbol::State(index) => Some((index, rational::to_f64(factor))),
            _ => None,
        },
        _ => None,
    }
}
