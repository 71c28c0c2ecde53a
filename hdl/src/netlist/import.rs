//! Nets that many modules share. A module takes only those that it uses, and leaves their delays to
//! the module around it, which then has one delay line for all its instances.

use std::collections::HashSet;

use super::expression::Expression;
use super::module::Driver;
use super::{Net, Netlist, Span};

impl Netlist {
    /// A net that the module around this one can supply, if [`import`](Self::import) finds it used.
    pub fn offer(&mut self, name: &str, span: Span, time: Option<i32>) -> Net {
        span.constant().map_or_else(|| self.add(name, span, time, Driver::Pending), Net::constant)
    }

    /// Adds an input for each of the `offered` nets that is in use, and for each delay of one that
    /// has a time. It gives the index and the delay of each. An input comes `relays` clocks early,
    /// and passes as many [`kept`](Self::kept) registers.
    pub fn import(&mut self, offered: &[Net], relays: usize) -> Vec<(usize, u32)> {
        let mut wanted = Vec::new();
        for (index, &net) in
            offered.iter().enumerate().filter(|net| net.1.span.constant().is_none())
        {
            let taps = self.time(net).and_then(|_| self.taps.remove(&net.id)).unwrap_or_default();
            wanted.extend(
                [(0, net)].into_iter().chain(taps).map(|(clocks, tap)| (index, clocks, tap)),
            );
        }
        for (.., net) in &wanted {
            self.module.signals.entry(net.id).and_modify(|signal| signal.driver = Driver::Pending);
        }
        let (used, mut imports) = (self.used(), Vec::new());
        for (index, clocks, net) in wanted {
            let (name, time) = (self.signal(net).name.clone(), self.time(net));
            let mut value = Expression::constant(net.span.low);
            if used.contains(&net.id) {
                let input = self.input_at(&name, net.span, time.map(|time| time - relays as i32));
                value = self.relayed(&name, input, relays).into();
                imports.push((index, clocks));
            }
            self.set_driver(net, Driver::Wiring(value));
        }
        imports
    }

    /// `net` behind a row of [`kept`](Self::kept) registers.
    pub fn relayed(&mut self, name: &str, net: Net, relays: usize) -> Net {
        (0..relays).rev().fold(net, |net, left| match left {
            0 => self.kept(&format!("{name}_kept"), net),
            _ => self.kept(&format!("{name}_crossing_{left}"), net),
        })
    }

    /// The ids of the nets on which an output or a watched signal depends.
    fn used(&self) -> HashSet<usize> {
        let module = &self.module;
        let watched = module.instances.iter().filter(|instance| instance.module.is_watched());
        let ports = module.outputs.iter().chain(&module.exposed).map(|port| port.net);
        let mut pending = Vec::from_iter(ports.chain(watched.flat_map(|each| each.inputs.clone())));
        let (mut used, mut instances) = (HashSet::new(), HashSet::new());
        while let Some(net) = pending.pop() {
            if net.span.constant().is_some() || !used.insert(net.id) {
                continue;
            }
            match &self.signal(net).driver {
                Driver::Input | Driver::Pending => {}
                Driver::Value(value) | Driver::Wiring(value) | Driver::Register(value) => {
                    value.map_nets(&mut |operand| {
                        pending.push(operand);
                        operand
                    });
                }
                Driver::Delay(source, _) | Driver::Rom(_, source) => pending.push(*source),
                Driver::Ram(ram) => pending.extend([
                    ram.write_enable,
                    ram.write_address,
                    ram.write_data,
                    ram.read_enable,
                    ram.read_address,
                ]),
                Driver::Instance(index) if instances.insert(*index) => {
                    pending.extend(&module.instances[*index].inputs);
                }
                Driver::Instance(_) => {}
            }
        }
        used
    }
}
