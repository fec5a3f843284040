//! Aggregation: few sets that hold many, by clustering and then a parallelotope around each cluster.

use ehs_core::{Interval, Work};
use nalgebra::DMatrix;

use super::frame::frames;
use super::states::{StateSet, is_wide};
use super::zonotope::Zonotope;
use crate::evaluate::hull;
use crate::jet::dot;
use crate::rounding::greatest;
use crate::taylor::{Basis, TaylorModel};
use crate::tuning;

/// A set like `set` that also holds `copy`, if that widens it by no more than rounding.
pub(crate) fn with_duplicate(set: &StateSet, copy: &StateSet) -> Option<StateSet> {
    Work::Interval.charge(2);
    let slack = |axis: usize| tuning::duplicate_slack(set.hull[axis]);
    let mut axes = 0..set.hull.len();
    let is_near = |axis: usize| (set.hull[axis].mid() - copy.hull[axis].mid()).abs() <= slack(axis);
    if !std::ptr::eq(set.basis(), copy.basis()) || !axes.clone().all(is_near) {
        return None;
    }
    let (own, other) = (set.errors.radii(), copy.errors.radii());
    let mut errors = Zonotope::zero(set.hull.len());
    axes.try_for_each(|axis| {
        let gap = set.polynomials[axis]
            .plus(-1.0, &copy.polynomials[axis])
            .rough_range();
        let radius = own[axis].max((gap + Interval::symmetric(other[axis])).magnitude());
        (radius <= slack(axis)).then(|| errors.widen(axis, radius))
    })?;
    StateSet::new(set.polynomials.clone(), errors).within(&hull(&set.bounds, &copy.bounds))
}

/// Sorts the sets into at most `count` groups of neighbours, and encloses each group.
pub(crate) fn cluster(sets: Vec<StateSet>, count: usize) -> Vec<StateSet> {
    if sets.len() <= count {
        return sets;
    }
    let whole = bounds_of(&sets);
    let mut groups = vec![sets];
    while groups.len() < count {
        let spreads = groups.iter().map(|group| widest_spread(group, &whole));
        let widest = spreads.enumerate().max_by(|a, b| a.1.1.total_cmp(&b.1.1));
        let Some((index, (axis, _))) =
            widest.filter(|(_, (_, spread))| *spread > tuning::LEAST_SPREAD)
        else {
            break;
        };
        let middle = centres(&groups[index], axis).mid();
        let group = groups.swap_remove(index).into_iter();
        let (low, high) = group.partition(|set| set.bounds[axis].mid() < middle);
        groups.extend([low, high]);
    }
    let enclose = |mut group: Vec<StateSet>| match group.len() {
        0 | 1 => group.pop(),
        _ => Some(enclose_all(&group)),
    };
    groups.into_iter().filter_map(enclose).collect()
}

fn centres(sets: &[StateSet], axis: usize) -> Interval {
    let centre = |set: &StateSet| Interval::point(set.bounds[axis].mid());
    let hull = sets.iter().map(centre).reduce(|a, b| a.hull(&b));
    hull.unwrap_or(Interval::integer(0))
}

/// The axis along which the centres lie furthest apart, and how far, as a share of `whole`.
fn widest_spread(sets: &[StateSet], whole: &[Interval]) -> (usize, f64) {
    let wide = (0..whole.len()).filter(|&axis| is_wide(&whole[axis]));
    let spreads = wide.map(|axis| (axis, centres(sets, axis).width() / whole[axis].width()));
    spreads
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or((0, 0.0))
}

fn bounds_of(sets: &[StateSet]) -> Vec<Interval> {
    sets.iter()
        .fold(sets[0].bounds.clone(), |all, set| hull(&all, &set.bounds))
}

/// One parallelotope that holds the states of runs in all the sets, of which there is at least one.
/// Its edges follow the axes or the sets' own directions, whichever leaves it smaller.
pub(crate) fn enclose_all(sets: &[StateSet]) -> StateSet {
    let bounds = bounds_of(sets);
    let wide = Vec::from_iter((0..bounds.len()).filter(|&axis| is_wide(&bounds[axis])));
    let upright = (0.0, StateSet::of_box(&bounds));
    if wide.len() < 2 || !bounds.iter().all(Interval::is_bounded) {
        return upright.1;
    }
    let turned = frames(&directions(sets, &bounds, &wide)).into_iter();
    let candidates = turned.filter_map(|frame| parallelotope(sets, &bounds, &wide, frame));
    let smaller =
        |best: (f64, StateSet), next: (f64, StateSet)| if next.0 < best.0 { next } else { best };
    candidates.fold(upright, smaller).1
}

