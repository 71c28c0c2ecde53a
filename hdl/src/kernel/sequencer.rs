//! The course of a launch: stream, drain, report.

use pdit_model::kernel::Argument;

use super::account::{Account, Events};
use super::commands::Commands;
use super::control::Control;
use super::memory::{Reader, Writer};
use super::parts::{Reset, register};
use crate::netlist::prelude::*;

const SEQUENCER: Contract = Contract::new(
    "pdit_kernel_sequencer",
    "The course of a launch. At `start` it takes the core out of reset, and passes the reader's words to\n\
     it and its words to the writer, `answer_words` in all. When both are idle it gives the writer the\n\
     `report`, and when that is written it says `finish`.\n\n\
     Once the image is `broken` by a read error, the core is reset and zeros complete the answer.",
);

impl Commands {
    /// Places the sequencer, and closes the loops.
    pub fn drive(
        &self,
        net: &mut Netlist,
        reset: Reset,
        control: &Control,
        reader: &Reader,
        writer: &Writer,
        core: &Outputs,
    ) {
        let events = Events {
            launch: self.launch,
            counting: self.counting,
            core_reset: self.core_reset,
            stop: control.stop,
            read_error: reader.error,
            write_error: writer.error,
            pop: reader.popped,
            word: reader.popped_word,
            tag: control.argument(Argument::Tag),
        };
        let account = Account::place(net, events);
        let block = Sequencer {
            contract: SEQUENCER,
            reset: net.scope("sequencer", |net| reset.copy(net)).into(),
            start: control.start.into(),
            answer_words: control.argument(Argument::AnswerWords).into(),
            report_words: (account.report.len() as i128).into(),
            report: pins(&account.report),
            broken: account.broken.into(),
            has_word: reader.has_word.into(),
            reader_idle: reader.idle.into(),
            has_room: writer.has_room.into(),
            writer_idle: writer.idle.into(),
            in_ready: core["in_ready"].into(),
            out_valid: core["out_valid"].into(),
            out_data: core["out_data"].into(),
            clock: Signal::default(),
            launch: Flag::default(),
            finish: Flag::default(),
            counting: Flag::default(),
            core_reset: Flag::default(),
            in_valid: Flag::default(),
            out_ready: Flag::default(),
            pop: Flag::default(),
            push: Flag::default(),
            push_word: Wire::new(Span::WORD),
            write: Flag::default(),
            write_words: Wire::new(Span::WORD),
            phase: DFF::default(),
            launching: DFF::default(),
            writing: DFF::default(),
            live: DFF::default(),
            left: register(32),
            reported: Reg::new(Span::below(account.report.len())),
        };
        let sequencer = net.place("sequencer", block);
        net.drive(self.status, account.status);
        for (wire, name) in [
            (self.launch, "launch"),
            (self.finish, "finish"),
            (self.counting, "counting"),
            (self.core_reset, "core_reset"),
            (self.in_valid, "in_valid"),
            (self.out_ready, "out_ready"),
            (self.pop, "pop"),
            (self.push, "push"),
            (self.push_word, "push_word"),
            (self.write, "write"),
            (self.write_words, "write_words"),
        ] {
            net.drive(wire, sequencer[name]);
        }
    }
}

#[derive(LogicState, Debug, Clone, Copy, PartialEq)]
enum Phase {
    Idle,
    /// The arguments are taken.
    Launch,
    /// The core takes the image and gives the answer.
    Stream,
    /// Both transfers come to their end, so that the report knows of every error.
    Drain,
    Report,
    Flush,
}

