//! The search for a fixpoint, by lazy abstraction with interpolants (McMillan, 2006; for clocks,
//! Tóth and Majzik, *Lazy reachability checking for timed automata using interpolants*, 2017).
//!
//! Each node has a *zone*, the states that its path leads to, and a *label*, which holds the zone
//! and at first has no constraint. An edge that the zone cannot take gives the label a constraint
//! that says why, and that is carried back to the nodes before. An arc that leads into a label
//! needs no node of its own. So labels leave out idle clocks, large values, and all else that
//! safety does not rest on. At the end they are closed under all flows and jumps.

use std::collections::VecDeque;
use std::rc::Rc;

use ehs_check::Direction;
use ehs_core::Work;
use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::{Edge, LinearAutomaton, Path};
use super::flow::Flow;
use super::tuning;
use crate::polyhedra::{Constraint, Relation, Result, Simplex, TooLarge, hull, widened};

/// The position of a constraint among those of all labels.
type Side = usize;

struct Node {
    location: usize,
    /// The arc that made it.
    arc: usize,
    /// The states at which it is entered, and what they say of the rates.
    entry: Vec<Constraint>,
    context: Vec<Constraint>,
    zone: Vec<Constraint>,
    flow: Rc<Flow>,
    label: Vec<Side>,
    /// The arcs that lead into its label.
    arcs: Vec<usize>,
}

/// A convex edge that some state of a node can take, or one at which the search starts.
struct Arc {
    source: Option<usize>,
    edge: Rc<Edge>,
    /// Whether all that it leads to is within a side.
    within: FxHashMap<Side, bool>,
}

/// What one step of the search came to.
pub(super) enum Step {
    Going,
    /// These edges lead from a start to states that must not be reached. The search can go on.
    Reached(Path),
    /// The labels are closed.
    Closed,
}

pub(super) struct Tree {
    pub(super) direction: Direction,
    delay: Option<usize>,
    /// Whether some node has states that must not be reached.
    pub(super) has_reached: bool,
    nodes: Vec<Node>,
    by_location: FxHashMap<usize, Vec<usize>>,
    /// The locations of the nodes, each with the values of the finite variables.
    states: FxHashSet<(usize, Vec<Constraint>)>,
    arcs: Vec<Arc>,
    /// The arcs that lead into no label, oldest first, so that paths are short.
    waiting: VecDeque<usize>,
    sides: Vec<Constraint>,
    positions: FxHashMap<Constraint, Side>,
    /// The sides that labels have yet to get.
    needed: Vec<(usize, Side)>,
    /// The tableau of the arc that was last asked about.
    tableau: Option<(usize, Simplex)>,
}

impl Tree {
    /// `delay` is how often a path may come back to a location before its zones are joined, if they
    /// ever are.
    pub(super) fn new(
        automaton: &mut LinearAutomaton,
        direction: Direction,
        delay: Option<usize>,
    ) -> Result<Self> {
        let mut tree = Self {
            direction,
            delay,
            has_reached: false,
            nodes: Vec::new(),
            by_location: FxHashMap::default(),
            states: FxHashSet::default(),
            arcs: Vec::new(),
            waiting: VecDeque::new(),
            sides: Vec::new(),
            positions: FxHashMap::default(),
            needed: Vec::new(),
            tableau: None,
        };
        for edge in automaton.starts(direction) {
            for cell in edge.region.cells(&[])?.open {
                tree.add_arc(None, edge.within(cell));
            }
        }
        Ok(tree)
    }

    pub(super) fn discrete_states(&self) -> usize {
        self.states.len()
    }

    pub(super) fn enters(&self, location: usize) -> bool {
        self.by_location.contains_key(&location)
    }

    /// The labels of a location's nodes.
    pub(super) fn labels(&self, location: usize) -> Vec<Vec<Constraint>> {
        let nodes = self.by_location.get(&location).into_iter().flatten();
        nodes.map(|&it| self.label(it).cloned().collect()).collect()
    }

    fn label(&self, node: usize) -> impl Iterator<Item = &Constraint> + Clone {
        self.nodes[node].label.iter().map(|&it| &self.sides[it])
    }

    /// A node and those before it, each with the edge that enters it.
    fn path_back(&self, last: usize) -> impl Iterator<Item = (&Node, &Rc<Edge>)> {
        let arc = |node: usize| &self.arcs[self.nodes[node].arc];
        let nodes = std::iter::successors(Some(last), move |&node| arc(node).source);
        nodes.map(move |node| (&self.nodes[node], &arc(node).edge))
    }

