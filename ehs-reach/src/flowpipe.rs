//! A finished flowpipe.

use ehs_core::{Interval, Term};
use ehs_sim::Execution;

use crate::evaluate::hull;
use crate::validate::ValidatedRun;

/// Boxes that hold every run up to a horizon, or up to a stop.
#[derive(Clone, Debug, PartialEq)]
pub struct ReachResult {
    /// The names that each `mode` here is a position in. The first are those of the model's modes, and
    /// the others tell the modes of its parts too.
    pub modes: Vec<String>,
    /// The boxes, by the time at which they begin.
    pub segments: Vec<FlowpipeBox>,
    /// Holds the variables at the horizon. `None` if no run gets there, or there is a stop.
    pub last: Option<Vec<Interval>>,
    /// Bounds on each term that was asked for.
    pub terms: Vec<TermBounds>,
    /// Where it ends, if short of the horizon.
    pub stop: Option<EarlyStop>,
    /// Where it meets the unsafe set. With `None`, no run does up to the horizon or the stop.
    pub contact: Option<UnsafeContact>,
    /// A run that is shown to enter the unsafe set.
    pub violation: Option<ValidatedRun>,
    /// A numerical run that seems to, if there is no violation and the boxes do not rule it out.
    pub candidate: Option<Execution>,
}

impl ReachResult {
    /// The box around all segments, if there are any.
    pub fn hull(&self) -> Option<Vec<Interval>> {
        let (first, rest) = self.segments.split_first()?;
        let widen = |all: Vec<_>, next: &FlowpipeBox| hull(&all, &next.bounds);
        Some(rest.iter().fold(first.bounds.clone(), widen))
    }
}

/// Bounds on one term.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TermBounds {
    /// Over the runs in all segments, if there are any.
    pub hull: Option<TermRange>,
    /// At the horizon, if the variables have bounds there.
    pub last: Option<TermRange>,
}

/// A term over some states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TermRange {
    /// Holds the values that it has. An end may be infinite.
    pub range: Interval,
    /// Whether it is shown to have one in every state.
    pub has_value: bool,
}

impl TermRange {
    /// The term over the states of both.
    pub(crate) fn hull(self, other: Self) -> Self {
        Self {
            range: self.range.hull(&other.range),
            has_value: self.has_value && other.has_value,
        }
    }
}

/// A place where runs were not shown to keep out of the unsafe set.
#[derive(Clone, Debug, PartialEq)]
pub struct UnsafeContact {
    /// Their mode.
    pub mode: usize,
    /// Their time.
    pub time: Interval,
}

/// A box that holds some runs for some time.
#[derive(Clone, Debug, PartialEq)]
pub struct FlowpipeBox {
    /// The mode that they are in.
    pub mode: usize,
    /// The jumps that they have taken, at least.
    pub jumps: usize,
    /// When they are in the box.
    pub time: Interval,
    /// An interval for each variable.
    pub bounds: Vec<Interval>,
    /// The ranges of the parts of the terms to be bounded. Empty if the box is all that is known.
    pub(crate) parts: Vec<Interval>,
}

/// Where a flowpipe ends short of its horizon. It holds all runs up to that time.
#[derive(Clone, Debug, PartialEq)]
pub struct EarlyStop {
    /// The mode of the runs that could not be followed.
    pub mode: usize,
    /// The time up to which they were.
    pub time: f64,
    /// Why no further.
    pub cause: Cause,
}

/// Why a flowpipe ends short of its horizon.
#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// The enclosure grows without bound, whether the runs do or not.
    Diverged,
    /// This term of the flow may lack a value.
    Undefined(Term),
    /// Jumps go on without time passing.
    Zeno,
    /// The time for the work ran out.
    TimeLimit,
    /// An unsafe run was validated, which ends the work.
    Unsafe,
    /// No bound was found for this variable in the initial set.
    UnboundedStart(String),
    /// No bound was found for the state after the jump at this position.
    UnboundedReset(usize),
    /// The model cannot be lowered, for this reason.
    NotLowered(String),
}
