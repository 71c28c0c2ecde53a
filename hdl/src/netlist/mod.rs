//! Wires rust-hdl blocks into modules, which can be printed as Verilog or simulated.
//!
//! Arithmetic, decisions and state machines are written in `#[hdl_gen]` blocks. A [`Netlist`] places
//! them, and makes the rest itself: registers, delay lines, tables, multiplexer trees, memories,
//! slices of words and instances of other modules.
//!
//! rust-hdl's own emitter prints a module for every instance, each flip-flop included, and leaves
//! widths to Verilog's rules, which differ from Rust's. This one prints the same syntax trees with
//! every width explicit, inlines blocks into their module, and prints each kind of module once.
//!
//! A net may have a *time*: the pipeline stage that it belongs to. Timed inputs of a block are
//! delayed to meet the latest of them. Nets without one, such as settings, pass as they are.
//!
//! ```
//! use pdit_hdl::netlist::prelude::*;
//!
//! #[derive(LogicBlock, Default)]
//! struct Scale {
//!     value: Wire<In>,
//!     factor: Wire<In>,
//!     scaled: Wire<Out>,
//! }
//!
//! impl Logic for Scale {
//!     #[hdl_gen]
//!     fn update(&mut self) {
//!         self.scaled.next = (self.value.val() * self.factor.val()) >> 2;
//!     }
//! }
//!
//! let mut net = Netlist::new("pdit_example", "Three quarters of a value, a clock later.");
//! net.set_pipelined(true);
//! let value = net.input("value", Span::within(100));
//! let block = Scale { value: value.into(), factor: 3.into(), ..Default::default() };
//! let scaled = net.stage("scale", block).only();
//! assert_eq!(scaled.span, Span::within(75));
//! net.output("scaled", scaled);
//! assert!(net.finish().verilog().contains("output wire [7:0] scaled"));
//! ```

mod adders;
mod block;
mod compact;
mod contract;
mod expression;
mod flatten;
mod forecast;
mod import;
mod keywords;
mod mapping;
mod module;
mod pins;
mod printer;
mod span;
mod storage;
mod verilog;
mod words;
mod wrap;

use std::collections::{BTreeMap, HashMap};
use std::ops::Index;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use block::EmitError;
pub use compact::{Compact, compact_verilog};
pub use contract::Contract;
use expression::{Expression, Form};
pub use flatten::{Watch, Watched};
pub use module::Module;
use module::{Driver, Instance, Port, Signal};
pub use pins::{Flag, Pin, Reg, Side, Stage, StageOut, Value, Wire, pins};
pub use span::Span;
pub use storage::{Ram, RamStyle};
pub use words::{Number, Table, Word, signed_cast, unsigned_cast};

/// What a file of blocks imports.
pub mod prelude {
    pub use rust_hdl::core::prelude::{
        Bits, Block, Clock, In, Local, Logic, LogicBlock, LogicState, Out, Signal, Signed, Synth,
        ToBits, TypeDescriptor, TypeKind, VCDValue, VerilogLiteral, ast, block, clog2, hdl_gen,
        logic, probe, synth, type_descriptor,
    };
    pub use rust_hdl::widgets::prelude::{DFF, dff_setup};

    pub use super::{
        Contract, Flag, Module, Net, Netlist, Outputs, Reg, Span, Stage, StageOut, Table, Wire,
        Word, named, numbered, pins, signed_cast, unsigned_cast,
    };
}

/// A value in a netlist, or a constant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Net {
    id: usize,
    /// The values that it can take.
    pub span: Span,
}

impl Net {
    /// A constant. Logic that it decides is left out.
    pub fn constant(value: impl Into<i128>) -> Self {
        Self { id: 0, span: Span::only(value.into()) }
    }
}

/// Ids are unique across netlists, so that a net used in the wrong one is noticed.
fn fresh_id() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// The outputs of a block or an instance, indexed by name.
#[derive(Debug, Clone)]
pub struct Outputs(Vec<(String, Net)>);

impl Outputs {
    /// The only output.
    pub fn only(&self) -> Net {
        assert_eq!(self.0.len(), 1, "there is not exactly one output");
        self.0[0].1
    }

    /// Every output, with its name.
    pub fn to_vec(&self) -> Vec<(String, Net)> {
        self.0.clone()
    }

