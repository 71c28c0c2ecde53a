//! The manifest: what a generated folder holds, and what an xclbin was built from.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::serial;
use crate::arithmetic::BetaFormat;
use crate::launch::{self, fingerprint};
use crate::machine::folded::{Fold, Folding};
use crate::machine::{Capacity, Revision, Sizing, is_zero};
use crate::{Architecture, Design, Machine, Proposal};

/// A card of fewer lanes runs the searches of `sim`, whose usual replicas fill it.
const LEAST_FILLING: u64 = 64;

/// Why a manifest cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ManifestError {
    /// The file cannot be read.
    #[error("cannot read {path}: {cause}")]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The file is not a manifest.
    #[error("{path} is not a manifest that `pdit generate` wrote: {cause}")]
    Malformed {
        /// The file.
        path: PathBuf,
        /// What is wrong, and on which line.
        cause: serde_json::Error,
    },
    /// A later release wrote it.
    #[error(
        "{path} has {what} version {found}, and this pdit knows versions up to {known}. Upgrade \
         pdit, or generate the design again with this one"
    )]
    Newer {
        /// The file.
        path: PathBuf,
        /// The format or interface.
        what: &'static str,
        /// Its version in the file.
        found: u32,
        /// Its version in this release.
        known: u32,
    },
}

/// How a design is to be built for the card. None of it changes a result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Target {
    /// The kernel's clock.
    pub clock_mhz: u32,
    /// The copies of the kernel, each in an SLR of its own.
    pub compute_units: usize,
}

impl Target {
    /// One compute unit, at the clock that the board of `machine` aims for.
    pub fn usual(machine: &Machine) -> Self {
        Self { clock_mhz: machine.board.clock_mhz(machine.arch), compute_units: 1 }
    }
}

/// One compute unit of a design.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unit {
    /// Where it lies. A lone unit may spread over the card.
    pub slr: Option<usize>,
    /// The top module of its kernel.
    pub kernel: String,
    /// The replicas that it has in flight.
    pub replicas: usize,
}

/// What the build script adds to the manifest that it leaves beside an xclbin.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Built {
    /// `hw` or `hw_emu`.
    pub target: String,
    /// The xclbin's SHA-256, in hexadecimal.
    pub sha256: String,
}

/// A generated design. `bitstreams/README.md` describes its JSON form.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// The versions of this format and of the interfaces.
    #[serde(flatten)]
    versions: Versions,
    /// The release that wrote it.
    pub generator: String,
    /// The design's [`fingerprint`], in hexadecimal.
    pub fingerprint: String,
    /// How the hardware is organised.
    pub arch: Architecture,
    /// What the core is wired for. A streamed core has a capacity instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    wired: Option<Wired>,
    /// How much a streamed core holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub capacity: Option<Capacity>,
    /// The cells of a folded core, and whether it has DSPs.
    #[serde(default, rename = "folded", skip_serializing_if = "Folding::is_automatic")]
    pub folding: Folding,
    /// The core's module, without the bus wrapper.
    pub core: String,
    /// The kernel's top module.
    pub kernel: String,
    /// The Verilog files, relative to the folder.
    pub files: Vec<String>,
    /// The other files that were generated.
    pub other_files: Vec<String>,
    /// The replicas in flight at once in the largest compute unit, which all the above describe.
    pub replicas: usize,
    /// The compute units. The first release did not list them.
    #[serde(default)]
    pub units: Vec<Unit>,
    /// The board's name. Without one it is the usual board, which earlier releases built for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub board: Option<String>,
    /// The port of a small board.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub serial: Option<serial::Port>,
    /// The clock and the compute units asked for.
    #[serde(flatten)]
    pub target: Target,
    /// Only beside an xclbin.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub built: Option<Built>,
}

/// These are read first, since a later format may have changed all the rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Versions {
    pdit_manifest: u32,
    #[serde(default)]
    kernel_version: u32,
    #[serde(default)]
    launch_version: u32,
}

