//! The pool of candidate invariants, and the loop that proves what it can of them.

use ehs_check::{Atom, Direction, Literal, Operation, Sign};
use ehs_core::{Polynomial, Rational, Symbol};

use super::houdini::prove_inductive_subset;
use super::search::{CandidateInvariant, ProofSearch};
use super::strategy::{Safety, Strategy};
use crate::algebra;
use crate::options::Template;
use crate::prover::literals;
use crate::tuning::{self, FIRM, QUICK};

/// The reported label of the candidates that are many and cheap, and so get little effort.
pub(super) const SIMPLE: &str = "simple bounds";

impl ProofSearch<'_> {
    /// Whether a claim may read the polynomial, and the options and its degree allow that.
    pub(super) fn is_claimable(&self, p: &Polynomial) -> bool {
        let prover = &self.prover;
        let is_coordinate = |it: &Symbol| match it {
            Symbol::State(index) => !self.system.unsteady.contains(index),
            _ => matches!(it, Symbol::Parameter(_)),
        };
        let is_elementary = |&atom: &usize| prover.is_function(atom) && !prover.is_constant(atom);
        let must_be_polynomial = self.options.template == Some(Template::Polynomial);
        !(must_be_polynomial && p.variables().iter().any(is_elementary))
            && p.degree() <= tuning::HIGH_DEGREE
            && prover.atoms.symbols(p).iter().all(is_coordinate)
    }

    /// Whether the model has a constant that is no rational number: a parameter, a variable that
    /// never changes, or a root.
    pub(super) fn has_parameters(&self) -> bool {
        let is_parameter = |atom| match self.prover.atoms[atom] {
            Atom::Symbol(Symbol::Input(_)) | Atom::Pi => false,
            Atom::Symbol(_) | Atom::Apply(Operation::Root(_), _) => self.prover.is_constant(atom),
            Atom::Apply(..) => false,
        };
        (0..self.prover.atoms.count()).any(is_parameter)
    }
}

