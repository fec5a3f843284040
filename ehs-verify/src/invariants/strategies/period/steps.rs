//! The steps of an inductive argument over the predicates, as questions to tables of literals.

use std::collections::BTreeMap;

use ehs_check::{Condition, Literal, Rule, Sign};
use ehs_core::Polynomial;

use super::predicates::Pool;
use super::table::{LiteralTable, Question};
use super::tuning;
use crate::invariants::search::ProofSearch;
use crate::prover::literals;

/// The rules that may keep a predicate, in the order tried.
pub(super) const RULES: [fn() -> Rule; 2] =
    [|| Rule::Comparison(Polynomial::zero()), || Rule::Boundary];

/// A flow's table has, for each predicate, two literals for each rule and then its negation.
const IN_FLOW: usize = 2 * RULES.len() + 1;

/// What a step is about.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    Flow(usize),
    Start(usize),
    Jump(usize),
}

pub(super) type Step = (Place, Question);

/// A table starts with the predicates and a literal that holds. That of a start or a jump goes on
/// with each predicate as it reads afterwards, first negated and then not.
struct Context {
    table: LiteralTable,
    /// The cells of what is known there.
    cells: Vec<Vec<usize>>,
    /// For a flow, the cells of the bad states.
    bad: Vec<Vec<usize>>,
}

pub(super) struct Steps<'p> {
    pub(super) pool: &'p Pool,
    /// Each is built when it is first used.
    contexts: BTreeMap<Place, Context>,
    /// Whether one was too large, so that the answers are incomplete.
    pub(super) is_cut: bool,
}

impl<'p> Steps<'p> {
    pub(super) fn new(pool: &'p Pool) -> Self {
        Self {
            pool,
            contexts: BTreeMap::new(),
            is_cut: false,
        }
    }

    fn context(&mut self, search: &mut ProofSearch, place: Place) -> &mut Context {
        let (pool, is_cut) = (self.pool, &mut self.is_cut);
        self.contexts.entry(place).or_insert_with(|| {
            let parts = parts(search, &pool.predicates, place);
            *is_cut |= parts.is_none();
            let filler = || {
                (
                    vec![always(); IN_FLOW * pool.predicates.len()],
                    Default::default(),
                )
            };
            let (asked, sets) = parts.unwrap_or_else(filler);
            Context::new(search, pool, &asked, sets)
        })
    }

    pub(super) fn table(&mut self, search: &mut ProofSearch, place: Place) -> &mut LiteralTable {
        &mut self.context(search, place).table
    }

    pub(super) fn cells(&mut self, search: &mut ProofSearch, place: Place) -> Vec<Vec<usize>> {
        self.context(search, place).cells.clone()
    }

    /// The predicates among `premises` that seem to settle a step, or else a point where it fails.
    pub(super) fn ask(
        &mut self,
        search: &mut ProofSearch,
        (place, question): &Step,
        premises: &[usize],
    ) -> Result<Vec<usize>, usize> {
        self.table(search, *place)
            .support(&mut search.prover, question, premises)
    }

    /// As [`ask`](Self::ask), with no premise that can be spared.
    pub(super) fn least_support(
        &mut self,
        search: &mut ProofSearch,
        (place, question): &Step,
        premises: &[usize],
    ) -> Option<Vec<usize>> {
        self.table(search, *place)
            .least_support(&mut search.prover, question, premises)
    }

    /// That no start or jump meets the `given` literals.
    pub(super) fn emptiness(&self, place: Place, given: &[usize]) -> Step {
        let (given, last) = (given.to_vec(), self.pool.predicates.len());
        (place, Question { given, last })
    }

    /// The literals that a predicate fails after a start or a jump, and that it holds.
    pub(super) fn sides(&self, predicate: usize) -> [usize; 2] {
        [1, 2].map(|side| self.pool.predicates.len() + 2 * predicate + side)
    }

    /// That a predicate holds after those that do.
    pub(super) fn landing(&self, place: Place, given: &[usize], predicate: usize) -> Step {
        let (given, [last, _]) = (given.to_vec(), self.sides(predicate));
        (place, Question { given, last })
    }

