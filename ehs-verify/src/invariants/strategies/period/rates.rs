//! Bounds on the rates of a mode, in which inputs, controls and directions take their extreme values.

use ehs_check::{Atom, Atoms, LiftedMode, Literal, Operation, Sign};
use ehs_core::{Function, Monomial, Polynomial, Rational, Symbol, rational};

use super::tuning;
use crate::algebra::{self, factors};
use crate::invariants::search::ProofSearch;
use crate::numeric::{AtomEvaluator, AtomValues, PointFinder};
use crate::prover::literals;

/// Positions in a pair of bounds.
pub(super) const LOWER: usize = 0;
pub(super) const UPPER: usize = 1;

/// An atom, a side, and a fixed value that bounds it from there.
pub(super) type Bound = (usize, usize, Polynomial);

/// Whether no run changes the polynomial's value.
pub(super) fn is_fixed(search: &ProofSearch, p: &Polynomial) -> bool {
    let is_input = |it: &Symbol| matches!(it, Symbol::Input(_));
    !search.prover.varies(p) && !search.prover.atoms.symbols(p).iter().any(is_input)
}

/// The variables that a jump sets to a fixed value and that have a fixed rate in `mode`, each as the
/// time since it had that value.
pub(super) fn clocks(search: &ProofSearch, mode: usize) -> Vec<Polynomial> {
    let mut all = Vec::new();
    for (i, rate) in search.system.modes[mode].flow.iter().enumerate() {
        let Some(rate) = rate.as_constant().filter(|it| !it.is_zero()) else {
            continue;
        };
        let starts = search.system.jumps.iter().map(|jump| &jump.after[i]);
        for start in starts.filter(|it| is_fixed(search, it)) {
            let elapsed = (&Polynomial::variable(i) - start).scaled(&(Rational::ONE / &rate));
            push_new(&mut all, elapsed);
        }
    }
    all
}

/// The same for the variables that `init` gives a fixed value, and that the domain of `mode` reads.
pub(super) fn timers(search: &ProofSearch, mode: usize) -> Vec<Polynomial> {
    let (modes, mut all) = (&search.system.modes, Vec::new());
    let domain = literals::of(&modes[mode].domain);
    let starts = modes.iter().flat_map(|it| literals::of(&it.init));
    for start in starts.filter(|it| it.sign == Sign::Zero) {
        if let [(i, _, value)] = &stated_bounds(search, &start)[..]
            && let Some(rate) = modes[mode].flow.get(*i).and_then(Polynomial::as_constant)
            && rate == Rational::ONE
            && domain
                .iter()
                .any(|it| algebra::degree_in(&it.polynomial, *i) > 0)
        {
            push_new(&mut all, &Polynomial::variable(*i) - value);
        }
    }
    all
}

/// Whether a flow changes some variable at a steady rate, and another at a rate that reads that one.
pub(super) fn accelerates(atoms: &Atoms, flow: &[Polynomial]) -> bool {
    let is_steady = |rate: &Polynomial| {
        let mut read = atoms.symbols(rate).into_iter().filter_map(Symbol::as_state);
        !rate.is_zero() && read.all(|it| flow[it].is_zero())
    };
    let read = algebra::variables(flow);
    read.into_iter()
        .filter_map(|it| flow.get(it))
        .any(is_steady)
}

pub(super) fn push_new<T: PartialEq>(all: &mut Vec<T>, item: T) {
    if !all.contains(&item) {
        all.push(item);
    }
}

/// The bounds that a literal puts on atoms: it is linear in one atom, or
/// bounds a sum of squares by a square.
pub(super) fn stated_bounds(search: &ProofSearch, literal: &Literal) -> Vec<Bound> {
    let (mut fixed, mut moving) = (Polynomial::zero(), Vec::new());
    for (monomial, coefficient) in literal.polynomial.terms() {
        match is_fixed(search, &algebra::from_monomial(monomial)) {
            true => fixed.add_term(monomial.clone(), coefficient.clone()),
            false => match Vec::from_iter(monomial.powers())[..] {
                [(atom, power)] => moving.push((atom, power, coefficient)),
                _ => return Vec::new(),
            },
        }
    }
    if let [(atom, 1, slope)] = moving[..] {
        let side = if rational::is_negative(slope) {
            UPPER
        } else {
            LOWER
        };
        return vec![(atom, side, fixed.scaled(&(-Rational::ONE / slope)))];
    }
    let mut all = Vec::new();
    if moving
        .iter()
        .all(|it| it.1 == 2 && rational::is_negative(it.2))
    {
        for (atom, _, weight) in moving {
            let square = fixed.scaled(&(-Rational::ONE / weight));
            if let Some(radius) = square_root(&square) {
                all.extend([(atom, LOWER, -&radius), (atom, UPPER, radius)]);
            }
        }
    }
    all
}

