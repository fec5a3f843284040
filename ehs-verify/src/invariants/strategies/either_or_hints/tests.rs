use super::EitherOrHints;
use crate::invariants::strategy::Strategy;
use crate::invariants::tests::{proof_by, with_search};

/// Whether each conjunct of the hints is proved by this strategy alone.
fn proved(body: &str) -> Vec<bool> {
    with_search(body, |search| {
        EitherOrHints.run(search);
        let hints = search.model.modes[0].invariant.conjuncts().iter();
        hints.map(|it| search.implies(0, it)).collect()
    })
}

#[test]
fn an_abs_is_a_disjunction() {
    let body = "var x; der(x) = x^3; init x^2 >= 4; invariant abs(x) >= 2; safe x^2 >= 3;";
    assert_eq!(
        proof_by(&EitherOrHints, body).unwrap().1,
        "x >= 2 || x <= -2"
    );
}

#[test]
fn so_are_a_multiple_of_one_a_max_and_an_inequation() {
    let with = |hint| {
        format!(
            "var x, y; param b; assume b > 0; der(x) = x; der(y) = y;
        init {hint}; invariant {hint};"
        )
    };
    for hint in [
        "b*abs(x) > 1",
        "max(x, y) >= 1",
        "x != y",
        "abs(x) + abs(y) >= 1",
    ] {
        assert_eq!(proved(&with(hint)), [true], "{hint}");
    }
}

#[test]
fn a_conclusion_is_kept_only_where_its_premise_holds() {
    let body = "var x; param k; der(x) = k*x^2; init x == 1;
        invariant k <= 0 => x <= 1; invariant k >= 0 => x >= 1; invariant k == 0 => x == 1;";
    assert_eq!(proved(body), [true; 3]);
}

#[test]
fn a_false_one_does_not_hold_back_a_true_one() {
    let body = "var x; der(x) = x; init x^2 >= 4;
        invariant x <= 5 || x >= 6; invariant abs(x) >= 2;";
    assert_eq!(proved(body), [false, true]);
}

#[test]
fn a_jump_may_land_in_either() {
    let body = "var x; der(x) = x; init x == 1; invariant x >= 1 || x <= -1; safe x != 0;
        jump Main -> Main { reset next(x)^2 >= 1; }";
    assert!(proof_by(&EitherOrHints, body).is_some());
    assert_eq!(proved(&body.replace("^2 >= 1", "^2 >= 0.9")), [false]);
}

#[test]
fn one_that_runs_pass_between_is_proved_backward() {
    // The second disjunct is kept only while the first is false.
    let body = "var x, v; der(x) = v; der(v) = -1 - v^2; init v <= 0 || 2*x + v^2 <= 10;
        invariant v > 0 => 2*x + v^2 <= 10; safe v > 0 => x <= 5;";
    assert_eq!(proved(body), [true]);
    let invariant = proof_by(&EitherOrHints, body).unwrap().1;
    assert!(invariant.contains("||"), "{invariant}");
}

#[test]
fn a_backward_lemma_says_nothing_of_states_that_it_does_not_cover() {
    let body = "var x, v; der(x) = v; der(v) = -1 - v^2; init v <= 0 || 2*x + v^2 <= 10;
        invariant v > 0 => 2*x + v^2 <= 10;";
    with_search(body, |search| {
        EitherOrHints.run(search);
        assert!(!search.implies(0, &search.model.parse_formula("x <= 5").unwrap()));
    });
}
