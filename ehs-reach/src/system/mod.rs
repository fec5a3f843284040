//! A model, compiled for flowpipes.
//!
//! A state has a coordinate for each variable, then for each parameter that has a range, and last
//! for a clock. The horizon is one more side of each domain, and reaching it one more guard.

mod choice;
mod condition;
mod region;
mod round_trip;

use std::collections::BTreeSet;
use std::sync::Mutex;

use ehs_core::bounds::Bounds;
use ehs_core::enclosure::{Node, Program};
use ehs_core::{
    Formula, Interval, Jump, Model, Op, ParameterValue, Problem, Rational, Symbol, Term,
};
use rustc_hash::FxHashMap;

pub(crate) use choice::{Choice, solved_for};
pub(crate) use condition::{Condition, Signs};
pub(crate) use region::Region;
pub(crate) use round_trip::is_zero;

/// A formula with more conjunctions than this in its disjunctive form is kept whole.
const CLAUSES: usize = 64;
/// A Taylor model may need a variable for each coordinate, for each that a reset chooses, for the
/// clock and for the time of a jump.
const MOST_COORDINATES: usize = (crate::taylor::MOST_VARIABLES - 2) / 2;

pub(crate) struct System {
    /// The model with its terms over coordinates, and the clock as its last variable.
    pub(crate) model: Model,
    pub(crate) horizon: f64,
    pub(crate) modes: Vec<Dynamics>,
    pub(crate) resets: Vec<Reset>,
    pub(crate) surfaces: Vec<Surface>,
    /// The original symbol of each coordinate but the clock.
    pub(crate) symbols: Vec<Symbol>,
    inputs: Bounds,
    round_trips: Mutex<FxHashMap<Vec<usize>, bool>>,
}

/// Where a term is 0.
pub(crate) struct Surface {
    pub(crate) term: Term,
    pub(crate) program: Program,
}

/// One mode.
pub(crate) struct Dynamics {
    /// The flow, with each input as an interval.
    pub(crate) flow: Program,
    /// The flow, with each input in the middle of its range.
    pub(crate) nominal: Program,
    /// The node of each input, and the radius of its range.
    pub(crate) inputs: Vec<(usize, f64)>,
    /// For each primary node, whether the domain says outright that it has a value.
    pub(crate) is_protected: Vec<bool>,
    pub(crate) domain: Region,
    pub(crate) starts: Vec<Choice>,
    /// Conjunctions whose union is the unsafe part of the domain.
    pub(crate) bad: Vec<Region>,
    pub(crate) exits: Vec<Exit>,
    /// The surfaces of the domain, the exits and the unsafe set.
    pub(crate) surfaces: Vec<usize>,
}

/// A conjunction under which a run may stop flowing.
pub(crate) struct Exit {
    /// The jump that it allows, or `None` for the horizon.
    pub(crate) jump: Option<usize>,
    pub(crate) region: Region,
}

/// What a jump does. The variables that it chooses are further coordinates, after the clock.
pub(crate) struct Reset {
    /// One for each conjunction of the reset formula.
    pub(crate) choices: Vec<Choice>,
    /// The coordinates that change, and their new values.
    pub(crate) changes: Vec<(usize, Program)>,
}

