//! Which predicates hold together in the reachable states, by Cartesian predicate abstraction (Graf
//! and Saïdi, *Construction of abstract state graphs with PVS*, 1997).
//!
//! Each way into a mode gives an alternative: the predicates that it implies and the flow then keeps.
//! If those allow a bad state, the way in is split on a predicate. All answers here are numerical.

use ehs_check::{Atom, Condition, Literal, Operation, Rule, Sign};
use ehs_core::{CompactSort, Polynomial};

use super::table::{LiteralTable, Question};
use super::tuning;
use crate::invariants::search::ProofSearch;
use crate::prover::literals;

/// The rules that may keep a predicate, in the order tried.
pub(super) fn rules() -> [Rule; 2] {
    [Rule::Comparison(Polynomial::zero()), Rule::Boundary]
}

/// A mode's table has, for each predicate, two literals for each rule and then its negation.
const IN_MODE: usize = 5;

/// A table for a mode, or for a way into one. It starts with the predicates and a literal that holds.
/// A way in goes on with each predicate as it reads afterwards, first negated and then not.
pub(super) struct Context {
    pub(super) table: LiteralTable,
    /// The cells of what is known there.
    cells: Vec<Vec<usize>>,
    /// In a mode, the cells of the bad states.
    bad: Vec<Vec<usize>>,
    /// For each `abs` in a cell or an assignment: the literal that it is its argument, which the
    /// opposite follows, and the literals of cells that read it, unless every cell does.
    corners: Vec<(usize, Vec<usize>)>,
}

/// A question in one of the contexts.
pub(super) type Step = (usize, Question);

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
    context: usize,
    given: Vec<usize>,
    /// The alternative that it lands in. There is none if it is empty.
    pub(super) to: Option<usize>,
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) alternatives: Vec<Alternative>,
    pub(super) entries: Vec<Entry>,
}

pub(super) struct Abstraction<'p> {
    pub(super) predicates: &'p [Literal],
    /// For the flow of each mode, then for its `init`, and then for each jump. Built when first used.
    contexts: Vec<Option<Context>>,
    /// Whether a context was too large, so that the answers are incomplete.
    is_cut: bool,
}

fn is_subset(part: &[usize], whole: &[usize]) -> bool {
    part.iter().all(|it| whole.binary_search(it).is_ok())
}

impl<'p> Abstraction<'p> {
    pub(super) fn new(search: &ProofSearch, predicates: &'p [Literal]) -> Self {
        let count = 2 * search.system.modes.len() + search.system.jumps.len();
        Self {
            predicates,
            contexts: (0..count).map(|_| None).collect(),
            is_cut: false,
        }
    }

    pub(super) fn context(&mut self, search: &mut ProofSearch, index: usize) -> &mut Context {
        let (predicates, is_cut) = (self.predicates, &mut self.is_cut);
        self.contexts[index].get_or_insert_with(|| {
            Context::new(search, predicates, index).unwrap_or_else(|| {
                *is_cut = true;
                Context::of(
                    search,
                    predicates,
                    Vec::new(),
                    [Vec::new(), Vec::new()],
                    &[],
                )
            })
        })
    }

    /// The alternatives that are reached, or `None` if one of them seems to meet the bad states.
    pub(super) fn explore(&mut self, search: &mut ProofSearch) -> Option<Graph> {
        let (mut graph, system, mut is_done) = (Graph::default(), search.system, Vec::new());
        let modes = system.modes.len();
        for mode in (0..modes).filter(|it| !literals::cells(&system.modes[*it].init).is_empty()) {
            self.enter_cells(search, &mut graph, (None, modes + mode), mode)?;
        }
        loop {
            is_done.resize(graph.alternatives.len(), false);
            let open = (0..is_done.len()).filter(|it| !is_done[*it] && graph.weakest(*it) == *it);
            let Some(next) = open.min_by_key(|it| graph.alternatives[*it].set.len()) else {
                return (!self.is_cut).then_some(graph);
            };
            is_done[next] = true;
            for (index, jump) in system.jumps.iter().enumerate() {
                let leaves = system.modes[jump.from].group == graph.alternatives[next].mode;
                if leaves && !search.is_unnoticed(jump) {
                    self.enter_cells(search, &mut graph, (Some(next), 2 * modes + index), jump.to)?;
                }
            }
        }
    }

