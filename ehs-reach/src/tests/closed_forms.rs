//! Nonlinear flows whose extreme runs are known in closed form must lie in their flowpipes.
//!
//! The extreme inputs are bang-bang, which sampling would seldom hit. Without the rest of the response
//! to an input, or with slopes taken at the polynomial alone, the first test fails.

use std::f64::consts::PI;

use ehs_core::{Deadline, Interval, rational};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::explore::Exploration;
use crate::flow::Findings;
use crate::system::ExtendedSystem;
use crate::tuning::Precision;

pub(super) fn search(
    text: &str,
    until: f64,
    precision: Precision,
    deadline: &Deadline,
) -> Findings {
    let horizon = rational::from_shortest_decimal(until).unwrap();
    let system = ExtendedSystem::new(&super::model(text), &horizon, deadline).unwrap();
    let search = Exploration {
        system: &system,
        precision,
        max_jumps: None,
        seeks_only_safety: false,
        progress: &|_| {},
    };
    search.run()
}

/// Checks the first coordinates of a run at many times, and at the horizon.
fn assert_holds(found: &Findings, until: f64, run: impl Fn(f64) -> Vec<f64>) {
    let holds = |bounds: &[Interval], time| {
        let mut pairs = bounds.iter().zip(run(time));
        pairs.all(|(side, x)| (side + Interval::symmetric(1e-12)).contains(&x))
    };
    for time in (0..150).map(|step| until * f64::from(step) / 150.0) {
        let mut boxes = found.segments.iter().filter(|it| it.time.contains(&time));
        assert!(boxes.any(|it| holds(&it.bounds, time)), "at {time}");
    }
    assert!(holds(found.last.as_ref().unwrap(), until));
}

/// A model with an input up to `size`, and the greatest x at each time. The variable z makes a flow
/// nonlinear that would go to the matrix exponential.
fn driven(kind: usize, size: f64) -> (String, impl Fn(f64) -> f64) {
    let flow = [
        "der(x) = y; der(y) = u - x;",
        "der(x) = u*(1 + x); der(y) = 0;",
        "der(x) = x^2/4 + u/4; der(y) = 0;",
        "der(x) = u*cos(3*y); der(y) = 1;",
        "der(x) = u - 20*x; der(y) = 0;",
        "der(x) = (x*y + u)/4; der(y) = (x*y + u)/4;",
    ][kind];
    // The integral of |sin| from 0.
    let area = |t: f64| 2.0 * (t / PI).floor() + 1.0 - (t % PI).cos();
    let greatest = move |t: f64| match kind {
        0 => size * area(t),
        1 => (size * t).exp_m1(),
        3 => size * (area(3.0 * t + PI / 2.0) - 1.0) / 3.0,
        4 => -size * (-20.0 * t).exp_m1() / 20.0,
        _ => size.sqrt() * (size.sqrt() * t / 4.0).tan(),
    };
    let start = "init x == 0 && y == 0 && z == 0;";
    let mode = format!("mode M {{ {flow} der(z) = -z^3; {start} }}");
    (
        format!("var x, y, z; input u in [-{size}, {size}]; {mode}"),
        greatest,
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), max_shrink_iters: 0, failure_persistence: None, cases: 36, ..Default::default() })]

    #[test]
    fn the_extreme_inputs_are_enclosed(kind in 0..6usize, size in 1..=30, tenths in 5..=50, is_coarse: bool) {
        let (until, (text, greatest)) = (f64::from(tenths) / 10.0, driven(kind, f64::from(size) / 100.0));
        let mut precision = Precision { pieces: 2, restarts: 0, ..Precision::level(0) };
        if is_coarse {
            (precision.series, precision.noise) = (1e-3, 0.3);
        }
        let found = search(&text, until, precision, &Deadline::never());
        assert_holds(&found, until, |time| vec![greatest(time)]);
        let top = found.last.unwrap()[0].hi();
        prop_assert!(is_coarse || top < 1.2 * greatest(until), "{top} for {}", greatest(until));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), max_shrink_iters: 0, failure_persistence: None, cases: 10, ..Default::default() })]

    /// Such sets get a clock for each run, go back to their origins, and change their degree.
    #[test]
    fn runs_that_circle_at_different_speeds_are_enclosed(width in 2..=12, until in 6..=16, pieces in 1..=4usize) {
        let (width, until) = (f64::from(width) / 100.0, f64::from(until));
        let text = format!("var x, y; mode M {{ der(x) = -y*(x^2 + y^2); der(y) = x*(x^2 + y^2);
            init x in [1, 1 + {width}] && y in [0, {width}]; }}");
        let precision = Precision { pieces, ..Precision::level(0) };
        let found = search(&text, until, precision, &Deadline::never());
        for (i, j) in [(0, 0), (0, 4), (4, 0), (4, 4), (1, 2), (2, 2), (3, 1)] {
            let (x, y) = (1.0 + width * f64::from(i) / 4.0, width * f64::from(j) / 4.0);
            assert_holds(&found, until, |time| {
                let (sin, cos) = (time * (x * x + y * y)).sin_cos();
                vec![x * cos - y * sin, x * sin + y * cos]
            });
        }
    }
}

/// The unsafe set lies just beyond the runs, so sets go back several times before they pass it.
#[test]
fn runs_that_have_gone_back_to_their_origin_are_enclosed() {
    let text = "var x, y; mode M { der(x) = -y*(x^2 + y^2); der(y) = x*(x^2 + y^2); domain x < 9;
        init x in [1, 1.2] && y == 0; safe x^2 + y^2 in [0.9999, 1.4401]; }";
    let coarse = Precision {
        pieces: 1,
        series: 1e-4,
        ..Precision::level(0)
    };
    let found = search(text, 12.0, coarse.targeted(), &Deadline::never());
    assert!(found.contact.is_none());
    for radius in (0..=16).map(|step| 1.0 + f64::from(step) / 80.0) {
        assert_holds(&found, 12.0, |time| {
            let (sin, cos) = (time * radius * radius).sin_cos();
            vec![radius * cos, radius * sin]
        });
    }
}
