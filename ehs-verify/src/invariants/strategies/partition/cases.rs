//! A partition: copies of the modes, each for one case that a run may be in.

use std::collections::BTreeMap;

use ehs_check::{Condition, LiftedJump, Literal, Sign};
use ehs_core::Polynomial;

use super::explore::{TooMany, explore};
use crate::invariants::either_or::replaced;
use crate::invariants::search::ProofSearch;
use crate::tuning;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum SplitBy {
    Values,
    ValuesAndDisjuncts,
}

/// What is remembered of a run.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Case {
    /// The discrete variables that were last set to a term in the constants.
    pub(super) values: BTreeMap<usize, Polynomial>,
    /// For others, the bounds in the constants within which they were last chosen.
    pub(super) bounds: BTreeMap<usize, Vec<Literal>>,
    /// The literals that told the last disjunct from the others. They need not hold any more.
    pub(super) disjunct: Vec<Literal>,
}

impl Case {
    /// What holds as long as a run is in it.
    pub(super) fn literals(&self) -> Vec<Literal> {
        let equation = |(variable, value): (&usize, &Polynomial)| {
            Sign::Zero.of(&Polynomial::variable(*variable) - value)
        };
        let bounds = self.bounds.values().flatten().cloned();
        self.values.iter().map(equation).chain(bounds).collect()
    }

    /// The same set in this case, without the literals that the values decide.
    pub(super) fn simplified(&self, set: &Condition) -> Condition {
        let each = |parts: &[Condition]| Vec::from_iter(parts.iter().map(|it| self.simplified(it)));
        let is_true = |it: &Condition| matches!(it, Condition::All(parts) if parts.is_empty());
        let is_false = |it: &Condition| matches!(it, Condition::Any(parts) if parts.is_empty());
        let [always, never] = [Condition::All(Vec::new()), Condition::Any(Vec::new())];
        match set {
            Condition::Holds(it) => match it.sign.of(self.with_values(&it.polynomial)).decided() {
                Some(true) => always,
                Some(false) => never,
                None => set.clone(),
            },
            Condition::All(parts) => {
                match Vec::from_iter(each(parts).into_iter().filter(|it| !is_true(it))) {
                    parts if parts.iter().any(is_false) => never,
                    parts => Condition::All(parts),
                }
            }
            Condition::Any(parts) => {
                match Vec::from_iter(each(parts).into_iter().filter(|it| !is_false(it))) {
                    parts if parts.iter().any(is_true) => always,
                    parts if parts.len() == 1 => Condition::All(parts),
                    parts => Condition::Any(parts),
                }
            }
        }
    }

    pub(super) fn with_values(&self, p: &Polynomial) -> Polynomial {
        self.values.iter().fold(p.clone(), |p, (variable, value)| {
            replaced(&p, *variable, value)
        })
    }
}

/// A group of modes in one case.
pub(super) struct GroupCopy {
    /// The first mode of the original group.
    pub(super) group: usize,
    pub(super) case: Case,
    /// The same, with values for the functions in its flows that the case makes constant.
    pub(super) for_flows: Case,
    /// The position of its first mode in the partition.
    pub(super) first: usize,
}

/// The copies that runs seem to reach.
#[derive(Default)]
pub(super) struct Partition {
    pub(super) copies: Vec<GroupCopy>,
    /// For each mode, the original one and the position of its copy.
    pub(super) modes: Vec<(usize, usize)>,
    /// For each mode, the sets in which runs start.
    pub(super) starts: Vec<Vec<Condition>>,
    pub(super) jumps: Vec<LiftedJump>,
}

/// The variables that jumps change and flows do not.
pub(super) fn discrete_variables(search: &ProofSearch) -> Vec<usize> {
    let is_discrete = |&it: &usize| {
        !search.prover.constant[it]
            && !search.system.unsteady.contains(&it)
            && search
                .system
                .modes
                .iter()
                .all(|mode| mode.flow[it].is_zero())
    };
    (0..search.model.variables.len())
        .filter(is_discrete)
        .collect()
}

impl Partition {
    /// `None` if it would be too large, or would tell a search nothing new.
    pub(super) fn new(search: &mut ProofSearch, split_by: SplitBy) -> Option<Self> {
        let mut discrete = discrete_variables(search);
        let goals = search.goals.iter().flat_map(|it| &it.bad);
        let watched =
            Vec::from_iter(goals.flat_map(|it| search.prover.coordinates(&it.polynomial)));
        if search.group_count() > tuning::PARTITION_COPIES
            || discrete.is_empty() && split_by == SplitBy::Values
        {
            return None;
        }
        loop {
            let watched = if split_by == SplitBy::Values {
                &[][..]
            } else {
                &watched
            };
            match explore(search, &discrete, watched) {
                Ok(partition) => return partition.is_new(search).then_some(partition),
                Err(TooMany::Values(variable)) => discrete.retain(|it| *it != variable),
                Err(TooMany::Copies) => return None,
            }
        }
    }

    /// Whether it splits a group or simplifies a flow.
    fn is_new(&self, search: &ProofSearch) -> bool {
        self.modes.iter().any(|&(mode, copy)| {
            let (
                GroupCopy {
                    group, for_flows, ..
                },
                flow,
            ) = (&self.copies[copy], &search.system.modes[mode].flow);
            self.copies[..copy].iter().any(|it| it.group == *group)
                || flow.iter().any(|rate| for_flows.with_values(rate) != *rate)
        })
    }

    /// How a proof's method and a search's steps name it.
    pub(super) fn name(&self) -> &'static str {
        match self.copies.iter().all(|it| it.case.disjunct.is_empty()) {
            true => "cases of discrete variables",
            false => "cases of disjunctions",
        }
    }
}
