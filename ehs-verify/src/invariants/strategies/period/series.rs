//! The value of a polynomial along a flow, as a Lie series `Σ (Lᵏ p) tᵏ/k!` that ends.
//!
//! Where the flow has inputs, or parts with no such solution, the series is that of a worst case: each
//! rate is replaced by the bound that makes `p` fall fastest.

use ehs_core::{Polynomial, Symbol, rational};

use super::rates::{self, LOWER, RateBounds, SignTest, UPPER};
use super::tuning;
use crate::invariants::search::ProofSearch;
use crate::prover::Prover;

#[derive(Clone)]
pub(super) struct LieSeries {
    /// The polynomial and its derivatives, up to the last that is not zero.
    pub(super) derivatives: Vec<Polynomial>,
    /// The rates that the derivatives have needed.
    rates: Vec<Option<Polynomial>>,
    /// How many of those help `p` in some states and harm it in others.
    guesses: usize,
}

impl LieSeries {
    /// The series of `p` that end, one for each worst case.
    pub(super) fn all(
        search: &mut ProofSearch,
        p: &Polynomial,
        bounds: &RateBounds,
        signs: &SignTest,
    ) -> Vec<Self> {
        let mut open = vec![Self {
            derivatives: vec![p.clone()],
            rates: vec![None; bounds.0.len()],
            guesses: 0,
        }];
        let (mut ended, mut cases) = (Vec::new(), 1);
        while let Some(mut series) = open.pop().filter(|_| !search.is_over()) {
            let last = &series.derivatives[series.derivatives.len() - 1];
            let read = search.prover.atoms.symbols(last).into_iter();
            let mut read = read.filter_map(Symbol::as_state);
            if let Some(variable) = read.find(|it| series.rates[*it].is_none()) {
                let (mut worst, is_guess) =
                    worst_rates(search, last, variable, &bounds.0[variable], signs);
                series.guesses += usize::from(is_guess);
                if worst.is_empty() || series.guesses > tuning::GUESSES {
                    continue;
                }
                worst.truncate(1 + tuning::WORST_CASES - cases);
                cases += worst.len() - 1;
                for rate in worst.into_iter().rev() {
                    series.rates[variable] = Some(rate);
                    open.push(series.clone());
                }
                continue;
            }
            match series.rate(search, last, bounds) {
                Some(next) if next.is_zero() => ended.push(series),
                Some(next)
                    if series.derivatives.len() < tuning::SERIES_TERMS
                        && next.term_count() <= tuning::PREDICATE_TERMS =>
                {
                    series.derivatives.push(next);
                    open.push(series);
                }
                _ => {}
            }
        }
        ended
    }

    /// The derivative of any polynomial in this worst case.
    pub(super) fn rate(
        &self,
        search: &mut ProofSearch,
        p: &Polynomial,
        bounds: &RateBounds,
    ) -> Option<Polynomial> {
        let chosen = self.rates.iter().zip(&bounds.0);
        let flow = chosen.map(|(rate, sides)| rate.as_ref().or(sides[LOWER].first()).cloned());
        // A variable with no bound on its rate must not seem to have a fixed one.
        let flow = flow
            .enumerate()
            .map(|(i, rate)| rate.unwrap_or_else(|| Polynomial::variable(i)));
        let atoms = &mut search.prover.atoms;
        let rate = atoms.derivative(p, &Vec::from_iter(flow)).ok()?;
        Some(search.prover.cancelled(&rate))
    }

    /// The value after `time`, which may be negative.
    pub(super) fn at(&self, prover: &Prover, time: &Polynomial) -> Polynomial {
        let mut sum = Polynomial::zero();
        for (k, term) in self.derivatives.iter().enumerate().rev() {
            sum = (&sum * time).scaled(&rational::ratio(1, k as u64 + 1)) + term.clone();
        }
        prover.cancelled(&sum)
    }
}

/// The bounds on a variable's rate that make `p` fall fastest. True if both sides may.
fn worst_rates(
    search: &mut ProofSearch,
    p: &Polynomial,
    variable: usize,
    sides: &[Vec<Polynomial>; 2],
    signs: &SignTest,
) -> (Vec<Polynomial>, bool) {
    if sides[LOWER] == sides[UPPER] {
        return (sides[LOWER].clone(), false);
    }
    let slope = rates::slope(search, p, variable).unwrap_or_default();
    match signs.signs(&search.prover.atoms, &slope) {
        [_, false] => (sides[LOWER].clone(), false),
        [false, true] => (sides[UPPER].clone(), false),
        [true, true] => (sides.concat(), true),
    }
}
