//! The values that a polynomial may have at its extremes on a set, as terms in the parameters.
//!
//! Each variable in turn is put on a border of the set, or where the polynomial is stationary in it.
//! Which of the values is the greatest depends on the parameters, and is left to the proof.

use ehs_check::{Atom, Literal, Sign};
use ehs_core::Polynomial;

use super::tuning;
use crate::algebra;
use crate::prover::Prover;

/// A value of a polynomial.
#[derive(Clone, PartialEq)]
pub(super) struct Level {
    pub(super) value: Polynomial,
    /// Whether it is taken on a border that the set lacks.
    pub(super) is_open: bool,
}

/// A polynomial on a set, with some variables eliminated from both.
#[derive(Clone)]
struct Face {
    polynomial: Polynomial,
    cell: Vec<Literal>,
    is_open: bool,
}

/// The levels of `p` on a conjunction. Its first equations are used first.
pub(super) fn levels(prover: &mut Prover, p: &Polynomial, cell: &[Literal]) -> Vec<Level> {
    let mut open = vec![Face {
        polynomial: p.clone(),
        cell: Vec::from_iter(
            cell.iter()
                .filter(|it| prover.varies(&it.polynomial))
                .cloned(),
        ),
        is_open: false,
    }];
    let mut found = Vec::new();
    for _ in prover.clock.limit(0..tuning::LEVEL_FACES) {
        let Some(face) = open.pop() else { break };
        if prover.varies(&face.polynomial) {
            open.extend(face.smaller(prover));
            continue;
        }
        let level = Level {
            value: face.polynomial,
            is_open: face.is_open,
        };
        found.extend((!found.contains(&level)).then_some(level));
    }
    found
}

/// The symbols of `p` that are no constants.
pub(super) fn unknowns(prover: &Prover, p: &Polynomial) -> Vec<usize> {
    let mut all = prover.atoms.within(p);
    all.retain(|&i| matches!(prover.atoms[i], Atom::Symbol(_)) && !prover.is_constant(i));
    all
}

impl Face {
    /// The faces with a variable fewer: one that an equation gives, or else each for some variable.
    fn smaller(&self, prover: &mut Prover) -> Vec<Self> {
        let variables = unknowns(prover, &self.polynomial);
        let (equations, borders): (Vec<_>, Vec<_>) =
            (0..self.cell.len()).partition(|&i| self.cell[i].sign == Sign::Zero);
        for &position in &equations {
            let solved = variables
                .iter()
                .find_map(|&x| self.on_border(prover, position, x));
            if let Some(face) = solved {
                return vec![face];
            }
        }
        for x in variables {
            let mut faces = Vec::new();
            for &position in borders
                .iter()
                .filter(|&&i| self.cell[i].sign != Sign::Nonzero)
            {
                faces.extend(self.on_border(prover, position, x));
            }
            let stationary = prover.solve(&self.polynomial.derivative(x), x);
            faces.extend(stationary.and_then(|value| self.at(prover, x, &value)));
            if !faces.is_empty() {
                return faces;
            }
        }
        Vec::new()
    }

    /// The face on which a literal is an equation, if that removes `x` from the polynomial.
    fn on_border(&self, prover: &mut Prover, position: usize, x: usize) -> Option<Self> {
        let border = &self.cell[position];
        if algebra::degree_in(&border.polynomial, x) == 0 {
            return None;
        }
        let mut face = self.clone();
        face.is_open |= face.cell.remove(position).sign.is_strict();
        if let Some(value) = prover.solve(&border.polynomial, x) {
            return face.at(prover, x, &value);
        }
        [_, face.polynomial] = prover.divide_in_variables(&self.polynomial, &border.polynomial)?;
        (!unknowns(prover, &face.polynomial).contains(&x)).then_some(face)
    }

    /// The face on which `x` has a value, unless that is plainly outside the set.
    fn at(&self, prover: &mut Prover, x: usize, value: &Polynomial) -> Option<Self> {
        let mut cell = Vec::new();
        for literal in &self.cell {
            let Some(p) = prover.replaced(&literal.polynomial, x, value) else {
                continue;
            };
            let literal = literal.sign.of(p);
            if literal.decided() == Some(false) && !literal.polynomial.is_zero() {
                return None;
            }
            cell.extend(prover.varies(&literal.polynomial).then_some(literal));
        }
        Some(Self {
            polynomial: prover.replaced(&self.polynomial, x, value)?,
            cell,
            is_open: self.is_open,
        })
    }
}
