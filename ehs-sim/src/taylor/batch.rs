//! The state of a batch: one run, or several in SIMD lanes, that take steps without events.

use std::ops::Range;

use super::bounds::MovementLimit;
use super::slot;
use super::step_size::ErrorControl;
use crate::clock::Clock;
use crate::dynamics::ModeDynamics;
use crate::kernel::TaylorTable;
use crate::path::Path;
use crate::simd::{Aligned, LANES, Mask};
use crate::tuning::{DIVISOR_KEEPS, ERROR_MARGIN, LEAST_DIGITS};

pub(super) type PerLane = [f64; LANES];

/// The runs that step together, all in one mode.
///
/// A single run has its columns side by side in vectors of four, and the same number in each lane
/// of a [`PerLane`]. Several have a vector for each column.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub(crate) table: TaylorTable,
    pub(super) slots: Aligned,
    pub(super) alone: bool,
    /// Whether the mode has a step bound or a divisor, without which their tests are left out.
    pub(super) is_bounded: bool,
    /// The vectors of a row that hold variables.
    pub(super) states: Range<usize>,
    /// The vectors of a row that hold event functions.
    pub(super) events: Range<usize>,
    pub(super) time: [PerLane; 2],
    pub(super) deadline: PerLane,
    /// The scale of the expansion at the last accepted state.
    pub(super) scale: PerLane,
    /// The length of the pending step.
    pub(super) length: PerLane,
    pub(super) steps_left: PerLane,
    /// The lanes that hold a run.
    pub(crate) active: Mask,
    pub(super) pending: Mask,
    /// The lanes whose pending step ends at the deadline.
    pub(super) arriving: Mask,
}

/// What a run hands to a lane, and gets back.
#[derive(Clone, Debug, Default)]
pub(crate) struct RunState {
    pub(crate) time: Clock,
    /// The unit of time of the next expansion: about the length of a step.
    pub(crate) scale: f64,
    pub(crate) state: Vec<f64>,
    /// An estimate of each variable's error.
    pub(crate) errors: Vec<f64>,
    /// Which variables have been too small to keep their digits. It is empty until one has.
    pub(crate) faded: Vec<bool>,
    pub(crate) steps: u64,
}

/// The lanes that stopped, and why.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BatchExit {
    pub(crate) stopped: Mask,
    /// Those whose next step may hold an event, or was rejected.
    pub(crate) declined: Mask,
    /// Those whose pending step was rejected, so that the table is not of their state.
    pub(crate) rejected: Mask,
    /// Those that are at their deadline.
    pub(crate) arrived: Mask,
}

impl Batch {
    /// Empties it, and gives it the shape of a mode, for 1 or [`LANES`] runs.
    pub(crate) fn shape(&mut self, dynamics: &ModeDynamics, lanes: usize) {
        let (layout, series) = (dynamics.expander.layout, &dynamics.flow.series);
        dynamics.expander.shape(&mut self.table, lanes);
        self.slots.reset(slot::COUNT * layout.left * lanes);
        self.alone = lanes == 1;
        let columns = if self.alone { 4 } else { 1 };
        let end = layout.events + series.events.len();
        self.states = 0..series.rates.len().div_ceil(columns);
        self.events = layout.events / columns..end.div_ceil(columns);
        (self.active, self.pending) = (0, 0);
        self.is_bounded = !dynamics.flow.bounds.is_empty() || dynamics.is_divisor.contains(&true);
        let tested = if self.is_bounded { layout.left } else { 0 };
        for column in layout.events..tested {
            for lane in 0..lanes {
                *self.slot(slot::KEEPS, column, lane) = f64::NEG_INFINITY;
                *self.slot(slot::FIXED, column, lane) = f64::INFINITY;
            }
        }
        // The padding must not divide zero by zero.
        for column in (0..layout.left).filter(|_| lanes == 1) {
            *self.slot(slot::FLOOR, column, 0) = 1.0;
            *self.slot(slot::LEAST, column, 0) = 1.0;
        }
    }

    #[inline]
    fn slot(&mut self, slot: usize, column: usize, lane: usize) -> &mut f64 {
        let at = if self.alone {
            (column / 4 * slot::COUNT + slot) * 4 + column % 4
        } else {
            (column * slot::COUNT + slot) * LANES + lane
        };
        &mut self.slots[at]
    }

    /// The number of lanes in a cell of the table, and those of a [`PerLane`] that `lane` has.
    fn span(&self, lane: usize) -> (usize, Range<usize>, Mask) {
        if self.alone {
            (1, 0..4, 0b1111)
        } else {
            (LANES, lane..lane + 1, 1 << lane)
        }
    }

