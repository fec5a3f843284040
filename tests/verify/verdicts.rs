//! Models on which a verdict is easily wrong, or right for the wrong reason.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ehs::Model;
use ehs::verify::Verdict;

use crate::{path, proved, read, refuted};

/// The false runs of these models are found in the first milliseconds.
const BRIEF: Duration = Duration::from_secs(1);

fn parse(body: &str) -> Model {
    Model::parse(&format!("automaton A {{ {body} }}")).unwrap()
}

/// Each model of the folder, with the text of its file.
fn models() -> impl Iterator<Item = (Model, String)> {
    path("verdicts").read_dir().unwrap().map(|entry| {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        (Model::parse(&text).unwrap(), text)
    })
}

#[test]
fn each_model_meets_its_header() {
    for (model, text) in models() {
        let verification = if text.contains("expect: safe") {
            proved(&model)
        } else if text.contains("expect: unsafe") {
            refuted(&model)
        } else {
            let verification = model.verify().timeout(BRIEF).run().unwrap();
            assert!(verification.counterexample().is_none(), "{text}");
            continue;
        };
        let wants_warning = text.contains("warning: yes");
        assert_eq!(verification.warning().is_some(), wants_warning, "{text}");
    }
}

#[test]
fn each_flowpipe_ends_and_agrees_with_the_header() {
    for (model, text) in models() {
        let started = Instant::now();
        let flowpipe = model.reach().until(5.0).timeout(BRIEF).run().unwrap();
        // The margin is for a busy machine. A loop that ignores the limit takes minutes.
        assert!(started.elapsed() < 20 * BRIEF, "{text}");
        let wrong = match text.contains("expect: unsafe") {
            true => ehs::reach::Verdict::SafeUpToHorizon,
            false => ehs::reach::Verdict::Unsafe,
        };
        assert_ne!(flowpipe.verdict(), wrong, "{text}");
    }
}

#[test]
fn a_run_that_is_not_validated_comes_with_unknown() {
    let model = read("verdicts/hairline_gap");
    // Pinning the degree leaves the prover little to try, so both searches end by themselves.
    let verifier = model.verify().degree(1).timeout(crate::PATIENCE);
    let verification = verifier.run().unwrap();
    let Verdict::Unknown(unknown) = verification.verdict() else {
        panic!("{verification}")
    };
    let run = unknown.candidate().unwrap();
    assert!(!run.is_validated() && run.end()["x"] >= 1.0);
    assert!(verification.to_string().contains("not validated"));
}

#[test]
fn a_warning_names_its_cause() {
    let undefined = parse(
        "var h, t; mode M { der(h) = -1; der(t) = sqrt(h); init h == 1 && t == 0; safe h >= -1; }",
    );
    for (model, words) in [
        (
            read("verdicts/chatter"),
            "chatter: the longest ends at time 0.5",
        ),
        (
            read("verdicts/typo_in_guard"),
            "blocked: the longest ends at time 3, in mode Fill",
        ),
        (read("verdicts/typo_in_guard"), "never entered: Drain"),
        (undefined, "at `sqrt(h)`"),
    ] {
        let warnings = proved(&model).warnings().join("\n");
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[test]
fn an_ordinary_proof_has_no_warning() {
    for body in [
        // The bounces pile up as the ball comes to rest.
        "var y, v; mode M { der(y) = v; der(v) = -10; domain y >= 0; init y == 1 && v == 0; safe y >= 0; }
         jump M -> M { guard y == 0 && v < 0; v := -v/2; }",
        // Never to enter a mode is the claim.
        "var x; mode Run { der(x) = -x; init x == 1; } mode Fail { der(x) = 0; unsafe true; } mode Repair { der(x) = 0; }
         jump Run -> Fail { guard x >= 2; } jump Fail -> Repair { guard true; }",
        // The domain only bounds the time of interest.
        "var x, t; mode M { der(x) = -x; der(t) = 1; domain t <= 1; init x == 1 && t == 0; safe x <= 2; }",
        // Few runs enter the second mode.
        "var x; mode A { der(x) = -x; init x in [0, 1]; safe x <= 2; } mode B { der(x) = -x; safe x <= 2; }
         jump A -> B { guard x >= 0.999999; }",
    ] {
        assert_eq!(proved(&parse(body)).warnings(), [""; 0], "{body}");
    }
    assert_eq!(proved(&read("paper/two_tanks")).warning(), None);
}

#[test]
fn no_thread_keeps_the_callback_after_a_timeout() {
    let witness = Arc::new(());
    let held = witness.clone();
    let verifier = read("polynomial/pegasus_113").verify();
    let verifier = verifier.timeout(Duration::from_millis(50));
    let _ = verifier.on_progress(move |_| drop(held.clone())).run();
    assert_eq!(Arc::strong_count(&witness), 1);
}
