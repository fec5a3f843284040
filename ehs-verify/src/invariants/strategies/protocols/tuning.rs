//! The tuned numbers of the search over polyhedra.

use ehs_core::work::SECOND;

/// The work of the first search: this much, and more for each discrete state that it meets. That
/// settles the usual protocol, and is all that is lost where simple bounds give the proof.
pub(super) const BRIEF: u64 = SECOND / 12;
pub(super) const BRIEF_FOR_STATE: u64 = SECOND / 50;
/// It is divided by this where some rate is not constant, as the clocks then seldom decide.
pub(super) const MIXED_DIVISOR: u64 = 20;
/// The share of the search's work that the exact forward tree gets, as a multiple of another's. It
/// alone finds counterexamples, and it ends on timed automata.
pub(super) const EXACT_WEIGHT: u64 = 4;
/// The visits at which zones are joined by their hull before they are widened. The second shows
/// which sides move.
pub(super) const HULLS: usize = 2;
/// A widening that has reached a bad state starts again with twice the delay, up to this one.
pub(super) const LONGEST_DELAY: usize = 63;
/// How often a side of a label is moved inward by no more than is needed, before it is moved to the
/// zone. A counter's bound would else come down in steps of 1.
pub(super) const TIGHTENINGS: usize = 4;
/// The cells into which one set is split against one zone. Each may become a node.
pub(super) const CELLS: usize = 512;
/// The splits by `!=` and `abs` in the refutation of one conjunction.
pub(super) const SPLITS: usize = 256;
/// The paths to bad states that are tried as counterexamples. One may only graze the bad set.
pub(super) const PATHS: usize = 4;
/// The corners of the ranges of constants in rates that are tried for one path.
pub(super) const CORNERS: usize = 64;
