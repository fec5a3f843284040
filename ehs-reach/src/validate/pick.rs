//! Exact values, near given numbers, that are shown to satisfy a conjunction.

use ehs_core::bounds::Bounds;
use ehs_core::interval::Exact;
use ehs_core::{Comparison, Formula, Interval, Op, Symbol, Term, rational};

use super::krawczyk;
use super::tuning;
use crate::facts::ExactFacts;
use crate::polynomials::{is_zero, solved_for};
use crate::system::{ExtendedSystem, FormulaSet};

/// The value of one coordinate.
pub(super) struct Picked {
    /// It in terms of the known coordinates. `None` if it rests on a nonlinear equation.
    pub(super) term: Option<Term>,
    pub(super) range: Interval,
}

/// The region in which values are picked nearest to the hints, and those values. Any region that has
/// a point gives some, and may be another disjunct than the run is in.
pub(super) fn pick_nearest<'a>(
    system: &ExtendedSystem,
    regions: impl Iterator<Item = &'a FormulaSet>,
    known: (&[Interval], &ExactFacts),
    hints: &[f64],
) -> Option<(&'a FormulaSet, Vec<Picked>)> {
    let mut best: Option<(f64, _)> = None;
    for region in regions {
        let Some(picked) = pick(system, region, known, hints) else {
            continue;
        };
        let miss = |(it, hint): (&Picked, &f64)| (it.range.mid() - hint).abs() / (1.0 + hint.abs());
        let distance = picked.iter().zip(hints).map(miss).fold(0.0, f64::max);
        if best.as_ref().is_none_or(|it| distance < it.0) {
            best = Some((distance, (region, picked)));
        }
        if distance <= tuning::SAME_POINT {
            break;
        }
    }
    best.map(|it| it.1)
}

/// Values for the coordinates that follow those in `known`, one for each hint. With them, the
/// region's formula holds for all of `known` at which the `facts` do.
fn pick(
    system: &ExtendedSystem,
    region: &FormulaSet,
    (known, facts): (&[Interval], &ExactFacts),
    hints: &[f64],
) -> Option<Vec<Picked>> {
    let (first, mut state) = (known.len(), known.to_vec());
    state.resize(first + hints.len(), Interval::entire());
    let sides = system.narrowed(region, &state)?.split_off(first);
    let (terms, equations) = on_equalities(&region.formula, first, hints.len());
    let formula = (region.formula).map_terms(|term| with_values(term, first, &terms));
    // A reset may ask of the state before it what no box shows: that it is on a border.
    let is_fact = |comparison: &Comparison| {
        let difference = comparison.difference();
        difference
            .symbols()
            .iter()
            .all(|it| *it < Symbol::State(first))
            && comparison
                .domain()
                .holds_by(&mut |it| holds(it.clone(), &system.bounds(known).convert()))
            && facts.decide(comparison) == Some(true)
    };
    let attempt = |numbers: &[Term], bounds: Bounds, solved: &[Term]| {
        let fixed = |term: &Term| with_values(term, first, numbers);
        let (exact, terms) = (bounds.convert(), Vec::from_iter(terms.iter().map(fixed)));
        let is_met = formula.holds_by(&mut |comparison| {
            let Comparison { left, op, right } = comparison;
            (*op == Op::Eq && solved.contains(&comparison.difference()))
                || holds(Comparison::new(fixed(left), *op, fixed(right)), &exact)
                || is_fact(comparison)
        });
        let picked = |term: &Term| Picked {
            range: bounds.range(term),
            term: (term.symbols().iter())
                .all(|&symbol| symbol < Symbol::State(first))
                .then(|| term.clone()),
        };
        (is_met && terms.iter().all(|term| exact.has_value(term)))
            .then(|| terms.iter().map(picked).collect())
    };
    tuning::INSETS.into_iter().find_map(|share| {
        let number = |(hint, side): (&f64, &Interval)| {
            rational::from_shortest_decimal(inset(*hint, *side, share)).map(Term::from)
        };
        let numbers = hints.iter().zip(&sides).map(number);
        let mut numbers: Vec<Term> = numbers.collect::<Option<_>>()?;
        attempt(&numbers, system.bounds(known), &[]).or_else(|| {
            let bounds = with_roots(system, known, &equations, &mut numbers)?;
            attempt(&numbers, bounds, &equations)
        })
    })
}

