//! The proof rule for invariants: what must be shown for a lemma to hold on every run that ends in a
//! bad state. Earlier lemmas are assumed in later ones, as by a differential cut.

use ehs_core::{Polynomial, Symbol};
use rustc_hash::FxHashMap;

use self::ObligationKind::{Flow, Jump, Regularity, Safety, Start};
use crate::atoms::Atoms;
use crate::claim::{Claim, Direction, Lemma, Proved, Rule};
use crate::condition::{Condition, Literal, Sign};
use crate::error::{Result, reject};
use crate::lifted::{LiftedJump, LiftedMode, LiftedModel};

/// Which part of the argument an obligation is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObligationKind {
    /// A claim holds where it starts from.
    Start,
    /// Its terms have a value and a derivative.
    Regularity,
    /// The flow keeps it.
    Flow,
    /// It holds after a jump.
    Jump,
    /// The claims exclude the bad states.
    Safety,
}

/// A set that must be shown to be empty.
#[derive(Clone, Debug)]
pub struct Obligation {
    /// Its part in the argument.
    pub kind: ObligationKind,
    /// What follows once it is, as a phrase.
    pub meaning: String,
    /// The set. The negated goal comes last.
    pub counterexamples: Condition,
}

const KEPT: &str = "the flow keeps it";

fn obligation(
    kind: ObligationKind,
    meaning: String,
    given: &[&Condition],
    goal: Condition,
) -> Obligation {
    let given = given.iter().copied().cloned();
    Obligation {
        kind,
        meaning,
        counterexamples: Condition::all(given.chain([goal.negated()])),
    }
}

/// The condition, read in the state after a jump.
fn after(atoms: &mut Atoms, condition: &Condition, jump: &LiftedJump) -> Result<Condition> {
    // Alternatives share most of their polynomials.
    let mut images = FxHashMap::default();
    condition.map(&mut |Literal { polynomial, sign }| {
        if !images.contains_key(polynomial) {
            images.insert(
                polynomial.clone(),
                atoms.substitute(polynomial, &jump.after)?,
            );
        }
        Ok(sign.of(images[polynomial].clone()).into())
    })
}

impl LiftedModel {
    /// What holds throughout a mode, given the claims of earlier lemmas.
    pub fn known(&self, proved: &Proved, mode: usize) -> Condition {
        let LiftedMode { domain, gaps, .. } = &self.modes[mode];
        let passable = Condition::any([std::slice::from_ref(domain), gaps].concat());
        Condition::all([passable, proved.holding(mode)])
    }

    /// What holds where a run enters a mode, and at all but isolated instants after that.
    fn known_in_domain(&self, proved: &Proved, mode: usize) -> Condition {
        Condition::all([self.modes[mode].domain.clone(), proved.holding(mode)])
    }

    /// What holds when a jump is taken, given the claims of earlier lemmas.
    pub fn known_at_jump(
        &self,
        atoms: &mut Atoms,
        proved: &Proved,
        jump: &LiftedJump,
    ) -> Result<Condition> {
        let landed = after(atoms, &self.known_in_domain(proved, jump.to), jump)?;
        Ok(Condition::all([
            self.known(proved, jump.from),
            jump.allowed.clone(),
            landed,
        ]))
    }

    /// No state in which the proved claims hold is bad.
    pub fn safety_obligation(&self, proved: &Proved, mode: usize) -> Obligation {
        let LiftedMode { label, bad, .. } = &self.modes[mode];
        let meaning = format!("the lemmas exclude the unsafe states of mode {label}");
        let known = self.known(proved, mode);
        obligation(Safety, meaning, &[&known], bad.negated())
    }

