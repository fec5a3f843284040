//! The scaled problem: minimise `c·x + f·u` subject to `A x + B u = b`, with `x` in the cone.

use std::collections::BTreeMap;
use std::ops::Range;

use super::assembly::Coefficients;
use super::cone::Cone;
use super::dense::largest;
use super::elimination::{Row, Tracked};
use super::newton::Point;
use super::presolve::{Presolved, blocks};
use super::problem::Place;
use super::{Problem, Solution, Unknown};

/// A sparse matrix, stored by rows.
#[derive(Default)]
pub(super) struct Sparse {
    ends: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Sparse {
    pub(super) fn row(&self, index: usize) -> &[(usize, f64)] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.entries[start..self.ends[index]]
    }

    /// `out += factor * self * x`
    pub(super) fn add_product(&self, out: &mut [f64], factor: f64, x: &[f64]) {
        for (index, out) in out.iter_mut().enumerate() {
            *out += factor * self.row(index).iter().map(|&(j, a)| a * x[j]).sum::<f64>();
        }
    }

    /// `out += factor * selfᵀ * y`
    pub(super) fn add_transposed_product(&self, out: &mut [f64], factor: f64, y: &[f64]) {
        for (index, y) in y.iter().enumerate() {
            self.row(index)
                .iter()
                .for_each(|&(j, a)| out[j] += factor * y * a);
        }
    }
}

/// Equations that share no matrix with any others.
#[derive(Default)]
pub(super) struct Group {
    pub(super) equations: Range<usize>,
    /// Indices into the cone's spans, with coefficients by equation within the group.
    pub(super) blocks: Vec<(usize, Coefficients)>,
    /// The free variables that occur, ascending.
    pub(super) free: Vec<usize>,
}

/// What is left of one block of the stated problem.
struct KeptBlock {
    span: usize,
    /// The new index of each row that stays.
    positions: Vec<Option<u32>>,
    scale: f64,
}

#[derive(Default)]
pub(super) struct Standard {
    pub(super) cone: Cone,
    /// `A`, on the upper triangles.
    pub(super) cone_part: Sparse,
    /// `B`
    pub(super) free_part: Sparse,
    pub(super) b: Vec<f64>,
    pub(super) c: Vec<f64>,
    pub(super) f: Vec<f64>,
    pub(super) groups: Vec<Group>,
    kept_blocks: Vec<KeptBlock>,
    /// The new index and the scale of each stated free variable that still occurs.
    kept_free: Vec<Option<(usize, f64)>>,
    /// The stated index and the scale of each equation.
    kept_rows: Vec<(usize, f64)>,
    primal_scale: f64,
    dual_scale: f64,
}

impl Standard {
    pub(super) fn new(problem: &Problem, presolved: &Presolved) -> Self {
        let mut this = Self::default();
        this.place_unknowns(problem, presolved);
        let mut partition = presolved.connected_blocks();
        let equations = presolved.equations().iter().enumerate();
        let mut order: Vec<(usize, usize)> = equations
            .filter_map(|(index, row)| Some((partition.root(blocks(row).next()?), index)))
            .collect();
        order.sort_unstable();
        for members in order.chunk_by(|a, b| a.0 == b.0) {
            this.add_group(
                members
                    .iter()
                    .map(|&(_, index)| (index, &presolved.rows[index])),
            );
        }
        this.c = vec![0.0; this.cone.length];
        for &(unknown, a) in &presolved.objective().terms {
            match this.locate(unknown.0) {
                (Place::Free(index), scale) => this.f[index as usize] = a.value * scale,
                (Place::Entry { block, row, column }, scale) => {
                    let at = this.flat(block, row, column);
                    this.c[at] = a.value * scale;
                }
            }
        }
        this.cone.symmetrise(&mut this.c);
        this.primal_scale = normalise(this.b.iter_mut().collect());
        this.dual_scale = normalise(this.c.iter_mut().chain(&mut this.f).collect());
        this
    }

    pub(super) fn has_objective(&self) -> bool {
        self.c.iter().chain(&self.f).any(|&x| x != 0.0)
    }

