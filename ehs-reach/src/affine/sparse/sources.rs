//! Few vectors whose images give the sides of the box around all runs.
//!
//! A side's radius is the sum of the magnitudes of the images of all generators and inputs. But those
//! in parts of the model that never meet can share a vector. So can all in a part whose couplings are
//! positive, as those of heat are: its exponential has no negative entry, so nothing cancels.

use ehs_core::Interval;

use super::SparseMode;
use crate::rounding::upper;
use crate::set::is_wide;

pub(super) struct Sources {
    pub(super) centre: Vec<f64>,
    pub(super) radii: Vec<f64>,
    pub(super) generators: Vec<Vec<f64>>,
    pub(super) inputs: Vec<Vec<Interval>>,
    /// The norms of the generators and of the inputs that got no vector.
    pub(super) other_generators: f64,
    pub(super) other_inputs: f64,
    /// Whether all got one.
    pub(super) is_complete: bool,
}

impl Sources {
    /// For the runs from a box, with at most `most` vectors each for the generators and the inputs.
    pub(super) fn new(mode: &SparseMode, start: &[Interval], most: usize) -> Self {
        let size = mode.rows.len();
        let sides = mode.scaled(start);
        let (parts, is_positive) = parts(mode);
        let (mut generators, mut others) = (Vec::<Vec<f64>>::new(), vec![0.0; size]);
        let (mut used, mut is_complete) = (vec![0; size], true);
        for (i, side) in sides.iter().enumerate().filter(|it| !it.1.is_point()) {
            let position = used[parts[i]];
            let is_rounding = !is_wide(side) || i + 1 == size;
            if position == most || is_rounding {
                is_complete &= is_rounding;
                others[i] = side.radius();
                continue;
            }
            generators.resize_with(generators.len().max(position + 1), || vec![0.0; size]);
            generators[position][i] = side.radius();
            used[parts[i]] += usize::from(!is_positive[parts[i]]);
        }
        let zero = || vec![Interval::integer(0); size];
        let (mut inputs, mut shared, mut other_inputs) = (Vec::new(), None, 0.0);
        for column in &mode.inputs {
            let all = |test: fn(&Interval) -> bool| column.iter().all(|it| test(&it.1));
            let is_alike = all(Interval::is_positive) || all(Interval::is_negative);
            let has_room = inputs.len() < most;
            if (is_alike || !has_room) && column.iter().all(|it| is_positive[parts[it.0]]) {
                let shared = shared.get_or_insert_with(zero);
                (column.iter()).for_each(|(i, entry)| shared[*i] = shared[*i] + entry.abs());
            } else if has_room {
                let mut own = zero();
                column.iter().for_each(|&(i, entry)| own[i] = entry);
                inputs.push(own);
            } else {
                let sizes = Vec::from_iter(column.iter().map(|it| it.1.magnitude()));
                other_inputs += (mode.growth.norm)(&sizes);
            }
        }
        inputs.extend(shared);
        Self {
            centre: sides.iter().map(Interval::mid).collect(),
            radii: sides.iter().map(Interval::radius).collect(),
            generators,
            inputs,
            is_complete: is_complete && other_inputs == 0.0,
            other_generators: (mode.growth.norm)(&others),
            other_inputs: upper(other_inputs),
        }
    }
}

/// For each coordinate, the first of those that it is coupled with in any way, but by the constant.
/// For each such first one, whether no coupling in its part may be negative.
fn parts(mode: &SparseMode) -> (Vec<usize>, Vec<bool>) {
    let size = mode.rows.len();
    let mut parents = Vec::from_iter(0..size);
    let root = |parents: &mut [usize], mut i: usize| {
        while parents[i] != i {
            (parents[i], i) = (parents[parents[i]], parents[i]);
        }
        i
    };
    let couplings = || {
        let rows = mode.rows.iter().enumerate();
        let entries = rows.flat_map(|(i, row)| row.iter().map(move |&(j, entry)| (i, j, entry)));
        entries.filter(|&(i, j, _)| i != j && j + 1 != size)
    };
    for (i, j, _) in couplings() {
        let (a, b) = (root(&mut parents, i), root(&mut parents, j));
        parents[a.max(b)] = a.min(b);
    }
    let parts = Vec::from_iter((0..size).map(|i| root(&mut parents, i)));
    let mut is_positive = vec![true; size];
    couplings().for_each(|(i, _, entry)| is_positive[parts[i]] &= entry.lo() >= 0.0);
    (parts, is_positive)
}
