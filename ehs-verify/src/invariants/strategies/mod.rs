//! The ways to find an invariant, and their order.
//!
//! To add one, implement [`Strategy`] in a file here, and put it in a list below. `signs` is a
//! short example.

mod backward;
mod barrier;
mod bounds;
mod darboux;
mod derivatives;
mod either_or_hints;
mod hints;
mod parametric;
mod partition;
mod period;
mod potentials;
mod protocols;
mod signs;
mod solutions;

pub(crate) use protocols::entered_modes;

use self::partition::Partitioned;
use super::candidates::ManyModes;
use super::search::ProofSearch;
use super::strategy::{Safety, Schedule, Strategy};

/// Each strategy, with its share of the work that is left when it starts.
const ALL: Schedule = Schedule(&[
    (&hints::InductiveHints, 0.5),
    (&either_or_hints::EitherOrHints, 0.1),
    (&protocols::Polyhedra::Brief, 0.6),
    (&partition::IfRatesAreDiscrete(&POLYHEDRA_IN_CASES), 0.2),
    (&period::ClosedForms::Early, 0.3),
    (&CANDIDATES, 0.4),
    (&period::ClosedForms::Late, 0.15),
    (&protocols::Polyhedra::Again, 0.6),
    (&either_or_hints::EitherOrHints, 0.3),
    (&Partitioned(&IN_CASES), 0.3),
    (&hints::HintsAsSafeSet(&FOR_HINTS), 0.2),
    (&hints::HintsAsGoals, 0.2),
    (&barrier::Barriers::Cheap, 0.25),
    (&ManyModes::Resumed(&NUMERICAL), 0.4),
    (&solutions::LinearSolutions::Late, 0.15),
    (&barrier::ClockedBarriers::All, 0.6),
    (&potentials::Potentials, 0.2),
    (&backward::BackwardBounds, 0.15),
    (&backward::IfNarrowed(&CANDIDATES), 0.2),
    (&Partitioned(&BARRIERS_IN_CASES), 0.3),
    (&barrier::Barriers::Remaining, 1.0),
]);

/// Those that may prove a hint that is not inductive, without a barrier.
const FOR_HINTS: Schedule = Schedule(&[(&protocols::Polyhedra::Brief, 0.3), (&CANDIDATES, 1.0)]);

const POLYHEDRA_IN_CASES: Partitioned = Partitioned(&protocols::Polyhedra::Brief);

/// The quick ones, for a model whose modes are split into cases.
const IN_CASES: Schedule = Schedule(&[
    (&hints::InductiveHints, 0.5),
    (&protocols::Polyhedra::Brief, 0.5),
    (&CANDIDATES, 0.6),
    (&either_or_hints::EitherOrHints, 0.5),
]);

const BARRIERS_IN_CASES: Schedule = Schedule(&[
    (&IN_CASES, 0.3),
    (&barrier::Barriers::Cheap, 0.4),
    (&barrier::Barriers::Remaining, 1.0),
]);

/// Those that propose candidates. They are quick, and so have one share between them.
const CANDIDATES: Schedule = Schedule(&[
    (&signs::ModelSigns, 1.0),
    (&solutions::LinearSolutions::Early, 0.4),
    (&derivatives::DerivativeChains, 0.3),
    (&parametric::ParametricIntegrals(2), 0.5),
    (&parametric::ParametricIntegrals(4), 0.4),
    (&barrier::BeforeClocked, 0.4),
    (&barrier::ClockedBarriers::Cheap, 0.4),
    (&ManyModes::Briefly(&NUMERICAL), 1.0),
]);

/// Those of them that propose many, from numerical estimates.
const NUMERICAL: Schedule = Schedule(&[
    (&darboux::DarbouxPolynomials(1..=2), 1.0),
    (&bounds::BoundedQuantities, 1.0),
    (&darboux::DarbouxPolynomials(3..=4), 1.0),
]);

/// Runs the strategies, and says whether their lemmas exclude every bad state.
pub(crate) fn prove_safety(search: &mut ProofSearch) -> bool {
    ALL.run(search) == Safety::Proved
}
