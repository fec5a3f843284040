//! The width and the cost of flowpipes, beside those of Flow*.
//!
//! `cargo bench --bench flowpipes -- [FOLDER]`. If `FOLDER` holds a program with the name of a
//! model in `models/reach`, that program is taken to run Flow* on the model, and is timed too.

mod support;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use ehs::Model;
use ehs_core::{Formula, Op, Term};

type Failure = Box<dyn std::error::Error>;

const REPEATS: usize = 5;

fn main() -> Result<(), Failure> {
    let programs = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with("--"));
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("models");
    println!("| Model | Final widths | Flow*'s | Sampled | Time | Flow*'s | Ratio |");
    println!("|---|---|---|---|---|---|---|");
    let files = std::fs::read_dir(models.join("reach"))?.map(|entry| Ok(entry?.path()));
    let mut files: Vec<PathBuf> = files.collect::<Result<_, Failure>>()?;
    files.sort();
    for file in files {
        compare(&file, programs.as_deref().map(Path::new))?;
    }
    both_ways(&models)?;
    println!("\n| Model | Horizon | Verdict | Time |\n|---|---|---|---|");
    for (name, until) in [
        ("ball", 2.0),
        ("two_tanks", 10.0),
        ("lunar_lander", 12.8),
        ("exp_sine", 10.0),
        ("hiv", 20.0),
    ] {
        let reach = Model::read(models.join(format!("paper/{name}.ehs")))?
            .reach()
            .until(until);
        let (flowpipe, seconds) = best_of(|| Ok(reach.run()?))?;
        println!(
            "| {name} | {until} | {} | {:.0} ms |",
            flowpipe.verdict().name(),
            seconds * 1e3
        );
    }
    println!(
        "\nPeak memory: {}",
        support::peak_memory().as_deref().unwrap_or("unknown")
    );
    Ok(())
}

fn compare(file: &Path, programs: Option<&Path>) -> Result<(), Failure> {
    let (text, name) = (
        std::fs::read_to_string(file)?,
        file.file_stem().unwrap_or_default(),
    );
    let header = |key: &str| {
        let value = text
            .lines()
            .find_map(|line| line.strip_prefix(&format!("// {key}: ")));
        value.ok_or_else(|| format!("{} has no `{key}` line", file.display()))
    };
    let until: f64 = header("until")?.parse()?;
    let (flowpipe, ours) = best_of(|| Ok(Model::parse(&text)?.reach().until(until).run()?))?;
    let end = flowpipe.end().ok_or_else(|| flowpipe.summary())?;
    let widths: Vec<_> = end
        .iter()
        .map(|(name, (low, high))| format!("{name}={:.4}", high - low))
        .collect();
    let theirs = match programs
        .map(|folder| folder.join(name))
        .filter(|program| program.exists())
    {
        Some(program) => {
            let seconds = best_of(|| run(&program))?.1;
            format!("{:.0} ms | {:.0}×", seconds * 1e3, seconds / ours)
        }
        None => "not run | ".to_owned(),
    };
    println!(
        "| {} | {} | {} | {} | {:.0} ms | {theirs} |",
        name.display(),
        widths.join(" "),
        header("widths")?,
        header("sampled")?,
        ours * 1e3
    );
    Ok(())
}

/// Elementary functions expanded directly, against the same engine on the polynomial system.
fn both_ways(models: &Path) -> Result<(), Failure> {
    println!(
        "\n| Model | Horizon | Direct: width of x | Time | Polynomial system: width of x | Time |"
    );
    println!("|---|---|---|---|---|---|");
    let model = Model::read(models.join("reach/exp_sine_box.ehs"))?;
    for until in [2.0, 4.0] {
        print!("| exp_sine_box | {until} |");
        for model in [model.clone(), polynomial(&model)?] {
            let (flowpipe, seconds) = best_of(|| Ok(model.reach().until(until).run()?))?;
            let (low, high) = flowpipe
                .end()
                .and_then(|end| end.get("x"))
                .ok_or_else(|| flowpipe.summary())?;
            print!(" {:.4} | {:.0} ms |", high - low, seconds * 1e3);
        }
        println!();
    }
    Ok(())
}

/// The polynomial system of a model with one mode. Its fresh variables start as Taylor models of
/// the terms that they stand for.
fn polynomial(model: &Model) -> Result<Model, Failure> {
    let abstraction = model.abstraction().relation(ehs::Relation::None).run()?;
    let mut system = abstraction.core().polynomial.clone();
    let ties = abstraction
        .core()
        .fresh(0)
        .map(|(index, term)| Formula::compare(Term::state(index), Op::Eq, term));
    system.modes[0].init = model.core()?.modes[0].init.clone() & Formula::all(ties);
    Ok(Model::from_core(system))
}

fn run(program: &Path) -> Result<(), Failure> {
    let status = Command::new(program).stdout(Stdio::null()).status()?;
    status
        .success()
        .then_some(())
        .ok_or_else(|| format!("{}: {status}", program.display()).into())
}

/// The result of some work, and the least time that it took, in seconds.
fn best_of<T>(work: impl Fn() -> Result<T, Failure>) -> Result<(T, f64), Failure> {
    let timed = || {
        let start = Instant::now();
        work().map(|result| (result, start.elapsed().as_secs_f64()))
    };
    (1..REPEATS).try_fold(timed()?, |best, _| Ok((best.0, best.1.min(timed()?.1))))
}
