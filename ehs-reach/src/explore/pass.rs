//! One pass over all runs, breadth first. A *generation* is the sets that have taken the same number
//! of jumps and switches, and those that have waited for them at a tick.
//!
//! Its sets flow in parallel, in batches of a few steps. All decisions that concern several sets are
//! made between batches, so the result does not depend on the number of threads.

use ehs_core::{CompactSort, work};
use rayon::prelude::*;

use super::aggregate::{Places, aggregate};
use super::drift::Drift;
use super::widening::Widening;
use crate::affine::SparsePass;
use crate::flow::{EntrySet, Findings, FlowStatus, FlowingSet};
use crate::flowpipe::Cause;
use crate::step::StepFailure;
use crate::system::ExtendedSystem;
use crate::tuning::{self, Precision};

pub(crate) struct Exploration<'a> {
    pub(crate) system: &'a ExtendedSystem,
    pub(crate) precision: Precision,
    pub(crate) max_jumps: Option<usize>,
    /// Whether to give up on meeting the unsafe set, because an earlier pass has done all else.
    pub(crate) seeks_only_safety: bool,
    /// Is told the time up to which all runs are enclosed.
    pub(crate) progress: &'a (dyn Fn(f64) + Sync),
}

/// The splits that a generation has left.
struct SplitBudget {
    left: usize,
    whole: usize,
    /// How many more sets may go back to their origins.
    restarts: usize,
}

impl SplitBudget {
    /// The overestimate above which a set is split. It rises geometrically as the splits are used up,
    /// so that the last ones go to sets that would otherwise blow up.
    fn split_threshold(&self, precision: &Precision) -> Option<f64> {
        let share = self.left as f64 / self.whole as f64;
        (self.left > 0).then(|| {
            precision.split_threshold.powf(share) * tuning::LAST_SPLIT_THRESHOLD.powf(1.0 - share)
        })
    }
}

