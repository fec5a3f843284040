//! The terms of a Positivstellensatz identity on a cell, up to a degree.

use ehs_check::{Literal, Sign};
use ehs_core::{Polynomial, Rational, rational};

use super::log::{Reason, Squares};
use super::{Cell, Prover, Shape};
use crate::algebra::{self, decimal};
use crate::sos::{Block, Identity, Values};

/// Products of inequalities may add this many unknowns, or as many as the other terms have.
const PRODUCT_UNKNOWNS: usize = 500;

/// What the blocks and equations of an [`Identity`] stand for.
pub(crate) struct Relaxation {
    /// For each block, the cell's inequalities that its weight is the product of.
    factors: Vec<Vec<usize>>,
    /// What each of the cell's inequalities, and then each of its equations, was scaled by.
    scales: Vec<Rational>,
}

impl Relaxation {
    /// An identity with no constant and no shared unknown yet. If `anchored`, one of its strictly
    /// positive terms must be present.
    pub(crate) fn new(cell: &Cell, shape: &Shape, anchored: bool) -> (Self, Identity) {
        let known = cell
            .inequalities
            .iter()
            .map(|literal| &literal.polynomial)
            .chain(&cell.equations);
        let (scales, polynomials): (Vec<_>, Vec<_>) =
            known.map(|p| unit_sized(&cell.frame.forward(p))).unzip();
        let (inequalities, equations) = polynomials.split_at(cell.inequalities.len());
        let sizes: Vec<_> = inequalities.iter().map(|p| shape.degrees(p)).collect();
        let basis = |factors: &[usize]| {
            let monomials = shape
                .monomials(factors.iter().map(|&i| &sizes[i]), 2)
                .into_iter()
                .filter(|m| algebra::is_reduced(m, equations));
            Vec::from_iter(monomials.map(|monomial| algebra::from_monomial(&monomial)))
        };
        let mut terms = products(inequalities, basis);
        let ordinary = terms.len();
        if anchored {
            let is_strict = |factors: &Vec<usize>| {
                factors
                    .iter()
                    .all(|&i| cell.inequalities[i].sign.is_strict())
            };
            let squares = (0..sizes.len())
                .map(|i| vec![i, i])
                .filter(|factors| !basis(factors).is_empty());
            let strict: Vec<_> = terms
                .iter()
                .map(|(factors, _)| factors.clone())
                .chain(squares)
                .filter(is_strict)
                .collect();
            terms.extend(
                strict
                    .into_iter()
                    .map(|factors| (factors, vec![Polynomial::one()])),
            );
        }
        let block = |(position, (factors, basis)): (usize, &(Vec<usize>, Vec<Polynomial>))| Block {
            weight: factors
                .iter()
                .fold(Polynomial::one(), |product, &i| &product * &inequalities[i]),
            basis: basis.clone(),
            anchor: position >= ordinary,
        };
        let identity = Identity {
            blocks: terms.iter().enumerate().map(block).collect(),
            equations: equations
                .iter()
                .map(|p| (p.clone(), shape.monomials([&shape.degrees(p)], 1)))
                .collect(),
            ..Identity::default()
        };
        (
            Self {
                factors: terms.into_iter().map(|(factors, _)| factors).collect(),
                scales,
            },
            identity,
        )
    }

