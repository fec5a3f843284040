//! Why a proof is missing: a formula that would have served, the obligation that it fails, and a
//! state at which it does.
//!
//! Such a state is a *counterexample to induction*, as Bradley calls it in "SAT-based model checking
//! without unrolling" (2011). If no run reaches it, an invariant that excludes it is what the proof
//! lacks. Only forward lemmas are assumed, as only they speak of all runs.

mod witness;

use ehs_check::{Condition, Literal, Proved, Sign};
use ehs_core::{Deadline, Formula, Op, Symbol};

pub(crate) use witness::Witness;

use super::certify::{invariant, readable};
use super::search::{ProofSearch, proved_by};
use crate::outcome::Obligation;
use crate::prover::literals;
use crate::tuning::{self, QUICK};

/// A formula in each of some modes.
pub(crate) type Stated = [(usize, Formula)];

/// An obligation that is not met, in terms of the core model.
pub(crate) struct Unmet {
    pub(crate) obligation: Obligation,
    /// The mode of the state, which a jump leaves.
    pub(crate) mode: usize,
    /// The position of the lifted jump.
    pub(crate) jump: Option<usize>,
    pub(crate) candidate: Option<Formula>,
    pub(crate) witness: Option<Witness>,
}

/// The states at which one obligation fails.
struct FailureSet {
    obligation: Obligation,
    mode: usize,
    jump: Option<usize>,
    states: Condition,
}

/// A search that has ended, with a new deadline for questions about it.
pub(crate) struct Diagnosis<'s, 'a> {
    search: &'s mut ProofSearch<'a>,
    forward: Proved,
}

impl<'s, 'a> Diagnosis<'s, 'a> {
    pub(crate) fn new(search: &'s mut ProofSearch<'a>, clock: &Deadline) -> Self {
        search.prover.atoms.set_deadline(clock);
        search.prover.clock = clock.clone();
        let forward = proved_by(search.lemmas.iter().take_while(|it| it.is_forward()));
        Self { search, forward }
    }

    /// What the lemmas say of each mode.
    pub(crate) fn lemmas(&self) -> Vec<Formula> {
        let forward = self.search.lemmas.iter().take_while(|it| it.is_forward());
        let lemmas = Vec::from_iter(forward.map(|it| ehs_check::Lemma::new(&it.claims)));
        let of_mode = |mode| invariant(&self.search.prover.atoms, &lemmas, mode);
        (0..self.search.model.modes.len()).map(of_mode).collect()
    }

    /// Runs `step` with a share of the work that is left.
    pub(crate) fn within<T>(&mut self, share: f64, step: impl FnOnce(&mut Self) -> T) -> T {
        let whole = self.search.prover.clock.clone();
        let set = |this: &mut Self, clock: &Deadline| {
            this.search.prover.atoms.set_deadline(clock);
            this.search.prover.clock = clock.clone();
        };
        set(self, &whole.part(share));
        let result = step(self);
        set(self, &whole);
        result
    }

    /// A bad state that the lemmas allow, and then why the property and the candidates that would
    /// exclude that state's kind are no invariants.
    pub(crate) fn of_safety(&mut self) -> Vec<Unmet> {
        let Some(gap) = self.within(tuning::DIAGNOSIS_SHARE, Self::gap) else {
            return Vec::new();
        };
        let (mode, mut all) = (gap.mode, Vec::new());
        let property = self.broken_property(&gap);
        let (formula, everywhere) = (&property.0, &property.1);
        let unmet = |it: &mut Self| {
            let refuted = it.first_unmet(formula, everywhere, everywhere);
            refuted.or_else(|| it.first_unproved(formula, everywhere, everywhere))
        };
        all.extend(self.within(tuning::DIAGNOSIS_SHARE, unmet));
        let mut seen = Vec::from_iter(self.search.lift(formula).map(|it| literals::of(&it)));
        for formula in self.search.limit(self.candidates()) {
            if all.len() > tuning::DIAGNOSED_CANDIDATES {
                break;
            }
            let Some(holds) = self.search.lift(&formula) else {
                continue;
            };
            let parts = literals::of(&holds);
            if !seen.contains(&parts) && self.would_serve(&holds, &gap) {
                let stated = self.where_plausible(&formula, &holds);
                let unmet = |it: &mut Self| it.first_unmet(&formula, &stated, &stated);
                if stated.iter().any(|it| it.0 == mode) {
                    let unmet = self.within(tuning::DIAGNOSIS_SHARE, unmet);
                    all.extend(unmet.filter(|it| it.adds_to(&all)));
                }
            }
            seen.push(parts);
        }
        all.insert(0, gap);
        all
    }

