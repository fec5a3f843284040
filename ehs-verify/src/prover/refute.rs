//! The search for a refutation: a numerical core of the literals, case splits, and rising degrees.

use ehs_check::{Condition, Literal, OpenCells, Sign};
use ehs_core::Polynomial;

use super::cell::ReducedCell;
use super::degrees::DegreeBounds;
use super::exact::Finding;
use super::facts::FactFinder;
use super::relaxation::Relaxation;
use super::state::Prover;
use super::{disturbances, exact, literals};
use crate::algebra;
use crate::sos::{self, SosProgram};
use crate::tuning::{self, QUICK, SosEffort};

/// How closely a cell follows the functions in it.
#[derive(Clone, Copy)]
pub(crate) enum Approximation {
    /// By lines and ranges, and a product of several by its size alone.
    Disturbances,
    /// By enclosures of at most this degree.
    Order(u32),
}

impl<'a> Prover<'a> {
    /// Whether the log now refutes every cell of the set.
    pub(crate) fn proves_empty(&mut self, condition: &Condition, effort: SosEffort) -> bool {
        if literals::has_many_cells(condition) {
            let mut open = OpenCells::new(condition, &mut self.log.conflicts);
            loop {
                match open.next(&self.log.conflicts, self.atoms.deadline()) {
                    Ok(Some(cell)) if self.refute(&cell, effort) => {}
                    end => return matches!(end, Ok(None)),
                }
            }
        }
        let refute = |cell: &Vec<_>| !self.atoms.deadline().is_over() && self.refute(cell, effort);
        let cells = condition.cells();
        cells.is_ok_and(|cells| cells.iter().all(refute))
    }

    /// Whether the log now refutes the literals. The core grows from the last, so that should be
    /// the one most likely to be needed.
    pub(crate) fn refute(&mut self, literals: &[Literal], effort: SosEffort) -> bool {
        let is_known = self.log.refutes(literals);
        if is_known || self.clock.is_over() {
            return is_known;
        }
        let boxed = self.facts().with_boxes(literals);
        let Some(all) = literals::merged(&boxed).filter(|_| !self.clock.is_over()) else {
            return self.log.refutes(literals);
        };
        let Some(core) = self.core(&all) else {
            return false;
        };
        let used = literals::atoms_within(&self.atoms, &literals::polynomials(&core));
        let key = (literals::only_in(&all, |atom| used.contains(&atom)), effort);
        if self.failures.contains(&key) {
            return false;
        }
        self.search(&all, &core, &key.0, effort);
        let proved = self.log.refutes(literals);
        if !proved && !self.clock.is_over() {
            self.failures.insert(key);
        }
        proved
    }

    /// As [`refute`](Self::refute), for a few literals that have a point only within the tolerance of
    /// the numerical search, as where a square touches zero.
    pub(crate) fn refute_near_miss(&mut self, literals: &[Literal]) -> bool {
        let all = literals::merged(literals).unwrap_or_default();
        self.refute_exactly(&all, &all, QUICK) == Finding::Refuted && self.log.refutes(literals)
    }

    /// What derives facts about functions, with quick refutations for their premises.
    pub(crate) fn facts(&mut self) -> FactFinder<'_, 'a> {
        FactFinder {
            prover: self,
            refute: |prover, literals| prover.refute(literals, QUICK),
        }
    }

    /// Prepares `chosen`, which is part of `context`, for identities that also hold `targets`.
    /// `None` if the log then refutes `context`.
    pub(crate) fn cell(
        &mut self,
        context: &[Literal],
        chosen: &[Literal],
        targets: &[Polynomial],
        approximation: Approximation,
    ) -> Option<ReducedCell> {
        let mut chosen = chosen.to_vec();
        chosen.retain(|literal| literal.sign != Sign::Nonzero);
        let mut polynomials = literals::polynomials(&chosen);
        polynomials.extend(targets);
        let (mut facts, mut products) = (self.facts(), Vec::new());
        let mut facts = match approximation {
            Approximation::Order(order) => facts.about(context, &polynomials, order),
            Approximation::Disturbances => facts.about(context, &polynomials, 1),
        };
        if matches!(approximation, Approximation::Disturbances) {
            products = disturbances::bound_products(self, &polynomials, &mut facts.literals);
        }
        facts.literals.splice(0..0, chosen);
        ReducedCell::new(self, facts, products, targets)
    }

