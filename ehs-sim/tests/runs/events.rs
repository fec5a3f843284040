//! Guards, domains, and runs whose jumps pile up.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::*;

const CIRCLE: &str = "der(x) = y; der(y) = -x; init x == 0 && y == 1;";

/// A clock that counts the times at which `guard` holds.
fn counter(guard: &str, until: f64) -> Run {
    let body =
        format!("var t; mode A {{ der(t) = 1; init t == 0; }} jump A -> A {{ guard {guard}; }}");
    run(&body, until)
}

/// When a clock that starts at 0 first meets `guard`.
fn first(guard: &str, until: f64) -> Run {
    let modes = "mode A { der(t) = 1; init t == 0; } mode B { der(t) = 0; }";
    run(
        &format!("var t; {modes} jump A -> B {{ guard {guard}; }}"),
        until,
    )
}

#[test]
fn a_guard_that_moves_far_faster_than_the_flow_is_met_at_every_root() {
    let expected = (0..=3183).map(|n| f64::from(n) * PI / 1e4);
    assert_jumps(&counter("sin(10000*t) == 0", 1.0), expected, 1e-12);
}

#[test]
fn roots_a_millionth_apart_are_told_apart() {
    let guard = "(t - 1)*(t - 1.000001)*(t - 3) == 0";
    assert_jumps(&counter(guard, 4.0), [1.0, 1.000_001, 3.0], 1e-9);
}

#[test]
fn roots_of_any_multiplicity_count_once() {
    for power in 1..=5 {
        let within = if power <= 2 { 1e-12 } else { 5e-3 };
        assert_jumps(
            &counter(&format!("(t - 0.7)^{power} == 0"), 2.0),
            [0.7],
            within,
        );
    }
}

#[test]
fn a_root_at_the_end_of_a_step_or_of_the_run_counts_once() {
    for (root, until) in [(16.0, 1000.0), (272.0, 1000.0), (1.0, 1.0), (0.3, 0.3)] {
        assert_jumps(&counter(&format!("t == {root}"), until), [root], 1e-12);
    }
}

#[test]
fn a_graze_fires_a_closed_guard_but_not_an_open_one_and_a_miss_fires_neither() {
    let with = |guard| {
        run(
            &format!("var x, y; mode A {{ {CIRCLE} }} jump A -> A {{ guard {guard}; }}"),
            100.0,
        )
    };
    assert_jumps(
        &with("x >= 1"),
        (0..16).map(|n| FRAC_PI_2 + TAU * f64::from(n)),
        1e-9,
    );
    assert_jumps(&with("x > 1"), [], 0.0);
    assert_jumps(&with("x >= 1.00000001"), [], 0.0);
    assert_eq!(with("x == 0.99999999").jumps().len(), 32);
}

#[test]
fn touching_the_edge_of_a_domain_blocks_only_if_it_is_open() {
    let with = |domain| {
        run(
            &format!("var x, y; mode A {{ {CIRCLE} domain {domain}; }}"),
            1000.0,
        )
    };
    assert_stops(&with("x in [-1, 1]"), "time", 1000.0, 0.0);
    assert_stops(&with("x^2 + y^2 == 1"), "time", 1000.0, 0.0);
    assert_stops(&with("x < 1"), "blocked", FRAC_PI_2, 1e-9);
    assert_stops(&with("x != 0.5"), "blocked", PI / 6.0, 1e-11);
}

#[test]
fn boolean_guards_fire_when_the_whole_formula_first_holds() {
    let cases = [
        ("t >= 1 && sin(t) <= 0", PI),
        ("t >= 5 || cos(t) <= 0", FRAC_PI_2),
        ("!(t < 2) && t != 3", 2.0),
        ("t == 2 && t^2 == 4", 2.0),
        ("t >= 2 && t <= 2", 2.0),
        ("(t > 1 => t > 4) && t > 2", 4.0),
        ("t > 3", 3.0),
        ("abs(t - 3) <= 0.5 && max(t, 2*t - 2.7) >= 2.9", 2.8),
    ];
    for (guard, time) in cases {
        assert_jumps(&first(guard, 10.0), [time], 1e-11);
    }
    assert_jumps(&first("t == 2 && t == 2.000001", 10.0), [], 0.0);
    assert_jumps(&first("t > 2 && t <= 2", 10.0), [], 0.0);
}

