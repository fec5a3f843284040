//! The jumps of the core model: the user's between cases, switches across borders, and steps.
//!
//! Sides are closed, so at a corner a run makes several of these in one instant. That is why a
//! switch crosses one border only, and no other jump enters a sliding mode or changes sides.

use super::algebra::Equations;
use super::borders::{Field, moves};
use super::cell::Border;
use super::modes::{Built, Modes};
use super::region::conjoin;
use super::{Cause, Lowered, Origin, Side, pointwise, trackers};
use crate::{CompactSort, Formula, Jump, Op, Problem, Term, limits, names::Namer};

/// The most jumps that are tried: enough for each of the most cases to border on 64 others.
const MOST_JUMPS: usize = 64 * limits::CASES;

pub(super) fn check_count(count: usize) -> Result<(), Problem> {
    limits::check(
        count,
        MOST_JUMPS,
        "between its cases, this model is",
        "jumps",
    )
}

#[derive(Default)]
pub(super) struct Jumps {
    /// Each jump, with whether a run may take it infinitely often in a finite time.
    all: Vec<(Jump, Origin, bool)>,
    tried: usize,
}

impl Jumps {
    pub(super) fn of(located: &Lowered, modes: &Modes) -> Result<Self, Problem> {
        let mut jumps = Self::default();
        for (jump, origin) in located.model.jumps.iter().zip(&located.jumps) {
            jumps.add_copies(located, modes, jump, *origin)?;
        }
        for (field, range) in &modes.locations {
            for from in range.clone() {
                range
                    .clone()
                    .try_for_each(|to| jumps.add_switch(modes, field, from, to))?;
                jumps.add_steps(modes, field, from, range.clone())?;
            }
        }
        Ok(jumps)
    }

    fn add_copies(
        &mut self,
        located: &Lowered,
        modes: &Modes,
        jump: &Jump,
        origin: Origin,
    ) -> Result<(), Problem> {
        let (written, (field, sources)) =
            (&located.model.modes[jump.from], &modes.locations[jump.from]);
        let guard = modes.set(&jump.guard, written, &field.region)?;
        let Some(region) = field.region.and(&guard) else {
            return Ok(());
        };
        let reset = modes.set(&jump.reset, written, &region)?;
        let values = Vec::from_iter(
            jump.values()
                .map(|it| modes.trackers.pointwise(it, written)),
        );
        for (condition, values) in pointwise::cases(&values, &region)? {
            let variables = jump.assignments.iter().map(|(variable, _)| *variable);
            let case = Jump {
                guard: conjoin([guard.clone(), condition]),
                assignments: variables.zip(values).collect(),
                reset: reset.clone(),
                ..jump.clone()
            };
            for from in sources.clone() {
                let targets = modes.locations[jump.to].1.clone();
                self.add_to_any(
                    modes,
                    Jump {
                        from,
                        ..case.clone()
                    },
                    targets,
                    origin,
                    false,
                )?;
            }
        }
        Ok(())
    }

    /// Adds `jump` once for each of `targets` that does not slide, and is on the same side of each
    /// border that the jump does not move.
    fn add_to_any(
        &mut self,
        modes: &Modes,
        jump: Jump,
        targets: std::ops::Range<usize>,
        origin: Origin,
        accumulates: bool,
    ) -> Result<(), Problem> {
        for to in targets.filter(|to| !modes.built[*to].case.is_sliding) {
            let mut jump = Jump { to, ..jump.clone() };
            let differences = differences(modes, &jump);
            if differences.is_some_and(|all| !all.iter().any(|(_, a, b)| are_opposite(*a, *b))) {
                self.add(modes, &mut jump, origin, accumulates)?;
            }
        }
        Ok(())
    }

