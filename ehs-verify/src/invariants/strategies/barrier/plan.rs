//! The jobs for one goal: every combination of choices, in order of running time over chance of
//! success.

use std::sync::Arc;

use ehs_check::{Atom, LiftedJump, Operation, Sign};
use ehs_core::{CompactSort, Monomial, Polynomial, Work, rational};

use super::bounds::AuxiliaryBounds;
use super::spaces::TemplateSpace;
use crate::algebra::{self, monomial_count};
use crate::invariants::search::{DarbouxSpace, ProofSearch};
use crate::prover::literals;
use crate::tuning;

/// The `λ` of `L p >= λ p`.
#[derive(Clone, PartialEq)]
pub(super) enum Cofactor {
    /// A multiple of the problem's rate.
    Relative(f64),
    Exactly(Polynomial),
    /// Polynomials, found by alternation from this multiple of the rate.
    Alternating(f64),
    /// That of the Darboux space at this position, which is then the template.
    OfSpace(usize),
}

#[derive(Clone)]
pub(super) struct BarrierJob {
    /// The position of its template space.
    pub(super) space: usize,
    pub(super) bounds: AuxiliaryBounds,
    pub(super) degree: u32,
    /// The most functions in one product.
    pub(super) function_degree: u32,
    pub(super) cofactor: Cofactor,
    /// For each jump, whether to show `p(after) >= p(before)` rather than `p(after) >= 0`.
    pub(super) monotone: Arc<[bool]>,
    /// How far identities go past the least degree that they need.
    pub(super) extra_degree: u32,
    /// Whether functions are taken as mere bounded disturbances.
    pub(super) as_disturbances: bool,
    pub(super) cost: f64,
}

impl BarrierJob {
    /// Whether both make the same choices, for spaces that may differ.
    pub(super) fn has_choices_of(&self, other: &Self) -> bool {
        let degrees = |it: &Self| (it.degree, it.function_degree, it.extra_degree);
        degrees(self) == degrees(other)
            && (self.bounds, self.as_disturbances) == (other.bounds, other.as_disturbances)
            && (&self.cofactor, &self.monotone) == (&other.cofactor, &other.monotone)
    }
}

/// The jobs for all the spaces, cheapest first.
pub(super) fn plan(search: &ProofSearch, spaces: &[TemplateSpace]) -> Vec<BarrierJob> {
    let numbered = search.limit(spaces).enumerate();
    let mut all = Vec::from_iter(numbered.flat_map(|(index, space)| jobs(search, index, space)));
    Work::Entry.charge(all.len());
    all.compact_sort_by(|a, b| a.cost.total_cmp(&b.cost));
    all
}

/// Replaces each job by one for each choice, at a cost times that choice's penalty.
fn vary<T: Clone>(jobs: &mut Vec<BarrierJob>, of: &[(T, f64)], set: impl Fn(&mut BarrierJob, T)) {
    for job in std::mem::take(jobs) {
        for (choice, penalty) in of {
            let mut job = job.clone();
            set(&mut job, choice.clone());
            job.cost *= penalty;
            jobs.push(job);
        }
    }
}

fn jobs(search: &ProofSearch, index: usize, space: &TemplateSpace) -> Vec<BarrierJob> {
    use AuxiliaryBounds::{SafeSide, TightBox, WideBox};
    let (options, monotone) = (search.options, monotone_jumps(&search.system.jumps));
    let plain = |degree| BarrierJob {
        space: index,
        bounds: AuxiliaryBounds::None,
        degree,
        function_degree: 1,
        cofactor: Cofactor::Relative(0.0),
        monotone: monotone[0].0.clone(),
        extra_degree: 0,
        as_disturbances: false,
        cost: space.penalty,
    };
    let (is_polynomial, functions) = (space.functions.is_empty(), function_count(search, space));
    let time = |job: &BarrierJob| {
        let degree = identity_degree(search, space, job);
        let rows = monomial_count(space.features.len() + functions, degree);
        tuning::running_time(rows, job.degree)
    };
    let bounds = [AuxiliaryBounds::None, TightBox, WideBox, SafeSide];
    let bounds = Vec::from_iter(bounds.into_iter().zip(tuning::BOUND_PENALTIES));
    let mut identities = vec![
        ((0, false), 1.0),
        ((2, false), tuning::EXTRA_DEGREE_PENALTY),
    ];
    if is_polynomial && options.order.is_none() && functions > 0 {
        identities.push(((0, true), tuning::DISTURBANCE_PENALTY));
    }
    let (features, mut all) = (space.features.len() + space.functions.len(), Vec::new());
    let degrees = options.degree.unwrap_or(1)..=options.degree.unwrap_or(tuning::BARRIER_DEGREE);
    for n in degrees.filter(|&n| monomial_count(features, n) <= tuning::BARRIER_COEFFICIENTS) {
        let mut jobs = vec![plain(n)];
        if n > 1 && !is_polynomial {
            let products = [(1, 1.0), (n, tuning::FUNCTION_PRODUCT_PENALTY)];
            vary(&mut jobs, &products, |job, it| job.function_degree = it);
        }
        vary(&mut jobs, &identities, |job, it| {
            (job.extra_degree, job.as_disturbances) = it;
            job.cost *= time(job);
        });
        let cofactors = cofactors(search, space, n);
        vary(&mut jobs, &cofactors, |job, it| job.cofactor = it);
        vary(&mut jobs, &bounds, |job, it| job.bounds = it);
        vary(&mut jobs, &monotone, |job, it| job.monotone = it);
        all.extend(jobs);
    }
    if is_polynomial && options.degree.is_none() && options.lambda.is_none() {
        for (position, darboux) in darboux_spaces(search, space).filter(|it| it.1.basis.len() > 1) {
            let time = time(&plain(algebra::highest_degree(&darboux.basis)));
            let mut jobs = vec![plain(1)];
            jobs[0].cofactor = Cofactor::OfSpace(position);
            jobs[0].cost = tuning::STRUCTURE_PENALTY * space.penalty * time;
            let without_box = [bounds[0], bounds[3]];
            vary(&mut jobs, &without_box, |job, it| job.bounds = it);
            all.extend(jobs);
        }
    }
    all
}

