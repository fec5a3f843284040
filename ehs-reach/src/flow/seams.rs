//! A set that lies across seams, and so flows in several modes at once without being cut.

use super::timed_step::TimedStep;
use crate::set::StateSet;
use crate::system::{ExtendedSystem, SignSet};
use crate::tuning::Precision;

/// The modes that runs of a set may be in, each with the fewest jumps that take a run there. It is
/// empty while the set is followed in one mode alone.
#[derive(Clone, Default)]
pub(super) struct SharedModes {
    modes: Vec<(usize, usize)>,
    /// Whether the last step came near a seam, as the next then will.
    is_near: bool,
}

impl SharedModes {
    /// Whether a set that was in one mode must take its step again in the union. So it is if only some of its runs may cross a seam in this step. A crossing of
    /// all runs is exact as a jump, and tells their modes apart better.
    pub(super) fn begin(
        &mut self,
        system: &ExtendedSystem,
        (mode, jumps): (usize, usize),
        step: &TimedStep,
        signs: &mut impl FnMut(usize) -> SignSet,
    ) -> bool {
        let crossed = step.crossing.as_ref().map(|it| it.0);
        let mut seams = system.modes[mode].exits.iter().filter(|it| it.is_seam);
        let is_met = self.is_empty()
            && seams.any(|it| {
                !crossed.is_some_and(|crossed| it.zeros.contains(&crossed))
                    && it.region.condition.may_hold(signs)
            });
        self.modes.extend(is_met.then_some((mode, jumps)));
        is_met
    }

    pub(super) fn is_empty(&self) -> bool {
        self.modes.is_empty()
    }

    /// The mode whose steps hold the runs of a set that has some in `mode`.
    pub(super) fn stepping(&self, system: &ExtendedSystem, mode: usize) -> usize {
        system.modes[mode]
            .union
            .filter(|_| !self.is_empty())
            .unwrap_or(mode)
    }

    /// Adds the modes that seams lead to during a step, and returns all that its runs may be in.
    /// `signs` takes a mode and a surface.
    pub(super) fn spread(
        &mut self,
        system: &ExtendedSystem,
        precision: &Precision,
        own: (usize, usize),
        step: &TimedStep,
        max_jumps: Option<usize>,
        signs: impl Fn(usize, usize) -> SignSet,
    ) -> Vec<(usize, usize)> {
        if self.is_empty() {
            return vec![own];
        }
        let mut open = self.modes.clone();
        self.is_near = false;
        while let Some((mode, before)) = open.pop() {
            let (dynamics, jumps) = (&system.modes[mode], before + 1);
            for exit in dynamics.exits.iter().filter(|it| it.is_seam) {
                let may_hold = exit.region.condition.may_hold(&mut |it| signs(mode, it));
                let Some(to) = exit
                    .jump
                    .filter(|_| may_hold)
                    .map(|it| system.model.jumps[it].to)
                else {
                    continue;
                };
                self.is_near = true;
                let is_known = self.modes.iter().any(|it| it.0 == to && it.1 <= jumps);
                if is_known || max_jumps.is_some_and(|most| jumps > most) {
                    continue;
                }
                let slices = step.slices(&dynamics.domain, 1);
                if slices
                    .iter()
                    .any(|it| step.may_enter(&exit.region, it, precision.paving))
                {
                    self.modes.retain(|it| it.0 != to);
                    self.modes.push((to, jumps));
                    open.push((to, jumps));
                }
            }
        }
        self.modes.clone()
    }

    /// Drops the modes whose domain `set` has left, and returns the first of the others, if any.
    pub(super) fn settle(
        &mut self,
        system: &ExtendedSystem,
        set: &StateSet,
    ) -> Option<(usize, usize)> {
        let meets = |mode: usize| system.restrict(set.clone(), &system.modes[mode].domain, &[]);
        self.modes.retain(|it| meets(it.0).is_some());
        let first = *self.modes.first()?;
        if self.modes.len() == 1 && !self.is_near {
            self.modes.clear();
        }
        Some(first)
    }
}
