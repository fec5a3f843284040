//! The arguments that name a model, which every command has.

use std::path::{Path, PathBuf};

use ehs::{Error, Model};

#[derive(clap::Args)]
pub(crate) struct ModelArguments {
    /// An .ehs file, a Rust file that holds the macro, or a SpaceEx .xml, Flow* .model or dReach .drh file
    #[arg(value_name = "MODEL")]
    pub(crate) path: PathBuf,
    /// Fix parameters
    #[arg(long, value_name = "k=0.9,..", value_delimiter = ',', value_parser = named_value, help_heading = "Model")]
    set: Vec<(String, f64)>,
    /// The automaton to take from a file that holds several
    #[arg(long, value_name = "NAME", help_heading = "Model")]
    automaton: Option<String>,
    /// The .cfg file of a SpaceEx model [default: the one of the same name]
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    config: Option<PathBuf>,
}

impl ModelArguments {
    pub(crate) fn read(&self) -> Result<Model, Error> {
        self.read_from(&self.path)
    }

    /// Reads one file of a folder with the same options.
    pub(crate) fn read_from(&self, path: &Path) -> Result<Model, Error> {
        let mut reader = Model::reader(path);
        if let Some(name) = &self.automaton {
            reader = reader.automaton(name);
        }
        if let Some(config) = &self.config {
            reader = reader.config(config);
        }
        let model = reader.read()?;
        model.notes().for_each(crate::terminal::note);
        self.set.iter().try_fold(model, |model, (name, value)| {
            model.with_parameter(name, *value)
        })
    }
}

/// Reads `name=value`, where the value is a number or a constant term such as `pi/2`.
pub(crate) fn named_value(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write it as `name=value`, with a point in decimals")?;
    Ok((
        name.trim().to_owned(),
        number(value).map_err(|cause| format!("`{}`: {cause}", name.trim()))?,
    ))
}

/// Reads a finite number or a constant term.
pub(crate) fn number(text: &str) -> Result<f64, String> {
    let term = || {
        ehs::__private::core::Model::default()
            .parse_term(text)
            .ok()
            .map(|term| term.constant_value())
    };
    let value = text
        .trim()
        .parse()
        .ok()
        .or_else(term)
        .filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| format!("`{text}` is not a finite number"))
}
