//! Follows a numerical run phase by phase, and finds where each of its events is shown to happen.

use ehs_core::bounds::Bounds;
use ehs_core::interval::Exact;
use ehs_core::{
    CompactSort, Deadline, Formula, Interval, Kind, Model, Op, Parameter, ParameterValue, Symbol,
    Term, rational,
};

use ehs_sim::{Execution, Phase};

use super::exact::follow_exactly;
use super::run::{EnclosedRun, ValidationTables};
use super::tuning;
use crate::evaluate::{coordinate, hull};
use crate::goal::RunGoal;
use crate::system::{ExtendedSystem, FormulaSet, SignSet};
use crate::unroll::{Unrolled, needs_unrolling};

/// A box that is shown to hold an unsafe state of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct ValidatedRun {
    /// The numerical run that this run is near to.
    pub run: Execution,
    /// The mode of the unsafe state.
    pub mode: usize,
    /// Holds its time.
    pub time: Interval,
    /// Holds its variables.
    pub state: Vec<Interval>,
}

/// Shows that a run near `run` enters the unsafe set, by the time `horizon` if there is one. `None`
/// says nothing about the model.
pub fn validate(
    run: &Execution,
    model: &Model,
    horizon: Option<f64>,
    deadline: &Deadline,
) -> Option<ValidatedRun> {
    let goal = RunGoal::Unsafe.applied_to(model);
    if !needs_unrolling(&goal) {
        return validate_plain(run, &goal, horizon, deadline);
    }
    let unrolled = Unrolled::new(&goal, run, deadline).ok()?;
    let mut found = validate_plain(&unrolled.run, &unrolled.model, horizon, deadline)?;
    found.state.truncate(model.variables.len());
    (found.run, found.mode) = (run.clone(), run.last_mode(model));
    Some(found)
}

/// A mode's `invariant` here names terms that must be zero only at single instants.
fn validate_plain(
    run: &Execution,
    model: &Model,
    horizon: Option<f64>,
    deadline: &Deadline,
) -> Option<ValidatedRun> {
    let is_in_time = |found: &ValidatedRun| horizon.is_none_or(|it| found.time.hi() < it);
    enclose(run, model, horizon, deadline).or_else(|| follow_exactly(run, model).filter(is_in_time))
}

fn enclose(
    run: &Execution,
    model: &Model,
    horizon: Option<f64>,
    deadline: &Deadline,
) -> Option<ValidatedRun> {
    let horizon = horizon.unwrap_or(2.0 * run.time() + 1.0);
    let horizon = rational::from_shortest_decimal(horizon).filter(|_| !deadline.is_over())?;
    let plain = specialised(run, model)?;
    let confined = confined_to_roots(&plain);
    // A run may enter a mode where the flow has no value, so long as it does not flow there.
    let forms = confined.iter().chain([&plain]);
    let forms = forms.filter(|form| form.variables.len() <= crate::system::MOST_COORDINATES);
    let mut systems = forms.filter_map(|form| ExtendedSystem::new(form, &horizon, deadline).ok());
    systems.find_map(|system| validate_in(run, model, &system))
}

fn validate_in(run: &Execution, model: &Model, system: &ExtendedSystem) -> Option<ValidatedRun> {
    let first_inputs = run.phases.first().map_or(&[][..], |phase| &phase.inputs);
    let parameters = [&run.parameters[..], first_inputs].concat();
    let hint = |symbol: &Symbol| match *symbol {
        Symbol::Parameter(index) => parameters.get(index).copied(),
        other => run.start.get(coordinate(other)).copied(),
    };
    let hints = system.symbols.iter().map(hint).chain([Some(0.0)]);
    let hints: Vec<f64> = hints.collect::<Option<_>>()?;
    let setting = ValidationTables::new(system);
    let start = EnclosedRun::start(&setting, run.mode, &hints)?;
    let EnclosedRun { mode, point, .. } = follow(run, model, system, start)?;
    Some(ValidatedRun {
        run: run.clone(),
        mode,
        time: point.set.time(),
        state: point.set.bounds[..model.variables.len()].to_vec(),
    })
}

