//! A second try for just the set that meets the unsafe set or blows up.
//!
//! Halving a set does not shrink the errors that it has gathered. So a set remembers the part of its
//! mode's entry that its runs came from. In trouble it goes back there, is halved, and flows again with
//! more precision. It records nothing until it is back at the time that it had got to.

use super::accuracy::Accuracy;
use super::{FlowStatus, FlowingSet};
use crate::flow::departure::EntrySurfaces;
use crate::set::StateSet;
use crate::system::ExtendedSystem;
use crate::taylor::TaylorModel;
use crate::tuning::{self, Precision};

/// Where the runs of a set came from.
#[derive(Clone)]
pub(super) struct Origin {
    set: StateSet,
    departures: EntrySurfaces,
    /// The polynomials of the set that has the same variables: a run from here at ξ is in it at ξ.
    /// A set with others has been contracted or enclosed anew, and is its own origin.
    image: Vec<TaylorModel>,
    /// All that the runs meet before this time is recorded.
    pub(super) recorded: f64,
    /// How often the runs have gone back.
    pub(super) restarts: u32,
    /// How many of those times were of no use.
    failures: u32,
    /// The share of the width that was errors when they last did.
    error_share: f64,
}

/// Why a set would go back.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Setback {
    Contact,
    BlowUp,
}

impl Origin {
    pub(super) fn new(set: &StateSet, departures: EntrySurfaces) -> Self {
        Self {
            set: set.clone(),
            departures,
            image: set.polynomials.clone(),
            recorded: f64::NEG_INFINITY,
            restarts: 0,
            failures: 0,
            error_share: f64::INFINITY,
        }
    }

    /// The time at which its first runs are there.
    pub(super) fn time(&self) -> f64 {
        self.set.time().lo()
    }

    /// Keeps one half. `None` if no run is in it.
    pub(super) fn halve(&mut self, variable: usize, end: f64) -> Option<()> {
        self.set = self.set.half(variable, end)?;
        Some(())
    }

    /// Notes a setback at `time`, unless another try is of no use: the last ones got neither further
    /// nor, at the unsafe set, smaller errors. Then the runs themselves are likely to blame.
    fn retries(&mut self, setback: Setback, time: f64, error_share: f64) -> bool {
        let start = self.time();
        let is_further = time - start > tuning::LEAST_PASS_GAIN * (self.recorded - start);
        let is_sharper = error_share < tuning::RESTART_GAIN * self.error_share;
        let has_gained = is_further || (setback == Setback::Contact && is_sharper);
        let failures = self.failures + u32::from(!has_gained);
        let is_exact = setback == Setback::Contact && error_share < tuning::EXACT_SHARE;
        let patience = if setback == Setback::Contact {
            tuning::FUTILE_RESTARTS
        } else {
            0
        };
        let is_spent = failures > patience || self.restarts >= tuning::MOST_RESTARTS;
        if is_exact || is_spent || time <= start {
            return false;
        }
        (self.restarts, self.failures) = (self.restarts + 1, failures);
        (self.recorded, self.error_share) = (self.recorded.max(time), error_share);
        true
    }
}

impl FlowingSet {
    /// The time up to which all that its runs meet is recorded.
    pub(crate) fn reached(&self) -> f64 {
        self.set.time().lo().max(self.origin.recorded)
    }

    /// Replaces the set by one in which each run has kept its ξ.
    pub(super) fn follow(&mut self, set: StateSet) {
        self.origin.image.clone_from(&set.polynomials);
        self.set = set;
    }

    /// Moves the origin up if the set has changed in any other way.
    pub(super) fn check_origin(&mut self) {
        let mut pairs = self.set.polynomials.iter().zip(&self.origin.image);
        if !pairs.all(|(own, image)| own.has_terms_of(image)) {
            self.move_origin();
        }
    }

    /// Makes the set its own origin.
    pub(super) fn move_origin(&mut self) {
        self.origin.image.clone_from(&self.set.polynomials);
        (self.origin.set, self.origin.departures) = (self.set.clone(), self.departures.clone());
    }

    /// Goes back to the origin, if that is allowed and may help.
    pub(super) fn restart(
        &mut self,
        setback: Setback,
        system: &ExtendedSystem,
        precision: &Precision,
    ) -> Option<FlowStatus> {
        let (time, share) = (self.set.time().lo(), self.error_share());
        let is_allowed =
            self.may_restart && (setback == Setback::BlowUp || precision.doubts_contact);
        // The origin does not tell which modes its runs were in.
        if !is_allowed || !self.shared.is_empty() || !self.origin.retries(setback, time, share) {
            return None;
        }
        let (variable, basis) = (
            self.set.widest_variable(tuning::SPLIT_WEIGHT),
            self.set.basis(),
        );
        // A degree more costs more than a halving, so it comes every other time.
        let is_due = self.origin.restarts.is_multiple_of(2);
        let raised = is_due.then(|| basis.raised(precision.products)).flatten();
        self.follow(self.origin.set.lifted(raised.unwrap_or(basis)));
        (self.accuracy, self.departures) =
            (Accuracy::new(&self.set), self.origin.departures.clone());
        (self.steps, self.next_leg, self.checked) = (0, 0, self.set.time().mid());
        self.length = system.longest_step();
        Some(FlowStatus::Restarted(variable))
    }
}
