//! A lane: one replica's noise, proposal and decision, a beat in each clock.

use std::rc::Rc;

use pdit_model::machine::streamed::{Layout, TAPS};

use super::bus::{Bus, merge, registered_for};
use super::columns::span;
use super::controller::PRESSURE;
use super::counter;
use super::feed::BETA_FRACTION;
use super::keeper::{self, Move};
use super::memory::{Shape, Write};
use super::multipliers::Multipliers;
use super::sums::{accumulate, arc};
use crate::blocks::accept::{accepts, drive, push_against};
use crate::blocks::basic::{add, capture, choose, equal, saturate, shift_right, subtract, unless};
use crate::blocks::noise::{Draw, draw, salted, xorshift};
use crate::blocks::proposal::{explores, pick, step};
use crate::blocks::tree::{select, sum};
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "\
One replica. It takes a beat in each clock: a vertex's state, those at the ends of eight of its
arcs, and their weights. After the vertex's last beat it gives the new state. Between sweeps it
gives its counts to its team's controllers, takes their pressures, and judges whether the sweep
ended in its best states. The host shifts in its key a word at a time, and loads its cost.";

/// The pushes that the clocks before the logit can add up in a pipeline.
const PIPELINED_PUSHES: usize = 8;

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
    current: Net,
    best: Net,
    others: Vec<Net>,
}

/// Inputs for a lane's fields of the bank's memories: the current state, the best, and one for each
/// tap. Their names end in `suffix`.
pub(super) fn states(net: &mut Netlist, layout: &Layout, suffix: &str) -> Vec<Net> {
    let names = ["current", "best"].map(String::from).into_iter();
    let names = names.chain((0..TAPS).map(|tap| format!("other_{tap}")));
    let (span, stage) = (span(layout.settings.last_state), layout.stages.states as i32);
    names.map(|name| net.input_at(&(name + suffix), span, stage)).collect()
}

/// The lane. Its inputs are the bus; whether the host writes its key, and its cost; whether its turn
/// has found a population out of bounds; whether the pressures are its own, and one for each
/// constraint; then its [`states`].
pub(super) fn module(outer: &Netlist, layout: &Layout, bus: &Bus) -> Rc<Module> {
    let mut net = Netlist::new("pdit_streamed_lane", DESCRIPTION);
    net.set_pipelined(true);
    let (bus, stages) = (bus.ports(outer, &mut net), layout.stages);
    let loads = ["loads_key", "loads_cost"].map(|name| net.input(name, Span::FLAG));
    let violates = net.input_at("violates", Span::FLAG, stages.judge as i32);
    let enable = net.input_at("is_pressed", Span::FLAG, stages.pressure as i32);
    let pressures = Vec::from_iter((0..layout.capacity.constraints).map(|index| {
        let data = net.input_at(&format!("pressure_{index}"), PRESSURE, stages.pressure as i32);
        Write { enable, address: bus["pressed_state"], data }
    }));
    let mut others = states(&mut net, layout, "");
    let [current, best] = [(); 2].map(|()| others.remove(0));
    Lane { layout, bus, current, best, others }.build(&mut net, loads, violates, &pressures);
    net.finish()
}

