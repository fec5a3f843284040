//! The end of a leg whose runs all get to a timer together.

use super::RunningLeg;
use crate::evaluate::hull;
use crate::flow::Findings;
use crate::set::{StateSet, is_wide};
use crate::system::FormulaSet;

impl RunningLeg<'_> {
    /// The part of a set in a region. Where only timers are in doubt, there is nothing to contract.
    fn restricted(&self, mut set: StateSet, region: &FormulaSet) -> Option<StateSet> {
        set.bounds = self.affine.clipped(region, set.bounds)?;
        let signs = &mut |surface| match self.affine.timers.iter().find(|it| it.surface == surface)
        {
            Some(timer) if timer.form.states.len() == 1 => region.condition.allows(surface),
            _ => self.system.signs(surface, &set.bounds),
        };
        match region.condition.must_hold(signs) {
            true => Some(set),
            false => self.system.restrict(set, region, &region.zeros),
        }
    }

    /// Deals with the instants at which the runs get to a timer.
    pub(super) fn finish(&mut self, set: StateSet, findings: &mut Findings) {
        let (system, dynamics) = (self.system, self.dynamics);
        let is_met =
            |it: &FormulaSet| system.may_meet(it, &set.bounds) && self.is_met(it, set.clone());
        if findings.contact.is_none() && dynamics.bad.iter().any(is_met) {
            findings.contact = Some((self.leg.mode, set.bounds.clone()));
        }
        for exit in dynamics
            .exits
            .iter()
            .filter(|it| system.may_meet(&it.region, &set.bounds))
        {
            let Some(set) = self.restricted(set.clone(), &exit.region) else {
                continue;
            };
            // A clock starts its next period from what the guard says, or its errors would add up.
            let is_clock = |axis| {
                self.affine
                    .flow
                    .constant_rate(axis)
                    .is_some_and(|it| !it.contains_zero())
            };
            let sides = set.bounds.iter().copied().enumerate();
            let clocks = Vec::from_iter(sides.filter(|it| is_clock(it.0) && !is_wide(&it.1)));
            (self.leg.leave)(exit, set.with_constants(&clocks), true, findings);
        }
        let parts = system.part_ranges(&set);
        if let Some(bounds) = self.affine.clipped(&dynamics.domain, set.bounds) {
            let earlier = self.unreported.take();
            self.unreported_parts = match earlier {
                Some(_) => hull(&self.unreported_parts, &parts),
                None => parts,
            };
            self.unreported = Some(hull(earlier.as_ref().unwrap_or(&bounds), &bounds));
        }
    }
}
