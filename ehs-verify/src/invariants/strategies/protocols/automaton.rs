//! A linear hybrid automaton that has all the runs of a model, built as it is explored.
//!
//! Its state is the steady variables, and the monomials that never change. Any other monomial may
//! have a new value at each instant, so what is not linear is left out. A *location* is a group of
//! modes, and has the number of the first.

use std::rc::Rc;

use ehs_check::{Atom, Atoms, Condition, Direction, LiftedModel, Operation, Proved};
use ehs_core::{Monomial, Polynomial, Symbol};
use rustc_hash::FxHashMap;

use super::flow::Flow;
use super::region::Region;
use super::space::{Space, of_variable, primed, value_of};
use crate::polyhedra::{Constraint, Dimension, Relation, Result, TooLarge, project};

/// A jump, or the states at which the search starts or must not arrive.
pub(super) struct Edge {
    /// The location that it enters. `None` if it must not be taken.
    pub(super) to: Option<usize>,
    /// The position of its jump, or else of its mode.
    pub(super) origin: usize,
    pub(super) region: Region,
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

    /// The same for one cell of its region.
    pub(super) fn within(&self, cell: Vec<Constraint>) -> Rc<Self> {
        Rc::new(Self {
            region: Region::convex(cell),
            changed: self.changed.clone(),
            ..*self
        })
    }

    /// The same with time reversed.
    fn reversed(&self, to: Option<usize>) -> Self {
        let swapped = |at: Dimension| match at == value_of(at) {
            true => self.after(at),
            false => value_of(at),
        };
        Self {
            to,
            origin: self.origin,
            region: self.region.renamed(&swapped),
            changed: self.changed.clone(),
        }
    }
}

/// Convex edges that follow one another, from a start to states that must not be reached.
pub(super) struct Path(pub(super) Vec<Rc<Edge>>);

impl Path {
    /// The same with time reversed.
    pub(super) fn reversed(&self) -> Self {
        let sources = [None].into_iter().chain(self.0.iter().map(|edge| edge.to));
        let edges = self.0.iter().zip(sources);
        let mut all = Vec::from_iter(edges.map(|(edge, to)| Rc::new(edge.reversed(to))));
        all.reverse();
        Self(all)
    }
}

pub(super) struct LinearAutomaton<'a> {
    pub(super) system: &'a LiftedModel,
    pub(super) atoms: &'a mut Atoms,
    proved: &'a Proved,
    /// For each mode, the states that no run may reach.
    bad: &'a [Condition],
    /// Whether each variable never changes.
    constant: Vec<bool>,
    pub(super) space: Space,
    /// For each value in the space, whether it is a part of the state.
    tracked: Vec<bool>,
    /// The variables that only ever get one of the model's constants.
    finite: Vec<Dimension>,
    /// By location, the jumps that leave it and those that enter it.
    jumps: Vec<[Vec<usize>; 2]>,
    edges: FxHashMap<(usize, bool), Rc<[Edge]>>,
    flows: FxHashMap<usize, Rc<Flow>>,
}

