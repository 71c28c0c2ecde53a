//! The p-dit: one vertex's update.

use pdit_model::arithmetic::BetaFormat;
use pdit_model::noise::Salt;
use pdit_model::{Machine, Proposal};

use super::accept::{LeanDrive, Sigmoid};
use super::gain::{Gain, Pricing};
use super::logit::Logit;
use super::noise::Noise;
use super::proposal::{Proposer, RandomState};
use super::{check_states, signals};
use crate::error::BlockError;
use crate::netlist::Compact;
use crate::netlist::prelude::*;

/// All that is wired into a [`Pdit`].
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct PditParameters {
    /// The number of states, Q.
    pub states: usize,
    /// The weight of the edge to each neighbour, which a state earns while the two share it.
    pub couplings: Vec<i16>,
    /// What each state earns by itself, none negative; or empty.
    pub fields: Vec<i16>,
    /// The number of constraints in which every vertex weighs 1.
    pub unit_constraints: usize,
    /// For each other constraint, the vertex's weight in that controller's unit, in Q7.8.
    pub responses: Vec<i16>,
    /// With multipliers: how far the gain is shifted up before the rows' charges join it.
    pub gain_shift: Option<u32>,
    /// How it picks its candidate.
    pub proposal: Proposal,
    /// The format of `beta`.
    pub beta_format: BetaFormat,
    /// It makes this p-dit's noise differ from that of others with the same key.
    pub salt: u32,
    /// Whether β·gain is made in LUTs and not in a DSP, if no gain can exceed 31.
    pub spare_dsp: bool,
    /// The bound on what a move earns under J(s_i, s_j) tables, which a generated cell looks up.
    pub(crate) paired: i128,
}

impl PditParameters {
    /// The paper's p-dit number `vertex`: ring proposals, β in Q6.3, and one constraint of unit weights.
    pub fn new(vertex: usize, states: usize, couplings: Vec<i16>) -> Self {
        Self {
            states,
            couplings,
            fields: Vec::new(),
            unit_constraints: 1,
            responses: Vec::new(),
            gain_shift: None,
            proposal: Proposal::Ring,
            beta_format: BetaFormat::PAPER,
            salt: Salt::of(vertex).0,
            spare_dsp: false,
            paired: 0,
        }
    }

    /// The p-dit of one of a machine's vertices.
    pub fn of(machine: &Machine, vertex: usize) -> Self {
        let weighted = machine.counters.iter().filter(|counter| counter.weights.is_some());
        let responses = Vec::from_iter(weighted.map(|counter| counter.response(vertex)));
        let mut couplings = Vec::from_iter(machine.graph.arcs(vertex).map(|arc| arc.1));
        let mut paired = 0;
        if machine.tables.is_some() {
            couplings.fill(0);
            paired = machine.graph.arc_range(vertex).map(|arc| i128::from(machine.span(arc))).sum();
        }
        Self {
            paired,
            fields: machine.fields_of(vertex).to_vec(),
            unit_constraints: machine.counters.len() - responses.len(),
            responses,
            gain_shift: machine.rows.as_ref().map(|rows| rows.gain_shift),
            proposal: machine.proposal,
            beta_format: machine.beta_format,
            ..Self::new(vertex, machine.states, couplings)
        }
    }

    fn check(&self, state_bits: usize) -> Result<(), BlockError> {
        check_states(self.states, state_bits)?;
        if self.paired > 0 {
            return Err(BlockError::Tables);
        }
        if !self.fields.is_empty() && self.fields.len() != self.states {
            return Err(BlockError::Fields { found: self.fields.len(), states: self.states });
        }
        if let Some(&field) = self.fields.iter().find(|&&field| field < 0) {
            return Err(BlockError::NegativeField(field));
        }
        BlockError::check_shift(
            "gain_shift",
            self.gain_shift.unwrap_or(0),
            BetaFormat::MAX_FRACTION,
        )
    }

    fn drive(&self) -> LeanDrive {
        let couplings: i128 = self.couplings.iter().map(|&weight| i128::from(weight).abs()).sum();
        let bound = couplings
            + self.paired
            + self.fields.iter().max().map_or(0, |&field| i128::from(field));
        let format = self.beta_format.finer_by(self.gain_shift.unwrap_or(0));
        LeanDrive::new(format, bound, self.spare_dsp && self.gain_shift.is_none())
    }
}

