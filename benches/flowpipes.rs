//! The width and the cost of flowpipes, beside those of Flow*.
//!
//! `cargo bench --bench flowpipes -- [FOLDER]`. If `FOLDER` holds a program with the name of a
//! model in `models/reach`, that program is taken to run Flow* on the model, and is timed too.
//!
//! `cargo bench --bench flowpipes -- --table FOLDER..` instead sets the verdict, the time and the
//! widths of each model in the folders beside what its header gives. It fails on a wrong answer.

mod support;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use ehs::Model;
use ehs::reach::{Bounds, Flowpipe};
use ehs_core::{Formula, Op, Term};

type Failure = Box<dyn std::error::Error>;

const REPEATS: usize = 5;
/// Work is not repeated once it has taken this long in all.
const PATIENCE: Duration = Duration::from_secs(2);

fn main() -> Result<(), Failure> {
    let mut folders = std::env::args().skip(1).filter(|it| !it.starts_with("--"));
    if std::env::args().any(|it| it == "--table") {
        return table(&Vec::from_iter(folders));
    }
    let programs = folders.next();
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("models");
    println!("| Model | Final widths | Flow*'s | Sampled | Time | Flow*'s | Ratio |");
    println!("|---|---|---|---|---|---|---|");
    for file in model_files(&models.join("reach"))? {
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

fn model_files(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let entries = std::fs::read_dir(folder).map_err(|it| format!("{}: {it}", folder.display()))?;
    let files = entries.map(|entry| Ok(entry?.path()));
    let mut files: Vec<PathBuf> = files.collect::<Result<_, Failure>>()?;
    files.retain(|file| file.extension().is_some_and(|it| it == "ehs"));
    files.sort();
    Ok(files)
}

/// The value in a line `// key: value` of a model.
fn header<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let start = format!("// {key}: ");
    text.lines()
        .find_map(|line| Some(line.strip_prefix(&start)?.trim()))
}

fn table(folders: &[String]) -> Result<(), Failure> {
    if folders.is_empty() {
        return Err("`--table` needs a folder of models".into());
    }
    println!("| Model | Expected | Verdict | Time | Best | Ratio | Widths |");
    println!("|---|---|---|---|---|---|---|");
    let (mut count, mut wrong, mut ratios) = (0, Vec::new(), Vec::new());
    for folder in folders {
        for file in model_files(Path::new(folder))? {
            let name = file.file_stem().unwrap_or_default().display().to_string();
            let (is_right, ratio) = row(&name, &file).unwrap_or_else(|error| {
                let error = error.to_string();
                println!(
                    "| {name} | | **{}** | | | | |",
                    error.lines().next().unwrap_or_default()
                );
                (false, None)
            });
            count += 1;
            ratios.extend(ratio);
            wrong.extend((!is_right).then_some(name));
        }
    }
    let faster = ratios.iter().filter(|&&ratio| ratio < 1.0).count();
    println!(
        "\n{} of {count} as expected. {faster} of {} below the best published time, which is from other hardware.",
        count - wrong.len(),
        ratios.len()
    );
    println!(
        "Peak memory: {}",
        support::peak_memory().as_deref().unwrap_or("unknown")
    );
    match wrong.is_empty() {
        true => Ok(()),
        false => Err(format!("not as expected: {}", wrong.join(", ")).into()),
    }
}

/// Prints one model's row. Gives whether its answer is the expected one, and its time as a multiple
/// of the best, which is infinite for a wrong answer.
fn row(name: &str, file: &Path) -> Result<(bool, Option<f64>), Failure> {
    let text = std::fs::read_to_string(file)?;
    let until: f64 = header(&text, "until").ok_or("no `until` line")?.parse()?;
    let expect = header(&text, "expect").unwrap_or_default();
    let term = between(expect, "width of ", " at time");
    let (flowpipe, seconds) = best_of(|| {
        let reach = Model::read(file)?.reach().until(until);
        Ok(term
            .into_iter()
            .fold(reach, |reach, it| reach.bound(it))
            .run()?)
    })?;
    let expected = match expect.starts_with("unsafe") {
        true => "unsafe",
        false => "safe",
    };
    let verdict = flowpipe.verdict().name();
    let measure = measure(expect, &flowpipe);
    let limit = expect
        .split_once(" below ")
        .and_then(|it| first_number(it.1));
    let is_right = verdict == expected
        && limit.is_none_or(|limit| measure.as_ref().is_some_and(|it| it.1 < limit))
        && keeps_signs(expect, &flowpipe);

    let mut widths = Vec::from_iter(measure.map(|(what, size)| {
        let peer = narrowest_peer(&text).map(|it| format!(" (peers {it:.1e})"));
        format!("{what}: {size:.2e}{}", peer.unwrap_or_default())
    }));
    widths.extend(listed_widths(&text, &flowpipe));
    let best = header(&text, "best").and_then(first_number);
    let ratio = best.map(|best| {
        if is_right {
            seconds / best
        } else {
            f64::INFINITY
        }
    });
    let against = best.map(|best| format!("{best} s | {:.3}", seconds / best));
    let mark = if is_right { "" } else { "**" };
    println!(
        "| {name} | {expected} | {mark}{verdict}{mark} | {seconds:.3} s | {} | {} |",
        against.as_deref().unwrap_or(" | "),
        widths.join("; ")
    );
    Ok((is_right, ratio))
}

/// What `expect` measures at the horizon: the width of a term, or the area or the volume of the box
/// of the variables that it names.
fn measure(expect: &str, flowpipe: &Flowpipe) -> Option<(String, f64)> {
    if let Some(bounds) = flowpipe.terms().next() {
        return bounds
            .end
            .map(|it| (bounds.term.to_owned(), it.high - it.low));
    }
    let what = ["area", "volume"]
        .into_iter()
        .find(|it| expect.contains(it))?;
    let sides = named(expect, flowpipe.end()?).map(|(low, high)| high - low);
    Some((what.to_owned(), sides.product()))
}

/// Whether a claim such as `x, y >= 0 at time 1` holds, if `expect` makes one.
fn keeps_signs(expect: &str, flowpipe: &Flowpipe) -> bool {
    expect.split_once(" >= 0 at time").is_none_or(|(names, _)| {
        (flowpipe.end()).is_some_and(|end| named(names, end).all(|side| side.0 >= 0.0))
    })
}

/// The sides of the variables that are words of `text`.
fn named<'a>(text: &'a str, bounds: Bounds<'a>) -> impl Iterator<Item = (f64, f64)> {
    let is_named = |name| text.split([' ', ',', ';']).any(|word| word == name);
    bounds
        .iter()
        .filter(move |it| is_named(it.0))
        .map(|it| it.1)
}

