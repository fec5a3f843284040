//! Several trees grow in turn, by equal work, as no one of them ends on all models.

use ehs_check::Direction::{self, Backward, Forward};
use ehs_core::{Deadline, work};

use super::automaton::{LinearAutomaton, Path};
use super::tree::{Step, Tree};
use super::tuning;

/// What the trees have come to.
pub(super) enum Event<'a> {
    /// The labels of this one are closed.
    Closed(&'a Tree),
    /// A path from a start to a bad state.
    Reached(Path),
    /// The numbers of every tree have grown too long.
    GivenUp,
    OutOfWork,
}

struct Attempt {
    direction: Direction,
    /// As for [`Tree::new`].
    delay: Option<usize>,
    tree: Option<Tree>,
    /// Its work so far, weighted.
    spent: u64,
}

impl Attempt {
    fn is_main(&self) -> bool {
        self.direction == Forward && self.delay.is_none()
    }
}

/// The work that the trees may do.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub(super) fixed: u64,
    /// More for each location, with values of the finite variables, that the exact forward tree
    /// meets. There are only so many, so a tree that never closes earns nothing by growing.
    pub(super) for_state: u64,
}

pub(super) struct Portfolio {
    attempts: Vec<Attempt>,
    allowance: Allowance,
    /// The count of work at its start.
    start: u64,
}

impl Portfolio {
    /// A tree for each direction and delay.
    pub(super) fn new(
        directions: &[Direction],
        delays: &[Option<usize>],
        allowance: Allowance,
    ) -> Self {
        let attempts = directions.iter().flat_map(|&direction| {
            delays.iter().map(move |&delay| Attempt {
                direction,
                delay,
                tree: None,
                spent: 0,
            })
        });
        Self {
            attempts: attempts.collect(),
            allowance,
            start: work::done(),
        }
    }

    /// The exact forward tree.
    pub(super) fn main(&self) -> Option<&Tree> {
        self.attempts.iter().find(|it| it.is_main())?.tree.as_ref()
    }

    /// The work that it has been allowed so far.
    pub(super) fn allowed(&self) -> u64 {
        let states = self.main().map_or(0, Tree::discrete_states) as u64;
        (self.allowance.fixed).saturating_add(self.allowance.for_state * states)
    }

    pub(super) fn next(&mut self, automaton: &mut LinearAutomaton, clock: &Deadline) -> Event<'_> {
        while let Some(turn) = (0..self.attempts.len()).min_by_key(|&it| self.attempts[it].spent) {
            if clock.is_over() || work::done() - self.start > self.allowed() {
                return Event::OutOfWork;
            }
            let (attempt, start) = (&mut self.attempts[turn], work::done());
            let step = match &mut attempt.tree {
                Some(tree) => tree.step(automaton),
                None => Tree::new(automaton, attempt.direction, attempt.delay).map(|tree| {
                    attempt.tree = Some(tree);
                    Step::Going
                }),
            };
            let weight = match attempt.is_main() {
                true => 1,
                false => tuning::EXACT_WEIGHT,
            };
            attempt.spent += weight * (1 + work::done() - start);
            match (step, attempt.delay) {
                (Ok(Step::Going), _) => {}
                (Ok(Step::Closed), _) => {
                    return (self.attempts[turn].tree.as_ref())
                        .map_or(Event::GivenUp, Event::Closed);
                }
                (Ok(Step::Reached(_)), Some(delay)) if delay < tuning::LONGEST_DELAY => {
                    (attempt.delay, attempt.tree) = (Some(2 * delay + 1), None);
                }
                (Ok(Step::Reached(path)), None) => {
                    // Backward zones may say too little of the rates for their path to be one.
                    if attempt.direction == Backward {
                        self.attempts.remove(turn);
                        return Event::Reached(path.reversed());
                    }
                    self.attempts.retain(Attempt::is_main);
                    return Event::Reached(path);
                }
                (Ok(Step::Reached(_)) | Err(_), _) => drop(self.attempts.remove(turn)),
            }
        }
        Event::GivenUp
    }
}
