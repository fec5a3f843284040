//! States of rough runs of a lifted system. They suggest boxes and scales, and rule out guesses.
//!
//! The runs are of the prover's own polynomials in atoms, which have a value everywhere. So they use
//! the simulator's [`RungeKutta`] method, which takes any function for its field.

use std::iter::zip;

use ehs_check::{Atom, Atoms, Condition, LiftedJump, LiftedModel, Literal, Sign};
use ehs_core::{Deadline, Polynomial, Symbol, rational};
use ehs_sim::RungeKutta;

use super::evaluator::{AtomEvaluator, AtomValues};
use super::points::PointFinder;
use super::random::SeededRng;
use crate::algebra;
use crate::tuning::TINY_VALUES;

/// The runs from each mode, and the steps of each: enough to show a shape, in milliseconds.
pub(super) const STARTS: usize = 24;
const STEPS: usize = 300;
/// A run ends, and counts as escaping, when it is this many times as far out as the farthest start.
const ESCAPE: f64 = 200.0;
/// How far, relatively, a point may be off a set: a start by rounding, an event by its location, and
/// a reached state by the errors of its run.
const START_ERROR: f64 = 1e-9;
const EVENT_ERROR: f64 = 1e-5;
const RUN_ERROR: f64 = 0.01;
/// A run is blocked if it leaves its domain within this share of a step.
const LOOK_AHEAD: f64 = 1e-4;
/// The chance to take a jump that is offered, so that some runs pass it by.
const JUMP_CHANCE: f64 = 0.7;
/// A run ends after so many steps in a row without a change, for each mode that it may pass at once.
const IDLE_STEPS: usize = 8;

/// For each mode, some of its initial and reachable states.
#[derive(Clone)]
pub(crate) struct Samples {
    pub(crate) starts: Vec<Vec<AtomValues>>,
    pub(crate) reached: Vec<Vec<AtomValues>>,
    /// No state is kept that has a variable beyond this.
    pub(crate) horizon: f64,
}

/// Points of an initial cell. Most lie on its boundary, but a constant that is only known to be
/// positive is moved off it: a run in which gravity is all but zero shows little.
pub(super) fn starts_in(
    system: &LiftedModel,
    atoms: &Atoms,
    cell: &[Literal],
    count: usize,
    random: &mut SeededRng,
) -> Vec<AtomValues> {
    let rests = |atom: usize| match atoms[atom] {
        Atom::Symbol(Symbol::State(i)) => system.modes.iter().all(|it| it.flow[i].is_zero()),
        Atom::Symbol(symbol) => matches!(symbol, Symbol::Parameter(_)),
        _ => false,
    };
    let mut signs = Vec::from_iter(cell.iter().filter(|it| it.sign == Sign::Positive));
    signs.retain(|it| it.polynomial.degree() == 1 && it.polynomial.term_count() == 1);
    let mut constants = algebra::variables(signs.iter().map(|it| &it.polynomial));
    constants.retain(|&atom| rests(atom));
    let finder = PointFinder::new(atoms, cell);
    let mut points = finder.scatter(count, random);
    for point in points.iter_mut().filter(|_| !constants.is_empty()) {
        let mut moved = point.clone();
        for &i in constants
            .iter()
            .filter(|&&i| point[i].abs() < TINY_VALUES[1])
        {
            moved[i] = (0.5 + random.uniform()).copysign(point[i]);
        }
        if let Some(found) = finder.find(&moved, 1, random) {
            *point = found;
        }
    }
    points
}

/// Whether a polynomial is nowhere below zero by more than a relative `tolerance`.
fn holds_at(polynomial: &AtomEvaluator, points: &[AtomValues], tolerance: f64) -> bool {
    let mut scratch = AtomValues::new();
    points.iter().rev().all(|point| {
        scratch.clone_from(point);
        let (value, size) = polynomial.at(&mut scratch);
        value >= -tolerance * (size + 0.01)
    })
}

/// A union of regions.
struct CellUnion(Vec<PointFinder>);

impl CellUnion {
    /// Of the symbols, only those that are `free` can be moved into it.
    fn new(atoms: &Atoms, condition: &Condition, tolerance: f64, free: fn(Symbol) -> bool) -> Self {
        let region = |cell: &Vec<Literal>| {
            let mut region = PointFinder::new(atoms, cell);
            region
                .free
                .retain(|&i| matches!(atoms[i], Atom::Symbol(symbol) if free(symbol)));
            region.tolerance = tolerance;
            region
        };
        let cells = condition.cells().unwrap_or_default();
        Self(cells.iter().take(64).map(region).collect())
    }

    fn contains(&self, point: &mut AtomValues) -> bool {
        self.0.iter().any(|region| region.nearly_contains(point))
    }

    fn enter(&self, point: &AtomValues, random: &mut SeededRng) -> Option<AtomValues> {
        self.0.iter().find_map(|region| {
            let mut start = point.clone();
            if region.free.is_empty() {
                return region.clearly_contains(&mut start).then_some(start);
            }
            start.resize(start.len().max(region.free[region.free.len() - 1] + 1), 0.0);
            region
                .free
                .iter()
                .for_each(|&i| start[i] = (start[i].abs() + 1.0) * 3.0 * random.signed());
            region.find(&start, 2, random)
        })
    }
}

