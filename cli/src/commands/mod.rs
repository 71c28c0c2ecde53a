//! The subcommands.

mod devices;
mod evaluate;
mod experiment;
mod generate;
mod hardware;
mod launch;
mod sample;
mod search;
mod verify;

use anyhow::Result;
use clap::Subcommand;

use crate::input::GraphProblem;
use crate::report::Report;

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Split a graph into balanced parts with a small cut
    Partition(search::OnGraph),
    /// Split a graph into parts of any size with a large cut
    Maxcut(search::OnGraph),
    /// Color a graph so that no edge joins vertices of one color
    #[command(alias = "colour")]
    Color(search::OnGraph),
    /// Solve a problem file, an LP model or a QUBO
    Solve(search::OnFile),
    /// Draw samples of the Boltzmann distribution, and measure them
    Sample(sample::Arguments),
    /// Score a partition, from any source
    Evaluate(evaluate::Arguments),
    /// Write a problem's machine as Verilog, with the build flow for a board
    Generate(generate::Arguments),
    /// Run the Verilog under Verilator, in lock step with the cycle model
    Verify(verify::Arguments),
    /// Write the image of one launch, for a shell or a test bench of your own
    Image(launch::Image),
    /// Check and score a core's answer to such an image
    Decode(launch::Decode),
    /// Reproduce one of the paper's experiments
    Experiment(experiment::Arguments),
    /// List the Alveo cards that XRT sees
    Devices,
}

impl Command {
    pub fn run(&self) -> Result<Report> {
        match self {
            Self::Partition(arguments) => arguments.run(GraphProblem::Partition),
            Self::Maxcut(arguments) => arguments.run(GraphProblem::Maxcut),
            Self::Color(arguments) => arguments.run(GraphProblem::Color),
            Self::Solve(arguments) => arguments.run(),
            Self::Sample(arguments) => arguments.run(),
            Self::Evaluate(arguments) => arguments.run(),
            Self::Generate(arguments) => arguments.run(),
            Self::Verify(arguments) => arguments.run(),
            Self::Image(arguments) => arguments.run(),
            Self::Decode(arguments) => arguments.run(),
            Self::Experiment(arguments) => arguments.run(),
            Self::Devices => devices::run(),
        }
    }
}