    fn add_switch(
        &mut self,
        modes: &Modes,
        field: &Field,
        from: usize,
        to: usize,
    ) -> Result<(), Problem> {
        let differences = differences(modes, &Jump::new(from, to)).unwrap_or_default();
        let is_inside = |side: &Side| matches!(side, Side::At | Side::Along);
        let enters = differences
            .iter()
            .all(|(_, a, b)| !is_inside(a) && is_inside(b));
        let leaves = differences
            .iter()
            .all(|(_, a, b)| is_inside(a) && !is_inside(b));
        let accumulates = match differences[..] {
            [] => return Ok(()),
            [(border, a, b)] if are_opposite(a, b) => match field.direction(border) {
                Some(side) if side != b => return Ok(()),
                direction => direction.is_none(),
            },
            _ if enters || leaves => true,
            _ => return Ok(()),
        };
        let borders = differences
            .iter()
            .map(|(it, ..)| it.weakly(Op::Eq, &field.region));
        let mut jump = Jump::guarded(from, to, Formula::all(borders));
        jump.chosen.clone_from(&modes.built[to].speeds);
        self.add(modes, &mut jump, Origin::exact(Cause::Switch), accumulates)
    }

    fn add_steps(
        &mut self,
        modes: &Modes,
        field: &Field,
        from: usize,
        targets: std::ops::Range<usize>,
    ) -> Result<(), Problem> {
        let source = &modes.built[from];
        let any_values = Origin {
            cause: Cause::Step,
            is_exact: false,
        };
        for (number, argument) in source.arguments.iter().filter(|(_, it)| field.moves(it)) {
            let tracker = &modes.trackers.all[*number];
            if modes.options.for_proof && tracker.is_table() {
                continue;
            }
            let (base, level) = (argument - Term::state(tracker.variable), 0.into());
            let direction = field.direction(&Border { base, level });
            for step in tracker.steps(argument) {
                if direction.is_none_or(|side| step.is_upward == (side == Side::Above)) {
                    let mut jump = Jump::guarded(from, from, step.guard);
                    jump.assignments
                        .extend(tracker.variables().zip(step.values));
                    // A table is continuous, so its steps leave every border where it is.
                    match tracker.is_table() {
                        true => self.add(
                            modes,
                            &mut jump,
                            Origin::exact(Cause::Step),
                            direction.is_none(),
                        )?,
                        false => self.add_to_any(
                            modes,
                            jump,
                            targets.clone(),
                            Origin::exact(Cause::Step),
                            direction.is_none(),
                        )?,
                    }
                }
            }
            let mut jump = Jump::guarded(from, from, field.region.lacking(argument));
            jump.chosen.extend(tracker.variables());
            self.add_to_any(modes, jump, targets.clone(), any_values, true)?;
        }
        if !source.speeds.is_empty() && !modes.options.for_proof {
            let mut jump = Jump::new(from, from);
            jump.chosen.clone_from(&source.speeds);
            self.add(modes, &mut jump, any_values, true)?;
        }
        Ok(())
    }

    /// Adds `jump` with new values for the trackers whose arguments it changes, unless it is shown
    /// that no run can take it.
    fn add(
        &mut self,
        modes: &Modes,
        jump: &mut Jump,
        mut origin: Origin,
        accumulates: bool,
    ) -> Result<(), Problem> {
        self.tried += 1;
        check_count(self.tried)?;
        modes.everywhere.check_deadline()?;
        let (source, target) = (&modes.built[jump.from], &modes.built[jump.to]);
        let Some(mut region) = source
            .region
            .and(&(jump.guard.clone() & jump.reset.clone()))
        else {
            return Ok(());
        };
        let equations = Equations::of(&jump.guard);
        for (number, argument) in &target.arguments {
            let (tracker, after) = (&modes.trackers.all[*number], jump.after(argument));
            if is_tied(source, jump, tracker.variable, *number, &after, &equations) {
                continue;
            }
            let reduced = equations.reduce(&after) + Term::zero() * after;
            match modes.values(*number, &reduced, &region).as_deref() {
                Some([values]) => jump
                    .assignments
                    .extend(tracker.variables().zip(values.clone())),
                choices => {
                    jump.chosen.extend(tracker.variables());
                    jump.chosen.compact_sort();
                    origin.is_exact &= choices.is_some();
                    let is_counter = modes.options.for_proof
                        && !tracker.is_table()
                        && !moves(&target.mode.flow, argument);
                    let listed = match choices {
                        Some(all) => trackers::one_of(all, tracker.variable, Term::next),
                        None if is_counter => {
                            trackers::whole_near_zero(&Term::next(tracker.variable))
                        }
                        None => Formula::True,
                    };
                    region = region.and(&listed).unwrap_or(region);
                    jump.reset = jump.reset.clone() & listed;
                }
            }
        }
        if region
            .within(&target.mode.domain.map_terms(|it| jump.after(it)))
            .is_some()
        {
            self.all.push((jump.clone(), origin, accumulates));
        }
        Ok(())
    }

