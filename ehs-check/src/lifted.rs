//! A model whose flows, sets and resets are polynomials in atoms.

use ehs_core::bounds::Bounds;
use ehs_core::interval::Exact;
use ehs_core::{
    Deadline, Formula, Jump, Kind, Lowered, Mode, Model, ParameterValue, Polynomial, Symbol, Term,
};

use crate::atoms::Atoms;
use crate::condition::{Condition, Literal};
use crate::error::{Error, Result, reject};
use crate::{powers, ranges};

/// A model whose terms are polynomials in atoms. Atom `i` is variable `i`.
#[derive(Clone, Debug)]
pub struct LiftedModel {
    /// The modes, in the model's order.
    pub modes: Vec<LiftedMode>,
    /// The jumps, in the model's order. One that assigns a power may become several.
    pub jumps: Vec<LiftedJump>,
    /// The variables that may jump infinitely often in a finite time. No claim can read one.
    pub unsteady: Vec<usize>,
    /// What each parameter stands for: its value if it has one, and otherwise its atom.
    parameters: Vec<Polynomial>,
    /// For each parameter, the value that takes its place in an exponent.
    exponents: Vec<Option<Term>>,
}

/// A mode, lifted.
#[derive(Clone, Debug)]
pub struct LiftedMode {
    /// Its name in certificates.
    pub name: String,
    /// How messages name it.
    pub label: String,
    /// The first of the modes among which a run may switch infinitely often in a finite time.
    pub group: usize,
    /// The derivative of each variable, wherever its `flow_has_value` holds.
    pub flow: Vec<Polynomial>,
    /// For each variable, where its derivative has a value and its real powers have positive bases.
    pub flow_has_value: Vec<Vec<Literal>>,
    /// The terms of the flow, if they hold a real power and so have other cases too.
    pub(crate) flow_with_powers: Option<Vec<Term>>,
    /// The domain, and the ranges of parameters and inputs.
    pub domain: Condition,
    /// Where a run may be for an instant, though a term of the domain has no value there.
    pub(crate) gaps: Vec<Condition>,
    /// The `init` set.
    pub init: Condition,
    /// The states that no run may reach.
    pub bad: Condition,
}

/// A jump, lifted.
#[derive(Clone, Debug)]
pub struct LiftedJump {
    /// How messages name it.
    pub label: String,
    /// The mode that it leaves.
    pub from: usize,
    /// The mode that it enters.
    pub to: usize,
    /// The guard and the reset hold, and each assigned term has a value.
    pub allowed: Condition,
    /// The value of each variable after the jump.
    pub after: Vec<Polynomial>,
}

/// How `x^n` is lifted for a fixed parameter `n`. Both ways are exact.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExponentForm {
    /// As if its value were written there.
    Folded,
    /// As `exp(n*ln(x))` for a positive `x`, which certificates of the first release speak of.
    Real,
}

/// One case of a flow: where it applies, and the derivative of each variable there.
pub(crate) type FlowCase = (Vec<Literal>, Vec<Polynomial>);

impl LiftedModel {
    /// Lowers and lifts a valid model.
    pub fn new(model: &Model) -> Result<(Self, Atoms)> {
        let deadline = Deadline::never();
        Self::until(model, &lower(model, &deadline)?, &deadline)
    }

    /// Lifts the core model of the `user`'s. The lifting, and all later work on its atoms, ends with
    /// [`Error::Stopped`](crate::Error::Stopped) once `deadline` has passed.
    pub fn until(user: &Model, lowered: &Lowered, deadline: &Deadline) -> Result<(Self, Atoms)> {
        // A folded exponent may be past the limit on degrees.
        Self::with(user, lowered, ExponentForm::Folded, deadline).or_else(|error| {
            match powers::innermost(lowered.model.terms()) {
                Some(_) => Self::with(user, lowered, ExponentForm::Real, deadline),
                None => Err(error),
            }
        })
    }

