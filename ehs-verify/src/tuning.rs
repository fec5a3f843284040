//! The tuned numbers of the search for proofs. None bears on soundness: a poor value loses a proof
//! or wastes time. The strategies' shares of the work are in their list, in `invariants/strategies`.

use std::time::Duration;

use ehs_core::work::SECOND;

// Budgets of counted work.

/// That of the search for a proof, on all its threads together: about 20 seconds on two cores.
pub(crate) const BUDGET: u64 = 24 * SECOND;
/// While a timeout leaves time, the search begins again with this many times its last budget. The
/// earlier budgets then add a third to the last.
pub(crate) const BUDGET_GROWTH: u64 = 4;
/// Falsification begins no round after this part of the budget, and keeps to this part of the
/// prover's pace, as most counterexamples are found at once.
pub(crate) const FALSIFICATION_DIVISOR: u64 = 6;
/// Its work before it first waits for the prover, and how long each wait is.
pub(crate) const HEAD_START: u64 = SECOND / 100;
pub(crate) const PAUSE: Duration = Duration::from_millis(2);
/// The time and the work past the limit for checking a proof that has been found.
pub(crate) const GRACE: Duration = Duration::from_millis(600);
pub(crate) const CHECK_BUDGET: u64 = 10 * SECOND;
/// Of that, for dropping needless lemmas, which only shortens the certificate.
pub(crate) const PRUNING_BUDGET: u64 = 2 * SECOND;
/// The most claims of an either-or lemma that are dropped one by one, as each try checks them all.
pub(crate) const PRUNED_EITHER_OR: usize = 60;
/// For the hints that are not inductive, before barriers. The verdict may be waiting on it.
pub(crate) const HINT_BUDGET: u64 = SECOND;
/// For runs that leave the unproved hints, with so many rounds of falsification for each.
pub(crate) const HINT_RUNS_BUDGET: u64 = 6 * SECOND;
pub(crate) const HINT_ROUNDS: usize = 4;
/// For proving the hints of an unsafe model, whose verdict is waiting.
pub(crate) const LAST_HINTS_BUDGET: u64 = SECOND / 4;
/// For the vacuity checks. Most take a millisecond.
pub(crate) const VACUITY_BUDGET: u64 = 2 * SECOND;
/// The prover recurses over terms and proofs.
pub(crate) const STACK_BYTES: usize = 16 << 20;

// The explanation of a missing proof.

/// Its work, most of which is seldom used. After a timeout it must fit in the grace.
pub(crate) const DIAGNOSIS_BUDGET: u64 = SECOND / 4;
/// The share of what is left of it for one question.
pub(crate) const DIAGNOSIS_SHARE: f64 = 0.5;
/// The candidates that are explained besides the property. More would hide the first.
pub(crate) const DIAGNOSED_CANDIDATES: usize = 2;
/// The reciprocals of the margins by which a failing state is moved inside each inequality. The first
/// is well above the root of the tolerance, by which a point may miss `x^2 <= 0`.
pub(crate) const WITNESS_MARGINS: [u32; 4] = [50_000, 1000, 10, 1];
/// A value in a failing state is rounded to at most so many digits, if the state then still fails.
pub(crate) const WITNESS_DIGITS: usize = 6;

/// The share for the first of `count` hints. It is above an even one, as most need far less.
pub(crate) fn hint_share(count: usize) -> f64 {
    (2.0 / count as f64).min(1.0)
}

// Shares of the work that is left, so that no step can starve those after it.

/// For the sampled runs.
pub(crate) const SAMPLING_SHARE: f64 = 0.1;
/// For showing that the lemmas exclude one goal, or imply one hint, or that a run leaves one.
pub(crate) const GOAL_SHARE: f64 = 0.3;
/// For the barriers that may prove one hint.
pub(crate) const HINT_SHARE: f64 = 0.5;
/// For one barrier job, of what is left before the first.
pub(crate) const JOB_SHARE: f64 = 0.6;
/// For trying the candidates again once a barrier is found.
pub(crate) const RETRY_SHARE: f64 = 0.1;

