//! What the strategies share: the model, its sampled runs, the prover, and all that is found so far.

use std::sync::Arc;

use ehs_check::{
    Atoms, Claim, Condition, Direction, LiftedJump, LiftedModel, Literal, Obligation,
    ObligationKind, Proved,
};
use ehs_core::{CompactSort, Deadline, Formula, Model, Polynomial};
use ehs_sim::Execution;

use super::landing;
use super::strategy::Safety;
use crate::numeric::LazySamples;
use crate::options::Options;
use crate::prover::{Prover, literals};
use crate::tuning::{self, FIRM, QUICK, SosEffort};

/// Claims that were proved together.
#[derive(Clone)]
pub(super) struct Lemma {
    pub(super) claims: Vec<Claim>,
    /// How they were found.
    pub(super) method: String,
}

/// What some lemmas say.
pub(super) fn proved_by<'a>(lemmas: impl IntoIterator<Item = &'a Lemma>) -> Proved {
    let mut proved = Proved::default();
    for lemma in lemmas {
        proved.add(&lemma.claims);
    }
    proved
}

impl Lemma {
    pub(super) fn is_forward(&self) -> bool {
        self.claims
            .iter()
            .all(|it| it.direction == Direction::Forward)
    }
}

/// One cell of the states that the lemmas are to exclude.
#[derive(Clone, PartialEq)]
pub(super) struct SafetyGoal {
    pub(super) mode: usize,
    pub(super) bad: Vec<Literal>,
}

/// An inequality, and the modes in which it is neither proved nor known to be false.
#[derive(Clone)]
pub(super) struct CandidateInvariant {
    pub(super) literal: Literal,
    pub(super) modes: Vec<usize>,
    pub(super) method: &'static str,
    /// How many lemmas there were when it last failed alone. Only a new one can change that.
    pub(super) failed_with: Option<usize>,
}

/// A space of polynomials `p` with `L p = cofactor · p`, where `L` is the Lie derivative along the
/// flow or its undamped part. Any of them may be a barrier.
#[derive(Clone, PartialEq)]
pub(super) struct DarbouxSpace {
    pub(super) basis: Vec<Polynomial>,
    pub(super) cofactor: Polynomial,
    pub(super) method: &'static str,
}

/// Validates a run of the core model before a deadline, and gives it as one of the user's.
pub(crate) type Confirm<'a> = &'a (dyn Fn(&Execution, &Deadline) -> Option<Execution> + Sync);

#[derive(Clone)]
pub(crate) struct ProofSearch<'a> {
    pub(super) model: &'a Model,
    pub(super) system: &'a LiftedModel,
    /// For each mode, the number of its group, from 0. A lemma claims the same throughout a group.
    pub(super) groups: Vec<usize>,
    /// The modes that a run is in between two ticks of one instant.
    pub(crate) between_ticks: Vec<usize>,
    pub(super) options: &'a Options,
    pub(super) samples: Arc<LazySamples<'a>>,
    pub(super) prover: Prover<'a>,
    pub(super) goals: Vec<SafetyGoal>,
    pub(super) lemmas: Vec<Lemma>,
    /// What all the lemmas say.
    pub(super) proved: Proved,
    pub(super) candidates: Vec<CandidateInvariant>,
    /// Whether the first round of numerical candidates was cut short.
    pub(super) has_postponed: bool,
    /// Every inequality that has been a candidate, up to a positive factor.
    pub(super) proposed: Vec<Literal>,
    /// That in which candidates are proved.
    pub(super) direction: Direction,
    pub(super) darboux_spaces: Vec<DarbouxSpace>,
    /// Claims' polynomials, each with a mode and a cofactor there that division would not find.
    pub(super) cofactors: Vec<(usize, Polynomial, Polynomial)>,
    /// Whether first integrals may hold reciprocals and their logarithms.
    pub(super) uses_potentials: bool,
    /// The barrier jobs below this cost have failed, and nothing has changed since.
    pub(super) failed_cost: f64,
    /// Whether the search over polyhedra ran out of work.
    pub(super) has_open_tree: bool,
    /// Present if counterexamples are sought.
    pub(crate) confirm: Option<Confirm<'a>>,
    /// A validated run to a bad state, which ends the search.
    pub(crate) counterexample: Option<Execution>,
    /// Whether some step used up its share, so that a larger budget might find more.
    pub(crate) was_cut: bool,
    /// What has been tried, for the report of an unknown verdict.
    pub(crate) tried: Vec<String>,
}