/// Candidates that suit one mode are tried in all, at a cost that grows with the jumps. So with many
/// modes they first get a fixed amount of work, and the rest once the cheap barriers have failed.
pub(super) enum ManyModes {
    Briefly(&'static dyn Strategy),
    Resumed(&'static dyn Strategy),
}

impl Strategy for ManyModes {
    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        !is_safe && (matches!(self, Self::Briefly(_)) || search.has_postponed)
    }

    fn run(&self, search: &mut ProofSearch) -> Safety {
        match self {
            Self::Briefly(inner) if search.group_count() >= tuning::MANY_MODES => {
                let share = search.share_of(tuning::BRIEF_CANDIDATES);
                search.within(share, |search| {
                    let safety = inner.run(search);
                    search.has_postponed = search.is_over();
                    safety
                })
            }
            Self::Resumed(_) if saturate(search) => Safety::Proved,
            Self::Briefly(inner) | Self::Resumed(inner) => inner.run(search),
        }
    }
}

/// Reports `step`, lets `propose` add candidates, and if it adds any, proves what it can of the pool.
pub(super) fn try_proposals(
    search: &mut ProofSearch,
    step: &str,
    propose: impl FnOnce(&mut ProofSearch),
) -> Safety {
    if !search.is_over() {
        search.report(step);
        let before = search.candidates.len();
        propose(search);
        if search.candidates.len() > before && saturate(search) {
            return Safety::Proved;
        }
    }
    Safety::Open
}

/// Adds the inequalities of a literal to the pool, unless the samples refute them.
pub(super) fn propose(search: &mut ProofSearch, literal: &Literal, method: &'static str) {
    if !search.is_claimable(&literal.polynomial) || literal.decided() == Some(true) {
        return;
    }
    for literal in search.limit(smooth_sides(search, literal)) {
        let monic = algebra::monic(&literal.polynomial);
        let is_flipped = algebra::leads_negative(&literal.polynomial);
        let key = literal.sign.of(if is_flipped { -monic } else { monic });
        if !search.proposed.contains(&key) {
            search.proposed.push(key);
            let mut modes = Vec::from_iter(0..search.system.modes.len());
            modes.retain(|&mode| {
                is_plausible(search, mode, &literal) || is_lost_by_error(search, mode, &literal)
            });
            keep(search, literal, modes, method);
        }
    }
}

/// Proposes a literal of the model. A `p != 0` may hold on both sides, so `p² > 0` is proposed too.
pub(super) fn propose_stated(search: &mut ProofSearch, literal: &Literal) {
    propose(search, literal, SIMPLE);
    if literal.sign == Sign::Nonzero && 2 * literal.polynomial.degree() <= tuning::LOW_DEGREE {
        let mut modes = 0..search.system.modes.len();
        let sides = smooth_sides(search, literal);
        if modes.any(|mode| !sides.iter().any(|side| is_plausible(search, mode, side))) {
            propose(
                search,
                &Sign::Positive.of(literal.polynomial.pow(2)),
                SIMPLE,
            );
        }
    }
}

/// Proposes that a polynomial keeps its sign, whichever that is.
pub(super) fn propose_sign(search: &mut ProofSearch, p: &Polynomial, method: &'static str) {
    for sign in [Sign::Nonzero, Sign::Zero] {
        propose(search, &sign.of(p.clone()), method);
    }
}

/// The inequalities that a literal implies or, for a `!=`, that imply it. An `abs(a)` has no
/// derivative, so `a` and `-a` each take its place.
pub(super) fn smooth_sides(search: &ProofSearch, literal: &Literal) -> Vec<Literal> {
    let (atoms, p) = (&search.prover.atoms, &literal.polynomial);
    let both = |sign: Sign| vec![sign.of(p.clone()), sign.of(-p)];
    let mut all = match literal.sign {
        Sign::Zero => both(Sign::Nonnegative),
        Sign::Nonzero => both(Sign::Positive),
        _ => vec![literal.clone()],
    };
    for atom in atoms.within(p).into_iter().rev() {
        if let Atom::Apply(Operation::Abs, a) = &atoms[atom]
            && all.len() < tuning::ABS_BRANCHES
        {
            let branch = |side: &Literal, value: &Polynomial| {
                let image = |i| match i == atom {
                    true => value.clone(),
                    false => Polynomial::variable(i),
                };
                side.sign.of(side.polynomial.compose(image))
            };
            let branches = all.iter().flat_map(|it| [branch(it, a), branch(it, &-a)]);
            all = branches.collect();
            all.dedup();
        }
    }
    all
}

/// Whether the sampled runs allow it. They say nothing of a backward claim.
pub(super) fn is_plausible(search: &ProofSearch, mode: usize, literal: &Literal) -> bool {
    search.direction == Direction::Backward
        || search.samples.support(&search.prover.atoms, mode, literal)
}

/// Whether the sampled runs start well and only their errors can have left the inequality, as they
/// leave an unstable surface or an orbit near a pole: its rate seems to be zero on its border.
fn is_lost_by_error(search: &mut ProofSearch, mode: usize, literal: &Literal) -> bool {
    let (atoms, p) = (&search.prover.atoms, &literal.polynomial);
    if !search.system.jumps.is_empty() || !search.samples.start_within(atoms, mode, literal) {
        return false;
    }
    search.derivative(p, mode).is_some_and(|rate| {
        let mut border = search.system.modes[mode].flow_has_value.concat();
        border.extend(search.known_literals(mode));
        border.extend([Sign::Zero.of(p.clone()), Sign::Nonzero.of(rate)]);
        !search.prover.finds_point(&border)
    })
}

/// Puts an inequality in the pool, for those of the modes in which it would be new.
pub(super) fn keep(
    search: &mut ProofSearch,
    literal: Literal,
    modes: Vec<usize>,
    method: &'static str,
) {
    let modes = open_modes(search, &literal, modes);
    let candidate = CandidateInvariant {
        literal,
        modes,
        method,
        failed_with: None,
    };
    if !candidate.modes.is_empty() {
        search.candidates.push(candidate);
    }
}

/// Those of the modes in which no known literal already says as much.
fn open_modes(search: &ProofSearch, literal: &Literal, mut modes: Vec<usize>) -> Vec<usize> {
    modes.retain(|&mode| {
        let known = search.known_literals(mode);
        let [low, _] = literals::stated_bounds(&known, &literal.polynomial);
        low.is_none_or(|low| low <= Rational::ZERO)
            && literals::merged(&literals::with(&known, literal.negated())).is_some()
    });
    modes
}

/// Proves candidates, alone and then together, until no more can be. True if the model is then safe.
pub(super) fn saturate(search: &mut ProofSearch) -> bool {
    let claims = |it: &CandidateInvariant| {
        Vec::from_iter(it.modes.iter().map(|&mode| (mode, it.literal.clone())))
    };
    loop {
        let before = search.lemmas.len();
        for mut it in std::mem::take(&mut search.candidates) {
            if search.is_over() || it.failed_with == Some(search.lemmas.len()) {
                search.candidates.push(it);
                continue;
            }
            it.modes = open_modes(search, &it.literal, it.modes);
            let negated = [it.literal.negated()];
            let is_minor = it.method == SIMPLE && search.goals.iter().all(|g| g.bad != negated);
            let effort = if is_minor { QUICK } else { FIRM };
            if prove_inductive_subset(search, &claims(&it), effort, it.method) && search.is_safe() {
                return true;
            }
            it.modes = open_modes(search, &it.literal, it.modes);
            it.failed_with = (!search.is_over()).then_some(search.lemmas.len());
            search
                .candidates
                .extend((!it.modes.is_empty()).then_some(it));
        }
        if search.lemmas.len() > before {
            continue;
        }
        let all = search.candidates.iter().flat_map(claims);
        let all = Vec::from_iter(all.take(tuning::JOINT_CANDIDATES));
        if all.len() < 2 || !prove_inductive_subset(search, &all, QUICK, SIMPLE) {
            return false;
        }
        if search.is_safe() {
            return true;
        }
    }
}
