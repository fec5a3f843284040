//! `ehs verify`.

use crate::Status;

#[derive(clap::Subcommand)]
pub(crate) enum Command {}

impl Command {
    pub(crate) fn run(self) -> Result<Status, ehs::Error> {
        match self {}
    }
}
