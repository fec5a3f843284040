//! What the prover remembers, and the questions that need no semidefinite program.

use ehs_check::{Atom, Atoms, Condition, Conflicts, Literal, OpenCells, Operation, Sign};
use ehs_core::{CompactSort, Deadline, Polynomial, Rational, Symbol, Work};
use rustc_hash::{FxHashMap, FxHashSet};

use super::literals::{self, has_many_cells};
use super::log::ConflictLog;
use crate::algebra;
use crate::numeric::{PointFinder, SeededRng};
use crate::options::Options;
use crate::tuning::SosEffort;

/// A reciprocal whose argument has a known sign, so that it can be multiplied away.
#[derive(Clone)]
pub(super) struct Denominator {
    pub(super) atom: usize,
    /// The argument or its negative is above zero.
    pub(super) positive: Literal,
    /// The argument times the atom, minus 1.
    pub(super) law: Polynomial,
}

/// What is proved of some atoms on a set.
#[derive(Clone, Default)]
pub(super) struct AtomFacts {
    pub(super) literals: Vec<Literal>,
    pub(super) denominators: Vec<Denominator>,
}

/// Proves conflicts, and remembers what it has tried.
#[derive(Clone)]
pub(crate) struct Prover<'a> {
    pub(crate) options: &'a Options,
    /// The deadline of the present step. That of the whole search is in `atoms`.
    pub(crate) clock: Deadline,
    pub(crate) atoms: Atoms,
    pub(crate) log: ConflictLog,
    pub(crate) random: SeededRng,
    /// The usual size of each variable.
    pub(crate) typical: Vec<f64>,
    /// Whether each variable never changes.
    pub(crate) constant: Vec<bool>,
    /// How many uses of monotonicity the present question is within.
    pub(super) monotonicity_depth: usize,
    pub(super) failures: FxHashSet<(Vec<Literal>, SosEffort)>,
    /// The conjunctions in which no point was found. A search that fails is the costly kind.
    suspected: Conflicts,
    pub(super) known_facts: FxHashMap<(Vec<Literal>, usize, u32), AtomFacts>,
    pub(super) known_bounds: FxHashMap<(Vec<Literal>, Polynomial), [Option<Rational>; 2]>,
}

impl<'a> Prover<'a> {
    pub(crate) fn new(atoms: Atoms, options: &'a Options, clock: Deadline) -> Self {
        Self {
            options,
            clock,
            log: ConflictLog::new(atoms.deadline()),
            atoms,
            random: SeededRng::new(),
            typical: Vec::new(),
            constant: Vec::new(),
            monotonicity_depth: 0,
            failures: FxHashSet::default(),
            suspected: Conflicts::default(),
            known_facts: FxHashMap::default(),
            known_bounds: FxHashMap::default(),
        }
    }

    /// Counts the work of a clone, which is mostly that of the polynomials that it remembers.
    pub(crate) fn charge_copy(&self) {
        let remembered = self.failures.len() + self.known_facts.len() + self.known_bounds.len();
        Work::Entry.charge(4 * (self.log.count() + remembered));
    }

    /// Whether no flow changes the atom, so that it is more a coefficient than a coordinate.
    pub(crate) fn is_constant(&self, atom: usize) -> bool {
        atom < self.atoms.count()
            && match &self.atoms[atom] {
                Atom::Symbol(Symbol::State(i)) => self.constant.get(*i) == Some(&true),
                Atom::Symbol(symbol) => !matches!(symbol, Symbol::Next(_)),
                Atom::Pi => true,
                Atom::Apply(_, argument) => !self.varies(argument),
            }
    }

    /// Whether some atom of the polynomial is not constant.
    pub(crate) fn varies(&self, polynomial: &Polynomial) -> bool {
        !polynomial.variables().iter().all(|&i| self.is_constant(i))
    }

    /// Whether a coordinate is a function's value or, if it is no atom, a product of such.
    pub(crate) fn is_function(&self, coordinate: usize) -> bool {
        coordinate >= self.atoms.count() || matches!(self.atoms[coordinate], Atom::Apply(..))
    }

