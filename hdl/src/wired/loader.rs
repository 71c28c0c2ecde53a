//! Reads an image's body: the settings into registers, the steps into the schedule memory, and
//! then one replica's key at a time.

use pdit_model::arithmetic::MAX_ALPHA_SHIFT;
use pdit_model::launch::wired::{self, KEY_WORDS};
use pdit_model::multiplier::MAX_SHIFT;
use pdit_model::{Machine, Schedule};

use crate::blocks::basic::capture;
use crate::netlist::prelude::*;
use crate::netlist::{Ram, RamStyle};
use crate::ports::Inlet;

/// The span of an address in the schedule memory.
pub(super) const STEP: Span = Span::below(Schedule::MAX_STEPS);
/// The bits of a row's shift, or a step's.
const SHIFT_BITS: u32 = MAX_SHIFT.ilog2() + 1;

#[derive(Debug, Clone, Copy, PartialEq, LogicState)]
enum Part {
    Settings,
    Steps,
    Keys,
}

#[derive(LogicBlock)]
struct Parser {
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    in_valid: Flag<In>,
    take_key: Flag<In>,
    steps: Wire<In>,
    /// The length of the settings, of a step and of a key.
    lengths: [Wire<In>; 3],
    in_ready: Flag<Out>,
    shift_settings: Flag<Out>,
    shift_step: Flag<Out>,
    shift_key: Flag<Out>,
    write_step: Flag<Out>,
    address: Wire<Out>,
    is_last_step: Flag<Out>,
    has_key: Flag<Out>,
    place: Wire<Out>,
    part: DFF<Part>,
    key_is_whole: DFF<bool>,
    word: Reg,
    step: Reg,
    keys_taken: Reg,
}

impl Logic for Parser {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, part, key_is_whole, word, step, keys_taken);
        self.has_key.next = self.key_is_whole.q.val();
        self.place.next = self.keys_taken.q.val();
        self.in_ready.next = !self.key_is_whole.q.val();
        self.address.next = self.step.q.val();
        self.is_last_step.next = self.step.q.val() + 1 == self.steps.val();
        self.shift_settings.next = self.in_valid.val() && self.part.q.val() == Part::Settings;
        self.shift_step.next = self.in_valid.val() && self.part.q.val() == Part::Steps;
        self.shift_key.next =
            self.in_valid.val() && self.in_ready.val() && self.part.q.val() == Part::Keys;
        self.write_step.next =
            self.shift_step.val() && self.word.q.val() == self.lengths[1].val() - 1;
        if self.shift_settings.val() && self.word.q.val() == self.lengths[0].val() - 1 {
            self.word.d.next = 0;
            self.part.d.next = Part::Steps;
        } else if self.write_step.val() {
            self.word.d.next = 0;
            self.step.d.next = self.step.q.val() + 1;
            if self.is_last_step.val() {
                self.part.d.next = Part::Keys;
            }
        } else if self.shift_key.val() && self.word.q.val() == self.lengths[2].val() - 1 {
            self.word.d.next = 0;
            self.key_is_whole.d.next = true;
        } else if self.in_valid.val() && self.in_ready.val() {
            self.word.d.next = self.word.q.val() + 1;
        }
        if self.take_key.val() {
            self.key_is_whole.d.next = false;
            self.keys_taken.d.next = self.keys_taken.q.val() + 1;
        }
        if self.reset.val() {
            self.part.d.next = Part::Settings;
            self.key_is_whole.d.next = false;
            self.word.d.next = 0;
            self.step.d.next = 0;
            self.keys_taken.d.next = 0;
        }
    }
}

/// One state's bounds: the low and the high of its aim, and of what is allowed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ranges {
    pub aim: [Net; 2],
    pub allowed: [Net; 2],
}

/// [`Goal`](pdit_model::machine::Goal) in nets.
pub(super) struct Goal {
    pub damped: Net,
    pub ranges: Vec<Ranges>,
}

/// [`RowGoal`](pdit_model::multiplier::RowGoal) in nets.
pub(super) struct RowGoal {
    pub bounds: [Net; 2],
    pub unit_shift: Net,
    pub lambda_shift: Net,
    pub eta_shift: Net,
}

/// [`Step`](pdit_model::machine::Step) in nets.
pub(super) struct Step {
    pub is_last: Net,
    pub sweeps: Net,
    pub beta: Net,
    pub beta_lambda: Vec<Net>,
    pub cooling_shift: Net,
}

/// What has been loaded.
pub(super) struct Loader {
    pub in_ready: Net,
    pub alpha_shift: Net,
    pub target: Net,
    pub goals: Vec<Goal>,
    pub row_goals: Vec<RowGoal>,
    /// Whether `key` waits to be taken.
    pub has_key: Net,
    pub key: [Net; KEY_WORDS],
    /// The place of that key's replica in the image.
    pub place: Net,
    parser: Outputs,
    /// The step that is being written.
    step: Step,
}

