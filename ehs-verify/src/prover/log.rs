//! Every conflict that has been proved, with its reason.

use std::collections::BTreeSet;
use std::sync::Arc;

use ehs_check::{Condition, Conflicts, Enclosure, Literal, OpenCells, Sign, limits};
use ehs_core::{Deadline, Polynomial, Rational};
use rustc_hash::FxHashSet;

use crate::algebra;

/// A sum of squares times some of a conflict's literals, by position.
pub(crate) struct WeightedSos {
    pub(crate) factors: Vec<usize>,
    pub(crate) basis: Vec<Polynomial>,
    pub(crate) gram: Vec<Vec<Rational>>,
}

impl WeightedSos {
    /// The literals' product times a positive number.
    pub(crate) fn scalar(factors: Vec<usize>, weight: Rational) -> Self {
        Self {
            factors,
            basis: vec![Polynomial::one()],
            gram: vec![vec![weight]],
        }
    }
}

/// Why some literals cannot all hold.
pub(crate) enum Justification {
    /// The checker knows it.
    Law,
    Enclosure(Box<Enclosure>),
    /// The checker knows it of this sum of exponentials and logarithms.
    Monotonicity(Polynomial),
    /// These, and multiples of the equations at the given positions, sum to zero.
    Sum(Vec<WeightedSos>, Vec<(usize, Polynomial)>),
    /// It follows from the entries with these numbers.
    Earlier(Vec<usize>),
}

pub(crate) struct LoggedConflict {
    pub(crate) given: Vec<Literal>,
    pub(crate) reason: Justification,
}

/// It only grows: a conflict is true whether or not the attempt that proved it succeeds.
#[derive(Clone)]
pub(crate) struct ConflictLog {
    pub(super) conflicts: Conflicts,
    entries: Vec<Arc<LoggedConflict>>,
    seen: FxHashSet<Arc<[Literal]>>,
    /// Past it, literals are rewritten only in part, or not at all.
    deadline: Deadline,
}

