//! The tuned numbers of the search for barriers.

use ehs_core::work::SECOND;

use super::UNBOUNDED_SHARE;

// The order of barrier jobs. A job's cost is its running time times a *penalty* for each choice,
// which says how much less often that choice succeeds than the usual one.

/// The time of a job, in no unit, from the equations of its largest identity: a fixed overhead, and
/// growth between that of the sparse set-up and that of the dense factorisation.
pub(crate) fn running_time(rows: usize, degree: u32) -> f64 {
    (rows as f64 + 25.0).powf(1.6) * (1.0 + 0.1 * f64::from(degree))
}

/// Barriers below this cost come before backward lemmas, as their invariants are easier to read.
pub(crate) const CHEAP_BARRIER: f64 = 10_000.0;
/// The work for those before barriers that depend on a clock: about ten small programs.
pub(crate) const BRIEF_BARRIERS: u64 = SECOND / 5;
/// Each constant `λ`, as a multiple of the problem's rate, with its penalty.
pub(crate) const COFACTORS: [(f64, f64); 8] = [
    (-0.5, 1.0),
    (-0.15, 1.5),
    (0.0, 2.0),
    (-1.5, 2.0),
    (0.5, 3.0),
    (-0.03, 5.0),
    (0.1, 8.0),
    (-6.0, 8.0),
];
/// That rate is at least this share of the speed at the bad states, relative to their distance.
pub(crate) const GOAL_SPEED_SHARE: f64 = 0.25;
/// The same for the starts of alternation, which solves many programs.
pub(crate) const ALTERNATION_STARTS: [(f64, f64); 3] = [(-0.5, 12.0), (0.0, 40.0), (0.5, 60.0)];
/// The `n`th cofactor of a known Darboux polynomial has `n` times this penalty.
pub(crate) const KNOWN_COFACTOR_PENALTY: f64 = 2.0;
/// For no auxiliary bounds, a tight box, a wide box, and the border of the bad set.
pub(crate) const BOUND_PENALTIES: [f64; 4] = [1.0, 1.5, 1.8, 2.0];
/// For a barrier that is monotone over every jump, over some, and over none.
pub(crate) const JUMP_PENALTIES: [f64; 3] = [1.0, 2.0, 4.0];
/// For identities two degrees above the least, and for functions taken as disturbances.
pub(crate) const EXTRA_DEGREE_PENALTY: f64 = 3.0;
pub(crate) const DISTURBANCE_PENALTY: f64 = 2.0;
/// For functions that the user did not offer, and for products of functions.
pub(crate) const FUNCTION_PENALTY: f64 = 3.0;
pub(crate) const FUNCTION_PRODUCT_PENALTY: f64 = 1.5;
/// For the variables behind one literal of the bad set alone.
pub(crate) const ONE_LITERAL_PENALTY: f64 = 3.0;
/// For variables that do not influence the bad set, or that never change.
pub(crate) const EXTRA_VARIABLES_PENALTY: f64 = 2.0;
/// Below 1, for a template that the flow's own structure gives: a quotient, or a Darboux space.
pub(crate) const STRUCTURE_PENALTY: f64 = 0.3;

// The size of barrier problems, which time and memory limit.

pub(crate) const BARRIER_DEGREE: u32 = 16;
pub(crate) const BARRIER_COEFFICIENTS: usize = 1000;
pub(crate) const BARRIER_CELLS: usize = 200;
/// The most equations in one identity, if it is the only large one.
pub(crate) const BARRIER_ROWS: usize = 3100;
/// The most threads, as each may hold a large program.
pub(crate) const THREADS: usize = 4;
/// The least and the greatest degree of the enclosures in a barrier's identities.
pub(crate) const ENCLOSURE_DEGREES: [u32; 2] = [4, 6];
/// Such enclosures are poor on an argument that spans more, so a flow's cell is then halved, at most
/// so many times over.
pub(crate) const WIDE_ARGUMENT: f64 = 4.1;
pub(crate) const FLOW_BISECTIONS: u32 = 2;
/// An unbounded feature is scaled by at most this many typical sizes, whatever the samples reach.
pub(crate) const FEATURE_REACH: f64 = 3.0;

// Boxes around the sampled runs.

/// How many starts, and about how many later states, are moved to a near point of the bad set.
pub(crate) const PROJECTED_SAMPLES: [usize; 2] = [4, 8];
/// The random restarts of each such move, which are few so that the point stays near.
pub(crate) const PROJECTION_TRIES: usize = 3;
/// A box's margin, in widths of the runs: a share of the distance to the bad set, and at least this.
pub(crate) const TIGHT_BOX: (f64, f64) = (0.03, 0.2);
pub(crate) const WIDE_BOX: (f64, f64) = (1.2, 0.8);
/// A side lies the first share of the margin out, and is then rounded outward by the second or more.
pub(crate) const BOX_SIDE: (f64, f64) = (0.8, 0.2);
/// A side is needless if a known bound is within this many margins.
pub(crate) const KNOWN_SIDE: f64 = 1.5;

