//! Substitution into polynomials in atoms, their derivatives, and where they have one.

use ehs_core::{Polynomial, Symbol, Term};
use rustc_hash::FxHashMap;

use crate::atoms::{ARGUMENT, Atom, Atoms, Operation};
use crate::condition::Literal;
use crate::error::Result;

impl Atoms {
    /// The polynomial with each state variable replaced by its entry in `values`.
    pub fn substitute(
        &mut self,
        polynomial: &Polynomial,
        values: &[Polynomial],
    ) -> Result<Polynomial> {
        let is_kept = |i: usize| values[i] == Polynomial::variable(i);
        let symbols = self.symbols(polynomial).into_iter();
        if symbols.filter_map(Symbol::as_state).all(is_kept) {
            return Ok(polynomial.clone());
        }
        let mut images = FxHashMap::default();
        for position in self.within(polynomial) {
            let image = match self[position].clone() {
                Atom::Symbol(Symbol::State(index)) => values[index].clone(),
                Atom::Symbol(_) | Atom::Pi => Polynomial::variable(position),
                Atom::Apply(operation, argument) => {
                    self.apply(operation, compose(self, &argument, &images)?)?
                }
            };
            images.insert(position, image);
        }
        compose(self, polynomial, &images)
    }

    /// The derivative along `flow`. It is right wherever [`smooth`](Self::smooth) holds.
    pub fn derivative(
        &mut self,
        polynomial: &Polynomial,
        flow: &[Polynomial],
    ) -> Result<Polynomial> {
        let mut rates = FxHashMap::default();
        for position in self.within(polynomial) {
            let rate = match self[position].clone() {
                Atom::Symbol(Symbol::State(index)) => flow[index].clone(),
                Atom::Apply(operation, argument) if self.moves(&argument) => {
                    let outer = self.lift(&slope(operation), &|_| Some(argument.clone()))?;
                    self.times(&outer, &chain_rule(self, &argument, &rates)?)?
                }
                _ => Polynomial::zero(),
            };
            rates.insert(position, rate);
        }
        chain_rule(self, polynomial, &rates)
    }

    /// Where all of these hold, the polynomial is continuously differentiable in the state.
    pub fn smooth(&mut self, polynomial: &Polynomial) -> Result<Vec<Literal>> {
        self.for_moving_atoms(polynomial, |operation| {
            operation.of(&ARGUMENT.into()) + slope(operation)
        })
    }

    /// On the set where all of these hold, the polynomial is continuous in the state.
    pub fn continuous(&mut self, polynomial: &Polynomial) -> Result<Vec<Literal>> {
        self.for_moving_atoms(polynomial, |operation| operation.of(&ARGUMENT.into()))
    }

    fn for_moving_atoms(
        &mut self,
        polynomial: &Polynomial,
        needs: impl Fn(Operation) -> Term,
    ) -> Result<Vec<Literal>> {
        let mut literals = Vec::new();
        for position in self.within(polynomial) {
            if let Atom::Apply(operation, argument) = self[position].clone()
                && self.moves(&argument)
            {
                literals.extend(self.has_value(&[&needs(operation)], &|_| Some(argument.clone()))?);
            }
        }
        Ok(literals)
    }

    fn moves(&self, polynomial: &Polynomial) -> bool {
        self.symbols(polynomial)
            .iter()
            .any(|symbol| matches!(symbol, Symbol::State(_)))
    }
}

fn slope(operation: Operation) -> Term {
    operation.of(&ARGUMENT.into()).derivative(ARGUMENT)
}

fn chain_rule(
    atoms: &Atoms,
    polynomial: &Polynomial,
    rates: &FxHashMap<usize, Polynomial>,
) -> Result<Polynomial> {
    polynomial
        .variables()
        .into_iter()
        .try_fold(Polynomial::zero(), |sum, i| {
            Ok(sum + atoms.times(&polynomial.derivative(i), &rates[&i])?)
        })
}

fn compose(
    atoms: &Atoms,
    polynomial: &Polynomial,
    images: &FxHashMap<usize, Polynomial>,
) -> Result<Polynomial> {
    let mut sum = Polynomial::zero();
    for (monomial, coefficient) in polynomial.terms() {
        let mut product = Polynomial::constant(coefficient.clone());
        for (position, exponent) in monomial.powers() {
            product = atoms.times(&product, &atoms.power(&images[&position], exponent)?)?;
        }
        sum += &product;
    }
    Ok(sum)
}
