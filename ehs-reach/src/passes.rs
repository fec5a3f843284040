//! Passes of growing effort, until one answers the question or more effort is of no use.

use std::time::{Duration, Instant};

use ehs_core::{Formula, Model, Problem, rational};

use crate::flowpipe::{Cause, Contact, Flowpipe, Stop};
use crate::samples::{find_violation, start_in};
use crate::search::{Effort, Findings, Search};
use crate::system::System;
use crate::witness::Violation;

const PASSES: u32 = 4;
/// A pass is begun only if this many times the last one's time is left.
const PASS_COST: u32 = 10;

/// Which runs to enclose, and for how long to work.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The time horizon.
    pub until: f64,
    /// The most jumps that a run takes; any number if `None`.
    pub max_jumps: Option<usize>,
    /// The time after which the work ends with what it has.
    pub timeout: Duration,
}

impl Options {
    pub(crate) fn compile(&self, model: &Model) -> Result<System, Problem> {
        let until = self.until;
        let horizon =
            rational::from_shortest_decimal(until).filter(|_| (0.0..=1e90).contains(&until));
        let horizon = horizon.ok_or_else(|| {
            Problem::new(format!(
                "the time horizon is {until:?}, and must be from 0 to 1e90"
            ))
        })?;
        System::new(model, &horizon)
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
    options: &Options,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Flowpipe, Problem> {
    let until = options.until;
    let system = options.compile(model)?;
    let deadline = Instant::now().checked_add(options.timeout);
    let pass = |level: u32, seeks_only_safety| {
        let progress = |time: f64| {
            progress(Progress {
                pass: level + 1,
                share: if until > 0.0 {
                    (time / until).clamp(0.0, 1.0)
                } else {
                    1.0
                },
            })
        };
        let (started, effort, max_jumps) =
            (Instant::now(), Effort::level(level), options.max_jumps);
        let findings = Search {
            system: &system,
            effort,
            max_jumps,
            deadline,
            seeks_only_safety,
            progress: &progress,
        }
        .run();
        (findings, started.elapsed())
    };

    let (mut best, mut cost) = pass(0, false);
    if best.segments.is_empty() && best.stop.is_none() {
        return Err(Problem::new("the model has no initial state")
            .with_help("a run starts in a state that is in both `init` and `domain` of a mode"));
    }
    let has_unsafe_set = model.modes.iter().any(|mode| mode.bad() != Formula::False);
    let is_in_doubt = has_unsafe_set && (best.contact.is_some() || best.stop.is_some());
    // A pass that used up the time may still have met the unsafe set early on.
    let grace = deadline.map(|deadline| deadline.max(Instant::now() + options.timeout / 10));
    let violation = is_in_doubt
        .then(|| seek_violation(model, &system, options, &best, grace))
        .flatten();
    for level in 1..PASSES {
        let has_time = deadline.is_none_or(|deadline| Instant::now() + cost * PASS_COST < deadline);
        if violation.is_some() || !has_time || !may_improve(&best) {
            break;
        }
        let next;
        (next, cost) = pass(level, best.stop.is_none() && best.contact.is_some());
        let is_futile = best.stop.is_some() && reached(&next) < 1.02 * reached(&best);
        let merit = |findings: &Findings| (reached(findings), findings.contact.is_none());
        if merit(&next) >= merit(&best) {
            best = next;
        }
        if is_futile {
            break;
        }
    }
    Ok(finish(best, model.variables.len(), violation))
}

fn seek_violation(
    model: &Model,
    system: &System,
    options: &Options,
    findings: &Findings,
    deadline: Option<Instant>,
) -> Option<Violation> {
    let at_once = findings
        .contact
        .as_ref()
        .and_then(|(mode, bounds)| start_in(model, system, *mode, bounds));
    let confirmed = at_once.and_then(|witness| witness.confirm_by(model, options.until, deadline));
    confirmed.or_else(|| find_violation(model, system, options, deadline))
}

fn may_improve(findings: &Findings) -> bool {
    match &findings.stop {
        Some(stop) => matches!(
            stop.cause,
            Cause::Diverged | Cause::Undefined(_) | Cause::UnboundedReset(_)
        ),
        None => findings.contact.is_some() || findings.is_loose,
    }
}

/// The time up to which all runs are enclosed.
fn reached(findings: &Findings) -> f64 {
    findings
        .stop
        .as_ref()
        .map_or(f64::INFINITY, |stop| stop.time)
}

/// Drops the coordinates that are not variables, and what lies past a blow-up.
fn finish(findings: Findings, variables: usize, violation: Option<Violation>) -> Flowpipe {
    // Boxes from before a time limit are as good as any, though they may not hold all runs.
    let is_late = |stop: &Stop| stop.cause == Cause::TimeLimit;
    let end = if findings.stop.as_ref().is_some_and(is_late) {
        f64::INFINITY
    } else {
        reached(&findings)
    };
    let mut segments = findings.segments;
    segments.retain(|segment| segment.time.lo() < end || segment.time.hi() == 0.0);
    segments
        .iter_mut()
        .for_each(|segment| segment.bounds.truncate(variables));
    segments.sort_by(|a, b| a.time.lo().total_cmp(&b.time.lo()));
    let contact = findings.contact.and_then(|(mode, bounds)| {
        Some(Contact {
            mode,
            time: *bounds.last()?,
        })
    });
    Flowpipe {
        last: findings
            .last
            .filter(|_| findings.stop.is_none())
            .map(|last| last[..variables].to_vec()),
        contact: contact.filter(|contact| contact.time.lo() <= end),
        stop: findings.stop,
        segments,
        violation,
    }
}
