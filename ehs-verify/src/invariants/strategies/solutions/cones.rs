//! Cones that a second-order linear flow with real eigenvalues never leaves.
//!
//! Let `X'' = s X' - d X` for the distance `X` of a variable from its equilibrium. For an eigenvalue
//! `k`, the polynomial `X' - k X` is a Darboux polynomial whose cofactor is the other one. Where it has
//! a sign, `X` keeps that sign. For `k = s/2` the two signs are kept together, and no root is needed.

use ehs_check::{Atom, Operation, Sign};
use ehs_core::rational::{self, ratio};
use ehs_core::{Exponent, Monomial, Polynomial, Rational, Symbol};

use super::SolutionClaim;
use super::closed_form::has_linear_rate;
use super::coefficients::{cancelled, linear_in, moving, quotient, read};
use crate::algebra::{self, decimal};
use crate::invariants::candidates::is_plausible;
use crate::invariants::search::ProofSearch;
use crate::prover::Prover;
use crate::tuning;

/// One of two variables that drive each other and read no other that moves.
struct SecondOrder {
    mode: usize,
    /// `X` and `X'`.
    distance: Polynomial,
    rate: Polynomial,
    /// The eigenvalues are `mean ± sqrt(spread)`.
    mean: Polynomial,
    spread: Polynomial,
}

/// Those whose eigenvalues are real on the sampled runs.
fn second_orders(search: &mut ProofSearch) -> Vec<SecondOrder> {
    let mut all = Vec::new();
    for mode in search.limit(0..search.system.modes.len()) {
        if !has_linear_rate(search, mode) {
            continue;
        }
        let moving = moving(search, mode);
        for &x in &moving {
            let found = SecondOrder::new(search, mode, x, &moving);
            let is_real = |it: &SecondOrder| {
                is_plausible(search, mode, &Sign::Nonnegative.of(it.spread.clone()))
            };
            all.extend(found.filter(is_real));
        }
    }
    all
}

impl SecondOrder {
    fn new(search: &mut ProofSearch, mode: usize, x: usize, moving: &[usize]) -> Option<Self> {
        let (flow, prover) = (&search.system.modes[mode].flow, &mut search.prover);
        let mut driving = read(prover, &flow[x], moving).into_iter();
        let y = driving.find(|&it| it != x)?;
        let row = |rate: &Polynomial| {
            let [of_x, rest] = linear_in(prover, rate, x, moving)?;
            let [of_y, rest] = linear_in(prover, &rest, y, moving)?;
            let has_input = prover
                .atoms
                .symbols(rate)
                .iter()
                .any(|it| matches!(it, Symbol::Input(_)));
            (read(prover, &rest, moving).is_empty() && !has_input).then_some([of_x, of_y, rest])
        };
        let ([a, b, e], [c, d, f]) = (row(&flow[x])?, row(&flow[y])?);
        let determinant = cancelled(prover, &(&a * &d - &b * &c));
        let numerator = cancelled(prover, &(&b * &f - &d * &e));
        let equilibrium = quotient(prover, &numerator, &determinant)?;
        let mean = (a + d).scaled(&ratio(1, 2));
        Some(Self {
            mode,
            distance: Polynomial::variable(x) - equilibrium,
            rate: flow[x].clone(),
            spread: cancelled(prover, &(&mean * &mean - determinant)),
            mean,
        })
    }

    /// `X' - k X`.
    fn edge(&self, prover: &Prover, k: &Polynomial) -> Polynomial {
        cancelled(prover, &(&self.rate - &(k * &self.distance)))
    }

    /// That a polynomial keeps a weak or a strict sign, whichever it has.
    fn signs(&self, sign: Sign, p: &Polynomial, cofactor: Polynomial) -> SolutionClaim {
        SolutionClaim {
            mode: self.mode,
            literal: sign.of(p.clone()),
            cofactor,
        }
    }
}

/// The cones between `X == 0` and `X' == X s/2`.
pub(super) fn around_the_mean_rate(search: &mut ProofSearch) -> Vec<SolutionClaim> {
    let mut all = Vec::new();
    for it in second_orders(search) {
        let edge = it.edge(&search.prover, &it.mean);
        // Each of two weak claims may assume only that the other's polynomial is no less than its own.
        all.push(it.signs(Sign::Zero, &edge, &it.mean + &it.spread));
        let raised = algebra::plus(&it.mean, Rational::ONE);
        all.push(it.signs(Sign::Zero, &it.distance, raised));
        all.push(it.signs(Sign::Nonzero, &it.distance, it.mean.clone()));
    }
    all
}

/// The sides of the eigenvectors, and the signs of `X` that follow.
pub(super) fn between_eigenvectors(search: &mut ProofSearch) -> Vec<SolutionClaim> {
    let mut all = Vec::new();
    for it in second_orders(search) {
        let Some(root) = square_root(&mut search.prover, &it.spread) else {
            continue;
        };
        let eigenvalues = [&it.mean - &root, &it.mean + &root];
        for (k, other) in eigenvalues.iter().zip(eigenvalues.iter().rev()) {
            let edge = it.edge(&search.prover, k);
            for sign in [Sign::Zero, Sign::Nonzero] {
                all.push(it.signs(sign, &edge, other.clone()));
                all.push(it.signs(sign, &it.distance, k.clone()));
            }
        }
    }
    all
}

/// A polynomial whose square is `p`. If it can, it holds no root, or else one that the model has.
fn square_root(prover: &mut Prover, p: &Polynomial) -> Option<Polynomial> {
    let half = Operation::Root(Exponent::new(&ratio(1, 2))?);
    let mut roots = vec![(Polynomial::one(), Polynomial::one())];
    for atom in 0..prover.atoms.count() {
        if let Atom::Apply(operation, radicand) = &prover.atoms[atom]
            && *operation == half
        {
            roots.push((radicand.clone(), Polynomial::variable(atom)));
        }
    }
    let times_root = |(radicand, root): &(Polynomial, Polynomial)| {
        let factor = |(monomial, value): (&Monomial, &Rational)| {
            let (first, coefficient) = radicand.leading()?;
            let square = Polynomial::monomial(monomial.divided_by(first)?, value / coefficient);
            let factor = monomial_root(&square)?;
            (cancelled(prover, &(&square * radicand)) == *p).then(|| &factor * root)
        };
        p.terms().find_map(factor)
    };
    let known = roots.iter().find_map(times_root);
    known.or_else(|| prover.atoms.apply(half, p.clone()).ok())
}

/// The root of one term that is a square.
fn monomial_root(square: &Polynomial) -> Option<Polynomial> {
    let (monomial, value) = square.leading()?;
    let number = rational::to_f64(value).sqrt();
    let number = decimal::first_fraction(number, &tuning::COFACTOR_FRACTIONS[1..])?;
    let halved = Monomial::from_powers(monomial.powers().map(|(atom, power)| (atom, power / 2)));
    Some(Polynomial::monomial(halved, number)).filter(|it| it * it == *square)
}