/// Frees one of the numbers for each equation, and encloses values of those that solve them all.
fn with_roots(
    system: &ExtendedSystem,
    known: &[Interval],
    equations: &[Term],
    numbers: &mut [Term],
) -> Option<Bounds> {
    if equations.is_empty() {
        return None;
    }
    let values = numbers
        .iter()
        .map(|number| system.bounds(&[]).range(number));
    let near = system.bounds(&Vec::from_iter(known.iter().copied().chain(values)));
    let chosen = Vec::from_iter((known.len()..).take(numbers.len()).map(Symbol::State));
    let pivots = krawczyk::pivots(equations, &chosen, &near)?;
    for (number, symbol) in numbers.iter_mut().zip(chosen) {
        if pivots.contains(&symbol) {
            *number = symbol.into();
        }
    }
    krawczyk::solution(equations, &pivots, &near)
}

/// `term` with `values` for the coordinates from `first` on.
fn with_values(term: &Term, first: usize, values: &[Term]) -> Term {
    term.substitute(|symbol| match symbol {
        Symbol::State(index) => values.get(index.checked_sub(first)?).cloned(),
        _ => None,
    })
}

fn inset(hint: f64, side: Interval, share: f64) -> f64 {
    let room = 1.0 + hint.abs();
    let near = side.intersect(&Interval::new(hint - room, hint + room));
    hint + share * (near.unwrap_or(side).mid() - hint)
}

/// A term for each of `count` coordinates from `first` on, with which each equality that is linear
/// in one of them holds exactly. Beside them, the equations that are left.
fn on_equalities(formula: &Formula, first: usize, count: usize) -> (Vec<Term>, Vec<Term>) {
    let mut terms: Vec<Term> = (first..first + count).map(Term::state).collect();
    let equality = |conjunct: &Formula| match conjunct {
        Formula::Compare(comparison) if comparison.op == Op::Eq => Some(comparison.clone()),
        _ => None,
    };
    let mut open: Vec<Comparison> = formula.conjuncts().iter().filter_map(equality).collect();
    let difference = |it: &Comparison, terms: &[Term]| {
        with_values(&it.left, first, terms) - with_values(&it.right, first, terms)
    };
    let chosen = |term: &Term| {
        let symbols = term.symbols().into_iter();
        symbols.filter(move |&symbol| symbol >= Symbol::State(first))
    };
    // Solving one equality can make an earlier one linear.
    let mut before = usize::MAX;
    while open.len() < std::mem::replace(&mut before, open.len()) {
        open.retain(|equality| {
            let equation = difference(equality, &terms);
            let solved = chosen(&equation).find_map(|it| Some((it, solved_for(&equation, it)?.0)));
            if let Some((symbol, solution)) = &solved {
                for term in &mut terms {
                    *term = term.replace(&(*symbol).into(), solution);
                }
            }
            solved.is_none()
        });
    }
    let mut equations: Vec<Term> = Vec::new();
    for equation in open.iter().map(|equality| difference(equality, &terms)) {
        if chosen(&equation).next().is_some()
            && !is_zero(&equation)
            && !equations.contains(&equation)
        {
            equations.push(equation);
        }
    }
    (terms, equations)
}

fn holds(comparison: Comparison, bounds: &Bounds<Exact>) -> bool {
    let (difference, is_closed) = (comparison.difference(), comparison.op.holds(&0, &0));
    let by_identity = || is_closed && bounds.has_value(&difference) && is_zero(&difference);
    bounds
        .decides(&comparison.into())
        .unwrap_or_else(by_identity)
}
