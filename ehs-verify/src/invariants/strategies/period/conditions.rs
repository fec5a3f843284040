//! The model's conditions, in forms that can be carried along a flow.

use ehs_check::{Atoms, LiftedJump, Literal, Sign};
use ehs_core::{Monomial, Polynomial, Rational, Symbol, rational};
use rustc_hash::FxHashMap;

use super::constants::KnownValues;
use super::rates::{is_fixed, push_new, rotations, square_root};
use crate::algebra;
use crate::invariants::candidates::smooth_sides;
use crate::invariants::search::ProofSearch;
use crate::prover::literals;

/// That a sum of squares stays above a fixed value, as a robot stays away from an obstacle.
pub(super) struct Distance {
    /// The base of each square, its weight, and the size of that base that is enough alone.
    squares: Vec<(Polynomial, Rational, Polynomial)>,
    sign: Sign,
}

impl Distance {
    /// Completes the squares of a literal.
    pub(super) fn of(search: &ProofSearch, literal: &Literal) -> Option<Self> {
        let (mut rest, mut squares, sign) = (literal.polynomial.clone(), Vec::new(), literal.sign);
        for atom in search.limit(rest.variables()) {
            let weight = rest.coefficient(&Monomial::from_powers([(atom, 2)]));
            if weight > Rational::ZERO && !is_fixed(search, &Polynomial::variable(atom)) {
                let scale = rational::ratio(1, 2) / &weight;
                let base = rest.derivative(atom).scaled(&scale);
                (base.degree() == 1).then_some(())?;
                rest = rest - base.pow(2).scaled(&weight);
                squares.push((base, weight));
            }
        }
        (sign != Sign::Zero && !squares.is_empty() && is_fixed(search, &rest)).then_some(())?;
        let sign = if sign.is_strict() {
            Sign::Positive
        } else {
            sign
        };
        let with_radius = |(base, weight): (Polynomial, Rational)| {
            let radius = square_root(&rest.scaled(&(-Rational::ONE / &weight)))?;
            Some((base, weight, radius))
        };
        let squares = squares
            .into_iter()
            .map(with_radius)
            .collect::<Option<_>>()?;
        Some(Self { squares, sign })
    }

    /// The half-planes that each imply it: the sides of a square around the obstacle.
    pub(super) fn half_planes(&self) -> Vec<Literal> {
        let sides = self
            .squares
            .iter()
            .flat_map(|(base, _, radius)| [base - radius, -(base + radius)]);
        sides.map(|it| self.sign.of(it)).collect()
    }

    /// For each predicate that asks for some room on the first side, one that asks for it all around.
    pub(super) fn discs(&self, predicates: &[Literal]) -> Vec<Literal> {
        let (first, weight, _) = &self.squares[0];
        let square = |it: &(Polynomial, Rational, Polynomial)| it.0.pow(2).scaled(&it.1);
        let sum = self
            .squares
            .iter()
            .map(square)
            .fold(Polynomial::zero(), |sum, it| sum + it);
        let mut rooms = Vec::from_iter(predicates.iter().map(|it| first - &it.polynomial));
        rooms.retain(|room| {
            !room
                .variables()
                .iter()
                .any(|it| algebra::degree_in(first, *it) > 0)
        });
        let disc = |room: &Polynomial| Sign::Nonnegative.of(&sum - &room.pow(2).scaled(weight));
        rooms
            .iter()
            .filter(|_| self.squares.len() > 1)
            .map(disc)
            .collect()
    }
}

/// That each turning pair of variables is no longer than `init` makes it, where that gives numbers.
pub(super) fn directions(search: &ProofSearch) -> Vec<Literal> {
    let (pairs, mut all) = (rotations(search), Vec::new());
    for cell in pairs
        .first()
        .map(|_| search.initial_cells())
        .unwrap_or_default()
    {
        let equations = search.prover.equations(&cell);
        for pair in &pairs {
            let [first, second] = pair.map(|it| Polynomial::variable(it).pow(2));
            let square = first + second;
            let level = search.prover.remainder(&square, &equations);
            if is_fixed(search, &level) {
                push_new(&mut all, Sign::Nonnegative.of(level - square));
            }
        }
    }
    all
}

/// The literals of a jump's guard, reset and assignments that can be read in the state after it.
pub(super) fn after_jump(
    search: &mut ProofSearch,
    values: &KnownValues,
    jump: &LiftedJump,
) -> Vec<Literal> {
    // An old value that the new state does not determine is written as `next(x)`, which no claim
    // reads. So the two symbols of a variable change places.
    let after = Vec::from_iter(
        jump.after
            .iter()
            .map(|it| values.simplified(&mut search.prover, it)),
    );
    let (atoms, mut old, mut assigned) = (&mut search.prover.atoms, Vec::new(), Vec::new());
    let mut images = FxHashMap::default();
    for (i, after) in after.iter().enumerate() {
        let variable = Polynomial::variable(i);
        let slope = after.coefficient(&Monomial::variable(i));
        let rest = after - &variable.scaled(&slope);
        if !slope.is_zero() && is_unchanged(atoms, &rest, jump) {
            old.push((&variable - &rest).scaled(&(Rational::ONE / slope)));
            continue;
        }
        let next = atoms.symbol(Symbol::Next(i));
        assigned.extend((*after != next).then(|| Sign::Zero.of(&next - after)));
        images.extend(
            next.variables()
                .into_iter()
                .map(|it| (it, variable.clone())),
        );
        old.push(next);
    }
    images.extend(old.into_iter().enumerate());
    let mut all = Vec::new();
    for literal in search.limit(literals::of(&jump.allowed).into_iter().chain(assigned)) {
        let literal = values.literal(&mut search.prover, &literal);
        for side in smooth_sides(search, &literal) {
            let atoms = &search.prover.atoms;
            let is_kept = |it: &usize| {
                !search.prover.is_function(*it)
                    || is_unchanged(atoms, &Polynomial::variable(*it), jump)
            };
            if side.polynomial.variables().iter().all(is_kept) {
                let image = |i| {
                    images
                        .get(&i)
                        .cloned()
                        .unwrap_or_else(|| Polynomial::variable(i))
                };
                all.push(side.sign.of(side.polynomial.compose(image)));
            }
        }
    }
    all
}

fn is_unchanged(atoms: &Atoms, p: &Polynomial, jump: &LiftedJump) -> bool {
    atoms.symbols(p).into_iter().all(|symbol| match symbol {
        Symbol::State(i) => jump.after[i] == Polynomial::variable(i),
        other => matches!(other, Symbol::Parameter(_)),
    })
}
