//! The runs that are timed, by `ehs` and by `ode_solvers`.

use std::hint::black_box;

use ehs::ode_solvers::{Dop853, OutputType, SVector, System};
use ehs::{Keep, Model, Stop};

use crate::models::*;

/// From a tolerance to the end of the run.
pub(crate) type Solve = Box<dyn Fn(f64) -> Vec<f64>>;

pub(crate) struct Case {
    pub(crate) name: &'static str,
    pub(crate) title: &'static str,
    pub(crate) start: Vec<f64>,
    pub(crate) until: f64,
    /// The errors at which the solvers are compared, the smaller last.
    pub(crate) errors: [f64; 2],
    pub(crate) generated: Solve,
    pub(crate) read: Solve,
    pub(crate) dop853: Solve,
    /// Makes so many runs at a tolerance.
    pub(crate) ensemble: Box<dyn Fn(usize, f64) + Sync>,
}

macro_rules! case {
    ($name:literal, $title:literal, $system:ident, $mode:expr, $start:expr, $until:expr) => {{
        let (start, until, mode) = ($start, $until, $mode);
        let generated = move |tolerance| {
            let simulation = $system.simulate(mode, start.into()).until(until);
            simulation.tolerance(tolerance).keep(Keep::End)
        };
        let model = Model::parse(&$system.model().to_string()).unwrap();
        let values = model.variables().zip(start);
        let given = values.fold(model.simulate(), |it, (name, value)| {
            it.variable(name, value)
        });
        let state = given.until(0.0).run().unwrap().end();
        Case {
            name: $name,
            title: $title,
            start: start.to_vec(),
            until,
            errors: [1e-6, 1e-10],
            generated: Box::new(move |tolerance| {
                let run = generated(tolerance).run().unwrap();
                assert_eq!(run.stop(), &Stop::Time);
                like(start, run.end().into())
            }),
            read: Box::new(move |tolerance| {
                let simulation = model.simulate().start(state.clone()).until(until);
                let run = simulation
                    .tolerance(tolerance)
                    .keep(Keep::End)
                    .run()
                    .unwrap();
                run.end().values().to_vec()
            }),
            dop853: Box::new(move |tolerance| {
                let (_, end) = dop853($system.ode(mode), start.into(), until, until, tolerance)[1];
                end.as_slice().to_vec()
            }),
            ensemble: Box::new(move |count, tolerance| {
                let near = |index| start.map(|x| x * (1.0 + 1e-9 * (index % 8) as f64)).into();
                let ensemble = generated(tolerance)
                    .ensemble(count)
                    .starts((0..count).map(near));
                black_box(ensemble.map(|run| run.end()).unwrap());
            }),
        }
    }};
}

/// `values`, whose length is taken from the other array.
fn like<const N: usize>(_: [f64; N], values: [f64; N]) -> Vec<f64> {
    values.to_vec()
}

pub(crate) fn all() -> Vec<Case> {
    let chain: [f64; 40] = std::array::from_fn(|index| if index == 0 { 1.0 } else { 0.0 });
    let (drop, until) = ([0.0, 5.0, -1.0, 0.0], 11.0);
    let bounces = Ball
        .simulate(BallMode::Main, drop.into())
        .until(until)
        .run()
        .unwrap();
    assert_eq!(bounces.jumps().len(), 10);
    vec![
        case!(
            "pendulum",
            "Pendulum, t = 1000",
            Pendulum,
            PendulumMode::Main,
            [1.0, 0.0],
            1000.0
        ),
        case!(
            "exp_sine",
            "Example 1, t = 10",
            ExpSine,
            ExpSineMode::Main,
            [-0.5, 0.5],
            10.0
        ),
        case!(
            "hiv",
            "HIV, t = 20",
            Hiv,
            HivMode::Main,
            [9.99, 0.01, 0.0015],
            20.0
        ),
        Case {
            dop853: Box::new(move |tolerance| bounce(drop.into(), 5.5, tolerance)),
            ..case!("ball", "Ball, 5 bounces", Ball, BallMode::Main, drop, 5.5)
        },
        Case {
            // Ten bounces magnify rounding some thirty million times.
            errors: [1e-3, 1e-6],
            dop853: Box::new(move |tolerance| bounce(drop.into(), until, tolerance)),
            ..case!(
                "ball",
                "Ball, 10 bounces",
                Ball,
                BallMode::Main,
                drop,
                until
            )
        },
        case!(
            "chain",
            "20 pendulums, t = 100",
            Chain,
            ChainMode::Main,
            chain,
            100.0
        ),
    ]
}

type Vector<const N: usize> = SVector<f64, N>;

/// The time and the state at both ends of the last step.
fn dop853<const N: usize>(
    system: impl System<f64, Vector<N>>,
    start: Vector<N>,
    until: f64,
    longest: f64,
    tolerance: f64,
) -> [(f64, Vector<N>); 2] {
    let mut solver = Dop853::from_param(
        system,
        0.0,
        until,
        until,
        start,
        tolerance,
        tolerance,
        0.9,
        0.0,
        0.333,
        6.0,
        longest,
        0.0,
        1_000_000,
        u32::MAX,
        OutputType::Sparse,
    );
    solver.integrate().unwrap();
    let (times, states) = solver.results().get();
    [2, 1].map(|back| (times[times.len() - back], states[times.len() - back]))
}

/// The ball's flight, up to the first step that ends below the floor.
struct Flight;

impl System<f64, Vector<4>> for Flight {
    fn system(&self, time: f64, state: &Vector<4>, rate: &mut Vector<4>) {
        Ball.ode(BallMode::Main).system(time, state, rate);
    }

    fn solout(&mut self, _: f64, state: &Vector<4>, _: &Vector<4>) -> bool {
        state[1] < state[0].sin()
    }
}

/// `ode_solvers` has no events. Steps of at most 0.1 see each of these bounces, and Newton's method
/// then places it, with a single step for each try.
fn bounce(mut state: Vector<4>, mut left: f64, tolerance: f64) -> Vec<f64> {
    for _ in 0..=10 {
        let [(before, above), (mut time, mut at)] = dop853(Flight, state, left, 0.1, tolerance);
        if at[1] >= at[0].sin() {
            return at.as_slice().to_vec();
        }
        for _ in 0..8 {
            let shift = (at[1] - at[0].sin()) / (at[3] - at[0].cos() * at[2]);
            if shift.abs() < tolerance.min(1e-9) {
                break;
            }
            time -= shift;
            let length = time - before;
            let mut solver = Dop853::from_param(
                Flight,
                0.0,
                length,
                length,
                above,
                1.0,
                1.0,
                0.9,
                0.0,
                0.333,
                6.0,
                length,
                length,
                9,
                9,
                OutputType::Sparse,
            );
            solver.integrate().unwrap();
            at = solver.y_out()[1];
        }
        let after = Ball.reset(BallJump::Bounce, <[f64; 4]>::from(at).into());
        (state, left) = (<[f64; 4]>::from(after).into(), left - time);
    }
    vec![f64::INFINITY; 4]
}
