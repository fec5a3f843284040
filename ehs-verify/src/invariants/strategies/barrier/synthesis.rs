//! A barrier for given cofactors. Its conditions are then linear in its coefficients, and form one
//! sum-of-squares program with an identity for each cell.

use std::sync::Arc;

use ehs_check::{Claim, Direction, Literal, Rule, Sign};
use ehs_core::{Polynomial, Rational};

use super::plan::BarrierJob;
use super::problem::{BarrierProblem, Requirement};
use crate::algebra::{self, highest_degree};
use crate::invariants::search::ProofSearch;
use crate::prover::{Approximation, DegreeBounds, ReducedCell, Relaxation, literals};
use crate::sos::{self, SosProgram};
use crate::tuning::{self, BARRIER_ROWS, FIRM};

pub(super) struct BarrierTemplate<'a> {
    pub(super) problem: Arc<BarrierProblem>,
    pub(super) job: &'a BarrierJob,
    /// For each mode, which barrier it has: those of one group share theirs.
    pub(super) groups: Vec<usize>,
    /// Each barrier is a combination of these.
    pub(super) basis: Vec<Polynomial>,
    /// For each mode, the `λ` of `L p >= λ p`.
    pub(super) cofactors: Vec<Polynomial>,
    pub(super) method: String,
}

/// Polynomials, each with the unknown that it is multiplied by, if any.
pub(super) type AffinePolynomial = Vec<(Option<usize>, Polynomial)>;

/// That an affine polynomial is at most zero on a cell.
pub(super) struct CellConstraint {
    requirement: Requirement,
    cell: ReducedCell,
    violation: AffinePolynomial,
    /// Those of the cell's denominators that it was multiplied by.
    powers: Vec<u32>,
    /// The program's identity that shows it. `None` if it vanishes there, whatever the unknowns.
    identity: Option<(usize, Relaxation)>,
}

