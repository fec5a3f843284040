//! From the alternatives that were reached to a lemma with only the claims that safety rests on.

use ehs_check::{Claim, Direction, Literal, Sign};
use ehs_core::Polynomial;

use super::abstraction::{Alternative, Graph};
use super::steps::{RULES, Step, Steps};
use super::tuning;
use crate::invariants::search::ProofSearch;
use crate::tuning::{FIRM, QUICK, SosEffort};

/// A step of the proof.
struct Obligation {
    step: Step,
    /// The alternative that it may assume, and the predicates of it that it may.
    owner: Option<usize>,
    premises: Vec<usize>,
    /// Those that it does assume.
    support: Vec<usize>,
}

impl Obligation {
    fn new(step: Step, owner: Option<usize>, premises: Vec<usize>) -> Self {
        let support = Vec::new();
        Self {
            step,
            owner,
            premises,
            support,
        }
    }

    /// One that may assume all of its alternative.
    fn within(graph: &Graph, step: Step, owner: Option<usize>) -> Self {
        let premises = owner.map(|it| graph.alternatives[it].set.clone());
        Self::new(step, owner, premises.unwrap_or_default())
    }

    /// Whether the log now has one conflict for it.
    fn prove(&self, search: &mut ProofSearch, steps: &mut Steps, effort: SosEffort) -> bool {
        let (place, question) = &self.step;
        let table = steps.table(search, *place);
        let used = question
            .given
            .iter()
            .chain(&self.support)
            .chain([&question.last]);
        let cell = Vec::from_iter(used.map(|it| table.literals[*it].clone()));
        let is_proved = search.within(tuning::OBLIGATION_SHARE, |search| {
            search.prover.refute(&cell, effort) || search.prover.refute_near_miss(&cell)
        });
        search.prover.log.summarise(&cell);
        is_proved
    }
}

/// The claims, once each step that they need is proved. A step that is not is ruled out, and
/// counted as `unproved` if it seems true.
pub(super) fn justified(
    search: &mut ProofSearch,
    steps: &mut Steps,
    graph: &Graph,
    unproved: &mut usize,
) -> Option<Vec<Claim>> {
    let mut live = reached(graph);
    let (mut needed, obligations) = needed(search, steps, graph, &live)?;
    for index in live.clone().into_iter().rev() {
        let covers = |other: &usize| {
            *other != index
                && graph.alternatives[*other].mode == graph.alternatives[index].mode
                && needed[*other].iter().all(|it| needed[index].contains(it))
        };
        if live.iter().any(covers) {
            live.retain(|it| *it != index);
        }
    }
    let mut is_proved = true;
    for it in obligations
        .iter()
        .filter(|it| it.owner.is_none_or(|it| live.contains(&it)))
    {
        if !it.prove(search, steps, FIRM) {
            let table = steps.table(search, it.step.0);
            // A step that is false fails at once, so all of those are found in one pass.
            if !table.retract(&mut search.prover, &it.step.1, &it.support, &it.premises) {
                *unproved += 1;
                return None;
            }
            is_proved = false;
        }
    }
    is_proved.then_some(())?;
    for &index in &live {
        drop_implied(
            search,
            steps,
            &graph.alternatives[index],
            &mut needed[index],
        );
    }
    let mut claims = Vec::new();
    for (mode, lifted) in search.system.modes.iter().enumerate() {
        let claim = |holds: Literal, rule: usize, alternative, stage| Claim {
            alternative,
            stage,
            ..Claim::new(mode, holds, RULES[rule](), Direction::Forward)
        };
        let here = live
            .iter()
            .filter(|it| graph.alternatives[**it].mode == lifted.group);
        if here.clone().next().is_none() {
            claims.push(claim(Sign::Nonnegative.of(-Polynomial::one()), 0, 0, 0));
        }
        for (number, index) in here.enumerate() {
            let chain = graph.alternatives[*index].chain.iter();
            for (stage, (predicate, rule)) in chain
                .filter(|it| needed[*index].contains(&it.0))
                .enumerate()
            {
                claims.push(claim(
                    steps.pool.predicates[*predicate].clone(),
                    *rule,
                    number,
                    stage,
                ));
            }
        }
    }
    Some(claims)
}

