//! Numerical runs: to draw over a flowpipe, and to find one that is unsafe.

use std::time::Instant;

use ehs_core::{Interval, Model, Parameter, Symbol, Term};
use ehs_sim::{JumpPolicy, Random, Run, Simulation, Stop};

use crate::set::Set;
use crate::system::{Region, System};
use crate::witness::pick;
use crate::{Leg, Options, Violation, Witness};

/// The runs that are tried in the search for an unsafe one, and the steps of all of them together.
const TRIALS: u64 = 2000;
const ALL_STEPS: u64 = 2_000_000;
/// The unsafe ones among them that are enclosed, until one is shown to be unsafe.
const CONFIRMATIONS: usize = 24;

type Sample = Run<usize, Vec<f64>>;

/// Up to `count` runs, many from the corners of the initial set, with all kinds of choices along
/// the way.
pub fn sample_runs(model: &Model, options: &Options, count: u64) -> Vec<Sample> {
    let Ok(system) = options.compile(model) else {
        return Vec::new();
    };
    let sampler = Sampler::new(model, &system, options);
    (0..count)
        .filter_map(|index| sampler.simulation(index).run().ok())
        .collect()
}

/// A run that is shown to enter the unsafe set within the horizon and the bound on jumps.
pub(crate) fn find_violation(
    model: &Model,
    system: &System,
    options: &Options,
    deadline: Option<Instant>,
) -> Option<Violation> {
    let (sampler, mut steps) = (Sampler::new(model, system, options), 0);
    let has_time = |_: &u64| deadline.is_none_or(|deadline| Instant::now() < deadline);
    let run = |index| sampler.simulation(index).stop_when_unsafe().run().ok();
    let runs = (0..TRIALS)
        .take_while(has_time)
        .filter_map(run)
        .take_while(|run| {
            let is_affordable = steps < ALL_STEPS;
            steps += run.steps();
            is_affordable
        });
    let mut witnesses = runs
        .filter(|run| *run.stop() == Stop::Unsafe)
        .map(|run| witness(&run))
        .take(CONFIRMATIONS);
    let confirm = |witness: Witness| witness.confirm_by(model, options.until, deadline);
    let first = witnesses.find_map(confirm)?;
    // One with fewer jumps and changes of input is easier to read.
    let most = first.witness.legs.len();
    let mut shorter: Vec<_> = witnesses
        .take(if most > 2 { CONFIRMATIONS } else { 0 })
        .collect();
    shorter.retain(|witness| witness.legs.len() < most);
    shorter.sort_by_key(|witness| witness.legs.len());
    shorter.into_iter().find_map(confirm).or(Some(first))
}

struct Sampler<'a> {
    system: &'a System,
    simulator: ehs_sim::System,
    options: &'a Options,
    /// Each part of the initial set, with its mode and its formula.
    starts: Vec<(usize, &'a Region, Set)>,
}

impl<'a> Sampler<'a> {
    fn new(model: &Model, system: &'a System, options: &'a Options) -> Self {
        let mut starts = Vec::new();
        for (mode, dynamics) in system.modes.iter().enumerate() {
            for start in &dynamics.starts {
                starts.extend(
                    start
                        .make(system, None)
                        .ok()
                        .flatten()
                        .map(|set| (mode, &start.region, set)),
                );
            }
        }
        Self {
            system,
            simulator: ehs_sim::System::new(model.clone()),
            options,
            starts,
        }
    }

    /// The first run starts in the middle. The others take the policies in turn, and hold their
    /// inputs for times of all sizes.
    fn simulation(&self, index: u64) -> Simulation<usize, Vec<f64>> {
        let mut random = Random::new(0, index);
        let policy = [JumpPolicy::Early, JumpPolicy::Late, JumpPolicy::Random][index as usize % 3];
        let pieces = f64::from(1 << random.below(6));
        let mut simulation = Simulation::new(&self.simulator)
            .until(self.options.until)
            .max_jumps(self.options.max_jumps.unwrap_or(10_000))
            .max_steps(100_000)
            .policy(policy)
            .random_inputs((self.options.until / pieces).max(f64::MIN_POSITIVE))
            .sampled(index > 0)
            .seed(index);
        let Some((mode, state)) = (!index.is_multiple_of(4))
            .then(|| self.outer_start(&mut random))
            .flatten()
        else {
            return simulation;
        };
        let model = self.simulator.model();
        for (&symbol, value) in self.system.symbols.iter().zip(state) {
            simulation = match symbol {
                Symbol::Parameter(_) => simulation.parameter(model.name_of(symbol), value),
                _ => simulation.variable(model.name_of(symbol), value),
            };
        }
        simulation.mode(mode)
    }

    /// A mode and coordinates on or near the edge of the initial set, where the extreme runs begin.
    fn outer_start(&self, random: &mut Random) -> Option<(usize, Vec<f64>)> {
        let (mode, region, set) = self.starts.get(random.below(self.starts.len().max(1)))?;
        let corner: Vec<f64> = (0..set.basis().variables)
            .map(|_| random.between(-3.0, 3.0).clamp(-1.0, 1.0))
            .collect();
        let drawn_in = |share: f64| {
            let point = set.part(
                &corner
                    .iter()
                    .map(|x| Interval::point(x * share))
                    .collect::<Vec<_>>(),
            )?;
            let rounded = |side: &Interval| format!("{:.11e}", side.mid()).parse().ok();
            pick(
                self.system,
                region,
                &[],
                &point
                    .bounds
                    .iter()
                    .map(rounded)
                    .collect::<Option<Vec<_>>>()?,
            )
        };
        let terms = (0..12).find_map(|step| drawn_in(0.95f64.powi(step)))?;
        Some((*mode, terms.iter().map(Term::constant_value).collect()))
    }
}

/// The run that starts in the middle of a box of coordinates and does nothing, if that box is at
/// time 0. Samples would miss an unsafe set that only touches the initial one.
pub(crate) fn start_in(
    model: &Model,
    system: &System,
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