impl Loader {
    /// `take_key` may be set only with `has_key`.
    pub fn new(net: &mut Netlist, machine: &Machine, inlet: Inlet, take_key: Net) -> Self {
        let lengths = [wired::settings_words(machine), wired::step_words(machine), KEY_WORDS];
        let steps = net.wire("steps", Span::below(Schedule::MAX_STEPS + 1));
        let parser = net.place("loader", Parser::new(inlet, take_key, steps, lengths));

        let settings = chain(net, "setting", parser["shift_settings"], inlet.in_data, lengths[0]);
        net.drive(steps, settings[wired::STEPS]);
        let target = net.pack("target", &[0, 1].map(|word| (settings[wired::TARGET + word], 32)));
        let goal = |counter| goal(net, machine, &settings, counter);
        let goals = (0..machine.counters.len()).map(goal).collect();
        let row_goal = |row| row_goal(net, &settings[wired::row_goal_at(machine, row)..]);
        let row_goals = (0..machine.row_count()).map(row_goal).collect();

        let mut words = chain(net, "step", parser["shift_step"], inlet.in_data, lengths[1] - 1);
        words.push(inlet.in_data);
        let beta = net.bits(words[1], 0, machine.beta_format.bits());
        let cooling_shift = words
            .pop_if(|_| machine.rows.is_some())
            .map_or(Net::constant(0), |word| net.bits(word, 0, SHIFT_BITS));
        let (is_last, sweeps, beta_lambda) = (parser["is_last_step"], words[0], words.split_off(2));

        let key = chain(net, "seed", parser["shift_key"], inlet.in_data, KEY_WORDS);
        Self {
            in_ready: parser["in_ready"],
            alpha_shift: net
                .cast(settings[wired::ALPHA_SHIFT], Span::new(0, MAX_ALPHA_SHIFT.into())),
            target: net.cast(target, Span::signed(64)),
            goals,
            row_goals,
            has_key: parser["has_key"],
            key: std::array::from_fn(|word| key[word]),
            place: parser["place"],
            parser,
            step: Step { is_last, sweeps, beta, beta_lambda, cooling_shift },
        }
    }

    /// The bounds of all that must hold: each population in turn, and then each row's total.
    pub fn allowed(&self) -> Vec<[Net; 2]> {
        let populations =
            self.goals.iter().flat_map(|goal| &goal.ranges).map(|ranges| ranges.allowed);
        populations.chain(self.row_goals.iter().map(|goal| goal.bounds)).collect()
    }

    /// The schedule memory, read at `address`. One clock, and another if the netlist is pipelined.
    pub fn schedule(&self, net: &mut Netlist, address: Net) -> Step {
        let mut column = |name: &str, write_data: Net| {
            let ram = Ram {
                depth: Schedule::MAX_STEPS,
                style: RamStyle::Block,
                write_enable: self.parser["write_step"],
                write_address: self.parser["address"],
                write_data,
                read_enable: Net::constant(true),
                read_address: address,
            };
            let value = net.ram(&format!("schedule_{name}"), ram);
            net.pipe(value)
        };
        Step {
            is_last: column("is_last", self.step.is_last),
            sweeps: column("sweeps", self.step.sweeps),
            beta: column("beta", self.step.beta),
            beta_lambda: self
                .step
                .beta_lambda
                .iter()
                .map(|&word| column("beta_lambda", word))
                .collect(),
            cooling_shift: match self.step.cooling_shift.span.constant() {
                Some(_) => self.step.cooling_shift,
                None => column("cooling_shift", self.step.cooling_shift),
            },
        }
    }
}

impl Parser {
    fn new(inlet: Inlet, take_key: Net, steps: Net, lengths: [usize; 3]) -> Self {
        Self {
            clock: Signal::default(),
            reset: inlet.reset.into(),
            in_valid: inlet.in_valid.into(),
            take_key: take_key.into(),
            steps: steps.into(),
            lengths: lengths.map(|length| (length as i128).into()),
            in_ready: Flag::default(),
            shift_settings: Flag::default(),
            shift_step: Flag::default(),
            shift_key: Flag::default(),
            write_step: Flag::default(),
            address: Wire::default(),
            is_last_step: Flag::default(),
            has_key: Flag::default(),
            place: Wire::default(),
            part: DFF::default(),
            key_is_whole: DFF::default(),
            word: Reg::new(Span::below(lengths.into_iter().fold(0, usize::max))),
            step: Reg::new(STEP),
            keys_taken: Reg::new(Span::WORD),
        }
    }
}

/// The last `length` words that were shifted in, the earliest first.
fn chain(net: &mut Netlist, name: &str, shift: Net, mut word: Net, length: usize) -> Vec<Net> {
    let mut words = vec![word; length];
    for at in (0..length).rev() {
        word = capture(net, &format!("{name}_{at}"), shift, word);
        words[at] = word;
    }
    words
}

fn goal(net: &mut Netlist, machine: &Machine, settings: &[Net], counter: usize) -> Goal {
    let damped = net.bits(settings[wired::damped_at(machine, counter)], 0, 1);
    let ranges = |state| {
        let at = wired::bounds_at(machine, counter, state);
        let mut pair = |at: usize| [at, at + 1].map(|at| net.cast(settings[at], Span::signed(32)));
        Ranges { aim: pair(at), allowed: pair(at + 2) }
    };
    Goal { damped, ranges: (0..machine.states).map(ranges).collect() }
}

/// The goal whose settings come first in `words`.
fn row_goal(net: &mut Netlist, words: &[Net]) -> RowGoal {
    let bounds = [0, 1].map(|at| net.cast(words[at], Span::signed(32)));
    let [unit_shift, lambda_shift, eta_shift] =
        [0, 8, 16].map(|offset| net.bits(words[2], offset, SHIFT_BITS));
    RowGoal { bounds, unit_shift, lambda_shift, eta_shift }
}