/// Shortens the invariant by the predicates that the others imply, unless a later one rests on them.
fn drop_implied(
    search: &mut ProofSearch,
    steps: &mut Steps,
    alternative: &Alternative,
    needed: &mut Vec<usize>,
) {
    let (mode, mut kept) = (alternative.mode, Vec::<(usize, usize)>::new());
    for &(predicate, rule) in alternative.chain.iter().rev() {
        let mut others = needed.clone();
        others.retain(|it| *it != predicate);
        if others.len() == needed.len() {
            continue;
        }
        let mut all = Vec::new();
        for step in steps.implication(search, mode, predicate) {
            all.push(Obligation::new(step, None, others.clone()));
        }
        for &later in &kept {
            let mut earlier = alternative.link(later.0).unwrap_or_default().1;
            earlier.retain(|it| others.contains(it));
            let flow = steps.flow(search, mode, later).into_iter();
            all.extend(flow.map(|step| Obligation::new(step, None, earlier.clone())));
        }
        let is_plausible = all.iter_mut().all(|it| {
            let support = steps.least_support(search, &it.step, &it.premises);
            support.map(|support| it.support = support).is_some()
        });
        match is_plausible && all.iter().all(|it| it.prove(search, steps, QUICK)) {
            true => *needed = others,
            false => kept.push((predicate, rule)),
        }
    }
}

/// The alternatives that a chain of entries leads to, with the weakest in place of each.
fn reached(graph: &Graph) -> Vec<usize> {
    let (mut live, mut open) = (Vec::new(), vec![None]);
    while let Some(from) = open.pop() {
        let entries = graph.entries.iter().filter(|it| it.from == from);
        for to in entries.filter_map(|it| it.to).map(|it| graph.weakest(it)) {
            if !live.contains(&to) {
                live.push(to);
                open.push(Some(to));
            }
        }
    }
    live
}

/// For each alternative the predicates that safety rests on, and all the steps of that argument.
fn needed(
    search: &mut ProofSearch,
    steps: &mut Steps,
    graph: &Graph,
    live: &[usize],
) -> Option<(Vec<Vec<usize>>, Vec<Obligation>)> {
    let entries = graph
        .entries
        .iter()
        .filter(|it| it.from.is_none_or(|it| live.contains(&it)));
    let entries = Vec::from_iter(entries.map(|it| (it, it.to.map(|to| graph.weakest(to)))));
    let mut open = Vec::new();
    for (entry, _) in entries.iter().filter(|it| it.1.is_none()) {
        open.push(Obligation::within(
            graph,
            steps.emptiness(entry.place, &entry.given),
            entry.from,
        ));
    }
    for &index in live {
        let all = steps.safety(search, graph.alternatives[index].mode);
        open.extend(
            all.into_iter()
                .map(|it| Obligation::within(graph, it, Some(index))),
        );
    }
    let (mut needed, mut done) = (vec![Vec::new(); graph.alternatives.len()], Vec::new());
    while let Some(mut it) = open.pop() {
        // What is needed anyway costs nothing more.
        let mut free = it
            .owner
            .map(|owner| needed[owner].clone())
            .unwrap_or_default();
        free.retain(|predicate| it.premises.contains(predicate));
        let mut from = |premises: &[usize]| steps.least_support(search, &it.step, premises);
        it.support = from(&free).or_else(|| from(&it.premises))?;
        for (owner, &predicate) in it.owner.into_iter().cycle().zip(&it.support) {
            if needed[owner].contains(&predicate) {
                continue;
            }
            needed[owner].push(predicate);
            let alternative = &graph.alternatives[owner];
            let (rule, earlier) = alternative.link(predicate)?;
            for (entry, _) in entries.iter().filter(|it| it.1 == Some(owner)) {
                open.push(Obligation::within(
                    graph,
                    steps.landing(entry.place, &entry.given, predicate),
                    entry.from,
                ));
            }
            let all = steps.flow(search, alternative.mode, (predicate, rule));
            open.extend(
                all.into_iter()
                    .map(|step| Obligation::new(step, it.owner, earlier.clone())),
            );
        }
        done.push(it);
    }
    (!search.is_over()).then_some((needed, done))
}