    /// Records the conflict that the solved identity at `position` shows. Its shared part and its
    /// constant must be the polynomial of `goal`, and a number that is not negative.
    pub(crate) fn conclude(
        &self,
        prover: &mut Prover,
        cell: &Cell,
        (identity, position): (&Identity, usize),
        values: &Values<Rational>,
        goal: Option<Literal>,
    ) {
        let mut squares =
            Vec::from_iter(goal.iter().map(|_| Squares::scalar(vec![0], Rational::ONE)));
        let constant = identity
            .constant
            .as_constant()
            .filter(|constant| !constant.is_zero());
        squares.extend(constant.map(|constant| Squares::scalar(Vec::new(), constant)));
        let mut given = Vec::from_iter(goal);
        let mut place = |literal: &Literal| {
            given
                .iter()
                .position(|other| other == literal)
                .unwrap_or_else(|| {
                    given.push(literal.clone());
                    given.len() - 1
                })
        };
        let blocks = identity
            .blocks
            .iter()
            .zip(&self.factors)
            .zip(&values.grams[position]);
        for ((block, factors), gram) in blocks.filter(|(_, gram)| !gram.is_empty()) {
            let scale = factors
                .iter()
                .fold(Rational::ONE, |product, &i| product * &self.scales[i]);
            squares.push(Squares {
                factors: factors
                    .iter()
                    .map(|&i| place(&cell.inequalities[i]))
                    .collect(),
                basis: block
                    .basis
                    .iter()
                    .map(|element| cell.frame.backward(element))
                    .collect(),
                gram: gram
                    .iter()
                    .map(|row| row.iter().map(|entry| entry * &scale).collect())
                    .collect(),
            });
        }
        let mut multiples = Vec::new();
        for (i, coefficients) in values.multipliers[position].iter().enumerate() {
            let multiplier: Polynomial = identity.equations[i]
                .1
                .iter()
                .cloned()
                .zip(coefficients.iter().cloned())
                .collect();
            let multiplier = cell
                .frame
                .backward(&multiplier)
                .scaled(&self.scales[cell.inequalities.len() + i]);
            if !multiplier.is_zero() {
                multiples.push((place(&Sign::Zero.of(cell.equations[i].clone())), multiplier));
            }
        }
        prover.log.add(given, Reason::Sum(squares, multiples));
    }
}

/// A scale that brings the largest coefficient near 1, and the polynomial times it.
pub(crate) fn unit_sized(polynomial: &Polynomial) -> (Rational, Polynomial) {
    let largest = polynomial
        .terms()
        .map(|(_, c)| rational::to_f64(c).abs())
        .fold(0.0, f64::max);
    let scale = if largest > 0.0 {
        Rational::ONE / decimal::round_scale(largest)
    } else {
        Rational::ONE
    };
    (scale.clone(), polynomial.scaled(&scale))
}

type Product = (Vec<usize>, Vec<Polynomial>);

/// The products of inequalities that get a sum of squares, each with its basis: the empty one, each
/// alone, the two sides of each slab, and then as many other pairs and triples as is cheap.
fn products(
    inequalities: &[Polynomial],
    basis: impl Fn(&[usize]) -> Vec<Polynomial>,
) -> Vec<Product> {
    let count = inequalities.len();
    let shapes: Vec<_> = inequalities
        .iter()
        .map(|p| algebra::monic(&algebra::split_constant(p).0))
        .collect();
    let with_bases = |all: Vec<Vec<usize>>| -> Vec<Product> {
        all.into_iter()
            .map(|factors| (factors.clone(), basis(&factors)))
            .filter(|(_, basis)| !basis.is_empty())
            .collect()
    };
    let unknowns = |terms: &[Product]| {
        terms
            .iter()
            .map(|(_, basis)| basis.len() * (basis.len() + 1) / 2)
            .sum::<usize>()
    };
    let pairs = (0..count).flat_map(|j| (0..j).map(move |i| vec![i, j]));
    let (slabs, mut pairs): (Vec<_>, Vec<_>) =
        pairs.partition(|pair| shapes[pair[0]] == shapes[pair[1]]);
    let singles = (0..count).map(|i| vec![i]);
    let mut terms = with_bases(
        [Vec::new()]
            .into_iter()
            .chain(singles)
            .chain(slabs)
            .collect(),
    );
    let mut budget = unknowns(&terms).max(PRODUCT_UNKNOWNS);
    pairs.truncate(4 * PRODUCT_UNKNOWNS);
    let linear: Vec<usize> = (0..count)
        .filter(|&i| inequalities[i].degree() == 1)
        .collect();
    let extended = |pair: &Vec<usize>| {
        Vec::from_iter(
            linear
                .iter()
                .filter(|&&k| k > pair[1])
                .map(|&k| vec![pair[0], pair[1], k]),
        )
    };
    let triples = pairs
        .iter()
        .filter(|pair| linear.len() <= 6 && pair.iter().all(|i| linear.contains(i)))
        .flat_map(extended)
        .collect();
    for group in [pairs.clone(), triples] {
        let mut more = with_bases(group);
        if unknowns(&more) > budget {
            more.iter_mut().for_each(|(_, basis)| basis.truncate(1));
        }
        if let Some(left) = budget.checked_sub(unknowns(&more)) {
            budget = left;
            terms.extend(more);
        }
    }
    terms
}
