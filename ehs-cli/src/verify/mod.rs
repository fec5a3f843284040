//! `ehs verify`, `ehs check` and `ehs replay`.

mod folder;
mod object;
mod search;
mod single;

use std::path::PathBuf;

use ehs::verify::{Certificate, Check};
use serde_json::json;

use crate::model_arguments::ModelArguments;
use crate::outcome::{CommandError, ExitStatus};
use crate::terminal;

#[derive(clap::Subcommand)]
pub(crate) enum SafetyCommand {
    /// Prove a model safe for all time, or find a run that is not. MODEL may be a folder of models
    Verify(Box<VerifyArguments>),
    /// Check a certificate of safety in exact arithmetic, with no search
    Check {
        #[command(flatten)]
        model: ModelArguments,
        /// A file written by `ehs verify --certificate`
        certificate: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Run a counterexample again, and check each of its steps
    Replay {
        #[command(flatten)]
        model: ModelArguments,
        /// A file written by `ehs verify --counterexample`, or the output of `ehs verify --json`
        counterexample: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct VerifyArguments {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    search: search::SearchArguments,
    #[command(flatten)]
    files: single::FileArguments,
    #[command(flatten)]
    model: ModelArguments,
}

impl SafetyCommand {
    pub(crate) fn run(self) -> Result<ExitStatus, CommandError> {
        match self {
            Self::Verify(arguments) if arguments.model.path.is_dir() => folder::run(&arguments),
            Self::Verify(arguments) => single::run(&arguments),
            Self::Check {
                model,
                certificate,
                json,
            } => {
                let check = model.read()?.check(&Certificate::read(&certificate)?);
                let check = check.map_err(|cause| format!("{}: {cause}", certificate.display()))?;
                report(&check, json)
            }
            Self::Replay {
                model,
                counterexample,
                json,
            } => report(&model.read()?.replay_file(counterexample)?, json),
        }
    }
}

fn report(check: &Check, as_json: bool) -> Result<ExitStatus, CommandError> {
    match as_json {
        true => {
            let mut object = json!({ "valid": check.is_valid(), "reason": check.reason() });
            if let Some(is_validated) = check.is_validated() {
                object["validated"] = is_validated.into();
            }
            terminal::print_json(&object)?
        }
        false => terminal::print(format_args!("{check}\n"))?,
    }
    Ok(if check.is_valid() {
        ExitStatus::Success
    } else {
        ExitStatus::Negative
    })
}
