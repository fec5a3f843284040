//! The law that relates exponentials and logarithms, in true uses and in false ones.

use ehs_check::{Certificate, Error, check};
use ehs_core::Model;
use serde_json::json;

use crate::{assert_rejected, certificate, model};

/// It is safe exactly if the set is empty.
fn emptiness(set: &str) -> Model {
    model(&format!(
        "var x, y; mode M {{ der(x) = 0; der(y) = 0; init true; unsafe {set}; }}"
    ))
}

fn using(terms: &[&str], sum: &str) -> Certificate {
    certificate(json!({"version": 2, "terms": terms, "monotonicity": [sum]}))
}

#[test]
fn it_gives_order_inverses_and_products() {
    for (set, terms, sum) in [
        (
            "x <= y && exp(x) > exp(y)",
            &["exp(x)", "exp(y)"][..],
            "#0 - #1",
        ),
        ("x < y && ln(x) >= ln(y)", &["ln(x)", "ln(y)"], "#0 - #1"),
        ("x <= ln(y) && exp(x) > y", &["exp(x)", "ln(y)"], "#0 - #1"),
        (
            "x == 2*ln(y) && exp(x) != y^2",
            &["exp(x)", "ln(y)"],
            "#0 - 2*#1",
        ),
        (
            "ln(x*y) != ln(x) + ln(y)",
            &["ln(x)", "ln(y)", "ln(x*y)"],
            "#0 + #1 - #2",
        ),
    ] {
        let (model, proof) = (emptiness(set), using(terms, sum));
        assert_eq!(check(&model, &proof), Ok(()), "{set}");
        assert_eq!(Certificate::from_json(&proof.to_json()), Ok(proof));
        assert_rejected(&model, &certificate(json!({})), "nothing shows that");
    }
}

#[test]
fn it_keeps_order_and_strictness() {
    let proof = using(&["exp(x)", "exp(y)"], "#0 - #1");
    for set in ["x <= y && exp(x) >= exp(y)", "x < y && exp(x) < exp(y)"] {
        assert_rejected(&emptiness(set), &proof, "nothing shows that");
    }
}

/// With `ln` read as 0 at negative numbers, `0 + 0 == 0` would give `x y == 1` there.
#[test]
fn a_logarithm_needs_a_value() {
    let mut proof = using(&["ln(x)", "ln(y)"], "#0 + #1");
    let conflict = |given: &[&str]| json!([{"given": given}]);
    let mut with = |given: &[&str]| {
        proof.conflicts = serde_json::from_value(conflict(given)).unwrap();
        proof.clone()
    };
    let empty = emptiness("false");
    let valued = with(&["x > 0", "y > 0", "#0 + #1 == 0", "x*y - 1 > 0"]);
    assert_eq!(check(&empty, &valued), Ok(()));
    let unvalued = with(&["x > 0", "#0 + #1 == 0", "x*y - 1 > 0"]);
    assert_rejected(&empty, &unvalued, "does not follow");
}

#[test]
fn only_integer_sums_of_those_two_functions_have_it() {
    let (empty, terms) = (emptiness("false"), ["exp(x)", "exp(y)", "sin(x)"]);
    for (sum, because) in [
        ("#0 - #2", "neither `exp` nor `ln`"),
        ("#0 - 1/2*#1", "not a small integer"),
        ("#0*#1", "not one function"),
        ("#0 + x", "not one function"),
        ("#0 + 1", "not one function"),
    ] {
        assert_rejected(&empty, &using(&terms, sum), because);
    }
    let huge = check(&empty, &using(&terms, "1000000*#0"));
    assert!(matches!(huge, Err(Error::TooLarge(_))), "{huge:?}");
}

#[test]
fn version_1_does_not_have_it() {
    let mut proof = using(&["exp(x)", "exp(y)"], "#0 - #1");
    proof.version = 1;
    let outcome = check(&emptiness("false"), &proof);
    assert!(matches!(outcome, Err(Error::Malformed(_))), "{outcome:?}");
}
