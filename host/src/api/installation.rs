//! Finds XRT, and checks beforehand all that would make it abort the process.

use std::path::{Path, PathBuf};

use pdit_model::BackendError;
use xrt_sys::shim::Shim;

use super::{Api, open_library};

const CORE_UTIL: &str = "libxrt_coreutil.so.2";
const AMD_ROOT: &str = "/opt/xilinx/xrt";
const NO_CARD_NEEDED: &str = "Without a card, --backend rtl runs the same driver on a model";

/// What `XCL_EMULATION_MODE` puts behind XRT's calls.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Card,
    HardwareEmulation,
    /// Every call succeeds, and nothing runs.
    NoOp,
}

impl Mode {
    fn from_environment() -> Result<Self, BackendError> {
        match std::env::var_os("XCL_EMULATION_MODE") {
            None => Ok(Self::Card),
            Some(mode) if mode == "hw_emu" => Ok(Self::HardwareEmulation),
            Some(mode) if mode == "noop" => Ok(Self::NoOp),
            Some(mode) => Err(BackendError::Device(format!(
                "XCL_EMULATION_MODE is {mode:?}, in which XRT cannot run an RTL kernel. Unset it \
                 to use a card, or set it to hw_emu"
            ))),
        }
    }

    /// The library that XRT loads for this mode.
    fn shim(self) -> &'static str {
        match self {
            Self::Card => "libxrt_core.so.2",
            Self::HardwareEmulation => "libxrt_hwemu.so.2",
            Self::NoOp => "libxrt_noop.so.2",
        }
    }
}

/// An XRT that is safe to call.
pub(crate) struct Installation {
    pub mode: Mode,
    libraries: PathBuf,
}

impl Installation {
    pub fn find() -> Result<Self, BackendError> {
        let root = std::env::var_os("XILINX_XRT").filter(|root| !root.is_empty());
        let Some(root) = root.map(PathBuf::from) else {
            return Err(BackendError::Device(format!("XILINX_XRT is not set. {}", advice())));
        };
        let mode = Mode::from_environment()?;
        let libraries = libraries_of(&root);
        for library in [CORE_UTIL, mode.shim()].map(|name| libraries.join(name)) {
            if !library.is_file() {
                return Err(BackendError::Device(format!(
                    "XILINX_XRT is {}, but {} is missing. {}",
                    root.display(),
                    library.display(),
                    advice()
                )));
            }
        }
        Ok(Self { mode, libraries })
    }

    pub fn api(&self) -> Result<Api, BackendError> {
        let unusable = |cause| {
            BackendError::Device(format!(
                "XRT cannot be loaded: {cause}. Install XRT 2.13 or later"
            ))
        };
        let api = Api::load(&self.libraries.join(CORE_UTIL)).map_err(unusable)?;
        // XRT loads this one itself, but aborts if it cannot.
        open_library(&self.libraries.join(self.mode.shim())).map_err(unusable)?;
        Ok(api)
    }

    /// XRT's lower layer, where it has the calls that we know. `api` must have loaded first.
    pub fn shim(&self) -> Option<Shim> {
        let library = open_library(&self.libraries.join(self.mode.shim())).ok()?;
        // SAFETY: the signatures are those of XRT's headers.
        unsafe { Shim::from_library(library) }.ok()
    }

    /// The number of cards, if XRT can tell without complaining of the first that is not there.
    pub fn card_count(&self) -> Option<u32> {
        // SAFETY: the call takes no arguments.
        self.shim().map(|shim| unsafe { shim.xclProbe() })
    }
}

/// Debian's folder for libraries, below a prefix.
fn multiarch() -> String {
    format!("lib/{}-linux-gnu", std::env::consts::ARCH)
}

/// Whether the XRT in `folder` loads its other libraries from where it was installed. Before 2.20
/// it looks only in `lib` or `lib64`, and aborts if they are not there.
fn knows_its_folder(folder: &Path) -> bool {
    let minor = || {
        let file = folder.join(CORE_UTIL).canonicalize().ok()?;
        let version = file.file_name()?.to_str()?.strip_prefix(CORE_UTIL)?;
        version.split('.').nth(1)?.parse::<u32>().ok()
    };
    minor().is_some_and(|minor| minor >= 20)
}

/// The folder from which an XRT with this root loads its libraries.
fn libraries_of(root: &Path) -> PathBuf {
    let installed = Some(root.join(multiarch())).filter(|folder| knows_its_folder(folder));
    let mut folders = ["lib", "lib64"].map(|name| root.join(name)).into_iter().chain(installed);
    folders.find(|folder| folder.join(CORE_UTIL).is_file()).unwrap_or(root.join("lib"))
}

/// How to get a usable `XILINX_XRT` on this computer.
fn advice() -> String {
    advice_for(Path::new(AMD_ROOT), &Path::new("/usr").join(multiarch()))
}

fn advice_for(amd_root: &Path, system_libraries: &Path) -> String {
    let setup = amd_root.join("setup.sh");
    let (script, system) = (setup.display(), system_libraries.display());
    if setup.is_file() {
        format!("Run `source {script}`")
    } else if knows_its_folder(system_libraries) {
        format!("Run `export XILINX_XRT=/usr` for the distribution's XRT. {NO_CARD_NEEDED}")
    } else if system_libraries.join(CORE_UTIL).is_file() {
        format!(
            "The distribution's XRT needs a folder whose `lib` links to its libraries: run \
             `mkdir -p ~/xrt && ln -s {system} ~/xrt/lib && export XILINX_XRT=~/xrt`. \
             {NO_CARD_NEEDED}"
        )
    } else {
        format!(
            "XRT is not installed: install AMD's XRT package for your Alveo card, then run \
             `source {script}`. {NO_CARD_NEEDED}"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_xrt_2_20_and_later_is_taken_from_debian_s_folder() {
        for (version, is_taken) in
            [("13.0", false), ("19.194", false), ("20.0", true), ("21.75", true)]
        {
            let root = tempfile::tempdir().unwrap();
            let (folder, file) = (root.path().join(multiarch()), format!("{CORE_UTIL}.{version}"));
            std::fs::create_dir_all(&folder).unwrap();
            std::fs::write(folder.join(&file), "").unwrap();
            std::os::unix::fs::symlink(file, folder.join(CORE_UTIL)).unwrap();
            assert_eq!(libraries_of(root.path()) == folder, is_taken, "{version}");
            assert_eq!(advice_for(root.path(), &folder).contains("XILINX_XRT=/usr"), is_taken);
        }
    }

    #[test]
    fn the_advice_suits_what_is_installed() {
        let folder = tempfile::tempdir().unwrap();
        let advice = || advice_for(folder.path(), folder.path());
        assert!(advice().starts_with("XRT is not installed: install"));
        std::fs::write(folder.path().join(CORE_UTIL), "").unwrap();
        assert!(advice().contains("export XILINX_XRT=~/xrt"));
        std::fs::write(folder.path().join("setup.sh"), "").unwrap();
        assert!(advice().starts_with("Run `source "));
    }
}