impl<'a> LinearAutomaton<'a> {
    pub(super) fn new(
        system: &'a LiftedModel,
        atoms: &'a mut Atoms,
        proved: &'a Proved,
        bad: &'a [Condition],
    ) -> Self {
        let mut jumps = vec![[Vec::new(), Vec::new()]; system.modes.len()];
        for (position, jump) in system.jumps.iter().enumerate() {
            jumps[system.modes[jump.from].group][0].push(position);
            jumps[system.modes[jump.to].group][1].push(position);
        }
        let (mut constant, mut finite) = (Vec::new(), Vec::new());
        for variable in 0..system.modes[0].flow.len() {
            let values = system.jumps.iter().map(|jump| &jump.after[variable]);
            let mut values = values.filter(|it| !is_variable(it, variable)).peekable();
            let rests = !system.unsteady.contains(&variable)
                && system.modes.iter().all(|it| it.flow[variable].is_zero());
            constant.push(rests && values.peek().is_none());
            if rests && values.all(|it| it.degree() == 0) {
                finite.push(of_variable(variable));
            }
        }
        let mut automaton = Self {
            system,
            atoms,
            proved,
            bad,
            space: Space::new(constant.len()),
            constant,
            tracked: Vec::new(),
            finite,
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

    /// Whether all that has been built of it says just what the model does.
    pub(super) fn is_exact(&self) -> bool {
        let is_plain = |(atom, _)| match self.atoms[atom] {
            Atom::Symbol(symbol) => {
                !matches!(symbol, Symbol::State(it) if self.system.unsteady.contains(&it))
            }
            Atom::Apply(operation, _) => operation == Operation::Abs,
            Atom::Pi => false,
        };
        self.flows.values().all(|flow| flow.rates.len() == 1)
            && (self.space.monomials()).all(|(_, it)| it.degree() == 1 && it.powers().all(is_plain))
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

    /// The equations of a polyhedron that give the values of the finite variables.
    pub(super) fn values_in(&self, set: &[Constraint]) -> Vec<Constraint> {
        let is_value = |at: &Dimension, it: &Constraint| {
            it.relation == Relation::Equal && it.dimensions().eq([*at])
        };
        let value = |at| set.iter().find(|it| is_value(at, it)).cloned();
        self.finite.iter().filter_map(value).collect()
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
    pub(super) fn starts(&mut self, direction: Direction) -> Vec<Edge> {
        let modes = self.system.modes.iter().enumerate();
        let is_forward = direction == Direction::Forward;
        (modes.filter_map(|(mode, it)| self.end(mode, is_forward, Some(it.group)))).collect()
    }

    /// The initial or else the bad states of a mode, if it has any.
    fn end(&mut self, mode: usize, is_initial: bool, to: Option<usize>) -> Option<Edge> {
        let init = &self.system.modes[mode].init;
        let mut region = Region::default();
        region.meet(
            &mut self.space,
            self.atoms,
            if is_initial { init } else { &self.bad[mode] },
        );
        if region.is_void() {
            return None;
        }
        region.meet(
            &mut self.space,
            self.atoms,
            &self.system.known(self.proved, mode),
        );
        self.classify();
        Some(Edge {
            to,
            origin: mode,
            region,
            changed: Vec::new(),
        })
    }

    /// The edges that leave a location. Those that must not be taken come first.
    pub(super) fn edges(&mut self, location: usize, direction: Direction) -> Result<Rc<[Edge]>> {
        let is_backward = direction == Direction::Backward;
        if let Some(known) = self.edges.get(&(location, is_backward)) {
            return Ok(known.clone());
        }
        let system = self.system;
        let ends = system
            .group(location)
            .filter_map(|mode| self.end(mode, is_backward, None));
        let mut all = Vec::from_iter(ends);
        for position in self.jumps[location][usize::from(is_backward)].clone() {
            let edge = self.jump(position)?;
            all.push(match is_backward {
                true => edge.reversed(Some(system.modes[system.jumps[position].from].group)),
                false => edge,
            });
        }
        self.classify();
        let all = Rc::<[_]>::from(all);
        self.edges.insert((location, is_backward), all.clone());
        Ok(all)
    }

    fn jump(&mut self, position: usize) -> Result<Edge> {
        let jump = &self.system.jumps[position];
        let known = self.system.known_at_jump(self.atoms, self.proved, jump);
        let (mut region, mut changed) = (Region::default(), Vec::new());
        region.meet(&mut self.space, self.atoms, &known.map_err(|_| TooLarge)?);
        for (variable, value) in jump.after.iter().enumerate() {
            let dimension = of_variable(variable);
            if self.is_tracked(dimension) && !is_variable(value, variable) {
                changed.push(dimension);
                (region.constraints).extend(self.space.equation(primed(dimension), value).ok());
                region.define(&mut self.space, self.atoms, value);
            }
        }
        Ok(Edge {
            to: Some(self.system.modes[jump.to].group),
            origin: position,
            region,
            changed,
        })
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
