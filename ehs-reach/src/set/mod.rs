//! Sets of states.

mod frame;
mod merge;
mod zonotope;

use ehs_core::Interval;
use ehs_core::enclosure::Program;

use crate::evaluate::{self, intersection};
use crate::jet::{Jet, entry};
use crate::paired::{Pair, Pairs};
use crate::taylor::{Basis, TaylorModel};
pub(crate) use merge::{cluster, enclose_all, with_twin};
pub(crate) use zonotope::Zonotope;

/// The states p(ξ) + e, for a polynomial map p, each ξ in the unit box, and e in a zonotope.
#[derive(Clone)]
pub(crate) struct Set {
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
pub(crate) struct Value {
    pub(crate) model: TaylorModel,
    pub(crate) gradient: Vec<Interval>,
}

impl Value {
    /// A value that the errors do not move.
    pub(crate) fn of(model: TaylorModel) -> Self {
        Self {
            model,
            gradient: Vec::new(),
        }
    }

    /// `self + (other - self) * share`, for a share from 0 to 1.
    pub(crate) fn towards(&self, other: &Self, share: &TaylorModel) -> Self {
        let length = self.gradient.len().max(other.gradient.len());
        Self {
            model: other
                .model
                .plus(-1.0, &self.model)
                .times_plus(share, self.model.clone()),
            gradient: (0..length)
                .map(|i| entry(&self.gradient, i).hull(&entry(&other.gradient, i)))
                .collect(),
        }
    }
}

impl Set {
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
        let set = Self::new(
            sides.iter().map(model).collect(),
            Zonotope::zero(sides.len()),
        );
        Self {
            bounds: sides.to_vec(),
            ..set
        }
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

    /// As `bounds`, at more cost where a polynomial is not monotone.
    pub(crate) fn sharp_bounds(&self) -> Option<Vec<Interval>> {
        let side =
            |(p, radius): (&TaylorModel, f64)| p.sharp_range(6) + Interval::symmetric(radius);
        let sides: Vec<_> = self
            .polynomials
            .iter()
            .zip(self.errors.radii())
            .map(side)
            .collect();
        intersection(&sides, &self.bounds)
    }

    /// The terms of `program` over all of the set, unless they may not be smooth there.
    pub(crate) fn smooth_values(&self, program: &Program) -> Option<Vec<Value>> {
        let pairs = evaluate::values(program, &Pairs(self.basis()), &self.pairs())?;
        let value = |(model, jet): Pair| Value {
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
    pub(crate) fn value(&self, program: &Program) -> Value {
        let range = evaluate::ranges(program, &self.bounds)[0];
        let smooth = self
            .smooth_values(program)
            .and_then(|mut values| values.pop());
        let is_useful = |value: &Value| {
            value.model.remainder <= range.width() + 1e-9 * range.magnitude() + 1e-12
        };
        smooth
            .filter(is_useful)
            .unwrap_or_else(|| Value::of(TaylorModel::constant(self.basis(), range)))
    }

    /// What the errors add to a value.
    pub(crate) fn spread(&self, value: &Value) -> Interval {
        Interval::symmetric(self.errors.along(&value.gradient))
    }

    /// Encloses a value.
    pub(crate) fn range(&self, value: &Value) -> Interval {
        value.model.range() + self.spread(value)
    }

    /// One coordinate, as a value.
    pub(crate) fn coordinate(&self, index: usize) -> Value {
        Value {
            model: self.polynomials[index].clone(),
            gradient: Jet::coordinate(index, self.hull[index]).gradient,
        }
    }

    /// The set whose coordinates are `values` over a set with these errors.
    pub(crate) fn of_values(values: Vec<Value>, errors: &Zonotope) -> Self {
        let (models, rows): (Vec<_>, Vec<_>) =
            values.into_iter().map(|v| (v.model, v.gradient)).unzip();
        Self::new(models, errors.mapped(&rows))
    }

    /// The part for ξ in `cell`, or a little more. `None` if no run is in it.
    pub(crate) fn part(&self, cell: &[Interval]) -> Option<Self> {
        // On this grid the middle and the radius of a side are floats.
        const GRID: f64 = (1u64 << 40) as f64;
        let mut models = self.polynomials.clone();
        for (variable, side) in cell
            .iter()
            .enumerate()
            .filter(|(_, side)| side.width() < 2.0)
        {
            let side = Interval::new(
                (side.lo() * GRID).floor() / GRID,
                (side.hi() * GRID).ceil() / GRID,
            );
            models
                .iter_mut()
                .for_each(|model| *model = model.restricted(variable, side));
        }
        Self::new(models, self.errors.clone()).within(&self.bounds)
    }

    /// The hulls of `count` equal parts along `variable`, where `count` is a power of 2.
    pub(crate) fn strips(&self, variable: usize, count: u32) -> Vec<Vec<Interval>> {
        let (radii, cut) = (self.errors.radii(), |index: u32| {
            2.0 * f64::from(index) / f64::from(count) - 1.0
        });
        let strip = |index| {
            let part = Interval::new(cut(index), cut(index + 1));
            let side = |(p, radius): (&TaylorModel, &f64)| {
                p.restricted(variable, part).range() + Interval::symmetric(*radius)
            };
            self.polynomials.iter().zip(&radii).map(side).collect()
        };
        (0..count).map(strip).collect()
    }

    /// The parts on each side of `variable` = 0.
    pub(crate) fn halves(&self, variable: usize) -> impl Iterator<Item = Self> {
        [-1.0, 1.0].into_iter().filter_map(move |side| {
            let mut cell = vec![Interval::symmetric(1.0); self.basis().variables];
            cell[variable] = Interval::new(0.0, side);
            self.part(&cell)
        })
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
    best.filter(|&variable| scores[variable] > 1e-9)
}

/// Whether an interval is wider than rounding errors make one.
pub(crate) fn is_wide(side: &Interval) -> bool {
    side.width() > 1e-11 * side.magnitude() + 1e-80
}
