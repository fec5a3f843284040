//! The states from which an accepted certificate shows that no run is ever bad.
//!
//! Take a run from any state of the domain, and suppose that it ends in a bad state. If the earlier
//! lemmas hold along it, then so does a backward lemma, and so does a forward lemma that holds at its
//! start. They cannot all hold at its end. So a state is safe unless the first lemma that fails
//! there is a forward one. The same induction, from a later state that is not in this set, shows that
//! no run leaves it.

use ehs_core::lower::{Added, Case, Meaning};
use ehs_core::{
    Comparison, Deadline, Formula, Kind, Lowered, Model, Op, Polynomial, Rational, Symbol, Term,
    rational,
};

use crate::certificate::Certificate;
use crate::checker::{Accepted, accept, lower_valid};
use crate::claim::{Claim, Direction, Lemma};
use crate::error::Result;

/// The bits of the integers that floats hold exactly.
const EXACT_BITS: usize = 53;

/// The highest degree in a clock for which Bernstein coefficients are written out.
const CLOCK_DEGREE: usize = 6;

/// The states that a certificate proves safe.
#[derive(Clone, Debug, PartialEq)]
pub struct ProvedSets {
    /// How many distinct periods the model has. Each has a clock.
    pub clocks: usize,
    /// A combination of modes that is not listed has no such state.
    pub sets: Vec<ProvedSet>,
}

/// The proved states in one mode of the user's model and of each of its parts.
///
/// The formulas are over the declared variables and the parameters that are not fixed, for values of
/// those that the model allows. They hold no table, and input `i` is not the model's but clock `i`'s.
#[derive(Clone, Debug, PartialEq)]
pub struct ProvedSet {
    /// The automaton's own mode.
    pub mode: usize,
    /// The values of the variables that hold the modes of parts.
    pub held: Vec<usize>,
    /// Those that are safe at any time, if this holds for all inputs in [0, 1].
    pub always: Formula,
    /// Those that are safe when each input, at most 1, is the share of its period that has passed.
    pub at_phase: Formula,
}

/// What is known of the clocks.
#[derive(Clone, Copy)]
enum Timing {
    Unknown,
    Given,
}

/// As [`check`](crate::check), and gives what is proved.
pub fn proved_sets(model: &Model, certificate: &Certificate) -> Result<ProvedSets> {
    let deadline = Deadline::never();
    let lowered = lower_valid(model, certificate, &deadline)?;
    let accepted = accept(model, &lowered, certificate, &deadline)?;
    // As with `init`, a run that begins by sliding does so by a switch.
    let is_start = |at: &usize| {
        let case = &lowered.modes[*at];
        !case.is_sliding && !case.is_between_ticks
    };
    let cases = Vec::from_iter((0..lowered.modes.len()).filter(is_start));
    let place = |at: &usize| (lowered.modes[*at].mode, &lowered.modes[*at].parts);
    let reader = Reader {
        user: model,
        lowered: &lowered,
        accepted: &accepted,
        lemmas: accepted.lemmas.iter().map(|it| Lemma::new(it)).collect(),
    };
    let locations = cases.chunk_by(|a, b| place(a) == place(b));
    let is_clock = |it: &&Added| matches!(it.meaning, Meaning::Clock { .. });
    Ok(ProvedSets {
        clocks: lowered.added.iter().filter(is_clock).count(),
        sets: locations.map(|cases| reader.location(cases)).collect(),
    })
}

struct Reader<'a> {
    user: &'a Model,
    lowered: &'a Lowered,
    accepted: &'a Accepted,
    lemmas: Vec<Lemma<'a>>,
}

