//! Direct shooting: fix a short sequence of jumps, and solve for a start, times and resets with which
//! all its guards hold and it ends in the goal.
//!
//! Sampling seldom finds the thin sets of runs that a small mistake in a controller lets through, and
//! with symbolic parameters the robustness is least at harmless runs that rest on the goal's edge.
//! Here a guard is a constraint that may fail until the end, so the search can pass outside the runs.

mod path;
mod solve;

use ehs_core::Deadline;
use ehs_sim::{Execution, Random};

use super::decisions::{Decisions, Simplification};
use super::prepared::TrialModel;
use super::tuning;
use path::{Path, PathModel};
use solve::Feasibility;

/// Attempts at random paths. They have their own random numbers, so that the samples stay the same.
pub(super) struct Shooter {
    model: PathModel,
    random: Random,
}

impl Shooter {
    pub(super) fn new(prepared: &TrialModel) -> Self {
        Self {
            model: PathModel::new(prepared.model()),
            random: Random::new(0, 1),
        }
    }

    /// One attempt from `mode`, with at most so many jumps before the shortest way to a goal. The run
    /// is of a rough integrator, and may leave a domain between the times that are looked at.
    pub(super) fn attempt(
        &mut self,
        prepared: &TrialModel,
        (mode, most_jumps): (usize, usize),
        deadline: &Deadline,
    ) -> Option<Execution> {
        let random = &mut self.random;
        let jumps = walk(prepared, mode, random.below(most_jumps + 1), random)?;
        let decisions = Decisions::draw(prepared.dimensions(), mode, 0.0, random);
        let (start, unit) = prepared.start_and_unit(&decisions)?;
        let path = Path::new(prepared, &self.model, mode, jumps);
        let guess = path.guess(&start, unit, random)?;
        let [least, most] = tuning::SHOOTING_MARGINS;
        let margin = tuning::power_of_ten(random.between(least, most));
        let mut problem = Feasibility::new(path, guess, margin, deadline);
        problem.solve(tuning::SHOOTING_STEPS)?;
        problem.refine()?;
        problem.widen();
        let forms = tuning::SHOOTING_DIGITS.map(|it| Simplification::new(0.0, Some(it)));
        problem.shorten(&forms);
        Some(problem.into_run())
    }
}

/// At least `length` random jumps, if there are so many, that end in a mode with a goal.
fn walk(
    prepared: &TrialModel,
    mut mode: usize,
    length: usize,
    random: &mut Random,
) -> Option<Vec<usize>> {
    let (mut jumps, distance) = (Vec::new(), |it: usize| prepared.modes[it].jumps_to_goal);
    while jumps.len() < length || distance(mode) > 0 {
        let limit = match jumps.len() < length {
            true => usize::MAX,
            false => distance(mode),
        };
        let onward = prepared.model().jumps_from(mode);
        let onward = Vec::from_iter(onward.filter(|(_, jump)| distance(jump.to) < limit));
        if onward.is_empty() {
            break;
        }
        let (index, jump) = onward[random.below(onward.len())];
        jumps.push(index);
        mode = jump.to;
    }
    (distance(mode) == 0).then_some(jumps)
}
