//! The tuned numbers of the proof of one obligation.

use ehs_core::work::SECOND;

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
