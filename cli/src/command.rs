//! The `pdit` command, for its two executables: cargo's and the Python package's.

use std::ffi::OsString;
use std::sync::atomic::Ordering;

use clap::Parser;
use pdit_model::BackendError;
use pdit_solve::SolveError;

use crate::{allocator, commands, console};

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

/// Runs a command line, whose first word is the program's name, and returns the exit status. It
/// takes over Ctrl-C and may end the process, so a process calls it once, and does nothing else.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    allocator::OWNS_PROCESS.store(true, Ordering::Relaxed);
    let arguments = Arguments::parse_from(words);
    let printed = arguments.command.run().and_then(|report| report.print(arguments.json));
    match printed {
        Ok(status) => status,
        Err(error) => {
            console::error(format_args!("{error:#}"));
            if is_device_fault(&error) { 1 } else { 2 }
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
