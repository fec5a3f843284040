//! The paper's examples, and the traps.

use std::time::Duration;

use ehs::Model;
use ehs::verify::{HintStatus, Template};

use crate::{PATIENCE, path, proved, read, refuted};

#[test]
fn both_templates_prove_the_exp_sine_system() {
    let model = read("paper/exp_sine");
    for (template, has_functions) in [(Template::Polynomial, false), (Template::Elementary, true)] {
        let verification = model
            .verify()
            .template(template)
            .timeout(PATIENCE)
            .run()
            .unwrap();
        let proof = verification
            .proof()
            .unwrap_or_else(|| panic!("{verification}"));
        let (_, invariant) = proof.invariant().next().unwrap();
        assert_eq!(
            ["sin", "exp"].iter().any(|name| invariant.contains(name)),
            has_functions,
            "{invariant}"
        );
    }
}

#[test]
fn the_papers_case_studies_are_safe() {
    for name in ["paper/hiv", "paper/two_tanks", "paper/lunar_lander"] {
        let _ = proved(&read(name));
    }
}

#[test]
fn the_printed_invariants_are_proved() {
    for name in [
        "paper/exp_sine_printed_polynomial",
        "paper/exp_sine_printed_elementary",
    ] {
        let verification = proved(&read(name));
        assert!(
            matches!(verification.hints(), [hint] if matches!(hint.status, HintStatus::Proved)),
            "{verification}"
        );
    }
}

#[test]
fn no_trap_is_proved_and_each_unsafe_one_is_refuted() {
    let mut refutations = 0;
    for entry in path("traps").read_dir().unwrap() {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        let model = Model::parse(&text).unwrap();
        let prover = model
            .verify()
            .proof_only()
            .timeout(Duration::from_millis(400));
        assert!(!prover.run().unwrap().is_safe(), "{}", model.name());
        if text.contains("expect: unsafe") {
            let _ = refuted(&model);
            refutations += 1;
        }
    }
    assert!(refutations >= 6);
}
