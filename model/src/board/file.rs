//! A board's file, and what is refused in one.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use serde::Deserialize;

use super::{Board, Clocks, Family, Link, Room, Serial, Slr, Vitis};

/// The version of the format.
const VERSION: u32 = 1;
/// Far more of any resource than a part has. It keeps sums and shares within 64 bits.
const MOST_AMOUNT: u64 = 1 << 40;

/// The boards that pdit knows by name, the usual one first.
static SHIPPED: LazyLock<[Arc<Board>; 5]> = LazyLock::new(|| {
    let texts = [
        include_str!("../../shipped/boards/u250.toml"),
        include_str!("../../shipped/boards/u55c.toml"),
        include_str!("../../shipped/boards/u50.toml"),
        include_str!("../../shipped/boards/ulx3s-85f.toml"),
        include_str!("../../shipped/boards/arty-a7-100.toml"),
    ];
    texts.map(|text| Arc::new(Board::from_toml(text).expect("a shipped board is sound")))
});

/// Why a board cannot be had.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BoardError {
    /// It is neither a shipped board nor a file.
    #[error("there is no board `{0}`; name one of {names}, or a FILE.toml", names = names())]
    Unknown(String),
    /// The file cannot be read.
    #[error("cannot read {path}: {cause}")]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The file does not describe a board.
    #[error("{path}: {cause}")]
    Malformed {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        cause: String,
    },
}

fn names() -> String {
    Vec::from_iter(Board::shipped().iter().map(|board| board.name.to_lowercase())).join(", ")
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct File {
    #[serde(rename = "version")]
    _version: Option<u32>,
    name: String,
    part: String,
    family: Family,
    clock_mhz: Clocks,
    device: Option<Room>,
    memory_luts: Option<u64>,
    vitis: Option<Vitis>,
    serial: Option<Serial>,
    slr: Vec<Slr>,
}

impl Board {
    /// The boards that pdit knows by name.
    pub fn shipped() -> &'static [Arc<Self>] {
        &*SHIPPED
    }

    /// The board of a design that names none.
    pub fn usual() -> Arc<Self> {
        Arc::clone(&SHIPPED[0])
    }

    /// The shipped board of this name, in either case, or else the one in this file.
    pub fn open(name: impl AsRef<Path>) -> Result<Arc<Self>, BoardError> {
        let (path, name) = (name.as_ref(), name.as_ref().to_string_lossy());
        if let Some(board) = SHIPPED.iter().find(|board| board.name.eq_ignore_ascii_case(&name)) {
            return Ok(Arc::clone(board));
        }
        if !path.is_file() && path.extension().is_none() {
            return Err(BoardError::Unknown(name.into_owned()));
        }
        let text = std::fs::read_to_string(path)
            .map_err(|cause| BoardError::Io { path: path.into(), cause })?;
        let board = Self::from_toml(text.trim_start_matches('\u{feff}'));
        board.map(Arc::new).map_err(|cause| BoardError::Malformed { path: path.into(), cause })
    }

    /// The board that a file's text describes, or what is wrong with it.
    pub fn from_toml(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<u32>,
        }
        let located = |error: toml::de::Error| {
            let before = text.bytes().take(error.span().map_or(0, |span| span.start));
            let line = before.filter(|&byte| byte == b'\n').count() + 1;
            format!("line {line}: {}", error.message().replace("field", "key"))
        };
        // The version comes first, since a newer file may have keys that this release lacks.
        if let Some(other) = toml::from_str::<Versioned>(text).map_err(located)?.version
            && other != VERSION
        {
            return Err(format!("its version is {other}, and this pdit reads version {VERSION}"));
        }
        let file: File = toml::from_str(text).map_err(located)?;
        let link = match (file.vitis, file.serial) {
            (Some(vitis), None) => Link::Vitis(vitis),
            (None, Some(serial)) => Link::Serial(serial),
            _ => return Err("a board has either a [vitis] table or a [serial] table".into()),
        };
        let rooms = file.slr.iter().flat_map(|slr| [slr.free, slr.controller]).chain(file.device);
        if let Some(amount) = rooms.flat_map(Room::amounts).find(|&amount| amount > MOST_AMOUNT) {
            return Err(format!("no part has {amount} of any resource"));
        }
        let File { name, part, family, clock_mhz: clocks, memory_luts, slr: slrs, .. } = file;
        let device = Room::default();
        let board = Self { name, part, family, clocks, device, memory_luts, link, slrs };
        let board = Self { device: file.device.unwrap_or(board.free()), ..board };
        board.check_rooms().and_then(|()| board.check_link()).map(|()| board)
    }

    fn check_rooms(&self) -> Result<(), String> {
        if self.slrs.is_empty() {
            return Err("a board has one [[slr]] table or more".into());
        }
        for (index, Slr { free, controller, .. }) in self.slrs.iter().enumerate() {
            if !free.holds(*controller) || free.luts == controller.luts {
                return Err(format!("SLR{index} has no room: `free` must exceed `controller`"));
            }
            if free.ultra_rams > 0 && !self.family.has_ultra_ram() {
                return Err(format!("SLR{index} has `ultra-rams`, and its family has none"));
            }
        }
        match self.device.holds(self.free()) {
            true => Ok(()),
            false => Err("`device` has less than its SLRs have free".into()),
        }
    }

    fn check_link(&self) -> Result<(), String> {
        check_word("name", &self.name, "")?;
        check_word("part", &self.part, "")?;
        match &self.link {
            Link::Vitis(Vitis { platform }) => {
                check_word("platform", platform, "/")?;
                if self.family != Family::UltraScalePlus {
                    return Err("a [vitis] board is of the family ultrascale-plus".into());
                }
                self.slrs.iter().try_for_each(|slr| check_word("memory", &slr.memory, "[:]"))
            }
            Link::Serial(Serial { oscillator_mhz, baud, io_standard, pins }) => {
                if self.family == Family::UltraScalePlus {
                    return Err("a [serial] board is of the family ecp5 or 7-series".into());
                }
                if !matches!(&self.slrs[..], [only] if only.memory.is_empty()) {
                    return Err("a [serial] board has one [[slr]] table, with no `memory`".into());
                }
                for (key, value, range) in
                    [("oscillator-mhz", oscillator_mhz, 8..=400), ("baud", baud, 9600..=12_000_000)]
                {
                    if !range.contains(value) {
                        let (low, high) = range.into_inner();
                        return Err(format!("`{key}` must be from {low} to {high}, not {value}"));
                    }
                }
                if pins.clock == pins.tx || pins.clock == pins.rx || pins.tx == pins.rx {
                    return Err("`clock`, `tx` and `rx` must be three different pins".into());
                }
                let named = [("clock", &pins.clock), ("tx", &pins.tx), ("rx", &pins.rx)];
                named.into_iter().try_for_each(|(key, pin)| check_word(key, pin, ""))?;
                check_word("io-standard", io_standard, "")
            }
        }
    }
}

/// These words go into Tcl, shell scripts and pin files as they are.
fn check_word(key: &str, word: &str, also: &str) -> Result<(), String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c) || also.contains(c);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => Ok(()),
        false => {
            Err(format!("`{key}` must be a word of letters, digits and _-.{also}, not {word:?}"))
        }
    }
}
