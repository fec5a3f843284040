//! Certificates as earlier releases wrote them. These files never change, and must always check.

use ehs_check::{Certificate, Error, check, check_until};
use ehs_core::{Deadline, Model};

use crate::assert_rejected;

const MODELS: [&str; 6] = [
    "paper/exp_sine",
    "paper/two_tanks",
    "paper/lunar_lander",
    "elementary/ball_in_valley",
    "elementary/driven_swing",
    "elementary/exp_sine_unbounded",
];

fn read(path: &str) -> String {
    std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub(crate) fn text(model: &str) -> String {
    read(&format!(
        "tests/version-1/{}.json",
        model.rsplit('/').next().unwrap()
    ))
}

fn changed(model: &str, old: &str, new: &str) -> Model {
    let source = read(&format!("../models/{model}.ehs"));
    assert!(source.contains(old));
    Model::parse(&source.replace(old, new)).unwrap()
}

pub(crate) fn stored(model: &str) -> (Model, Certificate) {
    (
        changed(model, "", ""),
        Certificate::from_json(&text(model)).unwrap(),
    )
}

#[test]
fn version_1_still_checks() {
    for name in MODELS {
        let (model, certificate) = stored(name);
        assert_eq!(check(&model, &certificate), Ok(()), "{name}");
        assert_eq!(
            Certificate::from_json(&certificate.to_json()),
            Ok(certificate)
        );
    }
}

#[test]
fn version_2_still_checks_and_not_for_a_wrong_twin() {
    for (name, old, new, because) in [
        (
            "outward",
            "k := -k;",
            "",
            "keeps one of the mode's alternatives",
        ),
        ("outward", "k*x^2", "-k*x^2", "the flow keeps it"),
        ("thrown", "x >= -5", "x >= -4", "holds in the unsafe states"),
        ("circuit", "R*C*ln", "R*C/2*ln", "exclude the unsafe states"),
        (
            "thrown",
            "v^2 <= 10 &&",
            "v^2 <= 11 &&",
            "holds in the initial states",
        ),
    ] {
        let [source, text] =
            ["ehs", "json"].map(|it| read(&format!("tests/version-2/{name}.{it}")));
        let certificate = Certificate::from_json(&text).unwrap();
        assert_eq!(check(&Model::parse(&source).unwrap(), &certificate), Ok(()));
        assert_eq!(
            Certificate::from_json(&certificate.to_json()).as_ref(),
            Ok(&certificate)
        );
        assert_rejected(
            &Model::parse(&source.replace(old, new)).unwrap(),
            &certificate,
            because,
        );
    }
}

#[test]
fn a_changed_coefficient_is_rejected() {
    let (model, original) = stored("paper/two_tanks");
    let mut certificate = original.clone();
    let claim = &mut certificate.lemmas.last_mut().unwrap().claims[0];
    claim.holds = claim.holds.replace(" >= 0", " + 0.000000001*x1 >= 0");
    assert_rejected(&model, &certificate, "nothing shows that");

    let mut certificate = original;
    let sum = certificate
        .conflicts
        .iter_mut()
        .rev()
        .find_map(|conflict| conflict.sum.as_mut())
        .unwrap();
    sum.squares[0].basis[0] += " + 0.000000001";
    assert_rejected(&model, &certificate, "do not sum to zero");
}

#[test]
fn a_dropped_proof_of_an_obligation_is_missed() {
    let (model, original) = stored("paper/lunar_lander");
    // Those with large matrices are the barrier's: its initial, flow, jump and wall conditions.
    let is_large = |&position: &usize| {
        original.conflicts[position]
            .sum
            .iter()
            .flat_map(|sum| &sum.squares)
            .any(|squares| squares.basis.len() > 4)
    };
    let large: Vec<usize> = (0..original.conflicts.len()).filter(is_large).collect();
    assert!(large.len() >= 3);
    for position in large {
        let mut certificate = original.clone();
        certificate.conflicts.remove(position);
        assert_rejected(&model, &certificate, "nothing shows that");
    }
}

#[test]
fn a_dropped_lemma_is_missed() {
    let (model, original) = stored("elementary/driven_swing");
    for position in 0..original.lemmas.len() {
        let mut certificate = original.clone();
        certificate.lemmas.remove(position);
        assert_rejected(&model, &certificate, "nothing shows that");
    }
}

#[test]
fn a_narrowed_enclosure_is_rejected() {
    let (model, mut certificate) = stored("paper/exp_sine");
    let enclosure = certificate
        .enclosures
        .iter_mut()
        .find(|enclosure| !enclosure.near.is_empty())
        .unwrap();
    enclosure.remainder[1] = Some("0.0001".into());
    assert_rejected(&model, &certificate, "remainder is not shown");
}

#[test]
fn a_changed_model_is_judged_on_its_mathematics() {
    let name = "paper/two_tanks";
    let certificate = stored(name).1;
    for (old, new, because) in [
        (
            "der(x1) = 1 - sqrt(x1);",
            "der(x1) = 0.5 - sqrt(x1);",
            "the flow keeps it",
        ),
        (
            "x1 in [5.25, 5.75]",
            "x1 in [4.25, 5.75]",
            "holds in the initial states",
        ),
        ("<= 0.0625", "<= 1", "exclude the unsafe states"),
        ("guard x2 == 1;", "guard x2 == 1; x1 := 4;", "keeps it"),
        (
            "mode High",
            "mode Upper { der(x1) = 0; der(x2) = 0; init true; unsafe true; } mode High",
            "mode `Upper`",
        ),
    ] {
        assert_rejected(&changed(name, old, new), &certificate, because);
    }
    for (old, new) in [
        ("TwoTanks", "Renamed"),
        ("var x1, x2;", "var x2, x1;"),
        ("1 - sqrt(x1);", "(2 - 2*x1^0.5)/2;"),
    ] {
        assert_eq!(check(&changed(name, old, new), &certificate), Ok(()));
    }
}

#[test]
fn a_check_can_be_stopped() {
    let (model, certificate) = stored("paper/two_tanks");
    let passed = Deadline::never();
    passed.stop();
    assert_eq!(
        check_until(&model, &certificate, &passed),
        Err(Error::Stopped)
    );
}

/// Models whose certificates name cases, clocks and `floor`s, which must therefore keep their names.
const LOWERED: [(&str, &str); 5] = [
    (
        "braking",
        "var x, v; der(x) = v; der(v) = -sign(v); init x == 0 && v in [1, 2];
        safe v >= 0 && x <= 2.5;",
    ),
    (
        "pulse",
        "var t, x; der(t) = 1; der(x) = if t < 2 { 1 } else { 0 }; init t == 0 && x == 0;
        safe x <= 2;",
    ),
    (
        "steps",
        "var x; der(x) = 2.5 - floor(x); domain x in [0, 5]; init x == 0; safe x <= 3;",
    ),
    (
        "day_night",
        "var t, g; let dark = floor(t/12) - 2*floor(t/24); der(t) = 1;
        der(g) = 0.1 + 0.9*dark - 0.2*g; init t == 0 && g == 0; safe g in [0, 5.5];",
    ),
    (
        "two_ticks",
        "var x; discrete a, b; der(x) = 1; init x == 0 && a == 0 && b == 0;
        safe b <= a && x <= 2; jump A every 1 { a := a + 1;
        } jump B every 1 { b := b + 1; x := 0; }",
    ),
];

#[test]
fn certificates_of_lowered_models_still_check() {
    let models = LOWERED.map(|(name, body)| (name, crate::model(body)));
    let plant = ("plant", changed("language/plant", "", ""));
    for (name, model) in models.into_iter().chain([plant]) {
        let text = read(&format!("tests/version-1/lowered/{name}.json"));
        let certificate = Certificate::from_json(&text).unwrap();
        assert_eq!(check(&model, &certificate), Ok(()), "{name}");
    }
}

#[test]
fn a_certificate_does_not_cover_a_changed_tick() {
    let idle = LOWERED[4].1.replace("a := a", "a := -1 + a");
    let certificate = Certificate::from_json(&read("tests/version-1/lowered/two_ticks.json"));
    assert_rejected(
        &crate::model(&idle),
        &certificate.unwrap(),
        "the jump `A: Main -> Main`",
    );
}
