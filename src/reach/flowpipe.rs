//! A flowpipe and its parts.

use std::fmt;

use ehs_core::Interval;
use ehs_reach::Cause;

use super::decimal::{ends, lower};

/// Boxes that hold every run of a model up to a time. `Display` gives a report.
#[derive(Clone)]
pub struct Flowpipe {
    pub(super) model: ehs_core::Model,
    pub(super) options: ehs_reach::ReachOptions,
    pub(super) found: ehs_reach::ReachResult,
    /// The terms to be bounded, as they were given.
    pub(super) terms: Vec<String>,
    hull: Option<Vec<Interval>>,
    /// The modes of the violation or the candidate: at its start, and after each phase.
    pub(super) run_modes: Vec<String>,
}

/// What a flowpipe shows of the model's `safe` and `unsafe` lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// No run enters the unsafe set up to the horizon, within the bound on jumps if there is one.
    /// It says nothing about later times.
    SafeUpToHorizon,
    /// Some run does: see [`Flowpipe::violation`].
    Unsafe,
    /// Neither is shown.
    Unknown,
}

/// A lower and an upper bound for each variable. Each also holds as the decimal that it prints as.
#[derive(Clone, Copy, PartialEq)]
pub struct Bounds<'a> {
    names: &'a [String],
    sides: &'a [Interval],
}

/// A box that holds some of the runs for some time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Segment<'a> {
    /// The mode that they are in, with those of the parts.
    pub mode: &'a str,
    /// The jumps that they have taken, at least.
    pub jumps: usize,
    /// The first and the last time.
    pub time: (f64, f64),
    /// Their states.
    pub bounds: Bounds<'a>,
}

/// Where a flowpipe ends short of its horizon. It holds all runs before that time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stop<'a> {
    /// The cause in one word: `diverged`, `undefined`, `zeno`, `unbounded`, `timeout`, `limit`, or
    /// `unsafe` if an unsafe run ended the work.
    pub cause: &'static str,
    /// The time.
    pub time: f64,
    /// The mode of the runs that could not be followed.
    pub mode: &'a str,
    /// The cause in full, and what may help.
    pub message: String,
}

impl Flowpipe {
    pub(super) fn new(
        model: ehs_core::Model,
        options: ehs_reach::ReachOptions,
        terms: Vec<String>,
        found: ehs_reach::ReachResult,
    ) -> Self {
        let run = (found.violation.as_ref().map(|it| &it.run)).or(found.candidate.as_ref());
        Self {
            hull: found.hull(),
            run_modes: run.map_or_else(Vec::new, |run| run.labels(&model)),
            model,
            options,
            terms,
            found,
        }
    }

    /// What it shows of the model's safety. A model without an unsafe set is safe if the flowpipe
    /// is complete.
    #[must_use]
    pub fn verdict(&self) -> Verdict {
        if self.found.violation.is_some() {
            Verdict::Unsafe
        } else if self.is_complete() && self.found.contact.is_none() {
            Verdict::SafeUpToHorizon
        } else {
            Verdict::Unknown
        }
    }

    /// Whether it holds all runs up to the horizon. If not, [`stop`](Self::stop) says why.
    #[must_use]
    pub fn is_complete(&self) -> bool {
        self.found.stop.is_none()
    }

    /// The time horizon.
    #[must_use]
    pub fn until(&self) -> f64 {
        self.options.until
    }

    /// The bound on the jumps of the runs that it holds, if there is one.
    #[must_use]
    pub fn max_jumps(&self) -> Option<usize> {
        self.options.max_jumps
    }

    /// Holds the states at the horizon. `None` if no run lasts that long, or it is not complete.
    #[must_use]
    pub fn end(&self) -> Option<Bounds<'_>> {
        self.found.last.as_deref().map(|sides| self.bounds(sides))
    }

    /// Holds all segments. `None` if it stopped before it had any.
    #[must_use]
    pub fn hull(&self) -> Option<Bounds<'_>> {
        self.hull.as_deref().map(|sides| self.bounds(sides))
    }

    /// The boxes, by the time at which they begin. At each time, each run is in one that covers it.
    pub fn segments(&self) -> impl ExactSizeIterator<Item = Segment<'_>> {
        self.found.segments.iter().map(|segment| Segment {
            mode: self.mode(segment.mode),
            jumps: segment.jumps,
            time: ends(&segment.time),
            bounds: self.bounds(&segment.bounds),
        })
    }

    /// Where and why it ends short of the horizon, if it does.
    #[must_use]
    pub fn stop(&self) -> Option<Stop<'_>> {
        let stop = self.found.stop.as_ref()?;
        let (cause, message) = match &stop.cause {
            Cause::Diverged => ("diverged", "the enclosure blows up; if the runs do not, a smaller initial set may help".to_owned()),
            Cause::Undefined(term) => ("undefined", format!("`{}` may lack a value", ehs_core::print::Dialect::term(&self.model, term))),
            Cause::Zeno => ("zeno", "jumps can follow each other without time passing; a bound on their number may help".to_owned()),
            Cause::TimeLimit if self.options.timeout.is_none() => ("timeout", "the budget of work ran out; a timeout of minutes lets the work go on".to_owned()),
            Cause::TimeLimit => ("timeout", "the time limit ran out; a longer one may help".to_owned()),
            Cause::Unsafe => ("unsafe", "an unsafe run ended the work; without its unsafe set, the model is followed further".to_owned()),
            Cause::UnboundedStart(name) => ("unbounded", format!("no bound on `{name}` was found in `init`")),
            Cause::UnboundedReset(jump) => ("unbounded", format!("no bound was found on the state after the jump `{}`", self.model.jump_label(&self.model.jumps[*jump]))),
            Cause::NotLowered(why) => ("limit", why.clone()),
        };
        Some(Stop {
            cause,
            time: lower(stop.time),
            mode: self.mode(stop.mode),
            message,
        })
    }

    pub(super) fn mode(&self, index: usize) -> &str {
        &self.found.modes[index]
    }

    /// The names of the variables that the user declared.
    pub(super) fn variables(&self) -> &[String] {
        &self.model.variables[..self.model.declared_variables()]
    }

    pub(super) fn bounds<'a>(&'a self, sides: &'a [Interval]) -> Bounds<'a> {
        Bounds {
            names: self.variables(),
            sides,
        }
    }
}

impl Verdict {
    /// The verdict in one word: `safe`, `unsafe` or `unknown`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::SafeUpToHorizon => "safe",
            Self::Unsafe => "unsafe",
            Self::Unknown => "unknown",
        }
    }
}

impl<'a> Bounds<'a> {
    /// The lower and the upper bound of the variable called `name`.
    #[must_use]
    pub fn get(&self, name: &str) -> Option<(f64, f64)> {
        self.iter().find(|side| side.0 == name).map(|side| side.1)
    }

    /// Each variable's name and bounds, in the order written.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&'a str, (f64, f64))> + use<'a> {
        self.names
            .iter()
            .map(String::as_str)
            .zip(self.sides.iter().map(ends))
    }
}

impl fmt::Debug for Bounds<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

/// The same as `Display`, as this is what a failed assertion prints.
impl fmt::Debug for Flowpipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
