//! The numbers that tune a flowpipe. They decide its cost and its width, and never its soundness.

use std::time::Duration;

use ehs_core::{Interval, work};

/// How much work a pass spends on being tight.
#[derive(Clone, Copy)]
pub(crate) struct Precision {
    /// The error of the series in time, as a share of the set's width.
    pub(crate) series: f64,
    /// The length of a step with noise, as a share of the flow's time constant.
    pub(crate) noise: f64,
    /// The first set is split if a step overestimates by more than this share of its width.
    pub(crate) split_threshold: f64,
    /// The most sets that splitting makes of one generation.
    pub(crate) pieces: usize,
    /// The most sets of one generation that go back to their origins.
    pub(crate) restarts: usize,
    /// Whether one does on meeting the unsafe set. In a first pass the runs may well be unsafe.
    pub(crate) doubts_contact: bool,
    /// Errors may have so many times the usual number of generators.
    pub(crate) generators: usize,
    /// The degree is raised only while a product takes at most so many multiplications.
    pub(crate) products: usize,
    /// The sets that the overlapping parts of one jump are gathered into.
    pub(crate) clusters: usize,
    /// Halvings of a set that reaches out of the initial set.
    pub(crate) paving: u32,
    /// Halvings of a set that seems to meet the unsafe set.
    pub(crate) unsafe_paving: u32,
    /// What a step of an affine flow may lose, as a share of a coordinate's magnitude.
    pub(crate) chord: f64,
    /// Whether Taylor models take the smallest affine modes too.
    pub(crate) prefers_taylor_models: bool,
}

impl Precision {
    /// Each level costs several times the one before.
    pub(crate) fn level(level: u32) -> Self {
        let finer = |factor: f64| factor.powi(-(level as i32));
        Self {
            series: 1e-7 * finer(10.0),
            noise: 0.05 * finer(2.0),
            split_threshold: 1e-4 * finer(30.0),
            pieces: 32 << (2 * level.min(4)),
            restarts: 16 << (2 * level),
            doubts_contact: level > 0,
            generators: 1 << level.min(2),
            products: 12_000 << level.min(3),
            clusters: 4 << (2 * level),
            paving: 4 + 2 * level,
            unsafe_paving: 8 + 2 * level,
            chord: crate::affine::tuning::CHORD_ERROR * finer(10.0),
            prefers_taylor_models: level == 1,
        }
    }

    /// The same, with room for the sets in trouble to go back again and again.
    pub(crate) fn targeted(self) -> Self {
        Self {
            restarts: 8 * self.pieces.max(32),
            doubts_contact: true,
            ..self
        }
    }

    /// That of a set which has gone back to its origin so often.
    pub(crate) fn after_restarts(self, count: u32) -> Self {
        let finer = |factor: f64| (0..count.min(4)).fold(1.0, |share, _| share / factor);
        Self {
            series: self.series * finer(10.0),
            noise: self.noise * finer(1.4),
            ..self
        }
    }
}

// Refinement.

/// The work without a timeout, of all threads together: about a minute on two cores.
pub(crate) const BUDGET: u64 = 90 * work::SECOND;
/// The most levels of precision. Those from the second number on follow only a pass that got further.
pub(crate) const LEVELS: u32 = 6;
pub(crate) const SURE_LEVELS: u32 = 4;
/// A pass that only narrows a complete flowpipe is begun if this many times the last one's work fits
/// in what is left, and in one of these: for a model that is proved safe or whose inputs would keep
/// it wide, and for any other.
pub(crate) const PASS_COST: u64 = 5;
pub(crate) const SAFE_NARROWING: u64 = 2 * work::SECOND;
pub(crate) const NARROWING: u64 = 20 * work::SECOND;
/// No more follow one that left every variable over this share of its width.
pub(crate) const NARROWING_GAIN: f64 = 0.8;
/// A pass that stops short must get this many times as far as the last, or the cause is the model's.
pub(crate) const LEAST_PASS_GAIN: f64 = 1.02;
/// Falsification gets about 2,000 runs, and this share of the limit even if a pass used it all.
pub(crate) const FALSIFICATION_ROUNDS: usize = 6;
pub(crate) const FALSIFICATION_GRACE: f64 = 0.1;
/// A first pass that needs less work than this is never cut short by an unsafe run. After that,
/// falsification is tried each time the work has grown so many times, and gets this part of it.
pub(crate) const FIRST_ATTEMPT: u64 = work::SECOND / 5;
pub(crate) const ATTEMPT_GROWTH: u64 = 3;
pub(crate) const ATTEMPT_DIVISOR: u64 = 20;
/// The lowering may take this long under any time limit. Most take milliseconds.
pub(crate) const LOWERING_TIME: Duration = Duration::from_secs(5);

