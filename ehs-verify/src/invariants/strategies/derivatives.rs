//! Chains of Lie derivatives: `p >= 0` is kept if `L p >= 0` is, and so on, as in a chain of
//! differential cuts. The chains start from what safety asks for, and from the borders of `init` and
//! of the domains, which an event keeps a run on one side of.

use ehs_check::{Literal, Sign};

use crate::invariants::candidates::{is_plausible, saturate, smooth_sides};
use crate::invariants::houdini::prove_in_stages;
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::prover::literals;
use crate::tuning::{self, CHAIN_LINKS, QUICK};

const METHOD: &str = "chain of derivatives";

pub(super) struct DerivativeChains;

impl Strategy for DerivativeChains {
    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        !is_safe && (search.has_parameters() || !search.system.jumps.is_empty())
    }

    fn run(&self, search: &mut ProofSearch) -> Safety {
        search.report("chains of derivatives");
        let before = search.lemmas.len();
        for start in search.limit(starts(search)) {
            // One lemma has the chains of all modes, as a jump may need any link to give another.
            let mut stages = [const { Vec::new() }; CHAIN_LINKS + 1];
            for mode in search.limit(0..search.system.modes.len()) {
                let links = chain(search, mode, &start).unwrap_or_default();
                for (stage, link) in stages.iter_mut().rev().zip(links) {
                    stage.push((mode, link));
                }
            }
            let stages = stages.each_ref().map(Vec::as_slice);
            if prove_in_stages(search, &stages, QUICK, METHOD) && search.is_safe() {
                return Safety::Proved;
            }
        }
        match search.lemmas.len() > before && saturate(search) {
            true => Safety::Proved,
            false => Safety::Open,
        }
    }
}

/// The inequalities of safety, and then the closed ones of `init` and the domains.
fn starts(search: &ProofSearch) -> Vec<Literal> {
    let (modes, mut starts) = (&search.system.modes, Vec::new());
    let sides = |literal| smooth_sides(search, &literal);
    let safe = modes.iter().flat_map(|it| literals::of(&it.bad.negated()));
    let borders = modes.iter().flat_map(|it| [&it.init, &it.domain]);
    let borders = borders.flat_map(literals::of).flat_map(sides);
    let closed = borders.map(|it| Sign::Nonnegative.of(it.polynomial));
    for start in safe.flat_map(sides).chain(closed) {
        let is_new = search.prover.varies(&start.polynomial) && !starts.contains(&start);
        starts.extend(is_new.then_some(start));
    }
    starts
}

/// An inequality, and that its derivatives are not negative, up to the last before one that seems to
/// follow from what is known. `None` if the sampled runs refute one, or there is no such end.
fn chain(search: &mut ProofSearch, mode: usize, start: &Literal) -> Option<Vec<Literal>> {
    let (known, mut links, mut link) = (search.known_literals(mode), Vec::new(), start.clone());
    loop {
        if link.polynomial.degree() > tuning::HIGH_DEGREE || !is_plausible(search, mode, &link) {
            return None;
        }
        if !search
            .prover
            .finds_point(&literals::with(&known, link.negated()))
        {
            return Some(links);
        }
        if links.len() > CHAIN_LINKS || !search.is_claimable(&link.polynomial) {
            return None;
        }
        let rate = search.derivative(&link.polynomial, mode)?;
        links.push(link);
        link = Sign::Nonnegative.of(search.prover.cancelled(&rate));
    }
}

#[cfg(test)]
mod tests;