    /// Whether an atom is a symbol, or one over a polynomial in such.
    pub(super) fn is_rational(&self, atom: usize) -> bool {
        let mut all = self.atoms.within(&Polynomial::variable(atom)).into_iter();
        all.all(|it| {
            matches!(
                self.atoms[it],
                Atom::Symbol(_) | Atom::Apply(Operation::Reciprocal, _)
            )
        })
    }

    pub(crate) fn has_function(&self, polynomial: &Polynomial) -> bool {
        polynomial.variables().iter().any(|&i| self.is_function(i))
    }

    /// The atoms of the variables and ranged parameters that a polynomial depends on.
    pub(crate) fn coordinates(&self, polynomial: &Polynomial) -> Vec<usize> {
        use Symbol::{Parameter, State};
        let mut all = self.atoms.within(polynomial);
        all.retain(|&i| matches!(self.atoms[i], Atom::Symbol(State(_) | Parameter(_))));
        all
    }

    /// The equations among the literals, ready to divide by.
    pub(crate) fn equations(&self, literals: &[Literal]) -> Vec<Polynomial> {
        algebra::interreduced(literals::equations(literals), self.atoms.deadline())
    }

    pub(crate) fn remainder(&self, p: &Polynomial, equations: &[Polynomial]) -> Polynomial {
        algebra::remainder(p, equations, self.atoms.deadline())
    }

    /// Whether a numerical point is found at which all the literals hold.
    pub(crate) fn finds_point(&mut self, literals: &[Literal]) -> bool {
        literals::merged(literals).is_some_and(|all| self.core(&all).is_none())
    }

    /// A few of the literals that seem to have no common point, or `None` if all have one.
    pub(super) fn core(&mut self, literals: &[Literal]) -> Option<Vec<Literal>> {
        let mut simplest_first = Vec::from_iter(0..literals.len());
        simplest_first.compact_sort_by_key(|&i| {
            let (p, sign) = (&literals[i].polynomial, literals[i].sign);
            (sign != Sign::Zero, p.degree(), p.term_count())
        });
        let read = |literal: &Literal| {
            let mut all = self.atoms.within(&literal.polynomial);
            all.retain(|&atom| matches!(self.atoms[atom], Atom::Symbol(_)));
            all
        };
        let symbols: Vec<Vec<usize>> = literals.iter().map(read).collect();
        let mut finder = PointFinder::new(&self.atoms, literals);
        finder.parameters = Vec::from_iter(
            finder
                .free
                .iter()
                .copied()
                .filter(|&it| self.is_constant(it)),
        );
        let core = finder.unsatisfiable_core(&simplest_first, &symbols, &mut self.random)?;
        Some(core.into_iter().map(|i| literals[i].clone()).collect())
    }

    /// Whether the set seems to have a point. One with too many cells counts as having one.
    pub(crate) fn seems_nonempty(&mut self, condition: &Condition) -> bool {
        if self.clock.is_cut_off() {
            return true;
        }
        let has_point = |prover: &mut Self, cell: &[Literal]| {
            if prover.clock.is_over() {
                return true;
            }
            let is_open = prover.suspected.refute(cell).is_none() && !prover.log.refutes(cell);
            let all = is_open.then(|| literals::merged(cell)).flatten();
            all.is_some_and(|all| {
                prover
                    .core(&all)
                    .inspect(|core| prover.suspected.add(core))
                    .is_none()
            })
        };
        if !has_many_cells(condition) {
            let cells = condition.cells().ok();
            return cells.is_none_or(|cells| cells.iter().any(|it| has_point(self, it)));
        }
        let mut open = OpenCells::new(condition, &mut self.suspected);
        loop {
            match open.next(&self.suspected, &self.clock) {
                Ok(Some(cell)) if !has_point(self, &cell) => {}
                end => return !matches!(end, Ok(None)),
            }
        }
    }
}
