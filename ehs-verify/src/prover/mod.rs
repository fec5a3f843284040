//! Proofs that a conjunction of literals is empty.

mod cell;
mod facts;
mod frame;
pub(crate) mod literals;
pub(crate) mod log;
mod relaxation;
mod shape;

pub(crate) use cell::{Cell, Clearing};
use ehs_check::{Atom, Atoms, Condition, Literal, Sign};
use ehs_core::{Polynomial, Rational, Symbol};
pub(crate) use facts::HIGH_DEGREE;
pub(crate) use frame::Axis;
use log::Log;
pub(crate) use relaxation::{Relaxation, unit_sized};
use rustc_hash::{FxHashMap, FxHashSet};
pub(crate) use shape::Shape;

use crate::Options;
use crate::clock::Clock;
use crate::numeric::{Random, Region};
use crate::sos::Program;

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Effort {
    /// How far past the literals' own degree an identity may go.
    extra_degree: u32,
    /// The most equations in a semidefinite program.
    rows: usize,
    /// How often the range of a function's argument may be halved.
    bisections: u32,
}

impl Effort {
    pub(crate) const QUICK: Self = Self {
        extra_degree: 2,
        rows: 250,
        bisections: 0,
    };
    pub(crate) const FIRM: Self = Self {
        extra_degree: 4,
        rows: 1000,
        bisections: 0,
    };
    pub(crate) const THOROUGH: Self = Self {
        extra_degree: 4,
        rows: 1000,
        bisections: 4,
    };
}

/// Proves conflicts, and remembers what it has tried.
#[derive(Clone)]
pub(crate) struct Prover<'a> {
    pub(crate) options: &'a Options,
    pub(crate) clock: Clock,
    pub(crate) atoms: Atoms,
    pub(crate) log: Log,
    pub(crate) random: Random,
    /// The usual size of each variable.
    pub(crate) typical: Vec<f64>,
    /// Whether each variable never changes.
    pub(crate) constant: Vec<bool>,
    failures: FxHashSet<(Vec<Literal>, Effort)>,
    known_facts: FxHashMap<(Vec<Literal>, usize, u32), facts::Facts>,
    known_bounds: FxHashMap<(Vec<Literal>, Polynomial), [Option<Rational>; 2]>,
}

impl<'a> Prover<'a> {
    pub(crate) fn new(atoms: Atoms, options: &'a Options, clock: Clock) -> Self {
        Self {
            options,
            clock,
            atoms,
            log: Log::default(),
            random: Random::new(),
            typical: Vec::new(),
            constant: Vec::new(),
            failures: FxHashSet::default(),
            known_facts: FxHashMap::default(),
            known_bounds: FxHashMap::default(),
        }
    }

    /// Whether the atom is a coefficient more than a coordinate: no flow changes it.
    pub(crate) fn is_constant(&self, atom: usize) -> bool {
        match &self.atoms[atom] {
            Atom::Symbol(Symbol::State(variable)) => self.constant.get(*variable) == Some(&true),
            Atom::Symbol(symbol) => !matches!(symbol, Symbol::Next(_)),
            Atom::Pi => true,
            Atom::Apply(_, argument) => argument
                .variables()
                .into_iter()
                .all(|inner| self.is_constant(inner)),
        }
    }

    /// Whether a numerical point is found at which all the literals hold.
    pub(crate) fn has_witness(&mut self, literals: &[Literal]) -> bool {
        literals::merged(literals).is_some_and(|all| self.core(&all).is_none())
    }

    /// A few of the literals that seem to have no common point, or `None` if all have one.
    fn core(&mut self, literals: &[Literal]) -> Option<Vec<Literal>> {
        let mut simplest_first = Vec::from_iter(0..literals.len());
        simplest_first.sort_by_key(|&i| {
            let Literal { polynomial, sign } = &literals[i];
            (
                *sign != Sign::Zero,
                polynomial.degree(),
                polynomial.term_count(),
            )
        });
        let core =
            Region::new(&self.atoms, literals).conflict(&simplest_first, &mut self.random)?;
        Some(core.into_iter().map(|i| literals[i].clone()).collect())
    }

    /// Whether the set seems to have a point. One with too many cells counts as having one.
    pub(crate) fn seems_inhabited(&mut self, condition: &Condition) -> bool {
        let Ok(cells) = condition.cells() else {
            return true;
        };
        cells
            .iter()
            .any(|cell| self.clock.is_over() || (!self.log.refutes(cell) && self.has_witness(cell)))
    }

