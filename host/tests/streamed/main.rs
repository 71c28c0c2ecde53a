//! The streamed architecture's Verilog under Verilator: in lock step with the cycle model, and
//! through the driver beside `sim`.

mod hazards;
mod problems;

use pdit_model::machine::Sizing;
use pdit_model::{Anneal, Architecture, Design, Problem, Proposal, Schedule, Shape};

fn design(proposal: Proposal, sizing: impl Into<Sizing>) -> Design {
    let (arch, sizing) = (Architecture::Streamed, sizing.into());
    Design { arch, proposal, keep_best: true, beta_format: None, sizing, ..Design::PAPER }
}

/// An anneal from `hottest` down, with the strength `lambda` for every constraint.
fn anneal(problem: &Problem, hottest: f64, lambda: f64, sweeps: u64) -> Anneal {
    let schedule = Schedule { shape: Shape::Geometric, start: hottest, end: 0.2, steps: 40 };
    let stairs = schedule.staircase(sweeps).unwrap();
    Anneal {
        stairs,
        lambda: vec![lambda; problem.constraints.len()],
        eta: Vec::new(),
        alpha: 0.125,
        target: None,
    }
}
