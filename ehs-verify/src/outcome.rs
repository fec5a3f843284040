//! What the search answers.

use ehs_check::Certificate;
use ehs_core::Formula;
use ehs_sim::Execution;

use crate::vacuity::Warning;

/// The answer, and what became of the model's `invariant` lines.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Whether the model is safe.
    pub verdict: Verdict,
    /// One entry for each conjunct of each mode's `invariant`.
    pub hints: Vec<Hint>,
    /// Signs that a safe model is so for a reason that its author did not intend.
    pub warnings: Vec<Warning>,
}

/// Whether a model is safe.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// No run reaches a bad state, and the checker has accepted the proof.
    Safe(Proof),
    /// A run reaches a bad state, and a flowpipe has validated it.
    Unsafe(Execution),
    /// Neither was shown.
    Unknown(Unknown),
}

/// A checked proof of safety.
#[derive(Clone, Debug)]
pub struct Proof {
    /// What the checker accepted.
    pub certificate: Certificate,
    /// For each mode, a formula over the model's variables that holds on every run. What the proof
    /// says of the time since a tick is left out.
    pub invariant: Vec<Formula>,
    /// The whole invariant in the user's words, for each mode, or each combination of the modes of
    /// parts that a chain of jumps leads to.
    pub described: Vec<(String, String)>,
    /// How the invariant was found, in a short phrase.
    pub method: String,
}

/// Why there is no answer.
#[derive(Clone, Debug)]
pub struct Unknown {
    /// Why the search ended, in one sentence without a full stop.
    pub reason: String,
    /// What was tried, a phrase each.
    pub tried: Vec<String>,
    /// What might help, a phrase each.
    pub advice: Vec<String>,
    /// A numerical run that seems to reach a bad state, and that no flowpipe validated.
    pub candidate: Option<Execution>,
    /// What is proved of all runs, in the user's words, for each mode of which something is.
    pub lemmas: Vec<(String, String)>,
    /// That the lemmas allow a bad state, and then why some formulas that exclude it are no lemmas.
    pub failures: Vec<Failure>,
}

/// A step of a proof that fails, and a state at which it does.
///
/// The state is found numerically, and satisfies the domain and the lemmas. If no run reaches it,
/// the proof lacks an `invariant` that is false there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// Which step it is.
    pub obligation: Obligation,
    /// What fails, in one sentence without a full stop.
    pub meaning: String,
    /// The formula that was to be an invariant. There is none for [`Obligation::Safety`].
    pub candidate: Option<String>,
    /// The mode of the state, with those of the parts. A jump leaves this mode.
    pub mode: String,
    /// The jump, as in `Bounce: Fly -> Fly`, if the step is one that the model declares.
    pub jump: Option<String>,
    /// The name and value of each variable, of each parameter that is not fixed, and of the inputs
    /// that matter. It is empty if no state was found, and the step is merely not proved.
    pub state: Vec<(String, f64)>,
    /// The variables after the jump, if there is one and a state.
    pub after: Vec<(String, f64)>,
}

/// A step of a proof by an invariant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obligation {
    /// The candidate holds in the initial states.
    Start,
    /// The flow of a mode keeps it.
    Flow,
    /// It holds after a jump.
    Jump,
    /// The lemmas exclude the unsafe states.
    Safety,
}

impl Obligation {
    /// `start`, `flow`, `jump` or `safety`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Flow => "flow",
            Self::Jump => "jump",
            Self::Safety => "safety",
        }
    }
}

/// One conjunct of a mode's `invariant`.
#[derive(Clone, Debug)]
pub struct Hint {
    /// The mode's position.
    pub mode: usize,
    /// What the model says.
    pub formula: Formula,
    /// What became of it.
    pub status: HintStatus,
    /// The step of its proof that fails, if it is [unproved](HintStatus::Unproved).
    pub failure: Option<Failure>,
}

/// What became of a user's invariant.
#[derive(Clone, Debug)]
pub enum HintStatus {
    /// It holds on every run, and the checker has accepted the proof.
    Proved,
    /// This run leaves it, and a flowpipe has validated it.
    False(Execution),
    /// It was neither proved nor refuted, so it was not used.
    Unproved,
}
