//! What the search for proofs decides, with no help from the search for counterexamples.

mod explain;
mod hints;
mod language;
mod lowered;
mod options;
mod protocols;
mod published;
mod repeats;
mod singular;
mod sliding;

use ehs_check::Certificate;
use ehs_core::Model;
use ehs_verify::{Options, Proof, Verdict};

/// A model from the inside of its braces.
fn model(body: &str) -> Model {
    Model::parse(&format!("automaton A {{ {body} }}")).unwrap()
}

fn read(name: &str) -> Model {
    Model::read(format!(
        "{}/../models/{name}.ehs",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

/// The prover alone, with the whole budget.
fn patient() -> Options {
    Options {
        threads: Some(1),
        refute: false,
        ..Options::default()
    }
}

/// The proof, once its certificate has been written, read and checked.
#[track_caller]
fn proved(model: &Model, options: &Options) -> Proof {
    let proof = match ehs_verify::verify(model, options).verdict {
        Verdict::Safe(proof) => proof,
        other => panic!("{model}\nis {other:?}"),
    };
    let stored = Certificate::from_json(&proof.certificate.to_json()).unwrap();
    assert_eq!(ehs_check::check(model, &stored), Ok(()));
    proof
}