impl BarrierTemplate<'_> {
    pub(super) fn barrier(&self, mode: usize, unknowns: &[Rational]) -> Polynomial {
        algebra::combination(
            self.basis
                .iter()
                .zip(&unknowns[self.groups[mode] * self.basis.len()..]),
        )
    }

    /// Seeks a barrier with rational coefficients, and adds it as a lemma.
    pub(super) fn solve(&self, search: &mut ProofSearch) -> Option<()> {
        let program = self.program(search, false)?;
        self.solve_program(search, program)
    }

    /// The same, for the [`program`](Self::program) that `search` has made.
    pub(super) fn solve_program(
        &self,
        search: &mut ProofSearch,
        (mut program, constraints): (SosProgram, Vec<CellConstraint>),
    ) -> Option<()> {
        let values = sos::solve(&mut program, search.options, &search.prover.clock)?;
        let (log, mut violations) = (&mut search.prover.log, Vec::new());
        for it in &constraints {
            let one = Rational::ONE;
            let weight = |k: &Option<usize>| k.map_or(&one, |k| &values.unknowns[k]);
            let value = algebra::combination(it.violation.iter().map(|(k, p)| (p, weight(k))));
            let violated = match it.requirement {
                Requirement::Exclude(_) => Sign::Nonnegative.of(value),
                _ => Sign::Positive.of(value),
            };
            let goal = it.cell.rewrite(log, &violated, &it.powers);
            if let Some((position, relaxation)) = &it.identity {
                relaxation.record(log, &it.cell, (&program, *position), &values, Some(goal));
            }
            if let Requirement::Jump(jump) = it.requirement
                && self.job.monotone[jump]
            {
                // A barrier that holds before a jump, and does not fall, holds after it.
                let before = self.barrier(search.system.jumps[jump].from, &values.unknowns);
                let fails = Sign::Positive.of(&violated.polynomial - &before);
                let given = vec![fails, Sign::Nonnegative.of(before), violated.negated()];
                log.add_products(given, (0..3).map(|i| (vec![i], Rational::ONE)));
            }
            violations.push((it.requirement, violated));
        }
        for (requirement, case) in &self.problem.cases {
            if let Some((_, violated)) = violations.iter().find(|it| it.0 == *requirement) {
                log.summarise(&literals::with(case, violated.clone()));
            }
        }
        let mut claims = Vec::new();
        let mut claim =
            |mode, it, rule| claims.push(Claim::new(mode, it, rule, Direction::Forward));
        for (mode, cofactor) in self.cofactors.iter().enumerate() {
            let holds = Sign::Nonnegative.of(self.barrier(mode, &values.unknowns));
            claim(mode, holds, Rule::Comparison(cofactor.clone()));
        }
        for (mode, bound) in &self.problem.bounds {
            claim(*mode, bound.clone(), Rule::Boundary);
        }
        search.add_lemma(claims, FIRM, &self.method).ok()
    }

    /// If `relaxed`, a last unknown, less 1, says by how much the flow condition may fail.
    pub(super) fn program(
        &self,
        search: &mut ProofSearch,
        relaxed: bool,
    ) -> Option<(SosProgram, Vec<CellConstraint>)> {
        let unknowns = search.group_count() * self.basis.len() + usize::from(relaxed);
        let (mut program, mut constraints) = (SosProgram::new(unknowns), Vec::new());
        for cell in search.limit(&self.problem.cells) {
            let violation = self.violation(search, cell.0)?;
            constraints.extend(self.constrain(search, &mut program, cell, violation, relaxed)?);
        }
        (!search.is_over()).then_some((program, constraints))
    }

    /// What must not be positive for a requirement to be met.
    fn violation(&self, search: &mut ProofSearch, of: Requirement) -> Option<AffinePolynomial> {
        let terms = |mode: usize| {
            (self.groups[mode] * self.basis.len()..)
                .map(Some)
                .zip(&self.basis)
        };
        match of {
            Requirement::Include(mode) => Some(terms(mode).map(|(k, b)| (k, -b)).collect()),
            Requirement::Exclude(mode) => Some(terms(mode).map(|(k, b)| (k, b.clone())).collect()),
            Requirement::Flow(mode) => {
                let lambda = &self.cofactors[mode];
                let term = |(k, b)| Some((k, lambda * b - search.derivative(b, mode)?));
                terms(mode).map(term).collect()
            }
            Requirement::Jump(jump) => {
                let weight = Rational::from(u8::from(self.job.monotone[jump]));
                let jump = &search.system.jumps[jump];
                let mut all = Vec::from_iter(terms(jump.from).map(|(k, b)| (k, b.scaled(&weight))));
                for (position, (k, b)) in terms(jump.to).enumerate() {
                    match self.groups[jump.to] == self.groups[jump.from] {
                        true => all[position].1 -= &search.after(b, jump)?,
                        false => all.push((k, -search.after(b, jump)?)),
                    }
                }
                Some(all)
            }
        }
    }

    /// Adds the identity for one cell. The outer `None` is failure, and the inner one an empty cell.
    pub(super) fn constrain(
        &self,
        search: &mut ProofSearch,
        program: &mut SosProgram,
        &(requirement, ref literals): &(Requirement, Vec<Literal>),
        violation: AffinePolynomial,
        relaxed: bool,
    ) -> Option<Option<CellConstraint>> {
        let (prover, order) = (&mut search.prover, search.options.order);
        let targets = Vec::from_iter(violation.iter().map(|(_, p)| p.clone()));
        let (extra, [lowest, highest]) = (self.job.extra_degree, tuning::ENCLOSURE_DEGREES);
        let degree = highest_degree(&targets).next_multiple_of(2) + extra;
        let approximation = match self.job.as_disturbances {
            true => Approximation::Disturbances,
            false => Approximation::Order(order.unwrap_or(degree.clamp(lowest, highest))),
        };
        let Some(mut cell) = prover.cell(literals, literals, &targets, approximation) else {
            return Some(None);
        };
        if let Some(form) = &self.problem.form {
            cell.set_scales(&form.scales);
        }
        let (reduced, powers) = cell.reduce(&targets)?;
        let (is_strict, mut identity) = (matches!(requirement, Requirement::Exclude(_)), None);
        if is_strict || !reduced.iter().all(Polynomial::is_zero) {
            let own = highest_degree(&reduced);
            let least = own.max(cell.useful_degree(own.max(order.unwrap_or(0))));
            let up_to = |degree| match &self.problem.form {
                Some(form) => {
                    DegreeBounds::of_forms(prover, &cell, &reduced, &form.clocks, self.job.degree)
                }
                None => DegreeBounds::new(prover, &cell, &reduced, degree),
            };
            let mut bounds = up_to(least.next_multiple_of(2) + extra);
            // A large identity is not rounded up to an even degree.
            if bounds.rows() > BARRIER_ROWS / 4 && extra == 0 {
                bounds = up_to(least);
            }
            // The solver holds a dense matrix for each identity.
            program.size += bounds.rows().pow(2);
            if program.size > BARRIER_ROWS.pow(2) || prover.clock.is_over() {
                return None;
            }
            let (relaxation, mut sum) = Relaxation::new(&cell, &bounds, false);
            // Barriers may be scaled, so `p < 0` can be asked as `p + 1 <= 0`.
            sum.constant = Polynomial::constant(i32::from(is_strict).into());
            for ((unknown, _), polynomial) in violation.iter().zip(reduced) {
                match unknown {
                    Some(k) => sum.linear.push((*k, polynomial)),
                    None => sum.constant += &polynomial,
                }
            }
            if relaxed && matches!(requirement, Requirement::Flow(_)) {
                // The violation may be the last unknown, less 1, times squares of all degrees.
                let squares = sum.blocks[0].basis.iter().map(|it| it * it);
                let weight = squares.fold(Polynomial::zero(), |all, square| all + square);
                sum.constant += &weight;
                sum.linear.push((program.unknowns - 1, -weight));
            }
            identity = Some((program.identities.len(), relaxation));
            program.identities.push(sum);
        }
        Some(Some(CellConstraint {
            requirement,
            cell,
            violation,
            powers,
            identity,
        }))
    }
}