struct RoughMode {
    flow: AtomEvaluator,
    domain: CellUnion,
    /// The equations of the guards: a run pauses where one changes sign.
    surfaces: (usize, AtomEvaluator),
}

struct RoughJump {
    from: usize,
    to: usize,
    allowed: CellUnion,
    /// The variables whose value the guard states. They are given it, or a car that has stopped
    /// would creep on at the speed of the event's error.
    pinned: Vec<(usize, f64)>,
    after: AtomEvaluator,
}

struct RoughSystem {
    variables: usize,
    modes: Vec<RoughMode>,
    jumps: Vec<RoughJump>,
    has_inputs: bool,
}

impl Samples {
    pub(super) fn new(
        system: &LiftedModel,
        atoms: &Atoms,
        mut starts: Vec<Vec<AtomValues>>,
        random: &mut SeededRng,
        clock: &Deadline,
    ) -> Self {
        let rough = RoughSystem::new(system, atoms);
        let sizes = starts.iter().flatten().map(|start| rough.size(start));
        let farthest = sizes.fold(1.0, f64::max);
        let mut samples = Self {
            reached: starts.clone(),
            starts: Vec::new(),
            horizon: ESCAPE * farthest,
        };
        for (mode, points) in starts.iter_mut().enumerate() {
            points.dedup();
            let has_choices = !rough.jumps.is_empty() || rough.has_inputs;
            let repeats = if has_choices {
                STARTS / points.len().max(1)
            } else {
                1
            };
            for start in clock.limit(points.iter().cycle().take(points.len() * repeats.max(1))) {
                rough.run(mode, start.clone(), &mut samples, random);
            }
        }
        Self { starts, ..samples }
    }

    /// Whether the literal holds, but for the runs' errors, in the states reached in `mode`.
    pub(crate) fn support(&self, atoms: &Atoms, mode: usize, literal: &Literal) -> bool {
        let evaluator = AtomEvaluator::new(atoms, [&literal.polynomial]);
        holds_at(&evaluator, &self.starts[mode], START_ERROR)
            && holds_at(&evaluator, &self.reached[mode], RUN_ERROR)
    }

    /// Whether it holds in the states from which they start there.
    pub(crate) fn start_within(&self, atoms: &Atoms, mode: usize, literal: &Literal) -> bool {
        let evaluator = AtomEvaluator::new(atoms, [&literal.polynomial]);
        holds_at(&evaluator, &self.starts[mode], START_ERROR)
    }

    /// Whether a state reached in `mode` is in the cell, or on its edge.
    pub(crate) fn meet(&self, atoms: &Atoms, mode: usize, cell: &[Literal]) -> bool {
        let region = PointFinder::new(atoms, cell);
        self.reached[mode]
            .iter()
            .any(|point| region.nearly_contains(&mut point.clone()))
    }

    /// The finite values of a polynomial at the points.
    pub(crate) fn values<'a>(
        atoms: &Atoms,
        points: impl IntoIterator<Item = &'a AtomValues>,
        polynomial: &Polynomial,
    ) -> Vec<f64> {
        let (evaluator, mut scratch) = (AtomEvaluator::new(atoms, [polynomial]), AtomValues::new());
        let value = |point: &AtomValues| {
            scratch.clone_from(point);
            Some(evaluator.at(&mut scratch).0).filter(|value| value.is_finite())
        };
        points.into_iter().filter_map(value).collect()
    }

    /// The least and the greatest of them.
    pub(crate) fn range<'a>(
        atoms: &Atoms,
        points: impl IntoIterator<Item = &'a AtomValues>,
        polynomial: &Polynomial,
    ) -> Option<[f64; 2]> {
        let values = Self::values(atoms, points, polynomial).into_iter();
        let ranges = values.map(|value| [value, value]);
        ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }
}

/// The atoms that a conjunction sets equal to a number.
fn pinned(guard: &Condition) -> Vec<(usize, f64)> {
    let value = |literal: &Literal| {
        let (shape, offset) = algebra::split_constant(&algebra::monic(&literal.polynomial));
        let is_value = literal.sign == Sign::Zero && shape.degree() == 1 && shape.term_count() == 1;
        is_value.then(|| (shape.variables()[0], -rational::to_f64(&offset)))
    };
    match guard.cells().as_deref() {
        Ok([only]) => only.iter().filter_map(value).collect(),
        _ => Vec::new(),
    }
}

