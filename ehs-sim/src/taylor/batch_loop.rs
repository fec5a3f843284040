//! The loop of a batch: expand, accept the pending step, plan the next.
//!
//! A step is taken here only if bounds on its polynomials show that no event function comes near
//! zero. It stays *pending* until the expansion at its end, which the next step needs anyway, gives
//! the values for its [acceptance](super::acceptance). Otherwise the run leaves at its last
//! accepted state.

use super::batch::{Batch, BatchExit, PerLane};
use super::slot;
use super::step_size::ErrorControl;
use crate::clock;
use crate::dynamics::ModeDynamics;
use crate::kernel::{ColumnTerms, TaylorTable};
use crate::path::Path;
use crate::simd::{Backend, Mask, SimdLevel, dispatch};
use crate::tuning::{
    LEAST_DIGITS, MAX_GROWTH, MIN_RATIO, MOVEMENT_ROUNDING, REGROWN, RESOLUTION, STEP_ROUNDING,
    VANISHING,
};

#[inline(always)]
fn per_column<M: Backend>(slots: &mut [f64]) -> &mut [[M::Cell; slot::COUNT]] {
    M::cells_mut(slots).as_chunks_mut().0
}

#[inline(always)]
fn get<M: Backend>(m: M, lanes: &PerLane) -> M::Value {
    m.load(&M::cells(lanes)[0])
}

#[inline(always)]
fn update<M: Backend>(m: M, lanes: &mut PerLane, mask: Mask, value: M::Value) {
    update_cell(m, &mut M::cells_mut(lanes)[0], mask, value);
}

#[inline(always)]
fn update_cell<M: Backend>(m: M, cell: &mut M::Cell, mask: Mask, value: M::Value) {
    // A single run has all of its lanes or none.
    *cell = m.unload(match M::WIDTH {
        4 => value,
        _ => m.select(mask, value, m.load(cell)),
    });
}

/// For a single run, a test holds only if it does in every lane.
#[inline(always)]
fn unanimous<M: Backend, const ALONE: bool>(mask: Mask) -> Mask {
    if ALONE && mask != M::ALL { 0 } else { mask }
}

impl Batch {
    /// The step size of a single run, in units of its scale.
    pub(crate) fn longest_ratio(&self, level: SimdLevel, accuracy: &ErrorControl) -> f64 {
        dispatch!(level, four m => m.unload(self.ratio::<_, true>(m, accuracy))[0])
    }

    /// Steps a single run until it must stop.
    pub(crate) fn step_single(
        &mut self,
        level: SimdLevel,
        dynamics: &ModeDynamics,
        accuracy: &ErrorControl,
        mut path: Option<&mut Path>,
    ) -> BatchExit {
        let expand = |table: &mut TaylorTable, order| dynamics.expander.expand(level, table, order);
        let mut log = |batch: &mut Self, _| path.iter_mut().for_each(|path| batch.log(0, path));
        dispatch!(level, four m => self.step_loop::<_, true>(m, accuracy, expand, &mut log))
    }

    /// Steps all lanes until one must stop. `log` is told of the lanes that complete a step.
    pub(crate) fn step_lanes(
        &mut self,
        level: SimdLevel,
        dynamics: &ModeDynamics,
        accuracy: &ErrorControl,
        mut log: &mut dyn FnMut(&mut Self, Mask),
    ) -> BatchExit {
        let expand =
            |table: &mut TaylorTable, order| dynamics.expander.expand_lanes(level, table, order);
        dispatch!(level, eight m => self.step_loop::<_, false>(m, accuracy, expand, &mut log))
    }

    /// The vectors from one row to the next.
    #[inline(always)]
    fn row_length<const ALONE: bool>(&self) -> usize {
        self.table.stride / if ALONE { 4 } else { 1 }
    }

    #[inline(always)]
    fn ratio<M: Backend, const ALONE: bool>(&self, m: M, accuracy: &ErrorControl) -> M::Value {
        let table = (M::cells(&self.table.cells), self.row_length::<ALONE>());
        let columns = self.states.clone().chain(self.events.clone());
        accuracy.step_size::<M, ALONE>(m, table, M::cells(&self.slots).as_chunks().0, columns)
    }