// Candidate invariants.

/// The most inequalities that one with `abs` is taken apart into, as each `abs` doubles them.
pub(crate) const ABS_BRANCHES: usize = 16;
/// The most candidates in one lemma, as each obligation holds them all.
pub(crate) const JOINT_CANDIDATES: usize = 400;
/// From this many groups of modes on, numerical candidates first get only so much work: about what
/// the cheap barriers take there.
pub(crate) const MANY_MODES: usize = 5;
pub(crate) const BRIEF_CANDIDATES: u64 = SECOND * 3 / 4;
/// The sign of a rate is a candidate up to this degree, past which its obligations are large.
pub(crate) const RATE_DEGREE: u32 = 3;
/// The most initial cells over which a polynomial's range is estimated.
pub(crate) const RANGE_CELLS: usize = 8;
/// An estimated end may be this near, relative to the width, to a fraction with at most this
/// denominator. That fraction is tried too, for sets that touch.
pub(crate) const EXACT_END: (f64, u64) = (2e-3, 12);
/// How far outside an estimated end its bound lies, relative to the width: over the estimate's error.
pub(crate) const INITIAL_MARGIN: f64 = 4e-3;
/// The same for a range on the sampled runs, which may have missed more.
pub(crate) const SAMPLED_MARGIN: f64 = 0.1;
/// A sampled value beyond this share of the samples' horizon is a sign of no bound.
pub(crate) const UNBOUNDED_SHARE: f64 = 0.25;

/// The width that margins are relative to. It is positive for a point, and finite for a half-line.
pub(crate) fn initial_width([low, high]: [f64; 2]) -> f64 {
    match (high - low).is_finite() {
        true => (high - low).max(1e-3 * high.abs()).max(1e-6),
        false => low.abs().min(high.abs()) + 0.1,
    }
}

// Either-or invariants.

/// The most cases of `abs` and `!=`, one within another, in which a jump may land in different
/// alternatives. Each doubles the work.
pub(crate) const LANDING_SPLITS: u32 = 3;
/// The most alternatives that the hints of one mode are written as, since each is proved on its own.
pub(crate) const HINT_ALTERNATIVES: usize = 64;
/// A variable with more values than this is more likely a counter than a choice.
pub(crate) const DISCRETE_VALUES: usize = 10;
/// The most copies of groups of modes in a partition. A search takes time in proportion to them.
pub(crate) const PARTITION_COPIES: usize = 48;
/// The most alternatives that the either-or lemmas of one copy are multiplied out to.
pub(crate) const MERGED_ALTERNATIVES: usize = 256;
/// The share of a partition's work for the search in it. The rest is to merge its lemmas.
pub(crate) const PARTITION_SHARE: f64 = 0.75;

// First integrals and Darboux polynomials, whose cost is that of exact elimination.

/// The most monomials of a template.
pub(crate) const INTEGRAL_MONOMIALS: usize = 350;
/// From this many on, the numbers of an elimination grow long, and a test modulo a prime comes first.
pub(crate) const MODULAR_IMAGES: usize = 40;
/// Modes past these are left to the other strategies.
pub(crate) const INTEGRAL_MODES: usize = 8;
/// The most potentials, and the highest power of a reciprocal in one, as in a Lennard-Jones force.
pub(crate) const POTENTIALS: (usize, u32) = (60, 13);
/// The most ends of parameters' ranges at which jumps are tested for what they conserve.
pub(crate) const PARAMETER_ENDS: usize = 4;
/// How many of a space's lowest polynomials are bounded, as energies or backward from the bad states.
pub(crate) const LOWEST_GENERATORS: usize = 3;
/// The most constant cofactors that are read off the flow's diagonal.
pub(crate) const DIAGONAL_COFACTORS: usize = 16;
/// The most unknowns of one bilinear system for a cofactor, and its Gauss-Newton steps.
pub(crate) const COFACTOR_UNKNOWNS: usize = 90;
pub(crate) const COFACTOR_STEPS: usize = 25;
/// Their damping: heavy on `p` in the first step, which so fits the cofactor alone, and then slight.
pub(crate) const COFACTOR_DAMPING: (f64, f64) = (1e6, 1e-12);
/// The residuals that end those steps early, and that the last may leave near a multiple root.
pub(crate) const COFACTOR_RESIDUALS: [f64; 2] = [1e-13, 1e-9];
/// Tolerances for reading a cofactor's coefficient as a fraction, each with its greatest denominator.
pub(crate) const COFACTOR_FRACTIONS: [(f64, u64); 2] = [(1e-4, 60), (1e-8, 10_000)];

