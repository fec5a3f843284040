//! The monomials that the Taylor models of one set share, with their multiplication table.

use std::sync::OnceLock;

use ehs_core::Monomial;
use rustc_hash::FxHashMap;

use super::model::DEGREES;
use crate::tuning;

/// The most variables that a Taylor model can have.
pub(crate) const MOST_VARIABLES: usize = 1002;

/// Every monomial up to some degree in variables that run from -1 to 1, lower degrees first.
pub(crate) struct Basis {
    pub(crate) variables: usize,
    pub(crate) degree: usize,
    pub(super) monomials: Vec<Monomial>,
    pub(super) positions: FxHashMap<Monomial, usize>,
    /// For each degree, how many monomials have at most that degree.
    pub(super) ends: Vec<usize>,
    /// For each monomial, the position of its product with each monomial that the degree allows.
    pub(super) products: Vec<Vec<u32>>,
    /// For each variable, the monomials that hold it, in order. Each is given as the positions of
    /// what it becomes when that variable's exponent is set to 0, 1, … up to its own.
    pub(super) chains: Vec<Vec<Vec<usize>>>,
    /// The same in short, for the loops that need no more.
    pub(super) occurrences: Vec<Vec<Occurrence>>,
    /// The position of each variable's square, if the degree allows it.
    pub(super) squares: Vec<usize>,
    /// Whether each monomial is a square.
    pub(super) is_even: Vec<bool>,
}

/// A monomial that holds some variable.
pub(super) struct Occurrence {
    pub(super) position: u32,
    /// The position of the monomial without that variable.
    pub(super) without: u32,
    pub(super) exponent: u8,
    pub(super) degree: u8,
}

impl Basis {
    /// The basis for so many variables, at their usual degree.
    pub(crate) fn of(variables: usize) -> &'static Self {
        Self::with_degree(variables, tuning::degree(variables) as usize)
    }

    fn with_degree(variables: usize, degree: usize) -> &'static Self {
        static ALL: [[OnceLock<Box<Basis>>; DEGREES]; MOST_VARIABLES + 1] =
            [const { [const { OnceLock::new() }; _] }; _];
        ALL[variables][degree].get_or_init(|| Box::new(Self::new(variables, degree as u32)))
    }

    /// By how much its degree is above the usual one.
    pub(crate) fn excess(&self) -> usize {
        self.degree - tuning::degree(self.variables) as usize
    }

    /// The basis of the next degree, if a product in it takes at most so many multiplications.
    pub(crate) fn raised(&self, most: usize) -> Option<&'static Self> {
        let degree = self.degree + 1;
        let products = (1..=degree).fold(1, |count, k| count * (2 * self.variables + k) / k);
        (self.variables > 0 && degree < DEGREES && products <= most)
            .then(|| Self::with_degree(self.variables, degree))
    }

    /// The basis of the degree before, unless that is below the usual one.
    pub(crate) fn lowered(&self) -> Option<&'static Self> {
        (self.excess() > 0).then(|| Self::with_degree(self.variables, self.degree - 1))
    }

    /// The basis for so many variables, raised as far as this one if that costs about as much.
    pub(crate) fn resized(&'static self, variables: usize) -> &'static Self {
        if variables == self.variables {
            return self;
        }
        let most = tuning::RESIZED_COST * self.products.iter().map(Vec::len).sum::<usize>();
        (0..self.excess()).fold(Self::of(variables), |it, _| it.raised(most).unwrap_or(it))
    }

    fn new(variables: usize, degree: u32) -> Self {
        let monomials = Monomial::all_up_to(&Vec::from_iter(0..variables), degree);
        let positions: FxHashMap<_, _> = monomials.iter().cloned().zip(0..).collect();
        let up_to = |degree| monomials.partition_point(|monomial| monomial.degree() <= degree);
        let products = |left: &Monomial| {
            let partners = &monomials[..up_to(degree - left.degree())];
            partners
                .iter()
                .map(|right| positions[&left.times(right)] as u32)
                .collect()
        };
        let mut chains: Vec<Vec<Vec<usize>>> = vec![Vec::new(); variables];
        for monomial in &monomials {
            for (variable, exponent) in monomial.powers() {
                let others = || monomial.powers().filter(|power| power.0 != variable);
                let with =
                    |power| positions[&Monomial::from_powers(others().chain([(variable, power)]))];
                chains[variable].push((0..=exponent).map(with).collect());
            }
        }
        let is_even = |monomial: &Monomial| monomial.powers().all(|(_, power)| power % 2 == 0);
        let occurrence = |chain: &Vec<usize>| Occurrence {
            position: chain[chain.len() - 1] as u32,
            without: chain[0] as u32,
            exponent: (chain.len() - 1) as u8,
            degree: monomials[chain[chain.len() - 1]].degree() as u8,
        };
        let occurrences = chains.iter().map(|it| it.iter().map(occurrence).collect());
        Self {
            occurrences: occurrences.collect(),
            variables,
            degree: degree as usize,
            ends: (0..=degree).map(up_to).collect(),
            products: monomials.iter().map(products).collect(),
            is_even: monomials.iter().map(is_even).collect(),
            squares: (0..variables)
                .filter_map(|v| positions.get(&Monomial::from_powers([(v, 2)])).copied())
                .collect(),
            chains,
            positions,
            monomials,
        }
    }

    /// Whether the monomial at a position is never negative.
    pub(crate) fn is_square(&self, position: usize) -> bool {
        self.is_even[position]
    }

    /// The position of the monomial that is just `variable`.
    pub(super) fn linear(&self, variable: usize) -> usize {
        self.chains[variable][0][1]
    }
}
