//! The tuned numbers of invariants in the parameters.

pub(super) use crate::tuning::{DIAGONAL_COFACTORS, INTEGRAL_MODES};

/// The share of a step for finding first integrals, which leaves the rest for proving them.
pub(super) const PARAMETRIC_SHARE: f64 = 0.3;
/// The most monomials of a template, which admits degree 2 in 14 variables and degree 4 in 5.
pub(super) const PARAMETRIC_MONOMIALS: usize = 130;
/// The most flows with extreme inputs and controls for one mode: three values for each of two.
pub(super) const RELATED_FLOWS: usize = 9;
/// For the levels of one quantity on a set: the most cells, and the most faces of each.
pub(super) const LEVEL_CELLS: usize = 4;
pub(super) const LEVEL_FACES: usize = 24;
/// Levels are carried over at most this many jumps in a row.
pub(super) const LEVEL_ROUNDS: usize = 4;
/// The most unproved levels that are carried over one jump, as each breeds more.
pub(super) const ASSUMED_LEVELS: usize = 3;
