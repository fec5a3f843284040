//! `ehs verify` on a folder: one line for each model, and totals.

use std::io::Write;
use std::path::{Path, PathBuf};

use ehs::Error;
use ehs::verify::Verification;
use serde_json::{Value, json};

use super::{Arguments, object};
use crate::{Status, terminal};

const EXTENSIONS: [&str; 4] = ["ehs", "xml", "model", "drh"];

#[derive(Default)]
struct Totals {
    safe: usize,
    not_safe: usize,
    unknown: usize,
    errors: usize,
    /// The seconds that each decided model took.
    times: Vec<f64>,
}

impl Totals {
    fn add(&mut self, outcome: &Result<Verification, Error>) {
        let Ok(verification) = outcome else {
            return self.errors += 1;
        };
        match (verification.is_safe(), verification.counterexample()) {
            (true, _) => self.safe += 1,
            (false, Some(_)) => self.not_safe += 1,
            (false, None) => return self.unknown += 1,
        }
        self.times.push(verification.elapsed().as_secs_f64());
    }

    fn median(&mut self) -> Option<f64> {
        self.times.sort_by(f64::total_cmp);
        let upper = self.times.get(self.times.len() / 2)?;
        Some(upper.midpoint(self.times[(self.times.len() - 1) / 2]))
    }

    fn print(&mut self, as_json: bool, models: Vec<Value>) -> Result<(), Error> {
        let (
            median,
            Self {
                safe,
                not_safe,
                unknown,
                errors,
                ..
            },
        ) = (self.median(), self);
        if as_json {
            let totals = json!({ "safe": safe, "unsafe": not_safe, "unknown": unknown, "errors": errors, "median_seconds": median });
            return terminal::print_json(&json!({ "models": models, "totals": totals }));
        }
        let median = median.map_or(String::new(), |median| {
            format!("; median time of those decided {median:.2} s")
        });
        let (decided, all) = (*safe + *not_safe, models.len());
        terminal::print(format_args!(
            "\n{decided} of {all} decided: {safe} safe, {not_safe} unsafe, {unknown} unknown{median}\n"
        ))
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, Error> {
    let folder = &arguments.model.path;
    if !arguments.files.is_empty() {
        return Err(Error::new(format_args!(
            "{} is a folder, and files are written for one model only",
            folder.display()
        )));
    }
    let paths = models_in(folder)?;
    if paths.is_empty() {
        return Err(Error::new(format_args!(
            "{} holds no .{} file",
            folder.display(),
            EXTENSIONS.join(" or .")
        )));
    }
    let name = |path: &Path| {
        path.strip_prefix(folder)
            .unwrap_or(path)
            .display()
            .to_string()
    };
    let width = paths
        .iter()
        .map(|path| name(path).chars().count())
        .max()
        .unwrap_or(0);
    let (mut totals, mut models) = (Totals::default(), Vec::new());
    for (number, path) in (1..).zip(&paths) {
        let (name, search) = (name(path), &arguments.search);
        let prefix = format!("{number}/{} {name}: ", paths.len());
        let outcome = arguments
            .model
            .read_from(path)
            .and_then(|model| search.run(search.verifier(&model), prefix));
        totals.add(&outcome);
        let (mut entry, line) = match &outcome {
            Ok(done) => {
                let (verdict, seconds) = (done.verdict(), done.elapsed().as_secs_f64());
                (
                    object::of(done),
                    format!(
                        "{:7} {seconds:6.2} s  {}",
                        verdict.name(),
                        done.warning().unwrap_or(verdict.method())
                    ),
                )
            }
            Err(error) => {
                // With stderr closed there is nobody left to tell.
                let _ = writeln!(std::io::stderr(), "error: {error}");
                (json!({ "error": error.to_string() }), "error".to_owned())
            }
        };
        if !arguments.json {
            terminal::print(format_args!("{name:width$}  {line}\n"))?;
        }
        entry["file"] = name.into();
        models.push(entry);
    }
    totals.print(arguments.json, models)?;
    match totals {
        Totals {
            errors: errors @ 1..,
            ..
        } => Err(Error::new(format_args!(
            "{errors} of the {} models had an error",
            paths.len()
        ))),
        Totals { not_safe: 1.., .. } => Ok(Status::Negative),
        Totals { unknown: 1.., .. } => Ok(Status::Unknown),
        _ => Ok(Status::Success),
    }
}

/// The model files in a folder and in those within it, in order. Hidden ones are left out.
fn models_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let failure = |cause| Error::new(format_args!("cannot read {}: {cause}", folder.display()));
    let mut paths = Vec::new();
    for entry in folder.read_dir().map_err(failure)? {
        let entry = entry.map_err(failure)?;
        let path = entry.path();
        let extension = path.extension().unwrap_or_default();
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        } else if entry.file_type().map_err(failure)?.is_dir() {
            paths.extend(models_in(&path)?);
        } else if EXTENSIONS
            .iter()
            .any(|known| extension.eq_ignore_ascii_case(known))
        {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}