const VERSIONS: Versions =
    Versions { pdit_manifest: 1, kernel_version: super::VERSION, launch_version: launch::VERSION };

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Wired {
    vertices: usize,
    edges: usize,
    states: usize,
    constraints: usize,
    #[serde(default, skip_serializing_if = "is_zero")]
    rows: usize,
    #[serde(default, skip_serializing_if = "is_zero")]
    tables: usize,
    proposal: Proposal,
    keep_best: bool,
    beta_format: BetaFormat,
}

impl Wired {
    fn of(machine: &Machine) -> Option<Self> {
        machine.arch.is_wired().then(|| Self {
            vertices: machine.vertex_count(),
            edges: machine.graph.edge_count(),
            states: machine.states,
            constraints: machine.counters.len(),
            rows: machine.row_count(),
            tables: machine.tables.as_ref().map_or(0, |tables| tables.list.len()),
            proposal: machine.proposal,
            keep_best: machine.keep_best,
            beta_format: machine.beta_format,
        })
    }
}

impl Manifest {
    /// Its name in a generated folder.
    pub const FILE: &str = "manifest.json";

    /// The manifest of `machine`, as yet with no files.
    pub fn new(machine: &Machine, core: &str, target: Target) -> Self {
        Self {
            versions: Versions { launch_version: launch::version(machine), ..VERSIONS },
            generator: format!("pdit {}", env!("CARGO_PKG_VERSION")),
            fingerprint: format!("{:016x}", fingerprint(machine)),
            arch: machine.arch,
            wired: Wired::of(machine),
            capacity: machine.capacity,
            folding: machine.fold.as_ref().map_or(Folding::AUTOMATIC, Fold::folding),
            core: core.to_owned(),
            kernel: super::NAME.to_owned(),
            files: Vec::new(),
            other_files: Vec::new(),
            replicas: machine.replicas_in_flight(),
            units: Vec::new(),
            serial: None,
            board: Some(machine.board.name.clone()),
            target,
            built: None,
        }
    }

    /// Where the build script leaves the manifest of `xclbin`.
    pub fn path_beside(xclbin: &Path) -> PathBuf {
        let mut name = xclbin.as_os_str().to_owned();
        name.push(".json");
        name.into()
    }

    /// Where the manifest of a `design` lies, which is a generated folder or the manifest itself.
    pub fn path_in(design: &Path) -> PathBuf {
        if design.is_dir() { design.join(Self::FILE) } else { design.to_owned() }
    }

    /// Reads the manifest of such a `design`.
    pub fn of_design(design: &Path) -> Result<Self, ManifestError> {
        Self::read(&Self::path_in(design))
    }

    /// Reads a manifest of this release or an earlier one.
    pub fn read(path: &Path) -> Result<Self, ManifestError> {
        let bytes =
            std::fs::read(path).map_err(|cause| ManifestError::Io { path: path.into(), cause })?;
        let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        let malformed = |cause| ManifestError::Malformed { path: path.into(), cause };
        let versions: Versions = serde_json::from_slice(text).map_err(malformed)?;
        for (what, found, known) in [
            ("manifest", versions.pdit_manifest, VERSIONS.pdit_manifest),
            ("kernel", versions.kernel_version, VERSIONS.kernel_version),
            ("launch", versions.launch_version, VERSIONS.launch_version),
        ] {
            if found > known {
                return Err(ManifestError::Newer { path: path.into(), what, found, known });
            }
        }
        let mut manifest: Self = serde_json::from_slice(text).map_err(malformed)?;
        if let Some(port) = manifest.serial.filter(|port| port.version > serial::VERSION) {
            let (what, found, known) = ("serial", port.version, serial::VERSION);
            return Err(ManifestError::Newer { path: path.into(), what, found, known });
        }
        if let Some(capacity) = &mut manifest.capacity {
            capacity.revision = Revision::ALL[versions.launch_version.saturating_sub(1) as usize];
        }
        Ok(manifest)
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a manifest has only names for keys") + "\n"
    }

    /// Whether the hardware has multipliers.
    pub fn has_multipliers(&self) -> bool {
        self.rows() > 0 || self.is_live()
    }

