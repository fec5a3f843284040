use super::{model, reach, sample};
use crate::{Leg, Witness};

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
    let leg = |duration, jump| Leg {
        duration,
        inputs: Vec::new(),
        jump,
    };
    let legs = [bounce, 0.299_568_424_313].map(|duration| leg(duration, Some((0, Vec::new()))));
    let legs = [&legs[..], &[leg(0.6, None)]].concat();
    let witness = Witness {
        mode: 0,
        start: vec![0.0, height, -1.0, 0.0],
        parameters: Vec::new(),
        legs,
    };
    witness.confirm(&ball, None).is_some()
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
    let legs = vec![Leg {
        duration: 2.0 / 3.0,
        inputs: Vec::new(),
        jump: None,
    }];
    let witness = Witness {
        mode: 0,
        start: vec![0.333_333_333_4, 1.047],
        parameters: Vec::new(),
        legs,
    };
    assert!(witness.confirm(&model(text), None).is_some());
}

#[test]
fn a_gap_in_the_domain_is_not_jumped_over() {
    let text = "var x; mode M { der(x) = 1; domain x <= 0.5 || x >= 0.500001; init x == 0; unsafe x >= 1; }";
    let legs = vec![Leg {
        duration: 1.1,
        inputs: Vec::new(),
        jump: None,
    }];
    let witness = Witness {
        mode: 0,
        start: vec![0.0],
        parameters: Vec::new(),
        legs,
    };
    assert_eq!(witness.confirm(&model(text), None), None);
}
