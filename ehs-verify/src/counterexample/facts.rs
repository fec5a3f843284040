//! What is known exactly at one point of a run.
//!
//! Floating point cannot tell whether a state is on a border or beside it. So the values that are
//! rational, and the terms that are zero, are carried along in exact form.

use ehs_core::bounds::Bounds;
use ehs_core::interval::Exact;
use ehs_core::{Comparison, Jump, Monomial, Polynomial, Rational, Symbol, Term, TermMap, rational};
use rustc_hash::FxHashMap;

/// A value with more bits than this is forgotten.
const MOST_BITS: usize = 512;
/// A term that takes more multiplications than this to expand is not compared with others.
const MOST_PRODUCTS: usize = 2000;

#[derive(Clone, Default)]
pub(super) struct Facts {
    values: FxHashMap<Symbol, Rational>,
    zeros: Vec<Term>,
}

impl Facts {
    pub(super) fn value(&self, symbol: Symbol) -> Option<&Rational> {
        self.values.get(&symbol)
    }

    pub(super) fn set(&mut self, symbol: Symbol, value: Option<Rational>) {
        match value.filter(|value| rational::bits(value) <= MOST_BITS) {
            Some(value) => self.values.insert(symbol, value),
            None => self.values.remove(&symbol),
        };
    }

    /// Takes `value` to stand for its shortest decimal.
    pub(super) fn set_decimal(&mut self, symbol: Symbol, value: f64) {
        self.set(symbol, rational::from_shortest_decimal(value));
    }

    /// Takes in a new value of an input, which ends what was known by way of the old one.
    pub(super) fn set_input(&mut self, index: usize, value: f64) {
        self.zeros = self
            .zeros
            .iter()
            .map(|zero| self.simplified(zero))
            .collect();
        self.set_decimal(Symbol::Input(index), value);
    }

    pub(super) fn simplified(&self, term: &Term) -> Term {
        term.substitute(|symbol| self.value(symbol).cloned().map(Term::from))
    }

    /// The answer, if the facts give one. Whether the terms have a value is then up to the caller.
    pub(super) fn decide(&self, comparison: &Comparison) -> Option<bool> {
        let difference = self.simplified(&comparison.difference());
        let constant = Comparison::new(&difference, comparison.op, 0).into();
        let by_value = difference
            .is_constant()
            .then(|| Bounds::<Exact>::new().decides(&constant));
        by_value.flatten().or_else(|| {
            self.is_zero(&difference)
                .then(|| comparison.op.holds(&0, &0))
        })
    }

    /// Whether `term` is a multiple of one that is known to be zero.
    pub(super) fn is_zero(&self, term: &Term) -> bool {
        let mut numbers = TermMap::default();
        let mut monic = |term: &Term| {
            let polynomial = expanded(&self.simplified(term), &mut numbers)?;
            let lead = polynomial
                .leading()
                .map_or(Rational::ONE, |(_, lead)| lead.clone());
            Some(polynomial.scaled(&(Rational::ONE / lead)))
        };
        let Some(wanted) = monic(term) else {
            return self.zeros.contains(term);
        };
        wanted.is_zero()
            || self
                .zeros
                .iter()
                .any(|zero| monic(zero).as_ref() == Some(&wanted))
    }

    /// Records that `term` is zero, and the value that follows if it is linear in one symbol.
    pub(super) fn add_zero(&mut self, term: &Term) {
        match self.solved(term) {
            Some((symbol, value)) => self.set(symbol, Some(value)),
            None => self.zeros.push(term.clone()),
        }
    }

    /// The one symbol that is left in `term`, and its value where the term is zero.
    pub(super) fn solved(&self, term: &Term) -> Option<(Symbol, Rational)> {
        let mut numbers = TermMap::default();
        let polynomial = expanded(&self.simplified(term), &mut numbers)?;
        let [number] = polynomial.variables()[..] else {
            return None;
        };
        let symbol = numbers
            .iter()
            .find(|(_, known)| **known == number)?
            .0
            .as_symbol()?;
        let (monomial, slope) = polynomial.leading()?;
        let constant = polynomial.evaluate(&vec![Rational::ZERO; numbers.len()]);
        (*monomial == Monomial::variable(number)).then(|| (symbol, -constant / slope))
    }

    /// What stays true all along `flow`: the values with which it leaves their variables still.
    pub(super) fn lasting(&self, flow: &[Term]) -> Self {
        let mut lasting = Self {
            values: self.values.clone(),
            zeros: Vec::new(),
        };
        loop {
            let moves = |&i: &usize| {
                lasting.value(Symbol::State(i)).is_some() && !lasting.is_zero(&flow[i])
            };
            let moving: Vec<usize> = (0..flow.len()).filter(moves).collect();
            if moving.is_empty() {
                break;
            }
            moving
                .into_iter()
                .for_each(|i| lasting.set(Symbol::State(i), None));
        }
        let conserved = self
            .zeros
            .iter()
            .filter(|zero| lasting.is_zero(&zero.lie_derivative(flow)));
        lasting.zeros = conserved.cloned().collect();
        lasting
    }

    /// The facts at the end of a flow that began with these and kept `lasting`. It took `duration`,
    /// or else ended where `crossed` is zero. Variables with a constant rate stay exact if they can.
    pub(super) fn after_flow(
        &self,
        lasting: &Self,
        flow: &[Term],
        duration: f64,
        crossed: Option<&Term>,
    ) -> Self {
        let clock = |i: usize| {
            let rate = lasting
                .simplified(&flow[i])
                .as_number()
                .filter(|rate| !rate.is_zero())?
                .clone();
            Some((i, self.value(Symbol::State(i))?, rate))
        };
        let clocks: Vec<_> = (0..flow.len()).filter_map(clock).collect();
        let mut after = lasting.clone();
        let duration = match crossed {
            None => rational::from_shortest_decimal(duration),
            Some(term) => {
                after.add_zero(term);
                clocks.iter().find_map(|(i, from, rate)| {
                    Some((after.value(Symbol::State(*i))? - *from) / rate)
                })
            }
        };
        for (i, from, rate) in clocks {
            after.set(
                Symbol::State(i),
                duration.as_ref().map(|duration| from + rate * duration),
            );
        }
        after
    }

    /// The facts after `jump`. Of the terms that are then zero, it finds those among `watched`.
    pub(super) fn after_jump(&self, jump: &Jump, variables: usize, watched: &[Term]) -> Self {
        let mut after = Self {
            values: self.values.clone(),
            zeros: Vec::new(),
        };
        for i in 0..variables {
            after.set(
                Symbol::State(i),
                self.simplified(&jump.value_after(i)).as_number().cloned(),
            );
            after.set(Symbol::Next(i), None);
        }
        for term in watched
            .iter()
            .filter(|term| self.is_zero(&jump.after(term)))
        {
            after.add_zero(term);
        }
        after
    }
}

/// The term as a polynomial in its symbols and non-polynomial parts, which `numbers` keeps apart.
fn expanded(term: &Term, numbers: &mut TermMap<usize>) -> Option<Polynomial> {
    Polynomial::expand(term, MOST_PRODUCTS, &mut |part| {
        let next = numbers.len();
        Some(*numbers.entry(part.clone()).or_insert(next))
    })
}