/// Our width of each variable in a header line such as `hull: x=2 y=3`, beside the value there.
fn listed_widths(text: &str, flowpipe: &Flowpipe) -> Vec<String> {
    let (end, mut cells) = (flowpipe.end(), Vec::new());
    for (key, label, bounds) in [
        ("hull", "over all times; exact", flowpipe.hull()),
        ("sampled", "sampled", end),
        ("end", "around", end),
    ] {
        let pairs = header(text, key).unwrap_or_default().split_whitespace();
        for (name, given) in pairs.filter_map(|it| it.split_once('=')) {
            let width =
                (bounds.and_then(|it| it.get(name))).map_or(f64::INFINITY, |it| it.1 - it.0);
            cells.push(format!("{name}: {width:.3e} ({label} {given})"));
        }
    }
    cells
}

/// The least number in brackets in the `peers` line, as in `(width 0.1)`. One with a remark after
/// it is for another problem.
fn narrowest_peer(text: &str) -> Option<f64> {
    let brackets = header(text, "peers")?.split('(').skip(1);
    let size = |it: &str| it.split_once(')')?.0.rsplit(' ').next()?.parse().ok();
    brackets.filter_map(size).reduce(f64::min)
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> Option<&'a str> {
    Some(text.split_once(before)?.1.split_once(after)?.0)
}

fn first_number(text: &str) -> Option<f64> {
    text.split([' ', ';', ',']).next()?.parse().ok()
}

fn compare(file: &Path, programs: Option<&Path>) -> Result<(), Failure> {
    let (text, name) = (
        std::fs::read_to_string(file)?,
        file.file_stem().unwrap_or_default(),
    );
    let header = |key: &str| {
        header(&text, key).ok_or_else(|| format!("{} has no `{key}` line", file.display()))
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
    let start = Instant::now();
    let mut repeats = (1..REPEATS).take_while(|_| start.elapsed() < PATIENCE);
    repeats.try_fold(timed()?, |best, _| Ok((best.0, best.1.min(timed()?.1))))
}
