//! What an `unknown` says, and that its states do fail. Without the falsifier an unsafe model is
//! `unknown`, whatever the prover learns to prove.

use ehs_core::Model;
use ehs_core::work::SECOND;
use ehs_verify::{Failure, HintStatus, Obligation, Options, Unknown, Verdict, verify};

use crate::{model, patient, proved};

fn brief() -> Options {
    Options {
        budget: SECOND / 5,
        ..patient()
    }
}

#[track_caller]
fn unknown(model: &Model) -> Unknown {
    match verify(model, &brief()).verdict {
        Verdict::Unknown(unknown) => unknown,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn value(values: &[(String, f64)], name: &str) -> f64 {
    values.iter().find(|it| it.0 == name).unwrap().1
}

#[track_caller]
fn of<'a>(unknown: &'a Unknown, candidate: &str) -> &'a Failure {
    let is_its = |it: &&Failure| it.candidate.as_deref() == Some(candidate);
    let found = unknown.failures.iter().find(is_its);
    found.unwrap_or_else(|| panic!("{unknown:#?}"))
}

#[test]
fn a_flow_fails_on_the_edge_of_the_candidate_and_inside_the_domain() {
    let unknown = unknown(&model(
        "var x, v; param b, s; assume b > 0; der(x) = v; der(v) = -0.999*b; domain v >= 0;
         init x == 0 && x + v^2/(2*b) <= s; safe x <= s;",
    ));
    assert!(unknown.lemmas[0].1.contains("x >= 0"), "{unknown:#?}");
    let gap = &unknown.failures[0];
    assert_eq!((gap.obligation, &*gap.mode), (Obligation::Safety, "Main"));
    assert!(value(&gap.state, "x") > value(&gap.state, "s"));
    let stops = of(&unknown, "x + v^2/(2*b) <= s");
    let [x, v, b, s] = ["x", "v", "b", "s"].map(|it| value(&stops.state, it));
    assert_eq!(stops.obligation, Obligation::Flow);
    assert!(x >= 0.0 && v > 0.01 && b > 0.01, "{stops:?}");
    assert!((x + v * v / (2.0 * b) - s).abs() < 1e-9, "{stops:?}");
}

#[test]
fn a_jump_is_named_and_has_a_state_on_each_side() {
    let unknown = unknown(&model(
        "var x; der(x) = -x; init x == 1; safe x <= 2;
         jump Main -> Main { guard x <= 0.1; x := 1; }
         jump Main -> Main { guard x <= 1; x := 3*x; }",
    ));
    let failure = of(&unknown, "x <= 2");
    assert_eq!(
        failure.meaning,
        "`x <= 2` fails after the jump `Main -> Main` with the guard `x <= 1`"
    );
    let (before, after) = (value(&failure.state, "x"), value(&failure.after, "x"));
    assert!(before <= 1.0 && after > 2.0 && after == 3.0 * before);
}

#[test]
fn a_start_and_a_tick_are_in_the_words_of_the_model() {
    let wide = unknown(&model("var x; der(x) = -x; init x in [0, 3]; safe x <= 2;"));
    assert_eq!(of(&wide, "x <= 2").obligation, Obligation::Start);
    let ticks = unknown(&model(
        "var x; der(x) = 0; init x == 0; safe x <= 2; jump Add every 0.5 { x := x + 1; }",
    ));
    let failure = of(&ticks, "x <= 2");
    assert_eq!(failure.jump.as_deref(), Some("Add: Main -> Main"));
    assert_eq!(value(&failure.state, "since(Add)"), 0.5);
}

#[test]
fn a_state_that_is_in_a_set_only_by_rounding_is_not_shown() {
    let unknown = unknown(&model(
        "var x, y; discrete p; der(x) = 1; der(y) = 0; init x == 0 && y == 0 && p == 1;
         safe (x - p)^2 + y^2 > 0; jump Main -> Main { reset abs(x - next(p)) > 0; }",
    ));
    let is_jump = |it: &Failure| it.obligation == Obligation::Jump && !it.state.is_empty();
    assert!(!unknown.failures.iter().any(is_jump), "{unknown:#?}");
}

#[test]
fn the_state_of_an_unproved_hint_shows_the_line_that_it_needs() {
    let summing = |more: &str| {
        model(&format!(
            "discrete n, s; init n == 0 && s == 0; invariant s <= 1; {more}
             jump Add: Main -> Main {{ n := n + 1; s := s + 1/((n + 1)*(n + 2)); }}"
        ))
    };
    let hint = verify(&summing(""), &brief()).hints.remove(0);
    assert!(matches!(hint.status, HintStatus::Unproved), "{hint:?}");
    let failure = hint.failure.unwrap();
    assert_eq!(failure.jump.as_deref(), Some("Add: Main -> Main"));
    let [n, s] = ["n", "s"].map(|it| value(&failure.state, it));
    assert!(
        s <= 1.0 && (n < 0.0 || s > 1.0 - 1.0 / (n + 1.0)),
        "{failure:?}"
    );
    let line = "invariant n >= 0 && s <= 1 - 1/(n + 1); safe s <= 1;";
    proved(&summing(line), &patient());
}