/// A p-dit whose state has `B` bits. It proposes a candidate, and takes it with probability
/// σ(β·gain + pushes), exactly as [`Replica`](pdit_model::machine::Replica) does.
///
/// An update takes one clock: at an edge where `update` is high, `state` takes the outcome. The
/// noise is registered, so `key` must have stood for a clock before, and it must be new for each
/// update. Neighbours may not update in the same clock. Pressures, exit costs and dampings come
/// from a [`BiasController`](super::BiasController) for each constraint.
///
/// The interleaved core is this same block, with a register at the end of each of its stages.
///
/// ```
/// use pdit_hdl::{Pdit, PditParameters};
/// use rust_hdl::prelude::*;
///
/// let mut pdit = Pdit::<2>::new(&PditParameters::new(0, 3, vec![1, 1, -2]))?;
/// pdit.connect_all();
/// assert!(generate_verilog(&pdit).contains("input wire  [1:0] neighbours$2;"));
/// # Ok::<(), pdit_hdl::BlockError>(())
/// ```
#[derive(LogicBlock)]
pub struct Pdit<const B: usize> {
    /// The clock.
    pub clock: Signal<In, Clock>,
    /// The sweep's key from a [`KeyGenerator`](super::KeyGenerator), the same for all p-dits.
    pub key: [Signal<In, Bits<32>>; 4],
    /// β. Bits beyond its format must be 0.
    pub beta: Signal<In, Bits<15>>,
    /// The state to move from: `state` itself, unless replicas take turns at this p-dit.
    pub current: Signal<In, Bits<B>>,
    /// The state of each neighbour.
    pub neighbours: Vec<Signal<In, Bits<B>>>,
    /// The pressure of each state, for each constraint of unit weights in turn.
    pub pressures: Vec<Signal<In, Signed<16>>>,
    /// The cost of leaving each state, in the same order.
    pub exit_costs: Vec<Signal<In, Signed<16>>>,
    /// The pressure of each state, for each other constraint in turn.
    pub weighted_pressures: Vec<Signal<In, Signed<16>>>,
    /// The damping of each of those constraints.
    pub dampings: Vec<Signal<In, Bits<14>>>,
    /// With multipliers, what the rows charge for each state.
    pub charges: Vec<Signal<In, Signed<32>>>,
    /// Take a random state at this edge. It wins over `update`.
    pub seed: Signal<In, bool>,
    /// Make a move at this edge.
    pub update: Signal<In, bool>,
    /// A register of the outcome, or of `current` if there was none. It starts at 0.
    pub state: Signal<Out, Bits<B>>,
    states: Wire<In>,
    salt: Wire<In>,
    is_priced: Flag<In>,
    /// What the move earns under tables. A generated cell makes it from `old` and `candidate`.
    paired: Wire<In>,
    noise: Noise,
    drawn_uniform: Reg,
    drawn_coin: Reg,
    drawn_choice: Reg,
    proposal: Proposer,
    earnings: Gain,
    pricing: Pricing,
    terms: Logit,
    sigmoid: Sigmoid,
    random: RandomState,
    held: Reg,
    // A pipeline holds each of these until its stage.
    uniform: Wire<Local>,
    coin: Wire<Local>,
    choice: Wire<Local>,
    old: Wire<Local>,
    candidate: Wire<Local>,
    gain: Wire<Local>,
    priced: Wire<Local>,
    logit: Wire<Local>,
    chance: Wire<Local>,
}

