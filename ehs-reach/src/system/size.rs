//! The limits on a model's size, and the choice of sparse matrices for a large one.

use ehs_core::bounds::Bounds;
use ehs_core::{Comparison, Mode, Model, Problem, Term};

use crate::affine::{AffineFlow, SparseMode};
use crate::taylor::MOST_VARIABLES;

/// Beyond this, one step of Taylor models takes seconds.
pub(crate) const MOST_COORDINATES: usize = 120;
/// A Taylor model may need a variable for each coordinate, for each that a reset chooses, for the
/// clock and for the time of a jump.
const MOST_DENSE: usize = (MOST_VARIABLES - 2) / 2;
/// Beyond this, the few boxes that memory allows show too little.
const MOST_SPARSE: usize = 100_000;

/// The sparse modes of a model over coordinates, if they are to be used. An error if it is too large.
pub(super) fn sparse_modes(
    model: &Model,
    inputs: &Bounds,
    horizon: f64,
) -> Result<Option<Vec<SparseMode>>, Problem> {
    let count = model.variables.len() - 1;
    if count <= MOST_COORDINATES {
        return Ok(None);
    }
    let sparse = (count <= MOST_SPARSE).then(|| SparseMode::of_model(model, inputs, horizon));
    let is_affine = |mode: &Mode| AffineFlow::new(&mode.flow, inputs).is_some();
    match sparse.flatten() {
        Some(modes) => {
            let is_easy = || modes.iter().all(|it| it.is_easy(horizon));
            let suits = count > MOST_DENSE || (is_easy() && model.modes.iter().all(starts_in_boxes));
            Ok(suits.then_some(modes))
        }
        None if count <= MOST_DENSE && model.modes.iter().all(is_affine) => Ok(None),
        None => Err(Problem::new(format!(
            "a flowpipe takes at most {MOST_COORDINATES} variables and uncertain parameters, and this model has {count}"
        ))
        .with_help(format!(
            "it takes {MOST_DENSE} if every flow is affine, and {MOST_SPARSE} if there is also no jump"
        ))),
    }
}

fn starts_in_boxes(mode: &Mode) -> bool {
    let is_side = |it: &Comparison| Term::symbols_of([&it.left, &it.right]).len() <= 1;
    mode.init.comparisons().into_iter().all(is_side)
}
