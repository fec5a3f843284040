//! Linear flows with symbolic coefficients, each beside a twin that is unsafe.

use crate::{assert_separated, patient, proved, read};

#[track_caller]
fn by_solution(body: &str, bug: (&str, &str)) {
    assert_separated("solution of the flow", body, bug);
}

#[track_caller]
fn by_cone(body: &str, bug: (&str, &str)) {
    assert_separated("invariant cone", body, bug);
}

#[test]
fn only_a_proof_that_compares_atoms_needs_version_2() {
    let thermostat = proved(&read("controllers/thermostat_log"), &patient()).certificate;
    assert_eq!(thermostat.version, 2);
    assert!(!thermostat.monotonicity.is_empty());
    let door = proved(&read("controllers/door"), &patient()).certificate;
    assert_eq!(door.version, 1);
}

#[test]
fn bounds_evolve_from_where_a_clock_starts() {
    let circuit = "var v, t; param R, C, E, th; assume R > 0 && C > 0 && 0 < th && th < E;
        der(v) = (E - v)/(R*C); der(t) = 1; init v == 0 && t == 0;
        safe v <= E && (t >= R*C*ln(E/(E - th)) => v >= th);";
    by_solution(circuit, ("R*C*ln", "R*C/2*ln"));
    let half_lives = "var c, t; param k, c0; assume k > 0 && c0 > 0;
        der(c) = -k*c; der(t) = 1; init c == c0 && t == 0; safe t >= 2*ln(2)/k => c <= c0/4;";
    by_solution(half_lives, ("c0/4", "c0/5"));
    let cooling = "var T, t; param A, T0, k, G; assume k > 0 && A < G && G < T0;
        der(T) = -k*(T - A); der(t) = 1; init T <= T0 && T >= A && t == 0;
        unsafe k*t > ln(T0 - A) - ln(G - A) && T >= G;";
    by_solution(cooling, ("k*t >", "2*k*t >"));
    let infusion =
        "var c, t; param k, U, M; input u in [0, 1]; assume k > 0 && U > 0 && M > 0 && U > k*M;
        der(c) = U*u - k*c; der(t) = 1; domain t <= ln(U/(U - k*M))/k; init c == 0 && t == 0;
        safe c <= M;";
    by_solution(infusion, ("[0, 1]", "[0, 2]"));
    let cascade = "var a, c, t; param ka, ke, D; assume ka > ke && ke > 0 && D > 0;
        der(a) = -ka*a; der(c) = ka*a - ke*c; der(t) = 1; init a == D && c == 0 && t == 0;
        safe c <= D*ka/(ka - ke)*exp(-ke*t);";
    by_solution(cascade, ("exp(-ke*t)", "exp(-ka*t)"));
    let doses = "var c; param k, P, D, M; assume k > 0 && P > 0 && D > 0 && M*(1 - exp(-k*P)) >= D;
        der(c) = -k*c; init c == 0; safe c <= M;
        jump Dose every P { c := c + D; }";
    by_solution(doses, ("c + D", "c + 2*D"));
}

#[test]
fn safety_is_predicted_where_a_mode_ends() {
    let speed =
        "var v, t; discrete a; param c, A, V, eps; assume c > 0 && A > 0 && V > 0 && eps > 0;
        der(v) = a - c*v; der(t) = 1; domain t <= eps; init v == 0 && a == 0 && t == 0;
        safe v <= V;
        jump Main -> Main { a := *;
        reset next(a) <= A && next(a)/c + (v - next(a)/c)*exp(-c*eps) <= V; t := 0; }
        jump Main -> Main { a := 0; t := 0; }";
    by_solution(speed, ("t <= eps", "t <= 2*eps"));
    let car = "var x, v, t; param c, A, m, eps; assume c > 0 && A > 0 && eps > 0;
        der(x) = v; der(t) = 1; domain t <= eps && v >= 0; safe x <= m;
        mode Coast { der(v) = -c*v; init x + v/c <= m && t == 0; }
        mode Go { der(v) = A - c*v; }
        jump * -> Go { guard x + v/c + A*eps/c <= m; t := 0; }
        jump * -> Coast { t := 0; }";
    assert_separated("", car, ("A*eps/c", "A*eps/(2*c)"));
    let parachute = "var h, v; param g, k, m, v0, H;
        assume g > 0 && k > 0 && m > g/k && v0 > m
        && H >= (v0 - m)/k + g/k^2*ln((k*v0 - g)/(k*m - g));
        der(h) = -v; der(v) = g - k*v; domain h >= 0; init h == H && v == v0;
        unsafe h <= 0 && v > m;";
    by_solution(parachute, ("v == v0", "v == 2*v0"));
}

#[test]
fn damped_systems_do_not_overshoot() {
    let spring = "var x, v; param m, c, k, r; assume m > 0 && k > 0 && c > 0 && c^2 >= 4*m*k;
        der(x) = v; der(v) = (-k*(x - r) - c*v)/m; init x <= r && v == 0; safe x <= r;";
    by_cone(spring, ("4*m*k", "3*m*k"));
    let eigenvector = "var x, v; param w, z; assume w > 0 && z > 1;
        der(x) = v; der(v) = -w^2*x - 2*z*w*v; init x > 0 && v >= -w*(z + sqrt(z^2 - 1))*x;
        safe x > 0;";
    by_cone(eigenvector, ("z^2 - 1", "z^2 + 1"));
}