#[test]
fn a_guard_is_false_where_its_term_has_no_value() {
    let cases = [
        ("sqrt(t - 2) >= 0", 2.0),
        ("sqrt(t - 2) >= 1", 3.0),
        ("ln(t - 2) == 0", 3.0),
        ("1/(t - 2) == 2", 2.5),
        ("1/(t - 2) > 5", 2.0),
        ("tan(t) == -1", 0.75 * PI),
        ("sqrt(1 - t) > 2 || t >= 4", 4.0),
        ("asin(t - 3) >= 0", 3.0),
        ("exp(1000*t) < 0.5 || t >= 4", 4.0),
    ];
    for (guard, time) in cases {
        assert_jumps(&first(guard, 10.0), [time], 1e-9);
    }
}

#[test]
fn a_level_that_is_only_approached_is_never_reached() {
    let body =
        "var x; mode A { der(x) = -x; init x == 1; domain x > 0; } jump A -> A { guard x <= 0; }";
    let run = run(body, 300.0);
    assert_stops(&run, "time", 300.0, 0.0);
    assert_jumps(&run, [], 0.0);
    assert_near(run.end()["x"].ln(), -300.0, 1e-6);
}

#[test]
fn a_jump_waits_until_it_would_land_in_its_target() {
    let body = "var x; mode A { der(x) = 1; init x == 0; } mode B { der(x) = 0; domain x >= 5; }
        jump A -> B { guard x >= 1; x := 2*x; }";
    assert_jumps(&run(body, 4.0), [2.5], 1e-12);
}

#[test]
fn ties_go_by_the_order_written_and_a_guard_that_persists_fires_again() {
    let body = "var n, t; mode A { der(n) = 0; der(t) = 1; init n == 0 && t == 0; }
        mode B { der(n) = 0; der(t) = 1; }
        jump A -> A { guard t >= 1 && n < 500; n := n + 1; } jump A -> B { guard t >= 1; }";
    let run = run(body, 2.0);
    assert_jumps(&run, [1.0; 501], 0.0);
    assert_eq!((run.mode().as_str(), run.end()["n"]), ("B", 500.0));
}

#[test]
fn guards_that_meet_by_different_roundings_fire_together() {
    for (x, y) in [(0.6_f64, 0.8), (0.28, 0.96), (0.96, -0.28)] {
        for tolerance in [1e-8, 1e-10, 1e-12, 1e-14, 1e-16] {
            let body = format!(
                "var x, y; mode A {{ {CIRCLE} }} jump A -> A {{ guard x == {x} && y == {y}; }}"
            );
            let run = simulation(&body)
                .until(50.0 * TAU)
                .tolerance(tolerance)
                .run()
                .unwrap();
            let times = (0..50).map(|n| x.atan2(y) + TAU * f64::from(n));
            assert_jumps(&run, times, 1e-11 + 100.0 * tolerance);
        }
    }
}

#[test]
fn honest_ticks_are_not_zeno() {
    let ticks = |wait: f64, period: f64, count: u32| {
        let body = format!(
            "var c; mode A {{ der(c) = 1; init c == -{wait}; domain c <= {period:e}; }}
            jump A -> A {{ guard c == {period:e}; c := 0; }}"
        );
        let until = wait + period * (f64::from(count) + 0.5);
        let run = run(&body, until);
        assert_stops(&run, "time", until, 0.0);
        assert_jumps(
            &run,
            (1..=count).map(|n| wait + period * f64::from(n)),
            4e-16 * until,
        );
    };
    ticks(0.0, 0.001, 20_000);
    ticks(0.0, 1e-15, 1000);
    ticks(1000.0, 1e-9, 1000);
}

#[test]
fn shrinking_gaps_that_end_by_themselves_are_not_zeno() {
    let body = "var c, d; mode A { der(c) = 1; der(d) = 0; init c == 0 && d == 1; }
        jump A -> A { guard c == d && d > 1e-9; c := 0; d := d/2; }";
    let run = run(body, 3.0);
    assert_stops(&run, "time", 3.0, 0.0);
    assert_eq!(run.jumps().len(), 30);
}

