//! One run, enclosed. Where a flowpipe asks what may happen, this shows what must.

use std::time::Instant;

use ehs_core::enclosure::Program;
use ehs_core::{Interval, Term};

use super::pick::{pick, with_values};
use crate::evaluate;
use crate::flow::{Approach, Departure, Side, up_to};
use crate::search::{Effort, assigned};
use crate::set::{Set, Value, Zonotope};
use crate::step::{Stepper, Tube};
use crate::system::{Region, Signs, System, is_zero};
use crate::taylor::{Basis, TaylorModel};

/// Times that a step is halved to show that it stays in the domain.
const HALVINGS: usize = 40;
/// Steps after which a run is given up.
const MOST_STEPS: usize = 200_000;

/// A run of the model exists that is now in `mode` and in `set`.
#[derive(Clone)]
pub(super) struct Probe<'a> {
    system: &'a System,
    deadline: Option<Instant>,
    pub(super) mode: usize,
    pub(super) set: Set,
    /// Surfaces that the run is on, exactly.
    zeros: Vec<usize>,
    /// Surfaces that it has been on, and has since moved steadily away from.
    departures: Vec<Departure>,
    length: f64,
    steps: usize,
}

impl<'a> Probe<'a> {
    /// Starts in an initial state near `hints`, which has a number for each coordinate.
    pub(super) fn start(
        system: &'a System,
        mode: usize,
        hints: &[f64],
        deadline: Option<Instant>,
    ) -> Option<Self> {
        let dynamics = system.modes.get(mode)?;
        let terms = dynamics
            .starts
            .iter()
            .find_map(|start| pick(system, &start.region, &[], hints))?;
        let constants = system.bounds(&[]);
        let is_on = |&surface: &usize| {
            let value = with_values(&system.surfaces[surface].term, 0, &terms);
            constants.has_value(&value) && is_zero(&value)
        };
        let zeros: Vec<_> = dynamics.surfaces.iter().copied().filter(is_on).collect();
        let bounds: Vec<_> = terms.iter().map(|term| constants.range(term)).collect();
        let models = bounds
            .iter()
            .map(|side| TaylorModel::constant(Basis::of(0), *side))
            .collect();
        let set = Set::new(models, Zonotope::zero(bounds.len())).within(&bounds)?;
        let (departures, length) = (Departure::from(&zeros), system.longest_step());
        Some(Self {
            system,
            deadline,
            mode,
            set,
            zeros,
            departures,
            length,
            steps: 0,
        })
    }

    /// Whether the run is now in a region.
    pub(super) fn is_in(&self, region: &Region) -> bool {
        region.condition.must_hold(&mut |surface| {
            if self.zeros.contains(&surface) {
                return Signs::ZERO;
            }
            let departed = Departure::side_of(&self.departures, surface).unwrap_or(Signs::ANY);
            self.certain_signs(surface, &self.set.bounds) & departed
        })
    }

    /// The signs of a surface's term over a box. All of them, if it may lack a value.
    fn certain_signs(&self, surface: usize, state: &[Interval]) -> Signs {
        if self.has_value(surface, state) {
            self.system.signs(surface, state)
        } else {
            Signs::ANY
        }
    }

    fn has_value(&self, surface: usize, state: &[Interval]) -> bool {
        let term = &self.system.surfaces[surface].term;
        term.is_total() || self.system.bounds(state).has_value(term)
    }

    /// Gives a coordinate that stands for an input a new value.
    pub(super) fn with_input(mut self, coordinate: usize, value: Interval) -> Option<Self> {
        let mut values: Vec<_> = (0..self.set.hull.len())
            .map(|index| self.set.coordinate(index))
            .collect();
        values[coordinate] = Value::of(TaylorModel::constant(self.set.basis(), value));
        self.set = Set::of_values(values, &self.set.errors);
        let input = ehs_core::Symbol::State(coordinate);
        let is_unmoved = |surface: usize| {
            !self.system.surfaces[surface]
                .term
                .symbols()
                .contains(&input)
        };
        self.zeros.retain(|&surface| is_unmoved(surface));
        self.departures
            .retain(|departure| is_unmoved(departure.surface));
        self.is_in(&self.system.modes[self.mode].domain)
            .then_some(self)
    }

    /// Flows for about `duration`.
    pub(super) fn flowed(mut self, mut duration: f64) -> Option<Self> {
        while duration > 0.0 {
            duration -= self.step(duration, None)?;
        }
        Some(self)
    }

    /// Flows until it crosses a surface, which must be within `duration`.
    pub(super) fn flowed_to(mut self, surface: usize, mut duration: f64) -> Option<Self> {
        while duration > 0.0 {
            duration -= self.step(duration, Some(surface))?;
            if self.zeros.contains(&surface) {
                return Some(self);
            }
        }
        None
    }

