//! Runs that enter a mode on a surface, as after a bounce. Rounding cannot tell on which side of it
//! they are a moment later, but the direction of the flow can.

use crate::evaluate;
use crate::jet::dot;
use crate::set::StateSet;
use crate::step::APrioriEnclosure;
use crate::system::{Border, ExtendedMode, ExtendedSystem, SignSet, Wall};

/// The surfaces that held all runs when they entered the mode, and that none has come back to. Each
/// has the sign of its term since then, which is unknown before the first step.
#[derive(Clone)]
pub(super) struct EntrySurfaces(Vec<(usize, SignSet)>);

impl EntrySurfaces {
    pub(super) fn new(surfaces: &[usize]) -> Self {
        Self(surfaces.iter().map(|&it| (it, SignSet::ANY)).collect())
    }

    /// Those that still hold after a further step.
    pub(super) fn after(
        &self,
        system: &ExtendedSystem,
        dynamics: &ExtendedMode,
        enclosure: &APrioriEnclosure,
    ) -> Self {
        let direction = |surface| SignSet::of(enclosure.rate_of(system, surface));
        // A rate that starts out on the domain's side, or at zero, and moves that way is never zero again.
        let bends_in = |wall: &Wall| {
            let (rate, allowed) = wall.rate?;
            let strictly = |signs: SignSet| signs & (SignSet::NEGATIVE | SignSet::POSITIVE);
            (direction(rate) == strictly(allowed)).then_some(strictly(wall.allowed))
        };
        // So it is at a border, as a run that stays in the domain at all does not start out of it.
        let curves_in = |border: &Border| {
            let rate = evaluate::jets(&border.rate, &enclosure.region)?.pop()?;
            (SignSet::of(dot(&rate.gradient, &enclosure.rates)) == border.inside)
                .then_some(border.inside)
        };
        let still = |&(surface, before): &(usize, SignSet)| {
            let is_one_sign = |side: &SignSet| {
                [SignSet::NEGATIVE, SignSet::ZERO, SignSet::POSITIVE].contains(side)
            };
            let walls = dynamics.walls.iter().filter(|it| it.surface == surface);
            let borders = dynamics.borders.iter().filter(|it| it.surface == surface);
            let bends = walls
                .filter_map(bends_in)
                .chain(borders.filter_map(curves_in));
            let side = std::iter::once(direction(surface))
                .chain(bends)
                .find(is_one_sign)?;
            side.is_within(before).then_some((surface, side))
        };
        Self(self.0.iter().filter_map(still).collect())
    }

    /// Before the first step from `start`, the rates that may be zero of the walls that it is on.
    pub(super) fn tangents(
        &self,
        system: &ExtendedSystem,
        dynamics: &ExtendedMode,
        start: &StateSet,
    ) -> Vec<usize> {
        let is_pending = |it: &&Wall| {
            it.allowed != SignSet::ZERO && self.side_of(it.surface) == Some(SignSet::ANY)
        };
        let rates = dynamics
            .walls
            .iter()
            .filter(is_pending)
            .filter_map(|it| Some(it.rate?.0));
        rates
            .filter(|&it| system.signs(it, &start.hull).meets(SignSet::ZERO))
            .collect()
    }

    pub(super) fn side_of(&self, surface: usize) -> Option<SignSet> {
        Some(self.0.iter().find(|it| it.0 == surface)?.1)
    }
}
