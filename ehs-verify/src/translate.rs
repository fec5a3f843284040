//! Between the user's model and the core model that the search works on.

use ehs_core::lower::Cause;
use ehs_core::{CompactSort, Formula, Lowered, Model, Op, Rational, Term};
use ehs_sim::Execution;

use crate::outcome::{Hint, Proof};

/// A hint as it reads in each core mode of its mode.
pub(crate) fn hint(user: &Model, lowered: &Lowered, hint: &Hint) -> Option<Vec<(usize, Formula)>> {
    let modes = (0..lowered.modes.len()).filter(|it| lowered.modes[*it].mode == hint.mode);
    let read = |mode| Some((mode, lowered.set_in(user, mode, &hint.formula)?));
    modes.map(read).collect()
}

/// A proof for the core model, with its invariant stated for the user's modes.
pub(crate) fn proof(user: &Model, lowered: &Lowered, core: Proof) -> Proof {
    let (invariant, described) = invariant(user, lowered, &core.invariant);
    Proof {
        invariant,
        described,
        ..core
    }
}

/// A formula for each core mode, as one for each of the user's modes, and in the user's words.
pub(crate) fn invariant(
    user: &Model,
    lowered: &Lowered,
    core: &[Formula],
) -> (Vec<Formula>, Vec<(String, String)>) {
    let (mut invariant, mut described) = (Vec::new(), Vec::new());
    for (mode, written) in user.modes.iter().enumerate() {
        let cases = (0..lowered.modes.len()).filter(|it| lowered.modes[*it].mode == mode);
        let (mut cases, mut sets) = (Vec::from_iter(cases), Vec::new());
        let parts = |case: &usize| &lowered.modes[*case].parts;
        cases.compact_sort_by_key(parts);
        for alike in cases.chunk_by(|a, b| parts(a) == parts(b)) {
            let (case, set) = (&lowered.modes[alike[0]], united(lowered, alike, core));
            described.push((case.label.clone(), lowered.describe(user, &set)));
            sets.push(in_modes(user, &case.parts) & without_clocks(lowered, &set));
        }
        if cases.is_empty() {
            described.push((written.name.clone(), "false".to_owned()));
        }
        invariant.push(Formula::any(sets));
    }
    (invariant, described)
}

/// A run of the core model as one of the user's, in which only the user's jumps end a phase.
pub(crate) fn run(user: &Model, lowered: &Lowered, core: &Execution) -> Execution {
    let state = |mode: usize, values: &[f64]| {
        let mut state = values[..lowered.declared].to_vec();
        state.resize(user.variables.len(), 0.0);
        for (part, &held) in user.parts.iter().zip(&lowered.modes[mode].parts) {
            if let Some(variable) = part.location {
                state[variable] = held as f64;
            }
        }
        state
    };
    let (mut mode, start) = (core.mode, state(core.mode, &core.start));
    let mut run = Execution::new(lowered.modes[mode].mode, start, core.parameters.clone());
    for phase in &core.phases {
        mode = phase.jump.map_or(mode, |it| lowered.model.jumps[it].to);
        let jump = phase.jump.and_then(|it| match lowered.jumps[it].cause {
            Cause::Jump(jump) => Some(jump),
            _ => None,
        });
        let inputs = &phase.inputs[..user.inputs.len()];
        let last = (run.phases).pop_if(|it| it.jump.is_none() && it.inputs == inputs);
        let duration = phase.duration + last.map_or(0.0, |it| it.duration);
        run.push(duration, inputs, jump, state(mode, &phase.end));
    }
    run
}

/// What holds in one of `cases`: what they share, and the rest under each one's condition.
fn united(lowered: &Lowered, cases: &[usize], invariants: &[Formula]) -> Formula {
    let reached = Vec::from_iter(cases.iter().filter(|it| invariants[**it] != Formula::False));
    let Some(first) = reached.first() else {
        return Formula::False;
    };
    let is_shared = |part: &Formula| {
        reached
            .iter()
            .all(|it| invariants[**it].conjuncts().contains(part))
    };
    let shared = invariants[**first].filter_conjuncts(is_shared);
    let mut rests: Vec<(Formula, Formula)> = Vec::new();
    for &&case in &reached {
        let rest = invariants[case].filter_conjuncts(|it| !is_shared(it));
        let condition = lowered.modes[case].condition.clone();
        match rests.iter_mut().find(|(_, other)| *other == rest) {
            Some((conditions, _)) => *conditions = conditions.clone() | condition,
            None => rests.push((condition, rest)),
        }
    }
    if rests.len() == 1 && reached.len() == cases.len() {
        return shared;
    }
    shared & Formula::any(rests.into_iter().map(|(condition, rest)| condition & rest))
}

fn in_modes(user: &Model, modes: &[usize]) -> Formula {
    Formula::all(user.parts.iter().zip(modes).filter_map(|(part, mode)| {
        Some(Formula::compare(
            Term::state(part.location?),
            Op::Eq,
            Rational::from(*mode),
        ))
    }))
}

fn without_clocks(lowered: &Lowered, set: &Formula) -> Formula {
    lowered.with_floors(set).map_comparisons(&mut |it| {
        let mut symbols = Term::symbols_of([&it.left, &it.right]).into_iter();
        match symbols.any(|it| it.as_state().is_some_and(|it| it >= lowered.declared)) {
            true => Formula::True,
            false => it.clone().into(),
        }
    })
}