// Jumps.

/// After so many generations in which time advances by no more than rounding, the sets are widened.
pub(crate) const STALLS: usize = 10;
pub(crate) const LEAST_ADVANCE: f64 = 1e-9;
/// Widened sets must settle in so many generations. A side that grows gains this share of its width.
pub(crate) const WIDENINGS: usize = 24;
pub(crate) const WIDENING_MARGIN: f64 = 0.01;
/// A side that has been widened more often than this is taken to drift.
pub(crate) const DRIFT_ROUNDS: usize = 3;
/// A guard that holds for long gives a set at each step. To bound their memory, they are aggregated
/// early once their number times the square of the dimension is above this.
pub(crate) const ENTRY_MEMORY: usize = 400_000;
/// Limits on two searches of quadratic cost: for jumps that undo each other, and for equal sets.
pub(crate) const LONGEST_ROUND_TRIP: usize = 8;
pub(crate) const DUPLICATE_CANDIDATES: usize = 256;
/// A cluster whose centres span less than this share of the whole is not worth dividing.
pub(crate) const LEAST_SPREAD: f64 = 1e-3;
/// A formula with more conjunctions than this in its disjunctive form is kept whole.
pub(crate) const CLAUSES: usize = 64;

/// The most cases that the switches of one instant may lead a set to.
pub(crate) const MOST_CASES: usize = 4096;
/// The relative size of the neighbourhood of a corner that runs may circle: well above rounding.
pub(crate) const CORNER_ROOM: f64 = 1e-10;
/// Runs there cross a border again at once, so their first step is this share of the usual one.
pub(crate) const CORNER_STEP: f64 = 1e-4;
/// A value that is known exactly is forgotten once its term is larger than this.
pub(crate) const LARGEST_KNOWN: usize = 40;

/// Sets that differ by this much along a side are one set, reached by jumps in another order.
pub(crate) fn duplicate_slack(side: Interval) -> f64 {
    1e-5 * side.width() + 1e-9 * side.magnitude() + 1e-14
}

// Step control.

/// Steps between two decisions on splits: enough to pay for the threads' meeting.
pub(crate) const STEPS_PER_BATCH: usize = 24;
/// Sets that flow side by side, each as if it had all the work that is left. More would overrun it.
pub(crate) const SETS_AT_ONCE: usize = 64;
/// Fewer steps to the horizon would be exact for some flows, and still give coarse sets at guards.
pub(crate) const FEWEST_STEPS: f64 = 16.0;
/// So many steps in a row must cover this share of the horizon, or they would never get there.
pub(crate) const PACE_STEPS: usize = 300;
pub(crate) const SLOWEST_PACE: f64 = 1e-6;
/// Within this relative distance, a singular point is blamed for steps that have stalled.
pub(crate) const STALL_MARGIN: f64 = 1e-7;
/// The least relative error that a step is asked for: about a hundred roundings.
pub(crate) const FINEST_TOLERANCE: f64 = 2e-14;
/// A step takes this share of the length that should just pass, so that it is seldom rejected.
pub(crate) const SAFETY: f64 = 0.9;
/// The series is cut at a term below this share of the tolerance, which saves Taylor models.
pub(crate) const NEGLIGIBLE_TERM: f64 = 1e-3;
/// Guesses at an a priori enclosure before the step is halved.
pub(crate) const INFLATIONS: usize = 4;
/// An enclosure this large has diverged. Its square still fits a float.
pub(crate) const DIVERGED: f64 = 1e100;
/// Keeps a divisor or a length from being 0.
pub(crate) const TINY: f64 = 1e-30;