/// The magnitude that two thirds of the values stay within, which a few outliers do not move.
pub(super) fn typical_size(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes = Vec::from_iter(values.map(f64::abs));
    sizes.compact_sort_by(f64::total_cmp);
    sizes.get(sizes.len() * 2 / 3).copied()
}

impl<'a> ProofSearch<'a> {
    pub(crate) fn new(
        model: &'a Model,
        (system, atoms): (&'a LiftedModel, Atoms),
        options: &'a Options,
        clock: Deadline,
    ) -> Self {
        let samples = LazySamples::new(system, &atoms, &clock.part(tuning::SAMPLING_SHARE));
        let (mut prover, mut goals) = (Prover::new(atoms, options, clock), Vec::new());
        let mut starts = Vec::from_iter(samples.first_states.iter().flatten());
        starts.dedup();
        for i in 0..model.variables.len() {
            let keeps = |jump: &LiftedJump| jump.after[i] == Polynomial::variable(i);
            let is_kept = system.jumps.iter().all(keeps);
            let rests = system.modes.iter().all(|mode| mode.flow[i].is_zero());
            prover
                .constant
                .push(is_kept && rests && !system.unsteady.contains(&i));
            let size = typical_size(starts.iter().map(|start| start[i]));
            prover.typical.push(size.map_or(1.0, |size| size.max(1.0)));
        }
        for (mode, lifted) in system.modes.iter().enumerate() {
            // With too many cells to list, the goal is to show that the mode is never reached.
            let cells = lifted.bad.cells().unwrap_or_else(|_| vec![Vec::new()]);
            goals.extend(cells.into_iter().map(|bad| SafetyGoal { mode, bad }));
        }
        let firsts =
            Vec::from_iter((0..system.modes.len()).filter(|it| system.modes[*it].group == *it));
        let number =
            |mode: &ehs_check::LiftedMode| firsts.partition_point(|first| *first < mode.group);
        Self {
            model,
            system,
            between_ticks: Vec::new(),
            groups: system.modes.iter().map(number).collect(),
            options,
            samples: Arc::new(samples),
            prover,
            goals,
            lemmas: Vec::new(),
            proved: Proved::default(),
            candidates: Vec::new(),
            has_postponed: false,
            proposed: Vec::new(),
            direction: Direction::Forward,
            darboux_spaces: Vec::new(),
            cofactors: Vec::new(),
            uses_potentials: false,
            failed_cost: 0.0,
            has_open_tree: false,
            confirm: None,
            counterexample: None,
            was_cut: false,
            tried: Vec::new(),
        }
    }

    /// Runs a step with a share of the work that is left.
    pub(super) fn within<T>(&mut self, share: f64, step: impl FnOnce(&mut Self) -> T) -> T {
        let part = self.prover.clock.part(share);
        let whole = std::mem::replace(&mut self.prover.clock, part);
        let result = step(self);
        self.was_cut |= self.prover.clock.left() == 0;
        self.prover.clock = whole;
        result
    }

    /// The share of the work that is left which comes to `work`, or all of it.
    pub(super) fn share_of(&self, work: u64) -> f64 {
        (work as f64 / self.prover.clock.left() as f64).min(1.0)
    }

    /// Runs a step on a copy of the search, which takes its place only if the step proves safety.
    pub(super) fn on_copy(&mut self, proves: impl FnOnce(&mut Self) -> bool) -> Safety {
        let mut trial = self.clone();
        trial.prover.charge_copy();
        if !proves(&mut trial) {
            return Safety::Open;
        }
        *self = trial;
        Safety::Proved
    }

    /// Whether the present step must end.
    pub(super) fn is_over(&self) -> bool {
        self.prover.clock.is_over()
    }

    /// The items that are reached before then.
    pub(super) fn limit<I: IntoIterator>(
        &self,
        items: I,
    ) -> impl Iterator<Item = I::Item> + use<I> {
        self.prover.clock.limit(items)
    }

    pub(super) fn report(&mut self, step: &str) {
        self.options.report(step);
        if self.tried.iter().all(|earlier| earlier != step) {
            self.tried.push(step.to_owned());
        }
    }

    /// The positions of the claim at `index` and of its copies in the other modes of its group.
    pub(super) fn copies(&self, lemma: &[Claim], index: usize) -> Vec<usize> {
        let claim = &lemma[index];
        let copy = |mode| match mode == claim.mode {
            true => Some(index),
            false => lemma
                .iter()
                .position(|it| it.mode == mode && it.is_like(claim)),
        };
        let mut copies = Vec::from_iter(self.system.group(claim.mode).filter_map(copy));
        copies.compact_sort();
        copies
    }

    /// Whether no claim can tell the states before and after a jump apart.
    pub(super) fn is_unnoticed(&self, jump: &LiftedJump) -> bool {
        let is_kept = |(i, after): (usize, &Polynomial)| {
            *after == Polynomial::variable(i) || self.system.unsteady.contains(&i)
        };
        let is_added = jump.from != jump.to || !self.system.unsteady.is_empty();
        is_added
            && self.groups[jump.from] == self.groups[jump.to]
            && jump.after.iter().enumerate().all(is_kept)
    }

    pub(super) fn group_count(&self) -> usize {
        self.groups.iter().max().map_or(0, |last| last + 1)
    }

    /// The domain of a mode, and the lemmas.
    pub(super) fn known(&self, mode: usize) -> Condition {
        self.system.known(&self.proved, mode)
    }

    /// The literals that hold throughout a mode, in every cell of what is known.
    pub(super) fn known_literals(&self, mode: usize) -> Vec<Literal> {
        let cells = literals::cells(&self.known(mode));
        let mut common = cells.first().cloned().unwrap_or_default();
        common.retain(|literal| cells[1..].iter().all(|cell| cell.contains(literal)));
        literals::merged(&common).unwrap_or_default()
    }

    pub(super) fn initial_cells(&self) -> Vec<Vec<Literal>> {
        let modes = self.system.modes.iter();
        let starts = modes.map(|mode| Condition::all([mode.domain.clone(), mode.init.clone()]));
        let cells = starts.flat_map(|start| literals::cells(&start));
        cells.filter_map(|cell| literals::merged(&cell)).collect()
    }

    /// Those of the coordinates that can change, as polynomials.
    pub(super) fn varying(&self, coordinates: impl IntoIterator<Item = usize>) -> Vec<Polynomial> {
        let all = coordinates.into_iter().map(Polynomial::variable);
        all.filter(|x| self.prover.varies(x)).collect()
    }

    /// The rates of the coordinates, mode by mode.
    pub(super) fn rates(&self, coordinates: &[usize]) -> Vec<&'a Polynomial> {
        let modes = self.system.modes.iter();
        let rates = modes.flat_map(|mode| coordinates.iter().filter_map(|&i| mode.flow.get(i)));
        rates.collect()
    }