    /// What must be shown of the claim at `index` in `lemma`, given the claims of earlier lemmas.
    /// In an either-or lemma, the starts and jumps of a mode are left to one of its claims.
    pub fn obligations(
        &self,
        atoms: &mut Atoms,
        proved: &Proved,
        lemma: &Lemma,
        index: usize,
    ) -> Result<Vec<Obligation>> {
        let claim = &lemma.claims[index];
        self.check_accumulation(atoms, lemma, claim)?;
        let mut all = self.flow_obligations(atoms, proved, lemma, claim)?;
        let (goal, it) = match lemma.is_either_or {
            false => (claim.literal().into(), "it"),
            true if std::ptr::eq(claim, lemma.alternatives(claim.mode)[0][0]) => {
                (lemma.holding(claim.mode), "one of the mode's alternatives")
            }
            true => return Ok(all),
        };
        let (mode, forward) = (
            &self.modes[claim.mode],
            claim.direction == Direction::Forward,
        );
        let (name, known, origin) = match forward {
            true => (
                "initial",
                self.known_in_domain(proved, claim.mode),
                &mode.init,
            ),
            false => ("unsafe", self.known(proved, claim.mode), &mode.bad),
        };
        let meaning = format!("{it} holds in the {name} states");
        all.insert(
            0,
            obligation(Start, meaning, &[&known, origin], goal.clone()),
        );
        let end = |jump: &LiftedJump| if forward { jump.to } else { jump.from };
        for jump in self.jumps.iter().filter(|jump| end(jump) == claim.mode) {
            let known = self.known_at_jump(atoms, proved, jump)?;
            let (given, goal) = match forward {
                true => (lemma.holding(jump.from), after(atoms, &goal, jump)?),
                false => (after(atoms, &lemma.holding(jump.to), jump)?, goal.clone()),
            };
            let meaning = format!("{} keeps {it}", jump.label);
            all.push(obligation(Jump, meaning, &[&known, &given], goal));
        }
        Ok(all)
    }

    /// What shows that the flow keeps a claim of `lemma`, as long as it keeps the rest of its
    /// alternative.
    pub fn flow_obligations(
        &self,
        atoms: &mut Atoms,
        proved: &Proved,
        lemma: &Lemma,
        claim: &Claim,
    ) -> Result<Vec<Obligation>> {
        let (mode, regular) = (&self.modes[claim.mode], regularity(atoms, claim)?);
        let is_plain = regular.is_empty() && mode.flow_with_powers.is_none();
        if is_plain
            && claim.rule == Rule::Comparison(Polynomial::zero())
            && Sign::Nonnegative
                .of(rate(atoms, claim, &mode.flow)?)
                .decided()
                == Some(true)
        {
            return Ok(Vec::new());
        }
        let others = lemma
            .alternative(claim.mode, claim.alternative)
            .iter()
            .copied();
        let stage = Vec::from_iter(others.clone().filter(|it| it.stage == claim.stage));
        let lower = Condition::all(
            others
                .filter(|it| it.stage < claim.stage)
                .map(Claim::literal),
        );
        let known = Condition::all([self.known(proved, claim.mode), lower.clone()]);
        let meaning = "its terms have a value and a derivative".into();
        let mut all = vec![obligation(
            Regularity,
            meaning,
            &[&known],
            Condition::all(regular),
        )];
        match &claim.rule {
            Rule::Boundary => all.push(self.boundary_obligation(atoms, &known, &stage, claim)?),
            Rule::Comparison(cofactor) => {
                let in_domain = Condition::all([self.known_in_domain(proved, claim.mode), lower]);
                let given = comparison_premises(&stage, claim);
                let both = Condition::all([in_domain.clone(), given.clone()]);
                let least = atoms.times(cofactor, &claim.polynomial)?;
                for (applies, flow) in self.flow_cases(atoms, claim.mode, &both)? {
                    let goal = Sign::Nonnegative.of(&rate(atoms, claim, &flow)? - &least);
                    let given = [&in_domain, &Condition::all(applies), &given];
                    all.push(obligation(Flow, KEPT.into(), &given, goal.into()));
                }
            }
        }
        Ok(all)
    }

    /// The modes among which a run may switch infinitely often along with `mode`, that one included.
    pub fn group(&self, mode: usize) -> impl Iterator<Item = usize> {
        let group = self.modes[mode].group;
        (group..self.modes.len()).filter(move |it| self.modes[*it].group == group)
    }

