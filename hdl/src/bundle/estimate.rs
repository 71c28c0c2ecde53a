//! Yosys's count of the resources that a design takes, beside the board's.

use std::collections::BTreeMap;
use std::fmt;
use std::process::{Command, Stdio};
use std::sync::Arc;

use pdit_model::board::{Board, Family, Link, Room};
use serde::Serialize;

use super::{Bundle, BundleError, Kernel};

/// The synthesis behind an estimate.
fn synthesis(family: Family) -> &'static str {
    match family {
        Family::UltraScalePlus => "synth_xilinx -family xcup -nowidelut -uram -noiopad -noclkbuf",
        Family::Series7 => "synth_xilinx -family xc7 -nowidelut -noiopad -noclkbuf",
        Family::Ecp5 => "synth_ecp5 -nowidelut -noflatten",
    }
}

/// Why there is no estimate.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EstimateError {
    /// Yosys cannot be started.
    #[error("cannot run `yosys`: {0}. An estimate needs it (Debian and Ubuntu: apt install yosys)")]
    Missing(std::io::Error),
    /// Yosys gave up, as the text says.
    #[error("Yosys cannot synthesise the design: {0}")]
    Yosys(String),
    /// The temporary folder cannot be written.
    #[error(transparent)]
    Folder(#[from] BundleError),
}

/// Amounts of a device's resources.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Resources {
    /// LUTs, those used as memory included.
    pub luts: u64,
    /// The LUTs used as RAM or shift registers.
    pub memory_luts: u64,
    /// Flip-flops.
    pub flip_flops: u64,
    /// Latches, of which there should be none.
    pub latches: u64,
    /// DSP slices.
    pub dsps: u64,
    /// Block RAMs: of 36 Kb on AMD's parts, and of 18 Kb on an ECP5.
    pub block_rams: u64,
    /// UltraRAMs.
    pub ultra_rams: u64,
}

impl Resources {
    /// The whole part of `board`, of which a shell may take some.
    fn of_device(board: &Board) -> Self {
        let Room { luts, flip_flops, dsps, block_rams, ultra_rams } = board.device;
        let memory_luts = board.memory_luts.unwrap_or(0);
        Self { luts, memory_luts, flip_flops, latches: 0, dsps, block_rams, ultra_rams }
    }

    /// Adds up cells, given by the names of the device's primitives.
    pub fn of_cells<'a>(cells: impl IntoIterator<Item = (&'a str, u64)>) -> Self {
        let (mut sum, mut half_rams) = (Self::default(), 0u64);
        for (cell, count) in cells {
            sum.memory_luts += count * memory_luts(cell);
            match cell {
                "INV" => sum.luts += count,
                "CCU2C" => sum.luts += 2 * count,
                "TRELLIS_FF" => sum.flip_flops += count,
                "DSP48E1" | "DSP48E2" | "MULT18X18D" => sum.dsps += count,
                "RAMB18E1" | "RAMB18E2" => half_rams += count,
                "RAMB36E1" | "RAMB36E2" | "DP16KD" | "PDPW16KD" => half_rams += 2 * count,
                "URAM288" => sum.ultra_rams += count,
                _ if cell.starts_with("LUT") => sum.luts += count,
                _ if cell.starts_with("FD") => sum.flip_flops += count,
                _ if cell.starts_with("LD") => sum.latches += count,
                _ => {}
            }
        }
        Self { luts: sum.luts + sum.memory_luts, block_rams: half_rams.div_ceil(2), ..sum }
    }

    /// Those that an SLR can run short of.
    pub fn room(&self) -> Room {
        let Self { luts, flip_flops, dsps, block_rams, ultra_rams, .. } = *self;
        Room { luts, flip_flops, dsps, block_rams, ultra_rams }
    }

    fn rows(&self) -> [(&'static str, u64); 6] {
        [
            ("LUTs", self.luts),
            ("LUTs as memory", self.memory_luts),
            ("flip-flops", self.flip_flops),
            ("DSPs", self.dsps),
            ("block RAMs", self.block_rams),
            ("UltraRAMs", self.ultra_rams),
        ]
    }
}

/// The LUTs that a primitive takes as memory.
fn memory_luts(cell: &str) -> u64 {
    match cell {
        "SRL16E" | "SRLC16E" | "SRLC32E" | "RAM32X1S" | "RAM64X1S" => 1,
        "RAM32X1D" | "RAM64X1D" | "RAM128X1S" => 2,
        "RAM32M" | "RAM64M" | "RAM128X1D" | "RAM256X1S" => 4,
        "RAM32M16" | "RAM64M8" | "RAM256X1D" | "RAM512X1S" | "RAM32X16DR8" | "RAM64X8SW" => 8,
        "TRELLIS_DPR16X4" => 6,
        _ => 0,
    }
}

