//! Whether a set is to flow by the matrix exponential, and for how long.

use ehs_core::Interval;

use super::mode::{AffineMode, Timer};
use super::tuning;
use crate::set::StateSet;
use crate::system::{ExtendedSystem, SignSet};
use crate::tuning::{Precision, TINY};

pub(super) struct Plan {
    /// The duration whose exponentials are used.
    pub(super) duration: f64,
    pub(super) end: PlannedEnd,
    /// Whether it goes on where runs may jump, and where they may leave the domain or get to the horizon.
    pub(super) crosses_guards: bool,
    pub(super) crosses_domain: bool,
    /// Whether it ends at a timer before the flow can wrap a box much, and there are no inputs.
    pub(super) is_brief: bool,
}

pub(super) enum PlannedEnd {
    /// All runs get to a timer at most `window` after the duration. Until then, each of the `timers`
    /// has the sign given for it.
    Together {
        window: f64,
        timers: Vec<(usize, SignSet)>,
    },
    /// Taylor models take over by this time, to bring the runs to a timer together.
    Before(f64),
    /// No run is in the domain after this time.
    After(f64),
}

impl Plan {
    /// `None` if Taylor models should do better.
    pub(super) fn new(
        system: &ExtendedSystem,
        mode: &AffineMode,
        set: &StateSet,
        precision: &Precision,
    ) -> Option<Self> {
        let dimension = system.dimension();
        if precision.prefers_taylor_models && dimension <= tuning::TINY {
            return None;
        }
        let times = Vec::from_iter(mode.timers.iter().map(|it| time_to(it, system, set)));
        let due = times.iter().copied().reduce(|a, b| a.min(&b))?;
        let slack = tuning::TOGETHER * due.lo() + tuning::TOGETHER_FLOOR * system.horizon;
        let is_together = due.lo() > slack.max(TINY) && due.width() <= slack;
        let is_sampled = is_together && mode.has_ticks && 2.0 * due.hi() < system.longest_step();
        let is_long = mode.exponent.norm * due.lo() > tuning::LONG;
        let is_costly = (set.basis().variables > tuning::MANY_VARIABLES
            || (mode.has_inputs() && dimension > tuning::SMALL))
            && !precision.prefers_taylor_models;
        let crosses_guards = dimension > tuning::LARGE || is_costly;
        let crosses_domain = crosses_guards || (mode.has_inputs() && dimension > tuning::TINY);
        if !(mode.has_inputs() || dimension > tuning::SMALL || is_sampled || is_long)
            || !due.is_bounded()
            || (due.lo() <= slack && !crosses_domain)
        {
            return None;
        }
        // Sets with about the same way to go share their exponentials.
        let rounded = |time: f64| f64::from_bits((time.to_bits() + (1 << 52) - 1) >> 52 << 52);
        let (duration, end) = if is_together {
            let before = |it: &Timer| (it.surface, SignSet::of(-it.rate));
            let (window, timers) = (due.width(), mode.timers.iter().map(before).collect());
            (due.lo(), PlannedEnd::Together { window, timers })
        } else if crosses_domain {
            let last = due.hi().max(TINY);
            (rounded(last), PlannedEnd::After(last))
        } else {
            let last = tuning::APPROACH * due.lo();
            (rounded(last.max(TINY)), PlannedEnd::Before(last))
        };
        Some(Self {
            duration,
            end,
            crosses_guards,
            crosses_domain,
            is_brief: is_together
                && !mode.has_inputs()
                && mode.exponent.norm * duration <= tuning::SERIES_NORM,
        })
    }
}

/// The times after which runs get to a timer.
fn time_to(timer: &Timer, system: &ExtendedSystem, set: &StateSet) -> Interval {
    let mut distance = timer.form.range(&set.bounds);
    if timer.form.states.len() > 1 {
        let on_set = set.range(&set.value(&system.surfaces[timer.surface].program));
        distance = distance.intersect(&on_set).unwrap_or(distance);
    }
    -distance / timer.rate
}