/// A barrier is monotone over every jump, over none, or over those with no inequality in their guard
/// or reset, as such an inequality may give `p >= 0` by itself.
fn monotone_jumps(jumps: &[LiftedJump]) -> Vec<(Arc<[bool]>, f64)> {
    let has_no_inequality = |jump: &LiftedJump| {
        let mut all = literals::cells(&jump.allowed).into_iter().flatten();
        all.all(|literal| matches!(literal.sign, Sign::Zero | Sign::Nonzero))
    };
    let tests: [fn(&LiftedJump) -> bool; 3] = [|_| true, has_no_inequality, |_| false];
    let choices = tests.map(|test| Arc::from_iter(jumps.iter().map(test)));
    let mut all = Vec::from_iter(choices.into_iter().zip(tuning::JUMP_PENALTIES));
    all.dedup_by(|later, earlier| later.0 == earlier.0);
    all
}

/// The Darboux spaces within the scope, with their positions.
fn darboux_spaces<'s>(
    search: &'s ProofSearch,
    space: &TemplateSpace,
) -> impl Iterator<Item = (usize, &'s DarbouxSpace)> {
    let all = search.darboux_spaces.iter().enumerate();
    all.filter(|(_, it)| it.basis.iter().all(|p| space.covers(&search.prover, p)))
}

fn cofactors(search: &ProofSearch, space: &TemplateSpace, degree: u32) -> Vec<(Cofactor, f64)> {
    if let Some(lambda) = search.options.lambda {
        let fixed = rational::from_shortest_decimal(-lambda).map(Polynomial::constant);
        return Vec::from_iter(fixed.map(|value| (Cofactor::Exactly(value), 1.0)));
    }
    let mut all = Vec::from(tuning::COFACTORS.map(|it| (Cofactor::Relative(it.0), it.1)));
    all.extend(tuning::ALTERNATION_STARTS.map(|it| (Cofactor::Alternating(it.0), it.1)));
    let mut known = Vec::new();
    for (_, it) in darboux_spaces(search, space).filter(|(_, it)| !it.cofactor.is_zero()) {
        if !known.contains(&&it.cofactor) && it.basis[0].degree() <= degree {
            known.push(&it.cofactor);
            let penalty = tuning::KNOWN_COFACTOR_PENALTY * known.len() as f64;
            all.push((Cofactor::Exactly(it.cofactor.clone()), penalty));
        }
    }
    all
}

/// The degree of the flow condition's identity, with constants and denominators left out.
pub(super) fn identity_degree(search: &ProofSearch, of: &TemplateSpace, job: &BarrierJob) -> u32 {
    let is_variable = |atom| !search.prover.is_constant(atom) && !search.prover.is_function(atom);
    let most_functions = if job.as_disturbances { 1 } else { u32::MAX };
    let degree = |(m, _): (&Monomial, _)| {
        let functions = algebra::factor_in(m, |atom| needs_coordinate(search, atom)).degree();
        algebra::factor_in(m, is_variable).degree() + functions.min(most_functions)
    };
    let rates = search.rates(&algebra::variables(&of.features)).into_iter();
    let flow = rates
        .flat_map(Polynomial::terms)
        .map(degree)
        .fold(1, u32::max);
    let mut least = (job.degree + flow - 1).next_multiple_of(2);
    if !job.as_disturbances && function_count(search, of) > 0 {
        least = least.max(tuning::ENCLOSURE_DEGREES[0]);
    }
    least + job.extra_degree
}

/// Whether an atom is a function of the state that cannot be multiplied away.
fn needs_coordinate(search: &ProofSearch, atom: usize) -> bool {
    matches!(search.prover.atoms[atom], Atom::Apply(it, _) if it != Operation::Reciprocal)
        && !search.prover.is_constant(atom)
}

fn function_count(search: &ProofSearch, space: &TemplateSpace) -> usize {
    let rates = search.rates(&algebra::variables(&space.features));
    let mut atoms = algebra::variables(rates.into_iter().chain(&space.functions));
    atoms.retain(|&atom| needs_coordinate(search, atom));
    atoms.len()
}