    /// Induction over jumps does not reach past infinitely many, so a claim must not notice those
    /// that may accumulate. It then holds for every convex combination of the flows too.
    fn check_accumulation(&self, atoms: &Atoms, lemma: &Lemma, claim: &Claim) -> Result<()> {
        let is_unsteady = |it: Symbol| it.as_state().is_some_and(|it| self.unsteady.contains(&it));
        let reads = |p| !self.unsteady.is_empty() && atoms.symbols(p).into_iter().any(is_unsteady);
        if reads(&claim.polynomial) || matches!(&claim.rule, Rule::Comparison(it) if reads(it)) {
            return reject("it reads a value that may jump infinitely often in a finite time");
        }
        let claims = |mode: usize| lemma.alternative(mode, claim.alternative).iter();
        let is_made = |mode: &usize| claims(*mode).any(|it| it.is_like(claim));
        match self.group(claim.mode).find(|mode| !is_made(mode)) {
            Some(mode) => reject(format!(
                "a run may slide, so the lemma must claim the same, by the same kind of rule, in mode {}",
                self.modes[mode].label
            )),
            None => Ok(()),
        }
    }

    fn boundary_obligation(
        &self,
        atoms: &mut Atoms,
        known: &Condition,
        stage: &[&Claim],
        claim: &Claim,
    ) -> Result<Obligation> {
        let (mode, p) = (&self.modes[claim.mode], &claim.polynomial);
        let closed = |other: &&Claim| Sign::Nonnegative.of(other.polynomial.clone());
        let together = stage.iter().map(closed);
        let given = Condition::all(together.chain([Sign::Zero.of(p.clone())]));
        // A run may reach the boundary, and pass it, at a point where the flow has no value.
        let mut goal = Vec::new();
        for symbol in atoms.symbols(p) {
            if let Symbol::State(variable) = symbol {
                goal.extend_from_slice(&mode.flow_has_value[variable]);
            }
        }
        goal.push(Sign::Positive.of(rate(atoms, claim, &mode.flow)?));
        let goal = Condition::all(goal);
        Ok(obligation(Flow, KEPT.into(), &[known, &given], goal))
    }
}

/// The derivative of the claim's polynomial, in the direction in which the claim is passed on.
fn rate(atoms: &mut Atoms, claim: &Claim, flow: &[Polynomial]) -> Result<Polynomial> {
    let rate = atoms.derivative(&claim.polynomial, flow)?;
    Ok(match claim.direction {
        Direction::Forward => rate,
        Direction::Backward => -rate,
    })
}

/// What the comparison rule may assume of the claim's stage. For the weak claims, the argument bounds the
/// least of their polynomials where it is negative, so each may assume that it is the least.
fn comparison_premises(stage: &[&Claim], claim: &Claim) -> Condition {
    let p = &claim.polynomial;
    let together = stage.iter().map(|other| {
        if claim.is_weak_comparison() && other.is_weak_comparison() {
            Sign::Nonnegative.of(&other.polynomial - p)
        } else {
            other.literal()
        }
    });
    Condition::all(together.chain((!claim.strict).then(|| Sign::Positive.of(-p))))
}

/// Where these hold along a solution, the claim is differentiable and its cofactor is continuous.
fn regularity(atoms: &mut Atoms, claim: &Claim) -> Result<Vec<Literal>> {
    let mut symbols = atoms.symbols(&claim.polynomial);
    let mut literals = atoms.smooth(&claim.polynomial)?;
    if let Rule::Comparison(cofactor) = &claim.rule {
        symbols.extend(atoms.symbols(cofactor));
        literals.extend(atoms.continuous(cofactor)?);
    }
    if symbols
        .iter()
        .any(|symbol| matches!(symbol, Symbol::Input(_) | Symbol::Next(_)))
    {
        return reject("a claim cannot read an input or a value after a jump");
    }
    Ok(literals)
}