impl ConflictLog {
    pub(crate) fn new(deadline: &Deadline) -> Self {
        Self {
            conflicts: Conflicts::default(),
            entries: Vec::new(),
            seen: FxHashSet::default(),
            deadline: deadline.clone(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn add(&mut self, given: Vec<Literal>, reason: Justification) {
        if self.seen.insert(given.as_slice().into()) {
            self.conflicts.add(&given);
            self.entries
                .push(Arc::new(LoggedConflict { given, reason }));
        }
    }

    /// The numbers of the entries by which the checker will see that the literals cannot all hold.
    pub(crate) fn causes(&mut self, literals: &[Literal]) -> Option<Vec<usize>> {
        self.conflicts.refute(literals)
    }

    /// The numbers of the entries by which the checker will see that a set is empty, or else a cell
    /// of it that they leave. That has no literals if the search for one broke off.
    pub(crate) fn closes(
        &mut self,
        set: &Condition,
        deadline: &Deadline,
    ) -> Result<Vec<usize>, Vec<Literal>> {
        let mut cells = OpenCells::new(set, &mut self.conflicts);
        match cells.next(&self.conflicts, deadline) {
            Ok(None) => Ok(cells.causes),
            open => Err(open.ok().flatten().unwrap_or_default()),
        }
    }

    pub(crate) fn refutes(&mut self, literals: &[Literal]) -> bool {
        self.causes(literals).is_some()
    }

    /// Makes a conflict of literals that the log refutes, so that it can serve as one step of a
    /// longer argument.
    pub(crate) fn summarise(&mut self, literals: &[Literal]) {
        let Some(causes) = self.causes(literals).filter(|causes| causes.len() > 1) else {
            return;
        };
        let key = |literal: &Literal| algebra::monic(&literal.polynomial);
        let given = causes.iter().flat_map(|&i| &self.entries[i].given);
        let relevant: FxHashSet<_> = given.map(key).collect();
        let needed = literals.iter().filter(|it| relevant.contains(&key(it)));
        self.add(needed.cloned().collect(), Justification::Earlier(causes));
    }

    /// Takes over the entries by which another log refutes the literals. False if it does not.
    pub(super) fn adopt(&mut self, mut other: Self, literals: &[Literal]) -> bool {
        let Some(causes) = other.causes(literals) else {
            return false;
        };
        for entry in other
            .numbers_under(causes)
            .into_iter()
            .map(|i| &other.entries[i])
        {
            if matches!(entry.reason, Justification::Earlier(_)) {
                self.summarise(&entry.given);
            } else if self.seen.insert(entry.given.as_slice().into()) {
                self.conflicts.add(&entry.given);
                self.entries.push(Arc::clone(entry));
            }
        }
        true
    }

    /// Multiplies a literal by positive factors and reduces it by equations, and records that the
    /// result follows. The literal must not be a `!=`.
    pub(crate) fn rewrite(
        &mut self,
        literal: &Literal,
        factor: Option<(&Literal, u32)>,
        equations: &[Polynomial],
    ) -> Literal {
        let multiply = |(base, power): (&Literal, u32)| {
            let scale = limits::power(&base.polynomial, power, &self.deadline).ok()?;
            let product = limits::times(&literal.polynomial, &scale, &self.deadline).ok()?;
            Some((scale, product))
        };
        let unchanged = || Some((Polynomial::one(), literal.polynomial.clone()));
        let Some((scale, product)) = factor.map_or_else(unchanged, multiply) else {
            return literal.clone();
        };
        let (quotients, rest) = algebra::divide(&product, equations, &self.deadline);
        let result = literal.sign.of(rest);
        if result == *literal || result.decided() == Some(true) {
            return result;
        }
        let opposites = match literal.sign {
            Sign::Zero => vec![
                (Sign::Positive.of(-&result.polynomial), 1),
                (Sign::Positive.of(result.polynomial.clone()), -1),
            ],
            _ => vec![(result.negated(), 1)],
        };
        for (opposite, side) in opposites {
            let mut given = vec![opposite, literal.clone()];
            let mut squares = vec![WeightedSos::scalar(vec![0], Rational::ONE)];
            let mut multiples = Vec::new();
            if literal.sign == Sign::Zero {
                multiples.push((1, scale.scaled(&side.into())));
            } else {
                given.extend(factor.map(|(base, _)| base.clone()));
                let powers = std::iter::repeat_n(2, factor.map_or(0, |(_, power)| power as usize));
                let factors = [1].into_iter().chain(powers).collect();
                squares.push(WeightedSos::scalar(factors, Rational::ONE));
            }
            let divisions = equations.iter().zip(&quotients);
            for (equation, quotient) in divisions.filter(|(_, quotient)| !quotient.is_zero()) {
                multiples.push((given.len(), quotient.scaled(&(-side).into())));
                given.push(Sign::Zero.of(equation.clone()));
            }
            self.add(given, Justification::Sum(squares, multiples));
        }
        result
    }

    /// Records literals of which some products, by position and each times a weight, sum to zero.
    pub(crate) fn add_products(
        &mut self,
        given: Vec<Literal>,
        terms: impl IntoIterator<Item = (Vec<usize>, Rational)>,
    ) {
        let terms = terms
            .into_iter()
            .map(|(of, by)| WeightedSos::scalar(of, by));
        self.add(given, Justification::Sum(terms.collect(), Vec::new()));
    }

    /// The entries with these numbers and all that they rest on, in order.
    pub(crate) fn support(&self, numbers: Vec<usize>) -> Vec<&LoggedConflict> {
        let needed = self.numbers_under(numbers).into_iter();
        needed.map(|i| &*self.entries[i]).collect()
    }

    fn numbers_under(&self, mut numbers: Vec<usize>) -> BTreeSet<usize> {
        let mut needed = BTreeSet::new();
        while let Some(number) = numbers.pop() {
            if let (true, Justification::Earlier(causes)) =
                (needed.insert(number), &self.entries[number].reason)
            {
                numbers.extend(causes);
            }
        }
        needed
    }
}
