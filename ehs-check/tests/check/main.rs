//! What the checker accepts and rejects, with no search involved.

mod cells;
mod conflicts;
mod either_or;
mod form;
mod lowered;
mod monotonicity;
mod rules;
mod singular;
mod stored;

use ehs_check::{Certificate, Error};
use ehs_core::Model;
use serde_json::{Value, json};

/// A model from the inside of its braces.
fn model(body: &str) -> Model {
    Model::parse(&format!("automaton A {{ {body} }}")).unwrap()
}

/// A certificate with these parts, and the others empty.
fn certificate(parts: Value) -> Certificate {
    let mut all =
        json!({"version": 1, "terms": [], "lemmas": [], "enclosures": [], "conflicts": []});
    all.as_object_mut()
        .unwrap()
        .extend(parts.as_object().unwrap().clone());
    Certificate::from_json(&all.to_string()).unwrap()
}

#[track_caller]
fn assert_rejected(model: &Model, certificate: &Certificate, because: &str) {
    match ehs_check::check(model, certificate) {
        Err(Error::Rejected(why)) => assert!(why.contains(because), "rejected, but as: {why}"),
        other => panic!("expected a rejection with `{because}`, and got {other:?}"),
    }
}