    /// Groups the modes, and marks the variables, that accumulating jumps join and change.
    pub(super) fn mark_accumulations(&self, modes: &mut Modes) {
        for (jump, ..) in self.all.iter().filter(|(.., accumulates)| *accumulates) {
            let [a, b] = [jump.from, jump.to].map(|it| modes.built[it].case.group);
            if a != b {
                let later = modes
                    .built
                    .iter_mut()
                    .filter(|it| it.case.group == a.max(b));
                later.for_each(|it| it.case.group = a.min(b));
            }
            for variable in jump
                .assignments
                .iter()
                .map(|(it, _)| it)
                .chain(&jump.chosen)
            {
                modes.result.added[variable - modes.result.declared].is_steady = false;
            }
        }
    }

    /// The jumps, each under a name of its own or none.
    pub(super) fn finish(self) -> (Vec<Jump>, Vec<Origin>) {
        let mut namer = Namer::default();
        let named = self
            .all
            .into_iter()
            .enumerate()
            .map(|(index, (mut jump, origin, _))| {
                jump.name = jump
                    .name
                    .map(|name| match name.replace(['.', '[', ']'], "_") {
                        name if namer.is_taken(&name) => namer.claim(&format!("{name}_{index}")),
                        name => namer.claim(&name),
                    });
                (jump, origin)
            });
        named.unzip()
    }
}

fn are_opposite(a: Side, b: Side) -> bool {
    matches!(
        (a, b),
        (Side::Below, Side::Above) | (Side::Above, Side::Below)
    )
}

/// Whether the tracker `number` needs no new value: `jump` gives it one, or keeps its argument.
fn is_tied(
    source: &Built,
    jump: &Jump,
    variable: usize,
    number: usize,
    after: &Term,
    equations: &Equations,
) -> bool {
    let before = source.arguments.iter().find(|(it, _)| *it == number);
    jump.value_after(variable) != Term::state(variable)
        || before.is_some_and(|(_, before)| {
            equations.equate(before, after) && (before == after || source.region.has_value(before))
        })
}

/// The [differences](super::cell::Cell::differences) between the ends of `jump`, for the borders
/// that read nothing that it may change.
fn differences<'a>(modes: &'a Modes, jump: &Jump) -> Option<Vec<(&'a Border, Side, Side)>> {
    let (source, target) = (&modes.built[jump.from], &modes.built[jump.to]);
    let mut jump = jump.clone();
    for (number, argument) in &target.arguments {
        let (tracker, after) = (&modes.trackers.all[*number], jump.after(argument));
        if !is_tied(
            source,
            &jump,
            tracker.variable,
            *number,
            &after,
            &Equations::default(),
        ) {
            jump.chosen.extend(tracker.variables());
            jump.chosen.compact_sort();
        }
    }
    let changes_nothing = jump.assignments.is_empty() && jump.chosen.is_empty();
    let stays = |border: &Border| changes_nothing || jump.after(&border.base) == border.base;
    source.cell.differences(&target.cell, stays)
}