    /// Why a hint, which reads as `own` in the cases of its mode, is not proved. At first `all` are
    /// assumed, as the state then shows what none of them excludes.
    pub(crate) fn of_hint(&mut self, hint: &Formula, own: &Stated, all: &Stated) -> Option<Unmet> {
        let same = |it: &&(usize, Formula)| own.iter().any(|own| own.1 == it.1);
        let alone = Vec::from_iter(all.iter().filter(same).cloned());
        let assumed = [all, &alone];
        let assumed = &assumed[..if alone.len() < all.len() { 2 } else { 1 }];
        let refuted = assumed.iter().find_map(|assumed| {
            self.within(tuning::DIAGNOSIS_SHARE, |it| {
                it.first_unmet(hint, own, assumed)
            })
        });
        refuted.or_else(|| self.first_unproved(hint, own, all))
    }

    fn known(&self, mode: usize) -> Condition {
        self.search.system.known(&self.forward, mode)
    }

    /// A mode whose bad states are not excluded; if possible, one in which such a state is found.
    fn gap(&mut self) -> Option<Unmet> {
        let (system, mut first) = (self.search.system, None);
        for mode in 0..system.modes.len() {
            let states = system
                .safety_obligation(&self.forward, mode)
                .counterexamples;
            let prover = &mut self.search.prover;
            if prover.log.closes(&states, &prover.clock).is_err() {
                let gap = Unmet {
                    obligation: Obligation::Safety,
                    mode,
                    jump: None,
                    candidate: None,
                    witness: witness::find(self.search, &states, mode, None),
                };
                if gap.witness.is_some() {
                    return Some(gap);
                }
                first = first.or(Some(gap));
            }
        }
        first
    }

    /// The conjunct of the property that fails in `gap`, and the modes that ask for it.
    fn broken_property(&self, gap: &Unmet) -> (Formula, Vec<(usize, Formula)>) {
        let property = |it: &ehs_core::Mode| it.safe.clone() & it.unsafe_set.negated();
        let all = Vec::from_iter(self.search.model.modes.iter().map(property));
        let is_broken = |part: &&Formula| {
            let value = |it: &Witness| part.holds(|symbol| it.value(self.search.model, symbol));
            gap.witness.as_ref().is_some_and(|it| !value(it))
        };
        let whole = &all[gap.mode];
        let broken = whole.conjuncts().iter().find(is_broken).unwrap_or(whole);
        let asks = |it: &usize| all[*it] == *broken || all[*it].conjuncts().contains(broken);
        let modes = (0..all.len()).filter(asks);
        (
            broken.clone(),
            modes.map(|it| (it, broken.clone())).collect(),
        )
    }

    /// The model's own conditions, in its words, and then the candidates that were never proved.
    fn candidates(&self) -> Vec<Formula> {
        let (model, atoms) = (self.search.model, &self.search.prover.atoms);
        let starts = model.modes.iter().map(|it| &it.init);
        let sets = starts.chain(model.jumps.iter().map(|it| &it.guard));
        let mut all = Vec::from_iter(sets.flat_map(Formula::conjuncts).cloned());
        all.retain(|it| !it.symbols().iter().any(|it| matches!(it, Symbol::Input(_))));
        let is_value = |it: &Formula| matches!(it, Formula::Compare(it) if it.op == Op::Eq && it.right.as_number().is_some() && it.left.as_symbol().is_some());
        all.retain(|it| !is_value(it));
        let pool = self.search.candidates.iter();
        all.extend(pool.map(|it| readable(atoms, it.literal.clone())));
        all
    }

    /// Whether a set seems to leave out all the bad states that the lemmas allow in a mode.
    fn would_serve(&mut self, holds: &Condition, gap: &Unmet) -> bool {
        let bad = self.search.system.modes[gap.mode].bad.clone();
        let rest = Condition::all([self.known(gap.mode), holds.clone(), bad]);
        gap.witness.is_some() && !self.search.prover.seems_nonempty(&rest)
    }

    /// A formula, in the modes in which the sampled runs keep to it.
    fn where_plausible(&self, formula: &Formula, holds: &Condition) -> Vec<(usize, Formula)> {
        let (search, cells) = (&self.search, literals::cells(holds));
        let is_kept = |mode: usize, literal: &Literal| {
            let sides = super::candidates::smooth_sides(search, literal);
            let support = |it| search.samples.support(&search.prover.atoms, mode, it);
            literal.sign == Sign::Nonzero || sides.iter().all(support)
        };
        let is_plausible =
            |mode: &usize| (cells.iter()).any(|cell| cell.iter().all(|it| is_kept(*mode, it)));
        let modes = (0..search.model.modes.len()).filter(is_plausible);
        modes.map(|mode| (mode, formula.clone())).collect()
    }

    /// The first obligation of `own` that fails at a state which is found.
    fn first_unmet(&mut self, shown: &Formula, own: &Stated, assumed: &Stated) -> Option<Unmet> {
        let sets = self.failure_sets(own, assumed)?;
        self.search.limit(sets).find_map(|set| {
            let witness = witness::find(self.search, &set.states, set.mode, set.jump)?;
            Some(set.unmet(shown, Some(witness)))
        })
    }