    /// The Lie derivative along the flow of a mode, unless it is too large.
    pub(super) fn derivative(&mut self, p: &Polynomial, mode: usize) -> Option<Polynomial> {
        let flow = &self.system.modes[mode].flow;
        self.prover.atoms.derivative(p, flow).ok()
    }

    /// The value after a jump, unless it is too large.
    pub(super) fn after(&mut self, p: &Polynomial, jump: &LiftedJump) -> Option<Polynomial> {
        self.prover.atoms.substitute(p, &jump.after).ok()
    }

    pub(super) fn lift(&mut self, formula: &Formula) -> Option<Condition> {
        let atoms = &mut self.prover.atoms;
        self.system.lift_formula(atoms, formula).ok()
    }

    /// Whether a polynomial seems to have a derivative wherever a run can be.
    pub(super) fn is_smooth(&mut self, polynomial: &Polynomial) -> bool {
        let Ok(needed) = self.prover.atoms.smooth(polynomial) else {
            return false;
        };
        let singular = Condition::all(needed).negated();
        (0..self.system.modes.len()).all(|mode| {
            let states = Condition::all([self.known(mode), singular.clone()]);
            !self.prover.seems_nonempty(&states)
        })
    }

    /// The first goal that the lemmas are not shown to exclude.
    pub(super) fn open_goal(&mut self, effort: SosEffort) -> Option<SafetyGoal> {
        self.goals.clone().into_iter().find(|goal| {
            let states = Condition::all([self.known(goal.mode), Condition::all(goal.bad.clone())]);
            let prove = |search: &mut Self| search.prover.proves_empty(&states, effort);
            self.prover.seems_nonempty(&states) || !self.within(tuning::GOAL_SHARE, prove)
        })
    }

