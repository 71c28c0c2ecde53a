//! Reads an image's body: the settings into registers, the steps into the schedule memory, and
//! then one replica's key at a time.

use pdit_model::arithmetic::MAX_ALPHA_SHIFT;
use pdit_model::launch::wired::{self, KEY_WORDS};
use pdit_model::multiplier::MAX_SHIFT;
use pdit_model::{Machine, Schedule};

use super::broadcast::Copies;
use crate::blocks::basic::capture;
use crate::netlist::prelude::*;
use crate::netlist::{Ram, RamStyle};
use crate::ports::Inlet;

/// The span of an address in the schedule memory.
pub(super) const STEP: Span = Span::below(Schedule::MAX_STEPS);
/// The bits of a row's shift, or a step's.
const SHIFT_BITS: u32 = MAX_SHIFT.ilog2() + 1;

const LOADER: Contract = Contract::new(
    "pdit_loader",
    "Reads one image's body after each reset, a word at each edge where `in_valid` and `in_ready` are\n\
     high.\n\n\
     The settings come first. Each has an output, which holds from a clock after the last of them.\n\
     Then each step is on the `step_*` outputs for the one clock in which `write_step` is high.\n\
     Then come the replicas' keys. One waits on `key_*` while `has_key` is high, with its replica's\n\
     `place` in the image, until a clock in which `take_key` is high. No word is read meanwhile.",
);
const SCHEDULE: Contract = Contract::new(
    "pdit_schedule",
    "The schedule memory. At an edge where `write` is high it stores the `new_*` fields as step\n\
     `write_at`. The outputs give step `read_at` a clock later, or at the stage marked.",
);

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
    step_address: Wire<Out>,
    step_is_last: Flag<Out>,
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
        self.step_address.next = self.step.q.val();
        self.step_is_last.next = self.step.q.val() + 1 == self.steps.val();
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
            if self.step_is_last.val() {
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
    /// The loader's outputs, among them the step that is being written.
    outputs: Outputs,
    step_fields: Vec<String>,
}

impl Loader {
    /// `take_key` may be set only with `has_key`.
    pub fn new(net: &mut Netlist, machine: &Machine, inlet: Inlet, take_key: Net) -> Self {
        let Inlet { reset, in_valid, in_data, .. } = inlet;
        let inputs = [
            ("reset", reset),
            ("in_valid", in_valid),
            ("in_data", in_data),
            ("take_key", take_key),
        ];
        let (names, step_fields) = (setting_names(machine), step_fields(machine));
        let outputs = net.module("loader", LOADER, &inputs, |net, ports| {
            read(net, machine, ports, &names, &step_fields)
        });
        // The settings are the first outputs.
        let settings = Vec::from_iter(outputs.to_vec().into_iter().map(|output| output.1));
        let target = net.pack("target", &[0, 1].map(|word| (settings[wired::TARGET + word], 32)));
        let goal = |counter| goal(net, machine, &settings, counter);
        let goals = (0..machine.counters.len()).map(goal).collect();
        let row_goal = |row| row_goal(net, &settings[wired::row_goal_at(machine, row)..]);
        let row_goals = (0..machine.row_count()).map(row_goal).collect();
        Self {
            in_ready: outputs["in_ready"],
            alpha_shift: net
                .cast(settings[wired::ALPHA_SHIFT], Span::new(0, MAX_ALPHA_SHIFT.into())),
            target: net.cast(target, Span::signed(64)),
            goals,
            row_goals,
            has_key: outputs["has_key"],
            key: std::array::from_fn(|word| outputs[&format!("key_{word}")]),
            place: outputs["place"],
            outputs,
            step_fields,
        }
    }

    /// The bounds of all that must hold: each population in turn, and then each row's total.
    pub fn allowed(&self) -> Vec<[Net; 2]> {
        let populations =
            self.goals.iter().flat_map(|goal| &goal.ranges).map(|ranges| ranges.allowed);
        populations.chain(self.row_goals.iter().map(|goal| goal.bounds)).collect()
    }

    /// What one constraint's controller is given, under the names of its ports.
    pub fn controller_ports(
        &self,
        step: &Step,
        counter: usize,
        populations: &[Net],
    ) -> Vec<(String, Net)> {
        let goal = &self.goals[counter];
        let aims = |end: usize| Vec::from_iter(goal.ranges.iter().map(|ranges| ranges.aim[end]));
        let settings = named([
            ("alpha_shift", self.alpha_shift),
            ("beta_lambda", step.beta_lambda[counter]),
            ("damped", goal.damped),
        ]);
        let aims = [numbered("aim_low", &aims(0)), numbered("aim_high", &aims(1))].concat();
        [numbered("populations", populations), aims, settings].concat()
    }

