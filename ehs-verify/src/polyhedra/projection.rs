//! Projection by Fourier–Motzkin elimination, after equations are substituted.

use ehs_core::{CompactSort, Work};
use rustc_hash::FxHashMap;

use super::constraint::{Constraint, Dimension, Relation, combine, common_divisor};
use super::simplex::Simplex;
use super::{Result, TooLarge};

/// An elimination that makes more constraints than this is given up, as each needs a linear program.
const MOST_SIDES: usize = 600;
/// Up to this many, redundant constraints cost less than finding them between two eliminations.
const FEW_SIDES: usize = 24;

/// The shadow of a polyhedron on the dimensions that are kept, with no redundant constraint.
pub(crate) fn project(
    constraints: Vec<Constraint>,
    is_kept: impl Fn(Dimension) -> bool,
) -> Result<Vec<Constraint>> {
    project_onto(constraints, &is_kept)
}

fn project_onto(
    mut all: Vec<Constraint>,
    is_kept: &dyn Fn(Dimension) -> bool,
) -> Result<Vec<Constraint>> {
    loop {
        all = tightest(substituted(all, is_kept)?)?;
        let has_more = |it: &Constraint| !it.dimensions().all(is_kept);
        if (all.iter()).any(|it| it.relation == Relation::Equal && has_more(it)) {
            continue;
        }
        let Some(dimension) = cheapest(&all, is_kept) else {
            return irredundant(all);
        };
        let before = all.len();
        all = eliminated(all, dimension)?;
        if all.len() > before.max(FEW_SIDES) {
            all = irredundant(tightest(all)?)?;
        }
    }
}

/// Solves each equation for one dimension, and puts that into the other constraints. The equation
/// is dropped if that dimension is.
fn substituted(
    mut all: Vec<Constraint>,
    is_kept: &dyn Fn(Dimension) -> bool,
) -> Result<Vec<Constraint>> {
    let mut solved: Vec<Constraint> = Vec::new();
    let is_equation = |it: &Constraint| it.relation == Relation::Equal && !it.terms.is_empty();
    while let Some(position) = all.iter().position(is_equation) {
        let equation = all.remove(position);
        let dropped = equation.terms.iter().find(|term| !is_kept(term.0));
        let &(dimension, pivot) = dropped.unwrap_or(&equation.terms[equation.terms.len() - 1]);
        Work::Factor.charge(2 * all.len());
        for other in all.iter_mut().chain(&mut solved) {
            let weight = -other.coefficient(dimension) * pivot.signum();
            if weight != 0 {
                *other = Constraint::sum([(pivot.abs(), &*other), (weight, &equation)])?;
            }
        }
        if is_kept(dimension) {
            solved.push(equation);
        }
    }
    solved.append(&mut all);
    Ok(solved)
}

/// Keeps the tightest of parallel inequalities, and makes an equation of two that face each other.
fn tightest(all: Vec<Constraint>) -> Result<Vec<Constraint>> {
    let mut kept: Vec<Constraint> = Vec::new();
    let mut normals: FxHashMap<Vec<(Dimension, i128)>, (usize, i128)> = FxHashMap::default();
    for constraint in all {
        Work::Factor.charge(40);
        match constraint.decided() {
            Some(true) => continue,
            Some(false) => return Ok(vec![Constraint::never()]),
            None if constraint.relation == Relation::Equal => {
                kept.push(constraint);
                continue;
            }
            None => {}
        }
        let size = common_divisor(constraint.terms.iter().map(|term| term.1));
        let mut normal = constraint.terms.clone();
        if size > 1 {
            normal.iter_mut().for_each(|term| term.1 /= size);
        }
        let (position, other_size) = normals.entry(normal).or_insert((kept.len(), size));
        let Some(other) = kept.get_mut(*position) else {
            kept.push(constraint);
            continue;
        };
        let room = combine(other.constant, size, -constraint.constant, *other_size)?;
        if room > 0 || (room == 0 && constraint.relation == Relation::Above) {
            (*other, *other_size) = (constraint, size);
        }
    }
    let mut position = 0;
    while position < kept.len() {
        Work::Factor.charge(kept.len());
        let one = &kept[position];
        let faces = |other: &Constraint| {
            let opposed = other.terms.iter().map(|&(at, number)| (at, -number));
            other.constant == -one.constant
                && [one.relation, other.relation] == [Relation::AtLeast; 2]
                && opposed.eq(one.terms.iter().copied())
        };
        if let Some(offset) = kept[position..].iter().position(faces) {
            kept[position] = kept.remove(position + offset).with(Relation::Equal);
        }
        position += 1;
    }
    Ok(kept)
}

/// The dimension to drop whose elimination adds the fewest constraints.
fn cheapest(all: &[Constraint], is_kept: &dyn Fn(Dimension) -> bool) -> Option<Dimension> {
    let terms = all.iter().flat_map(|it| &it.terms);
    let mut signs = Vec::from_iter(terms.filter(|it| !is_kept(it.0)).map(|it| (it.0, it.1 > 0)));
    signs.compact_sort();
    let growth = |signs: &&[(Dimension, bool)]| {
        let lower = signs.iter().filter(|it| it.1).count();
        lower * (signs.len() - lower) + all.len() - signs.len()
    };
    let best = signs.chunk_by(|a, b| a.0 == b.0).min_by_key(growth)?;
    Some(best[0].0)
}

fn eliminated(all: Vec<Constraint>, dimension: Dimension) -> Result<Vec<Constraint>> {
    let (mut rest, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
    for constraint in all {
        match constraint.coefficient(dimension) {
            0 => rest.push(constraint),
            number if number > 0 => lower.push((number, constraint)),
            number => upper.push((-number, constraint)),
        }
    }
    if rest.len() + lower.len() * upper.len() > MOST_SIDES {
        return Err(TooLarge);
    }
    for (a, low) in &lower {
        for (b, high) in &upper {
            rest.push(Constraint::sum([(*b, low), (*a, high)])?);
        }
    }
    Ok(rest)
}

/// Drops each inequality that follows from the others.
pub(crate) fn irredundant(mut all: Vec<Constraint>) -> Result<Vec<Constraint>> {
    if Simplex::new(&all)?.is_err() {
        return Ok(vec![Constraint::never()]);
    }
    for position in (0..all.len()).rev() {
        let (one, others) = (&all[position], all[..position].iter());
        let others = others.chain(&all[position + 1..]);
        // Only constraints that bound each of its dimensions on the same side can imply it.
        let is_bounded = |&(at, number): &(Dimension, i128)| {
            others.clone().any(|other| match other.relation {
                Relation::Equal => other.coefficient(at) != 0,
                _ => other.coefficient(at).signum() == number.signum(),
            })
        };
        if one.relation != Relation::Equal
            && one.terms.iter().all(is_bounded)
            && Simplex::new(others.clone().chain([&one.negated()]))?.is_err()
        {
            all.remove(position);
        }
    }
    Ok(all)
}