impl Reader<'_> {
    /// The set for the core modes `cases`, which are all those of one location.
    fn location(&self, cases: &[usize]) -> ProvedSet {
        let (Case { mode, parts, .. }, first) =
            (&self.lowered.modes[cases[0]], self.lowered.declared);
        let mut held = vec![0; self.user.variables.len() - first];
        for (part, mode) in self.user.parts.iter().zip(parts) {
            if let Some(variable) = part.location {
                held[variable - first] = *mode;
            }
        }
        let domain = self.user.modes[*mode].domain.substitute(|symbol| {
            let mode = symbol
                .as_state()
                .and_then(|it| held.get(it.checked_sub(first)?));
            mode.map(|it| Rational::from(*it).into())
                .or_else(|| self.user.fixed_value(symbol))
        });
        ProvedSet {
            mode: *mode,
            always: self.states(&domain, cases, Timing::Unknown),
            at_phase: self.states(&domain, cases, Timing::Given),
            held,
        }
    }

    fn states(&self, domain: &Formula, cases: &[usize], timing: Timing) -> Formula {
        // A state on a border may begin a run in each case that holds it.
        let in_case = |&case: &usize| {
            let proved = self.lowered.modes[case].condition.complement() | self.lemmas(case);
            self.in_users_terms(case, &proved, timing)
        };
        let mut states = without_inputs(domain) & Formula::all(cases.iter().map(in_case));
        if self.needs_interior(domain, cases) {
            let inside = |&case: &usize| {
                let core = without_inputs(&self.lowered.model.modes[case].domain);
                let core = core.filter_conjuncts(|it| !self.reads_clock(it));
                self.in_users_terms(
                    case,
                    &(core & self.lowered.modes[case].exact.clone()),
                    timing,
                )
            };
            states = states & Formula::any(cases.iter().map(inside));
        }
        let without_tables = |term: &Term, of: &[Term]| term.with_operands(of).table_by_cases();
        states.map_terms(|term| term.fold(without_tables))
    }

    /// Whether the first lemma that fails in a core mode is a backward one, if any fails.
    fn lemmas(&self, case: usize) -> Formula {
        let formula = |claim: &&Claim| {
            let term = self.accepted.atoms.to_term(&whole(&claim.polynomial));
            Formula::compare(term, if claim.strict { Op::Gt } else { Op::Ge }, 0)
        };
        let add = |later: Formula, lemma: &Lemma| {
            let all = |claims: &[&Claim]| Formula::all(claims.iter().map(formula));
            let holds = Formula::any(lemma.alternatives(case).into_iter().map(all));
            match lemma.claims.first().map(|claim| claim.direction) {
                Some(Direction::Backward) => holds.negated() | later,
                _ => holds & later,
            }
        };
        self.lemmas.iter().rev().fold(Formula::True, add)
    }

    /// Whether the core model may differ from the plain reading of the user's, so that a state must
    /// be shown to lie inside one of its cases. A variable that follows a conditional takes a side on
    /// its border, and of a conditional that reads an input the proof knows the other branches.
    fn needs_interior(&self, domain: &Formula, cases: &[usize]) -> bool {
        let follows_conditional = |symbol: Symbol| match self.meaning(symbol) {
            Some(Meaning::Floor(term)) => term.operands()[0].is_conditional(),
            _ => false,
        };
        let is_tracked = |&case: &usize| {
            let set = self.lowered.modes[case].condition.clone() & self.lemmas(case);
            set.symbols().into_iter().any(follows_conditional)
        };
        let is_mixed = |it: &&Comparison| {
            let difference = it.difference();
            difference.reads_input() && difference.is_conditional()
        };
        domain.comparisons().iter().any(is_mixed) || cases.iter().any(is_tracked)
    }

    fn meaning(&self, symbol: Symbol) -> Option<&Meaning> {
        Some(&self.lowered.added(symbol.as_state()?)?.meaning)
    }

    fn reads_clock(&self, set: &Formula) -> bool {
        let is_clock = |it| matches!(self.meaning(it), Some(Meaning::Clock { .. }));
        set.symbols().into_iter().any(is_clock)
    }

    /// A set of the core mode `case` without added variables. The clocks are the first of those.
    fn in_users_terms(&self, case: usize, set: &Formula, timing: Timing) -> Formula {
        let mut set = set.clone();
        for (number, added) in self.lowered.added.iter().enumerate() {
            let Meaning::Clock { period, .. } = &added.meaning else {
                break;
            };
            let clock = Symbol::State(self.lowered.declared + number);
            let share = Term::from(Symbol::Input(number));
            let earliest = (&period.every - &period.first).min(&Term::zero());
            set = match timing {
                Timing::Given => set.substitute(|it| (it == clock).then(|| &period.every * &share)),
                Timing::Unknown => set.map_comparisons(&mut |it| {
                    throughout(it, clock, [&earliest, &period.every], &share)
                }),
            };
        }
        // A variable that the domain does not tie to its term has no effect in this mode.
        let tied = self.lowered.model.modes[case].domain.symbols();
        let value = |symbol| match self.meaning(symbol) {
            Some(Meaning::Floor(term) | Meaning::Piece(term)) if tied.contains(&symbol) => {
                Some(term.clone())
            }
            Some(_) => Some(Term::zero()),
            None => self.user.fixed_value(symbol),
        };
        set.substitute(value)
    }
}

