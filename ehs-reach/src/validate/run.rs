//! One run, enclosed. Where a flowpipe asks what may happen, this shows what must.

use std::rc::Rc;

use ehs_core::enclosure::Program;
use ehs_core::interval::Bound;
use ehs_core::{Exponent, Interval, Rational, Symbol, Term};

use super::domain::DomainCheck;
use super::lie::LieDerivatives;
use super::pick::{Picked, pick_nearest};
use super::state::EnclosedState;
use super::tuning;
use crate::evaluate;
use crate::facts::ExactFacts;
use crate::set::{MeanValueForm, StateSet};
use crate::step::{EndSide, FlowTube, ValidatedStepper, up_to};
use crate::system::{ExtendedSystem, FormulaSet, SignSet};
use crate::taylor::TaylorModel;
use crate::tuning::Precision;

/// What all the states of one run share.
pub(super) struct ValidationTables<'a> {
    system: &'a ExtendedSystem,
    /// By mode, and then by surface.
    borders: Vec<Vec<LieDerivatives<'a>>>,
}

impl<'a> ValidationTables<'a> {
    pub(super) fn new(system: &'a ExtendedSystem) -> Self {
        let borders = system.model.modes.iter().map(|mode| {
            let surfaces = system.surfaces.iter();
            Vec::from_iter(surfaces.map(|surface| LieDerivatives::new(&surface.term, &mode.flow)))
        });
        Self {
            system,
            borders: borders.collect(),
        }
    }
}

/// Where the steps of a flow are to lead.
#[derive(Clone, Copy)]
enum StepEnd {
    /// To their limit, so a run that leaves the domain before it has failed.
    Limit,
    Surface(usize),
    Any,
}

/// A run of the model exists that is now in `mode` and at `point`.
#[derive(Clone)]
pub(super) struct EnclosedRun<'a> {
    context: &'a ValidationTables<'a>,
    pub(super) mode: usize,
    pub(super) point: EnclosedState,
    /// The facts that last along this flow, once it has begun.
    lasting: Option<Rc<ExactFacts>>,
    length: f64,
    steps: usize,
}

impl<'a> EnclosedRun<'a> {
    /// Starts in an initial state near `hints`, which has a number for each coordinate.
    pub(super) fn start(
        context: &'a ValidationTables<'a>,
        mode: usize,
        hints: &[f64],
    ) -> Option<Self> {
        let system = context.system;
        let regions = system.modes.get(mode)?.starts.iter().map(|it| &it.region);
        let mut facts = ExactFacts::default();
        let (region, picked) = pick_nearest(system, regions, (&[], &facts), hints)?;
        let bounds: Vec<_> = picked.iter().map(|value| value.range).collect();
        let set = StateSet::of_errors(&bounds).within(&bounds)?;
        for equation in equations(system, region, 0, &picked) {
            facts.add_zero(&equation);
        }
        let mut point = EnclosedState::new(set, facts)?;
        point.note_inside(system, region)?;
        Some(Self {
            context,
            mode,
            point,
            lasting: None,
            length: system.longest_step(),
            steps: 0,
        })
    }

    /// Whether the run is now in a region.
    pub(super) fn is_in(&self, region: &FormulaSet) -> bool {
        self.point.is_in(self.context.system, region)
    }

    /// Moves to `point` in no time, if that is in the domain. Signs stay known where `is_unmoved`.
    fn moved_to(
        mut self,
        mut point: EnclosedState,
        is_unmoved: impl Fn(&Term) -> bool,
    ) -> Option<Self> {
        let (system, known) = (self.context.system, self.point.known.into_iter());
        let is_kept = |pair: &(usize, SignSet)| is_unmoved(&system.surfaces[pair.0].term);
        point.known = known.filter(is_kept).collect();
        let domain = &system.modes[self.mode].domain;
        if system.deadline.is_over() || !point.is_in(system, domain) {
            return None;
        }
        point.note_inside(system, domain)?;
        (self.point, self.lasting) = (point, None);
        Some(self)
    }

