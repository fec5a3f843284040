//! What a search answers.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ehs_core::Formula;
use ehs_core::print::Dialect;
use ehs_reach::RunGoal;
use ehs_verify::{Failure, Outcome, Warning};

use super::{Certificate, Counterexample};

/// The end of a search. `Display` gives the report that `ehs verify` prints.
#[derive(Clone)]
#[must_use = "an unsafe or unknown verdict is an answer, not an error"]
pub struct Verification {
    pub(super) model: Arc<ehs_core::Model>,
    verdict: Verdict,
    hints: Vec<Hint>,
    pub(super) warnings: Vec<Warning>,
    elapsed: Duration,
}

/// Whether a model is safe.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// No run reaches an unsafe state. The exact checker has accepted the proof.
    Safe(Proof),
    /// A run reaches an unsafe state. A flowpipe has validated it.
    Unsafe(Counterexample),
    /// Neither was shown.
    Unknown(Unknown),
}

/// A checked proof of safety.
#[derive(Clone, Debug)]
pub struct Proof {
    certificate: Certificate,
    #[cfg_attr(not(feature = "plot"), allow(dead_code))]
    pub(super) sets: Vec<Formula>,
    invariant: Vec<(String, String)>,
    method: String,
}

/// Why there is no answer.
#[derive(Clone, Debug)]
pub struct Unknown {
    found: ehs_verify::Unknown,
    candidate: Option<Counterexample>,
}

/// One conjunct of a mode's `invariant`, and what became of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hint {
    /// The mode's name.
    pub mode: String,
    /// The conjunct, in the model language.
    pub formula: String,
    /// What became of it.
    pub status: HintStatus,
    /// The step of its proof that fails, if it is [unproved](HintStatus::Unproved).
    pub failure: Option<Failure>,
}

/// What became of an `invariant` that a model states.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum HintStatus {
    /// It holds on every run. The exact checker has accepted the proof.
    Proved,
    /// This run leaves it. A flowpipe has validated it.
    False(Counterexample),
    /// It was neither proved nor refuted, and so not used.
    Unproved,
}

impl Verification {
    pub(super) fn new(model: &ehs_core::Model, outcome: Outcome, started: Instant) -> Self {
        let model = Arc::new(model.clone());
        let verdict = match outcome.verdict {
            ehs_verify::Verdict::Safe(proof) => Verdict::Safe(Proof::new(proof)),
            ehs_verify::Verdict::Unsafe(run) => {
                Verdict::Unsafe(Counterexample::new(&model, run, RunGoal::Unsafe, true))
            }
            ehs_verify::Verdict::Unknown(mut found) => Verdict::Unknown(Unknown {
                candidate: (found.candidate.take())
                    .map(|run| Counterexample::new(&model, run, RunGoal::Unsafe, false)),
                found,
            }),
        };
        let hints = outcome.hints.into_iter().map(|hint| Hint {
            mode: model.modes[hint.mode].name.clone(),
            formula: model.formula(&hint.formula),
            failure: hint.failure,
            status: match hint.status {
                ehs_verify::HintStatus::Proved => HintStatus::Proved,
                ehs_verify::HintStatus::Unproved => HintStatus::Unproved,
                ehs_verify::HintStatus::False(run) => {
                    HintStatus::False(Counterexample::new(&model, run, RunGoal::Invariant, true))
                }
            },
        });
        let hints = hints.collect();
        Self {
            model,
            verdict,
            hints,
            warnings: outcome.warnings,
            elapsed: started.elapsed(),
        }
    }

    /// The answer, with its evidence.
    #[must_use]
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// Whether the model is proved safe.
    #[must_use]
    pub fn is_safe(&self) -> bool {
        self.proof().is_some()
    }

    /// The proof, if the model is safe.
    #[must_use]
    pub fn proof(&self) -> Option<&Proof> {
        match &self.verdict {
            Verdict::Safe(proof) => Some(proof),
            _ => None,
        }
    }

    /// The counterexample, if the model is unsafe.
    #[must_use]
    pub fn counterexample(&self) -> Option<&Counterexample> {
        match &self.verdict {
            Verdict::Unsafe(run) => Some(run),
            _ => None,
        }
    }

    /// Each conjunct of the model's `invariant` lines.
    #[must_use]
    pub fn hints(&self) -> &[Hint] {
        &self.hints
    }

    /// How long the search and the check took.
    #[must_use]
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

/// The same as `Display`, as this is what a failed assertion prints.
impl fmt::Debug for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Verdict {
    /// `safe`, `unsafe` or `unknown`.
    #[must_use]
    pub fn name(&self) -> &'static str {
        match self {
            Self::Safe(_) => "safe",
            Self::Unsafe(_) => "unsafe",
            Self::Unknown(_) => "unknown",
        }
    }

    /// How the answer was found, or why there is none, in a phrase.
    #[must_use]
    pub fn method(&self) -> &str {
        match self {
            Self::Safe(proof) => &proof.method,
            Self::Unsafe(run) => run.evidence(),
            Self::Unknown(unknown) => unknown.reason(),
        }
    }
}

impl Proof {
    fn new(proof: ehs_verify::Proof) -> Self {
        Self {
            invariant: proof.described,
            certificate: Certificate(proof.certificate),
            sets: proof.invariant,
            method: proof.method,
        }
    }

    /// How the invariant was found, in a phrase.
    #[must_use]
    pub fn method(&self) -> &str {
        &self.method
    }

    /// What the checker accepted.
    #[must_use]
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// Each mode's name, and a formula in the model language that holds there on every run.
    /// Within the mode's domain, it excludes the unsafe states.
    ///
    /// With parts, there is an entry for each combination of modes, such as `pump.On valve.Shut`.
    /// The time since the last tick of a periodic jump `Tick` is written `since(Tick)`.
    pub fn invariant(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.invariant
            .iter()
            .map(|(mode, formula)| (&**mode, &**formula))
    }
}

impl Unknown {
    /// Why the search ended.
    #[must_use]
    pub fn reason(&self) -> &str {
        &self.found.reason
    }

    /// What is proved of all runs: the name of each mode of which something is, and a formula, as in
    /// [`Proof::invariant`]. The checker has not seen these lemmas.
    pub fn lemmas(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        let lemmas = self.found.lemmas.iter();
        lemmas.map(|(mode, formula)| (&**mode, &**formula))
    }

    /// What keeps the lemmas from being a proof. The first is an unsafe state that they allow. Each
    /// other is a formula that would exclude it, with the step at which that formula's proof fails.
    #[must_use]
    pub fn failures(&self) -> &[Failure] {
        &self.found.failures
    }

    /// What was tried, a phrase each.
    #[must_use]
    pub fn tried(&self) -> &[String] {
        &self.found.tried
    }

    /// What might help, a phrase each.
    #[must_use]
    pub fn advice(&self) -> &[String] {
        &self.found.advice
    }

    /// A numerical run that seems to reach an unsafe state, and that no flowpipe validated. It may
    /// be an effect of rounding.
    #[must_use]
    pub fn candidate(&self) -> Option<&Counterexample> {
        self.candidate.as_ref()
    }
}
