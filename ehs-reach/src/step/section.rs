//! Where a tube crosses a surface. Each run is followed to its own time of crossing, so the result
//! is as thin as the set that the tube began with.

use ehs_core::Interval;
use ehs_core::enclosure::Program;

use super::{Tube, horner, rate_over};
use crate::evaluate::{self, hull};
use crate::jet::{dot, entry};
use crate::set::{Set, Value};
use crate::system::System;
use crate::taylor::TaylorModel;

/// The crossing of a surface whose term is strictly monotone along a tube.
pub(crate) struct Section {
    /// Holds the states in which runs cross during the step.
    pub(crate) set: Set,
    /// A run that crosses during the step does so within `doubt` of this time.
    pub(crate) time: TaylorModel,
    pub(crate) doubt: f64,
}

impl Tube<'_> {
    /// `None` unless all runs cross in or near the step.
    ///
    /// Let z be a run's series at the guessed time, and x the same at the true time, where the term
    /// g is 0. Then x = z + vδ for a velocity v of the series, and δ = -g(z) / (∇g · v).
    pub(crate) fn section(&self, system: &System, surface: usize) -> Option<Section> {
        let (program, length) = (&system.surfaces[surface].program, self.enclosure.length);
        let time = self.crossing_time(program)?;
        let times = Some(time.range())
            .filter(|times| Interval::new(-length, 2.0 * length).encloses(times))?;
        let near = self.series_at(&time, length);
        let miss = near.range(&near.smooth_values(program)?[0]);
        let velocities = |times| {
            (0..near.hull.len())
                .map(|axis| self.derivative(axis, 1, times))
                .collect::<Vec<_>>()
        };
        let delay = |region: &[Interval], velocities: &[Interval]| {
            let rate = Some(rate_over(system, surface, region, velocities))
                .filter(|rate| !rate.contains_zero())?;
            Some((miss / rate).magnitude())
        };
        let rough = velocities(times.hull(&Interval::new(0.0, length)));
        let slack = Interval::symmetric(delay(&hull(&near.hull, &self.enclosure.region), &rough)?);
        let reach: Vec<_> = near
            .hull
            .iter()
            .zip(&rough)
            .map(|(side, v)| side + v * slack)
            .collect();
        let velocities = velocities(times + slack);
        let doubt = delay(&reach, &velocities)
            .unwrap_or(f64::INFINITY)
            .min(slack.hi());
        let mut errors = near.errors;
        errors.add_segment(
            &velocities
                .iter()
                .map(|v| v * Interval::point(doubt))
                .collect::<Vec<_>>(),
        );
        let set = flattened(Set::new(near.polynomials, errors), program, &velocities)?;
        Some(Section { set, time, doubt })
    }

    /// A polynomial near the time at which a term is 0. Nothing rests on how near.
    fn crossing_time(&self, term: &Program) -> Option<TaylorModel> {
        let (centre, rate) = self.central_crossing(term)?;
        let (basis, mut time) = (self.start.basis(), self.instant(centre));
        // Each pass of this Newton iteration settles the terms of one more degree.
        for _ in 0..=basis.degree {
            let state: Vec<_> = self
                .models_at(&time)
                .into_iter()
                .map(TaylorModel::polynomial)
                .collect();
            let miss = evaluate::values(term, &basis, &state)?.pop()?.polynomial();
            time = time.plus(-1.0 / rate, &miss).polynomial();
            if miss.rough_range().magnitude() < 1e-14 * self.enclosure.length * rate.abs() {
                break;
            }
        }
        Some(time)
    }

    /// When the term is 0 on the run from the middle of the set, and its rate then.
    fn central_crossing(&self, term: &Program) -> Option<(f64, f64)> {
        let (length, axes) = (self.enclosure.length, 0..self.start.hull.len());
        let (mut time, mut rate) = (length / 2.0, 0.0);
        for _ in 0..8 {
            let at = Interval::point(time);
            let coefficient =
                |order: usize, axis: usize| Interval::point(self.models[order][axis].centre());
            let orders = || 0..self.models.len();
            let position = |axis| horner(orders().map(|k| coefficient(k, axis)), at);
            let speed = |axis| {
                horner(
                    orders()
                        .skip(1)
                        .map(|k| coefficient(k, axis) * Interval::integer(k as i32)),
                    at,
                )
            };
            let jet =
                evaluate::jets(term, &axes.clone().map(position).collect::<Vec<_>>())?.pop()?;
            rate = dot(&jet.gradient, &axes.clone().map(speed).collect::<Vec<_>>()).mid();
            let change = jet.value.mid() / rate;
            time = Some(time - change).filter(|time| time.abs() <= 3.0 * length)?;
            if change.abs() < 1e-14 * length {
                break;
            }
        }
        Some((time, rate))
    }
}

/// Holds the states of `set` at which a term g is 0, and is thin across that surface. It is the
/// image under x ↦ x - k·g(x), which moves none of them, for a vector k along `direction`.
pub(crate) fn flattened(set: Set, term: &Program, direction: &[Interval]) -> Option<Set> {
    let miss = set.smooth_values(term)?.pop()?;
    let rate = Some(dot(&miss.gradient, direction)).filter(|rate| !rate.contains_zero())?;
    let axes = || 0..set.hull.len();
    let value = |axis: usize| {
        let weight = direction[axis].mid() / rate.mid();
        let partial = |j| {
            Interval::integer((j == axis).into())
                - Interval::point(weight) * entry(&miss.gradient, j)
        };
        Value {
            model: set.polynomials[axis].plus(-weight, &miss.model),
            gradient: axes().map(partial).collect(),
        }
    };
    let mut flat = Set::of_values(axes().map(value).collect(), &set.errors);
    flat.bounds = evaluate::intersection(&flat.bounds, &set.bounds).unwrap_or(flat.bounds);
    Some(flat)
}
