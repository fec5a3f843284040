//! Runs that show a model to be unsafe, or an invariant to be false.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use ehs_core::Deadline;
use ehs_reach::RunGoal;
use ehs_sim::{Execution, State, StateType, System};
use ehs_verify::stored;

use super::Check;
use super::certificate::read_text;
use crate::{Error, ErrorKind, Model, OutputFile};

/// The most work that a replay spends on enclosing its run in a flowpipe.
const VALIDATION: u64 = 3 * ehs_core::work::SECOND;

/// A run from an initial state to an unsafe one, or to one outside a claimed invariant.
///
/// It is a numerical run, whose outcome has been seen to withstand disturbances far larger than
/// rounding. If it [is validated](Self::is_validated), a true run is proved to do the same. The
/// run of an `unsafe` verdict always is.
#[derive(Clone)]
pub struct Counterexample {
    pub(super) model: Arc<ehs_core::Model>,
    pub(super) run: Execution,
    pub(super) goal: RunGoal,
    mode: String,
    start: State,
    legs: Vec<Leg>,
    is_validated: bool,
}

/// A part of a [`Counterexample`]: a flow with constant inputs, and the jump that ends it, if any.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Leg {
    /// How long it flows; maybe not at all.
    pub duration: f64,
    /// The name of each input, and its value meanwhile.
    pub inputs: Vec<(String, f64)>,
    /// The position of the jump among the model's, in the order written.
    pub jump: Option<usize>,
    /// The mode at the end, after the jump.
    pub mode: String,
    /// The state at the end, after the jump.
    pub state: State,
}

impl Counterexample {
    /// Names the parts of `run`.
    pub(super) fn new(
        model: &Arc<ehs_core::Model>,
        run: Execution,
        goal: RunGoal,
        is_validated: bool,
    ) -> Self {
        let system = System::new(model.clone());
        let state = |values: &[f64]| State::from_values(values, system.names());
        let mut labels = run.labels(model).into_iter();
        let mode = labels.next().unwrap_or_default();
        let legs = run.phases.iter().zip(labels).map(|(leg, mode)| {
            let names = model.inputs.iter().map(|input| input.name.clone());
            Leg {
                duration: leg.duration,
                inputs: names.zip(leg.inputs.iter().copied()).collect(),
                jump: leg.jump.map(|jump| system.names().written_jump(jump)),
                mode,
                state: state(&leg.end),
            }
        });
        Self {
            mode,
            start: state(&run.start),
            legs: legs.collect(),
            is_validated,
            model: model.clone(),
            run,
            goal,
        }
    }

    /// The mode in which it starts, with those of the parts.
    #[must_use]
    pub fn mode(&self) -> &str {
        &self.mode
    }

    /// The state in which it starts.
    #[must_use]
    pub fn start(&self) -> &State {
        &self.start
    }

    /// The name and the value of each parameter.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = (&str, f64)> {
        let names = self.model.parameter_names();
        names.zip(self.run.parameters.iter().copied())
    }

    /// Its flows and jumps. There is at least one leg, and the last has no jump.
    #[must_use]
    pub fn legs(&self) -> &[Leg] {
        &self.legs
    }

    /// The time at which it ends.
    #[must_use]
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The state in which it ends.
    #[must_use]
    pub fn end(&self) -> &State {
        self.legs.last().map_or(&self.start, |leg| &leg.state)
    }

    /// Whether a flowpipe, with every rounding error enclosed, proves that there is such a run.
    #[must_use]
    pub fn is_validated(&self) -> bool {
        self.is_validated
    }

    /// The stored form, which [`Model::replay`] reads.
    #[must_use]
    pub fn to_json(&self) -> String {
        let mut stored = stored::to_json(&self.run, &self.model, self.goal);
        stored["validated"] = self.is_validated.into();
        stored["evidence"] = self.evidence().into();
        format!("{stored:#}\n")
    }

    /// Writes the stored form. On failure an existing file stays as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        OutputFile::with_contents(path, self.to_json())?.commit()
    }

    pub(super) fn evidence(&self) -> &'static str {
        match self.is_validated {
            true => "a numerical run, validated by a flowpipe",
            false => "a numerical run, not validated by a flowpipe",
        }
    }
}

impl fmt::Debug for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Counterexample")
            .field("mode", &self.mode())
            .field("start", &self.start)
            .field("parameters", &Vec::from_iter(self.parameters()))
            .field("legs", &self.legs)
            .field("is_validated", &self.is_validated)
            .finish()
    }
}

impl Model {
    /// Runs a stored counterexample again, and checks that it starts in `init`, keeps to the
    /// domains, takes only jumps that are allowed, and ends where it claims to.
    ///
    /// `json` is from [`Counterexample::to_json`] or from `ehs verify --json`.
    ///
    /// # Errors
    ///
    /// If it is not a counterexample with this model's modes and variables.
    pub fn replay(&self, json: &str) -> Result<Check, Error> {
        let model = Arc::new(self.core()?.clone());
        let (claim, goal) = stored::from_json(&model, json).map_err(|cause| {
            let message = format!("this is not a counterexample of {}: {cause}", model.name);
            Error::new(ErrorKind::Evidence, message)
        })?;
        let replayed = ehs_reach::replay(&model, goal, &claim).map(|run| {
            let is_validated = ehs_reach::validate(
                &run,
                &goal.applied_to(&model),
                None,
                &Deadline::new(VALIDATION),
            )
            .is_some();
            Counterexample::new(&model, run, goal, is_validated)
        });
        Ok(Check {
            is_valid: replayed.is_ok(),
            is_validated: replayed.as_ref().ok().map(Counterexample::is_validated),
            reason: replayed.map_or_else(
                |fault| fault.to_string(),
                |run| format!("{}\n{run}", run.claim()),
            ),
        })
    }

    /// As [`replay`](Self::replay), from a file.
    pub fn replay_file(&self, path: impl AsRef<Path>) -> Result<Check, Error> {
        let path = path.as_ref();
        self.replay(&read_text(path)?)
            .map_err(|cause| cause.in_file(path))
    }
}
