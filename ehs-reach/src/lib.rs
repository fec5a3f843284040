//! Rigorous flowpipes of ehs.
