//! Whether constraints have a common point, by the simplex method in the form of Dutertre and de
//! Moura (*A fast linear-arithmetic solver for DPLL(T)*, 2006), with Bland's rule.
//!
//! Each constraint has a slack: its form, less an infinitesimal if it is strict. Each row gives one
//! slack or coordinate in terms of those of the columns, which are all 0.

use ehs_core::Work;

use super::Result;
use super::constraint::{Constraint, Dimension, Relation, combine, common_divisor, quotient};

/// Multiples of constraints, by position, that sum to a false constraint without terms. Only an
/// equation's is negative.
pub(crate) type Farkas = Vec<(usize, i128)>;

/// What a row or a column stands for, in the order in which they are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Unknown {
    Coordinate(Dimension),
    /// The slack of the equation at this position, which must be 0.
    Equation(usize),
    /// The slack of the inequality at this position, which must not be negative.
    Inequality(usize),
}

/// Where a row has its positive denominator, its value, the infinitesimal part of that, and the
/// first of its coefficients.
const DENOMINATOR: usize = 0;
const VALUE: usize = 1;
const INFINITESIMAL: usize = 2;
const COLUMNS: usize = 3;

/// A tableau at a point of a polyhedron.
#[derive(Clone, Debug)]
pub(crate) struct Simplex {
    rows: Vec<Unknown>,
    columns: Vec<Unknown>,
    entries: Vec<i128>,
    constraints: usize,
}