/// Random starts for a cofactor: fewer where each costs more.
pub(crate) fn cofactor_starts(unknowns: usize) -> usize {
    (1200 / unknowns).clamp(16, 40)
}

/// The degree of energies. A few coordinates can afford a quartic potential.
pub(crate) fn energy_degree(coordinates: usize) -> u32 {
    if coordinates <= 3 { 4 } else { 2 }
}

// Invariants in the parameters.

/// The most terms of an integral or a level. The obligations of a longer one are out of reach.
pub(crate) const PARAMETRIC_TERMS: usize = 120;
/// Euclid's algorithm gives up on a remainder with more terms, as they can double in each step.
pub(crate) const DIVISOR_TERMS: usize = 150;
/// The most derivatives in a chain, which reaches from a position to its jerk.
pub(crate) const CHAIN_LINKS: usize = 3;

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

// Refutations.

/// How hard to try to refute a conjunction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SosEffort {
    /// How far past the literals' own degree an identity may go.
    pub(crate) extra_degree: u32,
    /// The most equations in a semidefinite program.
    pub(crate) rows: usize,
    /// How often the range of a function's argument may be halved.
    pub(crate) bisections: u32,
}

/// For the many side questions and cheap candidates.
pub(crate) const QUICK: SosEffort = SosEffort {
    extra_degree: 2,
    rows: 250,
    bisections: 0,
};
/// For a candidate that is likely to be true and to matter.
pub(crate) const FIRM: SosEffort = SosEffort {
    extra_degree: 4,
    rows: 1000,
    bisections: 0,
};
/// For the user's invariants, and before a barrier is sought in vain.
pub(crate) const THOROUGH: SosEffort = SosEffort {
    bisections: 4,
    ..FIRM
};
/// With more cells, most are empty for a few shared reasons, and listing them takes most of the time.
pub(crate) const LISTED_CELLS: usize = 24;
/// Halving a narrower range does not improve an enclosure enough to matter.
pub(crate) const NARROW_ARGUMENT: f64 = 0.05;
/// Above this degree, a literal is better used through the box that it gives.
pub(crate) const HIGH_DEGREE: u32 = 8;
/// Up to this degree, a known literal is worth raising an identity's degree for.
pub(crate) const LOW_DEGREE: u32 = 4;
/// A non-linear equation with more terms is not substituted, for the long numbers that would give.
pub(crate) const SHORT_EQUATION: usize = 6;
/// With more monomials than this, an identity is kept as sparse as its polynomials are.
pub(crate) const DENSE_MONOMIALS: usize = 200;
/// Lists of monomials end here, far past any program that can be solved.
pub(crate) const MONOMIALS: usize = 10_000;
/// Products of inequalities may add this many unknowns, or as many as the other terms have.
pub(crate) const PRODUCT_UNKNOWNS: usize = 500;
/// The most pairs that are looked at, and the most linear inequalities whose triples are.
pub(crate) const PRODUCT_PAIRS: usize = 2000;
pub(crate) const TRIPLE_FACTORS: usize = 6;
/// A range is centred only if its middle is this many radii from the origin: a shift makes
/// polynomials dense, and hides which monomials must vanish at an equilibrium there.
pub(crate) const OFF_CENTRE: f64 = 1.5;
/// The most monomials that a change of coordinates may make, as nothing can interrupt it. This
/// many take about a tenth of a second, and no program that can be solved has as many rows.
pub(crate) const LARGEST_EXPANSION: f64 = 1e5;

