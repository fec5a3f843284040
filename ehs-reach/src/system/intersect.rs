//! The part of a box or of a set that a formula leaves: contraction of the set's domain, and paving
//! by bisection. Also the sets that a start or a reset makes.

use ehs_core::{Interval, Symbol};

use super::choice::Parametrisation;
use super::condition::{FormulaSet, SignSet, SurfaceCondition};
use super::elimination::implied;
use super::extended::ExtendedSystem;
use crate::evaluate::{self, hull, intersection};
use crate::set::{MeanValueForm, StateSet, is_wide, strongest_variable};
use crate::tuning;

impl ExtendedSystem {
    /// The signs of a surface's term over the part of a box where it has a value.
    pub(crate) fn signs(&self, surface: usize, state: &[Interval]) -> SignSet {
        SignSet::of(evaluate::ranges(&self.surfaces[surface].program, state)[0])
    }

    /// A quick test of whether a box may meet a region.
    pub(crate) fn may_meet(&self, region: &FormulaSet, state: &[Interval]) -> bool {
        (region.condition).may_hold(&mut |surface| self.signs(surface, state))
    }

    /// Holds the points of a box that lie in a region. `None` if there are none.
    pub(crate) fn narrowed(
        &self,
        region: &FormulaSet,
        state: &[Interval],
    ) -> Option<Vec<Interval>> {
        if (region.condition).must_hold(&mut |surface| self.signs(surface, state)) {
            return Some(state.to_vec());
        }
        if !self.may_meet(region, state) {
            return None;
        }
        let narrowed = self.bounds(state).narrowed(&region.formula)?;
        let side = |i| narrowed.get(Symbol::State(i));
        Some((0..state.len()).map(side).collect())
    }

    /// Adds the coordinates of `choice` to `known`, or makes a set of them alone. `Ok(None)` if
    /// nothing can be chosen, and `Err` with a coordinate that nothing bounds.
    pub(crate) fn choose(
        &self,
        choice: &Parametrisation,
        known: Option<&StateSet>,
    ) -> Result<Option<StateSet>, usize> {
        let mut bounds = known.map_or_else(Vec::new, |set| set.bounds.clone());
        bounds.resize(bounds.len() + choice.count(), Interval::entire());
        let narrowed = self.narrowed(&choice.region, &bounds);
        let Some(bounds) = narrowed.and_then(|it| self.confined(&choice.region, it)) else {
            return Ok(None);
        };
        match bounds.iter().position(|side| !side.is_bounded()) {
            Some(unbounded) => Err(unbounded),
            None => Ok(choice.extend(known, &bounds)),
        }
    }

    /// Narrows the sides of a box that have no bound yet by what a region implies of them.
    fn confined(&self, region: &FormulaSet, state: Vec<Interval>) -> Option<Vec<Interval>> {
        let open = Vec::from_iter((0..state.len()).filter(|&it| !state[it].is_bounded()));
        if open.is_empty() {
            return Some(state);
        }
        let formula = implied(&region.formula, &open, &self.deadline) & region.formula.clone();
        let narrowed = self.bounds(&state).narrowed(&formula)?;
        Some(Vec::from_iter(
            (0..state.len()).map(|i| narrowed.get(Symbol::State(i))),
        ))
    }

    /// The part of a set in a mode's domain, with the domain's bounds where it has none of its own.
    pub(crate) fn bounded_by(
        &self,
        mode: usize,
        set: StateSet,
        open: &[usize],
    ) -> Option<StateSet> {
        let mut axes = Vec::from_iter(0..set.hull.len());
        axes.retain(|&axis| !set.hull[axis].is_bounded());
        if axes.is_empty() {
            return Some(set);
        }
        let (domain, mut bounds) = (&self.modes[mode].domain, set.bounds.clone());
        open.iter()
            .for_each(|&floor| bounds[floor] = Interval::entire());
        let bounds = self.confined(domain, self.narrowed(domain, &bounds)?)?;
        Some(set.with_constants(&Vec::from_iter(axes.into_iter().map(|it| (it, bounds[it])))))
    }

