//! One step with its duration settled, and what the runs meet during it.

use std::iter::once;

use ehs_core::{CompactSort, Interval};

use super::approach::NearSurface;
use crate::evaluate::{self, hull, intersection};
use crate::jet::IntervalJet;
use crate::rounding::greatest;
use crate::set::StateSet;
use crate::step::{EndSide, FlowTube, Section, flattened, up_to};
use crate::system::{ExtendedMode, ExtendedSystem, FormulaSet, SignSet};
use crate::taylor::TaylorModel;
use crate::tuning;

pub(crate) struct TimedStep<'a> {
    system: &'a ExtendedSystem,
    pub(crate) tube: FlowTube<'a>,
    /// How long each run flows.
    pub(crate) duration: TaylorModel,
    /// Where the runs of the relaxed flow end, in the domain or not.
    pub(crate) end: StateSet,
    approaches: Vec<NearSurface>,
    /// The surface that all runs cross in this step, if there is one.
    pub(crate) crossing: Option<(usize, Section)>,
}

/// The runs in the domain between two shares of their durations.
pub(crate) struct Slice {
    pub(crate) shares: Interval,
    pub(crate) bounds: Vec<Interval>,
    /// Boxes whose hull is `bounds`, and that hold the same runs.
    pub(crate) strips: Vec<Vec<Interval>>,
}

impl<'a> TimedStep<'a> {
    /// Ends the step at the first of the `stops` that it gets to, on the side given for it.
    pub(crate) fn new(
        system: &'a ExtendedSystem,
        dynamics: &ExtendedMode,
        tube: FlowTube<'a>,
        stops: &[(usize, EndSide)],
    ) -> Self {
        let is_near = |&it: &usize| {
            system
                .signs(it, &tube.enclosure.region)
                .meets(SignSet::ZERO)
        };
        let near = dynamics.surfaces.iter().copied().filter(is_near);
        let approaches = Vec::from_iter(near.filter_map(|it| NearSurface::new(system, &tube, it)));
        let length = tube.instant(tube.enclosure.length);
        let full = tube.at(&length);
        let due = |&(surface, side): &(usize, EndSide)| {
            let approach = approaches.iter().find(|it| it.surface == surface)?;
            Some((approach.arrival(system, tube.start, &full)?, approach, side))
        };
        let mut due: Vec<_> = stops.iter().filter_map(due).collect();
        due.compact_sort_by(|a, b| a.0.total_cmp(&b.0));
        let plan = |(_, approach, side): (f64, &NearSurface, EndSide)| {
            let across = tube.section(system, approach.surface).and_then(|section| {
                let duration = up_to(&section, side, tube.enclosure.length)?;
                let is_crossed = side == EndSide::Beyond;
                Some((duration, is_crossed.then_some((approach.surface, section))))
            });
            across.or_else(|| Some((approach.aligning_duration(&tube)?, None)))
        };
        let planned = due.into_iter().find_map(plan);
        let (end, duration, crossing) = match planned {
            Some((duration, crossing)) => (tube.at(&duration), duration, crossing),
            None => (full, length, None),
        };
        Self {
            system,
            tube,
            duration,
            end,
            approaches,
            crossing,
        }
    }

    fn approach(&self, surface: usize) -> Option<&NearSurface> {
        self.approaches.iter().find(|it| it.surface == surface)
    }

    /// The signs that a surface's term has during the step.
    pub(crate) fn signs(&self, surface: usize) -> SignSet {
        let of_ends =
            |approach: &NearSurface| approach.signs(self.system, self.tube.start, &self.end);
        self.system.signs(surface, self.tube.enclosure.bounds())
            & self.approach(surface).map_or(SignSet::ANY, of_ends)
    }

    /// Boxes that hold the model's runs in `domain`, in the order of time. A wide set is cut into
    /// as many as `strips`, since one box around a slanted set is mostly empty.
    pub(crate) fn slices(&self, domain: &FormulaSet, strips: u32) -> Vec<Slice> {
        let (times, count) = (self.duration.range(), self.slice_count());
        let share = |index: u32| f64::from(index) / f64::from(count);
        let time = |index| self.duration.affine(share(index), Interval::integer(0));
        let inner = Vec::from_iter((1..count).map(|index| self.tube.at(&time(index))));
        let cuts = once(self.tube.start).chain(&inner).chain([&self.end]);
        let is_thick = |side: &Interval| side.width() > tuning::STRIP_THICKNESS * side.magnitude();
        let is_cut = strips > 1 && self.end.hull.iter().any(is_thick);
        let variable = self.end.widest_variable(1.0).filter(|_| is_cut);
        let hulls = |set: &StateSet| match variable {
            Some(variable) => set.strips(variable, strips),
            None => vec![set.hull.clone()],
        };
        let hulls: Vec<_> = cuts.map(hulls).collect();
        let slice = |(index, ends): (u32, &[Vec<Vec<Interval>>])| {
            let shares = Interval::new(share(index), share(index + 1));
            let gap = (Interval::point(shares.width()) * times).hi();
            let chord_error = self.tube.chord_error(gap, times * shares);
            let limit = self.tube.model_bounds(times * shares)?;
            let strip = |(first, last): (&Vec<Interval>, &Vec<Interval>)| {
                let side = |axis: usize| first[axis].hull(&last[axis]) + chord_error[axis];
                let sides = Vec::from_iter((0..chord_error.len()).map(side));
                self.system.narrowed(domain, &intersection(&sides, &limit)?)
            };
            let strips: Vec<_> = ends[0].iter().zip(&ends[1]).filter_map(strip).collect();
            let bounds = strips.iter().cloned().reduce(|a, b| hull(&a, &b))?;
            Some(Slice {
                shares,
                bounds,
                strips,
            })
        };
        (0..).zip(hulls.windows(2)).filter_map(slice).collect()
    }

