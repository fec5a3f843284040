//! The check that a polynomial system tracks its model, and that the check can fail.

use ehs_core::tape::Lifted;
use ehs_sim::{JumpPolicy, Mismatch, Tracking};

use super::*;

/// Checks the ball against its polynomial system with a `fault` in it.
fn check_faulty(fault: impl FnOnce(&mut Model)) -> Tracking {
    let model = sample("paper/ball");
    let mut lifted = Lifted::of(&model).unwrap();
    fault(&mut lifted.0.polynomial);
    let simulation: Simulation = Simulation::new(&System::with_polynomial(model, lifted));
    simulation.until(6.0).compare().epsilon(1e-8).run().unwrap()
}

#[test]
fn the_ball_tracks_when_nothing_is_wrong() {
    let report = check_faulty(|_| {});
    assert!(
        report.tracks() && report.max_error < 1e-9 && report.max_error > 0.0,
        "{report}"
    );
    assert!(report.jumps == 6 && report.samples > 256, "{report:?}");
}

#[test]
fn one_wrong_sign_in_any_flow_is_caught_in_the_first_flight() {
    for variable in [0, 1, 3, 4, 5, 6] {
        let report =
            check_faulty(|model| model.modes[0].flow[variable] = -&model.modes[0].flow[variable]);
        assert!(
            matches!(report.mismatch, Some(Mismatch::Value { time, .. }) if time < 0.1),
            "{report}"
        );
    }
}

#[test]
fn one_wrong_reset_is_caught_at_the_jump_and_is_named() {
    let report = check_faulty(|model| {
        let (_, value) = &mut model.jumps[0].assignments[1];
        *value = &*value * 1_000_001 / 1_000_000;
    });
    let Some(Mismatch::Value {
        time,
        mode,
        variable,
        original,
        polynomial,
        ..
    }) = &report.mismatch
    else {
        panic!("{report}");
    };
    assert_eq!((&**mode, &**variable), ("Fly", "vy"));
    assert_near(*time, 1.096_333_233_793_307_8, 1e-12);
    assert_near(*original, 6.277_558_263_365_659, 1e-11);
    assert_near(polynomial / original, 1.000_001, 1e-11);
    assert!(
        report
            .to_string()
            .contains("in mode Fly, vy is 6.2775582633"),
        "{report}"
    );
}

#[test]
fn a_missing_jump_is_caught() {
    let report = check_faulty(|model| model.jumps[0].guard = false.into());
    assert!(
        matches!(report.mismatch, Some(Mismatch::Event { .. })),
        "{report}"
    );
    assert!(
        report
            .to_string()
            .contains("the model takes the jump Fly -> Fly at t = 1.0963"),
        "{report}"
    );
}

#[test]
fn a_run_past_a_side_condition_or_the_budget_is_not_said_to_track() {
    let with = |name| {
        Simulation::<String>::new(&System::new(sample(name)))
            .until(3.0)
            .compare()
    };
    let dry = with("runs/tank_runs_dry").run().unwrap();
    assert!(
        !dry.tracks()
            && dry
                .to_string()
                .contains("stops at t = 2, as sqrt(h) has no value"),
        "{dry}"
    );
    let error = with("runs/tank_starts_dry").run().unwrap_err();
    assert!(
        error.message().contains("1/sqrt(h) has no value"),
        "{error}"
    );
    assert!(
        !with("runs/long_pendulum")
            .max_steps(2)
            .run()
            .unwrap()
            .tracks()
    );
}

#[test]
fn corners_inputs_and_random_choices_track() {
    let body = "var x, y, c; param k in [1, 2]; input u in [-1, 1];
        mode A { der(x) = y; der(y) = -k*max(-0.5, min(0.5, sin(x))) - 0.1*y*abs(y) + 0.2*u; der(c) = 1;
            domain c <= 2; init x in [0, 2] && y == 0 && c == 0; }
        jump A -> A { guard c >= 1; c := 0; reset x - 1 <= next(x) <= x + 1; }";
    for policy in [JumpPolicy::Early, JumpPolicy::Late, JumpPolicy::Random] {
        let ensemble = simulation(body).until(7.5).policy(policy).ensemble(6);
        for report in ensemble.compare(|it| it.epsilon(1e-9)).unwrap() {
            assert!(report.tracks() && report.jumps >= 3, "{policy:?}: {report}");
        }
    }
}

#[test]
fn a_polynomial_system_rests_on_a_border_or_passes_a_corner_without_jumps() {
    let resting =
        "var x, y; mode A { der(x) = -abs(x); der(y) = sin(y) + abs(x); init x == 0 && y == 1; }";
    let corner = "var x, y, z, w; mode A { der(x) = 1; der(y) = -2; der(z) = 3; der(w) = abs(x) + abs(y)*cos(abs(z));
        init x == -1 && y == 2 && z == -3 && w == 0; }";
    for body in [resting, corner] {
        let report = simulation(body)
            .until(3.0)
            .compare()
            .epsilon(1e-10)
            .run()
            .unwrap();
        assert!(
            report.tracks() && report.jumps == 0 && report.time == 3.0,
            "{report}"
        );
    }
}