    fn enter_cells(
        &mut self,
        search: &mut ProofSearch,
        graph: &mut Graph,
        (from, context): (Option<usize>, usize),
        mode: usize,
    ) -> Option<()> {
        let (mode, count) = (search.system.modes[mode].group, self.predicates.len());
        let mut open = self.context(search, context).cells.clone();
        let mut splits = tuning::SPLITS * open.len();
        while let Some(given) = open.pop() {
            let most = tuning::ALTERNATIVES * search.group_count();
            if search.is_over() || self.is_cut || graph.alternatives.len() > most {
                return None;
            }
            let premises = from.map_or(Vec::new(), |it| graph.alternatives[it].set.clone());
            let mut entry = Entry {
                from,
                context,
                given,
                to: None,
            };
            if let Err(witness) = self.ask(search, &self.emptiness(&entry), &premises) {
                let is_implied = |it: &usize| {
                    let step = self.landing(&entry, *it);
                    self.ask(search, &step, &premises).is_ok()
                };
                let implied = Vec::from_iter((0..count).filter(is_implied));
                entry.to = self.alternative(search, graph, mode, &implied);
                if entry.to.is_none() {
                    splits = splits.checked_sub(1)?;
                    if let Some(corner) = self.context(search, context).corner(&entry.given) {
                        open.extend(
                            [corner, corner + 1].map(|side| [&entry.given[..], &[side]].concat()),
                        );
                        continue;
                    }
                    let pivot = self.pivot(search, (context, witness), mode, &implied)?;
                    let fails = self.landing(&entry, pivot).1.last;
                    open.extend(
                        [fails, fails + 1].map(|side| [&entry.given[..], &[side]].concat()),
                    );
                    continue;
                }
            }
            graph.entries.push(entry);
        }
        Some(())
    }

    /// The number of a safe alternative that holds where these predicates do.
    fn alternative(
        &mut self,
        search: &mut ProofSearch,
        graph: &mut Graph,
        mode: usize,
        implied: &[usize],
    ) -> Option<usize> {
        let found = self.kept(search, mode, implied);
        let covers = |it: &Alternative| it.mode == mode && is_subset(&it.set, &found.set);
        if let Some(known) = graph.alternatives.iter().position(covers) {
            return Some(known);
        }
        let safety = self.safety(search, mode);
        let is_safe = safety
            .iter()
            .all(|it| self.ask(search, it, &found.set).is_ok());
        graph.alternatives.extend(is_safe.then_some(found));
        is_safe.then(|| graph.alternatives.len() - 1)
    }

    /// The longest chain of the predicates that the flow keeps.
    fn kept(&mut self, search: &mut ProofSearch, mode: usize, held: &[usize]) -> Alternative {
        let (mut chain, mut set, mut before) = (Vec::new(), Vec::new(), None);
        while before.replace(set.len()) != Some(set.len()) {
            for &predicate in search.limit(held) {
                let Err(place) = set.binary_search(&predicate) else {
                    continue;
                };
                let keeps = |rule: &usize| {
                    let steps = self.flow(search, mode, (predicate, *rule));
                    steps.iter().all(|it| self.ask(search, it, &set).is_ok())
                };
                if let Some(rule) = (0..rules().len()).find(keeps) {
                    chain.push((predicate, rule));
                    set.insert(place, predicate);
                }
            }
        }
        Alternative { mode, chain, set }
    }