    /// The first obligation of `own` that is not proved. A flow may fail by its rule alone.
    fn first_unproved(&mut self, shown: &Formula, own: &Stated, all: &Stated) -> Option<Unmet> {
        let mut sets = self.failure_sets(own, all)?.into_iter();
        let open = sets.find(|it| !self.search.prover.proves_empty(&it.states, QUICK));
        let flow = FailureSet {
            obligation: Obligation::Flow,
            mode: own.first()?.0,
            jump: None,
            states: Condition::All(Vec::new()),
        };
        let open = open.filter(|_| !self.search.is_over());
        Some(open.unwrap_or(flow).unmet(shown, None))
    }

    /// Where `own` fails at the start, then along a flow, and then by a jump.
    fn failure_sets(&mut self, own: &Stated, assumed: &Stated) -> Option<Vec<FailureSet>> {
        let system = self.search.system;
        let mut given = vec![Vec::new(); system.modes.len()];
        for (mode, formula) in assumed {
            given[*mode].push(self.search.lift(formula)?);
        }
        let given = Vec::from_iter(given.into_iter().map(Condition::All));
        let (mut starts, mut flows, mut jumps) = (Vec::new(), Vec::new(), Vec::new());
        let set = |obligation, mode, jump, parts: Vec<Condition>| FailureSet {
            obligation,
            mode,
            jump,
            states: Condition::All(parts),
        };
        for (mode, formula) in self.search.limit(own) {
            let (mode, outside) = (*mode, self.search.lift(formula)?.negated());
            let (lifted, known) = (&system.modes[mode], self.known(mode));
            let start = vec![known.clone(), lifted.init.clone(), outside.clone()];
            starts.push(set(Obligation::Start, mode, None, start));
            let exits = self.exits(&outside, mode);
            let has_value = Condition::all(lifted.flow_has_value.concat());
            let flow = vec![known, has_value, closure(&given[mode]), exits];
            flows.push(set(Obligation::Flow, mode, None, flow));
            for (index, jump) in (0..).zip(&system.jumps).filter(|it| it.1.to == mode) {
                let atoms = &mut self.search.prover.atoms;
                let known = system.known_at_jump(atoms, &self.forward, jump).ok()?;
                let after = mapped(&outside, &mut |it| {
                    let image = atoms.substitute(&it.polynomial, &jump.after).ok()?;
                    Some(it.sign.of(image).into())
                })?;
                let parts = vec![known, given[jump.from].clone(), after];
                jumps.push(set(Obligation::Jump, jump.from, Some(index), parts));
            }
        }
        Some([starts, flows, jumps].into_iter().flatten().collect())
    }

    /// The states on the edge of `outside` at which the flow of a mode crosses into it.
    fn exits(&mut self, outside: &Condition, mode: usize) -> Condition {
        let mut all = Vec::new();
        for cell in self.search.limit(literals::cells(outside)) {
            for (index, Literal { polynomial, sign }) in cell.iter().enumerate() {
                let Some(rate) = self.search.derivative(polynomial, mode) else {
                    continue;
                };
                let inward = match sign {
                    Sign::Positive | Sign::Nonnegative => Sign::Positive,
                    Sign::Zero | Sign::Nonzero => Sign::Nonzero,
                };
                let mut exit = cell.clone();
                exit[index] = Sign::Zero.of(polynomial.clone());
                all.push(Condition::all(literals::with(&exit, inward.of(rate))));
            }
        }
        Condition::Any(all)
    }
}

impl Unmet {
    /// Whether a candidate's failure is worth showing after the `others`. One that is false from the
    /// start is no part of any invariant.
    fn adds_to(&self, others: &[Self]) -> bool {
        let values = |it: &'_ Self| it.witness.as_ref().map(|it| it.values.clone());
        self.obligation != Obligation::Start && others.iter().all(|it| values(it) != values(self))
    }
}

impl FailureSet {
    fn unmet(self, candidate: &Formula, witness: Option<Witness>) -> Unmet {
        Unmet {
            obligation: self.obligation,
            mode: self.mode,
            jump: self.jump,
            candidate: Some(candidate.clone()),
            witness,
        }
    }
}

/// The set with its edges. A flow leaves an open set at a state that is no longer in it.
fn closure(set: &Condition) -> Condition {
    let closed = mapped(set, &mut |it| {
        Some(match it.sign {
            Sign::Positive => Sign::Nonnegative.of(it.polynomial.clone()).into(),
            Sign::Nonzero => Condition::All(Vec::new()),
            Sign::Nonnegative | Sign::Zero => it.clone().into(),
        })
    });
    closed.unwrap_or_else(|| set.clone())
}

fn mapped(
    set: &Condition,
    map: &mut dyn FnMut(&Literal) -> Option<Condition>,
) -> Option<Condition> {
    let mut each = |parts: &[Condition]| parts.iter().map(|it| mapped(it, map)).collect();
    match set {
        Condition::All(parts) => Option::map(each(parts), Condition::All),
        Condition::Any(parts) => Option::map(each(parts), Condition::Any),
        Condition::Holds(literal) => map(literal),
    }
}
