//! Everything that the generators need to know of one automaton.

use ehs_core::syntax::{Declaration, Outline};
use ehs_core::{Abstraction, Diagnostic, Formula, Jump, Mode, Model, Relation, Term};
use proc_macro2::{Ident, TokenStream};
use quote::format_ident;

use crate::attributes::Attributes;
use crate::front::Front;
use crate::naming::{identifiers, jump_names};

/// A field or a variant.
pub(crate) struct Member {
    pub(crate) ident: Ident,
    pub(crate) attributes: Attributes,
}

pub(crate) struct Automaton<'a> {
    /// The path of the `ehs` crate.
    pub(crate) krate: &'a TokenStream,
    pub(crate) model: Model,
    pub(crate) abstraction: Abstraction,
    pub(crate) visibility: TokenStream,
    pub(crate) own: Member,
    /// The variables of the polynomial system, the first of which are the model's.
    pub(crate) variables: Vec<Member>,
    pub(crate) parameters: Vec<Member>,
    pub(crate) inputs: Vec<Member>,
    pub(crate) modes: Vec<Member>,
    pub(crate) jumps: Vec<Member>,
}

impl<'a> Automaton<'a> {
    pub(crate) fn new(
        krate: &'a TokenStream,
        front: &Front,
        model: Model,
        outline: Outline,
        errors: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let attributes = Attributes::read(front, &outline.automaton, true, errors);
        let model = if errors.is_empty() {
            model
        } else {
            with_stand_ins(model)
        };
        let (model, abstraction) = match Abstraction::of(&model, attributes.options) {
            Ok(abstraction) => (model, abstraction),
            Err(problem) => {
                errors.push(problem.at(outline.automaton.name));
                let model = without_equations(model);
                let abstraction = Abstraction::of(&model, Relation::None).ok()?;
                (model, abstraction)
            }
        };
        let mut members = |names: Vec<&str>, declarations: &[Declaration]| -> Vec<Member> {
            let mut declared = declarations
                .iter()
                .map(|each| Attributes::read(front, each, false, errors));
            let member = |ident| Member {
                ident,
                attributes: declared.next().unwrap_or_default(),
            };
            identifiers(names).into_iter().map(member).collect()
        };
        Some(Self {
            krate,
            visibility: outline
                .visibility
                .map(|place| front.tokens(place))
                .unwrap_or_default(),
            own: Member {
                ident: identifiers([&*model.name]).pop()?,
                attributes,
            },
            variables: members(
                abstraction
                    .polynomial
                    .variables
                    .iter()
                    .map(|it| &**it)
                    .collect(),
                &outline.variables,
            ),
            parameters: members(
                model.parameters.iter().map(|it| &*it.name).collect(),
                &outline.parameters,
            ),
            inputs: members(
                model.inputs.iter().map(|it| &*it.name).collect(),
                &outline.inputs,
            ),
            modes: members(
                model.modes.iter().map(|it| &*it.name).collect(),
                &outline.modes,
            ),
            jumps: members(
                jump_names(&model).iter().map(|it| &**it).collect(),
                &outline.jumps,
            ),
            model,
            abstraction,
        })
    }

    /// The generated type whose name ends in `suffix`.
    pub(crate) fn named(&self, suffix: &str) -> Ident {
        format_ident!("{}{suffix}", self.model.name)
    }

    /// The model's own variables.
    pub(crate) fn original_variables(&self) -> &[Member] {
        &self.variables[..self.model.variables.len()]
    }
}

pub(crate) fn idents(members: &[Member]) -> Vec<&Ident> {
    members.iter().map(|member| &member.ident).collect()
}

/// A faulty model may lack what every model has.
fn with_stand_ins(mut model: Model) -> Model {
    if model.variables.is_empty() {
        model.variables.push("missing".to_owned());
        model
            .modes
            .iter_mut()
            .for_each(|mode| mode.flow.push(Term::zero()));
    }
    if model.modes.is_empty() {
        model.modes.push(Mode::new(
            "Missing",
            vec![Term::zero(); model.variables.len()],
        ));
    }
    if model.validate().is_ok() {
        model
    } else {
        without_equations(model)
    }
}

fn without_equations(mut model: Model) -> Model {
    for mode in &mut model.modes {
        *mode = Mode::new(&mode.name, vec![Term::zero(); mode.flow.len()]);
    }
    for jump in &mut model.jumps {
        *jump = Jump {
            name: jump.name.take(),
            guard: Formula::False,
            ..Jump::new(jump.from, jump.to)
        };
    }
    model
}