    /// Gives new constant values to the coordinates from `first` on, which stand for inputs.
    pub(super) fn with_inputs(self, first: usize, inputs: &[Term]) -> Option<Self> {
        let (set, mut facts) = (&self.point.set, self.point.facts.clone());
        let (mut values, mut bounds) = (set.coordinates(), set.bounds.clone());
        for (index, input) in (first..).zip(inputs) {
            bounds[index] = self.context.system.bounds(&[]).range(input);
            values[index] = MeanValueForm::of(TaylorModel::constant(set.basis(), bounds[index]));
            facts.change(Symbol::State(index), input.as_number().cloned());
        }
        let point = EnclosedState::new(
            StateSet::of_values(values, &set.errors).within(&bounds)?,
            facts,
        )?;
        let changed = Symbol::State(first)..Symbol::State(first + inputs.len());
        self.moved_to(point, |term| {
            !term.symbols().iter().any(|symbol| changed.contains(symbol))
        })
    }

    /// Takes a jump whose guard holds. Variables that it chooses get values near those in `after`.
    pub(super) fn jumped(mut self, jump: usize, after: &[f64]) -> Option<Self> {
        let (system, set) = (self.context.system, &self.point.set);
        let (written, dimension) = (&system.model.jumps[jump], system.dimension());
        let hints = written.chosen.iter().map(|&i| after.get(i).copied());
        let hints: Vec<f64> = hints.collect::<Option<_>>()?;
        let regions = system.resets[jump].choices.iter().map(|it| &it.region);
        let before = (&set.bounds[..], &self.point.facts);
        let (region, picked) = pick_nearest(system, regions, before, &hints)?;
        let chosen = picked.iter().map(|value| match &value.term {
            Some(term) => set.value(&Program::new(std::slice::from_ref(term))),
            None => MeanValueForm::of(TaylorModel::constant(set.basis(), value.range)),
        });
        let values = (0..dimension).map(|i| set.coordinate(i)).chain(chosen);
        let ranges = picked.iter().map(|value| value.range);
        let bounds = Vec::from_iter(set.bounds.iter().copied().chain(ranges));
        let extended = StateSet::of_values(values.collect(), &set.errors).within(&bounds)?;
        let set = system.assigned(jump, &extended)?;

        let as_next = |symbol| {
            let position = evaluate::coordinate(symbol).checked_sub(dimension)?;
            Some(Term::next(written.chosen[position]))
        };
        for equation in equations(system, region, dimension, &picked) {
            self.point.facts.add_zero(&equation.substitute(as_next));
        }
        let surfaces = system.modes[written.to].surfaces.iter();
        let near = surfaces.filter(|&&it| system.signs(it, &set.bounds).meets(SignSet::ZERO));
        let watched = Vec::from_iter(near.map(|&it| system.surfaces[it].term.clone()));
        let facts = self.point.facts.after_jump(written, dimension, &watched);
        self.mode = written.to;
        self.moved_to(EnclosedState::new(set, facts)?, |term| {
            written.after(term) == *term
        })
    }

    /// Flows for about `duration`.
    pub(super) fn flowed(mut self, duration: f64) -> Option<Self> {
        let (mut left, mut checked) = (duration, f64::INFINITY);
        while left > 0.0 {
            left -= self.step(left, StepEnd::Limit)?.0;
            if self.steps.is_multiple_of(tuning::PACE_STEPS)
                && std::mem::replace(&mut checked, left) - left < tuning::SLOWEST_PACE * duration
            {
                return None;
            }
        }
        Some(self)
    }

    /// Flows until it crosses a surface, which must be within `duration`.
    pub(super) fn flowed_to(mut self, surface: usize, mut duration: f64) -> Option<Self> {
        let mut last = 0.0;
        for _ in 0..tuning::PACE_STEPS {
            let length = self.step(duration, StepEnd::Surface(surface))?.0;
            // Steps that shrink to nothing creep up to the end of the domain.
            let has_stalled = length < last && duration - length == duration;
            (duration, last) = (duration - length, length);
            if self.point.known.get(&surface) == Some(&SignSet::ZERO) {
                return Some(self);
            } else if duration <= 0.0 || has_stalled {
                break;
            }
        }
        None
    }

