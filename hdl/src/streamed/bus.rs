//! The signals that all lanes share, on their way from the sequencer through the banks.

use std::ops::Index;

use crate::netlist::prelude::*;

/// Named nets of one netlist, which become the ports of the modules below it.
#[derive(Default)]
pub(super) struct Bus(Vec<(String, Net)>);

impl Bus {
    /// Adds a net that has no stage, such as a setting.
    pub fn add(&mut self, name: &str, value: Net) {
        self.0.push((name.to_owned(), value));
    }

    /// Adds a net so that it is at `stage` behind a bank's register.
    pub fn add_for(&mut self, net: &mut Netlist, name: &str, value: Net, stage: usize) {
        self.add(name, net.at(value, stage as i32 - 1));
    }

    /// The nets in the order of the ports.
    pub fn nets(&self) -> impl Iterator<Item = Net> {
        self.0.iter().map(|member| member.1)
    }

    /// The same signals as input ports of `inner`, a module to be placed in `outer`.
    pub fn ports(&self, outer: &Netlist, inner: &mut Netlist) -> Self {
        self.map(|name, value| inner.input_at(name, value.span, outer.time(value)))
    }

    /// The same signals a clock later.
    pub fn registered(&self, net: &mut Netlist) -> Self {
        self.map(|_, value| net.delay(value, 1))
    }

    /// The member `name_index`.
    pub fn nth(&self, name: &str, index: usize) -> Net {
        self[&format!("{name}_{index}")]
    }

    fn map(&self, mut change: impl FnMut(&str, Net) -> Net) -> Self {
        Self(self.0.iter().map(|(name, value)| (name.clone(), change(name, *value))).collect())
    }
}

impl Index<&str> for Bus {
    type Output = Net;

    fn index(&self, name: &str) -> &Net {
        let found = self.0.iter().find(|member| member.0 == name);
        &found.unwrap_or_else(|| panic!("the bus has no `{name}`")).1
    }
}

/// A block's register holds the value of the stage after that of the block's inputs.
pub(super) fn registered_for(net: &mut Netlist, register: Net, stage: usize) -> Net {
    assert_eq!(net.time(register), Some(stage as i32 - 1), "the stages are not the model's");
    net.retime(register, stage as i32)
}