impl System {
    pub(crate) fn new(model: &Model, horizon: &Rational) -> Result<Self, Problem> {
        let has_range =
            |&index: &usize| matches!(model.parameters[index].value, ParameterValue::Range(..));
        let parameters = (0..model.parameters.len())
            .filter(has_range)
            .map(Symbol::Parameter);
        let symbols: Vec<_> = (0..model.variables.len())
            .map(Symbol::State)
            .chain(parameters)
            .collect();
        if symbols.len() > MOST_COORDINATES {
            let count = symbols.len();
            return Err(Problem::new(format!(
                "a flowpipe takes at most {MOST_COORDINATES} variables and uncertain parameters, and this model has {count}"
            )));
        }
        let mut builder = Builder {
            inputs: Bounds::of_model(model),
            surfaces: condition::SurfaceTable::default(),
        };
        let model = over_coordinates(model, &symbols, horizon);
        let modes = (0..model.modes.len())
            .map(|mode| builder.dynamics(&model, mode, horizon))
            .collect();
        let resets = model
            .jumps
            .iter()
            .map(|jump| builder.reset(jump, model.variables.len()))
            .collect();
        let surface = |term: &Term| Surface {
            term: term.clone(),
            program: builder.program(term),
        };
        Ok(Self {
            horizon: ehs_core::rational::to_f64(horizon),
            surfaces: builder.surfaces.terms.iter().map(surface).collect(),
            inputs: builder.inputs,
            round_trips: Mutex::default(),
            model,
            modes,
            resets,
            symbols,
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.model.variables.len()
    }

    /// A box of coordinates, with the ranges of the inputs.
    pub(crate) fn bounds(&self, state: &[Interval]) -> Bounds {
        let mut bounds = self.inputs.clone();
        for (index, side) in state.iter().enumerate() {
            bounds.set(Symbol::State(index), *side);
        }
        bounds
    }

    /// Whether some last few of these jumps, taken in a row, change nothing.
    pub(crate) fn ends_in_round_trip(&self, jumps: &[usize]) -> bool {
        let mut known = self
            .round_trips
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner());
        *known.entry(jumps.to_vec()).or_insert_with(|| {
            round_trip::ends_in_round_trip(
                &jumps
                    .iter()
                    .map(|&jump| &self.model.jumps[jump])
                    .collect::<Vec<_>>(),
            )
        })
    }

    /// Surfaces that hold all runs after a jump, given those that held them before it.
    pub(crate) fn zeros_after(&self, jump: usize, before: &[usize]) -> Vec<usize> {
        let jump = &self.model.jumps[jump];
        let is_zero = |&surface: &usize| {
            let term = &self.surfaces[surface].term;
            let after = jump.after(term);
            after.is_zero() || (before.contains(&surface) && after == *term && !term.reads_input())
        };
        self.modes[jump.to]
            .surfaces
            .iter()
            .copied()
            .filter(is_zero)
            .collect()
    }

    /// A term over coordinates, in the symbols of the user's model.
    pub(crate) fn original(&self, term: &Term) -> Term {
        term.substitute(|symbol| match symbol {
            Symbol::State(index) => self.symbols.get(index).map(|&symbol| symbol.into()),
            _ => None,
        })
    }

    /// Longer steps would be exact for some flows, and still make coarse sets of their jumps.
    pub(crate) fn longest_step(&self) -> f64 {
        (self.horizon / 16.0).max(1e-30)
    }

    /// The generators that a set's errors may have. Inputs add large ones, whose shape matters.
    pub(crate) fn error_capacity(&self) -> usize {
        let dimension = self.dimension();
        let for_inputs = if self.model.inputs.is_empty() {
            0
        } else {
            2400 / dimension.pow(2)
        };
        (6 * dimension).max(for_inputs)
    }
}

/// The model with parameters as constants or variables, and with a clock that stops at `horizon`.
fn over_coordinates(model: &Model, symbols: &[Symbol], horizon: &Rational) -> Model {
    let as_coordinate = |symbol| {
        symbols
            .iter()
            .position(|&own| own == symbol)
            .map(Term::state)
    };
    let mut plain =
        (model.with_fixed_parameters_inlined()).map_terms(|term| term.substitute(as_coordinate));
    let clock = Term::state(symbols.len());
    let mut start = vec![Formula::compare(&clock, Op::Eq, 0)];
    for (index, symbol) in symbols.iter().enumerate() {
        if let Symbol::Parameter(parameter) = symbol {
            let (low, high) = model.parameters[*parameter].ends();
            start.push(Formula::within(&Term::state(index), low, high));
            plain.variables.push(model.name_of(*symbol).to_owned());
        }
    }
    plain.variables.push("time".to_owned());
    for mode in &mut plain.modes {
        mode.flow.resize(symbols.len(), Term::zero());
        mode.flow.push(Term::one());
        mode.init = mode.init.clone() & Formula::all(&start);
        mode.domain = mode.domain.clone() & Formula::compare(&clock, Op::Le, horizon.clone());
    }
    plain
}

struct Builder {
    inputs: Bounds,
    surfaces: condition::SurfaceTable,
}

impl Builder {
    fn program(&self, term: &Term) -> Program {
        let mut program = Program::new(std::slice::from_ref(term));
        self.replace_inputs(&mut program, |range| range);
        program
    }

    /// Turns the inputs into constants. Returns their nodes and the radii of their ranges.
    fn replace_inputs(
        &self,
        program: &mut Program,
        value: fn(Interval) -> Interval,
    ) -> Vec<(usize, f64)> {
        let mut inputs = Vec::new();
        for (index, node) in program.nodes.iter_mut().enumerate() {
            if let Node::Symbol(input @ Symbol::Input(_)) = *node {
                let range = self.inputs.get(input);
                *node = Node::Linear(value(range), Vec::new());
                inputs.push((index, range.radius()));
            }
        }
        inputs
    }