    /// About how long the flow would take to a surface, or took from it, at its present rate.
    pub(super) fn time_from(&self, surface: usize) -> f64 {
        let size = |program| evaluate::ranges(program, &self.point.set.bounds)[0].magnitude();
        let rate = self.context.borders[self.mode][surface].derivative(1);
        let time = size(&self.context.system.surfaces[surface].program)
            / rate.map_or(0.0, |it| size(&it.1));
        if time.is_nan() {
            f64::INFINITY
        } else {
            time.abs()
        }
    }

    /// Whether the flow can take a run to a surface by way of a root.
    pub(super) fn may_drain(&self, surface: usize) -> bool {
        let border = &self.context.borders[self.mode][surface];
        let mut sides = [SignSet::NEGATIVE, SignSet::POSITIVE].into_iter();
        sides.any(|side| border.root_law(side).is_some())
    }

    /// Flows until it gets to a surface by way of a root, as a tank drains, within `duration`.
    ///
    /// If the distance d obeys d' = c dᵖ, then d¹⁻ᵖ changes at the rate (1 - p) c until it is 0.
    pub(super) fn drained_to(mut self, surface: usize, mut duration: f64) -> Option<Self> {
        let (system, own) = (self.context.system, &self.context.system.surfaces[surface]);
        let side = self.point.signs(system, surface) & (SignSet::NEGATIVE | SignSet::POSITIVE);
        if ![SignSet::NEGATIVE, SignSet::POSITIVE].contains(&side) {
            return None;
        }
        let law = self.context.borders[self.mode][surface].root_law(side)?;
        let power = Rational::ONE - law.exponent;
        let distance = evaluate::ranges(&own.program, &self.point.set.bounds)[0].abs();
        let mut left = distance.pow(Exponent::new(&power)?);
        let (lasting, start) = (self.lasting(), self.point.clone());
        let mut swept = start.set.bounds.clone();
        for _ in 0..tuning::PACE_STEPS {
            let (length, region) = self.step(duration, StepEnd::Any)?;
            let pace = system.bounds(&region).range(&law.coefficient);
            left = left + pace * Interval::from_rational(&power) * Interval::point(length);
            swept = evaluate::hull(&swept, &region);
            duration -= length;
            if left.hi() <= 0.0 {
                let facts = start.facts.after_flow(&lasting, None, Some(&own.term));
                self.point = EnclosedState::new(StateSet::of_errors(&swept), facts)?;
                self.point.known.insert(surface, SignSet::ZERO);
                let domain = &system.modes[self.mode].domain;
                return self.point.note_inside(system, domain).map(|()| self);
            } else if duration <= 0.0 || !pace.is_negative() {
                break;
            }
        }
        None
    }

    fn lasting(&mut self) -> Rc<ExactFacts> {
        let (system, point) = (self.context.system, &mut self.point);
        let begin = || {
            for &surface in &system.modes[self.mode].surfaces {
                if point.signs(system, surface) == SignSet::ZERO {
                    point.facts.add_zero(&system.surfaces[surface].term);
                }
            }
            Rc::new(point.facts.lasting(&system.model.modes[self.mode].flow))
        };
        self.lasting.get_or_insert_with(begin).clone()
    }

