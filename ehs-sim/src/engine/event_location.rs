//! Event location: one step, which ends where an event function first comes to zero.
//!
//! As in Biscani and Izzo, "Reliable event detection for Taylor methods in astrodynamics" (2022),
//! each event function has a Taylor polynomial of its own, which takes part in step size control,
//! and its [roots are isolated](super::root_isolation) on that. So two roots within one step are
//! not missed. We also count a touch of zero as an event, refine a root by a Newton step on the
//! function itself, and halve a step that is not accepted.

use ehs_core::tape::Signs;

use super::monitor::SignState;
use super::root_isolation::{FirstZero, StepPolynomial, ZeroApproach};
use super::simulator::Simulator;
use super::workspace::Workspace;
use crate::clock::Clock;
use crate::kernel::ColumnValue;
use crate::simd::One;
use crate::stop::Stop;
use crate::tuning::{
    DEFECT_NOISE, DIVISOR_KEEPS, ERROR_MARGIN, HAS_LEFT, HUGE, LEAST_RADICAND, LEAST_RESCALING,
    LEAST_SINGULAR_STEP, LONGEST_WINDOW, MAX_GROWTH, MIN_RATIO, MOST_RETREATS, RESOLUTION,
    SHORTEST_BOUNDED, SINGULAR_STEP, STEP_ROUNDING, STILL_HUGE, WELL_PLACED,
};

/// Where a step ends, in units of the table's scale.
#[derive(Clone, Copy)]
pub(super) struct StepEnd {
    pub(super) ratio: f64,
    /// The event function that meets zero there, and whether it crosses.
    pub(super) cause: Option<(usize, bool)>,
}

