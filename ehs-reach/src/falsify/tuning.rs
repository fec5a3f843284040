//! The numbers that tune falsification. They decide which run is found, and how soon.

use ehs_sim::Random;

/// The random runs of the first round, which take milliseconds, and their growth up to the deepest.
pub(super) const FIRST_RUNS: f64 = 16.0;
pub(super) const GROWTH: f64 = 1.7;
pub(super) const DEEPEST: u32 = 9;
/// So many random runs give one more start for optimisation.
pub(super) const RUNS_PER_PARENT: usize = 100;
/// The steps that replays may take before any search.
pub(super) const FIRST_REPLAY_STEPS: u64 = 2000;
/// The validations that may fail in one round: enough for every form of one run, and one more run.
pub(super) const VALIDATIONS: usize = 7;
/// With a horizon they are fewer, as each may follow thousands of jumps.
pub(super) const VALIDATIONS_TO_HORIZON: usize = 4;
/// The share of the work left that one validation may take, so that a hard run is not the last.
pub(super) const VALIDATION_SHARE: f64 = 0.7;
/// With a horizon: the steps and jumps of one run, and the steps of all, which take about a second.
pub(super) const STEPS_TO_HORIZON: u64 = 100_000;
pub(super) const JUMPS_TO_HORIZON: usize = 10_000;
pub(super) const ALL_STEPS: u64 = 2_000_000;
/// Under a policy, inputs are held for the horizon halved fewer times than this.
pub(super) const INPUT_HALVINGS: usize = 6;

/// The simulator's tolerance, and the relative error that a whole flow is then taken to have.
pub(super) const TOLERANCE: f64 = 1e-12;
pub(super) const FLOW_ERROR: f64 = 100.0 * TOLERANCE;
/// No flow is followed for longer.
pub(super) const LONGEST: f64 = 1e15;
/// The phases of a run and the steps of a flow: of a central run, and of the shortest random one.
pub(super) const CENTRAL_PHASES: usize = 24;
pub(super) const CENTRAL_STEPS: u64 = 200;
pub(super) const DRAWN_PHASES: f64 = 12.0;
pub(super) const DRAWN_STEPS: f64 = 60.0;
/// From this round on, one run has so many phases for each random run of its round. That adds about
/// a fifth to the work.
pub(super) const LONG_DEPTH: u32 = 2;
pub(super) const LONG_PHASES: usize = 12;
/// A controller acts over many ticks, so each periodic jump adds so many times those phases.
pub(super) const PHASES_PER_TIMER: usize = 7;
/// Decimal logarithms of times, in a run's own unit. A flow that only its steps end; the range of
/// the longest flow at first; and that of an input's hold, which varies by a factor of 2 in a run.
pub(super) const ENDLESS: f64 = 12.0;
pub(super) const FLOWS: [f64; 2] = [0.5, 2.5];
pub(super) const HOLDS: [f64; 2] = [-1.0, 2.0];
pub(super) const HOLD_JITTER: f64 = 0.3;
/// A point that is moved by up to so many widths of its set mostly ends in a corner.
pub(super) const OUTWARD: f64 = 10.0;
/// The weight of a jump straight back, beside 1 for any other.
pub(super) const RETURN_WEIGHT: f64 = 0.02;
/// Halvings of the spacing of samples around the least robustness of a flow.
pub(super) const MINIMUM_BISECTIONS: usize = 6;
/// Reading one variable off a run costs about as much as so many operations of a step.
pub(super) const READING_WORK: usize = 4;
/// Later hits of a run than these add little, and are dearer to validate.
pub(super) const MOST_HITS: usize = 8;
/// The first mutation, as a share of each range, and how far a share may pass an end of its range.
pub(super) const FIRST_MUTATION: f64 = 0.4;
pub(super) const OVERSHOOT: f64 = 0.05;

// Direct shooting. Distances are relative to the size of each unknown.

/// After a round's runs, it gets this part of their work. One attempt gets at most the second.
pub(super) const SHOOTING_DIVISOR: u64 = 2;
pub(super) const ATTEMPT_BUDGET: u64 = ehs_core::work::SECOND / 5;
/// A path has up to so many jumps, and one more for each round. Two are one mistake and its result.
pub(super) const FIRST_PATH: usize = 2;
/// The most unknowns of a path. A step costs their square in evaluations of a rate.
pub(super) const SHOOTING_UNKNOWNS: usize = 100;
/// Decimal logarithms: the range of the first durations, in a run's own unit, and of the margin of
/// strict comparisons. A wide one keeps clear of runs that rest on an edge, and a narrow one fits in.
pub(super) const SHOOTING_TIMES: [f64; 2] = [-1.5, 0.0];
pub(super) const SHOOTING_MARGINS: [f64; 2] = [-4.0, -1.5];
/// The share of that margin that is left when the weak comparisons get one too.
pub(super) const WEAK_MARGIN: f64 = 0.2;
/// Newton steps from a guess, and from a solution that was moved a little.
pub(super) const SHOOTING_STEPS: usize = 30;
pub(super) const CORRECTION_STEPS: usize = 8;
/// An attempt ends after so many steps in a row that leave more than this share of the least miss.
pub(super) const SHOOTING_STALLS: usize = 5;
pub(super) const SHOOTING_PROGRESS: f64 = 0.9;
/// The longest step, as products of unknowns are far from linear beyond it.
pub(super) const SHOOTING_RADIUS: f64 = 0.7;
/// The step of a forward difference, near the root of the rounding error.
pub(super) const DIFFERENCE: f64 = 1e-7;
/// What is added to the normal equations, so that a comparison may occur twice.
pub(super) const SHOOTING_RIDGE: f64 = 1e-9;
/// By how much a comparison may be missed: well within what a replay takes for a solution.
pub(super) const SHOOTING_TOLERANCE: f64 = 1e-12;
/// The error of a flow, and the most steps in half of it: during the search, and for its result.
pub(super) const ROUGH_FLOWS: (f64, usize) = (1e-4, 4);
pub(super) const FINE_FLOWS: (f64, usize) = (1e-8, 64);
/// The significant digits that each unknown of a solution is tried with.
pub(super) const SHOOTING_DIGITS: [usize; 3] = [2, 4, 7];

/// Not `10.powf(x)`, for which an optimised build may call another function, that rounds otherwise.
pub(super) fn power_of_ten(exponent: f64) -> f64 {
    (exponent * std::f64::consts::LN_10).exp()
}

/// A share of a range that is at an end three times in four, since extreme runs are bang-bang.
pub(super) fn bang_bang(random: &mut Random) -> f64 {
    random.between(-1.5, 2.5).clamp(0.0, 1.0)
}

/// The one-fifth success rule: the size is steady if about one mutation in five succeeds. One that
/// has become useless starts again.
pub(super) fn next_mutation(size: f64, has_succeeded: bool) -> f64 {
    let next = size * if has_succeeded { 1.6 } else { 0.9 };
    if (1e-5..1e3).contains(&next) {
        next
    } else {
        FIRST_MUTATION
    }
}

/// Two times early in a stay in the goal: one clear of rounding, and one for a goal that is thin.
pub(super) fn times_in_goal(from: f64, to: f64) -> [f64; 2] {
    match from > 0.0 {
        true => [1.05 * from, 1.0001 * from],
        false => [0.0, 1e-3 * to.min(1.0)],
    }
}
