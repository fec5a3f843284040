//! Flows whose first integrals are likely to be monotone along the flow of a mode.

use ehs_check::{Atom, Sign};
use ehs_core::{Monomial, Polynomial, Symbol};

use super::levels::{levels, unknowns};
use super::tuning;
use crate::algebra::{self, parametric};
use crate::invariants::dependence;
use crate::invariants::search::ProofSearch;
use crate::prover::{Prover, literals};

/// The mode's own flow, and that with extreme inputs and controls, each also without its damping.
pub(super) fn related_flows(search: &mut ProofSearch, mode: usize) -> Vec<Vec<Polynomial>> {
    let own = &with_known_values(search, mode);
    let mut all = vec![own.clone()];
    for atom in literals::atoms_within(&search.prover.atoms, &Vec::from_iter(own)) {
        let (values, mut extreme) = (extreme_values(search, mode, atom), Vec::new());
        let is_input = matches!(search.prover.atoms[atom], Atom::Symbol(Symbol::Input(_)));
        for (flow, value) in all
            .iter()
            .flat_map(|it| values.iter().map(move |value| (it, value)))
        {
            let rates = flow
                .iter()
                .map(|it| search.prover.replaced(it, atom, value));
            extreme.extend(rates.collect::<Option<Vec<_>>>());
        }
        // No claim can read an input.
        all.retain(|_| !is_input || extreme.is_empty());
        all.extend(extreme);
        all.truncate(tuning::RELATED_FLOWS);
    }
    for position in 0..all.len() {
        let (prover, flow) = (&mut search.prover, all[position].clone());
        for flow in [undamped(prover, &flow), without_dampers(prover, &flow)] {
            all.extend((!all.contains(&flow)).then_some(flow));
        }
    }
    all
}

/// The flow of a mode, without the constants and controls that its known equations determine.
fn with_known_values(search: &ProofSearch, mode: usize) -> Vec<Polynomial> {
    let (prover, flow) = (&search.prover, &search.system.modes[mode].flow);
    let rests = |atom: usize| {
        flow.get(atom)
            .map_or(prover.is_constant(atom), Polynomial::is_zero)
    };
    let mut equations = dependence::linear_equations(search, mode);
    equations.retain(|it| it.variables().into_iter().all(rests));
    flow.iter()
        .map(|rate| prover.remainder(rate, &equations))
        .collect()
}

/// The ends of an input's range, or of the values that jumps give a variable which rests in `mode`.
fn extreme_values(search: &mut ProofSearch, mode: usize, atom: usize) -> Vec<Polynomial> {
    let (system, mut found) = (search.system, Vec::new());
    match search.prover.atoms[atom] {
        Atom::Symbol(Symbol::Input(_)) => {
            let ends = search.known_literals(mode).into_iter();
            let ends = ends.filter(|it| it.sign != Sign::Nonzero);
            found.extend(ends.filter_map(|it| search.prover.solve(&it.polynomial, atom)));
        }
        Atom::Symbol(Symbol::State(i)) if system.modes[mode].flow[i].is_zero() => {
            let jumps = system.jumps.iter().filter(|it| it.to == mode);
            for jump in jumps.filter(|it| it.after[i] != Polynomial::variable(i)) {
                for cell in literals::cells(&jump.allowed)
                    .iter()
                    .take(tuning::LEVEL_CELLS)
                {
                    let values = levels(&mut search.prover, &jump.after[i], cell);
                    found.extend(values.into_iter().map(|it| it.value));
                }
            }
        }
        _ => {}
    }
    let mut distinct = Vec::new();
    for value in found.into_iter().filter(|it| !search.prover.varies(it)) {
        distinct.extend((!distinct.contains(&value)).then_some(value));
    }
    distinct
}

/// The flow in which no rate reads its own variable. That is put at rest: at the value which stops
/// another variable, as a set point stops the integral of an error, or else at zero.
fn undamped(prover: &mut Prover, flow: &[Polynomial]) -> Vec<Polynomial> {
    let mut rates = flow.to_vec();
    for (x, rate) in rates.iter_mut().enumerate() {
        if algebra::degree_in(rate, x) > 0 {
            let mut others = Vec::from_iter((0..flow.len()).filter(|&i| i != x).map(|i| &flow[i]));
            others.retain(|it| unknowns(prover, it) == [x]);
            let rest = others.into_iter().find_map(|it| prover.solve(it, x));
            let rest = rest.unwrap_or_default();
            *rate = rate.compose(|i| {
                if i == x {
                    rest.clone()
                } else {
                    Polynomial::variable(i)
                }
            });
        }
    }
    rates
}

/// For each variable whose rate has a term in it alone, the coefficient of that term.
fn diagonal(prover: &Prover, flow: &[Polynomial]) -> Vec<Polynomial> {
    let entry = |(x, rate)| {
        parametric::coefficients(rate, &|i| !prover.is_constant(i)).remove(&Monomial::variable(x))
    };
    flow.iter().enumerate().filter_map(entry).collect()
}

/// The flow with zero for the parameters on its diagonal, which removes a damper between two bodies.
fn without_dampers(prover: &Prover, flow: &[Polynomial]) -> Vec<Polynomial> {
    let mut dampers = algebra::variables(&diagonal(prover, flow));
    dampers.retain(|&atom| !prover.is_function(atom));
    let kept = |rate: &Polynomial| {
        let terms = rate
            .terms()
            .filter(|(m, _)| dampers.iter().all(|&i| m.exponent(i) == 0));
        terms.map(|(m, c)| (m.clone(), c.clone())).collect()
    };
    flow.iter().map(kept).collect()
}

/// Likely rates at which a linear form decays or grows: the entries of the diagonal, and their terms.
pub(super) fn likely_cofactors(search: &ProofSearch, mode: usize) -> Vec<Polynomial> {
    let mut all = Vec::new();
    for entry in diagonal(&search.prover, &search.system.modes[mode].flow) {
        let terms = entry
            .terms()
            .map(|(m, c)| Polynomial::monomial(m.clone(), c.clone()));
        for cofactor in terms
            .chain([entry.clone()])
            .filter(|it| search.is_claimable(it))
        {
            all.extend((!all.contains(&cofactor)).then_some(cofactor));
        }
    }
    all.truncate(tuning::DIAGONAL_COFACTORS);
    all
}
