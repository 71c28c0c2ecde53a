//! Between bytes and frames of words: SLIP and a CRC-32. A byte takes 80 clocks or more on the line,
//! so both directions work a bit at a time.

use pdit_model::kernel::serial::{END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE};

use crate::kernel::parts::register;
use crate::netlist::prelude::*;

/// The polynomial of CRC-32, for bits that come lowest first.
const POLYNOMIAL: u32 = 0xedb8_8320;
/// What the register holds after a sound frame and its CRC.
const RESIDUE: u32 = 0xdebb_20e3;

const DECODER: Contract = Contract::new(
    "pdit_serial_decoder",
    "Takes requests apart. `has_header` is high for one clock when a frame's first word is on `header`,\n\
     and `push` when a later one is on `word`; the last is the CRC, which it keeps. `ended` is high for\n\
     one clock after each frame that is not empty, and `is_sound` then says whether its CRC holds.",
);

const ENCODER: Contract = Contract::new(
    "pdit_serial_encoder",
    "Puts replies together. In a clock where it `is_free` it takes `word` if that `is_offered`, or else\n\
     ends the frame with its CRC if `close` is high.",
);

/// Gives `has_header`, `header`, `push`, `word`, `ended` and `is_sound`.
pub(super) fn decode(net: &mut Netlist, reset: Net, has_byte: Net, data: Net) -> Outputs {
    let block = Decoder {
        contract: DECODER,
        clock: Signal::default(),
        reset: reset.into(),
        has_byte: has_byte.into(),
        data: data.into(),
        end_code: Net::constant(END).into(),
        escape_code: Net::constant(ESCAPE).into(),
        escaped_end: Net::constant(ESCAPED_END).into(),
        polynomial: Net::constant(POLYNOMIAL).into(),
        ones: Net::constant(u32::MAX).into(),
        residue: Net::constant(RESIDUE).into(),
        has_header: Flag::default(),
        header: Wire::default(),
        push: Flag::default(),
        word: Wire::default(),
        ended: Flag::default(),
        is_sound: Flag::default(),
        has_begun: DFF::default(),
        is_escaped: DFF::default(),
        shifting: DFF::default(),
        is_whole: DFF::default(),
        ending: DFF::default(),
        was_sound: DFF::default(),
        bits: register(8),
        shifted: register(5),
        words: Reg::new(Span::new(0, 2)),
        latest: register(32),
        held: register(32),
        crc: register(32),
    };
    net.place("decoder", block)
}

/// Gives `is_free`, and `has_byte` and `data` for a transmitter that `is_ready`.
pub(super) fn encode(net: &mut Netlist, reset: Net, reply: &Outputs, is_ready: Net) -> Outputs {
    let block = Encoder {
        contract: ENCODER,
        clock: Signal::default(),
        reset: reset.into(),
        is_offered: reply["is_offered"].into(),
        word: reply["word"].into(),
        close: reply["close"].into(),
        is_ready: is_ready.into(),
        end_code: Net::constant(END).into(),
        escape_code: Net::constant(ESCAPE).into(),
        escaped_end: Net::constant(ESCAPED_END).into(),
        escaped_escape: Net::constant(ESCAPED_ESCAPE).into(),
        polynomial: Net::constant(POLYNOMIAL).into(),
        ones: Net::constant(u32::MAX).into(),
        is_free: Flag::default(),
        has_byte: Flag::default(),
        data: Wire::new(Span::unsigned(8)),
        step: DFF::default(),
        is_last: DFF::default(),
        rest: register(32),
        shifted: register(5),
        bits: register(8),
        crc: register(32),
    };
    net.place("encoder", block)
}

#[derive(LogicBlock)]
struct Decoder {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    has_byte: Flag<In>,
    data: Wire<In>,
    end_code: Wire<In>,
    escape_code: Wire<In>,
    escaped_end: Wire<In>,
    polynomial: Wire<In>,
    ones: Wire<In>,
    residue: Wire<In>,
    has_header: Flag<Out>,
    header: Wire<Out>,
    push: Flag<Out>,
    word: Wire<Out>,
    ended: Flag<Out>,
    is_sound: Flag<Out>,
    has_begun: DFF<bool>,
    is_escaped: DFF<bool>,
    shifting: DFF<bool>,
    /// `latest` has just been filled.
    is_whole: DFF<bool>,
    ending: DFF<bool>,
    was_sound: DFF<bool>,
    bits: Reg,
    /// The bits of `latest` so far.
    shifted: Reg,
    /// The words of this frame so far, up to 2.
    words: Reg,
    latest: Reg,
    /// The word before, which is passed on once it is known not to be the CRC.
    held: Reg,
    crc: Reg,
}

