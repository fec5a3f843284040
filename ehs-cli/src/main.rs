//! The `ehs` command line: arguments, printing and progress.

mod abstraction;
mod compare;
mod convert;
mod csv;
mod model_arguments;
mod reach;
mod run_arguments;
mod simulate;
mod terminal;
mod verify;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// What a command found. An error, which is bad input or usage, has status 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    /// Done, or safe.
    Success = 0,
    /// Unsafe, a mismatch, or a rejected certificate.
    Negative = 1,
    /// No answer.
    Unknown = 3,
}

/// Hybrid systems with elementary functions: abstract, simulate, prove and convert them.
#[derive(Parser)]
#[command(
    name = "ehs",
    version,
    after_help = "Exit status: 0 success or safe, 1 a negative answer, 2 bad input, 3 unknown."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Print the polynomial abstraction of a model
    Abstract(abstraction::Arguments),
    /// Simulate one run, or many
    Simulate(simulate::Arguments),
    /// Check that the polynomial system tracks a run of the model
    Compare(compare::Arguments),
    #[command(flatten)]
    Verify(verify::Command),
    #[command(flatten)]
    Reach(reach::Command),
    #[command(flatten)]
    Convert(convert::Command),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Abstract(arguments) => arguments.run(),
        Command::Simulate(arguments) => arguments.run(),
        Command::Compare(arguments) => arguments.run(),
        Command::Verify(command) => command.run(),
        Command::Reach(command) => command.run(),
        Command::Convert(command) => command.run(),
    };
    match outcome {
        Ok(status) => ExitCode::from(status as u8),
        Err(error) => {
            // With stderr closed there is nobody left to tell.
            let _ = writeln!(std::io::stderr(), "error: {error}");
            ExitCode::from(2)
        }
    }
}
