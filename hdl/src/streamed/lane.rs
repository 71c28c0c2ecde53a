//! A lane: one replica's noise, proposal and decision, a beat in each clock.

use std::rc::Rc;

use pdit_model::machine::streamed::{Layout, TAPS, stage};

use super::bus::{Bus, registered_for};
use super::columns::{Loads, field, span};
use super::controller::Controllers;
use super::keeper::{self, Move};
use super::multipliers::Multipliers;
use super::sums::{accumulate, arc};
use crate::blocks::accept::{accepts, drive};
use crate::blocks::basic::{add, choose};
use crate::blocks::noise::{Draw, draw, next_key, salted};
use crate::blocks::proposal::{explores, pick, step};
use crate::blocks::tree::{select, sum};
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "\
One replica. It takes a beat in each clock: a vertex's state, those at the ends of eight of its
arcs, and their weights. After the vertex's last beat it gives the new state. Between sweeps each
state takes a turn at its controllers, and it judges whether the sweep ended in its best states.";

/// A word of the key.
#[derive(LogicBlock)]
struct KeyWord {
    clock: Signal<In, Clock>,
    load: Flag<In>,
    seed: Wire<In>,
    advance: Flag<In>,
    following: Wire<In>,
    word: Wire<Out>,
    held: Reg,
}

impl Logic for KeyWord {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held);
        self.word.next = self.held.q.val();
        if self.load.val() {
            self.held.d.next = self.seed.val();
        } else if self.advance.val() {
            self.held.d.next = self.following.val();
        }
    }
}

/// Whether the candidate is a neighbour's state, and whether this beat has that neighbour.
#[derive(LogicBlock, Default)]
struct Scout {
    may_borrow: Flag<In>,
    explores: Flag<In>,
    arc: Wire<In>,
    part: Wire<In>,
    borrows: Flag<Out>,
    found: Flag<Out>,
}

const _: () = assert!(TAPS == 1 << 3);

impl Logic for Scout {
    #[hdl_gen]
    fn update(&mut self) {
        self.borrows.next = self.may_borrow.val() && !self.explores.val();
        self.found.next = (self.arc.val() >> 3) == self.part.val();
    }
}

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

struct Lane<'a> {
    layout: &'a Layout,
    bus: Bus,
    /// The host's writes to this lane.
    loads: Loads,
    current: Net,
    best: Net,
    others: Vec<Net>,
}

/// The lane. Its inputs are the bus, whether the host writes to it, and its fields of the bank's
/// memories: the current state, the best, and one for each tap.
pub(super) fn module(outer: &Netlist, layout: &Layout, bus: &Bus) -> Rc<Module> {
    let mut net = Netlist::new("pdit_streamed_lane", DESCRIPTION);
    net.set_pipelined(true);
    let bus = bus.ports(outer, &mut net);
    let write = net.input("selected", Span::FLAG);
    let loads =
        Loads { write, column: bus["column"], address: Net::constant(0), entry: bus["entry"] };
    let mut state =
        |name: &str| net.input_at(name, span(layout.settings.last_state), stage::STATES as i32);
    let (current, best) = (state("current"), state("best"));
    let others = (0..TAPS).map(|tap| state(&format!("other_{tap}"))).collect();
    Lane { layout, bus, loads, current, best, others }.build(&mut net);
    net.finish()
}