/// What Yosys expects a design to take. It displays as a table.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The Yosys that ran, and its command.
    pub method: String,
    /// The largest compute unit: a kernel with its core.
    pub compute_unit: Resources,
    /// The number of compute units.
    pub compute_units: usize,
    /// Each of them, with its SLR if it has one.
    #[serde(skip)]
    pub units: Vec<(Option<usize>, Resources)>,
    /// The whole device.
    pub device: Resources,
    /// Its board.
    #[serde(skip)]
    pub board: Arc<Board>,
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let has_shell = matches!(self.board.link, Link::Vitis(_));
        writeln!(
            f,
            "Estimated by {}{}:",
            self.method,
            if has_shell { ", without the shell" } else { "" }
        )?;
        write!(
            f,
            "{:16}{:>10}{:>10}{:>12}{:>8}",
            "", "a unit", "all units", self.board.name, "share"
        )?;
        for (at, (name, used)) in self.compute_unit.rows().into_iter().enumerate() {
            let total: u64 = self.units.iter().map(|unit| unit.1.rows()[at].1).sum();
            let all = self.device.rows()[at].1;
            if all > 0 {
                let share = 100.0 * total as f64 / all as f64;
                write!(f, "\n{name:16}{used:>10}{total:>10}{all:>12}{share:>7.1}%")?;
            } else if used > 0 {
                write!(f, "\n{name:16}{used:>10}{total:>10}")?;
            }
        }
        for (slr, used) in self.units.iter().filter_map(|(slr, used)| Some(((*slr)?, used))) {
            let amounts =
                used.room().amounts().into_iter().zip(self.board.room(Some(slr)).amounts());
            let share =
                |((used, free), name)| format!("{:.0}% {name}", 100.0 * used as f64 / free as f64);
            let shares = Vec::from_iter(
                amounts.zip(Room::NAMES).filter(|((_, free), _)| *free > 0).map(share),
            );
            write!(f, "\nOf what SLR{slr} has free: {}", shares.join(", "))?;
        }
        Ok(())
    }
}

/// Synthesises each kernel of `bundle` with Yosys. Each kind of module is mapped once, so the time
/// depends on how many kinds there are.
pub fn estimate(bundle: &Bundle) -> Result<Estimate, EstimateError> {
    let in_temporary = |cause| BundleError::Io { folder: std::env::temp_dir(), cause };
    let folder = tempfile::tempdir().map_err(in_temporary)?;
    bundle.write(folder.path())?;
    let yosys = |arguments: &[&str]| {
        let mut command = Command::new("yosys");
        command.args(arguments).current_dir(folder.path()).stdin(Stdio::null());
        let output = command.output().map_err(EstimateError::Missing)?;
        let log = String::from_utf8_lossy(&output.stderr);
        let complaint = log.lines().rfind(|line| line.contains("ERROR")).map(str::to_owned);
        match output.status.success() {
            true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
            false => Err(EstimateError::Yosys(complaint.unwrap_or(output.status.to_string()))),
        }
    };
    let version = yosys(&["-V"])?.split_whitespace().take(2).collect::<Vec<_>>().join(" ");
    let synthesis = synthesis(bundle.board.family);
    let synthesise = |Kernel { name, files, .. }: &Kernel| {
        let files = files.join(" ");
        let script =
            format!("read_verilog {files}; {synthesis} -top {name}; tee -q -o cells.txt stat");
        yosys(&["-q", "-p", &script])?;
        let report =
            std::fs::read_to_string(folder.path().join("cells.txt")).map_err(in_temporary)?;
        let unknown =
            || EstimateError::Yosys(format!("the report of {version} has an unknown layout"));
        Some(Resources::of_cells(total_cells(&report)))
            .filter(|used| used.luts > 0)
            .ok_or_else(unknown)
    };
    let kernels: Vec<_> = bundle.kernels.iter().map(synthesise).collect::<Result<_, _>>()?;
    let slrs = bundle.manifest.units.iter().map(|unit| unit.slr);
    Ok(Estimate {
        method: format!("{version}, {synthesis}"),
        compute_unit: kernels[0],
        compute_units: slrs.len(),
        units: slrs.zip(bundle.of_each_unit(&kernels)).collect(),
        device: Resources::of_device(&bundle.board),
        board: Arc::clone(&bundle.board),
    })
}

/// The count of each cell in the last part of `stat`'s report, which covers the whole hierarchy.
/// Older releases put the name first, and newer ones the count.
fn total_cells(report: &str) -> BTreeMap<&str, u64> {
    let totals = report.rsplit("===").next().unwrap_or_default();
    let cell = |line| match str::split_whitespace(line).collect::<Vec<_>>()[..] {
        [first, second] => match first.parse() {
            Ok(count) => Some((second, count)),
            Err(_) => Some((first, second.parse().ok()?)),
        },
        _ => None,
    };
    totals.lines().filter_map(cell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_layouts_of_the_report_are_added_up() {
        let old = "=== part ===\n LUT6 99\n=== design hierarchy ===\n Number of cells: 9\n \
                   LUT2 3\n RAM64M8 2\n SRLC32E 1\n RAMB18E2 3\n FDRE 7\n CARRY4 5\n";
        let new = "=== design hierarchy ===\n 9 cells\n 3 LUT2\n 2 RAM64M8\n 1 SRLC32E\n \
                   3 RAMB18E2\n 7 FDRE\n 5 CARRY4\n";
        let expected = Resources {
            luts: 20,
            memory_luts: 17,
            flip_flops: 7,
            block_rams: 2,
            ..Default::default()
        };
        assert_eq!([old, new].map(|text| Resources::of_cells(total_cells(text))), [expected; 2]);
    }
}
