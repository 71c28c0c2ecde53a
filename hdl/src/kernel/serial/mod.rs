//! A core behind a serial port, for boards that have no shell. It is the same for every core.
//! [`pdit_model::kernel::serial`] defines its frames.

mod frames;
mod uart;

use pdit_model::kernel::serial::{BUSY, WINDOW, header};

use super::account::{Account, Events};
use super::parts::register;
use super::queue::Queue;
use crate::core_interface;
use crate::netlist::prelude::*;

/// The name of its module.
pub const MODULE: &str = "pdit_serial";
/// With fewer, the receiver's samples stray too far from the middle of a bit.
pub const LEAST_CLOCKS_A_BIT: u32 = 8;

const QUEUE: Contract = Contract::new(
    "pdit_serial_queue",
    "Holds the words of one request. `push` adds `data`. The oldest waits on `word` while `has_word` is\n\
     high, from two clocks after its push until an edge where `pop` is high.",
);

const REQUESTS: Contract = Contract::new(
    "pdit_serial_requests",
    "Obeys each request's header. A start gives one clock of `launch`. The core is `halted` from the reset,\n\
     and from each damaged request, until a start. A request `is_due` a reply from its end until\n\
     `replying`, or until the next begins.",
);

const REPLIES: Contract = Contract::new(
    "pdit_serial_replies",
    "The course of a reply, one word whenever the encoder `is_free`: what the core has to give, up to 1,024\n\
     words, then the `report`. `tag` keeps the header that it answers. `counting` is low during the\n\
     report, so that both words of the clocks are of one moment.",
);

/// The Verilog of the module, which needs a core beside it.
pub fn wrapper(clock_mhz: u32, baud: u32) -> String {
    let description = format!(
        "pdit_core behind a UART of {baud} baud, 8N1, for a clock of {clock_mhz} MHz. It is in reset until\n\
         `locked` is high.\n\n\
         The host sends a request and waits for its reply. A request is a header and up to {WINDOW} words of\n\
         the image. A reply is up to {WINDOW} words of the answer and a report, which says whether the last\n\
         request's words have all been taken. Each ends with a CRC-32, and SLIP delimits them."
    );
    let mut net = Netlist::new(MODULE, &description);
    let [locked, rx] = ["locked", "rx"].map(|name| net.input(name, Span::FLAG));
    let reset = net.place("reset", Release { locked: locked.into(), ..Default::default() }).only();
    let pace = uart::Pace::new(clock_mhz, baud);
    let received = uart::receive(&mut net, pace, reset, rx);
    let request = frames::decode(&mut net, reset, received["has_byte"], received["data"]);

    let [is_free, is_ready] = ["is_free", "is_ready"].map(|name| net.wire(name, Span::FLAG));
    let reply = serve(&mut net, reset, &request, is_free);
    let encoder = frames::encode(&mut net, reset, &reply, is_ready);
    let sender = uart::transmit(&mut net, pace, reset, encoder["has_byte"], encoder["data"]);
    net.drive(is_free, encoder["is_free"]);
    net.drive(is_ready, sender["is_ready"]);
    net.output("tx", sender["line"]);
    net.finish().file()
}

/// Places the core between the requests and their replies, and gives those.
fn serve(net: &mut Netlist, reset: Net, request: &Outputs, is_free: Net) -> Outputs {
    let [replying, pop, out_ready, counting] =
        ["replying", "pop", "out_ready", "counting"].map(|name| net.wire(name, Span::FLAG));
    let tag = net.wire("tag", Span::unsigned(header::BITS));
    let orders = obey(net, reset, request, replying);
    let (core_reset, stop) = (orders["core_reset"], orders["stop"]);
    let ports = [core_reset, request["push"], request["word"], pop];
    let queue = Queue::of_depth(net, QUEUE, WINDOW, ports);
    let inputs = [core_reset, stop, queue.has_word, queue.word, out_ready];
    let core = net.instance("core", &core_interface(), &inputs);
    let taken = crate::blocks::tree::all(net, "taken", &[queue.has_word, core["in_ready"]]);
    net.drive(pop, taken);

    let events = Events {
        launch: orders["launch"],
        counting,
        core_reset,
        stop,
        read_error: orders["halted"],
        write_error: Net::constant(0),
        pop: net.register("popped", pop),
        word: net.register("popped_word", queue.word),
        tag,
    };
    let Account { mut report, status, .. } = Account::place(net, events);
    report[Account::STATUS_AT] = net.pack("status", &[(status, BUSY.ilog2()), (queue.has_word, 1)]);
    let block = Replies {
        contract: REPLIES,
        clock: Signal::default(),
        reset: reset.into(),
        is_due: orders["is_due"].into(),
        header: orders["header"].into(),
        is_free: is_free.into(),
        out_valid: core["out_valid"].into(),
        out_data: core["out_data"].into(),
        window: (WINDOW as i128).into(),
        report_words: (report.len() as i128).into(),
        report: pins(&report),
        replying: Flag::default(),
        tag: Wire::default(),
        counting: Flag::default(),
        out_ready: Flag::default(),
        is_offered: Flag::default(),
        word: Wire::new(Span::WORD),
        close: Flag::default(),
        part: DFF::default(),
        answered: register(header::BITS),
        sent: Reg::new(Span::new(0, WINDOW as i128)),
        reported: Reg::new(Span::below(report.len())),
    };
    let reply = net.place("replies", block);
    for (wire, name) in
        [(replying, "replying"), (tag, "tag"), (counting, "counting"), (out_ready, "out_ready")]
    {
        net.drive(wire, reply[name]);
    }
    reply
}

