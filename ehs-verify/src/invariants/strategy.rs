//! What a way to find invariants must provide.

use super::search::ProofSearch;

/// What a strategy knows of whether the lemmas exclude every bad state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Safety {
    Proved,
    Open,
    /// It has not been tested. The schedule tests it, outside the strategy's share of the work.
    Unchecked,
}

/// One way to find invariants.
pub(super) trait Strategy {
    /// Adds lemmas, through `candidates::try_proposals` or [`ProofSearch::add_lemma`], and ends when
    /// the prover's `clock` does.
    fn run(&self, search: &mut ProofSearch) -> Safety;

    /// Whether to run, after those before it in the list.
    fn applies(&self, _search: &ProofSearch, is_safe: bool) -> bool {
        !is_safe
    }
}

/// Strategies in order, each with its share of the work that is then left.
pub(super) struct Schedule(pub(super) &'static [(&'static dyn Strategy, f64)]);

impl Strategy for Schedule {
    fn run(&self, search: &mut ProofSearch) -> Safety {
        let mut is_safe = false;
        for &(strategy, share) in self.0 {
            if search.counterexample.is_none() && strategy.applies(search, is_safe) {
                is_safe |= match search.within(share, |search| strategy.run(search)) {
                    Safety::Unchecked => search.is_safe(),
                    known => known == Safety::Proved,
                };
            }
        }
        if is_safe {
            Safety::Proved
        } else {
            Safety::Open
        }
    }
}
