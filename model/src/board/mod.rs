//! A board: its part, its room and how the host reaches it. Each is one file, which
//! `docs/boards.md` describes. No board changes a result or a fingerprint.

mod family;
mod file;
mod room;

use std::ops::Add;

pub use family::Family;
pub use file::BoardError;
pub use room::Room;
use serde::Deserialize;

use crate::Architecture;

/// A board.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Board {
    /// What messages and `--board` call it.
    pub name: String,
    /// The FPGA, as its vendor's tools name it.
    pub part: String,
    /// The FPGA's family.
    pub family: Family,
    /// The clocks to aim for.
    pub clocks: Clocks,
    /// All that the part has, the shell's share included.
    pub device: Room,
    /// The LUTs of the part that can serve as memory, if that is known.
    pub memory_luts: Option<u64>,
    /// How the host reaches it.
    pub link: Link,
    /// Its dies. A small part is one.
    pub slrs: Vec<Slr>,
}

/// The clocks of a design that names none, in MHz.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Clocks {
    /// For the architectures that decide a move within a clock or a few.
    pub plain: u32,
    /// For the interleaved and the streamed architecture.
    pub pipelined: u32,
}

/// How the host reaches a board.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Link {
    /// Through XRT and a shell.
    Vitis(Vitis),
    /// Through a serial port.
    Serial(Serial),
}

/// What Vitis needs to know of a card.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Vitis {
    /// The shell.
    pub platform: String,
}

/// What the top level of a small board needs to know of it.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Serial {
    /// The frequency at the clock's pin.
    pub oscillator_mhz: u32,
    /// The fastest that the port is to run.
    pub baud: u32,
    /// The I/O standard of all three pins.
    pub io_standard: String,
    /// The pins.
    pub pins: Pins,
}

/// Pins of the FPGA's package.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pins {
    /// The oscillator.
    pub clock: String,
    /// The FPGA's output.
    pub tx: String,
    /// The FPGA's input.
    pub rx: String,
}

/// One die of a part.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Slr {
    /// The memory that a compute unit here uses, as `v++` names it. A small board has none.
    #[serde(default)]
    pub memory: String,
    /// What the shell leaves of it.
    pub free: Room,
    /// What a memory controller takes of that.
    #[serde(default)]
    pub controller: Room,
}

impl Board {
    /// What the shell leaves of all SLRs together.
    pub fn free(&self) -> Room {
        self.slrs.iter().map(|slr| slr.free).fold(Room::default(), Add::add)
    }

    /// What a compute unit has beside the memory controller: its SLR, or else the whole part.
    pub fn room(&self, slr: Option<usize>) -> Room {
        let controllers = self.slrs.iter().map(|slr| slr.controller);
        match slr {
            Some(slr) => self.slrs[slr].free - self.slrs[slr].controller,
            None => self.free() - controllers.max_by_key(|room| room.luts).unwrap_or_default(),
        }
    }

    /// The SLRs in the order in which compute units take them, the one that has the shell last.
    pub fn order(&self) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.slrs.len());
        order.sort_by_key(|&slr| std::cmp::Reverse(self.slrs[slr].free.dsps));
        order
    }

    /// The clock to aim for.
    pub fn clock_mhz(&self, arch: Architecture) -> u32 {
        match matches!(arch, Architecture::Interleaved | Architecture::Streamed) {
            true => self.clocks.pipelined,
            false => self.clocks.plain,
        }
    }

    /// Refuses a number of compute units that the part cannot have.
    pub fn check_units(&self, units: usize) -> Result<(), String> {
        let name = &self.name;
        match self.slrs.len() {
            most if (1..=most).contains(&units) => Ok(()),
            1 => Err(format!("the {name} takes 1 compute unit, not {units}")),
            most => Err(format!(
                "the {name} takes from 1 to {most} compute units, one an SLR, not {units}"
            )),
        }
    }
}
