//! What `init` says of the variables that never change.

use ehs_check::Literal;
use ehs_core::Polynomial;

use super::rates::push_new;
use crate::invariants::candidates::{SIMPLE, smooth_sides};
use crate::invariants::houdini::prove_inductive_subset;
use crate::invariants::search::ProofSearch;
use crate::prover::{Prover, literals};
use crate::tuning::QUICK;

/// Makes a lemma of it, as a claim in `1/b` needs `b > 0` beforehand.
pub(super) fn prove_constraints(search: &mut ProofSearch) {
    let (modes, mut sides) = (&search.system.modes, Vec::new());
    for literal in modes.iter().flat_map(|mode| literals::of(&mode.init)) {
        if literal.decided().is_none() && !search.prover.varies(&literal.polynomial) {
            for side in smooth_sides(search, &literal) {
                push_new(&mut sides, side);
            }
        }
    }
    let in_mode = |mode| sides.iter().map(move |it| (mode, it.clone()));
    let claims = Vec::from_iter((0..modes.len()).flat_map(in_mode));
    prove_inductive_subset(search, &claims, QUICK, SIMPLE);
}

/// The atoms that are known to be numbers in every mode, with those numbers.
#[derive(Clone, Default)]
pub(super) struct KnownValues(Vec<(usize, Polynomial)>);

impl KnownValues {
    pub(super) fn new(search: &mut ProofSearch) -> Self {
        let mut equations = Vec::from_iter(literals::equations(&search.known_literals(0)));
        for mode in search.limit(1..search.system.modes.len()) {
            if !equations.is_empty() {
                let here = Vec::from_iter(literals::equations(&search.known_literals(mode)));
                equations.retain(|it| here.contains(it));
            }
        }
        let solve = |equation: &Polynomial| match equation.variables()[..] {
            [atom] if search.prover.is_constant(atom) => {
                Some((atom, search.prover.solve(equation, atom)?))
            }
            _ => None,
        };
        Self(equations.iter().filter_map(solve).collect())
    }

    /// The polynomial with these values, and with its reciprocals cancelled.
    pub(super) fn simplified(&self, prover: &mut Prover, p: &Polynomial) -> Polynomial {
        let read = if self.0.is_empty() {
            Vec::new()
        } else {
            prover.atoms.within(p)
        };
        let mut simple = prover.cancelled(p);
        for (atom, value) in self.0.iter().filter(|it| read.contains(&it.0)) {
            simple = prover.replaced(&simple, *atom, value).unwrap_or(simple);
        }
        simple
    }

    pub(super) fn literal(&self, prover: &mut Prover, literal: &Literal) -> Literal {
        literal
            .sign
            .of(self.simplified(prover, &literal.polynomial))
    }
}
