//! The folder that `pdit generate` writes: the Verilog, all that builds it, and a manifest.

mod estimate;
mod folder;
mod vitis;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

pub use estimate::{Estimate, EstimateError, Resources, estimate};
use pdit_model::Machine;
use pdit_model::kernel::{Manifest, ManifestError, Target};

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
    cycles_per_sweep: f64,
}

impl Bundle {
    /// Generates the kernel of `machine`, and the files that build it for `target`.
    pub fn new(machine: &Machine, target: Target) -> Result<Self, BundleError> {
        Target::check_units(target.compute_units).map_err(BundleError::Target)?;
        if !CLOCKS.contains(&target.clock_mhz) {
            let (low, high, mhz) = (CLOCKS.start(), CLOCKS.end(), target.clock_mhz);
            let rule = format!("the kernel's clock must be from {low} to {high} MHz, not {mhz}");
            return Err(BundleError::Target(rule));
        }
        let core = crate::core(machine)?;
        let mut manifest = Manifest::new(machine, core.module, target);
        let files = crate::kernel::around(core);
        manifest.files = files.iter().map(|file| file.0.clone()).collect();
        let cycles_per_sweep = machine.sweep_period() as f64 / manifest.replicas as f64;
        let others = vitis::files(&manifest.files, target);
        let mut bundle = Self { manifest, files, cycles_per_sweep };
        others.into_iter().for_each(|(name, text)| bundle.add_file(&name, text));
        Ok(bundle)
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

    /// One replica's share of the clocks of a sweep, in one compute unit.
    pub fn cycles_per_sweep(&self) -> f64 {
        self.cycles_per_sweep
    }

    /// Writes the files in `folder`, making it if need be. They replace those that an earlier
    /// bundle wrote there; all else stays. A failure leaves the folder as it was.
    pub fn write(&self, folder: &Path) -> Result<(), BundleError> {
        let manifest = self.manifest.to_json();
        let files = self.files.iter().map(|(name, text)| (name.as_str(), text.as_str()));
        folder::write(folder, &files.chain([(Manifest::FILE, &*manifest)]).collect::<Vec<_>>())
    }
}
