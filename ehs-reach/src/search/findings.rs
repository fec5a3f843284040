//! What has been found so far.

use ehs_core::Interval;

use super::Entry;
use crate::evaluate::hull;
use crate::flowpipe::{Cause, Segment, Stop};

#[derive(Clone, Default)]
pub(crate) struct Findings {
    /// The jumps that the runs which are being followed have taken.
    pub(super) jumps: usize,
    /// Whether they may take another.
    pub(super) follows_jumps: bool,
    /// Their boxes have every coordinate.
    pub(crate) segments: Vec<Segment>,
    /// The sets that have taken one more jump.
    pub(super) entries: Vec<Entry>,
    /// Holds the states at the horizon.
    pub(crate) last: Option<Vec<Interval>>,
    /// A mode and a box in which the flowpipe meets the unsafe set.
    pub(crate) contact: Option<(usize, Vec<Interval>)>,
    /// The earliest time after which some runs are not enclosed.
    pub(crate) stop: Option<Stop>,
    /// Whether errors have come to be a good part of some set.
    pub(crate) is_loose: bool,
}

/// Neighbouring boxes are joined when all of them together have more sides than this.
const MOST_SIDES: usize = 3_000_000;

impl Findings {
    /// An empty one, for a part of the same work.
    pub(crate) fn branch(&self) -> Self {
        Self {
            jumps: self.jumps,
            follows_jumps: self.follows_jumps,
            contact: self.contact.clone(),
            ..Self::default()
        }
    }

    pub(crate) fn absorb(&mut self, branch: Self) {
        self.segments.extend(branch.segments);
        self.entries.extend(branch.entries);
        self.add_final(branch.last);
        self.is_loose |= branch.is_loose;
        self.contact = self.contact.take().or(branch.contact);
        if let Some(stop) = branch.stop {
            self.stop(stop.mode, stop.time, stop.cause);
        }
        // A box's bookkeeping weighs as much as a few sides.
        if self.segments.len()
            * self
                .segments
                .first()
                .map_or(0, |first| first.bounds.len() + 5)
            > MOST_SIDES
        {
            self.coarsen();
        }
    }

    pub(crate) fn add_boxes(
        &mut self,
        mode: usize,
        boxes: impl IntoIterator<Item = Vec<Interval>>,
    ) {
        let jumps = self.jumps;
        let segment = |mut bounds: Vec<Interval>| {
            Some(Segment {
                mode,
                jumps,
                time: bounds.pop()?,
                bounds,
            })
        };
        self.segments.extend(boxes.into_iter().filter_map(segment));
    }

    pub(super) fn add_final(&mut self, bounds: Option<Vec<Interval>>) {
        self.last = self
            .last
            .take()
            .into_iter()
            .chain(bounds)
            .reduce(|a, b| hull(&a, &b));
    }

    pub(super) fn stop(&mut self, mode: usize, time: f64, cause: Cause) {
        if self.stop.as_ref().is_none_or(|stop| time < stop.time) {
            self.stop = Some(Stop {
                mode,
                time: time.max(0.0),
                cause,
            });
        }
    }

    fn coarsen(&mut self) {
        self.segments.sort_by_key(|segment| segment.mode);
        let mut is_second = false;
        self.segments.dedup_by(|next, kept| {
            is_second = !is_second && next.mode == kept.mode;
            if is_second {
                kept.jumps = kept.jumps.min(next.jumps);
                (kept.time, kept.bounds) =
                    (kept.time.hull(&next.time), hull(&kept.bounds, &next.bounds));
            }
            is_second
        });
    }
}