    fn region(&mut self, formula: Formula) -> Region {
        let condition = self.surfaces.condition(&formula);
        Region::new(formula, condition)
    }

    /// Regions whose union is `formula && context`, without those that contradict themselves.
    fn clauses(&mut self, formula: &Formula, context: &Formula) -> Vec<Region> {
        let clauses = match formula.disjunctive_form(CLAUSES) {
            Some(clauses) => clauses.into_iter().map(Formula::all).collect(),
            None => formula.disjuncts().to_vec(),
        };
        let regions = clauses
            .into_iter()
            .map(|clause| self.region(clause & context.clone()));
        regions
            .filter(|region| region.condition.may_hold(&mut |_| Signs::ANY))
            .collect()
    }

    fn dynamics(&mut self, model: &Model, index: usize, horizon: &Rational) -> Dynamics {
        let (mode, dimension) = (&model.modes[index], model.variables.len());
        let mut flow = Program::with_slopes(&mode.flow);
        let mut nominal = flow.clone();
        self.replace_inputs(&mut flow, |range| range);
        let inputs = self.replace_inputs(&mut nominal, |range| Interval::point(range.mid()));
        let domain = self.region(mode.domain.clone());
        let is_protected = |origin: &Term| {
            let needed = self
                .surfaces
                .condition(&Formula::all(origin.own_conditions()));
            needed.must_hold(&mut |surface| domain.condition.allows(surface))
        };
        let is_protected = flow.origins[..flow.primary]
            .iter()
            .map(is_protected)
            .collect();
        let end = Formula::compare(Term::state(dimension - 1), Op::Eq, horizon.clone());
        let guards = model
            .jumps_from(index)
            .map(|(jump, _)| (Some(jump), enabled(model, jump)));
        let mut exits = Vec::new();
        for (jump, guard) in guards.chain([(None, end)]) {
            exits.extend(
                self.clauses(&guard, &mode.domain)
                    .into_iter()
                    .map(|region| Exit { jump, region }),
            );
        }
        let bad = self.clauses(&mode.bad(), &mode.domain);
        let regions = exits
            .iter()
            .map(|exit| &exit.region)
            .chain(&bad)
            .chain([&domain]);
        let surfaces: BTreeSet<usize> =
            regions.flat_map(|region| region.surfaces.clone()).collect();
        let starts = self.clauses(&mode.init, &mode.domain).into_iter();
        Dynamics {
            starts: starts
                .map(|region| Choice::new(self, region, 0..dimension))
                .collect(),
            surfaces: surfaces.into_iter().collect(),
            bad,
            flow,
            nominal,
            inputs,
            is_protected,
            domain,
            exits,
        }
    }

    fn reset(&mut self, jump: &Jump, dimension: usize) -> Reset {
        let extended = |symbol| match symbol {
            Symbol::Next(variable) => Some(Term::state(
                dimension + jump.chosen.binary_search(&variable).ok()?,
            )),
            _ => None,
        };
        let changed = jump
            .assignments
            .iter()
            .map(|(variable, _)| variable)
            .chain(&jump.chosen);
        let changes = changed
            .filter(|&&variable| jump.value_after(variable) != Term::state(variable))
            .map(|&variable| {
                (
                    variable,
                    self.program(&jump.value_after(variable).substitute(extended)),
                )
            })
            .collect();
        let formula = jump.reset_on_chosen().substitute(extended);
        let chosen = dimension..dimension + jump.chosen.len();
        let regions = self.clauses(&formula, &Formula::True).into_iter();
        let choices = regions
            .map(|region| Choice::new(self, region, chosen.clone()))
            .collect();
        Reset { choices, changes }
    }
}

/// A jump's guard, with what its assignments and its target's domain ask of the state before it.
fn enabled(model: &Model, jump: usize) -> Formula {
    let jump = &model.jumps[jump];
    let landings = model.modes[jump.to].domain.conjuncts().iter();
    let landings = landings
        .filter(|part| !part.terms().any(Term::reads_input))
        .map(|part| part.map_terms(|term| jump.after(term)))
        .filter(|part| !part.terms().any(Term::reads_next) && part.disjuncts().len() <= 1);
    let has_values = Term::conditions_of(jump.assignments.iter().map(|(_, value)| value));
    jump.guard.clone() & Formula::all(landings) & Formula::all(has_values)
}
