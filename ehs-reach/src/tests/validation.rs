use ehs_core::{Deadline, Model};
use ehs_sim::Execution;

use super::{model, reach, sample};
use crate::validate;

#[test]
fn the_traps_are_shown_unsafe() {
    for (name, until) in [
        ("empty_tank", 0.1),
        ("false_invariant", 2.0),
        ("late_jump", 3.0),
        ("loose_reset", 1.0),
        ("uncertain_gain", 80.0),
    ] {
        let flowpipe = reach(&sample(&format!("traps/{name}")), until, Some(1));
        assert!(
            flowpipe.contact.is_some() && flowpipe.violation.is_some(),
            "{name}"
        );
    }
}

#[test]
fn a_run_that_is_unsafe_only_after_the_horizon_does_not_count() {
    let flowpipe = reach(&sample("traps/false_invariant"), 0.999_999, None);
    assert_eq!((flowpipe.contact, flowpipe.violation), (None, None));
}

#[test]
fn an_input_that_must_vary_is_found() {
    let text = "var x, v; input u in [-1, 1]; mode M { der(x) = v; der(v) = u - x; init x == 0 && v == 0; safe x < 2.5; }";
    assert!(reach(&model(text), 7.0, None).violation.unwrap().state[0].hi() >= 2.5);
}

/// Whether the ball, dropped from `height`, is confirmed to be `unsafe` after its second bounce.
fn confirms_ball(height: f64, bounce: f64, bad: &str) -> bool {
    let mut ball = sample("paper/ball");
    ball.modes[0].unsafe_set = ball.parse_formula(bad).unwrap();
    let mut run = Execution::new(0, vec![0.0, height, -1.0, 0.0], Vec::new());
    for (duration, jump) in [(bounce, Some(0)), (0.299_568_424_313, Some(0)), (0.6, None)] {
        run.push(duration, &[], jump, Vec::new());
    }
    confirms(&run, &ball)
}

fn confirms(run: &Execution, model: &Model) -> bool {
    validate(run, model, None, &Deadline::never()).is_some()
}

#[test]
fn a_true_run_is_confirmed_from_rounded_times() {
    assert!(confirms_ball(5.0, 1.096_333_2, "x < -6.6"));
}

#[test]
fn a_false_run_is_not_confirmed() {
    assert!(
        !confirms_ball(5.0, 1.096_333_2, "y > 5.2"),
        "it never gets there"
    );
    assert!(
        !confirms_ball(5.0, 1.0, "x < -6.6"),
        "it jumps off the guard"
    );
    assert!(
        !confirms_ball(5.0, 1.2, "y < -2"),
        "it passes through the floor"
    );
    assert!(
        !confirms_ball(5.3, 1.096_333_2, "y > 5.2"),
        "it starts outside init"
    );
}

#[test]
fn a_start_is_moved_onto_irrational_equalities_and_edges() {
    let text = "var x, y; mode M { der(x) = 1; der(y) = 0; init x in [0, 1/3] && y == pi*x; unsafe x >= 1 && y > 1; }";
    assert!(confirms_flow(text, &[0.333_333_333_4, 1.047], 2.0 / 3.0));
}

#[test]
fn a_gap_in_the_domain_is_not_jumped_over() {
    let text = "var x; mode M { der(x) = 1; domain x <= 0.5 || x >= 0.500001; init x == 0; unsafe x >= 1; }";
    assert!(!confirms_flow(text, &[0.0], 1.1));
}

/// Whether one flow of `duration` from `start` is confirmed to end in the unsafe set.
fn confirms_flow(text: &str, start: &[f64], duration: f64) -> bool {
    let model = model(text);
    let mut run = Execution::new(0, start.to_vec(), vec![2.0; model.parameters.len()]);
    run.push(duration, &[], None, Vec::new());
    confirms(&run, &model)
}