    /// The set after a jump's assignments. `set` has the jump's choices as further coordinates.
    pub(crate) fn assigned(&self, jump: usize, set: &StateSet) -> Option<StateSet> {
        let mut values = Vec::from_iter((0..self.dimension()).map(|i| set.coordinate(i)));
        let mut bounds = set.bounds[..self.dimension()].to_vec();
        for (coordinate, program) in &self.resets[jump].changes {
            values[*coordinate] = set.value(program);
            bounds[*coordinate] = evaluate::ranges(program, &set.bounds)[0];
        }
        StateSet::of_values(values, &set.errors).within(&bounds)
    }

    /// Holds the states of runs in `set` that lie in a region, given that they lie on the surfaces
    /// in `zeros`. `None` if there are none.
    pub(crate) fn restrict(
        &self,
        mut set: StateSet,
        region: &FormulaSet,
        zeros: &[usize],
    ) -> Option<StateSet> {
        for _ in 0..tuning::CONTRACTIONS {
            set.bounds = self.narrowed(region, &set.bounds)?;
            let mut cell = self.cell(&set, &region.condition, zeros)?;
            for (axis, (bounds, hull)) in set.bounds.iter().zip(&set.hull).enumerate() {
                if is_wide(hull) && bounds.width() < tuning::CONTRACTED_SIDE * hull.width() {
                    cell = intersection(&cell, &solutions(&set, &set.coordinate(axis), *bounds)?)?;
                }
            }
            if cell
                .iter()
                .all(|side| side.width() > tuning::UNCONTRACTED_CELL)
            {
                break;
            }
            set = set.part(&cell)?;
        }
        Some(set)
    }

    /// Holds the values of the set's variables at which the condition holds.
    fn cell(
        &self,
        set: &StateSet,
        condition: &SurfaceCondition,
        zeros: &[usize],
    ) -> Option<Vec<Interval>> {
        let whole = vec![Interval::symmetric(1.0); set.basis().variables];
        match condition {
            SurfaceCondition::Atom(surface, allowed) => {
                if zeros.contains(surface) {
                    return allowed.meets(SignSet::ZERO).then_some(whole);
                }
                let signs = self.signs(*surface, &set.bounds);
                if signs.is_within(*allowed) || !signs.meets(*allowed) {
                    return signs.meets(*allowed).then_some(whole);
                }
                let value = set.value(&self.surfaces[*surface].program);
                solutions(set, &value, allowed.numbers())
            }
            SurfaceCondition::All(parts) => (parts.iter()).try_fold(whole, |cell, part| {
                intersection(&cell, &self.cell(set, part, zeros)?)
            }),
            SurfaceCondition::Any(parts) => {
                let cells = parts.iter().filter_map(|part| self.cell(set, part, zeros));
                cells.reduce(|a, b| hull(&a, &b))
            }
        }
    }

    /// Parts of `set` that hold its states in a region. A part that reaches out of the region is
    /// halved, up to `depth` times. The parts are made only as they are asked for.
    pub(crate) fn pave(
        &self,
        set: StateSet,
        region: &FormulaSet,
        depth: u32,
    ) -> impl Iterator<Item = StateSet> {
        let mut pending = vec![(set, depth)];
        std::iter::from_fn(move || {
            while let Some((set, depth)) = pending.pop() {
                let Some(set) = self.restrict(set, region, &[]) else {
                    continue;
                };
                let may_halve = depth > 0 && !self.deadline.is_over();
                match may_halve.then(|| self.overhang(&set, region)).flatten() {
                    Some(variable) => {
                        pending.extend(set.halves(variable).map(|half| (half, depth - 1)))
                    }
                    None => return Some(set),
                }
            }
            None
        })
    }

    /// The variable to halve if the set reaches out of the region by more than rounding errors.
    fn overhang(&self, set: &StateSet, region: &FormulaSet) -> Option<usize> {
        let cut = |(surface, allowed): (usize, SignSet)| {
            let model = set.value(&self.surfaces[surface].program).model;
            let range = model.range();
            let inside = range.intersect(&allowed.numbers())?;
            (range.width() - inside.width()
                > tuning::OVERHANG * range.width() + tuning::OVERHANG_FLOOR)
                .then_some((model, range.width()))
        };
        let cutting = Vec::from_iter(region.condition.atoms().into_iter().filter_map(cut));
        strongest_variable(
            cutting.iter().map(|(model, unit)| (model, *unit)),
            tuning::PAVING_WEIGHT,
        )
    }
}

fn solutions(set: &StateSet, value: &MeanValueForm, target: Interval) -> Option<Vec<Interval>> {
    value.model.solutions(target - set.spread(value))
}
