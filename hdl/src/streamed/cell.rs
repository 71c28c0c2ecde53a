//! A cell: the part of a lane that works for one engine. It draws, proposes, weighs and decides.

use pdit_model::arithmetic::{BetaFormat, LOGIT_FRACTION};
use pdit_model::machine::streamed::Layout;

use super::bus::Bus;
use super::columns::span;
use super::memory::{Shape, Write};
use super::sums::{accumulate, arc, product};
use super::{couplings, proposal};
use crate::blocks::accept::{drive, push_against};
use crate::blocks::basic::{add, clamp, saturate, shift, shift_right, subtract};
use crate::blocks::noise::{Draw, draw, salted};
use crate::blocks::tree::sum;
use crate::netlist::prelude::*;

/// The fraction bits that a lane gives β, whatever its format.
const BETA_FRACTION: u32 = BetaFormat::MAX_FRACTION;
/// The pushes that the clocks before the logit can add up in a pipeline.
const PIPELINED_PUSHES: usize = 8;

/// One lane's fields of one engine's memories.
pub(super) struct States {
    pub current: Net,
    pub best: Net,
    /// Those at the ends of the beat's arcs.
    pub others: Vec<Net>,
    /// On a live machine, the vertex's state before this sweep, and whether the last vertex of the
    /// beat's row has moved.
    pub live: Option<[Net; 2]>,
}

impl States {
    /// Inputs for them, in the order of the bank's copies. Their names end in `suffix`.
    pub fn inputs(net: &mut Netlist, layout: &Layout, suffix: &str) -> Self {
        let (span, stages) = (span(layout.settings.last_state), layout.stages);
        let mut input =
            |name: &str, span, stage| net.input_at(&format!("{name}{suffix}"), span, stage as i32);
        let [current, best] = ["current", "best"].map(|name| input(name, span, stages.states));
        let others = (0..layout.capacity.taps())
            .map(|tap| input(&format!("other_{tap}"), span, stages.states))
            .collect();
        let live = layout.capacity.live.then(|| {
            [
                input("previous", span, stages.states),
                input("has_moved", Span::FLAG, stages.live_totals),
            ]
        });
        Self { current, best, others, live }
    }

    /// All of them, in that order.
    pub fn nets(self) -> impl Iterator<Item = Net> {
        [self.current, self.best]
            .into_iter()
            .chain(self.others)
            .chain(self.live.into_iter().flatten())
    }
}

/// The move that a cell weighs.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub current: Net,
    pub candidate: Net,
    /// The fall in the cost of the arcs.
    pub gain: Net,
    /// The draw that decides it.
    pub uniform: Net,
}

/// A lane's β with [`BETA_FRACTION`] fraction bits. It stops where the least gain decides alone:
/// at the end of the drive's range, or with nothing to push against it, at the end of the sigmoid's.
pub(super) fn aligned_beta(net: &mut Netlist, layout: &Layout, bus: &Bus, beta: Net) -> Net {
    let logit_bits = if layout.capacity.constraints > 0 { 15 } else { 10 };
    let beta = shift(net, "beta", beta, BETA_FRACTION, bus["beta_fraction"]);
    let beta = net.pipe(beta);
    let beta =
        clamp(net, "beta", beta, Span::new(0, 1 << (logit_bits + BETA_FRACTION - LOGIT_FRACTION)));
    net.pipe(beta)
}

/// The nets that one cell works from.
pub(super) struct Cell<'a> {
    pub layout: &'a Layout,
    pub bus: Bus,
    pub states: &'a States,
}

impl Cell<'_> {
    /// The move of the beat's vertex, under the lane's `key`.
    pub fn propose(&self, net: &mut Netlist, key: [Net; 4]) -> Move {
        let (current, draw) = (self.states.current, self.draw(net, key));
        let candidate =
            proposal::candidate(net, self.layout, &self.bus, draw, current, &self.states.others);
        Move { current, candidate, gain: self.gain(net, candidate), uniform: draw.uniform }
    }

    fn draw(&self, net: &mut Netlist, key: [Net; 4]) -> Draw {
        // Where the candidate needs no noise, the draw is made just in time for the sigmoid.
        let stages = self.layout.stages;
        let stage =
            if self.layout.capacity.has_neighbour_rule() { stages.draw } else { stages.logit - 1 };
        let salt = net.at(self.bus["salt"], stage as i32);
        let [first, second] = [key[0], key[1]].map(|word| {
            let word = salted(net, word, salt);
            net.pipe(word)
        });
        draw(net, [first, second, key[2], key[3]])
    }

    fn gain(&self, net: &mut Netlist, candidate: Net) -> Net {
        let (bus, States { current, others, .. }) = (&self.bus, self.states);
        let term = |(tap, &other): (usize, &Net)| {
            let weights = ["weight", "negated"].map(|name| bus.nth(name, tap));
            arc(net, &format!("arc_{tap}"), other, [*current, candidate], weights)
        };
        let terms = match &self.layout.couplings {
            Some((table, _)) => couplings::arcs(net, table, bus, [*current, candidate], others),
            None => others.iter().enumerate().map(term).collect(),
        };
        let (beat, span) = (sum(net, "arcs", &terms), Span::signed(self.layout.gain_bits() as u32));
        accumulate(net, "gain", bus["begins"], beat, span, self.layout.stages.gain)
    }

    /// The logit of a move to `candidate` that gains `gain`, given the [`aligned_beta`] and the ports
    /// through which the controllers write their pressures.
    pub fn logit(
        &self,
        net: &mut Netlist,
        beta: Net,
        [candidate, gain]: [Net; 2],
        pressures: &[Write],
    ) -> Net {
        // Saturation and the product would not fit one clock.
        let gain = saturate(net, "driving", gain);
        let gain = net.pipe(gain);
        if pressures.is_empty() {
            let drive = product(net, "drive", beta, gain);
            let drive = net.pipe(drive);
            let drive =
                shift_right(net, "drive", drive, Net::constant(BETA_FRACTION - LOGIT_FRACTION));
            return saturate(net, "logit", drive);
        }
        let drive = drive(net, beta, Net::constant(BETA_FRACTION), gain);
        let push = self.push(net, pressures, candidate);
        add(net, "logit", drive, push)
    }

    /// The sum of the constraints' pushes on a move to `candidate`. The bus has each one's damping.
    fn push(&self, net: &mut Netlist, pressures: &[Write], candidate: Net) -> Net {
        let current = net.at(self.states.current, self.layout.stages.candidate as i32);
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
}
