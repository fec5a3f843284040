//! One step with its duration settled, and what the runs meet during it.

use ehs_core::Interval;

use super::watch::{Approach, Side, up_to};
use crate::evaluate;
use crate::rounding::greatest;
use crate::set::{Set, strongest_variable};
use crate::step::{Section, Tube, flattened};
use crate::system::{Dynamics, Region, Signs, System};
use crate::taylor::TaylorModel;

/// The boxes that the horizon is cut into, at least, so that a plot looks smooth.
const SLICES_PER_HORIZON: f64 = 200.0;
/// The most boxes that one step is cut into.
const SLICES_PER_STEP: f64 = 16.0;

pub(crate) struct Leg<'a> {
    system: &'a System,
    pub(crate) tube: Tube<'a>,
    /// How long each run flows.
    pub(crate) duration: TaylorModel,
    /// Where the runs of the relaxed flow end, in the domain or not.
    pub(crate) end: Set,
    approaches: Vec<Approach>,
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

impl<'a> Leg<'a> {
    /// Ends the step at the first of the `stops` that it gets to, on the side given for it.
    pub(crate) fn new(
        system: &'a System,
        dynamics: &Dynamics,
        tube: Tube<'a>,
        stops: &[(usize, Side)],
    ) -> Self {
        let is_near = |&surface: &usize| {
            system
                .signs(surface, &tube.enclosure.region)
                .meets(Signs::ZERO)
        };
        let near = dynamics.surfaces.iter().copied().filter(is_near);
        let approaches: Vec<_> = near
            .filter_map(|surface| Approach::new(system, &tube, surface))
            .collect();
        let length = tube.instant(tube.enclosure.length);
        let full = tube.at(&length);
        let due = |&(surface, side): &(usize, Side)| {
            let approach = approaches
                .iter()
                .find(|approach| approach.surface == surface)?;
            Some((approach.arrival(system, tube.start, &full)?, approach, side))
        };
        let mut due: Vec<_> = stops.iter().filter_map(due).collect();
        due.sort_by(|a, b| a.0.total_cmp(&b.0));
        let plan = |(_, approach, side): (f64, &Approach, Side)| {
            let section = tube.section(system, approach.surface);
            match section
                .as_ref()
                .and_then(|section| up_to(section, side, tube.enclosure.length))
            {
                Some(duration) => Some((
                    duration,
                    section
                        .filter(|_| side == Side::Beyond)
                        .map(|s| (approach.surface, s)),
                )),
                None => Some((approach.lining_up(&tube)?, None)),
            }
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

    /// The rate of a surface's term, if the step comes near it and that rate keeps its sign.
    pub(crate) fn rate(&self, surface: usize) -> Option<Interval> {
        self.approach(surface).map(|approach| approach.rate)
    }

    fn approach(&self, surface: usize) -> Option<&Approach> {
        self.approaches
            .iter()
            .find(|approach| approach.surface == surface)
    }

    /// The signs that a surface's term has during the step.
    pub(crate) fn signs(&self, surface: usize) -> Signs {
        let of_ends = |approach: &Approach| approach.signs(self.system, self.tube.start, &self.end);
        self.system.signs(surface, self.tube.enclosure.bounds())
            & self.approach(surface).map_or(Signs::ANY, of_ends)
    }

    /// Boxes that hold the model's runs in `domain`, in the order of time. A wide set is cut into
    /// as many as `strips`, since one box around a slanted set is mostly empty.
    pub(crate) fn slices(&self, domain: &Region, strips: u32) -> Vec<Slice> {
        let (times, count) = (self.duration.range(), self.slice_count());
        let share = |index: u32| f64::from(index) / f64::from(count);
        let at = |index| {
            self.tube
                .at(&self.duration.affine(share(index), Interval::integer(0)))
        };
        let inner: Vec<Set> = (1..count).map(at).collect();
        let cuts = [self.tube.start]
            .into_iter()
            .chain(&inner)
            .chain([&self.end]);
        let widths = self
            .end
            .polynomials
            .iter()
            .zip(&self.end.hull)
            .map(|(p, side)| (p, side.width()));
        let is_thick = self
            .end
            .hull
            .iter()
            .any(|side| side.width() > 0.02 * side.magnitude());
        let variable = strongest_variable(widths, 1.0).filter(|_| is_thick && strips > 1);
        let hulls = |set: &Set| {
            variable.map_or_else(
                || vec![set.hull.clone()],
                |variable| set.strips(variable, strips),
            )
        };
        let hulls: Vec<_> = cuts.map(hulls).collect();
        let slice = |(index, ends): (u32, &[Vec<Vec<Interval>>])| {
            let shares = Interval::new(share(index), share(index + 1));
            let gap = (Interval::point(shares.width()) * times).hi();
            let (bulge, limit) = (
                self.tube.bulge(gap, times * shares),
                self.tube.own_bounds(times * shares)?,
            );
            let strip = |(first, last): (&Vec<Interval>, &Vec<Interval>)| {
                let sides: Vec<_> = evaluate::hull(first, last)
                    .iter()
                    .zip(&bulge)
                    .map(|(side, more)| side + more)
                    .collect();
                self.system
                    .narrowed(domain, &evaluate::intersection(&sides, &limit)?)
            };
            let strips: Vec<_> = ends[0].iter().zip(&ends[1]).filter_map(strip).collect();
            let bounds = strips
                .iter()
                .cloned()
                .reduce(|a, b| evaluate::hull(&a, &b))?;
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
        let sag = |axis: usize| {
            let bend = self
                .tube
                .derivative(axis, 2, Interval::new(0.0, longest))
                .magnitude();
            bend * longest * longest / 8.0 / (region[axis].magnitude() + 1e-30)
        };
        let for_sag = (greatest((0..region.len()).map(sag)) / 1e-3).sqrt();
        let for_time = SLICES_PER_HORIZON * longest / self.system.horizon.max(longest);
        for_sag
            .max(for_time)
            .ceil()
            .clamp(1.0, SLICES_PER_STEP)
            .max(1.0) as u32
    }

    /// Whether runs may enter a region during a slice. A set that seems to is halved up to `depth`
    /// times before that is believed.
    pub(crate) fn may_enter(&self, region: &Region, slice: &Slice, depth: u32) -> bool {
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
        region: &Region,
        slices: &[Slice],
        depth: u32,
    ) -> (Vec<Set>, bool) {
        let met = slices
            .iter()
            .filter_map(|slice| Some((slice.shares, self.system.narrowed(region, &slice.bounds)?)));
        let Some((shares, bounds)) =
            met.reduce(|a, b| (a.0.hull(&b.0), evaluate::hull(&a.1, &b.1)))
        else {
            return (Vec::new(), false);
        };
        let on_section = |section: &Section| {
            let set = self
                .part_in_step(section)
                .and_then(|set| set.within(&bounds));
            Vec::from_iter(set.and_then(|set| self.system.restrict(set, region, &region.zeros)))
        };
        if let Some((_, section)) = self
            .crossing
            .as_ref()
            .filter(|(surface, _)| region.zeros.contains(surface))
        {
            return (on_section(section), true);
        }
        let is_transversal = |surface: &&usize| {
            self.rate(**surface)
                .is_some_and(|rate| !rate.contains_zero())
        };
        let section = |surface: &usize| self.tube.section(self.system, *surface);
        match region.zeros.iter().filter(is_transversal).find_map(section) {
            Some(section) => (on_section(&section), self.spans(&section)),
            None => (self.swept(region, shares, &bounds, depth), false),
        }
    }

    /// Whether, as far as can be told, every run crosses a section within its own duration.
    fn spans(&self, section: &Section) -> bool {
        let slack = 1e-6 * self.tube.enclosure.length;
        let least = section
            .time
            .range()
            .min(&self.duration.plus(-1.0, &section.time).range());
        least.lo() - section.doubt >= -slack
    }

    /// The part of a section for the runs that cross it within their own duration.
    fn part_in_step(&self, section: &Section) -> Option<Set> {
        let late_enough = Interval::at_least(-section.doubt);
        let early = self
            .duration
            .plus(-1.0, &section.time)
            .solutions(late_enough)?;
        section.set.part(&evaluate::intersection(
            &early,
            &section.time.solutions(late_enough)?,
        )?)
    }

    fn swept(
        &self,
        region: &Region,
        shares: Interval,
        bounds: &[Interval],
        depth: u32,
    ) -> Vec<Set> {
        let Some(sweep) = self
            .tube
            .sweep(&self.duration, shares)
            .and_then(|sweep| sweep.within(bounds))
        else {
            return Vec::new();
        };
        let flatten = |set: Set, surface: &usize| {
            let program = &self.system.surfaces[*surface].program;
            let normal = |mut jets: Vec<crate::jet::Jet>| {
                let jet = jets.pop()?;
                let across = |axis: usize| {
                    Interval::point(jet.partial(axis).mid() * set.hull[axis].radius().powi(2))
                };
                flattened(
                    set.clone(),
                    program,
                    &(0..set.hull.len()).map(across).collect::<Vec<_>>(),
                )
            };
            evaluate::jets(program, &set.hull)
                .and_then(normal)
                .unwrap_or(set)
        };
        let parts = self.system.pave(
            sweep,
            region,
            depth + 2 * u32::from(!region.zeros.is_empty()),
        );
        parts
            .map(|part| region.zeros.iter().fold(part, flatten))
            .collect()
    }
}
