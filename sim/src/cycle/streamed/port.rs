//! The host's side of the machine: it gathers words into entries, obeys commands, and queues the
//! words that the host reads.

use std::collections::VecDeque;

use pdit_model::launch::{Inputs, Outputs};
use pdit_model::machine::streamed::{Command, ENTRY_WORDS, MOST_OWED, Operation, Stages};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Mode {
    #[default]
    Command,
    Decode,
    Obey(Command),
}

/// What the port does to the rest of the machine in a clock.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Action {
    Write { column: usize, address: usize, entry: u128 },
    Start,
    Read { column: usize, address: usize, word: usize },
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Port {
    mode: Mode,
    incoming: Option<u32>,
    entry: [u32; ENTRY_WORDS],
    address: usize,
    word: usize,
    pub action: Option<Action>,
}

impl Port {
    fn obeying(&self, operation: Operation) -> Option<Command> {
        let Mode::Obey(command) = self.mode else { return None };
        (command.operation == operation).then_some(command)
    }

    fn listens(&self) -> bool {
        self.mode == Mode::Command || self.obeying(Operation::Write).is_some()
    }

    fn entry(&self) -> u128 {
        self.entry.iter().rfold(0, |all, &word| all << 32 | u128::from(word))
    }

    pub fn in_ready(&self) -> bool {
        self.listens() || self.incoming.is_none()
    }

    /// The lanes that have a replica in the run under way.
    pub fn replicas(&self) -> usize {
        self.obeying(Operation::Run).map_or(0, |command| command.last + 1)
    }

    /// `finished` ends a run, and `has_room` lets a read go on.
    pub fn clock(&mut self, inputs: Inputs, finished: bool, has_room: bool) {
        let now = *self;
        self.action = None;
        if now.in_ready() {
            self.incoming = inputs.in_valid.then_some(inputs.in_data);
        }
        let taken = now.incoming.filter(|_| now.listens());
        if let Some(word) = taken {
            self.entry[now.word] = word;
        }
        match now.mode {
            Mode::Command if taken.is_some() => {
                self.word += 1;
                if self.word == ENTRY_WORDS {
                    self.mode = Mode::Decode;
                }
            }
            Mode::Command => {}
            Mode::Decode => {
                self.mode = Command::from_entry(now.entry()).map_or(Mode::Command, Mode::Obey);
                (self.address, self.word) = (0, 0);
                self.action = self.obeying(Operation::Run).map(|_| Action::Start);
            }
            Mode::Obey(command) => {
                let (column, Self { address, word, .. }) = (command.column, now);
                match command.operation {
                    Operation::Write if taken.is_some() => {
                        let write = Action::Write { column, address, entry: self.entry() };
                        self.action = self.step(command).then_some(write);
                    }
                    Operation::Read if has_room => {
                        self.action = Some(Action::Read { column, address, word });
                        self.step(command);
                    }
                    _ => {}
                }
            }
        }
        if finished {
            self.mode = Mode::Command;
        }
        if inputs.reset {
            *self = Self::default();
        }
    }

    /// Moves on by a word, and gives whether that ended an entry.
    fn step(&mut self, command: Command) -> bool {
        self.word = (self.word + 1) % command.words;
        if self.word == 0 && self.address == command.last {
            self.mode = Mode::Command;
        }
        self.address += usize::from(self.word == 0);
        self.word == 0
    }
}

/// The words that the host has asked for.
#[derive(Debug, Clone)]
pub(super) struct Replies {
    /// What each stage of the pipeline holds.
    under_way: VecDeque<Option<u32>>,
    queued: VecDeque<u32>,
    offered: Option<u32>,
    was_sent: bool,
    owed: usize,
    pub has_room: bool,
}

impl Replies {
    pub fn new(stages: Stages) -> Self {
        Self {
            under_way: vec![None; stages.reply - stages.request()].into(),
            queued: VecDeque::new(),
            offered: None,
            was_sent: false,
            owed: 0,
            has_room: true,
        }
    }

    pub fn outputs(&self, in_ready: bool) -> Outputs {
        Outputs { in_ready, out_valid: self.offered.is_some(), out_data: self.offered.unwrap_or(0) }
    }

    /// `asked` is the word that this clock asks for.
    pub fn clock(&mut self, out_ready: bool, asked: Option<u32>) {
        self.has_room = self.owed < MOST_OWED;
        self.owed = self.owed + usize::from(asked.is_some()) - usize::from(self.was_sent);
        self.was_sent = self.offered.is_some() && out_ready;
        if out_ready || self.offered.is_none() {
            self.offered = self.queued.pop_front();
        }
        self.queued.extend(self.under_way.pop_back().flatten());
        self.under_way.push_front(asked);
    }
}