/// The order at which a unit of time costs about least, for a relative `tolerance`.
pub(crate) fn order(tolerance: f64) -> usize {
    (3.0 - 0.45 * tolerance.clamp(FINEST_TOLERANCE, 1e-4).ln()) as usize
}

/// What to multiply a step by, if its remainder is `error` tolerances. The exponent is below
/// 1/order, since the enclosure changes with the step and the remainder with it.
pub(crate) fn step_factor(error: f64, order: usize) -> f64 {
    let (least, most) = if error > 1.0 { (0.3, 0.85) } else { (0.9, 2.0) };
    (SAFETY * error.powf(-0.85 / order as f64)).clamp(least, most)
}

/// A shorter step is lost in the rounding of the time.
pub(crate) fn shortest_step(now: f64, horizon: f64) -> f64 {
    1e-12 * now.max(1e-3 * horizon.min(1.0)).max(TINY)
}

/// The room beyond a side that has `moved` outward: for more motion, the remainder, and rounding.
pub(crate) fn inflation(moved: f64, tolerance: f64, magnitude: f64) -> f64 {
    0.03 * moved.max(0.0) + 2.0 * tolerance + 1e-13 * magnitude
}

/// A coordinate near 0 would ask for no error at all. So it counts as having these shares of the
/// greatest magnitude and relative width among the others, and no less than the two floors.
pub(crate) const SHARED_MAGNITUDE: f64 = 1e-3;
pub(crate) const SHARED_THICKNESS: f64 = 0.01;
pub(crate) const LEAST_MAGNITUDE: f64 = 1e-40;
pub(crate) const LEAST_THICKNESS: f64 = 1e-12;

// Noise: inputs, corners and branch points.

/// A corner's noise is of first order, so it may add so many tolerances or this share of the errors.
pub(crate) const CORNER_ALLOWANCE: f64 = 1000.0;
pub(crate) const CORNER_SHARE: f64 = 0.05;
/// Noise that grows this much within a step means that the step runs into a corner.
pub(crate) const NOISE_GROWTH: f64 = 1.5;
/// The most that noise shortens a step at once, as a shorter one also has less of it.
pub(crate) const NOISY_SHRINK: f64 = 0.1;
/// The fixed point that bounds the noise's effect is sought so often, with this much inflation.
pub(crate) const NOISE_ITERATIONS: usize = 20;
pub(crate) const NOISE_INFLATION: f64 = 1.02;
/// A series is of no use within this share of its argument's width from a singular point, or within
/// this distance of a branch point.
pub(crate) const SINGULAR_MARGIN: f64 = 0.02;
pub(crate) const BRANCH_MARGIN: f64 = 1e-10;
/// A function is compared with its secant on so many pieces, if its argument is at least this wide.
pub(crate) const SECANT_PIECES: u32 = 32;
pub(crate) const SHORTEST_SECANT: f64 = 1e-8;
/// A secant must leave less than this share of the function's range, or a constant does as well.
pub(crate) const SECANT_GAIN: f64 = 0.7;
/// Up to this remainder a quotient's reduced form is the better one, as the written one cancels.
pub(crate) const NEGLIGIBLE_REMAINDER: f64 = 1e-13;
/// h/(h + c) counts as saturated once h is this many times c. Any large factor would do.
pub(crate) const SATURATION: f64 = 1e6;

/// A step with inputs of a fixed direction is up to so many times as long as one with other noise.
pub(crate) const INPUT_STEPS: f64 = 8.0;
/// That direction may vary over a step by this many times the share that such other steps have.
pub(crate) const NOISE_VARIATION: f64 = 0.2;
/// Slopes are worth more than derivatives once errors are this share of a coordinate's width.
pub(crate) const SLOPE_SHARE: f64 = 0.05;

