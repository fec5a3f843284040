//! The candidates that compare a quantity with a term in the parameters.

use ehs_check::{Condition, Literal, Sign};
use ehs_core::{Monomial, Polynomial};

use super::IntegralSpace;
use super::levels::{levels, unknowns};
use super::tuning;
use crate::algebra::parametric;
use crate::invariants::candidates::{SIMPLE, propose, smooth_sides};
use crate::invariants::search::ProofSearch;
use crate::prover::literals;

const METHOD: &str = "level in the parameters";

/// The first few cells of a set, in which `abs` has given way to its argument and the negative.
fn smooth_cells(search: &ProofSearch, set: &Condition) -> Vec<Vec<Literal>> {
    let sides = |it: &Literal| match it.sign {
        Sign::Zero | Sign::Nonzero => vec![it.clone()],
        _ => smooth_sides(search, it),
    };
    let cells = literals::cells(set)
        .into_iter()
        .filter_map(|it| literals::merged(&it));
    let cells = cells.take(tuning::LEVEL_CELLS);
    cells
        .map(|cell| cell.iter().flat_map(sides).collect())
        .collect()
}

fn initial_cells(search: &ProofSearch, mode: usize) -> Vec<Vec<Literal>> {
    let mode = &search.system.modes[mode];
    smooth_cells(
        search,
        &Condition::all([mode.init.clone(), mode.domain.clone()]),
    )
}

fn propose_both(search: &mut ProofSearch, p: Polynomial, is_strict: bool) {
    let sign = if is_strict { Sign::Nonzero } else { Sign::Zero };
    propose(search, &sign.of(p), METHOD);
}

/// Proposes that `quantity` stays on one side of the levels that its `value` has on a cell.
fn propose_levels(
    search: &mut ProofSearch,
    quantity: &Polynomial,
    value: &Polynomial,
    cell: &[Literal],
) {
    for level in levels(&mut search.prover, value, cell) {
        for is_strict in [true, false].into_iter().filter(|&it| level.is_open || !it) {
            propose_both(search, quantity - &level.value, is_strict);
        }
    }
}

/// Proposes what `init` implies for the constants, as `low <= x <= high` implies `low <= high`.
pub(super) fn propose_constant_facts(search: &mut ProofSearch) {
    for mode in search.limit(0..search.system.modes.len()) {
        for cell in initial_cells(search, mode) {
            for (position, literal) in search.limit(&cell).enumerate() {
                let (p, others) = (
                    &literal.polynomial,
                    [&cell[..position], &cell[position + 1..]],
                );
                if literal.sign == Sign::Nonzero || !search.prover.varies(p) {
                    continue;
                }
                for side in smooth_sides(search, literal) {
                    for level in levels(&mut search.prover, &side.polynomial, &others.concat()) {
                        let sign = if level.is_open {
                            Sign::Positive
                        } else {
                            side.sign
                        };
                        if level.value.degree() > 0 {
                            propose(search, &sign.of(level.value), SIMPLE);
                        }
                    }
                }
            }
        }
    }
}

/// Proposes that a quantity keeps its sign, and stays within the levels that it has at the start.
pub(super) fn propose_initial_levels(search: &mut ProofSearch, mode: usize, quantity: &Polynomial) {
    if unknowns(&search.prover, quantity).len() > 1 {
        propose_both(search, quantity.clone(), false);
    }
    for cell in initial_cells(search, mode) {
        propose_levels(search, quantity, quantity, &cell);
    }
}

/// Proposes that a quantity stays short of the levels that it has where the bad states begin.
pub(super) fn propose_safe_levels(search: &mut ProofSearch, mode: usize, quantity: &Polynomial) {
    let domains = smooth_cells(search, &search.system.modes[mode].domain);
    let read = unknowns(&search.prover, quantity);
    let mut borders = Vec::new();
    for bad in search.goals.iter().flat_map(|it| &it.bad) {
        let is_near = unknowns(&search.prover, &bad.polynomial)
            .iter()
            .any(|x| read.contains(x));
        for side in smooth_sides(search, bad).into_iter().filter(|_| is_near) {
            borders.extend((!borders.contains(&side)).then_some(side));
        }
    }
    for (border, domain) in search.limit(
        borders
            .iter()
            .flat_map(|b| domains.iter().map(move |d| (b, d))),
    ) {
        let cell = [&[Sign::Zero.of(border.polynomial.clone())], &domain[..]].concat();
        for level in levels(&mut search.prover, quantity, &cell) {
            propose_both(search, quantity - &level.value, !border.sign.is_strict());
        }
    }
}

