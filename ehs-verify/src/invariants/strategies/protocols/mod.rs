//! Clocks and constant rates: an exact fixpoint over polyhedra, as for the linear hybrid automata of
//! Alur et al. (*The algorithmic analysis of hybrid systems*, 1995).
//!
//! `automaton` and `flow` read the model as one, in a `space` of monomials. A `tree` searches it,
//! forward or backward, exactly or with widening. A closed tree gives a `lemma`, and one that
//! reaches a bad state gives a `path`.

mod automaton;
mod flow;
mod lemma;
mod path;
mod space;
mod tree;
mod tuning;

use ehs_check::{Claim, Condition, Direction, LiftedModel};
use ehs_core::{Deadline, Polynomial, work};
use ehs_sim::Execution;

use self::automaton::LinearAutomaton;
use self::space::Space;
use self::tree::{Step, Tree};
use crate::invariants::landing;
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::polyhedra::Constraint;
use crate::prover::Prover;

const METHOD: &str = "polyhedra";

pub(super) enum Polyhedra {
    /// With work in proportion to the model's size.
    Brief,
    /// With its whole share, if the brief search ran out of work.
    Thorough,
}

impl Strategy for Polyhedra {
    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        let is_due = match self {
            Self::Brief => has_clock_part(search),
            Self::Thorough => search.has_open_tree,
        };
        !is_safe && is_due
    }

    fn run(&self, search: &mut ProofSearch) -> Safety {
        search.report("a fixpoint over polyhedra");
        let (system, is_linear) = (search.system, has_constant_rates(search));
        let brief = tuning::BRIEF + tuning::BRIEF_FOR_JUMP * system.jumps.len() as u64;
        let clock = search.prover.clock.within(match self {
            Self::Brief if is_linear => brief,
            Self::Brief => brief / tuning::MIXED_DIVISOR,
            Self::Thorough => u64::MAX,
        });
        let (atoms, constant) = (&mut search.prover.atoms, &search.prover.constant);
        let mut automaton = LinearAutomaton::new(system, atoms, &search.proved, constant);
        let (model, confirm) = (search.model, search.confirm);
        let found = explore(&mut automaton, &clock, &mut |automaton, path| {
            let confirm = confirm.filter(|_| model.jumps.len() == system.jumps.len())?;
            confirm(&path::run_along(automaton, model, path)?, &clock)
        });
        let mut space = automaton.space;
        search.has_open_tree = is_linear && matches!(found, Found::OutOfWork);
        match found {
            Found::Lemmas(lemmas) => {
                if add(search, &mut space, lemmas) {
                    return Safety::Proved;
                }
            }
            Found::Run(run) => search.counterexample = Some(run),
            Found::Nothing | Found::OutOfWork => {}
        }
        Safety::Open
    }
}

/// Whether a flow changes a rate.
fn varies(system: &LiftedModel, prover: &Prover, mode: usize, rate: &Polynomial) -> bool {
    let flow = &system.modes[mode].flow;
    let moves = |it: &usize| flow.get(*it).is_some_and(|rate| !rate.is_zero());
    rate.degree() > 0 && prover.coordinates(rate).iter().any(moves)
}

/// Whether each rate of each mode is the same all along a flow, but for inputs.
fn has_constant_rates(search: &ProofSearch) -> bool {
    let mut modes = search.system.modes.iter().enumerate();
    modes.all(|(at, mode)| {
        !(mode.flow.iter()).any(|it| varies(search.system, &search.prover, at, it))
    })
}

/// Whether the model jumps, and some variable that changes has a constant rate in every mode.
fn has_clock_part(search: &ProofSearch) -> bool {
    let (system, prover) = (search.system, &search.prover);
    let is_clock = |variable: usize| {
        let mut modes = system.modes.iter().enumerate();
        !prover.constant[variable]
            && modes.all(|(at, mode)| !varies(system, prover, at, &mode.flow[variable]))
    };
    !system.jumps.is_empty() && (0..prover.constant.len()).any(is_clock)
}

