//! Numerical answers to many questions about one list of literals: which of them have a common point.

use ehs_check::{Literal, Sign};
use ehs_core::{CompactSort, Rational, Work, rational};
use rustc_hash::FxHashMap;

use super::constants::KnownValues;
use super::tuning;
use crate::algebra;
use crate::numeric::{AtomValues, PointFinder};
use crate::prover::Prover;
use crate::tuning::SPREADS;

/// The same for all positive multiples of a literal.
pub(super) fn normal_form(literal: &Literal) -> Literal {
    let lead = literal.polynomial.leading();
    let scale = lead.map_or(Rational::ONE, |(_, it)| {
        Rational::ONE / rational::magnitude(it)
    });
    literal.sign.of(literal.polynomial.scaled(&scale))
}

const BELOW: u8 = 1;
const ZERO: u8 = 2;
const ABOVE: u8 = 4;

/// A point, and which of the literals hold at it. An empty one stands for a step that was not proved.
struct Witness {
    point: AtomValues,
    holds: Vec<bool>,
}

/// Literals, named by position. It remembers each point and each conflict that it finds.
pub(super) struct LiteralTable {
    pub(super) literals: Vec<Literal>,
    /// For each, the first literal whose polynomial is a multiple of its own, and the signs that it
    /// allows their monic form.
    shapes: Vec<(usize, u8)>,
    finder: PointFinder,
    witnesses: Vec<Witness>,
    /// For each literal, the conflicts that were found when it was asked about.
    conflicts: Vec<Vec<Vec<usize>>>,
}

/// Whether the literals `given` leave no point for the `last`, which is most often a negated goal.
#[derive(Clone, PartialEq)]
pub(super) struct Question {
    pub(super) given: Vec<usize>,
    pub(super) last: usize,
}

impl LiteralTable {
    pub(super) fn new(prover: &mut Prover, values: &KnownValues, literals: Vec<Literal>) -> Self {
        let reduced = Vec::from_iter(literals.iter().map(|it| values.literal(prover, it)));
        let mut numbers = FxHashMap::default();
        let shape = |(position, literal): (usize, &Literal)| {
            let number = *numbers
                .entry(algebra::monic(&literal.polynomial))
                .or_insert(position);
            let side = if algebra::leads_negative(&literal.polynomial) {
                BELOW
            } else {
                ABOVE
            };
            let signs = match (literal.decided(), literal.sign) {
                (Some(holds), _) => {
                    return (position, if holds { BELOW | ZERO | ABOVE } else { 0 });
                }
                (_, Sign::Positive) => side,
                (_, Sign::Nonnegative) => side | ZERO,
                (_, Sign::Zero) => ZERO,
                (_, Sign::Nonzero) => BELOW | ABOVE,
            };
            (number, signs)
        };
        Self {
            finder: PointFinder::new(&prover.atoms, &reduced),
            shapes: reduced.iter().enumerate().map(shape).collect(),
            conflicts: vec![Vec::new(); literals.len()],
            witnesses: Vec::new(),
            literals,
        }
    }

    /// Some of the `premises` that seem to settle the question, or else the number of a point at
    /// which all hold. Earlier premises are preferred.
    pub(super) fn support(
        &mut self,
        prover: &mut Prover,
        question: &Question,
        premises: &[usize],
    ) -> Result<Vec<usize>, usize> {
        let Question { given, last } = question;
        Work::Factor.charge(self.witnesses.len() + 4 * self.conflicts[*last].len());
        let is_open =
            |it: &Witness| it.holds[*last] && given.iter().chain(premises).all(|&i| it.holds[i]);
        if let Some(witness) = self.witnesses.iter().position(is_open) {
            return Err(witness);
        }
        let is_assumed = |i: &usize| given.contains(i) || premises.contains(i);
        let mut known = self.conflicts[*last].iter();
        let conflict = match known.find(|it| it.iter().all(is_assumed)) {
            Some(conflict) => conflict.clone(),
            None => {
                let conflict = self.grow(prover, question, premises)?;
                self.conflicts[*last].push(conflict.clone());
                conflict
            }
        };
        Ok(conflict
            .into_iter()
            .filter(|it| !given.contains(it))
            .collect())
    }

    /// As [`support`](Self::support), with no premise that can be spared.
    pub(super) fn least_support(
        &mut self,
        prover: &mut Prover,
        question: &Question,
        premises: &[usize],
    ) -> Option<Vec<usize>> {
        let mut needed = self.support(prover, question, premises).ok()?;
        needed.compact_sort();
        for spared in needed.clone().into_iter().rev() {
            let fewer = Vec::from_iter(needed.iter().copied().filter(|it| *it != spared));
            if fewer.len() < needed.len()
                && let Ok(enough) = self.support(prover, question, &fewer)
            {
                needed.retain(|it| enough.contains(it));
            }
        }
        Some(needed)
    }

