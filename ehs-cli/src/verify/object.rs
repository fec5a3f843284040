//! A verdict as JSON.

use ehs::verify::{Counterexample, Failure, Hint, HintStatus, Verdict, Verification};
use serde_json::{Value, json};

pub(super) fn of(verification: &Verification) -> Value {
    let verdict = verification.verdict();
    let mut object = json!({ "verdict": verdict.name() });
    match verdict {
        Verdict::Safe(proof) => {
            object["method"] = verdict.method().into();
            object["invariant"] = proof.invariant().collect();
        }
        Verdict::Unsafe(run) => {
            object["method"] = verdict.method().into();
            object["counterexample"] = counterexample(run);
        }
        Verdict::Unknown(unknown) => {
            object["reason"] = unknown.reason().into();
            object["lemmas"] = unknown.lemmas().collect();
            object["failures"] = unknown.failures().iter().map(failure).collect();
            object["tried"] = unknown.tried().into();
            object["advice"] = unknown.advice().into();
            if let Some(run) = unknown.candidate() {
                object["candidate"] = counterexample(run);
            }
        }
    }
    object["hints"] = verification.hints().iter().map(hint).collect();
    if verification.warning().is_some() {
        object["warning"] = verification.warnings().join("; ").into();
    }
    object["seconds"] = verification.elapsed().as_secs_f64().into();
    object
}

fn hint(hint: &Hint) -> Value {
    let mut object = json!({ "mode": hint.mode, "formula": hint.formula, "status": "unproved" });
    match &hint.status {
        HintStatus::Proved => object["status"] = "proved".into(),
        HintStatus::False(run) => {
            object["status"] = "false".into();
            object["counterexample"] = counterexample(run);
        }
        _ => {}
    }
    if let Some(it) = &hint.failure {
        object["failure"] = failure(it);
    }
    object
}

fn failure(failure: &Failure) -> Value {
    let values = |all: &[(String, f64)]| (!all.is_empty()).then(|| Value::from_iter(all.to_vec()));
    json!({
        "obligation": failure.obligation.name(),
        "meaning": failure.meaning,
        "candidate": failure.candidate,
        "mode": failure.mode,
        "jump": failure.jump,
        "state": values(&failure.state),
        "after": values(&failure.after),
    })
}

fn counterexample(run: &Counterexample) -> Value {
    serde_json::from_str(&run.to_json()).unwrap_or_default()
}
