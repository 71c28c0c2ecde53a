//! The paper's IIR bias controller, for one constraint.

use pdit_model::arithmetic::PRESSURE_LIMIT;

use super::controller::{Damper, Excess, FILTERED, FilterInput, Pressure, Smooth};
use super::{STATE_BITS, check_states, signals};
use crate::error::BlockError;
use crate::netlist::Compact;
use crate::netlist::prelude::*;

/// A population has no more bits to shift out.
const MAX_UNIT_SHIFT: u32 = 31;

const CONTROLLER: Contract = Contract::new(
    "pdit_bias_controller",
    "The mean-field controller of one constraint. At an edge where `sample` is high, each state's\n\
     filter moves towards its population's excess over its aim, by 2^-alpha_shift of the way. `clear`\n\
     sets the filters to 0 instead. An edge later `pressures` are beta_lambda times the filters.\n\n\
     `damping` is beta_lambda if `damped` is high, and `exit_costs` are that less each pressure; they\n\
     follow at once. beta_lambda has 24 fraction bits, the filters 10, and the other outputs 6.",
);

/// One state's path from its population to its pressure.
#[derive(LogicBlock)]
struct Channel {
    aim: Excess,
    unit: FilterInput,
    iir: Smooth,
    scale: Pressure,
    filter: Reg,
    pressure: Reg,
}

impl Logic for Channel {
    #[hdl_gen]
    fn update(&mut self) {
        self.unit.excess.next = self.aim.excess.val();
        self.iir.sample.next = self.unit.scaled.val();
        self.iir.filtered.next = self.filter.q.val();
        self.scale.filtered.next = self.filter.q.val();
        self.pressure.d.next = self.scale.term.val();
    }
}

/// The mean-field controller of one constraint. It filters each state's excess over its aim,
/// `filtered += α·(excess − filtered)`, and scales that by βλ into the pressure with which the state
/// pushes [`Pdit`](super::Pdit)s out.
///
/// It takes two clocks: the filters move at an edge where `sample` is high, and the pressures follow
/// at the next. The interleaved and streamed cores are made of its parts, pipelined, and hold the
/// filters with each replica.
///
/// ```
/// use pdit_hdl::BiasController;
/// use rust_hdl::prelude::*;
///
/// let mut controller = BiasController::new(2, 0)?;
/// controller.populations[0].next = signed(8);
/// controller.beta_lambda.next = bits(1 << 24);
/// controller.sample.next = true;
/// for level in [false, true, false, true] {
///     controller.clock.next = Clock { clk: level };
///     assert!(simulate(&mut controller, 10));
/// }
/// // An excess of 8 at α = 1 and βλ = 1, with 6 fraction bits.
/// assert_eq!(controller.pressures[0].val(), signed(8 << 6));
/// # Ok::<(), pdit_hdl::BlockError>(())
/// ```
#[derive(LogicBlock)]
pub struct BiasController {
    /// The clock.
    pub clock: Signal<In, Clock>,
    /// Sets the filters to 0, as they are at power-up. It wins over `sample`.
    pub clear: Signal<In, bool>,
    /// The populations enter the filters at this edge.
    pub sample: Signal<In, bool>,
    /// The weight in each state, from a [`PopulationCounter`](super::PopulationCounter).
    pub populations: Vec<Signal<In, Signed<32>>>,
    /// The least population of each state that has no excess.
    pub aim_low: Vec<Signal<In, Signed<32>>>,
    /// The greatest.
    pub aim_high: Vec<Signal<In, Signed<32>>>,
    /// s, where α = 2^-s.
    pub alpha_shift: Signal<In, Bits<4>>,
    /// βλ, in Q8.24.
    pub beta_lambda: Signal<In, Bits<32>>,
    /// Whether a move pays for the vertex's own weight: the 1 in `βλ·(N̂_a - N̂_c - 1)`.
    pub damped: Signal<In, bool>,
    /// Each state's filter, with 10 fraction bits.
    pub filtered: Vec<Signal<Out, Signed<32>>>,
    /// Each state's pressure, with the 6 fraction bits of a logit.
    pub pressures: Vec<Signal<Out, Signed<16>>>,
    /// The damping less each pressure, for p-dits of unit weight.
    pub exit_costs: Vec<Signal<Out, Signed<16>>>,
    /// βλ as a term of a logit if `damped` is high, for p-dits with weights of their own.
    pub damping: Signal<Out, Bits<14>>,
    contract: Contract,
    state: Vec<Channel>,
    damper: Damper,
}

impl Logic for BiasController {
    #[hdl_gen]
    fn update(&mut self) {
        self.damper.beta_lambda.next = unsigned_cast(self.beta_lambda.val());
        self.damper.damped.next = self.damped.val();
        self.damping.next = self.damper.term.val().to_bits();
        for i in 0..self.state.len() {
            self.state[i].aim.population.next = signed_cast(self.populations[i].val());
            self.state[i].aim.low.next = signed_cast(self.aim_low[i].val());
            self.state[i].aim.high.next = signed_cast(self.aim_high[i].val());
            self.state[i].iir.alpha_shift.next = unsigned_cast(self.alpha_shift.val());
            self.state[i].scale.beta_lambda.next = unsigned_cast(self.beta_lambda.val());
            self.state[i].filter.clock.next = self.clock.val();
            self.state[i].pressure.clock.next = self.clock.val();
            if self.clear.val() {
                self.state[i].filter.d.next = 0;
            } else if self.sample.val() {
                self.state[i].filter.d.next = self.state[i].iir.smoothed.val();
            } else {
                self.state[i].filter.d.next = self.state[i].filter.q.val();
            }
            self.damper.pressures[i].next = self.state[i].pressure.q.val();
            self.filtered[i].next = self.state[i].filter.q.val().to_bits();
            self.pressures[i].next = self.state[i].pressure.q.val().to_bits();
            self.exit_costs[i].next = self.damper.exit_costs[i].val().to_bits();
        }
    }
}

impl BiasController {
    /// A controller of `states` states, which counts an excess in units of 2^`unit_shift`. That is
    /// 0 for unit weights, and otherwise near a typical vertex's weight.
    pub fn new(states: usize, unit_shift: u32) -> Result<Compact<Self>, BlockError> {
        check_states(states, STATE_BITS)?;
        BlockError::check_shift("unit_shift", unit_shift, MAX_UNIT_SHIFT)?;
        Ok(Compact::new(Self::unchecked(states, unit_shift)))
    }

    pub(crate) fn unchecked(states: usize, unit_shift: u32) -> Self {
        let channel = |_| Channel {
            aim: Excess::default(),
            unit: FilterInput::new(Net::constant(unit_shift)),
            iir: Smooth::new(),
            scale: Pressure::default(),
            filter: Reg::new(FILTERED),
            pressure: Reg::new(Span::within(PRESSURE_LIMIT.into())),
        };
        Self {
            clock: Signal::default(),
            clear: Signal::default(),
            sample: Signal::default(),
            populations: signals(states),
            aim_low: signals(states),
            aim_high: signals(states),
            alpha_shift: Signal::default(),
            beta_lambda: Signal::default(),
            damped: Signal::default(),
            filtered: signals(states),
            pressures: signals(states),
            exit_costs: signals(states),
            damping: Signal::default(),
            contract: CONTROLLER,
            state: (0..states).map(channel).collect(),
            damper: Damper {
                pressures: vec![Wire::default(); states],
                exit_costs: vec![Wire::default(); states],
                ..Default::default()
            },
        }
    }
}
