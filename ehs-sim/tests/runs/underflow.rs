//! Variables that decay, and grow back.

use ehs_sim::{Method, Mismatch};

use super::*;

/// `x` is `exp(rate*(t^2/2 - t))`: least at time 1, and 1 again at time 2.
fn dip(rate: f64) -> String {
    with_clock(&format!("{rate}*(t - 1)*x"), 1.0)
}

#[test]
fn a_variable_comes_back_right_while_it_has_digits() {
    assert_solves("800*(t - 1)*x", 1.0, 2.0, 1.0, 1e-5);
}

#[test]
fn one_that_lost_its_digits_ends_the_run_before_it_matters() {
    for rate in [1e3, 2e3, 1e5] {
        for method in [Method::Taylor, Method::Radau] {
            let run = simulation(&dip(rate))
                .method(method)
                .until(2.0)
                .run()
                .unwrap();
            assert_eq!(run.stop().name(), "underflow", "{run:?}");
            assert!(run.stop().to_string().starts_with("x lost"), "{run:?}");
            assert!(run.time() > 1.0 && run.end()["x"].abs() < 1e-12, "{run:?}");
        }
    }
}

#[test]
fn lanes_end_there_too() {
    let body = "var t, x; param k in [100, 3000];
        mode A { der(t) = 1; der(x) = k*(t - 1)*x; init t == 0 && x == 1; }";
    let runs = simulation(body).until(2.0).ensemble(64).run().unwrap();
    let (whole, ended): (Vec<_>, Vec<_>) = runs.iter().partition(|it| *it.stop() == Stop::Time);
    assert!(whole.len() > 4 && ended.len() > 4);
    whole
        .iter()
        .for_each(|it| assert_near(it.end()["x"], 1.0, 1e-5));
    assert!(ended.iter().all(|it| it.stop().name() == "underflow"));
}

#[test]
fn a_comparison_does_not_vouch_for_the_rest() {
    let report = simulation(&dip(1e3)).until(2.0).compare().run().unwrap();
    assert!(
        matches!(report.mismatch, Some(Mismatch::Unchecked { .. })),
        "{report}"
    );
}

#[test]
fn staying_small_or_getting_a_new_value_is_harmless() {
    assert_solves("-1000*x", 1.0, 2.0, 0.0, 1e-190);
    let refilled = "var t, x; mode A { der(t) = 1; der(x) = -1000*x; init t == 0 && x == 1; }
        mode B { der(t) = 1; der(x) = x; } jump A -> B { guard t >= 1; x := x + 1; }";
    assert_near(run(refilled, 2.0).end()["x"], 1.0_f64.exp(), 1e-9);
    let fed = refilled
        .replace("der(x) = x;", "der(x) = 1;")
        .replace("x := x + 1;", "");
    assert_near(run(&fed, 2.0).end()["x"], 1.0, 1e-9);
}

#[test]
fn a_jump_that_scales_it_gives_no_digits_back() {
    let body = "var t, x; mode A { der(t) = 1; der(x) = -1000*x; init t == 0 && x == 1; }
        mode B { der(t) = 1; der(x) = 1000*x; } jump A -> B { guard t >= 1; x := 2*x; }";
    assert_eq!(run(body, 2.0).stop().name(), "underflow");
}

#[test]
fn short_steps_do_not_take_it_to_zero_for_good() {
    let body = "var t, x, p, q; mode A { der(t) = 1; der(x) = 2000*(t - 1)*x;
        der(p) = 3000*q; der(q) = -3000*p; init t == 0 && x == 1 && p == 1 && q == 0; }";
    assert_eq!(run(body, 2.0).stop().name(), "underflow");
}
