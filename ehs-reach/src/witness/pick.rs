//! Exact values, near given numbers, that are shown to satisfy a conjunction.

use ehs_core::bounds::Bounds;
use ehs_core::interval::Exact;
use ehs_core::{Formula, Interval, Symbol, Term, rational};

use crate::system::{Region, System, is_zero, solved_for};

/// By what share the numbers are moved towards the middle, should they lie just outside.
const NUDGES: [f64; 5] = [0.0, 1e-12, 1e-9, 1e-6, 1e-3];

/// Terms for the coordinates that follow those in `known`, one for each hint. With them, the
/// region's formula holds for all of `known`. They read only known coordinates.
pub(crate) fn pick(
    system: &System,
    region: &Region,
    known: &[Interval],
    hints: &[f64],
) -> Option<Vec<Term>> {
    let mut state = known.to_vec();
    state.resize(known.len() + hints.len(), Interval::entire());
    let sides = system.narrowed(region, &state)?.split_off(known.len());
    let bounds = system.bounds(known).convert();
    NUDGES.into_iter().find_map(|share| {
        let number = |(hint, side): (&f64, &Interval)| {
            rational::from_shortest_decimal(nudged(*hint, *side, share)).map(Term::from)
        };
        let numbers = hints
            .iter()
            .zip(&sides)
            .map(number)
            .collect::<Option<_>>()?;
        let terms = on_equalities(&region.formula, known.len(), numbers);
        let formula = region
            .formula
            .map_terms(|term| with_values(term, known.len(), &terms));
        (holds(&formula, &bounds) && terms.iter().all(|term| bounds.has_value(term)))
            .then_some(terms)
    })
}

/// `term` with `values` for the coordinates from `first` on.
pub(super) fn with_values(term: &Term, first: usize, values: &[Term]) -> Term {
    term.substitute(|symbol| match symbol {
        Symbol::State(index) => values.get(index.checked_sub(first)?).cloned(),
        _ => None,
    })
}

fn nudged(hint: f64, side: Interval, share: f64) -> f64 {
    let room = 1.0 + hint.abs();
    let near = side.intersect(&Interval::new(hint - room, hint + room));
    hint + share * (near.unwrap_or(side).mid() - hint)
}

/// Replaces numbers by terms, so that each equality that is linear in one of them holds exactly.
fn on_equalities(formula: &Formula, first: usize, numbers: Vec<Term>) -> Vec<Term> {
    let mut terms: Vec<Term> = (first..first + numbers.len()).map(Term::state).collect();
    for conjunct in formula.conjuncts() {
        let Formula::Compare(comparison) = conjunct else {
            continue;
        };
        if comparison.op != ehs_core::Op::Eq {
            continue;
        }
        let difference = with_values(&comparison.difference(), first, &terms);
        let is_chosen = |symbol: &Symbol| *symbol >= Symbol::State(first);
        let mut chosen = difference.symbols().into_iter().filter(is_chosen);
        if let Some((symbol, (solution, _))) =
            chosen.find_map(|symbol| Some((symbol, solved_for(&difference, symbol)?)))
        {
            terms
                .iter_mut()
                .for_each(|term| *term = term.replace(&symbol.into(), &solution));
        }
    }
    terms
        .iter()
        .map(|term| with_values(term, first, &numbers))
        .collect()
}

fn holds(formula: &Formula, bounds: &Bounds<Exact>) -> bool {
    formula.holds_by(&mut |comparison| {
        let difference = comparison.difference();
        let by_identity =
            || comparison.op.holds(&0, &0) && bounds.has_value(&difference) && is_zero(&difference);
        bounds
            .decides(&comparison.clone().into())
            .unwrap_or_else(by_identity)
    })
}
