//! The cycle simulator: the netlist that is printed as Verilog, run clock by clock.
//!
//! It takes the same words as the Verilog and gives the same words at the same clocks, and its
//! signals have the names that they have there. `pdit verify` compares the two.

mod backend;
mod waveform;

use std::sync::Arc;

use pdit_circuit::Simulator;
use pdit_model::Machine;
use pdit_model::launch::{CoreModel, Inputs, Outputs, Probe};

use crate::error::CoreError;
use crate::netlist::{Watch, Watched};
pub use backend::Cycle;

/// A core that runs.
pub struct Model {
    simulator: Simulator,
    probes: Arc<[Probe]>,
}

/// The model of `machine`'s core for the lock-step check. Its memories start as all ones.
pub fn model(machine: &Machine) -> Result<Model, CoreError> {
    Model::new(machine, Watch::Exposed, -1)
}

impl Model {
    fn new(machine: &Machine, watch: Watch, blank: i128) -> Result<Self, CoreError> {
        let (simulator, watched) = crate::core::module(machine)?.simulator(watch, blank);
        let probe =
            |Watched { path, span }| Probe { path, bits: span.bits(), is_signed: span.is_signed() };
        Ok(Self { simulator, probes: watched.into_iter().map(probe).collect() }.restarted())
    }

    /// The same core as its first reset leaves it.
    fn restarted(&self) -> Self {
        let mut model =
            Self { simulator: self.simulator.restarted(), probes: Arc::clone(&self.probes) };
        model.set_inputs(Inputs { reset: true, ..Inputs::default() });
        model.clock();
        model.set_inputs(Inputs::default());
        model
    }
}

impl CoreModel for Model {
    fn outputs(&self) -> Outputs {
        let [in_ready, out_valid, out_data] = [0, 1, 2].map(|port| self.simulator.watched(port));
        Outputs { in_ready: in_ready != 0, out_valid: out_valid != 0, out_data: out_data as u32 }
    }

    fn set_inputs(&mut self, inputs: Inputs) {
        for (port, value) in inputs.values().into_iter().enumerate() {
            self.simulator.set_input(port, value.into());
        }
        self.simulator.settle();
    }

    fn clock(&mut self) {
        self.simulator.clock();
    }

    fn probes(&self) -> &[Probe] {
        &self.probes
    }

    fn value(&self, probe: usize) -> i64 {
        self.simulator.watched(probe)
    }
}
