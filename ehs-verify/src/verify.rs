//! The whole search: a proof and a counterexample are sought side by side, under one deadline.

use std::time::{Duration, Instant};

use ehs_check::System;
use ehs_core::{Formula, Model};

use crate::clock::Clock;
use crate::counterexample::{self, Counterexample, Goal};
use crate::invariants::{Certified, Search};

use crate::{Hint, HintStatus, Options, Outcome, Proof, Unknown, Verdict};

/// How long past the deadline a proof that has been found may take to be checked.
const GRACE: Duration = Duration::from_millis(600);
/// The search for a counterexample rests this many times as long as it works.
const REST: u32 = 5;
/// The rounds that it gets once no proof is left to try, and that a false invariant gets.
const LAST_ROUNDS: usize = 4;

/// Decides whether any run of a valid model reaches a bad state.
pub fn verify(model: &Model, options: &Options) -> Outcome {
    let (clock, grace) = (
        Clock::new(options.timeout),
        Clock::new(options.timeout.saturating_add(GRACE)),
    );
    let conjuncts = model
        .modes
        .iter()
        .enumerate()
        .flat_map(|(mode, m)| m.invariant.conjuncts().iter().map(move |f| (mode, f)));
    let mut hints: Vec<Hint> = conjuncts
        .map(|(mode, formula)| Hint {
            mode,
            formula: formula.clone(),
            status: HintStatus::Unproved,
        })
        .collect();
    options.report("looking for a counterexample");
    let mut runs = options
        .refute
        .then(|| counterexample::Search::new(model, Goal::Unsafe));
    let verdict = match runs
        .as_mut()
        .and_then(|runs| runs.round(&|| clock.is_over()))
    {
        Some(run) => Verdict::Unsafe(run),
        None => race(model, options, (&clock, &grace), runs, &mut hints),
    };
    for hint in hints
        .iter_mut()
        .filter(|hint| matches!(hint.status, HintStatus::Unproved))
    {
        if let Some(run) = leaves(model, hint, &grace.part(0.3)) {
            hint.status = HintStatus::False(run);
        }
    }
    Outcome { verdict, hints }
}

fn race(
    model: &Model,
    options: &Options,
    (clock, grace): (&Clock, &Clock),
    mut runs: Option<counterexample::Search>,
    hints: &mut [Hint],
) -> Verdict {
    let race = clock.part(1.0);
    let (proof, run) = std::thread::scope(|scope| {
        let falsifier = scope.spawn(|| falsify(runs.as_mut()?, &race).inspect(|_| race.stop()));
        let proof = prove(model, options, (&race, grace), hints);
        race.stop();
        (
            proof,
            falsifier
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        )
    });
    // A checked proof outranks a run, which is only numerical.
    let mut unknown = match proof {
        Ok(proof) => return Verdict::Safe(proof),
        Err(unknown) => unknown,
    };
    if let Some(run) =
        run.or_else(|| (0..LAST_ROUNDS).find_map(|_| runs.as_mut()?.round(&|| clock.is_over())))
    {
        return Verdict::Unsafe(run);
    }
    if clock.is_over() {
        unknown.reason = format!(
            "no proof and no counterexample were found in {} s",
            options.timeout.as_secs_f64()
        );
        unknown.advice.insert(0, "a longer timeout".to_owned());
    }
    unknown.tried.splice(
        0..0,
        runs.map(|_| "runs from sampled and optimised starts".to_owned()),
    );
    Verdict::Unknown(unknown)
}