    pub(crate) fn with(
        user: &Model,
        lowered: &Lowered,
        exponents: ExponentForm,
        deadline: &Deadline,
    ) -> Result<(Self, Atoms)> {
        let (model, mut atoms) = (&lowered.model, Atoms::default());
        atoms.set_deadline(deadline);
        for index in 0..model.variables.len() {
            atoms.symbol(Symbol::State(index));
        }
        let is_unsteady = |index: &usize| lowered.added(*index).is_some_and(|it| !it.is_steady);
        let mut system = Self {
            unsteady: (0..model.variables.len()).filter(is_unsteady).collect(),
            modes: Vec::new(),
            jumps: Vec::new(),
            parameters: Vec::new(),
            exponents: Vec::new(),
        };
        let mut ranges = vec![model.assumption.clone()];
        for (index, parameter) in model.parameters.iter().enumerate() {
            let symbol = Symbol::Parameter(index);
            let folded = model
                .fixed_value(symbol)
                .filter(|_| exponents == ExponentForm::Folded);
            system.exponents.push(folded);
            system.parameters.push(match &parameter.value {
                ParameterValue::Fixed(value) => lift_constant(&mut atoms, value)?,
                ParameterValue::Range(low, high) => {
                    ranges.push(Formula::within(&symbol.into(), low, high));
                    atoms.symbol(symbol)
                }
                ParameterValue::Symbolic(_) => atoms.symbol(symbol),
            });
        }
        for (index, input) in model.inputs.iter().enumerate() {
            ranges.push(Formula::within(
                &Symbol::Input(index).into(),
                &input.low,
                &input.high,
            ));
        }
        let ranges = system.lift_formula(&mut atoms, &Formula::all(ranges))?;
        for (index, mode) in model.modes.iter().enumerate() {
            let place = (lowered.mode_label(user, index), lowered.modes[index].group);
            system
                .modes
                .push(system.lift_mode(&mut atoms, mode, place, &ranges)?);
        }
        for (index, jump) in model.jumps.iter().enumerate() {
            let label = lowered.jump_label(user, index);
            let cases = system.lift_jump(&mut atoms, model, jump, &label)?;
            system.jumps.extend(cases);
        }
        Ok((system, atoms))
    }

    fn lift_mode(
        &self,
        atoms: &mut Atoms,
        mode: &Mode,
        (label, group): (String, usize),
        ranges: &Condition,
    ) -> Result<LiftedMode> {
        let terms = Vec::from_iter(mode.flow.iter().map(|term| self.folded(term)));
        let flow = terms
            .iter()
            .map(|term| self.lift(atoms, term))
            .collect::<Result<_>>()?;
        let has_value = |term| atoms.has_value(&[term], &|symbol| self.fixed(symbol));
        let flow_has_value = terms.iter().map(has_value).collect::<Result<_>>()?;
        // An input may change at any instant, so what the domain says of it holds at no other.
        let domain = mode.domain.map_comparisons(&mut |comparison| {
            let reads_input = comparison.left.reads_input() || comparison.right.reads_input();
            if reads_input {
                Formula::True
            } else {
                comparison.clone().into()
            }
        });
        let mut gaps = Vec::new();
        for gap in domain.map_terms(|term| self.folded(term)).gaps() {
            let gap = Condition::all([ranges.clone(), self.lift_formula(atoms, &gap)?]);
            if !ranges::exclude(atoms, &gap.conjuncts()) {
                gaps.push(gap);
            }
        }
        let not_safe = self.lift_formula(atoms, &mode.safe)?.negated();
        Ok(LiftedMode {
            name: mode.name.clone(),
            label,
            group,
            flow,
            flow_has_value,
            flow_with_powers: powers::innermost(&terms).map(|_| terms),
            gaps,
            domain: Condition::all([ranges.clone(), self.lift_formula(atoms, &domain)?]),
            init: self.lift_formula(atoms, &mode.init)?,
            bad: Condition::Any(vec![self.lift_formula(atoms, &mode.unsafe_set)?, not_safe]),
        })
    }