    /// The outputs `name_0`, `name_1` and so on, as a `Vec` of pins called `name` gives them.
    pub fn list(&self, name: &str) -> Vec<Net> {
        let is_member = |output: &str| {
            let number = output.strip_prefix(name).and_then(|rest| rest.strip_prefix('_'));
            number.is_some_and(|number| number.parse::<usize>().is_ok())
        };
        self.0.iter().filter(|output| is_member(&output.0)).map(|output| output.1).collect()
    }
}

impl Index<&str> for Outputs {
    type Output = Net;

    fn index(&self, name: &str) -> &Net {
        let found = self.0.iter().find(|output| output.0 == name);
        &found.unwrap_or_else(|| panic!("there is no output `{name}`")).1
    }
}

/// Nets with names, as ports are listed.
pub fn named<'a>(nets: impl IntoIterator<Item = (&'a str, Net)>) -> Vec<(String, Net)> {
    nets.into_iter().map(|(name, net)| (name.to_owned(), net)).collect()
}

/// `nets` under the names `name_0`, `name_1` and so on, as a `Vec` of pins called `name` has them.
pub fn numbered(name: &str, nets: &[Net]) -> Vec<(String, Net)> {
    nets.iter().enumerate().map(|(at, &net)| (format!("{name}_{at}"), net)).collect()
}

/// A module under construction. Its methods panic on faults in the generator's own code.
pub struct Netlist {
    module: Module,
    pipelined: bool,
    /// Whether products are printed as such, for synthesis to give them DSPs.
    dsp: bool,
    prefix: String,
    /// For each net that is delayed, the net of each delay asked for.
    taps: BTreeMap<usize, BTreeMap<u32, Net>>,
    /// The module of a [`kept`](Self::kept) register of each span.
    relays: HashMap<Span, Rc<Module>>,
}

impl Netlist {
    /// An empty module. Modules of one `kind` share it as their name, with a number if they differ.
    pub fn new(kind: &str, description: &str) -> Self {
        let module = Module::new(kind, description);
        let (prefix, taps, relays) = Default::default();
        Self { module, pipelined: false, dsp: true, prefix, taps, relays }
    }

    /// Renames the clock's port, which is `clock` otherwise.
    pub fn set_clock(&mut self, name: &str) {
        self.module.clock = name.to_owned();
    }

    /// Puts a synthesis attribute on the module.
    pub fn set_attribute(&mut self, attribute: &str) {
        self.module.attribute = Some(attribute.to_owned());
    }

    /// Sets whether [`stage`](Self::stage) adds registers, which at first it does not.
    pub fn set_pipelined(&mut self, pipelined: bool) {
        self.pipelined = pipelined;
    }

    /// Sets whether products may take DSPs, here and in the [`module`](Self::module)s still to come.
    /// At first they may. If not, they are made of adders.
    pub fn set_dsp(&mut self, dsp: bool) {
        self.dsp = dsp;
    }

    /// Whether [`stage`](Self::stage) adds registers.
    pub fn is_pipelined(&self) -> bool {
        self.pipelined
    }

    /// Runs `build`, with `name` in front of the names of the signals that it makes.
    pub fn scope<T>(&mut self, name: &str, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.prefix.len();
        self.prefix += &format!("{name}_");
        let built = build(self);
        self.prefix.truncate(outer);
        built
    }

    fn add(&mut self, name: &str, span: Span, time: Option<i32>, driver: Driver) -> Net {
        let (id, name) = (fresh_id(), format!("{}{name}", self.prefix));
        self.module.signals.insert(id, Signal { name, span, time, driver });
        Net { id, span }
    }

    fn signal(&self, net: Net) -> &Signal {
        self.module.signals.get(&net.id).expect("the net belongs to another netlist")
    }

    /// An input port without a time.
    pub fn input(&mut self, name: &str, span: Span) -> Net {
        self.input_at(name, span, None)
    }

    /// An input port that is read at `time`.
    pub fn input_at(&mut self, name: &str, span: Span, time: impl Into<Option<i32>>) -> Net {
        let time = time.into();
        let net = self.add(name, span, time, Driver::Input);
        self.module.inputs.push(Port { name: name.to_owned(), net, time });
        net
    }

    /// An output port, as wide as `net`.
    pub fn output(&mut self, name: &str, net: Net) {
        let port = Port { name: name.to_owned(), net, time: self.time(net) };
        self.module.outputs.push(port);
    }

    /// Keeps `net` in the Verilog under exactly this name, for the lock-step check and waveforms.
    pub fn expose(&mut self, name: &str, net: Net) {
        self.module.exposed.push(Port { name: name.to_owned(), net, time: None });
    }

