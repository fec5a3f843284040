//! From the labels of a closed tree to an either-or lemma, and the Farkas conflicts that prove it.

use ehs_check::{Claim, Direction, Literal, Rule, Sign, laws};
use ehs_core::{Polynomial, Rational};

use super::automaton::LinearAutomaton;
use super::space::{Space, cases};
use super::tree::Tree;
use super::tuning;
use crate::polyhedra::{Constraint, Relation, Result, Simplex, irredundant};
use crate::prover::Prover;
use crate::prover::log::{Justification, WeightedSos};

/// What a closed tree shows. Backward labels hold no initial state, so no run ends in a bad one.
pub(super) fn lemmas(automaton: &mut LinearAutomaton, tree: &Tree) -> Result<Vec<Vec<Claim>>> {
    let mut lemmas = vec![claims(automaton, tree)?];
    if tree.direction == Direction::Backward {
        let (never, space) = (Constraint::never(), &automaton.space);
        let modes = 0..automaton.system.modes.len();
        lemmas.push(
            modes
                .map(|mode| claim(space, mode, &never, Direction::Forward))
                .collect(),
        );
    }
    lemmas.retain(|claims| !claims.is_empty());
    Ok(lemmas)
}

/// The claims that say that each state is in a label of its location.
fn claims(automaton: &mut LinearAutomaton, tree: &Tree) -> Result<Vec<Claim>> {
    let mut all = Vec::new();
    for location in automaton.locations() {
        let mut labels = widest(tree.labels(location))?;
        let flow = (!labels.is_empty()).then(|| automaton.flow(location));
        if labels.is_empty() {
            labels.push(vec![Constraint::never()]);
        }
        // A rate may rest on the sides that no flow changes, so those are shown first.
        let is_later = |it: &Constraint| {
            flow.iter()
                .any(|flow| flow.has_context && !flow.is_still(it))
        };
        for (alternative, label) in labels.into_iter().enumerate() {
            let (later, first): (Vec<_>, Vec<_>) = label.into_iter().partition(is_later);
            let stages = [irredundant(first)?, irredundant(later)?];
            for mode in automaton.system.group(location) {
                for (stage, sides) in stages.iter().enumerate() {
                    all.extend(sides.iter().map(|side| Claim {
                        alternative,
                        stage,
                        ..claim(&automaton.space, mode, side, tree.direction)
                    }));
                }
            }
        }
    }
    Ok(all)
}

fn claim(space: &Space, mode: usize, side: &Constraint, direction: Direction) -> Claim {
    let sign = match side.relation {
        Relation::Above => Sign::Positive,
        _ => Sign::Nonnegative,
    };
    let rule = Rule::Comparison(Polynomial::zero());
    Claim::new(mode, sign.of(space.polynomial(side)), rule, direction)
}

/// The polyhedra that no other holds.
fn widest(mut all: Vec<Vec<Constraint>>) -> Result<Vec<Vec<Constraint>>> {
    for position in (0..all.len()).rev() {
        let Ok(inner) = Simplex::new(&all[position])? else {
            continue;
        };
        let holds = |outer: &Vec<Constraint>| {
            (outer.iter())
                .all(|side| all[position].contains(side) || inner.implies(side) == Ok(true))
        };
        if all[..position]
            .iter()
            .chain(&all[position + 1..])
            .any(holds)
        {
            all.remove(position);
        }
    }
    Ok(all)
}

/// Makes the log refute a conjunction, if that follows from linear arithmetic on its monomials and
/// the cases of its `!=` and `abs`.
pub(super) fn refute(prover: &mut Prover, space: &mut Space, cell: &[Literal]) -> bool {
    refute_within(prover, space, cell, &mut { tuning::SPLITS })
}

fn refute_within(
    prover: &mut Prover,
    space: &mut Space,
    cell: &[Literal],
    left: &mut usize,
) -> bool {
    let linear = cell
        .iter()
        .filter_map(|it| Some((it, space.constraint(it)?)));
    let (literals, constraints): (Vec<_>, Vec<_>) = linear.unzip();
    if let Ok(Err(farkas)) = Simplex::new(&constraints) {
        let parts = farkas
            .iter()
            .map(|&(at, weight)| (literals[at], &constraints[at], weight));
        record(prover, space, parts);
        return true;
    }
    let Some(cases) = cases(&prover.atoms, cell, &[]).filter(|_| *left > 0) else {
        return false;
    };
    *left -= 1;
    cases.iter().all(|case| {
        for atom in case
            .iter()
            .skip(1)
            .flat_map(|law| law.polynomial.variables())
        {
            for law in laws(&mut prover.atoms, atom) {
                prover.log.add(law.conflict(), Justification::Law);
            }
        }
        // The other case may not have needed its sign.
        if prover.log.refutes(cell) {
            return true;
        }
        let is_refuted = refute_within(prover, space, &[cell, case].concat(), left);
        prover.log.summarise(&[cell, &case[..1]].concat());
        is_refuted
    })
}

/// Records literals whose constraints, each times its weight, sum to a false one without terms.
fn record<'a>(
    prover: &mut Prover,
    space: &Space,
    parts: impl Iterator<Item = (&'a Literal, &'a Constraint, i128)>,
) {
    let (mut given, mut squares, mut multiples) = (Vec::new(), Vec::new(), Vec::new());
    let mut total = Rational::ZERO;
    for (position, (literal, constraint, weight)) in parts.enumerate() {
        let weight = Rational::from(weight);
        total += &weight * Rational::from(constraint.constant);
        let scale = literal
            .polynomial
            .leading()
            .map_or(Rational::ONE, |(monomial, lead)| {
                space.polynomial(constraint).coefficient(monomial) / lead
            });
        match literal.sign {
            Sign::Zero => multiples.push((position, Polynomial::constant(weight * scale))),
            _ => squares.push(WeightedSos::scalar(vec![position], weight * scale)),
        }
        given.push(literal.clone());
    }
    if !total.is_zero() {
        squares.push(WeightedSos::scalar(Vec::new(), -total));
    }
    prover
        .log
        .add(given, Justification::Sum(squares, multiples));
}
