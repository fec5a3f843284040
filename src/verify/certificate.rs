//! Certificates, and the exact check that needs nothing but one of them and a model.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use ehs_check::limits::FILE_BYTES;

use crate::{Error, ErrorKind, Model, OutputFile};

/// A proof of safety that can be stored, and checked again without any search.
#[derive(Clone, PartialEq)]
pub struct Certificate(pub(super) ehs_check::Certificate);

/// An inequality of a [`Certificate`], which is proved to hold in one mode unless another
/// [alternative](Self::alternative) does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inequality<'a> {
    /// The position of its lemma. Those of one lemma are proved together, from the lemmas before.
    pub lemma: usize,
    /// Whether it holds of the states that lead to an unsafe one, and not of those that runs reach.
    pub is_backward: bool,
    /// The mode's name. Conditionals, parts and ticks split a mode into cases, whose names only
    /// certificates use: see [`Proof::invariant`](super::Proof::invariant) for the model's own terms.
    pub mode: &'a str,
    /// `p >= 0` or `p > 0`. In the polynomial `p`, `#k` is the [term](Certificate::terms) at `k`.
    pub formula: &'a str,
    /// The number of its alternative. A lemma says that in each mode, all the inequalities with some
    /// one such number hold.
    pub alternative: usize,
}

impl Certificate {
    /// Reads a certificate of this or any earlier release. Only its form is looked at.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        ehs_check::Certificate::from_json(text)
            .map(Self)
            .map_err(|cause| Error::new(ErrorKind::Evidence, cause))
    }

    /// As [`from_json`](Self::from_json), from a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_json(&read_text(path)?).map_err(|cause| cause.in_file(path))
    }

    /// The non-polynomial terms that it speaks of, in the model language.
    pub fn terms(&self) -> impl Iterator<Item = &str> {
        self.0.terms.iter().map(String::as_str)
    }

    /// The inequalities that it proves, in order. [`Model::check`] says whether it does.
    ///
    /// ```
    /// let model = ehs::Model::parse(
    ///     "automaton Decay { var x; mode Main { der(x) = -x; init x in [0, 1]; safe x <= 2; } }",
    /// )?;
    /// let verification = model.verify().run()?;
    /// let certificate = verification.proof().unwrap().certificate();
    /// let first = certificate.inequalities().next().unwrap();
    /// assert_eq!((first.lemma, first.mode), (0, "Main"));
    /// assert!(first.formula.contains('x'));
    /// # Ok::<(), ehs::Error>(())
    /// ```
    pub fn inequalities(&self) -> impl Iterator<Item = Inequality<'_>> {
        (0..).zip(&self.0.lemmas).flat_map(|(lemma, stored)| {
            stored.claims.iter().map(move |claim| Inequality {
                lemma,
                is_backward: stored.direction == ehs_check::Direction::Backward,
                mode: &claim.mode,
                formula: &claim.holds,
                alternative: claim.alternative,
            })
        })
    }

    /// The stored form.
    #[must_use]
    pub fn to_json(&self) -> String {
        self.0.to_json()
    }

    /// Writes the stored form. On failure an existing file stays as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        OutputFile::with_contents(path, self.to_json())?.commit()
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
    let failure = |cause: &str| {
        let message = format!("cannot read {}: {cause}", path.display());
        Error::new(ErrorKind::Evidence, message)
    };
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| Error::io("read", path, cause))? > FILE_BYTES {
        let limit = FILE_BYTES >> 20;
        return Err(failure(&format!(
            "it is larger than the limit of {limit} MB"
        )));
    }
    let wide = |unit: fn([u8; 2]) -> u16, bytes: &[u8]| {
        let units = bytes.as_chunks().0.iter().copied().map(unit);
        String::from_utf16(&Vec::from_iter(units)).ok()
    };
    let text = match &bytes[..] {
        [0xFF, 0xFE, rest @ ..] => wide(u16::from_le_bytes, rest),
        [0xFE, 0xFF, rest @ ..] => wide(u16::from_be_bytes, rest),
        _ => String::from_utf8(bytes).ok(),
    };
    text.ok_or_else(|| failure("it is not text in UTF-8 or UTF-16"))
}

/// Whether a certificate or a counterexample shows what it claims of a model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use = "an invalid certificate is an answer, not an error"]
pub struct Check {
    pub(super) is_valid: bool,
    pub(super) reason: String,
    pub(super) is_validated: Option<bool>,
}

impl Check {
    /// Whether it does.
    #[must_use]
    pub fn is_valid(&self) -> bool {
        self.is_valid
    }

    /// For a run that replays, whether a flowpipe validated it too. If none did, it may be an effect
    /// of rounding. `None` for a certificate, and for a run that is rejected.
    #[must_use]
    pub fn is_validated(&self) -> Option<bool> {
        self.is_validated
    }

    /// What was shown, or the first step that fails.
    #[must_use]
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let answer = if self.is_valid { "valid" } else { "rejected" };
        write!(f, "{answer}: {}", self.reason)
    }
}

impl Model {
    /// Checks in exact arithmetic that `certificate` proves this model safe.
    ///
    /// # Errors
    ///
    /// If a part of the certificate does not read, or is too large to check.
    pub fn check(&self, certificate: &Certificate) -> Result<Check, Error> {
        let name = self.name();
        let proved = format!("the certificate proves that {name} is safe for all time");
        let (is_valid, reason) = match ehs_check::check(self.core()?, &certificate.0) {
            Ok(()) => (true, proved),
            Err(ehs_check::Error::Rejected(reason)) => (false, reason),
            Err(other) => return Err(Error::new(ErrorKind::Evidence, other)),
        };
        Ok(Check {
            is_valid,
            reason,
            is_validated: None,
        })
    }
}
