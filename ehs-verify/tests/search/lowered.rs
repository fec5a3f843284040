//! Proofs for models with conditionals, tables, `floor`, ticks, parts and symbolic parameters.

use ehs_verify::{HintStatus, Verdict};

use crate::{model, patient, proved, read};

/// The invariant of each mode, as the user reads it.
#[track_caller]
fn invariants(body: &str) -> Vec<String> {
    let described = proved(&model(body), &patient()).described;
    described.into_iter().map(|it| it.1).collect()
}

#[test]
fn the_examples_are_proved() {
    proved(&read("language/any_gravity"), &patient());
    let plant = proved(&read("language/plant"), &patient());
    let modes = Vec::from_iter(plant.described.iter().map(|it| &*it.0));
    assert_eq!(modes, ["pump.On", "pump.Off"]);
}

#[test]
fn dry_friction() {
    invariants(
        "var x, v; der(x) = v; der(v) = -x - 0.15*sign(v);
        init x in [0.9, 1] && v == 0; safe x in [-1.1, 1.1];",
    );
    let braking = "var x, v; der(x) = v; der(v) = -sign(v);
        init x == 0 && v in [1, 2]; safe v >= 0 && x <= 2.5;";
    assert_eq!(invariants(braking), ["v >= 0 && v^2 + 2*x <= 4"]);
}

#[test]
fn saturation() {
    invariants(
        "var x; let u = -2*x; der(x) = x/2 + if u > 1 { 1 } else if u < -1 { -1 } else { u };
        init x in [-1, 1]; safe x in [-1.5, 1.5];",
    );
}

#[test]
fn one_barrier_serves_both_sides_of_a_sliding_surface() {
    let controlled = model(
        "var x, v; input d in [-0.5, 0.5]; der(x) = v; der(v) = -v - sign(x + v) + d;
        init x in [-1, 1] && v == 0; safe x <= 2;",
    );
    assert!(proved(&controlled, &patient()).method.contains("barrier"));
}

#[test]
fn tables() {
    invariants(
        "var v; der(v) = 2 - interp(v, [0, 1, 2, 4], [0, 0.5, 1.5, 5]); init v == 0; safe v in [0, 3];",
    );
    invariants(
        "var t, x; der(t) = 1; init t == 0 && x == 0; safe x in [-1, 7];
        der(x) = interp(t, array(i in 0..500, i), array(i in 0..500, i % 7)) - x;",
    );
}

#[test]
fn floors() {
    invariants("var x; der(x) = 2.5 - floor(x); init x == 0; safe x <= 4;");
    invariants("var x; der(x) = 2.5 - floor(x); domain x in [0, 5]; init x == 0; safe x <= 3;");
    invariants(
        "var t, g; let dark = floor(t/12) - 2*floor(t/24); init t == 0 && g == 0;
        der(t) = 1; der(g) = 0.1 + 0.9*dark - 0.2*g; safe g in [0, 5.5];",
    );
}

#[test]
fn the_cases_of_a_clock_have_invariants_of_their_own() {
    let pulse = "var t, x; der(t) = 1; der(x) = if t < 2 { 1 } else { 0 };
        init t == 0 && x == 0; safe x <= 2;";
    assert_eq!(
        invariants(pulse),
        ["(t >= 2 && x <= 2) || (t <= 2 && t - x >= 0)"]
    );
}

#[test]
fn ticks() {
    let drained = "var x; der(x) = 1; init x == 0; safe x <= 1; jump Drain every 0.5 { x := 0; }";
    assert_eq!(invariants(drained), ["2*x - 2*since(Drain) <= 1"]);
    invariants(
        "var x; discrete a, b; der(x) = 1; init x == 0 && a == 0 && b == 0; safe b <= a;
        jump First every 1 { a := a + 1; } jump Second every 1 { b := b + 1; }",
    );
}

#[test]
fn a_hint_holds_in_all_cases_of_its_mode() {
    let thermostat = model(
        "var x; der(x) = (if x < 20 { 30 } else { 10 }) - x; init x == 15; safe x <= 25;
        invariant x <= 20 && (if x < 20 { x } else { 0 }) < 20;",
    );
    let hints = ehs_verify::verify(&thermostat, &patient()).hints;
    assert_eq!(hints.len(), 2);
    assert!(
        hints
            .iter()
            .all(|it| matches!(it.status, HintStatus::Proved))
    );
}

#[test]
fn past_a_limit_the_answer_is_unknown_and_says_why() {
    let many = model("var x[11]; for i in 0..11 { der(x[i]) = -sign(x[i]); } safe x[0] < 1;");
    let Verdict::Unknown(unknown) = ehs_verify::verify(&many, &patient()).verdict else {
        panic!("it has a verdict");
    };
    assert!(unknown.reason.contains("past the limit of 1024 cases"));
}

/// Each is unsafe only through one corner of the meaning of conditionals and ticks.
#[test]
fn no_run_is_lost_in_lowering() {
    for body in [
        "var t, y; der(t) = -1; der(y) = floor(t);
        init t == 0 && y == 0; unsafe y <= -2.5;",
        "var t, y; der(t) = 1; der(y) = if t > 0 { 1 } else { 0 }; domain sin(t)/t > 0;
        init t == -1 && y == 0; unsafe y >= 1;",
        "var t; discrete n; der(t) = 1; domain t <= 3;
        init t == 0 && n == 0; unsafe n >= 3; jump Main -> Main { n := floor(t); }",
        "var t, y; der(t) = 1; der(y) = if ln(t) < 5 { 0 } else { 1 };
        init t == -2 && y == 0; unsafe y >= 1 && t <= 0;",
        "var t, y; der(t) = 1; der(y) = if floor((t % 10)/2) == 0 && t > 5 { 1 } else { 0 };
        init t == 0 && y == 0; unsafe y >= 1;",
        "var x; der(x) = sign(x);
        init x == 0; unsafe x <= -1;",
        "var x, y; der(x) = -sign(x); der(y) = if x != 0 { sin(x)/x } else { 1 };
        init x == 0 && y == 0; unsafe y >= 1;",
        "var x, t; der(x) = 0; der(t) = 1; domain x <= 1;
        init x == 1 && t == 0; unsafe t >= 2; jump T every 1 { x := x + 1; t := 0; }",
        "var x, y; discrete u; der(x) = 1; der(y) = if u*x == 0 { 1 } else { 0 };
        init x == 1 && y == 0 && u == 0; unsafe y >= 1;",
        "var x, y, z; der(x) = y; der(y) = z; der(z) = -sign(x);
        init x == 0 && y == 0 && z == 0; unsafe z >= 1;",
    ] {
        assert!(!crate::sliding::is_called_safe(&model(body)), "{body}");
    }
}