/// How far outside an estimated end a bound is tried, so that its proof has room for rounding.
pub(crate) fn bound_margin(end: f64, width: f64) -> f64 {
    match width.is_finite() {
        true => 0.01 * width + 1e-4 * end.abs() + 1e-6,
        false => 0.01 * end.abs() + 0.01,
    }
}

// Refutations by elimination and products.

/// The work for one, which keeps below that of the semidefinite program that it may save.
pub(crate) fn exact_budget(variables: usize, effort: SosEffort) -> u64 {
    let rows = crate::algebra::monomial_count(variables, 4).min(effort.rows) as u64;
    SECOND / 2000 + 400 * rows * rows
}

/// What counts as zero in least squares: a residual, the cosine of its angle to a column, and the squared
/// distance of a column from those in use. Each is a few digits above its rounding error.
pub(crate) const ZERO_RESIDUAL: f64 = 1e-10;
pub(crate) const LEAST_SLOPE: f64 = 1e-7;
pub(crate) const LEAST_DISTANCE: f64 = 1e-13;

// Monotonicity of `exp` and `ln`.

/// The most atoms that are related, as the sums of them grow exponentially.
pub(crate) const MONOTONE_ATOMS: usize = 5;
/// The greatest multiple of an atom in a pair, as in a number of half-lives. Longer sums have none.
pub(crate) const MONOTONE_MULTIPLE: i32 = 4;
/// The points of a set at which a sum's sign is tested, and what counts as 0 beside its terms.
pub(crate) const MONOTONE_POINTS: (usize, f64) = (16, 1e-8);
/// The most sums that are tried for one conflict, and the most uses one within another.
pub(crate) const MONOTONE_TRIES: (usize, usize) = (3, 2);

// Solutions of linear flows.

/// The most terms of one solution, and the most variables that move.
pub(crate) const SOLUTION_SIZE: (usize, usize) = (12, 12);
/// The share of the work that is left for the candidates of one kind.
pub(crate) const SOLUTION_SHARE: f64 = 0.5;
/// The most candidates of one kind, as each obligation holds them all.
pub(crate) const SOLUTION_CANDIDATES: usize = 48;

// Enclosures.

/// A fit's error is estimated at the ends of this many equal parts.
pub(crate) const FIT_PARTS: u32 = 16;
/// A function that varies less is as good as constant.
pub(crate) const FLAT_FUNCTION: f64 = 1e-6;
/// A higher degree is worth its cost only if it leaves less than this share of the error.
pub(crate) const FIT_GAIN: f64 = 0.7;
/// An error below this share of the function's range gains nothing from a higher degree.
pub(crate) const CLOSE_FIT: f64 = 2e-4;

/// How far a remainder's bound is moved out, to be short and to leave a later checker room to be
/// less tight. A bare range gets less, as proofs often need its ends.
pub(crate) fn remainder_margin(end: f64, width: f64, is_range: bool) -> f64 {
    match is_range {
        true => 1e-4 * width.min(end.abs() + 1.0) + 1e-9 * end.abs() + 1e-12,
        false => 0.05 * width + 1e-12,
    }
}

// Solving and rounding sum-of-squares programs.