    /// The schedule memory, read at `address`. One clock, and another if the netlist is pipelined.
    pub fn schedule(&self, net: &mut Netlist, address: Net) -> Step {
        let (write, write_at) = (self.outputs["write_step"], self.outputs["step_address"]);
        let mut inputs = named([("write", write), ("write_at", write_at), ("read_at", address)]);
        let fields = || self.step_fields.iter().map(String::as_str).chain(["is_last"]);
        let written = |field| (format!("new_{field}"), self.outputs[&format!("step_{field}")]);
        inputs.extend(fields().map(written));
        let step = net.module("schedule", SCHEDULE, &inputs, |net, ports| {
            let column = |field: &str| {
                let ram = Ram {
                    depth: Schedule::MAX_STEPS,
                    style: RamStyle::Block,
                    write_enable: ports["write"],
                    write_address: ports["write_at"],
                    write_data: ports[&format!("new_{field}")],
                    read_enable: Net::constant(true),
                    read_address: ports["read_at"],
                };
                let value = net.ram(&format!("stored_{field}"), ram);
                (field.to_owned(), net.pipe(value))
            };
            fields().map(column).collect()
        });
        let has_rows = !self.row_goals.is_empty();
        Step {
            is_last: step["is_last"],
            sweeps: step["sweeps"],
            beta: step["beta"],
            beta_lambda: step.list("beta_lambda"),
            cooling_shift: if has_rows { step["cooling_shift"] } else { Net::constant(0) },
        }
    }
}

/// The name of each word of the settings.
fn setting_names(machine: &Machine) -> Vec<String> {
    let mut names = vec![String::new(); wired::settings_words(machine)];
    let mut name = |first: usize, stem: &str, ends: &[&str]| {
        (first..).zip(ends).for_each(|(at, end)| names[at] = format!("{stem}{end}"));
    };
    name(wired::STEPS, "", &["steps"]);
    name(wired::ALPHA_SHIFT, "", &["alpha_shift"]);
    name(wired::TARGET, "target_", &["low_word", "high_word"]);
    for counter in 0..machine.counters.len() {
        let stem = format!("constraint_{counter}_");
        name(wired::damped_at(machine, counter), &stem, &["damped"]);
        for state in 0..machine.states {
            let ends = ["aim_low", "aim_high", "allowed_low", "allowed_high"];
            name(
                wired::bounds_at(machine, counter, state),
                &format!("{stem}state_{state}_"),
                &ends,
            );
        }
    }
    for row in 0..machine.row_count() {
        name(wired::row_goal_at(machine, row), &format!("row_{row}_"), &["low", "high", "shifts"]);
    }
    names
}

/// The name of each word of a step.
fn step_fields(machine: &Machine) -> Vec<String> {
    let strengths = (0..machine.counters.len()).map(|counter| format!("beta_lambda_{counter}"));
    let cooling = machine.rows.as_ref().map(|_| "cooling_shift".to_owned());
    ["sweeps", "beta"].map(str::to_owned).into_iter().chain(strengths).chain(cooling).collect()
}

/// The inside of the loader.
fn read(
    net: &mut Netlist,
    machine: &Machine,
    ports: &Outputs,
    settings: &[String],
    step_fields: &[String],
) -> Vec<(String, Net)> {
    let steps = net.wire("step_count", Span::below(Schedule::MAX_STEPS + 1));
    let lengths = [settings.len(), step_fields.len(), KEY_WORDS];
    let (parser, word) = (net.place("", Parser::new(ports, steps, lengths)), ports["in_data"]);

    // These shift a clock late, so that their wide enable can be a register.
    let (mut shift, late) = (Copies::new("shift", parser["shift_settings"]), net.delay(word, 1));
    let mut outputs = chain(net, settings, |net| shift.driving(net, 32), late);
    net.drive(steps, outputs[wired::STEPS].1);

    let mut fields = Vec::from_iter(step_fields.iter().map(|field| format!("step_{field}")));
    let last = fields.pop().map(|field| (field, word));
    for (field, word) in chain(net, &fields, |_| parser["shift_step"], word).into_iter().chain(last)
    {
        let bits = match field.as_str() {
            "step_beta" => machine.beta_format.bits(),
            "step_cooling_shift" => SHIFT_BITS,
            _ => 32,
        };
        outputs.push((field, net.bits(word, 0, bits)));
    }
    let key = Vec::from_iter((0..KEY_WORDS).map(|word| format!("key_{word}")));
    outputs.extend(chain(net, &key, |_| parser["shift_key"], word));
    let orders = ["step_is_last", "step_address", "write_step", "in_ready", "has_key", "place"];
    outputs.extend(named(orders.map(|order| (order, parser[order]))));
    outputs
}

impl Parser {
    fn new(ports: &Outputs, steps: Net, lengths: [usize; 3]) -> Self {
        Self {
            clock: Signal::default(),
            reset: ports["reset"].into(),
            in_valid: ports["in_valid"].into(),
            take_key: ports["take_key"].into(),
            steps: steps.into(),
            lengths: lengths.map(|length| (length as i128).into()),
            in_ready: Flag::default(),
            shift_settings: Flag::default(),
            shift_step: Flag::default(),
            shift_key: Flag::default(),
            write_step: Flag::default(),
            step_address: Wire::default(),
            step_is_last: Flag::default(),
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

/// The last words that were shifted in, the earliest first, under these names.
fn chain(
    net: &mut Netlist,
    names: &[String],
    mut shift: impl FnMut(&mut Netlist) -> Net,
    mut word: Net,
) -> Vec<(String, Net)> {
    let link = |name: &String| {
        let shift = shift(net);
        word = capture(net, name, shift, word);
        (name.clone(), word)
    };
    Vec::from_iter(names.iter().rev().map(link)).into_iter().rev().collect()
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