    /// One step of at most `limit` that stays in the domain, and ends at `target` if it gets there.
    fn step(&mut self, limit: f64, target: Option<usize>) -> Option<f64> {
        self.steps += 1;
        if self.steps > MOST_STEPS
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
        {
            return None;
        }
        let start = self.set.clone();
        let stepper =
            Stepper::new(self.system, self.mode, &start, Effort::level(0).accuracy).ok()?;
        let mut length = self.length.min(limit);
        for _ in 0..HALVINGS {
            let tube = Tube::new(&start, stepper.enclose(length).ok()?).ok()?;
            length = tube.enclosure.length;
            if self.take(&tube, target).is_some() {
                self.length = if length < limit {
                    tube.enclosure.next_length
                } else {
                    self.length
                };
                return Some(length);
            }
            length /= 2.0;
        }
        None
    }

    /// Moves along a tube, if the run is shown to stay in the domain.
    fn take(&mut self, tube: &Tube, target: Option<usize>) -> Option<()> {
        let (system, length) = (self.system, tube.enclosure.length);
        let departures = Departure::after(&self.departures, system, &tube.enclosure);
        let crossing = target.and_then(|surface| self.crossing(tube, surface));
        let end = crossing.as_ref().map_or_else(
            || tube.at(&tube.instant(length)),
            |crossing| crossing.beyond.clone(),
        );
        let mut signs = |surface| match Departure::side_of(&departures, surface) {
            _ if crossing.is_some() && target == Some(surface) => {
                self.certain_signs(surface, &tube.start.bounds) | Signs::ZERO
            }
            Some(side) => side,
            None if !self.has_value(surface, &tube.enclosure.region) => Signs::ANY,
            None => {
                let of_ends = Approach::new(system, tube, surface)
                    .map(|approach| approach.signs(system, tube.start, &end));
                system.signs(surface, &tube.enclosure.region) & of_ends.unwrap_or(Signs::ANY)
            }
        };
        if !system.modes[self.mode]
            .domain
            .condition
            .must_hold(&mut signs)
        {
            return None;
        }
        let stays = departures
            .iter()
            .filter(|departure| departure.side == Signs::ZERO);
        self.zeros = stays.map(|departure| departure.surface).collect();
        self.departures = departures;
        self.set = end;
        if let Some(crossing) = crossing {
            self.set = crossing.on;
            self.zeros.extend(target);
            self.departures.extend(Departure::from(target.as_slice()));
        }
        self.set.errors.reduce(system.error_capacity());
        Some(())
    }

    /// The crossing of a surface, if the term is strictly monotone and changes sign in the step.
    fn crossing(&self, tube: &Tube, surface: usize) -> Option<Crossing> {
        let side = Signs::of(tube.enclosure.rate_of(self.system, surface));
        let before = self.certain_signs(surface, &tube.start.bounds);
        if (side | before).meets(Signs::ZERO) || side == before {
            return None;
        }
        let section = tube.section(self.system, surface)?;
        let beyond = tube.at(&up_to(&section, Side::Beyond, tube.enclosure.length)?);
        let after = beyond.range(&beyond.smooth_values(&self.system.surfaces[surface].program)?[0]);
        (Signs::of(after) == side).then_some(Crossing {
            on: section.set,
            beyond,
        })
    }

    /// Takes a jump whose guard holds. Variables that it chooses get values near those in `after`.
    pub(super) fn jumped(mut self, jump: usize, after: &[f64]) -> Option<Self> {
        let (system, written) = (self.system, &self.system.model.jumps[jump]);
        let hints: Vec<f64> = written
            .chosen
            .iter()
            .map(|&variable| after.get(variable).copied())
            .collect::<Option<_>>()?;
        let mut choices = system.resets[jump].choices.iter();
        let terms: Vec<Term> =
            choices.find_map(|choice| pick(system, &choice.region, &self.set.bounds, &hints))?;
        let mut values: Vec<_> = (0..system.dimension())
            .map(|index| self.set.coordinate(index))
            .collect();
        let programs: Vec<Program> = terms
            .into_iter()
            .map(|term| Program::new(&[term]))
            .collect();
        values.extend(programs.iter().map(|program| self.set.value(program)));
        let mut bounds = self.set.bounds.clone();
        bounds.extend(
            programs
                .iter()
                .map(|program| evaluate::ranges(program, &self.set.bounds)[0]),
        );
        self.set = assigned(
            system,
            jump,
            &Set::of_values(values, &self.set.errors).within(&bounds)?,
        )?;
        (self.mode, self.zeros) = (written.to, system.zeros_after(jump, &self.zeros));
        let surfaces = system.modes[self.mode].surfaces.iter().copied();
        let is_on = |surface: &usize| {
            self.zeros.contains(surface)
                || self.certain_signs(*surface, &self.set.bounds) == Signs::ZERO
        };
        self.zeros = surfaces.filter(is_on).collect();
        self.departures = Departure::from(&self.zeros);
        self.is_in(&system.modes[self.mode].domain).then_some(self)
    }
}

struct Crossing {
    on: Set,
    /// Where the run would be a moment later.
    beyond: Set,
}
