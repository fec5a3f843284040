//! What the search for proofs decides, with no help from the search for counterexamples.

mod explain;
mod hints;
mod language;
mod lowered;
mod options;
mod protocols;
mod published;
mod repeats;
mod sampled;
mod singular;
mod sliding;
mod solutions;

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

/// The model is proved by this method, and is not proved once a text in it is replaced by a bug.
#[track_caller]
fn assert_separated(method: &str, body: &str, (old, new): (&str, &str)) {
    let found = proved(&model(body), &patient()).method;
    assert!(found.contains(method), "{body}\nwas proved by: {found}");
    assert!(body.contains(old));
    let brief = Options {
        budget: ehs_core::work::SECOND / 8,
        ..patient()
    };
    let verdict = ehs_verify::verify(&model(&body.replace(old, new)), &brief).verdict;
    assert!(!matches!(verdict, Verdict::Safe(_)), "{body}\nwith {new}");
}
