//! Why a run ended.

use std::fmt;

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It reached the time horizon.
    Time,
    /// It took as many jumps as it may, and is about to take another.
    MaxJumps,
    /// It is at the edge of its mode's domain, and no jump can be taken.
    Blocked,
    /// Its jumps pile up: infinitely many would come before any later time.
    Zeno,
    /// A term of its flow has no value from here on.
    #[non_exhaustive]
    Undefined {
        /// That term, in the model language.
        term: String,
    },
    /// A variable goes to infinity, or past the largest float.
    Diverged,
    /// It took as many steps as it may.
    #[non_exhaustive]
    Budget {
        /// Whether a fast decay, long since over, keeps the steps short.
        stiff: bool,
    },
    /// It entered the unsafe set, and was [asked](crate::Simulation::stop_when_unsafe) to stop
    /// there.
    Unsafe,
    /// A variable fell too far to keep its digits, and has grown back to where they matter.
    #[non_exhaustive]
    Underflow {
        /// Its name.
        variable: String,
    },
}

impl Stop {
    /// Whether the simulator gave up, where the model itself would go on.
    pub(crate) fn is_given_up(&self) -> bool {
        matches!(self, Self::Budget { .. } | Self::Underflow { .. })
    }

    /// The reason in one word: `time`, `max-jumps`, `blocked`, `zeno`, `undefined`, `diverged`,
    /// `budget`, `unsafe` or `underflow`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::MaxJumps => "max-jumps",
            Self::Blocked => "blocked",
            Self::Zeno => "zeno",
            Self::Undefined { .. } => "undefined",
            Self::Diverged => "diverged",
            Self::Budget { .. } => "budget",
            Self::Unsafe => "unsafe",
            Self::Underflow { .. } => "underflow",
        }
    }
}

/// The reason as a clause, such as `the jumps pile up`.
impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Time => "the time is up",
            Self::MaxJumps => "the next jump would be one too many",
            Self::Blocked => "the flow leaves the domain, and no jump can be taken",
            Self::Zeno => "the jumps pile up, so that time cannot go on",
            Self::Undefined { term } => return write!(f, "{term} has no value from here on"),
            Self::Diverged => "a variable grows without bound",
            Self::Budget { stiff: false } => "the steps are used up",
            Self::Budget { stiff: true } => {
                "the steps are used up: the flow is stiff, and its fastest decay keeps them short"
            }
            Self::Unsafe => "the run enters the unsafe set",
            Self::Underflow { variable } => {
                return write!(f, "{variable} lost its digits below 1e-190 and grows back: let its logarithm be the variable");
            }
        })
    }
}
