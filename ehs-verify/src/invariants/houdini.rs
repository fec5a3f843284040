//! The largest part of a set of candidates that is inductive.
//!
//! This is Houdini (Flanagan and Leino, *Houdini, an annotation assistant for ESC/Java*, 2001): assume
//! them all, drop one that fails, and repeat. We drop most by numerical counterexamples before any
//! proof is tried, and let one that the flow refutes try its other rules first.

use ehs_check::{Claim, Condition, Direction, Lemma, Literal, ObligationKind, Rule};
use ehs_core::{Polynomial, Symbol};

use super::search::ProofSearch;
use crate::algebra;
use crate::tuning::{self, QUICK, SosEffort};

/// The claims that are still assumed, and for each the rules that are left to try after its own.
#[derive(Default)]
struct AssumedClaims {
    claims: Vec<Claim>,
    other_rules: Vec<Vec<Rule>>,
}

/// Proves as many of the inequalities, each in its mode, as it can in one lemma. False if none.
pub(super) fn prove_inductive_subset(
    search: &mut ProofSearch,
    candidates: &[(usize, Literal)],
    effort: SosEffort,
    method: &str,
) -> bool {
    prove_in_stages(search, &[candidates], effort, method)
}

/// The same, where the flow may need those of each stage in full to keep those of the next.
pub(super) fn prove_in_stages(
    search: &mut ProofSearch,
    stages: &[&[(usize, Literal)]],
    effort: SosEffort,
    method: &str,
) -> bool {
    let mut assumed = AssumedClaims::default();
    for (stage, candidates) in stages.iter().enumerate() {
        let first = assumed.claims.len();
        for (mode, literal) in search.limit(*candidates) {
            assumed.add(search, *mode, literal);
            assumed.add_before_ticks(search, *mode, literal);
        }
        assumed.claims[first..]
            .iter_mut()
            .for_each(|it| it.stage = stage);
    }
    while !assumed.claims.is_empty() && !search.is_over() {
        if assumed.drop_refuted(search) {
            continue;
        }
        if assumed.claims.iter().all(|claim| is_implied(search, claim)) {
            break;
        }
        match search.add_lemma(assumed.claims.clone(), effort, method) {
            Ok(()) => return true,
            Err((index, kind)) => _ = assumed.weaken(search, index, kind),
        }
    }
    false
}

/// As many of the inequalities as the flow is shown to keep in the group of `mode`, wherever it
/// starts in them all. Each is in the lowest stage that it can be in.
pub(super) fn kept_by_flow(
    search: &mut ProofSearch,
    mode: usize,
    inequalities: &[Literal],
    effort: SosEffort,
) -> Vec<Claim> {
    let (mut kept, mut open) = (Vec::new(), inequalities.to_vec());
    for stage in search.limit(0..inequalities.len()) {
        let mut together = |literals: &[Literal]| {
            let mut assumed = AssumedClaims::default();
            for literal in literals {
                assumed.add(search, mode, literal);
            }
            assumed.claims.iter_mut().for_each(|it| it.stage = stage);
            assumed.kept_after(search, &kept, effort)
        };
        let mut new = Vec::from_iter(open.chunks(1).flat_map(&mut together));
        if new.is_empty() && open.len() > 1 {
            new = together(&open);
        }
        if new.is_empty() {
            break;
        }
        open.retain(|literal| new.iter().all(|it| it.literal() != *literal));
        kept.extend(new);
    }
    kept
}

fn is_implied(search: &mut ProofSearch, claim: &Claim) -> bool {
    let outside = Condition::all([search.known(claim.mode), claim.literal().negated().into()]);
    !search.prover.seems_nonempty(&outside) && search.prover.proves_empty(&outside, QUICK)
}

/// The rules that may keep `p` positive, the most promising last. A cofactor is the quotient of the
/// rate by `p`.
fn rules(search: &mut ProofSearch, mode: usize, p: &Polynomial) -> Option<Vec<Rule>> {
    let known = search
        .cofactors
        .iter()
        .filter(|it| it.0 == mode && it.1 == *p);
    let known = Vec::from_iter(known.rev().map(|it| Rule::Comparison(it.2.clone())));
    if !known.is_empty() {
        return Some(known);
    }
    let rate = match search.direction {
        Direction::Forward => search.derivative(p, mode)?,
        Direction::Backward => -search.derivative(p, mode)?,
    };
    let prover = &search.prover;
    let equations = prover.equations(&search.known_literals(mode));
    let [rate, p] = [&rate, p].map(|it| prover.remainder(it, &equations));
    let divisor = std::slice::from_ref(&p);
    let (mut quotients, rest) = algebra::divide(&rate, divisor, prover.atoms.deadline());
    if !rest.is_zero() && (prover.has_function(&rate) || search.has_parameters()) {
        let other = search.prover.rational_cofactor([&rate, &p], &equations);
        quotients.extend(other.filter(|it| !quotients.contains(it)));
    }
    let prover = &search.prover;
    let is_input = |symbol: &Symbol| matches!(symbol, Symbol::Input(_));
    quotients.retain(|it| !it.is_zero() && !prover.atoms.symbols(it).iter().any(is_input));
    let mut rules = vec![Rule::Comparison(Polynomial::zero())];
    rules.extend(quotients.into_iter().map(Rule::Comparison));
    rules.extend((!rest.is_zero()).then_some(Rule::Boundary));
    Some(rules)
}

