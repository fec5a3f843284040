//! Guards that a leg crosses by itself, as Taylor models would be too slow.

use ehs_core::Interval;

use super::{BoundedStep, RunningLeg};
use crate::affine::tube::{Passage, narrowed};
use crate::affine::tuning;
use crate::evaluate::hull;
use crate::flow::Findings;
use crate::set::{StateSet, is_wide};
use crate::step::flattened;
use crate::system::Exit;

/// The latest steps, in all of which runs may be on the surface of one exit.
pub(super) struct Crossing {
    exit: usize,
    passage: Passage,
    /// Holds the runs that are.
    bounds: Vec<Interval>,
}

impl RunningLeg<'_> {
    /// Whether a step takes the set across a guard faster than need be. All of it would then jump.
    pub(super) fn is_hasty(&self, step: &BoundedStep) -> bool {
        let output = |surface: &usize| match self.affine.form(*surface)?.states[..] {
            [(axis, _)] => Some(axis),
            _ => Some(step.bounds.len() + 1 + self.affine.slanted.binary_search(surface).ok()?),
        };
        let is_hasty = |exit: &Exit| {
            let mut outputs = exit.region.zeros.iter().filter_map(output);
            outputs.any(|it| self.tube.pace(&step.step, it) > tuning::CROSSING_PACE)
                && self.may_hold(&exit.region, step)
        };
        let mut exits = self.dynamics.exits.iter().filter(|it| it.jump.is_some());
        self.plan.crosses_guards && exits.any(is_hasty)
    }

    /// Lets the runs jump that are in a guard at some time of a step, within `bounds`. If the guard is
    /// an equation, they wait for those of the next steps.
    pub(super) fn cross(
        &mut self,
        step: &BoundedStep,
        bounds: &[Interval],
        findings: &mut Findings,
    ) {
        let (system, mut earlier) = (self.system, std::mem::take(&mut self.crossings));
        for (index, exit) in self.dynamics.exits.iter().enumerate() {
            let may_hold = exit.jump.is_some() && self.may_hold(&exit.region, step);
            let Some(bounds) = may_hold
                .then(|| system.narrowed(&exit.region, bounds))
                .flatten()
            else {
                continue;
            };
            if exit.region.zeros.is_empty() {
                let sweep = narrowed(self.tube.sweep(&step.step), &bounds);
                if let Some(set) = system.restrict(sweep, &exit.region, &[]) {
                    (self.leg.leave)(exit, set, false, findings);
                }
                continue;
            }
            let goes_on =
                |it: &Crossing| it.exit == index && it.passage.steps() < tuning::PASSAGE_STEPS;
            let (mut passage, bounds) = match earlier
                .iter()
                .position(goes_on)
                .map(|it| earlier.remove(it))
            {
                Some(so_far) => (so_far.passage, hull(&so_far.bounds, &bounds)),
                None => (Passage::default(), bounds),
            };
            self.tube.extend(&mut passage, &step.step);
            self.crossings.push(Crossing {
                exit: index,
                passage,
                bounds,
            });
        }
        self.jump(earlier, findings);
    }

    /// Lets the runs of crossings jump, each moved along the flow onto its guard.
    pub(super) fn jump(&self, crossings: Vec<Crossing>, findings: &mut Findings) {
        for crossing in crossings {
            let exit = &self.dynamics.exits[crossing.exit];
            let (set, direction) = self.tube.passed(&crossing.passage);
            let set = narrowed(set, &crossing.bounds);
            let term = &self.system.surfaces[exit.region.zeros[0]].program;
            // Runs that graze the guard would be moved far.
            let is_near = |flat: &StateSet| {
                let mut sides = flat.hull.iter().zip(&set.hull);
                sides.all(|(new, old)| {
                    !is_wide(new) || new.width() <= tuning::FLATTENED_WIDTH * old.width()
                })
            };
            let flat = flattened(set.clone(), term, &direction).filter(is_near);
            let zeros = if flat.is_some() {
                &exit.region.zeros[..]
            } else {
                &[]
            };
            if let Some(set) = self
                .system
                .restrict(flat.unwrap_or(set), &exit.region, zeros)
            {
                let is_whole = crossing.passage.steps() < tuning::PASSAGE_STEPS;
                (self.leg.leave)(exit, set, is_whole, findings);
            }
        }
    }
}
