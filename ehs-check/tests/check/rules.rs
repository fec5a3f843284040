//! Each part of the rule for lemmas, in a true use and in a false one.

use ehs_check::{Certificate, check};
use ehs_core::Model;
use serde_json::{Value, json};

use crate::{assert_rejected, certificate, model};

fn flow(rate: &str, sets: &str) -> Model {
    model(&format!("var x; mode M {{ der(x) = {rate}; {sets} }}"))
}

fn claim(holds: &str, cofactor: Option<&str>) -> Value {
    json!({"mode": "M", "holds": holds, "cofactor": cofactor})
}

fn forward(claims: &[Value]) -> Value {
    json!({"direction": "forward", "claims": claims})
}

fn only(holds: &str, cofactor: Option<&str>, terms: &[&str]) -> Certificate {
    certificate(json!({"terms": terms, "lemmas": [forward(&[claim(holds, cofactor)])]}))
}

const NONNEGATIVE: &str = "init x >= 0; unsafe x < 0;";
const POSITIVE: &str = "init x > 0; unsafe x <= 0;";
const FLOW: &str = "nothing shows that the flow keeps it";
const REGULARITY: &str = "have a value and a derivative";
const SAFETY: &str = "exclude the unsafe states";

#[test]
fn a_comparison_needs_its_inequality() {
    let proof = only("x >= 0", Some("-1"), &[]);
    check(&flow("-x", NONNEGATIVE), &proof).unwrap();
    assert_rejected(&flow("-x - 0.000000001", NONNEGATIVE), &proof, FLOW);
}

#[test]
fn a_boundary_must_be_left_strictly() {
    check(&flow("1", NONNEGATIVE), &only("x >= 0", None, &[])).unwrap();
    // The derivative of -x^2 is zero where x^2 is, and yet x leaves.
    let mut proof = only("-x^2 >= 0", None, &[]);
    let squares = json!([{"factors": [0], "basis": ["2"], "gram": [["1"]]}]);
    let vanishes = json!({"given": ["x != 0", "x^2 == 0"], "sum": {"squares": squares, "multiples": [{"of": 1, "by": "-4"}]}});
    proof.conflicts = certificate(json!({"conflicts": [vanishes]})).conflicts;
    assert_rejected(&flow("1", "init x^2 <= 0; unsafe x^2 > 0;"), &proof, FLOW);
}

#[test]
fn a_solution_may_end_where_the_flow_has_no_value() {
    let proof = only("x > 0", None, &[]);
    check(&flow("1", POSITIVE), &proof).unwrap();
    assert_rejected(&flow("1 + 0/x", POSITIVE), &proof, FLOW);
    assert_rejected(&flow("-1/x", POSITIVE), &proof, FLOW);
}

#[test]
fn a_cofactor_must_stay_bounded() {
    // -1 is (-1/x) * x wherever x > 0.
    let proof = only("x > 0", Some("-#0"), &["(x)^(-1)"]);
    check(&flow("-1", &format!("domain x > 0; {POSITIVE}")), &proof).unwrap();
    assert_rejected(&flow("-1", POSITIVE), &proof, REGULARITY);
}

#[test]
fn every_solution_counts_where_there_are_several() {
    let model = flow("sqrt(x)", "domain x >= 0; init x <= 0; unsafe x > 0;");
    assert_rejected(
        &model,
        &only("-x >= 0", Some("#0"), &["(x)^(-1/2)"]),
        REGULARITY,
    );
    assert_rejected(&model, &only("-x >= 0", Some("1000"), &[]), FLOW);
}

#[test]
fn a_claim_needs_a_derivative() {
    let sets = "init abs(x) <= 0; unsafe abs(x) > 0;";
    assert_rejected(
        &flow("1", sets),
        &only("-#0 >= 0", Some("0"), &["abs(x)"]),
        REGULARITY,
    );
}

#[test]
fn strict_and_weak_inequalities_differ() {
    let (weak, strict) = (
        only("x >= 0", Some("-1"), &[]),
        only("x > 0", Some("-1"), &[]),
    );
    check(&flow("-x", POSITIVE), &strict).unwrap();
    let touching = flow("-x", "init x >= 0; unsafe x <= 0;");
    assert_rejected(&touching, &weak, SAFETY);
    assert_rejected(&touching, &strict, "holds in the initial states");
}

#[test]
fn weak_claims_cannot_lean_on_each_other() {
    let twins = [claim("x >= 0", Some("0")), claim("2*x >= 0", Some("0"))];
    let proof = certificate(json!({"lemmas": [forward(&twins)]}));
    check(&flow("1", NONNEGATIVE), &proof).unwrap();
    assert_rejected(&flow("-1", NONNEGATIVE), &proof, FLOW);
}