    /// Whether the log now refutes every cell of the set.
    pub(crate) fn empties(&mut self, condition: &Condition, effort: Effort) -> bool {
        condition
            .cells()
            .is_ok_and(|cells| cells.iter().all(|cell| self.refute(cell, effort)))
    }

    /// Whether the log now refutes the literals. The last should be the one least likely to be idle.
    pub(crate) fn refute(&mut self, literals: &[Literal], effort: Effort) -> bool {
        if self.log.refutes(literals) {
            return true;
        }
        let Some(all) =
            literals::merged(&self.with_boxes(literals)).filter(|_| !self.clock.is_over())
        else {
            return self.log.refutes(literals);
        };
        let Some(core) = self.core(&all) else {
            return false;
        };
        let used: FxHashSet<usize> = core
            .iter()
            .flat_map(|literal| self.atoms.within(&literal.polynomial))
            .collect();
        let is_near = |literal: &&Literal| {
            literal
                .polynomial
                .variables()
                .iter()
                .all(|atom| used.contains(atom))
        };
        let key = (
            all.iter().filter(is_near).cloned().collect::<Vec<_>>(),
            effort,
        );
        if self.failures.contains(&key) {
            return false;
        }
        self.search(&all, &core, &key.0, effort);
        let proved = self.log.refutes(literals);
        if !proved && !self.clock.is_over() {
            trace!(
                "    unproved {:?}",
                Vec::from_iter(
                    core.iter()
                        .map(|l| (self.atoms.to_term(&l.polynomial), l.sign.op()))
                )
            );
            self.failures.insert(key);
        }
        proved
    }

    /// Tries the `core` of the conflict, and the literals `near` it, at rising degrees.
    fn search(
        &mut self,
        all: &[Literal],
        core: &[Literal],
        near: &[Literal],
        effort: Effort,
    ) -> bool {
        let polynomials: Vec<&Polynomial> =
            core.iter().map(|literal| &literal.polynomial).collect();
        if let Some(pivot) = literals::case_split(&self.atoms, all, &polynomials) {
            return self.split(all, pivot, effort);
        }
        let sets = if near.len() > core.len() {
            vec![core, near]
        } else {
            vec![core]
        };
        let Some(first) = Cell::new(self, all, core, &[], 0) else {
            return true;
        };
        let own = |literal: &Literal| {
            first.reduce(std::slice::from_ref(&literal.polynomial)).0[0].degree()
        };
        let least = core
            .iter()
            .map(own)
            .chain(first.equations.iter().map(Polynomial::degree))
            .fold(1, u32::max);
        let has_function = polynomials
            .iter()
            .flat_map(|p| self.atoms.within(p))
            .any(|atom| matches!(self.atoms[atom], Atom::Apply(..)));
        let greatest =
            (least.next_multiple_of(2) + effort.extra_degree).max(if has_function { 6 } else { 0 });
        for degree in (least..=greatest).filter(|&degree| degree % 2 == 0 || degree == least) {
            let order = self
                .options
                .order
                .unwrap_or(if has_function { degree } else { 0 });
            if sets
                .iter()
                .any(|set| self.attempt(all, set, degree, order, effort))
            {
                return true;
            }
        }
        let Some(bisections) = effort.bisections.checked_sub(1) else {
            return false;
        };
        self.bisection(all, &polynomials, 0.05)
            .is_some_and(|pivot| {
                self.split(
                    all,
                    pivot,
                    Effort {
                        bisections,
                        ..effort
                    },
                )
            })
    }

    fn split(&mut self, literals: &[Literal], pivot: Literal, effort: Effort) -> bool {
        [pivot.negated(), pivot].into_iter().all(|side| {
            let case = [&[side], literals].concat();
            let proved = self.refute(&case, effort);
            self.log.summarise(&case);
            proved
        })
    }

    fn attempt(
        &mut self,
        context: &[Literal],
        chosen: &[Literal],
        degree: u32,
        order: u32,
        effort: Effort,
    ) -> bool {
        let Some(cell) = Cell::new(self, context, chosen, &[], order) else {
            return true;
        };
        let shape = Shape::new(self, &cell, &[], degree);
        if shape.rows() > effort.rows || self.clock.is_over() {
            return false;
        }
        let (relaxation, identity) = Relaxation::new(&cell, &shape, true);
        let mut program = Program {
            identities: vec![identity],
            ..Program::default()
        };
        let Some(values) = program.solve(self.options, &self.clock) else {
            return false;
        };
        relaxation.conclude(self, &cell, (&program.identities[0], 0), &values, None);
        true
    }
}
