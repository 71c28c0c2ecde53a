//! Turns a `#[hdl_gen]` block into nets, in three steps: [`contents`] lists its signals,
//! [`statements`] gives each one term, and [`elaborate`] works those out, with [`typed`] for the
//! arithmetic of rust-hdl's own types.

mod contents;
mod elaborate;
mod statements;
mod typed;

use std::collections::HashMap;

pub(super) use contents::Contents;
use elaborate::Elaborator;
use rust_hdl::core::prelude::{AtomKind, Block};

use super::{Net, Netlist, Outputs};

/// Why a block cannot be printed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EmitError {
    /// A block inside has Verilog of its own in place of `#[hdl_gen]` code.
    #[error("block `{0}` is neither #[hdl_gen] nor a DFF; print it with rust-hdl's own emitter")]
    Opaque(String),
    /// A signal has more than 120 bits.
    #[error("`{0}` has more than 120 bits")]
    TooWide(String),
    /// A signal keeps its value on some path through the code.
    #[error("`{0}` is not always assigned, which is a latch")]
    Latch(String),
    /// A signal depends on itself.
    #[error("`{0}` depends on itself with no register between")]
    Loop(String),
    /// The code has a construct, given here, that this emitter does not know.
    #[error("the emitter does not translate {0}")]
    Unsupported(String),
}

impl Netlist {
    /// Adds a block, whose inputs were made from nets.
    ///
    /// Its outputs have the time of its latest input. But in a pipelined netlist, a block that has
    /// [`Stage`](super::Stage)s is a pipeline, in which each signal is made as soon as it can be.
    pub fn place(&mut self, name: &str, block: impl Block) -> Outputs {
        self.connect(name, &block, &[], &[])
    }

    /// Adds a block and, if the netlist is pipelined, a register behind each output.
    pub fn stage(&mut self, name: &str, block: impl Block) -> Outputs {
        let outputs = self.place(name, block).0.into_iter();
        Outputs(outputs.map(|(name, net)| (name, self.pipe(net))).collect())
    }

    /// [`place`](Self::place)s a block whose `inputs` are given by name, as rust-hdl's own signals
    /// must be. Each signal named in `stages` is delayed until that time, and joins the outputs.
    pub fn connect(
        &mut self,
        name: &str,
        block: &dyn Block,
        inputs: &[(String, Net)],
        stages: &[(&str, i32)],
    ) -> Outputs {
        let given: HashMap<_, _> = inputs.iter().map(|(pin, net)| (pin, *net)).collect();
        let placed = Contents::of(block).and_then(|contents| {
            let net_of = |(index, found): (usize, &contents::Found)| {
                let (pin, own) = (contents.name(index, 0), found.width.fixed());
                let own = own.filter(|span| found.net != 0 || span.constant().is_some());
                let net = given.get(&pin).copied().or(own.map(|span| Net { id: found.net, span }));
                (index, net.unwrap_or_else(|| panic!("`{pin}` of `{name}` is open")))
            };
            let inputs = contents.ports(0, AtomKind::InputParameter).map(net_of).collect();
            Elaborator::place(self, &contents, name, inputs, stages)
        });
        placed.unwrap_or_else(|error| panic!("in `{name}`: {error}"))
    }
}

/// Makes the block all of `net`, with its ports. For rust-hdl's emitter there is no module below,
/// and ports keep the `$` that it puts in their names.
pub(super) fn fill_module(
    net: &mut Netlist,
    contents: &Contents,
    for_rust_hdl: bool,
) -> Result<(), EmitError> {
    let port = |index: usize| match for_rust_hdl {
        true => contents.signals[index].path.clone(),
        false => contents.name(index, 0),
    };
    let input = |(index, found): (usize, &contents::Found)| {
        let span = found.width.fixed().or(found.range());
        match span.ok_or_else(|| EmitError::Unsupported("an input without a width".into()))? {
            span if span.constant().is_some() => Ok((index, Net::constant(span.low))),
            span => Ok((index, net.input(&port(index), span))),
        }
    };
    let inputs =
        contents.ports(0, AtomKind::InputParameter).map(input).collect::<Result<_, _>>()?;
    let outputs = Elaborator::whole(net, contents, inputs, for_rust_hdl)?;
    for ((index, found), (_, value)) in contents.ports(0, AtomKind::OutputParameter).zip(outputs) {
        let bits = found.range().unwrap_or(value.span).bits();
        let value = match bits == value.span.bits() {
            true => value,
            false => net.pack(&port(index), &[(value, bits)]),
        };
        net.output(&port(index), value);
    }
    Ok(())
}
