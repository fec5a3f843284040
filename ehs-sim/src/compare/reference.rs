//! The model's flows by `ode_solvers`, which shares no integration code with the engine.

use std::cell::RefCell;

use ehs_core::tape::{Point, Tape};
use ode_solvers::dop_shared::IntegrationError;
use ode_solvers::{DVector, Dop853, OutputType, System};

const TOLERANCE: f64 = 1e-14;

struct Field<'a> {
    tape: &'a Tape,
    point: Point<'a>,
    scratch: RefCell<Vec<f64>>,
}

impl System<f64, DVector<f64>> for Field<'_> {
    fn system(&self, _time: f64, state: &DVector<f64>, rates: &mut DVector<f64>) {
        let (state, scratch) = (state.as_slice(), &mut self.scratch.borrow_mut());
        for (rate, value) in rates.iter_mut().zip(self.tape.evaluate(
            Point {
                state,
                ..self.point
            },
            scratch,
        )) {
            // A trial stage may pass the edge of a root's range. Given a number there, the solver
            // shortens its step; given NaN, it never recovers.
            *rate = if value.is_finite() { value } else { 0.0 };
        }
    }
}

/// The state that the flow of `field` comes to from `point` in the time `length`.
pub(super) fn advance(
    field: &Tape,
    point: Point<'_>,
    length: f64,
) -> Result<Vec<f64>, IntegrationError> {
    if length <= 0.0 {
        return Ok(point.state.to_vec());
    }
    let (tape, scratch) = (field, RefCell::default());
    let (field, start) = (
        Field {
            tape,
            point,
            scratch,
        },
        DVector::from_row_slice(point.state),
    );
    // Its usual step control, with no dense output, and no giving up on a stiff flow.
    let mut solver = Dop853::from_param(
        field,
        0.0,
        length,
        length,
        start,
        TOLERANCE,
        TOLERANCE,
        0.9,
        0.0,
        0.333,
        6.0,
        length,
        length / 4.0,
        100_000,
        u32::MAX,
        OutputType::Sparse,
    );
    solver.integrate()?;
    Ok(solver
        .y_out()
        .last()
        .map_or(point.state, DVector::as_slice)
        .to_vec())
}
