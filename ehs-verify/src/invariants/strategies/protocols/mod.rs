//! Clocks and constant rates: an exact fixpoint over polyhedra, as for the linear hybrid automata of
//! Alur et al. (*The algorithmic analysis of hybrid systems*, 1995).
//!
//! `automaton`, `region` and `flow` read the model as one, in a `space` of monomials. A `portfolio`
//! of `tree`s searches it, forward or backward, exactly or with widening. A closed tree gives a
//! `lemma`, and one that reaches a bad state gives a `path`.

mod automaton;
mod flow;
mod lemma;
mod path;
mod portfolio;
mod region;
mod space;
mod tree;
mod tuning;

use ehs_check::Direction::{Backward, Forward};
use ehs_check::{Atoms, Claim, Condition, LiftedModel, Proved};
use ehs_core::{Deadline, Formula, Lowered, Mode, Model, Polynomial};

use self::automaton::LinearAutomaton;
use self::portfolio::{Allowance, Event, Portfolio};
use crate::invariants::landing;
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::prover::Prover;

const METHOD: &str = "polyhedra";
/// No widening, and widening from a path's first return to a location.
const DELAYS: [Option<usize>; 2] = [None, Some(0)];

pub(super) enum Polyhedra {
    /// With work in proportion to the model's size.
    Brief,
    /// Once more, if the brief search ran out of work, or lemmas may since have bounded the rates.
    Again,
}

impl Strategy for Polyhedra {
    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        let may_gain = || search.has_open_tree || !search.lemmas.is_empty();
        !is_safe && (matches!(self, Self::Brief) || may_gain()) && has_clock_part(search)
    }

    fn run(&self, search: &mut ProofSearch) -> Safety {
        search.report("a fixpoint over polyhedra");
        let allowance = match self {
            _ if !has_constant_rates(search.system, &search.prover.atoms) => {
                brief(tuning::MIXED_DIVISOR)
            }
            Self::Again if search.has_open_tree => Allowance {
                fixed: u64::MAX,
                for_state: 0,
            },
            _ => brief(1),
        };
        let (bad, trees) = (bad_sets(search.system), |directions| {
            Portfolio::new(directions, &DELAYS, allowance)
        });
        // A backward lemma would not show the user's invariants.
        let is_safe = matches!(self, Self::Brief)
            && with_hints(search, &bad)
                .is_some_and(|both| decide(search, &both, trees(&[Forward])))
            || decide(search, &bad, trees(&[Forward, Backward]));
        if is_safe {
            Safety::Proved
        } else {
            Safety::Open
        }
    }
}

fn bad_sets(system: &LiftedModel) -> Vec<Condition> {
    system.modes.iter().map(|mode| mode.bad.clone()).collect()
}

fn brief(divisor: u64) -> Allowance {
    Allowance {
        fixed: tuning::BRIEF / divisor,
        for_state: tuning::BRIEF_FOR_STATE / divisor,
    }
}

/// The bad states and those outside the `invariant` lines, if there are such lines.
fn with_hints(search: &mut ProofSearch, bad: &[Condition]) -> Option<Vec<Condition>> {
    let modes = &search.model.modes;
    modes.iter().find(|mode| mode.invariant != Formula::True)?;
    let either = |(mode, bad): (&Mode, &Condition)| {
        let outside = search.lift(&mode.invariant)?.negated();
        Some(Condition::Any(vec![bad.clone(), outside]))
    };
    modes.iter().zip(bad).map(either).collect()
}

