//! Barriers for sampled feedback: a quadratic form in the state and the held values, whose
//! coefficients are polynomials in the clock. It may grow between ticks in ways that a tick undoes.
//!
//! These are the clock-dependent Lyapunov functions of Briat (*Convex conditions for robust stability
//! analysis and stabilization of linear aperiodic impulsive and sampled-data systems under dwell-time
//! constraints*, 2013), with affine terms. Only the terms that enter nonlinearly get auxiliary bounds.

use std::collections::BTreeSet;
use std::sync::Arc;

use ehs_check::{Atom, Condition, Direction, Literal, Operation, Proved};
use ehs_core::{CompactSort, Monomial, Polynomial, Rational, Term, rational};

use super::bounds::AuxiliaryBounds;
use super::plan::{BarrierJob, Cofactor};
use super::problem::{BarrierProblem, ClockedForm, Requirement};
use super::sampled_loop::{SampledLoop, clock_range, is_clock, sampled_range};
use super::spaces::TemplateSpace;
use super::synthesis::BarrierTemplate;
use crate::algebra::{self, decimal, monomial_count};
use crate::invariants::dependence::influences;
use crate::invariants::features::expand;
use crate::invariants::ranges::lower_ends;
use crate::invariants::search::{ProofSearch, SafetyGoal};
use crate::invariants::strategy::{Safety, Strategy};
use crate::numeric::Samples;
use crate::prover::{AffineScale, literals};
use crate::tuning::{self, FIT_PARTS, QUICK};

/// Which of the jobs to try.
pub(in crate::invariants::strategies) enum ClockedBarriers {
    Cheap,
    All,
}

#[derive(Clone, Copy, PartialEq)]
struct ClockedJob {
    /// In the state, and in the clocks.
    degrees: (u32, u32),
    /// `-λ`, relative to the loop's decay.
    decay: f64,
    /// A position in [`tuning::CLOCKED_REACHES`].
    reach: usize,
    cost: f64,
}

impl Strategy for ClockedBarriers {
    /// Its lemmas would make every later program large, so they stay only if they prove safety.
    fn run(&self, search: &mut ProofSearch) -> Safety {
        let most = match self {
            Self::Cheap => tuning::CLOCKED_COSTS[1],
            Self::All => f64::INFINITY,
        };
        let Some(loops) = loops(search).filter(|it| !it.is_empty()) else {
            return Safety::Open;
        };
        search.report("barriers that depend on the clock");
        search.on_copy(|trial| loops.iter().all(|it| it.exclude_goals(trial, most)))
    }

    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        let options = search.options;
        !is_safe
            && search.direction == Direction::Forward
            && (options.template.is_none() && options.degree.is_none() && options.lambda.is_none())
            && (0..search.model.variables.len()).any(|it| is_clock(search, it))
    }
}

/// A loop, and the open goals that it alone bears on.
struct LoopGoals {
    feedback: SampledLoop,
    scope: BTreeSet<usize>,
    goals: Vec<SafetyGoal>,
    /// What was proved before this strategy began.
    earlier: Proved,
}

/// `None` unless each open goal has a loop.
fn loops(search: &mut ProofSearch) -> Option<Vec<LoopGoals>> {
    let mut all = Vec::<LoopGoals>::new();
    for goal in search.goals.clone() {
        let states = Condition::all([search.known(goal.mode), Condition::all(goal.bad.clone())]);
        let prover = &mut search.prover;
        if !prover.seems_nonempty(&states) && prover.proves_empty(&states, QUICK) {
            continue;
        }
        let read = goal.bad.iter().map(|it| &it.polynomial);
        let scope = influences(search, read.flat_map(|it| search.prover.coordinates(it)));
        match all.iter_mut().find(|it| it.scope == scope) {
            Some(known) => known.goals.push(goal),
            None => all.push(LoopGoals {
                feedback: SampledLoop::new(search, &scope)?,
                scope,
                goals: vec![goal],
                earlier: search.proved.clone(),
            }),
        }
    }
    Some(all)
}