    /// Writes what an expansion reads. `margins` has that of each event function, and whether it is
    /// at zero.
    pub(crate) fn place(
        &mut self,
        lane: usize,
        dynamics: &ModeDynamics,
        progress: &RunState,
        constants: &[f64],
        margins: impl Iterator<Item = (f64, bool)>,
        accuracy: &ErrorControl,
    ) {
        let (width, lanes, _) = self.span(lane);
        for (column, &value) in progress.state.iter().enumerate() {
            self.table.cells[column * width + lane] = value;
            *self.slot(slot::FLOOR, column, lane) =
                accuracy.variable_floor(dynamics.multiplies[column]);
            *self.slot(slot::RELATIVE, column, lane) = accuracy.relative(false);
        }
        for (index, &value) in constants.iter().enumerate() {
            self.table.constants[index * width + lane] = value;
        }
        let first = self.events.start * if self.alone { 4 } else { 1 };
        for (event, (margin, at_zero)) in margins.enumerate() {
            let (variable, column) = (dynamics.event_variables[event], first + event);
            // A variable whose rate is a multiple of itself keeps its sign, and needs no test.
            let is_safe = variable.is_some_and(|variable| dynamics.multiplies[variable]);
            *self.slot(slot::BASE, column, lane) = if is_safe { f64::NEG_INFINITY } else { margin };
            if dynamics.is_divisor[event] {
                *self.slot(slot::KEEPS, column, lane) = part_kept(!at_zero);
            }
            let is_singular = dynamics.flow.events[event].singular;
            *self.slot(slot::RELATIVE, column, lane) = accuracy.relative(is_singular);
            // The error of a variable shrinks with it, and so does its margin.
            let (noise, most) = match variable {
                Some(_) => (0.0, ERROR_MARGIN * accuracy.error_cap),
                None => (margin, f64::INFINITY),
            };
            *self.slot(slot::FLOOR, column, lane) = accuracy.event_floor(noise, at_zero);
            *self.slot(slot::ERROR, column, lane) = most;
        }
        self.table.scale[lanes].fill(progress.scale);
    }

    /// Writes the `allowances` of the step bounds, whose columns come after so many `events`.
    pub(crate) fn place_bounds(
        &mut self,
        lane: usize,
        events: usize,
        allowances: &[MovementLimit],
    ) {
        let first = self.events.start * if self.alone { 4 } else { 1 };
        for (column, it) in (first + events..).zip(allowances) {
            // Neither its sign nor its accuracy matters.
            let slots = [
                (slot::BASE, f64::NEG_INFINITY),
                (slot::ERROR, f64::INFINITY),
                (slot::FLOOR, f64::INFINITY),
                (slot::KEEPS, part_kept(it.is_divisor)),
                (slot::FIXED, it.fixed),
                (slot::PROPORTION, it.relative),
                (slot::SATURATION, it.saturation),
            ];
            for (slot, value) in slots {
                *self.slot(slot, column, lane) = value;
            }
        }
    }

    /// Activates a run that has been [`place`](Self::place)d, for at most `steps`.
    pub(crate) fn load(&mut self, lane: usize, progress: &RunState, deadline: f64, steps: u64) {
        for (column, (&value, &error)) in progress.state.iter().zip(&progress.errors).enumerate() {
            *self.slot(slot::BASE, column, lane) = value;
            *self.slot(slot::ERROR, column, lane) = error;
            let has_faded = progress.faded.get(column) == Some(&true);
            *self.slot(slot::LEAST, column, lane) = if has_faded { 0.0 } else { 1.0 };
        }
        let (_, lanes, mask) = self.span(lane);
        for lane in lanes {
            [self.time[0][lane], self.time[1][lane]] = progress.time.0;
            self.deadline[lane] = deadline;
            self.scale[lane] = progress.scale;
            self.steps_left[lane] = steps as f64;
        }
        self.active |= mask;
        self.pending &= !mask;
    }

    /// Takes a run out at its last accepted state. It was loaded with a limit of `steps`.
    pub(crate) fn unload(&mut self, lane: usize, progress: &mut RunState, steps: u64) {
        for column in 0..progress.state.len() {
            progress.state[column] = *self.slot(slot::BASE, column, lane);
            progress.errors[column] = *self.slot(slot::ERROR, column, lane);
            if *self.slot(slot::LEAST, column, lane) < LEAST_DIGITS && progress.state[column] != 0.0
            {
                progress.faded.resize(progress.state.len(), false);
                progress.faded[column] = true;
            }
        }
        progress.time = Clock([self.time[0][lane], self.time[1][lane]]);
        progress.scale = self.scale[lane];
        progress.steps += steps - self.steps_left[lane] as u64;
        self.active &= !self.span(lane).2;
    }

    /// Adds the pending step of `lane` to `path`.
    pub(crate) fn log(&mut self, lane: usize, path: &mut Path) {
        let (time, scale) = (self.time[0][lane], self.scale[lane]);
        let state = (0..path.variables()).map(|column| *self.slot(slot::BASE, column, lane));
        path.push(time, scale, state);
    }
}

fn part_kept(is_divisor: bool) -> f64 {
    match is_divisor {
        true => DIVISOR_KEEPS,
        false => f64::NEG_INFINITY,
    }
}
