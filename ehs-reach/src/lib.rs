//! Reachability for `ehs`: flowpipes that hold every run of a model up to a time, and single runs
//! that are proved to be unsafe.
//!
//! `refine` makes passes of `explore`, which follows sets through jumps. `flow` takes one set through
//! one mode, by the steps of `step`. `falsify` seeks an unsafe run, `replay` repeats one, and
//! `validate` proves one, both on the cases that `unroll` finds it to meet. Each engine has its numbers in a `tuning.rs`.
//!
//! This crate is a part of [`ehs`](https://docs.rs/ehs), and its interface may change in any
//! release. Depend on `ehs`.

mod affine;
mod core_model;
mod evaluate;
mod explore;
mod facts;
mod falsify;
mod flow;
mod flowpipe;
mod goal;
mod interleaved;
mod jet;
mod paired;
mod polynomials;
mod refine;
mod replay;
mod rounding;
mod schedule;
mod set;
mod step;
mod system;
mod taylor;
#[cfg(test)]
mod tests;
mod tuning;
mod unroll;
mod validate;

pub use falsify::{Falsifier, confirm, sample_runs};
pub use flowpipe::{
    Cause, EarlyStop, FlowpipeBox, ReachResult, TermBounds, TermRange, UnsafeContact,
};
pub use goal::RunGoal;
pub use refine::{Progress, ReachOptions, reach, reach_with_terms};
pub use replay::{Fault, replay};
pub use validate::{ValidatedRun, validate};
