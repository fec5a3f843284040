//! A model, lifted.

use ehs_core::{Formula, Jump, Mode, Model, ParameterValue, Polynomial, Symbol, Term};

use crate::atoms::Atoms;
use crate::condition::{Condition, Literal};
use crate::error::Result;

/// A model whose terms are polynomials in atoms. Atom `i` is variable `i`.
#[derive(Clone, Debug)]
pub struct System {
    /// The modes, in the model's order.
    pub modes: Vec<SystemMode>,
    /// The jumps, in the model's order.
    pub jumps: Vec<SystemJump>,
    /// What each parameter stands for: its value if it has one, and otherwise its atom.
    parameters: Vec<Polynomial>,
}

/// A mode, lifted.
#[derive(Clone, Debug)]
pub struct SystemMode {
    /// Its name.
    pub name: String,
    /// The derivative of each variable.
    pub flow: Vec<Polynomial>,
    /// For each variable, where its derivative has a value.
    pub flow_has_value: Vec<Vec<Literal>>,
    /// Holds throughout the mode: the domain, and the ranges of parameters and inputs.
    pub domain: Condition,
    /// The `init` set.
    pub init: Condition,
    /// The states that no run may reach.
    pub bad: Condition,
}

/// A jump, lifted.
#[derive(Clone, Debug)]
pub struct SystemJump {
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

impl System {
    /// Lifts a valid model.
    pub fn new(model: &Model) -> Result<(Self, Atoms)> {
        let mut atoms = Atoms::default();
        for index in 0..model.variables.len() {
            atoms.symbol(Symbol::State(index));
        }
        let mut system = Self {
            modes: Vec::new(),
            jumps: Vec::new(),
            parameters: Vec::new(),
        };
        let mut ranges = Vec::new();
        for (index, parameter) in model.parameters.iter().enumerate() {
            let symbol = Symbol::Parameter(index);
            system.parameters.push(match &parameter.value {
                ParameterValue::Fixed(value) => atoms.lift(value, &|_| None)?,
                ParameterValue::Range(low, high) => {
                    ranges.push(Formula::within(&symbol.into(), low, high));
                    atoms.symbol(symbol)
                }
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
        for mode in &model.modes {
            system
                .modes
                .push(system.lift_mode(&mut atoms, mode, &ranges)?);
        }
        for jump in &model.jumps {
            system
                .jumps
                .push(system.lift_jump(&mut atoms, model, jump)?);
        }
        Ok((system, atoms))
    }

    fn lift_mode(&self, atoms: &mut Atoms, mode: &Mode, ranges: &Condition) -> Result<SystemMode> {
        let flow = mode
            .flow
            .iter()
            .map(|term| self.lift(atoms, term))
            .collect::<Result<_>>()?;
        let has_value = |term| atoms.has_value(&[term], &|symbol| self.fixed(symbol));
        let flow_has_value = mode.flow.iter().map(has_value).collect::<Result<_>>()?;
        // An input may change at any instant, so what the domain says of it holds at no other.
        let domain = mode.domain.map_comparisons(&mut |comparison| {
            let passing = comparison.left.reads_input() || comparison.right.reads_input();
            if passing {
                Formula::True
            } else {
                comparison.clone().into()
            }
        });
        let not_safe = self.lift_formula(atoms, &mode.safe)?.negated();
        Ok(SystemMode {
            name: mode.name.clone(),
            flow,
            flow_has_value,
            domain: Condition::all([ranges.clone(), self.lift_formula(atoms, &domain)?]),
            init: self.lift_formula(atoms, &mode.init)?,
            bad: Condition::Any(vec![self.lift_formula(atoms, &mode.unsafe_set)?, not_safe]),
        })
    }

    fn lift_jump(&self, atoms: &mut Atoms, model: &Model, jump: &Jump) -> Result<SystemJump> {
        let after: Vec<Term> = (0..model.variables.len())
            .map(|i| jump.value_after(i))
            .collect();
        let assigned: Vec<&Term> = after.iter().collect();
        let allowed = Condition::all([
            self.lift_formula(atoms, &jump.guard)?,
            self.lift_formula(atoms, &jump.reset_on_chosen())?,
            Condition::all(atoms.has_value(&assigned, &|symbol| self.fixed(symbol))?),
        ]);
        Ok(SystemJump {
            label: model.jump_label(jump),
            from: jump.from,
            to: jump.to,
            allowed,
            after: after
                .iter()
                .map(|term| self.lift(atoms, term))
                .collect::<Result<_>>()?,
        })
    }

    fn fixed(&self, symbol: Symbol) -> Option<Polynomial> {
        match symbol {
            Symbol::Parameter(index) => Some(self.parameters[index].clone()),
            _ => None,
        }
    }

    /// Lifts a term of the model.
    pub fn lift(&self, atoms: &mut Atoms, term: &Term) -> Result<Polynomial> {
        atoms.lift(term, &|symbol| self.fixed(symbol))
    }

    /// Lifts a formula of the model.
    pub fn lift_formula(&self, atoms: &mut Atoms, formula: &Formula) -> Result<Condition> {
        atoms.lift_formula(formula, &|symbol| self.fixed(symbol))
    }
}
