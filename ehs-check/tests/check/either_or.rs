//! Alternatives and stages, in true uses and in false ones.

use ehs_check::{Certificate, Error, check, proved_sets};
use ehs_core::Model;
use ehs_core::print::Dialect;
use serde_json::{Value, json};

use crate::{assert_rejected, certificate, model};

/// Its alternatives are lists of stages, whose claims have the cofactor 0.
fn claims(mode: &str, alternatives: &[&[&[&str]]]) -> Vec<Value> {
    let mut all = Vec::new();
    for (alternative, stages) in alternatives.iter().enumerate() {
        for (stage, claims) in stages.iter().enumerate() {
            all.extend(claims.iter().map(|holds| {
                json!({"mode": mode, "holds": holds, "cofactor": "0",
                    "alternative": alternative, "stage": stage})
            }));
        }
    }
    all
}

fn lemmas(all: &[(&str, Vec<Value>)]) -> Certificate {
    let lemma = |(direction, claims): &(_, _)| json!({"direction": direction, "claims": claims});
    certificate(json!({"version": 2, "lemmas": Vec::from_iter(all.iter().map(lemma))}))
}

fn forward(alternatives: &[&[&[&str]]]) -> Certificate {
    lemmas(&[("forward", claims("M", alternatives))])
}

/// `x` moves away from 0, in the direction of `k`.
fn outward(more: &str, jumps: &str) -> Model {
    model(&format!(
        "var x, k; mode M {{ der(x) = k; der(k) = 0;
            init x > 0 && k >= 0 || x < 0 && k <= 0 {more}; safe x != 0; }} {jumps}"
    ))
}

const RIGHT: &[&[&str]] = &[&["k >= 0"], &["x > 0"]];
const LEFT: &[&[&str]] = &[&["-k >= 0"], &["-x > 0"]];
const FLOW: &str = "nothing shows that the flow keeps it";
const START: &str = "alternatives holds in the initial states";
const JUMP: &str = "keeps one of the mode's alternatives";
const SAFETY: &str = "exclude the unsafe states";

#[test]
fn a_start_must_be_in_one_whole_alternative() {
    let proof = forward(&[RIGHT, LEFT]);
    check(&outward("", ""), &proof).unwrap();
    assert_rejected(&outward("|| x > 0 && k <= 0", ""), &proof, START);
}

#[test]
fn a_jump_must_land_in_one_from_each() {
    let (proof, jump) = (forward(&[RIGHT, LEFT]), |it| {
        outward("", &format!("jump M -> M {{ {it} }}"))
    });
    check(&jump("x := -x; k := -k;"), &proof).unwrap();
    check(&jump("reset next(x) != 0; k := 0;"), &proof).unwrap();
    for wrong in [
        "x := -x;",
        "guard x < 0; k := 1;",
        "guard x > 0; k := -1;",
        "reset next(x) >= 0; k := 0;",
    ] {
        assert_rejected(&jump(wrong), &proof, JUMP);
    }
}

#[test]
fn the_bad_states_are_excluded_by_each() {
    let resting = model("var x; mode M { der(x) = 0; init x != 0; safe x > 0; }");
    assert_rejected(&resting, &forward(&[&[&["x > 0"]], &[&["-x > 0"]]]), SAFETY);
}

#[test]
fn a_flow_may_not_assume_another_alternative() {
    // Each would be kept where the other holds too, as that is nowhere.
    let crossing = model("var x; mode M { der(x) = -1; init x > 0; safe x != 0; }");
    assert_rejected(&crossing, &forward(&[&[&["x > 0"]], &[&["-x > 0"]]]), FLOW);
    let staged: &[&[&str]] = &[&[], &["x > 0"]];
    assert_rejected(&crossing, &forward(&[staged, &[&["-x > 0"]]]), FLOW);
}

#[test]
fn a_flow_assumes_only_lower_stages_in_full() {
    let rising =
        model("var x, k; mode M { der(x) = k; der(k) = 0; init x >= 0 && k >= 0; safe x >= 0; }");
    check(&rising, &forward(&[&[&["k >= 0"], &["x >= 0"]]])).unwrap();
    assert_rejected(&rising, &forward(&[&[&["x >= 0"], &["k >= 0"]]]), FLOW);
    // Each copy of the claim would show the other.
    let falling = model("var x; mode M { der(x) = -1; init x >= 0; safe x >= 0; }");
    assert_rejected(&falling, &forward(&[&[&["x >= 0"], &["x >= 0"]]]), FLOW);
}

