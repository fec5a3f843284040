//! A linear hybrid automaton that has all the runs of a model, built as it is explored.
//!
//! Its state is the steady variables, and the monomials that never change. Any other monomial may
//! have a new value at each instant, so what is not linear is left out. A *location* is a group of
//! modes, and has the number of the first.

use std::rc::Rc;

use ehs_check::{Atom, Atoms, Condition, Direction, LiftedModel, Proved};
use ehs_core::{Monomial, Polynomial, Symbol};
use rustc_hash::FxHashMap;

use super::flow::Flow;
use super::space::{Space, of_variable, primed, value_of};
use crate::polyhedra::{Constraint, Dimension, Result, TooLarge, project};

/// One convex case of a jump, or of the states at which the search starts or must not arrive.
pub(super) struct Edge {
    /// The location that it enters. `None` if it must not be taken.
    pub(super) to: Option<usize>,
    /// The position of its jump, or else of its mode.
    pub(super) origin: usize,
    pub(super) constraints: Vec<Constraint>,
    /// The dimensions whose value afterward is their primed one.
    pub(super) changed: Vec<Dimension>,
}

impl Edge {
    /// The dimension that holds the value of another afterward.
    pub(super) fn after(&self, value: Dimension) -> Dimension {
        match self.changed.contains(&value) {
            true => primed(value),
            false => value,
        }
    }

    /// The same with time reversed.
    fn reversed(mut self, to: usize) -> Self {
        let swapped = |at: Dimension| match at == value_of(at) {
            true => self.after(at),
            false => value_of(at),
        };
        self.constraints = Vec::from_iter(self.constraints.iter().map(|it| it.renamed(swapped)));
        self.to = Some(to);
        self
    }
}

pub(super) struct LinearAutomaton<'a> {
    pub(super) system: &'a LiftedModel,
    pub(super) atoms: &'a mut Atoms,
    proved: &'a Proved,
    /// Whether each variable never changes.
    constant: &'a [bool],
    pub(super) space: Space,
    /// For each value in the space, whether it is a part of the state.
    tracked: Vec<bool>,
    /// The variables that only ever get one of the model's constants.
    pub(super) finite: Vec<Dimension>,
    /// By location, the jumps that leave it and those that enter it.
    jumps: Vec<[Vec<usize>; 2]>,
    edges: FxHashMap<(usize, bool), Rc<[Rc<Edge>]>>,
    flows: FxHashMap<usize, Rc<Flow>>,
}

impl<'a> LinearAutomaton<'a> {
    pub(super) fn new(
        system: &'a LiftedModel,
        atoms: &'a mut Atoms,
        proved: &'a Proved,
        constant: &'a [bool],
    ) -> Self {
        let mut jumps = vec![[Vec::new(), Vec::new()]; system.modes.len()];
        for (position, jump) in system.jumps.iter().enumerate() {
            jumps[system.modes[jump.from].group][0].push(position);
            jumps[system.modes[jump.to].group][1].push(position);
        }
        let is_finite = |&variable: &usize| {
            let mut values = system.jumps.iter().map(|jump| &jump.after[variable]);
            system.modes.iter().all(|it| it.flow[variable].is_zero())
                && values.all(|it| it.degree() == 0 || is_variable(it, variable))
        };
        let finite = (0..constant.len()).filter(is_finite).map(of_variable);
        let mut automaton = Self {
            system,
            atoms,
            proved,
            constant,
            space: Space::new(constant.len()),
            tracked: Vec::new(),
            finite: finite.collect(),
            jumps,
            edges: FxHashMap::default(),
            flows: FxHashMap::default(),
        };
        automaton.classify();
        automaton
    }

    /// Whether a dimension is the value of a part of the state.
    pub(super) fn is_tracked(&self, dimension: Dimension) -> bool {
        self.tracked.get(dimension) == Some(&true)
    }

    /// Extends `tracked` to the monomials that are new.
    fn classify(&mut self) {
        let is_fixed = |(atom, _): (usize, u32)| match self.atoms[atom] {
            Atom::Symbol(Symbol::State(variable)) => self.constant[variable],
            _ => (self.atoms.symbols(&Polynomial::variable(atom)).into_iter())
                .all(|it| matches!(it, Symbol::Parameter(_))),
        };
        let is_steady = |it: &Monomial| {
            let is_variable = |atom| atom < self.constant.len() && it.degree() == 1;
            (it.powers())
                .all(|(atom, _)| is_variable(atom) && !self.system.unsteady.contains(&atom))
        };
        let known = self.tracked.len();
        for (dimension, monomial) in self.space.monomials().filter(|it| it.0 >= known) {
            self.tracked.resize(dimension, false);
            (self.tracked).push(is_steady(monomial) || monomial.powers().all(is_fixed));
        }
    }

