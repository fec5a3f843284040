//! Refinement: passes of growing precision, until one answers the question or more is of no use.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use ehs_core::{
    CompactSort, Deadline, Formula, Lowered, Model, Parameter, Problem, Symbol, Term, rational,
    work,
};
use ehs_sim::Execution;

use crate::affine::furthest_run;
use crate::core_model::{UserNames, prepare, symbolic_ranges};
use crate::explore::Exploration;
use crate::flow::Findings;
use crate::flowpipe::{Cause, EarlyStop, ReachResult, TermBounds, UnsafeContact};
use crate::interleaved::{Falsification, Interleaved, falsify};
use crate::schedule::improved;
use crate::system::{ExtendedSystem, MOST_COORDINATES};
use crate::tuning::{self, Precision};
use crate::validate::validate;

/// Which runs to enclose, and for how long to work.
#[derive(Clone, Copy, Debug)]
pub struct ReachOptions {
    /// The time horizon.
    pub until: f64,
    /// The most jumps that a run takes; any number if `None`.
    pub max_jumps: Option<usize>,
    /// The time after which the work ends with what it has. Without one, it ends with a budget of
    /// counted work.
    pub timeout: Option<Duration>,
}

impl ReachOptions {
    /// The end of the work, from now. A timeout takes the place of the budget.
    pub fn deadline(&self) -> Deadline {
        let budget = self.timeout.map_or(tuning::BUDGET, |_| u64::MAX);
        Deadline::new(budget).with_timeout(self.timeout)
    }

    /// The horizon as a rational number, if it is in range.
    pub fn horizon(&self) -> Result<ehs_core::Rational, Problem> {
        let until = self.until;
        let horizon =
            rational::from_shortest_decimal(until).filter(|_| (0.0..=1e90).contains(&until));
        horizon.ok_or_else(|| {
            Problem::new(format!(
                "the time horizon is {until:?}, and must be from 0 to 1e90"
            ))
        })
    }
}

/// How far the work has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The number of this pass, from 1. Each is finer than the one before.
    pub pass: u32,
    /// The share of the horizon up to which this pass has enclosed all runs.
    pub share: f64,
}

