//! Many runs at once.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use ehs_sim::{JumpPolicy, Keep};

use super::*;

const THERMOSTAT: &str = "var x, y; param k in [0.5, 2]; input u in [-0.1, 0.1];
    mode Heat { der(x) = k*(3 - x) + sin(y); der(y) = 1 + u; domain x <= 2.1; init x in [0, 2] && y == 0; }
    mode Cool { der(x) = -k*sqrt(x); der(y) = abs(cos(y)) + 1; domain x >= 0.9; init x in [1, 2] && y in [0, 1]; }
    jump Heat -> Cool { guard x >= 2; } jump Cool -> Heat { guard x <= 1; reset y <= next(y) <= y + 1; }";

fn summary(run: &Run) -> impl PartialEq + std::fmt::Debug + use<> {
    let samples: Vec<_> = run.samples(1.0).collect();
    (
        run.stop().clone(),
        run.end(),
        run.steps(),
        run.jumps().to_vec(),
        samples,
    )
}

#[test]
fn each_run_in_a_lane_is_the_run_alone_on_every_instruction_set() {
    let ball = Simulation::new(&System::new(sample("paper/ball")));
    let random = simulation(THERMOSTAT).policy(JumpPolicy::Random);
    for simulation in [simulation(THERMOSTAT), random, ball.clone().lifted(), ball] {
        let simulation = simulation.until(12.0).keep(Keep::Path);
        for simulation in (0..).map_while(|set| simulation.clone().instruction_set(set)) {
            let ensemble = simulation.ensemble(300);
            for (index, run) in ensemble.run().unwrap().iter().enumerate().step_by(7) {
                assert_eq!(
                    summary(run),
                    summary(&ensemble.member(index).run().unwrap())
                );
            }
        }
    }
}

#[test]
fn seeded_results_do_not_depend_on_the_threads() {
    let with = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let ensemble = simulation(THERMOSTAT).until(5.0).seed(seed).ensemble(400);
        pool.install(|| ensemble.map(|run| (run.start(), run.end())).unwrap())
    };
    let alone = with(1, 5);
    assert!(alone == with(3, 5) && alone[0] != with(1, 6)[0]);
    let heating = alone
        .iter()
        .filter(|(start, _)| start.mode == "Heat")
        .count();
    assert!((150..250).contains(&heating), "{heating}");
}

#[test]
fn starts_and_parameters_can_be_listed() {
    let system = System::new(model("var x; param k = 1; mode A { der(x) = -k*x; }"));
    let decay = || {
        Simulation::<usize, Vec<f64>>::new(&system)
            .until(1.0)
            .ensemble(50)
    };
    let (counts, done) = (|| (0..50).map(f64::from), Arc::new(AtomicUsize::new(0)));
    let seen = done.clone();
    let listed = decay()
        .starts(counts().map(|n| vec![n]))
        .sweep("k", counts().map(|n| n / 10.0));
    let runs = listed
        .progress(move |count| _ = seen.fetch_max(count, Ordering::Relaxed))
        .run()
        .unwrap();
    for (run, n) in runs.iter().zip(counts()) {
        assert_near(run.end()[0], n * (-n / 10.0).exp(), 1e-10);
    }
    assert_eq!(done.load(Ordering::Relaxed), 50);

    let error = |starts: Vec<f64>| {
        decay()
            .starts(starts.into_iter().map(|x| vec![x]))
            .run()
            .unwrap_err()
    };
    assert_eq!(
        error(vec![1.0]).message(),
        "there are 50 runs, but 1 values were given"
    );
    assert!(
        error(counts().map(|n| (20.0 - n).sqrt()).collect())
            .message()
            .ends_with("(in run 21)")
    );
}