    /// The replicas that all its units run at once, if `--fill-card` or the like gave it several
    /// streamed units or engines. Searches on the bitstreams of earlier releases stay as they were.
    pub fn filling_replicas(&self) -> Option<u64> {
        let capacity = self.capacity.filter(|capacity| capacity.revision >= Revision::Third)?;
        let replicas = self.units.iter().map(|unit| unit.replicas as u64).sum();
        Some(replicas)
            .filter(|&all| all >= LEAST_FILLING && (self.units.len() > 1 || capacity.engines > 1))
    }

    /// Whether the hardware has live rows. It then runs only jobs that have them.
    pub fn is_live(&self) -> bool {
        self.capacity.is_some_and(|capacity| capacity.live)
    }

    fn rows(&self) -> usize {
        let wired = self.wired.as_ref().map(|wired| wired.rows);
        wired.or(self.capacity.map(|capacity| capacity.rows)).unwrap_or(0)
    }

    /// `design` with all that this hardware has built in. A streamed core takes the proposal rule,
    /// the best-state register and β's format at run time, so those stay as they are, and
    /// so does the choice of controller if it has both.
    pub fn adopt(&self, design: Design) -> Design {
        let sizing = self.capacity.map_or(Sizing::AUTOMATIC, Sizing::from);
        let multipliers = self.has_multipliers() && (design.multipliers || self.arch.is_wired());
        let (live_rows, multipliers) = (self.is_live(), multipliers || self.is_live());
        let design = Design {
            arch: self.arch,
            multipliers,
            live_rows,
            sizing,
            folding: self.folding,
            ..design
        };
        self.wired.as_ref().map_or(design, |wired| Design {
            proposal: wired.proposal,
            keep_best: wired.keep_best,
            beta_format: Some(wired.beta_format),
            ..design
        })
    }

    /// `design` for this hardware's revision of the streamed machine, which no flag chooses.
    pub fn revised(&self, mut design: Design) -> Design {
        if let Some(capacity) = self.capacity {
            design.sizing.revision = capacity.revision;
        }
        design
    }

    /// How this design differs from `machine`, unless it is the same but for its revision.
    pub fn difference(&self, machine: &Machine) -> Option<String> {
        let revision = self.capacity.map(|built| built.revision).unwrap_or_default();
        let capacity = machine.capacity.map(|wanted| Capacity { revision, ..wanted });
        let wanted = Self::new(&Machine { capacity, ..machine.clone() }, &self.core, self.target);
        if wanted.fingerprint == self.fingerprint {
            return None;
        }
        if self.versions.launch_version < launch::FIRST_VERSION {
            return Some(format!("it was generated by an earlier release, {}", self.generator));
        }
        let (ours, theirs) = (self.properties(), wanted.properties());
        let differences: Vec<String> = (ours.iter())
            .filter_map(|(name, found)| Some((name, found, theirs.get(name)?)))
            .filter(|(_, found, needed)| found != needed)
            .map(|(name, found, needed)| format!("{name} = {found} where the job has {needed}"))
            .collect();
        Some(match differences.is_empty() {
            true => "it was generated for other edges, weights, fields, rows or fixed vertices"
                .to_owned(),
            false => format!("it was generated with {}", differences.join(", ").replace('"', "")),
        })
    }

    fn properties(&self) -> serde_json::Map<String, serde_json::Value> {
        let mut arch = serde_json::json!({ "arch": self.arch, "rows": self.rows() });
        // A capacity leaves these out while they have their usual values.
        if let Some(Capacity { live, engines, table_entries, .. }) = self.capacity {
            (arch["live"], arch["engines"]) = (live.into(), engines.into());
            arch["table-entries"] = table_entries.into();
        }
        if let Some(cells) = self.folding.cells {
            arch["cells"] = cells.into();
        }
        let groups = [arch, serde_json::json!(self.wired), serde_json::json!(self.capacity)];
        groups.iter().filter_map(|group| group.as_object().cloned()).flatten().collect()
    }
}
