//! The search for proofs and counterexamples of `ehs`. Nothing here is trusted: a model is called
//! safe only after `ehs-check` has accepted the certificate.
//!
//! `invariants` finds lemmas, by the list in `invariants/strategies/mod.rs`. `prover` settles their
//! obligations with sums of squares, which `sos` solves with `ehs-sdp` and rounds to rationals in
//! `sos/rounding.rs`. `numeric`, `algebra` and `polyhedra` serve them, and `tuning` holds their tuned numbers.
//!
//! This crate is a part of [`ehs`](https://docs.rs/ehs), and its interface may change in any
//! release. Depend on `ehs`.

mod algebra;

mod explain;
mod hints;
mod invariants;
mod numeric;
mod options;
mod outcome;
mod polyhedra;
mod prover;
mod sos;
pub mod stored;
mod translate;
mod tuning;
mod vacuity;
mod verify;

pub use ehs_core::Relation;
pub use options::{Callback, Options, Template};
pub use outcome::{Failure, Hint, HintStatus, Obligation, Outcome, Proof, Unknown, Verdict};
pub use vacuity::Warning;
pub use verify::verify;
