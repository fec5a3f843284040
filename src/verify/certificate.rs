//! Certificates, and the exact check that needs nothing but one of them and a model.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use ehs_check::limits::FILE_BYTES;

use crate::{Error, Model};

/// A proof of safety that can be stored, and checked again without any search.
#[derive(Clone, PartialEq)]
pub struct Certificate(pub(super) ehs_check::Certificate);

impl Certificate {
    /// Reads a certificate of this or any earlier release. Only its form is looked at.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        ehs_check::Certificate::from_json(text)
            .map(Self)
            .map_err(Error::new)
    }

    /// As [`from_json`](Self::from_json), from a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_json(&read_text(path)?)
            .map_err(|cause| Error::new(format_args!("{}: {cause}", path.display())))
    }

    /// The stored form.
    #[must_use]
    pub fn to_json(&self) -> String {
        self.0.to_json()
    }

    /// Writes the stored form. On failure an existing file stays as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        crate::output::write_file(path.as_ref(), self.to_json())
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Certificate")
            .field("lemmas", &self.0.lemmas)
            .finish_non_exhaustive()
    }
}

/// The text of a file of evidence: UTF-8, or the UTF-16 that a redirection in PowerShell writes.
pub(super) fn read_text(path: &Path) -> Result<String, Error> {
    let failure = |cause: &dyn fmt::Display| {
        Error::new(format_args!("cannot read {}: {cause}", path.display()))
    };
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| failure(&cause))? > FILE_BYTES {
        return Err(failure(&format_args!(
            "it is larger than the limit of {} MB",
            FILE_BYTES >> 20
        )));
    }
    let wide = |unit: fn([u8; 2]) -> u16, bytes: &[u8]| {
        String::from_utf16(&Vec::from_iter(
            bytes.as_chunks().0.iter().copied().map(unit),
        ))
        .ok()
    };
    let text = match &bytes[..] {
        [0xFF, 0xFE, rest @ ..] => wide(u16::from_le_bytes, rest),
        [0xFE, 0xFF, rest @ ..] => wide(u16::from_be_bytes, rest),
        _ => String::from_utf8(bytes).ok(),
    };
    text.ok_or_else(|| failure(&"it is not text in UTF-8 or UTF-16"))
}

/// Whether a certificate or a counterexample shows what it claims of a model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use = "an invalid certificate is an answer, not an error"]
pub struct Check {
    pub(super) is_valid: bool,
    pub(super) reason: String,
}

impl Check {
    /// Whether it does.
    #[must_use]
    pub fn is_valid(&self) -> bool {
        self.is_valid
    }

    /// What was shown, or the first step that fails.
    #[must_use]
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}",
            if self.is_valid { "valid" } else { "rejected" },
            self.reason
        )
    }
}

impl Model {
    /// Checks in exact arithmetic that `certificate` proves this model safe.
    ///
    /// # Errors
    ///
    /// If a part of the certificate does not read, or is too large to check.
    pub fn check(&self, certificate: &Certificate) -> Result<Check, Error> {
        let (is_valid, reason) = match ehs_check::check(self.core()?, &certificate.0) {
            Ok(()) => (
                true,
                format!(
                    "the certificate proves that {} is safe for all time",
                    self.name()
                ),
            ),
            Err(ehs_check::Error::Rejected(reason)) => (false, reason),
            Err(other) => return Err(Error::new(other)),
        };
        Ok(Check { is_valid, reason })
    }
}
