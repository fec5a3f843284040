//! Floating-point guesses that steer the search: points of sets, and runs. None is trusted.

mod evaluator;
mod region;
mod runs;

pub(crate) use evaluator::{Evaluator, Point};
use rand::{RngExt, SeedableRng};
pub(crate) use region::Region;
pub(crate) use runs::Samples;

/// Random numbers that are the same in every search.
#[derive(Clone)]
pub(crate) struct Random(rand_xoshiro::Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new() -> Self {
        Self(SeedableRng::seed_from_u64(1))
    }

    /// Between 0 and 1.
    pub(crate) fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Between -1 and 1.
    pub(crate) fn signed(&mut self) -> f64 {
        2.0 * self.uniform() - 1.0
    }
}