    /// One step of at most `limit` that stays in the domain, and ends on a surface if it is `wanted`.
    /// Returns its length, and a box that holds it.
    fn step(&mut self, limit: f64, wanted: StepEnd) -> Option<(f64, Vec<Interval>)> {
        let target = match wanted {
            StepEnd::Surface(surface) => Some(surface),
            StepEnd::Limit | StepEnd::Any => None,
        };
        self.steps += 1;
        let (system, lasting, start) =
            (self.context.system, self.lasting(), self.point.set.clone());
        let stepper = ValidatedStepper::new(system, self.mode, &start, Precision::level(0)).ok()?;
        let mut length = self.length.min(limit);
        for _ in 0..tuning::HALVINGS {
            if self.steps > tuning::MOST_STEPS {
                break;
            }
            let tube = FlowTube::new(&start, stepper.enclose(length).ok()?).ok()?;
            length = tube.enclosure.length;
            if let Some(end) = self.end_of(&tube, &lasting, target) {
                self.point = end;
                if length < limit {
                    self.length = tube.enclosure.next_length;
                }
                return Some((length, tube.enclosure.region));
            } else if matches!(wanted, StepEnd::Limit) && self.ends_outside(&tube, &lasting) {
                break;
            }
            length /= 2.0;
        }
        None
    }

    fn ends_outside(&self, tube: &FlowTube, lasting: &ExactFacts) -> bool {
        let (system, length) = (self.context.system, tube.enclosure.length);
        let facts = (self.point.facts).after_flow(lasting, length.to_rational(), None);
        EnclosedState::new(tube.at(&tube.instant(length)), facts).is_some_and(|end| {
            let domain = &system.modes[self.mode].domain;
            !domain.condition.may_hold(&mut |it| end.signs(system, it))
        })
    }

    /// Where the run is at the end of a tube, if it is shown to stay in the domain.
    fn end_of(
        &self,
        tube: &FlowTube,
        lasting: &ExactFacts,
        target: Option<usize>,
    ) -> Option<EnclosedState> {
        if tube.enclosure.hides_pole() {
            return None;
        }
        let (system, length) = (self.context.system, tube.enclosure.length);
        let crossing = target.and_then(|surface| Some((surface, self.crossing(tube, surface)?)));
        let mut end = if let Some((surface, set)) = crossing {
            let term = &system.surfaces[surface].term;
            let mut end =
                EnclosedState::new(set, self.point.facts.after_flow(lasting, None, Some(term)))?;
            end.known.insert(surface, SignSet::ZERO);
            end
        } else {
            let facts = (self.point.facts).after_flow(lasting, length.to_rational(), None);
            EnclosedState::new(tube.at(&tube.instant(length)), facts)?
        };
        let check = DomainCheck {
            system,
            mode: self.mode,
            borders: &self.context.borders[self.mode],
            enclosure: &tube.enclosure,
            start: &self.point,
            end: &end,
            lasting,
        };
        for (surface, signs) in check.signs_in_domain()? {
            end.known.entry(surface).or_insert(signs);
        }
        end.set = end.set.within(tube.enclosure.bounds())?;
        end.note_inside(system, &system.modes[self.mode].domain)?;
        end.set.errors.reduce(system.error_capacity());
        Some(end)
    }

    /// The state on a surface, if its term is strictly monotone and changes sign in the step.
    fn crossing(&self, tube: &FlowTube, surface: usize) -> Option<StateSet> {
        let system = self.context.system;
        let side = SignSet::of(tube.enclosure.rate_of(system, surface));
        let before = self.point.signs(system, surface);
        if (side | before).meets(SignSet::ZERO) || side == before {
            return None;
        }
        let section = tube.section(system, surface)?;
        let beyond = tube.at(&up_to(&section, EndSide::Beyond, tube.enclosure.length)?);
        let after = beyond.range(&beyond.smooth_values(&system.surfaces[surface].program)?[0]);
        (SignSet::of(after) == side).then_some(section.set)
    }
}

/// Terms that are zero once the coordinates from `first` on have been picked in a region.
fn equations(
    system: &ExtendedSystem,
    region: &FormulaSet,
    first: usize,
    picked: &[Picked],
) -> Vec<Term> {
    let values = (first..).zip(picked);
    let values = values.filter_map(|(i, value)| Some(Term::state(i) - value.term.as_ref()?));
    let zeros = region.zeros.iter().map(|&it| &system.surfaces[it].term);
    values.chain(zeros.cloned()).collect()
}
