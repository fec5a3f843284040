//! One validated step of a flow, in the two phases of an interval Taylor method.
//!
//! `a_priori` chooses the step size and the order, and proves that a box holds the runs. `tube` then
//! sends the set's polynomials through the Taylor series of the flow as Taylor models, and its errors
//! through the Jacobian of that series, as in Lohner's mean value form. So the errors never enter a
//! product of Taylor models, where they would lose their shape.

mod a_priori;
mod inequalities;
mod noise;
mod relax;
mod retiming;
mod scale;
mod section;
mod slopes;
mod steep;
mod tube;

pub(crate) use a_priori::{APrioriEnclosure, ValidatedStepper, rate_over};
pub(crate) use relax::StepFailure;
pub(crate) use retiming::Lead;
pub(crate) use scale::{ErrorScale, sizes};
pub(crate) use section::{EndSide, Section, at_least_zero, fitting, flattened, up_to};
pub(crate) use tube::FlowTube;