    pub(super) fn step(&mut self, automaton: &mut LinearAutomaton) -> Result<Step> {
        if let Some((node, side)) = self.needed.pop() {
            return self.strengthen(node, side).map(|()| Step::Going);
        }
        let Some(arc) = self.waiting.pop_front() else {
            return Ok(Step::Closed);
        };
        let location = self.arcs[arc].edge.to.ok_or(TooLarge)?;
        let Some(node) = self.cover(arc, location)? else {
            return self.add_node(automaton, arc, location);
        };
        self.nodes[node].arcs.push(arc);
        for side in self.nodes[node].label.clone() {
            self.justify(arc, side)?;
        }
        Ok(Step::Going)
    }

    fn add_arc(&mut self, source: Option<usize>, edge: Rc<Edge>) {
        self.waiting.push_back(self.arcs.len());
        let within = FxHashMap::default();
        self.arcs.push(Arc {
            source,
            edge,
            within,
        });
    }

    /// The constraints of an arc: those of its source's zone, and then of its edge.
    fn constraints(&self, arc: usize) -> impl Iterator<Item = &Constraint> + Clone {
        let Arc { source, edge, .. } = &self.arcs[arc];
        let zone = source.iter().flat_map(|&it| &self.nodes[it].zone);
        zone.chain(&edge.region.constraints)
    }

    /// That an arc ends beyond a side.
    fn beyond(&self, arc: usize, side: Side) -> Constraint {
        let edge = &self.arcs[arc].edge;
        self.sides[side].negated().renamed(|at| edge.after(at))
    }

    fn is_within(&mut self, arc: usize, side: Side) -> Result<bool> {
        Work::Factor.charge(2);
        if let Some(&known) = self.arcs[arc].within.get(&side) {
            return Ok(known);
        }
        if self.tableau.as_ref().is_none_or(|it| it.0 != arc) {
            self.tableau = Simplex::new(self.constraints(arc))?
                .ok()
                .map(|it| (arc, it));
        }
        let is_within = match &self.tableau {
            Some((_, tableau)) => tableau.refutation(&self.beyond(arc, side))?.is_some(),
            None => true,
        };
        self.arcs[arc].within.insert(side, is_within);
        Ok(is_within)
    }

