//! Numerical runs: to draw over a flowpipe, and to find one that is unsafe.

use std::time::Instant;

use ehs_core::{Interval, Model, Parameter, Symbol};
use ehs_sim::{JumpPolicy, Run, Simulation, Stop, System};

use crate::{Leg, Options, Violation, Witness};

/// The runs that are tried in the search for an unsafe one, and the steps of all of them together.
const TRIALS: u64 = 3000;
const ALL_STEPS: u64 = 3_000_000;
/// The unsafe ones among them that are enclosed, until one is shown to be unsafe.
const CONFIRMATIONS: usize = 24;

type Sample = Run<usize, Vec<f64>>;

/// Up to `count` runs from all over the initial set, with all kinds of choices along the way.
pub fn sample_runs(model: &Model, options: &Options, count: u64) -> Vec<Sample> {
    let system = System::new(model.clone());
    let run = |index| simulation(&system, options, index).run().ok();
    (0..count).filter_map(run).collect()
}

/// The first run starts in the middle. The others take the policies in turn, and hold their inputs
/// for shorter and shorter times.
fn simulation(system: &System, options: &Options, index: u64) -> Simulation<usize, Vec<f64>> {
    let policy = [JumpPolicy::Early, JumpPolicy::Late, JumpPolicy::Random][index as usize % 3];
    let pieces = f64::from(1 << (index / 3 % 6));
    Simulation::new(system)
        .until(options.until)
        .max_jumps(options.max_jumps.unwrap_or(10_000))
        .max_steps(100_000)
        .policy(policy)
        .random_inputs((options.until / pieces).max(f64::MIN_POSITIVE))
        .sampled(index > 0)
        .seed(index)
}

/// A run that is shown to enter the unsafe set within the horizon and the bound on jumps.
pub(crate) fn find_violation(
    model: &Model,
    options: &Options,
    deadline: Option<Instant>,
) -> Option<Violation> {
    let (system, mut steps) = (System::new(model.clone()), 0);
    let has_time = |_: &u64| deadline.is_none_or(|deadline| Instant::now() < deadline);
    let run = |index| {
        simulation(&system, options, index)
            .stop_when_unsafe()
            .run()
            .ok()
    };
    let runs = (0..TRIALS)
        .take_while(has_time)
        .filter_map(run)
        .take_while(|run| {
            let is_affordable = steps < ALL_STEPS;
            steps += run.steps();
            is_affordable
        });
    let unsafe_runs = runs
        .filter(|run| *run.stop() == Stop::Unsafe)
        .take(CONFIRMATIONS);
    unsafe_runs
        .map(|run| witness(&run))
        .find_map(|witness| witness.confirm_by(model, options.until, deadline))
}

/// The run that starts in the middle of a box of coordinates and does nothing, if that box is at
/// time 0. Samples would miss an unsafe set that only touches the initial one.
pub(crate) fn start_in(
    model: &Model,
    system: &crate::system::System,
    mode: usize,
    bounds: &[Interval],
) -> Option<Witness> {
    let mut parameters: Vec<f64> = model
        .parameters
        .iter()
        .map(Parameter::default_value)
        .collect();
    for (symbol, side) in system.symbols.iter().zip(bounds) {
        if let Symbol::Parameter(index) = symbol {
            parameters[*index] = side.mid();
        }
    }
    let inputs = model
        .inputs
        .iter()
        .map(|input| ((&input.low + &input.high) / 2).constant_value())
        .collect();
    bounds.last()?.contains_zero().then(|| Witness {
        mode,
        start: bounds[..model.variables.len()]
            .iter()
            .map(Interval::mid)
            .collect(),
        parameters,
        legs: vec![Leg {
            duration: 0.0,
            inputs,
            jump: None,
        }],
    })
}

/// Cuts a run at its jumps and wherever its inputs change.
fn witness(run: &Sample) -> Witness {
    let mut changes = run.inputs().into_iter().peekable();
    let (mut legs, mut now, mut inputs) = (Vec::new(), 0.0, Vec::new());
    let jumps = run
        .jumps()
        .iter()
        .map(|jump| (jump.time, Some((jump.index, jump.after.clone()))));
    for (end, jump) in jumps.chain([(run.time(), None)]) {
        while let Some((time, values)) = changes.next_if(|(time, _)| *time <= end) {
            let before = std::mem::replace(&mut inputs, values);
            if time > now {
                legs.push(Leg {
                    duration: time - now,
                    inputs: before,
                    jump: None,
                });
                now = time;
            }
        }
        legs.push(Leg {
            duration: end - now,
            inputs: inputs.clone(),
            jump,
        });
        now = end;
    }
    let start = run.start();
    Witness {
        mode: start.mode,
        start: start.state,
        parameters: run.parameters().map(|(_, value)| value).collect(),
        legs,
    }
}
