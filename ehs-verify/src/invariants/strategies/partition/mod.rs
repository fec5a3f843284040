//! Either-or invariants by trace partitioning (Mauborgne and Rival, *Trace partitioning in abstract
//! interpretation based static analyzers*, 2005).
//!
//! Each mode is copied for the `cases` that a run may be in: what its discrete variables were last
//! set to, and which disjunct of `init` or of a guard it last passed. Other strategies search that
//! model, where the values stand in the flows. What they prove of each copy is then `merge`d into one
//! alternative of a lemma about the original.

mod cases;
mod explore;
mod merge;

use ehs_check::{Claim, Condition, Direction, LiftedModel, Rule};
use ehs_core::Model;

use self::cases::{Partition, SplitBy, discrete_variables};
use super::either_or_hints::{has_disjunctions, open_hints};
use crate::invariants::certify::needed_lemmas;
use crate::invariants::either_or::inequalities;
use crate::invariants::search::{Lemma, ProofSearch, proved_by};
use crate::invariants::strategy::{Safety, Strategy};
use crate::tuning;

/// Another strategy, on copies of the modes. Its lemmas are kept only if they prove safety or a
/// hint, as each alternative multiplies the work of later strategies.
pub(super) struct Partitioned(pub(super) &'static dyn Strategy);

impl Strategy for Partitioned {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        let by_values = Partition::new(search, SplitBy::Values);
        let finer = Partition::new(search, SplitBy::ValuesAndDisjuncts);
        let count = |it: &Option<Partition>| it.as_ref().map_or(0, |it| it.copies.len());
        let finer = (count(&finer) > count(&by_values))
            .then_some(finer)
            .flatten();
        let all = Vec::from_iter(by_values.into_iter().chain(finer));
        for (partition, left) in all.iter().zip((1..=all.len()).rev()) {
            if search.within(1.0 / left as f64, |it| self.run_in(it, partition)) {
                return Safety::Unchecked;
            }
        }
        Safety::Open
    }

    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        !is_safe || has_disjunctions(search)
    }
}

/// Another strategy, if the rates would be constant but for discrete variables.
pub(super) struct IfRatesAreDiscrete(pub(super) &'static dyn Strategy);

impl Strategy for IfRatesAreDiscrete {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        self.0.run(search)
    }

    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        let (prover, discrete) = (&search.prover, discrete_variables(search));
        let rates = search.system.modes.iter().flat_map(|mode| &mode.flow);
        let read = rates.flat_map(|rate| prover.coordinates(rate));
        let mut varying = read.filter(|it| !prover.is_constant(*it)).peekable();
        !is_safe && varying.peek().is_some() && varying.all(|it| discrete.contains(&it))
    }
}

impl Partitioned {
    /// Whether it adds lemmas.
    fn run_in(&self, search: &mut ProofSearch, partition: &Partition) -> bool {
        let mut hints = if has_disjunctions(search) {
            open_hints(search)
        } else {
            Vec::new()
        };
        let was_safe = has_disjunctions(search) && search.is_safe();
        if was_safe && !hints.iter().any(|it| it.is_disjunction) {
            return false;
        }
        search.report(partition.name());
        let (model, system) = copied(search, partition);
        let (atoms, clock) = (search.prover.atoms.clone(), search.prover.clock.clone());
        let mut inner = ProofSearch::new(&model, (&system, atoms), search.options, clock);
        inherit(&mut inner, search, partition);
        let first = inner.lemmas.len();
        let is_safe = inner.within(tuning::PARTITION_SHARE, |it| self.0.run(it)) == Safety::Proved;
        search.was_cut |= inner.was_cut;

        let bad = system.modes.iter().map(|it| it.bad.clone()).enumerate();
        let mut excluded = Vec::from_iter(bad.filter(|_| is_safe));
        hints.retain(|hint| {
            let Some(outside) = inner.lift(hint.formula).map(|it| it.negated()) else {
                return false;
            };
            let copies = partition
                .modes
                .iter()
                .enumerate()
                .filter(|(_, it)| it.0 == hint.mode);
            let sets = Vec::from_iter(copies.map(|(mode, _)| (mode, outside.clone())));
            let is_implied = sets.iter().all(|(mode, set)| inner.excludes(*mode, set));
            excluded.extend(sets.into_iter().filter(|_| is_implied));
            is_implied
        });
        if hints.is_empty() && (was_safe || !is_safe) {
            return false;
        }
        let pruning = inner.prover.clock.part(tuning::GOAL_SHARE);
        let lemmas = needed_lemmas(&mut inner, first, &excluded, &pruning);
        (search.prover.atoms, search.prover.log) = (inner.prover.atoms, inner.prover.log);
        merge::add_lemmas(search, partition, &system, &lemmas[first..])
    }
}

/// The model with a mode for each of the partition's. Only its lifted form has jumps.
fn copied(search: &ProofSearch, partition: &Partition) -> (Model, LiftedModel) {
    let (mut model, mut system) = (search.model.clone(), search.system.clone());
    (model.modes, model.jumps) = (Vec::new(), Vec::new());
    (system.modes, system.jumps) = (Vec::new(), partition.jumps.clone());
    for (position, &(mode, copy)) in partition.modes.iter().enumerate() {
        let (mut lifted, copy) = (search.system.modes[mode].clone(), &partition.copies[copy]);
        lifted.flow = lifted
            .flow
            .iter()
            .map(|it| copy.for_flows.with_values(it))
            .collect();
        lifted.init = Condition::Any(partition.starts[position].clone());
        lifted.domain = copy.case.simplified(&lifted.domain);
        lifted.bad = copy.case.simplified(&lifted.bad);
        lifted.group = copy.first;
        system.modes.push(lifted);
        model.modes.push(search.model.modes[mode].clone());
    }
    (model, system)
}

/// Gives the search of the copies what is known: each one's case, and the lemmas so far.
fn inherit(inner: &mut ProofSearch, outer: &ProofSearch, partition: &Partition) {
    outer.prover.charge_copy();
    inner.prover.log = outer.prover.log.clone();
    let modes = || partition.modes.iter().copied().enumerate();
    let is_between_ticks =
        |(_, (mode, _)): &(usize, (usize, usize))| outer.between_ticks.contains(mode);
    inner.between_ticks = modes().filter(is_between_ticks).map(|it| it.0).collect();
    let cases = modes()
        .flat_map(|(mode, (_, copy))| case_claims(partition, copy, mode, Direction::Forward));
    let mut all = vec![Lemma {
        claims: cases.collect(),
        method: String::new(),
    }];
    for Lemma { claims, method } in &outer.lemmas {
        let copies = modes().flat_map(|(mode, (original, _))| {
            let here = claims.iter().filter(move |it| it.mode == original);
            here.map(move |it| Claim { mode, ..it.clone() })
        });
        all.push(Lemma {
            claims: copies.collect(),
            method: method.clone(),
        });
    }
    all.retain(|it| !it.claims.is_empty());
    (inner.proved, inner.lemmas) = (proved_by(&all), all);
}

/// What the case of a copy says of the discrete variables, as claims in `mode`.
fn case_claims(
    partition: &Partition,
    copy: usize,
    mode: usize,
    direction: Direction,
) -> Vec<Claim> {
    let all = inequalities(&partition.copies[copy].case.literals());
    let claim = |it| {
        Claim::new(
            mode,
            it,
            Rule::Comparison(ehs_core::Polynomial::zero()),
            direction,
        )
    };
    all.into_iter().map(claim).collect()
}

#[cfg(test)]
mod tests;
