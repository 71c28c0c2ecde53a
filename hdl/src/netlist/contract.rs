//! Modules inside a module: parts that have a name and a contract of their own.

use rust_hdl::core::prelude::*;

use super::{Net, Netlist, Outputs};

/// The name of a kind of module, and the header that says what it does. A block that has one among
/// its fields is printed as that module, with its pins for ports. Other blocks are inlined, as is
/// one with the default contract.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Contract {
    kind: &'static str,
    text: &'static str,
    is_kept: bool,
}

impl Contract {
    /// Modules of one `kind` share it as their name, with a number if they differ.
    pub const fn new(kind: &'static str, text: &'static str) -> Self {
        Self { kind, text, is_kept: false }
    }

    /// The same for a module that synthesis may not dissolve, so that the registers of its
    /// instances stay apart even if they are equal.
    pub const fn kept(kind: &'static str, text: &'static str) -> Self {
        Self { kind, text, is_kept: true }
    }

    fn heading(self) -> Heading {
        Heading { kind: self.kind.into(), text: self.text.into(), is_kept: self.is_kept }
    }
}

/// A [`Contract`] as a probe finds it, in the name of its type.
pub(super) struct Heading {
    kind: String,
    pub text: String,
    is_kept: bool,
}

impl Heading {
    pub fn from_type_name(name: &str) -> Option<Self> {
        let (head, text) = name.strip_prefix("contract ")?.split_once('\n')?;
        let (kind, is_kept) = head.split_once(' ')?;
        Some(Self { kind: kind.into(), text: text.into(), is_kept: is_kept.parse().ok()? })
    }

    fn netlist(&self) -> Netlist {
        let mut net = Netlist::new(&self.kind, &self.text);
        if self.is_kept {
            net.set_attribute("keep_hierarchy = \"yes\"");
        }
        net
    }
}

const RELAY: Contract = Contract::kept("pdit_relay", "One copy of a broadcast, a clock later.");

impl Netlist {
    /// Adds a module that `build` makes from `inputs`, which it finds by their names. Nets keep
    /// their times on the way in and out, and constants need no port.
    pub fn module(
        &mut self,
        name: &str,
        contract: Contract,
        inputs: &[(impl AsRef<str>, Net)],
        build: impl FnOnce(&mut Self, &Outputs) -> Vec<(String, Net)>,
    ) -> Outputs {
        let inputs = Vec::from_iter(inputs.iter().map(|(port, net)| (port.as_ref().into(), *net)));
        let (mut inner, ports) = self.open_module(&contract.heading(), &inputs, 0);
        let outputs = build(&mut inner, &ports);
        self.close_module(name, inner, &inputs, outputs)
    }

    /// A netlist with a port for each of `inputs`, in which times count from `origin`.
    pub(super) fn open_module(
        &self,
        heading: &Heading,
        inputs: &[(String, Net)],
        origin: i32,
    ) -> (Self, Outputs) {
        let mut inner = heading.netlist();
        (inner.pipelined, inner.dsp) = (self.pipelined, self.dsp);
        let port = |(name, net): &(String, Net)| match net.span.constant() {
            Some(_) => (name.clone(), *net),
            None => {
                let time = self.time(*net).map(|time| time - origin);
                (name.clone(), inner.input_at(name, net.span, time))
            }
        };
        let ports = Outputs(inputs.iter().map(port).collect());
        (inner, ports)
    }

    /// Places a netlist that [`open_module`](Self::open_module) made for `inputs`.
    pub(super) fn close_module(
        &mut self,
        name: &str,
        mut inner: Self,
        inputs: &[(String, Net)],
        outputs: Vec<(String, Net)>,
    ) -> Outputs {
        let varies = |net: &Net| net.span.constant().is_none();
        for (port, net) in outputs.iter().filter(|output| varies(&output.1)) {
            inner.output(port, *net);
        }
        let inputs = Vec::from_iter(inputs.iter().map(|input| input.1).filter(varies));
        let mut placed = self.instance(name, &inner.finish(), &inputs).0.into_iter();
        let outer = |(port, net): (String, Net)| {
            varies(&net)
                .then(|| placed.next())
                .flatten()
                .unwrap_or((port, Net::constant(net.span.low)))
        };
        Outputs(outputs.into_iter().map(outer).collect())
    }

    /// `value` a clock later, in a register that synthesis may not merge with its copies. So each
    /// copy can lie near its own loads.
    pub fn kept(&mut self, name: &str, value: Net) -> Net {
        if value.span.constant().is_some() {
            return value;
        }
        let module = self.relays.entry(value.span).or_insert_with(|| {
            let mut relay = RELAY.heading().netlist();
            let value = relay.input_at("value", value.span, 0);
            let copy = relay.register("held", value);
            relay.output("copy", copy);
            relay.finish()
        });
        let module = module.clone();
        self.instance(name, &module, &[value]).only()
    }
}

impl Atom for Contract {
    fn bits(&self) -> usize {
        1
    }

    fn connected(&self) -> bool {
        true
    }

    fn changed(&self) -> bool {
        false
    }

    fn kind(&self) -> AtomKind {
        AtomKind::Constant
    }

    fn descriptor(&self) -> TypeDescriptor {
        let name = format!("contract {} {}\n{}", self.kind, self.is_kept, self.text);
        TypeDescriptor { name, kind: TypeKind::Bits(1) }
    }

    fn vcd(&self) -> VCDValue {
        false.into()
    }

    fn id(&self) -> usize {
        0
    }

    fn verilog(&self) -> VerilogLiteral {
        false.into()
    }

    fn constraints(&self) -> Vec<PinConstraint> {
        Vec::new()
    }
}

impl Logic for Contract {
    fn update(&mut self) {}
}

impl Block for Contract {
    fn connect_all(&mut self) {}

    fn update_all(&mut self) {}

    fn has_changed(&self) -> bool {
        false
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        if !self.kind.is_empty() {
            probe.visit_atom(name, self);
        }
    }
}