enum Found {
    /// Lemmas that exclude the bad states.
    Lemmas(Vec<Vec<Claim>>),
    /// A validated counterexample.
    Run(Execution),
    /// The automaton is unsafe, or its numbers too long.
    Nothing,
    OutOfWork,
}

type Confirm<'a> =
    &'a mut dyn FnMut(&mut LinearAutomaton, &[std::rc::Rc<automaton::Edge>]) -> Option<Execution>;

/// Grows four trees in turn, by equal work, until one is closed. No one of them ends on all models.
fn explore(automaton: &mut LinearAutomaton, clock: &Deadline, confirm: Confirm) -> Found {
    use Direction::{Backward, Forward};
    let kinds = [
        (Forward, None),
        (Forward, Some(0)),
        (Backward, None),
        (Backward, Some(0)),
    ];
    let mut trees = Vec::from_iter(kinds.map(|kind| (0, kind, None::<Tree>)));
    let mut paths = 0;
    while let Some(turn) = (0..trees.len()).min_by_key(|&it| trees[it].0) {
        if clock.is_over() {
            return if paths > 0 {
                Found::Nothing
            } else {
                Found::OutOfWork
            };
        }
        let ((spent, kind, tree), start) = (&mut trees[turn], work::done());
        let step = match tree {
            Some(tree) => tree.step(automaton),
            None => Tree::new(automaton, kind.0, kind.1).map(|new| {
                *tree = Some(new);
                Step::Going
            }),
        };
        let weight = if *kind == kinds[0] {
            1
        } else {
            tuning::EXACT_WEIGHT
        };
        *spent += weight * (1 + work::done() - start);
        match (step, *kind) {
            (Ok(Step::Going), _) => {}
            (Ok(Step::Closed), _) if paths == 0 => {
                if let Some(lemmas) = tree.as_ref().and_then(|tree| lemmas(automaton, tree)) {
                    return Found::Lemmas(lemmas);
                }
                trees.remove(turn);
            }
            (Ok(Step::Reached(_)), (direction, Some(delay))) => {
                (*kind, *tree) = ((direction, Some(2 * delay + 1)), None);
            }
            (Ok(Step::Reached(path)), (direction, None)) => {
                if direction == Forward
                    && let Some(run) = confirm(automaton, &path)
                {
                    return Found::Run(run);
                }
                paths += 1;
                trees.retain(|it| it.1 == kinds[0] && paths < tuning::PATHS);
            }
            (Ok(Step::Closed) | Err(_), _) => drop(trees.remove(turn)),
        }
    }
    Found::Nothing
}

/// The labels of a closed tree. Backward ones hold no initial state, so then no run ends in a bad one.
fn lemmas(automaton: &mut LinearAutomaton, tree: &Tree) -> Option<Vec<Vec<Claim>>> {
    let mut lemmas = vec![lemma::claims(automaton, tree).ok()?];
    if tree.direction == Direction::Backward {
        let never = |mode| {
            lemma::claim(
                &automaton.space,
                mode,
                &Constraint::never(),
                Direction::Forward,
            )
        };
        lemmas.push((0..automaton.system.modes.len()).map(never).collect());
    }
    lemmas.retain(|claims| !claims.is_empty());
    Some(lemmas)
}

/// Proves the lemmas, and that they exclude the bad states.
fn add(search: &mut ProofSearch, space: &mut Space, lemmas: Vec<Vec<Claim>>) -> bool {
    let refute = &mut |prover: &mut Prover, cell: &[_]| lemma::refute(prover, space, cell);
    let mut lemmas = lemmas.into_iter();
    lemmas.all(|claims| search.add_lemma_by(claims, METHOD, refute).is_ok())
        && (0..search.system.modes.len()).all(|mode| {
            let set: Condition = search
                .system
                .safety_obligation(&search.proved, mode)
                .counterexamples;
            landing::prove(&mut search.prover, &set, refute)
        })
}

#[cfg(test)]
mod tests;
