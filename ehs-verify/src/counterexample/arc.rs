//! One flow of a replay, made by every probe.

use ehs_core::tape::Point;
use ehs_core::{Comparison, Formula, Symbol, Term};

use super::Flow;
use super::facts::Facts;
use super::probes::Probes;
use super::replay::{Fault, require};

/// A crossing may be this far from the stated end of its flow, relative to the duration.
pub(super) const LEEWAY: f64 = 1e-5;
/// The probes may part by this share of a variable's size.
const MOST_SPREAD: f64 = 1e-4;
/// The times in each flow at which that is checked.
const CHECKPOINTS: u32 = 48;

const TOO_SENSITIVE: &str = "the flow is too sensitive to rounding to be trusted";

pub(super) struct Arc<'a> {
    pub(super) start: Probes,
    /// What stays exactly true all along.
    pub(super) lasting: Facts,
    /// For each probe, with no regard to the domain.
    pub(super) flows: Vec<Flow>,
    pub(super) field: &'a [Term],
    pub(super) domain: &'a Formula,
    /// When the undisturbed flow leaves the domain.
    pub(super) exit: f64,
    /// As stated.
    pub(super) duration: f64,
}

impl Arc<'_> {
    fn state(&self, probe: usize, time: f64) -> Result<Vec<f64>, Fault> {
        let sample = self.flows[probe]
            .at(time)
            .ok_or_else(|| Fault(TOO_SENSITIVE.to_owned()))?;
        Ok(sample.state)
    }

    /// The probes must stay together throughout: a run that leaves an invariant line by rounding
    /// may well end where they all do.
    pub(super) fn check_spread(&mut self) -> Result<(), Fault> {
        let checkpoints = CHECKPOINTS.min(4 + self.flows[0].steps().min(1000) as u32);
        for checkpoint in 1..=checkpoints {
            let time =
                self.duration * (1.0 - LEEWAY) * f64::from(checkpoint) / f64::from(checkpoints);
            let state = self.state(0, time)?;
            self.start.note_sizes(&state);
            for probe in 1..self.flows.len() {
                for (i, value) in self.state(probe, time)?.into_iter().enumerate() {
                    let allowed = MOST_SPREAD * self.start.sizes[i]
                        + 1e3 * self.start.kick_size(i, self.duration);
                    let has_crept = self.lasting.value(Symbol::State(i)).is_some()
                        && value != self.start.state()[i];
                    require(
                        (value - state[i]).abs() <= allowed && !has_crept,
                        TOO_SENSITIVE,
                    )?;
                }
            }
        }
        Ok(())
    }

    /// The probes at the end of the flow, and its duration. It ends at the stated time, or else
    /// where `crossed` passes through zero near that time.
    pub(super) fn end(&self, crossed: Option<&Term>) -> Result<(Probes, f64), Fault> {
        let (mut end, mut duration) = (self.start.clone(), self.duration);
        let rate = crossed.map(|term| term.lie_derivative(self.field));
        for probe in (0..self.flows.len()).rev() {
            if let Some((term, rate)) = crossed.zip(rate.as_ref()) {
                duration = self.crossing(probe, term, rate)?;
            }
            end.all[probe].state = self.state(probe, duration)?;
        }
        end.facts = self
            .start
            .facts
            .after_flow(&self.lasting, self.field, duration, crossed);
        end.adopt_facts();
        let moves = |rate: &Term| {
            let reading = end.read(rate);
            reading.value.abs() > 1e3 * reading.error
        };
        require(
            rate.is_none_or(|rate| moves(&rate)),
            "the flow only grazes a border",
        )?;
        let rests = |border: &Comparison| !moves(&border.difference().lie_derivative(self.field));
        let is_inside = duration <= self.exit * (1.0 + 1e-9) && end.in_domain(self.domain, rests);
        require(is_inside, "the flow leaves its domain").map(|()| (end, duration))
    }

    /// The time at which `term` is zero, by Newton's method from the stated one.
    fn crossing(&self, probe: usize, term: &Term, rate: &Term) -> Result<f64, Fault> {
        let (mut time, mut shift) = (self.duration, 0.0);
        for _ in 0..4 {
            let state = &self.state(probe, time)?;
            let point = Point {
                state,
                ..self.start.point(&self.start.all[probe])
            };
            let [value, rate] = [term, rate].map(|term| term.evaluate(|symbol| point.get(symbol)));
            shift = value / rate;
            time -= shift;
            require(
                (time - self.duration).abs() <= LEEWAY * self.duration,
                "no border is near",
            )?;
        }
        require(shift.abs() <= 1e-10 * time, "the flow only grazes a border").map(|()| time)
    }
}