    /// A predicate that is not `implied`, and on which the safety of the runs from one point rests.
    fn pivot(
        &mut self,
        search: &mut ProofSearch,
        (context, witness): (usize, usize),
        mode: usize,
        implied: &[usize],
    ) -> Option<usize> {
        let count = self.predicates.len();
        let table = &self.context(search, context).table;
        let held =
            Vec::from_iter((0..count).filter(|it| !table.holds(count + 1 + 2 * it, witness)));
        let found = self.kept(search, mode, &held);
        let safety = self.safety(search, mode).into_iter();
        let mut open = Vec::from_iter(safety.map(|it| (it, found.set.clone())));
        let mut needed = Vec::new();
        while let Some(((context, question), premises)) = open.pop() {
            let table = &mut self.context(search, context).table;
            for predicate in table.least_support(&mut search.prover, &question, &premises)? {
                if !needed.contains(&predicate) {
                    needed.push(predicate);
                    let (rule, earlier) = found.link(predicate)?;
                    let steps = self.flow(search, mode, (predicate, rule));
                    open.extend(steps.into_iter().map(|it| (it, earlier.clone())));
                }
            }
        }
        let is_open = |it: &usize| needed.contains(it) && !implied.contains(it);
        found.chain.iter().map(|it| it.0).find(is_open)
    }

    fn ask(
        &mut self,
        search: &mut ProofSearch,
        (context, question): &Step,
        premises: &[usize],
    ) -> Result<Vec<usize>, usize> {
        let table = &mut self.context(search, *context).table;
        table.support(&mut search.prover, question, premises)
    }

    /// The step that shows an entry to be empty.
    pub(super) fn emptiness(&self, entry: &Entry) -> Step {
        let (given, last) = (entry.given.clone(), self.predicates.len());
        (entry.context, Question { given, last })
    }

    /// The step that shows a predicate to hold after an entry.
    pub(super) fn landing(&self, entry: &Entry, predicate: usize) -> Step {
        let (given, last) = (
            entry.given.clone(),
            self.predicates.len() + 1 + 2 * predicate,
        );
        (entry.context, Question { given, last })
    }

    /// The steps that show the flows of a group to keep a predicate by a rule.
    pub(super) fn flow(
        &mut self,
        search: &mut ProofSearch,
        mode: usize,
        (predicate, rule): (usize, usize),
    ) -> Vec<Step> {
        let place = self.predicates.len() + 1 + IN_MODE * predicate + 2 * rule;
        self.in_group(search, mode, &[place], place + 1)
    }

    /// The steps that show other predicates to imply this one in a group.
    pub(super) fn implication(
        &mut self,
        search: &mut ProofSearch,
        mode: usize,
        predicate: usize,
    ) -> Vec<Step> {
        self.in_group(
            search,
            mode,
            &[],
            self.predicates.len() + IN_MODE * (predicate + 1),
        )
    }

    fn in_group(
        &mut self,
        search: &mut ProofSearch,
        mode: usize,
        more: &[usize],
        last: usize,
    ) -> Vec<Step> {
        let mut steps = Vec::new();
        for mode in search.system.group(mode) {
            for cell in &self.context(search, mode).cells {
                let given = [more, cell].concat();
                steps.push((mode, Question { given, last }));
            }
        }
        steps
    }

