//! Reads an image's body: the settings, the steps, and then one replica's key at a time.

use pdit_model::launch::wired::{self, KEY_WORDS};
use pdit_model::launch::{Inputs, Probe, join};
use pdit_model::machine::{Goal, Step};
use pdit_model::multiplier::RowGoal;
use pdit_model::noise::Key;
use pdit_model::{Bounds, Machine, Program};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Part {
    Settings,
    Steps,
    Keys,
}

pub(super) struct Loader<'a> {
    machine: &'a Machine,
    part: Part,
    /// The words so far of the settings, the step or the key.
    words: Vec<u32>,
    step_count: usize,
    /// The registers of the settings, and the schedule memory.
    pub program: Program,
    /// The key that waits to be taken.
    pub key: Option<Key>,
    /// The place of that key's replica in the image.
    pub place: u32,
}

impl<'a> Loader<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        let program = Program {
            steps: Vec::new(),
            alpha_shift: 0,
            goals: Vec::new(),
            row_goals: Vec::new(),
            target: None,
        };
        Self {
            machine,
            part: Part::Settings,
            words: Vec::new(),
            step_count: 0,
            program,
            key: None,
            place: 0,
        }
    }

    pub fn in_ready(&self) -> bool {
        self.key.is_none()
    }

    pub fn clock(&mut self, inputs: Inputs, take_key: bool) {
        if take_key {
            (self.key, self.place) = (None, self.place.wrapping_add(1));
        } else if inputs.in_valid && self.in_ready() {
            self.words.push(inputs.in_data);
            match (self.part, self.words.len()) {
                (Part::Settings, read) if read == wired::settings_words(self.machine) => {
                    self.settle()
                }
                (Part::Steps, read) if read == wired::step_words(self.machine) => self.write_step(),
                (Part::Keys, KEY_WORDS) => {
                    self.key = Some(Key(std::array::from_fn(|at| self.words[at])))
                }
                _ => return,
            }
            self.words.clear();
        }
    }

    fn settle(&mut self) {
        let (machine, words) = (self.machine, &self.words);
        let bounds = |at: usize| Bounds {
            low: (words[at] as i32).into(),
            high: (words[at + 1] as i32).into(),
        };
        let goal = |counter| {
            let places =
                || (0..machine.states).map(|state| wired::bounds_at(machine, counter, state));
            Goal {
                aim: places().map(bounds).collect(),
                allowed: places().map(|at| bounds(at + 2)).collect(),
                damped: words[wired::damped_at(machine, counter)] != 0,
            }
        };
        self.program.goals = (0..machine.counters.len()).map(goal).collect();
        let row_goal = |row| {
            let at = wired::row_goal_at(machine, row);
            let [unit_shift, lambda_shift, eta_shift, _] =
                words[at + 2].to_le_bytes().map(u32::from);
            RowGoal { bounds: bounds(at), unit_shift, lambda_shift, eta_shift }
        };
        self.program.row_goals = (0..machine.row_count()).map(row_goal).collect();
        self.program.alpha_shift = words[wired::ALPHA_SHIFT];
        self.program.target = Some(join(words[wired::TARGET], words[wired::TARGET + 1]) as i64);
        (self.step_count, self.part) = (words[wired::STEPS] as usize, Part::Steps);
    }

    fn write_step(&mut self) {
        let (beta_lambda, cooling) = self.words[2..].split_at(self.machine.counters.len());
        self.program.steps.push(Step {
            sweeps: self.words[0],
            beta: self.words[1] as u16,
            beta_lambda: beta_lambda.to_vec(),
            cooling_shift: cooling.first().copied().unwrap_or(0),
        });
        if self.program.steps.len() == self.step_count {
            self.part = Part::Keys;
        }
    }

    pub fn probe(&self, probe: &mut Probe) {
        probe(format_args!("loader.part"), 2, Some(self.part as i64));
        probe(format_args!("loader.word"), 16, Some(self.words.len() as i64));
        probe(format_args!("loader.key_is_whole"), 1, Some(self.key.is_some().into()));
        probe(format_args!("loader.keys_taken"), 32, Some(self.place.into()));
    }
}
