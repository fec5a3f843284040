//! Falsification during the first pass, so that an unsafe run ends the work.
//!
//! Attempts are made between batches, at amounts of counted work that grow geometrically. Each gets a
//! small share of the pass's work, and no result depends on the number of threads.

use ehs_core::{Deadline, Formula, Model, work};
use ehs_sim::Execution;

use crate::falsify::Falsifier;
use crate::refine::ReachOptions;
use crate::system::MOST_COORDINATES;
use crate::tuning;
use crate::validate::{ValidatedRun, validate};

/// A validated run, or else the first that seems to be unsafe.
pub(crate) type Falsification = Result<ValidatedRun, Option<Execution>>;

/// The attempts during one pass.
pub(crate) struct Interleaved<'a> {
    model: &'a Model,
    options: &'a ReachOptions,
    /// That of the pass. It is stopped when a run is validated.
    deadline: &'a Deadline,
    start: u64,
    /// The work of the pass at which the next attempt is due.
    due: u64,
    /// The work of the attempts.
    pub(crate) cost: u64,
    /// A validated run, or the end of an attempt that lacked no work and so need not be repeated.
    pub(crate) outcome: Option<Falsification>,
}

impl<'a> Interleaved<'a> {
    /// For a pass that begins now.
    pub(crate) fn new(model: &'a Model, options: &'a ReachOptions, deadline: &'a Deadline) -> Self {
        let has_unsafe_set = model.modes.iter().any(|mode| mode.bad() != Formula::False);
        let may_succeed = has_unsafe_set && model.variables.len() <= MOST_COORDINATES;
        Self {
            model,
            options,
            deadline,
            start: work::done(),
            due: match may_succeed {
                true => tuning::FIRST_ATTEMPT,
                false => u64::MAX,
            },
            cost: 0,
            outcome: None,
        }
    }

    /// Makes an attempt if one is due.
    pub(crate) fn poll(&mut self) {
        let before = work::done();
        let of_pass = before - self.start - self.cost;
        if of_pass < self.due || self.outcome.is_some() {
            return;
        }
        self.outcome = self.attempt(of_pass);
        self.due = of_pass.saturating_mul(tuning::ATTEMPT_GROWTH);
        self.cost += work::done() - before;
        if matches!(self.outcome, Some(Ok(_))) {
            self.deadline.stop();
        }
    }

    fn attempt(&self, of_pass: u64) -> Option<Falsification> {
        let share = self.deadline.within(of_pass / tuning::ATTEMPT_DIVISOR);
        match falsify(self.model, self.options, &share) {
            Err(seeming) if share.is_over() => {
                // A safe model seldom has such a run, so validation can be given far more.
                let (until, longer) = (self.options.until, self.deadline.within(of_pass));
                validate(&seeming?, self.model, Some(until), &longer).map(Ok)
            }
            outcome => Some(outcome),
        }
    }
}

/// All the rounds of falsification that a flowpipe affords, as far as `deadline` allows.
pub(crate) fn falsify(model: &Model, options: &ReachOptions, deadline: &Deadline) -> Falsification {
    let mut falsifier = Falsifier::up_to(model, options.until, options.max_jumps, deadline);
    let found = (0..tuning::FALSIFICATION_ROUNDS).find_map(|_| falsifier.round());
    found.ok_or_else(|| falsifier.candidate().cloned())
}
