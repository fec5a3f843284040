//! The hybrid_automaton! macro of ehs.
