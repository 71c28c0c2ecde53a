//! Keeps what the [`Report`] says of a launch.

use pdit_model::kernel::{Report, VERSION, status};
use pdit_model::launch::CHECKSUM_START;

use super::parts::register;
use crate::netlist::prelude::*;

pub(super) const STATUS: Span = Span::unsigned(3);

const ACCOUNT: Contract = Contract::new(
    "pdit_kernel_account",
    "Keeps what the report says. From `launch` on it notes errors and a stop, adds each `word` to the\n\
     checksum where `pop` is high, and counts the clocks in which `counting` is.",
);

/// What is accounted for, as the module's contract names it.
pub(super) struct Events {
    pub launch: Net,
    pub counting: Net,
    pub core_reset: Net,
    pub stop: Net,
    pub read_error: Net,
    pub write_error: Net,
    pub pop: Net,
    pub word: Net,
    pub tag: Net,
}

pub(super) struct Account {
    pub report: [Net; Report::WORDS],
    pub status: Net,
    /// There has been a read error since the launch began.
    pub broken: Net,
}

impl Account {
    /// The word of the report that holds the status.
    pub const STATUS_AT: usize = 2;

    pub fn place(net: &mut Netlist, events: Events) -> Self {
        let block = Tally {
            contract: ACCOUNT,
            clock: Signal::default(),
            launch: events.launch.into(),
            counting: events.counting.into(),
            core_reset: events.core_reset.into(),
            stop: events.stop.into(),
            read_error: events.read_error.into(),
            write_error: events.write_error.into(),
            pop: events.pop.into(),
            word: events.word.into(),
            first_sum: Net::constant(CHECKSUM_START).into(),
            read_failed: Flag::default(),
            write_failed: Flag::default(),
            stopped: Flag::default(),
            checksum: Wire::default(),
            clocks: Wire::default(),
            saw_read_error: DFF::default(),
            saw_write_error: DFF::default(),
            saw_stop: DFF::default(),
            sum: register(32),
            count: register(64),
        };
        let tally = net.place("account", block);
        let flags = [
            (status::READ_ERROR, tally["read_failed"]),
            (status::WRITE_ERROR, tally["write_failed"]),
            (status::STOPPED, tally["stopped"]),
        ];
        let status = super::parts::flags(net, "status", &flags);
        let report = [
            Net::constant(Report::MAGIC | VERSION),
            events.tag,
            status,
            tally["checksum"],
            net.bits(tally["clocks"], 0, 32),
            net.bits(tally["clocks"], 32, 32),
        ];
        Self { report, status, broken: tally["read_failed"] }
    }
}

#[derive(LogicBlock)]
struct Tally {
    contract: Contract,
    clock: Signal<In, Clock>,
    launch: Flag<In>,
    counting: Flag<In>,
    core_reset: Flag<In>,
    stop: Flag<In>,
    read_error: Flag<In>,
    write_error: Flag<In>,
    pop: Flag<In>,
    word: Wire<In>,
    first_sum: Wire<In>,
    read_failed: Flag<Out>,
    write_failed: Flag<Out>,
    stopped: Flag<Out>,
    checksum: Wire<Out>,
    clocks: Wire<Out>,
    saw_read_error: DFF<bool>,
    saw_write_error: DFF<bool>,
    saw_stop: DFF<bool>,
    sum: Reg,
    count: Reg,
}

impl Logic for Tally {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, saw_read_error, saw_write_error, saw_stop, sum, count);
        self.read_failed.next = self.saw_read_error.q.val();
        self.write_failed.next = self.saw_write_error.q.val();
        self.stopped.next = self.saw_stop.q.val();
        self.checksum.next = self.sum.q.val();
        self.clocks.next = self.count.q.val();

        self.saw_read_error.d.next = self.saw_read_error.q.val() || self.read_error.val();
        self.saw_write_error.d.next = self.saw_write_error.q.val() || self.write_error.val();
        self.saw_stop.d.next = self.saw_stop.q.val() || (self.stop.val() && !self.core_reset.val());
        if self.pop.val() {
            self.sum.d.next =
                ((self.sum.q.val() << 1) | (self.sum.q.val() >> 31)) + self.word.val();
        }
        if self.counting.val() {
            self.count.d.next = self.count.q.val() + 1;
        }
        if self.launch.val() {
            self.saw_read_error.d.next = false;
            self.saw_write_error.d.next = false;
            self.saw_stop.d.next = false;
            self.sum.d.next = self.first_sum.val();
            self.count.d.next = 1;
        }
    }
}
