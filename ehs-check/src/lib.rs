//! Safety certificates of `ehs`, and their checker.
//!
//! The checker computes with exact rationals alone, and knows nothing of the search that wrote the
//! certificate. `docs/proof-rules.md` states its rules and why they are sound. To audit it, read in
//! this order: `atoms`, `calculus`, `condition`, `powers`, `ranges`, `lifted`, `claim`, `lemma`,
//! `laws`, `enclosure`, `positivstellensatz`, `matrix`, `conflicts`, `cells`, `checker` and
//! `proved_set`. Of `ehs-core` it trusts the
//! `Model` that it is given, `lower`, the constructors of `Term`, `Formula::gaps`, `Polynomial`, the table of
//! `Function`, `Interval<Exact>` and the exact remainder bound in `enclosure`.
//!
//! This crate is a part of [`ehs`](https://docs.rs/ehs), and its interface may change in any
//! release. Depend on `ehs`.

#![deny(clippy::float_arithmetic)]

mod atoms;
mod calculus;
mod cells;
pub mod certificate;
mod checker;
mod claim;
mod condition;
mod conflicts;
mod enclosure;
mod error;
mod laws;
mod lemma;
mod lifted;
pub mod limits;
mod matrix;
mod notation;
mod positivstellensatz;
mod powers;
mod proved_set;
mod ranges;

pub use atoms::{Atom, Atoms, Operation};
pub use cells::OpenCells;
pub use certificate::Certificate;
pub use checker::{check, check_lowered, check_until};
pub use claim::{Claim, Direction, Lemma, Proved, Rule};
pub use condition::{Condition, Literal, Sign};
pub use conflicts::Conflicts;
pub use enclosure::Enclosure;
pub use error::Error;
pub use laws::{Law, laws, monotonicity};
pub use lemma::{Obligation, ObligationKind};
pub use lifted::{LiftedJump, LiftedMode, LiftedModel};
pub use notation::symbol_name;
pub use proved_set::{ProvedSet, ProvedSets, proved_sets};
