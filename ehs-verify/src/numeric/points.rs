//! Points of a conjunction of literals, by least-norm Newton steps on the violated ones, from
//! random starts. Finding one takes microseconds, and saves trying to prove that there is none.

use std::collections::BTreeSet;

use ehs_check::{Atoms, Literal, Sign};
use ehs_core::{CompactSort, Deadline, Polynomial, Work};

use super::evaluator::{AtomEvaluator, AtomValues};
use super::least_norm::{self, angle, dot, norm};
use super::random::SeededRng;
use crate::tuning::{self, EXTENT_PRECISION, NEWTON_STARTS, SPREADS, TERM_SIZES};

/// Finds points of one conjunction of literals.
#[derive(Clone)]
pub(crate) struct PointFinder {
    evaluator: AtomEvaluator,
    signs: Vec<Sign>,
    /// What the last polynomial is compared with, in place of zero.
    level: f64,
    /// The symbols that may be moved.
    pub(crate) free: Vec<usize>,
    /// Those of them that are constants of the model.
    pub(crate) parameters: Vec<usize>,
    /// How far a point may be off an equation or a weak inequality, relative to its terms.
    pub(crate) tolerance: f64,
    /// What a strict literal must hold by, on top of the usual margin.
    pub(crate) clearance: f64,
    /// Past it, no point is found.
    deadline: Deadline,
}

impl PointFinder {
    pub(crate) fn new(atoms: &Atoms, literals: &[Literal]) -> Self {
        let evaluator =
            AtomEvaluator::new(atoms, literals.iter().map(|literal| &literal.polynomial));
        let signs = literals.iter().map(|literal| literal.sign).collect();
        Self {
            free: evaluator.symbols.clone(),
            evaluator,
            signs,
            level: 0.0,
            parameters: Vec::new(),
            tolerance: tuning::POINT_TOLERANCE,
            clearance: 0.0,
            deadline: atoms.deadline().clone(),
        }
    }

    /// The change in a literal's polynomial that would make it hold; 0 if it does.
    fn violation(&self, literal: usize, point: &[f64]) -> f64 {
        let (mut value, size) = self.evaluator.value(literal, point);
        if literal + 1 == self.signs.len() {
            value -= self.level;
        }
        let slack = self.tolerance * (size.min(TERM_SIZES[1]) + TERM_SIZES[0]);
        let (margin, (overshoot, margins)) = (
            tuning::strict_margin(size) + self.clearance,
            tuning::OVERSHOOT,
        );
        match self.signs[literal] {
            _ if !size.is_finite() => f64::NAN,
            Sign::Zero if value.abs() > slack => -value,
            Sign::Nonnegative if value < -slack => slack - overshoot * value,
            Sign::Positive if value < margin => margins * margin - overshoot * value,
            Sign::Nonzero if value.abs() < margin => (margins * margin).copysign(value),
            _ => 0.0,
        }
    }

    /// Whether the point is in the region, as one that is found is.
    pub(crate) fn contains(&self, point: &mut AtomValues) -> bool {
        self.evaluator.complete(point);
        (0..self.signs.len()).all(|literal| self.violation(literal, point) == 0.0)
    }

    /// Whether the point is in the region or within the tolerance of its closure.
    pub(crate) fn nearly_contains(&self, point: &mut AtomValues) -> bool {
        self.contains_within(point, self.tolerance)
    }

    /// As [`nearly_contains`](Self::nearly_contains), but a strict literal must hold with a margin.
    pub(crate) fn clearly_contains(&self, point: &mut AtomValues) -> bool {
        let mut strict = (0..self.signs.len()).filter(|&it| self.signs[it].is_strict());
        self.nearly_contains(point) && strict.all(|it| self.violation(it, point) == 0.0)
    }

    pub(crate) fn contains_within(&self, point: &mut AtomValues, tolerance: f64) -> bool {
        self.evaluator.complete(point);
        self.signs.iter().enumerate().all(|(literal, sign)| {
            let (value, size) = self.evaluator.value(literal, point);
            match sign {
                Sign::Zero => value.abs() <= tolerance * (size + TERM_SIZES[0]),
                Sign::Nonzero => value != 0.0,
                Sign::Positive | Sign::Nonnegative => value >= -tolerance * (size + TERM_SIZES[0]),
            }
        })
    }

