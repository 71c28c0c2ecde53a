//! The back end that runs on a card.

use std::path::{Path, PathBuf};
use std::time::Duration;

use pdit_model::kernel::Manifest;
use pdit_model::{Backend, BackendError, Compiled, Job, Monitor, Outcome};
use sha2::{Digest, Sha256};

use crate::api::{Device, Installation, Mode};
use crate::devices::open_device;
use crate::driver::{self, Card, CrossCheck, Driver, Pace, Statistics};
use crate::xclbin::{Contents, Xclbin};

/// The clock to assume when an xclbin names none. A low one only makes the time-outs longer.
const SLOWEST_MHZ: u32 = 60;
/// What a launch may take besides its clocks, on a busy host.
const SLACK: Duration = Duration::from_secs(5);
/// Hardware emulation runs an RTL simulator, which takes minutes to start.
const EMULATION: Pace = Pace { clocks_per_second: 20.0, slack: Duration::from_secs(1800) };

/// Runs jobs on an Alveo card through XRT. The card is programmed at the first job.
pub struct Xrt {
    path: PathBuf,
    xclbin: Xclbin,
    contents: Contents,
    manifest: Option<Manifest>,
    device: u32,
    card: Option<Card>,
    driver: Driver,
}

impl Xrt {
    /// Reads and checks `xclbin` and the manifest beside it, for the card with index `device`.
    ///
    /// Without a manifest the job's options must match the design, as the kernel itself checks.
    pub fn new(xclbin: &Path, device: u32) -> Result<Self, BackendError> {
        let path = xclbin.to_owned();
        let refuse = |cause| BackendError::Input(format!("{} {cause}", path.display()));
        let xclbin = Xclbin::read(&path).map_err(refuse)?;
        let contents = xclbin.contents().map_err(refuse)?;
        let manifest = read_manifest(&path, &xclbin)?;
        Ok(Self { path, xclbin, contents, manifest, device, card: None, driver: Driver::default() })
    }

    /// Replays replicas of every launch on another back end.
    #[must_use]
    pub fn cross_check(mut self, check: CrossCheck) -> Self {
        self.driver.cross_check = Some(check);
        self
    }

    /// The manifest beside the xclbin. [`Manifest::adopt`] gives the design that jobs need.
    pub fn manifest(&self) -> Option<&Manifest> {
        self.manifest.as_ref()
    }

    /// The compute units in the xclbin.
    pub fn compute_units(&self) -> usize {
        self.contents.units.len()
    }

    /// What the jobs so far have cost.
    pub fn statistics(&self) -> Statistics {
        self.driver.statistics
    }

    /// `job` on this xclbin's capacity, where it leaves its own open.
    fn compile<'a>(&self, job: &Job<'a>) -> Result<(Job<'a>, Compiled), BackendError> {
        match &self.manifest {
            Some(manifest) => driver::compile_for(self.name(), job, manifest, &self.path),
            None => driver::compile(self.name(), job).map(|compiled| (job.clone(), compiled)),
        }
    }

    fn take_card(&mut self) -> Result<Card, BackendError> {
        if let Some(card) = self.card.take() {
            return Ok(card);
        }
        let installation = Installation::find()?;
        self.check_mode(installation.mode)?;
        let mut device = open_device(&installation, self.device)?;
        if let Err(cause) = device.load(&self.xclbin) {
            let advice = self.loading_advice(&installation, &device);
            let (path, index) = (self.path.display(), self.device);
            return Err(BackendError::Device(format!(
                "device {index} does not take {path}: {cause}. {advice}"
            )));
        }
        let mhz = self.contents.clock_mhz.unwrap_or(SLOWEST_MHZ);
        let on_card = Pace { clocks_per_second: f64::from(mhz) * 1e6, slack: SLACK };
        let (pace, remedy) = match installation.mode {
            Mode::Card => (
                on_card,
                "Reset the card with `xrt-smi reset -d BDF` (`xbutil` in older XRT) and run again. \
                 If it recurs, look in `dmesg`, check that the build met timing, and see whether \
                 --backend rtl runs the same job",
            ),
            Mode::HardwareEmulation => (EMULATION, "Look in the simulator's log, under .run"),
            Mode::NoOp => (on_card, "XCL_EMULATION_MODE=noop runs nothing; unset it to use a card"),
        };
        Ok(Card::new(vec![(device, self.contents.units.clone())], pace, remedy))
    }

    fn check_mode(&self, mode: Mode) -> Result<(), BackendError> {
        let advice = match (mode, self.contents.for_emulation) {
            (Mode::Card, true) => "hardware emulation. Set XCL_EMULATION_MODE=hw_emu",
            (Mode::HardwareEmulation, false) => "a card. Unset XCL_EMULATION_MODE",
            _ => return Ok(()),
        };
        let path = self.path.display();
        Err(BackendError::Input(format!(
            "{path} was built for {advice}, or build the other target"
        )))
    }

    fn loading_advice(&self, installation: &Installation, device: &Device) -> String {
        let shell = installation.shim().and_then(|shim| device.shell(&shim));
        format!(
            "It was built for {}, and the card runs {}. A card with a two-stage platform starts \
             on its base partition after each cold boot: load the shell with `sudo xbmgmt program \
             -d BDF --shell FILE`. For another card, generate the design with its --board; for \
             another shell, set `platform` in link.cfg and build again. If the two agree, another \
             process may be using the card",
            Some(self.contents.platform.as_str())
                .filter(|name| !name.is_empty())
                .unwrap_or("no named platform"),
            shell.as_deref().unwrap_or("a shell that XRT does not name"),
        )
    }
}

fn read_manifest(path: &Path, xclbin: &Xclbin) -> Result<Option<Manifest>, BackendError> {
    let beside = Manifest::path_beside(path);
    if !beside.exists() {
        return Ok(None);
    }
    let manifest =
        Manifest::read(&beside).map_err(|error| BackendError::Input(error.to_string()))?;
    let sha256 = || format!("{:x}", Sha256::digest(xclbin.bytes()));
    if manifest.built.as_ref().is_some_and(|built| built.sha256 != sha256()) {
        return Err(BackendError::Input(format!(
            "{} is damaged, or {} belongs to another build: the SHA-256 differs. Copy both again",
            path.display(),
            beside.display()
        )));
    }
    Ok(Some(manifest))
}

impl Backend for Xrt {
    fn name(&self) -> &'static str {
        "xrt"
    }

    /// Checks that the xclbin suits `job` and programs the card, which otherwise the first job does.
    fn prepare(&mut self, job: &Job) -> Result<(), BackendError> {
        self.compile(job)?;
        self.card = Some(self.take_card()?);
        Ok(())
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        let (job, compiled) = self.compile(job)?;
        let card = self.take_card()?;
        self.driver.run(self.card.insert(card), &job, &compiled, monitor)
    }
}
