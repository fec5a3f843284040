//! The tuned numbers of implicit steps.

// Step size control.

/// A step is this part of the length that would just meet the tolerance, so that few are rejected.
pub(super) const SAFETY: f64 = 0.85;
/// The most that a step is longer than the last. Beyond it, the prediction is worthless.
pub(super) const MOST_GROWTH: f64 = 6.0;
/// The most that one estimate shortens a step.
pub(super) const MOST_SHRINKAGE: f64 = 0.1;
/// A step is cut to this part if Newton's iteration fails, or a term is far from resolved.
pub(super) const RETRY: f64 = 0.4;
/// Steps grow no further once the iteration contracts this slowly, for its rate grows with them.
pub(super) const CONTRACTION: f64 = 0.25;
/// A step that an event cuts short is followed by one at most this many times as long as was taken.
/// Errors grow with a step, and those of a far longer one would hide the next small bounce.
pub(super) const AFTER_EVENT: f64 = 4.0;
/// An error below this part of what is allowed shows no trend.
pub(super) const NEGLIGIBLE: f64 = 0.01;
/// A step may be shorter than time can resolve, down to this part of the fastest time scale.
pub(super) const SHORTEST: f64 = 1e-3;
/// A faded variable falls no further, which keeps its products clear of subnormal numbers.
pub(super) const SMALLEST: f64 = 1e-240;
/// The end of a step is far more accurate than its inside, so only this part of an error adds up.
pub(super) const PASSED_ON: f64 = 1.0 / 16.0;
/// The most that a faded variable falls by in a step, so that it keeps its sign.
pub(super) const FADED_DECAY: f64 = 1e-3;
/// The most that its logarithm may rise by in a step. The method follows that to several digits.
pub(super) const FADED_GROWTH: f64 = 4.0;
/// A variable that keeps its digits does so down to this size, and only its sign below.
pub(super) const FADED: f64 = 1e-190;

// Newton's iteration, and the rounding in it.

/// The iteration stops at this part of the allowed error. What it leaves is most of the error at
/// the end of a step, where the method itself is far more accurate than inside.
pub(super) const CONVERGED: f64 = 0.01;
/// More iterations cost more than a shorter step does.
pub(super) const MOST_ITERATIONS: usize = 16;
/// An iteration that contracts more slowly has failed, or has reached its rounding.
pub(super) const SLOWEST_RATE: f64 = 0.7;
/// A prediction that is this many times the solution is of another order of magnitude.
pub(super) const WILD: f64 = 16.0;
/// The rounding of a sum, relative to its terms' sizes, with room for a few operations in each.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The most steps between two running error bounds.
pub(super) const STEPS_BETWEEN_BOUNDS: u32 = 32;
/// Rounding below this part of the allowed error does not show in Newton's iteration.
pub(super) const HARMLESS: f64 = 1e-3;

// Event functions and narrow features.

/// The true error of an interpolant is taken to be at most this many times its estimate.
pub(super) const INTERPOLATION_SAFETY: f64 = 16.0;
/// The relative error to which a feature is resolved. A kink or a pole gives ten times as much.
pub(super) const FEATURE_ERROR: f64 = 1e-3;
/// An event function that tends to zero must not seem to turn back. Its last Chebyshev coefficient
/// is held to this part of its movement, which is that of a decay by a factor of about 50.
pub(super) const MONOTONE: f64 = 1e-5;
/// The part of its rounding that such a coefficient may have besides: it averages over all nodes.
pub(super) const MONOTONE_NOISE: f64 = 1.0 / 64.0;
/// The most steps between two readings of the event functions' margins, and of the time limit.
pub(crate) const STEPS_AT_ONCE: u64 = 16;
/// Taylor steps that time cannot resolve are put down to stiffness if it cannot resolve this many
/// of the fastest time scale either.
pub(crate) const UNRESOLVED_DECAY: f64 = 2.0;
/// A step with an event before this part of it is solved anew. Its errors go with the largest
/// values in it, which may be far larger than any up to the event.
pub(crate) const EARLY: f64 = 0.5;
/// The new step is this many times as long as the time to the event.
pub(crate) const PAST_EVENT: f64 = 1.25;
/// A polynomial is as accurate this part of its step beyond the end.
pub(crate) const MOST_EXTRAPOLATION: f64 = 1e-3;

// The change of method, and the largest problems.

/// Taylor steps past this part of their stability bound count as held by it. Accuracy alone keeps
/// those of a linear oscillation under 0.6 of it.
pub(crate) const NEAR_BOUND: f64 = 0.7;
/// The operations before the first test for stiffness: some 20 µs, to which it adds a twentieth.
pub(super) const WORK_BEFORE_TEST: usize = 60_000;
/// The fewest and the most steps that this may be.
pub(super) const STEPS_BEFORE_TEST: [usize; 2] = [4, 128];
/// Tests become rarer while the flow is not stiff, by at most this factor.
pub(super) const MOST_DELAY: u64 = 64;
/// A change of method must save the work of at least this many implicit steps.
pub(super) const LEAST_SAVING: f64 = 32.0;
/// Implicit steps are judged so many at a time.
pub(super) const WINDOW: u64 = 16;
/// Where they have been growing by this factor in a window, they are left to grow.
pub(super) const GROWING: f64 = 1.5;
/// The rounds of power iteration. The tests for stiffness need about one digit.
pub(super) const POWER_ROUNDS: usize = 10;
/// A Jacobian that takes more operations is not made: its program would take 100 MB or so.
pub(super) const LARGEST_JACOBIAN: usize = 1_000_000;
/// A factorization that takes more multiplications is not attempted. This is that of a dense matrix
/// of about 650 rows, and takes a few tenths of a second.
pub(super) const LARGEST_FACTORIZATION: usize = 100_000_000;