impl Simplex {
    /// A tableau for the constraints, or the reason why they have no point.
    pub(crate) fn new<'a>(
        constraints: impl IntoIterator<Item = &'a Constraint> + Clone,
    ) -> Result<std::result::Result<Self, Farkas>> {
        let (mut columns, mut count) = (Vec::new(), 1);
        for constraint in constraints.clone() {
            count += 1;
            for column in constraint.dimensions().map(Unknown::Coordinate) {
                if !columns.contains(&column) {
                    columns.push(column);
                }
            }
        }
        let mut simplex = Self {
            rows: Vec::with_capacity(count),
            entries: Vec::with_capacity(count * (COLUMNS + columns.len())),
            columns,
            constraints: 0,
        };
        for constraint in constraints {
            simplex.add(constraint)?;
        }
        Ok(simplex.solve()?.map_or(Ok(simplex), Err))
    }

    /// Why no point meets one more constraint, whose position follows the others'.
    pub(crate) fn refutation(&self, constraint: &Constraint) -> Result<Option<Farkas>> {
        Work::Factor.charge(32 + self.entries.len() / 4);
        let is_bound = |it: Unknown| self.columns.contains(&it) || self.rows.contains(&it);
        if !(constraint.dimensions().map(Unknown::Coordinate)).all(is_bound) {
            return Ok(None);
        }
        let mut more = self.clone();
        more.add(constraint)?;
        more.solve()
    }

    /// Whether every point meets the constraint.
    pub(crate) fn implies(&self, constraint: &Constraint) -> Result<bool> {
        for half in constraint.inequalities() {
            if self.refutation(&half.negated())?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn width(&self) -> usize {
        COLUMNS + self.columns.len()
    }

    fn row(&self, row: usize) -> &[i128] {
        &self.entries[row * self.width()..][..self.width()]
    }

    fn add(&mut self, constraint: &Constraint) -> Result<()> {
        let (start, width) = (self.entries.len(), self.width());
        Work::Factor.charge(4 + width);
        self.entries.resize(start + width, 0);
        let (earlier, new) = self.entries.split_at_mut(start);
        new[DENOMINATOR] = 1;
        new[VALUE] = constraint.constant;
        new[INFINITESIMAL] = -i128::from(constraint.relation == Relation::Above);
        for &(dimension, coefficient) in &constraint.terms {
            let is_it = |it: &Unknown| *it == Unknown::Coordinate(dimension);
            let factor = combine(coefficient, new[DENOMINATOR], 0, 0)?;
            if let Some(column) = self.columns.iter().position(is_it) {
                new[COLUMNS + column] = combine(1, new[COLUMNS + column], 1, factor)?;
            } else if let Some(row) = self.rows.iter().position(is_it) {
                add_multiple(new, factor, &earlier[row * width..][..width])?;
            }
        }
        self.rows.push(match constraint.relation {
            Relation::Equal => Unknown::Equation(self.constraints),
            _ => Unknown::Inequality(self.constraints),
        });
        self.constraints += 1;
        Ok(())
    }

    /// The way in which a row's slack must move, or 0 if it may stay.
    fn violation(&self, row: usize) -> i128 {
        let entries = self.row(row);
        let sign = (entries[VALUE], entries[INFINITESIMAL]).cmp(&(0, 0)) as i128;
        match self.rows[row] {
            Unknown::Coordinate(_) => 0,
            Unknown::Equation(_) => -sign,
            Unknown::Inequality(_) => i128::from(sign < 0),
        }
    }

    fn solve(&mut self) -> Result<Option<Farkas>> {
        loop {
            Work::Factor.charge(2 * self.rows.len());
            let violated = (0..self.rows.len()).filter(|&row| self.violation(row) != 0);
            let Some(row) = violated.min_by_key(|&row| self.rows[row]) else {
                return Ok(None);
            };
            let (way, entries) = (self.violation(row), self.row(row));
            let helps = |&column: &usize| match self.columns[column] {
                Unknown::Coordinate(_) => entries[COLUMNS + column] != 0,
                Unknown::Equation(_) => false,
                Unknown::Inequality(_) => entries[COLUMNS + column].signum() == way,
            };
            let helpful = (0..self.columns.len()).filter(helps);
            match helpful.min_by_key(|&column| self.columns[column]) {
                Some(column) => self.pivot(row, column)?,
                None => return Ok(Some(self.multipliers(row, way))),
            }
        }
    }

    /// The identity of a row that no column can mend.
    fn multipliers(&self, row: usize, way: i128) -> Farkas {
        let entries = self.row(row);
        let others = self.columns.iter().zip(&entries[COLUMNS..]);
        let all = others.map(|(unknown, entry)| (*unknown, -way * entry));
        let all = all.chain([(self.rows[row], way * entries[DENOMINATOR])]);
        let used = all.filter_map(|(unknown, weight)| match unknown {
            Unknown::Equation(at) | Unknown::Inequality(at) if weight != 0 => Some((at, weight)),
            _ => None,
        });
        used.collect()
    }

    fn pivot(&mut self, row: usize, column: usize) -> Result<()> {
        let (width, place) = (self.width(), COLUMNS + column);
        let mut solved = self.row(row).to_vec();
        let (pivot, sign) = (solved[place], solved[place].signum());
        solved[place] = -solved[DENOMINATOR];
        solved.iter_mut().for_each(|entry| *entry *= -sign);
        solved[DENOMINATOR] = pivot.abs();
        for (other, entries) in self.entries.chunks_exact_mut(width).enumerate() {
            if other == row {
                entries.copy_from_slice(&solved);
            } else if entries[place] != 0 {
                let factor = std::mem::take(&mut entries[place]);
                add_multiple(entries, factor, &solved)?;
            }
        }
        std::mem::swap(&mut self.rows[row], &mut self.columns[column]);
        Ok(())
    }
}

/// Adds `factor` times the fraction `other` to the numerator of `row`.
fn add_multiple(row: &mut [i128], factor: i128, other: &[i128]) -> Result<()> {
    Work::Factor.charge(2 * row.len());
    let scale = other[DENOMINATOR];
    row[DENOMINATOR] = combine(row[DENOMINATOR], scale, 0, 0)?;
    for (entry, &added) in row.iter_mut().zip(other).skip(VALUE) {
        if added != 0 || (scale != 1 && *entry != 0) {
            *entry = combine(*entry, scale, factor, added)?;
        }
    }
    let divisor = common_divisor(row.iter().copied());
    if divisor > 1 {
        let entries = row.iter_mut().filter(|entry| **entry != 0);
        entries.for_each(|entry| *entry = quotient(*entry, divisor));
    }
    Ok(())
}
