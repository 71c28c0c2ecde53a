//! The files around a core on a small board: its top level, its pins and its build.

use pdit_model::board::{Board, Family, Serial};
use pdit_model::kernel::serial::{Port, TOP, VERSION};

use super::pll::Pll;
use super::{BundleError, CLOCKS};
use crate::kernel::serial::{LEAST_CLOCKS_A_BIT, MODULE, wrapper};

/// The name and the text of each of some files.
type Files = Vec<(String, String)>;

/// All of a small board's folder but the core.
pub(super) struct Surroundings {
    pub port: Port,
    pub verilog: Files,
    pub others: Files,
}

impl Surroundings {
    /// `core` names the core's files.
    pub fn new(
        board: &Board,
        serial: &Serial,
        clock_mhz: u32,
        core: &[String],
    ) -> Result<Self, BundleError> {
        let Pll { input_divisor, multiplier, output_divisor } = pll(board, serial, clock_mhz)?;
        let mut baud = serial.baud;
        while clock_mhz * 1_000_000 < LEAST_CLOCKS_A_BIT * baud {
            baud /= 2;
        }
        let is_ecp5 = board.family == Family::Ecp5;
        let [link, top] = [MODULE, TOP].map(|module| format!("{module}.v"));
        let values = [
            ("BOARD", board.name.clone()),
            ("PART", board.part.clone()),
            ("NEXTPNR_PART", if is_ecp5 { nextpnr_part(&board.part)? } else { String::new() }),
            ("FLOW", if is_ecp5 { "nextpnr" } else { "vivado" }.to_owned()),
            ("VERILOG", format!("{} {link} {top}", core.join(" "))),
            ("CLOCK_MHZ", clock_mhz.to_string()),
            ("OSCILLATOR_MHZ", serial.oscillator_mhz.to_string()),
            ("OSCILLATOR_NS", format!("{:.3}", 1000.0 / f64::from(serial.oscillator_mhz))),
            ("INPUT_DIVISOR", input_divisor.to_string()),
            ("MULTIPLIER", multiplier.to_string()),
            ("MULTIPLIER_LESS_1", (multiplier - 1).to_string()),
            ("OUTPUT_DIVISOR", output_divisor.to_string()),
            ("OUTPUT_DIVISOR_LESS_1", (output_divisor - 1).to_string()),
            ("IO_STANDARD", serial.io_standard.clone()),
            ("CLOCK_PIN", serial.pins.clock.clone()),
            ("TX_PIN", serial.pins.tx.clone()),
            ("RX_PIN", serial.pins.rx.clone()),
        ];
        let fill = |template: &str| {
            let put = |text: String, (key, value): &(&str, String)| {
                text.replace(&format!("@{key}@"), value)
            };
            values.iter().fold(template.to_owned(), put)
        };
        let (template, flow) = match is_ecp5 {
            true => (
                include_str!("ecp5_top.v"),
                vec![("pins.lpf", include_str!("../../shipped/constraints/pins.lpf"))],
            ),
            false => (
                include_str!("series7_top.v"),
                vec![
                    ("pins.xdc", include_str!("../../shipped/constraints/pins.xdc")),
                    ("build.tcl", include_str!("../../shipped/build_bitstream.tcl")),
                ],
            ),
        };
        let flow = flow
            .into_iter()
            .chain([("build.sh", include_str!("../../shipped/build_bitstream.sh"))]);
        Ok(Self {
            port: Port { version: VERSION, baud },
            verilog: vec![(link, wrapper(clock_mhz, baud)), (top, fill(template))],
            others: flow.map(|(name, template)| (name.to_owned(), fill(template))).collect(),
        })
    }
}

fn pll(board: &Board, serial: &Serial, clock_mhz: u32) -> Result<Pll, BundleError> {
    let making = |mhz| Pll::new(board.family, serial.oscillator_mhz, mhz);
    making(clock_mhz).ok_or_else(|| {
        let below = (*CLOCKS.start()..clock_mhz).rev().find(|&mhz| making(mhz).is_some());
        let above = (clock_mhz..=*CLOCKS.end()).find(|&mhz| making(mhz).is_some());
        let near = below.into_iter().chain(above).map(|mhz| format!("--clock {mhz}"));
        BundleError::Target(format!(
            "the PLL of the {} cannot make {clock_mhz} MHz of {}; use {}",
            board.name,
            serial.oscillator_mhz,
            near.collect::<Vec<_>>().join(" or ")
        ))
    })
}

/// nextpnr's flags for Lattice's number of a part, such as LFE5U-85F-6BG381C.
fn nextpnr_part(part: &str) -> Result<String, BundleError> {
    let flags = || {
        let [series, size, rest] = part.split('-').collect::<Vec<_>>()[..] else { return None };
        let series = match series {
            "LFE5U" => "",
            "LFE5UM" => "um-",
            "LFE5UM5G" => "um5g-",
            _ => return None,
        };
        let size = size.strip_suffix('F').filter(|size| ["12", "25", "45", "85"].contains(size))?;
        let speed = rest.get(..1).filter(|speed| "678".contains(speed))?;
        let package = match rest.get(1..3)? {
            "BG" => "CABGA",
            "MG" => "CSFBGA",
            "TG" | "TN" => "TQFP",
            _ => return None,
        };
        let pins: u32 = rest.get(3..6)?.parse().ok()?;
        Some(format!("--{series}{size}k --package {package}{pins} --speed {speed}"))
    };
    flags().ok_or_else(|| {
        BundleError::Target(format!(
            "the part {part} is not an ECP5's whole number, such as LFE5U-85F-6BG381C"
        ))
    })
}