    /// A node whose label holds all that an arc leads to.
    fn cover(&mut self, arc: usize, location: usize) -> Result<Option<usize>> {
        'nodes: for node in self.by_location.get(&location).cloned().unwrap_or_default() {
            for position in (0..self.nodes[node].label.len()).rev() {
                if !self.is_within(arc, self.nodes[node].label[position])? {
                    continue 'nodes;
                }
            }
            return Ok(Some(node));
        }
        Ok(None)
    }

    fn add_node(
        &mut self,
        automaton: &mut LinearAutomaton,
        arc: usize,
        location: usize,
    ) -> Result<Step> {
        let (flow, edge) = (automaton.flow(location), &self.arcs[arc].edge);
        let mut entry = automaton.image(edge, self.constraints(arc).cloned().collect())?;
        let edges = automaton.edges(location, self.direction)?;
        if let (Some(delay), Some(source)) = (self.delay, self.arcs[arc].source) {
            entry = self.joined(automaton, (source, location), entry, delay, &edges)?;
        }
        let (context, node) = (flow.context(&entry)?, self.nodes.len());
        self.states.insert((location, automaton.values_in(&entry)));
        self.by_location.entry(location).or_default().push(node);
        self.nodes.push(Node {
            location,
            arc,
            zone: flow.elapse(&entry, &context, self.direction)?,
            entry,
            context,
            flow,
            label: Vec::new(),
            arcs: vec![arc],
        });
        self.expand(node, &edges)
    }

    /// Gives a node an arc for each cell of the edges that its zone meets, and keeps its label apart
    /// from the others.
    fn expand(&mut self, node: usize, edges: &[Edge]) -> Result<Step> {
        let mut reached = None;
        for edge in edges {
            let cells = edge.region.cells(&self.nodes[node].zone)?;
            for cell in cells.apart {
                self.separate(node, &cell)?;
            }
            for cell in cells.open {
                match edge.to {
                    Some(_) => self.add_arc(Some(node), edge.within(cell)),
                    None => reached = reached.or_else(|| Some(edge.within(cell))),
                }
            }
        }
        self.has_reached |= reached.is_some();
        Ok(reached.map_or(Step::Going, |last| {
            let mut path = vec![last];
            path.extend(self.path_back(node).map(|it| it.1.clone()));
            path.reverse();
            Step::Reached(Path(path))
        }))
    }

    /// An entry that also holds that of the path's last visit to the same location and values of
    /// finite variables: their hull at first, and later a widening of it.
    fn joined(
        &self,
        automaton: &LinearAutomaton,
        (source, location): (usize, usize),
        entry: Vec<Constraint>,
        delay: usize,
        edges: &[Edge],
    ) -> Result<Vec<Constraint>> {
        let values = automaton.values_in(&entry);
        let is_alike = |node: &&Node| {
            Work::Factor.charge(4);
            node.location == location && values.iter().all(|it| node.entry.contains(it))
        };
        let visits = Vec::from_iter(self.path_back(source).map(|it| it.0).filter(is_alike));
        let Some(last) = visits.first().filter(|_| visits.len() > delay) else {
            return Ok(entry);
        };
        let both = hull(&last.entry, &entry)?;
        if visits.len() <= delay + tuning::HULLS {
            return Ok(both);
        }
        let mut thresholds = Vec::new();
        for constraint in edges.iter().flat_map(|edge| edge.region.sides()) {
            if constraint.dimensions().all(|at| automaton.is_tracked(at))
                && !thresholds.contains(&constraint.with(Relation::AtLeast))
            {
                for relation in [Relation::AtLeast, Relation::Above] {
                    thresholds.extend([constraint.with(relation), constraint.opposite(relation)]);
                }
            }
        }
        widened(&last.entry, &both, &thresholds)
    }

    /// Makes a node's label exclude a polyhedron, as its zone does.
    fn separate(&mut self, node: usize, other: &[Constraint]) -> Result<()> {
        Work::Factor.charge(self.needed.len());
        let pending = self.needed.iter().filter(|it| it.0 == node);
        let label = self.label(node).chain(pending.map(|it| &self.sides[it.1]));
        match Simplex::new(other.iter().chain(label))? {
            Ok(_) => self.interpolate(node, other, |node| &node.zone),
            Err(_) => Ok(()),
        }
    }

    /// Gives a node the weakest side that excludes `other` for the same reason as a set of its own,
    /// or the strongest if it has several like that.
    fn interpolate(
        &mut self,
        node: usize,
        other: &[Constraint],
        own: fn(&Node) -> &[Constraint],
    ) -> Result<()> {
        let both = Simplex::new(other.iter().chain(own(&self.nodes[node])))?;
        let farkas = both.err().ok_or(TooLarge)?;
        let (theirs, ours): (Vec<_>, Vec<_>) = farkas.iter().partition(|it| it.0 < other.len());
        // An equation has a sign of its own, so the sum is made an inequality first.
        let weak = Constraint::new(Vec::new(), 0, Relation::AtLeast);
        let sum = |parts: Vec<&(usize, i128)>, first: usize, of: &[Constraint]| {
            let parts = parts
                .into_iter()
                .map(|&(at, weight)| (weight, &of[at - first]));
            Constraint::sum(parts.chain([(1, &weak)]))
        };
        let mut side = sum(theirs, 0, other)?.negated();
        if self.label(node).filter(|it| it.is_parallel(&side)).count() >= tuning::TIGHTENINGS {
            side = sum(ours, other.len(), own(&self.nodes[node]))?;
        }
        if side.decided().is_none() {
            let count = self.sides.len();
            let position = *self.positions.entry(side.clone()).or_insert(count);
            self.sides.extend((position == count).then_some(side));
            self.needed.push((node, position));
        }
        Ok(())
    }

    /// Makes the label of an arc's source imply that the arc ends within a side, as its zone does.
    fn justify(&mut self, arc: usize, side: Side) -> Result<()> {
        let Some(source) = self.arcs[arc].source else {
            return Ok(());
        };
        let mut leaving = self.arcs[arc].edge.region.constraints.clone();
        leaving.push(self.beyond(arc, side));
        self.separate(source, &leaving)
    }

    /// Adds a side to a label. The arcs that are not within it wait again.
    fn strengthen(&mut self, node: usize, side: Side) -> Result<()> {
        if self.nodes[node].label.contains(&side) {
            return Ok(());
        }
        self.nodes[node].label.push(side);
        for arc in std::mem::take(&mut self.nodes[node].arcs) {
            if arc == self.nodes[node].arc || self.is_within(arc, side)? {
                self.nodes[node].arcs.push(arc);
                self.justify(arc, side)?;
            } else {
                self.waiting.push_back(arc);
            }
        }
        // The label must also say enough of the rates for the flow to keep the side.
        let flow = self.nodes[node].flow.clone();
        if flow.has_context && !flow.is_still(&self.sides[side]) {
            for rates in &flow.rates {
                let falling = flow.falling(&self.sides[side], self.direction);
                let leaving = [&rates[..], &[falling]].concat();
                self.interpolate(node, &leaving, |node| &node.context)?;
            }
        }
        Ok(())
    }
}
