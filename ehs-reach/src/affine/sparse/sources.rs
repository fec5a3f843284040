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
        let (generators, others) = generators(mode, &sides, (&parts, &is_positive), most);
        let is_complete = (0..size).all(|i| others[i] == 0.0 || !is_wide(&sides[i]));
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

/// The vectors for the radii of a box, and the radii that got none. A part with more than `most` gets
/// none at all, as a norm of any of them would outweigh the rest.
fn generators(
    mode: &SparseMode,
    sides: &[Interval],
    (parts, is_positive): (&[usize], &[bool]),
    most: usize,
) -> (Vec<Vec<f64>>, Vec<f64>) {
    let size = sides.len();
    let wide = || (0..size - 1).filter(|&i| is_wide(&sides[i]));
    let (mut counts, mut is_mixed) = (vec![0; size], vec![false; size]);
    wide().for_each(|i| counts[parts[i]] += 1);
    for (i, row) in mode.rows.iter().enumerate() {
        (row.iter())
            .for_each(|(j, entry)| is_mixed[*j] |= entry.lo() < 0.0 || !is_positive[parts[i]]);
    }
    let (mut shared, mut own) = (Vec::<Vec<f64>>::new(), Vec::new());
    let (mut used, mut others) = (
        vec![0; size],
        Vec::from_iter(sides.iter().map(Interval::radius)),
    );
    for i in wide() {
        let part = parts[i];
        let vector = if is_driver(mode, i) && is_mixed[i] {
            if own.len() == most {
                continue;
            }
            own.push(vec![0.0; size]);
            own.last_mut()
        } else if is_positive[part] || counts[part] <= most {
            let position = used[part];
            used[part] += usize::from(!is_positive[part]);
            shared.resize_with(shared.len().max(position + 1), || vec![0.0; size]);
            shared.get_mut(position)
        } else {
            None
        };
        if let Some(vector) = vector {
            vector[i] = std::mem::take(&mut others[i]);
        }
    }
    shared.extend(own);
    (shared, others)
}

/// Whether a coordinate moves on its own, as a parameter does. It does not join the parts that it drives.
fn is_driver(mode: &SparseMode, coordinate: usize) -> bool {
    coordinate + 1 == mode.rows.len() || mode.flow.constant_rate(coordinate).is_some()
}

/// For each coordinate, the first of those that it is coupled with in any way, but by a driver.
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
        entries.filter(|&(i, j, _)| i != j && !is_driver(mode, j))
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
