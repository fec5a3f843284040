//! What a lemma says.

use std::collections::BTreeMap;

use ehs_core::Polynomial;
use serde::{Deserialize, Serialize};

use crate::condition::{Condition, Literal, Sign};

/// Why the flow cannot take a claim's polynomial `p` below zero.
#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    /// Where `p` is zero, it strictly grows: a strict barrier certificate.
    Boundary,
    /// Its derivative is at least this cofactor times `p`: a Darboux inequality.
    Comparison(Polynomial),
}

/// Which way along a run a claim is passed on. Either way, it holds all along any run that ends in a
/// bad state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// From the initial states.
    #[default]
    Forward,
    /// From the bad states, against time.
    Backward,
}

/// One inequality that holds in one mode. A *lemma* is a list of claims that are proved together.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    /// The mode's position.
    pub mode: usize,
    /// It is at least zero.
    pub polynomial: Polynomial,
    /// Whether it is above zero.
    pub strict: bool,
    /// Why the flow keeps it so.
    pub rule: Rule,
    /// The same for all claims of a lemma.
    pub direction: Direction,
    /// A lemma says that in each mode, all the claims with some one such number hold.
    pub alternative: usize,
    /// The flow is shown to keep the lower stages of its alternative first.
    pub stage: usize,
}

impl Claim {
    /// The claim of an inequality.
    pub fn new(mode: usize, holds: Literal, rule: Rule, direction: Direction) -> Self {
        Self {
            mode,
            strict: holds.sign.is_strict(),
            polynomial: holds.polynomial,
            rule,
            direction,
            alternative: 0,
            stage: 0,
        }
    }

    /// What is claimed.
    pub fn literal(&self) -> Literal {
        let sign = if self.strict {
            Sign::Positive
        } else {
            Sign::Nonnegative
        };
        sign.of(self.polynomial.clone())
    }

    /// Whether they differ at most in their modes and cofactors.
    pub fn is_like(&self, other: &Self) -> bool {
        let kind = |it: &Self| {
            (
                it.strict,
                it.rule == Rule::Boundary,
                it.alternative,
                it.stage,
            )
        };
        kind(self) == kind(other) && self.polynomial == other.polynomial
    }

    pub(crate) fn is_weak_comparison(&self) -> bool {
        !self.strict && self.rule != Rule::Boundary
    }
}

/// The claims of one lemma, by mode and alternative.
pub struct Lemma<'a> {
    /// As they were listed.
    pub claims: &'a [Claim],
    modes: BTreeMap<usize, BTreeMap<usize, Vec<&'a Claim>>>,
    /// Whether some mode has several alternatives.
    pub is_either_or: bool,
}

impl<'a> Lemma<'a> {
    /// The lemma of these claims.
    pub fn new(claims: &'a [Claim]) -> Self {
        let mut modes = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
        for claim in claims {
            let alternatives = modes.entry(claim.mode).or_default();
            alternatives
                .entry(claim.alternative)
                .or_default()
                .push(claim);
        }
        let is_either_or = modes.values().any(|it| it.len() > 1);
        Self {
            claims,
            modes,
            is_either_or,
        }
    }

    /// The alternatives in a mode. One in which nothing is claimed has one, with no claims.
    pub fn alternatives(&self, mode: usize) -> Vec<&[&'a Claim]> {
        let all = self.modes.get(&mode);
        all.map_or(vec![&[]], |it| it.values().map(Vec::as_slice).collect())
    }

    pub(crate) fn alternative(&self, mode: usize, number: usize) -> &[&'a Claim] {
        let claims = self.modes.get(&mode).and_then(|it| it.get(&number));
        claims.map_or(&[], Vec::as_slice)
    }

    /// What it says of a mode.
    pub fn holding(&self, mode: usize) -> Condition {
        let all = |claims: &[&Claim]| Condition::all(claims.iter().map(|it| it.literal()));
        Condition::any(self.alternatives(mode).into_iter().map(all).collect())
    }
}

/// What earlier lemmas say. As a slice, it is the claims that have no alternative.
#[derive(Clone, Debug, Default)]
pub struct Proved {
    claims: Vec<Claim>,
    either_or: BTreeMap<usize, Vec<Condition>>,
}

impl Proved {
    /// Adds a lemma.
    pub fn add(&mut self, claims: &[Claim]) {
        let lemma = Lemma::new(claims);
        let is_certain = |claim: &&Claim| lemma.modes[&claim.mode].len() == 1;
        self.claims
            .extend(claims.iter().filter(is_certain).cloned());
        for (&mode, _) in lemma.modes.iter().filter(|(_, it)| it.len() > 1) {
            self.either_or
                .entry(mode)
                .or_default()
                .push(lemma.holding(mode));
        }
    }

    /// What they say of a mode.
    pub fn holding(&self, mode: usize) -> Condition {
        let claims = self.claims.iter().filter(|claim| claim.mode == mode);
        let either_or = self.either_or.get(&mode).into_iter().flatten().cloned();
        Condition::all(claims.map(|it| it.literal().into()).chain(either_or))
    }
}

impl std::ops::Deref for Proved {
    type Target = [Claim];

    fn deref(&self) -> &[Claim] {
        &self.claims
    }
}
