//! The tuned numbers of Taylor steps, events and starts. Implicit steps and the tracking check each
//! have a `tuning` of their own.

use std::ops::RangeInclusive;

pub(crate) use ehs_core::tape::ERROR_MARGIN;

// The defaults of a run.

/// Digits are cheap at a high order, and this one is still well above rounding.
pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-12;
/// A few seconds of a small model, so that no run hangs.
pub(crate) const DEFAULT_STEPS: u64 = 10_000_000;
/// How often a random input is drawn, and the least part of the run that it may be held for.
pub(crate) const INPUT_PIECES: f64 = 32.0;
pub(crate) const SHORTEST_HOLD: f64 = 1e-14;

// The order and the size of a step.

/// A finer tolerance is far below the rounding of a float, and would only cost steps.
pub(crate) const LEAST_TOLERANCE: f64 = 1e-17;
/// The order is `BASE_ORDER - ORDER_SLOPE*ln(tolerance)`. Jorba and Zou have 1 and 0.5, for a cost
/// that goes with the square of the order. With the sums in vectors it is nearer to linear.
pub(crate) const BASE_ORDER: f64 = 10.0;
pub(crate) const ORDER_SLOPE: f64 = 0.55;
/// The step bounds count on the least order, and a table has no rows for more than the most.
pub(crate) const ORDERS: RangeInclusive<usize> = 12..=30;
/// The safety factor of a step, as a power of 2. At order 24 it about halves the error.
pub(crate) const LOG2_SAFETY: f64 = -0.05;
/// A step in a batch is at most this many times its scale, so that no power of it overflows.
pub(crate) const MAX_GROWTH: f64 = 16.0;
/// Below this many times its scale, a step is worked out anew with a smaller scale.
pub(crate) const MIN_RATIO: f64 = 1.0 / 256.0;
/// What the scale is multiplied by when coefficients overflow.
pub(crate) const LEAST_RESCALING: f64 = 1e-3;
/// The longest step in units of the scale. Its 30th power is still far from overflow. A saturated
/// exponential keeps the scale small, and needs such steps.
pub(crate) const LONGEST_WINDOW: f64 = 1e9;

// Errors.

/// A small value, or the sum of many steps, may have this many tolerances of relative error.
pub(crate) const LOOSENING: f64 = 1e3;
/// The upper limits of those two errors, so that signs stay right at a coarse tolerance.
pub(crate) const MOST_RELATIVE_ERROR: f64 = 1e-5;
pub(crate) const MOST_ERROR_CAP: f64 = 1e-6;
/// The rounding of a field and of a step together, which no test may undercut.
pub(crate) const LEAST_RELATIVE_ERROR: f64 = 64.0 * f64::EPSILON;
/// The least allowed error of a variable, in tolerances. It may begin to grow from zero at any
/// order, and no step then has a small relative error.
pub(crate) const GROWTH_FLOOR: f64 = 1e-18;
/// The same in absolute terms, if its rate is a multiple of itself: it may decay and grow back.
pub(crate) const DECAY_FLOOR: f64 = 1e-200;
/// Such a variable keeps ten digits down to this, so a fresh exponential may not start below it.
pub(crate) const LEAST_DIGITS: f64 = 1e-190;
/// One that has been below that ends the run at this size, from which every variable has digits.
pub(crate) const REGROWN: f64 = 1e-20;
/// Below the first, it is raised to the second, as it could not grow back from zero. The gap makes
/// that rare, and the second is still far below its least allowed error.
pub(crate) const VANISHING: [f64; 2] = [1e-300, 1e-240];
/// An event function's least allowed error, and the part of its margin that is added to it.
pub(crate) const EVENT_FLOOR: f64 = 1e-280;
pub(crate) const MARGIN_RESOLVED: f64 = 1.0 / 256.0;
/// The test of a step compares two values, each of which may be off by [`ERROR_MARGIN`] errors.
pub(crate) const DEFECT_NOISE: f64 = 2.0 * ERROR_MARGIN;
/// The relative rounding of a variable in a step, of a polynomial's value, and of its range.
pub(crate) const STEP_ROUNDING: f64 = 4.0 * f64::EPSILON;
pub(crate) const HORNER_ROUNDING: f64 = 8.0 * f64::EPSILON;
pub(crate) const MOVEMENT_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Times closer than this, relative to their size, are one instant. Near 0 it stays a normal float.
pub(crate) const RESOLUTION: f64 = 8.0 * f64::EPSILON;
pub(crate) const LEAST_RESOLUTION: f64 = 1e-290;

// Step bounds.

