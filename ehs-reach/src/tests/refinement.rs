//! Wide sets, long horizons and inputs: the widths that are reached, and why the work ends.

use ehs_core::{Deadline, work};

use super::closed_forms::search;
use super::{model, reach, sample};
use crate::tuning::Precision;
use crate::{Cause, ReachResult};

fn widths(name: &str, until: f64) -> Vec<f64> {
    let ReachResult { last, contact, .. } = reach(&sample(name), until, None);
    assert_eq!(contact, None);
    last.unwrap().iter().map(|it| it.width()).collect()
}

#[test]
fn a_long_rotation_is_near_its_sampled_widths() {
    let widths = widths("enclosures/cartpole", 12.0);
    assert!(
        (1.4093..1.6).contains(&widths[0]) && (0.468..0.6).contains(&widths[1]),
        "{widths:?}"
    );
}

/// The linearised flow alone gives 0.8 and 1.27.
#[test]
fn a_chaotic_ring_with_inputs_is_enclosed() {
    let widths = widths("enclosures/ring_inputs", 1.0);
    assert!(
        (0.8..2.2).contains(&widths[0]) && (1.27..3.8).contains(&widths[3]),
        "{widths:?}"
    );
}

#[test]
fn a_set_that_is_wide_in_many_variables_gets_a_higher_degree() {
    assert!(widths("arch/lalo20_w01", 20.0)[3] < 0.031);
}

/// Without its sine the exact width is 22.27.
#[test]
fn an_input_to_a_nonlinear_flow_costs_a_few_percent() {
    let car = model(
        "var e, v, a; input u in [-9, 1]; mode Run { der(e) = v; der(v) = u - a + 0.001*sin(e);
        der(a) = 1.605*e + 4.868*v - 3.5754*a; init e == 0 && v == 0 && a == 0; }",
    );
    let width = reach(&car, 20.0, None).hull().unwrap()[0].width();
    assert!((22.2..23.0).contains(&width), "{width}");
}

#[test]
fn only_the_sets_that_meet_the_unsafe_set_go_back() {
    let oscillator = |limit: f64, precision| {
        let text = format!(
            "var x, y; mode M {{ der(x) = y; der(y) = (1 - x^2)*y - x;
            init x in [1, 2] && y in [2, 2.5]; safe y < {limit}; }}"
        );
        search(&text, 7.0, precision, &Deadline::never())
    };
    let whole = Precision {
        pieces: 1,
        restarts: 0,
        ..Precision::level(0)
    };
    assert!(oscillator(2.72, whole).contact.is_some());
    let found = oscillator(2.72, whole.targeted());
    assert!(found.contact.is_none() && found.stop.is_none());
    // The limit cycle itself gets to 2.678.
    assert!(oscillator(2.67, whole.targeted()).contact.is_some());
}

#[test]
fn the_time_limit_is_not_blamed_for_an_enclosure_that_blew_up() {
    let lorenz = "var x, y, z; mode M { der(x) = 10*(y - x); der(y) = x*(28 - z) - y;
        der(z) = x*y - 8/3*z; init x in [14, 16] && y in [14, 16] && z in [35, 37]; }";
    let precision = Precision {
        pieces: 1,
        restarts: 0,
        ..Precision::level(0)
    };
    let cause = |deadline| {
        search(lorenz, 10.0, precision, &deadline)
            .stop
            .unwrap()
            .cause
    };
    let started = work::done();
    assert_eq!(cause(Deadline::never()), Cause::Diverged);
    let cost = work::done() - started;
    assert_eq!(cause(Deadline::new(cost / 2)), Cause::Diverged);
    assert_eq!(cause(Deadline::new(cost / 500)), Cause::TimeLimit);
}