#[test]
fn a_lemma_may_use_only_earlier_ones() {
    let chain =
        model("var x, y; mode M { der(x) = y; der(y) = -y; init x >= 0 && y >= 0; unsafe x < 0; }");
    let [first, second] =
        [claim("y >= 0", Some("-1")), claim("x >= 0", Some("0"))].map(|claim| forward(&[claim]));
    check(&chain, &certificate(json!({"lemmas": [first, second]}))).unwrap();
    assert_rejected(
        &chain,
        &certificate(json!({"lemmas": [second, first]})),
        FLOW,
    );
}

#[test]
fn jumps_must_keep_a_claim() {
    let with_jump = |jump: &str| {
        model(&format!(
            "var x; mode M {{ der(x) = 1; {NONNEGATIVE} }} jump M -> M {{ {jump} }}"
        ))
    };
    let proof = only("x >= 0", None, &[]);
    for harmless in [
        "x := 2*x;",
        "guard x >= 1; x := x - 1;",
        "reset next(x) > 0;",
    ] {
        check(&with_jump(harmless), &proof).unwrap();
    }
    for harmful in [
        "x := -x;",
        "x := x - 1;",
        "reset next(x) > 0 || next(x) == -1;",
    ] {
        assert_rejected(&with_jump(harmful), &proof, "the jump `M -> M` keeps it");
    }
}

#[test]
fn a_mode_without_claims_may_hold_any_state() {
    let two = model(&format!(
        "var x; mode M {{ der(x) = 1; {NONNEGATIVE} }} mode N {{ der(x) = -1; }} jump M -> N {{}} jump N -> M {{}}"
    ));
    assert_rejected(
        &two,
        &only("x >= 0", None, &[]),
        "the jump `N -> M` keeps it",
    );
}

#[test]
fn parameters_and_inputs_cover_their_ranges() {
    let driven = |declaration: &str| {
        model(&format!(
            "var x; {declaration}; mode M {{ der(x) = k; {NONNEGATIVE} }}"
        ))
    };
    let proof = only("x >= 0", Some("0"), &[]);
    for safe in ["param k = 1", "param k in [0, 1]", "input k in [0, 1]"] {
        check(&driven(safe), &proof).unwrap();
    }
    for falling in ["param k = -1", "param k in [-1, 3]", "input k in [-1, 3]"] {
        assert_rejected(&driven(falling), &proof, FLOW);
    }
}

#[test]
fn an_input_is_no_constant() {
    let body = "var x; input u in [0, 1]; mode M { der(x) = 1; domain x <= u; init x >= 0; unsafe x > u; }";
    assert_rejected(&model(body), &certificate(json!({})), SAFETY);
    assert_rejected(
        &model(body),
        &only("u - x >= 0", Some("0"), &[]),
        "cannot read an input",
    );
}

#[test]
fn a_state_is_bad_where_the_safe_set_has_no_value() {
    let nothing = certificate(json!({}));
    check(
        &flow("-1", "domain x > 0; init x == 1; safe 0*ln(x) <= 1;"),
        &nothing,
    )
    .unwrap();
    assert_rejected(
        &flow("-1", "init x == 1; safe 0*ln(x) <= 1;"),
        &nothing,
        SAFETY,
    );
}

#[test]
fn a_backward_claim_goes_against_time() {
    let back = json!({"direction": "backward", "claims": [claim("-x > 0", None)]});
    let proof = certificate(json!({"lemmas": [back, forward(&[claim("-1 >= 0", Some("0"))])]}));
    check(&flow("1", NONNEGATIVE), &proof).unwrap();
    assert_rejected(&flow("-1", NONNEGATIVE), &proof, FLOW);
    assert_rejected(
        &flow("1", "init x >= 0; unsafe x > 1;"),
        &proof,
        "holds in the unsafe states",
    );
    let with_jump = |jump: &str| {
        model(&format!(
            "var x; mode M {{ der(x) = 1; {NONNEGATIVE} }} jump M -> M {{ {jump} }}"
        ))
    };
    check(&with_jump("x := 2*x;"), &proof).unwrap();
    assert_rejected(&with_jump("x := -1;"), &proof, "the jump `M -> M` keeps it");
}

#[test]
fn a_law_applies_only_where_its_term_has_a_value() {
    let nothing = certificate(json!({}));
    check(&flow("0", "init true; unsafe x/x != 1;"), &nothing).unwrap();
    assert_rejected(&flow("0", "init true; safe x/x == 1;"), &nothing, SAFETY);
}
