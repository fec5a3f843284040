//! `ehs reach`.

use std::path::PathBuf;
use std::time::Duration;

use ehs::OutputFile;
use ehs::reach::{
    Bounds, Candidate, Flowpipe, Jump, Reach, TermBounds, TermRange, Verdict, Violation,
};
use serde_json::{Value, json};

use crate::model_arguments::ModelArguments;
use crate::outcome::{CommandError, ExitStatus};
use crate::terminal;
use crate::values::{WithOptions, number, pair, seconds};

const BAR_STEPS: u32 = 1000;

#[derive(clap::Args)]
pub(crate) struct ReachArguments {
    /// The time horizon [default: the one that another tool's file came with]
    #[arg(long, value_name = "T", value_parser = number, allow_negative_numbers = true)]
    until: Option<f64>,
    /// Follow only the runs with at most this many jumps [default: any number]
    #[arg(long, value_name = "N")]
    max_jumps: Option<usize>,
    /// Stop after this many seconds, with what has been enclosed by then [default: after a fixed amount of work, about a minute's]
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Option<Duration>,
    /// Also bound this term, such as 'x + y', on the sets of states and not their boxes; may be repeated
    #[arg(long, value_name = "TERM", allow_hyphen_values = true)]
    bound: Vec<String>,
    /// Write the boxes of the flowpipe, one in each row
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the flowpipe under some sample runs
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// The two variables to plot; either may be `time` [default: the first two]
    #[arg(long, value_name = "x,y", value_parser = pair, requires = "plot")]
    axes: Option<(String, String)>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: ModelArguments,
}

impl ReachArguments {
    pub(crate) fn run(self) -> Result<ExitStatus, CommandError> {
        let model = self.model.read()?;
        // A mistake in a name or a path should not cost the user a long computation.
        if let Some((horizontal, vertical)) = &self.axes {
            let empty = model.reach().until(0.0).timeout(Duration::ZERO).run()?;
            drop(empty.plot_of(horizontal, vertical)?);
        }
        for path in self.csv.iter().chain(&self.plot) {
            OutputFile::create(path)?;
        }
        let flowpipe = self.compute(&model)?;
        self.write_files(&flowpipe)?;
        if self.json {
            terminal::print_json(&to_json(&flowpipe))?;
        } else {
            terminal::print(&flowpipe)?;
        }
        Ok(match flowpipe.verdict() {
            Verdict::SafeUpToHorizon => ExitStatus::Success,
            Verdict::Unsafe => ExitStatus::Negative,
            _ => ExitStatus::Unknown,
        })
    }

    fn compute(&self, model: &ehs::Model) -> Result<Flowpipe, CommandError> {
        let bar = terminal::progress_bar(BAR_STEPS.into());
        let horizon = self.until.or(model.horizon());
        let horizon =
            horizon.ok_or("the flowpipe has no time horizon; give one with `--until T`")?;
        let reach = model
            .reach()
            .until(horizon)
            .with(self.timeout, Reach::timeout)
            .with(self.max_jumps, Reach::max_jumps)
            .on_progress(move |progress| {
                bar.set_position((progress.share * f64::from(BAR_STEPS)) as u64);
                bar.set_message(format!("pass {}", progress.pass));
            });
        Ok(self.bound.iter().fold(reach, Reach::bound).run()?)
    }

    fn write_files(&self, flowpipe: &Flowpipe) -> Result<(), CommandError> {
        let mut files = Vec::new();
        if let Some(path) = &self.csv {
            let mut file = OutputFile::create(path)?;
            let failed = |cause| format!("cannot write {}: {cause}", path.display());
            flowpipe.write_csv(&mut file).map_err(failed)?;
            files.push(file);
        }
        if let Some(path) = &self.plot {
            let plot = match &self.axes {
                Some((horizontal, vertical)) => flowpipe.plot_of(horizontal, vertical)?,
                None => flowpipe.plot(),
            };
            files.push(OutputFile::with_contents(path, plot.to_svg()?)?);
        }
        Ok(files.into_iter().try_for_each(OutputFile::commit)?)
    }
}

fn to_json(flowpipe: &Flowpipe) -> Value {
    let stop = flowpipe.stop().map(|stop| json!({ "cause": stop.cause, "time": stop.time, "mode": stop.mode, "message": stop.message }));
    let mut answer = json!({
        "verdict": flowpipe.verdict().name(),
        "summary": flowpipe.summary(),
        "complete": flowpipe.is_complete(),
        "until": flowpipe.until(),
        "max_jumps": flowpipe.max_jumps(),
        "final": flowpipe.end().map(bounds_json),
        "hull": flowpipe.hull().map(bounds_json),
        "stop": stop,
        "counterexample": flowpipe.violation().map(violation_json),
        "candidate": flowpipe.candidate().map(candidate_json),
    });
    if flowpipe.terms().len() > 0 {
        answer["bounds"] = flowpipe.terms().map(term_json).collect();
    }
    answer
}

/// An end that is infinite becomes `null`.
fn term_json(bounds: TermBounds<'_>) -> (&str, Value) {
    let range =
        |it: TermRange| json!({ "low": it.low, "high": it.high, "has_value": it.has_value });
    (
        bounds.term,
        json!({ "hull": bounds.hull.map(range), "final": bounds.end.map(range) }),
    )
}

fn bounds_json(bounds: Bounds<'_>) -> Value {
    bounds
        .iter()
        .map(|(name, ends)| (name, json!(ends)))
        .collect()
}

fn violation_json(run: Violation<'_>) -> Value {
    json!({
        "mode": run.start_mode,
        "start": values_json(&run.start),
        "parameters": values_json(&run.parameters),
        "inputs": inputs_json(&run.inputs),
        "jumps": jumps_json(&run.jumps),
        "unsafe": { "mode": run.mode, "time": run.time, "state": bounds_json(run.state) },
    })
}

fn candidate_json(run: Candidate<'_>) -> Value {
    json!({
        "mode": run.start_mode,
        "start": values_json(&run.start),
        "parameters": values_json(&run.parameters),
        "inputs": inputs_json(&run.inputs),
        "jumps": jumps_json(&run.jumps),
        "end": { "mode": run.mode, "time": run.time },
    })
}

fn values_json(values: &[(&str, f64)]) -> Value {
    values.iter().copied().collect()
}

fn inputs_json(changes: &[(f64, Vec<(&str, f64)>)]) -> Value {
    let change =
        |(time, values): &(f64, Vec<_>)| json!({ "time": time, "values": values_json(values) });
    changes.iter().map(change).collect()
}

fn jumps_json(jumps: &[Jump<'_>]) -> Value {
    let jump = |jump: &Jump<'_>| json!({ "time": jump.time, "from": jump.from, "to": jump.to, "state": values_json(&jump.state) });
    jumps.iter().map(jump).collect()
}