/// The degree in time of the response to noise, over this `share` of the time constant. It leaves out
/// about 0.1%. Each degree adds a generator to every step.
pub(crate) fn response_degree(share: f64) -> usize {
    1 + usize::from(share > 0.1) + usize::from(share > 0.25)
}

/// The flow's time constant. One with no feedback has none, and gets a part of the horizon.
pub(crate) fn time_constant(stiffness: f64, horizon: f64) -> f64 {
    (1.0 / stiffness).min(horizon.max(1e-6) / 5.0)
}

// Steep terms.

/// The series of a divisor this large would soon overflow, as in the tail of a steep sigmoid.
pub(crate) const HUGE: f64 = 1e100;
/// Beyond this argument an exponential tail is below the rounding of 1.
pub(crate) const TAIL: f64 = 36.0;
/// Beyond this one it may be small beside a wide set, over which its series is poor.
pub(crate) const WIDE_TAIL: f64 = 12.0;
/// Over a wider argument, the series of a sigmoid with a slope of 1 is further off than a constant.
pub(crate) const STEEP_SPAN: f64 = 6.0;
/// A Hill term is steep from this power on. The usual ones, up to 4 or so, are best left as written.
pub(crate) const STEEP_POWER: i32 = 8;

/// A tail counts as constant if it adds less to the rate of each coordinate: far less than a step errs.
pub(crate) fn negligible_rate(width: f64, magnitude: f64) -> f64 {
    (1e-9 * width).max(1e-14 * magnitude)
}

// Guards.

/// Times that a step is halved so that it crosses a surface transversally.
pub(crate) const TRANSVERSAL_HALVINGS: usize = 6;
/// A set that grazes a guard moves by this share of its size in a step, or takes this of the horizon.
pub(crate) const GRAZING_MOVE: f64 = 0.2;
pub(crate) const GRAZING_FLOOR: f64 = 2e-4;
/// A set with less than this share before a surface has crossed it. One that gets less than the
/// second share beyond it may only tend to it.
pub(crate) const CROSSED_SHARE: f64 = 0.05;
pub(crate) const LEAST_OVERSHOOT: f64 = 1e-3;
/// A set is aligned with a surface if all of it is due there within so many steps, its depth is over
/// this share of a step's way, and its errors are under that share of its depth.
pub(crate) const ALIGNMENT_STEPS: f64 = 24.0;
pub(crate) const ALIGNED_SPREAD: f64 = 0.1;
/// The farthest run then takes this share of the step, which leaves room for rounding.
pub(crate) const ALIGNED_LENGTH: f64 = 0.99;
/// Newton's method for a time of crossing ends at this share of the step, or after so many rounds.
pub(crate) const CROSSING_TOLERANCE: f64 = 1e-14;
pub(crate) const CROSSING_ITERATIONS: usize = 8;
/// To be on a known side, a step ends so many errors of that time, and this share of itself, away.
pub(crate) const CROSSING_MARGIN: f64 = 3.0;
pub(crate) const CROSSING_FLOOR: f64 = 1e-10;
/// A step that ends before a guard must have this share of its length, or steps would pile up there.
pub(crate) const LEAST_APPROACH: f64 = 1e-3;
/// Allowances for rounding: in a duration that must not be negative, and in a crossing within one.
pub(crate) const DURATION_SLACK: f64 = 1e-9;
pub(crate) const SPAN_SLACK: f64 = 1e-6;
/// Rounds of contraction. They use a side that is below the first share of its hull, and end when
/// every variable keeps more than the second number of its width of 2.
pub(crate) const CONTRACTIONS: usize = 4;
pub(crate) const CONTRACTED_SIDE: f64 = 0.9;
pub(crate) const UNCONTRACTED_CELL: f64 = 1.9;
/// A set that reaches out of a region by less, relatively plus absolutely, is not worth paving.
pub(crate) const OVERHANG: f64 = 1e-6;
pub(crate) const OVERHANG_FLOOR: f64 = 1e-10;
/// The most comparisons that are kept in eliminating a variable, as each round may square their number.
pub(crate) const ELIMINATION_ROWS: usize = 256;
/// Halvings of the values that a reset chooses. Few, as they multiply the sets at every jump.
pub(crate) const RESET_PAVING: u32 = 2;

