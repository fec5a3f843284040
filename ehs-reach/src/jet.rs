//! Values with their gradients over a box: forward automatic differentiation in intervals.

use ehs_core::enclosure::{Algebra, Univariate};
use ehs_core::{Interval, Work};

use crate::taylor::coefficients;

/// Encloses a function and its partial derivatives. Those that are missing at the end are 0.
#[derive(Clone)]
pub(crate) struct IntervalJet {
    pub(crate) value: Interval,
    pub(crate) gradient: Vec<Interval>,
}

impl IntervalJet {
    /// The coordinate at `index`, which runs over `value`.
    pub(crate) fn coordinate(index: usize, value: Interval) -> Self {
        let mut gradient = vec![Interval::integer(0); index + 1];
        gradient[index] = Interval::integer(1);
        Self { value, gradient }
    }

    pub(crate) fn partial(&self, index: usize) -> Interval {
        entry(&self.gradient, index)
    }

    pub(crate) fn add_gradient(&mut self, scale: Interval, gradient: &[Interval]) {
        let zero = Interval::integer(0);
        if scale == zero {
            return;
        }
        Work::Interval.charge(gradient.len());
        if self.gradient.len() < gradient.len() {
            self.gradient.resize(gradient.len(), zero);
        }
        for (sum, partial) in self.gradient.iter_mut().zip(gradient) {
            if *partial != zero {
                *sum = *sum + scale * partial;
            }
        }
    }
}

/// An entry of a vector whose missing entries are 0.
pub(crate) fn entry(vector: &[Interval], index: usize) -> Interval {
    vector.get(index).copied().unwrap_or(Interval::integer(0))
}

/// Holds both of two such vectors.
pub(crate) fn gradient_hull(a: &[Interval], b: &[Interval]) -> Vec<Interval> {
    let indices = 0..a.len().max(b.len());
    indices.map(|i| entry(a, i).hull(&entry(b, i))).collect()
}

/// The sum of the products.
pub(crate) fn dot(a: &[Interval], b: &[Interval]) -> Interval {
    Work::Interval.charge(a.len());
    a.iter()
        .zip(b)
        .fold(Interval::integer(0), |sum, (a, b)| sum + a * b)
}

/// The algebra of jets.
pub(crate) struct Jets;

impl Algebra for Jets {
    type Bound = f64;
    type Value = IntervalJet;

    fn constant(&self, value: &Interval) -> IntervalJet {
        IntervalJet {
            value: *value,
            gradient: Vec::new(),
        }
    }

    fn add_multiple(&self, sum: &mut IntervalJet, scale: &Interval, term: &IntervalJet) {
        sum.value = sum.value + scale * term.value;
        sum.add_gradient(*scale, &term.gradient);
    }

    fn add_product(&self, sum: &mut IntervalJet, a: &IntervalJet, b: &IntervalJet) {
        self.add_multiple(sum, &a.value, b);
        sum.add_gradient(b.value, &a.gradient);
    }

    fn add_square(&self, sum: &mut IntervalJet, a: &IntervalJet) {
        sum.value = sum.value + a.value.powu(2);
        sum.add_gradient(a.value + a.value, &a.gradient);
    }

    /// At a corner the gradient is the hull of both sides', for which the mean value theorem holds.
    fn max(&self, a: &IntervalJet, b: &IntervalJet) -> IntervalJet {
        let gap = a.value - b.value;
        if !gap.contains_zero() {
            return if gap.is_positive() { a } else { b }.clone();
        }
        IntervalJet {
            value: a.value.max(&b.value),
            gradient: gradient_hull(&a.gradient, &b.gradient),
        }
    }

    fn abs(&self, a: &IntervalJet) -> IntervalJet {
        let either = self.max(a, &self.multiple(&Interval::integer(-1), a));
        IntervalJet {
            value: a.value.abs(),
            ..either
        }
    }

    fn apply(&self, function: Univariate, argument: &IntervalJet) -> Option<IntervalJet> {
        let series = coefficients(function, argument.value, 1)?;
        let mut result = self.constant(&series[0]);
        result.add_gradient(series[1], &argument.gradient);
        Some(result)
    }
}
