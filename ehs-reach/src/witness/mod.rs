//! Turns a numerical run that enters the unsafe set into a proof that some run does.
//!
//! The numbers are only hints. The start is moved onto the initial set, and each jump to where its
//! guard is shown to hold; all the while the run is enclosed as in a flowpipe.

mod pick;
mod probe;

use std::time::Instant;

use ehs_core::bounds::Bounds;
use ehs_core::{Interval, Model, Parameter, ParameterValue, Symbol, rational};

use crate::system::{Region, Signs, System};
pub(crate) use pick::pick;
use probe::Probe;

/// How far a true event may be from its numerical time, as a share of the time before it.
const LEEWAY: f64 = 1e-5;

/// A numerical run that ends in the unsafe set.
#[derive(Clone, Debug, PartialEq)]
pub struct Witness {
    /// The mode that it starts in.
    pub mode: usize,
    /// The value of each variable at the start.
    pub start: Vec<f64>,
    /// The value of each parameter.
    pub parameters: Vec<f64>,
    /// What it does. The last leg ends in the unsafe set.
    pub legs: Vec<Leg>,
}

/// A time of flow, and maybe a jump at its end.
#[derive(Clone, Debug, PartialEq)]
pub struct Leg {
    /// How long it flows.
    pub duration: f64,
    /// The value of each input meanwhile.
    pub inputs: Vec<f64>,
    /// The jump's position in the model, and the state after it, which a set-valued reset needs.
    pub jump: Option<(usize, Vec<f64>)>,
}

/// A box that is shown to hold an unsafe state of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Violation {
    /// The numerical run that this run is near to.
    pub witness: Witness,
    /// The mode of the unsafe state.
    pub mode: usize,
    /// Holds its time.
    pub time: Interval,
    /// Holds its variables.
    pub state: Vec<Interval>,
}

impl Witness {
    /// Shows that a run near this one enters the unsafe set. `None` says nothing about the model.
    pub fn confirm(&self, model: &Model, deadline: Option<Instant>) -> Option<Violation> {
        let duration: f64 = self.legs.iter().map(|leg| leg.duration).sum();
        self.confirm_by(model, 2.0 * duration + 1.0, deadline)
    }

    /// As [`confirm`](Self::confirm), no later than the time `horizon`.
    pub(crate) fn confirm_by(
        &self,
        model: &Model,
        horizon: f64,
        deadline: Option<Instant>,
    ) -> Option<Violation> {
        let system = System::new(
            &with_inputs_held(model),
            &rational::from_shortest_decimal(horizon)?,
        )
        .ok()?;
        let first_inputs = self.legs.first().map_or(&[][..], |leg| &leg.inputs);
        let parameters = [&self.parameters[..], first_inputs].concat();
        let hint = |symbol: &Symbol| match *symbol {
            Symbol::Parameter(index) => parameters.get(index).copied(),
            other => self.start.get(crate::evaluate::coordinate(other)).copied(),
        };
        let hints: Vec<f64> = system
            .symbols
            .iter()
            .map(hint)
            .chain([Some(0.0)])
            .collect::<Option<_>>()?;
        let probe = self.follow(
            model,
            &system,
            Probe::start(&system, self.mode, &hints, deadline)?,
        )?;
        Some(Violation {
            witness: self.clone(),
            mode: probe.mode,
            time: probe.set.time(),
            state: probe.set.bounds[..model.variables.len()].to_vec(),
        })
    }

    /// The run in its first state that is shown to be unsafe.
    fn follow<'a>(
        &self,
        model: &Model,
        system: &'a System,
        mut probe: Probe<'a>,
    ) -> Option<Probe<'a>> {
        let is_unsafe = |probe: &Probe| {
            system.modes[probe.mode]
                .bad
                .iter()
                .any(|region| probe.is_in(region))
        };
        for (index, leg) in self.legs.iter().enumerate() {
            if is_unsafe(&probe) {
                break;
            }
            if index > 0 && leg.inputs != self.legs[index - 1].inputs {
                probe = with_inputs(probe, model, system, &leg.inputs)?;
            }
            let dynamics = &system.modes[probe.mode];
            probe = match &leg.jump {
                Some((jump, after)) => {
                    let guards = dynamics
                        .exits
                        .iter()
                        .filter(|exit| exit.jump == Some(*jump));
                    let guards: Vec<_> = guards.map(|exit| &exit.region).collect();
                    arrive(system, probe, leg.duration, &guards, 1)?.jumped(*jump, after)?
                }
                None if index + 1 < self.legs.len() => probe.flowed(leg.duration)?,
                None => arrive(
                    system,
                    probe,
                    leg.duration,
                    &Vec::from_iter(&dynamics.bad),
                    12,
                )?,
            };
        }
        Some(probe).filter(is_unsafe)
    }
}

/// Flows for about `duration`, to a state in one of the regions. If that is not found nearby, up to
/// `extensions` later times are tried, each three times as far out.
fn arrive<'a>(
    system: &System,
    probe: Probe<'a>,
    duration: f64,
    regions: &[&Region],
    extensions: u32,
) -> Option<Probe<'a>> {
    let has_arrived = |probe: &Probe| regions.iter().any(|region| probe.is_in(region));
    let leeway = LEEWAY * (duration + 1e-3 * probe.set.time().hi() + 1e-9);
    if duration <= leeway && has_arrived(&probe) {
        return Some(probe);
    }
    let lead = leeway.min(duration);
    let before = probe.flowed(duration - lead)?;
    let on_time = before.clone().flowed(lead);
    let later = on_time.clone().and_then(|probe| probe.flowed(leeway));
    let may_cross = |&surface: &usize| {
        let ends = later
            .as_ref()
            .map(|later| crate::evaluate::hull(&before.set.hull, &later.set.hull));
        ends.is_none_or(|ends| system.signs(surface, &ends).meets(Signs::ZERO))
    };
    let surfaces = regions
        .iter()
        .flat_map(|region| &region.surfaces)
        .copied()
        .filter(may_cross);
    let crossings = surfaces.filter_map(|surface| before.clone().flowed_to(surface, lead + leeway));
    let mut wait = leeway;
    let extended = std::iter::successors(later.clone(), |probe| {
        wait *= 3.0;
        probe.clone().flowed(wait)
    });
    let nearby = on_time.into_iter().chain(crossings).chain([before.clone()]);
    nearby
        .chain(extended.take(extensions as usize))
        .find(has_arrived)
}

/// The model in which each input is one more parameter.
fn with_inputs_held(model: &Model) -> Model {
    let first = model.parameters.len();
    let mut held = model.map_terms(|term| {
        term.substitute(|symbol| match symbol {
            Symbol::Input(index) => Some(Symbol::Parameter(first + index).into()),
            _ => None,
        })
    });
    held.parameters
        .extend(held.inputs.drain(..).map(|input| Parameter {
            name: input.name,
            value: ParameterValue::Range(input.low, input.high),
        }));
    held
}

fn with_inputs<'a>(
    probe: Probe<'a>,
    model: &Model,
    system: &System,
    values: &[f64],
) -> Option<Probe<'a>> {
    let first = system.symbols.len() - model.inputs.len();
    model
        .inputs
        .iter()
        .enumerate()
        .try_fold(probe, |probe, (index, input)| {
            let [low, high] = [&input.low, &input.high].map(|end| Bounds::new().range(end));
            probe.with_input(
                first + index,
                Interval::point(*values.get(index)?).max(&low).min(&high),
            )
        })
}