impl Exploration<'_> {
    pub(crate) fn run(&self) -> Findings {
        let mut findings = Findings {
            max_jumps: self.max_jumps,
            ..Findings::default()
        };
        if let Some(modes) = &self.system.sparse {
            let pass = SparsePass {
                system: self.system,
                precision: &self.precision,
                seeks_only_safety: self.seeks_only_safety,
                progress: self.progress,
            };
            pass.run(modes, &mut findings);
            return findings;
        }
        EntrySet::initial(self.system, &self.precision, &mut findings);
        let (mut earliest, mut stalls) = (f64::NEG_INFINITY, 0);
        let patience = tuning::STALLS + self.system.ticks();
        while let Some((mode, time)) = first_of(&[], &findings.entries) {
            // The initial sets are always reported, even with no time at all.
            if findings.generations > 0 && self.is_late() {
                findings.stop(mode, time, Cause::TimeLimit);
                break;
            }
            let has_advanced = time > earliest + tuning::LEAST_ADVANCE * time.abs();
            stalls = if has_advanced { 0 } else { stalls + 1 };
            earliest = earliest.max(time);
            let mut entries = self.due(&mut findings, time);
            let taken = entries.iter().map(|it| it.jumps).min().unwrap_or(0);
            let needed = taken + tuning::STALLS + tuning::WIDENINGS;
            let may_end = self.max_jumps.is_some_and(|most| most <= needed)
                && stalls <= patience + tuning::STALLS + tuning::WIDENINGS;
            if (stalls >= patience && !may_end) || entries.iter().any(|it| it.is_circling) {
                if !self.widen(entries, &mut findings, mode, time) {
                    break;
                }
                stalls = 0;
                continue;
            }
            if findings.generations > 0 || self.system.lowering.is_some() {
                entries = aggregate(entries, &self.precision, &mut self.places());
            }
            self.generation(entries, &mut findings);
        }
        findings
    }

    fn places(&self) -> Places<'_> {
        Places::new(self.system, self.max_jumps)
    }

    /// Takes the entries but those that are known to be later than `earliest`. Such a one waits, as
    /// at a tick, so that all sets of its instant are aggregated together however they got there.
    fn due(&self, findings: &mut Findings, earliest: f64) -> Vec<EntrySet> {
        let is_due = |entry: &mut EntrySet| {
            let time = entry.known.get(self.system.dimension() - 1);
            time.is_none()
                || entry.set.time().lo() <= earliest + tuning::LEAST_ADVANCE * earliest.abs()
        };
        findings.entries.extract_if(.., is_due).collect()
    }

    /// Covers all further jumps of `entries` with boxes, but for those that can wait. Otherwise it
    /// stops where the jumps began to pile up, and returns `false`.
    fn widen(
        &self,
        mut entries: Vec<EntrySet>,
        findings: &mut Findings,
        mode: usize,
        time: f64,
    ) -> bool {
        let (mut widening, mut widened) = (
            Widening::new(self.system, self.max_jumps),
            findings.branch(),
        );
        widened.is_widening = true;
        // The boxes around a corner are far wider than the runs, and finer sets would gain nothing.
        let is_lowered = self.system.lowering.is_some();
        let mut coarse = Self { ..*self };
        if is_lowered {
            (coarse.precision.pieces, coarse.precision.paving) = (1, 0);
        }
        coarse.precision.restarts = 0;
        let mut drift = Drift::new(self.system, &entries);
        for _ in 0..tuning::WIDENINGS {
            let boxes = widening.cover(entries, &drift);
            if boxes.is_empty() {
                for segment in &mut widened.segments {
                    drift.narrow(&mut segment.bounds, segment.time);
                }
                let ends = widened.entries.iter_mut().map(|it| &mut it.set.bounds);
                for sides in ends.chain(&mut widened.last) {
                    let time = sides[sides.len() - 1];
                    drift.narrow(sides, time);
                }
                widened.is_loose &= !is_lowered;
                findings.absorb(widened);
                return true;
            }
            coarse.generation(boxes, &mut widened);
            if widened.stop.is_some() || self.is_pointless(&widened) {
                break;
            }
            drift.update(&widened.segments);
            entries = self.due(&mut widened, time);
        }
        let cause = match self.is_late() {
            true => Cause::TimeLimit,
            false => Cause::Zeno,
        };
        findings.stop(mode, time, cause);
        false
    }

    /// Follows the entries until each run has left its mode.
    fn generation(&self, entries: Vec<EntrySet>, findings: &mut Findings) {
        let arrive = |entry: EntrySet, found: &mut Findings| {
            if found.generations > 0 && self.is_late() {
                found.stop(entry.mode, entry.set.time().lo(), Cause::TimeLimit);
                return None;
            }
            entry.arrive(self.system, &self.precision, found)
        };
        let count = entries.len();
        let arrived = in_parallel(entries, findings, arrive).into_iter().flatten();
        let mut pieces: Vec<_> = arrived
            .map(|entry| FlowingSet::new(self.system, &self.precision, entry, count))
            .collect();
        if findings.is_widening && self.system.lowering.is_some() {
            pieces
                .iter_mut()
                .for_each(|it| it.length *= tuning::CORNER_STEP);
        }
        let mut most_entries =
            (tuning::ENTRY_MEMORY / self.system.dimension().pow(2)).clamp(64, 4096);
        let whole = self.precision.pieces.saturating_sub(pieces.len());
        let mut budget = SplitBudget {
            left: whole,
            whole,
            restarts: self.precision.restarts,
        };
        loop {
            // Nothing is gained by following runs past a time at which others are lost.
            let end = findings.reached();
            pieces.retain(|piece| piece.reached() < end);
            findings.entries.retain(|entry| entry.set.time().lo() < end);
            let Some((mode, time)) = first_of(&pieces, &findings.entries) else {
                break;
            };
            (self.progress)(time);
            if self.is_late() || self.is_pointless(findings) {
                let first = pieces.iter().find(|it| it.reached() == time);
                let cause = first.map_or(Cause::TimeLimit, |it| {
                    self.cause(it, StepFailure::TimeLimit)
                });
                findings.stop(mode, time, cause);
                findings.entries.clear();
                break;
            }
            if pieces.is_empty() {
                break;
            }
            let states = in_parallel(pieces, findings, |piece, found| {
                self.batch(piece, end, found)
            });
            pieces = self.split(states, &mut budget, findings);
            if findings.entries.len() > most_entries && !self.is_late() {
                let finer = Precision {
                    clusters: self.precision.clusters.max(most_entries / 32),
                    ..self.precision
                };
                findings.entries = aggregate(
                    std::mem::take(&mut findings.entries),
                    &finer,
                    &mut self.places(),
                );
                most_entries = most_entries.max(2 * findings.entries.len());
            }
        }
        findings.generations += 1;
    }

    fn batch(
        &self,
        mut piece: FlowingSet,
        end: f64,
        findings: &mut Findings,
    ) -> (FlowingSet, FlowStatus) {
        for _ in 0..tuning::STEPS_PER_BATCH {
            if self.is_late() || piece.set.time().lo() >= end {
                break;
            }
            match piece.advance(self.system, &self.precision, findings) {
                FlowStatus::Flowing => {}
                state => return (piece, state),
            }
        }
        (piece, FlowStatus::Flowing)
    }

    /// The pieces for the next batch. Those that need it most are split, while `budget` lasts.
    fn split(
        &self,
        mut states: Vec<(FlowingSet, FlowStatus)>,
        budget: &mut SplitBudget,
        findings: &mut Findings,
    ) -> Vec<FlowingSet> {
        let priority = |state: &FlowStatus| match state {
            FlowStatus::TooWide { priority, .. } => *priority,
            _ => 0.0,
        };
        states.compact_sort_by(|a, b| priority(&b.1).total_cmp(&priority(&a.1)));
        let mut pieces = Vec::new();
        for (piece, state) in states {
            match state {
                FlowStatus::Ended => {}
                FlowStatus::TooWide { variable, .. } if budget.left > 0 => {
                    budget.left = budget.left.saturating_sub(1 + piece.set.basis().excess());
                    pieces.extend(piece.halves(variable));
                }
                FlowStatus::Restarted(variable) => {
                    budget.left = budget.left.saturating_sub(1);
                    budget.restarts = budget.restarts.saturating_sub(1);
                    match variable {
                        Some(variable) => pieces.extend(piece.halves(variable)),
                        None => pieces.push(piece),
                    }
                }
                FlowStatus::Flowing | FlowStatus::TooWide { .. } => pieces.push(piece),
                FlowStatus::Failed(failure) => {
                    let cause = self.cause(&piece, failure);
                    findings.stop(piece.mode, piece.reached(), cause);
                }
            }
        }
        for piece in &mut pieces {
            piece.split_threshold = budget.split_threshold(&self.precision);
            piece.may_restart = budget.restarts > 0;
        }
        pieces
    }

    fn cause(&self, piece: &FlowingSet, failure: StepFailure) -> Cause {
        match failure {
            StepFailure::Diverged => Cause::Diverged,
            // More time would not have helped a set that is already useless.
            StepFailure::TimeLimit if piece.is_blowing_up() => Cause::Diverged,
            StepFailure::TimeLimit => Cause::TimeLimit,
            StepFailure::Undefined(node) => {
                let term = &self.system.modes[piece.mode].flow.origins[node];
                Cause::Undefined(self.system.original(term))
            }
        }
    }

    fn is_late(&self) -> bool {
        self.system.deadline.is_over()
    }

    fn is_pointless(&self, findings: &Findings) -> bool {
        self.seeks_only_safety && findings.contact.is_some()
    }
}

/// The mode and the time of the earliest set.
fn first_of(pieces: &[FlowingSet], entries: &[EntrySet]) -> Option<(usize, f64)> {
    let flowing = pieces.iter().map(|it| (it.mode, it.reached()));
    let times = flowing.chain(entries.iter().map(|it| (it.mode, it.set.time().lo())));
    times.min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Works on all cores, and gathers the findings and the counts of work in the order of `items`.
fn in_parallel<T: Send, R: Send>(
    items: Vec<T>,
    findings: &mut Findings,
    task: impl Fn(T, &mut Findings) -> R + Sync,
) -> Vec<R> {
    let (mut items, mut results, mut branches) = (items.into_iter(), Vec::new(), Vec::new());
    while items.len() > 0 {
        let (start, some) = (work::done(), items.by_ref().take(tuning::SETS_AT_ONCE));
        let each = |item| {
            let mut found = findings.branch();
            (work::task(start, || task(item, &mut found)), found)
        };
        let done: Vec<_> = Vec::from_iter(some).into_par_iter().map(each).collect();
        for ((result, cost), found) in done {
            work::add(cost);
            results.push(result);
            branches.push(found);
        }
    }
    branches
        .into_iter()
        .for_each(|branch| findings.absorb(branch));
    results
}
