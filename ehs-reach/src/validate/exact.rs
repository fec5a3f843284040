//! Follows a run of constant rates in rational arithmetic. It then needs no room for errors, and so
//! may end on the border of the unsafe set, or meet several borders at one instant.

use ehs_core::{
    CompactSort, Formula, Interval, Mode, Model, ParameterValue, Polynomial, Rational, Symbol,
    Term, rational,
};
use ehs_sim::{Execution, Phase};

use super::follow::ValidatedRun;
use super::tuning;

/// Exact values of all symbols.
#[derive(Clone)]
struct Valuation {
    state: Vec<Rational>,
    next: Vec<Rational>,
    parameters: Vec<Rational>,
    inputs: Vec<Rational>,
}

/// The fraction that a number stands for: its decimal if that is short, else the simplest near it.
fn fraction(number: f64) -> Option<Rational> {
    let decimal = rational::from_shortest_decimal(number)?;
    if rational::round_down(&decimal, tuning::SHORT_DECIMAL) == decimal {
        return Some(decimal);
    }
    let room = rational::from_shortest_decimal(tuning::FRACTION_ERROR * number.abs())?;
    Some(Rational::simplest_in(&decimal - &room, decimal + room))
}

fn fractions(numbers: &[f64], count: usize) -> Option<Vec<Rational>> {
    (numbers.len() == count).then(|| numbers.iter().copied().map(fraction).collect())?
}

impl Valuation {
    fn get(&self, symbol: Symbol) -> Option<Term> {
        let value = match symbol {
            Symbol::State(index) => self.state.get(index),
            Symbol::Next(index) => self.next.get(index),
            Symbol::Parameter(index) => self.parameters.get(index),
            Symbol::Input(index) => self.inputs.get(index),
        };
        value.cloned().map(Term::from)
    }

    /// The value of a term, if it has one that is shown to be rational.
    fn value(&self, term: &Term) -> Option<Rational> {
        term.substitute(|it| self.get(it)).as_number().cloned()
    }

    /// A formula has no negations, so a comparison without rational sides may count as false.
    fn require(&self, set: &Formula) -> Option<()> {
        let holds = set.holds_by(&mut |it| {
            let sides = self.value(&it.left).zip(self.value(&it.right));
            sides.is_some_and(|(left, right)| it.op.holds(&left, &right))
        });
        holds.then_some(())
    }

    fn require_within(&self, symbol: Symbol, low: &Term, high: &Term) -> Option<()> {
        self.require(&Formula::within(&symbol.into(), low, high))
    }

    fn after(&self, rates: &[Rational], time: &Rational) -> Self {
        let state = self
            .state
            .iter()
            .zip(rates)
            .map(|(x, rate)| x + rate * time);
        Self {
            state: state.collect(),
            ..self.clone()
        }
    }

    /// The state after a flow at constant rates that stays in the domain, and meets the mode's
    /// `invariant` at all but single instants.
    fn flowed(&self, mode: &Mode, duration: &Rational) -> Option<Self> {
        let moves = |it: Symbol| it.as_state().is_some_and(|it| !mode.flow[it].is_zero());
        let rate = |term: &Term| {
            let held = term.substitute(|it| self.get(it).filter(|_| !moves(it)));
            held.as_number().cloned()
        };
        let rates: Vec<Rational> = mode.flow.iter().map(rate).collect::<Option<_>>()?;
        // The first variable stands for the time.
        let along = |symbol: Symbol| {
            let rate = (symbol.as_state()).map_or(Rational::ZERO, |it| rates[it].clone());
            Some(self.get(symbol)? + Term::from(rate) * Term::state(0))
        };
        let mut times = vec![Rational::ZERO, duration.clone()];
        for border in [&mode.domain, &mode.invariant]
            .into_iter()
            .flat_map(Formula::comparisons)
        {
            let [left, right] = [&border.left, &border.right].map(|side| {
                let time = &mut |it: &Term| it.as_symbol().map(|_| 0);
                Polynomial::expand(&side.substitute(along), tuning::LINE_TERMS, time)
            });
            let line = Some(left? - right?).filter(|it| it.degree() <= 1)?;
            let slope = line.derivative(0).as_constant()?;
            let root = (!slope.is_zero()).then(|| -line.evaluate(&[Rational::ZERO]) / slope);
            times.extend(root.filter(|it| (&Rational::ZERO..duration).contains(&it)));
        }
        times.compact_sort();
        times.dedup();
        // No comparison changes between two of these times.
        for pair in times.windows(2) {
            let between = self.after(&rates, &((&pair[0] + &pair[1]) / Rational::from(2)));
            between.require(&mode.domain)?;
            between.require(&mode.invariant)?;
            self.after(&rates, &pair[1]).require(&mode.domain)?;
        }
        Some(self.after(&rates, duration))
    }

    /// Goes through a phase, and gives the mode after it.
    fn follow(
        &mut self,
        model: &Model,
        mode: usize,
        phase: &Phase,
        duration: &Rational,
    ) -> Option<usize> {
        self.inputs = fractions(&phase.inputs, model.inputs.len())?;
        for (index, input) in model.inputs.iter().enumerate() {
            self.require_within(Symbol::Input(index), &input.low, &input.high)?;
        }
        self.require(&model.modes[mode].domain)?;
        if !duration.is_zero() {
            *self = self.flowed(&model.modes[mode], duration)?;
        }
        let Some(jump) = phase.jump else {
            return Some(mode);
        };
        let jump = model.jumps.get(jump).filter(|it| it.from == mode)?;
        self.next = fractions(&phase.end, self.state.len())?;
        self.require(&jump.guard)?;
        self.require(&jump.reset_on_chosen())?;
        let after = (0..self.state.len()).map(|it| self.value(&jump.value_after(it)));
        self.state = after.collect::<Option<_>>()?;
        self.require(&model.modes[jump.to].domain).map(|()| jump.to)
    }
}

/// The run with its exact states, if its numbers stand for a run of the plain `model` that ends in
/// the unsafe set.
pub(crate) fn follow_exactly(claim: &Execution, model: &Model) -> Option<ValidatedRun> {
    let mut point = Valuation {
        state: fractions(&claim.start, model.variables.len())?,
        next: Vec::new(),
        parameters: fractions(&claim.parameters, model.parameters.len())?,
        inputs: Vec::new(),
    };
    for (index, parameter) in model.parameters.iter().enumerate() {
        match &parameter.value {
            ParameterValue::Fixed(value) => point.parameters[index] = point.value(value)?,
            ParameterValue::Range(low, high) => {
                point.require_within(Symbol::Parameter(index), low, high)?
            }
            ParameterValue::Symbolic(_) => {}
        }
    }
    point.require(&model.assumption)?;
    point.require(&model.modes.get(claim.mode)?.init)?;
    let (mut run, mut mode, mut time) = (claim.clone(), claim.mode, Rational::ZERO);
    run.phases.first()?;
    for phase in &mut run.phases {
        let duration = fraction(phase.duration).filter(|it| !rational::is_negative(it))?;
        mode = point.follow(model, mode, phase, &duration)?;
        time += duration;
        (point
            .state
            .iter()
            .all(|it| rational::bits(it) <= tuning::EXACT_BITS))
        .then_some(())?;
        phase.end = point.state.iter().map(rational::to_f64).collect();
    }
    point.require(&model.modes[mode].unsafe_set)?;
    Some(ValidatedRun {
        run,
        mode,
        time: Interval::from_rational(&time),
        state: point.state.iter().map(Interval::from_rational).collect(),
    })
}
