//! Takes the perturbed states through each phase of a claimed run.

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::sync::Arc;

use ehs_core::tape::{Point, Tape};
use ehs_core::{Comparison, Deadline, Formula, Jump, Model, Symbol, Term};
use ehs_sim::{Execution, Method, Phase, Random, Stop, System};

use super::flows::{Fault, PerturbedFlows, require};
use super::perturbed::Perturbed;
use super::projection::Projector;
use super::tuning;
use crate::goal::RunGoal;
use crate::unroll::{Unrolled, needs_unrolling};
use crate::validate::follow_exactly;

/// Runs `claim` again. If it reaches `goal` under every perturbation, returns it with the times and states of
/// this run.
pub fn replay(model: &Model, goal: RunGoal, claim: &Execution) -> Result<Execution, Fault> {
    Replayer::new(&goal.applied_to(model), &Deadline::never()).replay(claim)
}

pub(crate) struct Replayer {
    /// The model, whose unsafe sets are the goal.
    model: Arc<Model>,
    /// Tells when a flow leaves its domain.
    system: System,
    unbounded: System,
    deadline: Deadline,
    /// The cost of all replays so far.
    pub(crate) steps: Cell<u64>,
}

impl Replayer {
    pub(crate) fn new(model: &Model, deadline: &Deadline) -> Self {
        let model = Arc::new(model.clone());
        Self {
            system: System::new(model.clone()),
            unbounded: System::of_flows(&model),
            model,
            deadline: deadline.clone(),
            steps: Cell::new(0),
        }
    }

    fn model(&self) -> &Model {
        &self.model
    }

    pub(crate) fn replay(&self, claim: &Execution) -> Result<Execution, Fault> {
        self.check_shape(claim)?;
        if !needs_unrolling(self.model()) {
            return self.replay_plain(claim, |phase| phase);
        }
        let unrolled = Unrolled::new(self.model(), claim, &self.deadline).map_err(Fault)?;
        let mut plain = Self::new(&unrolled.model, &self.deadline);
        plain.system = System::new(unrolled.without_equations());
        let run = plain.replay_plain(&unrolled.run, |phase| unrolled.origin(phase));
        (self.steps).update(|steps| steps + unrolled.steps + plain.steps.get());
        Ok(unrolled.user_run(run?))
    }

    /// `origin` gives the phase that the user knows a phase as. A run that is exact needs to
    /// withstand no perturbation.
    fn replay_plain(
        &self,
        claim: &Execution,
        origin: impl Fn(usize) -> usize,
    ) -> Result<Execution, Fault> {
        let exact = |fault| Ok(follow_exactly(claim, self.model()).ok_or(fault)?.run);
        self.replay_perturbed(claim, origin).or_else(exact)
    }

    fn replay_perturbed(
        &self,
        claim: &Execution,
        origin: impl Fn(usize) -> usize,
    ) -> Result<Execution, Fault> {
        self.steps.update(|steps| steps + tuning::SETUP_STEPS);
        let mut copies = self.start(claim)?;
        let mut run = Execution::new(
            claim.mode,
            copies.state().to_vec(),
            claim.parameters.clone(),
        );
        let (mut mode, mut random) = (claim.mode, Random::new(0, 0));
        for (number, phase) in (1..).zip(&claim.phases) {
            require(!self.deadline.is_over(), "the time is up")?;
            let is_last = number == claim.phases.len();
            let duration = self
                .follow(&mut copies, mode, phase, is_last, &mut random)
                .map_err(|fault| Fault(format!("in leg {}, {fault}", origin(number - 1) + 1)))?;
            run.push(duration, &phase.inputs, phase.jump, copies.state().to_vec());
            mode = phase.jump.map_or(mode, |jump| self.model().jumps[jump].to);
        }
        Ok(run)
    }