    /// Moves the point until the chosen literals hold.
    fn descend(&self, chosen: &[usize], point: &mut AtomValues) -> bool {
        // A literal stays in the step for a while after it holds, or steps would zigzag in corners.
        let mut last_failed = vec![None; chosen.len()];
        let (mut previous, mut boost) = (vec![0.0; self.free.len()], 1.0_f64);
        let mut rows = Vec::new();
        for iteration in self.deadline.limit(0..tuning::NEWTON_STEPS) {
            self.evaluator.complete(point);
            rows.clear();
            for (&literal, failed) in chosen.iter().zip(&mut last_failed) {
                let violation = self.violation(literal, point);
                if violation != 0.0 {
                    *failed = Some(iteration);
                }
                let is_active = failed.is_some_and(|then| then + 1 >= iteration);
                if is_active || self.signs[literal] == Sign::Zero {
                    rows.push((literal, violation));
                }
            }
            if rows.iter().all(|&(_, violation)| violation == 0.0) {
                return true;
            }
            let Some(step) = self.step(&rows, point) else {
                return false;
            };
            let (kept, turn, most) = tuning::SLOW_NEWTON;
            let is_slow = dot(&step, &previous) * boost > kept * dot(&previous, &previous)
                && angle(&step, &previous) < turn;
            boost = if is_slow { most.min(2.0 * boost) } else { 1.0 };
            let (mut size, mut longest) = (1.0_f64, 0.0_f64);
            for (&i, change) in self.free.iter().zip(&step) {
                (size, longest) = (size.max(point[i].abs()), longest.max(change.abs()));
            }
            let scale = (tuning::TRUST_RADIUS * size / longest).min(boost);
            for (&i, change) in self.free.iter().zip(&step) {
                point[i] += scale * change;
            }
            previous = step;
        }
        false
    }

    /// Whether a literal holds only because all its terms are below the tolerance, as a product of
    /// parameters is when each is barely positive.
    fn is_underflow(&self, chosen: &[usize], point: &AtomValues) -> bool {
        let [zero, tiny] = tuning::TINY_VALUES;
        if !self
            .parameters
            .iter()
            .any(|&i| (zero..tiny).contains(&point[i].abs()))
        {
            return false;
        }
        let snap = |&value: &f64| if value.abs() < zero { 0.0 } else { value };
        let mut point = point.iter().map(snap).collect();
        self.evaluator.complete(&mut point);
        chosen.iter().any(|&literal| {
            let (value, size) = self.evaluator.value(literal, &point);
            let error = if self.signs[literal] == Sign::Zero {
                value.abs()
            } else {
                -value
            };
            error > tuning::UNDERFLOW_ERROR * size
        })
    }

    /// The shortest step that makes the given changes to first order. `None` where they cancel.
    fn step(&self, rows: &[(usize, f64)], point: &AtomValues) -> Option<Vec<f64>> {
        Work::NewtonStep.charge(1);
        Work::Float.charge(rows.len().pow(2) * (self.free.len() + rows.len() / 4));
        let (free, width) = (self.free.as_slice(), self.free.len());
        let mut jacobian = vec![0.0; rows.len() * width];
        let (mut wanted, mut gradient) = (vec![0.0; rows.len()], Vec::new());
        for (row, &(literal, change)) in rows.iter().enumerate() {
            self.evaluator.gradient(literal, point, &mut gradient);
            let (gradient, entries) = (gradient.as_slice(), &mut jacobian[row * width..]);
            let (mut squares, mut k) = (0.0_f64, 0);
            while k < width {
                squares += gradient[free[k]] * gradient[free[k]];
                k += 1;
            }
            let length = squares.sqrt();
            if length > 0.0 {
                while k > 0 {
                    k -= 1;
                    entries[k] = gradient[free[k]] / length;
                }
                wanted[row] = change / length;
            }
        }
        let step = least_norm::solve(&jacobian, width, &wanted, tuning::NEWTON_DAMPING)?;
        let cancels = norm(&step) <= tuning::CANCELLED_STEP * norm(&wanted);
        (step.iter().all(|change| change.is_finite()) && !cancels).then_some(step)
    }

    fn search(
        &self,
        chosen: &[usize],
        near: &AtomValues,
        tries: usize,
        random: &mut SeededRng,
    ) -> Option<AtomValues> {
        self.deadline.limit(0..tries).find_map(|attempt| {
            let mut point = near.clone();
            self.evaluator.complete(&mut point);
            if attempt > 0 || near.is_empty() {
                let keep = if attempt % 2 == 0 { 1.0 } else { 0.0 };
                let spread = SPREADS[(attempt + attempt / SPREADS.len()) % SPREADS.len()];
                for &i in &self.free {
                    point[i] = keep * point[i] + spread * random.signed();
                }
            }
            let holds = self.descend(chosen, &mut point) && !self.is_underflow(chosen, &point);
            holds.then_some(point)
        })
    }

    /// A point of the region, sought first from `near` if that is not empty.
    pub(crate) fn find(
        &self,
        near: &AtomValues,
        tries: usize,
        random: &mut SeededRng,
    ) -> Option<AtomValues> {
        self.search(&Vec::from_iter(0..self.signs.len()), near, tries, random)
    }

    /// Moves a point until the chosen literals hold, and those of them that are `tight` with equality.
    pub(crate) fn find_where(
        &mut self,
        (chosen, tight): (&[usize], &[usize]),
        mut point: AtomValues,
    ) -> Option<AtomValues> {
        let signs = self.signs.clone();
        tight.iter().for_each(|&it| self.signs[it] = Sign::Zero);
        let is_found = self.descend(chosen, &mut point);
        self.signs = signs;
        is_found.then_some(point)
    }

