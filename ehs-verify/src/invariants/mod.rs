//! The search for a chain of lemmas that excludes the bad states.
//!
//! The method is differential saturation (Sogokon, Mitsch, Tan, Cordwell and Platzer, *Pegasus: sound
//! continuous invariant generation*, 2021), here for hybrid systems: the `strategies` run from cheap
//! to costly, and each may assume the lemmas of those before it.
//!
//! They share a `search`. Most propose `candidates`, of which `houdini` proves what it can. At the
//! end, `certify` writes the certificate, or `diagnosis` says what is missing.

mod candidates;
mod certify;
mod dependence;
mod diagnosis;
mod either_or;
mod features;
mod houdini;
mod integrals;
mod landing;
mod ranges;
mod search;
mod strategies;
mod strategy;
mod writer;

pub(crate) use certify::certify;
pub(crate) use diagnosis::{Diagnosis, Unmet, Witness};
pub(crate) use search::ProofSearch;
pub(crate) use strategies::{entered_modes, prove_safety};

#[cfg(test)]
mod tests;
