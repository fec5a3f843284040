//! Runs that enter a mode on a surface, as after a bounce. Rounding cannot tell on which side of it
//! they are a moment later, but the direction of the flow can.

use crate::step::Enclosure;
use crate::system::{Signs, System};

/// A surface that held all runs when they entered the mode, and that none has come back to.
#[derive(Clone, Copy)]
pub(crate) struct Departure {
    pub(crate) surface: usize,
    /// The sign of its term since then. Unknown before the first step.
    pub(crate) side: Signs,
}

impl Departure {
    pub(crate) fn from(surfaces: &[usize]) -> Vec<Self> {
        surfaces
            .iter()
            .map(|&surface| Self {
                surface,
                side: Signs::ANY,
            })
            .collect()
    }

    /// Those that still hold after a further step.
    pub(crate) fn after(all: &[Self], system: &System, enclosure: &Enclosure) -> Vec<Self> {
        let still = |departure: &Self| {
            let side = Signs::of(enclosure.rate_of(system, departure.surface));
            let is_one_sign = [Signs::NEGATIVE, Signs::ZERO, Signs::POSITIVE].contains(&side);
            (is_one_sign && side.is_within(departure.side)).then_some(Self { side, ..*departure })
        };
        all.iter().filter_map(still).collect()
    }

    pub(crate) fn side_of(all: &[Self], surface: usize) -> Option<Signs> {
        all.iter()
            .find(|departure| departure.surface == surface)
            .map(|departure| departure.side)
    }
}
