//! Tests of the core through its interface.

mod language;