impl AssumedClaims {
    /// Assumes an inequality in `mode`, and so in all of its group, by one kind of rule.
    fn add(&mut self, search: &mut ProofSearch, mode: usize, literal: &Literal) -> Option<()> {
        let group = Vec::from_iter(search.system.group(mode));
        let is_assumed = |it: &Claim| it.mode == mode && it.literal() == *literal;
        if (group.len() > 1 || search.between_ticks.contains(&mode))
            && self.claims.iter().any(is_assumed)
        {
            return None;
        }
        let each = group
            .iter()
            .map(|it| rules(search, *it, &literal.polynomial));
        let each: Vec<_> = each.collect::<Option<_>>()?;
        let tries_boundary = each.iter().flatten().any(|it| *it == Rule::Boundary);
        for (mode, mut rules) in group.into_iter().zip(each) {
            rules.retain(|it| *it != Rule::Boundary);
            let rule = if tries_boundary {
                Rule::Boundary
            } else {
                rules.pop()?
            };
            let claim = Claim::new(mode, literal.clone(), rule, search.direction);
            self.claims.push(claim);
            self.other_rules.push(rules);
        }
        Some(())
    }

    /// Assumes between the ticks of an instant what makes an inequality hold in `mode` after them.
    fn add_before_ticks(&mut self, search: &mut ProofSearch, mode: usize, literal: &Literal) {
        let mut open = vec![(mode, literal.clone())];
        let most = self.claims.len() + tuning::JOINT_CANDIDATES;
        while let Some((mode, literal)) = open.pop().filter(|_| self.claims.len() < most) {
            for jump in search.system.jumps.iter().filter(|it| it.to == mode) {
                if search.between_ticks.contains(&jump.from)
                    && let Some(before) = search.after(&literal.polynomial, jump)
                    && let before = literal.sign.of(before)
                    && self.add(search, jump.from, &before).is_some()
                {
                    open.push((jump.from, before));
                }
            }
        }
    }

    /// Goes on to the claim's next rule if that can mend the failed obligation, or else drops it.
    /// Its copies in its group follow it. Returns the first position that has changed.
    fn weaken(&mut self, search: &ProofSearch, index: usize, failed: ObligationKind) -> usize {
        let can_mend = matches!(failed, ObligationKind::Flow | ObligationKind::Regularity)
            && !self.other_rules[index].is_empty();
        let changed = match can_mend && self.claims[index].rule != Rule::Boundary {
            true => vec![index],
            false => search.copies(&self.claims, index),
        };
        for &index in changed.iter().rev() {
            match self.other_rules[index].pop().filter(|_| can_mend) {
                Some(rule) => self.claims[index].rule = rule,
                None => {
                    self.claims.remove(index);
                    self.other_rules.remove(index);
                }
            }
        }
        changed[0]
    }

    /// The claims that the flow is shown to keep together, given those of `lower` stages.
    fn kept_after(
        mut self,
        search: &mut ProofSearch,
        lower: &[Claim],
        effort: SosEffort,
    ) -> Vec<Claim> {
        loop {
            let all = [lower, &self.claims].concat();
            let lemma = Lemma::new(&all);
            let (system, proved, prover) = (search.system, &search.proved, &mut search.prover);
            let mut first_failure = |is_exact: bool| {
                self.claims.iter().position(|claim| {
                    let all = system.flow_obligations(&mut prover.atoms, proved, &lemma, claim);
                    !all.is_ok_and(|all| {
                        all.iter().all(|it| match is_exact {
                            true => prover.proves_empty(&it.counterexamples, effort),
                            false => !prover.seems_nonempty(&it.counterexamples),
                        })
                    })
                })
            };
            match first_failure(false).or_else(|| first_failure(true)) {
                Some(index) => _ = self.weaken(search, index, ObligationKind::Flow),
                None => return self.claims,
            }
        }
    }

    /// The kind of an obligation that has a numerical counterexample. Those of the flow come first, as
    /// they fail most often, and those of the jumps take longer to state.
    fn refuted_obligation(&self, search: &mut ProofSearch, index: usize) -> Option<ObligationKind> {
        let (lemma, claim) = (Lemma::new(&self.claims), &self.claims[index]);
        let (system, proved, prover) = (search.system, &search.proved, &mut search.prover);
        for is_flow in [true, false] {
            let all = match is_flow {
                true => system.flow_obligations(&mut prover.atoms, proved, &lemma, claim),
                false => system.obligations(&mut prover.atoms, proved, &lemma, index),
            };
            let Ok(all) = all else {
                return Some(ObligationKind::Start);
            };
            let mut open = all
                .iter()
                .filter(|it| (it.kind == ObligationKind::Flow) == is_flow);
            if let Some(refuted) = open.find(|it| prover.seems_nonempty(&it.counterexamples)) {
                return Some(refuted.kind);
            }
        }
        None
    }

    /// One pass that weakens each claim with a numerical counterexample. True if claims that had
    /// already passed may have relied on it.
    fn drop_refuted(&mut self, search: &mut ProofSearch) -> bool {
        let (mut index, mut changed) = (0, false);
        while index < self.claims.len() && !search.is_over() {
            let failed = self.refuted_obligation(search, index);
            match failed {
                Some(kind) => index = self.weaken(search, index, kind),
                None => index += 1,
            }
            changed |= failed.is_some() && index > 0;
        }
        changed
    }
}

#[cfg(test)]
mod tests;
