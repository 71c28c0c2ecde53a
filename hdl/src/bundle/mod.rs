//! The folder that `pdit generate` writes: the Verilog, all that builds it, and a manifest.

mod engines;
mod estimate;
mod folder;
mod placement;
mod pll;
mod serial;
mod vitis;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use engines::engines_for;
pub use estimate::{Estimate, EstimateError, Resources, estimate};
use pdit_model::Machine;
use pdit_model::board::{Board, Link, Room, Serial, Vitis};
use pdit_model::kernel::serial::TOP;
use pdit_model::kernel::{Manifest, ManifestError, Target, Unit, kernel_name, prefix};
pub use placement::{Misfit, fill, forecast, narrowed_for, scaled, usable_by_each};

use crate::CoreError;

/// In MHz. XRT can set no faster clock.
const CLOCKS: RangeInclusive<u32> = 10..=650;

/// Why a folder cannot be generated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BundleError {
    /// The machine cannot be built.
    #[error(transparent)]
    Core(#[from] CoreError),
    /// The clock or the number of compute units is out of range, as the text says.
    #[error("{0}")]
    Target(String),
    /// The card cannot be filled as asked, as the text says.
    #[error("{0}")]
    Placement(String),
    /// A file that no bundle wrote has the name of one of ours.
    #[error(
        "{0} is in the way, and no manifest shows that pdit generated it. Move it, or choose \
         another folder"
    )]
    InTheWay(PathBuf),
    /// The folder holds a later release's design.
    #[error(transparent)]
    Manifest(#[from] ManifestError),
    /// The folder cannot be written. It is as it was.
    #[error("cannot write in {folder}: {cause}")]
    Io {
        /// The folder.
        folder: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
}

/// A generated design, not yet written.
#[derive(Debug, Clone)]
pub struct Bundle {
    manifest: Manifest,
    /// The name and the text of every file but the manifest.
    files: Vec<(String, String)>,
    kernels: Vec<Kernel>,
    sweep_period: u64,
    board: Arc<Board>,
}

/// One size of compute unit.
#[derive(Debug, Clone)]
struct Kernel {
    name: String,
    /// The names of its Verilog files.
    files: Vec<String>,
    forecast: Room,
}

impl Bundle {
    /// Generates the kernel of `machine`, and the files that build equal units of it for `target`.
    pub fn new(machine: &Machine, target: Target) -> Result<Self, BundleError> {
        machine.board.check_units(target.compute_units).map_err(BundleError::Target)?;
        let replicas = machine.replicas_in_flight();
        let units = Vec::from_iter(
            placement::slrs(&machine.board, target.compute_units).map(|slr| (slr, replicas)),
        );
        Self::of_units(machine, target.clock_mhz, &units)
    }

    /// The same for the units that [`fill`] the card, the largest of which has `lanes` if given.
    pub fn filling(
        machine: &Machine,
        clock_mhz: u32,
        lanes: Option<usize>,
    ) -> Result<Self, BundleError> {
        if let Link::Serial(_) = machine.board.link {
            return Err(BundleError::Placement(format!(
                "--fill-card is for a card, and the {} takes one core; leave it out",
                machine.board.name
            )));
        }
        let mut units = fill(machine)?;
        if let Some(lanes) = lanes {
            let most = units[0].1;
            if lanes > most {
                return Err(BundleError::Placement(format!(
                    "--fill-card finds room for {most} lanes in the largest SLR, not {lanes}; use \
                     --lanes {most}, or leave it out"
                )));
            }
            units = scaled(units, lanes);
        }
        let placed = Vec::from_iter(units.iter().map(|&(slr, replicas)| (Some(slr), replicas)));
        Self::of_units(&machine.with_lanes(units[0].1), clock_mhz, &placed)
    }

    /// `units` has the SLR and the replicas of each. Those of `machine` are the most.
    fn of_units(
        machine: &Machine,
        clock_mhz: u32,
        units: &[(Option<usize>, usize)],
    ) -> Result<Self, BundleError> {
        if !CLOCKS.contains(&clock_mhz) {
            let (low, high) = (CLOCKS.start(), CLOCKS.end());
            let rule =
                format!("the kernel's clock must be from {low} to {high} MHz, not {clock_mhz}");
            return Err(BundleError::Target(rule));
        }
        let target = Target { clock_mhz, compute_units: units.len() };
        let manifest = Manifest::new(machine, crate::CORE_MODULE, target);
        let sweep_period = machine.sweep_period();
        let (files, kernels, board) = (Vec::new(), Vec::new(), Arc::clone(&machine.board));
        let mut bundle = Self { manifest, files, kernels, sweep_period, board };
        match &machine.board.link {
            Link::Vitis(card) => bundle.add_kernels(machine, card, units)?,
            Link::Serial(port) => bundle.add_top_level(machine, port)?,
        }
        Ok(bundle)
    }

    /// Adds the kernels of `units`, and all that Vitis builds them with.
    fn add_kernels(
        &mut self,
        machine: &Machine,
        card: &Vitis,
        units: &[(Option<usize>, usize)],
    ) -> Result<(), CoreError> {
        for alike in units.chunk_by(|a, b| a.1 == b.1) {
            let replicas = alike[0].1;
            let kernel = self.add_kernel(&machine.with_lanes(replicas))?;
            let unit = |&(slr, _): &(_, usize)| Unit { slr, kernel: kernel.clone(), replicas };
            self.manifest.units.extend(alike.iter().map(unit));
        }
        for (name, text) in vitis::files(&self.kernels, &self.manifest, &machine.board, card) {
            self.add_file(&name, text);
        }
        Ok(())
    }

    /// Adds the one core of a small board, and all that surrounds it.
    fn add_top_level(&mut self, machine: &Machine, port: &Serial) -> Result<(), BundleError> {
        let core = crate::core::module(machine)?;
        self.files = crate::Core::of(&core).files;
        let names = |files: &[(String, String)]| files.iter().map(|file| file.0.clone()).collect();
        let mut files: Vec<String> = names(&self.files);
        let around =
            serial::Surroundings::new(&self.board, port, self.manifest.target.clock_mhz, &files)?;
        files.extend::<Vec<_>>(names(&around.verilog));
        self.files.extend(around.verilog);
        let manifest = &mut self.manifest;
        (manifest.kernel, manifest.serial) = (TOP.to_owned(), Some(around.port));
        manifest.units = vec![Unit { slr: None, kernel: TOP.into(), replicas: manifest.replicas }];
        manifest.files.clone_from(&files);
        let forecast = placement::forecast_around(&core, self.board.family);
        self.kernels.push(Kernel { name: TOP.to_owned(), files, forecast });
        around.others.into_iter().for_each(|(name, text)| self.add_file(&name, text));
        Ok(())
    }

    /// Gives its name. Emulation compiles all kernels together, so no two share a module's name.
    fn add_kernel(&mut self, machine: &Machine) -> Result<String, CoreError> {
        let lanes = machine.replicas_in_flight();
        let fewer_lanes = (lanes < self.manifest.replicas).then_some(lanes);
        let rename = |text: &str| text.replace(&prefix(None), &prefix(fewer_lanes));
        let core = crate::core::module(machine)?;
        let sources = crate::kernel::around(crate::Core::of(&core));
        let files = Vec::from_iter(sources.iter().map(|file| rename(&file.0)));
        self.files.extend(sources.iter().map(|(name, text)| (rename(name), rename(text))));
        self.manifest.files.extend(files.iter().cloned());
        let name = kernel_name(fewer_lanes);
        let forecast = placement::forecast_around(&core, self.board.family);
        self.kernels.push(Kernel { name: name.clone(), files, forecast });
        Ok(name)
    }

    /// For each unit, the item of `of_kernels` that belongs to its kernel.
    fn of_each_unit<T: Copy>(&self, of_kernels: &[T]) -> Vec<T> {
        let of_kernels = || self.kernels.iter().zip(of_kernels);
        let own = |unit: &Unit| of_kernels().find(|(kernel, _)| kernel.name == unit.kernel);
        self.manifest.units.iter().filter_map(own).map(|found| *found.1).collect()
    }

    /// The [`forecast`] of each unit.
    pub fn forecasts(&self) -> Vec<Room> {
        self.of_each_unit(&Vec::from_iter(self.kernels.iter().map(|kernel| kernel.forecast)))
    }

    /// Adds a file of the caller's.
    ///
    /// # Panics
    ///
    /// If the name is taken, or has anything but letters, digits, `_`, `-` and `.`.
    pub fn add_file(&mut self, name: &str, text: String) {
        let is_taken = name == Manifest::FILE || self.file(name).is_some();
        assert!(folder::is_plain(name) && !is_taken, "a bundle cannot have a file `{name}`");
        self.manifest.other_files.push(name.to_owned());
        self.files.push((name.to_owned(), text));
    }

    /// The manifest, which names the `core`, the Verilog `files` and the `replicas` in flight.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The text of a file other than the manifest.
    pub fn file(&self, name: &str) -> Option<&str> {
        self.files.iter().find(|file| file.0 == name).map(|file| file.1.as_str())
    }

    /// One replica's share of the clocks of a sweep, in a unit that has `replicas` in flight.
    pub fn cycles_per_sweep(&self, replicas: usize) -> f64 {
        self.sweep_period as f64 / replicas as f64
    }

    /// Writes the files in `folder`, making it if need be. They replace those that an earlier
    /// bundle wrote there; all else stays. A failure leaves the folder as it was.
    pub fn write(&self, folder: &Path) -> Result<(), BundleError> {
        let manifest = self.manifest.to_json();
        let files = self.files.iter().map(|(name, text)| (name.as_str(), text.as_str()));
        folder::write(folder, &files.chain([(Manifest::FILE, &*manifest)]).collect::<Vec<_>>())
    }
}
