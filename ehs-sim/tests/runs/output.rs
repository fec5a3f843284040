//! Dense output, samples and streams.

use ehs_sim::Keep;

use super::*;

const SAWTOOTH: &str =
    "var x; mode A { der(x) = x; init x == 1; } jump A -> A { guard x == 2; x := 1; }";

#[test]
fn dense_output_is_as_accurate_as_the_steps() {
    let run = run(SAWTOOTH, 5.0);
    for time in (0..=500).map(|step| f64::from(step) / 100.0) {
        assert_near(
            run.at(time).unwrap().state["x"],
            (time % 2_f64.ln()).exp(),
            1e-11,
        );
    }
    assert_eq!(run.at(run.jumps()[0].time).unwrap().state["x"], 1.0);
    assert!(
        [-0.1, 5.1, f64::NAN]
            .iter()
            .all(|&time| run.at(time).is_none())
    );
}

#[test]
fn samples_hold_the_grid_and_both_sides_of_each_jump() {
    let found = |every| -> Vec<_> {
        run(SAWTOOTH, 0.9)
            .samples(every)
            .map(|it| (it.time, it.state["x"]))
            .collect()
    };
    let jump = 2_f64.ln();
    let expected = [
        (0.0, 1.0),
        (0.3, 0.3_f64.exp()),
        (0.6, 0.6_f64.exp()),
        (jump, 2.0),
        (jump, 1.0),
        (0.9, (0.9 - jump).exp()),
    ];
    assert_eq!(found(0.3).len(), expected.len(), "{:?}", found(0.3));
    for (found, expected) in found(0.3).into_iter().zip(expected) {
        assert_near(found.0, expected.0, 1e-12);
        assert_near(found.1, expected.1, 1e-12);
    }
    assert!(
        [0.0, -1.0, f64::NAN, f64::INFINITY]
            .iter()
            .all(|&every| found(every).len() == 4)
    );
}

#[test]
fn a_stream_gives_the_samples_of_the_whole_run() {
    for (name, until) in [
        ("paper/ball", 300.0),
        ("runs/long_pendulum", 9000.0),
        ("runs/tank_runs_dry", 3.0),
    ] {
        let simulation: Simulation = Simulation::new(&System::new(sample(name))).until(until);
        let (whole, mut streamed) = (simulation.run().unwrap(), Vec::new());
        let end = simulation
            .stream(0.7, |sample| streamed.push(sample))
            .unwrap();
        assert!(whole.samples(0.7).eq(streamed), "{name}");
        assert_eq!(
            (end.end(), end.jump_count()),
            (whole.end(), whole.jumps().len())
        );
        assert!(end.jumps().is_empty() && end.at(0.0).is_none());
    }
}

#[test]
fn keeping_less_changes_nothing_else() {
    let with = |keep| simulation(SAWTOOTH).until(5.0).keep(keep).run().unwrap();
    let (end, jumps, path) = (with(Keep::End), with(Keep::Jumps), with(Keep::Path));
    assert_eq!(
        (end.end(), end.jump_count(), end.jumps().len()),
        (path.end(), 7, 0)
    );
    assert_eq!(
        (jumps.jumps(), jumps.samples(1.0).count()),
        (path.jumps(), 0)
    );
}

#[test]
fn drift_is_reported_and_follows_the_tolerance() {
    let pendulum: Simulation =
        Simulation::new(&System::new(sample("runs/long_pendulum"))).until(1000.0);
    let drift = |tolerance| {
        let run: Run = pendulum
            .clone()
            .lifted()
            .tolerance(tolerance)
            .run()
            .unwrap();
        let (drift, end) = (run.drift().unwrap(), run.end());
        assert!(drift.size >= (end["v1"] - end["th"].sin()).abs() && drift.term.contains("(th)"));
        drift.size
    };
    assert!(drift(1e-6) > 1e-8 && drift(1e-14) < 1e-11);
    assert!(pendulum.run().unwrap().drift().is_none());
}
