//! First integrals and energies whose coefficients and levels are terms in the parameters.
//!
//! The coefficients are found by elimination over the field of the parameters, so that their degree
//! costs nothing. A level is a value that the integral has on the border of the bad states, where a
//! run starts, or where a jump lands.

mod flows;
mod levels;

use ehs_check::{Atom, Condition, Literal, Operation, Sign};
use ehs_core::{Function, Monomial, Polynomial};

use self::levels::{levels, unknowns};
use crate::algebra::{self, parametric};
use crate::invariants::candidates::{propose, smooth_sides, try_proposals};
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::invariants::{dependence, features};
use crate::prover::{Approximation, literals};
use crate::tuning;

const METHOD: &str = "first integral or energy in the parameters";

/// Those up to this degree in the variables.
pub(super) struct ParametricIntegrals(pub(super) u32);

/// The first integrals of a flow that is related to that of a mode.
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
            for (mode, quantity) in search.limit(&quantities) {
                propose_safe_levels(search, *mode, quantity);
            }
            for space in search.limit(&spaces) {
                propose_initial(search, space);
            }
            for (mode, quantity) in search.limit(&quantities) {
                for cell in initial_cells(search, *mode) {
                    propose_levels(search, quantity, quantity, &cell);
                }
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
        let mut solved: Vec<(Vec<Polynomial>, Vec<Polynomial>)> = Vec::new();
        for mode in search.limit(0..search.system.modes.len().min(tuning::INTEGRAL_MODES)) {
            let related = flows::related_flows(search, mode);
            for flow in search.limit(related) {
                if flow.iter().all(Polynomial::is_zero) {
                    continue;
                }
                let known = solved.iter().find(|it| it.0 == flow).map(|it| it.1.clone());
                let basis = known.or_else(|| first_integrals(search, mode, &flow, &template));
                let basis = basis.unwrap_or_default();
                solved.push((flow, basis.clone()));
                spaces.push(IntegralSpace { mode, basis });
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

fn first_integrals(
    search: &mut ProofSearch,
    mode: usize,
    flow: &[Polynomial],
    template: &[Polynomial],
) -> Option<Vec<Polynomial>> {
    let rate = |p| search.prover.atoms.derivative(p, flow).ok();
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
        let generators = crate::invariants::integrals::generators(&leads);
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

/// Proposes that a quantity stays short of the levels that it has where the bad states begin.
fn propose_safe_levels(search: &mut ProofSearch, mode: usize, quantity: &Polynomial) {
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

fn propose_landing_levels(search: &mut ProofSearch, mode: usize, quantity: &Polynomial) {
    for jump in search.limit(search.system.jumps.iter().filter(|it| it.to == mode)) {
        let landed = search.after(quantity, jump);
        if let Some(landed) = landed.filter(|it| jump.from != mode || it != quantity) {
            let known = Condition::all(search.known_literals(jump.from));
            for cell in smooth_cells(search, &Condition::all([jump.allowed.clone(), known])) {
                propose_levels(search, quantity, &landed, &cell);
            }
        }
    }
}

/// Proposes the integrals that, at the start, are zero or are what one of its inequalities bounds.
fn propose_initial(search: &mut ProofSearch, space: &IntegralSpace) {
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
