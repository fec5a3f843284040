//! A point of a polyhedron that is away from its sides, and has short decimals.

use std::collections::BTreeMap;

use ehs_core::Rational;
use ehs_core::rational::ratio;

use super::Result;
use super::constraint::{Constraint, Dimension, Relation};
use super::projection::project;

/// Values of some dimensions.
pub(crate) type Point = BTreeMap<Dimension, Rational>;

/// Values for `wanted`, which are chosen in that order, each well inside the range that is left for
/// it. The dimensions of `given` have those values. `None` if there is no such point.
pub(crate) fn inner_point(
    constraints: &[Constraint],
    given: &Point,
    wanted: &[Dimension],
) -> Result<Option<Point>> {
    let (mut all, mut point) = (constraints.to_vec(), Point::new());
    for (at, value) in given {
        all.push(Constraint::fixing(*at, value)?);
    }
    for &dimension in wanted {
        let Some([low, high]) = range(&all, dimension)? else {
            return Ok(None);
        };
        let value = between(low, high);
        all.push(Constraint::fixing(dimension, &value)?);
        point.insert(dimension, value);
    }
    Ok(Some(point))
}

/// The infimum and the supremum of a dimension. `None` if the polyhedron is empty.
pub(crate) fn range(
    constraints: &[Constraint],
    dimension: Dimension,
) -> Result<Option<[Option<Rational>; 2]>> {
    let (mut low, mut high) = (None, None);
    for side in project(constraints.to_vec(), |at| at == dimension)? {
        let number = side.coefficient(dimension);
        if number == 0 {
            return Ok(None);
        }
        let end = Rational::from(-side.constant) / Rational::from(number);
        if side.relation == Relation::Equal || number < 0 {
            high = Some(end.clone());
        }
        if number > 0 {
            low = Some(end);
        }
    }
    Ok(Some([low, high]))
}

/// The shortest decimal in the middle half of a range. One without an end counts as 2 long.
fn between(low: Option<Rational>, high: Option<Rational>) -> Rational {
    let two = || Rational::from(2);
    let (low, high) = match (low, high) {
        (Some(low), Some(high)) => (low, high),
        (Some(low), None) => (low.clone(), low + two()),
        (None, Some(high)) => (&high - two(), high),
        (None, None) => return Rational::ZERO,
    };
    let (middle, room) = ((&low + &high) / two(), (high - low) * ratio(1, 4));
    let mut scale = Rational::ONE;
    while !room.is_zero() {
        let near = Rational::from((&middle * &scale).round()) / &scale;
        if ehs_core::rational::magnitude(&(&near - &middle)) <= room {
            return near;
        }
        scale *= Rational::from(10);
    }
    middle
}