/// A domain as proofs read it.
fn without_inputs(domain: &Formula) -> Formula {
    domain.map_comparisons(
        &mut |it| match it.left.reads_input() || it.right.reads_input() {
            true => Formula::True,
            false => it.clone().into(),
        },
    )
}

/// A positive multiple with short integer coefficients, if there is one. Floats then often give its
/// value exactly, and so show a state to be on the border.
fn whole(polynomial: &Polynomial) -> Polynomial {
    let mut scale = Rational::ONE;
    for (_, coefficient) in polynomial.terms() {
        scale *= Rational::from((coefficient * &scale).denominator().clone());
        if rational::bits(&scale) > EXACT_BITS {
            return polynomial.clone();
        }
    }
    polynomial.scaled(&scale)
}

/// States at which an inequality holds for each value of `clock` from `low` to `high`. A polynomial in
/// it lies between its Bernstein coefficients, of which the outer two are its values at the ends.
/// Any other term is written in the `share` of that range.
fn throughout(
    comparison: &Comparison,
    clock: Symbol,
    [low, high]: [&Term; 2],
    share: &Term,
) -> Formula {
    let gap = comparison.difference();
    if !gap.symbols().contains(&clock) {
        return comparison.clone().into();
    }
    let at = |term: &Term, value: &Term| term.substitute(|it| (it == clock).then(|| value.clone()));
    let holds = |term: Term| Formula::compare(term, comparison.op, 0);
    let degree = gap.fold(|term, of: &[usize]| match term.kind() {
        _ if term.as_symbol() == Some(clock) => 1,
        _ if of.iter().all(|it| *it == 0) => 0,
        Kind::Sum(_) => of.iter().copied().max().unwrap_or(0),
        Kind::Product(_) => of.iter().fold(0, |sum, it| it.saturating_add(sum)),
        Kind::Power(_, n) if let Some(n) = n.as_natural() => of[0].saturating_mul(n as usize),
        _ => usize::MAX,
    });
    let length = high - low;
    if degree > CLOCK_DEGREE || comparison.op == Op::Ne {
        return holds(at(&gap, &(low + length * share)));
    }
    // The coefficient `i` is the sum of the derivatives `j <= i`, each times `C(i, j) (n - j)! / n!`.
    let (mut derivative, mut scaled) = (gap.clone(), vec![at(&gap, low)]);
    let mut factor = Term::one();
    for order in 1..degree {
        derivative = derivative.derivative(clock);
        factor = factor * &length / Term::from(Rational::from(degree + 1 - order));
        scaled.push(at(&derivative, low) * &factor);
    }
    let mut coefficients = vec![at(&gap, high)];
    while let Some(first) = scaled.first() {
        coefficients.push(first.clone());
        scaled = scaled.windows(2).map(|it| &it[0] + &it[1]).collect();
    }
    Formula::all(coefficients.into_iter().map(holds))
}
