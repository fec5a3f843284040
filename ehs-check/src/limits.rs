//! Limits that keep a certificate from exhausting the stack or the memory.

use ehs_core::{Polynomial, Rational, rational};

use crate::error::{Error, Result};

/// Bytes in a certificate.
pub const FILE_BYTES: usize = 64 << 20;
/// Digits in one number.
pub const DIGITS: usize = 4000;
/// Bits in the numerator or the denominator of a computed number.
pub const BITS: usize = 1 << 16;
/// Total degree of any polynomial, the intermediate ones included.
pub const DEGREE: u32 = 200;
/// Pairs of monomials in one product of polynomials, each weighted by its length in words.
pub const PRODUCT: usize = 4_000_000;
/// Rows of one Gram matrix.
pub const MATRIX: usize = 1000;
/// Conjunctions in the disjunctive form of one obligation.
pub const CELLS: usize = 4096;
/// Functions applied one within another.
pub const NESTING: usize = 200;

pub(crate) fn within<T: PartialOrd + std::fmt::Display>(
    what: &str,
    size: T,
    limit: T,
) -> Result<()> {
    if size <= limit {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "{what} is {size}, and the limit is {limit}"
    )))
}

/// The product, if it is within the limits.
pub(crate) fn times(left: &Polynomial, right: &Polynomial) -> Result<Polynomial> {
    let words = |number: &Rational| 1 + rational::bits(number) / 256;
    let size = |factor: &Polynomial| factor.terms().map(|(_, c)| words(c)).sum::<usize>();
    let longest = |factor: &Polynomial| {
        factor
            .terms()
            .map(|(_, c)| rational::bits(c))
            .max()
            .unwrap_or(0)
    };
    within(
        "the length in bits of a coefficient",
        longest(left) + longest(right),
        BITS,
    )?;
    within(
        "a degree",
        left.degree().saturating_add(right.degree()),
        DEGREE,
    )?;
    within(
        "the size of a product",
        size(left).saturating_mul(size(right)),
        PRODUCT,
    )?;
    Ok(left * right)
}

/// The power, if it is within the limits.
pub(crate) fn power(base: &Polynomial, exponent: u32) -> Result<Polynomial> {
    within("an exponent", exponent, DEGREE)?;
    (0..exponent).try_fold(Polynomial::one(), |power, _| times(&power, base))
}
