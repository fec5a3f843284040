//! The search for proofs and counterexamples of ehs.

pub mod counterexample;
pub mod sdp;
