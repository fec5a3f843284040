//! Why a run could not begin.

use ehs_core::Problem;

/// A simulation that was asked for wrongly: an unknown name, a start outside the domain.
///
/// How a run that did begin came to its end is no error, but a [`Stop`](crate::Stop).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SimulationError(Problem);

impl SimulationError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Problem::new(message))
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self(self.0.with_help(help))
    }

    pub(crate) fn of(problem: Problem) -> Self {
        Self(problem)
    }

    /// The error of the run at `index` in an ensemble.
    pub(crate) fn in_run(mut self, index: usize) -> Self {
        self.0.message += &format!(" (in run {index})");
        self
    }

    /// The cause.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it, if there is advice.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

pub(crate) type Result<T> = std::result::Result<T, SimulationError>;
