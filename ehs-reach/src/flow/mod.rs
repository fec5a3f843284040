//! The runs of one set in one mode: its entry, its steps, and its intersections with the guards.

mod approach;
mod departure;
mod entry;
mod findings;
mod known;
mod piece;
mod seams;
mod switching;
mod timed_step;
mod transversal;

pub(crate) use findings::{EntrySet, Findings};
pub(crate) use known::KnownValues;
pub(crate) use piece::{FlowStatus, FlowingSet};