// Splitting.

/// The last split of a generation goes to a set whose step overestimates by this share of its width.
pub(crate) const LAST_SPLIT_THRESHOLD: f64 = 5e-3;
/// A set that reaches a guard only in part is halved, at this priority, if its errors, which halving
/// does not shrink, are below this share of its width.
pub(crate) const CUT_PRIORITY: f64 = 1e-3;
pub(crate) const CUT_ERROR_SHARE: f64 = 0.05;
/// How much more a term counts for each degree in the choice of the variable to halve: a lot against
/// truncation, which comes from the high degrees, and little against width and in paving.
pub(crate) const SPLIT_WEIGHT: f64 = 8.0;
pub(crate) const CUT_WEIGHT: f64 = 2.0;
pub(crate) const PAVING_WEIGHT: f64 = 1.5;
/// A variable with less effect than this is not worth halving.
pub(crate) const LEAST_DEPENDENCE: f64 = 1e-9;
/// A set's errors become variables once their own growth is this share of its width, or they exceed
/// both its bounds and the second share of its magnitude.
pub(crate) const TOLERATED_LOSS: f64 = 0.15;
pub(crate) const SWOLLEN_ERRORS: f64 = 1e-3;

/// Errors from inputs are large and round, and a parallelotope fits them worse with each dimension.
pub(crate) fn tolerated_loss(dimension: usize, has_inputs: bool) -> f64 {
    let others = if has_inputs {
        dimension.saturating_sub(2).max(1)
    } else {
        1
    };
    TOLERATED_LOSS * (others * others) as f64
}

/// Beside inputs, a step may overestimate by this share of what they add.
pub(crate) const INPUT_ALLOWANCE: f64 = 0.05;
/// A set whose steps have overestimated by this many widths while it grew has blown up.
pub(crate) const USELESS_WASTE: f64 = 2.0;

// Restarts.

/// A set goes back at most so often, and at the unsafe set it may be of no use so often.
pub(crate) const MOST_RESTARTS: u32 = 16;
pub(crate) const FUTILE_RESTARTS: u32 = 1;
/// One that is too wide goes back to be halved if its errors grow this many times as fast as it drops terms.
pub(crate) const SWELLING: f64 = 4.0;
/// It does so only while the time left is this share of the time that it has flowed.
pub(crate) const SWELLING_TIME: f64 = 0.3;
/// At the unsafe set it was of use if it left this share of the errors, and is of none below this share
/// of the width.
pub(crate) const RESTART_GAIN: f64 = 0.7;
pub(crate) const EXACT_SHARE: f64 = 1e-7;

// Degrees and clocks of wide sets.

/// Shares of the threshold for a split: the overestimate at which runs get their own clocks, the
/// truncation at which the degree is raised, and the highest terms at which it is lowered again.
pub(crate) const RETIMING_ONSET: f64 = 0.01;
pub(crate) const RAISING_ONSET: f64 = 0.5;
pub(crate) const LOWERING_ONSET: f64 = 0.05;
/// The degree is raised if halving would leave more than this share of the highest terms.
pub(crate) const SPREAD_TERMS: f64 = 0.65;
/// A basis with more variables keeps a raised degree at up to this many times the cost.
pub(crate) const RESIZED_COST: usize = 3;
/// Runs get their own clocks if that leaves less than this share of the set's size.
pub(crate) const RETIMING_GAIN: f64 = 0.3;
/// A lead is followed to this degree, as products with it are then cheap, and from this share of a step.
pub(crate) const LEAD_DEGREE: usize = 2;
pub(crate) const LEAST_LEAD: f64 = 1e-3;
/// The last run takes this share of the step, which leaves room for rounding.
pub(crate) const RETIMED_LENGTH: f64 = 0.9999;
/// The first takes less by up to this share: one for a lead on the orbit, one for a lead of the clock.
pub(crate) const LEAD_CORRECTION: f64 = 0.5;
pub(crate) const CLOCK_CORRECTION: f64 = 0.9;
/// The clocks are brought together once the time left is this share of their spread, or that spread
/// is this share of the horizon.
pub(crate) const CATCHING_UP: f64 = 0.2;
pub(crate) const WIDEST_CLOCK: f64 = 0.25;

