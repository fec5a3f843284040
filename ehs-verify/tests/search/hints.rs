//! What becomes of a model's `invariant` lines.

use ehs_verify::{HintStatus, Options, Outcome, Verdict, verify};

use crate::{model, patient, proved};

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
fn disjunctions_are_proved_forward_or_backward() {
    let robot = "var x, y, dx, dy, v; discrete w, xo, yo; param b; assume b > 0;
        let stop = v^2/(2*b);
        der(x) = v*dx; der(y) = v*dy; der(dx) = -w*dy; der(dy) = w*dx; der(v) = -b; domain v >= 0;
        init dx^2 + dy^2 == 1 && (abs(x - xo) > stop || abs(y - yo) > stop);
        invariant dx^2 + dy^2 == 1 && (abs(x - xo) > stop || abs(y - yo) > stop);
        safe (x - xo)^2 + (y - yo)^2 > 0;
        jump Main -> Main { reset next(w)^2 <= 1 && (abs(x - xo) > next(v)^2/(2*b) || abs(y - yo) > next(v)^2/(2*b)); }";
    let thrown = "var x, v; der(x) = v; der(v) = -1 - v^2; init v <= 0 || 2*x + v^2 <= 10;
        invariant v > 0 => 2*x + v^2 <= 10; invariant v > 0 => x <= 6; safe v > 0 => x <= 5;";
    for body in [robot, thrown] {
        let outcome = verify(&model(body), &patient());
        assert_eq!(statuses(&outcome), ["proved", "proved"], "{body}");
        assert_eq!(
            proved(&model(body), &patient()).method,
            "the model's invariant"
        );
    }
}

#[test]
fn one_is_proved_though_the_proof_of_safety_does_not_need_it() {
    let clocks = model(
        "var x, y, t; der(x) = y; der(y) = -x; der(t) = 1; domain t <= 2;
        init x == 1 && y == 0 && t == 0; safe t >= -1; invariant x <= 1;
        jump Main -> Main { guard t == 2; t := 0; }",
    );
    assert_eq!(statuses(&verify(&clocks, &patient())), ["proved"]);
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