#[test]
fn no_ball_falls_through_its_floor() {
    let forms = [
        ("domain y >= f;", "y == f && v < 0"),
        ("domain y >= f;", "y == f"),
        ("", "y == f && v < 0"),
        ("", "y == f"),
        ("", "y <= f && v < 0"),
        ("", "y < f && v <= 0"),
        ("domain exp(y - f) >= 1;", "exp(y - f) == 1"),
    ];
    for (floor, restitution) in [
        (0.0, 0.5),
        (1.0, 0.5),
        (-300.0, 0.9),
        (0.0, 0.99),
        (7.0, 0.001),
    ] {
        for (domain, guard) in forms {
            let body = format!(
                "var y, v; const f = {floor};
                mode A {{ der(y) = v; der(v) = -9.8; {domain} init y == f + 1 && v == 0; }}
                jump A -> A {{ guard {guard}; v := -{restitution}*v; }}"
            );
            let limit = (2.0_f64 / 9.8).sqrt() * (1.0 + restitution) / (1.0 - restitution);
            let run = run(&body, 200.0);
            assert_eq!(run.stop().name(), "zeno", "{body}: {run:?}");
            assert_near(run.time(), limit, 1e-4 * limit);
            assert!(
                run.samples(0.01).all(|it| it.state["y"] >= floor - 1e-10),
                "{body}"
            );
        }
    }
}

#[test]
fn a_ball_that_settles_on_a_curved_floor_is_zeno_at_any_tolerance() {
    let system = System::new(sample("elementary/ball_in_valley"));
    let original: Simulation = Simulation::new(&system).until(100.0);
    let limit = original.run().unwrap().time();
    for tolerance in [1e-6, 1e-9, 1e-12, 1e-15] {
        for simulation in [original.clone(), original.clone().lifted()] {
            let run = simulation.tolerance(tolerance).run().unwrap();
            assert_stops(&run, "zeno", limit, 0.05);
            assert_near(run.end()["y"], run.end()["x"].sin(), 1e3 * tolerance);
        }
    }
}

#[test]
fn two_tanks_that_share_too_small_a_hose_are_zeno() {
    let body = "var a, b;
        mode A { der(a) = 0.25; der(b) = -0.5; domain b >= 1; init a == 2 && b == 2; }
        mode B { der(a) = -0.5; der(b) = 0.25; domain a >= 1; }
        jump A -> B { guard b <= 1; } jump B -> A { guard a <= 1; }";
    assert_stops(&run(body, 20.0), "zeno", 8.0, 1e-10);
}

#[test]
fn chatter_is_zeno_with_or_without_domains() {
    for (up, down) in [
        ("h >= 5", "h <= 5"),
        ("h > 5", "h < 5"),
        ("h >= 5", "h < 5"),
    ] {
        let body = format!(
            "var h; mode A {{ der(h) = 1; init h == 4; }} mode B {{ der(h) = -sin(h)^2; }}
            jump A -> B {{ guard {up}; }} jump B -> A {{ guard {down}; }}"
        );
        assert_stops(&run(&body, 3.0), "zeno", 1.0, 1e-12);
    }
    assert_stops(&counter("t >= 1", 3.0), "zeno", 1.0, 1e-12);
}

#[test]
fn the_jump_bound_stops_before_one_too_many() {
    let ball: Simulation = Simulation::new(&System::new(sample("paper/ball"))).until(100.0);
    let run = ball.max_jumps(2).run().unwrap();
    assert_stops(&run, "max-jumps", 2.993_991_339_854_603, 1e-10);
    assert_eq!(run.jumps().len(), 2);
}

