//! A lane's populations, which are counted afresh as the vertices of a sweep pass.

use pdit_model::machine::streamed::Layout;

use super::bus::Bus;
use super::controller::POPULATION_BITS;
use super::memory::{Shape, Write};
use crate::netlist::prelude::*;

const CONTRACT: &str = "\
The population counter of one constraint in one lane. While `updates` is high, the `addend` of the
next clock joins the count of `new_state`. While `turning` is high, `counted` gives the count of state
`turn` two clocks later, and `clearing` in the clock between sets it to 0.
Either may come in every clock, but not both. A count is undefined until it has been cleared.";

/// Which population a clock changes: a vertex's new state, or the state whose turn it is.
#[derive(LogicBlock)]
struct Visit {
    clock: Signal<In, Clock>,
    updates: Flag<In>,
    new_state: Wire<In>,
    turning: Flag<In>,
    turn: Wire<In>,
    counts: Flag<Out>,
    state: Wire<Out>,
    /// The clock before changed the same one, too late for the memory to show it.
    again: Flag<Out>,
    counted: DFF<bool>,
    previous: Reg,
}

impl Logic for Visit {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, counted, previous);
        self.counts.next = self.updates.val() || self.turning.val();
        self.state.next = self.new_state.val();
        if self.turning.val() {
            self.state.next = self.turn.val();
        }
        self.again.next = self.counted.q.val() && self.previous.q.val() == self.state.val();
        self.counted.d.next = self.counts.val();
        self.previous.d.next = self.state.val();
    }
}

/// A vertex adds its weight to a population. Turns add nothing, and the last clears it.
#[derive(LogicBlock)]
struct Count {
    clock: Signal<In, Clock>,
    stored: Wire<In>,
    again: Flag<In>,
    clearing: Flag<In>,
    addend: Wire<In>,
    population: Wire<Out>,
    carried: Wire<Local>,
    sum: Wire<Out>,
    latest: Reg,
}

impl Logic for Count {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, latest);
        self.population.next = self.stored.val();
        if self.again.val() {
            self.population.next = self.latest.q.val();
        }
        self.carried.next = self.population.val();
        if self.clearing.val() {
            self.carried.next = 0;
        }
        self.sum.next = self.carried.val() + self.addend.val();
        self.latest.d.next = self.sum.val();
    }
}

/// Places the counter of constraint `index` behind the stage that gives a vertex's `new_state`. It
/// gives the weight of the free vertices in the state whose turn it is.
pub(super) fn place(
    net: &mut Netlist,
    layout: &Layout,
    bus: &Bus,
    index: usize,
    new_state: Net,
) -> Net {
    let capacity = &layout.capacity;
    let bits = capacity.vertex_weight_bits + capacity.vertices.ilog2() + 1;
    let span = Span::signed(bits.min(POPULATION_BITS));
    let mut inputs = vec![("new_state", new_state), ("addend", bus.nth("addend", index))];
    inputs.extend(["updates", "turning", "turn"].map(|name| (name, bus[name])));
    // It reaches every bit of a count, so each counter has a copy.
    inputs.push(("clearing", net.kept(&format!("clearing_{index}"), bus["clearing"])));
    let contract = Contract::new("pdit_streamed_counter", CONTRACT);
    let build =
        |net: &mut Netlist, ports: &Outputs| vec![("counted".into(), count(net, ports, span))];
    net.module(&format!("counter_{index}"), contract, &inputs, build).only()
}

fn count(net: &mut Netlist, ports: &Outputs, span: Span) -> Net {
    let visit = Visit {
        clock: Signal::default(),
        updates: ports["updates"].into(),
        new_state: ports["new_state"].into(),
        turning: ports["turning"].into(),
        turn: ports["turn"].into(),
        counts: Flag::default(),
        state: Wire::default(),
        again: Flag::default(),
        counted: DFF::default(),
        previous: Reg::new(ports["new_state"].span),
    };
    let visit = net.place("visit", visit);
    let (state, sum) = (visit["state"], net.wire("sum", span));
    let write = Write { enable: net.delay(visit["counts"], 1), address: state, data: sum };
    let count = Count {
        clock: Signal::default(),
        stored: write.memory(net, "populations", Shape::small(state), state).into(),
        again: visit["again"].into(),
        clearing: ports["clearing"].into(),
        addend: ports["addend"].into(),
        population: Wire::default(),
        carried: Wire::default(),
        sum: Wire::new(span),
        latest: Reg::new(span),
    };
    let count = net.place("count", count);
    net.drive(sum, count["sum"]);
    net.delay(count["population"], 1)
}