/// The width of a sampled range. One that is unbounded or a point gets one from its magnitude.
pub(crate) fn sampled_width([low, high]: [f64; 2], horizon: f64) -> f64 {
    if low.abs().max(high.abs()) > UNBOUNDED_SHARE * horizon {
        low.abs().min(high.abs()).min(horizon / 200.0) + 1.0
    } else if high - low < 1e-9 * (low.abs() + 1.0) {
        0.1 * low.abs() + 0.1
    } else {
        high - low
    }
}

// Barriers for sampled feedback. Penalties are as for other barrier jobs.

/// The degrees of a barrier in the state and in the clocks, with a penalty that includes the time.
pub(crate) const CLOCKED_DEGREES: [((u32, u32), f64); 4] =
    [((2, 2), 1.0), ((2, 4), 5.0), ((4, 2), 15.0), ((4, 4), 80.0)];
/// Each `-λ`, as a multiple of the loop's rate of decay and of half the degree. A form decays at
/// most twice as fast, and the least ellipsoid under a disturbance is near the middle.
pub(crate) const CLOCKED_DECAYS: [(f64, f64); 6] = [
    (1.0, 1.0),
    (0.4, 1.5),
    (1.6, 2.0),
    (0.1, 3.0),
    (4.0, 6.0),
    (0.02, 8.0),
];
/// How far a term that enters nonlinearly may go, in its greatest sampled distances from its median:
/// on the side of that distance, and on the other.
pub(crate) const CLOCKED_REACHES: [([f64; 2], f64); 6] = [
    ([1.6, 1.6], 1.0),
    ([3.0, 3.0], 1.7),
    ([1.2, 1.2], 1.8),
    ([6.0, 6.0], 2.5),
    ([1.2, 0.6], 4.0),
    ([f64::INFINITY; 2], 4.0),
];
/// Jobs up to the first cost try all goals at once, and those up to the second are the cheap ones.
pub(crate) const CLOCKED_COSTS: [f64; 2] = [1.75, 5.0];
/// The most coefficients of one mode's barrier, and the most variables of a loop.
pub(crate) const CLOCKED_COEFFICIENTS: usize = 650;
pub(crate) const LOOP_VARIABLES: usize = 16;
/// The sampled states at which a loop is linearised, as some may be saturated.
pub(crate) const LINEARISATIONS: usize = 6;
/// The most jumps in one tick, and the most chains of them that are looked at from one state.
pub(crate) const TICK_JUMPS: (usize, usize) = (4, 24);
/// Squarings for a matrix's exponential and its spectral radius, which leave errors of a millionth.
pub(crate) const SQUARINGS: i32 = 24;
/// A loop that decays less in a period counts as neutral, and a faster one as this fast.
pub(crate) const DECAY_PER_PERIOD: [f64; 2] = [2e-5, 0.7];

// The linear program on sample points.

/// With no more coefficients, the semidefinite program is as cheap as this test, which can err.
pub(crate) const LP_LEAST_COEFFICIENTS: usize = 6;
/// Sets share this many times fewer points than flows, and each cell gets at least so many.
pub(crate) const LP_SET_DIVISOR: usize = 3;
pub(crate) const LP_CELL_POINTS: usize = 4;
/// Farther out, in scaled features, high powers leave no digits for the low ones.
pub(crate) const LP_FARTHEST: f64 = 12.0;
/// No column is scaled up from less, lest rounding errors at an equilibrium count as a constraint.
pub(crate) const LP_LEAST_COLUMN: f64 = 1e-3;
/// How far a weak inequality may fail at a point, which is itself rounded.
pub(crate) const LP_SLACK: f64 = 1e-7;
/// The solver's tolerance and iterations. If they do not suffice, the job just goes ahead.
pub(crate) const LP_SOLVER: (f64, usize) = (1e-8, 30);

/// How many points the cells of the flows share. More features need more, up to what stays quick.
pub(crate) fn lp_points(features: usize) -> usize {
    110 * features.clamp(1, 5)
}

/// About how many points one test uses, so that a small template has a small program.
pub(crate) fn lp_columns(unknowns: usize) -> usize {
    8 * unknowns + 100
}

// Alternation between a barrier and its cofactor.

pub(crate) const ALTERNATIONS: usize = 14;
pub(crate) const ALTERNATION_COFACTOR_DEGREE: u32 = 4;
/// It has stalled if so many rounds leave more than this share of the violation.
pub(crate) const ALTERNATION_STALL: (usize, f64) = (3, 0.85);
/// Below this violation an exact barrier is sought, at most so many times.
pub(crate) const ALTERNATION_EXACT: (f64, usize) = (1e-5, 3);
/// Each iterate is cut to so many places after its leading digit, as the solver gives no more.
pub(crate) const ALTERNATION_DIGITS: i32 = 6;
