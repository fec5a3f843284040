//! The terms that the user wants bounded. A box loses most on sums and products, so these *parts*
//! are taken on the sets, and the rest of a term by interval arithmetic on their ranges.

use ehs_core::enclosure::Program;
use ehs_core::{Comparison, Interval, Kind, Model, Term, TermMap};

use super::extended::{ExtendedSystem, Hypersurface};
use crate::flowpipe::{FlowpipeBox, TermBounds, TermRange};
use crate::set::StateSet;
use crate::tuning;

impl ExtendedSystem {
    /// Has `terms` bounded, which read the declared variables and the parameters of `model`. No set
    /// may have flowed yet.
    pub(crate) fn bound_terms(&mut self, model: &Model, terms: &[Term]) {
        let coordinate = |symbol| Some(Term::state(self.symbols.binary_search(&symbol).ok()?));
        let over_coordinates =
            |term: &Term| (term.substitute(|it| model.fixed_value(it))).substitute(coordinate);
        self.terms = terms.iter().map(over_coordinates).collect();
        let first = self.surfaces.len();
        for term in &self.terms {
            let mut parts = term.subterms();
            parts.retain(|it| is_part(it, term));
            let inner = parts.len().saturating_sub(tuning::PARTS_PER_TERM);
            for term in parts.drain(inner..) {
                if !self.surfaces[first..].iter().any(|it| it.term == term) {
                    let program = Program::new(std::slice::from_ref(&term));
                    self.surfaces.push(Hypersurface { term, program });
                }
            }
        }
        self.term_parts = first..self.surfaces.len();
    }

    /// The surfaces of a mode, and then the parts.
    pub(crate) fn watched_surfaces(&self, mode: usize) -> Vec<usize> {
        let own = self.modes[mode].surfaces.iter().copied();
        own.chain(self.term_parts.clone()).collect()
    }

    /// The range of each part over the runs in a set.
    pub(crate) fn part_ranges(&self, set: &StateSet) -> Vec<Interval> {
        self.sharp_part_ranges(set, 0)
    }

    /// The same, with up to `depth` bisections where a polynomial is not monotone.
    pub(crate) fn sharp_part_ranges(&self, set: &StateSet, depth: u32) -> Vec<Interval> {
        let range = |part: &Hypersurface| {
            let value = set.value(&part.program);
            value.model.sharp_range(depth) + set.spread(&value)
        };
        Vec::from_iter(self.surfaces[self.term_parts.clone()].iter().map(range))
    }

    /// Each term over all `segments`, and over the box at the horizon with its ranges of the parts.
    pub(crate) fn term_bounds(
        &self,
        segments: &[FlowpipeBox],
        last: Option<&[Interval]>,
        last_parts: &[Interval],
    ) -> Vec<TermBounds> {
        let mut all = vec![TermBounds::default(); self.terms.len()];
        if all.is_empty() {
            return all;
        }
        for segment in segments {
            for (bounds, range) in all
                .iter_mut()
                .zip(self.term_ranges(&segment.bounds, &segment.parts))
            {
                bounds.hull = Some(bounds.hull.map_or(range, |it| it.hull(range)));
            }
        }
        let ranges = last
            .into_iter()
            .flat_map(|it| self.term_ranges(it, last_parts));
        all.iter_mut()
            .zip(ranges)
            .for_each(|(bounds, range)| bounds.last = Some(range));
        all
    }

    /// Each term over the states of a box whose parts lie in the ranges `parts`, if there are any.
    pub(crate) fn term_ranges(&self, state: &[Interval], parts: &[Interval]) -> Vec<TermRange> {
        let (bounds, mut known) = (self.bounds(state), TermMap::default());
        for (part, on_set) in self.surfaces[self.term_parts.clone()].iter().zip(parts) {
            let on_box = bounds.range_with(&part.term, &mut known);
            let range = on_box.intersect(on_set).unwrap_or(on_box);
            known.insert(part.term.clone(), range);
        }
        let bound = |term: &Term| {
            let mut range = |term: &Term| bounds.range_with(term, &mut known);
            let mut holds = |it: &Comparison| {
                (range(&it.left) - range(&it.right)).compares(it.op) == Some(true)
            };
            TermRange {
                has_value: term.is_total() || term.domain().holds_by(&mut holds),
                range: range(term),
            }
        };
        self.terms.iter().map(bound).collect()
    }
}

/// Whether a set may tell more of a subterm of `whole` than the ranges of its operands do.
fn is_part(term: &Term, whole: &Term) -> bool {
    let varying = term.operands().iter().filter(|it| it.reads_state()).count();
    let is_combined = matches!(term.kind(), Kind::Sum(_) | Kind::Product(_)) && varying > 1;
    !term.is_conditional() && (is_combined || (term == whole && varying > 0))
}
