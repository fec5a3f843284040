//! Products of bounded functions, such as `sin(x)*exp(-y^2)`, taken as one bounded disturbance.
//! That loses what ties them to the state, but keeps identities at a low degree.

use std::collections::{BTreeMap, BTreeSet};

use ehs_check::{Literal, Sign};
use ehs_core::{Monomial, Polynomial, Rational, rational};

use super::{Prover, literals};
use crate::algebra;

/// The part of a monomial that is in the chosen atoms.
pub(super) fn part(monomial: &Monomial, chosen: impl Fn(usize) -> bool) -> Monomial {
    Monomial::from_powers(monomial.powers().filter(|&(atom, _)| chosen(atom)))
}

/// `size - p >= 0` and `size + p >= 0`.
fn slab(polynomial: &Polynomial, size: &Rational) -> [Literal; 2] {
    [-polynomial, polynomial.clone()]
        .map(|side| Sign::Nonnegative.of(algebra::plus(&side, size.clone())))
}

impl Prover<'_> {
    /// The products of bounded functions in `polynomials`. It adds bounds on each to `facts`, and
    /// drops the facts that have a high degree or speak of a function that is left nowhere else.
    pub(super) fn bundle(
        &mut self,
        polynomials: &[&Polynomial],
        facts: &mut Vec<Literal>,
    ) -> Vec<Monomial> {
        let functions = algebra::variables(polynomials.iter().copied())
            .into_iter()
            .filter(|&atom| self.is_function(atom));
        let range = |atom: usize| match literals::stated_bounds(facts, &Polynomial::variable(atom))
        {
            [Some(low), Some(high)] => Some((atom, [low, high])),
            _ => None,
        };
        let ranges: BTreeMap<usize, [Rational; 2]> = functions.filter_map(range).collect();
        let monomials = polynomials.iter().flat_map(|polynomial| polynomial.terms());
        let parts: BTreeSet<Monomial> = monomials
            .map(|(monomial, _)| part(monomial, |atom| ranges.contains_key(&atom)))
            .collect();
        let stays = |&atom: &usize| {
            !ranges.contains_key(&atom) || parts.contains(&Monomial::variable(atom))
        };
        facts.retain(|fact| {
            fact.polynomial.degree() <= 2 && fact.polynomial.variables().iter().all(stays)
        });
        let bundles: Vec<Monomial> = parts
            .into_iter()
            .filter(|product| product.degree() > 1)
            .collect();
        for product in &bundles {
            let atoms = product
                .powers()
                .flat_map(|(atom, power)| std::iter::repeat_n(atom, power as usize));
            let factors: Vec<_> = atoms
                .map(|atom| self.bound_factor(atom, &ranges[&atom]))
                .collect();
            let whole = factors
                .into_iter()
                .reduce(|product, factor| self.bound_product(&product, &factor));
            facts.extend(
                whole
                    .into_iter()
                    .flat_map(|(product, size)| slab(&product, &size)),
            );
        }
        bundles
    }

    /// An atom and a bound on its magnitude, which the log derives from its range.
    fn bound_factor(&mut self, atom: usize, [low, high]: &[Rational; 2]) -> (Polynomial, Rational) {
        let (x, size) = (
            Polynomial::variable(atom),
            rational::magnitude(low).max(rational::magnitude(high)),
        );
        let known = [
            (algebra::plus(&-&x, high.clone()), &size - high),
            (algebra::plus(&x, -low), &size + low),
        ];
        for (wanted, (known, slack)) in slab(&x, &size).into_iter().zip(known) {
            let terms = [
                (vec![0], Rational::ONE),
                (vec![1], Rational::ONE),
                (Vec::new(), slack),
            ];
            self.log
                .add_products(vec![wanted.negated(), Sign::Nonnegative.of(known)], terms);
        }
        (x, size)
    }

    /// `A B - a b` is half of `(A - a)(B + b) + (A + a)(B - b)`, and `A B + a b` is alike.
    fn bound_product(
        &mut self,
        (a, a_size): &(Polynomial, Rational),
        (b, b_size): &(Polynomial, Rational),
    ) -> (Polynomial, Rational) {
        let (product, size) = (a * b, a_size * b_size);
        for (wanted, pairs) in slab(&product, &size)
            .into_iter()
            .zip([[[1, 4], [2, 3]], [[1, 3], [2, 4]]])
        {
            let given = [&[wanted.negated()][..], &slab(a, a_size), &slab(b, b_size)].concat();
            let halves = pairs.map(|pair| (pair.to_vec(), rational::ratio(1, 2)));
            self.log
                .add_products(given, halves.into_iter().chain([(vec![0], Rational::ONE)]));
        }
        (product, size)
    }
}
