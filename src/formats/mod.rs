//! Other tools' model files.

use std::path::Path;

use ehs_core::{Diagnostics, Problem};

pub(crate) fn read(path: &Path, _config: Option<&Path>) -> Result<ehs_core::Model, Diagnostics> {
    Err(Problem::new(format!("cannot read the format of {}", path.display())).into())
}
