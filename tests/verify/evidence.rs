//! What comes with each verdict.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ehs::prelude::*;
use ehs::verify::{HintStatus, Verdict};

use crate::{proved, read, refuted, verify};

hybrid_automaton! {
    automaton Pendulum {
        var th, w;
        param damping = 0;
        mode Swing {
            der(th) = w;
            der(w) = -sin(th) - damping*w;
            init th in [0.9, 1.1] && w == 0;
            safe th in [-2, 2];
        }
    }

    automaton Ball {
        var x, y, vx, vy;
        param k = 1;
        let c = cos(x);
        mode Fly {
            der(x) = vx;
            der(y) = vy;
            der(vx) = 0;
            der(vy) = -9.8;
            domain y >= sin(x);
            init x == 0 && y in [4.9, 5.1] && vx == -1 && vy == 0;
            safe y <= 5.5;
        }
        jump Bounce: Fly -> Fly {
            guard y == sin(x);
            vx := ((1 - k*c^2)*vx + (1 + k)*c*vy) / (1 + c^2);
            vy := ((1 + k)*c*vx + (c^2 - k)*vy) / (1 + c^2);
        }
    }
}

#[test]
fn a_generated_model_is_decided_with_the_values_of_its_fields() {
    let _ = proved(&Pendulum::default().model());
    let _ = refuted(&Pendulum { damping: -0.1 }.model());
    let _ = proved(&Ball::default().model());
    let verification = refuted(&Ball { k: 1.2 }.model());
    let run = verification.counterexample().unwrap();
    assert!(
        run.end()["y"] > 5.5 && run.legs()[0].jump == Some(0),
        "{verification}"
    );
}

#[test]
fn a_counterexample_is_the_run_that_the_simulator_makes() {
    let model = read("traps/hiv_low_bound");
    let verification = refuted(&model);
    let found = verification.counterexample().unwrap();
    let run = model
        .simulate()
        .start(found.start().clone())
        .until(found.time())
        .run()
        .unwrap();
    assert!(run.end()["u3"] > 0.73 && (run.end()["u3"] - found.end()["u3"]).abs() < 1e-9);
    assert!(found.is_validated());
}

#[test]
fn a_counterexample_of_the_first_format_replays() {
    let (model, stored) = (
        read("traps/loose_reset"),
        include_str!("counterexample_1.json"),
    );
    assert!(model.replay(stored).unwrap().is_valid());
    let beyond = model.replay(&stored.replace("2.001", "2.002")).unwrap();
    assert!(
        !beyond.is_valid() && beyond.reason().contains("reset"),
        "{beyond}"
    );
    let error = read("traps/hiv_low_bound")
        .replay(stored)
        .unwrap_err()
        .to_string();
    assert!(error.contains("no number for `u1`"), "{error}");
}

#[test]
fn a_false_invariant_is_reported_and_a_true_one_is_proved() {
    let text = "automaton A { var x; mode M { der(x) = 1 - x; init x == 0; safe x < 3; invariant x <= 2 && x <= 0.5; } }";
    let model = Model::parse(text).unwrap();
    let verification = proved(&model);
    let [right, wrong] = verification.hints() else {
        panic!("{verification}")
    };
    let (HintStatus::Proved, HintStatus::False(run)) = (&right.status, &wrong.status) else {
        panic!("{verification}")
    };
    assert!(run.end()["x"] > 0.5 && model.replay(&run.to_json()).unwrap().is_valid());
}

#[test]
fn a_proof_of_nothing_comes_with_a_warning() {
    let with = |sets: &str| {
        verify(
            &Model::parse(&format!(
                "automaton A {{ var x; mode M {{ der(x) = -x; {sets} }} }}"
            ))
            .unwrap(),
        )
    };
    assert!(
        with("init x == 1;")
            .warning()
            .unwrap()
            .contains("no state is unsafe")
    );
    assert!(
        with("init x == 1; domain x <= 0; safe x < 0;")
            .warning()
            .unwrap()
            .contains("no runs")
    );
    assert_eq!(with("init x == 1; safe x < 2;").warning(), None);
}

#[test]
fn unknown_says_what_was_tried_and_what_might_help() {
    let steps = Arc::new(Mutex::new(Vec::new()));
    let seen = steps.clone();
    let verifier = read("traps/two_solutions")
        .verify()
        .timeout(Duration::from_millis(200));
    let verification = verifier
        .on_progress(move |step| seen.lock().unwrap().push(step.to_owned()))
        .run()
        .unwrap();
    let Verdict::Unknown(unknown) = verification.verdict() else {
        panic!("{verification}")
    };
    assert!(!unknown.tried().is_empty() && !unknown.advice().is_empty());
    assert!(!steps.lock().unwrap().is_empty());
}
