//! `ehs abstract`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use ehs::__private::core::print::Dialect;
use ehs::__private::core::{Formula, Jump, Model, Op, Term};
use ehs::{Abstraction, Error, Relation};
use serde_json::{Map, Value, json};

use crate::model_arguments::ModelArguments;
use crate::{Status, terminal};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// How the sets tie the fresh variables to the original ones [default: exact, or taylor with --order]
    #[arg(long, value_parser = PossibleValuesParser::new(["exact", "taylor", "range", "none"]).try_map(|name| name.parse::<Relation>()))]
    relation: Option<Relation>,
    /// The degree of the polynomials of `--relation taylor` [default: 6]
    #[arg(long, value_name = "N")]
    order: Option<u32>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: ModelArguments,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<Status, Error> {
        let mut builder = self.model.read()?.abstraction();
        if let Some(order) = self.order {
            builder = builder.relation(Relation::Taylor).order(order);
        }
        if let Some(relation) = self.relation {
            builder = builder.relation(relation);
        }
        let abstraction = builder
            .run()
            .map_err(|cause| Error::new(format_args!("{}: {cause}", self.model.path.display())))?;
        match self.json {
            true => terminal::print_json(&to_json(&abstraction)?)?,
            false => terminal::print(&abstraction)?,
        }
        Ok(Status::Success)
    }
}

fn to_json(abstraction: &Abstraction) -> Result<Value, Error> {
    let system = &abstraction.core().polynomial;
    let mut modes = Vec::new();
    for mode in &system.modes {
        let fresh = abstraction
            .fresh(&mode.name)?
            .into_iter()
            .map(|(name, term)| (name.to_owned(), term.into()));
        let flow = system
            .variables
            .iter()
            .zip(&mode.flow)
            .map(|(name, rate)| (name.clone(), system.term(rate).into()));
        modes.push(json!({
            "name": mode.name,
            "fresh": Map::from_iter(fresh),
            "flow": Map::from_iter(flow),
            "domain": system.formula(&mode.domain),
            "init": system.formula(&mode.init),
            "unsafe": system.formula(&mode.unsafe_set),
            "side_conditions": abstraction.side_conditions(&mode.name)?,
        }));
    }
    let jumps = system.jumps.iter().map(|jump| {
        json!({
            "name": jump.name,
            "from": system.modes[jump.from].name,
            "to": system.modes[jump.to].name,
            "guard": system.formula(&jump.guard),
            "reset": reset(system, jump),
        })
    });
    let parameters: Vec<_> = system
        .parameters
        .iter()
        .map(|parameter| &parameter.name)
        .collect();
    let inputs: Vec<_> = system.inputs.iter().map(|input| &input.name).collect();
    Ok(json!({
        "variables": system.variables,
        "parameters": parameters,
        "inputs": inputs,
        "modes": modes,
        "jumps": Vec::from_iter(jumps),
    }))
}

/// The whole reset as one formula. A variable that is not under `next` keeps its value.
fn reset(system: &Model, jump: &Jump) -> String {
    let assigned = jump
        .assignments
        .iter()
        .map(|(variable, value)| Formula::compare(Term::next(*variable), Op::Eq, value));
    system.formula(&(Formula::all(assigned) & jump.written_reset()))
}
