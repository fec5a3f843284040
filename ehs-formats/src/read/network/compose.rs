//! The product of a network's components.

use ehs_core::print::Dialect;
use ehs_core::{Formula, Problem, Span, Symbol, Term};
use rustc_hash::FxHashMap;

use super::steps::{Step, Steps};
use super::{Location, Network, Semantics, located};
use crate::read::Result;
use crate::{limits, linear};

/// A mode of the product.
pub(super) struct Place {
    pub(super) name: String,
    pub(super) span: Span,
    /// By variable, its derivative if a flow gives one outright.
    pub(super) rates: Vec<Option<Term>>,
    pub(super) flow: Formula,
    pub(super) invariant: Formula,
    pub(super) init: Formula,
    pub(super) forbidden: Formula,
}

impl Place {
    /// Whether time cannot pass here.
    pub(super) fn is_urgent(&self) -> bool {
        self.flow == Formula::False
    }
}

/// A jump of the product.
pub(super) struct Edge {
    pub(super) label: Option<String>,
    pub(super) span: Span,
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) guard: Formula,
    pub(super) reset: Formula,
    /// The variables that no component keeps, in order.
    pub(super) unkept: Vec<usize>,
    pub(super) urgent: bool,
}

/// The tuples of locations that have been met, in order.
#[derive(Default)]
struct Tuples {
    list: Vec<Vec<usize>>,
    positions: FxHashMap<Vec<usize>, usize>,
}

impl Tuples {
    fn position(&mut self, locations: Vec<usize>, span: Span) -> Result<usize> {
        if let Some(&known) = self.positions.get(&locations) {
            return Ok(known);
        }
        if self.list.len() == limits::MODES {
            return Err(too_many("modes", limits::MODES).at(span));
        }
        self.positions.insert(locations.clone(), self.list.len());
        self.list.push(locations);
        Ok(self.list.len() - 1)
    }
}

fn too_many(what: &str, limit: usize) -> Problem {
    Problem::new(format!(
        "as one automaton, this model is past the limit of {limit} {what}"
    ))
}

impl Network {
    /// A single automaton keeps all its locations. A network keeps the tuples that jumps lead to.
    pub(super) fn compose(&self) -> Result<(Vec<Place>, Vec<Edge>)> {
        let mut tuples = Tuples::default();
        let seed = if self.components.len() == 1 {
            &Formula::True
        } else {
            &self.init
        };
        self.find_starts(seed, &mut Vec::new(), &mut tuples)?;
        if tuples.list.is_empty() {
            return Err(Problem::new("the initial set allows no location").at(self.span));
        }
        let steps = Steps::of(self)?;
        let (mut found, mut from) = (Vec::new(), 0);
        while let Some(source) = tuples.list.get(from).cloned() {
            for step in steps.from(&source)? {
                let mut target = source.clone();
                step.iter()
                    .for_each(|&(c, t)| target[c] = self.components[c].transitions[t].to);
                self.spend(target.len())?;
                found.push((from, tuples.position(target, self.span)?, step));
            }
            if found.len() > limits::JUMPS {
                return Err(too_many("jumps", limits::JUMPS).at(self.span));
            }
            from += 1;
        }
        self.spend((tuples.list.len() + found.len()).saturating_mul(self.variables.len()))?;
        let mut owners = vec![0; self.variables.len()];
        self.components
            .iter()
            .flat_map(|c| &c.owned)
            .for_each(|&variable| owners[variable] += 1);
        let places = tuples.list.iter().map(|locations| self.place(locations));
        let edges = found
            .iter()
            .map(|(from, to, step)| self.edge(*from, *to, step, &owners));
        Ok((
            places.collect::<Result<_>>()?,
            edges.collect::<Result<_>>()?,
        ))
    }

    fn find_starts(
        &self,
        init: &Formula,
        chosen: &mut Vec<usize>,
        tuples: &mut Tuples,
    ) -> Result<()> {
        let depth = chosen.len();
        let Some(component) = self.components.get(depth) else {
            return tuples.position(chosen.clone(), self.span).map(drop);
        };
        for location in 0..component.locations.len() {
            self.spend(init.size())?;
            let rest = located(init, |other| (other == depth).then_some(location));
            if rest != Formula::False {
                chosen.push(location);
                self.find_starts(&rest, chosen, tuples)?;
                chosen.pop();
            }
        }
        Ok(())
    }

    fn place(&self, tuple: &[usize]) -> Result<Place> {
        let locations: Vec<&Location> = self
            .components
            .iter()
            .zip(tuple)
            .map(|(c, &at)| &c.locations[at])
            .collect();
        let choices = self
            .components
            .iter()
            .zip(&locations)
            .filter(|(c, _)| c.locations.len() > 1);
        let mut named: Vec<_> = choices.map(|(_, location)| *location).collect();
        if named.is_empty() {
            named.push(locations[0]);
        }
        let place = Place {
            name: named
                .iter()
                .map(|location| &*location.name)
                .collect::<Vec<_>>()
                .join("_"),
            span: named[0].span,
            rates: self.rates(&locations)?,
            flow: Formula::all(locations.iter().map(|location| &location.flow)),
            invariant: linear::without_repeats(&Formula::all(
                locations.iter().map(|l| &l.invariant),
            )),
            init: located(&self.init, |component| Some(tuple[component])),
            forbidden: located(&self.forbidden, |component| Some(tuple[component])),
        };
        let sets = [
            &place.flow,
            &place.invariant,
            &self.init,
            &self.forbidden,
            &self.hint,
        ];
        self.spend(place.name.len() + sets.map(Formula::size).iter().sum::<usize>())?;
        Ok(place)
    }

    fn rates(&self, locations: &[&Location]) -> Result<Vec<Option<Term>>> {
        let adding = self.semantics == Semantics::Added;
        let start = |index| (adding || !self.is_continuous(index)).then(Term::zero);
        let mut rates: Vec<_> = (0..self.variables.len()).map(start).collect();
        for location in locations {
            for (variable, rate) in &location.rates {
                self.spend(rate.size())?;
                rates[*variable] = Some(match &rates[*variable] {
                    Some(earlier) if adding => rate + earlier,
                    Some(earlier) if earlier != rate => {
                        let name = self.symbol(Symbol::State(*variable));
                        let message = match self.is_continuous(*variable) {
                            true => format!("`{name}` has two different flows at once"),
                            false => format!("`{name}` is a constant, yet has a flow"),
                        };
                        return Err(Problem::new(message).at(location.span));
                    }
                    _ => rate.clone(),
                });
            }
        }
        Ok(rates)
    }

    fn edge(&self, from: usize, to: usize, step: &Step, owners: &[usize]) -> Result<Edge> {
        let taken: Vec<_> = step
            .iter()
            .map(|&(c, t)| &self.components[c].transitions[t])
            .collect();
        let mut keepers = owners.to_vec();
        taken
            .iter()
            .flat_map(|t| &t.released)
            .for_each(|&variable| keepers[variable] -= 1);
        let edge = Edge {
            label: taken
                .iter()
                .flat_map(|t| &t.labels)
                .next()
                .map(|&label| self.labels[label].clone()),
            span: taken[0].span,
            from,
            to,
            guard: Formula::all(taken.iter().map(|transition| &transition.guard)),
            reset: Formula::all(taken.iter().map(|transition| &transition.reset)),
            unkept: (0..keepers.len())
                .filter(|&i| keepers[i] == 0 && self.is_continuous(i))
                .collect(),
            urgent: taken.iter().any(|transition| transition.urgent),
        };
        self.spend(edge.guard.size() + edge.reset.size())?;
        Ok(edge)
    }
}