/// A model whose runs are runs of `model`, in a form that suits `run`. Each input is one more
/// parameter, and a parameter in an exponent has its value.
fn specialised(run: &Execution, model: &Model) -> Option<Model> {
    let (first, mut exponents) = (model.parameters.len(), Vec::new());
    let mut held = model.map_terms(|term| {
        term.substitute(|symbol| match symbol {
            Symbol::Input(index) => Some(Symbol::Parameter(first + index).into()),
            _ => None,
        })
    });
    for term in Term::subterms_of(model.modes.iter().flat_map(|mode| &mode.flow)) {
        if let Kind::Raised([_, exponent]) = term.kind() {
            exponents.extend(exponent.symbols());
        }
    }
    for (index, parameter) in held.parameters.iter_mut().enumerate() {
        if let ParameterValue::Range(low, high) = &parameter.value
            && exponents.contains(&Symbol::Parameter(index))
        {
            let value = clamped(*run.parameters.get(index)?, low, high)?;
            parameter.value = ParameterValue::Fixed(value);
        }
    }
    held.parameters
        .extend(held.inputs.drain(..).map(|input| Parameter {
            name: input.name,
            value: ParameterValue::Range(input.low, input.high),
        }));
    Some(held.with_fixed_parameters_inlined())
}

/// The run in its first state that is shown to be unsafe.
fn follow<'a>(
    run: &Execution,
    model: &Model,
    system: &'a ExtendedSystem,
    mut enclosed: EnclosedRun<'a>,
) -> Option<EnclosedRun<'a>> {
    let is_unsafe = |enclosed: &EnclosedRun| {
        let mut regions = system.modes[enclosed.mode].bad.iter();
        regions.any(|region| enclosed.is_in(region))
    };
    for (index, phase) in run.phases.iter().enumerate() {
        if is_unsafe(&enclosed) {
            break;
        }
        if index > 0 && phase.inputs != run.phases[index - 1].inputs {
            let inputs = model.inputs.iter().zip(&phase.inputs);
            let inputs = inputs.map(|(input, &value)| clamped(value, &input.low, &input.high));
            let first = system.symbols.len() - model.inputs.len();
            enclosed = enclosed.with_inputs(first, &inputs.collect::<Option<Vec<_>>>()?)?;
        }
        let dynamics = &system.modes[enclosed.mode];
        enclosed = match phase.jump {
            Some(jump) => {
                let exits = dynamics.exits.iter().filter(|it| it.jump == Some(jump));
                let guards = Vec::from_iter(exits.map(|exit| &exit.region));
                let landed = arrivals(system, enclosed, phase.duration, &guards, 1)
                    .filter_map(|enclosed| enclosed.jumped(jump, &phase.end));
                // A later jump of this instant may need a border that this one does not.
                let mut first = None;
                let goes_on = |it: &EnclosedRun<'a>| {
                    first.get_or_insert_with(|| it.clone());
                    completes_instant(system, it, &run.phases[index..])
                };
                let best = landed.take(tuning::ARRIVALS).find(goes_on);
                best.or(first)?
            }
            None if index + 1 < run.phases.len() => enclosed.flowed(phase.duration)?,
            None => {
                let bad = Vec::from_iter(&dynamics.bad);
                arrivals(system, enclosed, phase.duration, &bad, tuning::EXTENSIONS).next()?
            }
        };
    }
    Some(enclosed).filter(is_unsafe)
}

/// Whether a run that has just ended the first of `phases` can take the jumps that follow at once.
fn completes_instant(system: &ExtendedSystem, enclosed: &EnclosedRun, phases: &[Phase]) -> bool {
    let is_at_once = |it: &&Phase| it.duration == 0.0 && it.inputs == phases[0].inputs;
    let mut later = phases[1..]
        .iter()
        .take_while(is_at_once)
        .take(tuning::JUMPS_AHEAD);
    let end = later.try_fold(enclosed.clone(), |enclosed, phase| {
        let Some(jump) = phase.jump else {
            return Some(enclosed);
        };
        let mut exits = system.modes[enclosed.mode].exits.iter();
        let is_enabled = exits.any(|it| it.jump == Some(jump) && enclosed.is_in(&it.region));
        is_enabled.then(|| enclosed.jumped(jump, &phase.end))?
    });
    end.is_some()
}

/// The model in which each domain says where the roots of its flow have a value, so that a run may
/// touch a branch point. `None` if there are no roots.
fn confined_to_roots(model: &Model) -> Option<Model> {
    let (mut confined, mut has_roots) = (model.clone(), false);
    for mode in &mut confined.modes {
        let mut closed = Term::conditions_of(&mode.flow);
        closed.retain(|it| matches!(it.op, Op::Ge | Op::Le));
        has_roots |= !closed.is_empty();
        mode.domain = mode.domain.clone() & Formula::all(closed);
    }
    has_roots.then_some(confined)
}

