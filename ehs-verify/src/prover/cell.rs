//! A conjunction of literals made ready for sums of squares: denominators are multiplied away, simple
//! equations substituted, and the variables scaled. Every step is logged.

use ehs_check::{Literal, Sign, limits};
use ehs_core::{Deadline, Monomial, Polynomial};

use super::coordinates::{AffineScale, CellCoordinates};
use super::literals;
use super::log::ConflictLog;
use super::state::{AtomFacts, Denominator, Prover};
use crate::algebra::{self, degree_in};
use crate::tuning;

#[derive(Clone, Default)]
pub(crate) struct ReducedCell {
    /// Laws of reciprocals that stay, as part of a quotient that is a coordinate.
    cancellations: Vec<Polynomial>,
    /// The reciprocals that are multiplied away, outermost first.
    denominators: Vec<Denominator>,
    /// The equations that everything is reduced by.
    rules: Vec<Polynomial>,
    /// The equations that are not linear.
    pub(super) equations: Vec<Polynomial>,
    pub(super) inequalities: Vec<Literal>,
    pub(super) coordinates: CellCoordinates,
    /// That of the whole search. A step's own could cut a reduction short, which would then differ
    /// when it is repeated for the log.
    deadline: Deadline,
}

impl ReducedCell {
    /// Prepares the literals of `facts` for identities that also hold `targets`. `None` if the log
    /// then refutes them.
    pub(super) fn new(
        prover: &mut Prover,
        facts: AtomFacts,
        disturbances: Vec<Monomial>,
        targets: &[Polynomial],
    ) -> Option<Self> {
        let mut cell = Self {
            deadline: prover.atoms.deadline().clone(),
            ..Self::default()
        };
        let mut polynomials = literals::polynomials(&facts.literals);
        polynomials.extend(targets);
        let mut quotients = Vec::new();
        for denominator in facts.denominators.into_iter().rev() {
            match numerator(prover, &denominator, &polynomials) {
                Some(atom) if quotients.iter().all(|&(other, _)| other != atom) => {
                    quotients.push((atom, denominator.atom));
                    cell.cancellations.push(denominator.law);
                }
                _ => cell.denominators.push(denominator),
            }
        }
        let clear = |literal| cell.clear_denominators(&mut prover.log, literal, None);
        let cleared = facts.literals.iter().map(clear).collect();
        cell.substitute_equations(&mut prover.log, cleared)?;
        cell.coordinates = CellCoordinates::new(quotients, disturbances);
        let reduced = cell.reduce_in_atoms(targets).unwrap_or_default().0;
        if !targets.is_empty() {
            cell.keep_connected(&reduced);
        }
        let (others, typical) = (cell.equations.iter().chain(&reduced), &prover.typical);
        cell.coordinates.fit(&cell.inequalities, others, typical);
        Some(cell)
    }

    /// Multiplies by the given power of each denominator, or else by the least that removes it.
    fn clear_denominators(
        &self,
        log: &mut ConflictLog,
        literal: &Literal,
        powers: Option<&[u32]>,
    ) -> Literal {
        let mut literal = log.rewrite(literal, None, &self.cancellations);
        for (i, denominator) in self.denominators.iter().enumerate() {
            let least = || degree_in(&literal.polynomial, denominator.atom);
            let power = powers.map_or_else(least, |powers| powers[i]);
            if power > 0 {
                let law = std::slice::from_ref(&denominator.law);
                literal = log.rewrite(&literal, Some((&denominator.positive, power)), law);
            }
        }
        literal
    }

    /// Turns equations into rules, simplest first, until no literal changes.
    fn substitute_equations(
        &mut self,
        log: &mut ConflictLog,
        mut rest: Vec<Literal>,
    ) -> Option<()> {
        loop {
            let reduced = rest.iter().map(|it| log.rewrite(it, None, &self.rules));
            rest = literals::merged(&Vec::from_iter(reduced))?;
            let size = |&i: &usize| (rest[i].polynomial.degree(), rest[i].polynomial.term_count());
            let is_short = |i: &usize| size(i).0 == 1 || size(i).1 <= tuning::SHORT_EQUATION;
            let rules = (0..rest.len()).filter(|i| rest[*i].sign == Sign::Zero && is_short(i));
            let Some(next) = rules.min_by_key(size).filter(|_| !self.deadline.is_over()) else {
                break;
            };
            let rule = [rest.remove(next).polynomial];
            let is_stale =
                |old: &mut Polynomial| !old.terms().all(|(m, _)| algebra::is_reduced(m, &rule));
            let stale = self.rules.extract_if(.., is_stale);
            rest.extend(stale.map(|old| Sign::Zero.of(old)));
            self.rules.extend(rule);
        }
        self.equations = self.rules.clone();
        self.equations.extend(literals::equations(&rest));
        rest.retain(|literal| literal.sign != Sign::Zero);
        let has_long = self.equations.len() > self.rules.len();
        for literal in rest.iter().filter(|_| has_long) {
            let reduced = algebra::remainder(&literal.polynomial, &self.equations, &self.deadline);
            if literal.sign.of(reduced).decided() == Some(false) {
                log.rewrite(literal, None, &self.equations);
                return None;
            }
        }
        self.equations.retain(|equation| equation.degree() > 1);
        self.inequalities = literals::tightest(&rest);
        Some(())
    }

