//! First integrals and energies whose coefficients and levels are terms in the parameters.
//!
//! The coefficients are found by elimination over the field of the parameters, so that their degree
//! costs nothing. A level is a value that the integral has on the border of the bad states, where a
//! run starts, or where a jump lands.

mod flows;
mod levels;
mod proposals;
mod tuning;

use ehs_check::{Atom, Operation, Sign};
use ehs_core::{Function, Polynomial};

use self::proposals::{
    propose_constant_facts, propose_initial, propose_initial_levels, propose_landing_levels,
    propose_safe_levels,
};
use crate::algebra::{self, parametric};
use crate::invariants::candidates::try_proposals;
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::invariants::{dependence, features, integrals};
use crate::prover::{Approximation, literals};

/// Those up to this degree in the variables.
pub(super) struct ParametricIntegrals(pub(super) u32);

/// The first integrals of a flow that is related to that of a mode, or the Darboux polynomials of its
/// own that have one cofactor.
struct IntegralSpace {
    mode: usize,
    basis: Vec<Polynomial>,
}

impl Strategy for ParametricIntegrals {
    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        !is_safe && search.has_parameters()
    }

    fn run(&self, search: &mut ProofSearch) -> Safety {
        let step = format!("first integrals in the parameters up to degree {}", self.0);
        let spaces = search.within(tuning::PARAMETRIC_SHARE, |it| self.spaces(it));
        let quantities = quantities(search, &spaces);
        let safety = try_proposals(search, &step, |search| {
            propose_constant_facts(search);
            for (mode, quantity) in search.limit(&quantities) {
                propose_safe_levels(search, *mode, quantity);
            }
            for space in search.limit(&spaces) {
                propose_initial(search, space);
            }
            for (mode, quantity) in search.limit(&quantities) {
                propose_initial_levels(search, *mode, quantity);
            }
        });
        if safety == Safety::Proved {
            return safety;
        }
        // What is proved of one mode gives the levels of the next.
        for _ in 0..search.system.modes.len().min(tuning::LEVEL_ROUNDS) {
            let before = search.lemmas.len();
            let safety = try_proposals(search, &step, |search| {
                for (mode, quantity) in search.limit(&quantities) {
                    propose_landing_levels(search, *mode, quantity);
                }
            });
            if safety == Safety::Proved || search.lemmas.len() == before {
                return safety;
            }
        }
        Safety::Open
    }
}

impl ParametricIntegrals {
    fn spaces(&self, search: &mut ProofSearch) -> Vec<IntegralSpace> {
        let (template, mut spaces) = (self.template(search), Vec::new());
        let zero = Polynomial::zero();
        let mut solved: Vec<(Vec<Polynomial>, Vec<Polynomial>)> = Vec::new();
        for mode in search.limit(0..search.system.modes.len().min(tuning::INTEGRAL_MODES)) {
            let related = flows::related_flows(search, mode);
            for flow in search.limit(related) {
                if flow.iter().all(Polynomial::is_zero) {
                    continue;
                }
                let known = solved.iter().find(|it| it.0 == flow).map(|it| it.1.clone());
                let basis = known.or_else(|| solutions(search, (mode, &flow), &zero, &template));
                let basis = basis.unwrap_or_default();
                solved.push((flow, basis.clone()));
                spaces.push(IntegralSpace { mode, basis });
            }
            let cofactors = flows::likely_cofactors(search, mode).into_iter();
            for cofactor in search.limit(cofactors.filter(|_| self.0 <= 2)) {
                let linear = Vec::from_iter(template.iter().filter(|p| p.degree() <= 1).cloned());
                let flow = &search.system.modes[mode].flow;
                let basis = solutions(search, (mode, flow), &cofactor, &linear);
                spaces.extend(basis.map(|basis| IntegralSpace { mode, basis }));
            }
        }
        spaces
    }

