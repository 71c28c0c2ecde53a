//! What a move earns: from the neighbours and the fields, and from the rows' charges.

use super::multiplier::PricedGain;
use super::tree::Sum;
use crate::netlist::prelude::*;

/// The span of a coupling's magnitude, or of a field.
const MAGNITUDE: Span = Span::new(0, 1 << 15);

/// [`Machine::gain`](pdit_model::Machine::gain): what the candidate would earn, less what the current
/// state does. Two stages, and those of a [`Sum`].
#[derive(LogicBlock, Default)]
pub(super) struct Gain {
    pub current: Wire<In>,
    pub candidate: Wire<In>,
    pub neighbours: Table,
    couplings: Table,
    fields: Table,
    /// One for each neighbour, and then one for the fields if there are any.
    wins: Vec<Wire<Stage>>,
    losses: Vec<Wire<Stage>>,
    won: Sum,
    lost: Sum,
    pub difference: Wire<StageOut>,
}

impl Logic for Gain {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..self.neighbours.len() {
            self.wins[i].next = 0;
            self.losses[i].next = 0;
            // A negative coupling counts on the other side, so that no term has a sign.
            if self.neighbours[i].val() == self.candidate.val() {
                if self.couplings[i].val() < 0 {
                    self.losses[i].next = -self.couplings[i].val();
                } else {
                    self.wins[i].next = self.couplings[i].val();
                }
            }
            if self.neighbours[i].val() == self.current.val() {
                if self.couplings[i].val() < 0 {
                    self.wins[i].next = -self.couplings[i].val();
                } else {
                    self.losses[i].next = self.couplings[i].val();
                }
            }
        }
        for i in self.neighbours.len()..self.wins.len() {
            self.wins[i].next = self.fields[self.candidate.val().index()].val();
            self.losses[i].next = self.fields[self.current.val().index()].val();
        }
        for i in 0..self.wins.len() {
            self.won.terms[i].next = self.wins[i].val();
            self.lost.terms[i].next = self.losses[i].val();
        }
        self.difference.next = self.won.total.val() - self.lost.total.val();
    }
}

impl Gain {
    /// `fields` has one for each state, none negative, or is empty.
    pub fn new(couplings: &[i16], fields: &[i16]) -> Self {
        let terms = couplings.len() + usize::from(!fields.is_empty());
        let are_bits = couplings.iter().chain(fields).all(|weight| weight.unsigned_abs() <= 1);
        Self {
            neighbours: Table::open(couplings.len()),
            couplings: couplings.iter().copied().collect(),
            fields: fields.iter().copied().collect(),
            wins: vec![Wire::bounded(MAGNITUDE); terms],
            losses: vec![Wire::bounded(MAGNITUDE); terms],
            won: Sum::new(terms, are_bits),
            lost: Sum::new(terms, are_bits),
            ..Default::default()
        }
    }
}

/// The [`Gain`] of the move from `current` to `candidate`, for couplings and fields that may change
/// from clock to clock.
pub(crate) fn gain(
    net: &mut Netlist,
    [current, candidate]: [Net; 2],
    neighbours: &[Net],
    couplings: &[Net],
    fields: &[Net],
) -> Net {
    // The block is shaped only by whether a term can exceed 1.
    let like = |nets: &[Net]| {
        Vec::from_iter(nets.iter().map(|net| 1 + i16::from(!Span::within(1).contains(net.span))))
    };
    let inputs = [
        named([("current", current), ("candidate", candidate)]),
        numbered("neighbours", neighbours),
        numbered("couplings", couplings),
        numbered("fields", fields),
    ];
    net.connect("gain", &Gain::new(&like(couplings), &like(fields)), &inputs.concat(), &[]).only()
}

/// A gain with what the move saves of the rows' charges. The charges are read two stages before the
/// gain, and the result comes two after it.
#[derive(LogicBlock, Default)]
pub(super) struct Pricing {
    pub current: Wire<In>,
    pub candidate: Wire<In>,
    pub gain: Wire<In>,
    /// What the rows charge for each state.
    pub charges: Table,
    paid: Wire<Stage>,
    asked: Wire<Stage>,
    relief: Wire<Stage>,
    sum: PricedGain,
    pub priced: Wire<Out>,
}

impl Logic for Pricing {
    #[hdl_gen]
    fn update(&mut self) {
        self.paid.next = self.charges[self.current.val().index()].val();
        self.asked.next = self.charges[self.candidate.val().index()].val();
        self.relief.next = self.paid.val() - self.asked.val();
        self.sum.gain.next = self.gain.val();
        self.sum.relief.next = self.relief.val();
        self.priced.next = self.sum.priced.val();
    }
}

impl Pricing {
    pub fn new(states: usize, gain_shift: u32) -> Self {
        let sum = PricedGain::new(Net::constant(gain_shift));
        Self { charges: Table::open(states), sum, ..Default::default() }
    }
}

/// The [`Pricing`] of the move from `current` to `candidate`, given the charge for each state.
pub(crate) fn priced(
    net: &mut Netlist,
    [current, candidate]: [Net; 2],
    gain: Net,
    gain_shift: u32,
    charges: &[Net],
) -> Net {
    let mut inputs = named([("current", current), ("candidate", candidate), ("gain", gain)]);
    inputs.extend(numbered("charges", charges));
    net.connect("pricing", &Pricing::new(charges.len(), gain_shift), &inputs, &[]).only()
}
