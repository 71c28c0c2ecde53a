//! A lane: one replica's noise, proposal and decision, a beat in each clock.

use std::rc::Rc;

use pdit_model::machine::streamed::{Layout, TAPS, stage};

use super::bus::{Bus, registered_for};
use super::columns::{Loads, field, span};
use super::controller::Controllers;
use super::keeper::{self, Move};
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

/// What one arc adds to the gain.
#[derive(LogicBlock, Default)]
struct Arc {
    other: Wire<In>,
    current: Wire<In>,
    candidate: Wire<In>,
    weight: Wire<In>,
    negated: Wire<In>,
    joins: Flag<Local>,
    leaves: Flag<Local>,
    term: Wire<Out>,
}

impl Logic for Arc {
    #[hdl_gen]
    fn update(&mut self) {
        self.joins.next = self.other.val() == self.candidate.val();
        self.leaves.next = self.other.val() == self.current.val();
        if self.joins.val() == self.leaves.val() {
            self.term.next = 0;
        } else if self.joins.val() {
            self.term.next = self.weight.val();
        } else {
            self.term.next = self.negated.val();
        }
    }
}

/// Adds up the beats of a vertex.
#[derive(LogicBlock)]
struct Gain {
    clock: Signal<In, Clock>,
    begins: Flag<In>,
    beat: Wire<In>,
    earlier: Wire<Local>,
    gain: Wire<Out>,
    total: Reg,
}

impl Logic for Gain {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, total);
        self.gain.next = self.total.q.val();
        self.earlier.next = self.total.q.val();
        if self.begins.val() {
            self.earlier.next = 0;
        }
        self.total.d.next = self.earlier.val() + self.beat.val();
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
        let (bus, current) = (&self.bus, self.current);
        let draw = self.draw(net);
        let candidate = self.candidate(net, draw);
        let gain = self.gain(net, candidate);

        let updated = net.wire("updated", current.span);
        let state = net.retime(updated, stage::WRITE as i32);
        let controllers = Controllers::place(net, self.layout, bus, state);
        let push = controllers.push(net, bus, current, candidate);
        let drive = drive(net, bus["beta"], bus["beta_fraction"], gain);
        let logit = add(net, "logit", drive, push);
        let logit = net.at(logit, stage::LOGIT as i32);
        let accepted = accepts(net, logit, draw.uniform);
        let chosen = choose(net, "state", accepted, candidate, current);
        let chosen = net.at(chosen, stage::WRITE as i32);
        net.drive(updated, chosen);
        net.output("state", state);

        let (loads, feasible) = (self.loads, controllers.feasible);
        let keeper = keeper::place(net, self.layout, bus, loads, Move { accepted, gain }, feasible);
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
            let arc = Arc {
                other: other.into(),
                current: self.current.into(),
                candidate: candidate.into(),
                weight: self.bus.nth("weight", tap).into(),
                negated: self.bus.nth("negated", tap).into(),
                ..Default::default()
            };
            net.stage(&format!("arc_{tap}"), arc).only()
        };
        let terms: Vec<_> = self.others.iter().enumerate().map(term).collect();
        let fields = &self.layout.beats;
        // A vertex has fewer arcs than there are slots.
        let bits = fields.weight[0].bits + fields.slot[0].bits;
        let block = Gain {
            clock: Signal::default(),
            begins: self.bus["begins"].into(),
            beat: sum(net, "arcs", &terms).into(),
            earlier: Wire::default(),
            gain: Wire::default(),
            total: Reg::new(Span::signed(bits as u32)),
        };
        let gain = net.place("gain", block).only();
        registered_for(net, gain, stage::GAIN)
    }
}
