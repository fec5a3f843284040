//! What is known of the non-polynomial atoms on a set: laws, ranges and enclosures.

use ehs_check::{Atom, Enclosure, Law, Literal, Operation, Sign};
use ehs_core::{Polynomial, Rational, Relation, rational};

use super::enclosures::{fitted, with_remainder};
use super::literals::{self, at_least};
use super::log::Justification;
use super::state::{AtomFacts, Denominator, Prover};
use crate::algebra::decimal;
use crate::numeric::PointFinder;
use crate::tuning;

/// Derives facts, and logs why they hold.
pub(crate) struct FactFinder<'p, 'a> {
    pub(super) prover: &'p mut Prover<'a>,
    /// Settles the premises of laws. It may in turn ask for facts about inner atoms.
    pub(super) refute: fn(&mut Prover, &[Literal]) -> bool,
}

impl FactFinder<'_, '_> {
    /// Facts about the atoms of `polynomials` that follow from `context`. Enclosures have at most
    /// degree `order`.
    pub(super) fn about(
        &mut self,
        context: &[Literal],
        polynomials: &[&Polynomial],
        order: u32,
    ) -> AtomFacts {
        let used = literals::atoms_within(&self.prover.atoms, polynomials);
        let mut all = AtomFacts::default();
        if self.prover.options.relation == Some(Relation::None) {
            return all;
        }
        for &atom in self.prover.atoms.deadline().limit(&used) {
            if matches!(self.prover.atoms[atom], Atom::Symbol(_)) {
                continue;
            }
            let key = (self.hypotheses(context, atom), atom, order);
            let known = self.prover.known_facts.get(&key).cloned();
            let facts = known.unwrap_or_else(|| self.about_atom(&key.0, atom, order));
            let local = literals::only_in(&facts.literals, |other| used.contains(&other));
            all.literals.extend(local);
            all.denominators.extend_from_slice(&facts.denominators);
            if !self.prover.clock.is_over() {
                self.prover.known_facts.insert(key, facts);
            }
        }
        all
    }

    /// The literals that bear on an atom's argument. They hold no other function of the state than
    /// those in the argument, so that the recursion into premises ends.
    fn hypotheses(&self, context: &[Literal], atom: usize) -> Vec<Literal> {
        let atoms = &self.prover.atoms;
        let Atom::Apply(_, argument) = &atoms[atom] else {
            return Vec::new();
        };
        let mut inner = atoms.within(argument);
        let is_number = |i: usize| atoms.symbols(&Polynomial::variable(i)).is_empty();
        let usable = |i| matches!(atoms[i], Atom::Symbol(_)) || inner.contains(&i) || is_number(i);
        let usable = literals::only_in(context, usable);
        inner.retain(|&i| !is_number(i));
        literals::connected(&usable, inner, |polynomial| atoms.within(polynomial))
    }

    fn about_atom(&mut self, hypotheses: &[Literal], atom: usize, order: u32) -> AtomFacts {
        let mut facts = AtomFacts::default();
        let laws = ehs_check::laws(&mut self.prover.atoms, atom);
        let application = match &self.prover.atoms[atom] {
            Atom::Apply(operation, argument) => Some((*operation, argument.clone())),
            _ => None,
        };
        if let Some((Operation::Reciprocal, argument)) = &application
            && let Some(product) = laws.iter().find(|law| law.conclusion.sign == Sign::Zero)
            && let sides = [argument.clone(), -argument].map(|side| Sign::Positive.of(side))
            && let Some(positive) = sides.into_iter().find(|it| self.entails(hypotheses, it))
        {
            self.prover.log.add(product.conflict(), Justification::Law);
            let law = product.conclusion.polynomial.clone();
            facts.denominators.push(Denominator {
                atom,
                positive,
                law,
            });
            return facts;
        }
        let relation = self.prover.options.relation.unwrap_or(Relation::Taylor);
        if relation != Relation::Range || application.is_none() {
            let apply = |law| self.apply(hypotheses, law, Justification::Law);
            facts.literals.extend(laws.into_iter().filter_map(apply));
        }
        let Some((operation, argument)) = application
            .filter(|(operation, _)| relation != Relation::Exact && *operation != Operation::Abs)
        else {
            return facts;
        };
        let is_algebraic = !matches!(operation, Operation::Call(_))
            && facts.literals.iter().any(|l| l.sign == Sign::Zero);
        let order = match relation == Relation::Range || is_algebraic {
            true => 0,
            false => order / argument.degree().max(1),
        };
        let [from, to] = self.bounds(hypotheses, &argument);
        if to.is_some() && from > to {
            // The hypotheses have no point, and an empty range has no enclosure.
            return facts;
        }
        let range = Enclosure {
            operation,
            argument,
            from,
            to,
            near: Vec::new(),
            low: None,
            high: None,
        };
        let close = fitted(&range, order).and_then(with_remainder);
        for enclosure in with_remainder(range).into_iter().chain(close) {
            for law in enclosure.laws(&mut self.prover.atoms).unwrap_or_default() {
                let reason = Justification::Enclosure(enclosure.clone().into());
                facts.literals.extend(self.apply(hypotheses, law, reason));
            }
        }
        facts
    }

