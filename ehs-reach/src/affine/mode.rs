//! A mode whose flow is affine, with dense matrices. Their last coordinate is the constant 1.

use std::sync::{Arc, Mutex, PoisonError};

use ehs_core::bounds::Bounds;
use ehs_core::{Deadline, Interval, work};
use rustc_hash::FxHashMap;

use super::exponential::{Exponent, Exponentials};
use super::form::{AffineFlow, AffineForm};
use super::matrix::{IntervalMatrix, Matrix, Multiplier};
use super::tuning;
use crate::rounding::{greatest, upper};
use crate::system::{Exit, ExtendedSystem, FormulaSet, SignSet};
use crate::tuning::{DIVERGED, TINY};

pub(crate) struct AffineMode {
    pub(super) flow: AffineFlow,
    pub(super) exponent: Exponent,
    /// The square of the matrix, which gives second derivatives.
    pub(super) square: Multiplier,
    /// The columns of B.
    pub(super) inputs: IntervalMatrix,
    /// The mode's surfaces that are affine and read no input, in rising order.
    pub(super) surfaces: Vec<(usize, AffineForm)>,
    /// Those of them on which a box would be too coarse, in rising order. Each is a row of `directions`.
    pub(super) slanted: Vec<usize>,
    pub(super) directions: Multiplier,
    pub(super) direction_sizes: Matrix,
    pub(super) timers: Vec<Timer>,
    /// Whether some jump is taken just as a timer runs out.
    pub(super) has_ticks: bool,
    cache: Mutex<Cache>,
}

/// Exponentials by the bits of their duration, each with the work that it took.
type Cache = FxHashMap<u64, (Arc<Exponentials>, u64)>;

/// A side of the domain that all runs move towards at one constant rate, as the horizon is.
#[derive(Clone)]
pub(super) struct Timer {
    pub(super) surface: usize,
    pub(super) form: AffineForm,
    pub(super) rate: Interval,
}

impl AffineMode {
    /// `None` unless the flow is affine. `ranges` are those of the inputs.
    pub(crate) fn new(system: &ExtendedSystem, mode: usize, ranges: &Bounds) -> Option<Self> {
        let flow = AffineFlow::new(&system.model.modes[mode].flow, ranges)?;
        let (dynamics, size) = (&system.modes[mode], flow.rows.len() + 1);
        let watched = system.watched_surfaces(mode);
        let terms = watched.iter().map(|&it| &system.surfaces[it].term);
        let forms = AffineForm::of_all(&Vec::from_iter(terms.cloned()));
        let pairs = watched.iter().zip(forms);
        let mut surfaces = Vec::from_iter(pairs.filter_map(|(&it, form)| Some((it, form?))));
        surfaces.retain(|it| it.1.inputs.is_empty());
        surfaces.sort_by_key(|it| it.0);
        let slanted = Vec::from_iter(surfaces.iter().filter(|it| it.1.states.len() > 1));
        let directions = dense(slanted.iter().map(|it| &it.1), (slanted.len(), size));
        let timer = |(surface, form): &(usize, AffineForm)| {
            let mut rate = Interval::integer(0);
            for (coordinate, factor) in &form.states {
                rate = rate + factor * flow.constant_rate(*coordinate)?;
            }
            let allowed = dynamics.domain.condition.allows(*surface);
            (!rate.contains_zero() && !allowed.meets(SignSet::of(rate))).then(|| Timer {
                surface: *surface,
                form: form.clone(),
                rate,
            })
        };
        let inputs = (flow.rows.iter().enumerate())
            .flat_map(|(i, row)| row.inputs.iter().map(move |&(j, entry)| (i, j, entry)));
        let timers = Vec::from_iter(surfaces.iter().filter_map(timer));
        let is_tick = |it: &Exit| {
            it.jump.is_some() && timers.iter().any(|timer| it.zeros.contains(&timer.surface))
        };
        let exponent = exponent(&flow, 1.0 / system.horizon.max(TINY));
        (exponent.norm < DIVERGED).then(|| Self {
            square: exponent.matrix.times(&exponent.matrix).into(),
            inputs: IntervalMatrix::new((size, flow.varying.len()), inputs),
            slanted: slanted.iter().map(|it| it.0).collect(),
            direction_sizes: directions.magnitude(),
            directions: directions.into(),
            has_ticks: dynamics.exits.iter().any(is_tick),
            timers: timers.clone(),
            surfaces: surfaces.clone(),
            cache: Mutex::default(),
            exponent,
            flow: flow.clone(),
        })
    }

