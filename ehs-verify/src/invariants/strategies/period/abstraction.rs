//! Which predicates hold together in the reachable states, by Cartesian predicate abstraction (Graf
//! and Saïdi, *Construction of abstract state graphs with PVS*, 1997).
//!
//! Each way into a mode gives an alternative: the predicates that it implies and the flow then keeps.
//! If those allow a bad state, the way in is split on a predicate. All answers here are numerical.

use ehs_core::CompactSort;

use super::steps::{Place, RULES, Steps};
use super::tuning;
use crate::invariants::search::ProofSearch;
use crate::prover::literals;

/// Predicates that hold together in a group of modes.
pub(super) struct Alternative {
    /// The group's first mode.
    pub(super) mode: usize,
    /// Each predicate, with the rule by which the flow keeps it given those before it.
    pub(super) chain: Vec<(usize, usize)>,
    /// The predicates in order of simplicity.
    pub(super) set: Vec<usize>,
}

/// A part of `init`, or of a jump from an alternative.
pub(super) struct Entry {
    pub(super) from: Option<usize>,
    pub(super) place: Place,
    /// The literals of the place's table that define it.
    pub(super) given: Vec<usize>,
    /// The alternative that it lands in. There is none if it is empty.
    pub(super) to: Option<usize>,
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) alternatives: Vec<Alternative>,
    pub(super) entries: Vec<Entry>,
}

struct Exploration<'e, 's, 'p> {
    search: &'e mut ProofSearch<'s>,
    steps: &'e mut Steps<'p>,
    graph: Graph,
}

/// The alternatives that are reached, or `None` if one of them seems to meet the bad states.
pub(super) fn explore(search: &mut ProofSearch, steps: &mut Steps) -> Option<Graph> {
    let (system, graph, mut is_done) = (search.system, Graph::default(), Vec::new());
    let mut this = Exploration {
        search,
        steps,
        graph,
    };
    for (index, mode) in system.modes.iter().enumerate() {
        if !literals::cells(&mode.init).is_empty() {
            this.enter(None, Place::Start(index), mode.group)?;
        }
    }
    loop {
        let graph = &this.graph;
        is_done.resize(graph.alternatives.len(), false);
        // The weakest come first, as they may make the others needless.
        let open = (0..is_done.len()).filter(|it| !is_done[*it] && graph.weakest(*it) == *it);
        let Some(next) = open.min_by_key(|it| graph.alternatives[*it].set.len()) else {
            return (!this.steps.is_cut).then_some(this.graph);
        };
        is_done[next] = true;
        let mode = graph.alternatives[next].mode;
        for (index, jump) in system.jumps.iter().enumerate() {
            if system.modes[jump.from].group == mode && !this.search.is_unnoticed(jump) {
                this.enter(Some(next), Place::Jump(index), system.modes[jump.to].group)?;
            }
        }
    }
}

fn is_subset(part: &[usize], whole: &[usize]) -> bool {
    part.iter().all(|it| whole.binary_search(it).is_ok())
}

