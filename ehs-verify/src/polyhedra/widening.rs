//! The convex hull of two polyhedra, and the widening of Cousot and Halbwachs.

use super::Result;
use super::constraint::{Constraint, Dimension, Relation};
use super::projection::project;
use super::simplex::Simplex;

/// The closed convex hull, as a projection (Benoy, King and Mesnard, *Computing convex hulls with a
/// linear solver*, 2005). A side is strict if it is so for both.
pub(crate) fn hull(first: &[Constraint], second: &[Constraint]) -> Result<Vec<Constraint>> {
    let dimensions = first.iter().chain(second).flat_map(Constraint::dimensions);
    let count = dimensions.max().map_or(0, |last| last + 1);
    // A point is `y + (x - y)`, where `y` is `weight` times a point of the first.
    let (weight, part) = (2 * count, |at: Dimension| at + count);
    let mut all = vec![
        Constraint::new(vec![(weight, 1)], 0, Relation::AtLeast),
        Constraint::new(vec![(weight, -1)], 1, Relation::AtLeast),
    ];
    all.extend(first.iter().map(|it| it.renamed(part).homogenised(weight)));
    for constraint in second {
        let rest = constraint.shifted(|at| Some(part(at)));
        let terms = [&rest.terms[..], &[(weight, -rest.constant)]].concat();
        let relation = rest.relation.min(Relation::AtLeast);
        all.push(Constraint::new(terms, rest.constant, relation));
    }
    let mut sides = project(all, |at| at < count)?;
    if let (Ok(first), Ok(second)) = (Simplex::new(first)?, Simplex::new(second)?) {
        for side in (sides.iter_mut()).filter(|it| it.relation == Relation::AtLeast) {
            let strict = side.with(Relation::Above);
            if first.implies(&strict)? && second.implies(&strict)? {
                *side = strict;
            }
        }
    }
    Ok(sides)
}

/// A polyhedron around `later`, which holds `earlier`. It has the sides of `later` that could stand
/// for one of `earlier`, and the `thresholds` that `later` meets (Halbwachs, Proy and Roumanoff,
/// *Verification of real-time systems using linear relation analysis*, 1997).
pub(crate) fn widened(
    earlier: &[Constraint],
    later: &[Constraint],
    thresholds: &[Constraint],
) -> Result<Vec<Constraint>> {
    let Ok(whole) = Simplex::new(later)? else {
        return Ok(later.to_vec());
    };
    let earlier = Vec::from_iter(earlier.iter().flat_map(Constraint::inequalities));
    let mut kept = Vec::new();
    for side in earlier.iter().chain(thresholds) {
        if whole.implies(side)? {
            kept.push(side.clone());
        }
    }
    for side in later.iter().flat_map(Constraint::inequalities) {
        for (position, replaced) in earlier.iter().enumerate() {
            let others = earlier[..position].iter().chain(&earlier[position + 1..]);
            let outside = replaced.negated();
            let without = others.chain([&outside]);
            if let Ok(beyond) = Simplex::new(without)?
                && beyond.refutation(&side)?.is_some()
            {
                kept.push(side);
                break;
            }
        }
    }
    project(kept, |_| true)
}
