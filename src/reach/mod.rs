//! Flowpipes: boxes that are proved to hold every run of a model up to a time.
//!
//! ```
//! use ehs::reach::Verdict;
//!
//! let model: ehs::Model = "automaton Pendulum {
//!     var th, w;
//!     mode Swing {
//!         der(th) = w;
//!         der(w) = -sin(th);
//!         init th in [0.9, 1.1] && w == 0;
//!         safe th in [-1.2, 1.2];
//!     }
//! }"
//! .parse()?;
//!
//! let flowpipe = model.reach().until(10.0).run()?;
//! assert_eq!(flowpipe.verdict(), Verdict::SafeUpToHorizon);
//! let (low, high) = flowpipe.hull().and_then(|hull| hull.get("th")).unwrap();
//! assert!(-1.11 < low && high < 1.11);
//! # Ok::<(), ehs::Error>(())
//! ```

mod decimal;
mod flowpipe;
#[cfg(feature = "plot")]
mod plot;
mod report;
mod run;
mod terms;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::{Error, Model};
pub use ehs_reach::Progress;
pub use flowpipe::{Bounds, Flowpipe, Segment, Stop, Verdict};
pub use run::{Candidate, Jump, Violation};
pub use terms::{TermBounds, TermRange};

impl Model {
    /// Encloses all runs up to a time: from every initial state, with every value of the
    /// parameters, every input, and every choice of when and how to jump.
    pub fn reach(&self) -> Reach {
        Reach {
            model: self.clone(),
            until: None,
            max_jumps: None,
            timeout: None,
            terms: Vec::new(),
            progress: Arc::new(|_| {}),
        }
    }
}

/// A flowpipe that is about to be computed. [`Model::reach`] gives one.
#[derive(Clone)]
#[must_use = "nothing happens until `run` is called"]
pub struct Reach {
    model: Model,
    until: Option<f64>,
    max_jumps: Option<usize>,
    timeout: Option<Duration>,
    terms: Vec<String>,
    progress: Arc<dyn Fn(Progress) + Send + Sync>,
}

impl Reach {
    /// The time horizon. It must be given, unless the model's file came with one.
    pub fn until(mut self, time: f64) -> Self {
        self.until = Some(time);
        self
    }

    /// Follows only the runs with at most `count` jumps. The default is any number, unless the
    /// model's file came with a bound.
    pub fn max_jumps(mut self, count: usize) -> Self {
        self.max_jumps = Some(count);
        self
    }

    /// Ends the work after about this time, with what it has. By default there is no clock, but a
    /// budget of counted work that takes about a minute in an optimised build.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Also bounds a term over the variables and parameters, such as `x + y`. It is taken on the sets
    /// of states, which tell more than their boxes. Each call adds one: see [`Flowpipe::term`].
    ///
    /// ```
    /// let model: ehs::Model = "automaton Decay {
    ///     var x, y;
    ///     mode Run { der(x) = -x; der(y) = x; init x in [1, 2] && y == 2 - x; }
    /// }"
    /// .parse()?;
    ///
    /// let flowpipe = model.reach().until(1.0).bound("x + y").run()?;
    /// let sum = flowpipe.term("x + y").and_then(|it| it.end).unwrap();
    /// assert!(sum.low <= 2.0 && 2.0 <= sum.high && sum.high - sum.low < 1e-6);
    /// # Ok::<(), ehs::Error>(())
    /// ```
    pub fn bound(mut self, term: impl Into<String>) -> Self {
        let term = term.into();
        if !self.terms.contains(&term) {
            self.terms.push(term);
        }
        self
    }

    /// Has `report` told, every few steps, how far the work has come.
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.progress = Arc::new(report);
        self
    }

    /// Computes the flowpipe, on all cores. One that ends short of the horizon is no error.
    ///
    /// # Errors
    ///
    /// If the horizon is missing or negative, a term to be bounded is faulty, or the model has no
    /// initial state, a parameter without bounds, too many variables (over 120, unless its flows are
    /// affine) or too many cases.
    pub fn run(&self) -> Result<Flowpipe, Error> {
        let core = self.model.core()?;
        let missing = || {
            ehs_core::Problem::new("the flowpipe has no time horizon")
                .with_help("say until when it goes")
        };
        let options = ehs_reach::ReachOptions {
            until: self.until.or(core.horizon).ok_or_else(missing)?,
            max_jumps: self.max_jumps.or(core.max_jumps),
            timeout: self.timeout,
        };
        options.horizon()?;
        let terms = self.terms.iter().map(|text| terms::parse(core, text));
        let terms: Vec<_> = terms.collect::<Result<_, _>>()?;
        let found = ehs_reach::reach_with_terms(core, &terms, &options, &*self.progress);
        let found = found.map_err(Error::unsupported)?;
        Ok(Flowpipe::new(
            core.clone(),
            options,
            self.terms.clone(),
            found,
        ))
    }
}

impl fmt::Debug for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reach")
            .field("model", &self.model.name())
            .field("until", &self.until)
            .field("max_jumps", &self.max_jumps)
            .field("timeout", &self.timeout)
            .field("terms", &self.terms)
            .finish_non_exhaustive()
    }
}
