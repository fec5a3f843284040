//! Guards that runs graze, and resets that only their target bounds.

use ehs_core::{Deadline, Interval};
use ehs_sim::Stop;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::semantics::{assert_tight, last};
use super::{model, reach, sample};

#[test]
fn a_free_reset_is_bounded_by_its_target() {
    assert_tight(
        last(reach(&sample("enclosures/free_reset"), 1.0, None))[0],
        -1.0,
        1.0,
        1e-9,
    );
    let (both, ellipse) = ("x := *; y := *;", 2.0 / 3f64.sqrt());
    for (domain, reset, low, high, excess) in [
        ("x^2 + y^2 <= 1", both, -1.0, 1.0, 1e-9),
        (
            "x + y in [-1, 1] && x - y in [-1, 3]",
            both,
            -1.0,
            2.0,
            1e-9,
        ),
        ("abs(x + y) + abs(x - y) <= 2", both, -1.0, 1.0, 1e-9),
        ("x^2 + x*y + y^2 <= 1", both, -ellipse, ellipse, 0.5),
        ("x in [-1, 1] || x in [3, 4]", "x := *;", -1.0, 4.0, 1e-9),
        ("x <= y + 1", "reset next(x) >= x;", 0.0, 2.0, 1e-9),
        ("x in [-2, 2]", "x := 1/y;", -2.0, 2.0, 1e-9),
    ] {
        let text = format!(
            "var x, y; mode A {{ der(x) = 0; der(y) = 0; init x == 0 && y in [-1, 1]; }}
            mode B {{ der(x) = 0; der(y) = 0; domain {domain}; }} jump A -> B {{ {reset} }}"
        );
        assert_tight(last(reach(&model(&text), 1.0, None))[0], low, high, excess);
    }
}

#[test]
fn a_set_that_grazes_a_seam_stays_thin() {
    let lovo = sample("arch/lovo25");
    let flowpipe = reach(&lovo, 3.64, None);
    let runs = crate::sample_runs(&lovo, (3.64, None), 16, &Deadline::never());
    let end = last(flowpipe);
    assert!(end[0].width() * end[1].width() < 2e-5, "{end:?}");
    assert!(runs.iter().all(|run| holds(&end, &run.end())));
    for count in [2, 4] {
        assert!(runs.iter().any(|run| run.jumps().len() == count), "{count}");
    }
}

#[test]
fn runs_that_fail_a_guard_are_not_taken_across_it() {
    let text = "var x, y; mode A { der(x) = 1; der(y) = 0; domain x <= y^2; init x == -1 && y in [-1, 1]; }
        mode B { der(x) = 1; der(y) = 0; domain x >= y^2; safe y > 0; } jump A -> B { guard x == y^2 && y >= 0.5; }";
    let flowpipe = reach(&model(text), 3.0, None);
    assert_eq!((flowpipe.stop, flowpipe.contact), (None, None));
}

/// Runs rise to about `y = 1`, where some of them get to the guard.
fn grazing(rate: &str, (up, down): (&str, &str), count: &str, low: f64) -> String {
    format!(
        "var y, v, n; mode Low {{ der(y) = v; der(v) = -sin(y); der(n) = 0; domain y <= 1; init y == 0 && v in [{low}, 0.97] && n == 0; }}
        mode High {{ der(y) = v; der(v) = {rate}; der(n) = 0; domain y >= 1; }}
        jump Low -> High {{ guard {up}; {count} }} jump High -> Low {{ guard {down}; {count} }}"
    )
}

const GUARDS: [(&str, &str); 3] = [
    ("y == 1 && v > 0", "y == 1 && v < 0"),
    ("y == 1", "y == 1"),
    ("y >= 1", "y <= 1"),
];

#[test]
fn runs_do_not_go_back_and_forth_at_a_tangent() {
    let text = grazing("-2*sin(y)", GUARDS[0], "n := n + 1;", 0.95);
    let end = last(reach(&model(&text), 3.0, None));
    assert_tight(end[2], 0.0, 2.0, 1e-9);
    assert!(end[0].width() < 0.25, "{end:?}");
}

#[test]
fn runs_come_back_where_the_flow_curves_out_of_the_domain() {
    let text = "var y, v; mode High { der(y) = v; der(v) = -1; domain y >= 0; init y == 0 && v in [0, 0.001]; }
        mode Still { der(y) = 0; der(v) = 0; } jump High -> Still { guard y == 0 && v < 0; }";
    assert_tight(last(reach(&model(text), 3.0, None))[1], -0.001, 0.0, 0.01);
}

fn holds(bounds: &[Interval], state: &[f64]) -> bool {
    let mut pairs = bounds.iter().zip(state);
    pairs.all(|(side, x)| (side + Interval::symmetric(1e-8)).contains(x))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), max_shrink_iters: 0, failure_persistence: None, cases: 16, ..Default::default() })]

    #[test]
    fn each_grazing_run_lies_in_the_flowpipe(
        rate in select(&["-sin(y)", "-sin(y)", "-sin(y) - 3*(y - 1)", "-2*sin(y)", "-0.5 - v"][..]),
        guards in select(&GUARDS[..]),
        low in select(&[0.9, 0.955][..]),
        max_jumps in select(&[None, Some(1), Some(2)][..]),
    ) {
        let model = model(&grazing(rate, guards, "", low));
        let flowpipe = reach(&model, 3.0, max_jumps);
        prop_assert_eq!(&flowpipe.stop, &None);
        for run in crate::sample_runs(&model, (3.0, max_jumps), 12, &Deadline::never()) {
            for sample in run.samples(0.0371) {
                let mut segments = flowpipe.segments.iter().filter(|it| it.mode == sample.mode);
                let is_held = segments.any(|it| holds(&[it.time], &[sample.time]) && holds(&it.bounds, &sample.state));
                prop_assert!(is_held, "{sample:?}");
            }
            if *run.stop() == Stop::Time {
                prop_assert!(flowpipe.last.as_ref().is_some_and(|last| holds(last, &run.end())));
            }
        }
    }
}
