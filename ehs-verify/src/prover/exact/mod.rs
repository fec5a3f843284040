//! Refutations without a semidefinite program, for many variables of low degree, as models with
//! symbolic parameters have.
//!
//! `simplify` solves equations and cancels factors, `products` looks for a linear combination of
//! products, and where there is none, `eliminate` removes a variable or names a sign to split on.
//! Every atom is a free variable here, and every step is a conflict with a short identity.

mod eliminate;
mod identity;
mod packed;
mod products;
mod simplify;
mod squares;
mod tuning;

use ehs_check::{Atoms, Literal, Sign};
use ehs_core::{Deadline, Polynomial};

use self::eliminate::Reduction;
use super::literals;
use super::log::ConflictLog;
use crate::algebra;

/// One search. It has a log of its own, so that steps which lead nowhere do not slow later searches.
struct ExactSearch<'a> {
    atoms: &'a Atoms,
    log: ConflictLog,
    clock: Deadline,
}

/// What a search found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Finding {
    Refuted,
    /// Every variable was eliminated, so no identity in these atoms exists.
    Satisfiable,
    Unknown,
}

/// Searches until `clock` ends. If the literals are refuted, `log` has the steps.
pub(super) fn refute(
    atoms: &Atoms,
    literals: &[Literal],
    log: &mut ConflictLog,
    clock: Deadline,
) -> Finding {
    let mut search = ExactSearch {
        atoms,
        log: ConflictLog::new(atoms.deadline()),
        clock,
    };
    match search.refute(literals.to_vec(), tuning::SIGN_SPLITS) {
        Finding::Refuted if !log.adopt(search.log, literals) => Finding::Unknown,
        finding => finding,
    }
}

impl ExactSearch<'_> {
    fn refute(&mut self, literals: Vec<Literal>, splits: u32) -> Finding {
        let Some(literals) = self.simplified(literals) else {
            return Finding::Refuted;
        };
        if literals.is_empty() {
            return Finding::Satisfiable;
        }
        if self.combine(&literals, 0, tuning::PRODUCTS_SHARE) {
            return Finding::Refuted;
        }
        if self.clock.is_over() {
            return Finding::Unknown;
        }
        let reduction = self.reduction(&literals);
        if let Some(Reduction::Equivalent(fewer)) = reduction {
            return match self.refute(fewer, splits) {
                Finding::Unknown if self.combine(&literals, 2, tuning::PRODUCTS_SHARE) => {
                    Finding::Refuted
                }
                finding => finding,
            };
        }
        let is_refuted = self.combine(&literals, 2, tuning::PRODUCTS_SHARE)
            || (self.opposed_sum(&literals)).is_some_and(|it| self.refutes_briefly(it, splits));
        match reduction {
            _ if is_refuted => Finding::Refuted,
            Some(Reduction::Split(pivot, known)) if splits > 0 => {
                let findings = [pivot.negated(), pivot].into_iter().map(|side| {
                    let case = [&[side], &known[..], &literals].concat();
                    let finding = self.refute(case.clone(), splits - 1);
                    self.log.summarise(&case);
                    finding
                });
                let mut open = findings.filter(|it| *it != Finding::Refuted);
                open.next().unwrap_or(Finding::Refuted)
            }
            Some(Reduction::Weaker(fewer)) => match self.refute(fewer, splits) {
                Finding::Refuted => Finding::Refuted,
                _ => Finding::Unknown,
            },
            _ => Finding::Unknown,
        }
    }

    /// Whether the literals are refuted within a share of the work that is left.
    fn refutes_briefly(&mut self, literals: Vec<Literal>, splits: u32) -> bool {
        let part = self.clock.part(tuning::PRODUCTS_SHARE);
        let whole = std::mem::replace(&mut self.clock, part);
        let finding = self.refute(literals, splits);
        self.clock = whole;
        finding == Finding::Refuted
    }

    /// Whether products of the literals refute them, within a share of the work that is left.
    fn combine(&mut self, literals: &[Literal], extra_degree: u32, share: f64) -> bool {
        let identity = products::refute(literals, extra_degree, &self.clock.part(share));
        identity.map(|it| it.record(&mut self.log)).is_some()
    }

    /// What follows about the sign of `p` from those of the literals that are no more complex: an
    /// inequality in `p` or `-p`, or `p != 0`.
    fn sign_of(&mut self, p: &Polynomial, literals: &[Literal]) -> Option<Literal> {
        let sides = [p.clone(), -p];
        if let Some(value) = p.as_constant() {
            let side = &sides[usize::from(algebra::leads_negative(p))];
            return (!value.is_zero()).then(|| Sign::Positive.of(side.clone()));
        }
        let lead = p.leading().map(|it| it.0);
        let alike = literals
            .iter()
            .filter(|it| it.polynomial.leading().map(|it| it.0) == lead);
        let stated = alike
            .into_iter()
            .find(|it| algebra::monic(&it.polynomial) == algebra::monic(p));
        let stated = stated.filter(|it| it.sign != Sign::Zero).map(|it| {
            let is_opposed = algebra::leads_negative(&it.polynomial) != algebra::leads_negative(p);
            it.sign.of(sides[usize::from(is_opposed)].clone())
        });
        if stated.as_ref().is_some_and(|it| it.sign == Sign::Positive) {
            return stated;
        }
        let mut simple = literals.to_vec();
        simple.retain(|it| it.polynomial.degree() <= p.degree());
        let simple = literals::connected(&simple, p.variables(), Polynomial::variables);
        let mut follows = |goal: &Literal| {
            let all = literals::with(&simple, goal.negated());
            self.combine(&all, 0, tuning::SIGN_SHARE)
        };
        let weak = match &stated {
            Some(weak) if weak.sign == Sign::Nonnegative => Some(weak.clone()),
            _ => sides
                .map(|it| Sign::Nonnegative.of(it))
                .into_iter()
                .find(&mut follows),
        };
        let Some(weak) = weak else {
            return stated;
        };
        let strict = Sign::Positive.of(weak.polynomial.clone());
        let is_strict = stated.is_some_and(|it| it.sign == Sign::Nonzero) || follows(&strict);
        Some(if is_strict { strict } else { weak })
    }
}

#[cfg(test)]
mod tests;
