//! When to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A deadline that any of its clones can bring forward to now.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    deadline: Instant,
    /// The last flag is this clock's own, and the others are those of the clocks it is part of.
    flags: Vec<Arc<AtomicBool>>,
}

impl Clock {
    pub(crate) fn new(allowed: Duration) -> Self {
        // An `Instant` cannot hold the longest `Duration`.
        let deadline = Instant::now() + allowed.min(Duration::from_secs(1 << 30));
        Self {
            deadline,
            flags: vec![Arc::default()],
        }
    }

    /// A clock that runs out with this one, or after `share` of the time that is left.
    pub(crate) fn part(&self, share: f64) -> Self {
        let mut part = Self::new(self.left().mul_f64(share));
        part.flags.splice(0..0, self.flags.iter().cloned());
        part
    }

    pub(crate) fn left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    pub(crate) fn is_over(&self) -> bool {
        self.flags.iter().any(|flag| flag.load(Ordering::Relaxed)) || self.left().is_zero()
    }

    pub(crate) fn stop(&self) {
        self.flags[self.flags.len() - 1].store(true, Ordering::Relaxed);
    }
}
