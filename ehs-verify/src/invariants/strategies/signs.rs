//! Candidates that are read off the model, as in Pegasus's qualitative analysis: what safety asks
//! for, what holds at the start or after a jump, and the signs of the variables and of their rates.

use ehs_check::{Atom, Literal, Sign};
use ehs_core::{Polynomial, Symbol};

use crate::invariants::candidates::{
    SIMPLE, propose_sign, propose_stated, smooth_sides, try_proposals,
};
use crate::invariants::houdini::prove_inductive_subset;
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::prover::literals;
use crate::tuning::{self, QUICK};

pub(super) struct ModelSigns;

impl Strategy for ModelSigns {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        if prove_constant_facts(search) && search.is_safe() {
            return Safety::Proved;
        }
        try_proposals(search, "the model's own inequalities", propose_all)
    }
}

/// Proves what `init` says of the constants alone, in one lemma for all modes. False if nothing is new.
fn prove_constant_facts(search: &mut ProofSearch) -> bool {
    let mut facts = Vec::new();
    for literal in search.initial_cells().into_iter().take(1).flatten() {
        let p = &literal.polynomial;
        if !search.prover.varies(p) && search.is_claimable(p) && literal.sign != Sign::Nonzero {
            facts.extend(smooth_sides(search, &literal));
        }
    }
    let mut claims = Vec::new();
    for mode in search
        .limit(0..search.system.modes.len())
        .filter(|_| !facts.is_empty())
    {
        let known = search.known_literals(mode);
        let is_new =
            |it: &&Literal| literals::merged(&literals::with(&known, it.negated())).is_some();
        claims.extend(facts.iter().filter(is_new).map(|it| (mode, it.clone())));
    }
    prove_inductive_subset(search, &claims, QUICK, SIMPLE)
}

fn propose_all(search: &mut ProofSearch) {
    let (modes, jumps) = (&search.system.modes, &search.system.jumps);
    let initial = modes.iter().flat_map(|mode| literals::of(&mode.init));
    let (mut later, mut first): (Vec<_>, Vec<_>) =
        initial.partition(|literal| search.prover.varies(&literal.polynomial));
    first.extend(modes.iter().flat_map(|it| literals::of(&it.bad.negated())));
    // This is invariant in a mode that no run reaches.
    first.push(Sign::Nonnegative.of(-Polynomial::one()));
    first.iter().for_each(|it| propose_stated(search, it));
    for variable in 0..search.model.variables.len() {
        propose_sign(search, &Polynomial::variable(variable), SIMPLE);
    }
    // A run may keep to one side of a border.
    for switch in jumps
        .iter()
        .filter(|it| it.from < it.to && modes[it.from].group == modes[it.to].group)
    {
        for border in literals::of(&switch.allowed)
            .iter()
            .filter(|it| it.sign == Sign::Zero)
        {
            propose_sign(search, &border.polynomial, SIMPLE);
        }
    }
    let allowed = jumps.iter().flat_map(|jump| literals::of(&jump.allowed));
    later.extend(allowed.filter_map(|literal| after_jump(search, &literal)));
    later.iter().for_each(|it| propose_stated(search, it));
    for rate in modes.iter().flat_map(|mode| &mode.flow) {
        if (1..=tuning::RATE_DEGREE).contains(&rate.degree()) {
            propose_sign(search, rate, SIMPLE);
        }
    }
}

/// A literal of a guard or a reset, read in the state after the jump.
fn after_jump(search: &ProofSearch, literal: &Literal) -> Option<Literal> {
    let rename = |atom| match search.prover.atoms[atom] {
        Atom::Symbol(Symbol::Next(variable)) => Polynomial::variable(variable),
        _ => Polynomial::variable(atom),
    };
    let renamed = literal.polynomial.compose(rename);
    (renamed.degree() > 0).then(|| literal.sign.of(renamed))
}

#[cfg(test)]
mod tests;
