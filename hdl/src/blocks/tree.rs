//! Adder trees, multiplexer trees and AND trees.

use crate::netlist::prelude::*;

/// The inputs of a LUT.
const LUT_INPUTS: usize = 6;

/// Counts six bits in gates, so that each bit of the count is one LUT and not a carry chain.
#[derive(LogicBlock, Default)]
struct Tally {
    flags: [Wire<In>; LUT_INPUTS],
    ones: [Wire<Local>; 2],
    twos: [Wire<Local>; 2],
    carry: Wire<Local>,
    count: Wire<StageOut>,
}

impl Logic for Tally {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..2 {
            self.ones[i].next =
                self.flags[3 * i].val() ^ self.flags[3 * i + 1].val() ^ self.flags[3 * i + 2].val();
            self.twos[i].next = (self.flags[3 * i].val() & self.flags[3 * i + 1].val())
                | (self.flags[3 * i + 2].val()
                    & (self.flags[3 * i].val() | self.flags[3 * i + 1].val()));
        }
        self.carry.next = self.ones[0].val() & self.ones[1].val();
        self.count.next = (self.ones[0].val() ^ self.ones[1].val())
            | ((self.twos[0].val() ^ self.twos[1].val() ^ self.carry.val()) << 1)
            | (((self.twos[0].val() & self.twos[1].val())
                | (self.carry.val() & (self.twos[0].val() | self.twos[1].val())))
                << 2);
    }
}

/// An adder tree, with a stage for each level.
#[derive(LogicBlock, Default)]
pub(super) struct Sum {
    pub terms: Vec<Wire<In>>,
    /// The first level, if the terms are single bits.
    tallies: Vec<Tally>,
    leaves: Wire<In>,
    /// The leaves, and then the sum of each pair of nodes.
    nodes: Vec<Wire<Stage>>,
    pub total: Wire<Out>,
}

impl Logic for Sum {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..self.terms.len().min(LUT_INPUTS * self.tallies.len()) {
            self.tallies[i / 6].flags[i % 6].next = self.terms[i].val();
        }
        for i in 0..self.tallies.len() {
            self.nodes[i].next = self.tallies[i].count.val();
        }
        for i in self.tallies.len()..self.leaves.val().index() {
            self.nodes[i].next = self.terms[i].val();
        }
        for i in 1..self.leaves.val().index() {
            self.nodes[self.leaves.val().index() + i - 1].next =
                self.nodes[2 * i - 2].val() + self.nodes[2 * i - 1].val();
        }
        self.total.next = 0;
        for last in self.nodes.len().saturating_sub(1)..self.nodes.len() {
            self.total.next = self.nodes[last].val();
        }
    }
}

impl Sum {
    /// A sum of `count` terms, which `are_bits` if each is 0 or 1.
    pub fn new(count: usize, are_bits: bool) -> Self {
        let tally = |first: usize| {
            let flag = |at| if first + at < count { Wire::default() } else { 0.into() };
            let count = Wire::bounded(Span::below((count - first).min(LUT_INPUTS) + 1));
            Tally { flags: std::array::from_fn(flag), count, ..Default::default() }
        };
        let tallied = if are_bits { count } else { 0 };
        let tallies = Vec::from_iter((0..tallied).step_by(LUT_INPUTS).map(tally));
        let leaves = if are_bits { tallies.len() } else { count };
        Self {
            terms: vec![Wire::default(); count],
            tallies,
            leaves: (leaves as i128).into(),
            nodes: vec![Wire::default(); (2 * leaves).saturating_sub(1)],
            total: Wire::default(),
        }
    }
}

/// The sum of `terms`. It takes [`sum_clocks`](pdit_model::machine::interleaved::sum_clocks).
pub fn sum(net: &mut Netlist, name: &str, terms: &[Net]) -> Net {
    let terms = Vec::from_iter(terms.iter().copied().filter(|term| term.span != Span::only(0)));
    let are_bits = terms.iter().all(|term| Span::FLAG.contains(term.span));
    net.place(name, Sum { terms: pins(&terms), ..Sum::new(terms.len(), are_bits) }).only()
}

/// `options[index]`, or any of them if the index is beyond the last. No clock.
pub fn select(net: &mut Netlist, name: &str, index: Net, options: &[Net]) -> Net {
    net.select(name, index, options)
}

#[derive(LogicBlock, Default)]
struct All {
    flags: Wire<In>,
    ones: Wire<In>,
    all: Flag<Out>,
}

impl Logic for All {
    #[hdl_gen]
    fn update(&mut self) {
        self.all.next = self.flags.val() == self.ones.val();
    }
}

/// Whether all `flags` are set. One clock for each factor of 36 in their number.
pub fn all(net: &mut Netlist, name: &str, flags: &[Net]) -> Net {
    let mut level = flags.to_vec();
    while level.len() > 1 {
        let group = |flags: &[Net]| {
            let packed = net.pack(name, &Vec::from_iter(flags.iter().map(|&flag| (flag, 1))));
            let ones = packed.span.high.into();
            net.stage(name, All { flags: packed.into(), ones, ..Default::default() }).only()
        };
        level = level.chunks(LUT_INPUTS * LUT_INPUTS).map(group).collect();
    }
    level.pop().unwrap_or(Net::constant(1))
}
