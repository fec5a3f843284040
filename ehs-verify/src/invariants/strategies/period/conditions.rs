//! The model's conditions, in forms that can be carried along a flow.

use ehs_check::{Atoms, LiftedJump, Literal, Sign};
use ehs_core::{Monomial, Polynomial, Rational, Symbol, rational};
use rustc_hash::FxHashMap;

use super::constants::KnownValues;
use super::rates::{is_fixed, push_new, rotations, square_root};
use crate::invariants::candidates::smooth_sides;
use crate::invariants::search::ProofSearch;
use crate::prover::literals;

/// If a literal keeps a sum of squares above a fixed value, the half-planes that each imply it. For a
/// robot, these are the sides of a square around the obstacle.
pub(super) fn half_planes(search: &ProofSearch, literal: &Literal) -> Option<Vec<Literal>> {
    let (mut rest, mut squares) = (literal.polynomial.clone(), Vec::new());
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
    let sign = match literal.sign {
        Sign::Zero => return None,
        Sign::Nonzero => Sign::Positive,
        sign => sign,
    };
    (!squares.is_empty() && is_fixed(search, &rest)).then_some(())?;
    let mut sides = Vec::new();
    for (base, weight) in squares {
        let radius = square_root(&rest.scaled(&(-Rational::ONE / weight)))?;
        sides.extend([&base - &radius, -(&base + &radius)].map(|it| sign.of(it)));
    }
    Some(sides)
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
