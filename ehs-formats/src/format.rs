//! The formats, and their names.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use ehs_core::{Problem, names};

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The model language, which is also the body of `hybrid_automaton!`.
    Ehs,
    /// SpaceEx's XML, with a configuration file beside it.
    SpaceEx,
    /// Flow*'s model files.
    FlowStar,
    /// dReach's model files.
    DReach,
    /// A KeYmaera X archive that states the safety of the model.
    KeymaeraX,
    /// SMT-LIB queries that are all unsatisfiable if the model's `invariant` proves it safe.
    SmtLib,
    /// A LaTeX document.
    Latex,
}

/// Each format with its keyword, its title and the extension of its files.
const TABLE: [(Format, &str, &str, &str); 7] = [
    (Format::Ehs, "ehs", "ehs", "ehs"),
    (Format::SpaceEx, "spaceex", "SpaceEx", "xml"),
    (Format::FlowStar, "flowstar", "Flow*", "model"),
    (Format::DReach, "dreach", "dReach", "drh"),
    (Format::KeymaeraX, "keymaerax", "KeYmaera X", "kyx"),
    (Format::SmtLib, "smtlib", "SMT-LIB", "smt2"),
    (Format::Latex, "latex", "LaTeX", "tex"),
];

impl Format {
    /// Every format.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        TABLE.iter().map(|row| row.0)
    }

    /// The word that names it on the command line, and that [`str::parse`] reads.
    pub fn keyword(self) -> &'static str {
        TABLE[self as usize].1
    }

    /// The extension of its files, without the dot.
    pub fn extension(self) -> &'static str {
        TABLE[self as usize].3
    }

    /// The format that a file's extension stands for.
    pub fn of_file(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::all().find(|format| extension.eq_ignore_ascii_case(format.extension()))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(TABLE[*self as usize].2)
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(keyword: &str) -> Result<Self, String> {
        let found = names::find("format", keyword, Self::all().map(Self::keyword));
        found
            .map(|index| TABLE[index].0)
            .map_err(|problem: Problem| problem.to_string())
    }
}
