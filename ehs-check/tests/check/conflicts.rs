//! The reasons that a conflict may give, each in a true use and in a false one.

use ehs_check::{Certificate, check};
use ehs_core::Model;
use serde_json::{Value, json};

use crate::{assert_rejected, certificate, model};

/// It is safe exactly if the set is empty.
fn emptiness(set: &str) -> Model {
    model(&format!(
        "var x, y; mode M {{ der(x) = 0; der(y) = 0; init true; unsafe {set}; }}"
    ))
}

fn times(factors: &[usize], weight: &str) -> Value {
    json!({"factors": factors, "basis": ["1"], "gram": [[weight]]})
}

fn by_sum(given: &[&str], squares: Value, multiples: Value) -> Certificate {
    certificate(
        json!({"conflicts": [{"given": given, "sum": {"squares": squares, "multiples": multiples}}]}),
    )
}

#[test]
fn a_sum_needs_a_strictly_positive_term() {
    let both = || json!([times(&[0], "1"), times(&[1], "1")]);
    check(
        &emptiness("x > y && y >= x"),
        &by_sum(&["x - y > 0", "y - x >= 0"], both(), json!([])),
    )
    .unwrap();
    let touching = emptiness("x >= y && y >= x");
    let weak = ["x - y >= 0", "y - x >= 0"];
    assert_rejected(
        &touching,
        &by_sum(&weak, both(), json!([])),
        "strictly positive",
    );
    let with_zero = json!([times(&[0], "1"), times(&[1], "1"), times(&[], "0")]);
    assert_rejected(
        &touching,
        &by_sum(&weak, with_zero, json!([])),
        "strictly positive",
    );
    // A square is not positive, though its weight is.
    let square = json!([{"factors": [], "basis": ["x"], "gram": [["1"]]}, times(&[0], "1")]);
    assert_rejected(
        &emptiness("x^2 <= 0"),
        &by_sum(&["-x^2 >= 0"], square, json!([])),
        "strictly positive",
    );
}

#[test]
fn only_an_equation_takes_any_multiplier() {
    let proof = |sign: &str| {
        by_sum(
            &["x*y > 0", &format!("x {sign} 0")],
            json!([times(&[0], "1")]),
            json!([{"of": 1, "by": "-y"}]),
        )
    };
    check(&emptiness("x*y > 0 && x == 0"), &proof("==")).unwrap();
    assert_rejected(
        &emptiness("x*y > 0 && x >= 0"),
        &proof(">="),
        "only an equation",
    );
}

#[test]
fn an_unequal_polynomial_counts_by_its_square() {
    let both = || json!([times(&[0], "1"), times(&[1], "1")]);
    check(
        &emptiness("x != 0 && x^2 <= 0"),
        &by_sum(&["x != 0", "-x^2 >= 0"], both(), json!([])),
    )
    .unwrap();
    let false_use = by_sum(&["x != 0", "-x >= 0"], both(), json!([]));
    assert_rejected(
        &emptiness("x != 0 && x <= 0"),
        &false_use,
        "do not sum to zero",
    );
}

#[test]
fn a_slightly_indefinite_matrix_is_rejected() {
    // x^2 + 2cxy + y^2 is never negative for c = 1, and is at (1, -1) for any greater c.
    let proof = |c: &str| {
        let form = json!({"factors": [], "basis": ["x", "y"], "gram": [["1"], [c, "1"]]});
        let given = format!("-x^2 - {c}*x*y - {c}*x*y - y^2 > 0");
        (
            emptiness(&format!("x^2 + 2*{c}*x*y + y^2 < 0")),
            by_sum(&[&given], json!([form, times(&[0], "1")]), json!([])),
        )
    };
    let (model, certificate) = proof("1");
    check(&model, &certificate).unwrap();
    let (model, certificate) = proof(&format!("1.{}1", "0".repeat(60)));
    assert_rejected(&model, &certificate, "not positive semidefinite");
}

#[test]
fn a_conflict_without_a_sum_must_follow_from_earlier_ones() {
    let sum = json!({"squares": [times(&[0], "1"), times(&[1], "1"), times(&[], "1")]});
    let (premise, weaker) = (
        json!({"given": ["x - 1 >= 0", "-x >= 0"], "sum": sum}),
        json!({"given": ["2*x - 2 > 0", "x == 0"]}),
    );
    let model = emptiness("x > 1 && x == 0");
    check(
        &model,
        &certificate(json!({"conflicts": [premise, weaker]})),
    )
    .unwrap();
    assert_rejected(
        &model,
        &certificate(json!({"conflicts": [weaker, premise]})),
        "does not follow",
    );
}

#[test]
fn an_enclosure_is_proved_and_holds_only_on_its_range() {
    // On [0, 1], sin(x) - x falls to -0.15853.
    let proof = |low: &str| {
        let enclosure = json!({"term": "#0", "argument": ["0", "1"], "near": ["0", "1"], "remainder": [low, null]});
        certificate(json!({"terms": ["sin(x)"], "enclosures": [enclosure]}))
    };
    check(
        &emptiness("x in [0, 1] && sin(x) - x < -0.17"),
        &proof("-0.17"),
    )
    .unwrap();
    assert_rejected(
        &emptiness("x in [0, 1] && sin(x) - x < -0.158"),
        &proof("-0.158"),
        "remainder is not shown",
    );
    assert_rejected(
        &emptiness("x in [0, 2] && sin(x) - x < -0.17"),
        &proof("-0.17"),
        "exclude the unsafe states",
    );
}

#[test]
fn an_enclosure_cannot_span_a_pole() {
    for (term, near) in [
        ("tan(x)", json!([])),
        ("tan(x)", json!(["0", "1"])),
        ("(x)^(-1)", json!([])),
    ] {
        let enclosure = json!({"term": "#0", "argument": ["-1", "2"], "near": near, "remainder": ["-1000000", "1000000"]});
        assert_rejected(
            &emptiness("false"),
            &certificate(json!({"terms": [term], "enclosures": [enclosure]})),
            "enclosure 1",
        );
    }
}
