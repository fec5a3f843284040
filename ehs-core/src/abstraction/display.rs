//! An abstraction for people to read: a model file, with Θ in comments above it.

use std::fmt;

use super::Abstraction;
use crate::print::Dialect;

impl fmt::Display for Abstraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let system = &self.polynomial;
        for (index, (mode, lift)) in system.modes.iter().zip(&self.lifts).enumerate() {
            match self.fresh(index).count() {
                0 => writeln!(f, "// Mode {} needs no fresh variable.", mode.name)?,
                _ => writeln!(
                    f,
                    "// In mode {}, the fresh variables stand for:",
                    mode.name
                )?,
            }
            for (variable, term) in self.fresh(index) {
                writeln!(
                    f,
                    "//     {} = {}",
                    system.variables[variable],
                    system.term(term)
                )?;
            }
            if !lift.side_conditions.is_empty() {
                writeln!(
                    f,
                    "// Side conditions: this system follows the model only where"
                )?;
            }
            for side_condition in &lift.side_conditions {
                writeln!(f, "//     {}", side_condition.describe(system))?;
            }
        }
        write!(f, "{system}")
    }
}
