//! Sets at the instant at which they enter a mode, and the jumps that take them there.

use std::collections::BTreeMap;

use super::{Effort, Findings};
use crate::evaluate;
use crate::flowpipe::Cause;
use crate::set::{Set, cluster, enclose_all, with_twin};
use crate::system::{Signs, System};

/// The most jumps in a row that are tested for undoing each other.
const LONGEST_ROUND_TRIP: usize = 8;
/// How many entries each one is compared with in the search for its twin.
const TWIN_CANDIDATES: usize = 256;

#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) mode: usize,
    pub(crate) set: Set,
    /// Surfaces that hold all of its runs, exactly.
    pub(crate) zeros: Vec<usize>,
    /// The latest jumps, if no time has passed between them or since.
    pub(crate) chain: Vec<usize>,
    /// For each coordinate, the width that errors are measured against.
    pub(crate) units: Vec<f64>,
    /// Whether it is all of one crossing, and not one of many overlapping parts.
    pub(crate) is_whole: bool,
}

impl Entry {
    /// The initial sets.
    pub(super) fn initial(system: &System, effort: &Effort, findings: &mut Findings) {
        for (mode, dynamics) in system.modes.iter().enumerate() {
            for start in &dynamics.starts {
                let set = start.make(system, None).unwrap_or_else(|coordinate| {
                    findings.stop(
                        mode,
                        0.0,
                        Cause::UnboundedStart(system.model.variables[coordinate].clone()),
                    );
                    None
                });
                let Some(set) = set else { continue };
                let units: Vec<_> = set.hull.iter().map(|side| side.width()).collect();
                findings
                    .entries
                    .extend(
                        system
                            .pave(set, &start.region, effort.paving)
                            .map(|set| Self {
                                zeros: start.region.zeros.clone(),
                                units: units.clone(),
                                chain: Vec::new(),
                                is_whole: true,
                                mode,
                                set,
                            }),
                    );
            }
        }
    }

    /// Deals with the instant of entry, so that the flow can leave it out. `None` if no run enters.
    pub(super) fn arrive(
        mut self,
        system: &System,
        effort: &Effort,
        findings: &mut Findings,
    ) -> Option<Self> {
        let dynamics = &system.modes[self.mode];
        if self.set.basis().variables > system.dimension() {
            self.set = enclose_all(&[self.set]);
        }
        self.set.errors.reduce(system.error_capacity());
        self.set = system.restrict(self.set, &dynamics.domain, &self.zeros)?;
        self.zeros
            .retain(|surface| dynamics.surfaces.contains(surface));
        let is_zero = |&&surface: &&usize| system.signs(surface, &self.set.bounds) == Signs::ZERO;
        self.zeros.extend(dynamics.surfaces.iter().filter(is_zero));
        self.zeros.sort_unstable();
        self.zeros.dedup();

        findings.add_boxes(self.mode, [self.set.bounds.clone()]);
        for region in &dynamics.bad {
            let inside = system.restrict(self.set.clone(), region, &self.zeros);
            let inside = inside.and_then(|set| system.pave(set, region, effort.scrutiny).next());
            findings.contact = findings
                .contact
                .take()
                .or(inside.map(|set| (self.mode, set.bounds)));
        }
        for exit in &dynamics.exits {
            if exit
                .region
                .surfaces
                .iter()
                .any(|surface| self.zeros.contains(surface))
                && let Some(set) = system.restrict(self.set.clone(), &exit.region, &self.zeros)
            {
                let zeros = [&self.zeros[..], &exit.region.zeros].concat();
                Self {
                    set,
                    zeros,
                    ..self.clone()
                }
                .leave(system, exit.jump, findings);
            }
        }
        Some(self)
    }

