//! A set of states, and the values of terms over it.

use ehs_core::Interval;
use ehs_core::enclosure::Program;

use super::zonotope::Zonotope;
use crate::evaluate::{self, intersection};
use crate::jet::{IntervalJet, gradient_hull};
use crate::paired::{Pair, Pairs};
use crate::taylor::{Basis, TaylorModel};
use crate::tuning;

/// The states p(ξ) + e, for a polynomial map p, each ξ in the unit box, and e in a zonotope.
#[derive(Clone)]
pub(crate) struct StateSet {
    /// The coordinates of p. They have no remainder.
    pub(crate) polynomials: Vec<TaylorModel>,
    pub(crate) errors: Zonotope,
    /// Holds all of the set.
    pub(crate) hull: Vec<Interval>,
    /// Holds the states of the set that a run can be in. Domains and guards make it narrower than
    /// the hull, and its ends are exact where the model's are.
    pub(crate) bounds: Vec<Interval>,
}

/// A term over a set: its value at p(ξ) + e lies in `model(ξ) + gradient · e`.
#[derive(Clone)]
pub(crate) struct MeanValueForm {
    pub(crate) model: TaylorModel,
    pub(crate) gradient: Vec<Interval>,
}

impl MeanValueForm {
    /// A value that the errors do not move.
    pub(crate) fn of(model: TaylorModel) -> Self {
        Self {
            model,
            gradient: Vec::new(),
        }
    }

    /// `self + (other - self) * share`, for a share from 0 to 1.
    pub(crate) fn towards(&self, other: &Self, share: &TaylorModel) -> Self {
        let difference = other.model.plus(-1.0, &self.model);
        Self {
            model: difference.times_plus(share, self.model.clone()),
            gradient: gradient_hull(&self.gradient, &other.gradient),
        }
    }
}

impl StateSet {
    /// The models' remainders join the errors.
    pub(crate) fn new(models: Vec<TaylorModel>, mut errors: Zonotope) -> Self {
        for (axis, model) in models.iter().enumerate() {
            errors.widen(axis, model.remainder);
        }
        let polynomials: Vec<_> = models.into_iter().map(TaylorModel::polynomial).collect();
        let side = |(polynomial, radius): (&TaylorModel, f64)| {
            polynomial.range() + Interval::symmetric(radius)
        };
        let hull: Vec<_> = polynomials.iter().zip(errors.radii()).map(side).collect();
        Self {
            polynomials,
            errors,
            bounds: hull.clone(),
            hull,
        }
    }

    /// A box, with a variable for each side that is more than a rounding error wide.
    pub(crate) fn of_box(sides: &[Interval]) -> Self {
        let basis = Basis::of(sides.iter().filter(|side| is_wide(side)).count());
        let mut variables = 0..;
        let model = |side: &Interval| match is_wide(side).then(|| variables.next()).flatten() {
            Some(variable) => TaylorModel::spanning(basis, variable, *side),
            None => TaylorModel::constant(basis, *side),
        };
        let models = sides.iter().map(model).collect();
        let mut set = Self::new(models, Zonotope::zero(sides.len()));
        set.bounds = sides.to_vec();
        set
    }

    /// A box with no variables, all of whose width is errors.
    pub(crate) fn of_errors(sides: &[Interval]) -> Self {
        let constant = |side: &Interval| TaylorModel::constant(Basis::of(0), *side);
        let models = sides.iter().map(constant).collect();
        Self::new(models, Zonotope::zero(sides.len()))
    }