    /// A net to use now and [`drive`](Self::drive) later, which closes a loop.
    pub fn wire(&mut self, name: &str, span: Span) -> Net {
        self.add(name, span, None, Driver::Pending)
    }

    /// Connects a [`wire`](Self::wire) to `value`, whatever its time. The wire wraps it.
    pub fn drive(&mut self, wire: Net, value: Net) {
        self.set_driver(wire, Driver::Value(value.into()));
    }

    fn set_driver(&mut self, wire: Net, driver: Driver) {
        let signal = self.module.signals.get_mut(&wire.id).expect("the wire is of this netlist");
        assert!(matches!(signal.driver, Driver::Pending), "`{}` is driven twice", signal.name);
        signal.driver = driver;
    }

    /// The stage that `net` belongs to, if any.
    pub fn time(&self, net: Net) -> Option<i32> {
        net.span.constant().map_or_else(|| self.signal(net).time, |_| None)
    }

    /// The same wires as `net`, taken to belong to another stage or to none.
    pub fn retime(&mut self, net: Net, time: impl Into<Option<i32>>) -> Net {
        self.derive(net, net.into(), net.span, time.into())
    }

    /// The low bits of `net`, taken to lie in `span`.
    pub fn cast(&mut self, net: Net, span: Span) -> Net {
        self.derive(net, net.into(), span, self.time(net))
    }

    /// `count` bits of `net` from `offset` up, as an unsigned number.
    pub fn bits(&mut self, net: Net, offset: u32, count: u32) -> Net {
        let value = Expression::from(net).bits(Expression::constant(offset.into()), count);
        let span = value.span;
        self.derive(net, value, span, self.time(net))
    }

    /// Wiring of `source`, which the Verilog shows where it is used.
    fn derive(&mut self, source: Net, value: Expression, span: Span, time: Option<i32>) -> Net {
        if let Some(constant) = value.span.constant() {
            return Net::constant(span.wrap(constant));
        }
        let name = self.signal(source).name.clone();
        let net = self.add("", span, time, Driver::Wiring(value));
        self.module.signals.entry(net.id).and_modify(|signal| signal.name = name);
        net
    }

    /// An unsigned number made of the low bits of each field, the first field lowest.
    pub fn pack(&mut self, name: &str, fields: &[(Net, u32)]) -> Net {
        let time = self.latest(fields.iter().map(|field| field.0));
        let parts =
            fields.iter().map(|&(net, bits)| (self.align(net, time).into(), bits)).collect();
        let span = Span::unsigned(fields.iter().map(|field| field.1).sum());
        self.add(name, span, time, Driver::Value(Expression::new(Form::Fields(parts), span)))
    }

    fn latest(&self, nets: impl IntoIterator<Item = Net>) -> Option<i32> {
        nets.into_iter().filter_map(|net| self.time(net)).max()
    }

    fn align(&mut self, net: Net, time: Option<i32>) -> Net {
        time.map_or(net, |time| self.at(net, time))
    }

    /// Adds an instance of `module`, with a net for each input in order. It starts as soon as all
    /// its timed inputs can be served.
    pub fn instance(&mut self, name: &str, module: &Rc<Module>, inputs: &[Net]) -> Outputs {
        assert_eq!(inputs.len(), module.inputs.len(), "`{name}` has another number of inputs");
        let ports = || inputs.iter().zip(&module.inputs);
        let start = ports().filter_map(|(&net, port)| Some(self.time(net)? - port.time?)).max();
        let when = |port: &Port| Some(start? + port.time?);
        let inputs = ports().map(|(&net, port)| self.align(net, when(port))).collect();
        let index = self.module.instances.len();
        let mut output = |port: &Port| {
            let pin = format!("{name}_{}", port.name);
            (port.name.clone(), self.add(&pin, port.net.span, when(port), Driver::Instance(index)))
        };
        let outputs = Outputs(module.outputs.iter().map(&mut output).collect());
        self.module.instances.push(Instance {
            name: format!("{}{name}", self.prefix),
            module: Rc::clone(module),
            inputs,
            outputs: outputs.0.iter().map(|output| output.1).collect(),
        });
        outputs
    }

    /// The finished module.
    pub fn finish(mut self) -> Rc<Module> {
        if !self.dsp {
            self.build_products_of_adders();
        }
        self.build_delay_lines();
        Rc::new(self.module)
    }
}
