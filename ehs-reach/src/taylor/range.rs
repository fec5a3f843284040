//! The range of a Taylor model, and the part of its domain where it can take given values.
//!
//! Ranges are by branch and bound, with the monotonicity test of interval optimisation.

use ehs_core::Interval;

use super::model::{DEGREES, TaylorModel, charge};
use crate::rounding::{norm, sum_error, upper};

impl TaylorModel {
    /// Encloses all values. It is exact, up to the remainder, where the polynomial is clearly
    /// monotone in each variable.
    pub(crate) fn range(&self) -> Interval {
        self.sharp_range(0)
    }

    /// As [`range`](Self::range), halving the domain up to `depth` times where it is not monotone.
    pub(crate) fn sharp_range(&self, depth: u32) -> Interval {
        if self.coefficients.len() <= 1 {
            return self.rough_range();
        }
        let mut negated = self.clone();
        negated.coefficients.iter_mut().for_each(|c| *c = -*c);
        Interval::new(-negated.maximum(depth), self.clone().maximum(depth))
    }

    /// Encloses all values, term by term.
    pub(crate) fn rough_range(&self) -> Interval {
        charge(2 * self.coefficients.len());
        let (mut below, mut above) = (self.remainder, self.remainder);
        for (&coefficient, &is_even) in self.coefficients.iter().zip(&self.basis.is_even).skip(1) {
            if !is_even || coefficient < 0.0 {
                below += coefficient.abs();
            }
            if !is_even || coefficient > 0.0 {
                above += coefficient.abs();
            }
        }
        let centre = Interval::point(self.centre());
        if below + above == 0.0 {
            return centre;
        }
        centre + Interval::new(-upper(below), upper(above))
    }

    fn maximum(mut self, depth: u32) -> f64 {
        self.lengthen(self.basis.ends[self.degree()]);
        let mut free = Vec::from_iter(0..self.basis.variables);
        loop {
            let count = free.len();
            free.retain(|&variable| !self.fix_if_monotone(variable));
            if free.len() == count || free.is_empty() {
                break;
            }
        }
        let dependence = |&variable: &usize| self.dependence(variable, 1.0);
        let strongest = (free.iter().filter(|_| depth > 0))
            .max_by(|a, b| dependence(a).total_cmp(&dependence(b)));
        let Some(&variable) = strongest else {
            free.iter()
                .for_each(|&variable| self.maximise_parabola(variable));
            return self.rough_range().hi();
        };
        let half = |side: f64| {
            self.restricted(variable, Interval::new(0.0, side))
                .maximum(depth - 1)
        };
        half(-1.0).max(half(1.0))
    }

    /// Sets `variable` to the end at which the polynomial is greatest, if that is the same end for
    /// all values of the other variables.
    fn fix_if_monotone(&mut self, variable: usize) -> bool {
        let (slope, all) = (self.slope(variable), &self.basis.occurrences[variable]);
        let coefficients = &mut self.coefficients[..];
        let held = &all[..all.partition_point(|it| (it.position as usize) < coefficients.len())];
        charge(4 * held.len());
        let mut bend = 0.0;
        for it in held.iter().skip(1) {
            bend += coefficients[it.position as usize].abs() * f64::from(it.exponent);
        }
        let is_monotone = bend == 0.0 || upper(bend) <= slope.abs();
        if is_monotone && slope != 0.0 {
            let (signs, mut touched) = ([1.0, slope.signum()], 0.0);
            for it in held {
                let coefficient = std::mem::take(&mut coefficients[it.position as usize]);
                let sum = &mut coefficients[it.without as usize];
                *sum += coefficient * signs[usize::from(it.exponent % 2)];
                touched += sum.abs();
            }
            self.remainder = upper(self.remainder + sum_error(0, touched));
        }
        is_monotone
    }

    /// Replaces the terms ax + bx² of one variable by their greatest value, if b is negative.
    fn maximise_parabola(&mut self, variable: usize) {
        let square = match self.basis.squares.get(variable) {
            Some(&at) if self.coefficient(at) < 0.0 => at,
            _ => return,
        };
        let linear = self.basis.linear(variable);
        let [a, b] = [linear, square]
            .map(|at| Interval::point(std::mem::take(&mut self.coefficients[at]).abs()));
        let top = if a.hi() > 2.0 * b.hi() {
            a - b
        } else {
            a * a / (b * Interval::integer(4))
        };
        self.coefficients[0] = (top + Interval::point(self.coefficients[0])).hi();
    }

    /// The model over `part` of one variable's range, stretched to run from -1 to 1 again. The
    /// middle and the radius of `part` must be floats.
    pub(crate) fn restricted(&self, variable: usize, part: Interval) -> Self {
        let mut restricted = self.clone();
        restricted.substitute(variable, part.mid(), part.radius());
        restricted
    }

    /// Replaces `variable` by `offset + scale * variable`, where |offset| + |scale| ≤ 1.
    fn substitute(&mut self, variable: usize, offset: f64, scale: f64) {
        charge(8 * self.basis.chains[variable].len());
        let mut weights = [[0.0; DEGREES]; DEGREES];
        weights[0][0] = 1.0;
        let (mut known, mut moved, mut touched) = (0, 0.0, 0.0);
        for chain in &self.basis.chains[variable] {
            let exponent = chain.len() - 1;
            let Some(slot) = self.coefficients.get_mut(chain[exponent]) else {
                break;
            };
            let coefficient = std::mem::take(slot);
            if coefficient == 0.0 {
                continue;
            }
            while known < exponent {
                for power in 0..=known {
                    weights[known + 1][power] += offset * weights[known][power];
                    weights[known + 1][power + 1] += scale * weights[known][power];
                }
                known += 1;
            }
            for (&position, weight) in chain.iter().zip(&weights[exponent]) {
                self.coefficients[position] += coefficient * weight;
                touched += self.coefficients[position].abs();
            }
            moved += coefficient.abs();
        }
        if moved != 0.0 {
            self.remainder =
                upper(self.remainder + sum_error(2 * known, moved) + sum_error(0, touched));
        }
    }

    /// For each variable, holds its values at which the model can lie in `target`. `None` if
    /// there are none.
    pub(crate) fn solutions(&self, target: Interval) -> Option<Vec<Interval>> {
        let whole = Interval::symmetric(1.0);
        self.range().intersect(&target)?;
        let mut nonlinear = self.clone();
        let linear =
            1.min(self.coefficients.len())..(self.basis.variables + 1).min(self.coefficients.len());
        let all_slopes = upper(norm(&self.coefficients[linear.clone()]));
        nonlinear.coefficients[linear].fill(0.0);
        let left_over = target - nonlinear.rough_range();
        let values = |variable| {
            let slope = Interval::point(self.slope(variable));
            if slope.contains_zero() {
                return Some(whole);
            }
            let others = Interval::symmetric((Interval::point(all_slopes) - slope.abs()).hi());
            ((left_over - others) / slope).intersect(&whole)
        };
        (0..self.basis.variables).map(values).collect()
    }
}
