//! The AXI4-Lite slave. It serves one write and one read at a time, and always answers OKAY.

use pdit_model::kernel::{ADDRESS_BITS, CONTROL_PORT};

use super::parts::{Bus, register};
use crate::netlist::prelude::*;

const BUS: Bus = Bus(CONTROL_PORT);

const WRITES: Contract = Contract::new(
    "pdit_kernel_lite_writes",
    "The write channels of the control port. It takes an address, then its data, then answers.\n\
     `enable` is high in the clock that takes the data, which go to the word at `address`.",
);

const READS: Contract = Contract::new(
    "pdit_kernel_lite_reads",
    "The read channels of the control port. It takes an address, and from the next clock on answers\n\
     with that one of `words`, or with 0. That word's flag in `hits` is high as the address is taken.",
);

/// The write of this clock, if `enable` is set.
#[derive(Clone, Copy)]
pub(super) struct Write {
    pub enable: Net,
    /// A multiple of 4.
    pub address: Net,
    pub data: Net,
    /// The bits of `data` that the strobes select.
    pub mask: Net,
}

pub(super) fn place_writes(net: &mut Netlist, reset: Net) -> Write {
    let block = Writes {
        contract: WRITES,
        clock: Signal::default(),
        reset: reset.into(),
        address_valid: BUS.input(net, "awvalid", 1).into(),
        byte_address: BUS.input(net, "awaddr", ADDRESS_BITS).into(),
        data_valid: BUS.input(net, "wvalid", 1).into(),
        response_ready: BUS.input(net, "bready", 1).into(),
        awready: Flag::default(),
        wready: Flag::default(),
        bvalid: Flag::default(),
        enable: Flag::default(),
        address: Wire::default(),
        phase: DFF::default(),
        word_address: register(ADDRESS_BITS - 2),
    };
    let writes = net.place("write", block);
    for name in ["awready", "wready", "bvalid"] {
        BUS.output(net, name, 1, writes[name]);
    }
    BUS.output(net, "bresp", 2, Net::constant(0));
    let (data, strobes) = (BUS.input(net, "wdata", 32), BUS.input(net, "wstrb", 4));
    let bits: Vec<_> = (0..32).map(|bit| (net.bits(strobes, bit / 8, 1), 1)).collect();
    let mask = net.pack("write_mask", &bits);
    Write { enable: writes["enable"], address: writes["address"], data, mask }
}

/// Serves reads of `words`, each with its address. Returns whether each is read in this clock.
pub(super) fn place_reads(net: &mut Netlist, reset: Net, words: &[(u32, Net)]) -> Vec<Net> {
    let block = Reads {
        contract: READS,
        clock: Signal::default(),
        reset: reset.into(),
        address_valid: BUS.input(net, "arvalid", 1).into(),
        byte_address: BUS.input(net, "araddr", ADDRESS_BITS).into(),
        data_ready: BUS.input(net, "rready", 1).into(),
        offsets: words.iter().map(|word| Net::constant(word.0).into()).collect(),
        words: words.iter().map(|word| word.1.into()).collect(),
        arready: Flag::default(),
        rvalid: Flag::default(),
        rdata: Wire::default(),
        hits: vec![Flag::default(); words.len()],
        take: Flag::default(),
        answering: DFF::default(),
        answer: register(32),
    };
    let reads = net.place("read", block);
    BUS.output(net, "arready", 1, reads["arready"]);
    BUS.output(net, "rvalid", 1, reads["rvalid"]);
    BUS.output(net, "rdata", 32, reads["rdata"]);
    BUS.output(net, "rresp", 2, Net::constant(0));
    reads.list("hits")
}

#[derive(LogicState, Debug, Clone, Copy, PartialEq)]
enum Awaiting {
    Address,
    Data,
    Response,
}

#[derive(LogicBlock)]
struct Writes {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    address_valid: Flag<In>,
    byte_address: Wire<In>,
    data_valid: Flag<In>,
    response_ready: Flag<In>,
    awready: Flag<Out>,
    wready: Flag<Out>,
    bvalid: Flag<Out>,
    enable: Flag<Out>,
    address: Wire<Out>,
    phase: DFF<Awaiting>,
    word_address: Reg,
}

impl Logic for Writes {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, phase, word_address);
        self.awready.next = self.phase.q.val() == Awaiting::Address && !self.reset.val();
        self.wready.next = self.phase.q.val() == Awaiting::Data;
        self.bvalid.next = self.phase.q.val() == Awaiting::Response;
        self.enable.next = self.wready.val() && self.data_valid.val();
        self.address.next = self.word_address.q.val() << 2;
        if self.awready.val() && self.address_valid.val() {
            self.word_address.d.next = self.byte_address.val() >> 2;
            self.phase.d.next = Awaiting::Data;
        }
        if self.enable.val() {
            self.phase.d.next = Awaiting::Response;
        }
        if self.reset.val() || (self.bvalid.val() && self.response_ready.val()) {
            self.phase.d.next = Awaiting::Address;
        }
    }
}

#[derive(LogicBlock)]
struct Reads {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    address_valid: Flag<In>,
    byte_address: Wire<In>,
    data_ready: Flag<In>,
    offsets: Vec<Wire<In>>,
    words: Vec<Wire<In>>,
    arready: Flag<Out>,
    rvalid: Flag<Out>,
    rdata: Wire<Out>,
    hits: Vec<Flag<Out>>,
    take: Flag<Local>,
    answering: DFF<bool>,
    answer: Reg,
}

impl Logic for Reads {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, answering, answer);
        self.arready.next = !self.answering.q.val() && !self.reset.val();
        self.rvalid.next = self.answering.q.val();
        self.rdata.next = self.answer.q.val();
        self.take.next = self.arready.val() && self.address_valid.val();
        if self.take.val() {
            self.answering.d.next = true;
            self.answer.d.next = 0;
        } else if self.reset.val() || self.data_ready.val() {
            self.answering.d.next = false;
        }
        for i in 0..self.words.len() {
            self.hits[i].next =
                self.take.val() && self.byte_address.val() >> 2 == self.offsets[i].val() >> 2;
            if self.hits[i].val() {
                self.answer.d.next = self.words[i].val();
            }
        }
    }
}