impl Lane<'_> {
    fn build(&self, net: &mut Netlist, loads: [Net; 2], mut violates: Net, pressures: &[Write]) {
        let (bus, current, stages) = (&self.bus, self.current, self.layout.stages);
        let draw = self.draw(net, loads[0]);
        let candidate = self.candidate(net, draw);
        let gain = self.gain(net, candidate);

        let (mut priced, done) = (gain, net.wire("is_done", Span::FLAG));
        if let Some(layout) = &self.layout.rows {
            let multipliers = Multipliers::place(net, layout, stages, bus, self.others[0], done);
            priced = multipliers.priced(net, bus, gain, [current, candidate]);
            violates = merge(net, "any_violates", &[violates, multipliers.violates]);
        }
        // Saturation and the product would not fit one clock.
        let priced = saturate(net, "driving", priced);
        let priced = net.pipe(priced);
        let drive = drive(net, bus["beta"], Net::constant(BETA_FRACTION), priced);
        let push = self.push(net, pressures, candidate);
        let logit = add(net, "logit", drive, push);
        let logit = net.at(logit, stages.logit as i32);
        let accepted = accepts(net, logit, draw.uniform);
        let state = choose(net, "state", accepted, candidate, current);
        let state = net.at(state, stages.decided as i32);
        net.output("state", state);
        for index in 0..pressures.len() {
            let counted = counter::place(net, self.layout, bus, index, state);
            net.output(&format!("counted_{index}"), counted);
        }

        let keeper =
            keeper::place(net, self.layout, bus, loads[1], Move { accepted, gain }, violates);
        net.drive(done, keeper.done);
        // A vertex's state is copied to the best just before the next sweep changes it.
        let kept = choose(net, "kept", keeper.follows, current, self.best);
        let kept = net.delay(kept, 1);
        net.output("kept", kept);
        for (name, value) in [("candidate", candidate), ("gain", gain), ("logit", logit)] {
            net.expose(name, value);
        }
    }

    /// The key is a shift register, which takes a word of the host's or a step of the generator.
    fn draw(&self, net: &mut Netlist, is_loaded: Net) -> Draw {
        let steps = net.retime(self.bus["key_steps"], None);
        let shifts = merge(net, "key_shifts", &[is_loaded, steps]);
        let mut key = [net.wire("newest", Span::WORD); 5];
        for index in (0..4).rev() {
            key[index] = capture(net, &format!("key_{index}"), shifts, key[index + 1]);
        }
        let [key @ .., newest] = key;
        let (seed, stepped) = (net.bits(self.bus["loaded"], 0, 32), xorshift(net, key[0], key[3]));
        let word = choose(net, "key_word", is_loaded, seed, stepped);
        net.drive(newest, word);
        let [first, second] = [key[0], key[1]].map(|word| {
            let word = salted(net, word, self.bus["salt"]);
            net.pipe(word)
        });
        draw(net, [first, second, key[2], key[3]])
    }

    /// One pick serves both rules: it is of an arc if the candidate is borrowed, and else of a step.
    fn candidate(&self, net: &mut Netlist, draw: Draw) -> Net {
        let bus = &self.bus;
        let explores = explores(net, draw.choice);
        let borrows = unless(net, "borrows", explores, bus["may_borrow"]);
        let options = choose(net, "options", borrows, bus["degree"], bus["skips"]);
        let options = net.pipe(options);
        let picked = pick(net, draw.choice, options);
        let picked = net.at(picked, self.layout.stages.states as i32 - 1);
        // A step down is a longer step up. Settling that here leaves less to do once the state is known.
        let skipped = net.cast(picked, bus["skips"].span);
        net.set_pipelined(false);
        let other_way = subtract(net, "other_way", bus["most_skipped"], skipped);
        net.set_pipelined(true);
        let skipped = choose(net, "skipped", draw.coin, skipped, other_way);
        let skipped = net.cast(skipped, bus["skips"].span);
        let part = shift_right(net, "part", picked, Net::constant(TAPS.ilog2()));
        let block = Candidate {
            clock: Signal::default(),
            borrows: borrows.into(),
            found: equal(net, "found", part, bus["part"]).into(),
            borrowed: select(net, "borrowed", picked, &self.others).into(),
            stepped: step(net, self.current, Net::constant(1), skipped, bus["states"]).into(),
            state: Wire::default(),
            held: Reg::new(self.current.span),
        };
        let candidate = net.place("candidate", block).only();
        registered_for(net, candidate, self.layout.stages.candidate)
    }

    /// The sum of the constraints' pushes on a move to `candidate`. The bus has each one's damping.
    fn push(&self, net: &mut Netlist, pressures: &[Write], candidate: Net) -> Net {
        let current = net.at(self.current, self.layout.stages.candidate as i32);
        let one = |(index, write): (usize, &Write)| {
            net.scope(&format!("constraint_{index}"), |net| {
                let [from, to] = [("from", current), ("to", candidate)]
                    .map(|(name, state)| write.memory(net, name, Shape::small(state), state));
                let [response, own_weight] =
                    ["response", "own_weight"].map(|name| self.bus.nth(name, index));
                // The push would saturate the slope and multiply it in one clock.
                let slope = subtract(net, "slope", from, to);
                let slope = subtract(net, "damped", slope, own_weight);
                let slope = saturate(net, "slope", slope);
                let (slope, nothing) = (net.pipe(slope), Net::constant(0));
                push_against(net, response, slope, nothing, nothing)
            })
        };
        let pushes: Vec<_> = pressures.iter().enumerate().map(one).collect();
        net.set_pipelined(false);
        let groups = pushes.chunks(pushes.len().div_ceil(PIPELINED_PUSHES).max(1));
        let groups: Vec<_> = groups.map(|group| sum(net, "pushes", group)).collect();
        net.set_pipelined(true);
        sum(net, "pushes", &groups)
    }

    fn gain(&self, net: &mut Netlist, candidate: Net) -> Net {
        let term = |(tap, &other): (usize, &Net)| {
            let weights = ["weight", "negated"].map(|name| self.bus.nth(name, tap));
            arc(net, &format!("arc_{tap}"), other, [self.current, candidate], weights)
        };
        let terms: Vec<_> = self.others.iter().enumerate().map(term).collect();
        let fields = &self.layout.arcs;
        // A vertex has fewer arcs than there are slots.
        let bits = fields.weight[0].bits + fields.slot[0].bits;
        let beat = sum(net, "arcs", &terms);
        accumulate(
            net,
            "gain",
            self.bus["begins"],
            beat,
            Span::signed(bits as u32),
            self.layout.stages.gain,
        )
    }
}