/// The directions in which the sets extend, in the wide coordinates and in units of their radii.
fn directions(sets: &[StateSet], bounds: &[Interval], wide: &[usize]) -> DMatrix<f64> {
    let centre = |set: &StateSet, axis: usize| set.polynomials[axis].centre();
    let mean = |axis| sets.iter().map(|set| centre(set, axis)).sum::<f64>() / sets.len() as f64;
    let means: Vec<f64> = (0..bounds.len()).map(mean).collect();
    let mut vectors: Vec<Vec<f64>> = Vec::new();
    for set in sets {
        let slopes = |variable| set.polynomials.iter().map(|p| p.slope(variable)).collect();
        vectors.extend((0..set.basis().variables).map(slopes));
        vectors.extend(set.errors.all_generators());
        let offset = |axis| centre(set, axis) - means[axis];
        vectors.push((0..bounds.len()).map(offset).collect());
    }
    DMatrix::from_fn(wide.len(), vectors.len(), |i, j| {
        vectors[j][wide[i]] / bounds[wide[i]].radius()
    })
}

/// The parallelotope with edges along `frame`, and a measure of its size in which the box has 0.
///
/// With A the edges and B about its inverse, x - c = A · B(x - c) + (I - AB)(x - c).
fn parallelotope(
    sets: &[StateSet],
    bounds: &[Interval],
    wide: &[usize],
    frame: DMatrix<f64>,
) -> Option<(f64, StateSet)> {
    let count = wide.len();
    let unit = |i: usize| bounds[wide[i]].radius();
    let inverse = frame.clone().try_inverse()?;
    let edge = |i, j| Interval::point(frame[(i, j)] * unit(i));
    let weight = |j, i| Interval::point(inverse[(j, i)] / unit(i));
    let centre = Vec::from_iter(bounds.iter().map(|side| Interval::point(side.mid())));
    let offsets = Vec::from_iter(wide.iter().map(|&axis| bounds[axis] - centre[axis]));
    let extent = |j| {
        let mut row = vec![Interval::integer(0); bounds.len()];
        (0..count).for_each(|i| row[wide[i]] = weight(j, i));
        let each = sets.iter().filter_map(|set| projection(set, &row, &centre));
        each.reduce(|a, b| a.hull(&b))
    };
    let extents: Vec<Interval> = (0..count).map(extent).collect::<Option<_>>()?;
    let longest = greatest(extents.iter().map(Interval::width));
    let has_variable = |j: &usize| extents[*j].width() > tuning::LEAST_AXIS * longest;
    let variables: Vec<usize> = (0..count).filter(has_variable).collect();
    let basis = Basis::of(variables.len());
    let along = |j: usize| match variables.binary_search(&j) {
        Ok(variable) => TaylorModel::spanning(basis, variable, extents[j]),
        Err(_) => TaylorModel::constant(basis, extents[j]),
    };
    let constant = |side: &Interval| TaylorModel::constant(basis, *side);
    let mut models = Vec::from_iter(bounds.iter().map(constant));
    for (i, &axis) in wide.iter().enumerate() {
        let zero = Interval::integer(0);
        let product = |k| (0..count).fold(zero, |sum, j| sum + edge(i, j) * weight(j, k));
        let defect = |k| Interval::integer((i == k).into()) - product(k);
        let defect = Vec::from_iter((0..count).map(defect));
        models[axis] = TaylorModel::constant(basis, centre[axis] + dot(&defect, &offsets));
        (0..count).for_each(|j| models[axis].add_multiple(edge(i, j), &along(j)));
    }
    let set = StateSet::new(models, Zonotope::zero(bounds.len()));
    let log_radius = |extent: &Interval| extent.radius().max(tuning::LEAST_AXIS).ln();
    let log_overhang = |i: usize| (set.hull[wide[i]].radius() / unit(i)).ln();
    let log_volume = frame.determinant().abs().ln() + extents.iter().map(log_radius).sum::<f64>();
    let size = log_volume + (0..count).map(log_overhang).sum::<f64>();
    Some((size, set.within(bounds)?))
}

/// Encloses `row · (x - centre)` for the states x of runs in `set`, if there are any.
fn projection(set: &StateSet, row: &[Interval], centre: &[Interval]) -> Option<Interval> {
    let mut model = TaylorModel::constant(set.basis(), -dot(row, centre));
    for (weight, polynomial) in row.iter().zip(&set.polynomials) {
        model.add_multiple(*weight, polynomial);
    }
    let by_model = model.sharp_range(tuning::PROJECTION_BISECTIONS)
        + Interval::symmetric(set.errors.along(row));
    by_model.intersect(&(dot(row, &set.bounds) - dot(row, centre)))
}
