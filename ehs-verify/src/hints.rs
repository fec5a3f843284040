//! What becomes of the model's `invariant` lines.

use ehs_core::{Deadline, Formula, Model};
use ehs_reach::{Falsifier, RunGoal};
use ehs_sim::Execution;

use crate::outcome::{Failure, Hint, HintStatus};
use crate::tuning;

/// What the prover says of the hints, by their positions.
#[derive(Default)]
pub(crate) struct HintFindings {
    pub(crate) proved: Vec<usize>,
    pub(crate) failures: Vec<(usize, Failure)>,
}

impl HintFindings {
    /// Gives each hint its status, after a search for runs that leave those that are not proved.
    pub(crate) fn settle(mut self, model: &Model, hints: &mut [Hint], clock: &Deadline) {
        for (position, hint) in hints.iter_mut().enumerate() {
            if self.proved.contains(&position) {
                hint.status = HintStatus::Proved;
            } else if let Some(run) = leaves(model, hint, &clock.part(tuning::GOAL_SHARE)) {
                hint.status = HintStatus::False(run);
            } else {
                let mut own = self.failures.extract_if(.., |it| it.0 == position);
                hint.failure = own.next().map(|it| it.1);
            }
        }
    }
}

/// Each conjunct of each mode's `invariant`.
pub(crate) fn hints_of(model: &Model) -> Vec<Hint> {
    let conjuncts = model.modes.iter().enumerate().flat_map(|(index, mode)| {
        let conjuncts = mode.invariant.conjuncts().iter();
        conjuncts.map(move |formula| (index, formula))
    });
    let hints = conjuncts.map(|(mode, formula)| Hint {
        mode,
        formula: formula.clone(),
        status: HintStatus::Unproved,
        failure: None,
    });
    hints.collect()
}

/// A run that leaves one of the user's invariants.
fn leaves(model: &Model, hint: &Hint, clock: &Deadline) -> Option<Execution> {
    let mut alone = model.clone();
    alone
        .modes
        .iter_mut()
        .for_each(|mode| mode.invariant = Formula::True);
    alone.modes[hint.mode].invariant = hint.formula.clone();
    let mut runs = (!clock.is_over()).then(|| Falsifier::new(&alone, RunGoal::Invariant, clock))?;
    (0..tuning::HINT_ROUNDS).find_map(|_| Some(runs.round()?.run))
}
