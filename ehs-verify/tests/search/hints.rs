//! What becomes of a model's `invariant` lines.

use ehs_verify::{HintStatus, Options, Outcome, Verdict, verify};

use crate::{model, patient};

fn statuses(outcome: &Outcome) -> Vec<&'static str> {
    let name = |status: &HintStatus| match status {
        HintStatus::Proved => "proved",
        HintStatus::False(_) => "false",
        HintStatus::Unproved => "unproved",
    };
    outcome
        .hints
        .iter()
        .map(|hint| name(&hint.status))
        .collect()
}

#[test]
fn each_is_proved_or_refuted_whether_or_not_it_is_inductive() {
    let spiral = model(
        "var x, y; mode M {
            der(x) = y; der(y) = -x - y; init x == 1 && y == 0; safe x <= 3;
            invariant x^2 + y^2 <= 1;
            invariant x <= 0.5 || y <= 0.5;
            invariant abs(y) <= 1.1;
            invariant y >= -0.1;
            invariant x >= -0.3;
        }",
    );
    let outcome = verify(&spiral, &patient());
    assert!(matches!(outcome.verdict, Verdict::Safe(_)));
    assert_eq!(
        statuses(&outcome),
        ["proved", "proved", "proved", "false", "proved"]
    );
}

#[test]
fn a_false_one_is_never_assumed() {
    let drifting =
        model("var x; mode M { der(x) = 1; init x == 0; unsafe x >= 2; invariant x <= 1; }");
    let outcome = verify(
        &drifting,
        &Options {
            refute: true,
            ..patient()
        },
    );
    assert!(matches!(outcome.verdict, Verdict::Unsafe(_)));
    assert_eq!(statuses(&outcome), ["false"]);
}
