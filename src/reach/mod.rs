//! Rigorous flowpipes.
