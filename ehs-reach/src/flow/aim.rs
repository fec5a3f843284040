//! Fits a step to the guards and the sides of the domain that lie ahead.

use ehs_core::Interval;

use super::Side;
use crate::evaluate;
use crate::rounding::greatest;
use crate::search::Effort;
use crate::set::Set;
use crate::step::{Failure, Stepper, Tube, rate_over};
use crate::system::{Dynamics, Signs, System};

/// Times that a step is halved so that it meets a surface at a clear angle.
const HALVINGS: usize = 6;

/// A step of at most `length`, which becomes the length for the next one. The step is shortened
/// if that may settle the direction in which it passes the surfaces that `watched` names for it.
pub(super) fn transversal_tube<'a>(
    system: &'a System,
    mode: usize,
    start: &'a Set,
    effort: &Effort,
    length: &mut f64,
    watched: impl Fn(&[Interval]) -> Vec<usize>,
) -> Result<Tube<'a>, Failure> {
    let stepper = Stepper::new(system, mode, start, effort.accuracy)?;
    let mut enclosure = stepper.enclose(*length)?;
    *length = enclosure.next_length.min(system.longest_step());
    let is_astride = |surface: usize| {
        Signs::of(start.range(&start.value(&system.surfaces[surface].program))) == Signs::ANY
    };
    let stride = stride(system, mode, start);
    if stride < enclosure.length
        && watched(enclosure.bounds()).into_iter().any(|surface| {
            is_astride(surface) && enclosure.rate_of(system, surface).contains_zero()
        })
    {
        enclosure = stepper.enclose(stride)?;
    }
    let is_clear_at_start = |surface| {
        let rates = evaluate::ranges(&system.modes[mode].flow, &start.hull);
        !system.signs(surface, &start.hull).meets(Signs::ZERO)
            || !rate_over(system, surface, &start.hull, &rates).contains_zero()
    };
    for _ in 0..HALVINGS {
        let is_unclear = |surface| {
            enclosure.rate_of(system, surface).contains_zero() && is_clear_at_start(surface)
        };
        if !watched(enclosure.bounds()).into_iter().any(is_unclear) {
            break;
        }
        enclosure = stepper.enclose(enclosure.length / 2.0)?;
    }

    Tube::new(start, enclosure)
}

/// The time in which a set moves by a small part of its own size. A set that lies across a guard
/// at no clear angle gives jumps from all of a step, so a longer step would inflate them.
fn stride(system: &System, mode: usize, start: &Set) -> f64 {
    let rates = evaluate::ranges(&system.modes[mode].flow, &start.bounds);
    let sides = start.bounds.iter().zip(&rates).take(system.dimension() - 1);
    let times = sides
        .map(|(side, rate)| side.width() / rate.magnitude())
        .filter(|time| time.is_finite());
    (0.2 * greatest(times)).max(2e-4 * system.horizon)
}

/// The surfaces at which a step should end: the sides of the domain and of the nearby guards.
pub(super) fn stops(system: &System, dynamics: &Dynamics, tube: &Tube) -> Vec<(usize, Side)> {
    let mut stops: Vec<_> = dynamics
        .domain
        .surfaces
        .iter()
        .map(|&surface| (surface, Side::Beyond))
        .collect();
    let guards = dynamics.exits.iter().map(|exit| &exit.region);
    for guard in guards.filter(|guard| system.may_meet(guard, tube.enclosure.bounds())) {
        for &surface in if guard.zeros.is_empty() {
            &guard.surfaces
        } else {
            &guard.zeros
        } {
            let opens = || {
                guard
                    .condition
                    .allows(surface)
                    .meets(Signs::of(tube.enclosure.rate_of(system, surface)))
            };
            if stops.iter().all(|stop| stop.0 != surface) {
                stops.push((
                    surface,
                    if guard.zeros.is_empty() && opens() {
                        Side::Before
                    } else {
                        Side::Beyond
                    },
                ));
            }
        }
    }
    stops
}
