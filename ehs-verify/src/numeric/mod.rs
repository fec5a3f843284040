//! Floating-point estimates that steer the search: points of sets, runs and cofactors. None is trusted.

pub(crate) mod cofactors;
mod evaluator;
mod lazy;
mod least_norm;
mod nonnegative;
mod points;
mod random;
mod runs;

pub(crate) use evaluator::{AtomEvaluator, AtomValues};
pub(crate) use lazy::LazySamples;
pub(crate) use nonnegative::{ConeProjection, Progress};
pub(crate) use points::PointFinder;
pub(crate) use random::SeededRng;
pub(crate) use runs::Samples;
