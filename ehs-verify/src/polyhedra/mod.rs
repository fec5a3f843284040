//! Convex polyhedra over the rationals, with strict and weak sides, as lists of constraints.
//!
//! `simplex` decides whether one is empty and gives Farkas's multipliers, `projection` removes
//! dimensions, `widening` joins two, and `point` picks a member. All of it is exact. Numbers are
//! machine integers, and a computation that outgrows them ends with [`TooLarge`].

mod constraint;
mod point;
mod projection;
mod simplex;
mod widening;

pub(crate) use constraint::{Constraint, Dimension, Relation};
pub(crate) use point::{Point, inner_point, range};
pub(crate) use projection::{irredundant, project};
pub(crate) use simplex::Simplex;
pub(crate) use widening::{hull, widened};

/// A number, or the count of a polyhedron's sides, has passed its limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TooLarge;

pub(crate) type Result<T> = std::result::Result<T, TooLarge>;

#[cfg(test)]
mod tests;
