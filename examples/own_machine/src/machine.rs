//! The hardware: pdit's blocks, between rust-hdl's own registers and ROMs.

use pdit_hdl::{
    BiasController, BlockError, Compact, Key, KeyGenerator, Pdit, PditParameters, PopulationCounter,
};
use pdit_model::Program;
use rust_hdl::prelude::*;

/// A ring of this many vertices, each also joined to the one opposite. Even and odd ones are the
/// two colors.
pub const VERTICES: usize = 10;
/// The parts into which it is cut.
pub const STATES: usize = 3;

/// A p-dit behind plain ports, since rust-hdl's emitter cannot print `sites[i].pressures[j]`.
#[derive(LogicBlock)]
struct Site {
    clock: Signal<In, Clock>,
    key: Signal<In, Bits<128>>,
    beta: Signal<In, Bits<15>>,
    pressures: Signal<In, Bits<48>>,
    exit_costs: Signal<In, Bits<48>>,
    before: Signal<In, Bits<2>>,
    after: Signal<In, Bits<2>>,
    opposite: Signal<In, Bits<2>>,
    seed: Signal<In, Bit>,
    turn: Signal<In, Bit>,
    state: Signal<Out, Bits<2>>,
    pdit: Compact<Pdit<2>>,
}

impl Logic for Site {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, pdit);
        for word in 0..4 {
            self.pdit.key[word].next = self.key.val().get_bits::<32>(32 * word);
        }
        for i in 0..STATES {
            self.pdit.pressures[i].next = signed_cast(self.pressures.val().get_bits::<16>(16 * i));
            self.pdit.exit_costs[i].next =
                signed_cast(self.exit_costs.val().get_bits::<16>(16 * i));
        }
        self.pdit.beta.next = self.beta.val();
        self.pdit.neighbours[0].next = self.before.val();
        self.pdit.neighbours[1].next = self.after.val();
        self.pdit.neighbours[2].next = self.opposite.val();
        self.pdit.seed.next = self.seed.val();
        self.pdit.update.next = self.turn.val();
        self.pdit.current.next = self.pdit.state.val();
        self.state.next = self.pdit.state.val();
    }
}

impl Site {
    fn new(vertex: usize) -> Result<Self, BlockError> {
        Ok(Self {
            clock: Signal::default(),
            key: Signal::default(),
            beta: Signal::default(),
            pressures: Signal::default(),
            exit_costs: Signal::default(),
            before: Signal::default(),
            after: Signal::default(),
            opposite: Signal::default(),
            seed: Signal::default(),
            turn: Signal::default(),
            state: Signal::default(),
            pdit: Pdit::new(&PditParameters::new(vertex, STATES, vec![1; 3]))?,
        })
    }
}

/// The paper's machine in small: passes of 37 clocks, of which the first draws the states and each
/// later one is a sweep. It has room for 255 sweeps.
#[derive(LogicBlock)]
pub struct Machine {
    /// The clock.
    pub clock: Signal<In, Clock>,
    /// The state of each vertex.
    pub states: [Signal<Out, Bits<2>>; VERTICES],
    /// High for one clock of each sweep, when all states are new.
    pub swept: Signal<Out, Bit>,
    sweeping: Signal<Local, Bit>,
    key: Signal<Local, Bits<128>>,
    pressures: Signal<Local, Bits<48>>,
    exit_costs: Signal<Local, Bits<48>>,
    aim_low: Constant<Bits<32>>,
    aim_high: Constant<Bits<32>>,
    alpha_shift: Constant<Bits<4>>,
    damped: Constant<Bit>,
    tick: DFF<Bits<6>>,
    pass: DFF<Bits<8>>,
    beta: ROM<Bits<15>, 8>,
    beta_lambda: ROM<Bits<32>, 8>,
    keys: Compact<KeyGenerator>,
    sites: Vec<Site>,
    counter: Compact<PopulationCounter<2>>,
    controller: Compact<BiasController>,
}

