//! [`Proposal::candidate`] and its pieces, and the random start.

use pdit_model::Proposal;
use pdit_model::arithmetic::{self, state_bits};

use super::basic::equal;
use super::noise::Draw;
use crate::netlist::prelude::*;

/// A function of this many bits or fewer is smaller as a table than as carry chains.
const TABLE_BITS: u32 = 7;

#[derive(LogicBlock, Default)]
struct Pick {
    choice: Wire<In>,
    count: Wire<In>,
    product: Wire<Stage>,
    picked: Wire<Out>,
}

impl Logic for Pick {
    #[hdl_gen]
    fn update(&mut self) {
        self.product.next = self.choice.val().get_bits::<12>(4) * self.count.val();
        self.picked.next = self.product.val() >> 12;
    }
}

impl Pick {
    fn below(count: usize) -> Self {
        Self { count: (count as i128).into(), ..Default::default() }
    }
}

/// [`pick`](arithmetic::pick): a number below `count`. One clock, if `count` has at most 17 bits.
pub fn pick(net: &mut Netlist, choice: Net, count: Net) -> Net {
    net.place("pick", Pick { choice: choice.into(), count: count.into(), ..Default::default() })
        .only()
}

/// [`explores`](arithmetic::explores). No clock.
pub fn explores(net: &mut Netlist, choice: Net) -> Net {
    let low = net.bits(choice, 0, 4);
    equal(net, "explores", low, Net::constant(0))
}

#[derive(LogicBlock, Default)]
struct Step {
    current: Wire<In>,
    coin: Wire<In>,
    skipped: Wire<In>,
    count: Wire<In>,
    /// Where `skipped` lies in the table's address, or 0 if there is no table.
    skipped_at: Wire<In>,
    table: Table,
    address: Wire<Local>,
    up: Wire<Local>,
    down: Wire<Local>,
    state: Wire<StageOut>,
}

impl Logic for Step {
    #[hdl_gen]
    fn update(&mut self) {
        self.address.next = self.coin.val()
            | (self.current.val() << 1)
            | (self.skipped.val() << self.skipped_at.val());
        self.up.next = self.current.val() + self.skipped.val() + 1;
        self.down.next = self.current.val() - self.skipped.val() - 1;
        if self.skipped_at.val() > 0 {
            self.state.next = self.table[self.address.val().index()].val();
        } else if self.coin.val() == 1 {
            self.state.next = self.up.val();
            if self.up.val() >= self.count.val() {
                self.state.next = self.up.val() - self.count.val();
            }
        } else if self.down.val() < 0 {
            self.state.next = self.down.val() + self.count.val();
        } else {
            self.state.next = self.down.val();
        }
    }
}

impl Step {
    /// A step around a ring of `count` states, which skips a number of them in `skipped`.
    fn new(count: Net, skipped: Span) -> Self {
        let states = count.span.high;
        let state = Wire::new(Span::below(states as usize));
        let mut step = Self { count: count.into(), skipped_at: 0.into(), state, ..Self::default() };
        let at = 1 + state_bits(states as usize);
        if count.span.constant().is_some() && at + skipped.bits() <= TABLE_BITS {
            let entry = |address: i128| {
                let (current, distance) = ((address % (1 << at)) >> 1, 1 + (address >> at));
                (current + if address & 1 == 1 { distance } else { -distance }).rem_euclid(states)
            };
            step.table = (0..(skipped.high + 1) << at).map(entry).collect();
            step.skipped_at = i128::from(at).into();
        }
        step
    }
}

/// The state reached from `current` around a ring of `count` states, upward if `coin` is set, with
/// `skipped` states between: 0 for the ring rule, a [`pick`] of `count - 1` for any other state.
/// One clock.
pub fn step(net: &mut Netlist, current: Net, coin: Net, skipped: Net, count: Net) -> Net {
    let step = Step::new(count, skipped.span);
    let (current, coin, skipped) = (current.into(), coin.into(), skipped.into());
    net.place("step", Step { current, coin, skipped, ..step }).only()
}