impl RoughSystem {
    fn new(system: &LiftedModel, atoms: &Atoms) -> Self {
        let is_input = |symbol| matches!(symbol, Symbol::Input(_));
        let mode = |(index, mode): (usize, &ehs_check::LiftedMode)| {
            let leaving = system.jumps.iter().filter(|jump| jump.from == index);
            let literals =
                leaving.flat_map(|jump| jump.allowed.cells().unwrap_or_default().concat());
            let surfaces: Vec<_> = literals
                .filter(|l| l.sign == Sign::Zero)
                .map(|l| l.polynomial)
                .collect();
            let domain = Condition::all([
                mode.domain.clone(),
                Condition::all(mode.flow_has_value.concat()),
            ]);
            RoughMode {
                flow: AtomEvaluator::new(atoms, &mode.flow),
                domain: CellUnion::new(atoms, &domain, START_ERROR, is_input),
                surfaces: (surfaces.len(), AtomEvaluator::new(atoms, &surfaces)),
            }
        };
        let jump = |jump: &LiftedJump| RoughJump {
            from: jump.from,
            to: jump.to,
            allowed: CellUnion::new(atoms, &jump.allowed, EVENT_ERROR, |symbol| {
                matches!(symbol, Symbol::Next(_))
            }),
            pinned: pinned(&jump.allowed),
            after: AtomEvaluator::new(atoms, &jump.after),
        };
        Self {
            variables: system.modes[0].flow.len(),
            modes: system.modes.iter().enumerate().map(mode).collect(),
            jumps: system.jumps.iter().map(jump).collect(),
            has_inputs: (0..atoms.count())
                .any(|i| matches!(atoms[i], Atom::Symbol(symbol) if is_input(symbol))),
        }
    }

    fn size(&self, point: &[f64]) -> f64 {
        point[..self.variables]
            .iter()
            .fold(0.0, |size, value| value.abs().max(size))
    }

    fn run(
        &self,
        mut mode: usize,
        mut point: AtomValues,
        samples: &mut Samples,
        random: &mut SeededRng,
    ) {
        let (mut method, eagerness) = (RungeKutta::new(self.variables), random.uniform().powi(3));
        let (mut last, mut idle) = (point.clone(), 0);
        for count in 0..STEPS {
            let here = &self.modes[mode];
            if self.has_inputs && (count == 0 || random.uniform() < eagerness) {
                point = here.domain.enter(&point, random).unwrap_or(point);
            }
            let step = here.advance(&mut method, &mut point);
            let Some((next, paused, blocked)) =
                step.filter(|it| self.size(&it.0) <= samples.horizon)
            else {
                return;
            };
            point = next;
            let is_same =
                |i: usize| (point[i] - last[i]).abs() <= START_ERROR * (1.0 + last[i].abs());
            idle = if blocked && (0..self.variables).all(is_same) {
                idle + 1
            } else {
                0
            };
            if idle > IDLE_STEPS * self.modes.len() {
                return;
            }
            last.clone_from(&point);
            samples.reached[mode].push(point.clone());
            let is_offered = !blocked && (paused || random.uniform() < eagerness);
            if blocked || (is_offered && random.uniform() < JUMP_CHANCE) {
                match self.jump(mode, &point, random) {
                    Some(landed) => (mode, point) = landed,
                    None if blocked => return,
                    None => continue,
                }
                samples.reached[mode].push(point.clone());
            }
        }
    }

    fn jump(
        &self,
        mode: usize,
        point: &AtomValues,
        random: &mut SeededRng,
    ) -> Option<(usize, AtomValues)> {
        let first = (random.uniform() * self.jumps.len() as f64) as usize;
        let jumps = self.jumps[first..].iter().chain(&self.jumps[..first]);
        jumps.filter(|jump| jump.from == mode).find_map(|jump| {
            let mut before = jump.allowed.enter(point, random)?;
            jump.pinned
                .iter()
                .for_each(|&(atom, value)| before[atom] = value);
            jump.after.complete(&mut before);
            let mut after = before.clone();
            (0..self.variables).for_each(|i| after[i] = jump.after.value(i, &before).0);
            let mut cells = self.modes[jump.to].domain.0.iter();
            let lands = cells.any(|cell| cell.contains_within(&mut after, EVENT_ERROR));
            lands.then_some((jump.to, after))
        })
    }
}

impl RoughMode {
    /// The state after one step, whether it was cut short at the domain's edge or on a guard, and
    /// whether the flow is blocked there.
    fn advance(
        &self,
        method: &mut RungeKutta,
        start: &mut AtomValues,
    ) -> Option<(AtomValues, bool, bool)> {
        let field = |state: &mut AtomValues, rates: &mut [f64]| {
            self.flow.complete(state);
            for (i, rate) in rates.iter_mut().enumerate() {
                *rate = self.flow.value(i, state).0;
            }
        };
        let sides = self.sides(start);
        let is_crossed =
            |state: &mut AtomValues| zip(self.sides(state), &sides).any(|(a, b)| a * b < 0.0);
        let is_before = |state: &mut AtomValues| self.domain.contains(state) && !is_crossed(state);
        let (before, after) = method.advance(&field, start, is_before)?;
        let Some(mut after) = after else {
            return Some((before, false, false));
        };
        let end = if self.domain.contains(&mut after) {
            after
        } else {
            before
        };
        let mut onward = method.step(&field, &end, LOOK_AHEAD * method.length).0;
        Some((end, true, !self.domain.contains(&mut onward)))
    }

    fn sides(&self, point: &mut AtomValues) -> Vec<f64> {
        let (count, surfaces) = &self.surfaces;
        surfaces.complete(point);
        (0..*count).map(|i| surfaces.value(i, point).0).collect()
    }
}
