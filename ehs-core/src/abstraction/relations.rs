//! Polynomial consequences of `v = Γ(x)` on a set: the paper's ways W1 to W4.

use super::closure::{Closure, is_never_zero};
use super::lattice::DEGREE;
use super::lifter::{Atom, Operation};
use super::{Options, Relation};
use crate::bounds::Bounds;
use crate::{Formula, Function, Interval, Kind, Op, Rational, Symbol, Term, enclosure, rational};

/// The part of the state space that a relation has to hold on.
pub(super) struct Region {
    pub(super) bounds: Bounds,
    /// Variables that are known exactly, which the floats of `bounds` cannot say.
    values: Values,
}

impl Region {
    /// The part of `outer` in `set`, or `None` if that is shown to be empty.
    pub(super) fn new(outer: &Bounds, set: &Formula) -> Option<Self> {
        Some(Self {
            bounds: outer.narrowed(set)?,
            values: Values::in_set(set),
        })
    }
}

/// The variables that a set pins to constants.
pub(super) struct Values(rustc_hash::FxHashMap<Symbol, Term>);

impl Values {
    pub(super) fn in_set(set: &Formula) -> Self {
        let values = set.conjuncts().iter().filter_map(|part| match part {
            Formula::Compare(c) if c.op == Op::Eq && c.right.is_constant() => {
                Some((c.left.as_symbol()?, c.right.clone()))
            }
            _ => None,
        });
        Self(values.collect())
    }

    /// A term that equals `term` on the set.
    pub(super) fn put_into(&self, term: &Term) -> Term {
        term.substitute(|symbol| self.0.get(&symbol).cloned())
    }
}

impl Closure {
    /// What ties the kept atoms, or those that `wanted` accepts, to the state on `region`.
    pub(super) fn relations(
        &mut self,
        region: &Region,
        options: Options,
        wanted: impl Fn(usize) -> bool,
    ) -> Formula {
        let atoms: Vec<_> = self
            .kept_atoms()
            .filter(|(index, _)| wanted(*index))
            .map(|(_, atom)| atom.clone())
            .collect();
        let mut parts = Vec::new();
        for atom in atoms.iter().filter(|_| options.relation != Relation::None) {
            let value = region.values.put_into(&atom.definition);
            if value.as_number().is_some() {
                parts.push(Formula::compare(&atom.symbol, Op::Eq, value));
                continue;
            }
            parts.push(range(atom, &region.bounds.range(&atom.definition)));
            if options.relation != Relation::Range {
                let exact = self.exact(atom);
                if options.relation == Relation::Taylor && exact.is_none() {
                    parts.extend(taylor(atom, &region.bounds, options.order));
                }
                parts.extend(exact.into_iter().chain(self.identity(atom)));
            }
        }
        Formula::all(parts)
    }

    /// W1, but for the sign of an even root, which the range gives.
    fn exact(&self, atom: &Atom) -> Option<Formula> {
        let (left, right) = match (atom.operation, self.lifter.as_atom(&atom.argument)) {
            (Operation::RECIPROCAL, _) if self.can_express(&atom.argument) => {
                (&atom.symbol * &atom.argument, Term::one())
            }
            (Operation::RECIPROCAL, Some(root)) => {
                let index = root
                    .operation
                    .root_index()
                    .filter(|&index| index <= DEGREE)?;
                (atom.symbol.powi(index as i32) * root.argument, Term::one())
            }
            (operation, _) => {
                let index = operation.root_index().filter(|&index| index <= DEGREE)?;
                (atom.symbol.powi(index as i32), atom.argument.clone())
            }
        };
        (self.can_express(&left) && self.can_express(&right))
            .then(|| Formula::compare(left, Op::Eq, right))
    }

    /// An identity between `atom` and others.
    fn identity(&mut self, atom: &Atom) -> Option<Formula> {
        let mut other =
            |function, argument: &Term| self.lifter.find_atom(Operation::Call(function), argument);
        let (own, argument) = (&atom.symbol, &atom.argument);
        let (left, right) = match atom.operation {
            Operation::Call(Function::COS) => (
                other(Function::SIN, argument)?.powi(2) + own.powi(2),
                Term::one(),
            ),
            Operation::Call(Function::TAN) => (
                own * other(Function::COS, argument)?,
                other(Function::SIN, argument)?,
            ),
            Operation::Call(Function::COT) => (
                own * other(Function::SIN, argument)?,
                other(Function::COS, argument)?,
            ),
            Operation::Call(Function::EXP) => {
                let earlier = other(Function::EXP, &-argument)
                    .filter(|it| it.as_symbol() < own.as_symbol())?;
                (earlier * own, Term::one())
            }
            _ => return None,
        };
        (self.can_express(&left) && self.can_express(&right))
            .then(|| Formula::compare(left, Op::Eq, right))
    }
}

/// W3.
fn range(atom: &Atom, values: &Interval) -> Formula {
    let open = match atom.definition.kind() {
        Kind::Call(function, _) => function.open_range(),
        _ => (None, None),
    };
    let never = |end: f64| {
        [open.0, open.1]
            .into_iter()
            .flatten()
            .any(|bound| f64::from(bound) == end)
            || (end == 0.0 && is_never_zero(&atom.definition))
    };
    // Six digits of the width, so that a narrow range stays narrow.
    let narrowness = (values.magnitude() / values.width()).log10();
    let digits = 6 + if narrowness.is_nan() {
        0
    } else {
        narrowness.clamp(0.0, 10.0) as u32
    };
    let side = |end: f64, closed: Op, strict: Op, round: fn(&Rational, u32) -> Rational| {
        // A bound too large to be useful would only be too long to read.
        let exact = Rational::try_from(end).ok().filter(|_| end.abs() < 1e100)?;
        Some(Formula::compare(
            &atom.symbol,
            if never(end) { strict } else { closed },
            round(&exact, digits),
        ))
    };
    let low = side(values.lo(), Op::Ge, Op::Gt, rational::round_down);
    Formula::all(
        low.into_iter()
            .chain(side(values.hi(), Op::Le, Op::Lt, rational::round_up)),
    )
}

/// W2.
fn taylor(atom: &Atom, bounds: &Bounds, order: u32) -> Option<Formula> {
    let enclosure = enclosure::enclose(&atom.definition, bounds, order)?;
    Some(Formula::within(
        &(&atom.symbol - enclosure.polynomial),
        enclosure.low,
        enclosure.high,
    ))
}