impl Lane<'_> {
    fn build(&self, net: &mut Netlist) {
        let (bus, current, late) = (&self.bus, self.current, self.layout.stages);
        let draw = self.draw(net);
        let candidate = self.candidate(net, draw);
        let gain = self.gain(net, candidate);

        let updated = net.wire("updated", current.span);
        let state = net.retime(updated, late.write as i32);
        let controllers = Controllers::place(net, self.layout, bus, state);
        let push = controllers.push(net, bus, current, candidate);
        let (mut priced, mut feasible) = (gain, controllers.feasible);
        let done = net.wire("is_done", Span::FLAG);
        if let Some(layout) = &self.layout.rows {
            let multipliers = Multipliers::place(net, layout, bus, self.others[0], done);
            priced = multipliers.priced(net, bus, gain, [current, candidate]);
            feasible = choose(net, "feasible", multipliers.is_violated, Net::constant(0), feasible);
        }
        let drive = drive(net, bus["beta"], bus["beta_fraction"], priced);
        let logit = add(net, "logit", drive, push);
        let logit = net.at(logit, late.logit as i32);
        let accepted = accepts(net, logit, draw.uniform);
        let chosen = choose(net, "state", accepted, candidate, current);
        let chosen = net.at(chosen, late.write as i32);
        net.drive(updated, chosen);
        net.output("state", state);

        let keeper =
            keeper::place(net, self.layout, bus, self.loads, Move { accepted, gain }, feasible);
        net.drive(done, keeper.done);
        // A vertex's state is copied to the best just before the next sweep changes it.
        let kept = choose(net, "kept", keeper.follows, current, self.best);
        let kept = net.delay(kept, 1);
        net.output("kept", kept);
        for (name, value) in [("candidate", candidate), ("gain", gain), ("logit", logit)] {
            net.expose(name, value);
        }
    }

    fn draw(&self, net: &mut Netlist) -> Draw {
        let following = [(); 4].map(|()| net.wire("following", Span::WORD));
        let advance = net.retime(self.bus["closing"], None);
        let key: [Net; 4] = std::array::from_fn(|index| {
            let seed = self.layout.lanes.key[index];
            let word = KeyWord {
                clock: Signal::default(),
                load: self.loads.writes(net, seed.column).into(),
                seed: field(net, self.loads.entry, seed).into(),
                advance: advance.into(),
                following: following[index].into(),
                word: Wire::default(),
                held: Reg::new(Span::WORD),
            };
            net.place(&format!("key_{index}"), word).only()
        });
        for (wire, word) in following.into_iter().zip(next_key(net, key)) {
            net.drive(wire, word);
        }
        let [first, second] = [key[0], key[1]].map(|word| {
            let word = salted(net, word, self.bus["salt"]);
            net.pipe(word)
        });
        draw(net, [first, second, key[2], key[3]])
    }

    fn candidate(&self, net: &mut Netlist, draw: Draw) -> Net {
        let bus = &self.bus;
        let skipped = pick(net, draw.choice, bus["skips"]);
        let stepped = step(net, self.current, draw.coin, skipped, bus["states"]);
        let arc = pick(net, draw.choice, bus["degree"]);
        let scout = Scout {
            may_borrow: bus["may_borrow"].into(),
            explores: explores(net, draw.choice).into(),
            arc: arc.into(),
            part: bus["part"].into(),
            ..Default::default()
        };
        let scout = net.stage("scout", scout);
        let block = Candidate {
            clock: Signal::default(),
            borrows: scout["borrows"].into(),
            found: scout["found"].into(),
            borrowed: select(net, "borrowed", arc, &self.others).into(),
            stepped: stepped.into(),
            state: Wire::default(),
            held: Reg::new(self.current.span),
        };
        let candidate = net.place("candidate", block).only();
        registered_for(net, candidate, stage::CANDIDATE)
    }

    fn gain(&self, net: &mut Netlist, candidate: Net) -> Net {
        let term = |(tap, &other): (usize, &Net)| {
            let weights = ["weight", "negated"].map(|name| self.bus.nth(name, tap));
            arc(net, &format!("arc_{tap}"), other, [self.current, candidate], weights)
        };
        let terms: Vec<_> = self.others.iter().enumerate().map(term).collect();
        let fields = &self.layout.beats;
        // A vertex has fewer arcs than there are slots.
        let bits = fields.weight[0].bits + fields.slot[0].bits;
        let beat = sum(net, "arcs", &terms);
        accumulate(net, "gain", self.bus["begins"], beat, Span::signed(bits as u32), stage::GAIN)
    }
}
