//! What has been found so far.

use ehs_core::Interval;

use super::known::KnownValues;
use crate::evaluate::hull;
use crate::flowpipe::{Cause, EarlyStop, FlowpipeBox};
use crate::set::StateSet;
use crate::tuning;

/// A set at the instant at which it enters a mode.
#[derive(Clone)]
pub(crate) struct EntrySet {
    pub(crate) mode: usize,
    pub(crate) set: StateSet,
    /// Surfaces that hold all of its runs, exactly.
    pub(crate) zeros: Vec<usize>,
    /// The latest jumps, if no time has passed between them or since.
    pub(crate) chain: Vec<usize>,
    /// For each coordinate, the width that errors are measured against.
    pub(crate) units: Vec<f64>,
    /// Whether it is all of one crossing, and not one of many overlapping parts.
    pub(crate) is_whole: bool,
    /// The jumps of the user's that its runs have taken, at least.
    pub(crate) jumps: usize,
    pub(crate) known: KnownValues,
    /// Whether it comes from another case of its mode, where this instant is dealt with.
    pub(crate) is_switched: bool,
    /// Whether it surrounds a corner that runs may circle without end.
    pub(crate) is_circling: bool,
}

impl EntrySet {
    /// Keeps only what is so of `other` too, apart from the set and the way that it came.
    pub(crate) fn join(&mut self, other: &Self) {
        self.zeros.retain(|surface| other.zeros.contains(surface));
        self.known.join(&other.known);
        self.jumps = self.jumps.min(other.jumps);
        self.is_circling |= other.is_circling;
        self.is_switched &= other.is_switched;
    }
}

#[derive(Clone, Default)]
pub(crate) struct Findings {
    /// The generations that are done.
    pub(crate) generations: usize,
    /// The most jumps that a run may take.
    pub(crate) max_jumps: Option<usize>,
    /// Whether the sets that are being followed are widened boxes.
    pub(crate) is_widening: bool,
    /// The boxes have every coordinate.
    pub(crate) segments: Vec<FlowpipeBox>,
    /// The sets that have taken one more jump.
    pub(crate) entries: Vec<EntrySet>,
    /// Holds the states at the horizon.
    pub(crate) last: Option<Vec<Interval>>,
    /// The ranges there of the parts of the terms to be bounded. Empty if the box is all that is known.
    pub(crate) last_parts: Vec<Interval>,
    /// A mode and a box in which the flowpipe meets the unsafe set.
    pub(crate) contact: Option<(usize, Vec<Interval>)>,
    /// The earliest time after which some runs are not enclosed.
    pub(crate) stop: Option<EarlyStop>,
    /// Whether errors have come to be a good part of some set.
    pub(crate) is_loose: bool,
    /// Whether a set met the unsafe set or failed in a step that it could go back on.
    pub(crate) has_setback: bool,
}

impl Findings {
    /// An empty one, for a part of the same work.
    pub(crate) fn branch(&self) -> Self {
        Self {
            generations: self.generations,
            max_jumps: self.max_jumps,
            is_widening: self.is_widening,
            contact: self.contact.clone(),
            ..Self::default()
        }
    }

    pub(crate) fn absorb(&mut self, branch: Self) {
        self.segments.extend(branch.segments);
        self.entries.extend(branch.entries);
        self.add_final_with(branch.last, branch.last_parts);
        self.is_loose |= branch.is_loose;
        self.has_setback |= branch.has_setback;
        self.contact = self.contact.take().or(branch.contact);
        if let Some(stop) = branch.stop {
            self.stop(stop.mode, stop.time, stop.cause);
        }
        // A box's bookkeeping weighs as much as a few sides.
        let sides = self.segments.first().map_or(0, |it| it.bounds.len() + 5);
        if self.segments.len() * sides > tuning::MOST_SIDES {
            self.coarsen();
        }
    }

    /// Adds boxes whose last side is the time. `parts` holds the parts of the terms to be bounded over
    /// their runs, or is empty.
    pub(crate) fn add_boxes_with(
        &mut self,
        mode: usize,
        jumps: usize,
        boxes: impl IntoIterator<Item = Vec<Interval>>,
        parts: &[Interval],
    ) {
        let segment = |mut bounds: Vec<Interval>| {
            Some(FlowpipeBox {
                mode,
                jumps,
                time: bounds.pop()?,
                bounds,
                parts: parts.to_vec(),
            })
        };
        self.segments.extend(boxes.into_iter().filter_map(segment));
    }

    pub(crate) fn add_final_with(&mut self, bounds: Option<Vec<Interval>>, parts: Vec<Interval>) {
        match (&self.last, &bounds) {
            (_, None) => {}
            (None, _) => self.last_parts = parts,
            _ => self.last_parts = hull(&self.last_parts, &parts),
        }
        let both = self.last.take().into_iter().chain(bounds);
        self.last = both.reduce(|a, b| hull(&a, &b));
    }

    /// For runs of which only boxes are known.
    pub(crate) fn add_boxes(
        &mut self,
        mode: usize,
        jumps: usize,
        boxes: impl IntoIterator<Item = Vec<Interval>>,
    ) {
        self.add_boxes_with(mode, jumps, boxes, &[]);
    }

    pub(crate) fn stop(&mut self, mode: usize, time: f64, cause: Cause) {
        if self.stop.as_ref().is_none_or(|stop| time < stop.time) {
            self.stop = Some(EarlyStop {
                mode,
                time: time.max(0.0),
                cause,
            });
        }
    }

    /// The time up to which all runs are enclosed.
    pub(crate) fn reached(&self) -> f64 {
        self.stop.as_ref().map_or(f64::INFINITY, |stop| stop.time)
    }

    /// Joins neighbouring boxes in pairs.
    fn coarsen(&mut self) {
        self.segments.sort_by_key(|segment| segment.mode);
        let mut is_second = false;
        self.segments.dedup_by(|next, kept| {
            is_second = !is_second && next.mode == kept.mode;
            if is_second {
                kept.jumps = kept.jumps.min(next.jumps);
                kept.parts = hull(&kept.parts, &next.parts);
                (kept.time, kept.bounds) =
                    (kept.time.hull(&next.time), hull(&kept.bounds, &next.bounds));
            }
            is_second
        });
    }
}