    /// The steps that exclude the bad states of a group.
    pub(super) fn safety(&mut self, search: &mut ProofSearch, mode: usize) -> Vec<Step> {
        let (mut steps, always) = (Vec::new(), self.predicates.len());
        for mode in search.system.group(mode) {
            let context = self.context(search, mode);
            for (cell, bad) in context
                .cells
                .iter()
                .flat_map(|it| context.bad.iter().map(move |bad| (it, bad)))
            {
                let (last, others) = bad.split_last().unwrap_or((&always, &[]));
                let (given, last) = ([others, cell].concat(), *last);
                steps.push((mode, Question { given, last }));
            }
        }
        steps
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

impl Context {
    fn new(search: &mut ProofSearch, predicates: &[Literal], index: usize) -> Option<Self> {
        let (system, mut asked) = (search.system, Vec::new());
        let (modes, mut bad, mut assigned) = (system.modes.len(), Vec::new(), &[][..]);
        let known = if let Some(mode) = system.modes.get(index) {
            for literal in predicates {
                let (p, fall) = (
                    &literal.polynomial,
                    -search.derivative(&literal.polynomial, index)?,
                );
                let compared = if literal.sign.is_strict() {
                    p.clone()
                } else {
                    -p
                };
                asked.extend([Sign::Positive.of(compared), Sign::Positive.of(fall.clone())]);
                asked.extend([Sign::Zero.of(p.clone()), Sign::Nonnegative.of(fall)]);
                asked.push(literal.negated());
            }
            bad = cells(&mode.bad)?;
            search.known(index)
        } else if let Some(mode) = system.modes.get(index - modes) {
            asked.extend(predicates.iter().flat_map(|it| [it.negated(), it.clone()]));
            Condition::all([search.known(index - modes), mode.init.clone()])
        } else {
            let jump = &system.jumps[index - 2 * modes];
            assigned = &jump.after;
            for literal in predicates {
                let after = literal.sign.of(search.after(&literal.polynomial, jump)?);
                asked.extend([after.negated(), after]);
            }
            system
                .known_at_jump(&mut search.prover.atoms, &search.proved, jump)
                .ok()?
        };
        Some(Self::of(
            search,
            predicates,
            asked,
            [cells(&known)?, bad],
            assigned,
        ))
    }

    fn of(
        search: &ProofSearch,
        predicates: &[Literal],
        asked: Vec<Literal>,
        sets: [Vec<Vec<Literal>>; 2],
        assigned: &[Polynomial],
    ) -> Self {
        let mut all = [predicates, &[Sign::Positive.of(Polynomial::one())], &asked].concat();
        let own = all.len();
        let mut place = |literal: Literal| {
            let known = all[own..].iter().position(|it| *it == literal);
            all.extend(known.is_none().then_some(literal));
            known.map_or(all.len() - 1, |it| own + it)
        };
        let [cells, bad] = sets.map(|set| {
            Vec::from_iter(
                set.into_iter()
                    .map(|cell| cell.into_iter().map(&mut place).collect()),
            )
        });
        let (atoms, end, mut corners) = (&search.prover.atoms, all.len(), Vec::new());
        let read = Vec::from_iter(all[own..].iter().map(|it| &it.polynomial).chain(assigned));
        for atom in literals::atoms_within(atoms, &read) {
            if let Atom::Apply(Operation::Abs, argument) = &atoms[atom] {
                let reads = |it: &usize| atoms.within(&all[*it].polynomial).contains(&atom);
                corners.push((all.len(), (own..end).filter(reads).collect()));
                let side = Sign::Nonnegative.of(argument.clone());
                all.extend([side.clone(), side.negated()]);
            }
        }
        Self {
            table: LiteralTable::new(&search.prover, all),
            cells,
            bad,
            corners,
        }
    }

    /// The first side of an `abs` that bears on these literals and that they are not yet split on.
    fn corner(&self, given: &[usize]) -> Option<usize> {
        let is_open = |(side, readers): &&(usize, Vec<usize>)| {
            !given.iter().any(|it| [*side, side + 1].contains(it))
                && (readers.is_empty() || readers.iter().any(|it| given.contains(it)))
        };
        self.corners.iter().find(is_open).map(|it| it.0)
    }
}

/// The cells that are not plainly empty, unless there are too many.
fn cells(set: &Condition) -> Option<Vec<Vec<Literal>>> {
    let mut all = set.cells().ok()?;
    all.retain(|cell| literals::merged(cell).is_some());
    (all.len() <= tuning::CELLS).then_some(all)
}
