//! Polynomials in atoms as linear forms: each monomial is a dimension of its own.

use ehs_check::{Atom, Atoms, Condition, Literal, Operation, Sign};
use ehs_core::{Monomial, Polynomial, Rational};
use rustc_hash::FxHashMap;

use crate::polyhedra::{Constraint, Dimension, Relation, Result};

/// The length of a flow. It is the dimension of the monomial 1, which no form has.
pub(super) const TIME: Dimension = 0;
/// Each monomial has a dimension for its value, for that after a jump, and for its change in a flow.
const KINDS: usize = 3;

pub(super) fn primed(value: Dimension) -> Dimension {
    value + 1
}

pub(super) fn change(value: Dimension) -> Dimension {
    value + 2
}

/// The dimension of the value that another belongs to.
pub(super) fn value_of(dimension: Dimension) -> Dimension {
    dimension - dimension % KINDS
}

/// The dimension of the variable at this position.
pub(super) fn of_variable(variable: usize) -> Dimension {
    KINDS * (variable + 1)
}

/// The monomials met so far.
pub(super) struct Space {
    monomials: Vec<Monomial>,
    numbers: FxHashMap<Monomial, usize>,
}

impl Space {
    pub(super) fn new(variables: usize) -> Self {
        let mut space = Self {
            monomials: Vec::new(),
            numbers: FxHashMap::default(),
        };
        space.dimension(&Monomial::one());
        for variable in 0..variables {
            space.dimension(&Monomial::variable(variable));
        }
        space
    }

    fn dimension(&mut self, monomial: &Monomial) -> Dimension {
        if let Some(number) = self.numbers.get(monomial) {
            return KINDS * number;
        }
        self.numbers.insert(monomial.clone(), self.monomials.len());
        self.monomials.push(monomial.clone());
        KINDS * (self.monomials.len() - 1)
    }

    /// Each monomial but 1, with the dimension of its value.
    pub(super) fn monomials(&self) -> impl Iterator<Item = (Dimension, &Monomial)> {
        (0..).step_by(KINDS).zip(&self.monomials).skip(1)
    }

    /// The polynomial, less the dimension `minus` if there is one, in a relation with zero.
    fn form(
        &mut self,
        polynomial: &Polynomial,
        minus: Option<Dimension>,
        relation: Relation,
    ) -> Result<Constraint> {
        let mut terms = Vec::from_iter(minus.map(|at| (at, Rational::NEG_ONE)));
        let mut constant = &Rational::ZERO;
        for (monomial, coefficient) in polynomial.terms() {
            match monomial.is_one() {
                true => constant = coefficient,
                false => terms.push((self.dimension(monomial), coefficient.clone())),
            }
        }
        Constraint::of_rationals(&terms, constant, relation)
    }

    /// The equation that gives a dimension the value of a polynomial.
    pub(super) fn equation(&mut self, of: Dimension, value: &Polynomial) -> Result<Constraint> {
        self.form(value, Some(of), Relation::Equal)
    }

    /// A literal as a constraint, unless it is a `!=` or its numbers are too long.
    pub(super) fn constraint(&mut self, literal: &Literal) -> Option<Constraint> {
        let relation = match literal.sign {
            Sign::Positive => Relation::Above,
            Sign::Nonnegative => Relation::AtLeast,
            Sign::Zero => Relation::Equal,
            Sign::Nonzero => return None,
        };
        self.form(&literal.polynomial, None, relation).ok()
    }

    /// The form of a constraint on values.
    pub(super) fn polynomial(&self, constraint: &Constraint) -> Polynomial {
        let terms = constraint.terms.iter().copied();
        let all = terms.chain([(TIME, constraint.constant)]);
        all.map(|(at, number)| (self.monomials[at / KINDS].clone(), number.into()))
            .collect()
    }

    /// The constraints of those literals that have one.
    pub(super) fn constraints(&mut self, cell: &[Literal]) -> Vec<Constraint> {
        cell.iter().filter_map(|it| self.constraint(it)).collect()
    }
}

/// The parts of a conjunction, which are literals and disjunctions.
pub(super) fn conjuncts(set: &Condition) -> Vec<&Condition> {
    match set {
        Condition::All(parts) => parts.iter().flat_map(conjuncts).collect(),
        Condition::Any(parts) if parts.len() == 1 => conjuncts(&parts[0]),
        _ => vec![set],
    }
}

/// Two cases that cover a cell, for its first `!=` or `abs` that has no sign yet. Each is a sign,
/// and what then follows by the law of `abs`.
pub(super) fn cases(
    atoms: &Atoms,
    cell: &[Literal],
    others: &[&Polynomial],
) -> Option<[Vec<Literal>; 2]> {
    for literal in cell.iter().filter(|it| it.sign == Sign::Nonzero) {
        let sides = [literal.polynomial.clone(), -&literal.polynomial];
        let sides = sides.map(|side| Sign::Positive.of(side));
        if !sides.iter().any(|side| cell.contains(side)) {
            return Some(sides.map(|side| vec![side]));
        }
    }
    let polynomials = cell.iter().map(|it| &it.polynomial);
    let terms = polynomials.chain(others.iter().copied());
    let monomials = terms.flat_map(Polynomial::terms).map(|term| term.0);
    let alone = monomials.filter(|it| it.degree() == 1);
    alone.flat_map(Monomial::powers).find_map(|(atom, _)| {
        let Atom::Apply(Operation::Abs, argument) = &atoms[atom] else {
            return None;
        };
        let case = |sign: Sign, side: Polynomial| {
            let law = Sign::Zero.of(&Polynomial::variable(atom) - &side);
            vec![sign.of(side), law]
        };
        let both = [
            case(Sign::Nonnegative, argument.clone()),
            case(Sign::Positive, -argument),
        ];
        (!both.iter().any(|it| it.iter().all(|it| cell.contains(it)))).then_some(both)
    })
}