    pub(crate) fn has_inputs(&self) -> bool {
        !self.flow.varying.is_empty()
    }

    pub(super) fn form(&self, surface: usize) -> Option<&AffineForm> {
        let position = self.surfaces.binary_search_by_key(&surface, |it| it.0);
        Some(&self.surfaces[position.ok()?].1)
    }

    /// A box, cut by those sides of a region that bound one coordinate. `None` if nothing is left.
    pub(super) fn clipped(
        &self,
        region: &FormulaSet,
        mut sides: Vec<Interval>,
    ) -> Option<Vec<Interval>> {
        for &surface in &region.surfaces {
            if let Some(form) = self.form(surface)
                && let [(axis, factor)] = form.states[..]
                && !factor.contains_zero()
            {
                let allowed = (region.condition.allows(surface).numbers() - form.constant) / factor;
                sides[axis] = sides[axis].intersect(&allowed)?;
            }
        }
        Some(sides)
    }

    /// The exponentials for a duration. All sets pay alike, since any of them may come first.
    pub(super) fn exponentials(&self, duration: f64, deadline: &Deadline) -> Arc<Exponentials> {
        let cache = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let known = cache().get(&duration.to_bits()).cloned();
        let (exponentials, cost) = known.unwrap_or_else(|| {
            let compute = || Arc::new(Exponentials::new(&self.exponent, duration, deadline));
            let (computed, mut cache) = (work::task(0, compute), cache());
            let entries = 3 * computed.0.levels.len() * self.square.middle.len();
            if cache.len() * entries > tuning::CACHED_ENTRIES {
                cache.clear();
            }
            cache.insert(duration.to_bits(), computed.clone());
            computed
        });
        work::add(cost / tuning::CACHED_COST);
        exponentials
    }
}

/// A row for each form, with its constant in the last column.
fn dense<'a>(forms: impl Iterator<Item = &'a AffineForm>, shape: (usize, usize)) -> IntervalMatrix {
    let entries = forms.enumerate().flat_map(|(i, form)| {
        let all = form
            .states
            .iter()
            .copied()
            .chain([(shape.1 - 1, form.constant)]);
        all.map(move |(j, entry)| (i, j, entry))
    });
    IntervalMatrix::new(shape, entries)
}

/// The matrix of a flow, with a norm of at least `least`.
fn exponent(flow: &AffineFlow, least: f64) -> Exponent {
    let size = flow.rows.len() + 1;
    let (mut weights, norm) = flow.weighted_norm(least);
    // The constant's weight is so small that b adds no more than `least` to the norm.
    let pushes = flow.rows.iter().zip(&weights);
    let push = greatest(pushes.map(|(row, weight)| upper(row.constant.magnitude() / weight)));
    let scale = (push / least).max(1.0);
    weights.iter_mut().for_each(|weight| *weight *= scale);
    weights.push(1.0);
    let rests = |&i: &usize| {
        flow.constant_rate(i)
            .is_some_and(|it| it.magnitude() == 0.0)
    };
    Exponent {
        matrix: dense(flow.rows.iter(), (size, size)),
        weights,
        norm: upper(norm + least),
        resting: (0..size - 1).filter(rests).chain([size - 1]).collect(),
    }
}
