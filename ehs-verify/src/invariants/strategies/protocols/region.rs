//! Unions of polyhedra, in the form in which the model writes them. They are split only against a
//! zone, which settles most of their disjunctions.

use ehs_check::{Atoms, Condition, Literal, Sign};
use ehs_core::Polynomial;

use super::space::{Space, cases};
use super::tuning;
use crate::polyhedra::{Constraint, Dimension, Result, Simplex};

/// The points that meet the constraints, and are in one region of each choice.
#[derive(Clone, Default)]
pub(super) struct Region {
    pub(super) constraints: Vec<Constraint>,
    choices: Vec<Vec<Region>>,
}

/// Polyhedra that cover a region.
#[derive(Default)]
pub(super) struct Cells {
    /// Those that meet the zone.
    pub(super) open: Vec<Vec<Constraint>>,
    /// Those that do not.
    pub(super) apart: Vec<Vec<Constraint>>,
}

impl Region {
    /// The polyhedron of these constraints.
    pub(super) fn convex(constraints: Vec<Constraint>) -> Self {
        let choices = Vec::new();
        Self {
            constraints,
            choices,
        }
    }

    /// Narrows it to a set.
    pub(super) fn meet(&mut self, space: &mut Space, atoms: &Atoms, set: &Condition) {
        match set {
            Condition::Holds(literal) if literal.decided() == Some(true) => {}
            Condition::Holds(literal) if literal.sign == Sign::Nonzero => {
                let sides = [literal.polynomial.clone(), -&literal.polynomial];
                let sides = sides.map(|side| Sign::Positive.of(side).into());
                self.meet(space, atoms, &Condition::Any(sides.into()));
            }
            Condition::Holds(literal) => {
                let new = (space.constraint(literal)).filter(|it| !self.constraints.contains(it));
                self.constraints.extend(new);
                self.define(space, atoms, &literal.polynomial);
            }
            Condition::Any(parts) if parts.len() != 1 => {
                let region = |part| {
                    let mut region = Self::default();
                    region.meet(space, atoms, part);
                    region
                };
                let parts = parts.iter().map(region).filter(|it| !it.is_void());
                match <[Self; 1]>::try_from(Vec::from_iter(parts)) {
                    Ok([only]) => {
                        self.constraints.extend(only.constraints);
                        self.choices.extend(only.choices);
                    }
                    Err(parts) => self.choices.push(parts),
                }
            }
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().for_each(|part| self.meet(space, atoms, part));
            }
        }
    }

    /// Gives each `abs` of a polynomial its value.
    pub(super) fn define(&mut self, space: &mut Space, atoms: &Atoms, polynomial: &Polynomial) {
        let mut known: Vec<Literal> = Vec::new();
        while let Some(both) = cases(atoms, &known, &[polynomial]) {
            let region = |case: &Vec<Literal>| Self::convex(space.constraints(case));
            self.choices.push(both.iter().map(region).collect());
            known.extend_from_slice(&both[0]);
        }
    }

    /// Whether it is empty by its form alone.
    pub(super) fn is_void(&self) -> bool {
        self.choices.iter().any(Vec::is_empty)
            || (self.constraints.iter()).any(|it| it.decided() == Some(false))
    }

    pub(super) fn renamed(&self, name: &dyn Fn(Dimension) -> Dimension) -> Self {
        let choice = |parts: &Vec<Self>| parts.iter().map(|it| it.renamed(name)).collect();
        Self {
            constraints: self.constraints.iter().map(|it| it.renamed(name)).collect(),
            choices: self.choices.iter().map(choice).collect(),
        }
    }

    /// All the constraints that it is written with.
    pub(super) fn sides(&self) -> Vec<&Constraint> {
        let inner = self.choices.iter().flatten().flat_map(Self::sides);
        self.constraints.iter().chain(inner).collect()
    }

    /// Splits it by the choices that a zone leaves open. Once the cells are many, the remaining
    /// choices are left out.
    pub(super) fn cells(&self, zone: &[Constraint]) -> Result<Cells> {
        let (mut cells, mut branches) = (Cells::default(), vec![(Vec::new(), Vec::new(), self)]);
        'branches: while let Some((mut cell, mut choices, region)) = branches.pop() {
            cell.extend_from_slice(&region.constraints);
            choices.extend(region.choices.iter().rev());
            let Ok(points) = Simplex::new(cell.iter().chain(zone))? else {
                cells.apart.push(cell);
                continue;
            };
            let is_full = cells.open.len() + cells.apart.len() + branches.len() > tuning::CELLS;
            while let Some(parts) = choices.pop().filter(|_| !is_full) {
                let holds = |part: &Self| {
                    let mut sides = part.constraints.iter();
                    part.choices.is_empty() && sides.all(|it| points.implies(it) == Ok(true))
                };
                if !parts.iter().any(holds) {
                    let branch = |part| (cell.clone(), choices.clone(), part);
                    branches.extend(parts.iter().rev().map(branch));
                    continue 'branches;
                }
            }
            cells.open.push(cell);
        }
        Ok(cells)
    }
}