/// After a read error the core is reset before it sees the bad word, which could make it run for
/// hours. The rest of the image is then dropped and zeros complete the answer, so that the launch
/// still ends with no transaction left open.
#[derive(LogicBlock)]
struct Sequencer {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    start: Flag<In>,
    answer_words: Wire<In>,
    report_words: Wire<In>,
    report: Vec<Wire<In>>,
    /// There has been a read error.
    broken: Flag<In>,
    has_word: Flag<In>,
    reader_idle: Flag<In>,
    has_room: Flag<In>,
    writer_idle: Flag<In>,
    in_ready: Flag<In>,
    out_valid: Flag<In>,
    out_data: Wire<In>,
    launch: Flag<Out>,
    finish: Flag<Out>,
    counting: Flag<Out>,
    core_reset: Flag<Out>,
    in_valid: Flag<Out>,
    out_ready: Flag<Out>,
    pop: Flag<Out>,
    push: Flag<Out>,
    push_word: Wire<Out>,
    write: Flag<Out>,
    write_words: Wire<Out>,
    phase: DFF<Phase>,
    launching: DFF<bool>,
    writing: DFF<bool>,
    /// The core is out of reset, and owes words.
    live: DFF<bool>,
    /// The words of the answer still to push.
    left: Reg,
    reported: Reg,
}

impl Logic for Sequencer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, phase, launching, writing, live, left, reported);
        self.launch.next = self.launching.q.val();
        self.launching.d.next = self.phase.q.val() == Phase::Idle && self.start.val();
        self.finish.next = self.phase.q.val() == Phase::Flush && self.writer_idle.val();
        self.counting.next =
            self.phase.q.val() == Phase::Stream || self.phase.q.val() == Phase::Drain;
        self.core_reset.next = !self.live.q.val();
        self.in_valid.next = self.live.q.val() && self.has_word.val();
        self.out_ready.next = self.live.q.val() && self.has_room.val();
        self.pop.next = self.has_word.val() && (self.in_ready.val() || !self.live.q.val());
        self.push.next = false;
        self.push_word.next = 0;
        self.write.next = self.writing.q.val();
        self.writing.d.next = self.phase.q.val() == Phase::Idle && self.start.val();
        self.write_words.next = self.report_words.val();
        if self.launching.q.val() {
            self.write_words.next = self.answer_words.val();
        }

        match self.phase.q.val() {
            Phase::Idle => {
                if self.start.val() {
                    self.phase.d.next = Phase::Launch;
                }
            }
            Phase::Launch => {
                self.left.d.next = self.answer_words.val();
                self.reported.d.next = 0;
                self.live.d.next = self.answer_words.val() != 0;
                self.phase.d.next = Phase::Stream;
            }
            Phase::Stream => {
                if self.live.q.val() {
                    self.push.next = self.has_room.val() && self.out_valid.val();
                    self.push_word.next = self.out_data.val();
                } else if self.left.q.val() != 0 {
                    self.push.next = self.has_room.val();
                } else {
                    self.phase.d.next = Phase::Drain;
                }
                if self.push.val() {
                    self.left.d.next = self.left.q.val() - 1;
                }
                if self.broken.val() || (self.push.val() && self.left.q.val() == 1) {
                    self.live.d.next = false;
                }
            }
            Phase::Drain => {
                if self.reader_idle.val() && self.writer_idle.val() {
                    self.writing.d.next = true;
                    self.phase.d.next = Phase::Report;
                }
            }
            Phase::Report => {
                // The writer's queue is empty, so it has room for all of it.
                self.push.next = true;
                for i in 0..self.report.len() {
                    if self.reported.q.val().index() == i {
                        self.push_word.next = self.report[i].val();
                    }
                }
                if self.reported.q.val() == self.report_words.val() - 1 {
                    self.phase.d.next = Phase::Flush;
                } else {
                    self.reported.d.next = self.reported.q.val() + 1;
                }
            }
            Phase::Flush => {
                if self.finish.val() {
                    self.phase.d.next = Phase::Idle;
                }
            }
        }
        if self.reset.val() {
            self.phase.d.next = Phase::Idle;
            self.launching.d.next = false;
            self.writing.d.next = false;
            self.live.d.next = false;
        }
    }
}
