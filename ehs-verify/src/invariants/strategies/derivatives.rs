//! Chains of Lie derivatives: `p >= 0` is kept if `L p >= 0` is, and so on, as in a chain of
//! differential cuts. The chains start from what safety asks for, and from the borders of `init` and
//! of the domains, which an event keeps a run on one side of.

use ehs_check::{Literal, Sign};

use crate::invariants::candidates::{is_plausible, keep, propose, smooth_sides, try_proposals};
use crate::invariants::search::ProofSearch;
use crate::invariants::strategy::{Safety, Strategy};
use crate::prover::literals;
use crate::tuning;

const METHOD: &str = "chain of derivatives";

pub(super) struct DerivativeChains;

impl Strategy for DerivativeChains {
    fn applies(&self, search: &ProofSearch, is_safe: bool) -> bool {
        !is_safe && (search.has_parameters() || !search.system.jumps.is_empty())
    }

    fn run(&self, search: &mut ProofSearch) -> Safety {
        try_proposals(search, "chains of derivatives", propose_all)
    }
}

fn propose_all(search: &mut ProofSearch) {
    let (modes, mut starts) = (&search.system.modes, Vec::new());
    let safe = modes.iter().flat_map(|it| literals::of(&it.bad.negated()));
    let borders = modes
        .iter()
        .flat_map(|it| [&it.init, &it.domain])
        .flat_map(literals::of);
    for side in safe.chain(borders).flat_map(|it| smooth_sides(search, &it)) {
        let closed = Sign::Nonnegative.of(side.polynomial);
        let is_new = search.prover.varies(&closed.polynomial) && !starts.contains(&closed);
        starts.extend(is_new.then_some(closed));
    }
    for start in search.limit(starts) {
        for mode in search.limit(0..modes.len()) {
            let outside = literals::with(&search.known_literals(mode), start.negated());
            if is_plausible(search, mode, &start) && literals::merged(&outside).is_some() {
                let links = chain(search, mode, &start);
                for link in links.iter().flatten().rev() {
                    keep(search, link.clone(), vec![mode], METHOD);
                }
                if links.is_some() {
                    propose(search, &start, METHOD);
                }
            }
        }
    }
}

/// That the derivatives of an inequality are not negative, up to the last before one that seems to
/// follow from what is known. `None` if the sampled runs refute one before that.
fn chain(search: &mut ProofSearch, mode: usize, start: &Literal) -> Option<Vec<Literal>> {
    let (mut links, mut p) = (Vec::new(), start.polynomial.clone());
    let known = search.known_literals(mode);
    for _ in 0..=tuning::CHAIN_LINKS {
        let rate = search.derivative(&p, mode)?;
        p = search.prover.cancelled(&rate);
        let link = Sign::Nonnegative.of(p.clone());
        if p.degree() > tuning::HIGH_DEGREE || !is_plausible(search, mode, &link) {
            return None;
        }
        if !search
            .prover
            .finds_point(&literals::with(&known, link.negated()))
        {
            return Some(links);
        }
        if !search.is_claimable(&p) {
            return None;
        }
        links.push(link);
    }
    Some(links)
}
