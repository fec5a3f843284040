//! The planned jobs, taken in order until one finds a barrier.
//!
//! One copy of the search states each job's program, so that what it proves of the cells serves all
//! later jobs. The program is then solved on a copy of that, beside others.

use std::ops::Range;
use std::sync::Arc;

use ehs_core::print::Dialect;
use ehs_core::{Deadline, Polynomial, Rational};
use rustc_hash::FxHashMap;

use super::alternation::alternate;
use super::plan::{BarrierJob, Cofactor, identity_degree, plan};
use super::problem::BarrierProblem;
use super::queue::run_in_order;
use super::sampled::{SampledRequirement, rules_out, sample};
use super::spaces::{TemplateSpace, template_spaces};
use super::synthesis::{BarrierTemplate, CellConstraint};
use crate::algebra::{decimal, unit_sized};
use crate::invariants::features::{expand, monomials};
use crate::invariants::search::{ProofSearch, SafetyGoal};
use crate::sos::SosProgram;
use crate::tuning::{self, THREADS};

/// A degree, a degree in functions, and perhaps a cofactor with the monotone jumps.
type SampledTest = (u32, u32, Option<(Polynomial, Arc<[bool]>)>);

/// What the jobs with the same space and auxiliary bounds share.
struct SharedProblem {
    problem: Arc<BarrierProblem>,
    points: Vec<SampledRequirement>,
    ruled_out: FxHashMap<SampledTest, bool>,
}

/// What is left of a job once it is stated.
enum Remainder {
    Solve((SosProgram, Vec<CellConstraint>)),
    /// With the basis of the cofactors.
    Alternate(Vec<Polynomial>),
}

/// Adds a lemma that excludes the goal's states, if a job of these costs finds one within the budget.
/// The job that did so for the `last` goal comes first, as goals are often mirror images.
pub(super) fn run_jobs<'a>(
    search: &mut ProofSearch<'a>,
    goal: &SafetyGoal,
    costs: &Range<f64>,
    last: &mut Option<BarrierJob>,
) -> bool {
    if search.is_over() {
        return false;
    }
    let spaces = template_spaces(search, goal);
    let mut jobs = plan(search, &spaces);
    jobs.retain(|job| costs.contains(&job.cost));
    let is_like_last = |job: &BarrierJob| last.as_ref().is_some_and(|it| it.has_choices_of(job));
    if let Some(position) = jobs.iter().position(is_like_last) {
        jobs[..=position].rotate_right(1);
    }
    let (mut common, mut problems) = (search.clone(), FxHashMap::default());
    let state = |position: usize, deadline: &Deadline| {
        common.prover.clock = deadline.clone();
        let (job, space) = (&jobs[position], &spaces[jobs[position].space]);
        let shared = problems.entry((job.space, job.bounds)).or_insert_with(|| {
            let problem = BarrierProblem::new(&mut common, goal, space, job.bounds)?;
            Some(SharedProblem {
                points: sample(&mut common, &problem),
                problem: Arc::new(problem),
                ruled_out: FxHashMap::default(),
            })
        });
        let stated = shared.as_mut()?.state(&mut common, space, job)?;
        common.prover.charge_copy();
        Some((common.clone(), stated))
    };
    let solve = |(mut own, (template, rest)): (ProofSearch<'a>, (BarrierTemplate, Remainder))| {
        match rest {
            Remainder::Solve(program) => template.solve_program(&mut own, program)?,
            Remainder::Alternate(basis) => alternate(&mut own, template, &basis)?,
        }
        Some(own)
    };
    let cores = || std::thread::available_parallelism().map_or(1, |it| it.get().min(THREADS));
    let threads = search.options.threads.unwrap_or_else(cores);
    let end = run_in_order((jobs.len(), threads), &search.prover.clock, state, solve);
    search.was_cut |= end.was_cut;
    if let Some(mut winner) = end.winner {
        (winner.prover.clock, winner.was_cut) = (search.prover.clock.clone(), search.was_cut);
        *search = winner;
        *last = Some(jobs[end.ended - 1].clone());
        return true;
    }
    let ended = &jobs[..end.ended];
    // A job that used up its share may succeed with a later, larger one.
    let last = ended.last().filter(|_| !end.was_cut && ended.len() > 1);
    search.failed_cost = last.map_or(0.0, |job| job.cost);
    if let Some(degree) = ended.iter().map(|job| job.degree).max() {
        let step = format!("barrier functions up to degree {degree}");
        search.tried.retain(|step| !step.starts_with("barrier"));
        search.tried.push(step);
    }
    false
}