    /// The law's conclusion, if its premises are proved.
    fn apply(&mut self, hypotheses: &[Literal], law: Law, why: Justification) -> Option<Literal> {
        let equations = self.prover.equations(hypotheses);
        for premise in &law.premises {
            let rest = || self.prover.remainder(&premise.polynomial, &equations);
            let is_likely = premise.sign != Sign::Zero || rest().is_zero();
            if !(is_likely && self.entails(hypotheses, premise)) {
                return None;
            }
        }
        self.prover.log.add(law.conflict(), why);
        Some(law.conclusion)
    }

    /// Proved bounds on a polynomial where the hypotheses hold.
    fn bounds(&mut self, hypotheses: &[Literal], p: &Polynomial) -> [Option<Rational>; 2] {
        let (key, prover) = ((hypotheses.to_vec(), p.clone()), &mut *self.prover);
        if let Some(known) = prover.known_bounds.get(&key) {
            return known.clone();
        }
        let stated = literals::stated_bounds(hypotheses, p);
        if stated[0].is_some() && stated[0] == stated[1] {
            return stated;
        }
        // Proving a bound may ask for the same bound again.
        prover.known_bounds.insert(key.clone(), stated.clone());
        let extent = PointFinder::extent(&prover.atoms, hypotheses, p, &mut prover.random);
        let [low, high] = extent.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
        let mut lower_bound = |p: &Polynomial, least: f64, stated: Option<Rational>| {
            let margin = tuning::bound_margin(least, high - low);
            let bound = least.is_finite().then(|| decimal::below(least, margin));
            let tighter = bound.filter(|bound| stated.as_ref() < Some(bound));
            let proved = tighter.filter(|bound| self.entails(hypotheses, &at_least(p, bound)));
            proved.or(stated)
        };
        let [stated_low, stated_high] = stated;
        let bounds = [
            lower_bound(p, low, stated_low),
            lower_bound(&-p, -high, stated_high.map(|end| -end)).map(|end| -end),
        ];
        match self.prover.clock.is_over() {
            true => self.prover.known_bounds.remove(&key),
            false => self.prover.known_bounds.insert(key, bounds.clone()),
        };
        bounds
    }

    /// The literals, after bounds on the variables of each that has a high degree and no mixed term.
    /// An identity of low degree cannot use such a literal, but can use its box.
    pub(crate) fn with_boxes(&mut self, literals: &[Literal]) -> Vec<Literal> {
        let mut all = Vec::new();
        for literal in literals {
            let p = &literal.polynomial;
            if p.degree() > tuning::HIGH_DEGREE && p.terms().all(|(m, _)| m.powers().len() <= 1) {
                for x in p.variables().into_iter().map(Polynomial::variable) {
                    let bounds = self.bounds(std::slice::from_ref(literal), &x);
                    all.extend(literals::between(&x, bounds));
                }
            }
        }
        [&all, literals].concat()
    }

    /// Whether `goal` is proved from the hypotheses, in such a way that the log derives it from them.
    pub(crate) fn entails(&mut self, hypotheses: &[Literal], goal: &Literal) -> bool {
        let literals = literals::with(hypotheses, goal.negated());
        let proved = (self.refute)(self.prover, &literals);
        if proved {
            self.prover.log.summarise(&literals);
        }
        proved
    }

    /// A literal that halves the widest bounded range of an argument of a function in `polynomials`,
    /// if that is wider than `least`.
    pub(crate) fn bisection(
        &mut self,
        context: &[Literal],
        polynomials: &[&Polynomial],
        least: f64,
    ) -> Option<Literal> {
        let used = literals::atoms_within(&self.prover.atoms, polynomials);
        let ranges = used.into_iter().filter_map(|atom| {
            let Atom::Apply(Operation::Call(_), argument) = self.prover.atoms[atom].clone() else {
                return None;
            };
            let [low, high] = self.bounds(&self.hypotheses(context, atom), &argument);
            Some((high.as_ref()? - low.as_ref()?, low?, argument))
        });
        let wide = ranges.filter(|range| rational::to_f64(&range.0) > least);
        let (width, low, argument) = wide.max_by(|a, b| a.0.cmp(&b.0))?;
        Some(at_least(&argument, &(low + width / Rational::from(2))))
    }
}