    pub(super) fn is_safe(&mut self) -> bool {
        self.open_goal(QUICK).is_none()
    }

    /// Whether the lemmas are shown to imply a formula in every reachable state of a mode.
    pub(crate) fn implies(&mut self, mode: usize, formula: &Formula) -> bool {
        self.lift(formula)
            .is_some_and(|holds| self.excludes(mode, &holds.negated()))
    }

    /// Whether the lemmas are shown to exclude a set. A backward lemma counts only if it would hold
    /// with these states among the bad ones.
    pub(super) fn excludes(&mut self, mode: usize, set: &Condition) -> bool {
        let (mut proved, mut outside) = (Proved::default(), Vec::new());
        let known =
            |proved: &Proved| Condition::all([self.system.known(proved, mode), set.clone()]);
        for lemma in &self.lemmas {
            if !lemma.is_forward() {
                let holds = ehs_check::Lemma::new(&lemma.claims).holding(mode);
                outside.push(Condition::all([known(&proved), holds.negated()]));
            }
            proved.add(&lemma.claims);
        }
        outside.push(known(&proved));
        self.within(tuning::GOAL_SHARE, |search| {
            outside
                .iter()
                .all(|set| landing::prove_cells(&mut search.prover, set, FIRM))
        })
    }

    /// Forgets the lemmas from this position on.
    pub(super) fn forget_lemmas(&mut self, first: usize) {
        self.lemmas.truncate(first);
        self.proved = proved_by(&self.lemmas);
    }

    /// Proves every obligation of a lemma and adds it, or says which claim failed where.
    pub(super) fn add_lemma(
        &mut self,
        claims: Vec<Claim>,
        effort: SosEffort,
        method: &str,
    ) -> Result<(), (usize, ObligationKind)> {
        let is_either_or = ehs_check::Lemma::new(&claims).is_either_or;
        self.add_lemma_if(claims, method, |prover, it| match it.kind {
            ObligationKind::Start | ObligationKind::Jump if is_either_or => {
                let refute =
                    &mut |prover: &mut Prover, cell: &[Literal]| prover.refute(cell, effort);
                landing::prove(prover, &it.counterexamples, refute)
            }
            _ => prover.proves_empty(&it.counterexamples, effort),
        })
    }

    /// As [`add_lemma`](Self::add_lemma), where `refute` says whether it has made the log refute a
    /// conjunction.
    pub(super) fn add_lemma_by(
        &mut self,
        claims: Vec<Claim>,
        method: &str,
        refute: &mut dyn FnMut(&mut Prover, &[Literal]) -> bool,
    ) -> Result<(), (usize, ObligationKind)> {
        self.add_lemma_if(claims, method, |prover, it| {
            landing::prove(prover, &it.counterexamples, refute)
        })
    }

    fn add_lemma_if(
        &mut self,
        claims: Vec<Claim>,
        method: &str,
        mut proves: impl FnMut(&mut Prover, &Obligation) -> bool,
    ) -> Result<(), (usize, ObligationKind)> {
        let lemma = ehs_check::Lemma::new(&claims);
        for index in 0..claims.len() {
            let atoms = &mut self.prover.atoms;
            let all = self.system.obligations(atoms, &self.proved, &lemma, index);
            let all = all.ok().filter(|_| !atoms.deadline().is_over());
            for it in all.ok_or((index, ObligationKind::Start))? {
                if !proves(&mut self.prover, &it) {
                    return Err((index, it.kind));
                }
            }
        }
        self.proved.add(&claims);
        let method = method.to_owned();
        self.lemmas.push(Lemma { claims, method });
        Ok(())
    }
}
