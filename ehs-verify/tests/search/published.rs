//! A quick part of the published problems, with one or more for each method.

use crate::{patient, proved, read};

fn assert_proved_by(method: &str, names: &[&str]) {
    for name in names {
        let found = proved(&read(name), &patient()).method;
        assert!(found.contains(method), "{name} was proved by: {found}");
    }
}

#[test]
fn by_chains_of_simple_bounds() {
    let polynomial = [
        "polynomial/pegasus_010",
        "polynomial/pegasus_014",
        "polynomial/pegasus_107",
        "polynomial/pegasus_128",
    ];
    assert_proved_by("simple bounds", &polynomial);
    assert_proved_by(
        "simple bounds",
        &[
            "elementary/gompertz",
            "elementary/neurons",
            "elementary/cascade_4d",
            "elementary/driven_swing",
        ],
    );
}

#[test]
fn by_darboux_polynomials() {
    assert_proved_by(
        "Darboux",
        &[
            "polynomial/pegasus_007",
            "polynomial/pegasus_044",
            "polynomial/pegasus_095",
        ],
    );
}

#[test]
fn by_first_integrals() {
    let names = [
        "polynomial/pegasus_025",
        "polynomial/pegasus_077",
        "elementary/sinusoid",
        "elementary/ball_in_valley",
    ];
    assert_proved_by("first integral", &names);
}

#[test]
fn by_levels_in_the_parameters() {
    let names = ["polynomial/pegasus_092", "polynomial/pegasus_121"];
    assert_proved_by("level in the parameters", &names);
}

#[test]
fn by_energy() {
    assert_proved_by("energy", &["elementary/damped_pendulum"]);
}

#[test]
fn by_closed_form_flows() {
    let names = [
        "controllers/stop_sign",
        "controllers/timed_car",
        "controllers/pingpong_timed",
        "controllers/robot_static",
        "tutorial/braking",
    ];
    assert_proved_by("closed-form flows", &names);
}

#[test]
fn by_barriers() {
    assert_proved_by(
        "barrier",
        &[
            "polynomial/pegasus_005",
            "polynomial/pegasus_067",
            "polynomial/pegasus_091",
            "elementary/obstacle",
        ],
    );
    assert_proved_by("in a box", &["polynomial/pegasus_004"]);
}

#[test]
fn by_looking_back_from_the_unsafe_set() {
    assert_proved_by(
        "on the way to the unsafe set",
        &["elementary/exp_sine_unbounded"],
    );
}

#[test]
fn barriers_keep_the_time_scale_of_runs_that_start_at_rest() {
    let options = ehs_verify::Options {
        budget: 4 * ehs_core::work::SECOND,
        ..patient()
    };
    proved(&read("controllers/kong"), &options);
}
