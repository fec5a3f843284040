//! The result of a comparison.

use std::fmt;

use crate::run::Drift;
use crate::stop::Stop;

/// Whether a polynomial system tracked its model along one run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tracking {
    /// The first difference beyond the tolerances, if there is one.
    pub mismatch: Option<Mismatch>,
    /// The largest absolute difference in a variable or in the time of a jump.
    pub max_error: f64,
    /// The largest distance of a fresh variable from its term, within the polynomial system's run.
    pub drift: Option<Drift>,
    /// When the model's run ended.
    pub time: f64,
    /// Why the model's run ended.
    pub stop: Stop,
    /// How many jumps it took.
    pub jumps: usize,
    /// At how many times the states were compared.
    pub samples: usize,
}

/// A difference between a model's run and that of its polynomial system.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mismatch {
    /// A variable differs.
    #[non_exhaustive]
    Value {
        /// When.
        time: f64,
        /// In which mode.
        mode: String,
        /// The variable of the polynomial system.
        variable: String,
        /// The term that it stands for, if it is a fresh one.
        term: Option<String>,
        /// Its value by the model's run.
        original: f64,
        /// Its value in the polynomial system's run.
        polynomial: f64,
    },
    /// The runs leave a mode at different times or in different ways.
    #[non_exhaustive]
    Event {
        /// When the earlier of them does.
        time: f64,
        /// The mode.
        mode: String,
        /// What the model's run does, in words.
        original: String,
        /// What the polynomial system's run does, in words.
        polynomial: String,
    },
    /// The check could not be carried through.
    #[non_exhaustive]
    Unchecked {
        /// How far it came.
        time: f64,
        /// In which mode.
        mode: String,
        /// Why, in words.
        reason: String,
    },
}

impl Tracking {
    /// Whether the polynomial system tracked the model all the way.
    pub fn tracks(&self) -> bool {
        self.mismatch.is_none()
    }
}

impl Mismatch {
    /// When the runs first differ.
    pub fn time(&self) -> f64 {
        match *self {
            Self::Value { time, .. } | Self::Event { time, .. } | Self::Unchecked { time, .. } => {
                time
            }
        }
    }
}

impl fmt::Display for Tracking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(mismatch) = &self.mismatch {
            return write!(
                f,
                "the polynomial system does not track the model: {mismatch}"
            );
        }
        let (time, error) = (self.time, self.max_error);
        write!(f, "the polynomial system tracks the model until t = {time}")?;
        match self.jumps {
            0 => {}
            1 => f.write_str(" through 1 jump")?,
            count => write!(f, " through {count} jumps")?,
        }
        write!(f, ", with an error of at most {error:.1e}")?;
        if self.stop != Stop::Time {
            write!(f, "; there {}", self.stop)?;
        }
        Ok(())
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Value {
                time,
                mode,
                variable,
                term,
                original,
                polynomial,
            } => {
                let term = term
                    .as_ref()
                    .map_or(String::new(), |term| format!(" = {term}"));
                write!(
                    f,
                    "at t = {time} in mode {mode}, {variable}{term} is {original:?} in the model \
                     and {polynomial:?} in the polynomial system"
                )
            }
            Self::Event {
                mode,
                original,
                polynomial,
                ..
            } => write!(
                f,
                "in mode {mode}, the model {original}, but the polynomial system {polynomial}"
            ),
            Self::Unchecked { time, mode, reason } => {
                write!(
                    f,
                    "the check ends at t = {time} in mode {mode}, where {reason}"
                )
            }
        }
    }
}
