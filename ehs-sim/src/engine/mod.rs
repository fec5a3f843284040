//! One run: flows and jumps by turns, until it has a reason to stop.
//!
//! Each comparison in a guard or a domain is the sign of an *event function*. At each instant the
//! simulator reads those signs, now and just after ([`signs`]), and decides whether to jump or to
//! stop ([`decide`], [`jump`]). If it flows on with all of them clear of zero, it takes steps in a
//! [batch](crate::taylor). Otherwise it takes one step with [`event_location`], which ends at the
//! first root ([`root_isolation`]). While the flow is stiff, steps of both kinds are [`implicit`].
//!
//! A conditional reads inputs that are held between its *borders* ([`sides`]). On one, the simulator
//! tries cases ([`trial`]) until the flow agrees with them ([`settle`]), and may [`slide`].
//!
//! | Word | Meaning |
//! |---|---|
//! | scale, ratio | The unit of time of a step's polynomials, and a length in that unit |
//! | deadline | The next time that no step may pass: the horizon, a change of input, a [tick](ticks), a planned jump |
//! | margin | How near zero an event function counts as zero, by its estimated error |
//! | movement | The sum of the magnitudes of a polynomial's terms after the first |
//! | edge | A border of the set where the field has a value |

mod batching;
mod decide;
mod diagnosis;
mod event_location;
mod implicit;
mod jump;
mod latches;
mod limit;
mod lookahead;
mod monitor;
mod plan;
mod record;
mod removable;
mod resume;
mod root_isolation;
mod settle;
mod sides;
mod signs;
mod simulator;
mod slide;
mod step_bounds;
mod ticks;
mod trial;
mod underflow;
mod workspace;
mod zeno;

pub use plan::Windows;
pub(crate) use record::{RunRecord, Taken};
pub(crate) use resume::Past;
pub(crate) use simulator::Simulator;
pub(crate) use workspace::Workspace;

use crate::clock::Clock;
use crate::path::Path;
use crate::stop::Stop;
use monitor::EventMonitor;

impl Simulator<'_> {
    /// Goes on to the end. `pause` is called now and then with the path so far.
    pub(crate) fn run_to_end(
        &mut self,
        space: &mut Workspace,
        pause: &mut dyn FnMut(&mut Path),
    ) -> Stop {
        loop {
            let before = (self.progress.steps, self.implicit.steps);
            let advanced = self.advance(space);
            if self.settings.time_limit.is_some() {
                self.charge_since(before);
            }
            if let Err(stop) = advanced {
                return stop;
            }
            self.path.iter_mut().for_each(&mut *pause);
        }
    }

    /// Counts the work of one advance, from the counts of all steps and of implicit ones before it.
    fn charge_since(&self, (steps, implicit): (u64, u64)) {
        let steps = self.progress.steps.saturating_sub(steps)
            + crate::tuning::IMPLICIT_STEP_WORK * self.implicit.steps.saturating_sub(implicit);
        let size = self.dynamics.flow.series.size() + crate::tuning::STEP_WORK;
        ehs_core::Work::Run.charge(1);
        ehs_core::Work::RunStep.charge(steps as usize * size);
    }

    /// Takes a jump, a step with event location, or a batch of steps.
    fn advance(&mut self, space: &mut Workspace) -> Result<(), Stop> {
        if self.process(space)? {
            self.take_batch_steps(space)?;
        }
        Ok(())
    }

    /// Deals with the present instant. Returns `true` if the run may go on in a batch; otherwise it
    /// has taken a jump or a step.
    pub(crate) fn process(&mut self, space: &mut Workspace) -> Result<bool, Stop> {
        self.check_underflow(space)?;
        match self.base.flow.borders.is_empty() {
            true => self.read_signs(space),
            false => self.read_sides(space),
        }
        if self.decide(space)? {
            return Ok(false);
        }
        self.continue_flow(space)
    }

    /// As [`process`](Self::process), once it is decided not to jump.
    fn continue_flow(&mut self, space: &mut Workspace) -> Result<bool, Stop> {
        if Clock::at(self.settings.until).since(self.progress.time) <= 0.0 {
            return Err(Stop::Time);
        }
        if self.settings.is_spent(self.progress.steps) {
            return Err(self.out_of_steps(space));
        }
        if let Some(departure) = self.departure.take() {
            self.take_departure(space, *departure);
            return Ok(false);
        }
        if self.progress.steps >= self.implicit.switching.due {
            self.review_method(space);
        }
        if !self.declined && self.monitors.iter().all(EventMonitor::allows_batch) {
            if !self.implicit.switching.is_implicit {
                return Ok(true);
            } else if self.take_uneventful_steps(space) {
                return Ok(false);
            }
        }
        self.step(space)?;
        Ok(false)
    }
}