/// Encloses every run of `model`, and looks for one that is unsafe if they may be.
pub fn reach(
    model: &Model,
    options: &ReachOptions,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<ReachResult, Problem> {
    reach_with_terms(model, &[], options, progress)
}

/// As [`reach`], with bounds on `terms`. They may read the declared variables and the parameters.
pub fn reach_with_terms(
    model: &Model,
    terms: &[Term],
    options: &ReachOptions,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<ReachResult, Problem> {
    let (until, horizon) = (options.until, options.horizon()?);
    let (ranges, deadline) = (symbolic_ranges(model)?, &options.deadline());
    let mut system = if Lowered::is_needed(model) {
        // Even with no time at all, the initial sets are reported.
        let time = options.timeout.map(|time| time.max(tuning::LOWERING_TIME));
        let lowering = deadline.clone().with_timeout(time);
        let mut lowered = match Lowered::until(model, Default::default(), &lowering) {
            Ok(lowered) => lowered,
            Err(problem) => return without_flowpipe(model, terms, options, deadline, problem),
        };
        prepare(&mut lowered.model, ranges);
        ExtendedSystem::of_lowered(lowered, &horizon, deadline)?
    } else {
        let mut plain = model.clone();
        prepare(&mut plain, ranges);
        ExtendedSystem::new(&plain, &horizon, deadline)?
    };
    system.bound_terms(model, terms);
    let interleaved = Mutex::new(Interleaved::new(model, options, deadline));
    let interleaved = || interleaved.lock().unwrap_or_else(PoisonError::into_inner);
    let names = UserNames {
        model,
        lowered: system.lowering.as_ref(),
    };
    let pass = |level: u32, precision, seeks_only_safety| {
        let share = |time: f64| if until > 0.0 { time / until } else { 1.0 };
        let progress = |time| {
            if level == 0 {
                interleaved().poll();
            }
            progress(Progress {
                pass: level + 1,
                share: share(time).clamp(0.0, 1.0),
            })
        };
        let search = Exploration {
            system: &system,
            precision,
            max_jumps: options.max_jumps,
            seeks_only_safety,
            progress: &progress,
        };
        let started = work::done();
        (search.run(), work::done() - started)
    };

    let has_unsafe_set = model.modes.iter().any(|mode| mode.bad() != Formula::False);
    let mut first = Precision::level(0);
    if has_unsafe_set {
        // A coarse flowpipe may settle the question, and an unsafe run is to be sought soon.
        first.restarts = 0;
    }
    let (best, cost) = pass(0, first, false);
    let cost = cost - interleaved().cost;
    if best.segments.is_empty() && best.stop.is_none() {
        return Err(Problem::new("the model has no initial state")
            .with_help("a run starts in a state that is in both `init` and `domain` of a mode"));
    }
    let may_be_unsafe = has_unsafe_set && (best.contact.is_some() || best.stop.is_some());
    let earlier = interleaved().outcome.take();
    if let Some(Ok(found)) = earlier {
        return Ok(finish(ended_as_unsafe(best), &system, &names, Ok(found)));
    }
    let found = match may_be_unsafe {
        true if let Some(found) =
            (best.contact.as_ref()).and_then(|it| furthest_run(model, &system, it)) =>
        {
            Ok(found)
        }
        // Taylor models could not validate what sampling finds.
        true if system.dimension() > MOST_COORDINATES + 1 => Err(None),
        true => seek_violation(
            model,
            unsafe_start(&names, &system, &best),
            earlier,
            options,
            &grace(options, deadline),
        ),
        false => Err(None),
    };
    let best = match found.is_ok() {
        true => best,
        false => improved(
            best,
            cost,
            has_unsafe_set,
            !model.inputs.is_empty(),
            deadline,
            pass,
        ),
    };
    Ok(finish(best, &system, &names, found))
}

/// The findings of a pass whose deadline was stopped by an unsafe run.
fn ended_as_unsafe(mut findings: Findings) -> Findings {
    if let Some(stop) = (findings.stop.as_mut()).filter(|it| it.cause == Cause::TimeLimit) {
        stop.cause = Cause::Unsafe;
    }
    findings
}

/// The deadline of falsification. A pass that used up the budget or the time may still have met the
/// unsafe set early on.
fn grace(options: &ReachOptions, deadline: &Deadline) -> Deadline {
    let least = (tuning::BUDGET as f64 * tuning::FALSIFICATION_GRACE) as u64;
    let times = options.timeout.zip(deadline.time_left());
    let time = times.map(|(whole, left)| left.max(whole.mul_f64(tuning::FALSIFICATION_GRACE)));
    Deadline::new(deadline.left().max(least)).with_timeout(time)
}

/// The result for a model that cannot be lowered, which is one only if some run is shown to be unsafe.
fn without_flowpipe(
    model: &Model,
    terms: &[Term],
    options: &ReachOptions,
    deadline: &Deadline,
    problem: Problem,
) -> Result<ReachResult, Problem> {
    let Ok(found) = falsify(model, options, &grace(options, deadline)) else {
        return Err(problem);
    };
    Ok(ReachResult {
        modes: vec![model.mode_label(found.run.mode, &found.run.start)],
        segments: Vec::new(),
        last: None,
        terms: vec![TermBounds::default(); terms.len()],
        stop: Some(EarlyStop {
            mode: 0,
            time: 0.0,
            cause: Cause::NotLowered(problem.message),
        }),
        contact: None,
        violation: Some(found),
        candidate: None,
    })
}

/// Validates the run `at_once`, or else falsifies, unless that was done `earlier`.
fn seek_violation(
    model: &Model,
    at_once: Option<Execution>,
    earlier: Option<Falsification>,
    options: &ReachOptions,
    deadline: &Deadline,
) -> Falsification {
    if let Some(found) =
        at_once.and_then(|run| validate(&run, model, Some(options.until), deadline))
    {
        return Ok(found);
    }
    earlier.unwrap_or_else(|| falsify(model, options, deadline))
}

/// The run of no length from the middle of the box that meets the unsafe set, if that is at time 0.
/// Sampling would miss an unsafe set that only touches the initial one.
fn unsafe_start(
    names: &UserNames,
    system: &ExtendedSystem,
    findings: &Findings,
) -> Option<Execution> {
    let (model, (mode, bounds)) = (names.model, findings.contact.as_ref()?);
    let mut parameters = Vec::from_iter(model.parameters.iter().map(Parameter::default_value));
    for (symbol, side) in system.symbols.iter().zip(bounds) {
        if let Symbol::Parameter(index) = symbol {
            parameters[*index] = side.mid();
        }
    }
    let (mode, start) = names.middle(*mode, bounds);
    let middles = model.inputs.iter().map(|it| (&it.low + &it.high) / 2);
    let inputs = Vec::from_iter(middles.map(|middle| middle.constant_value()));
    let mut run = Execution::new(mode, start.clone(), parameters);
    run.push(0.0, &inputs, None, start);
    bounds.last()?.contains_zero().then_some(run)
}

/// Drops the coordinates that are not the user's variables, and what lies past a blow-up.
fn finish(
    findings: Findings,
    system: &ExtendedSystem,
    names: &UserNames,
    found: Falsification,
) -> ReachResult {
    let (variables, (modes, labels)) = (names.model.declared_variables(), names.labels());
    // Boxes from before a time limit are as good as any, though they may not hold all runs.
    let end = match &findings.stop {
        Some(stop) if !matches!(stop.cause, Cause::TimeLimit | Cause::Unsafe) => stop.time,
        _ => f64::INFINITY,
    };
    let mut segments = findings.segments;
    segments.retain(|segment| segment.time.lo() < end || segment.time.hi() == 0.0);
    let last = findings.last.filter(|_| findings.stop.is_none());
    let terms = system.term_bounds(&segments, last.as_deref(), &findings.last_parts);
    for segment in &mut segments {
        segment.bounds.truncate(variables);
        segment.mode = labels[segment.mode];
    }
    segments.compact_sort_by(|a, b| a.time.lo().total_cmp(&b.time.lo()));
    let contact = findings.contact.and_then(|(mode, bounds)| {
        Some(UnsafeContact {
            mode: labels[mode],
            time: *bounds.last()?,
        })
    });
    let is_open = findings.stop.is_some() || contact.is_some();
    ReachResult {
        candidate: found.clone().err().flatten().filter(|_| is_open),
        last: last.map(|last| last[..variables].to_vec()),
        contact: contact.filter(|contact| contact.time.lo() <= end),
        stop: findings.stop.map(|stop| EarlyStop {
            mode: labels[stop.mode],
            cause: names.cause(stop.cause),
            ..stop
        }),
        modes,
        segments,
        terms,
        violation: found.ok(),
    }
}
