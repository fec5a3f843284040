//! The inequalities that the invariant is made of: the model's own, and those that its flows carry
//! them to. They come in rounds, as the first ones give the shortest proofs.

use ehs_check::{Claim, Condition, LiftedMode, Literal, Sign};
use ehs_core::{CompactSort, Polynomial, Symbol};
use rustc_hash::FxHashSet;

use super::conditions::{after_jump, directions, half_planes};
use super::constants::KnownValues;
use super::flows::Flows;
use super::rates::{self, Bound, LOWER, is_fixed, push_new};
use super::{table, tuning};
use crate::invariants::candidates::smooth_sides;
use crate::invariants::search::ProofSearch;
use crate::prover::literals;

/// The predicates of some rounds.
pub(super) struct Pool {
    /// The simplest first.
    pub(super) predicates: Vec<Literal>,
    /// For each jump, the positions of those that come from its guard, reset and assignments.
    pub(super) guards: Vec<Vec<usize>>,
    pub(super) values: KnownValues,
}

#[derive(Default)]
pub(super) struct Predicates {
    all: Vec<Literal>,
    seen: FxHashSet<Literal>,
    values: KnownValues,
    flows: Flows,
    /// Those that may have to hold whenever the controller decides.
    goals: Vec<Literal>,
    /// What holds just after some jump.
    guards: Vec<Literal>,
    /// The same for each jump, in normal form.
    of_jumps: Vec<FxHashSet<Literal>>,
    /// What holds in some domain.
    domains: Vec<Literal>,
    /// Those of the first round that few models need, and that wait for the third.
    postponed: Vec<Literal>,
    rounds: usize,
    /// How many predicates there may be after this round.
    most: usize,
}

impl Predicates {
    /// The model's own. `None` if no flow has a closed form for what safety or a guard asks.
    pub(super) fn new(search: &mut ProofSearch) -> Option<Self> {
        let (mut this, system) = (Self::default(), search.system);
        this.values = KnownValues::new(search);
        let read = |set: fn(&LiftedMode) -> Condition| {
            Vec::from_iter(system.modes.iter().flat_map(|it| literals::of(&set(it))))
        };
        let (asked, mut goals, mut jumps) = (read(|it| it.bad.negated()), Vec::new(), Vec::new());
        for literal in &asked {
            let literal = this.values.literal(&mut search.prover, literal);
            goals.extend(half_planes(search, &literal).unwrap_or_else(|| vec![literal]));
        }
        this.most = tuning::PREDICATES;
        this.goals = this.add_all(search, goals);
        this.add_all(search, asked);
        this.domains = this.add_all(search, read(|it| it.domain.clone()));
        for jump in &system.jumps {
            let after = after_jump(search, &this.values, jump);
            this.of_jumps
                .push(after.iter().map(table::normal_form).collect());
            jumps.extend(after);
        }
        this.guards = this.add_all(search, jumps);
        // A bound on one variable, such as `x >= 0`, seldom says what the controller keeps.
        let mut starts = this.add_all(search, read(|it| it.init.clone()));
        starts.retain(|it| search.varying(it.polynomial.variables()).len() > 1);
        this.goals.extend(starts);
        let lengths = directions(search);
        this.add_all(search, lengths);
        this.add_flows(search);
        let is_solved = |it: &Literal| !this.flows.solve(search, &it.polynomial).is_empty();
        this.goals
            .iter()
            .chain(&this.guards)
            .any(is_solved)
            .then_some(this)
    }

    /// Adds the next round. False if there is none.
    pub(super) fn extend(&mut self, search: &mut ProofSearch) -> bool {
        let before = if self.rounds == 0 { 0 } else { self.all.len() };
        while self.all.len() == before || self.rounds == 0 {
            self.most = self.all.len() + tuning::ROUND;
            match self.rounds {
                0 => {
                    self.add_stops(search);
                    // Several vehicles have many worst cases, and their guards say more in fewer.
                    let ends = self.period_ends(search, &self.goals);
                    match ends.len() <= tuning::ROUND {
                        true => _ = self.add_all(search, ends),
                        false => self.postponed.extend(ends),
                    }
                }
                1 => self.add_forward(search, &self.guards.clone()),
                2 => _ = self.add_all(search, self.postponed.clone()),
                3 => self.add_forward(search, &[&self.goals[..], &self.domains].concat()),
                4 => self.add_earlier_period(search),
                _ => return false,
            }
            self.rounds += 1;
        }
        !search.is_over()
    }

    pub(super) fn pool(&self) -> Pool {
        let mut predicates = self.all.clone();
        predicates.compact_sort_by_key(|it| (it.polynomial.degree(), it.polynomial.term_count()));
        let forms = Vec::from_iter(predicates.iter().map(table::normal_form));
        let positions = |of_jump: &FxHashSet<Literal>| {
            Vec::from_iter((0..forms.len()).filter(|it| of_jump.contains(&forms[*it])))
        };
        Pool {
            guards: self.of_jumps.iter().map(positions).collect(),
            values: self.values.clone(),
            predicates,
        }
    }

    fn add_all(&mut self, search: &mut ProofSearch, literals: Vec<Literal>) -> Vec<Literal> {
        let literals = search.limit(literals);
        literals.flat_map(|it| self.add(search, &it)).collect()
    }

