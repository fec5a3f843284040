//! Sets at the instant at which they enter a mode, and the jumps that take them there.

use ehs_core::CompactSort;

use super::findings::{EntrySet, Findings};
use super::known::KnownValues;
use crate::flowpipe::Cause;
use crate::set::enclose_all;
use crate::system::{ExtendedSystem, SignSet};
use crate::tuning::{self, Precision};

impl EntrySet {
    /// The initial sets.
    pub(crate) fn initial(system: &ExtendedSystem, precision: &Precision, findings: &mut Findings) {
        for (mode, dynamics) in system.modes.iter().enumerate() {
            for start in &dynamics.starts {
                let chosen = system.choose(start, None);
                if let Err(coordinate) = chosen {
                    let name = system.model.variables[coordinate].clone();
                    findings.stop(mode, 0.0, Cause::UnboundedStart(name));
                }
                let Ok(Some(set)) = chosen else { continue };
                let units: Vec<_> = set.hull.iter().map(|side| side.width()).collect();
                for set in system.pave(set, &start.region, precision.paving) {
                    let entry = Self {
                        zeros: start.region.zeros.clone(),
                        units: units.clone(),
                        chain: Vec::new(),
                        is_whole: true,
                        jumps: 0,
                        known: KnownValues::of(system, &start.region, 0),
                        is_switched: false,
                        is_circling: false,
                        mode,
                        set,
                    };
                    entry.enter(system, &[], findings);
                }
            }
        }
    }

    /// Deals with the instant of entry, so that the flow can leave it out. `None` if no run enters.
    pub(crate) fn arrive(
        mut self,
        system: &ExtendedSystem,
        precision: &Precision,
        findings: &mut Findings,
    ) -> Option<Self> {
        let dynamics = &system.modes[self.mode];
        if self.set.basis().variables > system.dimension() {
            self.set = enclose_all(&[self.set]);
        }
        self.set.errors.reduce(
            system
                .entry_capacity(self.mode)
                .max(system.error_capacity() * precision.generators),
        );
        self.set = system.restrict(self.set, &dynamics.domain, &self.zeros)?;
        let is_rate = |surface| {
            dynamics
                .walls
                .iter()
                .any(|it| it.rate.is_some_and(|it| it.0 == surface))
        };
        self.zeros
            .retain(|&surface| dynamics.surfaces.contains(&surface) || is_rate(surface));
        let is_zero = |&&surface: &&usize| system.signs(surface, &self.set.bounds) == SignSet::ZERO;
        self.zeros.extend(dynamics.surfaces.iter().filter(is_zero));
        self.zeros.compact_sort();
        self.zeros.dedup();

        if !self.is_switched {
            self.record(system, precision, findings);
        }
        if !dynamics.walls.is_empty() {
            self.set = self.flowing_part(system).0?;
        }
        Some(self)
    }

    /// Adds what the runs meet at this instant.
    fn record(&self, system: &ExtendedSystem, precision: &Precision, findings: &mut Findings) {
        let dynamics = &system.modes[self.mode];
        let parts = system.part_ranges(&self.set);
        findings.add_boxes_with(self.mode, self.jumps, [self.set.bounds.clone()], &parts);
        for region in &dynamics.bad {
            let inside = system.restrict(self.set.clone(), region, &self.zeros);
            let inside =
                inside.and_then(|set| system.pave(set, region, precision.unsafe_paving).next());
            if let Some(set) = inside {
                findings.contact.get_or_insert((self.mode, set.bounds));
            }
        }
        let signs = &mut |surface| {
            let last = self.chain.last();
            last.map_or(SignSet::ANY, |&jump| system.signs_after(jump, surface))
        };
        for exit in &dynamics.exits {
            let mut surfaces = exit.region.surfaces.iter();
            if surfaces.any(|surface| self.zeros.contains(surface))
                && !exit.jump.is_some_and(|jump| system.is_switch(jump))
                && exit.region.condition.may_hold(signs)
                && let Some(known) = self.known.within(system, &exit.region)
                && let Some(set) = system.restrict(self.set.clone(), &exit.region, &self.zeros)
            {
                let mut leaving = Self {
                    set,
                    known,
                    ..self.clone()
                };
                leaving.zeros.extend(&exit.zeros);
                leaving.leave(system, exit.jump, findings);
            }
        }
    }

    /// Takes a jump whose guard holds, or with `None` reaches the horizon.
    pub(crate) fn leave(
        mut self,
        system: &ExtendedSystem,
        jump: Option<usize>,
        findings: &mut Findings,
    ) {
        if system.lowering.is_some() && self.sharpen(system).is_none() {
            return;
        }
        let Some(jump) = jump else {
            let parts = system.sharp_part_ranges(&self.set, tuning::FINAL_BISECTIONS);
            findings.add_final_with(self.set.sharp_bounds(), parts);
            return;
        };
        if system.is_switch(jump) {
            return self.spread(system, findings);
        }
        self.jumps += usize::from(system.is_written(jump));
        if self.chain.len() == tuning::LONGEST_ROUND_TRIP {
            self.chain.remove(0);
        }
        self.chain.push(jump);
        // The state before such a trip was reached with fewer jumps, and all that follows it is.
        if findings.max_jumps.is_some_and(|most| self.jumps > most)
            || system.ends_in_round_trip(&self.chain)
        {
            return;
        }
        for entry in self.jumped(system, jump, findings) {
            entry.enter(system, &system.resets[jump].open, findings);
        }
    }

    fn enter(self, system: &ExtendedSystem, open: &[usize], findings: &mut Findings) {
        match system.lowering {
            Some(_) => self.land(system, open, findings),
            None => findings.entries.push(self),
        }
    }

    /// The sets after a jump's reset.
    pub(super) fn jumped(
        &self,
        system: &ExtendedSystem,
        jump: usize,
        findings: &mut Findings,
    ) -> Vec<Self> {
        let mut entries = Vec::new();
        let written = &system.model.jumps[jump];
        let zeros = system.zeros_after(jump, &self.zeros);
        let reset = &system.resets[jump];
        let choose = |choice| (choice, system.choose(choice, Some(&self.set)));
        let mut choices = Vec::from_iter(reset.choices.iter().map(choose));
        if choices.iter().any(|it| it.1.is_err()) {
            choices = reset.landings.iter().map(choose).collect();
        }
        for (choice, made) in choices {
            let mut is_bounded = made.is_ok();
            let chosen = made.into_iter().flatten();
            let parts =
                chosen.flat_map(|set| system.pave(set, &choice.region, tuning::RESET_PAVING));
            let assigned = parts.filter_map(|set| system.assigned(jump, &set));
            for set in assigned.filter_map(|set| system.bounded_by(written.to, set, &reset.open)) {
                if set.hull.iter().all(|side| side.is_bounded()) {
                    entries.push(Self {
                        mode: written.to,
                        known: self.known.after(system, jump, &choice.region),
                        zeros: zeros.clone(),
                        set,
                        ..self.clone()
                    });
                } else {
                    is_bounded = false;
                }
            }
            if !is_bounded {
                findings.stop(self.mode, self.set.time().lo(), Cause::UnboundedReset(jump));
            }
        }
        entries
    }
}