fn obey(net: &mut Netlist, reset: Net, request: &Outputs, replying: Net) -> Outputs {
    let block = Requests {
        contract: REQUESTS,
        clock: Signal::default(),
        reset: reset.into(),
        has_header: request["has_header"].into(),
        first_word: net.bits(request["header"], 0, header::BITS).into(),
        ended: request["ended"].into(),
        is_sound: request["is_sound"].into(),
        replying: replying.into(),
        start_bit: Net::constant(header::START).into(),
        stop_bit: Net::constant(header::STOP).into(),
        header: Wire::default(),
        launch: Flag::default(),
        halted: Flag::default(),
        core_reset: Flag::default(),
        stop: Flag::default(),
        is_due: Flag::default(),
        latest: register(header::BITS),
        launching: DFF::default(),
        live: DFF::default(),
        running: DFF::default(),
        waiting: DFF::default(),
    };
    net.place("requests", block)
}

/// A PLL says that it has locked at any time, so two registers synchronise that.
#[derive(LogicBlock, Default)]
struct Release {
    clock: Signal<In, Clock>,
    locked: Flag<In>,
    active: Flag<Out>,
    was_locked: DFF<bool>,
    released: DFF<bool>,
}

impl Logic for Release {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, was_locked, released);
        self.was_locked.d.next = self.locked.val();
        self.released.d.next = self.was_locked.q.val();
        self.active.next = !self.released.q.val();
    }
}

/// A request's words reach the core before its CRC is known. If that fails, the core is reset.
#[derive(LogicBlock)]
struct Requests {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    has_header: Flag<In>,
    first_word: Wire<In>,
    ended: Flag<In>,
    is_sound: Flag<In>,
    replying: Flag<In>,
    start_bit: Wire<In>,
    stop_bit: Wire<In>,
    header: Wire<Out>,
    launch: Flag<Out>,
    halted: Flag<Out>,
    core_reset: Flag<Out>,
    stop: Flag<Out>,
    is_due: Flag<Out>,
    latest: Reg,
    launching: DFF<bool>,
    live: DFF<bool>,
    /// The core is out of reset.
    running: DFF<bool>,
    waiting: DFF<bool>,
}

impl Logic for Requests {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, latest, launching, live, running, waiting);
        self.header.next = self.latest.q.val();
        self.launch.next = self.launching.q.val();
        self.halted.next = !self.live.q.val();
        self.core_reset.next = !self.running.q.val();
        self.stop.next = (self.latest.q.val() & self.stop_bit.val()) != 0;
        self.is_due.next = self.waiting.q.val();
        self.launching.d.next =
            self.has_header.val() && (self.first_word.val() & self.start_bit.val()) != 0;
        self.running.d.next = self.live.q.val() && !self.launching.q.val();
        if self.launching.q.val() {
            self.live.d.next = true;
        }
        if self.has_header.val() {
            self.latest.d.next = self.first_word.val();
        }
        if self.has_header.val() || self.replying.val() {
            self.waiting.d.next = false;
        }
        if self.ended.val() {
            self.waiting.d.next = true;
            self.live.d.next = self.live.q.val() && self.is_sound.val();
        }
        if self.reset.val() {
            self.live.d.next = false;
            self.waiting.d.next = false;
        }
    }
}

#[derive(LogicState, Debug, Clone, Copy, PartialEq)]
enum Part {
    Idle,
    Answer,
    Report,
    Close,
}

#[derive(LogicBlock)]
struct Replies {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    is_due: Flag<In>,
    header: Wire<In>,
    is_free: Flag<In>,
    out_valid: Flag<In>,
    out_data: Wire<In>,
    window: Wire<In>,
    report_words: Wire<In>,
    report: Vec<Wire<In>>,
    replying: Flag<Out>,
    tag: Wire<Out>,
    counting: Flag<Out>,
    out_ready: Flag<Out>,
    is_offered: Flag<Out>,
    word: Wire<Out>,
    close: Flag<Out>,
    part: DFF<Part>,
    answered: Reg,
    sent: Reg,
    reported: Reg,
}

impl Logic for Replies {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, part, answered, sent, reported);
        self.tag.next = self.answered.q.val();
        self.replying.next = self.part.q.val() == Part::Idle && self.is_due.val();
        self.counting.next = self.part.q.val() != Part::Report;
        self.close.next = self.part.q.val() == Part::Close;
        self.out_ready.next = false;
        self.is_offered.next = false;
        self.word.next = self.out_data.val();
        match self.part.q.val() {
            Part::Idle => {
                self.sent.d.next = 0;
                self.reported.d.next = 0;
                if self.is_due.val() {
                    self.answered.d.next = self.header.val();
                    self.part.d.next = Part::Answer;
                }
            }
            Part::Answer => {
                self.out_ready.next = self.is_free.val() && self.sent.q.val() != self.window.val();
                self.is_offered.next = self.out_ready.val() && self.out_valid.val();
                if self.is_offered.val() {
                    self.sent.d.next = self.sent.q.val() + 1;
                } else if self.is_free.val() {
                    self.part.d.next = Part::Report;
                }
            }
            Part::Report => {
                self.is_offered.next = true;
                for i in 0..self.report.len() {
                    if self.reported.q.val().index() == i {
                        self.word.next = self.report[i].val();
                    }
                }
                if self.is_free.val() {
                    if self.reported.q.val() == self.report_words.val() - 1 {
                        self.part.d.next = Part::Close;
                    } else {
                        self.reported.d.next = self.reported.q.val() + 1;
                    }
                }
            }
            Part::Close => {
                if self.is_free.val() {
                    self.part.d.next = Part::Idle;
                }
            }
        }
        if self.reset.val() {
            self.part.d.next = Part::Idle;
        }
    }
}