impl LoopGoals {
    /// Seeks one barrier for all the goals, and then one for each, by jobs up to a cost.
    fn exclude_goals(&self, search: &mut ProofSearch, most: f64) -> bool {
        let mut jobs = self.jobs(search);
        jobs.retain(|job| job.cost <= most);
        let first = jobs.partition_point(|job| job.cost <= tuning::CLOCKED_COSTS[0]);
        if self.goals.len() > 1 && self.run(search, &self.goals, &jobs[..first]).is_some() {
            return true;
        }
        self.goals.chunks(1).all(|goal| {
            let winner = self.run(search, goal, &jobs);
            // What served for one goal is the best guess for the next.
            winner.map(|it| jobs[..=it].rotate_right(1)).is_some()
        })
    }

    fn features(&self) -> Vec<usize> {
        [&self.feedback.states[..], &self.feedback.offsets].concat()
    }

    /// Cheapest first.
    fn jobs(&self, search: &ProofSearch) -> Vec<ClockedJob> {
        let is_linear = self.feedback.nonlinear_terms(search).is_empty();
        let all_reaches = &tuning::CLOCKED_REACHES[..];
        let reaches = if is_linear {
            &all_reaches[..1]
        } else {
            all_reaches
        };
        let mut all = Vec::new();
        for (degrees, of_degrees) in tuning::CLOCKED_DEGREES {
            let coefficients = monomial_count(self.features().len(), degrees.0)
                * monomial_count(self.feedback.clocks.len(), degrees.1);
            if coefficients > tuning::CLOCKED_COEFFICIENTS {
                continue;
            }
            for (decay, of_decay) in tuning::CLOCKED_DECAYS {
                for (reach, (_, of_reach)) in reaches.iter().enumerate() {
                    all.push(ClockedJob {
                        degrees,
                        decay,
                        reach,
                        cost: of_degrees * of_decay * of_reach,
                    });
                }
            }
        }
        all.compact_sort_by(|a, b| a.cost.total_cmp(&b.cost));
        all
    }

    /// The position of the first job that adds a barrier against the goals.
    fn run(
        &self,
        search: &mut ProofSearch,
        goals: &[SafetyGoal],
        jobs: &[ClockedJob],
    ) -> Option<usize> {
        let mut problems = vec![None; tuning::CLOCKED_REACHES.len()];
        search.limit(jobs).position(|job| {
            let reach = tuning::CLOCKED_REACHES[job.reach].0;
            let problem = problems[job.reach].get_or_insert_with(|| {
                // Barriers for other goals would only make the identities larger.
                let all = std::mem::replace(&mut search.proved, self.earlier.clone());
                let problem = self.problem(search, goals, reach);
                search.proved = all;
                problem.map(Arc::new)
            });
            let solve = |problem| self.solve(search, problem, job);
            problem.clone().and_then(solve).is_some()
        })
    }

    fn problem(
        &self,
        search: &mut ProofSearch,
        goals: &[SafetyGoal],
        reach: [f64; 2],
    ) -> Option<BarrierProblem> {
        let (mut problem, mut scales) = (BarrierProblem::default(), Vec::new());
        for atom in [&self.features()[..], &self.feedback.clocks].concat() {
            let x = Polynomial::variable(atom);
            let scale = AffineScale::over(match self.feedback.clocks.contains(&atom) {
                true => clock_range(search, atom)?,
                false => sampled_range(search, &x)?,
            });
            problem.features.push(scale.of(&x));
            scales.push((atom, scale));
        }
        let clocks = [&self.feedback.clocks[..], &self.feedback.periods].concat();
        let space = TemplateSpace {
            scope: self.scope.iter().chain(&clocks).copied().collect(),
            features: Vec::new(),
            functions: Vec::new(),
            penalty: 1.0,
        };
        problem.form = Some(ClockedForm { clocks, scales });
        for term in self.feedback.nonlinear_terms(search) {
            for side in sides(search, &term, reach) {
                let is_new = |mode: &usize| {
                    let known = search.known_literals(search.system.modes[*mode].group);
                    let [low, _] = literals::stated_bounds(&known, &side.polynomial);
                    low.is_none_or(|low| low < Rational::ZERO)
                };
                let modes = (0..search.system.modes.len()).filter(is_new);
                problem.bounds.extend(modes.map(|it| (it, side.clone())));
            }
        }
        problem.add_cells(search, goals, &space)?;
        for (requirement, cell) in &mut problem.cells {
            if let Requirement::Flow(mode) = requirement {
                enclose_roots(search, *mode, cell);
            }
        }
        Some(problem)
    }