    /// The monomials, ascending, in the variables that matter and in functions of them. Logarithms
    /// make later programs large, and so come only with the higher degrees.
    fn template(&self, search: &mut ProofSearch) -> Vec<Polynomial> {
        let sets = search
            .system
            .modes
            .iter()
            .flat_map(|it| [&it.bad, &it.domain]);
        let read = sets.flat_map(literals::of);
        let seeds = Vec::from_iter(read.flat_map(|it| search.prover.coordinates(&it.polynomial)));
        let coordinates = Vec::from_iter(dependence::influences(search, seeds));
        let mut all = search.varying(coordinates.iter().copied());
        all.retain(|x| {
            x.variables()
                .iter()
                .all(|i| !search.system.unsteady.contains(i))
        });
        let variables = all.len();
        all.extend(features::functions(search, &coordinates));
        let mut potentials = features::potentials(search, &coordinates);
        let prover = &search.prover;
        let is_wanted = |atom: usize| match prover.atoms[atom] {
            Atom::Apply(Operation::Call(Function::LN), _) => self.0 > 2,
            _ => !prover.is_constant(atom),
        };
        all.retain(|p| p.variables().into_iter().all(is_wanted));
        potentials.retain(|p| p.variables().into_iter().all(is_wanted));
        let fits =
            |&it: &u32| algebra::monomial_count(all.len(), it) <= tuning::PARAMETRIC_MONOMIALS;
        let degree = (0..=self.0).rfind(fits).unwrap_or(0);
        let monomials =
            features::monomials(&prover.atoms, &all, degree, (all.len() - variables, 1));
        let mut template = features::expand(&monomials, &all);
        potentials.retain(|p| !template.contains(p));
        template.extend(potentials);
        template
    }
}

/// The combinations `p` of a template with `L p = cofactor · p` along a flow in a mode.
fn solutions(
    search: &mut ProofSearch,
    (mode, flow): (usize, &[Polynomial]),
    cofactor: &Polynomial,
    template: &[Polynomial],
) -> Option<Vec<Polynomial>> {
    let rate = |p| Some(search.prover.atoms.derivative(p, flow).ok()? - cofactor * p);
    let mut rates: Vec<Polynomial> = template.iter().map(rate).collect::<Option<_>>()?;
    let mut known = search.known_literals(mode);
    known.extend(search.system.modes[mode].flow_has_value.concat());
    // Modulo a known first integral, all of its multiples would be new ones.
    known.retain(|it| it.sign != Sign::Zero);
    let prover = &mut search.prover;
    if rates.iter().any(|rate| prover.has_function(rate)) {
        let cell = prover.cell(&known, &[], &rates, Approximation::Order(0))?;
        rates = cell.reduce_in_atoms(&rates)?.0;
    }
    let pairs = template.iter().cloned().zip(rates).map(Into::into);
    Some(parametric::kernel(
        pairs,
        &|i| !prover.is_constant(i),
        &prover.clock,
    ))
}

/// For each mode, the variables and the integrals that are no polynomials in lower ones.
fn quantities(search: &ProofSearch, spaces: &[IntegralSpace]) -> Vec<(usize, Polynomial)> {
    let mut all = Vec::new();
    let lead = |p: &Polynomial| parametric::leading(p, &|i| !search.prover.is_constant(i));
    for space in spaces {
        let leads = Vec::from_iter(space.basis.iter().map(|p| lead(p).unwrap_or_default().0));
        let leads = Vec::from_iter(leads.iter().map(algebra::from_monomial));
        let generators = integrals::generators(&leads);
        for (integral, lead) in space.basis.iter().zip(&leads) {
            let entry = (space.mode, integral.clone());
            all.extend((generators.contains(lead) && !all.contains(&entry)).then_some(entry));
        }
    }
    for space in spaces {
        for x in search.varying(0..search.model.variables.len()) {
            all.extend((!all.contains(&(space.mode, x.clone()))).then_some((space.mode, x)));
        }
    }
    all
}

#[cfg(test)]
mod tests;