    #[inline(always)]
    fn step_loop<M: Backend, const ALONE: bool>(
        &mut self,
        m: M,
        accuracy: &ErrorControl,
        expand: impl Fn(&mut TaylorTable, usize),
        log: &mut impl FnMut(&mut Self, Mask),
    ) -> BatchExit {
        loop {
            let (active, pending) = (self.active, self.pending & self.active);
            let closing = pending & self.arriving == active;
            expand(&mut self.table, if closing { 1 } else { accuracy.order });
            let taken = pending & unanimous::<M, ALONE>(self.accepted::<M, ALONE>(m, accuracy));
            let mut underflowing = 0;
            if taken != 0 {
                log(self, taken);
                underflowing = taken & !unanimous::<M, ALONE>(self.commit(m, taken, accuracy));
            }
            let (rejected, arrived) = (pending & !taken, taken & self.arriving);
            let spent = m.at_most(get(m, &self.steps_left), m.splat(0.0));
            let ready = active & !(rejected | arrived | spent | underflowing);
            self.pending = if ready == 0 {
                0
            } else {
                self.plan::<M, ALONE>(m, ready, accuracy)
            };
            if self.pending != active {
                return BatchExit {
                    stopped: active & !self.pending,
                    declined: rejected | (ready & !self.pending),
                    rejected,
                    arrived,
                };
            }
        }
    }

    /// The lanes where the new expansion agrees with what the pending step predicted.
    #[inline(always)]
    fn accepted<M: Backend, const ALONE: bool>(&mut self, m: M, accuracy: &ErrorControl) -> Mask {
        let (cells, stride) = (M::cells(&self.table.cells), self.row_length::<ALONE>());
        let slots = per_column::<M>(&mut self.slots);
        let weight =
            get(m, &self.length) / (get(m, &self.table.scale) * (accuracy.order as f64 + 1.0));
        let mut good = M::ALL;
        for column in self.states.clone() {
            let own = &mut slots[column];
            let defect = m.load(&cells[stride + column]) - m.load(&own[slot::PREDICTED]);
            let (error, magnitude) = (m.abs(defect) * weight, m.load(&own[slot::MAGNITUDE]));
            // The compiler drops the addition of a negative zero.
            good &= accuracy.accepts_variable(m, [error, magnitude, m.splat(-0.0)]);
            own[slot::END] = m.unload(error);
        }
        for column in self.events.clone() {
            let own = &slots[column];
            let error = m.abs(m.load(&cells[column]) - m.load(&own[slot::PREDICTED]));
            let (magnitude, margin) = (m.load(&own[slot::MAGNITUDE]), m.load(&own[slot::BASE]));
            let part = self.is_bounded.then_some(m.abs(m.load(&own[slot::KEEPS])));
            good &= accuracy.accepts_event(m, [error, magnitude, margin], part);
        }
        good
    }

    /// Makes the end of the pending step the accepted state of the lanes `taken`. Returns the lanes
    /// in which no variable that has lost its digits has grown back, or is about to vanish.
    #[inline(always)]
    fn commit<M: Backend>(&mut self, m: M, taken: Mask, accuracy: &ErrorControl) -> Mask {
        let mut intact = M::ALL;
        let cells = M::cells(&self.table.cells);
        let slots = per_column::<M>(&mut self.slots);
        for column in self.states.clone() {
            let own = &mut slots[column];
            let magnitude = m.load(&own[slot::MAGNITUDE]);
            let error = m.load(&own[slot::ERROR]) + m.load(&own[slot::END]);
            let error = m.max(error, magnitude * STEP_ROUNDING);
            let error = m.min(error, magnitude * accuracy.error_cap);
            update_cell(m, &mut own[slot::ERROR], taken, error);
            let value = m.load(&cells[column]);
            update_cell(m, &mut own[slot::BASE], taken, value);
            let least = m.abs(value) + m.load(&own[slot::FLOOR]);
            let least = m.min(least, m.load(&own[slot::LEAST]));
            update_cell(m, &mut own[slot::LEAST], taken, least);
            let size = m.abs(value);
            let is_small = m.at_most(size, m.splat(REGROWN));
            let is_apart = m.at_most(m.splat(VANISHING[0]), size) | m.at_most(size, m.splat(0.0));
            intact &= m.at_most(m.splat(LEAST_DIGITS), least) | (is_small & is_apart);
        }
        for own in &mut slots[self.events.clone()] {
            let cap = m.load(&own[slot::MAGNITUDE]) * m.load(&own[slot::ERROR]);
            let margin = m.min(cap, m.load(&own[slot::BASE]));
            update_cell(m, &mut own[slot::BASE], taken, margin);
        }
        let time = [get(m, &self.time[0]), get(m, &self.time[1])];
        let [high, low] = clock::add(time, get(m, &self.length));
        update(m, &mut self.time[0], taken, high);
        update(m, &mut self.time[1], taken, low);
        update(m, &mut self.scale, taken, get(m, &self.table.scale));
        let left = get(m, &self.steps_left) - 1.0;
        update(m, &mut self.steps_left, taken, left);
        intact
    }

