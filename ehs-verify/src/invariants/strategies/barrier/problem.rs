//! The conditions on a barrier, and the cells on which each must hold.

use ehs_check::{Claim, Condition, Literal, Sign};
use ehs_core::Polynomial;

use super::bounds::{AuxiliaryBounds, in_mode, nearest_bad_points};
use super::spaces::TemplateSpace;
use crate::invariants::search::{ProofSearch, SafetyGoal, proved_by, typical_size};
use crate::numeric::{AtomValues, Samples};
use crate::prover::{AffineScale, Prover, literals};
use crate::tuning::{self, QUICK};

/// What is asked of the barrier `p` on a cell.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Requirement {
    /// `p >= 0` in this mode.
    Include(usize),
    /// `p < 0` in this mode.
    Exclude(usize),
    /// `L p >= λ p` in this mode.
    Flow(usize),
    /// This jump keeps `p >= 0`.
    Jump(usize),
}

#[derive(Default)]
pub(super) struct BarrierProblem {
    /// The auxiliary bounds, each with its mode.
    pub(super) bounds: Vec<(usize, Literal)>,
    pub(super) cells: Vec<(Requirement, Vec<Literal>)>,
    /// The sides of each case split, the later splits first.
    pub(super) cases: Vec<(Requirement, Vec<Literal>)>,
    /// The space's features, scaled to be about 1 on the cells, and then its functions.
    pub(super) features: Vec<Polynomial>,
    /// About how fast the scaled features change.
    pub(super) rate: f64,
    /// Set if the barrier is a form in the features, with coefficients that depend on clocks.
    pub(super) form: Option<ClockedForm>,
}

/// What keeps the identities of such a barrier small and well conditioned.
pub(super) struct ClockedForm {
    /// The clocks, and the constants that they are compared with.
    pub(super) clocks: Vec<usize>,
    /// Those of the features.
    pub(super) scales: Vec<(usize, AffineScale)>,
}

impl BarrierProblem {
    /// `None` if the bounds add nothing, the space cannot see the goal, or there are too many cells.
    pub(super) fn new(
        search: &mut ProofSearch,
        goal: &SafetyGoal,
        space: &TemplateSpace,
        kind: AuxiliaryBounds,
    ) -> Option<Self> {
        let (mode, bad) = (goal.mode, space.project(&search.prover, goal.bad.clone()));
        let (projected, mut problem) = (SafetyGoal { mode, bad }, Self::default());
        let bad_points = nearest_bad_points(search, &projected);
        problem.bounds = kind.choose(search, &projected, &space.features, &bad_points)?;
        if projected.bad.is_empty() && !goal.bad.is_empty() {
            return None;
        }
        problem.add_cells(search, &[projected], space)?;
        let known = [search.known_literals(mode), in_mode(&problem.bounds, mode)].concat();
        let points = [&search.samples.starts.concat()[..], &bad_points].concat();
        let (mut speeds, mut distance) = ([Vec::new(), Vec::new()], 1.0_f64);
        for feature in &space.features {
            let scaled = scale(&search.prover, feature, &known, &points).of(feature);
            let rate = search.derivative(&scaled, mode)?;
            let at =
                |point: &AtomValues| Some(Samples::range(&search.prover.atoms, [point], &rate)?[0]);
            for (speeds, points) in speeds.iter_mut().zip([&points, &bad_points]) {
                let speed = typical_size(points.iter().filter_map(at));
                speeds.extend(speed.filter(|_| !rate.is_zero()));
            }
            let values = Samples::values(&search.prover.atoms, &bad_points, &scaled);
            distance = distance.max(typical_size(values.into_iter()).unwrap_or(0.0));
            problem.features.push(scaled);
        }
        let [overall, at_goal] = speeds.map(|it| it.iter().sum::<f64>() / it.len() as f64);
        // Runs that start near an equilibrium are slow there, whatever the flow's time scale.
        let rate = overall.max(tuning::GOAL_SPEED_SHARE * at_goal / distance);
        problem.rate = if rate.is_normal() { rate } else { 1.0 };
        problem.features.extend_from_slice(&space.functions);
        Some(problem)
    }

    /// Adds the cells of every requirement on a barrier that excludes the goals within the bounds.
    pub(super) fn add_cells(
        &mut self,
        search: &mut ProofSearch,
        goals: &[SafetyGoal],
        space: &TemplateSpace,
    ) -> Option<()> {
        for (requirement, set) in requirements(search, goals, &self.bounds)? {
            for mut cell in set.cells().ok()? {
                if !matches!(requirement, Requirement::Include(_)) {
                    cell = space.project(&search.prover, cell);
                }
                self.add_cell(search, requirement, &cell, tuning::FLOW_BISECTIONS)?;
            }
        }
        Some(())
    }