    /// Adds the inequalities of a literal that a claim can state, and returns those that are new.
    fn add(&mut self, search: &mut ProofSearch, literal: &Literal) -> Vec<Literal> {
        let mut new = Vec::new();
        let literal = self.values.literal(&mut search.prover, literal);
        for side in smooth_sides(search, &literal) {
            let (prover, p) = (&search.prover, &side.polynomial);
            let is_readable = |it: &Symbol| match it {
                Symbol::State(index) => !search.system.unsteady.contains(index),
                _ => matches!(it, Symbol::Parameter(_)),
            };
            let has_function = |it: usize| prover.is_function(it) && !prover.is_constant(it);
            if self.all.len() < self.most.min(tuning::PREDICATES)
                && prover.varies(p)
                && p.term_count() <= tuning::PREDICATE_TERMS
                && prover.atoms.symbols(p).iter().all(is_readable)
                && self.seen.insert(table::normal_form(&side))
                && (!p.variables().into_iter().any(has_function) || search.is_smooth(p))
            {
                self.all.push(side.clone());
                new.push(side);
            }
        }
        new
    }

    /// Finds the bounds on single atoms, and with them the worst cases of the flows.
    fn add_flows(&mut self, search: &mut ProofSearch) {
        let (system, mut bounds) = (search.system, Vec::new());
        let ranges = system.modes.iter().flat_map(|it| literals::of(&it.domain));
        let proved = Vec::from_iter(search.proved.iter().map(Claim::literal));
        for literal in search.limit(ranges.chain(self.all.clone()).chain(proved)) {
            for bound in rates::stated_bounds(search, &literal) {
                push_new(&mut bounds, bound);
            }
        }
        // A direction turns, so only what its length allows bounds it.
        let turning = rates::rotations(search).concat();
        let is_opposed = |(atom, side, bound): &Bound| {
            bounds.contains(&(*atom, 1 - side, -bound)) && !bound.is_zero()
        };
        let is_kept = |it: &&Bound| !turning.contains(&it.0) || is_opposed(it);
        let mut bounds = Vec::from_iter(bounds.iter().filter(is_kept).cloned());
        rates::add_copied_bounds(search, &mut bounds);
        for (atom, side, bound) in &bounds {
            let above = &Polynomial::variable(*atom) - bound;
            let inside = if *side == LOWER { above } else { -above };
            self.add(search, &Sign::Nonnegative.of(inside));
        }
        self.flows = Flows::new(search, &bounds);
        for elapsed in self.flows.clocks() {
            self.add(search, &Sign::Nonnegative.of(elapsed));
        }
    }

    /// Carries the goals back from where the flow ends or turns.
    fn add_stops(&mut self, search: &mut ProofSearch) {
        for goal in self.goals.clone() {
            // With `x >= m => v <= d`, it is enough that `x < m` until `v` has fallen to `d`.
            let (outside, mut others) = (goal.negated(), Vec::new());
            let cells = search.goals.iter().filter(|it| it.bad.contains(&outside));
            for other in cells.flat_map(|it| &it.bad).filter(|it| **it != outside) {
                push_new(&mut others, (other.polynomial.clone(), Sign::Nonnegative));
            }
            let (mut carried, mut held) = (Vec::new(), Vec::new());
            for solution in self.flows.solve(search, &goal.polynomial) {
                let ends = solution.ends().into_iter().map(|it| (it, goal.sign));
                for (end, sign) in ends.chain(others.clone()) {
                    match solution.time_until(search, &end) {
                        Some(time) => carried.push(sign.of(solution.at(search, &time))),
                        None => held.extend(solution.at_held_end(search, &end, sign)),
                    }
                }
            }
            let new = self.add_all(search, carried);
            self.goals.extend(new);
            self.postponed.extend(held.concat());
        }
    }

    /// That each goal will hold when a clock runs out, and the signs that decide whether it rises.
    fn period_ends(&self, search: &mut ProofSearch, goals: &[Literal]) -> Vec<Literal> {
        let (mut signs, mut carried) = (Vec::new(), Vec::new());
        for goal in goals {
            for solution in self.flows.solve(search, &goal.polynomial) {
                for time in solution.times_left(search) {
                    push_new(&mut carried, goal.sign.of(solution.at(search, &time)));
                }
                for factor in solution.factors(search) {
                    push_new(&mut signs, Sign::Zero.of(factor));
                }
            }
        }
        [signs, carried].concat()
    }

    /// Adds that each condition held when a clock was reset, and what a guard leaves a period later.
    fn add_forward(&mut self, search: &mut ProofSearch, conditions: &[Literal]) {
        let (mut carried, mut goals) = (Vec::new(), Vec::new());
        for condition in conditions {
            for solution in self.flows.solve(search, &condition.polynomial) {
                let left = solution.times_left(search);
                for elapsed in solution.clocks() {
                    carried.push(condition.sign.of(solution.at(search, &-elapsed)));
                    for period in left.iter().map(|it| it + elapsed) {
                        if is_fixed(search, &period) && self.guards.contains(condition) {
                            goals.push(condition.sign.of(solution.at(search, &-period)));
                        }
                    }
                }
            }
        }
        self.add_all(search, carried);
        let new = self.add_all(search, goals);
        self.goals.extend(new);
    }

    /// Carries what must hold after a jump to before it, and through the period that ends there.
    fn add_earlier_period(&mut self, search: &mut ProofSearch) {
        let mut earlier = Vec::new();
        for goal in &self.goals {
            let mut later = vec![goal.polynomial.clone()];
            for solution in self.flows.solve(search, &goal.polynomial) {
                for time in solution.times_left(search) {
                    push_new(&mut later, solution.at(search, &time));
                }
            }
            for jump in search.limit(&search.system.jumps) {
                let before = later.iter().filter_map(|it| search.after(it, jump));
                earlier.extend(before.map(|it| goal.sign.of(it)));
            }
        }
        let new = self.add_all(search, earlier);
        let ends = self.period_ends(search, &new);
        self.add_all(search, ends);
    }
}
