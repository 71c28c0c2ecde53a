//! Between this emitter and rust-hdl's: each can print a design that holds the other's blocks.

use std::ops::{Deref, DerefMut};

use rust_hdl::core::prelude::*;

use super::block::{self, Contents, EmitError};
use super::{Netlist, verilog};

/// The Verilog of any `#[hdl_gen]` block, as one module called `name` with the block's ports.
///
/// Unlike rust-hdl's `generate_verilog` it inlines the blocks inside, and it computes exactly what
/// rust-hdl's simulator does, whatever Verilog's rules on widths and signs. All clocks are taken to
/// be one, the port `clock`.
///
/// ```
/// use rust_hdl::prelude::*;
///
/// let verilog = pdit_hdl::compact_verilog("tick", &Strobe::<8>::new(100, 1.0))?;
/// assert!(verilog.contains("reg [7:0] counter = 8'd0;"));
/// # Ok::<(), pdit_hdl::EmitError>(())
/// ```
pub fn compact_verilog(name: &str, block: &dyn Block) -> Result<String, EmitError> {
    let mut net = Netlist::new(name, "");
    block::fill_module(&mut net, &Contents::of(block)?, false)?;
    Ok(net.finish().file())
}

/// A block of this crate, fit for any rust-hdl design. Reach its ports as if it were the block.
///
/// rust-hdl's simulator runs the block's own `#[hdl_gen]` code. rust-hdl's emitter cannot print
/// that code, whose widths are chosen at run time, so it is given the text of this crate's emitter:
/// one module, with the logic of the generated cores. A waveform shows the ports alone.
#[derive(Debug, Clone)]
pub struct Compact<B> {
    block: B,
    changed: bool,
}

impl<B: Block> Compact<B> {
    pub(crate) fn new(block: B) -> Self {
        Self { block, changed: false }
    }

    fn module_items(&self) -> Result<String, EmitError> {
        let (contents, mut net) = (Contents::of(&self.block)?, Netlist::new("", ""));
        block::fill_module(&mut net, &contents, true)?;
        let contract = contents.scopes[0].contract.as_ref().map_or("", |contract| &contract.text);
        Ok(verilog::comment(contract) + &verilog::items(&net.finish()))
    }
}

impl<B> Deref for Compact<B> {
    type Target = B;

    fn deref(&self) -> &B {
        &self.block
    }
}

impl<B> DerefMut for Compact<B> {
    fn deref_mut(&mut self) -> &mut B {
        &mut self.block
    }
}

impl<B: Block> Logic for Compact<B> {
    fn update(&mut self) {}

    fn hdl(&self) -> Verilog {
        let code = self.module_items().expect("this crate's blocks can be printed");
        Verilog::Wrapper(Wrapper { code, cores: String::new() })
    }
}

impl<B: Block> Block for Compact<B> {
    fn connect_all(&mut self) {
        self.block.connect_all();
    }

    /// It settles here, since rust-hdl's simulator allows a whole design only a hundred rounds.
    fn update_all(&mut self) {
        self.block.update_all();
        self.changed = self.block.has_changed();
        while self.block.has_changed() {
            self.block.update_all();
        }
    }

    fn has_changed(&self) -> bool {
        self.changed
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        if Contents::is_probing() {
            return self.block.accept(name, probe);
        }
        probe.visit_start_scope(name, self);
        self.block.accept(name, &mut Ports { probe, depth: 0 });
        probe.visit_end_scope(name, self);
    }
}

/// Shows a probe those ports of a block that are rust-hdl's own signals.
struct Ports<'a> {
    probe: &'a mut dyn Probe,
    depth: usize,
}

impl Probe for Ports<'_> {
    fn visit_start_scope(&mut self, _name: &str, _block: &dyn Block) {
        self.depth += 1;
    }

    fn visit_atom(&mut self, name: &str, atom: &dyn Atom) {
        let is_pin = || super::pins::Width::from_type_name(&atom.descriptor().name).is_some();
        if self.depth == 1 && atom.kind().is_parameter() && !is_pin() {
            self.probe.visit_atom(name, atom);
        }
    }

    fn visit_end_scope(&mut self, _name: &str, _block: &dyn Block) {
        self.depth -= 1;
    }
}
