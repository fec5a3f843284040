//! Coordinates in which a set is about the unit box, so that its programs are well conditioned.

use std::collections::BTreeMap;

use ehs_check::Literal;
use ehs_core::{Monomial, Polynomial, Rational, rational};

use super::literals::{self, stated_range};
use crate::algebra::{self, decimal};
use crate::tuning;

/// A number past those of all atoms.
const FIRST_DISTURBANCE: usize = 1 << 30;

/// `(x - centre) / radius` as a new coordinate.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AffineScale {
    centre: Rational,
    radius: Rational,
}

impl AffineScale {
    /// One with short numbers that takes the range to about `[-1, 1]`, or into it.
    pub(crate) fn over([low, high]: [f64; 2]) -> Self {
        let (centre, radius) = ((low + high) / 2.0, (high - low) / 2.0);
        let is_point = radius <= 1e-12 * centre.abs();
        if centre.abs() > tuning::OFF_CENTRE * radius && !is_point {
            return Self {
                centre: decimal::nearest(centre, decimal::order(radius / 2.0)),
                radius: decimal::round_scale(radius),
            };
        }
        let reach = Some(centre.abs() + radius).filter(|reach| reach.is_normal());
        Self {
            centre: Rational::ZERO,
            radius: decimal::round_scale(reach.unwrap_or(1.0)),
        }
    }

    /// The coordinate of `x`.
    pub(crate) fn of(&self, x: &Polynomial) -> Polynomial {
        algebra::plus(x, -&self.centre).scaled(&(Rational::ONE / &self.radius))
    }
}

/// A change of variables. A coordinate keeps the number of the atom that it replaces.
#[derive(Clone, Default)]
pub(super) struct CellCoordinates {
    /// Numerators and reciprocals that occur only as their product, which takes the place of the first.
    quotients: Vec<(usize, usize)>,
    /// Products of functions that are coordinates of their own, numbered from `FIRST_DISTURBANCE`.
    disturbances: Vec<Monomial>,
    pub(super) scales: BTreeMap<usize, AffineScale>,
}

impl CellCoordinates {
    pub(super) fn new(quotients: Vec<(usize, usize)>, disturbances: Vec<Monomial>) -> Self {
        Self {
            quotients,
            disturbances,
            scales: BTreeMap::new(),
        }
    }

    /// Fits the coordinates of the inequalities and of the `others` to what the inequalities say of
    /// them, or else to their `typical` sizes.
    pub(super) fn fit<'a>(
        &mut self,
        inequalities: &[Literal],
        others: impl Iterator<Item = &'a Polynomial>,
        typical: &[f64],
    ) {
        let moved = |it: &Literal| it.sign.of(self.unscaled(&it.polynomial));
        let known = Vec::from_iter(inequalities.iter().map(moved));
        let others: Vec<Polynomial> = others.map(|p| self.unscaled(p)).collect();
        let mut all = literals::polynomials(&known);
        all.extend(&others);
        for variable in algebra::variables(all.iter().copied()) {
            let [low, high] = stated_range(&known, &Polynomial::variable(variable));
            let mut low = low.unwrap_or(f64::NEG_INFINITY);
            let mut high = high.unwrap_or(f64::INFINITY);
            let range = |it: &Literal| ellipsoid_range(&it.polynomial, variable);
            for [from, to] in known.iter().filter_map(range) {
                (low, high) = (low.max(from), high.min(to));
            }
            if !(high - low).is_finite() || low >= high {
                let ends = [low.abs(), high.abs()].into_iter();
                let typical = typical.get(variable).copied().unwrap_or(1.0);
                high = ends.filter(|end| end.is_finite()).fold(typical, f64::max);
                low = -high;
            }
            self.scales.insert(variable, AffineScale::over([low, high]));
        }
        let is_too_large = |p: &&Polynomial| self.expanded_size(p) > tuning::LARGEST_EXPANSION;
        if all.iter().any(is_too_large) {
            self.scales.clear();
        }
    }

    /// How many monomials moving the centres gives, before like ones are gathered.
    fn expanded_size(&self, polynomial: &Polynomial) -> f64 {
        let terms = |(atom, power): (usize, u32)| match self.scales.get(&atom) {
            Some(scale) if !scale.centre.is_zero() => f64::from(power + 1),
            _ => 1.0,
        };
        let of = |(monomial, _): (&Monomial, _)| monomial.powers().map(terms).product::<f64>();
        polynomial.terms().map(of).sum()
    }

    /// A polynomial in atoms, written in the coordinates before they are scaled.
    pub(super) fn unscaled(&self, polynomial: &Polynomial) -> Polynomial {
        let stays = |atom| self.quotients.iter().all(|pair| pair.1 != atom);
        let term = |(monomial, coefficient): (&Monomial, &Rational)| {
            let monomial = algebra::factor_in(monomial, stays);
            let replaced = (0..self.disturbances.len()).rev().find_map(|i| {
                let rest = monomial.divided_by(&self.disturbances[i])?;
                Some(rest.times(&Monomial::variable(FIRST_DISTURBANCE + i)))
            });
            (replaced.unwrap_or(monomial), coefficient.clone())
        };
        polynomial.terms().map(term).collect()
    }

    /// A polynomial in atoms, written in the coordinates.
    pub(super) fn forward(&self, polynomial: &Polynomial) -> Polynomial {
        self.unscaled(polynomial).compose(|variable| {
            let z = Polynomial::variable(variable);
            match self.scales.get(&variable) {
                Some(scale) => algebra::plus(&z.scaled(&scale.radius), scale.centre.clone()),
                None => z,
            }
        })
    }

    /// A polynomial in the coordinates, written in atoms.
    pub(super) fn backward(&self, polynomial: &Polynomial) -> Polynomial {
        polynomial.compose(|variable| {
            let pairs = self.quotients.iter().filter(|pair| pair.0 == variable);
            let x = algebra::from_monomial(&match variable.checked_sub(FIRST_DISTURBANCE) {
                Some(position) => self.disturbances[position].clone(),
                None => Monomial::from_powers(pairs.map(|it| (it.1, 1)).chain([(variable, 1)])),
            });
            self.scales.get(&variable).map_or(x.clone(), |it| it.of(&x))
        })
    }
}

/// The rough range of `variable` where a polynomial like `1 - (x - 2)^2 - y^4` is positive.
fn ellipsoid_range(polynomial: &Polynomial, variable: usize) -> Option<[f64; 2]> {
    let peak = |i| {
        algebra::centre(polynomial, i)
            .filter(|(_, power, lead)| power % 2 == 0 && rational::is_negative(lead))
    };
    let (centre, power, lead) = peak(variable)?;
    let mut top = BTreeMap::new();
    for i in polynomial.variables() {
        top.insert(i, Polynomial::constant(peak(i)?.0));
    }
    let height = polynomial.compose(|i| top[&i].clone()).as_constant()?;
    let radius = rational::to_f64(&(-height / lead)).powf(f64::from(power).recip());
    let centre = rational::to_f64(&centre);
    (radius > 0.0).then_some([centre - radius, centre + radius])
}