    /// Tries the `core` of the conflict and the literals `near` it, splitting into cases where needed.
    fn search(
        &mut self,
        all: &[Literal],
        core: &[Literal],
        near: &[Literal],
        effort: SosEffort,
    ) -> bool {
        let polynomials = literals::polynomials(core);
        if let Some(pivot) = literals::case_split(&self.atoms, all, &polynomials) {
            return self.split(all, pivot, effort);
        }
        if self.refute_by_monotonicity(all, core) {
            return true;
        }
        let sets = &[core, near][..if near.len() > core.len() { 2 } else { 1 }];
        let mut finding = Finding::Unknown;
        for set in sets {
            finding = self.refute_exactly(all, set, effort);
            if finding == Finding::Refuted {
                return true;
            }
        }
        // The numerical search misses a point that only an exact zero gives. The core is then none.
        if finding == Finding::Satisfiable
            && literals::only_in(near, |it| self.is_rational(it)).len() == near.len()
        {
            let rest = literals::only_in(all, |atom| self.is_rational(atom));
            return rest.len() > near.len()
                && self.refute_exactly(all, &rest, effort) == Finding::Refuted;
        }
        let (order, mut enclosures) = (self.options.order, 0);
        if polynomials.iter().any(|p| self.has_function(p)) {
            let coarse = |_| Approximation::Disturbances;
            if order.is_none() && self.raise_degree(all, sets, effort, coarse, |even| even) {
                return true;
            }
            enclosures = order.unwrap_or(tuning::ENCLOSURE_DEGREES[1]);
        }
        let fine = |degree| Approximation::Order(order.unwrap_or(degree));
        let greatest = |even: u32| (even + effort.extra_degree).max(enclosures.next_multiple_of(2));
        if self.raise_degree(all, sets, effort, fine, greatest) {
            return true;
        }
        let Some(bisections) = effort.bisections.checked_sub(1) else {
            return false;
        };
        let effort = SosEffort {
            bisections,
            ..effort
        };
        let pivot = self
            .facts()
            .bisection(all, &polynomials, tuning::NARROW_ARGUMENT);
        pivot.is_some_and(|pivot| self.split(all, pivot, effort))
    }

    /// Tries `chosen`, which is part of `context`, by elimination and products. That gets the more
    /// work, the larger a semidefinite program would be.
    fn refute_exactly(
        &mut self,
        context: &[Literal],
        chosen: &[Literal],
        effort: SosEffort,
    ) -> Finding {
        let order = self.options.order.unwrap_or(1);
        let facts = self
            .facts()
            .about(context, &literals::polynomials(chosen), order);
        let mut all = facts.literals;
        for it in facts.denominators {
            all.extend([it.positive, Sign::Zero.of(it.law)]);
        }
        all.extend_from_slice(chosen);
        let mut symbols = algebra::variables(literals::polynomials(&all));
        symbols.retain(|&atom| !self.is_function(atom));
        let budget = tuning::exact_budget(symbols.len(), effort);
        let clock = self.clock.within(budget);
        exact::refute(&self.atoms, &all, &mut self.log, clock)
    }

    /// Tries each set at the degree of the first, and then at each even one up to `greatest`, which
    /// is a function of the first even one.
    fn raise_degree(
        &mut self,
        all: &[Literal],
        sets: &[&[Literal]],
        effort: SosEffort,
        approximation: impl Fn(u32) -> Approximation,
        greatest: impl Fn(u32) -> u32,
    ) -> bool {
        let Some(first) = self.cell(all, sets[0], &[], approximation(0)) else {
            return true;
        };
        let equations = first.equations.iter().map(Polynomial::degree);
        let mut least = equations.fold(1, u32::max);
        for literal in sets[0] {
            match first.reduce(std::slice::from_ref(&literal.polynomial)) {
                Some((reduced, _)) => least = least.max(reduced[0].degree()),
                None => return false,
            }
        }
        let degrees = least..=greatest(least.next_multiple_of(2));
        let degrees = degrees.filter(|&degree| degree % 2 == 0 || degree == least);
        self.clock.limit(degrees).any(|degree| {
            sets.iter().any(|set| {
                let cell = self.cell(all, set, &[], approximation(degree));
                cell.is_none_or(|cell| self.refute_at_degree(&cell, degree, effort))
            })
        })
    }

    fn split(&mut self, literals: &[Literal], pivot: Literal, effort: SosEffort) -> bool {
        [pivot.negated(), pivot].into_iter().all(|side| {
            let case = [&[side], literals].concat();
            let proved = self.refute(&case, effort);
            self.log.summarise(&case);
            proved
        })
    }

    fn refute_at_degree(&mut self, cell: &ReducedCell, degree: u32, effort: SosEffort) -> bool {
        let bounds = DegreeBounds::new(self, cell, &[], degree);
        if bounds.rows() > effort.rows || self.clock.is_over() {
            return false;
        }
        let (relaxation, identity) = Relaxation::new(cell, &bounds, true);
        let mut program = SosProgram::new(0);
        program.identities.push(identity);
        let Some(values) = sos::solve(&mut program, self.options, &self.clock) else {
            return false;
        };
        relaxation.record(&mut self.log, cell, (&program, 0), &values, None);
        true
    }
}
