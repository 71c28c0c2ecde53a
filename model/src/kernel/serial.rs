//! The frames that carry launches over a serial port. `docs/boards.md` describes them.
//!
//! The host sends a request and waits for its reply. A request is a header and some words of the
//! image; a reply is some words of the answer and the kernel's [`Report`](super::Report), whose tag
//! is the header. Words go low byte first, a CRC-32 ends each frame, and SLIP (RFC 1055) delimits it.

use serde::{Deserialize, Serialize};

/// The version of these frames.
pub const VERSION: u32 = 1;
/// The top module of a small board.
pub const TOP: &str = "pdit_top";

/// Ends a frame.
pub const END: u8 = 0xc0;
/// With the byte after it, stands for an `END` or an `ESCAPE` inside a frame.
pub const ESCAPE: u8 = 0xdb;
/// After an `ESCAPE`, stands for an `END`.
pub const ESCAPED_END: u8 = 0xdc;
/// After an `ESCAPE`, stands for an `ESCAPE`.
pub const ESCAPED_ESCAPE: u8 = 0xdd;

/// The most words of an image or an answer in one frame. The board's queue holds as many.
pub const WINDOW: usize = 1024;

/// The bits of a request's header.
pub mod header {
    /// Any number, which tells this request's reply from others.
    pub const SEQUENCE: u32 = 0xffff;
    /// Resets the core and the report, before this request's words are taken.
    pub const START: u32 = 1 << 16;
    /// Until the next request, each replica ends after its current sweep.
    pub const STOP: u32 = 1 << 17;
    /// The width of all that.
    pub const BITS: u32 = 18;
}

/// The bit of the report's status that says that the queue still holds words. The next request must
/// then have none.
pub const BUSY: u32 = 1 << 3;

/// What a manifest says of a design's serial port.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Port {
    /// The [`VERSION`] of its frames.
    pub version: u32,
    /// Its speed. It has 8 data bits, no parity and 1 stop bit.
    pub baud: u32,
}
