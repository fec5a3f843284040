//! Falsification: the search for a run that reaches a bad state, or leaves a user's invariant.
//!
//! It minimises the robustness of simulated runs, as in Annpureddy, Liu, Fainekos and Sankaranarayanan,
//! "S-TaLiRo" (2011), by random sampling and the (1 + 1) strategy of Rechenberg, "Evolutionsstrategie"
//! (1973). Here the times of jumps and the values of resets are decision variables too, and a run
//! counts only once it is validated. Between the rounds, `shooting` solves for short runs.

mod decisions;
mod falsifier;
mod policies;
mod prepared;
mod robustness;
mod shooting;
#[cfg(test)]
mod tests;
mod trial;
mod tuning;
#[cfg(test)]
mod twins;

pub use falsifier::{Falsifier, confirm};
pub use policies::sample_runs;