impl Logic for Machine {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, tick, pass);
        clock!(self, clock, keys, counter, controller);
        self.tick.d.next = self.tick.q.val() + 1;
        if self.tick.q.val() == 36 {
            self.tick.d.next = 0.into();
        }
        if self.counter.done.val() {
            self.pass.d.next = self.pass.q.val() + 1;
        }
        self.sweeping.next = self.pass.q.val().any();
        self.swept.next = self.sweeping.val() && self.counter.done.val();
        self.beta.address.next = self.pass.q.val();
        self.beta_lambda.address.next = self.pass.q.val();
        self.keys.advance.next = self.tick.q.val() == 2;
        self.keys.load.next = false;
        for word in 0..4 {
            self.keys.new_key[word].next = 0.into();
        }
        self.key.next = bit_cast::<128, 32>(self.keys.key[0].val())
            | (bit_cast::<128, 32>(self.keys.key[1].val()) << 32)
            | (bit_cast::<128, 32>(self.keys.key[2].val()) << 64)
            | (bit_cast::<128, 32>(self.keys.key[3].val()) << 96);

        self.counter.reset.next = false;
        self.counter.start.next = self.tick.q.val() == 2;
        self.controller.clear.next = false;
        self.controller.sample.next = self.swept.val();
        self.controller.alpha_shift.next = self.alpha_shift.val();
        self.controller.beta_lambda.next = self.beta_lambda.data.val();
        self.controller.damped.next = self.damped.val();
        for state in 0..STATES {
            self.controller.populations[state].next = self.counter.populations[state].val();
            self.controller.aim_low[state].next = signed_cast(self.aim_low.val());
            self.controller.aim_high[state].next = signed_cast(self.aim_high.val());
        }
        self.pressures.next = bit_cast::<48, 16>(unsigned_cast(self.controller.pressures[0].val()))
            | (bit_cast::<48, 16>(unsigned_cast(self.controller.pressures[1].val())) << 16)
            | (bit_cast::<48, 16>(unsigned_cast(self.controller.pressures[2].val())) << 32);
        self.exit_costs.next =
            bit_cast::<48, 16>(unsigned_cast(self.controller.exit_costs[0].val()))
                | (bit_cast::<48, 16>(unsigned_cast(self.controller.exit_costs[1].val())) << 16)
                | (bit_cast::<48, 16>(unsigned_cast(self.controller.exit_costs[2].val())) << 32);

        for i in 0..VERTICES {
            self.sites[i].clock.next = self.clock.val();
            self.sites[i].key.next = self.key.val();
            self.sites[i].beta.next = self.beta.data.val();
            self.sites[i].pressures.next = self.pressures.val();
            self.sites[i].exit_costs.next = self.exit_costs.val();
            self.sites[i].before.next = self.sites[(i + 9) % 10].state.val();
            self.sites[i].after.next = self.sites[(i + 1) % 10].state.val();
            self.sites[i].opposite.next = self.sites[(i + 5) % 10].state.val();
            self.sites[i].seed.next = !self.sweeping.val() && self.tick.q.val() == 1;
            self.sites[i].turn.next = self.sweeping.val() && self.tick.q.val().index() == (i & 1);
            self.counter.states[i].next = self.sites[i].state.val();
            self.states[i].next = self.sites[i].state.val();
        }
    }
}

impl Machine {
    /// A machine with `program` in its ROMs, whose noise starts from `key`.
    pub fn new(program: &Program, key: Key) -> Result<Self, BlockError> {
        // Pass 0 reads no step.
        let steps = || program.sweep_steps().take(1).chain(program.sweep_steps());
        let goal = &program.goals[0];
        let mut machine = Self {
            clock: Signal::default(),
            states: Default::default(),
            swept: Signal::default(),
            sweeping: Signal::default(),
            key: Signal::default(),
            pressures: Signal::default(),
            exit_costs: Signal::default(),
            aim_low: Constant::new((goal.aim[0].low as u32).to_bits()),
            aim_high: Constant::new((goal.aim[0].high as u32).to_bits()),
            alpha_shift: Constant::new(program.alpha_shift.to_bits()),
            damped: Constant::new(goal.damped),
            tick: DFF::default(),
            pass: DFF::default(),
            beta: steps().map(|step| step.beta.to_bits()).into(),
            beta_lambda: steps().map(|step| step.beta_lambda[0].to_bits()).into(),
            keys: KeyGenerator::new(key),
            sites: (0..VERTICES).map(Site::new).collect::<Result<_, _>>()?,
            counter: PopulationCounter::new(STATES, &[1; VERTICES])?,
            controller: BiasController::new(STATES, 0)?,
        };
        machine.connect_all();
        Ok(machine)
    }
}
