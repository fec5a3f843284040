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
    /// For each polynomial, the conflicts that read it, each with its signs there.
    readers: Vec<Vec<(usize, SignMask)>>,
    /// The conflicts that read at most one polynomial, and so need no assumption to apply.
    units: Vec<usize>,
}

/// What follows from some literals by unit propagation.
pub(crate) struct Consequences {
    /// For each polynomial, the signs that are left.
    pub(crate) possible: Vec<SignMask>,
    /// The conflicts that have narrowed them, each with its polynomial.
    trail: Vec<(usize, usize)>,
}

/// Conflicts that show something, and the polynomials whose assumed signs they may need for it.
pub(crate) type Reason = (Vec<usize>, Vec<usize>);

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
        let mut encoded = Vec::from_iter(literals.iter().map(|it| self.encode(it)));
        encoded.retain(|it| it.1 != ANY);
        self.readers.resize(self.polynomials.len(), Vec::new());
        for &(polynomial, signs) in &encoded {
            self.readers[polynomial].push((self.all.len(), signs));
        }
        if encoded.iter().all(|it| it.0 == encoded[0].0) {
            self.units.push(self.all.len());
        }
        self.all.push(encoded);
    }

    /// Whether the literals cannot all hold, by unit propagation: when all but one literal of a
    /// conflict hold, that one does not. If so, the numbers of the conflicts that show it.
    pub fn refute(&mut self, literals: &[Literal]) -> Option<Vec<usize>> {
        let assumed = Vec::from_iter(literals.iter().map(|it| self.encode(it)));
        self.propagate(assumed).err().map(|reason| reason.0)
    }

    /// What follows from encoded literals, or else the conflicts that refute them.
    pub(crate) fn propagate(
        &self,
        assumed: impl IntoIterator<Item = (usize, SignMask)>,
    ) -> Result<Consequences, Reason> {
        let (mut possible, mut trail) = (vec![ANY; self.polynomials.len()], Vec::new());
        let mut waiting = self.units.clone();
        let narrow = |possible: &mut [SignMask], waiting: &mut Vec<usize>, p: usize, signs| {
            possible[p] &= signs;
            let readers = self.readers.get(p).into_iter().flatten();
            waiting.extend(readers.filter(|it| possible[p] & !it.1 == 0).map(|it| it.0));
        };
        for (polynomial, signs) in assumed {
            narrow(&mut possible, &mut waiting, polynomial, signs);
            if possible[polynomial] == 0 {
                return Err((Vec::new(), vec![polynomial]));
            }
        }
        let mut visited = 0;
        while let Some(&number) = waiting.get(visited) {
            visited += 1;
            Work::Factor.charge(3);
            let conflict = &self.all[number];
            let mut open = conflict.iter().filter(|it| possible[it.0] & !it.1 != 0);
            let Some(&(polynomial, signs)) = open.next() else {
                let read = conflict.iter().map(|it| it.0).collect();
                let (causes, read) = self.reason(read, &Consequences { possible, trail });
                return Err(([vec![number], causes].concat(), read));
            };
            // Two literals on one polynomial count as one.
            let same = |signs, it: &(usize, SignMask)| (it.0 == polynomial).then_some(signs & it.1);
            if let Some(signs) = open.try_fold(signs, same)
                && possible[polynomial] & signs != 0
            {
                narrow(&mut possible, &mut waiting, polynomial, !signs);
                trail.push((number, polynomial));
            }
        }
        Ok(Consequences { possible, trail })
    }

    /// What led to what is known of the polynomials `read`.
    pub(crate) fn reason(&self, mut read: Vec<usize>, known: &Consequences) -> Reason {
        let mut needed = Vec::new();
        for &(number, narrowed) in known.trail.iter().rev() {
            if read.contains(&narrowed) {
                needed.push(number);
                read.extend(self.all[number].iter().map(|it| it.0));
            }
        }
        (needed, read)
    }
}
