//! From a path of edges to a run: exact states, times and inputs, chosen from the last back, each
//! as far from every border as the path allows.

use std::rc::Rc;

use ehs_check::{Atom, Direction};
use ehs_core::{CompactSort, Model, Rational, Symbol, rational};
use ehs_sim::Execution;

use super::automaton::{Edge, LinearAutomaton, Path};
use super::flow::Flow;
use super::space::{TIME, change, of_variable, primed};
use super::tuning;
use crate::polyhedra::{
    Constraint, Dimension, Point, Relation, Result, TooLarge, inner_point, range,
};

/// The stay in a location between two edges of a path.
struct Stay {
    flow: Rc<Flow>,
    entry: Vec<Constraint>,
    /// The states at its end, with the constraints of the edge that leaves.
    exit: Vec<Constraint>,
}

/// A run of the core `model` along a path from a start to a bad state. It is exact where the model
/// is linear, and else only a guess.
pub(super) fn run_along(
    automaton: &mut LinearAutomaton,
    model: &Model,
    Path(path): &Path,
) -> Option<Execution> {
    let free = stays(automaton, path, &[]).ok()?;
    let symbols = symbols(automaton);
    let mut read = Vec::new();
    for Stay { flow, .. } in &free {
        (flow.rates.len() == 1).then_some(())?;
        read.extend(flow.read().filter(|&at| automaton.is_tracked(at)));
    }
    read.compact_sort();
    read.dedup();
    // The cones let a constant in a rate vary along the run, so it is held at chosen values.
    read.retain(|at| free.iter().all(|stay| !stay.flow.moving.contains(at)));
    read.retain(|at| path.iter().all(|edge| !edge.changed.contains(at)));
    let mut choices = held_values(&free.last()?.exit, &read).ok()?.into_iter();
    choices.find_map(|held| {
        let stays = stays(automaton, path, &held).ok()?;
        run_of(automaton, model, (path, &stays), &symbols)
    })
}

fn stays(
    automaton: &mut LinearAutomaton,
    path: &[Rc<Edge>],
    held: &[Constraint],
) -> Result<Vec<Stay>> {
    let (mut all, mut exit) = (Vec::new(), [held, &path[0].region.constraints].concat());
    for (entering, leaving) in path.iter().zip(&path[1..]) {
        let flow = automaton.flow(entering.to.ok_or(TooLarge)?);
        let entry = automaton.image(entering, exit)?;
        exit = flow.elapse(&entry, &flow.context(&entry)?, Direction::Forward)?;
        exit.extend_from_slice(&leaving.region.constraints);
        let exit = exit.clone();
        all.push(Stay { flow, entry, exit });
    }
    Ok(all)
}

/// Equations for some dimensions of a polyhedron: at an inner point, and then at its corners.
fn held_values(set: &[Constraint], dimensions: &[Dimension]) -> Result<Vec<Vec<Constraint>>> {
    let inner = inner_point(set, &Point::new(), dimensions)?.unwrap_or_default();
    let (mut first, mut corners) = (Vec::new(), vec![Vec::new()]);
    for (&dimension, value) in &inner {
        first.push(Constraint::fixing(dimension, value)?);
        let ends = range(set, dimension)?.unwrap_or_default();
        let mut ends = Vec::from(ends.map(|end| end.unwrap_or_else(|| value.clone())));
        ends.dedup();
        let mut longer = Vec::new();
        for corner in corners.iter().take(tuning::CORNERS / ends.len()) {
            for end in &ends {
                longer.push([&corner[..], &[Constraint::fixing(dimension, end)?]].concat());
            }
        }
        corners = longer;
    }
    corners.retain(|corner| *corner != first);
    corners.insert(0, first);
    Ok(corners)
}

/// The dimensions of the parameters and inputs.
fn symbols(automaton: &LinearAutomaton) -> Vec<(Dimension, Symbol)> {
    let atoms = automaton.space.monomials().filter(|it| it.1.degree() == 1);
    let symbols =
        atoms.filter_map(
            |(at, monomial)| match automaton.atoms[monomial.powers().next()?.0] {
                Atom::Symbol(symbol @ (Symbol::Parameter(_) | Symbol::Input(_))) => {
                    Some((at, symbol))
                }
                _ => None,
            },
        );
    symbols.collect()
}

