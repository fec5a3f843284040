//! The tuned numbers of the search for proofs. None bears on soundness: a poor value loses a proof
//! or wastes time. The strategies' shares of the work are in their list, in `invariants/strategies`.

mod barriers;
mod obligations;

use std::time::Duration;

use ehs_core::work::SECOND;

pub(crate) use self::barriers::*;
pub(crate) use self::obligations::*;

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

// Solutions of linear flows.

/// The most terms of one solution, and the most variables that move.
pub(crate) const SOLUTION_SIZE: (usize, usize) = (12, 12);
/// The share of the work that is left for the candidates of one kind.
pub(crate) const SOLUTION_SHARE: f64 = 0.5;
/// The most candidates of one kind, as each obligation holds them all.
pub(crate) const SOLUTION_CANDIDATES: usize = 48;