/// Gives a variable that takes over a stored command the bounds of that command.
pub(super) fn add_copied_bounds(search: &ProofSearch, bounds: &mut Vec<Bound>) {
    let (modes, mut next) = (&search.system.modes, 0);
    let is_held = |i| {
        modes
            .iter()
            .all(|it| it.flow.get(i).is_some_and(Polynomial::is_zero))
    };
    while let Some((atom, side, bound)) = bounds.get(next).filter(|_| !search.is_over()).cloned() {
        let source = Polynomial::variable(atom);
        for jump in search.system.jumps.iter().filter(|_| is_held(atom)) {
            for copy in (0..jump.after.len()).filter(|&it| it != atom && jump.after[it] == source) {
                push_new(bounds, (copy, side, bound.clone()));
            }
        }
        next += 1;
    }
}

/// The root of 0, or of a monomial that is a square.
pub(super) fn square_root(square: &Polynomial) -> Option<Polynomial> {
    if square.is_zero() {
        return Some(Polynomial::zero());
    }
    let (monomial, coefficient) = square.leading().filter(|_| square.term_count() == 1)?;
    if rational::is_negative(coefficient) || monomial.powers().any(|(_, power)| power % 2 == 1) {
        return None;
    }
    let half = Monomial::from_powers(monomial.powers().map(|(atom, power)| (atom, power / 2)));
    Some(Polynomial::monomial(
        half,
        factors::rational_root(coefficient)?,
    ))
}

/// The derivative by one variable, or by an atom that is taken to be free.
pub(super) fn slope(search: &mut ProofSearch, p: &Polynomial, atom: usize) -> Option<Polynomial> {
    let mut unit = vec![Polynomial::zero(); search.model.variables.len()];
    match unit.get_mut(atom) {
        Some(rate) => *rate = Polynomial::one(),
        None => return Some(p.derivative(atom)),
    }
    search.prover.atoms.derivative(p, &unit).ok()
}

/// Some states of a mode, at which signs are read off.
#[derive(Clone)]
pub(super) struct SignTest(Vec<AtomValues>);

impl SignTest {
    pub(super) fn new(search: &mut ProofSearch, mode: usize) -> Self {
        let (known, prover) = (search.known_literals(mode), &mut search.prover);
        // Mentioning each symbol makes those that the domain leaves free vary too.
        let symbols = (0..prover.atoms.count()).filter(|it| !prover.is_function(*it));
        let squares = symbols.map(|it| Polynomial::variable(it).pow(2));
        let all = squares.fold(Polynomial::one(), |sum, square| sum + square);
        let finder = PointFinder::new(
            &prover.atoms,
            &literals::with(&known, Sign::Positive.of(all)),
        );
        Self(finder.scatter(tuning::SIGN_POINTS, &mut prover.random))
    }

    /// Whether the polynomial is positive somewhere, and whether it is negative somewhere.
    pub(super) fn signs(&self, atoms: &Atoms, p: &Polynomial) -> [bool; 2] {
        let (evaluator, mut found) = (AtomEvaluator::new(atoms, [p]), [false; 2]);
        for point in &self.0 {
            let (value, size) = evaluator.at(&mut point.clone());
            if value.abs() > tuning::ZERO * (size + 1.0) {
                found[usize::from(value < 0.0)] = true;
            }
        }
        found
    }
}

/// For each variable, polynomials that may bound its rate from below and from above. They are only
/// guesses, as a bound on a control holds after some decisions and not after others. There may be none.
#[derive(PartialEq)]
pub(super) struct RateBounds(pub(super) Vec<[Vec<Polynomial>; 2]>);

