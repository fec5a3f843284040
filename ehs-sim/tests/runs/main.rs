//! Runs of models that are read at run time, against closed forms.

mod borders;
mod composed;
mod discontinuous;
mod ensembles;
mod events;
mod exponentials;
mod features;
mod output;
mod policies;
mod published;
mod removable;
mod singular;
mod starts;
mod stiff;
mod ticks;
mod tracking;
mod tracking_conditionals;
mod underflow;

use ehs_core::Model;
use ehs_sim::{Run, Simulation, Stop, System};

/// A simulation of the automaton with this `body`.
fn simulation(body: &str) -> Simulation {
    Simulation::new(&System::new(model(body)))
}

fn model(body: &str) -> Model {
    Model::parse(&format!("automaton Test {{ {body} }}")).unwrap()
}

/// One of the project's models.
fn sample(name: &str) -> Model {
    Model::read(format!(
        "{}/../models/{name}.ehs",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn run(body: &str, until: f64) -> Run {
    simulation(body).until(until).run().unwrap()
}

fn with_clock(rate: &str, start: f64) -> String {
    format!("var t, x; mode A {{ der(t) = 1; der(x) = {rate}; init t == 0 && x == {start:e}; }}")
}

/// Checks `x` at `until`, where it starts at `start` and has the derivative `rate`.
#[track_caller]
fn assert_solves(rate: &str, start: f64, until: f64, expected: f64, within: f64) {
    let run = run(&with_clock(rate, start), until);
    assert_eq!(run.stop(), &Stop::Time, "{rate}: {run:?}");
    assert_near(run.end()["x"], expected, within);
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!(
        (found - expected).abs() <= within,
        "{found:?} is not within {within:e} of {expected:?}"
    );
}

#[track_caller]
fn assert_stops(run: &Run, reason: &str, time: f64, within: f64) {
    assert_eq!(run.stop().name(), reason, "{run:?}");
    assert_near(run.time(), time, within);
}

#[track_caller]
fn assert_jumps(run: &Run, times: impl IntoIterator<Item = f64>, within: f64) {
    let found: Vec<_> = run.jumps().iter().map(|jump| jump.time).collect();
    let times = Vec::from_iter(times);
    assert_eq!(
        found.len(),
        times.len(),
        "{run:?} jumps at {:?}",
        &found[..found.len().min(12)]
    );
    for (found, expected) in found.into_iter().zip(times) {
        assert_near(found, expected, within);
    }
}
