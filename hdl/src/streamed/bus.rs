//! The signals that all lanes share, on their way from the tables through the banks and the teams.

use std::ops::Index;
use std::rc::Rc;

use crate::netlist::prelude::*;

/// Named nets of one netlist, which the modules below it may use. Those that a module does use
/// become its ports, each at the stages where it needs them, so that lanes share their delay lines.
pub(super) struct Bus {
    members: Vec<Member>,
    /// The registers between the tables and a team's lanes. A bank has all but the last.
    relays: usize,
    /// The engine that the nets being added belong to, if any.
    engine: Option<usize>,
}

#[derive(Clone)]
struct Member {
    name: String,
    engine: Option<usize>,
    net: Net,
}

/// A module, and what it takes from the bus: the index and the delay of each net.
pub(super) struct Client {
    module: Rc<Module>,
    imports: Vec<(usize, u32)>,
}

impl Bus {
    pub fn new(relays: usize) -> Self {
        Self { members: Vec::new(), relays, engine: None }
    }

    /// Adds a net that has no stage, such as a setting.
    pub fn add(&mut self, name: &str, net: Net) {
        self.members.push(Member { name: name.to_owned(), engine: self.engine, net });
    }

    /// Adds a net so that teams and lanes have it from `stage` on.
    pub fn add_for(&mut self, net: &mut Netlist, name: &str, value: Net, stage: usize) {
        self.add(name, net.at(value, (stage - self.relays) as i32));
    }

    /// Adds a net so that banks have it from `stage` on.
    pub fn add_for_banks(&mut self, net: &mut Netlist, name: &str, value: Net, stage: usize) {
        self.add_for(net, name, value, stage + 1);
    }

    /// Runs `build`, all of whose additions belong to `engine`.
    pub fn for_engine<T>(&mut self, engine: usize, build: impl FnOnce(&mut Self) -> T) -> T {
        self.engine = Some(engine);
        let built = build(self);
        self.engine = None;
        built
    }

    /// The nets of `engine`, and those of none.
    pub fn of_engine(&self, engine: usize) -> Self {
        let own = self.members.iter().filter(|member| member.engine.is_none_or(|at| at == engine));
        Self { members: own.cloned().collect(), ..Self::new(self.relays) }
    }

    /// The member `name_index`.
    pub fn nth(&self, name: &str, index: usize) -> Net {
        self[&format!("{name}_{index}")]
    }

    /// The module `inner`, to be placed in `outer`, once `build` has filled it from the same bus. The
    /// bus passes `relays` registers of its own that synthesis may not merge.
    pub fn client(
        &self,
        outer: &Netlist,
        mut inner: Netlist,
        relays: usize,
        build: impl FnOnce(&mut Netlist, &Self),
    ) -> Client {
        let offer = |member: &Member| {
            let time = outer.time(member.net).map(|time| time + relays as i32);
            let name = member.name.clone() + &engine_suffix(member.engine.unwrap_or(0));
            Member { net: inner.offer(&name, member.net.span, time), ..member.clone() }
        };
        let bus =
            Self { members: self.members.iter().map(offer).collect(), ..Self::new(self.relays) };
        build(&mut inner, &bus);
        let offered = Vec::from_iter(bus.members.iter().map(|member| member.net));
        Client { imports: inner.import(&offered, relays), module: inner.finish() }
    }
}

impl Client {
    /// Adds an instance, with a net for each of the inputs that its builder declared.
    pub fn place(&self, net: &mut Netlist, name: &str, bus: &Bus, inputs: &[Net]) -> Outputs {
        let shared =
            self.imports.iter().map(|&(index, clocks)| net.delay(bus.members[index].net, clocks));
        let inputs = Vec::from_iter(inputs.iter().copied().chain(shared));
        net.instance(name, &self.module, &inputs)
    }
}

impl Index<&str> for Bus {
    type Output = Net;

    fn index(&self, name: &str) -> &Net {
        let found = self.members.iter().find(|member| member.name == name);
        &found.unwrap_or_else(|| panic!("the bus has no `{name}`")).net
    }
}

/// What ends the name of a port of `engine`. The first engine's ports have plain names.
pub(super) fn engine_suffix(engine: usize) -> String {
    if engine == 0 { String::new() } else { format!("_e{engine}") }
}

/// Runs `build`, with the engine in the names of the signals that it makes, unless it is the first.
pub(super) fn in_engine<T>(
    net: &mut Netlist,
    engine: usize,
    build: impl FnOnce(&mut Netlist) -> T,
) -> T {
    if engine == 0 { build(net) } else { net.scope(&format!("e{engine}"), build) }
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
