//! Flows that are affine, x′ = Ax + b + Bu, by the matrix exponential and without wrapping.
//!
//! `leg` takes a set through one mode with dense matrices, and gives it back to the Taylor models
//! where they do better. `sparse` takes all of a model that is too large for those.

mod exponential;
mod form;
mod leg;
mod matrix;
mod mode;
mod plan;
mod sparse;
mod tube;
pub(crate) mod tuning;

pub(crate) use form::AffineFlow;
pub(crate) use leg::{Leg, LegEnd};
pub(crate) use mode::AffineMode;
pub(crate) use sparse::{SparseMode, SparsePass, furthest_run};
