//! The cells of a set that conflicts do not refute. The set is split one disjunction at a time, as
//! by Davis, Logemann and Loveland (*A machine program for theorem-proving*, 1962), so its
//! disjunctive form is never written out. A split that turns out needless is left (backjumping).

use ehs_core::{CompactSort, Deadline};
use rustc_hash::FxHashMap;

use crate::condition::{Condition, Literal};
use crate::conflicts::{Conflicts, Reason, SignMask};
use crate::error::Result;
use crate::limits;

/// A [`Condition`] whose parts are positions of earlier nodes.
enum Node<'a> {
    Holds(&'a Literal, (usize, SignMask)),
    All(Vec<usize>),
    Any(Vec<usize>),
}

/// A search through the cells of a set. Each point of the set is in one that it gives.
#[derive(Default)]
pub struct OpenCells<'a> {
    nodes: Vec<Node<'a>>,
    /// The literals met so far. Alternatives repeat a few of them very often.
    encoded: FxHashMap<&'a Literal, (usize, SignMask)>,
    /// The literals that the present branch assumes, each after its position.
    cell: Vec<(usize, &'a Literal, (usize, SignMask))>,
    /// The parts of each disjunction that it assumes.
    choices: Vec<Vec<usize>>,
    /// The branches to come: a node to assume, and how many literals, choices and splits it keeps.
    branches: Vec<(usize, [usize; 3])>,
    /// The node that it has taken at each split, and when. Time is the count of branches visited.
    path: Vec<(usize, usize)>,
    /// When the sign of each polynomial last mattered.
    last_read: FxHashMap<usize, usize>,
    visited: usize,
    /// The conflicts that have closed branches so far.
    pub causes: Vec<usize>,
}

impl<'a> OpenCells<'a> {
    /// Begins the search. It must go on with the same `conflicts`, which may grow.
    pub fn new(set: &'a Condition, conflicts: &mut Conflicts) -> Self {
        let mut search = Self::default();
        let root = search.encode(set, conflicts);
        search.branches.push((root, [0; 3]));
        search
    }

    fn encode(&mut self, set: &'a Condition, conflicts: &mut Conflicts) -> usize {
        let mut each = |of: &'a [_]| of.iter().map(|it| self.encode(it, conflicts)).collect();
        let node = match set {
            Condition::All(parts) => Node::All(each(parts)),
            Condition::Any(parts) => Node::Any(each(parts)),
            Condition::Holds(literal) => {
                let known = self.encoded.entry(literal);
                Node::Holds(literal, *known.or_insert_with(|| conflicts.encode(literal)))
            }
        };
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// The next cell that is not refuted, with its literals in the order written.
    pub fn next(
        &mut self,
        conflicts: &Conflicts,
        deadline: &Deadline,
    ) -> Result<Option<Vec<Literal>>> {
        while let Some((node, [literals, choices, split])) = self.branches.pop() {
            // If the part before this one was closed without its literal, so is this one.
            if let Some(&(before, time)) = self.path.get(split)
                && let Node::Holds(_, (polynomial, _)) = self.nodes[before]
                && self.last_read.get(&polynomial).is_none_or(|it| *it < time)
            {
                continue;
            }
            self.visited += 1;
            limits::within("the number of cases", self.visited, limits::BRANCHES)?;
            limits::check_deadline(deadline)?;
            self.cell.truncate(literals);
            self.choices.truncate(choices);
            self.path.truncate(split);
            self.path.push((node, self.visited));
            self.assume(node);
            let known = match conflicts.propagate(self.cell.iter().map(|it| it.2)) {
                Ok(known) => known,
                Err(reason) => {
                    self.note(reason);
                    continue;
                }
            };
            let why = |nodes: &[usize], value: bool| {
                let mut read = Vec::new();
                let is = |it: &usize| self.is(value, *it, &known.possible, &mut read);
                nodes.iter().all(is).then(|| conflicts.reason(read, &known))
            };
            if let Some(reason) = self.choices[split..].iter().find_map(|it| why(it, false)) {
                self.note(reason);
                continue;
            }
            let Some(parts) = self.choices.get(split) else {
                let mut cell = self.cell.clone();
                self.note((Vec::new(), cell.iter().map(|it| it.2.0).collect()));
                cell.retain(|it| it.1.decided().is_none());
                cell.compact_sort_by_key(|it| it.0);
                return Ok(Some(cell.iter().map(|it| it.1.clone()).collect()));
            };
            // A part that already holds takes in all the points of the others.
            let holding = parts
                .iter()
                .find_map(|&it| Some((vec![it], why(&[it], true)?)));
            let (parts, reason) = holding.unwrap_or_else(|| (parts.clone(), Reason::default()));
            let kept = [self.cell.len(), self.choices.len(), split + 1];
            self.branches
                .extend(parts.into_iter().rev().map(|part| (part, kept)));
            self.note(reason);
        }
        Ok(None)
    }

    fn note(&mut self, (causes, read): Reason) {
        self.causes.extend(causes);
        self.last_read
            .extend(read.into_iter().map(|it| (it, self.visited)));
    }

    fn assume(&mut self, node: usize) {
        match &self.nodes[node] {
            Node::Holds(literal, signs) => self.cell.push((node, literal, *signs)),
            Node::Any(parts) if parts.len() != 1 => self.choices.push(parts.clone()),
            Node::All(parts) | Node::Any(parts) => {
                parts.clone().into_iter().for_each(|it| self.assume(it))
            }
        }
    }

    /// Whether a node has this `value` for all `possible` signs. Notes the polynomials that say so.
    fn is(&self, value: bool, node: usize, possible: &[SignMask], read: &mut Vec<usize>) -> bool {
        let part = |it: &usize| self.is(value, *it, possible, read);
        match (&self.nodes[node], value) {
            (Node::All(parts), true) | (Node::Any(parts), false) => parts.iter().all(part),
            (Node::All(parts), false) | (Node::Any(parts), true) => parts.iter().any(part),
            (&Node::Holds(_, (polynomial, signs)), _) => {
                let is = possible[polynomial] & if value { !signs } else { signs } == 0;
                read.extend(is.then_some(polynomial));
                is
            }
        }
    }
}
