//! The functions of one argument, and their Taylor coefficients.

use super::{Intervals, Program, Series};
use crate::bounds::Bounds;
use crate::interval::Bound;
use crate::{Exponent, Function, Interval, Kind, Op, Symbol, Term};

/// An elementary function or a rational power.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Univariate {
    /// A function of the table.
    Call(Function),
    /// A power, which also stands for roots and the reciprocal.
    Power(Exponent),
}

impl Univariate {
    /// The outermost function of `term` and its argument, if it is a call or a power.
    pub fn outermost(term: &Term) -> Option<(Self, &Term)> {
        match term.kind() {
            Kind::Call(function, argument) => Some((Self::Call(*function), argument)),
            Kind::Power(base, exponent) => Some((Self::Power(*exponent), base)),
            _ => None,
        }
    }

    /// This function applied to a term.
    pub fn of(self, argument: &Term) -> Term {
        match self {
            Self::Call(function) => function.of(argument),
            Self::Power(exponent) => argument.pow(exponent),
        }
    }

    /// Whether it is a function of the table that has a value everywhere.
    pub fn is_total_call(self) -> bool {
        matches!(self, Self::Call(function) if function.is_total())
    }

    /// Encloses the values over the part of `argument` where there are any.
    pub fn range<B: Bound>(self, argument: &Interval<B>) -> Interval<B> {
        match self {
            Self::Call(function) => B::enclose(function, argument),
            Self::Power(exponent) => argument.pow(exponent),
        }
    }

    /// Whether it is shown to have a value on all of `argument`.
    pub fn has_value<B: Bound>(self, argument: &Interval<B>) -> bool {
        let symbol = Symbol::State(0);
        Bounds::from_iter([(symbol, argument.clone())]).has_value(&self.of(&symbol.into()))
    }

    /// As [`range`](Self::range), but `None` at a pole or at the branch point of a power. The
    /// branch points of a function in the table are those of a power in its derivative.
    pub fn smooth_range<B: Bound>(self, argument: &Interval<B>) -> Option<Interval<B>> {
        if let Self::Power(exponent) = self
            && exponent.as_natural().is_none()
            && argument.compares(Op::Ne) != Some(true)
        {
            return None;
        }
        Some(self.range(argument)).filter(Interval::is_bounded)
    }
}

/// Computes the Taylor coefficients of one function.
#[derive(Clone, Debug)]
pub struct Expansion<B = f64> {
    function: Univariate,
    program: Option<Program<B>>,
}

impl<B: Bound> Expansion<B> {
    /// Prepares for `function`.
    pub fn new(function: Univariate) -> Self {
        let is_call = matches!(function, Univariate::Call(_));
        let program = is_call.then(|| Program::with_slopes(&[function.of(&Term::state(0))]));
        Self { function, program }
    }

    /// Encloses f⁽ᵏ⁾(a) / k! for each k up to `order` and all a in `at`. `None` if f may not be
    /// smooth there.
    pub fn coefficients(&self, at: &Interval<B>, order: usize) -> Option<Vec<Interval<B>>> {
        if let Univariate::Power(exponent) = self.function {
            return binomial_series(exponent, at, order);
        }
        let algebra = Intervals::ALGEBRA;
        let mut series = Series::new(self.program.as_ref()?, &algebra);
        let argument = |k| match k {
            0 => at.clone(),
            _ => Interval::integer(i32::from(k == 1)),
        };
        (0..=order)
            .map(|k| series.advance(|_| argument(k))?.next().cloned())
            .collect()
    }
}

/// The coefficient of order k is (r choose k) · aʳ⁻ᵏ, which is monotone on each side of 0.
fn binomial_series<B: Bound>(
    exponent: Exponent,
    at: &Interval<B>,
    order: usize,
) -> Option<Vec<Interval<B>>> {
    if at.contains_zero() || !at.is_bounded() {
        return None;
    }
    let power = Interval::from_rational(&exponent.to_rational());
    let at_end = |end: B| {
        let end = Interval::point(end);
        let mut all = vec![Univariate::Power(exponent).smooth_range(&end)?];
        for k in 0..order {
            let before = Interval::integer(i32::try_from(k).ok()?);
            all.push(&all[k] * (&power - &before) / ((before + Interval::integer(1)) * &end));
        }
        Some(all)
    };
    let first = at_end(at.lo())?;
    if at.is_point() {
        return Some(first);
    }
    let last = at_end(at.hi())?;
    Some(first.iter().zip(&last).map(|(a, b)| a.hull(b)).collect())
}