#[test]
fn a_run_passes_an_instant_without_a_value_but_not_a_stretch_or_a_pole() {
    let confirms = |speed, rate, start: f64| {
        let text = format!(
            "var u, s, t; mode M {{ der(u) = {speed}; der(s) = {rate}; der(t) = 1; init u == {start} && s == 0 && t == 0; unsafe t >= 2; }}"
        );
        confirms_flow(&text, &[start, 0.0, 0.0], 2.1)
    };
    assert!(confirms(1, "sin(u)/u", -1.0));
    assert!(confirms(1, "sin(u)/u", 0.0));
    assert!(!confirms(0, "sin(u)/u", 0.0));
    assert!(!confirms(1, "sin(u)/u^2", -1.0));
    assert!(!confirms(1, "tanh(1/u)", -1.0));
    assert!(!confirms(1, "sqrt(u^2 - 1e-20)", -1.0));
}

#[test]
fn an_uncertain_exponent_is_an_integer_where_the_run_says_so() {
    let text =
        "var x; param n in [1, 3]; mode M { der(x) = x^n + 1; init x == -1; unsafe x >= 1; }";
    assert!(confirms_flow(text, &[-1.0], 1.6));
}

#[test]
fn a_run_may_slide_along_a_border_and_not_beside_it() {
    let confirms = |level: &str| {
        let text = format!(
            "var x, y; mode M {{ der(x) = -y; der(y) = x; domain x^2 + y^2 <= 1 && y <= {level}; init x == 1 && y == 0; unsafe x <= -0.5; }}"
        );
        confirms_flow(&text, &[1.0, 0.0], 2.2)
    };
    assert!(confirms("2"));
    assert!(!confirms("1 - 1e-15"));
}

#[test]
fn a_tank_is_shown_to_drain_only_if_it_does() {
    let confirms = |rate: &str| {
        let text = format!("var h; mode M {{ der(h) = {rate}; init h == 1; safe h > 0; }}");
        confirms_flow(&text, &[1.0], 2.0)
    };
    assert!(confirms("-sqrt(h)"));
    assert!(!confirms("1e-30 - sqrt(h)"));
}

#[test]
fn a_run_crosses_between_parts_of_a_domain_that_touch() {
    let confirms = |second: &str| {
        let text = format!(
            "var x; mode M {{ der(x) = 2 + cos(x); domain x < 1 || {second}; init x == 0; unsafe x >= 2; }}"
        );
        confirms_flow(&text, &[0.0], 1.0)
    };
    assert!(confirms("x in [1, 5]"));
    assert!(!confirms("x > 1"));
}

#[test]
fn a_pendulum_keeps_its_length_only_if_it_starts_along_its_circle() {
    let confirms = |speed: f64| {
        let text = format!(
            "var x, y, u, v; let pull = u^2 + v^2 - y;
             mode M {{ der(x) = u; der(y) = v; der(u) = -pull*x; der(v) = -pull*y - 1; domain x^2 + y^2 == 1;
             init x == 1 && y == 0 && u == {speed} && v == 0; unsafe x <= -0.9; }}"
        );
        confirms_flow(&text, &[1.0, 0.0, speed, 0.0], 2.9)
    };
    assert!(confirms(0.0));
    assert!(!confirms(1e-20));
}

#[test]
fn a_run_passes_a_sigmoid_whose_exponential_overflows() {
    let text = "var t, y; mode M { der(t) = 1; der(y) = 1/(1 + exp(-1000*(t - 2))); init t == 0 && y == 0; unsafe y in [0.999, 1.001]; }";
    assert!(confirms_flow(text, &[0.0, 0.0], 3.0));
}

#[test]
fn an_unsafe_run_ends_the_work_alike_on_any_number_of_threads() {
    let model = sample("arch/cvdp22");
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let flowpipe = || ehs_core::work::task(0, || reach(&model, 7.0, None));
        pool.build().unwrap().install(flowpipe)
    });
    assert!(one == three);
    let (flowpipe, work) = one;
    assert!(flowpipe.violation.is_some() && work < 2 * ehs_core::work::SECOND);
    let stop = flowpipe.stop.unwrap();
    assert_eq!((stop.cause, flowpipe.last), (crate::Cause::Unsafe, None));
    assert!(
        flowpipe
            .segments
            .iter()
            .any(|it| it.time.contains(&stop.time))
    );
}