/// The part of its value that a divisor keeps throughout a step. A quotient that was below the
/// tolerance at the start can then not grow to much more unseen. The Taylor steps of a decay take
/// off less, so this seldom shortens one.
pub(crate) const DIVISOR_KEEPS: f64 = 1.0 / 64.0;
/// The base of a high power is free below this. Steps grow geometrically from there, so a lower
/// floor costs more of them at each start from zero.
pub(crate) const LEAST_BASE: f64 = 1e-9;
/// A power below this is as good as zero.
pub(crate) const LEAST_POWER: f64 = 1e-300;
/// A value counts as resolved if it is this many times its error.
pub(crate) const RESOLVED: f64 = 64.0;
/// No bound shortens a step below this many times the resolution of time. A feature that is
/// narrower cannot be followed anyway.
pub(crate) const SHORTEST_BOUNDED: f64 = 16.0;
/// An argument takes at least so many steps from saturation to 0. `tanh` has the series 0 at 19,
/// which is within the tolerance down to 13, and a longer step would only be rejected.
pub(crate) const SATURATION_STEPS: f64 = 3.0;
/// How often one step is ended short of a root that is lost in rounding. Where an event function
/// underflows, each such end is as poor as the last, and only a unit in the last place earlier.
pub(crate) const MOST_RETREATS: usize = 64;
/// A step that a divisor shortens is first cut by this, as it is seldom much too long.
pub(crate) const BACKTRACKING: f64 = 0.9;

// Signs and event location.

/// Past this an event function keeps its sign, and its series, which may overflow, is ignored.
pub(crate) const HUGE: f64 = 1e250;
/// A step may carry such a function down to this, where its series is finite again.
pub(crate) const STILL_HUGE: f64 = HUGE / 1e50;
/// Below this the operand of a root counts as zero. No method keeps the digits of a variable much
/// further, and one that decays must come to rest before its errors take it past the edge.
pub(crate) const LEAST_RADICAND: f64 = 1e-190;
/// A root whose error is below this part of the step is moved to that of the event function itself
/// by one iteration of Newton's method.
pub(crate) const WELL_PLACED: f64 = 1e-7;
/// A term below this part of a polynomial's movement may be mere rounding.
pub(crate) const TANGENT: f64 = 1e-5;
/// An event function rests at zero unless it moves by this many times its rounding.
pub(crate) const LEAST_MOVEMENT: f64 = 32.0;
/// It leaves zero by its slope if that carries it so many margins within a part of a step that is
/// not too small to trust. Otherwise its extrema are looked at.
pub(crate) const CLEAR_DEPARTURE: f64 = 8.0;
pub(crate) const LEAST_STEADY: f64 = 1e-6;
/// It is clear of the zero that it left once it has been this many times its noise away.
pub(crate) const HAS_LEFT: f64 = 16.0;
/// A bounce is lost in rounding if slope²/curvature, four times its height, is below so many
/// margins.
pub(crate) const FAINT: f64 = 256.0;
/// The least step off a point without a series, in resolutions of time and as a part of the scale.
/// Its error goes with its length, and the next step must be one that time resolves.
pub(crate) const SINGULAR_STEP: f64 = 512.0;
pub(crate) const LEAST_SINGULAR_STEP: f64 = 1e-13;

// Root isolation.

/// Roots that are this close, relatively or absolutely, are one: rounding cannot part them.
pub(crate) const ROOT_CLUSTER: f64 = 1e-13;
pub(crate) const LEAST_CLUSTER: f64 = 1e-30;
/// Enough bisections to find the exponent of any root, and then its digits.
pub(crate) const ROOT_ITERATIONS: usize = 400;
/// Newton's method ends with a move below these parts of the one before and of the root.
pub(crate) const QUADRATIC: f64 = 1e-5;
pub(crate) const LAST_MOVE: f64 = 1e-10;
/// It gives way to bisection unless each move is below this part of the one before.
pub(crate) const NEWTON_CONTRACTION: f64 = 0.4;
/// Below this a root may have any magnitude, so the bracket is divided by more than 2.
pub(crate) const SMALL_ROOT: f64 = 0.01;
pub(crate) const SMALL_ROOT_DIVISOR: f64 = 16.0;

// Removable singularities.

