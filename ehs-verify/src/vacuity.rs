//! Vacuity checks: signs that a safe model is so only because it has too few runs.
//!
//! How runs end is judged from samples. That a mode is never entered is proved.

use ehs_core::bounds::Bounds;
use ehs_core::{Deadline, Formula, Mode, Model, Symbol};
use ehs_sim::{JumpPolicy, Keep, Run, Simulation, Stop, System};

use crate::invariants::entered_modes;

/// Eight for each policy. One run that goes on and enters every mode ends the sampling.
const SAMPLES: u64 = 24;
/// A run that takes more steps or jumps than these does not end soon.
const MOST_STEPS: u64 = 2000;
const MOST_JUMPS: usize = 2000;
/// Nor does one that lasts so many of its units of time. In a few hundred, a decay would underflow.
const SOON: f64 = 100.0;
/// The times that the inputs change until then.
const INPUT_CHANGES: f64 = 100.0;
/// Jumps that pile up after flows no longer than this share of the run have done so gradually.
const GRADUAL: f64 = 1e-4;

/// The share of the work for exact paths into modes. The rest is for proofs about the others.
const PATHS_SHARE: f64 = 0.5;
/// The share for those proofs if a sampled run was cut short, and so may just not have got there.
const CUT_SHARE: f64 = 0.1;

/// A sign that a safe model is so for a reason that its author did not intend.
#[derive(Clone, Debug, PartialEq)]
pub enum Warning {
    /// No state is unsafe.
    NothingUnsafe,
    /// No state is initial.
    NoRuns,
    /// Every sampled run ends soon. This is the one that lasts longest.
    RunsEnd {
        /// Whether it is blocked, chatters, or meets a term with no value.
        stop: Stop,
        /// The mode in which it ends, with those of the parts.
        mode: String,
        /// When it does.
        time: f64,
    },
    /// No run enters these modes, though they have safe states.
    NeverEntered(Vec<usize>),
}

type SampledRun = Run<usize, Vec<f64>>;

/// The warnings for a safe model that are found before `deadline`. `is_provable` seeks a proof that
/// another model is safe.
pub(crate) fn warnings(
    model: &Model,
    deadline: &Deadline,
    is_provable: impl Fn(&Model, &Deadline) -> bool,
) -> Vec<Warning> {
    let is_empty = |set: Formula| Bounds::<f64>::of_model(model).narrowed(&set).is_none();
    let has_no_start = |mode: &Mode| is_empty(mode.init.clone() & mode.domain.clone());
    if model.modes.iter().all(|mode| mode.bad() == Formula::False) {
        return vec![Warning::NothingUnsafe];
    } else if model.modes.iter().all(has_no_start) {
        return vec![Warning::NoRuns];
    }
    // That a mode with no safe state is never entered is the very claim that was proved.
    let is_forbidden = |mode: &Mode| is_empty(mode.bad().negated() & mode.domain.clone());
    let mut unseen =
        meant_to_be_entered(model, &Vec::from_iter(model.modes.iter().map(is_forbidden)));
    let (system, mut ended) = (System::new(model.clone()), Some(Vec::new()));
    let mut share = 1.0;
    for index in 0..SAMPLES {
        if deadline.is_over() {
            return Vec::new();
        }
        let Some(run) = sample(&system, index, deadline) else {
            continue;
        };
        if matches!(run.stop(), Stop::MaxJumps | Stop::Budget { .. }) {
            share = CUT_SHARE;
        }
        let is_seen = |&mode: &usize| {
            run.start().mode == mode || run.jumps().iter().any(|jump| jump.to == mode)
        };
        unseen.retain(|mode| !is_seen(mode));
        match &mut ended {
            Some(runs) if ends_early(model, &run, deadline) => runs.push(run),
            _ if unseen.is_empty() => return Vec::new(),
            _ => ended = None,
        }
    }
    let longest = (ended.iter().flatten()).max_by(|a, b| a.time().total_cmp(&b.time()));
    let ending = longest.map(|run| Warning::RunsEnd {
        stop: run.stop().clone(),
        mode: model.mode_label(run.mode(), &run.end()),
        time: run.time(),
    });
    // Samples miss the modes that only a race leads to, and seeking a proof takes long if there is none.
    if !unseen.is_empty() {
        let entered = entered_modes(model, &deadline.part(PATHS_SHARE)).unwrap_or_default();
        unseen.retain(|mode| !entered.contains(mode));
        let deadline = deadline.part(if entered.is_empty() { share } else { 1.0 });
        let is_never = |modes: &[usize]| is_provable(&with_forbidden(model, modes), &deadline);
        if entered.is_empty() || !unseen.is_empty() && !is_never(&unseen) {
            unseen.retain(|&mode| is_never(&[mode]));
        }
    }
    let unentered = (!unseen.is_empty()).then_some(Warning::NeverEntered(unseen));
    ending.into_iter().chain(unentered).collect()
}

