//! The tuned numbers of the search over polyhedra.

use ehs_core::work::SECOND;

/// The work of the first search: this much, and more for each jump. It settles the usual protocol,
/// and is all that is lost where the search does not end and simple bounds give a proof.
pub(super) const BRIEF: u64 = SECOND / 20;
pub(super) const BRIEF_FOR_JUMP: u64 = SECOND / 500;
/// It is divided by this where some rate is not constant, as the clocks then seldom decide.
pub(super) const MIXED_DIVISOR: u64 = 10;
/// The share of the search's work that the exact forward tree gets, as a multiple of another's. It
/// alone finds counterexamples, and it ends on timed automata.
pub(super) const EXACT_WEIGHT: u64 = 4;
/// The visits at which zones are joined by their hull before they are widened. The second shows
/// which sides move.
pub(super) const HULLS: usize = 2;
/// The cases into which `!=` and `abs` may split one set.
pub(super) const CASES: usize = 256;
/// The paths to bad states that are tried as counterexamples. One may only graze the bad set.
pub(super) const PATHS: usize = 4;
/// The corners of the ranges of constants in rates that are tried for one path.
pub(super) const CORNERS: usize = 64;
