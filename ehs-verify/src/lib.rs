//! The search for proofs and counterexamples of ehs.