/// [`Proposal::candidate`]. One stage for the ring rule, two for any state and three for a
/// neighbour's, which are read in the second.
#[derive(LogicBlock, Default)]
pub(super) struct Proposer {
    pub current: Wire<In>,
    pub coin: Wire<In>,
    pub choice: Wire<In>,
    pub neighbours: Table,
    /// How many of the neighbours there are.
    degree: Wire<In>,
    may_copy: Flag<In>,
    skip: Pick,
    step: Step,
    pick: Pick,
    which: Wire<Local>,
    explores: Flag<Local>,
    copied: Wire<Stage>,
    pub candidate: Wire<StageOut>,
}

impl Logic for Proposer {
    #[hdl_gen]
    fn update(&mut self) {
        self.pick.count.next = self.degree.val();
        self.skip.choice.next = self.choice.val();
        self.step.current.next = self.current.val();
        self.step.coin.next = self.coin.val();
        self.step.skipped.next = self.skip.picked.val();
        self.candidate.next = self.step.state.val();
        if self.may_copy.val() {
            self.pick.choice.next = self.choice.val();
            self.which.next = self.pick.picked.val();
            self.copied.next = self.neighbours[self.which.val().index()].val();
            self.explores.next = self.choice.val().get_bits::<4>(0) == 0 || self.degree.val() == 0;
            if !self.explores.val() {
                self.candidate.next = self.copied.val();
            }
        }
    }
}

impl Proposer {
    pub fn new(rule: Proposal, states: usize, neighbours: usize) -> Self {
        let (skips, may_copy) = match rule {
            Proposal::Ring => (1, false),
            Proposal::Any => (states - 1, false),
            Proposal::Neighbour => (states - 1, neighbours > 0),
        };
        Self {
            neighbours: Table::open(neighbours),
            degree: (neighbours as i128).into(),
            may_copy: may_copy.into(),
            skip: Pick::below(skips),
            step: Step::new(Net::constant(states as u64), Span::below(skips)),
            ..Default::default()
        }
    }
}

/// The [`Proposer`]'s candidate, for a vertex that has only the first `degree` of `neighbours`.
pub(crate) fn candidate(
    net: &mut Netlist,
    (rule, states): (Proposal, usize),
    current: Net,
    draw: Draw,
    neighbours: &[Net],
    degree: Net,
) -> Net {
    let noise = [("coin", draw.coin), ("choice", draw.choice)];
    let mut inputs = named([("current", current), ("degree", degree)].into_iter().chain(noise));
    inputs.extend(numbered("neighbours", neighbours));
    net.connect("proposal", &Proposer::new(rule, states, neighbours.len()), &inputs, &[]).only()
}

/// [`random_state`](arithmetic::random_state). One stage.
#[derive(LogicBlock, Default)]
pub(super) struct RandomState {
    pub uniform: Wire<In>,
    states: Wire<In>,
    /// How many of the top bits count.
    length: Wire<In>,
    has_table: Flag<In>,
    table: Table,
    top: Wire<Local>,
    pub state: Wire<StageOut>,
}

impl Logic for RandomState {
    #[hdl_gen]
    fn update(&mut self) {
        self.top.next = self.uniform.val() >> (16 - self.length.val());
        if self.has_table.val() {
            self.state.next = self.table[self.top.val().index()].val();
        } else {
            self.state.next = (self.top.val() * self.states.val()) >> self.length.val();
        }
    }
}

impl RandomState {
    pub fn new(states: usize) -> Self {
        let length = state_bits(states) + 4;
        let has_table = length <= TABLE_BITS && !states.is_power_of_two();
        let entry = |top: u16| arithmetic::random_state(top << (16 - length), states) as u64;
        Self {
            states: (states as i128).into(),
            length: i128::from(length).into(),
            has_table: has_table.into(),
            table: (0..if has_table { 1 << length } else { 0 }).map(entry).collect(),
            ..Default::default()
        }
    }
}

/// The [`RandomState`] of a draw.
pub(crate) fn random_state(net: &mut Netlist, uniform: Net, states: usize) -> Net {
    net.place("random", RandomState { uniform: uniform.into(), ..RandomState::new(states) }).only()
}
