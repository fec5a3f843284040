//! The proof rule for invariants: what must be shown for a lemma to hold on every run.

use ehs_core::{Polynomial, Symbol};

use crate::atoms::Atoms;
use crate::condition::{Condition, Literal, Sign};
use crate::error::{Result, reject};
use crate::limits::times;
use crate::system::{System, SystemJump};

/// Why the flow cannot take a claim's polynomial `p` below zero.
#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    /// Where `p` is zero, it strictly grows.
    Boundary,
    /// Its derivative is at least this cofactor times `p`.
    Comparison(Polynomial),
}

/// One inequality that holds in one mode. A *lemma* is a list of claims that are proved together.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    /// The mode's position.
    pub mode: usize,
    /// It is at least zero.
    pub polynomial: Polynomial,
    /// Whether it is above zero.
    pub strict: bool,
    /// Why the flow keeps it so.
    pub rule: Rule,
}

impl Claim {
    /// What is claimed.
    pub fn literal(&self) -> Literal {
        let sign = if self.strict {
            Sign::Positive
        } else {
            Sign::Nonnegative
        };
        sign.of(self.polynomial.clone())
    }

    fn is_weak_comparison(&self) -> bool {
        !self.strict && self.rule != Rule::Boundary
    }
}

/// Which part of the argument an obligation is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// A claim holds in the initial states.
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
    pub stage: Stage,
    /// What follows once it is, as a phrase.
    pub meaning: String,
    /// The set. The negated goal comes last.
    pub counterexamples: Condition,
}

fn obligation(stage: Stage, meaning: String, given: &[&Condition], goal: Condition) -> Obligation {
    let given = given.iter().copied().cloned();
    Obligation {
        stage,
        meaning,
        counterexamples: Condition::all(given.chain([goal.negated()])),
    }
}

fn in_mode(claims: &[Claim], mode: usize) -> impl Iterator<Item = &Claim> {
    claims.iter().filter(move |claim| claim.mode == mode)
}

impl System {
    /// What holds throughout a mode, given the claims of earlier lemmas.
    pub fn known(&self, proved: &[Claim], mode: usize) -> Condition {
        let claims = Condition::all(in_mode(proved, mode).map(Claim::literal));
        Condition::all([self.modes[mode].domain.clone(), claims])
    }

    /// What holds when a jump is taken, given the claims of earlier lemmas.
    pub fn known_at_jump(
        &self,
        atoms: &mut Atoms,
        proved: &[Claim],
        jump: &SystemJump,
    ) -> Result<Condition> {
        let landed = self.known(proved, jump.to).map(&mut |literal| {
            Ok(literal
                .sign
                .of(atoms.substitute(&literal.polynomial, &jump.after)?)
                .into())
        })?;
        Ok(Condition::all([
            self.known(proved, jump.from),
            jump.allowed.clone(),
            landed,
        ]))
    }

    /// No state in which the proved claims hold is bad.
    pub fn safety_obligation(&self, proved: &[Claim], mode: usize) -> Obligation {
        let meaning = format!(
            "the lemmas exclude the unsafe states of mode `{}`",
            self.modes[mode].name
        );
        obligation(
            Stage::Safety,
            meaning,
            &[&self.known(proved, mode)],
            self.modes[mode].bad.negated(),
        )
    }

    /// What must be shown of the claim at `index` in `lemma`, given the claims of earlier lemmas.
    pub fn obligations(
        &self,
        atoms: &mut Atoms,
        proved: &[Claim],
        lemma: &[Claim],
        index: usize,
    ) -> Result<Vec<Obligation>> {
        let claim = &lemma[index];
        let (mode, known) = (&self.modes[claim.mode], self.known(proved, claim.mode));
        let regular = Condition::all(regularity(atoms, claim)?);
        let mut all = vec![
            obligation(
                Stage::Start,
                "it holds at the start".into(),
                &[&known, &mode.init],
                claim.literal().into(),
            ),
            obligation(
                Stage::Regularity,
                "its terms have a value and a derivative".into(),
                &[&known],
                regular,
            ),
            self.flow_obligation(atoms, &known, lemma, claim)?,
        ];
        for jump in self.jumps.iter().filter(|jump| jump.to == claim.mode) {
            let known = self.known_at_jump(atoms, proved, jump)?;
            let before = Condition::all(in_mode(lemma, jump.from).map(Claim::literal));
            let after = claim
                .literal()
                .sign
                .of(atoms.substitute(&claim.polynomial, &jump.after)?);
            let meaning = format!("it holds after the jump `{}`", jump.label);
            all.push(obligation(
                Stage::Jump,
                meaning,
                &[&known, &before],
                after.into(),
            ));
        }
        Ok(all)
    }

    fn flow_obligation(
        &self,
        atoms: &mut Atoms,
        known: &Condition,
        lemma: &[Claim],
        claim: &Claim,
    ) -> Result<Obligation> {
        let (mode, p) = (&self.modes[claim.mode], &claim.polynomial);
        let rate = atoms.derivative(p, &mode.flow)?;
        let together = in_mode(lemma, claim.mode);
        let (mut given, mut goal) = (Vec::new(), Vec::new());
        match &claim.rule {
            Rule::Boundary => {
                given.extend(together.map(|other| Sign::Nonnegative.of(other.polynomial.clone())));
                given.push(Sign::Zero.of(p.clone()));
                // A solution may end on the boundary at a point where the flow has no value.
                for symbol in atoms.symbols(p) {
                    if let Symbol::State(variable) = symbol {
                        goal.extend_from_slice(&mode.flow_has_value[variable]);
                    }
                }
                goal.push(Sign::Positive.of(rate));
            }
            Rule::Comparison(cofactor) => {
                given.extend(mode.flow_has_value.concat());
                // Weak claims are followed just outside the set, by whichever of them is least.
                given.extend(together.map(|other| {
                    if claim.is_weak_comparison() && other.is_weak_comparison() {
                        Sign::Nonnegative.of(&other.polynomial - p)
                    } else {
                        other.literal()
                    }
                }));
                if !claim.strict {
                    given.push(Sign::Positive.of(-p));
                }
                goal.push(Sign::Nonnegative.of(rate - times(cofactor, p)?));
            }
        }
        let given = [known, &Condition::all(given)];
        Ok(obligation(
            Stage::Flow,
            "the flow keeps it".into(),
            &given,
            Condition::all(goal),
        ))
    }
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
