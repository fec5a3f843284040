//! The stored form of a proof. Numbers and polynomials are strings, so that they stay exact.

use serde::{Deserialize, Serialize};

use crate::claim::Direction;
use crate::error::{Error, Result};
use crate::limits;

/// The latest version of the format. Every earlier one is still read.
pub const VERSION: u64 = 2;

/// A proof that a model is safe. Nothing in it is trusted.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    /// The version of the format.
    pub version: u64,
    /// Non-polynomial terms, such as `sin(x)`. Polynomials call them `#0`, `#1` and so on.
    pub terms: Vec<String>,
    /// Facts about runs, each proved with the help of those before it.
    pub lemmas: Vec<StoredLemma>,
    /// Bounds on the terms.
    pub enclosures: Vec<StoredEnclosure>,
    /// The sums of terms whose [`monotonicity`](crate::monotonicity) is used. Since version 2.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub monotonicity: Vec<String>,
    /// Facts about all real numbers, which settle the lemmas' obligations.
    pub conflicts: Vec<Conflict>,
}

/// Claims that are proved together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredLemma {
    /// Which way along a run they are passed on.
    pub direction: Direction,
    /// A mode may have any number of them.
    pub claims: Vec<StoredClaim>,
}

/// A [`Claim`](crate::Claim).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredClaim {
    /// The name of the mode.
    pub mode: String,
    /// `p >= 0` or `p > 0`.
    pub holds: String,
    /// The cofactor of the comparison rule; none for the boundary rule.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cofactor: Option<String>,
    /// The number of its alternative. Since version 2.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub alternative: usize,
    /// Its stage within that. Since version 2.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub stage: usize,
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

/// An [`Enclosure`](crate::Enclosure).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredEnclosure {
    /// One of the certificate's terms, such as `#0`.
    pub term: String,
    /// The ends of the argument's range; `null` is infinite.
    pub argument: [Option<String>; 2],
    /// The coefficients of a polynomial in the argument, the constant first.
    pub near: Vec<String>,
    /// The ends of the range of the term minus that polynomial.
    pub remainder: [Option<String>; 2],
}

/// Comparisons that cannot all hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Conflict {
    /// Each is `p > 0`, `p >= 0`, `p == 0` or `p != 0`.
    pub given: Vec<String>,
    /// The identity that shows it; none if it follows from the conflicts before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sum: Option<Sum>,
}

/// Terms that add up to the polynomial 0, though none is negative and one is positive.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sum {
    /// The terms that are at least zero.
    pub squares: Vec<Squares>,
    /// The terms that are zero.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub multiples: Vec<Multiple>,
}

/// A sum of squares, `basisᵀ gram basis`, times some of the given polynomials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Squares {
    /// Positions in `given`, from 0. That of a `p != 0` stands for the square of `p`.
    pub factors: Vec<usize>,
    /// Any polynomials.
    pub basis: Vec<String>,
    /// The lower triangle, by rows, of a positive semidefinite matrix.
    pub gram: Vec<Vec<String>>,
}

/// A multiple of a given equation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Multiple {
    /// The equation's position in `given`.
    pub of: usize,
    /// Any polynomial.
    pub by: String,
}

impl Certificate {
    /// Reads a certificate, and checks its form alone.
    pub fn from_json(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        #[serde(expecting = "an object with a `version`")]
        struct Header {
            version: u64,
        }
        limits::within("its length in bytes", text.len(), limits::FILE_BYTES)?;
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let malformed = |error: serde_json::Error| match error.is_eof() {
            true => Error::Malformed(format!("it is cut short ({error})")),
            false => Error::Malformed(error.to_string()),
        };
        known_version(
            serde_json::from_str::<Header>(text)
                .map_err(malformed)?
                .version,
        )?;
        let certificate: Self = serde_json::from_str(text).map_err(malformed)?;
        certificate.check_version().map(|()| certificate)
    }

    /// The earliest version that has all that it uses, which is the one to write.
    pub fn least_version(&self) -> u64 {
        let mut claims = self.lemmas.iter().flat_map(|lemma| &lemma.claims);
        let has_parts = claims.any(|it| it.alternative > 0 || it.stage > 0);
        1 + u64::from(has_parts || !self.monotonicity.is_empty())
    }

    pub(crate) fn check_version(&self) -> Result<()> {
        known_version(self.version)?;
        let early =
            || Error::Malformed("`alternative`, `stage` and `monotonicity` need version 2".into());
        (self.version >= self.least_version())
            .then_some(())
            .ok_or_else(early)
    }

    /// The certificate as JSON, with a line for each term, lemma, enclosure and conflict.
    pub fn to_json(&self) -> String {
        fn list<T: Serialize>(name: &str, items: &[T]) -> String {
            let line = |item| format!("\n    {}", serde_json::json!(item));
            let lines: Vec<String> = items.iter().map(line).collect();
            let end = if items.is_empty() { "" } else { "\n  " };
            format!("  \"{name}\": [{}{end}]", lines.join(","))
        }
        let mut lists = vec![
            list("terms", &self.terms),
            list("lemmas", &self.lemmas),
            list("enclosures", &self.enclosures),
            list("conflicts", &self.conflicts),
        ];
        if !self.monotonicity.is_empty() {
            lists.insert(3, list("monotonicity", &self.monotonicity));
        }
        format!(
            "{{\n  \"version\": {},\n{}\n}}\n",
            self.version,
            lists.join(",\n")
        )
    }
}

fn known_version(version: u64) -> Result<()> {
    if (1..=VERSION).contains(&version) {
        return Ok(());
    }
    Err(Error::Malformed(format!(
        "its format has version {version}, and this release of ehs reads versions up to {VERSION}"
    )))
}
