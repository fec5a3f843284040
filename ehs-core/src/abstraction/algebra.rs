//! Normal forms of polynomial terms modulo the relations between fresh variables, which is how two
//! spellings of one argument are recognised.

use rustc_hash::FxHashMap;

use crate::{Monomial, Polynomial, Rational, Term, TermMap};

/// Multiplications that one product may take. A larger term stays whole, as one variable.
const EXPANSION: usize = 256;
/// Parts of the largest term that is expanded at all.
const LARGEST_TERM: usize = 20_000;
/// Rewrites of one polynomial. Stopping early only misses a simplification.
const REWRITES: usize = 1000;

/// Numbers the leaves of polynomial terms, and rewrites polynomials in them.
#[derive(Default)]
pub(super) struct Algebra {
    leaves: Vec<Term>,
    numbers: TermMap<usize>,
    /// `monomial = polynomial`, filed under the monomial's last variable.
    rules: FxHashMap<usize, Vec<(Monomial, Polynomial)>>,
}

impl Algebra {
    pub(super) fn number(&mut self, leaf: &Term) -> usize {
        *self.numbers.entry(leaf.clone()).or_insert_with(|| {
            self.leaves.push(leaf.clone());
            self.leaves.len() - 1
        })
    }

    pub(super) fn leaf(&self, number: usize) -> &Term {
        &self.leaves[number]
    }

    pub(super) fn term(&self, polynomial: &Polynomial) -> Term {
        polynomial.to_term(|number| self.leaves[number].clone())
    }

    pub(super) fn expanded(&mut self, term: &Term) -> Option<Polynomial> {
        (term.size() <= LARGEST_TERM).then_some(())?;
        Polynomial::expand(term, EXPANSION, &mut |leaf| Some(self.number(leaf)))
    }

    pub(super) fn normal_form(&mut self, term: &Term) -> Polynomial {
        match self.expanded(term) {
            Some(expanded) => self.reduced(expanded),
            None => {
                let (coefficient, rest) = term.split_coefficient();
                Polynomial::variable(self.number(&rest)).scaled(&coefficient)
            }
        }
    }

    /// From now on `zero`, a polynomial term, rewrites to 0.
    pub(super) fn add_relation(&mut self, zero: &Term) {
        let Some(zero) = self.expanded(zero) else {
            return;
        };
        // Later variables stand for terms in earlier ones, so this order makes rewriting end.
        let latest_first = |monomial: &Monomial| {
            monomial
                .powers()
                .collect::<Vec<_>>()
                .into_iter()
                .rev()
                .collect::<Vec<_>>()
        };
        let Some((head, coefficient)) = zero
            .terms()
            .max_by_key(|(monomial, _)| latest_first(monomial))
        else {
            return;
        };
        let Some((last, _)) = head.powers().last() else {
            return;
        };
        let tail = Polynomial::monomial(head.clone(), Rational::ONE)
            - zero.scaled(&(Rational::ONE / coefficient));
        self.rules
            .entry(last)
            .or_default()
            .push((head.clone(), tail));
    }

    pub(super) fn reduced(&self, polynomial: Polynomial) -> Polynomial {
        let mut done = Polynomial::zero();
        let mut pending: Vec<_> = polynomial
            .terms()
            .map(|(m, c)| (m.clone(), c.clone()))
            .collect();
        let mut rewrites = 0;
        while let Some((monomial, coefficient)) = pending.pop() {
            let mut rules = monomial
                .powers()
                .filter_map(|(last, _)| self.rules.get(&last))
                .flatten();
            let rule = rules.find_map(|(head, tail)| Some((monomial.divided_by(head)?, tail)));
            drop(rules);
            match rule {
                Some(_) if rewrites > REWRITES => return polynomial,
                Some((rest, tail)) => {
                    rewrites += tail.term_count();
                    pending.extend(
                        tail.terms()
                            .map(|(m, c)| (m.times(&rest), c * &coefficient)),
                    );
                }
                None => done.add_term(monomial, coefficient),
            }
        }
        done
    }
}

/// The leading coefficient, and the polynomial divided by it.
pub(super) fn monic(polynomial: &Polynomial) -> (Rational, Polynomial) {
    let leading = polynomial
        .leading()
        .map_or(Rational::ONE, |(_, value)| value.clone());
    let rest = polynomial.scaled(&(Rational::ONE / &leading));
    (leading, rest)
}