/// Proposes that a quantity stays within the levels that it has where jumps land in a mode, given
/// the lemmas, and given each of a few levels that are yet to be proved, as in a cycle of modes.
pub(super) fn propose_landing_levels(search: &mut ProofSearch, mode: usize, quantity: &Polynomial) {
    for jump in search.limit(search.system.jumps.iter().filter(|it| it.to == mode)) {
        let landed = search.after(quantity, jump);
        let Some(landed) = landed.filter(|it| jump.from != mode || it != quantity) else {
            continue;
        };
        let is_integral = unknowns(&search.prover, quantity).len() > 1 && jump.from != mode;
        let open = search
            .candidates
            .iter()
            .filter(|it| is_integral && it.method == METHOD && it.modes.contains(&jump.from));
        let open = open
            .take(tuning::ASSUMED_LEVELS)
            .map(|it| Sign::Zero.of(it.literal.polynomial.clone()));
        let open = Vec::from_iter(open);
        let known = Condition::all(search.known_literals(jump.from));
        for cell in smooth_cells(search, &Condition::all([jump.allowed.clone(), known])) {
            propose_levels(search, quantity, &landed, &cell);
            for border in search.limit(&open) {
                propose_levels(
                    search,
                    quantity,
                    &landed,
                    &literals::with(&cell, border.clone()),
                );
            }
        }
    }
}

/// Proposes the integrals that, at the start, are zero or are what one of its inequalities bounds.
pub(super) fn propose_initial(search: &mut ProofSearch, space: &IntegralSpace) {
    for cell in initial_cells(search, space.mode) {
        let Some((values, bounds)) = at_start(search, &space.basis, cell) else {
            continue;
        };
        let kernel = |search: &ProofSearch, more: Option<&Literal>| {
            let more = more.map(|it| [Polynomial::zero(), it.polynomial.clone()]);
            let pairs = space.basis.iter().cloned().zip(values.iter().cloned());
            let (pairs, prover) = (pairs.map(Into::into).chain(more), &search.prover);
            parametric::kernel(pairs, &|i| !prover.is_constant(i), &prover.clock)
        };
        let (equations, mut leads) = (kernel(search, None), Vec::<Monomial>::new());
        for equation in &equations {
            let lead = parametric::leading(equation, &|i| !search.prover.is_constant(i));
            let lead = lead.unwrap_or_default().0;
            if leads
                .iter()
                .all(|earlier| lead.divided_by(earlier).is_none())
            {
                leads.push(lead);
                propose_both(search, equation.clone(), false);
            }
        }
        for bound in search.limit(&bounds) {
            for integral in kernel(search, Some(bound))
                .into_iter()
                .skip(equations.len())
            {
                propose_both(search, integral, bound.sign.is_strict());
            }
        }
    }
}

/// The polynomials, and the literals of a cell that vary, once its linear equations are substituted.
fn at_start(
    search: &mut ProofSearch,
    polynomials: &[Polynomial],
    mut cell: Vec<Literal>,
) -> Option<(Vec<Polynomial>, Vec<Literal>)> {
    let (prover, mut values) = (&mut search.prover, polynomials.to_vec());
    for position in 0..cell.len() {
        let Literal {
            polynomial: p,
            sign,
        } = cell[position].clone();
        let variables = unknowns(prover, &p)
            .into_iter()
            .filter(|_| sign == Sign::Zero);
        let solution = |x| Some((x, prover.solve(&p, x)?));
        if let Some((x, value)) = variables.into_iter().find_map(solution) {
            let others = cell.iter_mut().map(|it| &mut it.polynomial);
            for p in values.iter_mut().chain(others) {
                *p = prover.replaced(p, x, &value)?;
            }
        }
    }
    cell.retain(|it| prover.varies(&it.polynomial));
    Some((values, cell))
}
