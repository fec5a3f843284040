//! Numerical runs.
pub(crate) fn find_violation(_: &ehs_core::Model, _: &crate::Options, _: Option<std::time::Instant>) -> Option<crate::Violation> { None }