/// The solver's tolerance, and the error at which a stalled solve is still used: where the point is
/// to be rounded, and where it is only the next iterate of an alternation.
pub(crate) const FEASIBILITY_ERRORS: (f64, f64) = (1e-9, 1e-6);
pub(crate) const MINIMISATION_ERRORS: (f64, f64) = (1e-6, 1e-3);
/// A smallest eigenvalue below this share of the largest one is lost in the solver's error.
pub(crate) const LEAST_EIGENVALUE: f64 = 1e-11;
/// Grids, in places below the smallest eigenvalue. The coarsest gives the shortest numbers.
pub(crate) const ROUNDING_DIGITS: [i32; 3] = [2, 4, 7];
/// A smaller coefficient would magnify the residual that its variable takes up.
pub(crate) const LEAST_PIVOT: f64 = 0.05;
/// How often facial reduction may be repeated, at the price of a solve each time.
pub(crate) const FACIAL_REDUCTIONS: usize = 5;
/// An identity whose matrices all vanish is measured against this, as the constants are about 1.
pub(crate) const LEAST_SPECTRUM: f64 = 1e-2;
/// As shares of the largest eigenvalue: what is noise, what is singular, and the most taken for zero.
pub(crate) const ZERO_EIGENVALUES: [f64; 3] = [1e-10, 1e-6, 1e-4];
/// Tolerances for reading a face's coefficient as a fraction, each with its greatest denominator.
pub(crate) const FACE_FRACTIONS: [(f64, u64); 3] = [(2e-3, 8), (1e-4, 60), (1e-6, 1000)];

// Numerical points of sets.

/// Newton steps from one start, and the starts before a set counts as empty.
pub(crate) const NEWTON_STEPS: usize = 40;
pub(crate) const NEWTON_STARTS: usize = 20;
/// How far from the origin, or from the last point, each start may lie, as the scale is not known.
pub(crate) const SPREADS: [f64; 10] = [1.0, 3.0, 0.3, 10.0, 2.0, 0.03, 30.0, 5.0, 1.0, 300.0];
/// How far a point may be off an equation or a weak inequality, relative to its terms: rounding.
pub(crate) const POINT_TOLERANCE: f64 = 1e-13;
/// For that, terms count as larger by the first, so that 0 has a tolerance, and as at most the second.
pub(crate) const TERM_SIZES: [f64; 2] = [0.01, 1e4];
/// Below the first, a value is a rounded zero. Up to the second, a few such multiply to less than
/// that tolerance, and a literal must then hold to this share of its terms.
pub(crate) const TINY_VALUES: [f64; 2] = [1e-9, 1e-3];
pub(crate) const UNDERFLOW_ERROR: f64 = 1e-7;
/// A step aims this much past a border, and so many margins past a strict one, so as to end inside.
pub(crate) const OVERSHOOT: (f64, f64) = (1.001, 3.0);
/// Steps that keep this share of their length and turn by less than this angle mean a multiple root,
/// so they are doubled, up to this factor.
pub(crate) const SLOW_NEWTON: (f64, f64, f64) = (0.45, 0.3, 8.0);
/// No step is longer than this many times the point's size.
pub(crate) const TRUST_RADIUS: f64 = 10.0;
/// Added to the diagonal of the normal equations, as gradients may be dependent.
pub(crate) const NEWTON_DAMPING: f64 = 1e-9;
/// A step below this share of the wanted changes means that they cancel.
pub(crate) const CANCELLED_STEP: f64 = 1e-3;
/// The points from whose best a polynomial's extreme is sought, and its relative precision.
pub(crate) const EXTENT_POINTS: usize = 12;
pub(crate) const EXTENT_PRECISION: f64 = 3e-4;
/// The first step towards it, in those precisions, and the growth of each that succeeds.
pub(crate) const EXTENT_STEPS: (f64, f64) = (64.0, 4.0);
/// A value this many spreads from where it began counts as unbounded.
pub(crate) const EXTENT_LIMIT: f64 = 1e4;
/// From this degree on, an expanded power cancels all its digits, and is evaluated about its centre.
pub(crate) const CENTRED_DEGREE: u32 = 6;

/// The step of a central difference for a function's slope, which a Newton step needs only roughly.
pub(crate) fn difference_step(at: f64) -> f64 {
    1e-7 * at.abs().max(1e-4)
}

/// By how much a strict literal must hold: far above the tolerance, lest sets that touch seem to meet.
pub(crate) fn strict_margin(size: f64) -> f64 {
    1e-5 * size + 1e-7
}
