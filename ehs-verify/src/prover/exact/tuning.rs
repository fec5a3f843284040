//! The tuned numbers of refutations by elimination and products.

pub(super) use crate::tuning::{SHORT_EQUATION, ZERO_RESIDUAL};

/// The shares of the work that is left for one linear program on all the literals, and for one on a coefficient's sign.
pub(super) const PRODUCTS_SHARE: f64 = 0.4;
pub(super) const SIGN_SHARE: f64 = 0.2;
/// The most splits on a sign, one within another. Each unknown sign takes two.
pub(super) const SIGN_SPLITS: u32 = 6;
/// The most terms and the highest degree that an elimination may make, past which no products fit.
pub(super) const ELIMINATION_TERMS: usize = 400;
pub(super) const ELIMINATION_DEGREE: u32 = 14;
/// How many literals it may add, as their number can square with each variable.
pub(super) const ELIMINATION_GROWTH: usize = 4;
/// The most squares of sums among the factors, as each multiplies the number of products.
pub(super) const LIKELY_SQUARES: usize = 12;
/// Rounds of fitting the variables' units, which need only be right to an order of magnitude.
pub(super) const BALANCING_ROUNDS: usize = 4;
/// A strict product's entry in the row that asks for one, beside coefficients of size 1.
pub(super) const STRICT_ENTRY: f64 = 1.0;
/// Least squares takes about a step for each row. Many more mean that rounding makes it cycle.
pub(super) const STEPS_PER_ROW: usize = 8;
