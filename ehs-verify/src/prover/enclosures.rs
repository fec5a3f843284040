//! Choosing the polynomial and the bounds of an enclosure.

use ehs_check::Enclosure;
use ehs_core::{Rational, rational};

use crate::algebra::decimal;

/// An enclosure this narrow, relative to the range, gains nothing from a higher degree.
const NARROW: f64 = 2e-4;

/// The enclosure with the polynomial of least degree, up to `order`, that follows the function closely.
pub(super) fn fitted(range: &Enclosure, order: u32) -> Option<Enclosure> {
    let (function, from, to) = (
        range.operation.univariate()?,
        range.from.as_ref()?,
        range.to.as_ref()?,
    );
    let (start, width) = (rational::to_f64(from), rational::to_f64(&(to - from)));
    let term = range.operation.of(&ehs_core::Term::state(0));
    let error = |near: &[Rational]| {
        let errors = (0..=16)
            .map(|step| start + width * f64::from(step) / 16.0)
            .map(|at| {
                term.evaluate(|_| at)
                    - near
                        .iter()
                        .rev()
                        .fold(0.0, |sum, c| sum * at + rational::to_f64(c))
            });
        let (low, high) = errors.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), e| {
            (e.min(low), e.max(high))
        });
        high - low
    };
    let (spread, mut best) = (error(&[]), None);
    for degree in (1..=order).filter(|_| spread > 1e-6) {
        let near = function.fit(from, to, degree)?;
        let left = error(&near);
        if best.as_ref().map_or(spread, |(least, _)| *least) * 0.7 > left {
            best = Some((left, near));
        }
        if left < NARROW * spread {
            break;
        }
    }
    best.map(|(_, near)| Enclosure {
        near,
        ..range.clone()
    })
}

/// The enclosure with short bounds on its remainder. They leave a later checker room to be less tight.
pub(super) fn with_remainder(enclosure: Enclosure) -> Option<Enclosure> {
    let remainder = enclosure.remainder()?.convert::<f64>();
    let (low, high) = (remainder.lo(), remainder.hi());
    let gap = |end: f64| match (enclosure.near.is_empty(), high - low) {
        (false, width) => 0.05 * width + 1e-12,
        (true, width) => 1e-4 * width.min(end.abs() + 1.0) + 1e-9 * end.abs() + 1e-12,
    };
    let lower_bound = |end: f64| match end.fract() == 0.0 && enclosure.near.is_empty() {
        true => Rational::try_from(end).ok(),
        false => end.is_finite().then(|| decimal::below(end, gap(end))),
    };
    Some(Enclosure {
        low: lower_bound(low),
        high: lower_bound(-high).map(|end| -end),
        ..enclosure
    })
}
