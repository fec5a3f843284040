//! Steep terms, against their integrals in closed form.

use std::f64::consts::{LN_2, PI};

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::semantics::{assert_tight, last};
use super::{model, reach, sample};

fn softplus(u: f64) -> f64 {
    u.max(0.0) + (-u.abs()).exp().ln_1p()
}

fn logistic(u: f64) -> f64 {
    (1.0 + (u / 2.0).tanh()) / 2.0
}

/// A term in `U`, and an antiderivative.
type Shape = (&'static str, fn(f64) -> f64);

const SHAPES: [Shape; 12] = [
    ("1/(1 + exp(-U))", softplus),
    ("exp(U)/(1 + exp(U))", softplus),
    ("3*exp(U)/(2 + 6*exp(U))", |u| softplus(u + 3f64.ln()) / 2.0),
    ("(exp(U) - 1)/(exp(U) + 1)", |u| 2.0 * softplus(u) - u),
    ("exp(U)/(exp(U) + 2*exp(-U))", |u| {
        softplus(2.0 * u - LN_2) / 2.0
    }),
    ("tanh(U)", |u| softplus(2.0 * u) - u),
    ("sinh(U)/cosh(U)", |u| softplus(2.0 * u) - u),
    ("exp(U)/(1 + exp(U))^2", logistic),
    ("1/cosh(U)^2", f64::tanh),
    ("U*exp(-U^2)", |u| -(-u * u).exp() / 2.0),
    ("atan(U)", |u| u * u.atan() - u.hypot(1.0).ln()),
    ("ln(2 + 6*exp(U))*exp(U)/(1 + 3*exp(U))", |u| {
        (LN_2 + softplus(u + 3f64.ln())).powi(2) / 6.0
    }),
];

/// The integral of a rate in `t` over a time of 2.
fn integral(rate: &str, start: &str) -> ehs_core::Interval {
    let text =
        format!("var t, y; mode M {{ der(t) = 1; der(y) = {rate}; init {start} && y == 0; }}");
    last(reach(&model(&text), 2.0, None))[1]
}

#[test]
fn a_gate_of_two_sigmoids_is_enclosed() {
    let end = last(reach(&sample("enclosures/logistic_gate"), 40.0, None))[1];
    assert!(
        (end.mid() - 0.877_950_213_3).abs() < 1e-9 && end.width() < 1e-9,
        "{end:?}"
    );
}

#[test]
fn a_sigmoid_is_followed_over_its_slope_however_it_is_written() {
    for (shape, antiderivative) in SHAPES {
        let end = integral(&shape.replace('U', "(2000*(t - 0.75))"), "t == 0");
        let exact = (antiderivative(2500.0) - antiderivative(-1500.0)) / 2000.0;
        assert_tight(end, exact, exact, 1e-7);
    }
}

#[test]
fn hill_terms_and_softplus_do_not_overflow() {
    let hill = 0.5 * (PI / 400.0) / (PI / 400.0).sin();
    let ramp = 1.125 + PI * PI / 6e6;
    for (rate, exact) in [
        ("1/(1 + (2*t)^400)", hill),
        ("t^400/(0.5^400 + t^400)", 2.0 - hill),
        ("ln(1 + exp(1000*(t - 0.5)))/1000", ramp),
        ("ln(exp(1000*t) + exp(500))/1000", ramp + 1.0),
    ] {
        assert_tight(integral(rate, "t == 0"), exact, exact, 1e-7);
    }
}

#[test]
fn a_tail_that_is_multiplied_up_is_not_taken_for_flat() {
    let exact = 1e22 * (-50f64).exp() * (1.0 - (-2f64).exp());
    assert_tight(integral("1e22*exp(-50 - t)", "t == 0"), exact, exact, 1e-9);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), max_shrink_iters: 0, failure_persistence: None, cases: 24, ..Default::default() })]

    /// The set stays on the slope, so the flowpipe rests on the lines that stand for the terms.
    #[test]
    fn a_set_that_spans_the_slope_is_enclosed((shape, antiderivative) in select(&SHAPES[..]), gain in select(&[30.0, 3000.0][..]), low in -9..0) {
        let (low, rate) = (f64::from(low) / 10.0, shape.replace('U', &format!("({gain}*x)")));
        let text = format!("var x, y; mode M {{ der(x) = 0; der(y) = {rate}; init x in [{low}, 0.5] && y == 0; }}");
        let end = last(reach(&model(&text), 1.0, None))[1];
        for u in [low * gain, -2.0, -0.7, 0.0, 0.7, 2.0, 0.5 * gain] {
            let value = (antiderivative(u + 1e-3) - antiderivative(u - 1e-3)) / 2e-3;
            prop_assert!(end.lo() - 1e-5 <= value && value <= end.hi() + 1e-5, "{value} {end:?}");
        }
    }
}