// Taylor models and zonotopes.

/// The degree to which the series in time is computed at an order. Its high orders are small.
pub(crate) fn degree_at_order(degree: usize, order: usize) -> usize {
    degree.saturating_sub(order.saturating_sub(2) / 3).max(3)
}

/// The degree for so many variables, at which a product costs about the same for all.
pub(crate) fn degree(variables: usize) -> u32 {
    match variables {
        0 => 0,
        1 => 10,
        2 => 7,
        3 => 5,
        4..=5 => 4,
        6..=9 => 3,
        10..=30 => 2,
        _ => 1,
    }
}

/// The generators that errors may have. Inputs add large ones, whose shape matters.
pub(crate) fn generators(dimension: usize, has_inputs: bool) -> usize {
    (6 * dimension).max(usize::from(has_inputs) * (60 * dimension).min(200_000 / dimension.pow(2)))
}

/// A box around residuals is about this many times as long as they are, in the sum of its edges.
pub(crate) const RESIDUAL_WEIGHT: f64 = 2.0;
/// A generator below this share of an even part of the width goes into that box whole.
pub(crate) const NEGLIGIBLE_GENERATOR: f64 = 0.02;

/// An interval below this relative width, or this absolute one, is rounding and gets no variable.
pub(crate) const ROUNDING_WIDTH: f64 = 1e-11;
pub(crate) const LEAST_WIDTH: f64 = 1e-80;
/// An axis below this share of the longest gives no direction, and no scale is below the second.
pub(crate) const LEAST_AXIS: f64 = 1e-7;
pub(crate) const LEAST_UNIT: f64 = 1e-200;
/// A Taylor model is dropped for an interval if its remainder is wider by more than these roundings.
pub(crate) const VALUE_SLACK: f64 = 1e-9;
pub(crate) const VALUE_FLOOR: f64 = 1e-12;
/// Above this share of the linear term, Lagrange's remainder is worth the integral form's cost. That
/// cuts the distance at one share, and the way most finely near the centre, where its weight is.
pub(crate) const COARSE_REMAINDER: f64 = 1e-7;
pub(crate) const REMAINDER_SPLIT: f64 = 0.625;
pub(crate) const REMAINDER_CUTS: [f64; 5] = [0.0, 0.125, 0.25, 0.5, 1.0];
/// Bisections in the range of a polynomial: many at the horizon, and few in each aggregation.
pub(crate) const FINAL_BISECTIONS: u32 = 6;
pub(crate) const PROJECTION_BISECTIONS: u32 = 2;

// Output.

/// Of a term to be bounded, so many of the outermost sums and products are taken on the sets. Each
/// costs about as much as a guard.
pub(crate) const PARTS_PER_TERM: usize = 16;
/// For a smooth plot, the horizon has at least so many boxes, and a chord this relative error.
pub(crate) const SLICES_PER_HORIZON: f64 = 200.0;
pub(crate) const CHORD_ERROR: f64 = 1e-3;
pub(crate) const SLICES_PER_STEP: f64 = 16.0;
/// A generation is covered by so many boxes at a time, a power of 2, if it has this relative width.
pub(crate) const STRIPS: usize = 4;
pub(crate) const STRIP_THICKNESS: f64 = 0.02;
/// To bound memory, neighbouring boxes are joined when all together have more sides than this.
pub(crate) const MOST_SIDES: usize = 3_000_000;