    fn lift_jump(
        &self,
        atoms: &mut Atoms,
        model: &Model,
        jump: &Jump,
        label: &str,
    ) -> Result<Vec<LiftedJump>> {
        let after = (0..model.variables.len()).map(|i| self.folded(&jump.value_after(i)));
        let scope = |symbol| self.fixed(symbol);
        let guard = self.lift_formula(atoms, &jump.guard)?;
        let reset = self.lift_formula(atoms, &jump.reset_on_chosen())?;
        let mut lifted = Vec::new();
        for case in atoms.cases(&Vec::from_iter(after), &guard.conjuncts(), &scope)? {
            let applies = Condition::all(atoms.applies(&case, &scope)?);
            let after = case.terms.iter().map(|term| atoms.lift(term, &scope));
            lifted.push(LiftedJump {
                label: label.to_owned(),
                from: jump.from,
                to: jump.to,
                allowed: Condition::all([guard.clone(), reset.clone(), applies]),
                after: after.collect::<Result<_>>()?,
            });
        }
        Ok(lifted)
    }

    /// Cases that cover the points where `known` holds and the flow of `mode` has a value.
    pub(crate) fn flow_cases(
        &self,
        atoms: &mut Atoms,
        mode: usize,
        known: &Condition,
    ) -> Result<Vec<FlowCase>> {
        let (mode, scope) = (&self.modes[mode], |symbol| self.fixed(symbol));
        let Some(terms) = &mode.flow_with_powers else {
            return Ok(vec![(mode.flow_has_value.concat(), mode.flow.clone())]);
        };
        let mut cases = Vec::new();
        for case in atoms.cases(terms, &known.conjuncts(), &scope)? {
            let applies = atoms.applies(&case, &scope)?;
            let flow = case.terms.iter().map(|term| atoms.lift(term, &scope));
            cases.push((applies, flow.collect::<Result<_>>()?));
        }
        Ok(cases)
    }

    fn folded(&self, term: &Term) -> Term {
        term.with_exponents(|symbol| match symbol {
            Symbol::Parameter(index) => self.exponents[index].clone(),
            _ => None,
        })
    }

    fn fixed(&self, symbol: Symbol) -> Option<Polynomial> {
        match symbol {
            Symbol::Parameter(index) => Some(self.parameters[index].clone()),
            _ => None,
        }
    }

    /// Lifts a term of the model. A real power in it is right only where its base is positive.
    pub fn lift(&self, atoms: &mut Atoms, term: &Term) -> Result<Polynomial> {
        atoms.lift(&self.folded(term), &|symbol| self.fixed(symbol))
    }

    /// Lifts a formula of the model.
    pub fn lift_formula(&self, atoms: &mut Atoms, formula: &Formula) -> Result<Condition> {
        let folded = formula.map_terms(|term| self.folded(term));
        atoms.lift_formula(&folded, &|symbol| self.fixed(symbol))
    }
}

/// The core model that certificates for `model` speak of.
pub(crate) fn lower(model: &Model, deadline: &Deadline) -> Result<Lowered> {
    Lowered::for_proof(model, deadline).map_err(|problem| match deadline.is_over() {
        true => Error::Stopped,
        false => Error::TooLarge(problem.message),
    })
}

/// The value of a parameter. It stands in every case alike, so it cannot have cases of its own.
fn lift_constant(atoms: &mut Atoms, value: &Term) -> Result<Polynomial> {
    for part in value.subterms() {
        if let Kind::Raised([base, _]) = part.kind()
            && !Bounds::<Exact>::new().range(base).is_positive()
        {
            return reject("the value of a parameter is a real power whose base is not positive");
        }
    }
    atoms.lift(value, &|_| None)
}
