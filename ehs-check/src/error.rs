//! Why a certificate is not accepted.

/// Why a certificate is not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not a certificate of a version that this checker reads.
    #[error("this is not a readable certificate: {0}")]
    Malformed(String),
    /// Checking it would pass one of the [limits](crate::limits).
    #[error("too large to check: {0}")]
    TooLarge(String),
    /// It is well formed, and does not prove this model safe.
    #[error("{0}")]
    Rejected(String),
    /// The caller asked to stop.
    #[error("the check was stopped")]
    Stopped,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The same error, said to be about `place`.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Malformed(why) => Self::Malformed(format!("{place}: {why}")),
            Self::TooLarge(why) => Self::TooLarge(format!("{place}: {why}")),
            Self::Rejected(why) => Self::Rejected(format!("{place}: {why}")),
            Self::Stopped => Self::Stopped,
        }
    }
}

pub(crate) fn reject<T>(why: impl Into<String>) -> Result<T> {
    Err(Error::Rejected(why.into()))
}
