//! The passing of time in a location: a polyhedron is extended along the cone of the rates.

use ehs_check::{Condition, Direction};
use ehs_core::Polynomial;

use super::space::{Space, TIME, change, conjuncts, of_variable, value_of};
use crate::polyhedra::{Constraint, Dimension, Relation, Result, project};

/// The flows of a location's modes.
pub(super) struct Flow {
    /// For each mode, its domain and the equations that give each dimension's change in unit time.
    pub(super) rates: Vec<Vec<Constraint>>,
    /// The dimensions that may change.
    pub(super) moving: Vec<Dimension>,
    /// Whether a rate reads a part of the state that does not.
    pub(super) has_context: bool,
}

impl Flow {
    /// The flow of modes, each given by its rates and by what holds in it.
    pub(super) fn new<'a>(
        space: &mut Space,
        modes: impl Iterator<Item = (&'a [Polynomial], Condition)>,
        unsteady: &[usize],
    ) -> Self {
        let modes = Vec::from_iter(modes);
        let moves = |it: &usize| modes.iter().any(|mode| !mode.0[*it].is_zero());
        let variables = (0..modes[0].0.len()).filter(|it| !unsteady.contains(it));
        let moving = Vec::from_iter(variables.filter(moves));
        let mut rates = Vec::new();
        for (flow, known) in &modes {
            let equation = |&it: &usize| space.equation(change(of_variable(it)), &flow[it]).ok();
            let mut all = Vec::from_iter(moving.iter().filter_map(equation));
            if moving.iter().any(|&it| flow[it].degree() > 0) {
                all.extend(conjuncts(known).into_iter().filter_map(|it| match it {
                    Condition::Holds(literal) => space.constraint(literal),
                    _ => None,
                }));
            }
            rates.push(all);
        }
        Self {
            rates,
            moving: moving.into_iter().map(of_variable).collect(),
            has_context: false,
        }
    }

    /// The values that the rates read.
    pub(super) fn read(&self) -> impl Iterator<Item = Dimension> {
        let is_rate = |it: &&Constraint| it.dimensions().any(|at| at != value_of(at));
        let equations = self.rates.iter().flatten().filter(is_rate);
        (equations.flat_map(Constraint::dimensions)).filter(|&at| at == value_of(at))
    }

    /// Whether no flow changes the form of a constraint.
    pub(super) fn is_still(&self, constraint: &Constraint) -> bool {
        !constraint.dimensions().any(|at| self.moving.contains(&at))
    }

    /// What `entry` says of the dimensions that do not change, if the rates depend on that.
    pub(super) fn context(&self, entry: &[Constraint]) -> Result<Vec<Constraint>> {
        match self.has_context {
            true => project(entry.to_vec(), |at| !self.moving.contains(&at)),
            false => Ok(Vec::new()),
        }
    }

    /// The changes in a mode after the time [`TIME`]. Each other dimension stands for its integral.
    pub(super) fn cone(rates: &[Constraint], context: &[Constraint]) -> Vec<Constraint> {
        let all = rates.iter().chain(context).map(|it| it.homogenised(TIME));
        let onward = Constraint::new(vec![(TIME, 1)], 0, Relation::AtLeast);
        all.chain([onward]).collect()
    }

    /// The states that flows lead to from `entry`. They may leave the domain, so every constraint
    /// of the result is kept by the flow on its own.
    pub(super) fn elapse(
        &self,
        entry: &[Constraint],
        context: &[Constraint],
        direction: Direction,
    ) -> Result<Vec<Constraint>> {
        let mut zone = entry.to_vec();
        for rates in self.rates.iter().filter(|_| !self.moving.is_empty()) {
            let mut all = Self::cone(rates, context);
            if (all.iter().flat_map(Constraint::dimensions))
                .any(|at| at != TIME && at == value_of(at))
            {
                all = project(all, |at| at != value_of(at))?;
            }
            if direction == Direction::Backward {
                all.iter_mut().for_each(|it| *it = it.opposite(it.relation));
            }
            let offset = |at| self.moving.contains(&at).then(|| change(at));
            all.extend(zone.iter().map(|it| it.shifted(offset)));
            zone = project(all, |at| at != TIME && at == value_of(at))?;
        }
        Ok(zone)
    }

    /// The changes under which the form of a constraint falls.
    pub(super) fn falling(&self, constraint: &Constraint, direction: Direction) -> Constraint {
        let sign = if direction == Direction::Forward {
            -1
        } else {
            1
        };
        let moving = (constraint.terms.iter()).filter(|term| self.moving.contains(&term.0));
        let terms = moving.map(|&(at, number)| (change(at), sign * number));
        Constraint::new(terms.collect(), 0, Relation::Above)
    }
}