    /// That the flows of a group keep a predicate by a rule.
    pub(super) fn flow(
        &mut self,
        search: &mut ProofSearch,
        mode: usize,
        (predicate, rule): (usize, usize),
    ) -> Vec<Step> {
        let first = self.pool.predicates.len() + 1 + IN_FLOW * predicate + 2 * rule;
        self.in_group(search, mode, |_| vec![vec![first, first + 1]])
    }

    /// That a predicate follows from others in a group.
    pub(super) fn implication(
        &mut self,
        search: &mut ProofSearch,
        mode: usize,
        predicate: usize,
    ) -> Vec<Step> {
        let negated = self.pool.predicates.len() + IN_FLOW * (predicate + 1);
        self.in_group(search, mode, |_| vec![vec![negated]])
    }

    /// That a group has no bad state.
    pub(super) fn safety(&mut self, search: &mut ProofSearch, mode: usize) -> Vec<Step> {
        self.in_group(search, mode, |context| context.bad.clone())
    }

    /// That no mode of a group meets one of the `excluded` cells.
    fn in_group(
        &mut self,
        search: &mut ProofSearch,
        mode: usize,
        excluded: impl Fn(&Context) -> Vec<Vec<usize>>,
    ) -> Vec<Step> {
        let (mut steps, always) = (Vec::new(), self.pool.predicates.len());
        for place in search.system.group(mode).map(Place::Flow) {
            let context = self.context(search, place);
            for mut others in excluded(context) {
                let last = others.pop().unwrap_or(always);
                let givens = context
                    .cells
                    .iter()
                    .map(|cell| [&others[..], cell].concat());
                steps.extend(givens.map(|given| (place, Question { given, last })));
            }
        }
        steps
    }
}

fn always() -> Literal {
    Sign::Positive.of(Polynomial::one())
}

type Cells = Vec<Vec<Literal>>;

/// The literals that a place has for the predicates, the cells of what is known there, and those of
/// its bad states. `None` if they are too large.
fn parts(
    search: &mut ProofSearch,
    predicates: &[Literal],
    place: Place,
) -> Option<(Vec<Literal>, [Cells; 2])> {
    let (system, mut asked, mut bad) = (search.system, Vec::new(), Vec::new());
    let known = match place {
        Place::Flow(mode) => {
            for literal in predicates {
                let (p, is_strict) = (&literal.polynomial, literal.sign.is_strict());
                let fall = -search.derivative(p, mode)?;
                let compared = if is_strict { p.clone() } else { -p };
                asked.extend([compared, fall.clone()].map(|it| Sign::Positive.of(it)));
                asked.extend([Sign::Zero.of(p.clone()), Sign::Nonnegative.of(fall)]);
                asked.push(literal.negated());
            }
            bad = cells(&system.modes[mode].bad)?;
            search.known(mode)
        }
        Place::Start(mode) => {
            asked.extend(predicates.iter().flat_map(|it| [it.negated(), it.clone()]));
            Condition::all([search.known(mode), system.modes[mode].init.clone()])
        }
        Place::Jump(index) => {
            let jump = &system.jumps[index];
            for literal in predicates {
                let after = literal.sign.of(search.after(&literal.polynomial, jump)?);
                asked.extend([after.negated(), after]);
            }
            let atoms = &mut search.prover.atoms;
            system.known_at_jump(atoms, &search.proved, jump).ok()?
        }
    };
    Some((asked, [cells(&known)?, bad]))
}

impl Context {
    fn new(search: &mut ProofSearch, pool: &Pool, asked: &[Literal], sets: [Cells; 2]) -> Self {
        let mut all = [&pool.predicates[..], &[always()], asked].concat();
        let own = all.len();
        let mut position = |literal: Literal| {
            let known = all[own..].iter().position(|it| *it == literal);
            all.extend(known.is_none().then_some(literal));
            known.map_or(all.len() - 1, |it| own + it)
        };
        let mut positions =
            |cell: Vec<Literal>| Vec::from_iter(cell.into_iter().map(&mut position));
        let [cells, bad] = sets.map(|set| set.into_iter().map(&mut positions).collect());
        let table = LiteralTable::new(&mut search.prover, &pool.values, all);
        Self { table, cells, bad }
    }
}

/// The cells that are not plainly empty, unless there are too many.
fn cells(set: &Condition) -> Option<Cells> {
    let mut all = set.cells().ok()?;
    all.retain(|cell| literals::merged(cell).is_some());
    (all.len() <= tuning::CELLS).then_some(all)
}