    fn check_shape(&self, claim: &Execution) -> Result<(), Fault> {
        let model = self.model();
        let fits = |values: &[f64], count: usize| {
            values.len() == count && values.iter().all(|x| x.is_finite())
        };
        let phase_fits = |phase: &Phase| {
            fits(&phase.inputs, model.inputs.len())
                && fits(&phase.end, model.variables.len())
                && (0.0..f64::INFINITY).contains(&phase.duration)
                && phase.jump.is_none_or(|jump| jump < model.jumps.len())
        };
        let start_fits = claim.mode < model.modes.len()
            && fits(&claim.start, model.variables.len())
            && fits(&claim.parameters, model.parameters.len());
        let all_fit = start_fits && claim.phases.iter().all(phase_fits);
        require(all_fit, "it does not fit the model")?;
        let ends_in_flow = claim
            .phases
            .last()
            .is_some_and(|phase| phase.jump.is_none());
        require(ends_in_flow, "it does not end with a flow")
    }

    fn start(&self, claim: &Execution) -> Result<Perturbed, Fault> {
        let (model, mut copies) = (
            self.model(),
            Perturbed::new(&claim.start, &claim.parameters),
        );
        for (parameter, value) in model.parameters.iter().zip(&claim.parameters) {
            let otherwise = format!(
                "the model does not allow this value of `{}`",
                parameter.name
            );
            require(float_range(parameter.ends()).contains(value), &otherwise)?;
        }
        copies.set_inputs(&claim.phases[0].inputs);
        let mode = &model.modes[claim.mode];
        let variables = Vec::from_iter((0..claim.start.len()).map(Symbol::State));
        let is_initial = copies.settle(&(mode.init.clone() & mode.domain.clone()), &variables);
        require(
            is_initial,
            "its start is not in `init` and `domain` beyond doubt",
        )?;
        Ok(copies)
    }

    /// Takes the copies through one phase, and returns its duration.
    fn follow(
        &self,
        copies: &mut Perturbed,
        mode: usize,
        phase: &Phase,
        is_last: bool,
        random: &mut Random,
    ) -> Result<f64, Fault> {
        let (model, written) = (self.model(), &self.model().modes[mode]);
        for (input, value) in model.inputs.iter().zip(&phase.inputs) {
            let otherwise = format!("the input `{}` is out of its range", input.name);
            require(
                float_range((&input.low, &input.high)).contains(value),
                &otherwise,
            )?;
        }
        copies.set_inputs(&phase.inputs);
        let ignores_inputs = |border: &Comparison| !border.difference().reads_input();
        let is_inside = copies.in_domain(&written.domain, ignores_inputs);
        require(is_inside, "the flow starts outside its domain")?;
        let jump = phase.jump.map(|jump| &model.jumps[jump]);
        let leaves = jump.is_none_or(|jump| jump.from == mode);
        require(leaves, "the jump does not leave this mode")?;
        let (wanted, missed) = match jump {
            Some(jump) => (&jump.guard, "the guard does not hold beyond doubt"),
            None if is_last => (
                &written.unsafe_set,
                "the end is not a bad state beyond doubt",
            ),
            None => (&Formula::True, "the flow leaves its domain"),
        };
        let finish = |mut copies: Perturbed| {
            require(copies.surely_in(wanted), missed)?;
            jump.map_or(Ok(()), |jump| self.take(&mut copies, jump, &phase.end))
                .map(|()| copies)
        };
        if phase.duration == 0.0 {
            *copies = finish(copies.clone())?;
            return Ok(0.0);
        }
        let flows = self.flows(copies.clone(), mode, phase.duration, random)?;
        let landing = jump.map_or(Formula::True, |jump| landing(model, jump));
        let sets = [wanted, &written.domain, &landing].into_iter();
        let borders = sets
            .flat_map(Formula::comparisons)
            .map(Comparison::difference);
        let attempt = |crossed: Option<Term>| {
            let (end, duration) = flows.end(crossed.as_ref())?;
            Ok((finish(end)?, duration))
        };
        // On a border, the stated time is only near the true one.
        let (end, duration) = attempt(None).or_else(|fault: Fault| {
            let borders = borders.filter(|border| !border.reads_next());
            let crossed = borders.map(Some).map(attempt).find(Result::is_ok);
            crossed.unwrap_or(Err(fault))
        })?;
        *copies = end;
        Ok(duration)
    }

