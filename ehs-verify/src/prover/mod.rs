//! Proofs that a conjunction of literals has no point, by Positivstellensatz refutations (Stengle,
//! *A Nullstellensatz and a Positivstellensatz in semialgebraic geometry*, 1974) of rising degree.
//!
//! `refute` runs the search. Each function is a variable of its own, bounded by `facts`. `exact`
//! tries elimination and linear programs first. For a semidefinite program, a `cell` simplifies the
//! literals and a `relaxation` states the identity. The `log` keeps what is proved.

mod cell;
mod coordinates;
mod degrees;
mod disturbances;
mod enclosures;
mod exact;
mod facts;
mod fractions;
pub(crate) mod literals;
pub(crate) mod log;
mod monotonicity;
mod refute;
mod relaxation;
mod state;

pub(crate) use cell::ReducedCell;
pub(crate) use coordinates::AffineScale;
pub(crate) use degrees::DegreeBounds;
pub(crate) use refute::Approximation;
pub(crate) use relaxation::Relaxation;
pub(crate) use state::Prover;

#[cfg(test)]
mod tests;
