//! The `pdit` command.

mod commands;
mod console;
mod input;
mod output;
mod plot;
mod progress;
mod report;
mod score;

use std::process::ExitCode;

use clap::Parser;
use pdit_model::BackendError;
use pdit_solve::SolveError;

/// A Potts machine for constrained optimisation.
///
/// Exit status: 0 done; 1 no feasible result, a mismatch or a device fault; 2 bad input or usage.
#[derive(Debug, Parser)]
#[command(version, max_term_width = 100)]
#[command(mut_subcommands(|command| command.allow_negative_numbers(true)))]
#[command(after_help = "Try: pdit partition grid:10x10x10 -k 3 --imbalance 1")]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    json: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let printed = arguments.command.run().and_then(|report| report.print(arguments.json));
    match printed {
        Ok(status) => ExitCode::from(status),
        Err(error) => {
            console::error(format_args!("{error:#}"));
            ExitCode::from(if is_device_fault(&error) { 1 } else { 2 })
        }
    }
}

fn is_device_fault(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(BackendError::Device(_)))
        || error.downcast_ref().is_some_and(SolveError::is_device_fault)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_arguments_are_consistent() {
        super::Arguments::command().debug_assert();
    }
}