    fn slice_count(&self) -> u32 {
        let (longest, region) = (self.duration.range().hi(), &self.tube.enclosure.region);
        let chord_error = |axis: usize| {
            let curvature = self.tube.derivative(axis, 2, Interval::new(0.0, longest));
            curvature.magnitude() * longest * longest
                / 8.0
                / (region[axis].magnitude() + tuning::TINY)
        };
        let for_curvature =
            (greatest((0..region.len()).map(chord_error)) / tuning::CHORD_ERROR).sqrt();
        let for_time = tuning::SLICES_PER_HORIZON * longest / self.system.horizon.max(longest);
        let count = for_curvature.max(for_time).ceil();
        (count.clamp(1.0, tuning::SLICES_PER_STEP) as u32).max(1)
    }

    /// The ranges during a slice of the parts of the terms to be bounded.
    pub(crate) fn part_ranges(&self, slice: &Slice) -> Vec<Interval> {
        if self.system.term_parts.is_empty() {
            return Vec::new();
        }
        let sweep = self.tube.sweep(&self.duration, slice.shares);
        let sweep = sweep.and_then(|it| it.within(&slice.bounds));
        sweep.map_or_else(Vec::new, |it| self.system.part_ranges(&it))
    }

    /// Whether runs may enter a region during a slice. A set that seems to is halved up to `depth`
    /// times before that is believed.
    pub(crate) fn may_enter(&self, region: &FormulaSet, slice: &Slice, depth: u32) -> bool {
        let sweep = |bounds: Vec<Interval>| {
            self.tube
                .sweep(&self.duration, slice.shares)?
                .within(&bounds)
        };
        let sweep = self.system.narrowed(region, &slice.bounds).and_then(sweep);
        sweep.is_some_and(|sweep| self.system.pave(sweep, region, depth).next().is_some())
    }

    /// Sets that hold the states in which runs are in a region, and whether they are all of one
    /// crossing.
    pub(crate) fn states_in(
        &self,
        region: &FormulaSet,
        slices: &[Slice],
        depth: u32,
    ) -> (Vec<StateSet>, bool) {
        let inside = |it: &Slice| Some((it.shares, self.system.narrowed(region, &it.bounds)?));
        let met = slices.iter().filter_map(inside);
        let Some((shares, bounds)) = met.reduce(|a, b| (a.0.hull(&b.0), hull(&a.1, &b.1))) else {
            return (Vec::new(), false);
        };
        let on_section = |section: &Section| {
            let set = self.part_in_step(section)?.within(&bounds)?;
            self.system.restrict(set, region, &region.zeros)
        };
        if let Some((surface, section)) = &self.crossing
            && region.zeros.contains(surface)
        {
            return (Vec::from_iter(on_section(section)), true);
        }
        let is_transversal =
            |&&it: &&usize| self.approach(it).is_some_and(|it| !it.rate.contains_zero());
        let section = |surface: &usize| self.tube.section(self.system, *surface);
        match region.zeros.iter().filter(is_transversal).find_map(section) {
            Some(section) => (Vec::from_iter(on_section(&section)), self.spans(&section)),
            None => (self.swept(region, shares, &bounds, depth), false),
        }
    }

    /// Whether, as far as can be told, every run crosses a section within its own duration.
    fn spans(&self, section: &Section) -> bool {
        let slack = tuning::SPAN_SLACK * self.tube.enclosure.length;
        let after = self.duration.plus(-1.0, &section.time).range();
        section.time.range().min(&after).lo() - section.time_error >= -slack
    }

    /// The part of a section for the runs that cross it within their own duration.
    fn part_in_step(&self, section: &Section) -> Option<StateSet> {
        let late_enough = Interval::at_least(-section.time_error);
        let after = self.duration.plus(-1.0, &section.time);
        let cells = [
            after.solutions(late_enough)?,
            section.time.solutions(late_enough)?,
        ];
        section.set.part(&intersection(&cells[0], &cells[1])?)
    }

    /// The states in a region at any time between two shares, where no section is known.
    fn swept(
        &self,
        region: &FormulaSet,
        shares: Interval,
        bounds: &[Interval],
        depth: u32,
    ) -> Vec<StateSet> {
        let sweep = self.tube.sweep(&self.duration, shares);
        let Some(sweep) = sweep.and_then(|sweep| sweep.within(bounds)) else {
            return Vec::new();
        };
        let flatten = |set: StateSet, surface: &usize| {
            let program = &self.system.surfaces[*surface].program;
            let along_normal = |jets: Vec<IntervalJet>| {
                let normal = |i: usize| jets[0].partial(i).mid() * set.hull[i].radius().powi(2);
                let normal = (0..set.hull.len()).map(normal).map(Interval::point);
                flattened(set.clone(), program, &Vec::from_iter(normal))
            };
            let flat = evaluate::jets(program, &set.hull).and_then(along_normal);
            flat.unwrap_or(set)
        };
        let depth = depth + 2 * u32::from(!region.zeros.is_empty());
        let parts = self.system.pave(sweep, region, depth);
        parts
            .map(|it| region.zeros.iter().fold(it, flatten))
            .collect()
    }
}
