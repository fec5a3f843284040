//! Verdicts and counterexamples as text.

use std::fmt::{self, Display, Formatter};

use ehs_core::ParameterValue;
use ehs_reach::RunGoal;
use ehs_sim::Stop;
use ehs_verify::{Failure, Warning};

use super::{Counterexample, Hint, HintStatus, Unknown, Verdict, Verification};
use crate::text::{in_full, list, rounded};

/// Significant digits of a time or a state. The start is shown in full, so that it can be run again.
const DIGITS: usize = 8;
/// Of a longer run, only the first and the last legs are shown.
const MOST_LEGS: usize = 16;
/// Of a longer `invariant`, only the start is quoted.
const MOST_QUOTED: usize = 72;
/// The lemmas are shown for so many modes, and up to so many characters in each.
const MOST_MODES: usize = 12;
const LONGEST_LEMMAS: usize = 600;

impl Display for Verification {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let name = &self.model.name;
        match self.verdict() {
            Verdict::Safe(proof) => {
                writeln!(f, "safe: no run of {name} ever reaches an unsafe state")?;
                let method = proof.method();
                writeln!(f, "  method: {method}; checked in exact arithmetic")?;
                for (mode, formula) in proof.invariant() {
                    writeln!(f, "  invariant of {mode}: {formula}")?;
                }
            }
            Verdict::Unsafe(run) => writeln!(f, "unsafe: {}\n{run}", run.claim())?,
            Verdict::Unknown(unknown) => {
                writeln!(f, "unknown: {}", unknown.reason())?;
                if let Some(run) = unknown.candidate() {
                    writeln!(f, "{run}")?;
                }
                write_progress(f, unknown)?;
                for (heading, lines) in [
                    ("tried", unknown.tried()),
                    ("what might help", unknown.advice()),
                ] {
                    writeln!(f, "  {heading}:")?;
                    lines
                        .iter()
                        .try_for_each(|line| writeln!(f, "    {line}"))?;
                }
            }
        }
        self.hints()
            .iter()
            .try_for_each(|hint| writeln!(f, "{hint}"))?;
        for warning in self.warnings() {
            writeln!(f, "warning: {warning}")?;
        }
        write!(f, "time: {:.2} s", self.elapsed().as_secs_f64())
    }
}

/// The lemmas, and what they lack.
fn write_progress(f: &mut Formatter<'_>, unknown: &Unknown) -> fmt::Result {
    match unknown.lemmas().len() {
        0 if unknown.failures().is_empty() => return Ok(()),
        0 => writeln!(f, "  lemmas: none")?,
        _ => writeln!(f, "  lemmas:")?,
    }
    for (mode, formula) in unknown.lemmas().take(MOST_MODES) {
        writeln!(f, "    in {mode}: {}", start_of(formula, LONGEST_LEMMAS))?;
    }
    if let more @ 1.. = unknown.lemmas().len().saturating_sub(MOST_MODES) {
        writeln!(f, "    ... and in {more} more modes")?;
    }
    if !unknown.failures().is_empty() {
        writeln!(f, "  what fails:")?;
    }
    let mut failures = unknown.failures().iter();
    failures.try_for_each(|it| writeln!(f, "{}", failure_lines(it, "    ")))
}

/// What fails, the state, and what a jump changes of it.
fn failure_lines(failure: &Failure, indent: &str) -> String {
    let mut text = format!("{indent}{}", failure.meaning);
    let changed = failure
        .after
        .iter()
        .filter(|it| !failure.state.contains(it));
    for (word, values) in [
        ("at", Vec::from_iter(&failure.state)),
        ("to", changed.collect()),
    ] {
        if !values.is_empty() {
            let values = list(values.iter().map(|(name, value)| (&**name, *value)), short);
            text += &format!("\n{indent}  {word} {values}");
        }
    }
    text
}

fn start_of(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

impl Verification {
    /// Why a `safe` may say less than it seems to, in general terms. See [`warnings`](Self::warnings).
    #[must_use]
    pub fn warning(&self) -> Option<&'static str> {
        self.warnings.first().map(headline)
    }

    /// Each sign that the model is safe for the wrong reason, with its modes and times: it has no
    /// initial or no unsafe states, its runs all end soon, or a mode is never entered.
    #[must_use]
    pub fn warnings(&self) -> Vec<String> {
        let name = |&mode: &usize| &*self.model.modes[mode].name;
        let in_full = |warning: &Warning| {
            let detail = match warning {
                Warning::NothingUnsafe | Warning::NoRuns => String::new(),
                Warning::RunsEnd { stop, mode, time } => {
                    let end = format!(
                        ": the longest ends at time {}, in mode {mode}",
                        short(*time)
                    );
                    match stop {
                        Stop::Undefined { term, .. } => format!("{end}, at `{term}`"),
                        _ => end,
                    }
                }
                Warning::NeverEntered(modes) => {
                    format!(": {}", Vec::from_iter(modes.iter().map(name)).join(", "))
                }
            };
            format!("{}{detail}", headline(warning))
        };
        self.warnings.iter().map(in_full).collect()
    }
}