/// The first length that is tried, as a part of the scale. The iteration for the end converges at
/// about this rate.
pub(crate) const FIRST_LENGTH: f64 = 1.0 / 16.0;
/// The least scale that the first length is taken from, as a part of the time so far.
pub(crate) const LEAST_SCALE: f64 = 1e-3;
/// Each length that is tried, or distance at which the limit is probed, is this part of the last.
pub(crate) const SHRINK: f64 = 0.25;
/// So many lengths and distances span the digits of a float.
pub(crate) const TRIES: usize = 26;
/// The most iterations for the end of one length.
pub(crate) const ITERATIONS: usize = 40;
/// The iteration ends once so many rounds have failed to halve its residual.
pub(crate) const SETBACKS: usize = 3;
/// The least error that is asked for. The quotient's own rounding is not far below it.
pub(crate) const LEAST_ERROR: f64 = 1e-14;
/// If no length meets the tolerance, the best is taken provided that its error is below this.
pub(crate) const GREATEST_ERROR: f64 = 1e-7;
/// How far a first guess is moved off the singular set, relative to a value above 1.
pub(crate) const NUDGE: f64 = 1e-7;
/// So many distances, each [`DIVISOR_KEEPS`] of the last, span the digits of a float.
pub(crate) const POLE_PROBES: usize = 9;
/// A probed value or difference is resolved if it is this many times its rounding.
pub(crate) const ABOVE_NOISE: f64 = 16.0;
/// The differences must fall by this over [`SPAN`] distances. Those of `t^0.1` just do.
pub(crate) const CONVERGENCE: f64 = 0.8;
/// The greatest of so many differences is compared, since one alone may be small by chance.
pub(crate) const SPAN: usize = 3;
/// The farthest probe on a step's polynomial, as a part of its length. The polynomial is also taken
/// to before its start, where it is less accurate.
pub(crate) const FARTHEST: f64 = 1.0 / 16.0;
/// A step that is shorter than this part of the first one tried shows a solution that is not
/// analytic. It is too short to probe on, so its chord is prolonged.
pub(crate) const SHORT: f64 = 1e-3;
/// A variable may move only once those that drive it have, so a first guess takes several rounds.
pub(crate) const GUESS_ROUNDS: usize = 4;
/// The order doubles after so many iterations: a high one would magnify the error of a poor guess.
pub(crate) const ITERATIONS_PER_ORDER: usize = 3;
/// The iteration ends at this part of the allowed error, leaving the rest to truncation.
pub(crate) const END_CONVERGED: f64 = 1.0 / 16.0;
/// An event function that is zero at the start is followed back this far, short of its own root.
pub(crate) const NEARLY: f64 = 1.0 - 1.0 / 1024.0;

// Jumps, and the diagnosis of a run that cannot go on.

/// The most jumps at one instant, for a loop that never repeats a state.
pub(crate) const MOST_AT_ONCE: usize = 10_000;
/// Random choices can lead out of a cycle of jumps, and do within so many if they can.
pub(crate) const RANDOM_REPEATS: usize = 200;
/// Jumps pile up once their period falls below this part of the longest. They are Zeno below so
/// many resolutions of time, where the next few could not be told apart.
pub(crate) const PILING_UP: f64 = 0.01;
pub(crate) const ZENO_PERIOD: f64 = 32.0;
/// The random policy takes no jump in one of so many flows that need none.
pub(crate) const STAYS_ONE_IN: usize = 8;
/// Within so many resolutions of time, a run is at the singular point that it nears.
pub(crate) const NEAR_SINGULARITY: f64 = 1024.0;
/// A variable diverges if it is this large, or grows by this part within the resolution of time.
pub(crate) const NEAR_OVERFLOW: f64 = 1e300;
pub(crate) const BLOW_UP: f64 = 1e-9;
/// A difference quotient moves the state by about √ε of its norm, or of this least norm.
pub(crate) const DIFFERENCE_STEP: f64 = 1e-8;
pub(crate) const LEAST_NORM: f64 = 1e-3;
/// The rounds of power iteration for a diagnosis. It is made once, so they can be many.
pub(crate) const DIAGNOSIS_ROUNDS: usize = 24;

/// The shortest period, in resolutions of time at the horizon. Ticks must be instants of their own.
pub(crate) const SHORTEST_PERIOD: f64 = 4.0;

// Borders and sliding.