    pub(crate) fn basis(&self) -> &'static Basis {
        self.polynomials[0].basis
    }

    /// The times at which runs are in the set. The clock is the last coordinate.
    pub(crate) fn time(&self) -> Interval {
        self.bounds[self.bounds.len() - 1]
    }

    /// Uses that the states of runs lie in `bounds`. `None` if there then are none.
    pub(crate) fn within(mut self, bounds: &[Interval]) -> Option<Self> {
        self.bounds = intersection(&self.bounds, bounds)?;
        Some(self)
    }

    /// The set with some coordinates replaced by any value from an interval.
    pub(crate) fn with_constants(&self, sides: &[(usize, Interval)]) -> Self {
        let (mut models, mut errors) = (self.polynomials.clone(), self.errors.clone());
        let mut bounds = self.bounds.clone();
        for &(axis, side) in sides {
            (models[axis], bounds[axis]) = (TaylorModel::constant(self.basis(), side), side);
            errors.collapse(axis);
        }
        let set = Self::new(models, errors);
        let bounds = intersection(&set.bounds, &bounds).unwrap_or(bounds);
        Self { bounds, ..set }
    }

    /// As `bounds`, at more cost where a polynomial is not monotone.
    pub(crate) fn sharp_bounds(&self) -> Option<Vec<Interval>> {
        let sides = self.sides(|p| p.sharp_range(tuning::FINAL_BISECTIONS));
        intersection(&sides, &self.bounds)
    }

    /// For each coordinate, the `range` of its polynomial plus its errors.
    fn sides(&self, range: impl Fn(&TaylorModel) -> Interval) -> Vec<Interval> {
        let side = |(p, radius)| range(p) + Interval::symmetric(radius);
        Vec::from_iter(self.polynomials.iter().zip(self.errors.radii()).map(side))
    }

    /// The terms of `program` over all of the set, unless they may not be smooth there.
    pub(crate) fn smooth_values(&self, program: &Program) -> Option<Vec<MeanValueForm>> {
        let pairs = evaluate::values(program, &Pairs(self.basis()), &self.pairs())?;
        let value = |(model, jet): Pair| MeanValueForm {
            model,
            gradient: jet.gradient,
        };
        Some(pairs.into_iter().map(value).collect())
    }

    /// Each coordinate's polynomial, with its jet over the hull.
    pub(crate) fn pairs(&self) -> Vec<Pair> {
        let jets = evaluate::coordinates(&self.hull);
        self.polynomials.iter().cloned().zip(jets).collect()
    }

    /// A program's one term, at the states of runs at which it has a value.
    pub(crate) fn value(&self, program: &Program) -> MeanValueForm {
        let range = evaluate::ranges(program, &self.bounds)[0];
        let most = range.width() + tuning::VALUE_SLACK * range.magnitude() + tuning::VALUE_FLOOR;
        match self.smooth_values(program).and_then(|mut all| all.pop()) {
            Some(value) if value.model.remainder <= most => value,
            _ => MeanValueForm::of(TaylorModel::constant(self.basis(), range)),
        }
    }

    /// What the errors add to a value.
    pub(crate) fn spread(&self, value: &MeanValueForm) -> Interval {
        Interval::symmetric(self.errors.along(&value.gradient))
    }

    /// Encloses a value.
    pub(crate) fn range(&self, value: &MeanValueForm) -> Interval {
        value.model.range() + self.spread(value)
    }

    /// One coordinate, as a value.
    pub(crate) fn coordinate(&self, index: usize) -> MeanValueForm {
        MeanValueForm {
            model: self.polynomials[index].clone(),
            gradient: IntervalJet::coordinate(index, self.hull[index]).gradient,
        }
    }

    /// Every coordinate, as a value.
    pub(crate) fn coordinates(&self) -> Vec<MeanValueForm> {
        (0..self.hull.len()).map(|i| self.coordinate(i)).collect()
    }

    /// The set whose coordinates are `values` over a set with these errors.
    pub(crate) fn of_values(values: Vec<MeanValueForm>, errors: &Zonotope) -> Self {
        let (models, rows): (Vec<_>, Vec<_>) =
            values.into_iter().map(|v| (v.model, v.gradient)).unzip();
        Self::new(models, errors.mapped(&rows))
    }

    /// The part for ξ in `cell`, or a little more. `None` if no run is in it.
    pub(crate) fn part(&self, cell: &[Interval]) -> Option<Self> {
        // On this grid the middle and the radius of a side are floats.
        const GRID: f64 = (1u64 << 40) as f64;
        let mut models = self.polynomials.clone();
        for (variable, side) in cell.iter().enumerate().filter(|it| it.1.width() < 2.0) {
            let (low, high) = ((side.lo() * GRID).floor(), (side.hi() * GRID).ceil());
            for model in &mut models {
                *model = model.restricted(variable, Interval::new(low / GRID, high / GRID));
            }
        }
        Self::new(models, self.errors.clone()).within(&self.bounds)
    }

    /// The hulls of `count` equal parts along `variable`, where `count` is a power of 2.
    pub(crate) fn strips(&self, variable: usize, count: u32) -> Vec<Vec<Interval>> {
        let cut = |index: u32| 2.0 * f64::from(index) / f64::from(count) - 1.0;
        let strip = |index| {
            let part = Interval::new(cut(index), cut(index + 1));
            self.sides(|p| p.restricted(variable, part).range())
        };
        (0..count).map(strip).collect()
    }

    /// The variable that gives it most of its width. See [`strongest_variable`] for `weight`.
    pub(crate) fn widest_variable(&self, weight: f64) -> Option<usize> {
        let widths = self.hull.iter().map(Interval::width);
        strongest_variable(self.polynomials.iter().zip(widths), weight)
    }

    /// The parts on each side of `variable` = 0.
    pub(crate) fn halves(&self, variable: usize) -> impl Iterator<Item = Self> {
        [-1.0, 1.0]
            .into_iter()
            .filter_map(move |end| self.half(variable, end))
    }

    /// The part in which `variable` is between 0 and `end`, which is -1 or 1.
    pub(crate) fn half(&self, variable: usize, end: f64) -> Option<Self> {
        let mut cell = vec![Interval::symmetric(1.0); self.basis().variables];
        cell[variable] = Interval::new(0.0, end);
        self.part(&cell)
    }

    /// The same in a basis of another degree.
    pub(crate) fn lifted(&self, basis: &'static Basis) -> Self {
        let models = self.polynomials.iter().map(|it| it.lifted(basis));
        let set = Self::new(models.collect(), self.errors.clone());
        let bounds = intersection(&set.bounds, &self.bounds).unwrap_or_else(|| self.bounds.clone());
        Self { bounds, ..set }
    }
}

/// The variable on which the models depend most, each measured in its unit. A term counts `weight`
/// times more for each degree.
pub(crate) fn strongest_variable<'a>(
    models: impl Iterator<Item = (&'a TaylorModel, f64)>,
    weight: f64,
) -> Option<usize> {
    let mut scores = Vec::new();
    for (model, unit) in models.filter(|(_, unit)| *unit > 0.0) {
        scores.resize(model.basis.variables, 0.0);
        for (variable, score) in scores.iter_mut().enumerate() {
            *score += model.dependence(variable, weight) / unit;
        }
    }
    let best = (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
    best.filter(|&variable| scores[variable] > tuning::LEAST_DEPENDENCE)
}

/// Whether an interval is wider than rounding errors make one.
pub(crate) fn is_wide(side: &Interval) -> bool {
    side.width() > tuning::ROUNDING_WIDTH * side.magnitude() + tuning::LEAST_WIDTH
}
