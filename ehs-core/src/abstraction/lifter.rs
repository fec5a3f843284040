//! Replaces non-polynomial subterms by variables, for one mode: the paper's algorithm VT.
//!
//! A *lifted* term is a polynomial in the model's symbols and in *atoms*, which are further state
//! symbols. It equals the user's term wherever that and the atoms have a value. Atoms are made
//! freely; only those that the result turns out to need become fresh variables.

use rustc_hash::FxHashMap;

use super::algebra::Algebra;
use super::lattice::Lattice;
use super::powers::{Reciprocals, Roots};
use crate::{Exponent, Function, Kind, Polynomial, Symbol, Term, TermMap};

/// A non-polynomial operation on one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Call(Function),
    Power(Exponent),
}

impl Operation {
    pub(super) const RECIPROCAL: Self = Self::Power(Exponent::RECIPROCAL);

    /// The outermost operation of `term`, if it is not polynomial.
    pub(super) fn of(term: &Term) -> Option<Self> {
        match term.kind() {
            _ if term.is_constant() => None,
            Kind::Call(function, _) => Some(Self::Call(*function)),
            Kind::Power(_, exponent) if exponent.as_natural().is_none() => {
                Some(Self::Power(*exponent))
            }
            _ => None,
        }
    }

    pub(super) fn apply(self, operand: &Term) -> Term {
        match self {
            Self::Call(function) => function.of(operand),
            Self::Power(exponent) => operand.pow(exponent),
        }
    }

