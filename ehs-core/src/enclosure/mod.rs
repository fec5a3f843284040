//! Polynomials that enclose elementary terms over a box.
//!
//! [`Univariate::fit`] proposes a polynomial, in floating point, and is not trusted.
//! [`Univariate::remainder`] bounds its error with no float, and is.

mod chebyshev;
mod nested;
mod program;
mod remainder;
mod series;
#[cfg(test)]
mod tests;
mod univariate;

pub use nested::{Enclosure, enclose};
pub use program::{Node, Program};
pub use series::{Algebra, Intervals, Series};
pub use univariate::{Expansion, Univariate};