fn falsify(runs: &mut counterexample::Search, clock: &Clock) -> Option<Counterexample> {
    while !clock.is_over() && !runs.is_hopeless() {
        let started = Instant::now();
        if let Some(run) = runs.round(&|| clock.is_over()) {
            return Some(run);
        }

        let until = Instant::now() + started.elapsed() * REST + Duration::from_millis(1);
        while Instant::now() < until && !clock.is_over() {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
    None
}

/// A run that leaves one of the user's invariants.
fn leaves(model: &Model, hint: &Hint, clock: &Clock) -> Option<Counterexample> {
    let mut alone = model.clone();
    alone
        .modes
        .iter_mut()
        .for_each(|mode| mode.invariant = Formula::True);
    alone.modes[hint.mode].invariant = hint.formula.clone();
    let mut runs = counterexample::Search::new(&alone, Goal::Invariant);
    (0..LAST_ROUNDS).find_map(|_| runs.round(&|| clock.is_over()))
}

fn prove(
    model: &Model,
    options: &Options,
    (clock, grace): (&Clock, &Clock),
    hints: &mut [Hint],
) -> Result<Proof, Unknown> {
    let unknown = |reason: String, tried| Unknown {
        reason,
        tried,
        advice: advice(model, options),
    };
    let (system, atoms) =
        System::new(model).map_err(|error| unknown(format!("the model is {error}"), Vec::new()))?;

    let mut search = Search::new(model, &system, atoms, options, clock.clone());
    let safe = search.run();
    let implied: Vec<&mut Hint> = hints
        .iter_mut()
        .filter(|hint| search.implies(hint.mode, &hint.formula, clock.part(0.3)))
        .collect();
    let mut reason =
        "every method was tried, and none found a proof or a counterexample".to_owned();
    if safe || !implied.is_empty() {
        options.report("checking the certificate");
        let formulas: Vec<_> = implied
            .iter()
            .map(|hint| (hint.mode, hint.formula.clone()))
            .collect();
        match checked(model, &mut search, safe, &formulas, grace) {
            Ok(Certified {
                certificate,
                invariant,
                method,
            }) => {
                implied
                    .into_iter()
                    .for_each(|hint| hint.status = HintStatus::Proved);
                if safe {
                    return Ok(Proof {
                        certificate,
                        invariant,
                        method,
                    });
                }
            }
            Err(why) => {
                reason = format!("a proof was found, but the checker did not accept it: {why}")
            }
        }
    }
    Err(unknown(reason, search.tried))
}

/// A certificate that the checker has accepted, of the formulas and, if `safe`, of the model's safety.
fn checked(
    model: &Model,
    search: &mut Search,
    safe: bool,
    formulas: &[(usize, Formula)],
    clock: &Clock,
) -> Result<Certified, String> {
    let certified = search
        .certify(safe, formulas, &clock.part(0.3))
        .ok_or("a step of it is missing")?;
    trace!("{:?} certified", clock.left());
    // This model's obligations include all of the original's.
    let mut claimed = model.clone();
    for mode in claimed.modes.iter_mut().filter(|_| !safe) {
        (mode.safe, mode.unsafe_set) = (Formula::True, Formula::False);
    }
    for (mode, formula) in formulas {
        claimed.modes[*mode].safe = claimed.modes[*mode].safe.clone() & formula.clone();
    }
    ehs_check::check_until(&claimed, &certified.certificate, &|| clock.is_over())
        .map_err(|error| error.to_string())?;
    trace!("{:?} checked", clock.left());
    Ok(certified)
}

fn advice(model: &Model, options: &Options) -> Vec<String> {
    let pinned = options.template.is_some()
        || options.degree.is_some()
        || options.lambda.is_some()
        || options.relation.is_some()
        || options.order.is_some();
    let unbounded = |mode: &ehs_core::Mode| mode.domain.symbols().len() < model.variables.len();
    let all = [
        (
            pinned,
            "leaving the template, degree, λ, relation and order to the search",
        ),
        (
            true,
            "an `invariant` line with a fact that you expect to hold, such as a bound on an energy",
        ),
        (
            model.modes.iter().any(unbounded),
            "a `domain` that bounds each variable",
        ),
        (
            options.terms.is_empty(),
            "offering a term for the invariant to hold, such as `ln(x)`",
        ),
        (
            true,
            "a wider gap between the reachable and the unsafe states",
        ),
    ];
    all.into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, text)| text.to_owned())
        .collect()
}
