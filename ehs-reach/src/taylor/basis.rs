//! The monomials that the Taylor models of one set share, with their multiplication table.

use std::sync::OnceLock;

use ehs_core::Monomial;
use rustc_hash::FxHashMap;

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
    /// The position of each variable's square, if the degree allows it.
    pub(super) squares: Vec<usize>,
    /// Whether each monomial is a square.
    pub(super) is_even: Vec<bool>,
}

impl Basis {
    /// The basis for so many variables.
    pub(crate) fn of(variables: usize) -> &'static Self {
        static ALL: [OnceLock<Basis>; MOST_VARIABLES + 1] = [const { OnceLock::new() }; _];
        ALL[variables].get_or_init(|| Self::new(variables, tuning::degree(variables)))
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
        let mut chains = vec![Vec::new(); variables];
        for monomial in &monomials {
            for (variable, exponent) in monomial.powers() {
                let others = || monomial.powers().filter(|power| power.0 != variable);
                let with =
                    |power| positions[&Monomial::from_powers(others().chain([(variable, power)]))];
                chains[variable].push((0..=exponent).map(with).collect());
            }
        }
        let is_even = |monomial: &Monomial| monomial.powers().all(|(_, power)| power % 2 == 0);
        Self {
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
