//! A Taylor model of a quantity at p(ξ), with its slopes from there to p(ξ) + e: Krawczyk and Neumaier,
//! "Interval slopes for rational functions and associated centered forms" (1985).
//!
//! The slope of a product takes each factor half way between the two points, where a derivative would
//! take it anywhere. That halves what large errors, such as those of inputs, add to themselves.

use std::cell::Cell;

use ehs_core::enclosure::{Algebra, Program, Series, Univariate};
use ehs_core::{Interval, Work};

use crate::evaluate::coordinate;
use crate::jet::{IntervalJet, Jets};
use crate::rounding::upper;
use crate::set::StateSet;
use crate::taylor::{Basis, TaylorModel};
use crate::tuning;

#[derive(Clone)]
pub(super) struct SlopeForm {
    pub(super) model: TaylorModel,
    /// Holds the values at p(ξ).
    inner: Interval,
    /// Holds the values on all of the set, and has the slopes in place of a gradient.
    pub(super) jet: IntervalJet,
}

impl SlopeForm {
    /// The Taylor coefficients in time of the solutions of `flow` from a set, by order up to `order`.
    pub(super) fn solution(flow: &Program, set: &StateSet, order: usize) -> Option<Vec<Vec<Self>>> {
        let (basis, radii) = (set.basis(), set.errors.radii());
        let algebra = Slopes(basis, Cell::new(basis.degree));
        let mut series = Series::new(flow, &algebra);
        let mut solution = vec![Self::coordinates(set, &radii)];
        for k in 0..order {
            algebra.1.set(tuning::degree_at_order(basis.degree, k));
            let rates = series.advance(|symbol| solution[k][coordinate(symbol)].clone())?;
            let scale = Interval::integer(k as i32 + 1).recip();
            let next = rates.map(|rate| algebra.multiple(&scale, rate).tightened(&radii));
            solution.push(next.collect());
        }
        Some(solution)
    }

    /// Narrows the intervals by the model, since plain intervals overestimate more with each order.
    /// The errors have these `radii`.
    fn tightened(mut self, radii: &[f64]) -> Self {
        let moved = self.jet.gradient.iter().zip(radii);
        let spread = upper(
            moved
                .map(|(slope, radius)| slope.magnitude() * radius)
                .sum(),
        );
        let inner = (self.model.rough_range().intersect(&self.inner)).unwrap_or(self.inner);
        let value = (inner + Interval::symmetric(spread)).intersect(&self.jet.value);
        self.jet.value = value.unwrap_or(self.jet.value);
        let is_worthwhile = spread > tuning::SLOPE_SHARE * self.jet.value.radius();
        self.inner = if is_worthwhile { inner } else { self.jet.value };
        self
    }

    fn coordinates(set: &StateSet, radii: &[f64]) -> Vec<Self> {
        let form = |(axis, &radius): (usize, &f64)| {
            let (model, side) = (set.polynomials[axis].clone(), set.hull[axis]);
            let is_worthwhile = radius > tuning::SLOPE_SHARE * side.radius();
            let inner = is_worthwhile.then(|| model.range().intersect(&side));
            Self {
                inner: inner.flatten().unwrap_or(side),
                jet: IntervalJet::coordinate(axis, side),
                model,
            }
        };
        radii.iter().enumerate().map(form).collect()
    }

    /// Holds the mean of the values at the two points.
    fn middle(&self) -> Interval {
        if self.inner == self.jet.value {
            return self.inner;
        }
        Work::Interval.charge(2);
        (self.inner + self.jet.value) * Interval::point(0.5)
    }

    fn is_plain(&self) -> bool {
        self.inner == self.jet.value
    }

    fn plain(model: TaylorModel, jet: IntervalJet) -> Self {
        let inner = jet.value;
        Self { model, inner, jet }
    }
}

/// The algebra of such forms, with the degree up to which it keeps products.
struct Slopes(&'static Basis, Cell<usize>);

impl Algebra for Slopes {
    type Bound = f64;
    type Value = SlopeForm;

    fn constant(&self, value: &Interval) -> SlopeForm {
        SlopeForm::plain(self.0.constant(value), Jets.constant(value))
    }

    fn add_multiple(&self, sum: &mut SlopeForm, scale: &Interval, term: &SlopeForm) {
        let inner = (!sum.is_plain() || !term.is_plain()).then(|| sum.inner + scale * term.inner);
        sum.model.add_multiple(*scale, &term.model);
        Jets.add_multiple(&mut sum.jet, scale, &term.jet);
        sum.inner = inner.unwrap_or(sum.jet.value);
    }

    fn add_product(&self, sum: &mut SlopeForm, a: &SlopeForm, b: &SlopeForm) {
        let is_plain = sum.is_plain() && a.is_plain() && b.is_plain();
        sum.model
            .add_product_up_to(&a.model, &b.model, self.1.get());
        sum.jet.value = sum.jet.value + a.jet.value * b.jet.value;
        sum.inner = if is_plain {
            sum.jet.value
        } else {
            sum.inner + a.inner * b.inner
        };
        sum.jet.add_gradient(a.middle(), &b.jet.gradient);
        sum.jet.add_gradient(b.middle(), &a.jet.gradient);
    }

    fn add_square(&self, sum: &mut SlopeForm, a: &SlopeForm) {
        sum.model
            .add_product_up_to(&a.model, &a.model, self.1.get());
        sum.jet.value = sum.jet.value + a.jet.value.powu(2);
        sum.inner = sum.inner + a.inner.powu(2);
        sum.jet.add_gradient(a.inner + a.jet.value, &a.jet.gradient);
    }

    fn max(&self, a: &SlopeForm, b: &SlopeForm) -> SlopeForm {
        SlopeForm::plain(self.0.max(&a.model, &b.model), Jets.max(&a.jet, &b.jet))
    }

    fn abs(&self, a: &SlopeForm) -> SlopeForm {
        SlopeForm::plain(self.0.abs(&a.model), Jets.abs(&a.jet))
    }

    fn apply(&self, function: Univariate, argument: &SlopeForm) -> Option<SlopeForm> {
        let jet = Jets.apply(function, &argument.jet)?;
        let inner = (!argument.is_plain()).then(|| function.range(&argument.inner));
        Some(SlopeForm {
            model: argument.model.applied(function, argument.inner)?,
            inner: inner
                .and_then(|it| it.intersect(&jet.value))
                .unwrap_or(jet.value),
            jet,
        })
    }
}
