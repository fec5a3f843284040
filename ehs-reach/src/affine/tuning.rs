//! The numbers that tune affine flows. They decide cost and width, and never soundness. A dimension
//! counts the clock.

// The choice between this engine and Taylor models.

/// Up to this dimension Taylor models are cheap and far more exact. They keep a mode without inputs,
/// unless the flow's norm times its duration is above `LONG`, or a timer ends it within one of their steps.
pub(super) const SMALL: usize = 8;
pub(super) const LONG: f64 = 100.0;
/// Up to this one they take the second pass, since they know more facts that hold by no margin.
pub(super) const TINY: usize = 4;
/// Above this one they are too slow even to cross a guard.
pub(super) const LARGE: usize = 24;
/// With more variables than this in their polynomials, or with inputs and a dimension above `SMALL`,
/// they do so only in the second pass.
pub(super) const MANY_VARIABLES: usize = 12;
/// A set that they had to take gets another try after 1, 2, 4, … and at most so many of their steps.
pub(crate) const LONGEST_WAIT: u32 = 16;
/// They take over after this share of the time to a timer that the runs get to at different times.
pub(super) const APPROACH: f64 = 0.98;
/// Runs get to a timer together if they do within this share of the way, and that of the horizon.
pub(super) const TOGETHER: f64 = 1e-9;
pub(super) const TOGETHER_FLOOR: f64 = 1e-13;

// The exponential.

/// The series is used up to this norm of the exponent, and until a term is this small.
pub(super) const SERIES_NORM: f64 = 0.5;
pub(super) const LAST_TERM: f64 = 1e-24;
pub(super) const MOST_TERMS: usize = 40;
/// The halvings of the longest step of the series that are kept, for sharp turns and narrow margins.
pub(super) const FINE_LEVELS: usize = 10;
/// The most doublings of that step. With the halvings, a count of the shortest steps is exact in a float.
pub(super) const MOST_SQUARINGS: usize = 40;
/// Rounding errors are bounded as if all were made at the start. So a leg ends before a diagonal
/// entry of the exponential is above the first number, or one of its bound is above the second.
pub(super) const MOST_GROWTH: f64 = 1e3;
pub(super) const MOST_GROWTH_BOUND: f64 = 1e6;
/// A bound with a diagonal entry above this is sharpened by computing up to 2^`POWER_LEVELS` powers.
pub(super) const LOOSE_GROWTH_BOUND: f64 = 1e3;
pub(super) const POWER_LEVELS: usize = 7;
/// Rounds of the iterations for the weights of a norm, and for the bound on the powers.
pub(super) const WEIGHT_ROUNDS: usize = 12;
pub(super) const GROWTH_ROUNDS: usize = 3;
/// The entries of exponentials that a mode keeps. Each use is charged this fraction of their cost.
pub(super) const CACHED_ENTRIES: usize = 8_000_000;
pub(super) const CACHED_COST: u64 = 16;
/// Smaller numbers become 0, as subnormal ones are slow. The floor of each error bound covers them.
pub(super) const NEGLIGIBLE: f64 = 1e-140;

// Steps.

/// A chord may miss the runs by this share of a coordinate's greatest magnitude, in the first pass.
/// The same holds for the response to the inputs, whose errors add up but are bounded more loosely.
pub(crate) const CHORD_ERROR: f64 = 1e-3;
pub(super) const INPUT_ERROR_FACTOR: f64 = 3.0;
/// Both are looser in proportion to the dimension above the first number, by the second at most.
pub(super) const EXACTING_DIMENSION: f64 = 30.0;
pub(super) const MOST_LOOSENING: f64 = 8.0;
/// A coordinate that cancels to 0 counts as having this share of the terms that it is a sum of.
pub(super) const CANCELLED: f64 = 1e-6;
/// Before a guard, a step is halved at least so often, and until the series alone gives it.
pub(super) const GUARD_HALVINGS: usize = 2;
/// A step across a guard is halved, at most so often, until it moves the set by this share of its depth.
pub(super) const CROSSING_HALVINGS: usize = 6;
pub(super) const CROSSING_PACE: f64 = 0.25;
/// A set is moved onto a guard unless that makes a side so many times as wide.
pub(super) const FLATTENED_WIDTH: f64 = 4.0;
/// The most steps across a guard that give one set.
pub(super) const PASSAGE_STEPS: usize = 24;
/// Rounds in which the sides of an invariant box move to an equilibrium, and rounds in all.
pub(super) const SIDE_MOVES: usize = 2;
pub(super) const SIDE_ROUNDS: usize = 32;
/// Steps are joined into one box until they cover this share of the horizon.
pub(super) const SHORTEST_BOX: f64 = 5e-4;

/// The generators that a set may have between legs with inputs, each step of which adds some.
pub(crate) fn generators(dimension: usize) -> usize {
    (6 * dimension).max(600.min(80_000 / dimension.pow(2)))
}

// Sparse models.

/// Dense matrices take a model that they can, if the logarithm of the bound on its exponential is
/// above the first number, or its norm times the horizon above the second.
pub(super) const EASY_GROWTH: f64 = 12.0;
pub(super) const EASY_STIFFNESS: f64 = 2e4;
/// The most that the norm times a step may be. The terms then sum to e⁴ times the vector at worst.
pub(super) const SPARSE_NORM: f64 = 4.0;
/// What the series may leave out over the whole horizon, and at least in a step, as shares of a vector.
pub(super) const SERIES_ERROR: f64 = 1e-7;
pub(super) const FINEST_SERIES_ERROR: f64 = 1e-16;
/// The chords may lose this many times as much as dense ones, but of an output's variation alone.
pub(super) const SPARSE_CHORD_FACTOR: f64 = 10.0;
/// A coordinate counts as varying by this share of the one that varies most.
pub(super) const SHARED_VARIATION: f64 = 1e-3;
/// For accuracy alone, a step shrinks to no less than this share of itself, and that of the longest.
pub(super) const LEAST_STEP_FACTOR: f64 = 0.1;
pub(super) const SHORTEST_SPARSE_STEP: f64 = 1e-3;
/// Times are multiples of about this share of the horizon: well above its rounding.
pub(super) const TIME_UNIT: f64 = 1.0 / (1u64 << 45) as f64;
/// The first pass moves as many generators as take this many operations, at about so many terms a
/// step, and fit in so many entries, but at least the last number.
pub(super) const VECTOR_WORK: f64 = 3e9;
pub(super) const TERMS_PER_STEP: f64 = 12.0;
pub(super) const VECTOR_ENTRIES: usize = 4_000_000;
pub(super) const FEWEST_VECTORS: usize = 4;
/// The inputs of an unsafe run may change so often at least. It is sought across so many sides.
pub(super) const WITNESS_STEPS: f64 = 1000.0;
pub(super) const WITNESS_SIDES: usize = 4;
/// It has at most so many steps. Those of a stiff flow would use up the budget and the memory.
pub(super) const MOST_WITNESS_STEPS: f64 = 1e6;