impl Logic for Decoder {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, has_begun, is_escaped, shifting, is_whole, ending, was_sound);
        dff_setup!(self, clock, bits, shifted, words, latest, held, crc);
        self.has_header.next = self.is_whole.q.val() && self.words.q.val() == 0;
        self.header.next = self.latest.q.val();
        self.push.next = self.is_whole.q.val() && self.words.q.val() == 2;
        self.word.next = self.held.q.val();
        self.ended.next = self.ending.q.val();
        self.is_sound.next = self.was_sound.q.val();
        self.was_sound.d.next = self.crc.q.val() == self.residue.val()
            && self.words.q.val() == 2
            && self.shifted.q.val() == 0
            && !self.is_escaped.q.val();

        self.ending.d.next = false;
        if self.has_byte.val() {
            self.has_begun.d.next = true;
            self.bits.d.next = self.data.val();
            if self.data.val() == self.end_code.val() {
                self.ending.d.next = self.has_begun.q.val();
                self.has_begun.d.next = false;
            } else if self.is_escaped.q.val() {
                self.bits.d.next = self.escape_code.val();
                if self.data.val() == self.escaped_end.val() {
                    self.bits.d.next = self.end_code.val();
                }
                self.is_escaped.d.next = false;
                self.shifting.d.next = true;
            } else if self.data.val() == self.escape_code.val() {
                self.is_escaped.d.next = true;
            } else {
                self.shifting.d.next = true;
            }
        }

        self.is_whole.d.next = self.shifting.q.val() && self.shifted.q.val() == 31;
        if self.shifting.q.val() {
            self.bits.d.next = self.bits.q.val() >> 1;
            self.latest.d.next = (self.latest.q.val() >> 1) | ((self.bits.q.val() & 1) << 31);
            self.crc.d.next = self.crc.q.val() >> 1;
            if ((self.crc.q.val() ^ self.bits.q.val()) & 1) == 1 {
                self.crc.d.next = (self.crc.q.val() >> 1) ^ self.polynomial.val();
            }
            self.shifted.d.next = self.shifted.q.val() + 1;
            self.shifting.d.next = (self.shifted.q.val() & 7) != 7;
        }
        if self.is_whole.q.val() {
            self.held.d.next = self.latest.q.val();
            if self.words.q.val() != 2 {
                self.words.d.next = self.words.q.val() + 1;
            }
        }

        if self.ending.q.val() || self.reset.val() {
            self.has_begun.d.next = false;
            self.is_escaped.d.next = false;
            self.shifting.d.next = false;
            self.shifted.d.next = 0;
            self.words.d.next = 0;
            self.crc.d.next = self.ones.val();
        }
    }
}

#[derive(LogicState, Debug, Clone, Copy, PartialEq)]
enum Step {
    Fetch,
    /// Eight bits of the word go through the CRC into a byte.
    Shift,
    Send,
    SendEscaped,
    Next,
    SendEnd,
}

#[derive(LogicBlock)]
struct Encoder {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    is_offered: Flag<In>,
    word: Wire<In>,
    close: Flag<In>,
    is_ready: Flag<In>,
    end_code: Wire<In>,
    escape_code: Wire<In>,
    escaped_end: Wire<In>,
    escaped_escape: Wire<In>,
    polynomial: Wire<In>,
    ones: Wire<In>,
    is_free: Flag<Out>,
    has_byte: Flag<Out>,
    data: Wire<Out>,
    step: DFF<Step>,
    /// The word is the CRC.
    is_last: DFF<bool>,
    rest: Reg,
    shifted: Reg,
    bits: Reg,
    crc: Reg,
}

impl Logic for Encoder {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, step, is_last, rest, shifted, bits, crc);
        self.is_free.next = self.step.q.val() == Step::Fetch;
        self.has_byte.next = false;
        self.data.next = self.bits.q.val();
        match self.step.q.val() {
            Step::Fetch => {
                self.is_last.d.next = !self.is_offered.val();
                self.rest.d.next = self.crc.q.val() ^ self.ones.val();
                if self.is_offered.val() {
                    self.rest.d.next = self.word.val();
                }
                if self.is_offered.val() || self.close.val() {
                    self.step.d.next = Step::Shift;
                }
            }
            Step::Shift => {
                self.rest.d.next = self.rest.q.val() >> 1;
                self.bits.d.next = (self.bits.q.val() >> 1) | ((self.rest.q.val() & 1) << 7);
                self.crc.d.next = self.crc.q.val() >> 1;
                if ((self.crc.q.val() ^ self.rest.q.val()) & 1) == 1 {
                    self.crc.d.next = (self.crc.q.val() >> 1) ^ self.polynomial.val();
                }
                self.shifted.d.next = self.shifted.q.val() + 1;
                if (self.shifted.q.val() & 7) == 7 {
                    self.step.d.next = Step::Send;
                }
            }
            Step::Send => {
                self.has_byte.next = true;
                if self.bits.q.val() == self.end_code.val()
                    || self.bits.q.val() == self.escape_code.val()
                {
                    self.data.next = self.escape_code.val();
                    if self.is_ready.val() {
                        self.step.d.next = Step::SendEscaped;
                    }
                } else if self.is_ready.val() {
                    self.step.d.next = Step::Next;
                }
            }
            Step::SendEscaped => {
                self.has_byte.next = true;
                self.data.next = self.escaped_escape.val();
                if self.bits.q.val() == self.end_code.val() {
                    self.data.next = self.escaped_end.val();
                }
                if self.is_ready.val() {
                    self.step.d.next = Step::Next;
                }
            }
            Step::Next => {
                if self.shifted.q.val() != 0 {
                    self.step.d.next = Step::Shift;
                } else if self.is_last.q.val() {
                    self.step.d.next = Step::SendEnd;
                } else {
                    self.step.d.next = Step::Fetch;
                }
            }
            Step::SendEnd => {
                self.has_byte.next = true;
                self.data.next = self.end_code.val();
                self.crc.d.next = self.ones.val();
                if self.is_ready.val() {
                    self.step.d.next = Step::Fetch;
                }
            }
        }
        if self.reset.val() {
            self.step.d.next = Step::Fetch;
            self.shifted.d.next = 0;
            self.crc.d.next = self.ones.val();
        }
    }
}