    /// Moves the table's start to the end of the next step, in those of the lanes `ready` where
    /// that is safe, and returns them.
    #[inline(always)]
    fn plan<M: Backend, const ALONE: bool>(
        &mut self,
        m: M,
        ready: Mask,
        accuracy: &ErrorControl,
    ) -> Mask {
        let (scale, now) = (get(m, &self.table.scale), get(m, &self.time[0]));
        let remaining = get(m, &self.deadline) - now - get(m, &self.time[1]);
        let remaining = remaining / scale;
        let mut longest = self.ratio::<M, ALONE>(m, accuracy);
        // An event that is within the resolution of time after the deadline is at the deadline.
        let instant = get(m, &self.deadline) * RESOLUTION;
        let late = instant / (remaining * scale);
        let (ratio, mut going) = loop {
            let ratio = m.min(longest, m.min(remaining, m.splat(MAX_GROWTH)));
            let rounding = m.select(m.at_most(remaining, ratio), late, m.splat(0.0));
            let rounding = rounding + MOVEMENT_ROUNDING;
            let wanted = ready & m.at_most(m.splat(MIN_RATIO), longest);
            let (mut clear, mut bounded) = (wanted, M::ALL);
            for column in self.events.clone() {
                let step = (accuracy.order, ratio, rounding);
                let found = self.keeps_sign::<M, ALONE>(m, column, step, clear);
                (clear, bounded) = (clear & found.0, bounded & found.1);
            }
            let bounded = unanimous::<M, ALONE>(bounded);
            if wanted & !bounded == 0 {
                break (ratio, clear);
            }
            longest = m.select(bounded, longest, ratio * 0.5);
        };
        // A step that the deadline cuts short says nothing of the length of the next.
        let growth = m.max(ratio, m.min(longest, m.splat(1.0)));
        self.predict_variables::<M, ALONE>(m, accuracy.order, ratio, growth);
        going &= m.at_most(now * RESOLUTION, longest * scale);
        let going = unanimous::<M, ALONE>(going);
        if going != 0 {
            let (cells, slots) = (M::cells_mut(&mut self.table.cells), M::cells(&self.slots));
            for column in self.states.clone() {
                let end = m.load(&slots[column * slot::COUNT + slot::END]);
                update_cell(m, &mut cells[column], going, end);
            }
            update(m, &mut self.table.scale, going, scale * growth);
            update(m, &mut self.length, going, scale * ratio);
            self.arriving = m.at_most(remaining, ratio);
        }
        going
    }

    /// Stores each variable's value and slope at `ratio`, the slope in units of the next scale.
    #[inline(always)]
    fn predict_variables<M: Backend, const ALONE: bool>(
        &mut self,
        m: M,
        order: usize,
        ratio: M::Value,
        growth: M::Value,
    ) {
        let stride = self.row_length::<ALONE>();
        let cells = M::cells(&self.table.cells);
        let slots = per_column::<M>(&mut self.slots);
        for column in self.states.clone() {
            let terms = ColumnTerms::new(cells, column, stride, order);
            let (start, horner) = (terms.get(m, 0), terms.horner(m, ratio));
            let (end, slope) = (start + horner.change, horner.slope);
            let moved = m.fma(m.abs(terms.get(m, 2)), ratio, m.abs(terms.get(m, 1)));
            let own = &mut slots[column];
            own[slot::END] = m.unload(end);
            own[slot::PREDICTED] = m.unload(slope * growth);
            let magnitude = m.max(m.fma(moved, ratio, m.abs(start)), m.abs(end));
            own[slot::MAGNITUDE] = m.unload(magnitude);
        }
    }