    /// Adds a literal that the present point breaks, until there is no point or none is broken.
    fn grow(
        &mut self,
        prover: &mut Prover,
        question: &Question,
        premises: &[usize],
    ) -> Result<Vec<usize>, usize> {
        let all = [&question.given[..], premises].concat();
        let (own, allowed) = self.shapes[question.last];
        let clashes =
            |it: &&usize| self.shapes[**it].0 == own && self.shapes[**it].1 & allowed == 0;
        if let Some(clash) = all.iter().find(clashes) {
            return Ok(vec![*clash]);
        }
        // Known points come first, and of those the ones that meet most of the literals.
        Work::Factor.charge(self.witnesses.len() * all.len() / 4);
        let real = (0..self.witnesses.len()).filter(|it| !self.witnesses[*it].point.is_empty());
        let misses = |it: &usize| all.iter().filter(|i| !self.holds(**i, *it)).count();
        let mut known = Vec::from_iter(real.map(|it| (misses(&it), it)));
        let nearest = known
            .iter()
            .min()
            .map(|it| self.witnesses[it.1].point.clone());
        let (mut point, mut chosen) = (nearest.unwrap_or_default(), vec![question.last]);
        loop {
            known.retain(|it| self.holds(chosen[chosen.len() - 1], it.1));
            let found = match known.iter().min() {
                Some(best) => Some(self.witnesses[best.1].point.clone()),
                None => self.find(prover, &chosen, &point, tuning::STARTS),
            };
            let Some(found) = found else {
                break;
            };
            point = found;
            if self.broken(&all, &chosen, &point).is_none() {
                // A point that only just meets a strict literal may meet the others by rounding alone.
                self.finder.clearance = tuning::CLEARANCE;
                let clear = self.find(prover, &chosen, &point, 0);
                self.finder.clearance = 0.0;
                let cell = || Vec::from_iter(chosen.iter().map(|it| self.literals[*it].clone()));
                match clear {
                    Some(clear) => point = clear,
                    None if prover.refute_near_miss(&cell()) => break,
                    None => {}
                }
            }
            match self.broken(&all, &chosen, &point) {
                Some(broken) => chosen.push(broken),
                None => return Err(self.remember(point)),
            }
        }
        Ok(chosen.split_off(1))
    }

    /// The first of `all` that is not chosen, and that does not hold at the point.
    fn broken(&self, all: &[usize], chosen: &[usize], point: &AtomValues) -> Option<usize> {
        let mut others = all.iter().copied().filter(|it| !chosen.contains(it));
        others.find(|it| !self.finder.holds(*it, point))
    }

    /// A point of the chosen literals, sought from `near` if that is not empty, and from so many random
    /// points. Newton's method needs `p >= 0 && p <= 0` as one equation.
    fn find(
        &mut self,
        prover: &mut Prover,
        chosen: &[usize],
        near: &AtomValues,
        tries: usize,
    ) -> Option<AtomValues> {
        let (mut kept, mut tight) = (Vec::new(), Vec::<usize>::new());
        for &literal in chosen {
            let is_alike = |it: &&usize| self.shapes[**it].0 == self.shapes[literal].0;
            let allowed = chosen.iter().filter(is_alike).map(|it| self.shapes[*it].1);
            match allowed.fold(BELOW | ZERO | ABOVE, |signs, it| signs & it) {
                0 => return None,
                ZERO if tight.iter().any(|it| is_alike(&it)) => continue,
                ZERO => tight.push(literal),
                _ => {}
            }
            kept.push(literal);
        }
        (usize::from(near.is_empty())..=tries).find_map(|attempt| {
            let start = match attempt {
                0 => near.clone(),
                _ => self.start(prover, attempt),
            };
            self.finder.find_where((&kept, &tight), start)
        })
    }

    /// A random point. Its constants are positive, as most are assumed to be: from the other side,
    /// Newton's method would end next to 0, where little tells the literals apart.
    fn start(&self, prover: &mut Prover, attempt: usize) -> AtomValues {
        let mut point = vec![0.0; prover.atoms.count()];
        let spread = SPREADS[(attempt - 1) % SPREADS.len()];
        for &symbol in &self.finder.free {
            let random = prover.random.signed();
            point[symbol] = match prover.is_constant(symbol) {
                true => random.exp(),
                false => spread * random,
            };
        }
        point
    }

    fn remember(&mut self, point: AtomValues) -> usize {
        let holds = (0..self.literals.len())
            .map(|it| self.finder.holds(it, &point))
            .collect();
        self.witnesses.push(Witness { point, holds });
        self.witnesses.len() - 1
    }

    pub(super) fn holds(&self, literal: usize, witness: usize) -> bool {
        self.witnesses[witness].holds[literal]
    }

    /// Takes back that `support` settles the question. False if no point shows why: then from now
    /// on no part of the `premises` settles it.
    pub(super) fn retract(
        &mut self,
        prover: &mut Prover,
        question: &Question,
        support: &[usize],
        premises: &[usize],
    ) -> bool {
        let chosen = |more: &[usize]| [&question.given[..], more, &[question.last]].concat();
        let near = AtomValues::new();
        if let Some(point) = self.find(prover, &chosen(support), &near, tuning::SECOND_STARTS) {
            let witness = self.remember(point);
            let holds = &self.witnesses[witness].holds;
            for (_, conflicts) in self
                .conflicts
                .iter_mut()
                .enumerate()
                .filter(|it| holds[it.0])
            {
                conflicts.retain(|conflict| !conflict.iter().all(|it| holds[*it]));
            }
            true
        } else {
            let mut holds = vec![false; self.literals.len()];
            chosen(premises).into_iter().for_each(|it| holds[it] = true);
            self.witnesses.push(Witness { point: near, holds });
            false
        }
    }
}
