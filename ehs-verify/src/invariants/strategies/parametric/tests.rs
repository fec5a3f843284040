use super::ParametricIntegrals;
use crate::invariants::strategies::signs::ModelSigns;
use crate::invariants::strategy::Schedule;
use crate::invariants::tests::proof_by;

const STEPS: Schedule = Schedule(&[
    (&ModelSigns, 1.0),
    (&ParametricIntegrals(2), 1.0),
    (&ParametricIntegrals(4), 1.0),
]);

/// The model is proved with the first bound for `K`, and not with the second, which is false.
fn assert_tight(body: &str, holds: &str, fails: &str) {
    assert!(
        proof_by(&STEPS, &body.replace('K', holds)).is_some(),
        "{body}"
    );
    assert_eq!(proof_by(&STEPS, &body.replace('K', fails)), None, "{body}");
}

#[test]
fn an_energy_has_coefficients_and_a_level_in_the_parameters() {
    let circuit = "var i, u; param R, L, C, U; assume R > 0 && L > 0 && C > 0 && U > 0;
        der(i) = (U - R*i - u)/L; der(u) = i/C; init i == 0 && u == 0; safe u <= K*U;";
    assert_tight(circuit, "2", "1.9");
    let pendulum = "var q, w; param g, L, k, W; assume L > 0 && k >= 0 && g > 0;
        der(q) = w; der(w) = -g/L*sin(q) - k*w; init q == 0 && w == W; safe w^2 <= K*W^2;";
    assert_tight(pendulum, "1", "0.99");
}

#[test]
fn damping_is_taken_about_the_set_point() {
    let control = "var v, z; param p, i, r; assume p > 0 && i > 0 && r > 0;
        der(v) = p*(r - v) + i*z; der(z) = r - v; init v == 0 && z == 0; safe v <= K*r;";
    assert_tight(control, "2", "1.9");
}

#[test]
fn inputs_are_put_at_their_ends() {
    let clock = "var x, t; param e, T; assume 0 < e < 1 && T > 0; input u in [-1, 1];
        der(x) = 1 + e*u; der(t) = 1; domain t <= T; init x == 0 && t == 0; safe abs(x - t) <= K*e*T;";
    assert_tight(clock, "1", "0.9");
}

#[test]
fn levels_pass_from_mode_to_mode() {
    let rover = "var q, x; param c, V, Q, D; assume c > 0 && V > 0 && D > 0 && Q > K*c*D/V;
        der(q) = -c; safe q > 0;
        mode Out { der(x) = V; domain x <= D; init x == 0 && q == Q; }
        mode Back { der(x) = -V; domain x >= 0; }
        jump Out -> Back {} jump Back -> Out { guard x == 0; q := Q; }";
    assert_tight(rover, "2", "1.9");
}

#[test]
fn a_level_may_be_irrational_and_an_integral_may_hold_a_reciprocal() {
    let orbit = "var x, y, v, w; let r = (x^2 + y^2)^(3/2); der(x) = v; der(y) = w;
        der(v) = -x/r; der(w) = -y/r; domain x != 0 || y != 0;
        init x == 1/2 && v == 0 && y == 0 && w == sqrt(3); safe x^2 + y^2 >= K;";
    assert!(proof_by(&STEPS, &orbit.replace('K', "1/4")).is_some());
}

#[test]
fn an_integral_may_be_cubic() {
    let rocket =
        "var y, v, m; param k, M; assume k > 0 && M > 0; der(y) = v; der(v) = m; der(m) = -k;
        init m == M && v == 0 && y == 0; safe y <= K*M^3/k^2;";
    assert_tight(rocket, "2/3", "0.66");
}

#[test]
fn the_start_may_say_something_of_the_parameters() {
    let growth = "var x, y; param c; der(x) = x^2; der(y) = x*y + c;
        init x + y >= 0 && c == x^2 + K; safe x + y >= 0;";
    assert_tight(growth, "0", "-1");
}

#[test]
fn the_levels_of_a_cycle_of_modes_are_proved_together() {
    let spring = "var x, v; param a, b, X; assume 0 < a <= b && X > 0; der(x) = v; safe x <= K*X;
        mode Left { der(v) = -a*x; domain x <= 0; init x == -X && v == 0; }
        mode Right { der(v) = -b*x; domain x >= 0; }
        jump Left -> Right { guard x == 0; } jump Right -> Left { guard x == 0; }";
    assert_tight(spring, "1", "0.9");
}

#[test]
fn a_product_of_tiny_parameters_is_no_counterexample() {
    let spring = "var x, v; param a, b, d, X; assume a > 0 && b > 0 && d >= 0 && X > 0;
        der(x) = v; der(v) = -a*x - b*x^3 - d*v; init x == X && v == 0; safe x <= K*X;";
    assert_tight(spring, "1", "0.9");
}

#[test]
fn a_linear_form_decays_at_a_rate_in_the_parameters() {
    let tank = "var s, x; param D, S, Y, m; assume D > 0 && S > 0 && Y > 0 && m > 0; domain s >= 0;
        der(s) = D*(S - s) - m*s*x/Y; der(x) = m*s*x - D*x; init s == S && 0 <= x <= Y*S; safe x <= K*Y*S;";
    assert_tight(tank, "2", "0.9");
}