    /// The lanes where an event function is shown to stay clear of its margin, or not to move at
    /// all; and those where it stays within its allowance. Its margin grows by `rounding` times its
    /// movement.
    #[inline(always)]
    fn keeps_sign<M: Backend, const ALONE: bool>(
        &mut self,
        m: M,
        column: usize,
        (order, ratio, rounding): (usize, M::Value, M::Value),
        wanted: Mask,
    ) -> (Mask, Mask) {
        let (cells, stride) = (M::cells(&self.table.cells), self.row_length::<ALONE>());
        let terms = ColumnTerms::new(cells, column, stride, order);
        let (start, horner, zero) = (terms.get(m, 0), terms.horner(m, ratio), m.splat(0.0));
        let (change, movement) = (horner.change, horner.movement);
        let own = &mut per_column::<M>(&mut self.slots)[column];
        own[slot::PREDICTED] = m.unload(start + change);
        own[slot::MAGNITUDE] = m.unload(m.abs(start) + movement);
        let margin = m.load(&own[slot::BASE]);
        let (mut margin, mut bounded) = (m.fma(movement, rounding, margin), M::ALL);
        if self.is_bounded {
            let (size, own) = (m.abs(start), |at: usize| m.load(&own[at]));
            margin = m.max(own(slot::KEEPS) * size, margin);
            let allowed = m.fma(own(slot::PROPORTION), size, own(slot::FIXED));
            let allowed = m.max(allowed, size - own(slot::SATURATION));
            // What is not finite fails the test of the sign, and would in any shorter step.
            bounded = m.at_most(movement, allowed) | !m.at_most(movement, m.splat(f64::MAX));
            bounded &= M::ALL;
        }

        // The terms that move it toward zero add up to (movement − side·change)/2.
        let side = m.select(m.at_most(zero, start), m.splat(1.0), m.splat(-1.0));
        let adverse = m.fma(m.fma(-side, change, movement), m.splat(0.5), margin);
        let clear = m.at_most(adverse, m.abs(start)) | m.at_most(movement, zero);
        if wanted & bounded & !clear == 0 {
            return (clear, bounded);
        }

        // More terms than 18 would not stay in registers, and the least order has 12.
        let least = if order >= 18 {
            lower_bound::<M, 18>(m, &terms, side, ratio, movement)
        } else {
            lower_bound::<M, 12>(m, &terms, side, ratio, movement)
        };
        (clear | m.at_most(margin, least), bounded)
    }
}

/// A lower bound on `side` times a polynomial, up to `ratio`: the least Bernstein coefficient of
/// its first `N` terms, less what the others add to its `movement`.
#[inline(always)]
fn lower_bound<M: Backend, const N: usize>(
    m: M,
    terms: &ColumnTerms<'_, M>,
    side: M::Value,
    ratio: M::Value,
    movement: M::Value,
) -> M::Value {
    let inverse_binomials = const {
        let (mut all, mut k) = ([1.0; N], 1);
        while k < N {
            all[k] = all[k - 1] * k as f64 / (N - k) as f64;
            k += 1;
        }
        all
    };
    let (mut head, square) = ([side; N], ratio * ratio);
    let mut powers = [side, side * ratio];
    let mut tails = [movement + m.abs(terms.get(m, 0)), m.splat(0.0)];
    // Written out, so that all of it stays in registers.
    macro_rules! for_each {
        ($k:ident => $body:block) => {
            for_each!($k => $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17)
        };
        ($k:ident => $body:block, $($index:literal)*) => {
            $(if let Some($k) = Some($index).filter(|&k: &usize| k < N) $body)*
        };
    }
    for_each!(k => {
        if k >= 2 {
            powers[k % 2] = powers[k % 2] * square;
        }
        let term = terms.get(m, k) * powers[k % 2];
        head[k] = term * inverse_binomials[k];
        tails[k % 2] = tails[k % 2] - m.abs(term);
    });
    let mut least = [head[0]; 2];
    for_each!(row => {
        least[row % 2] = m.min(least[row % 2], head[0]);
        for k in 0..N - 1 - row {
            head[k] = head[k] + head[k + 1];
        }
    });
    m.min(least[0], least[1]) - (tails[0] + tails[1])
}
