//! Sampled initial states, and the runs from them once a strategy asks for those.

use std::ops::Deref;
use std::sync::OnceLock;

use ehs_check::{Atoms, Condition, LiftedModel, Literal};
use ehs_core::Deadline;

use super::evaluator::{AtomEvaluator, AtomValues};
use super::random::SeededRng;
use super::runs::{STARTS, Samples, starts_in};

/// Samples whose runs are made when they are first read. They take longer than many whole proofs.
#[derive(Clone)]
pub(crate) struct LazySamples<'a> {
    system: &'a LiftedModel,
    atoms: Atoms,
    /// The initial states of each mode, which take no runs.
    pub(crate) first_states: Vec<Vec<AtomValues>>,
    random: SeededRng,
    /// The runs may take so much work, whenever they begin.
    budget: u64,
    clock: Deadline,
    samples: OnceLock<Samples>,
}

impl Deref for LazySamples<'_> {
    type Target = Samples;

    fn deref(&self) -> &Samples {
        self.samples.get_or_init(|| self.run())
    }
}

impl<'a> LazySamples<'a> {
    pub(crate) fn new(system: &'a LiftedModel, atoms: &Atoms, clock: &Deadline) -> Self {
        let random = &mut SeededRng::new();
        let mut starts = Vec::new();
        for mode in system.modes.iter() {
            let cells = Condition::all([mode.domain.clone(), mode.init.clone()])
                .cells()
                .unwrap_or_default();
            let each = (STARTS / cells.len().max(1)).max(2);
            let cells = cells.iter().take(STARTS).take_while(|_| !clock.is_over());
            starts.push(Vec::from_iter(
                cells.flat_map(|cell| starts_in(system, atoms, cell, each, random)),
            ));
        }
        Self {
            system,
            atoms: atoms.clone(),
            first_states: starts,
            random: random.clone(),
            budget: clock.left(),
            clock: clock.clone(),
            samples: OnceLock::new(),
        }
    }

    fn run(&self) -> Samples {
        let (starts, random) = (self.first_states.clone(), &mut self.random.clone());
        let (mut atoms, clock) = (self.atoms.clone(), self.clock.renewed(self.budget));
        atoms.set_deadline(&clock);
        Samples::new(self.system, &atoms, starts, random, &clock)
    }

    /// Forgets the states of a mode that are outside an inequality.
    pub(crate) fn restrict(&mut self, atoms: &Atoms, mode: usize, literal: &Literal) {
        let mut samples = self.samples.take().unwrap_or_else(|| self.run());
        let evaluator = AtomEvaluator::new(atoms, [&literal.polynomial]);
        for points in [&mut samples.starts[mode], &mut samples.reached[mode]] {
            points.retain_mut(|point| evaluator.at(point).0 >= 0.0);
        }
        self.samples = samples.into();
    }
}
