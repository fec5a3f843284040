//! The check that a polynomial system tracks its model.

mod flows;
mod reference;
mod report;

pub use report::{Mismatch, Tracking};

use crate::error::SimulationError;
use crate::run::Run;
use crate::settings::{JumpPolicy, Keep};
use crate::simulation::Simulation;
use crate::state::{ModeType, State, StateType};

/// A check, about to be made, that the polynomial system tracks one run of its model.
///
/// The polynomial system runs on its own from Θ of the start. The model's jumps are found by a run
/// of its own, and between them it is integrated by `ode_solvers`' Dop853. The two must take the
/// same jumps at the same times, and Θ of the model's state must be the polynomial system's state
/// at the end of each step and at a few hundred times between.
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

impl<M: ModeType, S: StateType> Comparison<M, S> {
    pub(crate) fn new(simulation: Simulation<M, S>) -> Self {
        Self {
            simulation,
            epsilon: 1e-6,
            max_relative: None,
        }
    }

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

    /// As [`Simulation::tolerance`], for both runs. The default here is 1e-15.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.simulation = self.simulation.tolerance(tolerance);
        self
    }

    forward!(
        until(f64),
        max_jumps(usize),
        max_steps(u64),
        policy(JumpPolicy),
        seed(u64)
    );

    /// Makes the check.
    ///
    /// # Errors
    ///
    /// As for [`Simulation::run`], and if Θ has no value at the start. A polynomial system that
    /// does not track is no error, but a [`Tracking`] with a mismatch.
    pub fn run(&self) -> Result<Tracking, SimulationError> {
        let allowed = [self.epsilon, self.max_relative.unwrap_or(self.epsilon)];
        if let Some(wrong) = allowed
            .iter()
            .find(|it| !(0.0..f64::INFINITY).contains(*it))
        {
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
        request.tolerance.get_or_insert(1e-15);
        let original = request.run()?;
        request.lift();
        let polynomial = request.run()?;
        let mut check = flows::Check::new(&original, &polynomial, allowed);
        let mismatch = check.all().err();
        Ok(Tracking {
            mismatch,
            max_error: check.max_error,
            samples: check.samples,
            time: original.time,
            jumps: original.jumps.count,
            drift: Run::<usize, Vec<f64>>::new(polynomial).drift(),
            stop: original.stop,
        })
    }
}