#[test]
fn a_later_lemma_may_assume_only_the_disjunction() {
    let either = ("forward", claims("M", &[&[&["k > 0"]], &[&["-k > 0"]]]));
    let proof = lemmas(&[either, ("forward", claims("M", &[&[&["x >= 0"]]]))]);
    let with = |domain| {
        model(&format!(
            "var x, k; mode M {{ der(x) = k; der(k) = 0; domain {domain};
        init x >= 0 && k != 0; safe x >= 0; }}"
        ))
    };
    check(&with("k >= 0"), &proof).unwrap();
    assert_rejected(&with("true"), &proof, FLOW);
}

#[test]
fn a_backward_lemma_covers_the_bad_states_and_what_jumps_to_them() {
    let right: &[&[&str]] = &[&["-k >= 0"], &["x > 0"]];
    let left: &[&[&str]] = &[&["k >= 0"], &["-x > 0"]];
    let never = ("forward", claims("M", &[&[&["-1 >= 0"]]]));
    let proof = lemmas(&[("backward", claims("M", &[right, left])), never]);
    let with = |more, jump| {
        model(&format!(
            "var x, k; mode M {{ der(x) = k; der(k) = 0; init x == 0;
        unsafe x > 0 && k <= 0 || x < 0 && k >= 0 {more}; }} jump M -> M {{ {jump} }}"
        ))
    };
    check(&with("", "x := -x; k := -k;"), &proof).unwrap();
    assert_rejected(&with("", "x := -x;"), &proof, JUMP);
    assert_rejected(&with("|| x > 0", ""), &proof, "holds in the unsafe states");
}

#[test]
fn each_alternative_is_the_same_in_all_modes_of_a_group() {
    let sliding = model("var x, y; der(x) = -sign(x); der(y) = 0; init y != 0; safe y != 0;");
    let [above, below]: [&[&[&str]]; 2] = [&[&["y > 0"]], &[&["-y > 0"]]];
    let proof = |other: &[&[&[&str]]]| {
        let both = [claims("Main_p", &[above, below]), claims("Main_n", other)];
        lemmas(&[("forward", both.concat())])
    };
    check(&sliding, &proof(&[above, below])).unwrap();
    let later: &[&[&str]] = &[&[], &["-y > 0"]];
    for other in [
        &[above][..],
        &[below, above],
        &[above, later],
        &[above, below, above],
        &[],
    ] {
        assert_rejected(&sliding, &proof(other), "a run may slide");
    }
}

#[test]
fn a_stage_must_have_a_derivative_in_the_gaps_of_the_domain() {
    let passing =
        model("var x; mode M { der(x) = 1; domain sin(x)/x < 2; init x < 0; safe x < 0; }");
    let mut proof = forward(&[&[&[], &["-x > 0"]], &[&["-1 >= 0"]]]);
    proof.terms.push("(x)^(-1)".into());
    proof.lemmas[0].claims[0].cofactor = Some("#0".into());
    assert_rejected(&passing, &proof, "have a value and a derivative");
}

#[test]
fn many_alternatives_are_not_multiplied_out() {
    // The negation of the lemma has 3^40 cells.
    let texts =
        Vec::from_iter((1..=40).map(|i| ["x", "y", "z"].map(|it| format!("{it} - {i} >= 0"))));
    let alternative = |(i, texts): (usize, &[String; 3])| {
        texts
            .clone()
            .map(|holds| json!({"mode": "M", "holds": holds, "cofactor": "0", "alternative": i}))
    };
    let proof = lemmas(&[(
        "forward",
        texts.iter().enumerate().flat_map(alternative).collect(),
    )]);
    let with = |jump| {
        model(&format!(
            "var x, y, z; mode M {{ der(x) = 1; der(y) = 1; der(z) = 1;
        init x >= 7 && y >= 7 && z >= 7; }} jump M -> M {{ {jump} }}"
        ))
    };
    check(&with("x := y; y := z; z := x;"), &proof).unwrap();
    assert_rejected(&with("x := 0;"), &proof, JUMP);
}

#[test]
fn version_1_has_neither() {
    for mut proof in [forward(&[&[&["x > 0"]], &[&["-x > 0"]]]), forward(&[RIGHT])] {
        proof.version = 1;
        assert!(matches!(
            check(&outward("", ""), &proof),
            Err(Error::Malformed(_))
        ));
        assert!(matches!(
            Certificate::from_json(&proof.to_json()),
            Err(Error::Malformed(_))
        ));
    }
}

#[test]
fn the_proved_set_is_the_disjunction() {
    let model = outward("", "");
    let sets = proved_sets(&model, &forward(&[RIGHT, LEFT])).unwrap().sets;
    assert_eq!(
        model.formula(&sets[0].always),
        "(k >= 0 && x > 0) || (-k >= 0 && -x > 0)"
    );
}