/// The states after a flow of about `duration` that are shown to be in one of the regions, the
/// nearest in time first. They are made only as they are asked for.
fn arrivals<'a: 'b, 'b>(
    system: &'a ExtendedSystem,
    start: EnclosedRun<'a>,
    duration: f64,
    regions: &'b [&FormulaSet],
    extensions: usize,
) -> impl Iterator<Item = EnclosedRun<'a>> + 'b {
    let leeway = tuning::LEEWAY
        * (duration + tuning::PAST_SHARE * start.point.set.time().hi() + tuning::LEAST_DURATION);
    let mut surfaces = Vec::from_iter(regions.iter().flat_map(|it| &it.surfaces).copied());
    surfaces.compact_sort();
    surfaces.dedup();
    let at_once = (duration <= leeway).then(|| start.clone());
    let (from, borders, lead) = (start.clone(), surfaces.clone(), leeway.min(duration));
    let nearby = std::iter::once_with(move || {
        let before = from.flowed(duration - lead)?;
        // A case ends on its border, which a flow of the stated length only creeps up to.
        let is_case = !system.modes[before.mode].crossed.is_empty();
        let is_ahead =
            |&it: &usize| is_case && !before.point.signs(system, it).meets(SignSet::ZERO);
        let ahead = Vec::from_iter(
            regions
                .iter()
                .flat_map(|it| &it.zeros)
                .copied()
                .filter(is_ahead),
        );
        let short = before.clone();
        let crossed = ahead
            .into_iter()
            .filter_map(move |it| short.clone().flowed_to(it, lead + leeway));
        let others =
            std::iter::once_with(move || around(system, before, lead, leeway, borders, extensions));
        Some(crossed.chain(others.flatten()))
    });
    let drained = tuning::DRAINING.into_iter().flat_map(move |share| {
        let surfaces = Vec::from_iter(surfaces.iter().copied().filter(|&it| start.may_drain(it)));
        let before = (!surfaces.is_empty()).then(|| start.clone().flowed(duration * (1.0 - share)));
        let limit = 2.0 * duration * share + leeway;
        let drain = move |it| before.clone()??.drained_to(it, limit);
        surfaces.into_iter().filter_map(drain)
    });
    let all = at_once.into_iter().chain(nearby.flatten().flatten());
    all.chain(drained)
        .filter(|enclosed| regions.iter().any(|region| enclosed.is_in(region)))
}

/// States near an event that is due `lead` after `before`: on time, on each of the surfaces that is
/// crossed up to `leeway` later, early, and late.
fn around<'a>(
    system: &'a ExtendedSystem,
    before: EnclosedRun<'a>,
    lead: f64,
    leeway: f64,
    mut surfaces: Vec<usize>,
    extensions: usize,
) -> impl Iterator<Item = EnclosedRun<'a>> {
    let on_time = before.clone().flowed(lead);
    let later = on_time.clone().and_then(|enclosed| enclosed.flowed(leeway));
    if let Some(later) = &later {
        let ends = hull(&before.point.set.hull, &later.point.set.hull);
        surfaces.retain(|&surface| system.signs(surface, &ends).meets(SignSet::ZERO));
    }
    // To seek a surface that is far off costs many steps, which creep up to the end of the domain.
    if later.is_none() {
        surfaces.compact_sort_by(|a, b| before.time_from(*a).total_cmp(&before.time_from(*b)));
    }
    let (early, mut wait) = (before.clone(), leeway);
    let crossing = move |surface| before.clone().flowed_to(surface, lead + leeway);
    let late = std::iter::successors(later, move |enclosed| {
        wait *= 3.0;
        enclosed.clone().flowed(wait)
    });
    (on_time.into_iter())
        .chain(surfaces.into_iter().filter_map(crossing))
        .chain([early])
        .chain(late.take(extensions))
}

/// The shortest decimal of `value`, or the nearer end if that is not shown to lie between the two.
fn clamped(value: f64, low: &Term, high: &Term) -> Option<Term> {
    let decimal = Term::from(rational::from_shortest_decimal(value)?);
    let inside = Bounds::<Exact>::new().decides(&Formula::within(&decimal, low, high));
    Some(match inside {
        Some(true) => decimal,
        _ if value < low.constant_value().midpoint(high.constant_value()) => low.clone(),
        _ => high.clone(),
    })
}
