//! `ehs verify` on one model, with the files that it can write.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use ehs::__private::{Staged, write_file};
use ehs::verify::{Verdict, Verification, Verifier};
use ehs::{Error, Model};

use super::{Arguments, object};
use crate::reach::pair;
use crate::{Status, terminal};

#[derive(clap::Args)]
pub(super) struct Files {
    /// Write the proof, if there is one, for `ehs check`
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    certificate: Option<PathBuf>,
    /// Write the unsafe run, if there is one, for `ehs replay`
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    counterexample: Option<PathBuf>,
    /// Draw the field, the model's sets, and the invariant or the unsafe run
    #[arg(long, value_name = "FILE.svg", help_heading = "Files")]
    plot: Option<PathBuf>,
    /// The two variables to draw [default: those that the unsafe set reads]
    #[arg(long, value_name = "x,y", requires = "plot", value_parser = pair, help_heading = "Files")]
    axes: Option<(String, String)>,
    /// Write each semidefinite program of the search into this folder, in SDPA format
    #[arg(long, value_name = "FOLDER", help_heading = "Files")]
    sdpa: Option<PathBuf>,
}

impl Files {
    fn single_files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.certificate, &self.counterexample, &self.plot]
            .into_iter()
            .flatten()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.single_files().chain(&self.sdpa).next().is_none()
    }

    /// Finds the mistakes that would otherwise show only after the search.
    fn check(&self, model: &Model, source: &Path) -> Result<(), Error> {
        for name in self.axes.iter().flat_map(|(x, y)| [x, y]) {
            model.core()?.variable(name)?;
        }
        if let Some((name, _)) = self.axes.as_ref().filter(|(x, y)| x == y) {
            return Err(Error::new(format_args!("both axes are `{name}`")));
        }
        for path in self.single_files() {
            if path
                .canonicalize()
                .is_ok_and(|path| source.canonicalize().is_ok_and(|source| source == path))
            {
                return Err(Error::new(format_args!(
                    "cannot write {}: it is the model",
                    path.display()
                )));
            }
            Staged::create(path)?;
        }
        Ok(())
    }

    fn write(&self, verification: &Verification) -> Result<(), Error> {
        let evidence = [
            (
                &self.certificate,
                "certificate",
                verification
                    .proof()
                    .map(|proof| proof.certificate().to_json()),
            ),
            (
                &self.counterexample,
                "counterexample",
                verification.counterexample().map(|run| run.to_json()),
            ),
        ];
        for (path, what, text) in evidence {
            match (path, text) {
                (Some(path), Some(text)) => write_file(path, text)?,
                (Some(path), None) => {
                    // With stderr closed there is nobody left to tell.
                    let _ = writeln!(
                        std::io::stderr(),
                        "note: there is no {what} to write to {}",
                        path.display()
                    );
                }
                (None, _) => {}
            }
        }
        match (&self.plot, &self.axes) {
            (Some(path), Some((x, y))) => verification.plot_of(x, y)?.save(path),
            (Some(path), None) => verification.plot().save(path),
            (None, _) => Ok(()),
        }
    }
}

/// How many programs have been written, or why one could not be.
type Exported = Arc<Mutex<Result<usize, Error>>>;

fn exporting(
    verifier: Verifier,
    folder: &Path,
    name: &str,
    exported: Exported,
) -> Result<Verifier, Error> {
    std::fs::create_dir_all(folder).map_err(|cause| {
        Error::new(format_args!(
            "cannot make the folder {}: {cause}",
            folder.display()
        ))
    })?;
    let (folder, name) = (folder.to_owned(), name.to_owned());
    Ok(verifier.on_sdpa(move |text| {
        let mut exported = exported.lock().unwrap_or_else(PoisonError::into_inner);
        if let Ok(count) = *exported {
            *exported = write_file(&folder.join(format!("{name}-{:04}.dat-s", count + 1)), text)
                .map(|()| count + 1);
        }
    }))
}

pub(super) fn run(
    Arguments {
        json,
        search,
        files,
        model: source,
    }: &Arguments,
) -> Result<Status, Error> {
    let model = source.read()?;
    files.check(&model, &source.path)?;
    let (mut verifier, exported) = (search.verifier(&model), Arc::new(Mutex::new(Ok(0))));
    if let Some(folder) = &files.sdpa {
        verifier = exporting(verifier, folder, model.name(), exported.clone())?;
    }
    let verification = search.run(verifier, String::new())?;
    match json {
        true => terminal::print_json(&object::of(&verification))?,
        false => terminal::print(format_args!("{verification}\n"))?,
    }
    files.write(&verification)?;
    exported
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .clone()?;
    Ok(match verification.verdict() {
        Verdict::Safe(_) => Status::Success,
        Verdict::Unsafe(_) => Status::Negative,
        Verdict::Unknown(_) => Status::Unknown,
    })
}
