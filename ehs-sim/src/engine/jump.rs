//! Taking a jump.

use super::decide::JumpStatus;
use super::plan::Plan;
use super::record::Taken;
use super::simulator::Simulator;
use super::workspace::Workspace;
use crate::settings::{JumpPolicy, Keep};
use crate::stop::Stop;

impl Simulator<'_> {
    /// Takes a jump of the user's, unless no state is found for it to land in.
    pub(super) fn jump(&mut self, space: &mut Workspace, status: JumpStatus) -> Result<bool, Stop> {
        if !self.find_landing(space, status.jump) {
            return Ok(false);
        }
        if self.jumps.count == self.settings.max_jumps {
            return Err(Stop::MaxJumps);
        }
        let (time, from) = (self.progress.time, self.system.user_mode(self.mode));
        let policy = self.settings.policy;
        let (history, landing) = (&mut self.history, &space.trial.state);
        if history.is_endless(status.written, from, time, landing, policy) {
            let is_avoidable =
                policy == JumpPolicy::Early && status.after && !self.history.is_piling_up();
            self.jumps.always_enabled = is_avoidable.then_some(status.written);
            return Err(Stop::Zeno);
        }
        (self.history).note_parts(
            self.system.model(),
            &self.progress.state,
            &space.trial.state,
        );
        self.plan = Plan::Open;
        self.take_jump(space, status.written).map(|()| true)
    }

    /// Records the user's jump at `written`, and moves to its landing.
    pub(super) fn take_jump(&mut self, space: &mut Workspace, written: usize) -> Result<(), Stop> {
        self.jumps.count += 1;
        if self.settings.keep != Keep::End {
            self.jumps.states.extend(&self.progress.state);
            self.jumps.states.extend(&space.trial.state);
            self.jumps.taken.push(Taken {
                time: self.progress.time.get(),
                jump: written,
            });
        }
        self.mark_point();
        self.land(space);
        self.mark_point();
        if self.settings.is_spent(self.progress.steps) {
            return Err(Stop::Budget { stiff: false });
        }
        Ok(())
    }

    /// Takes a switch between two cases of one mode, which the user does not see.
    pub(super) fn switch(&mut self, space: &mut Workspace, jump: usize) -> bool {
        let found = self.find_landing(space, jump);
        if found {
            self.history.visit(self.mode);
            self.land(space);
        }
        found
    }

    pub(super) fn find_landing(&mut self, space: &mut Workspace, jump: usize) -> bool {
        let mut random = self.random[0].clone();
        let from = (self.point(&self.progress.state), &self.progress.errors[..]);
        let drawn = self.settings.draws_resets.then_some(&mut random);
        let (scratch, landing) = (&mut space.bounds, &mut space.trial);
        let found = self.system.apply_jump(jump, from, drawn, scratch, landing);
        self.random[0] = random;
        found.is_some()
    }

    /// Moves to the workspace's trial state.
    pub(super) fn land(&mut self, space: &mut Workspace) {
        std::mem::swap(&mut self.progress.state, &mut space.trial.state);
        std::mem::swap(&mut self.progress.errors, &mut space.trial.errors);
        self.forget_assigned(&space.trial.state);

        // What was taken for zero still is: a root that is hard to place, an invariant that drifts.
        space.zeros.clear();
        for (monitor, event) in self.monitors.iter().zip(&self.dynamics.flow.events) {
            if monitor.residual > 0.0 {
                let (factor, shape) = event.multiple_of;
                space.zeros.push((shape, monitor.margin / factor.abs()));
            }
        }
        self.enter(space.trial.mode);
        for (monitor, event) in self.monitors.iter_mut().zip(&self.dynamics.flow.events) {
            let (factor, shape) = event.multiple_of;
            let known = space.zeros.iter().find(|zero| zero.0 == shape);
            monitor.residual = known.map_or(0.0, |zero| zero.1 * factor.abs());
        }
        self.progress.steps += 1;
        space.invalidate();
    }
}