    /// Whether one literal holds at a point that was found.
    pub(crate) fn holds(&self, literal: usize, point: &AtomValues) -> bool {
        self.violation(literal, point) == 0.0
    }

    /// Up to `count` points from starts near and far. Most lie on the boundary.
    pub(crate) fn scatter(&self, count: usize, random: &mut SeededRng) -> Vec<AtomValues> {
        let Some(first) = self.find(&AtomValues::new(), NEWTON_STARTS, random) else {
            return Vec::new();
        };
        let mut points = vec![first];
        for attempt in 1..count {
            let mut start = points[0].clone();
            let spread = SPREADS[attempt % (SPREADS.len() - 1)];
            self.free
                .iter()
                .for_each(|&i| start[i] += spread * random.signed());
            points.extend(self.find(&start, 1, random));
        }
        points
    }

    /// About `count` points, on the boundary and between those.
    pub(crate) fn fill(&self, count: usize, random: &mut SeededRng) -> Vec<AtomValues> {
        let mut points = self.scatter(count / 3 + 1, random);
        let known = points.len();
        for _ in (known..count).filter(|_| known > 1) {
            let [first, second] =
                [(); 2].map(|()| &points[(random.uniform() * known as f64) as usize]);
            let share = random.uniform();
            let between = first.iter().zip(second).map(|(a, b)| a + share * (b - a));
            points.extend(self.find(&between.collect(), 1, random));
        }
        points
    }

    /// An unsatisfiable core, as far as the search can tell, or `None` if there is a point. It starts
    /// from the last literal, and keeps adding one that its point violates: of those that bring in the
    /// fewest new `symbols`, the first in `preference`.
    pub(crate) fn unsatisfiable_core(
        &self,
        preference: &[usize],
        symbols: &[Vec<usize>],
        random: &mut SeededRng,
    ) -> Option<Vec<usize>> {
        let (mut chosen, mut point) = (vec![self.signs.len().checked_sub(1)?], AtomValues::new());
        let mut used = BTreeSet::<usize>::new();
        while let Some(found) = self.search(&chosen, &point, NEWTON_STARTS, random) {
            used.extend(&symbols[chosen[chosen.len() - 1]]);
            let distance = |&literal: &usize| {
                let new = symbols[literal].iter().filter(|&i| !used.contains(i));
                let new = new.count();
                (new == symbols[literal].len(), new)
            };
            let is_violated = |&literal: &usize| self.violation(literal, &found) != 0.0;
            let violated = preference.iter().copied().filter(is_violated);
            chosen.push(violated.min_by_key(distance)?);
            point = found;
        }
        chosen.compact_sort();
        Some(chosen)
    }

    /// Estimates the least and the greatest value of `objective` where the literals hold, to about
    /// a thousandth of their distance. Either may be infinite. `None` if no point is found.
    pub(crate) fn extent(
        atoms: &Atoms,
        literals: &[Literal],
        objective: &Polynomial,
        random: &mut SeededRng,
    ) -> Option<[f64; 2]> {
        let mut points = Self::new(atoms, literals).scatter(tuning::EXTENT_POINTS, random);
        let mut greatest = |objective: Polynomial| {
            let evaluator = AtomEvaluator::new(atoms, [&objective]);
            let values = Vec::from_iter(points.iter_mut().map(|point| evaluator.at(point).0));
            let best = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b]))?;
            let spread = values[best] - values.iter().copied().fold(f64::INFINITY, f64::min);
            let above = [literals, &[Sign::Nonnegative.of(objective)]].concat();
            let mut region = Self::new(atoms, &above);
            Some(region.raise_level(points[best].clone(), values[best], spread, random))
        };
        Some([-greatest(-objective)?, greatest(objective.clone())?])
    }

    /// The highest level that the last polynomial is found to reach, from a point where it is `start`.
    /// The steps grow until one fails, and then bisect.
    fn raise_level(
        &mut self,
        mut point: AtomValues,
        start: f64,
        spread: f64,
        random: &mut SeededRng,
    ) -> f64 {
        // The floors are for a polynomial that is constant on the points.
        let precision = EXTENT_PRECISION * spread.max(1e-3 * start.abs()).max(1e-6);
        let (first, growth) = tuning::EXTENT_STEPS;
        let (mut reached, mut step, mut growing) = (start, first * precision, true);
        while step > precision.max(EXTENT_PRECISION * (reached - start)) {
            if reached - start > tuning::EXTENT_LIMIT * (1.0 + spread) {
                return f64::INFINITY;
            }
            self.level = reached + step;
            match self.find(&point, if growing { 4 } else { 1 }, random) {
                Some(found) => (point, reached) = (found, self.level),
                None => growing = false,
            }
            step *= if growing { growth } else { 0.5 };
        }
        reached
    }
}