    /// Takes a jump whose guard holds, or with `None` reaches the horizon.
    pub(crate) fn leave(mut self, system: &System, jump: Option<usize>, findings: &mut Findings) {
        let Some(jump) = jump else {
            findings.add_final(self.set.sharp_bounds());
            return;
        };
        if self.chain.len() == LONGEST_ROUND_TRIP {
            self.chain.remove(0);
        }
        self.chain.push(jump);
        // The state before such a trip was reached with fewer jumps, and all that follows it is.
        if !findings.follows_jumps || system.ends_in_round_trip(&self.chain) {
            return;
        }
        let (time, label) = (self.set.time().lo(), || {
            system.model.jump_label(&system.model.jumps[jump])
        });
        let zeros = system.zeros_after(jump, &self.zeros);
        for choice in &system.resets[jump].choices {
            let made = choice.make(system, Some(&self.set));
            let mut is_bounded = made.is_ok();
            let chosen = made
                .into_iter()
                .flatten()
                .flat_map(|set| system.pave(set, &choice.region, 2));
            for set in chosen.filter_map(|set| assigned(system, jump, &set)) {
                if set.hull.iter().all(|side| side.is_bounded()) {
                    let (mode, zeros) = (system.model.jumps[jump].to, zeros.clone());
                    findings.entries.push(Self {
                        mode,
                        zeros,
                        set,
                        ..self.clone()
                    });
                } else {
                    is_bounded = false;
                }
            }
            if !is_bounded {
                findings.stop(self.mode, time, Cause::UnboundedReset(label()));
            }
        }
    }
}

/// The set after a jump's assignments. It has the jump's choices as further coordinates.
pub(crate) fn assigned(system: &System, jump: usize, set: &Set) -> Option<Set> {
    let mut values: Vec<_> = (0..system.dimension())
        .map(|index| set.coordinate(index))
        .collect();
    let mut bounds = set.bounds[..system.dimension()].to_vec();
    for (coordinate, program) in &system.resets[jump].changes {
        values[*coordinate] = set.value(program);
        bounds[*coordinate] = evaluate::ranges(program, &set.bounds)[0];
    }
    Set::of_values(values, &set.errors).within(&bounds)
}

/// Fewer entries that hold all of these. Whole crossings are kept while there is room for them.
pub(super) fn aggregate(entries: Vec<Entry>, effort: &Effort) -> Vec<Entry> {
    let entries = without_twins(entries);
    let has_room = entries.iter().filter(|entry| entry.is_whole).count() <= effort.pieces;
    let (mut kept, others): (Vec<_>, Vec<_>) = entries
        .into_iter()
        .partition(|entry| entry.is_whole && has_room);
    let mut groups: BTreeMap<_, Vec<Entry>> = BTreeMap::new();
    let is_varied = others.len() > effort.pieces;
    for mut entry in others {
        // There is no end to the chains that jumps at one instant can form.
        entry.chain.drain(
            ..if is_varied {
                entry.chain.len().saturating_sub(1)
            } else {
                0
            },
        );
        groups
            .entry((
                entry.mode,
                entry.zeros.clone(),
                entry.chain.clone(),
                entry.is_whole,
            ))
            .or_default()
            .push(entry);
    }
    let whole_room = (effort.pieces / 2 / groups.len().max(1)).max(effort.clusters);
    for group in groups.into_values() {
        let sample = group[0].clone();
        let count = if sample.is_whole {
            whole_room
        } else {
            effort.clusters
        };
        let sets = cluster(group.into_iter().map(|entry| entry.set).collect(), count);
        kept.extend(sets.into_iter().map(|set| Entry {
            set,
            ..sample.clone()
        }));
    }
    kept
}

/// Joins entries that are nearly the same set. Jumps that commute give one for each order.
fn without_twins(entries: Vec<Entry>) -> Vec<Entry> {
    let mut by_mode: BTreeMap<usize, Vec<Entry>> = BTreeMap::new();
    for entry in entries {
        let kept = by_mode.entry(entry.mode).or_default();
        let mut latest = kept.iter_mut().rev().take(TWIN_CANDIDATES);
        let Some((set, twin)) =
            latest.find_map(|other| Some((with_twin(&other.set, &entry.set)?, other)))
        else {
            kept.push(entry);
            continue;
        };
        let shared = twin
            .chain
            .iter()
            .rev()
            .zip(entry.chain.iter().rev())
            .take_while(|(a, b)| a == b)
            .count();
        twin.chain.drain(..twin.chain.len() - shared);
        twin.zeros.retain(|surface| entry.zeros.contains(surface));
        twin.set = set;
    }
    by_mode.into_values().flatten().collect()
}