impl SharedProblem {
    /// `None` if the job is ruled out, or too large.
    fn state<'j>(
        &mut self,
        search: &mut ProofSearch,
        space: &TemplateSpace,
        job: &'j BarrierJob,
    ) -> Option<(BarrierTemplate<'j>, Remainder)> {
        let cofactor = match job.cofactor {
            Cofactor::Relative(0.0) | Cofactor::Alternating(0.0) => Polynomial::zero(),
            Cofactor::Relative(ratio) | Cofactor::Alternating(ratio) => {
                let size = decimal::round_scale(ratio.abs() * self.problem.rate);
                Polynomial::constant(size * Rational::from(ratio.signum() as i32))
            }
            Cofactor::Exactly(ref cofactor) => cofactor.clone(),
            Cofactor::OfSpace(position) => search.darboux_spaces[position].cofactor.clone(),
        };
        let (basis, method) = if let Cofactor::OfSpace(position) = job.cofactor {
            let darboux = &search.darboux_spaces[position];
            let basis = darboux.basis.iter().map(|p| unit_sized(p).1);
            (basis.collect(), darboux.method.to_owned())
        } else {
            self.basis(search, space, job, &cofactor)?
        };
        let lambda = search.prover.atoms.to_term(&-&cofactor);
        let mut template = BarrierTemplate {
            problem: self.problem.clone(),
            job,
            groups: search.groups.clone(),
            basis,
            cofactors: vec![cofactor; search.system.modes.len()],
            method,
        };
        if !matches!(job.cofactor, Cofactor::Alternating(_)) {
            let step = format!("{}, λ = {}", template.method, search.model.term(&lambda));
            search.options.report(&step);
            let program = template.program(search, false)?;
            return Some((template, Remainder::Solve(program)));
        }
        template.method += ", polynomial λ";
        search.options.report(&template.method);
        let spare = Some(identity_degree(search, space, job) - job.degree).filter(|&it| it > 0)?;
        let degree = spare.min(tuning::ALTERNATION_COFACTOR_DEGREE);
        let features = &self.problem.features[..space.features.len()];
        let monomials = monomials(&search.prover.atoms, features, degree, (0, 0));
        Some((template, Remainder::Alternate(expand(&monomials, features))))
    }

    /// The job's basis and the name of its method, unless the sample points rule it out.
    fn basis(
        &mut self,
        search: &ProofSearch,
        space: &TemplateSpace,
        job: &BarrierJob,
        cofactor: &Polynomial,
    ) -> Option<(Vec<Polynomial>, String)> {
        let features = [&space.features[..], &space.functions].concat();
        let functions = (space.functions.len(), job.function_degree);
        let monomials = monomials(&search.prover.atoms, &features, job.degree, functions);
        let has_function = |p: &Polynomial| search.prover.has_function(p);
        let mut rates = search.system.modes.iter().flat_map(|mode| &mode.flow);
        let is_costly = monomials.len() > tuning::LP_LEAST_COEFFICIENTS || rates.any(has_function);
        let mut tests = vec![None];
        if is_costly && !matches!(job.cofactor, Cofactor::Alternating(_)) {
            tests.push(Some((cofactor.clone(), job.monotone.clone())));
        }
        for dynamics in tests {
            let key = (job.degree, job.function_degree, dynamics);
            let is_ruled_out = self.ruled_out.entry(key).or_insert_with_key(|key| {
                let dynamics = key.2.as_ref().map(|it| (&it.0, &it.1[..]));
                rules_out(search, &self.points, &monomials, dynamics)
            });
            if *is_ruled_out {
                return None;
            }
        }
        let kind = match features.iter().any(has_function) {
            true => "elementary barrier",
            false => "barrier",
        };
        let place = if job.bounds.is_box() { " in a box" } else { "" };
        let method = format!("{kind} of degree {}{place}", job.degree);
        Some((expand(&monomials, &self.problem.features), method))
    }
}
