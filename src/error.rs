//! The crate's one error.

use std::fmt;

use ehs_core::{Diagnostics, Problem};

/// Bad input: a model that does not read, a start outside the domain, a file that cannot be written.
///
/// Its text names the cause and, for a file, the line and column. Outcomes such as a blocked run or
/// an unknown verdict are values and not errors.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    #[doc(hidden)]
    pub fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string())
    }
}

#[doc(hidden)]
impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::new(problem)
    }
}

#[doc(hidden)]
impl From<Diagnostics> for Error {
    fn from(diagnostics: Diagnostics) -> Self {
        // Whoever shows an error writes this word.
        Self::new(diagnostics.to_string().trim_start_matches("error: "))
    }
}

impl From<crate::SimulationError> for Error {
    fn from(cause: crate::SimulationError) -> Self {
        Self::new(cause)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The same as `Display`, as this is what `unwrap` and `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