#[test]
fn the_unsafe_set_is_seen_however_briefly_it_is_entered() {
    let with = |set| simulation(&format!("var x, y; mode A {{ {CIRCLE} {set}; }}")).until(10.0);
    let run = with("safe x <= 0.99999999")
        .stop_when_unsafe()
        .run()
        .unwrap();
    assert_stops(&run, "unsafe", 0.999_999_99_f64.asin(), 1e-7);
    assert_stops(
        &with("safe x <= 1").stop_when_unsafe().run().unwrap(),
        "time",
        10.0,
        0.0,
    );
    assert_stops(&with("unsafe x > 0").run().unwrap(), "time", 10.0, 0.0);
}

#[test]
fn an_exported_polynomial_system_runs_with_its_equalities() {
    for (name, until) in [
        ("paper/ball", 6.0),
        ("paper/lunar_lander", 100.0),
        ("paper/hiv", 100.0),
        ("runs/long_pendulum", 1e4),
    ] {
        let model = sample(name);
        let system = System::new(model.clone());
        let lifted = Simulation::<usize, Vec<f64>>::new(&system).lifted::<Vec<f64>>();
        let expected = lifted.until(until).run().unwrap();
        let exported = ehs_core::Abstraction::of(&model, ehs_core::Relation::Exact).unwrap();
        let exported = Simulation::<usize, Vec<f64>>::new(&System::new(exported.polynomial));
        let run = exported
            .start(expected.start().state)
            .until(until)
            .run()
            .unwrap();
        assert_eq!(
            (run.stop().name(), run.jumps().len()),
            ("time", expected.jumps().len()),
            "{name}"
        );
        assert_near(run.end()[0], expected.end()[0], 1e-5);
    }
}

#[test]
fn every_root_of_a_random_guard_is_met_once_at_any_tolerance() {
    for seed in 0..60 {
        let mut random = ehs_sim::Random::new(seed, 0);
        let [a, b, c, level] = [(0.2, 9.0), (-4.0, 4.0), (0.1, 1.0), (-0.9, 0.9)]
            .map(|(low, high)| (1e3 * random.between(low, high)).round() / 1e3);
        let guard = |t: f64| {
            (a * t.sin() + b * t.cos()).sin() + c * t.cos().powi(3) / (2.0 + t.sin()) - level
        };
        let grid = (0..40_000).map(|step| f64::from(step) / 2000.0);
        let roots: Vec<_> = grid.filter(|&t| guard(t) * guard(t + 5e-4) < 0.0).collect();
        let body = format!(
            "var x, y; mode A {{ {CIRCLE} }}
            jump A -> A {{ guard sin({a}*x + ({b})*y) + {c}*y^3/(2 + x) == {level}; }}"
        );
        for tolerance in [1e-7, 1e-11, 1e-16] {
            let run = simulation(&body)
                .until(20.0)
                .tolerance(tolerance)
                .run()
                .unwrap();
            assert_jumps(&run, roots.iter().map(|root| root + 2.5e-4), 2.6e-4);
        }
    }
}

#[test]
fn a_flow_that_begins_as_its_forces_balance_is_not_turned_back_by_rounding() {
    for step in 1..40 {
        let force = 1.0 + f64::from(step) / 7.0;
        let begins = (1.0 / force).asin();
        // Sliding is bounded by the speed, and flying by the height.
        for domain in ["v >= 0", "y >= 1", "exp(y - 1) >= 1", "y - 1 >= v^2/1000"] {
            let body = format!(
                "var y, v, t; let push = {force}*sin(t) - 1;
                mode Rest {{ der(y) = 0; der(v) = 0; der(t) = 1; init y == 1 && v == 0 && t == 0; }}
                mode Move {{ der(y) = v; der(v) = push; der(t) = 1; domain {domain}; }}
                jump Rest -> Move {{ guard push >= 0; }}"
            );
            for body in [
                body.clone(),
                body.replace("y == 1", "y == 0")
                    .replace("y >= 1", "y >= 0")
                    .replace("y - 1", "y"),
            ] {
                let tolerance = [1e-3, 1e-8, 1e-12, 1e-15][step as usize % 4];
                let run = simulation(&body)
                    .until(1.6)
                    .tolerance(tolerance)
                    .run()
                    .unwrap();
                assert_eq!(run.stop().name(), "time", "{body} at {tolerance}");
                assert_jumps(&run, [begins], 10.0 * tolerance);
            }
        }
    }
}
