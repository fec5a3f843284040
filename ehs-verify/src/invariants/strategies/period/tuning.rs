//! The tuned numbers of this strategy. Most only bound its work on models that it cannot prove.

/// Models with more jumps are left to the other strategies, as each jump has a table.
pub(super) const JUMPS: usize = 400;
/// The most terms of a Lie series: up to a constant jerk, or the square of a position.
pub(super) const SERIES_TERMS: usize = 5;
/// The most bounds on one rate from one side, and the most worst cases of a flow for one condition.
pub(super) const RATE_BOUNDS: usize = 8;
pub(super) const WORST_CASES: usize = 16;
/// The most rates of a worst case whose side is a guess. One is for a speed of either sign.
pub(super) const GUESSES: usize = 1;
/// The points at which a sign is read off, and what counts as zero there, relative to the terms.
pub(super) const SIGN_POINTS: usize = 24;
pub(super) const ZERO: f64 = 1e-9;
/// The most predicates, and the most terms of one. Those of two cars with old values have about 30.
pub(super) const PREDICATES: usize = 300;
pub(super) const PREDICATE_TERMS: usize = 48;
/// The most predicates that one round adds.
pub(super) const ROUND: usize = 100;
/// The most cells of one guard or domain.
pub(super) const CELLS: usize = 64;
/// The most alternatives that are explored, for each group of modes.
pub(super) const ALTERNATIVES: usize = 48;
/// The most case splits on one way into a mode. A robot needs one for each side of an obstacle.
pub(super) const SPLITS: usize = 8;
/// The most cases of a jump that are tried for one split, from the most complex down.
pub(super) const GUARD_CASES: usize = 4;
/// Newton's starts before a set counts as empty. They are few, as the prover tests it again.
pub(super) const STARTS: usize = 4;
/// And when the prover has then failed on it.
pub(super) const SECOND_STARTS: usize = 60;
/// By how much a point is to meet strict literals, so that the cube of that is above rounding errors.
pub(super) const CLEARANCE: f64 = 3e-4;
/// How often one set of predicates is searched, each time without a step that was not proved.
pub(super) const ATTEMPTS: usize = 12;
/// The most steps that seem true and are not proved, over all rounds, as each takes long.
pub(super) const UNPROVED_STEPS: usize = 5;
/// The share of the work that is left for one obligation.
pub(super) const OBLIGATION_SHARE: f64 = 0.25;