fn run_of(
    automaton: &LinearAutomaton,
    model: &Model,
    (path, stays): (&[Rc<Edge>], &[Stay]),
    symbols: &[(Dimension, Symbol)],
) -> Option<Execution> {
    let dimensions = automaton.space.monomials().map(|it| it.0);
    let mut state = Vec::from_iter(dimensions.filter(|&at| automaton.is_tracked(at)));
    // Parameters come last in the space, and are the first to need short values.
    state.reverse();
    let inputs = symbols.iter().filter_map(|&(at, symbol)| match symbol {
        Symbol::Input(position) => Some((at, position)),
        _ => None,
    });
    let inputs = Vec::from_iter(inputs);
    let with_inputs = |first: &[Dimension]| {
        Vec::from_iter(first.iter().copied().chain(inputs.iter().map(|it| it.0)))
    };
    let floats = |point: &Point| {
        let values = (0..model.variables.len()).map(|it| point.get(&of_variable(it)));
        Vec::from_iter(values.map(|value| value.map_or(0.0, rational::to_f64)))
    };
    let (mut run, mut later) = (Execution::new(path[0].origin, Vec::new(), Vec::new()), None);
    for (Stay { flow, entry, exit }, edge) in stays.iter().zip(&path[1..]).rev() {
        let after = later.iter().flatten();
        let after =
            after.map(|(at, value): (&Dimension, &Rational)| (edge.after(*at), value.clone()));
        let end = inner_point(exit, &after.collect(), &with_inputs(&state)).ok()??;
        let (start, duration) = stay_before(flow, entry, &end, &state)?;
        let mut values = vec![0.0; model.inputs.len()];
        for &(at, position) in &inputs {
            let is_rate = !duration.is_zero() && flow.read().any(|it| it == at);
            let value = if is_rate {
                &start[&at] / &duration
            } else {
                end[&at].clone()
            };
            values[position] = rational::to_f64(&value);
        }
        let (jump, end) = (edge.to.map(|_| edge.origin), later.as_ref().unwrap_or(&end));
        run.push(rational::to_f64(&duration), &values, jump, floats(end));
        later = Some(Point::from_iter(
            state.iter().map(|at| (*at, start[at].clone())),
        ));
    }
    let start = later?;
    for (position, parameter) in model.parameters.iter().enumerate() {
        let found = symbols
            .iter()
            .find(|it| it.1 == Symbol::Parameter(position));
        let chosen = found.and_then(|it| start.get(&it.0)).map(rational::to_f64);
        (run.parameters).push(chosen.unwrap_or_else(|| parameter.default_value()));
    }
    run.start = floats(&start);
    run.phases.reverse();
    Some(run)
}

/// A state of `entry` from which the flow leads to `end`, with the integral of each input, and the
/// time that it takes.
fn stay_before(
    flow: &Flow,
    entry: &[Constraint],
    end: &Point,
    state: &[Dimension],
) -> Option<(Point, Rational)> {
    // The start is in the primed dimensions, as the cone has the integrals in the plain ones.
    let mut all = Vec::from_iter(entry.iter().map(|it| it.renamed(primed)));
    let (mut given, mut still) = (Point::new(), Vec::new());
    let is_state = |at: &Dimension| state.contains(at);
    for (&at, value) in end.iter().filter(|it| is_state(it.0)) {
        if flow.moving.contains(&at) {
            let terms = [primed(at), change(at)].map(|at| (at, Rational::ONE));
            all.push(Constraint::of_rationals(&terms, &-value, Relation::Equal).ok()?);
        } else {
            given.insert(primed(at), value.clone());
            still.push(Constraint::fixing(at, value).ok()?);
        }
    }
    all.extend(Flow::cone(&flow.rates[0], &still));
    let place = |at: Dimension| if is_state(&at) { primed(at) } else { at };
    let places = Vec::from_iter([TIME].into_iter().chain(end.keys().copied().map(place)));
    let found = inner_point(&all, &given, &places).ok()??;
    let start = end.keys().map(|&at| (at, found[&place(at)].clone()));
    Some((start.collect(), found[&TIME].clone()))
}
