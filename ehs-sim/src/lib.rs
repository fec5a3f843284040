//! The simulator of ehs.
