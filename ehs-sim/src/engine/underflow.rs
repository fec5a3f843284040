//! Variables that fall too far to keep their digits, and then grow back.
//!
//! Where a variable's rate is a multiple of itself, its relative error lasts. One that has been
//! below [`LEAST_DIGITS`] does no harm while it is small, and ends the run once it is not.

use ehs_core::{Symbol, Term};

use super::simulator::Simulator;
use super::workspace::Workspace;
use crate::stop::Stop;
use crate::tuning::{LEAST_DIGITS, REGROWN, VANISHING};

impl Simulator<'_> {
    /// Notes the variables that have lost their digits, and fails if one has grown back.
    pub(super) fn check_underflow(&mut self, space: &mut Workspace) -> Result<(), Stop> {
        let (state, faded) = (&mut self.progress.state, &mut self.progress.faded);
        let count = state.len();
        for (variable, (value, &multiplies)) in
            state.iter_mut().zip(&self.dynamics.multiplies).enumerate()
        {
            if multiplies && *value != 0.0 && value.abs() < LEAST_DIGITS {
                faded.resize(count, false);
                faded[variable] = true;
                // A quotient or a logarithm would feel the change, and ends the run at zero anyway.
                let mut singular = self.dynamics.flow.events.iter().filter(|it| it.singular);
                if value.abs() < VANISHING[0]
                    && !singular.any(|it| it.term.symbols().contains(&Symbol::State(variable)))
                {
                    *value = VANISHING[1].copysign(*value);
                    space.invalidate();
                }
            } else if value.abs() > REGROWN && faded.get(variable) == Some(&true) {
                // The drift of a polynomial system already shows what a fresh variable has lost.
                if multiplies && self.system.meaning(self.mode, variable).is_none() {
                    let variable = self.system.print(&Term::state(variable));
                    return Err(Stop::Underflow { variable });
                }
                faded[variable] = false;
            }
        }
        Ok(())
    }

    /// Forgets the variables that a jump from the state `before` has given a value of their own.
    pub(super) fn forget_assigned(&mut self, before: &[f64]) {
        let (state, faded) = (&self.progress.state, &mut self.progress.faded);
        for (faded, (new, old)) in faded.iter_mut().zip(state.iter().zip(before)) {
            *faded &= *new != 0.0 && new.abs() * f64::EPSILON <= old.abs();
        }
    }
}
