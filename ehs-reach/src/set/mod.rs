//! Sets of states: a polynomial image of the unit box, plus a zonotope of errors.
//!
//! A Taylor model has an interval for its errors. A zonotope avoids that interval's wrapping effect.

mod frame;
mod merge;
mod reduce;
mod states;
mod zonotope;

pub(crate) use merge::{cluster, enclose_all, with_duplicate};
pub(crate) use states::{MeanValueForm, StateSet, is_wide, strongest_variable};
pub(crate) use zonotope::Zonotope;
