//! The four operations and integer powers.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::Rounding::{self, Down, Up};
use super::{Bound, Interval, greater, lesser};

impl<B: Bound> Interval<B> {
    #[inline]
    fn sum(&self, other: &Self) -> Self {
        Self {
            lo: self.lo.plus(&other.lo, Down),
            hi: self.hi.plus(&other.hi, Up),
        }
    }

    #[inline]
    fn difference(&self, other: &Self) -> Self {
        self.sum(&-other)
    }

    #[inline]
    fn product(&self, other: &Self) -> Self {
        let zero = B::from(0);
        if other.lo >= zero {
            self.times_nonnegative(other)
        } else if other.hi <= zero {
            -self.times_nonnegative(&-other)
        } else if self.lo >= zero {
            other.times_nonnegative(self)
        } else if self.hi <= zero {
            -other.times_nonnegative(&-self)
        } else {
            let (a, b) = (self, other);
            Self {
                lo: lesser(a.lo.times(&b.hi, Down), a.hi.times(&b.lo, Down)),
                hi: greater(a.lo.times(&b.lo, Up), a.hi.times(&b.hi, Up)),
            }
        }
    }

    #[inline]
    fn times_nonnegative(&self, factor: &Self) -> Self {
        let zero = B::from(0);
        let (small, large) = (&factor.lo, &factor.hi);
        let for_lo = if self.lo < zero { large } else { small };
        let for_hi = if self.hi > zero { large } else { small };
        Self {
            lo: self.lo.times(for_lo, Down),
            hi: self.hi.times(for_hi, Up),
        }
    }

    fn quotient(&self, divisor: &Self) -> Self {
        let zero = B::from(0);
        match (divisor.lo < zero, divisor.hi > zero) {
            (false, true) => self.over_nonnegative(divisor),
            (true, false) => -self.over_nonnegative(&-divisor),
            (true, true) if self.magnitude() == zero => self.clone(),
            _ => Self::entire(),
        }
    }

    /// The quotient by an interval that starts at 0 or above and is not just 0.
    fn over_nonnegative(&self, divisor: &Self) -> Self {
        let zero = B::from(0);
        let highest = |end: B| {
            if end <= zero {
                end.over(&divisor.hi, Up)
            } else if divisor.lo == zero {
                B::INFINITY
            } else {
                end.over(&divisor.lo, Up)
            }
        };
        Self {
            lo: -highest(-self.lo()),
            hi: highest(self.hi()),
        }
    }

    /// One over the interval.
    pub fn recip(&self) -> Self {
        Self::integer(1).quotient(self)
    }

    /// An integer power, where 0⁰ = 1.
    pub fn powi(&self, exponent: i32) -> Self {
        let power = self.powu(exponent.unsigned_abs());
        if exponent < 0 { power.recip() } else { power }
    }

    /// A natural power, where 0⁰ = 1.
    pub fn powu(&self, exponent: u32) -> Self {
        let base = if exponent.is_multiple_of(2) {
            self.abs()
        } else {
            self.clone()
        };
        let end = |end: &B, rounding, opposite| {
            if *end < B::from(0) {
                -power(-end.clone(), exponent, opposite)
            } else {
                power(end.clone(), exponent, rounding)
            }
        };
        Self {
            lo: end(&base.lo, Down, Up),
            hi: end(&base.hi, Up, Down),
        }
    }
}

/// A power of a bound that is not negative, by repeated squaring.
fn power<B: Bound>(base: B, exponent: u32, rounding: Rounding) -> B {
    let Some(top_bit) = exponent.checked_ilog2() else {
        return B::from(1);
    };
    (0..top_bit).rev().fold(base.clone(), |result, bit| {
        let square = result.times(&result, rounding);
        if exponent >> bit & 1 == 1 {
            square.times(&base, rounding)
        } else {
            square
        }
    })
}

impl<B: Bound> Neg for Interval<B> {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self {
            lo: -self.hi,
            hi: -self.lo,
        }
    }
}

impl<B: Bound> Neg for &Interval<B> {
    type Output = Interval<B>;

    #[inline]
    fn neg(self) -> Interval<B> {
        -self.clone()
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $operation:ident) => {
        operator!($trait, $method, $operation, Interval<B>, Interval<B>);
        operator!($trait, $method, $operation, Interval<B>, &Interval<B>);
        operator!($trait, $method, $operation, &Interval<B>, Interval<B>);
        operator!($trait, $method, $operation, &Interval<B>, &Interval<B>);
    };
    ($trait:ident, $method:ident, $operation:ident, $left:ty, $right:ty) => {
        impl<B: Bound> $trait<$right> for $left {
            type Output = Interval<B>;

            #[inline]
            fn $method(self, other: $right) -> Interval<B> {
                self.$operation(&other)
            }
        }
    };
}

operator!(Add, add, sum);
operator!(Sub, sub, difference);
operator!(Mul, mul, product);
operator!(Div, div, quotient);