    fn keep_connected(&mut self, targets: &[Polynomial]) {
        let read = |polynomial: &Polynomial| self.coordinates.unscaled(polynomial).variables();
        let equations = self.equations.drain(..).map(|p| Sign::Zero.of(p));
        let all: Vec<Literal> = self.inequalities.drain(..).chain(equations).collect();
        let mut kept = literals::connected(&all, targets.iter().flat_map(read).collect(), read);
        self.equations = literals::equations(&kept).collect();
        kept.retain(|literal| literal.sign != Sign::Zero);
        self.inequalities = kept;
    }

    /// The polynomials, all times the same powers of the denominators and reduced by the cell's
    /// equations, and those powers. `None` if they are too large, or the time is up.
    pub(crate) fn reduce_in_atoms(
        &self,
        polynomials: &[Polynomial],
    ) -> Option<(Vec<Polynomial>, Vec<u32>)> {
        let (deadline, mut powers) = (&self.deadline, Vec::new());
        let reduce = |p: &Polynomial, by: &[Polynomial]| algebra::remainder(p, by, deadline);
        let mut all = Vec::from_iter(polynomials.iter().map(|p| reduce(p, &self.cancellations)));
        for denominator in &self.denominators {
            let degrees = all.iter().map(|p| degree_in(p, denominator.atom));
            let power = degrees.fold(0, u32::max);
            let factor = limits::power(&denominator.positive.polynomial, power, deadline).ok()?;
            for p in all.iter_mut().filter(|_| power > 0) {
                let product = limits::times(p, &factor, deadline).ok()?;
                *p = reduce(&product, std::slice::from_ref(&denominator.law));
            }
            powers.push(power);
        }
        let reduced = all.iter().map(|p| reduce(p, &self.rules)).collect();
        (!deadline.is_over()).then_some((reduced, powers))
    }

    /// As [`reduce_in_atoms`](Self::reduce_in_atoms), and then in the cell's coordinates.
    pub(crate) fn reduce(&self, polynomials: &[Polynomial]) -> Option<(Vec<Polynomial>, Vec<u32>)> {
        let (reduced, powers) = self.reduce_in_atoms(polynomials)?;
        let reduced = self.deadline.limit(&reduced);
        let moved = reduced.map(|p| self.coordinates.forward(p)).collect();
        (!self.deadline.is_over()).then_some((moved, powers))
    }

    /// Gives these atoms a scale that the caller knows better than the cell's literals tell.
    pub(crate) fn set_scales(&mut self, scales: &[(usize, AffineScale)]) {
        self.coordinates.scales.extend(scales.iter().cloned());
    }

    /// The inequalities and then the equations, in the cell's coordinates.
    pub(super) fn constraints(&self) -> impl Iterator<Item = Polynomial> {
        let inequalities = self.inequalities.iter().map(|it| &it.polynomial);
        let all = inequalities.chain(&self.equations);
        all.map(|polynomial| self.coordinates.forward(polynomial))
    }

    /// The degree that an identity needs to use the cell's literals, leaving out those that are far
    /// above the degree of its `target`.
    pub(crate) fn useful_degree(&self, target: u32) -> u32 {
        let most = target.next_multiple_of(2).max(tuning::LOW_DEGREE);
        let degrees = self.constraints().map(|polynomial| polynomial.degree());
        degrees.filter(|&degree| degree <= most).fold(0, u32::max)
    }

    /// What a literal becomes when its polynomial is a combination of some that were
    /// [reduced](Self::reduce) with these `powers`.
    pub(crate) fn rewrite(&self, log: &mut ConflictLog, of: &Literal, powers: &[u32]) -> Literal {
        let cleared = self.clear_denominators(log, of, Some(powers));
        log.rewrite(&cleared, None, &self.rules)
    }
}

/// The atom `u`, if the reciprocal of a variable `m` occurs only in powers of `u/m`, and `u` nowhere
/// else. Then `u/m` can be a coordinate, where multiplying by `m` would raise degrees.
fn numerator(prover: &Prover, of: &Denominator, polynomials: &[&Polynomial]) -> Option<usize> {
    let [divisor] = of.positive.polynomial.variables()[..] else {
        return None;
    };
    let law = std::slice::from_ref(&of.law);
    let reduced = Vec::from_iter(polynomials.iter().map(|p| prover.remainder(p, law)));
    let beside = algebra::variables(reduced.iter().filter(|p| degree_in(p, of.atom) > 0));
    let is_paired = |&atom: &usize| {
        let mut terms = reduced.iter().flat_map(Polynomial::terms);
        atom != of.atom && terms.all(|(m, _)| m.exponent(atom) == m.exponent(of.atom))
    };
    let found = beside.iter().copied().find(is_paired);
    found.filter(|_| !beside.contains(&divisor))
}