impl<const B: usize> Logic for Pdit<B> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, drawn_uniform, drawn_coin, drawn_choice, held);
        for i in 0..2 {
            self.noise.key[i].next = unsigned_cast(self.key[i].val()) ^ self.salt.val();
            self.noise.key[i + 2].next = unsigned_cast(self.key[i + 2].val());
        }
        self.drawn_uniform.d.next = self.noise.uniform.val();
        self.drawn_coin.d.next = self.noise.coin.val().into();
        self.drawn_choice.d.next = self.noise.choice.val();
        self.uniform.next = self.drawn_uniform.q.val();
        self.coin.next = self.drawn_coin.q.val();
        self.choice.next = self.drawn_choice.q.val();

        for i in 0..self.neighbours.len() {
            self.proposal.neighbours[i].next = unsigned_cast(self.neighbours[i].val());
            self.earnings.neighbours[i].next = unsigned_cast(self.neighbours[i].val());
        }
        self.proposal.current.next = unsigned_cast(self.current.val());
        self.proposal.coin.next = self.coin.val();
        self.proposal.choice.next = self.choice.val();
        self.candidate.next = self.proposal.candidate.val();
        self.old.next = unsigned_cast(self.current.val());

        self.earnings.current.next = self.old.val();
        self.earnings.candidate.next = self.candidate.val();
        self.gain.next = self.earnings.difference.val() + self.paired.val();
        self.priced.next = self.gain.val();
        if self.is_priced.val() {
            for state in 0..self.charges.len() {
                self.pricing.charges[state].next = signed_cast(self.charges[state].val());
            }
            self.pricing.current.next = self.old.val();
            self.pricing.candidate.next = self.candidate.val();
            self.pricing.gain.next = self.gain.val();
            self.priced.next = self.pricing.priced.val();
        }

        for state in 0..self.states.val().index() {
            for i in 0..self.terms.unit.len() {
                self.terms.unit[i].pressures[state].next =
                    signed_cast(self.pressures[i * self.states.val().index() + state].val());
                self.terms.unit[i].exit_costs[state].next =
                    signed_cast(self.exit_costs[i * self.states.val().index() + state].val());
            }
            for i in 0..self.dampings.len() {
                self.terms.weighted[i].damping.next = unsigned_cast(self.dampings[i].val());
                self.terms.weighted[i].pressures[state].next = signed_cast(
                    self.weighted_pressures[i * self.states.val().index() + state].val(),
                );
            }
        }
        self.terms.current.next = self.old.val();
        self.terms.candidate.next = self.candidate.val();
        self.terms.beta.next = unsigned_cast(self.beta.val());
        self.terms.gain.next = self.priced.val();
        self.logit.next = self.terms.total.val();

        self.chance.next = self.uniform.val();
        self.sigmoid.logit.next = self.logit.val();
        self.sigmoid.uniform.next = self.chance.val();
        self.random.uniform.next = self.chance.val();
        if self.seed.val() {
            self.held.d.next = self.random.state.val();
        } else if self.update.val() && self.sigmoid.accepted.val() {
            self.held.d.next = self.candidate.val();
        } else {
            self.held.d.next = self.old.val();
        }
        self.state.next = self.held.q.val().to_bits();
    }
}

impl<const B: usize> Pdit<B> {
    /// A p-dit with these parameters, which also set the length of each `Vec` of ports.
    pub fn new(parameters: &PditParameters) -> Result<Compact<Self>, BlockError> {
        parameters.check(B)?;
        Ok(Compact::new(Self::unchecked(parameters)))
    }

    pub(crate) fn unchecked(parameters: &PditParameters) -> Self {
        let PditParameters { states, unit_constraints, gain_shift, .. } = *parameters;
        let (couplings, responses) = (&parameters.couplings, &parameters.responses);
        let [uniform, coin, choice, old, candidate, gain, priced, logit, chance] =
            Default::default();
        Self {
            clock: Signal::default(),
            key: Default::default(),
            beta: Signal::default(),
            current: Signal::default(),
            neighbours: signals(couplings.len()),
            pressures: signals(unit_constraints * states),
            exit_costs: signals(unit_constraints * states),
            weighted_pressures: signals(responses.len() * states),
            dampings: signals(responses.len()),
            charges: signals(if gain_shift.is_some() { states } else { 0 }),
            seed: Signal::default(),
            update: Signal::default(),
            state: Signal::default(),
            states: (states as i128).into(),
            salt: i128::from(parameters.salt).into(),
            is_priced: gain_shift.is_some().into(),
            paired: 0.into(),
            noise: Noise::default(),
            drawn_uniform: Reg::new(Span::unsigned(16)),
            drawn_coin: Reg::new(Span::FLAG),
            drawn_choice: Reg::new(Span::unsigned(16)),
            proposal: Proposer::new(parameters.proposal, states, couplings.len()),
            earnings: Gain::new(couplings, &parameters.fields),
            pricing: Pricing::new(states, gain_shift.unwrap_or(0)),
            terms: Logit::new(parameters.drive(), states, unit_constraints, responses),
            sigmoid: Sigmoid::default(),
            random: RandomState::new(states),
            held: Reg::new(Span::below(states)),
            uniform,
            coin,
            choice,
            old,
            candidate,
            gain,
            priced,
            logit,
            chance,
        }
    }
}