/// The modes that are not forbidden, less those that jumps lead to only by way of one that is.
fn meant_to_be_entered(model: &Model, is_forbidden: &[bool]) -> Vec<usize> {
    let closure = |mut modes: Vec<bool>, may_enter: &dyn Fn(usize) -> bool| {
        let opens = |modes: &[bool], from: usize, to| modes[from] && may_enter(to) && !modes[to];
        while let Some(jump) = model.jumps.iter().find(|it| opens(&modes, it.from, it.to)) {
            modes[jump.to] = true;
        }
        modes
    };
    let initial = model.modes.iter().map(|mode| mode.init != Formula::False);
    let before = closure(initial.collect(), &|mode| !is_forbidden[mode]);
    let after = closure(is_forbidden.to_vec(), &|mode| !before[mode]);
    (0..model.modes.len()).filter(|&it| !after[it]).collect()
}

/// The model in which all of some modes is unsafe, and nothing else is.
fn with_forbidden(model: &Model, forbidden: &[usize]) -> Model {
    let mut model = model.clone();
    for mode in &mut model.modes {
        (mode.safe, mode.unsafe_set) = (Formula::True, Formula::False);
    }
    for &mode in forbidden {
        model.modes[mode].unsafe_set = Formula::True;
    }
    model
}

/// A run for as long as counts as soon. Its unit of time is that in which its first rates would
/// change the state by its own size, or by 1.
fn sample(system: &System, index: u64, deadline: &Deadline) -> Option<SampledRun> {
    let policy = [JumpPolicy::Late, JumpPolicy::Early, JumpPolicy::Random][index as usize % 3];
    let simulation = Simulation::<usize, Vec<f64>>::new(system)
        .policy(policy)
        .sampled(index > 0)
        .seed(index)
        .keep(Keep::Jumps)
        .max_steps(MOST_STEPS)
        .max_jumps(MOST_JUMPS)
        .time_limit(deadline);
    let at_rest = simulation.clone().max_jumps(0).until(0.0).run().ok()?;
    let (model, start) = (system.model(), at_rest.start());
    let parameters = Vec::from_iter(at_rest.parameters().map(|pair| pair.1));
    let value = |symbol| match symbol {
        Symbol::State(index) | Symbol::Next(index) => start.state[index],
        Symbol::Parameter(index) => parameters[index],
        Symbol::Input(index) => model.inputs[index].high.constant_value(),
    };
    let rates = model.modes[start.mode].flow.iter();
    let speed = rates.fold(0.0, |most, rate| rate.evaluate(value).abs().max(most));
    let size = start.state.iter().fold(1.0, |most, x| x.abs().max(most));
    let until = Some(SOON * size / speed).filter(|time| time.is_normal());
    let until = until.unwrap_or(SOON);
    let simulation = simulation.random_inputs(until / INPUT_CHANGES);
    simulation.until(until).run().ok()
}

/// Whether a run ends in a way that a physical system would not.
fn ends_early(model: &Model, run: &SampledRun, deadline: &Deadline) -> bool {
    match run.stop() {
        Stop::Undefined { .. } => true,
        Stop::Zeno => !comes_to_rest(run),
        Stop::Blocked => run.time() == 0.0 || is_cut_short(model, run, deadline),
        _ => false,
    }
}

/// Whether resets follow each other ever faster, as the bounces of a ball do. Chatter sets in at
/// once, or only switches modes.
fn comes_to_rest(run: &SampledRun) -> bool {
    let mut pairs = run.jumps().windows(2).rev();
    pairs
        .find(|pair| pair[0].time < pair[1].time)
        .is_some_and(|pair| {
            let mut later = run.jumps().iter().filter(|jump| jump.time >= pair[0].time);
            pair[1].time - pair[0].time < GRADUAL * run.time()
                && later.any(|jump| jump.before != jump.after)
        })
}

/// Whether a blocked run would go on to an unsafe state if there were no domains. If not, the domain
/// only says which states are of interest.
fn is_cut_short(model: &Model, run: &SampledRun, deadline: &Deadline) -> bool {
    let mut unbounded = model.clone();
    for mode in &mut unbounded.modes {
        mode.domain = Formula::True;
    }
    let onward = Simulation::<usize, Vec<f64>>::new(&System::new(unbounded))
        .mode(run.mode())
        .start(run.end())
        .parameters(&Vec::from_iter(run.parameters().map(|pair| pair.1)))
        .until(SOON * run.time())
        .keep(Keep::End)
        .max_steps(MOST_STEPS)
        .max_jumps(MOST_JUMPS)
        .time_limit(deadline)
        .stop_when_unsafe();
    let ends_unsafe = |policy| {
        let run = onward.clone().policy(policy).run();
        run.is_ok_and(|run| *run.stop() == Stop::Unsafe)
    };
    ends_unsafe(JumpPolicy::Late) || ends_unsafe(JumpPolicy::Early)
}
