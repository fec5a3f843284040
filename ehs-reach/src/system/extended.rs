//! The compiled model, and what it says of boxes and of chains of jumps.

use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use ehs_core::bounds::Bounds;
use ehs_core::enclosure::Program;
use ehs_core::lower::{Added, Cause, Meaning, Origin};
use ehs_core::{Deadline, Interval, Jump, Lowered, Model, Symbol, Term, work};
use rustc_hash::{FxHashMap, FxHashSet};

use super::choice::Parametrisation;
use super::compile::reads_any;
use super::condition::FormulaSet;
use super::field::QuotientFlow;
use super::grazing::Border;
use super::round_trip::ends_in_round_trip;
use super::switches::{Switch, Wall, is_switch};
use crate::affine::{self, AffineMode, SparseMode};
use crate::tuning;

pub(crate) struct ExtendedSystem {
    /// The model with its terms over coordinates, and the clock as its last variable.
    pub(crate) model: Model,
    pub(crate) horizon: f64,
    pub(crate) modes: Vec<ExtendedMode>,
    pub(crate) resets: Vec<ResetMap>,
    pub(crate) surfaces: Vec<Hypersurface>,
    /// The terms to be bounded, and the surfaces that are those of their parts to be taken on sets.
    pub(super) terms: Vec<Term>,
    pub(crate) term_parts: Range<usize>,
    /// The original symbol of each coordinate but the clock.
    pub(crate) symbols: Vec<Symbol>,
    /// Work that only refines a result ends here, and no step begins after it.
    pub(crate) deadline: Deadline,
    /// What the modes, jumps and variables stand for, unless they are the user's.
    pub(crate) lowering: Option<Lowered>,
    /// The modes of a model that is followed by sparse matrices alone. It then has no `starts`.
    pub(crate) sparse: Option<Vec<SparseMode>>,
    pub(super) inputs: Bounds,
    /// Each mode's matrices, if its flow is affine. They are made when a set first comes to it.
    pub(super) affine: Vec<OnceLock<Option<AffineMode>>>,
    pub(super) round_trips: Mutex<FxHashMap<Vec<usize>, bool>>,
}

/// Where a term is 0.
pub(crate) struct Hypersurface {
    pub(crate) term: Term,
    pub(crate) program: Program,
}

/// One mode.
pub(crate) struct ExtendedMode {
    pub(crate) field: QuotientFlow,
    /// The flow, with each input as an interval.
    pub(crate) flow: Program,
    /// The flow, with each input in the middle of its range.
    pub(crate) nominal: Program,
    /// The node of each input, and the radius of its range.
    pub(crate) inputs: Vec<(usize, f64)>,
    /// For each primary node, whether the domain says outright that it has a value. For `a^b`,
    /// whether it says that `a >= 0`.
    pub(crate) is_protected: Vec<bool>,
    pub(crate) domain: FormulaSet,
    pub(crate) starts: Vec<Parametrisation>,
    /// Conjunctions whose union is the unsafe part of the domain.
    pub(crate) bad: Vec<FormulaSet>,
    pub(crate) exits: Vec<Exit>,
    /// The surfaces of the domain, the exits and the unsafe set.
    pub(crate) surfaces: Vec<usize>,
    /// The surfaces of the invariant. A validated run is on them only at single instants.
    pub(crate) crossed: Vec<usize>,
    /// Only a lowered model has these two.
    pub(crate) walls: Vec<Wall>,
    pub(crate) switches: Vec<Switch>,
    /// Whether a switch leads to a mode that has all of its motions, so that no set need flow in it.
    pub(crate) is_covered: bool,
    /// Only a plain model has these two. A mode with seams has no borders, and the position of the
    /// union of the modes that they join. Such unions come after the model's own modes.
    pub(crate) borders: Vec<Border>,
    pub(crate) union: Option<usize>,
}

/// A conjunction under which a run may stop flowing.
pub(crate) struct Exit {
    /// The jump that it allows, or `None` for the horizon. A switch stands for all of that instant.
    pub(crate) jump: Option<usize>,
    /// In a lowered model, its zeros are only those that runs must get to.
    pub(crate) region: FormulaSet,
    /// All the surfaces that hold the region.
    pub(crate) zeros: Vec<usize>,
    pub(crate) is_seam: bool,
}

impl Exit {
    pub(super) fn new(jump: Option<usize>, region: FormulaSet) -> Self {
        let zeros = region.zeros.clone();
        Self {
            jump,
            region,
            zeros,
            is_seam: false,
        }
    }
}

/// What a jump does. The variables that it chooses are further coordinates, after the clock.
pub(crate) struct ResetMap {
    /// One for each conjunction of the reset formula.
    pub(crate) choices: Vec<Parametrisation>,
    /// The same within the target's domain, for a reset that leaves a variable unbounded.
    pub(crate) landings: Vec<Parametrisation>,
    /// The coordinates that change, and their new values.
    pub(crate) changes: Vec<(usize, Program)>,
    /// The floors that then are any integer that the domain allows.
    pub(crate) open: Vec<usize>,
    /// Surfaces that it maps into a wall of its target or into the rate of one, each with that.
    pub(super) images: Vec<(usize, usize)>,
}

impl ExtendedSystem {
    pub(crate) fn dimension(&self) -> usize {
        self.model.variables.len()
    }

