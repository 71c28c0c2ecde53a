//! The state that an engine's vertex might move to.

use pdit_model::machine::streamed::Layout;

use super::bus::{Bus, merge, registered_for};
use crate::blocks::basic::{choose, equal, only_if, shift_right, subtract, unless};
use crate::blocks::controller::within;
use crate::blocks::noise::Draw;
use crate::blocks::proposal::{explores, pick, step};
use crate::blocks::tree::select;
use crate::netlist::prelude::*;

/// A borrowed candidate stays while the vertex's other beats pass.
#[derive(LogicBlock)]
struct Candidate {
    clock: Signal<In, Clock>,
    borrows: Flag<In>,
    found: Flag<In>,
    borrowed: Wire<In>,
    stepped: Wire<In>,
    state: Wire<Out>,
    held: Reg,
}

impl Logic for Candidate {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held);
        self.state.next = self.held.q.val();
        if !self.borrows.val() {
            self.held.d.next = self.stepped.val();
        } else if self.found.val() {
            self.held.d.next = self.borrowed.val();
        }
    }
}

/// [`Domain::step`](pdit_model::Domain::step). Three stages; `current` is read in the last.
#[derive(LogicBlock, Default)]
struct Stride {
    choice: Wire<In>,
    coin: Flag<In>,
    scales: Wire<In>,
    current: Wire<In>,
    last_state: Wire<In>,
    scale: Wire<Stage>,
    length: Wire<Stage>,
    up: Wire<Local>,
    down: Wire<Local>,
    state: Wire<StageOut>,
}

impl Logic for Stride {
    #[hdl_gen]
    fn update(&mut self) {
        self.scale.next = ((self.choice.val() >> 8) * self.scales.val()) >> 8;
        self.length.next = 1;
        if self.choice.val().get_bit(0) {
            self.length.next = 1 << self.scale.val();
        }
        self.up.next = self.current.val() + self.length.val();
        self.down.next = self.current.val() - self.length.val();
        if self.coin.val() {
            self.state.next = self.up.val();
            if self.up.val() > self.last_state.val() {
                self.state.next = self.last_state.val();
            }
        } else if self.down.val() < 0 {
            self.state.next = 0;
        } else {
            self.state.next = self.down.val();
        }
    }
}

/// The candidate of a vertex in state `current`, with the states at the ends of the beat's arcs.
/// One pick serves both rules: it is of an arc if the candidate is borrowed, and else of a step.
pub(super) fn candidate(
    net: &mut Netlist,
    layout: &Layout,
    bus: &Bus,
    draw: Draw,
    current: Net,
    others: &[Net],
) -> Net {
    if !layout.capacity.has_neighbour_rule() {
        let current = net.at(current, layout.stages.candidate as i32);
        return unless(net, "candidate", current, Net::constant(1));
    }
    let explores = explores(net, draw.choice);
    let borrows = unless(net, "borrows", explores, bus["may_borrow"]);
    let options = choose(net, "options", borrows, bus["degree"], bus["skips"]);
    let options = net.pipe(options);
    let picked = pick(net, draw.choice, options);
    let picked = net.at(picked, layout.stages.states as i32 - 1);
    // A step down is a longer step up. Settling that here leaves less to do once the state is known.
    let skipped = net.cast(picked, bus["skips"].span);
    net.set_pipelined(false);
    let other_way = subtract(net, "other_way", bus["most_skipped"], skipped);
    net.set_pipelined(true);
    let skipped = choose(net, "skipped", draw.coin, skipped, other_way);
    let skipped = net.cast(skipped, bus["skips"].span);
    let [found, mut borrowed] = borrowed(net, layout, bus, picked, others);
    let mut stepped = step(net, current, Net::constant(1), skipped, bus["states"]);
    if layout.capacity.live {
        let stride = Stride {
            choice: draw.choice.into(),
            coin: draw.coin.into(),
            scales: bus["scales"].into(),
            current: current.into(),
            last_state: bus["last_state"].into(),
            state: Wire::new(current.span),
            ..Default::default()
        };
        let stride = net.place("stride", stride).only();
        stepped = choose(net, "stepped", bus["is_ordered"], stride, stepped);
        let is_in_domain = within(net, borrowed, Net::constant(0), bus["last_state"]);
        borrowed = choose(net, "admitted", is_in_domain, borrowed, current);
    }
    let block = Candidate {
        clock: Signal::default(),
        borrows: borrows.into(),
        found: found.into(),
        borrowed: borrowed.into(),
        stepped: net.at(stepped, layout.stages.candidate as i32 - 1).into(),
        state: Wire::default(),
        held: Reg::new(current.span),
    };
    let candidate = net.place("candidate", block).only();
    registered_for(net, candidate, layout.stages.candidate)
}

/// Whether this beat shows the neighbour that was `picked`, and its state if so. A lone engine sees
/// its arcs in order. Several see them in any taps, each with its number.
fn borrowed(
    net: &mut Netlist,
    layout: &Layout,
    bus: &Bus,
    picked: Net,
    others: &[Net],
) -> [Net; 2] {
    if layout.capacity.engines == 1 {
        let part = shift_right(net, "part", picked, Net::constant(others.len().ilog2()));
        return [equal(net, "found", part, bus["part"]), select(net, "borrowed", picked, others)];
    }
    let tap = |(tap, &other): (usize, &Net)| {
        let is_picked = equal(net, "is_picked", picked, bus.nth("number", tap));
        let is_picked = net.pipe(is_picked);
        (is_picked, only_if(net, "if_picked", is_picked, other))
    };
    let (flags, states): (Vec<_>, Vec<_>) = others.iter().enumerate().map(tap).unzip();
    [merge(net, "found", &flags), merge(net, "borrowed", &states)]
}
