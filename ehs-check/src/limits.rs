//! Limits that keep a certificate from exhausting the stack or the memory.

use ehs_core::{Deadline, Polynomial, Rational, rational};

use crate::error::{Error, Result};

/// Bytes in a certificate.
pub const FILE_BYTES: usize = 64 << 20;
/// Characters in one number.
pub const DIGITS: usize = 4000;
/// Bits in the numerator or the denominator of a computed number.
pub const BITS: usize = 1 << 16;
/// Total degree of any polynomial, the intermediate ones included.
pub const DEGREE: u32 = 200;
/// Pairs of monomials in one product of polynomials, each weighted by its length in words.
pub const PRODUCT: usize = 4_000_000;
/// Rows of one Gram matrix.
pub const MATRIX: usize = 1000;
/// Conjunctions in a disjunctive form that is written out.
pub const CELLS: usize = 4096;
/// Branches of the case split of one obligation.
pub const BRANCHES: usize = 1 << 18;
/// Cases of the signs of bases that one flow, jump or comparison is split into.
pub const POWER_CASES: usize = 256;
/// Coefficients of the polynomial of one enclosure.
pub const ENCLOSURE: usize = 32;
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

/// Fails with [`Error::Stopped`] if `deadline` has passed.
pub(crate) fn check_deadline(deadline: &Deadline) -> Result<()> {
    if deadline.is_over() {
        return Err(Error::Stopped);
    }
    Ok(())
}

/// The power, if it is within the limits and done in time.
pub fn power(base: &Polynomial, exponent: u32, deadline: &Deadline) -> Result<Polynomial> {
    within("an exponent", exponent, DEGREE)?;
    (0..exponent).try_fold(Polynomial::one(), |power, _| times(&power, base, deadline))
}

/// The product, if it is within the limits and done in time.
pub fn times(left: &Polynomial, right: &Polynomial, deadline: &Deadline) -> Result<Polynomial> {
    let words = |number: &Rational| 1 + rational::bits(number) / 256;
    let size = |factor: &Polynomial| factor.terms().map(|(_, c)| words(c)).sum::<usize>();
    let longest = |factor: &Polynomial| factor.terms().map(|(_, c)| rational::bits(c)).max();
    let bits = longest(left).unwrap_or(0) + longest(right).unwrap_or(0);
    within("the length in bits of a coefficient", bits, BITS)?;
    let degree = left.degree().saturating_add(right.degree());
    within("a degree", degree, DEGREE)?;
    let pairs = size(left).saturating_mul(size(right));
    within("the size of a product", pairs, PRODUCT)?;
    let mut product = Polynomial::zero();
    for (monomial, coefficient) in left.terms() {
        check_deadline(deadline)?;
        for (other, factor) in right.terms() {
            product.add_term(monomial.times(other), coefficient * factor);
        }
    }
    Ok(product)
}