impl Simulator<'_> {
    /// Expands at the present state, and gives the longest step that the table allows, in units
    /// of its scale. That is 0 if no scale gives finite coefficients.
    fn step_size(&mut self, space: &mut Workspace) -> Result<f64, Stop> {
        if space.step_size.is_none() && self.implicit.switching.is_implicit && self.collocate(space)
        {
            (space.step_size, space.collocated) = (Some(self.implicit_window()), true);
        }
        while space.step_size.is_none() {
            space.fit(&self.dynamics);
            self.place(&mut space.batch, 0, &mut space.values);
            let (level, order) = (self.settings.level, self.accuracy.order);
            if !std::mem::replace(&mut space.expanded, true) {
                (self.dynamics.expander).expand(level, &mut space.batch.table, order);
            }
            let ratio = if self.clear_idle_columns(space) {
                space.batch.longest_ratio(level, &self.accuracy)
            } else {
                self.check_field(space)?;
                0.0
            };
            if ratio >= MIN_RATIO || self.progress.scale <= self.progress.time.resolution() {
                space.step_size = Some(ratio);
            } else {
                self.progress.scale *= ratio.max(LEAST_RESCALING);
                space.expanded = false;
            }
        }
        Ok(space.step_size.unwrap_or(0.0))
    }

    /// How far ahead the polynomials in the table are valid, in units of its scale.
    pub(super) fn window(&mut self, space: &mut Workspace) -> Result<f64, Stop> {
        let step_size = self.step_size(space)?;
        let horizon = self.settings.until / self.progress.scale;
        Ok(step_size.min(horizon.clamp(MAX_GROWTH, LONGEST_WINDOW)))
    }

    /// Zeroes each event function that has no usable series. Says whether the rest is finite.
    fn clear_idle_columns(&self, space: &mut Workspace) -> bool {
        let (table, order) = (&mut space.batch.table, self.accuracy.order);
        let first = self.dynamics.expander.layout.events;
        let columns = first + self.dynamics.flow.series.events.len();
        for column in first..columns {
            let idle = match space.now.get(column - first) {
                Some(&now) => {
                    now == Signs::NONE || self.monitors[column - first].side == SignState::Far
                }
                None => {
                    table.get(0, column).abs() > HUGE
                        || !(table.get(0, column) + table.get(order, column)).is_finite()
                }
            };
            for k in (0..=order).filter(|_| idle) {
                table.cells[k * table.stride + column] = 0.0;
            }
        }
        // What is not finite at one order stays so at the later ones, or cancels out of them.
        [0, 1, order - 1, order].into_iter().all(|k| {
            let row = &table.cells[k * table.stride..][..columns];
            row.iter().all(|coefficient| coefficient.is_finite())
        })
    }

    pub(super) fn curve(&self, space: &Workspace, event: usize, ratio: f64) -> StepPolynomial {
        let (table, column) = (&space.batch.table, self.dynamics.column(event));
        let (level, order) = (self.settings.level, self.accuracy.order);
        StepPolynomial::new(level, table, column, order, ratio)
    }

    /// Sets the workspace's `ends` to the table's polynomials at `ratio`.
    pub(super) fn evaluate_columns(&self, space: &mut Workspace, ratio: f64) {
        let columns = self.dynamics.column(self.monitors.len());
        let (level, table) = (self.settings.level, &space.batch.table);
        (space.ends).evaluate(level, table, columns, self.accuracy.order, ratio);
    }

    fn event_end(&self, space: &Workspace, event: usize) -> ColumnValue {
        space.ends.get(self.dynamics.column(event))
    }

    /// Takes the step.
    pub(super) fn step(&mut self, space: &mut Workspace) -> Result<(), Stop> {
        let window = self.window(space)?;
        let scale = self.progress.scale;
        let remaining = self.remaining() / scale;
        let least = (self.progress.time.resolution() / scale).min(remaining);
        // An implicit step can follow a transient that is faster than time resolves.
        let least = if space.collocated { 0.0 } else { least };
        let singular = self.singular_step(space, window);
        // An event that is within the resolution of time after the deadline is at the deadline.
        let farthest = remaining + self.deadline() * RESOLUTION / scale;
        let bounded = self.bounded(space, window.min(farthest));
        let is_bounded = bounded < window.min(farthest);
        let window = if is_bounded { bounded } else { window };
        let mut ratio = match singular {
            Some(singular) if space.collocated => singular.min(remaining).min(window),
            Some(singular) => singular.min(remaining),
            None if space.collocated => bounded,
            None => self.before_dip(space, bounded).max(least.min(bounded)),
        };
        let mut retreats = 0..MOST_RETREATS;
        while ratio >= least && ratio > 0.0 {
            let mut end = self.first_event(space, ratio);
            if end.cause.is_none() {
                end.ratio = end.ratio.min(remaining);
            } else if space.collocated && self.discards_step(space, end.ratio) {
                return self.step(space);
            }
            let is_accepted = self.accepts_near_edge(space, &mut end);
            if let Some(earlier) = self.nearer_start(space, end).filter(|_| singular.is_none())
                && retreats.next().is_some()
            {
                ratio = if is_accepted {
                    earlier
                } else {
                    earlier.min(end.ratio / 2.0)
                };
                continue;
            }
            if is_accepted
                || (singular.is_some() && space.trial.state.iter().all(|x| x.is_finite()))
            {
                self.commit(space, end, window, end.ratio >= remaining);
                if singular.is_some() && end.cause.is_none() {
                    self.progress.scale = ratio * scale;
                    self.release_held_events();
                }
                return Ok(());
            }
            ratio = end.ratio / 2.0;
        }
        self.collapse(space, least)
    }

    /// The step off a point where some term has no Taylor series: just long enough to clear it.
    ///
    /// The table holds that term at its value there, which is off by little over so short a time.
    fn singular_step(&self, space: &Workspace, window: f64) -> Option<f64> {
        let events = self.events().iter().enumerate();
        let leaving = events.filter(|&(index, event)| {
            event.singular && space.now[index] == Signs::ZERO && space.after[index] != Signs::ZERO
        });
        let least = SINGULAR_STEP * self.progress.time.resolution() / self.progress.scale;
        let singular = |(index, _): (usize, _)| {
            let curve = self.curve(space, index, window);
            let needed = ERROR_MARGIN * self.monitors[index].margin.max(LEAST_RADICAND);
            let mut part = (least / window).max(LEAST_SINGULAR_STEP / window.max(1.0));
            while part < 1.0 && curve.at(part).0.abs() < needed {
                part *= 2.0;
            }
            (part.min(1.0) * window).max(least)
        };
        leaving.map(singular).reduce(f64::min)
    }

    /// After that step, an event function with a root in it may only have seemed to rest.
    fn release_held_events(&mut self) {
        for (monitor, event) in self.monitors.iter_mut().zip(&self.dynamics.flow.events) {
            if monitor.side == SignState::Resting && event.singular && !event.term.is_total() {
                *monitor = Default::default();
            }
        }
    }

    fn first_event(&self, space: &mut Workspace, ratio: f64) -> StepEnd {
        space.nearing.clear();
        let mut end = StepEnd { ratio, cause: None };
        for index in 0..self.monitors.len() {
            let monitor = self.monitors[index];
            let SignState::On(side, approach) = monitor.side else {
                continue;
            };
            let curve = self.curve(space, index, end.ratio);
            let (part, crosses) = match curve.first_zero(side, approach, monitor.margin) {
                Some(FirstZero::Crosses(part)) => (part, true),
                Some(FirstZero::Touches(part)) => (part, false),
                Some(FirstZero::Nears) => {
                    space.nearing.push(index);
                    continue;
                }
                None => continue,
            };
            end.ratio *= part;
            end.cause = Some((index, crosses));
        }
        end
    }

    /// As [`accepts`](Self::accepts), but tested just before an end where the field has no value.
    fn accepts_near_edge(&self, space: &mut Workspace, end: &mut StepEnd) -> bool {
        let is_open = |event: usize| {
            let mut edges = self.dynamics.flow.edges.iter();
            edges.any(|edge| edge.event == event && !edge.signs.meets(Signs::ZERO))
        };
        if !(end.cause.iter().map(|it| &it.0).chain(&space.nearing)).any(|&it| is_open(it)) {
            return self.accepts(space, end);
        }
        let ratio = end.ratio * (1.0 - DIVISOR_KEEPS);
        let is_accepted = self.accepts(space, &mut StepEnd { ratio, cause: None });
        self.accepts(space, end);
        is_accepted && space.trial.state.iter().all(|x| x.is_finite())
    }

    /// Sets the workspace's trial state to the end of the step, and says whether that is accepted.
    fn accepts(&self, space: &mut Workspace, end: &mut StepEnd) -> bool {
        self.evaluate_columns(space, end.ratio);
        let (ends, trial, order) = (&space.ends, &mut space.trial, self.accuracy.order);
        trial.state.clear();
        trial.errors.clear();
        for (column, error) in self.progress.errors.iter().enumerate() {
            let seen = ends.get(column);
            trial.state.push(seen.value);
            let rounding = STEP_ROUNDING * seen.magnitude;
            trial.errors.push((error + seen.truncation).max(rounding));
        }
        let length = end.ratio * self.progress.scale;
        let (point, errors, dynamics) = (self.point(&trial.state), &trial.errors, &*self.dynamics);
        let rates = dynamics.field.bound(point, errors, &mut space.bounds);
        let mut accepted = rates.enumerate().all(|(column, rate)| {
            let (end, next_order) = (ends.get(column), (order + 1) as f64);
            let error = (rate.value * length - end.slope).abs() / next_order;
            let noise = DEFECT_NOISE * rate.error * length / next_order;
            let test = [error, end.magnitude.clamp(0.0, f64::MAX), noise];
            end.value.is_finite() && self.accuracy.accepts_variable(One::<false>, test) != 0
        });
        let readings = dynamics.events.bound(point, errors, &mut space.bounds);
        space.readings.clear();
        space.readings.extend(readings);
        accepted &= (0..self.monitors.len()).all(|index| self.event_agrees(space, index, *end));
        accepted = accepted && self.divisors_agree(space, end.ratio);
        // An implicit step has passed its own test, which leaves out huge event functions.
        let is_far = |index: &usize| self.monitors[*index].side == SignState::Far;
        let mut far = (0..self.monitors.len()).filter(is_far);
        accepted |= space.collocated && far.all(|index| self.event_agrees(space, index, *end));
        if let (true, Some((event, true))) = (accepted, end.cause) {
            self.polish(space, event, end);
        }
        accepted
    }

    fn event_agrees(&self, space: &Workspace, index: usize, end: StepEnd) -> bool {
        let (reading, monitor) = (space.readings[index], self.monitors[index]);
        match monitor.side {
            SignState::Unknown => true,
            // It has no series to find a root by, so halving the step must close in on one.
            SignState::Far => {
                let is_instant = end.ratio * self.progress.scale
                    <= SHORTEST_BOUNDED * self.progress.time.resolution();
                let stays = reading.value.abs() > STILL_HUGE
                    && Signs::of(reading.value) == space.now[index];
                stays || is_instant || reading.value.is_nan()
            }
            _ => {
                let needs = &self.events()[index].needs;
                let is_needed = |(cause, _)| needs.iter().any(|it| it.0 == cause);
                let seen = self.event_end(space, index);
                let margin = monitor.margin + DEFECT_NOISE * reading.error;
                let test = [(reading.value - seen.value).abs(), seen.magnitude, margin];
                let is_divisor = self.dynamics.is_divisor[index] && monitor.is_clear();
                let part = is_divisor.then_some(DIVISOR_KEEPS);
                (end.cause.is_some_and(is_needed) && reading.value.is_nan())
                    || self.accuracy.accepts_event(One::<false>, test, part) != 0
            }
        }
    }

    /// Moves the end from the polynomial's root to the event function's own, by one Newton step.
    fn polish(&self, space: &mut Workspace, event: usize, end: &mut StepEnd) {
        let shift = space.readings[event].value / self.event_end(space, event).slope;
        if shift.abs() < WELL_PLACED {
            end.ratio -= shift * end.ratio;
            for (column, value) in space.trial.state.iter_mut().enumerate() {
                *value -= shift * space.ends.get(column).slope;
            }
        }
    }

    fn commit(&mut self, space: &mut Workspace, end: StepEnd, window: f64, arrives: bool) {
        let (scale, deadline) = (self.progress.scale, self.deadline());
        self.record(scale);
        if space.collocated {
            self.finish_implicit_step(end.ratio, end.cause.is_none() && !arrives);
        }
        self.update_approaches(space, end);
        self.transfer_error(space, end);
        if end.ratio != window {
            self.evaluate_columns(space, window);
        }
        for (column, error) in self.progress.errors.iter_mut().enumerate() {
            let magnitude = space.ends.get(column).magnitude;
            *error = space.trial.errors[column].min(self.accuracy.error_cap * magnitude);
        }
        std::mem::swap(&mut self.progress.state, &mut space.trial.state);
        self.pass_time(end.ratio * scale, end.cause.is_some());
        self.progress.scale *= end.ratio.max(window.min(1.0));

        if let Some((event, _)) = end.cause {
            self.snap_to_zero(space, event);
        }
        if arrives || Clock::at(deadline).since(self.progress.time) <= 0.0 {
            self.arrive(deadline);
        }
        space.invalidate();
    }

    /// Notes how each event function comes to the end of the step that has been evaluated.
    fn update_approaches(&mut self, space: &Workspace, end: StepEnd) {
        for index in 0..self.monitors.len() {
            let seen = self.event_end(space, index);
            let monitor = &mut self.monitors[index];
            let noise = monitor.margin + space.readings[index].error;
            let has_left =
                seen.magnitude > HAS_LEFT * noise && seen.value.abs() < seen.magnitude / 2.0;
            if let SignState::On(_, approach) = &mut monitor.side
                && (*approach != ZeroApproach::Leaving || has_left)
            {
                *approach = match end.cause {
                    None if space.nearing.contains(&index) => ZeroApproach::Nearing,
                    _ => ZeroApproach::Clear,
                };
            }
        }
    }

    /// A variable that ends a step at a level is exact there. Its error has become one of time,
    /// which shows in the others.
    fn transfer_error(&self, space: &mut Workspace, end: StepEnd) {
        let crossed = end.cause.filter(|&(_, crosses)| crosses);
        let Some((variable, _)) = crossed.and_then(|(event, _)| self.events()[event].variable)
        else {
            return;
        };
        let shift = space.trial.errors[variable] / space.ends.get(variable).slope.abs();
        for (column, error) in space.trial.errors.iter_mut().enumerate() {
            *error =
                error.max(shift.min(self.accuracy.error_cap) * space.ends.get(column).slope.abs());
        }
    }

    /// Takes `event` for zero. If it is on one variable, that gets the exact value.
    pub(super) fn snap_to_zero(&mut self, space: &mut Workspace, event: usize) {
        self.monitors[event].side = SignState::Met;
        if let Some((variable, factor)) = self.events()[event].variable {
            let (point, events) = (self.point(&self.progress.state), &self.dynamics.events);
            let value = events.evaluate(point, &mut space.values).nth(event);
            self.progress.state[variable] -= value.unwrap_or(0.0) / factor;
            self.progress.errors[variable] = 0.0;
        }
    }
}