fn headline(warning: &Warning) -> &'static str {
    match warning {
        Warning::NothingUnsafe => "the model has no `safe` or `unsafe` line, so no state is unsafe",
        Warning::NoRuns => "no state is in both `init` and `domain`, so the model has no runs",
        Warning::RunsEnd { stop, .. } => match stop {
            Stop::Blocked => "all sampled runs are soon blocked",
            Stop::Zeno => "all sampled runs soon end in chatter",
            _ => "all sampled runs soon end where a term has no value",
        },
        Warning::NeverEntered(_) => "a mode is never entered",
    }
}

impl Display for Hint {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let quoted = start_of(&self.formula, MOST_QUOTED);
        write!(f, "the invariant `{quoted}` of {} ", self.mode)?;
        match &self.status {
            HintStatus::Proved => write!(f, "is proved"),
            HintStatus::False(run) => write!(f, "is false, and was not used\n{run}"),
            HintStatus::Unproved => {
                write!(f, "is neither proved nor refuted, and was not used")?;
                let mut failure = self.failure.iter();
                failure.try_for_each(|it| write!(f, "\n{}", failure_lines(it, "  ")))
            }
        }
    }
}

impl Counterexample {
    pub(super) fn claim(&self) -> String {
        let what = match (self.goal == RunGoal::Unsafe, self.is_validated()) {
            (true, true) => "reaches an unsafe state",
            (false, true) => "leaves its `invariant`",
            (true, false) => "that no flowpipe validated seems to reach an unsafe state",
            (false, false) => "that no flowpipe validated seems to leave its `invariant`",
        };
        let time = short(self.time());
        format!("a run of {} {what} at time {time}", self.model.name)
    }
}

/// One indented line for the start, for each jump and change of inputs, and for the end.
impl Display for Counterexample {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let start = list(self.start().iter(), in_full);
        writeln!(f, "  start in {}: {start}", self.mode())?;
        let parameters = self.parameters().zip(&self.model.parameters);
        let ranged = parameters.filter(|(_, it)| !matches!(it.value, ParameterValue::Fixed(_)));
        let chosen = list(ranged.map(|(named, _)| named), in_full);
        if !chosen.is_empty() {
            writeln!(f, "  parameters: {chosen}")?;
        }
        let (legs, mut time) = (self.legs(), 0.0);
        let hidden = MOST_LEGS / 2..legs.len().saturating_sub(MOST_LEGS / 2);
        for (index, leg) in legs.iter().enumerate() {
            let began = time;
            time += leg.duration;
            if hidden.contains(&index) {
                if index == hidden.start {
                    writeln!(f, "  ... {} more flows", hidden.len())?;
                }
                continue;
            }
            if !leg.inputs.is_empty() && (index == 0 || leg.inputs != legs[index - 1].inputs) {
                let inputs = leg.inputs.iter().map(|(name, value)| (&**name, *value));
                writeln!(f, "  at {}, inputs: {}", short(began), list(inputs, short))?;
            }
            let state = list(leg.state.iter(), short);
            let jump = self.run.phases[index]
                .jump
                .map(|jump| &self.model.jumps[jump]);
            let from = index
                .checked_sub(1)
                .map_or(self.mode(), |it| &legs[it].mode);
            match jump.map(|jump| jump.name.as_ref().map(|name| format!("{name}: "))) {
                Some(name) => {
                    let (time, name) = (short(time), name.unwrap_or_default());
                    writeln!(f, "  at {time}, jump {name}{from} -> {}: {state}", leg.mode)?
                }
                None if index + 1 == legs.len() => {
                    writeln!(f, "  at {}, end in {}: {state}", short(time), leg.mode)?
                }
                None => {}
            }
        }
        write!(f, "  This is {}.", self.evidence())
    }
}

fn short(value: f64) -> String {
    rounded(value, DIGITS)
}
