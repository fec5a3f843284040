//! The check that a polynomial system tracks its model.
//!
//! The engine runs the model ([`trajectory`]), and other integrators confirm that run
//! ([`reference`](mod@reference)). The polynomial system runs on its own and is compared with Θ of
//! it ([`segment`], [`events`]). Where rounding parts them, it is started again ([`restarts`]),
//! provided that its rates and resets are shown to be right ([`identity`], [`latches`]). Fresh variables that
//! cannot be integrated for a while ([`singularities`]) are left out for that while ([`partial`]).

mod allowance;
mod branches;
mod context;
mod enclose;
mod events;
mod identity;
mod latches;
mod partial;
mod pieces;
mod reference;
mod report;
mod restarts;
mod segment;
mod singularities;
mod trajectory;
mod tuning;

pub use report::{Gap, GapCause, Mismatch, Tracking};

use crate::error::SimulationError;
use crate::request::Request;
use crate::settings::{JumpPolicy, Keep, Method, RunSettings};
use crate::simulation::Simulation;
use crate::state::{ModeType, State, StateType};
use allowance::Allowance;
use context::Context;
use reference::Reference;
use restarts::Restarts;
use singularities::Singularities;
use trajectory::Trajectory;
use tuning::{DEFAULT_ALLOWANCE, FINEST_TOLERANCE, STIFF_TOLERANCE};

/// A check, about to be made, that the polynomial system tracks one run of its model.
///
/// The polynomial system runs on its own from Θ of the start. It must take the same jumps as the
/// model at the same times, and its state must be Θ of the model's at the end of each step of
/// either run, and at a few hundred times between. Independent integrators confirm the model's run.
///
/// Where rounding parts the two although the polynomial system's rates are right, it is
/// [restarted](Tracking::restarts) from Θ of the model's state. A fresh variable is
/// [left out](Tracking::gaps) while its term has no value, or none that floats can hold.
///
/// Two numbers agree if they are within [`epsilon`](Self::epsilon) or within
/// [`max_relative`](Self::max_relative), as in `approx::relative_eq!`.
#[derive(Clone, Debug)]
#[must_use = "nothing happens until `run` is called"]
pub struct Comparison<M = String, S = State> {
    simulation: Simulation<M, S>,
    epsilon: f64,
    max_relative: Option<f64>,
}

macro_rules! forward {
    ($($name:ident($type:ty)),*) => {$(
        #[doc = concat!("As [`Simulation::", stringify!($name), "`].")]
        pub fn $name(mut self, value: $type) -> Self {
            self.simulation = self.simulation.$name(value);
            self
        }
    )*};
}

impl<M: ModeType, S: StateType> Simulation<M, S> {
    /// The check that the polynomial system tracks this run.
    pub fn compare(self) -> Comparison<M, S> {
        Comparison {
            simulation: self,
            epsilon: DEFAULT_ALLOWANCE,
            max_relative: None,
        }
    }
}

impl<M: ModeType, S: StateType> Comparison<M, S> {
    /// The absolute difference that is allowed. The default is 1e-6.
    pub fn epsilon(mut self, epsilon: f64) -> Self {
        self.epsilon = epsilon;
        self
    }

    /// The relative difference that is allowed. The default is the same as `epsilon`.
    pub fn max_relative(mut self, max_relative: f64) -> Self {
        self.max_relative = Some(max_relative);
        self
    }

    /// As [`Simulation::tolerance`], for both runs. The default here is 1e-15. On a stiff model it
    /// is 1e-12 for the model and 1e-10 for the polynomial system, or less if `epsilon` asks for
    /// it.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.simulation = self.simulation.tolerance(tolerance);
        self
    }

    forward!(
        until(f64),
        max_jumps(usize),
        max_steps(u64),
        policy(JumpPolicy),
        method(Method),
        seed(u64)
    );

    /// Makes the check.
    ///
    /// # Errors
    ///
    /// As for [`Simulation::run`]. A polynomial system that does not track is no error, but a
    /// [`Tracking`] with a mismatch.
    pub fn run(&self) -> Result<Tracking, SimulationError> {
        let allowed = [self.epsilon, self.max_relative.unwrap_or(self.epsilon)];
        let is_wrong = |it: &f64| !(0.0..f64::INFINITY).contains(it);
        if let Some(wrong) = allowed.into_iter().find(is_wrong) {
            let message = format!(
                "the difference allowed is {wrong:?}, and must be a finite number, at least 0"
            );
            return Err(SimulationError::new(message));
        }
        let mut request = self.simulation.request.clone();
        if request.system.lifted().is_some() {
            return Err(SimulationError::new("this is a run of a polynomial system")
                .with_help("compare a run of the model itself"));
        }
        request.keep = Some(Keep::Path);
        let [epsilon, max_relative] = allowed;
        let allowance = Allowance {
            epsilon,
            max_relative,
        };
        let (model, settings) = run_model(&request, allowance)?;
        let tracking = check(&Context {
            model: &model,
            settings: &settings,
            allowance,
            singularities: Singularities::new(&request.system.polynomial()?),
            key: request.key(request.member),
        });
        Ok(tracking.with_times(|time| request.system.signed(time)))
    }
}

/// The model's run, and the settings for the polynomial system.
fn run_model(
    request: &Request,
    allowance: Allowance,
) -> Result<(Trajectory, RunSettings), SimulationError> {
    let mut settings = request.settings(Keep::Path)?;
    if request.tolerance.is_none() {
        let (share, most) = STIFF_TOLERANCE;
        let stiff = (share * allowance.at(1.0)).clamp(FINEST_TOLERANCE, most);
        settings.tolerance = settings.tolerance.min(stiff);
        let model = Trajectory::new(request, &settings)?;
        if model.outcome.implicit_steps > 0 {
            settings.tolerance = stiff;
            return Ok((model, settings));
        }
        settings.tolerance = FINEST_TOLERANCE;
    }
    Ok((Trajectory::new(request, &settings)?, settings))
}

fn check(context: &Context<'_>) -> Tracking {
    let (model, outcome) = (context.model, &context.model.outcome);
    let mut polynomial = Restarts::new(context);
    let mut reference = Reference::new(model, context.allowance);
    let mismatch = polynomial.follow().err();
    let out_of_steps = || {
        outcome.stop.is_given_up().then(|| Mismatch::Unchecked {
            time: outcome.time,
            mode: model.mode_name(model.flow_count() - 1),
            reason: outcome.stop.to_string(),
        })
    };
    // Even a check that ends early speaks for the time before its end.
    let mismatch = match &mismatch {
        None => reference.confirm(f64::INFINITY).err().or_else(out_of_steps),
        Some(Mismatch::Unchecked { time, .. }) => reference.confirm(*time).err().or(mismatch),
        Some(_) => mismatch,
    };
    let totals = &polynomial.totals;
    let mut error = totals.error;
    error.merge(reference.error);
    if let Some(Mismatch::Value {
        original,
        polynomial,
        ..
    }) = mismatch
    {
        error.add(original, polynomial);
    }
    Tracking {
        mismatch,
        max_error: error.absolute,
        max_relative_error: error.relative,
        drift: totals.drift.largest(),
        time: outcome.time,
        until: context.settings.until,
        stop: outcome.stop.clone(),
        jumps: outcome.jumps.count,
        samples: totals.samples,
        restarts: polynomial.count,
        reference_restarts: reference.restarts,
        gaps: polynomial.gaps,
    }
}
