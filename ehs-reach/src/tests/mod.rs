mod affine;
mod closed_forms;
mod guards;
mod lowered;
mod random_models;
mod random_switches;
mod refinement;
mod semantics;
mod steep_terms;
mod taylor_models;
mod terms;
mod validation;
mod zonotopes;

use ehs_core::Model;

use crate::{ReachOptions, ReachResult};

pub(crate) fn model(body: &str) -> Model {
    Model::parse(&format!("automaton Test {{ {body} }}")).unwrap_or_else(|error| panic!("{error}"))
}

pub(crate) fn sample(name: &str) -> Model {
    let path = format!("{}/../models/{name}.ehs", env!("CARGO_MANIFEST_DIR"));
    Model::parse(&std::fs::read_to_string(path).unwrap()).unwrap()
}

fn options(until: f64, max_jumps: Option<usize>) -> ReachOptions {
    ReachOptions {
        until,
        max_jumps,
        timeout: None,
    }
}

fn reach(model: &Model, until: f64, max_jumps: Option<usize>) -> ReachResult {
    crate::reach(model, &options(until, max_jumps), &|_| {}).unwrap()
}