    pub(crate) fn is_parameter(&self, symbol: Symbol) -> bool {
        let original = symbol.as_state().and_then(|it| self.symbols.get(it));
        matches!(original, Some(Symbol::Parameter(_)))
    }

    /// Whether a coordinate is a variable that the user did not declare.
    pub(crate) fn is_added(&self, coordinate: usize) -> bool {
        (self.lowering.as_ref()).is_some_and(|it| it.added(coordinate).is_some())
    }

    /// The coordinates that stand for a `floor`, inner ones first.
    pub(crate) fn floors(&self) -> impl Iterator<Item = usize> {
        let added = self
            .lowering
            .iter()
            .flat_map(|it| (it.declared..).zip(&it.added));
        added.filter_map(|(index, it)| matches!(it.meaning, Meaning::Floor(_)).then_some(index))
    }

    /// About how many ticks may fall on one instant.
    pub(crate) fn ticks(&self) -> usize {
        let Some(lowered) = &self.lowering else {
            return 0;
        };
        let is_clock = |it: &usize| {
            matches!(
                lowered.added(*it),
                Some(Added {
                    meaning: Meaning::Clock { .. },
                    ..
                })
            )
        };
        let is_tick = |(jump, origin): &(&Jump, &Origin)| {
            lowered.modes[jump.to].is_between_ticks && !is_switch(origin.cause)
                || jump.assignments.iter().any(|it| is_clock(&it.0))
        };
        let ticks = self.model.jumps.iter().zip(&lowered.jumps).filter(is_tick);
        let written = ticks.filter_map(|(_, origin)| match origin.cause {
            Cause::Jump(jump) | Cause::Skip(jump) => Some(jump),
            Cause::Switch | Cause::Step => None,
        });
        FxHashSet::from_iter(written).len()
    }

    pub(crate) fn is_switch(&self, jump: usize) -> bool {
        (self.lowering.as_ref()).is_some_and(|it| is_switch(it.jumps[jump].cause))
    }

    /// Whether a jump is one that the user wrote, and so counts against a bound.
    pub(crate) fn is_written(&self, jump: usize) -> bool {
        (self.lowering.as_ref()).is_none_or(|it| matches!(it.jumps[jump].cause, Cause::Jump(_)))
    }

    /// A box of coordinates, with the ranges of the inputs.
    pub(crate) fn bounds(&self, state: &[Interval]) -> Bounds {
        let mut bounds = self.inputs.clone();
        for (index, side) in state.iter().enumerate() {
            bounds.set(Symbol::State(index), *side);
        }
        bounds
    }

    /// Whether a term is shown to have a value on all of a box.
    pub(crate) fn has_value(&self, term: &Term, state: &[Interval]) -> bool {
        term.is_total() || self.bounds(state).has_value(term)
    }

    /// Whether some last few of these jumps, taken in a row, change nothing.
    pub(crate) fn ends_in_round_trip(&self, jumps: &[usize]) -> bool {
        let known = self.round_trips.lock();
        let mut known = known.unwrap_or_else(|poisoned| poisoned.into_inner());
        *known.entry(jumps.to_vec()).or_insert_with(|| {
            let written = jumps.iter().map(|&jump| &self.model.jumps[jump]);
            work::uncounted(|| ends_in_round_trip(&Vec::from_iter(written)))
        })
    }

    /// Surfaces that hold all runs after a jump, given those that held them before it.
    pub(crate) fn zeros_after(&self, jump: usize, before: &[usize]) -> Vec<usize> {
        let ResetMap { images, open, .. } = &self.resets[jump];
        let images = images.iter();
        let images = images.filter(|it| before.contains(&it.0)).map(|it| it.1);
        let jump = &self.model.jumps[jump];
        let is_zero = |&surface: &usize| {
            let term = &self.surfaces[surface].term;
            let after = jump.after(term);
            after.is_zero() || (before.contains(&surface) && after == *term && !term.reads_input())
        };
        let surfaces = self.modes[jump.to].surfaces.iter();
        let zeros = surfaces.copied().filter(is_zero).chain(images);
        zeros
            .filter(|&it| !reads_any(&self.surfaces[it].term, open))
            .collect()
    }

    /// A term over coordinates, in the symbols of the user's model.
    pub(crate) fn original(&self, term: &Term) -> Term {
        term.substitute(|symbol| match symbol {
            Symbol::State(index) => self.symbols.get(index).map(|&symbol| symbol.into()),
            _ => None,
        })
    }

    /// A mode's matrices, if its flow is affine.
    pub(crate) fn affine(&self, mode: usize) -> Option<&AffineMode> {
        let compile = || work::uncounted(|| AffineMode::new(self, mode, &self.inputs));
        self.affine[mode].get_or_init(compile).as_ref()
    }

    /// The generators that a set's errors may have as it enters a mode. An affine flow affords more.
    pub(crate) fn entry_capacity(&self, mode: usize) -> usize {
        match !self.model.inputs.is_empty() && self.affine(mode).is_some() {
            true => affine::tuning::generators(self.dimension()).max(self.error_capacity()),
            false => self.error_capacity(),
        }
    }

    pub(crate) fn longest_step(&self) -> f64 {
        (self.horizon / tuning::FEWEST_STEPS).max(tuning::TINY)
    }

    /// The generators that a set's errors may have.
    pub(crate) fn error_capacity(&self) -> usize {
        tuning::generators(self.dimension(), !self.model.inputs.is_empty())
    }
}