/// Whether it adds lemmas that exclude `bad`, which has a set for each mode. If not, it may leave a
/// counterexample, or a lemma by which some modes are never entered.
fn decide(search: &mut ProofSearch, bad: &[Condition], mut portfolio: Portfolio) -> bool {
    let (system, model, clock) = (search.system, search.model, &search.prover.clock);
    let is_linear = has_constant_rates(system, &search.prover.atoms);
    let mut automaton = LinearAutomaton::new(system, &mut search.prover.atoms, &search.proved, bad);
    // A jump that assigns a power becomes several, whose positions are not the model's.
    let confirm = (search.confirm).filter(|_| model.jumps.len() == system.jumps.len());
    let (mut paths, mut is_safe) = (0, false);
    search.has_open_tree = false;
    let lemmas = loop {
        match portfolio.next(&mut automaton, clock) {
            Event::Closed(tree) => {
                is_safe = !tree.has_reached;
                break lemma::lemmas(&mut automaton, tree).ok();
            }
            Event::Reached(path) => {
                // Where rates vary, a path is seldom a run.
                let budget = if is_linear {
                    u64::MAX
                } else {
                    portfolio.allowed()
                };
                if let Some(confirm) = confirm.filter(|_| paths < tuning::PATHS)
                    && let Some(run) = path::run_along(&mut automaton, model, &path)
                    && let Some(run) = confirm(&run, &clock.within(budget))
                {
                    search.counterexample = Some(run);
                    break None;
                }
                paths += 1;
            }
            Event::GivenUp => break None,
            Event::OutOfWork => {
                search.has_open_tree =
                    is_linear && portfolio.main().is_none_or(|it| !it.has_reached);
                break None;
            }
        }
    };
    let is_useful = |lemmas: &Vec<Vec<Claim>>| is_safe || lemmas.iter().any(|it| rules_out(it));
    let Some(lemmas) = lemmas.filter(is_useful) else {
        return false;
    };
    let space = &mut { automaton.space };
    let refute = &mut |prover: &mut Prover, cell: &[_]| lemma::refute(prover, space, cell);
    let mut lemmas = lemmas.into_iter();
    lemmas.all(|claims| search.add_lemma_by(claims, METHOD, refute).is_ok())
        && is_safe
        && bad.iter().enumerate().all(|(mode, bad)| {
            let set = Condition::all([search.known(mode), bad.clone()]);
            landing::prove(&mut search.prover, &set, refute)
        })
}

/// Whether a lemma shows that some mode is never entered, for reasons that lie in other modes.
fn rules_out(claims: &[Claim]) -> bool {
    let is_false = |claim: &Claim| claim.polynomial.degree() == 0;
    claims.iter().any(is_false) && !claims.iter().all(is_false)
}

/// Whether a flow changes what a rate reads.
fn varies(atoms: &Atoms, flow: &[Polynomial], rate: &Polynomial) -> bool {
    let moves = |it: &usize| flow.get(*it).is_some_and(|rate| !rate.is_zero());
    rate.degree() > 0 && atoms.within(rate).iter().any(moves)
}

/// Whether each rate of each mode is the same all along a flow, but for inputs.
fn has_constant_rates(system: &LiftedModel, atoms: &Atoms) -> bool {
    let mut flows = system.modes.iter().map(|mode| &mode.flow);
    flows.all(|flow| !flow.iter().any(|rate| varies(atoms, flow, rate)))
}

/// Whether the model jumps, and some variable that changes has a constant rate in every mode.
fn has_clock_part(search: &ProofSearch) -> bool {
    let (system, prover) = (search.system, &search.prover);
    let is_clock = |variable: usize| {
        let mut flows = system.modes.iter().map(|mode| &mode.flow);
        !prover.constant[variable] && flows.all(|it| !varies(&prover.atoms, it, &it[variable]))
    };
    !system.jumps.is_empty() && (0..prover.constant.len()).any(is_clock)
}

/// Modes of a model of constant rates that exact paths lead into. It may leave some out.
pub(crate) fn entered_modes(model: &Model, clock: &Deadline) -> Option<Vec<usize>> {
    let lowered = Lowered::for_proof(model, clock).ok()?;
    let (system, mut atoms) = LiftedModel::until(model, &lowered, clock).ok()?;
    has_constant_rates(&system, &atoms).then_some(())?;
    let (proved, mut portfolio) = (
        Proved::default(),
        Portfolio::new(&[Forward], &[None], brief(1)),
    );
    let nowhere = vec![Condition::Any(Vec::new()); system.modes.len()];
    let mut automaton = LinearAutomaton::new(&system, &mut atoms, &proved, &nowhere);
    portfolio.next(&mut automaton, clock);
    let tree = portfolio.main()?;
    let entered = automaton.locations().filter(|&it| tree.enters(it));
    let modes = entered.map(|location| lowered.modes[location].mode);
    automaton.is_exact().then(|| modes.collect())
}

#[cfg(test)]
mod tests;