    fn flows(
        &self,
        mut start: Perturbed,
        mode: usize,
        duration: f64,
        random: &mut Random,
    ) -> Result<PerturbedFlows<'_>, Fault> {
        let written = &self.model().modes[mode];
        let others = Point {
            parameters: &start.parameters,
            inputs: &start.inputs,
            ..Point::default()
        };
        let errors = Vec::from_iter(start.sizes.iter().map(|size| tuning::ON_BORDER * size));
        for border in written.domain.comparisons() {
            Projector::new(&border.difference()).snap(&mut start.all[0].state, &errors, others);
        }
        let flow = |system: &System, point: Point<'_>, steps: u64| {
            let simulation = system
                .phase_from(mode, point)
                .until(duration * (1.0 + tuning::LEEWAY));
            // Implicit steps could go on until a variable is so large that it hides the spread.
            let simulation = simulation.method(Method::Taylor).time_limit(&self.deadline);
            let flow = simulation
                .tolerance(tuning::TOLERANCE)
                .max_steps(steps)
                .flow();
            let (flow, _) = flow.map_err(|error| Fault(error.to_string()))?;
            self.steps
                .update(|steps| steps + flow.steps() + tuning::SETUP_STEPS);
            let reaches = flow.time() >= duration * (1.0 - tuning::LEEWAY);
            require(reaches, &format!("the flow ends early: {}", flow.stop())).map(|()| flow)
        };
        let inside = flow(&self.system, start.point(&start.all[0]), tuning::MOST_STEPS)?;
        // A copy that needs far more steps has parted from the run.
        let steps = 4 * inside.steps() + 200;
        let lasting = start.facts.lasting(&written.flow);
        start.perturb(&Tape::new(&written.flow), &lasting, duration, random);
        let points = start.all.iter().map(|copy| start.point(copy));
        let flows = points.map(|point| flow(&self.unbounded, point, steps));
        let mut all = PerturbedFlows {
            flows: flows.collect::<Result<_, _>>()?,
            field: &written.flow,
            domain: &written.domain,
            exit: match inside.stop() {
                Stop::Time => f64::INFINITY,
                _ => inside.time(),
            },
            duration,
            start,
            lasting,
        };
        all.check_spread()?;
        Ok(all)
    }

    fn take(&self, copies: &mut Perturbed, jump: &Jump, stated: &[f64]) -> Result<(), Fault> {
        let model = self.model();
        let (from, to) = (&model.modes[jump.from], &model.modes[jump.to]);
        let has_values = Term::domain_of(jump.assignments.iter().map(|(_, value)| value));
        // What the run rested on before the jump, it may rest on after.
        let landing = to.domain.map_comparisons(&mut |border| {
            let [left, right] = [&border.left, &border.right].map(|it| jump.after(it));
            let after = Comparison::new(left, border.op, right);
            let is_kept = from.domain.conjuncts().contains(&after.clone().into());
            if is_kept { Formula::True } else { after.into() }
        });
        for copy in &mut copies.all {
            copy.next = stated.to_vec();
        }
        let chosen: Vec<Symbol> = jump.chosen.iter().copied().map(Symbol::Next).collect();
        let lands = copies.settle(&(has_values & jump.reset_on_chosen() & landing), &chosen);
        require(
            lands,
            "the reset does not land in the target's domain beyond doubt",
        )?;
        let after = Vec::from_iter((0..stated.len()).map(|variable| jump.value_after(variable)));
        let (after, mut scratch) = (Tape::new(&after), Vec::new());
        for index in 0..copies.all.len() {
            let point = copies.point(&copies.all[index]);
            copies.all[index].state = after.evaluate(point, &mut scratch).collect();
        }
        let guards = model.jumps_from(jump.to).map(|(_, jump)| &jump.guard);
        let watched = guards
            .chain([&to.domain, &to.unsafe_set])
            .flat_map(Formula::comparisons);
        let watched: Vec<Term> = watched.map(Comparison::difference).collect();
        copies.facts = copies.facts.after_jump(jump, stated.len(), &watched);
        copies.adopt_facts();
        Ok(())
    }
}

/// The numbers between two constant terms.
pub(crate) fn float_range((low, high): (&Term, &Term)) -> RangeInclusive<f64> {
    low.constant_value()..=high.constant_value()
}

/// The domain of a jump's target, in terms of the state before the jump.
pub(crate) fn landing(model: &Model, jump: &Jump) -> Formula {
    let domain = &model.modes[jump.to].domain;
    domain.map_terms(|term| jump.after(term))
}
