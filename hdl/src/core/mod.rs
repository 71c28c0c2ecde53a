//! A whole machine behind two streams of words. [`pdit_model::launch`] defines them.

mod framer;

use std::rc::Rc;

use pdit_model::machine::Revision;
use pdit_model::{Architecture, Machine, launch};

use crate::error::CoreError;
use crate::netlist::prelude::*;
use crate::ports::Inlet;
use crate::{streamed, wired};

/// The name of the core's module.
pub const CORE_MODULE: &str = "pdit_core";

const INPUTS: [(&str, Span); 5] = [
    ("reset", Span::FLAG),
    ("stop", Span::FLAG),
    ("in_valid", Span::FLAG),
    ("in_data", Span::WORD),
    ("out_ready", Span::FLAG),
];
const OUTPUTS: [(&str, Span); 3] =
    [("in_ready", Span::FLAG), ("out_valid", Span::FLAG), ("out_data", Span::WORD)];

/// The Verilog of a machine.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Core {
    /// The name of the top module.
    pub module: &'static str,
    /// Each file's name and text.
    pub files: Vec<(String, String)>,
}

impl Core {
    pub(crate) fn of(module: &Module) -> Self {
        Self { module: CORE_MODULE, files: vec![(format!("{CORE_MODULE}.v"), module.file())] }
    }
}

/// Generates the core of `machine`.
pub fn core(machine: &Machine) -> Result<Core, CoreError> {
    module(machine).map(|module| Core::of(&module))
}

pub(crate) fn module(machine: &Machine) -> Result<Rc<Module>, CoreError> {
    let engine = match machine.arch {
        Architecture::Paper | Architecture::Folded => wired::sequential::engine,
        Architecture::Interleaved => wired::interleaved::engine,
        Architecture::Streamed => streamed::engine,
    };
    if machine.capacity.is_some_and(|capacity| capacity.revision != Revision::default()) {
        return Err(CoreError::Earlier);
    }
    if machine.arch.is_wired() {
        wired::check(machine)?;
    }
    let fingerprint = launch::fingerprint(machine);
    let mut net = Netlist::new(CORE_MODULE, &description(machine, fingerprint));
    let [reset, stop, in_valid, in_data, out_ready] =
        INPUTS.map(|(name, span)| net.input(name, span));
    let ports = Inlet { reset, stop, in_valid, in_data, out_ready };
    let outlet =
        framer::frame(&mut net, fingerprint, ports, |net, inlet| engine(net, machine, inlet));
    for ((name, _), port) in
        OUTPUTS.iter().zip([outlet.in_ready, outlet.out_valid, outlet.out_data])
    {
        net.output(name, port);
    }
    Ok(net.finish())
}

/// The core's ports, for a netlist that wraps it. The inputs are `reset`, `stop`, `in_valid`,
/// `in_data` and `out_ready`, in that order.
pub fn core_interface() -> Rc<Module> {
    Module::external(CORE_MODULE, &INPUTS, &OUTPUTS)
}

fn description(machine: &Machine, fingerprint: u64) -> String {
    let design = match machine.capacity {
        Some(capacity) => {
            let limits = capacity.to_string().replace("--", "\n  --").replace(" \n", "\n");
            format!("streamed: it takes its graph from the image. Its capacity:{limits}")
        }
        None => wired::description(machine),
    };
    format!(
        "A Potts machine, {design}.\n\
         Fingerprint {fingerprint:016x}, launch format {}.\n\n\
         It reads a launch image from the `in` stream and answers on the `out` stream. A word moves\n\
         at a rising edge where valid and ready are both high; serve both streams at once. `reset`\n\
         is synchronous. While `stop` is high, each replica ends with its current sweep.",
        launch::version(machine)
    )
}
