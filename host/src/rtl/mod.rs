//! The back end that runs the driver on a Verilator model of the whole kernel.

use std::path::PathBuf;
use std::time::Duration;

use pdit_model::board::Board;
use pdit_model::kernel::{Argument, NAME, Register, control, unit_name};
use pdit_model::launch::fingerprint;
use pdit_model::{Backend, BackendError, Compiled, Job, Machine, Monitor, Outcome};

use crate::api::{Api, Device};
use crate::driver::{self, Card, ComputeUnit, CrossCheck, Driver, Pace, Statistics};
use crate::verilator::{Build, Optimisation};
use crate::xclbin::Xclbin;

/// The model counts its time-outs in simulated time, at this clock.
const CLOCKS_PER_MILLISECOND: u32 = 1000;
const PACE: Pace = Pace {
    clocks_per_second: 1000.0 * CLOCKS_PER_MILLISECOND as f64,
    slack: Duration::from_millis(5),
};
const REMEDY: &str = "The model is deterministic, so the Verilog or the cached model is at fault: \
    run `pdit verify` with the same options, and delete the cache (PDIT_CACHE or ~/.cache/pdit)";

/// The name and the text of each Verilog file of a kernel.
pub type Sources = Vec<(String, String)>;

type Generator = dyn FnMut(&Machine) -> Result<Sources, BackendError> + Send;
type Planner = dyn FnMut(&Machine) -> Result<Vec<usize>, BackendError> + Send;

/// Runs jobs through the card's driver and XRT calls, on a Verilator model of the kernel.
///
/// A model is built for each design and cached between runs. Streamed jobs of one capacity share one.
pub struct Rtl {
    generate: Box<Generator>,
    /// Gives the replicas in flight of each compute unit.
    units: Box<Planner>,
    optimisation: Optimisation,
    /// The model of the latest job, with its fingerprint.
    loaded: Option<(u64, Card)>,
    driver: Driver,
}

impl Rtl {
    /// A back end that gets a machine's kernel from `generate`.
    pub fn new(
        generate: impl FnMut(&Machine) -> Result<Sources, BackendError> + Send + 'static,
    ) -> Self {
        let (generate, optimisation) = (Box::new(generate), Optimisation::Light);
        let units = Box::new(|machine: &Machine| Ok(vec![machine.replicas_in_flight()]));
        Self { generate, units, optimisation, loaded: None, driver: Driver::default() }
    }

    /// Models this many equal compute units, each on a thread of its own.
    pub fn compute_units(self, units: usize) -> Result<Self, BackendError> {
        Board::usual().check_units(units).map_err(BackendError::Input)?;
        Ok(self.sized_units(move |machine| Ok(vec![machine.replicas_in_flight(); units])))
    }

    /// Models a compute unit for each number of replicas that `units` gives for a job's machine.
    /// Only a streamed machine can have other numbers than its own.
    #[must_use]
    pub fn sized_units(
        mut self,
        units: impl FnMut(&Machine) -> Result<Vec<usize>, BackendError> + Send + 'static,
    ) -> Self {
        (self.units, self.loaded) = (Box::new(units), None);
        self
    }

    /// Sets the C++ compiler's effort.
    #[must_use]
    pub fn optimisation(mut self, optimisation: Optimisation) -> Self {
        self.optimisation = optimisation;
        self
    }

    /// Replays replicas of every launch on another back end.
    #[must_use]
    pub fn cross_check(mut self, check: CrossCheck) -> Self {
        self.driver.cross_check = Some(check);
        self
    }

    /// What the jobs so far have cost.
    pub fn statistics(&self) -> Statistics {
        self.driver.statistics
    }

    /// The shared library that models the kernel of `machine` behind XRT's C calls.
    pub fn library(&mut self, machine: &Machine) -> Result<PathBuf, BackendError> {
        let (sources, header) = ((self.generate)(machine)?, register_header());
        let build = Build::new(NAME, include_str!("harness.cpp")).file("registers.h", &header);
        let build = sources.iter().fold(build, |build, (name, text)| build.file(name, text));
        Ok(build.optimisation(self.optimisation).library()?)
    }

    fn take_model(&mut self, compiled: &Compiled) -> Result<(u64, Card), BackendError> {
        let design = fingerprint(&compiled.machine);
        if let Some(model) = self.loaded.take().filter(|(id, card)| *id == design && !card.hung) {
            return Ok(model);
        }
        let (machine, mut devices) = (&compiled.machine, Vec::new());
        for alike in (self.units)(machine)?.chunk_by(usize::eq) {
            let fewer_lanes = Some(alike[0]).filter(|&lanes| lanes != machine.replicas_in_flight());
            let unit = |index| ComputeUnit {
                kernel: NAME.into(),
                name: unit_name(NAME, index),
                fewer_lanes,
            };
            let device = self.load(&machine.with_lanes(alike[0]))?;
            devices.push((device, (0..alike.len()).map(unit).collect()));
        }
        Ok((design, Card::new(devices, PACE, REMEDY)))
    }

    fn load(&mut self, machine: &Machine) -> Result<Device, BackendError> {
        let path = self.library(machine)?;
        let unusable = |cause: &dyn std::error::Error| {
            let path = path.display();
            BackendError::Device(format!(
                "cannot load the model: {cause}. Delete {path}, or set PDIT_CACHE to a folder in \
                 which programs may run"
            ))
        };
        let api = Api::load(&path).map_err(|cause| unusable(&cause))?;
        let mut device = Device::open(api, 0).map_err(|cause| unusable(&cause))?;
        device.load(&Xclbin::empty()).map_err(|cause| unusable(&cause))?;
        Ok(device)
    }
}

impl Backend for Rtl {
    fn name(&self) -> &'static str {
        "rtl"
    }

    /// Builds and loads the model for `job`, which otherwise the job itself does.
    fn prepare(&mut self, job: &Job) -> Result<(), BackendError> {
        let compiled = driver::compile(self.name(), job)?;
        self.loaded = Some(self.take_model(&compiled)?);
        Ok(())
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        let compiled = driver::compile(self.name(), job)?;
        let model = self.take_model(&compiled)?;
        self.driver.run(&mut self.loaded.insert(model).1, job, &compiled, monitor)
    }
}

/// What XRT would learn from kernel.xml, for the harness.
fn register_header() -> String {
    let constants = [
        ("CTRL", Register::Control.offset()),
        ("CTRL_START", control::START),
        ("CTRL_DONE", control::DONE),
        ("CLOCKS_PER_MILLISECOND", CLOCKS_PER_MILLISECOND),
    ];
    let list = |value: fn(Argument) -> String| Argument::ALL.map(value).join(", ");
    let mut lines: Vec<_> =
        constants.map(|(name, value)| format!("constexpr uint64_t {name} = {value};")).into();
    lines.extend([
        format!("constexpr int ARGUMENT_COUNT = {};", Argument::ALL.len()),
        format!(
            "constexpr uint32_t ARGUMENT_OFFSET[] = {{{}}};",
            list(|a| a.register().offset().to_string())
        ),
        format!(
            "constexpr bool ARGUMENT_IS_POINTER[] = {{{}}};",
            list(|a| a.is_pointer().to_string())
        ),
    ]);
    lines.join("\n") + "\n"
}
