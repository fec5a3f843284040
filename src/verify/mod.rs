//! Safety for all time: proofs with certificates that are checked in exact arithmetic, and
//! counterexamples that replay.
//!
//! ```
//! use ehs::verify::Verdict;
//!
//! let model = ehs::Model::parse(
//!     "automaton Decay { var x; mode Main { der(x) = -x; init x in [0, 1]; safe x <= 2; } }",
//! )?;
//! let verification = model.verify().run()?;
//! let Verdict::Safe(proof) = verification.verdict() else {
//!     panic!("{verification}");
//! };
//! assert!(model.check(proof.certificate())?.is_valid());
//! # Ok::<(), ehs::Error>(())
//! ```

pub(crate) mod assertion;
mod certificate;
#[cfg(feature = "plot")]
mod contour;
mod counterexample;
#[cfg(feature = "plot")]
mod plot;
mod report;
mod verdict;
#[cfg(feature = "plot")]
mod view;

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ehs_verify::Options;

pub use certificate::{Certificate, Check, Inequality};
pub use counterexample::{Counterexample, Leg};
pub use ehs_verify::{Failure, Obligation};
pub use verdict::{Hint, HintStatus, Proof, Unknown, Verdict, Verification};

use crate::{Error, Model, Relation};

/// Higher degrees give programs that no machine solves.
const MOST_DEGREE: usize = 30;
const MOST_THREADS: usize = 1024;
/// A longer timeout is as good as none, and would overflow a clock.
const LONGEST: Duration = Duration::from_secs(1 << 30);

/// What an invariant may be built from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Template {
    /// The model's variables alone.
    Polynomial,
    /// The variables and the non-polynomial terms of the flows.
    Elementary,
}

/// A search for a proof or a counterexample. [`Model::verify`] gives one.
///
/// It needs no settings: whatever is not pinned here, it chooses and varies by itself.
#[derive(Clone)]
#[must_use = "nothing happens until `run` is called"]
pub struct Verifier {
    model: Model,
    options: Options,
    terms: Vec<String>,
}

impl Model {
    /// Decides whether any run, of any length, reaches an unsafe state.
    pub fn verify(&self) -> Verifier {
        Verifier {
            model: self.clone(),
            options: Options::default(),
            terms: Vec::new(),
        }
    }
}

impl Verifier {
    /// When to give up. The search ends within a second of it.
    ///
    /// By default there is no clock, but a budget of counted work that takes about 20 seconds in an
    /// optimised build, so a slow or busy machine gives the same answer. A timeout cuts that same
    /// search off, or lets it go on with larger budgets.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.options.timeout = Some(timeout.min(LONGEST));
        self
    }

    /// Pins what invariants are built from.
    pub fn template(mut self, template: Template) -> Self {
        self.options.template = Some(match template {
            Template::Polynomial => ehs_verify::Template::Polynomial,
            Template::Elementary => ehs_verify::Template::Elementary,
        });
        self
    }

    /// Pins the degree of barrier functions.
    pub fn degree(mut self, degree: u32) -> Self {
        self.options.degree = Some(degree);
        self
    }

    /// Pins the λ of the condition `L p + λ p <= 0` on a barrier function `p`.
    pub fn lambda(mut self, lambda: f64) -> Self {
        self.options.lambda = Some(lambda);
        self
    }

    /// Pins what a proof may know of the non-polynomial terms.
    pub fn relation(mut self, relation: Relation) -> Self {
        self.options.relation = Some(relation);
        self
    }

    /// Pins the degree of the polynomials that enclose the non-polynomial terms.
    pub fn order(mut self, order: u32) -> Self {
        self.options.order = Some(order);
        self
    }

    /// Offers one more term for invariants to hold, such as `ln(x)`, in the model language.
    pub fn term(mut self, term: impl Into<String>) -> Self {
        self.terms.push(term.into());
        self
    }

    /// How many threads search for a proof; by default one for each core, up to four. The answer
    /// does not depend on it.
    pub fn threads(mut self, count: usize) -> Self {
        self.options.threads = Some(count);
        self
    }

    /// Leaves out the search for a counterexample, so that a test can face the prover alone with
    /// an unsafe model.
    #[doc(hidden)]
    pub fn proof_only(mut self) -> Self {
        self.options.refute = false;
        self
    }

    /// Tells `report` each step as it starts, in a short phrase, from any thread.
    pub fn on_progress(mut self, report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.options.progress = Some(Arc::new(report));
        self
    }

    /// Hands `export` each semidefinite program before it is solved, in sparse SDPA format.
    pub fn on_sdpa(mut self, export: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.options.on_problem = Some(Arc::new(move |problem| export(&problem.to_sdpa())));
        self
    }

    /// Searches until there is an answer, nothing is left to try, or the budget or the time is used up.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, or an offered term does not read.
    pub fn run(&self) -> Result<Verification, Error> {
        let (core, started) = (self.model.core()?, Instant::now());
        let outcome = ehs_verify::verify(core, &self.checked_options(core)?);
        Ok(Verification::new(core, outcome, started))
    }

    fn checked_options(&self, core: &ehs_core::Model) -> Result<Options, Error> {
        let mut options = self.options.clone();
        let [degree, order] = [options.degree, options.order].map(|it| it.map(|n| n as usize));
        let counts = [
            ("degree", degree, MOST_DEGREE),
            ("order", order, MOST_DEGREE),
            ("number of threads", options.threads, MOST_THREADS),
        ];
        for (what, count, most) in counts {
            if let Some(count) = count.filter(|count| !(1..=most).contains(count)) {
                let message = format!("the {what} is {count}, and must be from 1 to {most}");
                return Err(Error::argument(message));
            }
        }
        if let Some(lambda) = options.lambda.filter(|lambda| !lambda.is_finite()) {
            let message = format!("λ is {lambda}, and must be a finite number");
            return Err(Error::argument(message));
        }
        for text in &self.terms {
            let term = core.parse_term(text)?;
            if term.reads_input() || term.reads_next() {
                return Err(Error::argument(format_args!(
                    "an invariant cannot hold `{text}`: only variables and parameters may occur"
                )));
            }
            if term.is_conditional() {
                return Err(Error::argument(format_args!(
                    "an invariant cannot hold `{text}`, which has no derivative at its borders"
                )));
            }
            options.terms.push(term);
        }
        Ok(options)
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Verifier");
        fields
            .field("model", &self.model.name())
            .field("timeout", &self.options.timeout)
            .finish_non_exhaustive()
    }
}
