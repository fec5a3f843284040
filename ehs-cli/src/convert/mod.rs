//! `ehs convert`.

mod tally;

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use ehs::Error;
use ehs::formats::{Export, Format};
use serde_json::json;

use crate::model_arguments::{ModelArguments, number};
use crate::{Status, terminal};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Write a model in another tool's format; for a folder, tally which of its files import
    Convert(Arguments),
}

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The format to write [default: by the extension of --output, or else ehs]
    #[arg(long, value_name = "FORMAT", ignore_case = true, value_parser = formats())]
    to: Option<Format>,
    /// Write the polynomial abstraction
    #[arg(long)]
    polynomial: bool,
    /// The file to write, and for SpaceEx the .cfg beside it [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The time horizon to write [default: the model's own, or else 10]
    #[arg(long, value_name = "T", value_parser = number, allow_negative_numbers = true)]
    until: Option<f64>,
    /// The jump bound to write [default: the model's own]
    #[arg(long, value_name = "N")]
    max_jumps: Option<usize>,
    /// Add an invariant, whose conditions `--to smtlib` states; may be repeated
    #[arg(long, value_name = "[MODE:]FORMULA", allow_hyphen_values = true)]
    invariant: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: ModelArguments,
}

fn formats() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::all().map(Format::keyword))
        .try_map(|name| name.to_lowercase().parse::<Format>())
}

impl Command {
    pub(crate) fn run(self) -> Result<Status, Error> {
        let Self::Convert(arguments) = self;
        if arguments.model.path.is_dir() {
            arguments.tally()
        } else {
            arguments.convert()
        }?;
        Ok(Status::Success)
    }
}

impl Arguments {
    fn tally(&self) -> Result<(), Error> {
        if self.polynomial || self.output.is_some() || self.to.is_some_and(|to| to != Format::Ehs) {
            return Err(Error::new(
                "a folder is only tallied; convert its files one by one",
            ));
        }
        tally::print(&self.model.path, self.json)
    }

    fn convert(&self) -> Result<(), Error> {
        let by_extension = self.output.as_deref().and_then(Format::of_file);
        let format = self.to.or(by_extension).unwrap_or(Format::Ehs);
        let mut builder = self
            .model
            .read()?
            .export(format)
            .polynomial(self.polynomial);
        if let Some(time) = self.until {
            builder = builder.until(time);
        }
        if let Some(count) = self.max_jumps {
            builder = builder.max_jumps(count);
        }
        for invariant in &self.invariant {
            builder = match invariant.split_once(':') {
                Some((mode, formula)) => builder.invariant_in(mode.trim(), formula.trim()),
                None => builder.invariant(invariant),
            };
        }
        let located = |cause| Error::new(format_args!("{}: {cause}", self.model.path.display()));
        let export = builder.run().map_err(located)?;
        let files = self
            .output
            .as_deref()
            .map(|path| self.save(&export, path))
            .transpose()?;
        if self.json {
            let files: Vec<_> = files
                .iter()
                .flatten()
                .map(|path| path.display().to_string())
                .collect();
            let notes = Vec::from_iter(export.notes());
            return terminal::print_json(
                &json!({ "format": format.keyword(), "text": export.to_string(), "notes": notes, "files": files }),
            );
        }
        export.notes().for_each(terminal::note);
        if files.is_none() {
            terminal::print(&export)
        } else {
            Ok(())
        }
    }

    fn save(&self, export: &Export, path: &Path) -> Result<Vec<PathBuf>, Error> {
        let source = &self.model.path;
        let config = (Format::of_file(source) == Some(Format::SpaceEx))
            .then(|| source.with_extension("cfg"));
        let inputs: Vec<_> = config
            .iter()
            .chain([source])
            .filter_map(|input| input.canonicalize().ok())
            .collect();
        let files = export.files(path);
        if let Some(input) = files
            .iter()
            .find(|file| file.canonicalize().is_ok_and(|file| inputs.contains(&file)))
        {
            return Err(Error::new(format_args!(
                "writing {} would replace the model that was read",
                input.display()
            )));
        }
        export.save(path)?;
        Ok(files)
    }
}
