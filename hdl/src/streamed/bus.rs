//! The signals that all lanes share, on their way from the tables through the banks and the teams.

use std::ops::Index;

use crate::netlist::prelude::*;

/// Named nets of one netlist, which become the ports of the modules below it.
pub(super) struct Bus {
    members: Vec<(String, Net)>,
    /// The registers between the tables and the place where the nets are used.
    relays: usize,
}

/// What a bank uses itself, what it passes to its teams, and what those pass to their lanes.
pub(super) struct Buses {
    pub bank: Bus,
    pub team: Bus,
    pub lane: Bus,
}

impl Default for Buses {
    fn default() -> Self {
        let [bank, team, lane] = [1, 2, 2].map(|relays| Bus { members: Vec::new(), relays });
        Self { bank, team, lane }
    }
}

impl Bus {
    /// Adds a net that has no stage, such as a setting.
    pub fn add(&mut self, name: &str, value: Net) {
        self.members.push((name.to_owned(), value));
    }

    /// Adds a net so that it is at `stage` where it is used.
    pub fn add_for(&mut self, net: &mut Netlist, name: &str, value: Net, stage: usize) {
        self.add(name, net.at(value, (stage - self.relays) as i32));
    }

    /// The nets in the order of the ports.
    pub fn nets(&self) -> impl Iterator<Item = Net> {
        self.members.iter().map(|member| member.1)
    }

    /// The same signals as input ports of `inner`, a module to be placed in `outer`.
    pub fn ports(&self, outer: &Netlist, inner: &mut Netlist) -> Self {
        self.map(|name, value| inner.input_at(name, value.span, outer.time(value)))
    }

    /// The same, behind registers of `inner`'s own that synthesis may not merge with their copies.
    pub fn relayed(&self, outer: &Netlist, inner: &mut Netlist) -> Self {
        self.ports(outer, inner).map(|name, value| inner.kept(&format!("{name}_kept"), value))
    }

    /// The member `name_index`.
    pub fn nth(&self, name: &str, index: usize) -> Net {
        self[&format!("{name}_{index}")]
    }

    fn map(&self, mut change: impl FnMut(&str, Net) -> Net) -> Self {
        let members = self.members.iter().map(|(name, value)| (name.clone(), change(name, *value)));
        Self { members: members.collect(), relays: self.relays }
    }
}

impl Index<&str> for Bus {
    type Output = Net;

    fn index(&self, name: &str) -> &Net {
        let found = self.members.iter().find(|member| member.0 == name);
        &found.unwrap_or_else(|| panic!("the bus has no `{name}`")).1
    }
}

/// A block's register holds the value of the stage after that of the block's inputs.
pub(super) fn registered_for(net: &mut Netlist, register: Net, stage: usize) -> Net {
    assert_eq!(net.time(register), Some(stage as i32 - 1), "the stages are not the model's");
    net.retime(register, stage as i32)
}

#[derive(LogicBlock, Default)]
struct Merge {
    values: Vec<Wire<In>>,
    so_far: Vec<Wire<Local>>,
    merged: Wire<Out>,
}

impl Logic for Merge {
    #[hdl_gen]
    fn update(&mut self) {
        self.so_far[0].next = 0;
        for i in 0..self.values.len() {
            self.so_far[i + 1].next = self.so_far[i].val() | self.values[i].val();
            self.merged.next = self.so_far[i + 1].val();
        }
    }
}

/// The OR of `values`, of which one at most is not 0. No clock.
pub(super) fn merge(net: &mut Netlist, name: &str, values: &[Net]) -> Net {
    let so_far = vec![Wire::default(); values.len() + 1];
    net.place(name, Merge { values: pins(values), so_far, ..Default::default() }).only()
}
