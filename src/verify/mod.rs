//! Safety proofs for all time.