    /// Adds a cell unless it is empty. It is split until each `abs` and `!=` has a sign, and for a
    /// flow also where a function's argument has a wide range.
    fn add_cell(
        &mut self,
        search: &mut ProofSearch,
        requirement: Requirement,
        cell: &[Literal],
        mut bisections: u32,
    ) -> Option<()> {
        if self.cells.len() > tuning::BARRIER_CELLS || search.is_over() {
            return None;
        }
        let prover = &mut search.prover;
        let Some(cell) = literals::merged(cell).filter(|cell| !prover.refute(cell, QUICK)) else {
            return Some(());
        };
        let mut polynomials = literals::polynomials(&cell);
        match requirement {
            Requirement::Flow(mode) => polynomials.extend(&search.system.modes[mode].flow),
            Requirement::Jump(jump) => polynomials.extend(&search.system.jumps[jump].after),
            _ => {}
        }
        let mut pivot = literals::case_split(&prover.atoms, &cell, &polynomials);
        let mut facts = prover.facts();
        if pivot.is_none() && bisections > 0 && matches!(requirement, Requirement::Flow(_)) {
            pivot = facts.bisection(&cell, &polynomials, tuning::WIDE_ARGUMENT);
            bisections -= 1;
        }
        let Some(pivot) = pivot else {
            let mut boxed = facts.with_boxes(&cell);
            drop_redundant_claims(search, &mut boxed);
            self.cells.push((requirement, boxed));
            return Some(());
        };
        for side in [pivot.negated(), pivot].map(|side| literals::with(&cell, side)) {
            self.add_cell(search, requirement, &side, bisections)?;
            self.cases.push((requirement, side));
        }
        Some(())
    }
}

/// Each requirement, with a set on which it must hold.
fn requirements(
    search: &mut ProofSearch,
    goals: &[SafetyGoal],
    bounds: &[(usize, Literal)],
) -> Option<Vec<(Requirement, Condition)>> {
    use Requirement::{Exclude, Flow, Include, Jump};
    let (system, mut all) = (search.system, Vec::new());
    let and = |set: &Condition, more| Condition::all([set.clone(), Condition::all(more)]);
    // The initial states meet every forward claim anyway.
    let backward = proved_by(search.lemmas.iter().filter(|it| !it.is_forward()));
    for (index, mode) in system.modes.iter().enumerate() {
        let bounds = in_mode(bounds, index);
        let closure = |bound: &Literal| Sign::Nonnegative.of(bound.polynomial.clone());
        let inside = and(
            &search.known(index),
            Vec::from_iter(bounds.iter().map(closure)),
        );
        let initial = Condition::all([system.known(&backward, index), mode.init.clone()]);
        all.push((Include(index), initial));
        all.push((Flow(index), and(&inside, mode.flow_has_value.concat())));
        let mut excluded = Vec::new();
        for SafetyGoal { mode, bad } in goals {
            if search.groups[index] == search.groups[*mode] && !excluded.contains(&bad) {
                excluded.push(bad);
                all.push((Exclude(index), and(&inside, [&bounds[..], bad].concat())));
            }
        }
        for Literal { polynomial, .. } in bounds {
            let outward = Sign::Nonnegative.of(-search.derivative(&polynomial, index)?);
            let leaving = vec![Sign::Zero.of(polynomial), outward];
            all.push((Exclude(index), and(&inside, leaving)));
        }
    }
    for (index, jump) in search.limit(&system.jumps).enumerate() {
        if search.is_unnoticed(jump) {
            continue;
        }
        let known = system.known_at_jump(&mut search.prover.atoms, &search.proved, jump);
        let before = and(&known.ok()?, in_mode(bounds, jump.from));
        for bound in in_mode(bounds, jump.to) {
            let after = bound.sign.of(search.after(&bound.polynomial, jump)?);
            all.push((Exclude(jump.from), and(&before, vec![after.negated()])));
        }
        all.push((Jump(index), before));
    }
    (!search.is_over()).then_some(all)
}

/// Drops the claims that the cell's other literals seem to imply, as each costs a matrix. A strict
/// sign may be what gives a logarithm its value, and stays.
fn drop_redundant_claims(search: &mut ProofSearch, cell: &mut Vec<Literal>) {
    for claim in search.limit(search.proved.iter().rev()).map(Claim::literal) {
        let may_go = !claim.sign.is_strict() || claim.polynomial.term_count() > 1;
        if let Some(position) = cell.iter().position(|it| may_go && *it == claim) {
            cell[position] = Sign::Positive.of(-&claim.polynomial);
            if search.prover.finds_point(cell) {
                cell[position] = claim;
            } else {
                cell.remove(position);
            }
        }
    }
}

/// A scale from the feature's known bounds, or else from its values at the points.
fn scale(
    prover: &Prover,
    of: &Polynomial,
    known: &[Literal],
    points: &[AtomValues],
) -> AffineScale {
    if let [Some(low), Some(high)] = literals::stated_range(known, of) {
        return AffineScale::over([low, high]);
    }
    let [low, high] = Samples::range(&prover.atoms, points, of).unwrap_or_default();
    let typical = match of.variables()[..] {
        [atom] => prover.typical.get(atom).copied().unwrap_or(1.0),
        _ => 1.0,
    };
    let reach = low.abs().max(high.abs());
    let reach = reach.clamp(typical, tuning::FEATURE_REACH * typical);
    AffineScale::over([-reach, reach])
}
