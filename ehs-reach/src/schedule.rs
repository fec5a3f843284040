//! Which passes follow the first, and when more are of no use.

use ehs_core::{Deadline, Interval};

use crate::flow::Findings;
use crate::flowpipe::Cause;
use crate::set::is_wide;
use crate::tuning::{self, Precision};

/// The best findings of further passes, after a first that gave `best` for the work `cost`.
///
/// `pass` takes its number from 0, its precision, and whether it may end on meeting the unsafe set.
/// It gives its findings and its work.
pub(crate) fn improved(
    mut best: Findings,
    mut cost: u64,
    has_unsafe_set: bool,
    has_inputs: bool,
    deadline: &Deadline,
    pass: impl Fn(u32, Precision, bool) -> (Findings, u64),
) -> Findings {
    // Before any jump, a set in trouble can go back to the initial set, so only it need be finer.
    // Without an unsafe set, the first pass has tried that.
    let is_local = has_unsafe_set && is_open(&best) && best.has_setback && best.generations == 1;
    let mut known = undoubted(&best);
    for (number, level) in (1..).zip(u32::from(!is_local)..tuning::LEVELS) {
        let narrowing = if has_unsafe_set || has_inputs {
            tuning::SAFE_NARROWING
        } else {
            tuning::NARROWING
        };
        // A pass that is cut off does no harm, so an open question gets all that is left.
        let has_room = match is_open(&best) {
            true => cost < deadline.left(),
            false => cost.saturating_mul(tuning::PASS_COST) < deadline.left().min(narrowing),
        };
        if !has_room || deadline.is_cut_off() || !may_improve(&best) {
            break;
        }
        let precision = match Precision::level(level) {
            precision if level == 0 => precision.targeted(),
            precision => precision,
        };
        let next;
        (next, cost) = pass(
            number,
            precision,
            best.stop.is_none() && best.contact.is_some(),
        );
        let is_settled = !is_open(&best);
        let is_futile = if best.stop.is_some() {
            level > 0 && next.reached() < tuning::LEAST_PASS_GAIN * best.reached()
        } else if best.contact.is_some() {
            level + 1 >= tuning::SURE_LEVELS && undoubted(&next) <= tuning::LEAST_PASS_GAIN * known
        } else {
            !is_narrower(&next, &best)
        };
        known = known.max(undoubted(&next));
        let merit = |findings: &Findings| (findings.reached(), findings.contact.is_none());
        if merit(&next) >= merit(&best) && !(is_settled && is_wider(&next, &best)) {
            best = next;
        }
        if is_futile {
            break;
        }
    }
    best
}

fn is_open(findings: &Findings) -> bool {
    findings.stop.is_some() || findings.contact.is_some()
}

/// The time at which the unsafe set was met.
fn undoubted(findings: &Findings) -> f64 {
    let time = findings.contact.as_ref().and_then(|it| it.1.last());
    time.map_or(f64::INFINITY, Interval::lo)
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

/// For each variable, its width at the horizon as a share of what it was, if runs get there.
fn ratios<'a>(next: &'a Findings, before: &'a Findings) -> impl Iterator<Item = f64> {
    let pairs = next.last.iter().flatten().zip(before.last.iter().flatten());
    let wide = pairs.filter(|(_, before)| is_wide(before));
    wide.map(|(next, before)| next.width() / before.width())
}

fn is_narrower(next: &Findings, before: &Findings) -> bool {
    before.last.is_none() || ratios(next, before).any(|it| it < tuning::NARROWING_GAIN)
}

fn is_wider(next: &Findings, before: &Findings) -> bool {
    ratios(next, before).product::<f64>() > 1.0
}
