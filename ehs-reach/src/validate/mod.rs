//! Validation: turns a numerical run that enters the unsafe set into a proof that some run does.
//!
//! The numbers are only hints. The start is moved onto the initial set, and each jump to where its
//! guard is shown to hold; all the while the run is enclosed as in a flowpipe. Failing that, a
//! run of constant rates is followed in `exact` arithmetic.

mod domain;
mod exact;
mod follow;
mod krawczyk;
mod lie;
mod pick;
mod run;
mod state;
mod tuning;

pub(crate) use exact::follow_exactly;
pub use follow::{ValidatedRun, validate};
