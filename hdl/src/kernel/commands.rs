//! What the sequencer tells the other parts of the kernel.

use super::account::STATUS;
use crate::netlist::prelude::*;

/// The sequencer's outputs, which every other part needs before it can be placed.
pub(super) struct Commands {
    /// The first clock of a launch.
    pub launch: Net,
    /// Its last clock.
    pub finish: Net,
    /// The launch's clocks are being counted.
    pub counting: Net,
    pub status: Net,
    pub core_reset: Net,
    pub in_valid: Net,
    pub out_ready: Net,
    /// Takes the reader's word.
    pub pop: Net,
    /// Gives the writer `push_word`.
    pub push: Net,
    pub push_word: Net,
    /// Tells the writer of `write_words` more words.
    pub write: Net,
    pub write_words: Net,
}

impl Commands {
    pub fn wires(net: &mut Netlist) -> Self {
        let mut wire = |span| net.wire("command", span);
        Self {
            launch: wire(Span::FLAG),
            finish: wire(Span::FLAG),
            counting: wire(Span::FLAG),
            status: wire(STATUS),
            core_reset: wire(Span::FLAG),
            in_valid: wire(Span::FLAG),
            out_ready: wire(Span::FLAG),
            pop: wire(Span::FLAG),
            push: wire(Span::FLAG),
            push_word: wire(Span::WORD),
            write: wire(Span::FLAG),
            write_words: wire(Span::WORD),
        }
    }
}