    /// The states that an edge leads to, where `constraints` hold its own.
    pub(super) fn image(
        &self,
        edge: &Edge,
        constraints: Vec<Constraint>,
    ) -> Result<Vec<Constraint>> {
        let is_kept = |at| self.is_tracked(value_of(at)) && at == edge.after(value_of(at));
        let image = project(constraints, is_kept)?;
        Ok(image.iter().map(|it| it.renamed(value_of)).collect())
    }

    pub(super) fn locations(&self) -> impl Iterator<Item = usize> + use<'a> {
        let modes = &self.system.modes;
        (0..modes.len()).filter(|&mode| modes[mode].group == mode)
    }

    /// The edges into the states from which a search in this direction starts.
    pub(super) fn starts(&mut self, direction: Direction) -> Result<Vec<Rc<Edge>>> {
        let mut all = Vec::new();
        for (mode, lifted) in self.system.modes.iter().enumerate() {
            all.extend(self.ends(mode, direction == Direction::Forward, Some(lifted.group))?);
        }
        Ok(all)
    }

    /// The initial or else the bad states of a mode.
    fn ends(&mut self, mode: usize, is_initial: bool, to: Option<usize>) -> Result<Vec<Rc<Edge>>> {
        let lifted = &self.system.modes[mode];
        let set = if is_initial {
            &lifted.init
        } else {
            &lifted.bad
        };
        if set.cells().is_ok_and(|cells| cells.is_empty()) {
            return Ok(Vec::new());
        }
        let set = Condition::all([set.clone(), self.system.known(self.proved, mode)]);
        let cells = self.space.polyhedra(self.atoms, &set, &[])?;
        self.classify();
        let edge = |constraints| Edge {
            to,
            origin: mode,
            constraints,
            changed: Vec::new(),
        };
        Ok(cells.into_iter().map(edge).map(Rc::new).collect())
    }

    /// The edges that leave a location. Those that must not be taken come first.
    pub(super) fn edges(
        &mut self,
        location: usize,
        direction: Direction,
    ) -> Result<Rc<[Rc<Edge>]>> {
        let is_backward = direction == Direction::Backward;
        if let Some(known) = self.edges.get(&(location, is_backward)) {
            return Ok(known.clone());
        }
        let (system, mut all) = (self.system, Vec::new());
        for mode in system.group(location) {
            all.extend(self.ends(mode, is_backward, None)?);
        }
        for position in self.jumps[location][usize::from(is_backward)].clone() {
            let source = system.modes[system.jumps[position].from].group;
            let directed = |edge: Edge| {
                if is_backward {
                    edge.reversed(source)
                } else {
                    edge
                }
            };
            all.extend(self.cases(position)?.into_iter().map(directed).map(Rc::new));
        }
        self.classify();
        let all = Rc::<[_]>::from(all);
        self.edges.insert((location, is_backward), all.clone());
        Ok(all)
    }

    fn cases(&mut self, position: usize) -> Result<Vec<Edge>> {
        let jump = &self.system.jumps[position];
        let (mut changed, mut values, mut equations) = (Vec::new(), Vec::new(), Vec::new());
        for (variable, value) in jump.after.iter().enumerate() {
            let dimension = of_variable(variable);
            if self.is_tracked(dimension) && !is_variable(value, variable) {
                changed.push(dimension);
                values.push(value);
                equations.extend(self.space.equation(primed(dimension), value).ok());
            }
        }
        let known = self.system.known_at_jump(self.atoms, self.proved, jump);
        let known = known.map_err(|_| TooLarge)?;
        let edge = |cell: Vec<Constraint>| {
            let mut constraints = equations.clone();
            for constraint in cell {
                if !constraints.contains(&constraint) {
                    constraints.push(constraint);
                }
            }
            Edge {
                to: Some(self.system.modes[jump.to].group),
                origin: position,
                constraints,
                changed: changed.clone(),
            }
        };
        let cells = self.space.polyhedra(self.atoms, &known, &values)?;
        Ok(cells.into_iter().map(edge).collect())
    }

    pub(super) fn flow(&mut self, location: usize) -> Rc<Flow> {
        if let Some(known) = self.flows.get(&location) {
            return known.clone();
        }
        let system = self.system;
        let modes = system.group(location);
        let modes = modes.map(|mode| {
            (
                &system.modes[mode].flow[..],
                system.known(self.proved, mode),
            )
        });
        let mut flow = Flow::new(&mut self.space, modes, &system.unsteady);
        self.classify();
        let has_context = (flow.read()).any(|at| self.is_tracked(at) && !flow.moving.contains(&at));
        flow.has_context = has_context;
        let flow = Rc::new(flow);
        self.flows.insert(location, flow.clone());
        flow
    }
}

fn is_variable(polynomial: &Polynomial, variable: usize) -> bool {
    polynomial.term_count() == 1
        && polynomial.leading().is_some_and(|(monomial, coefficient)| {
            monomial.degree() == 1 && monomial.exponent(variable) == 1 && coefficient.is_one()
        })
}
