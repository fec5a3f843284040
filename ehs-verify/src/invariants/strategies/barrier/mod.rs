//! Barrier certificates: a `p` for each mode, such that `p >= 0` is invariant and excludes a goal.
//!
//! They are those of Prajna and Jadbabaie (*Safety verification of hybrid systems using barrier
//! certificates*, 2004), with the opposite sign, and with the condition `L p >= λ p` of Kong, He, Song,
//! Hung and Gu (*Exponential-condition-based barrier certificate generation*, 2013). Ours may hold
//! elementary functions, and may be proved along with auxiliary `bounds`.
//!
//! `plan` lists jobs over the template `spaces`, and `workers` take them from a `queue`. A job's
//! `problem` is tested at `sampled` points, and solved by `synthesis` or `alternation`. The barrier is
//! rounded to rationals in `sos/rounding.rs`. A `sampled_loop` has jobs of its own, for `clocked` barriers.

mod alternation;
mod bounds;
mod clocked;
mod plan;
mod problem;
mod queue;
mod sampled;
mod sampled_loop;
mod spaces;
mod synthesis;
mod workers;

use std::ops::Range;

pub(super) use self::clocked::ClockedBarriers;
use crate::invariants::candidates::saturate;
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::tuning::{self, THOROUGH};

/// Which of the planned jobs to try.
pub(super) enum Barriers {
    Cheap,
    Remaining,
}

impl Strategy for Barriers {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        // Whoever fixes the kind of barrier wants to see one, though even the cheapest may cost more.
        let is_fixed = search.options.template.is_some() || search.options.degree.is_some();
        let costs = match self {
            Self::Cheap if is_fixed => 0.0..f64::INFINITY,
            Self::Cheap => 0.0..tuning::CHEAP_BARRIER,
            Self::Remaining => search.failed_cost..f64::INFINITY,
        };
        exclude_goals(search, costs)
    }
}

/// A fixed amount of work on the cheap ones, ahead of [`ClockedBarriers`]. A loop that is sampled
/// fast enough needs no more, and its programs are far smaller.
pub(super) struct BeforeClocked;

impl Strategy for BeforeClocked {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        let share = search.share_of(tuning::BRIEF_BARRIERS);
        // All of these jobs come again, so nothing of a failure is kept.
        search.on_copy(|trial| trial.within(share, |it| Barriers::Cheap.run(it)) == Safety::Proved)
    }

    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        ClockedBarriers::Cheap.applies(search, is_safe) && !search.system.jumps.is_empty()
    }
}

/// Seeks a barrier for each open goal, among the jobs of these costs.
pub(super) fn exclude_goals(search: &mut ProofSearch, mut costs: Range<f64>) -> Safety {
    let (mut achieved, mut winner) = (Vec::new(), None);
    while let Some(goal) = search.open_goal(THOROUGH) {
        if achieved.contains(&goal) || !workers::run_jobs(search, &goal, &costs, &mut winner) {
            return Safety::Open;
        }
        achieved.push(goal);
        // With the new lemma, the cheapest jobs may succeed where they failed before.
        costs.start = 0.0;
        if search.is_safe() || search.within(tuning::RETRY_SHARE, saturate) {
            break;
        }
    }
    Safety::Proved
}

#[cfg(test)]
mod tests;