    fn solve(
        &self,
        search: &mut ProofSearch,
        problem: Arc<BarrierProblem>,
        job: &ClockedJob,
    ) -> Option<()> {
        let (degree, in_clocks) = job.degrees;
        let positions = Vec::from_iter(0..problem.features.len());
        let (states, clocks) = positions.split_at(self.features().len());
        let mut monomials = Vec::new();
        for power in Monomial::all_up_to(clocks, in_clocks) {
            let form = Monomial::all_up_to(states, degree);
            monomials.extend(form.iter().map(|it| it.times(&power)));
        }
        let rate = job.decay * self.feedback.decay * f64::from(degree / 2);
        let lambda = Polynomial::constant(-decimal::nearest(rate, decimal::order(rate) - 1));
        let cofactor = |mode| match search.between_ticks.contains(&mode) {
            true => Polynomial::zero(),
            false => lambda.clone(),
        };
        let template = BarrierTemplate {
            job: &BarrierJob {
                space: 0,
                bounds: AuxiliaryBounds::None,
                degree,
                function_degree: 1,
                cofactor: Cofactor::Exactly(lambda.clone()),
                monotone: vec![true; search.system.jumps.len()].into(),
                extra_degree: 0,
                as_disturbances: true,
                cost: job.cost,
            },
            groups: search.groups.clone(),
            basis: expand(&monomials, &problem.features),
            cofactors: (0..search.system.modes.len()).map(cofactor).collect(),
            method: format!("barrier of degree {degree} that depends on the clock"),
            problem,
        };
        let step = format!("{} to degree {in_clocks}, λ = {rate:.2e}", template.method);
        search.options.report(&step);
        template.solve(search)
    }
}

/// Adds two parallel lines around each root in the flow, if the cell bounds its argument. The root's
/// own equation would need an identity of twice the degree.
fn enclose_roots(search: &mut ProofSearch, mode: usize, cell: &mut Vec<Literal>) {
    for atom in algebra::variables(&search.system.modes[mode].flow) {
        let Atom::Apply(root @ Operation::Root(_), argument) = &search.prover.atoms[atom] else {
            continue;
        };
        let [Some(low), Some(high)] = literals::stated_range(cell, argument) else {
            continue;
        };
        let term = root.of(&Term::state(0));
        let value = |at: f64| term.evaluate(|_| at);
        let slope = (value(high) - value(low)) / (high - low);
        if !slope.is_normal() {
            continue;
        }
        let slope = decimal::nearest(slope, decimal::order(slope) - 3);
        let gaps = (0..=FIT_PARTS).map(|part| {
            let at = low + (high - low) * f64::from(part) / f64::from(FIT_PARTS);
            value(at) - rational::to_f64(&slope) * at
        });
        let [least, most] = gaps.fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], it| {
            [a.min(it), b.max(it)]
        });
        let gap = Polynomial::variable(atom) - argument.scaled(&slope);
        let margin = tuning::remainder_margin(most, most - least, false);
        for (side, end) in lower_ends(&gap, [least, most]) {
            let line = literals::at_least(&side, &decimal::below(end, margin));
            if search.prover.facts().entails(cell, &line) {
                cell.push(line);
            }
        }
    }
}

/// Bounds on a term, at multiples of its greatest sampled distance from its median, which is near
/// its value at the equilibrium.
fn sides(search: &ProofSearch, term: &Polynomial, reach: [f64; 2]) -> Vec<Literal> {
    let points = search.samples.reached.iter().flatten();
    let mut values = Samples::values(&search.prover.atoms, points, term);
    values.compact_sort_by(f64::total_cmp);
    let [low, .., high] = values[..] else {
        return Vec::new();
    };
    let median = values[values.len() / 2];
    let distance = (median - low).max(high - median);
    let side = |(term, median, own): (Polynomial, f64, f64)| {
        let gap = (reach[0] * own).max(reach[1] * distance);
        let bound = || decimal::nearest(median - gap, decimal::order(gap) - 1);
        gap.is_normal().then(|| literals::at_least(&term, &bound()))
    };
    let both = [
        (term.clone(), median, median - low),
        (-term, -median, high - median),
    ];
    both.into_iter().filter_map(side).collect()
}
