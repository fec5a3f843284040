//! From lemmas about the copies to either-or lemmas about the original modes.
//!
//! The lemmas of a copy become the stages of one alternative, after its case. The obligations then
//! have the same literals, and the log closes them, but for the values that stood in the flows.

use ehs_check::{Claim, Direction, LiftedModel, Literal, Rule, Sign};
use ehs_core::{Polynomial, Rational};

use super::case_claims;
use super::cases::{Case, Partition};
use crate::algebra;
use crate::invariants::search::{Lemma, ProofSearch};
use crate::prover::log::{Justification, WeightedSos};
use crate::tuning::{self, FIRM};

/// Adds one lemma for each stretch of `lemmas` in one direction, or else none. They speak of `copied`.
pub(super) fn add_lemmas(
    search: &mut ProofSearch,
    partition: &Partition,
    copied: &LiftedModel,
    lemmas: &[Lemma],
) -> bool {
    for claim in search.limit(lemmas.iter().flat_map(|it| &it.claims)) {
        let (mode, copy) = partition.modes[claim.mode];
        let flows = [
            &search.system.modes[mode].flow,
            &copied.modes[claim.mode].flow,
        ];
        relate_rates(search, claim, flows, &partition.copies[copy].for_flows);
    }
    let mut stretches = Vec::from_iter(lemmas.chunk_by(|a, b| a.is_forward() == b.is_forward()));
    // The cases themselves hold forward.
    if lemmas.first().is_none_or(|it| !it.is_forward()) {
        stretches.insert(0, &[]);
    }
    let before = search.lemmas.len();
    let is_added = stretches.into_iter().all(|stretch| {
        let mut methods = vec![partition.name()];
        for method in stretch.iter().flat_map(|it| it.method.split("; ")) {
            methods.extend((!methods.contains(&method)).then_some(method));
        }
        merged(search.system, partition, stretch).is_some_and(|claims| {
            claims.is_empty() || search.add_lemma(claims, FIRM, &methods.join("; ")).is_ok()
        })
    });
    if !is_added {
        search.forget_lemmas(before);
    }
    is_added
}

/// The claims of the one lemma, unless it has too many alternatives.
fn merged(system: &LiftedModel, partition: &Partition, lemmas: &[Lemma]) -> Option<Vec<Claim>> {
    let direction = lemmas
        .first()
        .map_or(Direction::Forward, |it| it.claims[0].direction);
    let indexed = Vec::from_iter(lemmas.iter().map(|it| ehs_check::Lemma::new(&it.claims)));
    let mut claims = Vec::new();
    for mode in 0..system.modes.len() {
        let mut all = Vec::new();
        for (position, &(_, copy)) in partition
            .modes
            .iter()
            .enumerate()
            .filter(|(_, it)| it.0 == mode)
        {
            let mut chains = vec![case_claims(partition, copy, mode, direction)];
            for lemma in &indexed {
                let alternatives = lemma.alternatives(position);
                let longer = chains
                    .iter()
                    .flat_map(|chain| alternatives.iter().map(|it| followed_by(chain, it, mode)));
                chains = longer.collect();
                if chains.len() > tuning::MERGED_ALTERNATIVES {
                    return None;
                }
            }
            all.extend(chains);
        }
        all.retain(|chain| chain.iter().all(|it| it.literal().decided() != Some(false)));
        if all.is_empty() {
            let never = Sign::Nonnegative.of(-Polynomial::one());
            all.push(vec![Claim::new(
                mode,
                never,
                Rule::Comparison(Polynomial::zero()),
                direction,
            )]);
        }
        if all.iter().all(|chain| !chain.is_empty()) {
            for (alternative, chain) in all.into_iter().enumerate() {
                claims.extend(chain.into_iter().map(|it| Claim { alternative, ..it }));
            }
        }
    }
    Some(claims)
}

/// The claims of `chain`, and in higher stages the `later` ones, now in `mode`.
fn followed_by(chain: &[Claim], later: &[&Claim], mode: usize) -> Vec<Claim> {
    let lowest = chain.iter().map(|it| it.stage + 1).max().unwrap_or(0);
    let moved = |it: &&Claim| Claim {
        mode,
        stage: lowest + it.stage,
        ..(*it).clone()
    };
    chain
        .iter()
        .cloned()
        .chain(later.iter().map(moved))
        .collect()
}

/// Logs that in `case`, the goal of a claim's flow obligation is the same for both flows.
fn relate_rates(
    search: &mut ProofSearch,
    claim: &Claim,
    flows: [&Vec<Polynomial>; 2],
    case: &Case,
) -> Option<()> {
    let (atoms, p) = (&mut search.prover.atoms, &claim.polynomial);
    let [original, copied] = flows.map(|flow| {
        let rate = atoms.derivative(p, flow).ok()?;
        let rate = if claim.direction == Direction::Forward {
            rate
        } else {
            -rate
        };
        Some(match &claim.rule {
            Rule::Boundary => Sign::Positive.of(rate),
            Rule::Comparison(cofactor) => Sign::Nonnegative.of(&rate - &(cofactor * p)),
        })
    });
    let (original, copied): (Literal, Literal) = (original?, copied?);
    let mut rest = &original.polynomial - &copied.polynomial;
    if rest.is_zero() {
        return None;
    }
    let (mut given, mut multiples) = (vec![original.negated(), copied], Vec::new());
    for (&variable, value) in &case.values {
        let (quotient, remainder) = divided(&rest, variable, value);
        if !quotient.is_zero() {
            multiples.push((given.len(), quotient));
            given.push(Sign::Zero.of(&Polynomial::variable(variable) - value));
        }
        rest = remainder;
    }
    let squares = [0, 1].map(|it| WeightedSos::scalar(vec![it], Rational::ONE));
    let reason = Justification::Sum(squares.into(), multiples);
    rest.is_zero().then(|| search.prover.log.add(given, reason))
}

/// The quotient and the remainder of `p` by `variable - value`, by Horner's scheme.
fn divided(p: &Polynomial, variable: usize, value: &Polynomial) -> (Polynomial, Polynomial) {
    let (x, mut quotient, mut rest) = (
        Polynomial::variable(variable),
        Polynomial::zero(),
        Polynomial::zero(),
    );
    for power in (0..=algebra::degree_in(p, variable)).rev() {
        let terms = p
            .terms()
            .filter(|(monomial, _)| monomial.exponent(variable) == power);
        let coefficient =
            terms.map(|(m, c)| (algebra::factor_in(m, |it| it != variable), c.clone()));
        quotient = &quotient * &x + rest.clone();
        rest = &rest * value + coefficient.collect::<Polynomial>();
    }
    (quotient, rest)
}