/// The rounds in which all wrong cases change at once. A border that is found to slide takes four.
pub(crate) const BLOCK_ROUNDS: usize = 6;
/// The least-index rule may take exponentially many rounds, but seldom more than a few for each.
pub(crate) const PIVOTS_PER_BORDER: usize = 8;
/// All cases are tried for so many borders, which makes 256 trials.
pub(crate) const MOST_ENUMERATED: usize = 4;
/// The parts of its movement in a step by which a run may pass a border, if no cases are consistent
/// without that: rounding, and then about the error of an implicit step.
pub(crate) const SLACKS: [f64; 2] = [1e-14, 1e-10];
/// What an implicit step is lengthened by if it shows no movement off a border. A few rounds span
/// the digits of time.
pub(crate) const LOOK_FURTHER: f64 = 256.0;
/// Borders whose unit normals differ by less are parallel. It is far above their rounding.
pub(crate) const PARALLEL: f64 = 1e-9;
/// Weights that are not linear in each other are iterated so often, until they change by so little.
/// Each round is several steps of Newton's method, so the next is exact.
pub(crate) const WEIGHT_ROUNDS: usize = 6;
pub(crate) const WEIGHTS_CONVERGED: f64 = 1e-9;
/// Crossings of one border pile up if they are within so many resolutions of time.
pub(crate) const CROSSINGS_PILE_UP: f64 = 1024.0;
/// After so many of those in a row the run is put at their limit, as one alone may be a graze.
pub(crate) const PILED_BEFORE_LIMIT: usize = 3;
/// The limit is also on the borders that were crossed within so many times as long.
pub(crate) const PILED_WITH: f64 = 16.0;
/// A run that still goes nowhere after so many ends.
pub(crate) const MOST_PILED: usize = 64;
/// The most sliding fields that a mode keeps, and the most operations in them: some tens of MB.
pub(crate) const MOST_SLIDING_FIELDS: usize = 256;
pub(crate) const MOST_SLIDING_SIZE: usize = 200_000;

// Batches and memory.

/// A batch is broken off after this many steps, to renew its margins and to hand on its samples.
pub(crate) const BATCH_STEPS: u64 = 4096;
/// The same under a time limit. A step of a large model takes about a millisecond.
pub(crate) const STEPS_BETWEEN_TIME_CHECKS: u64 = 64;
/// A run that leaves its batch more often than once in so many steps is faster alone.
pub(crate) const STEPS_PER_EXIT: u64 = 6;
/// A thread keeps its workspace for the next run, unless its table has this many columns.
pub(crate) const WIDEST_KEPT: usize = 1000;
/// The tasks of an ensemble. Small ones keep all threads busy, but each must set up its lanes.
pub(crate) const RUNS_PER_TASK: usize = 512;
pub(crate) const CHECKS_PER_TASK: usize = 8;
pub(crate) const TASKS_PER_THREAD: usize = 32;
/// A run that streams its samples hands them on once it has so many steps in memory.
pub(crate) const STREAMED_RECORDS: usize = 256;

// The search for a start, or for the landing of a set-valued reset.

/// The most conjunctions that are kept. A set with more is represented by a sample of them.
pub(crate) const PIECES: usize = 256;
/// The most comparisons in that sample, so that a large array costs no more than a few pieces of it.
pub(crate) const SAMPLED_COMPARISONS: usize = 1 << 18;
/// The most unknowns that are searched as one. Picking each takes a pass over all comparisons, and
/// a Gauss–Newton step a dense factorisation.
pub(crate) const DENSE_UNKNOWNS: usize = 200;
/// Conjugate gradients stop at this relative residual; the next Gauss–Newton step takes the rest.
pub(crate) const SPARSE_RESIDUAL: f64 = 1e-10;
/// A conflict between parts is mostly undone by a neighbour. This bounds the search where it is not.
pub(crate) const BACKTRACKS_PER_PART: usize = 1000;
/// The choices of all parts' modes that are tried when intervals do not show why one has no start.
pub(crate) const MODE_TRIALS: usize = 32;
/// The draws that find a set which fills 1% of its box, and those that are then projected onto it.
pub(crate) const REJECTION_TRIALS: i32 = 400;
pub(crate) const PROJECTED_TRIALS: i32 = 8;
/// Gauss–Newton steps halve the distance to a double root, and a float has 53 bits.
pub(crate) const PROJECTION_STEPS: usize = 60;
/// They aim inside an inequality by this part of its violation, and at least by this.
pub(crate) const INWARD: f64 = 1e-3;
pub(crate) const LEAST_INWARD: f64 = 1e-18;
/// What is added to the diagonal, relatively and absolutely, so that dependent rows can be solved.
pub(crate) const RIDGE: f64 = 1e-13;
pub(crate) const LEAST_RIDGE: f64 = 1e-200;
/// A central point is this many times its rounding from each border.
pub(crate) const WELL_INSIDE: f64 = 1e6;
/// A chord is searched in these parts of the box, so as not to leap a gap, and then halved to this.
pub(crate) const CHORD_STRIDE: f64 = 1.0 / 16.0;
pub(crate) const CHORD_PRECISION: f64 = 1e-12;

/// How often one latch of a polynomial system may be updated at one instant. It takes two on its
/// own border, and two more for each jump or other latch that moves its term.
pub(crate) const MOST_UPDATES: usize = 64;

// Counted work.

/// The control of a step costs about as much as so many operations of its series.
pub(crate) const STEP_WORK: usize = 30;
/// An implicit step costs about as much as so many more of Taylor's.
pub(crate) const IMPLICIT_STEP_WORK: u64 = 4;
