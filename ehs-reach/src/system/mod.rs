//! A model, compiled for flowpipes.
//!
//! A state has a coordinate for each variable, then for each parameter that has a range, and last
//! for a clock. The horizon is one more side of each domain, and reaching it one more guard.

mod choice;
mod compile;
mod condition;
mod elimination;
mod extended;
mod field;
mod grazing;
mod intersect;
mod quotient;
mod round_trip;
mod sigmoid;
mod size;
mod switches;
mod terms;

pub(crate) use condition::{FormulaSet, SignSet};
pub(crate) use extended::{Exit, ExtendedMode, ExtendedSystem};
pub(crate) use grazing::Border;
pub(crate) use size::MOST_COORDINATES;
pub(crate) use switches::Wall;
