//! The store of *conflicts*, lists of literals that cannot all hold, and what follows from them by
//! logic alone.

use ehs_core::{Polynomial, Rational, Work, rational};
use rustc_hash::FxHashMap;

use crate::condition::{Literal, Sign};

/// A set of the signs that a number may have.
pub(crate) type SignMask = u8;
const BELOW: SignMask = 1;
const ZERO: SignMask = 2;
const ABOVE: SignMask = 4;
const ANY: SignMask = BELOW | ZERO | ABOVE;

/// Conflicts that have been proved. Literals that differ by a constant factor are the same to it.
#[derive(Clone, Debug, Default)]
pub struct Conflicts {
    polynomials: FxHashMap<Polynomial, usize>,
    all: Vec<Vec<(usize, SignMask)>>,
}

/// What follows from some literals by unit propagation.
pub(crate) struct Consequences {
    /// For each polynomial, the signs that are left.
    pub(crate) possible: Vec<SignMask>,
    /// The conflicts that have narrowed them, each with its polynomial.
    trail: Vec<(usize, usize)>,
}

impl Conflicts {
    /// The literal as the possible signs of a numbered polynomial with leading coefficient 1.
    pub(crate) fn encode(&mut self, literal: &Literal) -> (usize, SignMask) {
        let lead = literal
            .polynomial
            .leading()
            .map_or(Rational::ONE, |(_, c)| c.clone());
        let side = if rational::is_negative(&lead) {
            BELOW
        } else {
            ABOVE
        };
        let signs = match (literal.decided(), literal.sign) {
            (Some(true), _) => ANY,
            (Some(false), _) => 0,
            (None, Sign::Positive) => side,
            (None, Sign::Nonnegative) => side | ZERO,
            (None, Sign::Zero) => ZERO,
            (None, Sign::Nonzero) => BELOW | ABOVE,
        };
        let (monic, next) = (
            literal.polynomial.scaled(&(Rational::ONE / lead)),
            self.polynomials.len(),
        );
        (*self.polynomials.entry(monic).or_insert(next), signs)
    }

    /// Records that the literals cannot all hold. Conflicts are numbered in the order added.
    pub fn add(&mut self, literals: &[Literal]) {
        let encoded = literals
            .iter()
            .map(|literal| self.encode(literal))
            .collect();
        self.all.push(encoded);
    }

    /// Whether the literals cannot all hold, by unit propagation: when all but one literal of a
    /// conflict hold, that one does not. If so, the numbers of the conflicts that show it.
    pub fn refute(&mut self, literals: &[Literal]) -> Option<Vec<usize>> {
        let assumed: Vec<_> = literals
            .iter()
            .map(|literal| self.encode(literal))
            .collect();
        self.propagate(assumed).err()
    }

    /// What follows from encoded literals, or else the conflicts that refute them.
    pub(crate) fn propagate(
        &self,
        assumed: impl IntoIterator<Item = (usize, SignMask)>,
    ) -> Result<Consequences, Vec<usize>> {
        let mut possible = vec![ANY; self.polynomials.len()];
        for (polynomial, signs) in assumed {
            possible[polynomial] &= signs;
            if possible[polynomial] == 0 {
                return Err(Vec::new());
            }
        }
        let mut trail = Vec::new();
        loop {
            let before = trail.len();
            Work::Factor.charge(2 * self.all.len());
            for (number, conflict) in self.all.iter().enumerate() {
                let mut open = conflict
                    .iter()
                    .filter(|&&(p, signs)| possible[p] & !signs != 0);
                let Some(&(polynomial, signs)) = open.next() else {
                    let read = conflict.iter().map(|it| it.0).collect();
                    let causes = self.causes(read, &Consequences { possible, trail });
                    return Err([vec![number], causes].concat());
                };
                // Two literals on one polynomial count as one.
                let same = |signs, &(other, more): &(usize, SignMask)| {
                    (other == polynomial).then_some(signs & more)
                };
                if let Some(signs) = open.try_fold(signs, same)
                    && possible[polynomial] & signs != 0
                {
                    possible[polynomial] &= !signs;
                    trail.push((number, polynomial));
                }
            }
            if trail.len() == before {
                return Ok(Consequences { possible, trail });
            }
        }
    }

    /// The conflicts that led to what is known of the polynomials `read`.
    pub(crate) fn causes(&self, mut read: Vec<usize>, known: &Consequences) -> Vec<usize> {
        let mut needed = Vec::new();
        for &(number, narrowed) in known.trail.iter().rev() {
            if read.contains(&narrowed) {
                needed.push(number);
                read.extend(self.all[number].iter().map(|it| it.0));
            }
        }
        needed
    }
}
