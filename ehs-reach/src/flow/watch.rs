//! The surfaces that a step comes near, and how long each run should flow in view of them.
//!
//! Runs need not keep in step: each has its own clock. Those nearest to a surface wait for the
//! others, so that all cross it in one step and the set stays in one piece.

use ehs_core::Interval;

use crate::evaluate;
use crate::set::{Set, Value};
use crate::step::{Section, Tube};
use crate::system::{Signs, System};
use crate::taylor::TaylorModel;

/// A set is lined up with a surface only if all of it is due there within so many steps.
const PATIENCE: f64 = 24.0;

/// A surface whose term does not change direction during the step.
pub(crate) struct Approach {
    pub(crate) surface: usize,
    pub(crate) rate: Interval,
    /// The term at the start of the step.
    start: Value,
}

impl Approach {
    pub(crate) fn new(system: &System, tube: &Tube, surface: usize) -> Option<Self> {
        let rate = tube.enclosure.rate_of(system, surface);
        if rate.lo() < 0.0 && rate.hi() > 0.0 {
            return None;
        }
        let start = tube
            .start
            .smooth_values(&system.surfaces[surface].program)?
            .pop()?;
        Some(Self {
            surface,
            rate,
            start,
        })
    }

    /// The signs of the term from the start of the step up to the set `end`.
    pub(crate) fn signs(&self, system: &System, start: &Set, end: &Set) -> Signs {
        let program = &system.surfaces[self.surface].program;
        let first = start.range(&self.start);
        let first = first
            .intersect(&evaluate::ranges(program, &start.bounds)[0])
            .unwrap_or(first);
        let last = end
            .smooth_values(program)
            .map_or_else(Interval::entire, |values| end.range(&values[0]));
        let onwards = first + Signs::of(self.rate).numbers();
        Signs::of(first.hull(&last)) & Signs::of(onwards)
    }

    /// The term, signed so that it falls.
    fn distance(&self) -> TaylorModel {
        self.start
            .model
            .affine(-self.rate.mid().signum(), Interval::integer(0))
    }

    /// About when the first run gets to the surface, unless none does before it is in `end`.
    pub(super) fn arrival(&self, system: &System, start: &Set, end: &Set) -> Option<f64> {
        let distance = self.distance().range() + start.spread(&self.start);
        if self.rate.contains_zero() || distance.hi() < 0.05 * distance.width() {
            return None;
        }
        // The errors alone would carry runs across a surface that they only tend to.
        let last = end
            .smooth_values(&system.surfaces[self.surface].program)?
            .pop()?
            .model
            .polynomial();
        let overshoot = (last.range() * self.rate).hi();
        (overshoot > 1e-3 * (last.range().width() * self.rate.magnitude()))
            .then(|| distance.lo() / self.rate.magnitude())
    }

    /// A duration that brings the runs nearer to the surface and to each other, and none across.
    pub(super) fn lining_up(&self, tube: &Tube) -> Option<TaylorModel> {
        let (length, speed) = (tube.enclosure.length, self.rate.magnitude());
        let distance = at_least_zero(self.distance().polynomial());
        let range = distance.range();
        let is_due = range.hi() <= PATIENCE * length * self.rate.abs().lo();
        let scale = (0.99 * length / range.hi()).min(0.9 / speed);
        let is_worthwhile = range.width() > 0.1 * length * speed
            && tube.start.spread(&self.start).hi() < 0.1 * range.width();
        fitting(distance.affine(scale, Interval::integer(0)), length)
            .filter(|_| is_due && is_worthwhile)
    }
}

/// On which side of a surface a step should end.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Before,
    Beyond,
}

/// A duration that ends just on one side of a section, if the step is long enough.
pub(crate) fn up_to(section: &Section, side: Side, length: f64) -> Option<TaylorModel> {
    let margin = 3.0 * section.doubt + 1e-10 * length;
    let shift = Interval::point(if side == Side::Before {
        -margin
    } else {
        margin
    });
    let duration = fitting(section.time.affine(1.0, shift), length)?;
    let least = if side == Side::Before {
        1e-3 * length
    } else {
        0.0
    };
    (duration.range().hi() > least).then_some(duration)
}

/// Nearly the same polynomial, if that is shown to lie from 0 to `length`.
fn fitting(duration: TaylorModel, length: f64) -> Option<TaylorModel> {
    let duration = at_least_zero(duration.polynomial());
    Interval::new(0.0, length)
        .encloses(&duration.range())
        .then_some(duration)
}

fn at_least_zero(polynomial: TaylorModel) -> TaylorModel {
    let range = polynomial.range();
    if range.lo() >= 0.0 {
        return polynomial;
    }
    polynomial
        .affine(1.0, Interval::point(1e-9 * range.width() - range.lo()))
        .polynomial()
}
