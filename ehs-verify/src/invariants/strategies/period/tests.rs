use super::ClosedForms;
use crate::invariants::tests::proof_by;

/// The invariant of the first mode. With the `bug`, there must be no proof.
fn proved(body: &str, bug: (&str, &str)) -> String {
    assert!(body.contains(bug.0));
    let broken = body.replace(bug.0, bug.1);
    assert_eq!(proof_by(&ClosedForms::Early, &broken), None);
    proof_by(&ClosedForms::Early, body).expect("a proof").1
}

const CAR: &str = "var x, v, c; discrete a; param A, B, T, S; assume A > 0 && B > 0 && T > 0;
    der(x) = v; der(v) = a; der(c) = 1; domain v >= 0 && c <= T;
    init v == 0 && x <= S && a == 0 && c == 0; safe x <= S;
    jump Brake: Main -> Main { a := -B; c := 0; }";

#[test]
fn the_stopping_distance_is_found_though_nothing_states_it() {
    let body = "var x, v; discrete a; der(x) = v; der(v) = a; domain v >= 0;
        init x == 0 && v == 0 && a == 0; safe x <= 100;
        jump Tick every 0.5 { a := if x <= 60 && v <= 12 { 2 } else { -4 }; }";
    let invariant = proved(body, ("x <= 60", "x <= 80"));
    assert!(invariant.contains("v^2/8 + x <= 100"), "{invariant}");
}

#[test]
fn a_control_in_a_range_takes_its_worst_value() {
    let go = "jump Go: Main -> Main { reset -B <= next(a) <= A; c := 0;
        guard x + v^2/(2*B) + (A/B + 1)*(A/2*T^2 + T*v) <= S; }";
    proved(&format!("{CAR} {go}"), ("<= A;", "<= 2*A;"));
}

#[test]
fn a_guard_may_read_the_chosen_value() {
    let go = "jump Go: Main -> Main { c := 0; reset next(a) >= -B && v + next(a)*T >= 0
        && x + v*T + next(a)*T^2/2 + (v + next(a)*T)^2/(2*B) <= S; }";
    proved(&format!("{CAR} {go}"), ("x + v*T", "x"));
}

#[test]
fn inputs_and_drag_take_their_worst_values() {
    let body = "var v, x; discrete a; input d in [-0.3, 0.3];
        der(x) = v; der(v) = a + d - 0.001*v^2; domain v >= 0;
        init v in [0, 10] && x in [0, 50] && a == 0; safe x <= 1000;
        jump Tick every 0.1 { a := if 1000 - x >= v^2/7 + 0.3*v + 1 { 1.5 } else { -4 }; }";
    proved(body, ("0.3]", "3]"));
}

#[test]
fn a_rate_of_either_sign_is_split() {
    let body = "var h, c; discrete f; param m, T; assume T > 0;
        der(h) = f; der(c) = 1; domain c <= T; init h in [0, m] && f == 0 && c == 0; safe h in [0, m];
        jump Main -> Main { reset -h/T <= next(f) <= (m - h)/T; c := 0; }";
    proved(body, ("c <= T", "c <= 2*T"));
}

#[test]
fn a_command_may_take_effect_a_period_later() {
    let body = "var x, v; discrete a, order; der(x) = v; der(v) = a; domain v >= 0;
        init v == 0 && x == 0 && a == 0 && order == 0; safe x <= 100;
        jump Tick every 0.5 { a := order; order := if x + v + 1 + (v + 2)^2/8 <= 100 { 2 } else { -4 }; }";
    proved(body, ("x + v + 1", "x"));
}

#[test]
fn a_limit_that_starts_at_a_sign_needs_braking_only_down_to_it() {
    let body = "var x, v; discrete a; param A, B, T, S, V; assume A > 0 && B > 0 && T > 0 && V > 0;
        der(x) = v; der(v) = a; domain v >= 0; init x <= S && v == 0 && a == 0; safe x >= S => v <= V;
        jump Tick every T { a := if x + (v^2 - V^2)/(2*B) + (A/B + 1)*(A/2*T^2 + T*v) <= S { A } else { -B }; }";
    proved(body, ("- V^2", "- 2*V^2"));
}

#[test]
fn a_heading_moves_no_faster_than_the_speed() {
    let body = "var x, v, angle; discrete a, w; der(x) = v*cos(angle); der(angle) = w; der(v) = a;
        domain v >= 0; init x == 0 && v == 0 && a == 0; safe abs(x) <= 50;
        jump Tick every 1 { w := *; a := if abs(x) + v^2/2 + 2*v + 1 <= 50 { 1 } else { -1 }; }";
    proved(body, ("abs(x) + v", "x + v"));
}

#[test]
fn a_car_may_brake_just_hard_enough() {
    let smooth = CAR.replace("{ a := -B;", "{ guard x < S; a := -v^2/(2*(S - x));");
    let go = "jump Go: Main -> Main { guard x + v*T + A*T^2/2 < S; a := A; c := 0; }";
    proved(&format!("{smooth} {go}"), ("(2*(S", "(3*(S"));
}

#[test]
fn a_robot_keeps_to_one_side_of_an_obstacle() {
    let body = "var x, y, dx, dy, v; discrete a, w; domain v >= 0;
        der(x) = v*dx; der(y) = v*dy; der(dx) = -w*dy; der(dy) = w*dx; der(v) = a;
        init x == 5 && y == 0 && dx == 1 && dy == 0 && v == 0 && a == 0; safe x^2 + y^2 > 1;
        jump Tick every 1 { w := *; a := if max(abs(x), abs(y)) > v^2/2 + 2*v + 2 { 1 } else { -1 }; }";
    proved(body, ("max(abs(x), abs(y))", "2*abs(x) + 2*abs(y)"));
}

#[test]
fn constants_that_init_gives_values_are_numbers() {
    let body = "var x, v, c; discrete g, k; der(x) = v; der(v) = -g; der(c) = 1; domain c <= 1;
        init x <= 5 && v <= 0 && c == 0 && g == 1 && k == 1; safe x <= 5;
        let late = v >= 0 && (x + v > 5.5 || 2*x + v^2 > 10 && v < 1);
        jump Main -> Main { v := if late { -k*v } else if x <= 0 && v < 0 && v > -2 { -k*v } else { v }; c := 0; }";
    proved(body, ("x <= 0 && v < 0 && v > -2", "v < 0"));
}

#[test]
fn a_mode_that_no_decision_enters_is_unreachable() {
    let body = "var x, c; mode Up { der(x) = 2; init x == 0 && c == 1; } mode Down { der(x) = -3; }
        mode Alarm { der(x) = 0; unsafe true; } der(c) = -1; domain c >= 0;
        jump * -> Up { guard x <= 8; c := 1; } jump * -> Down { c := 1; } jump * -> Alarm { guard x > 10; }";
    proved(body, ("x <= 8", "x <= 9"));
}