    /// The index, if this is a root and no more.
    pub(super) fn root_index(self) -> Option<u32> {
        match self {
            Self::Power(exponent) if exponent.numerator() == 1 => Some(exponent.denominator()),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(super) struct Atom {
    pub(super) symbol: Term,
    pub(super) operation: Operation,
    /// The operand, lifted.
    pub(super) argument: Term,
    /// What it stands for, over the original variables.
    pub(super) definition: Term,
}

pub(super) struct Lifter {
    /// The number of original variables, and so the index of the first atom.
    dimension: usize,
    pub(super) atoms: Vec<Atom>,
    by_argument: FxHashMap<(Operation, Polynomial), Term>,
    pub(super) algebra: Algebra,
    pub(super) exponents: Lattice,
    pub(super) angles: Lattice,
    pub(super) reciprocals: Reciprocals,
    pub(super) roots: Roots,
    rewritten: TermMap<Term>,
    lifted: TermMap<Term>,
}

impl Lifter {
    pub(super) fn new(dimension: usize) -> Self {
        let mut algebra = Algebra::default();
        for variable in 0..dimension {
            algebra.number(&Term::state(variable));
        }
        Self {
            dimension,
            atoms: Vec::new(),
            by_argument: FxHashMap::default(),
            algebra,
            exponents: Lattice::default(),
            angles: Lattice::signed(),
            reciprocals: Reciprocals::default(),
            roots: Roots::default(),
            rewritten: TermMap::default(),
            lifted: TermMap::default(),
        }
    }

    /// Chooses atoms for many terms together, so that related ones share them. Inner operations
    /// go first, and among those of one height the simplest.
    pub(super) fn prepare<'a>(&mut self, terms: impl IntoIterator<Item = &'a Term>) {
        let terms: Vec<_> = terms
            .into_iter()
            .filter(|t| !t.is_polynomial())
            .map(|t| self.rewrite(t))
            .collect();
        let mut by_height: Vec<Vec<(Operation, Term)>> = Vec::new();
        let mut heights = TermMap::default();
        for term in &terms {
            term.fold_with(&mut heights, |term, below: &[usize]| {
                let height = below.iter().copied().max().unwrap_or(0);
                let Some(operation) = Operation::of(term) else {
                    return height;
                };
                if !self.lifted.contains_key(term) {
                    by_height.resize_with(by_height.len().max(height + 1), Vec::new);
                    by_height[height].push((operation, term.clone()));
                }
                height + 1
            });
        }
        by_height
            .into_iter()
            .for_each(|level| self.lift_level(level));
    }

    pub(super) fn lift(&mut self, term: &Term) -> Term {
        if term.is_polynomial() {
            return term.clone();
        }
        self.prepare([term]);
        self.rewrite(term)
            .fold_with(&mut self.lifted, Term::with_operands)
    }

    fn rewrite(&mut self, term: &Term) -> Term {
        term.fold_with(&mut self.rewritten, |term, operands| {
            let rewritten = match Operation::of(term) {
                Some(Operation::Call(function)) => function.rewrite(&operands[0]),
                Some(Operation::Power(exponent)) => match operands[0].kind() {
                    Kind::Call(Function::EXP, inner) => {
                        Some(Function::EXP.of(&(inner * exponent.to_rational())))
                    }
                    _ => None,
                },
                None => None,
            };
            rewritten.unwrap_or_else(|| term.with_operands(operands))
        })
    }

    fn lift_level(&mut self, level: Vec<(Operation, Term)>) {
        let mut jobs = Vec::new();
        for (operation, term) in level {
            let argument = term.operands()[0].fold_with(&mut self.lifted, Term::with_operands);
            jobs.push((
                operation,
                self.algebra.normal_form(&argument),
                argument,
                term,
            ));
        }
        jobs.sort_by_key(|(_, form, ..)| (form.degree(), form.term_count()));
        for (operation, form, argument, _) in &jobs {
            match *operation {
                _ if self.algebra.term(form).is_constant() => {}
                Operation::Call(function) => self.plan_call(function, form, argument),
                Operation::Power(exponent) => {
                    self.roots.plan(form, argument, exponent.denominator())
                }
            }
        }
        for (operation, _, argument, term) in jobs {
            let lifted = self.apply(operation, &argument);
            self.lifted.insert(term, lifted);
        }
    }

    /// `operation` of a lifted `argument`, lifted.
    pub(super) fn apply(&mut self, operation: Operation, argument: &Term) -> Term {
        let form = self.algebra.normal_form(argument);
        let reduced = self.algebra.term(&form);
        if reduced.is_constant() {
            // Where this has no value, the term's own conditions say so.
            let value = operation.apply(&reduced);
            return if value.constant_value().is_nan() {
                Term::zero()
            } else {
                value
            };
        }
        // `sin(x/x + y)` needs no atom for `1/x`.
        let argument = if reduced.size() < argument.size() {
            &reduced
        } else {
            argument
        };
        match operation {
            Operation::Call(function) => self.call(function, &form, argument),
            Operation::Power(exponent) => self.power(exponent, &form, argument),
        }
    }

    /// The atom for `operation` of `argument`, if there is one.
    pub(super) fn find_atom(&mut self, operation: Operation, argument: &Term) -> Option<Term> {
        self.by_argument
            .get(&(operation, self.algebra.normal_form(argument)))
            .cloned()
    }

    /// The atom for `operation` of `argument`, and whether it is new.
    pub(super) fn atom(&mut self, operation: Operation, argument: &Term) -> (Term, bool) {
        let key = (operation, self.algebra.normal_form(argument));
        if let Some(symbol) = self.by_argument.get(&key) {
            return (symbol.clone(), false);
        }
        let symbol = Term::state(self.dimension + self.atoms.len());
        let definition = operation.apply(&self.defined(argument));
        self.algebra.number(&symbol);
        self.by_argument.insert(key, symbol.clone());
        self.lifted
            .insert(operation.apply(argument), symbol.clone());
        self.atoms.push(Atom {
            symbol: symbol.clone(),
            operation,
            argument: argument.clone(),
            definition,
        });
        (symbol, true)
    }

    /// A lifted term over the original variables again.
    pub(super) fn defined(&self, lifted: &Term) -> Term {
        lifted.substitute(|symbol| Some(self.atoms[self.atom_index(symbol)?].definition.clone()))
    }

    pub(super) fn atom_index(&self, symbol: Symbol) -> Option<usize> {
        match symbol {
            Symbol::State(index) => index.checked_sub(self.dimension),
            _ => None,
        }
    }

    /// The atom that `term` is.
    pub(super) fn as_atom(&self, term: &Term) -> Option<Atom> {
        Some(self.atoms[self.atom_index(term.as_symbol()?)?].clone())
    }

    pub(super) fn atoms_in(&self, lifted: &Term) -> Vec<usize> {
        lifted
            .symbols()
            .into_iter()
            .filter_map(|symbol| self.atom_index(symbol))
            .collect()
    }

    /// A lifted term reduced by the relations, if that spares a variable or is much shorter.
    /// Otherwise it stays as written.
    pub(super) fn simplified(&mut self, lifted: &Term) -> Term {
        const LARGEST: usize = 1000;
        if lifted.size() > LARGEST || self.atoms_in(lifted).is_empty() {
            return lifted.clone();
        }
        let Some(expanded) = self.algebra.expanded(lifted) else {
            return lifted.clone();
        };
        let reduced = self.algebra.reduced(expanded.clone());
        let others = [expanded, reduced].map(|form| self.algebra.term(&form));
        let cost = |term: &Term| {
            (
                self.variables_for(term),
                term.size() * if term == lifted { 3 } else { 4 },
            )
        };
        std::iter::once(lifted)
            .chain(&others)
            .min_by_key(|term| cost(term))
            .unwrap_or(lifted)
            .clone()
    }

    /// How many atoms a term needs, counting a sine and its cosine as one: each brings the other.
    fn variables_for(&self, lifted: &Term) -> usize {
        let atoms = self
            .atoms_in(lifted)
            .into_iter()
            .map(|index| &self.atoms[index]);
        let needs = atoms.map(|atom| match atom.operation {
            Operation::Call(Function::COS) => (Operation::Call(Function::SIN), &atom.argument),
            operation => (operation, &atom.argument),
        });
        needs.collect::<rustc_hash::FxHashSet<_>>().len()
    }
}