impl Exploration<'_, '_, '_> {
    /// Adds the entries by a start or a jump into a group, and the alternatives that they need.
    fn enter(&mut self, from: Option<usize>, place: Place, mode: usize) -> Option<()> {
        let premises = from.map_or(Vec::new(), |it| self.graph.alternatives[it].set.clone());
        let mut open = self.steps.cells(self.search, place);
        let mut splits = tuning::SPLITS * open.len();
        let most = tuning::ALTERNATIVES * self.search.group_count();
        while let Some(given) = open.pop() {
            if self.search.is_over() || self.steps.is_cut || self.graph.alternatives.len() > most {
                return None;
            }
            let (emptiness, to) = (self.steps.emptiness(place, &given), None);
            let mut entry = Entry {
                from,
                place,
                given,
                to,
            };
            if let Err(witness) = self.steps.ask(self.search, &emptiness, &premises) {
                let implied = self.implied(place, &entry.given, &premises);
                entry.to = self.alternative(mode, &implied);
                if entry.to.is_none() {
                    splits = splits.checked_sub(1)?;
                    let held = self.held_after(place, witness);
                    let by_guard = self.guard_pivot(&entry, mode, &premises, [&implied, &held]);
                    let pivot = by_guard.or_else(|| self.safety_pivot(mode, [&implied, &held]))?;
                    let case = |side| [&entry.given[..], &[side]].concat();
                    open.extend(self.steps.sides(pivot).map(case));
                    continue;
                }
            }
            self.graph.entries.push(entry);
        }
        Some(())
    }

    /// The predicates that hold after a start or a jump, where the `given` literals do.
    fn implied(&mut self, place: Place, given: &[usize], premises: &[usize]) -> Vec<usize> {
        let all = self.search.limit(0..self.steps.pool.predicates.len());
        let is_implied = |it: &usize| {
            let step = self.steps.landing(place, given, *it);
            self.steps.ask(self.search, &step, premises).is_ok()
        };
        all.filter(is_implied).collect()
    }

    /// Those that hold after it from one point.
    fn held_after(&mut self, place: Place, witness: usize) -> Vec<usize> {
        let all = 0..self.steps.pool.predicates.len();
        let holds = |it: &usize| {
            let [fails, _] = self.steps.sides(*it);
            !self.steps.table(self.search, place).holds(fails, witness)
        };
        all.filter(holds).collect()
    }

    /// The number of a safe alternative that holds where these predicates do.
    fn alternative(&mut self, mode: usize, implied: &[usize]) -> Option<usize> {
        let found = self.kept(mode, implied);
        let covers = |it: &Alternative| it.mode == mode && is_subset(&it.set, &found.set);
        let known = self.graph.alternatives.iter().position(covers);
        known.or_else(|| {
            self.is_safe(&found).then_some(())?;
            self.graph.alternatives.push(found);
            Some(self.graph.alternatives.len() - 1)
        })
    }

    fn is_safe(&mut self, alternative: &Alternative) -> bool {
        let safety = self.steps.safety(self.search, alternative.mode);
        safety
            .iter()
            .all(|it| self.steps.ask(self.search, it, &alternative.set).is_ok())
    }

    /// The longest chain of the predicates that the flow keeps.
    fn kept(&mut self, mode: usize, held: &[usize]) -> Alternative {
        let (mut chain, mut set, mut before) = (Vec::new(), Vec::new(), None);
        while before.replace(set.len()) != Some(set.len()) {
            for &predicate in self.search.limit(held) {
                let Err(position) = set.binary_search(&predicate) else {
                    continue;
                };
                let keeps = |rule: &usize| {
                    let flow = self.steps.flow(self.search, mode, (predicate, *rule));
                    flow.iter()
                        .all(|it| self.steps.ask(self.search, it, &set).is_ok())
                };
                if let Some(rule) = (0..RULES.len()).find(keeps) {
                    chain.push((predicate, rule));
                    set.insert(position, predicate);
                }
            }
        }
        Alternative { mode, chain, set }
    }

    /// One of the cases that an `abs` hides in a jump, if that is enough for a safe alternative. It is
    /// `held` at some point and not `implied`.
    fn guard_pivot(
        &mut self,
        entry: &Entry,
        mode: usize,
        premises: &[usize],
        [implied, held]: [&[usize]; 2],
    ) -> Option<usize> {
        let Place::Jump(jump) = entry.place else {
            return None;
        };
        let mut cases = self.steps.pool.guards[jump].clone();
        cases.retain(|it| held.contains(it) && !implied.contains(it));
        cases
            .into_iter()
            .rev()
            .take(tuning::GUARD_CASES)
            .find(|case| {
                let [_, holds] = self.steps.sides(*case);
                let given = [&entry.given[..], &[holds]].concat();
                let implied = self.implied(entry.place, &given, premises);
                let found = self.kept(mode, &implied);
                self.is_safe(&found)
            })
    }

    /// A predicate that is not `implied`, and on which safety rests where the `held` ones are true.
    fn safety_pivot(&mut self, mode: usize, [implied, held]: [&[usize]; 2]) -> Option<usize> {
        let (found, mut needed) = (self.kept(mode, held), Vec::new());
        let safety = self.steps.safety(self.search, mode).into_iter();
        let mut open = Vec::from_iter(safety.map(|it| (it, found.set.clone())));
        while let Some((step, premises)) = open.pop() {
            for predicate in self.steps.least_support(self.search, &step, &premises)? {
                if !needed.contains(&predicate) {
                    needed.push(predicate);
                    let (rule, earlier) = found.link(predicate)?;
                    let flow = self.steps.flow(self.search, mode, (predicate, rule));
                    open.extend(flow.into_iter().map(|it| (it, earlier.clone())));
                }
            }
        }
        let is_open = |it: &usize| needed.contains(it) && !implied.contains(it);
        found.chain.iter().map(|it| it.0).find(is_open)
    }
}

impl Alternative {
    /// The rule for a predicate of the chain, and the predicates before it.
    pub(super) fn link(&self, predicate: usize) -> Option<(usize, Vec<usize>)> {
        let place = self.chain.iter().position(|it| it.0 == predicate)?;
        let mut earlier = Vec::from_iter(self.chain[..place].iter().map(|it| it.0));
        earlier.compact_sort();
        Some((self.chain[place].1, earlier))
    }
}

impl Graph {
    /// An alternative that holds wherever this one does, and that no other is weaker than.
    pub(super) fn weakest(&self, index: usize) -> usize {
        let own = &self.alternatives[index];
        let covers =
            |it: &(usize, &Alternative)| it.1.mode == own.mode && is_subset(&it.1.set, &own.set);
        let weaker = self.alternatives.iter().enumerate().filter(covers);
        weaker
            .min_by_key(|it| it.1.set.len())
            .map_or(index, |it| it.0)
    }
}