impl RateBounds {
    /// `bounds` are on atoms. The variables that `mode` holds still are left as they are, unless
    /// `bounds_controls`.
    pub(super) fn new(
        search: &mut ProofSearch,
        (mode, signs): (usize, &SignTest),
        bounds: &[Bound],
        bounds_controls: bool,
    ) -> Self {
        let flow = &search.system.modes[mode].flow;
        let feeds_back = feedback(&search.prover.atoms, flow);
        let mut all = Vec::new();
        for (variable, rate) in flow.iter().enumerate() {
            let mut sides = [vec![rate.clone()], vec![rate.clone()]];
            for atom in search.prover.atoms.within(rate).into_iter().rev() {
                let stated = |side| {
                    let own = bounds.iter().filter(|it| (it.0, it.1) == (atom, side));
                    Vec::from_iter(own.map(|it| it.2.clone()))
                };
                let ends = match &search.prover.atoms[atom] {
                    Atom::Symbol(Symbol::Input(_)) => [LOWER, UPPER].map(stated),
                    Atom::Symbol(Symbol::State(i)) => match feeds_back[*i] {
                        Feedback::None if !(bounds_controls && flow[*i].is_zero()) => continue,
                        Feedback::Own if *i != variable => continue,
                        _ => [LOWER, UPPER].map(stated),
                    },
                    Atom::Apply(Operation::Call(Function::SIN | Function::COS), angle)
                        if search.prover.varies(angle) =>
                    {
                        [vec![-Polynomial::one()], vec![Polynomial::one()]]
                    }
                    _ => continue,
                };
                for (side, rates) in sides.iter_mut().enumerate() {
                    *rates = extremes(search, signs, rates, (atom, &ends), side);
                }
            }
            // A bound on the rate of a direction says nothing of use about the direction.
            let is_turning = matches!(feeds_back[variable], Feedback::Mutual);
            all.push(if is_turning {
                Default::default()
            } else {
                sides
            });
        }
        Self(all)
    }
}

/// The rates with those `ends` for an atom that move them to `side`. One without any stays.
fn extremes(
    search: &mut ProofSearch,
    signs: &SignTest,
    rates: &[Polynomial],
    (atom, ends): (usize, &[Vec<Polynomial>; 2]),
    side: usize,
) -> Vec<Polynomial> {
    let mut all = Vec::new();
    for rate in rates {
        let slope = slope(search, rate, atom).unwrap_or_default();
        let [rises, falls] = signs.signs(&search.prover.atoms, &slope);
        let same = ends[side].iter().filter(|_| rises);
        let values = Vec::from_iter(same.chain(ends[1 - side].iter().filter(|_| falls)));
        if values.is_empty() {
            push_new(&mut all, rate.clone());
        }
        for value in values {
            if let Some(extreme) = search.prover.replaced(rate, atom, value) {
                push_new(&mut all, extreme);
            }
        }
    }
    all.truncate(tuning::RATE_BOUNDS);
    all
}

/// The pairs of variables whose length no flow changes, as it turns them about the origin.
pub(super) fn rotations(search: &ProofSearch) -> Vec<[usize; 2]> {
    let (modes, mut pairs) = (&search.system.modes, Vec::new());
    for mode in search.limit(modes) {
        for (i, rate) in mode.flow.iter().enumerate() {
            for j in rate.variables().into_iter().filter(|it| *it < i) {
                let part = |flow: &[Polynomial], k: usize| &flow[k] * &Polynomial::variable(k);
                let keeps = |it: &LiftedMode| (part(&it.flow, i) + part(&it.flow, j)).is_zero();
                if !pairs.contains(&[j, i]) && keeps(mode) && modes.iter().all(keeps) {
                    pairs.push([j, i]);
                }
            }
        }
    }
    pairs
}

/// How a variable's rate depends on that variable. If it does, its solution is no polynomial.
#[derive(Clone, Copy)]
enum Feedback {
    None,
    /// Only directly, as with drag.
    Own,
    /// Through other variables, as with the components of a direction.
    Mutual,
}

fn feedback(atoms: &Atoms, flow: &[Polynomial]) -> Vec<Feedback> {
    let read = |rate| Vec::from_iter(atoms.symbols(rate).into_iter().filter_map(Symbol::as_state));
    let reads = Vec::from_iter(flow.iter().map(read));
    let of = |variable: usize| {
        let mut open = reads[variable].clone();
        open.retain(|it| *it != variable);
        let mut is_seen = vec![false; flow.len()];
        while let Some(next) = open.pop() {
            if !std::mem::replace(&mut is_seen[next], true) {
                open.extend(&reads[next]);
            }
        }
        match (is_seen[variable], reads[variable].contains(&variable)) {
            (true, _) => Feedback::Mutual,
            (_, true) => Feedback::Own,
            _ => Feedback::None,
        }
    };
    (0..flow.len()).map(of).collect()
}