    /// Numbers the unknowns that remain, and scales each block and variable to coefficients near one.
    fn place_unknowns(&mut self, problem: &Problem, presolved: &Presolved) {
        let mut free_sizes = vec![None; problem.free_count];
        let mut block_sizes = vec![0.0_f64; presolved.alive.len()];
        for (unknown, a) in presolved.equations().iter().flat_map(|row| &row.terms) {
            let size = match unknown.0 {
                Place::Free(index) => free_sizes[index as usize].get_or_insert(0.0),
                Place::Entry { block, .. } => &mut block_sizes[block as usize],
            };
            *size = size.max(a.value.abs());
        }
        for (unknown, _) in &presolved.objective().terms {
            if let Place::Free(index) = unknown.0 {
                free_sizes[index as usize].get_or_insert(1.0);
            }
        }
        for size in free_sizes {
            self.kept_free
                .push(size.map(|size| (self.f.len(), inverse_or_one(size))));
            self.f.extend(size.map(|_| 0.0));
        }
        for (alive, size) in presolved.alive.iter().zip(block_sizes) {
            let mut next = 0..;
            let positions = alive
                .iter()
                .map(|&alive| if alive { next.next() } else { None })
                .collect();
            self.kept_blocks.push(KeptBlock {
                span: self.cone.spans.len(),
                positions,
                scale: inverse_or_one(size),
            });
            if next.start > 0 {
                self.cone.push(next.start as usize);
            }
        }
    }

    /// The new place and the scale of an unknown that presolving has left in some row.
    fn locate(&self, place: Place) -> (Place, f64) {
        match place {
            Place::Free(index) => {
                let (index, scale) = self.kept_free[index as usize].unwrap_or_default();
                (Place::Free(index as u32), scale)
            }
            Place::Entry { block, row, column } => {
                let kept = &self.kept_blocks[block as usize];
                let [row, column] =
                    [row, column].map(|i| kept.positions[i as usize].unwrap_or_default());
                (
                    Place::Entry {
                        block: kept.span as u32,
                        row,
                        column,
                    },
                    kept.scale,
                )
            }
        }
    }

    fn flat(&self, span: u32, row: u32, column: u32) -> usize {
        let span = self.cone.spans[span as usize];
        span.offset + column as usize * span.size + row as usize
    }

    fn add_group<'a>(&mut self, rows: impl Iterator<Item = (usize, &'a Row)>) {
        let first = self.b.len();
        let mut coefficients = BTreeMap::<usize, Coefficients>::new();
        let mut free = Vec::new();
        for (equation, (stated, row)) in rows.enumerate() {
            let locate = |&(unknown, a): &(Unknown, Tracked)| {
                let (place, scale) = self.locate(unknown.0);
                (place, a.value * scale)
            };
            let terms: Vec<(Place, f64)> = row.terms.iter().map(locate).collect();
            let scale = inverse_or_one(largest(terms.iter().map(|term| term.1)));
            for (place, a) in terms {
                match place {
                    Place::Free(index) => {
                        self.free_part.entries.push((index as usize, a * scale));
                        free.push(index as usize);
                    }
                    Place::Entry { block, row, column } => {
                        self.cone_part
                            .entries
                            .push((self.flat(block, row, column), a * scale));
                        coefficients.entry(block as usize).or_default().push(
                            equation,
                            row,
                            column,
                            a * scale,
                        );
                    }
                }
            }
            for part in [&mut self.cone_part, &mut self.free_part] {
                part.ends.push(part.entries.len());
            }
            self.b.push(row.right_side.value * scale);
            self.kept_rows.push((stated, scale));
        }
        free.sort_unstable();
        free.dedup();
        self.groups.push(Group {
            equations: first..self.b.len(),
            blocks: coefficients.into_iter().collect(),
            free,
        });
    }

    /// Writes a point of this problem into a solution of the presolved one.
    pub(super) fn unscale(&self, point: &Point, solution: &mut Solution) {
        for (value, kept) in solution.free.iter_mut().zip(&self.kept_free) {
            *value = kept.map_or(0.0, |(index, scale)| {
                point.u[index] * scale * self.primal_scale
            });
        }
        for (matrix, kept) in solution.blocks.iter_mut().zip(&self.kept_blocks) {
            let rows = || {
                kept.positions
                    .iter()
                    .enumerate()
                    .filter_map(|(i, new)| Some((i, (*new)?)))
            };
            for (j, column) in rows() {
                for (i, row) in rows() {
                    let value = point.x[self.flat(kept.span as u32, row, column)];
                    matrix[(i, j)] = value * kept.scale * self.primal_scale;
                }
            }
        }
        for (y, &(stated, scale)) in point.y.iter().zip(&self.kept_rows) {
            solution.multipliers[stated] = y * scale * self.dual_scale;
        }
    }
}

fn inverse_or_one(size: f64) -> f64 {
    if size.is_normal() { size.recip() } else { 1.0 }
}

/// Divides the values by the largest, and returns the divisor.
fn normalise(values: Vec<&mut f64>) -> f64 {
    let factor = inverse_or_one(largest(values.iter().map(|value| **value)));
    values.into_iter().for_each(|value| *value *= factor);
    factor.recip()
}
