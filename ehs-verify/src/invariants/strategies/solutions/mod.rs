//! Invariants from the solutions of linear flows, whose coefficients may be terms in the constants.
//!
//! A triangular flow has a `closed_form` in exponentials, along which `transport` moves the model's
//! inequalities. Two variables that drive each other without oscillating keep to `cones`. Each
//! candidate is a first integral or a Darboux polynomial with a known cofactor, so it needs no rule
//! of its own.

mod closed_form;
mod coefficients;
mod cones;
mod transport;

use ehs_check::{Atom, Direction, Literal, Operation};
use ehs_core::{Function, Polynomial};

use crate::invariants::candidates::{is_plausible, saturate, smooth_sides};
use crate::invariants::houdini::{prove_in_stages, prove_inductive_subset};
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::options::Template;
use crate::prover::literals;
use crate::tuning::{self, FIRM};

/// When the strategy runs. With numbers alone a polynomial invariant is likely, and easier to read.
#[derive(PartialEq)]
pub(super) enum LinearSolutions {
    /// For a model with exponentials, logarithms or symbolic coefficients.
    Early,
    /// For any other.
    Late,
}

/// An inequality or an equation `p ~ 0` in a mode, for which `L p >= cofactor · p` may hold.
#[derive(PartialEq)]
struct SolutionClaim {
    mode: usize,
    literal: Literal,
    cofactor: Polynomial,
}

type Proposer = fn(&mut ProofSearch) -> Vec<SolutionClaim>;

/// The kinds of candidate, each with its reported label.
const KINDS: [(Proposer, &str); 5] = [
    (cones::around_the_mean_rate, "invariant cone"),
    (transport::from_entries, "solution of the flow"),
    (transport::to_exits, "solution of the flow"),
    (transport::both_ways, "solution of the flow"),
    (cones::between_eigenvectors, "invariant cone"),
];

impl Strategy for LinearSolutions {
    /// Lemmas with new atoms would make every later program large, so each kind is tried on a copy
    /// of the search, and stays only if it proves safety.
    fn run(&self, search: &mut ProofSearch) -> Safety {
        for (propose, method) in search.limit(KINDS) {
            let mut trial = search.clone();
            trial.prover.charge_copy();
            let candidates = candidates(&mut trial, propose);
            if candidates.is_empty() {
                continue;
            }
            trial.report("solutions of linear flows");
            search.tried.clone_from(&trial.tried);
            if trial.within(tuning::SOLUTION_SHARE, |it| prove(it, candidates, method)) {
                *search = trial;
                return Safety::Proved;
            }
        }
        Safety::Open
    }

    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        let is_linear = |mode| closed_form::has_linear_rate(search, mode);
        !is_safe
            && search.direction == Direction::Forward
            && search.options.template != Some(Template::Polynomial)
            && search.options.degree.is_none()
            && (0..search.system.modes.len()).any(is_linear)
            && is_symbolic(search) == (*self == Self::Early)
    }
}

/// Whether the model compares exponentials or logarithms, or a rate reads a constant of unknown value.
fn is_symbolic(search: &ProofSearch) -> bool {
    let (modes, jumps) = (&search.system.modes, &search.system.jumps);
    let sets = modes.iter().flat_map(|it| [&it.domain, &it.init, &it.bad]);
    let sets = sets.chain(jumps.iter().map(|it| &it.allowed));
    let (prover, stated) = (&search.prover, Vec::from_iter(sets.flat_map(literals::of)));
    let is_exponential = |atom: usize| {
        use Operation::Call;
        matches!(
            prover.atoms[atom],
            Atom::Apply(Call(Function::EXP | Function::LN), _)
        )
    };
    let known = search.known_literals(0);
    let is_unknown = |&atom: &usize| {
        let [low, high] = literals::stated_bounds(&known, &Polynomial::variable(atom));
        prover.is_constant(atom) && (low.is_none() || high.is_none())
    };
    let used = literals::atoms_within(&prover.atoms, &literals::polynomials(&stated));
    let mut rates = modes.iter().flat_map(|it| &it.flow);
    used.into_iter().any(is_exponential)
        || rates.any(|rate| prover.coordinates(rate).iter().any(is_unknown))
}

/// The inequalities of one kind that the sampled runs allow. Their cofactors are noted in `search`.
fn candidates(search: &mut ProofSearch, propose: Proposer) -> Vec<(usize, Literal)> {
    let mut all = Vec::new();
    let claims = propose(search);
    for claim in search.limit(claims) {
        let is_steady = |it: &usize| !search.system.unsteady.contains(it);
        if !search
            .prover
            .coordinates(&claim.literal.polynomial)
            .iter()
            .all(is_steady)
        {
            continue;
        }
        for side in smooth_sides(search, &claim.literal) {
            if side.decided().is_some() || !is_plausible(search, claim.mode, &side) {
                continue;
            }
            let noted = (claim.mode, side.polynomial.clone(), claim.cofactor.clone());
            if !search.cofactors.contains(&noted) {
                search.cofactors.push(noted);
            }
            let candidate = (claim.mode, side);
            if !all.contains(&candidate) && all.len() < tuning::SOLUTION_CANDIDATES {
                all.push(candidate);
            }
        }
    }
    all
}

/// Proves what it can of the candidates, and then of the pool. True if the model is then safe.
fn prove(search: &mut ProofSearch, mut open: Vec<(usize, Literal)>, method: &str) -> bool {
    let before = search.lemmas.len();
    while prove_inductive_subset(search, &open, FIRM, method) {
        if search.is_safe() {
            return true;
        }
        let proved = Vec::from_iter(search.proved.iter().map(|it| (it.mode, it.literal())));
        open.retain(|it| !proved.contains(it));
    }
    if search.lemmas.len() > before && saturate(search) {
        return true;
    }
    if open.is_empty() || search.system.jumps.is_empty() {
        return false;
    }
    // A jump may give a candidate only from an inequality of the pool that needs it in turn.
    let mut pool = Vec::new();
    for it in &search.candidates {
        pool.extend(it.modes.iter().map(|&mode| (mode, it.literal.clone())));
    }
    pool.truncate(tuning::JOINT_CANDIDATES);
    prove_in_stages(search, &[&open, &pool], FIRM, method) && (search.is_safe() || saturate(search))
}
