//! The `gpu` back end: the machine's exact results from a compute shader, through wgpu.
//!
//! A sweep is one dispatch for each color group, over all its vertices and all replicas of a batch,
//! one for the rows and one for the controller. The counts, the prices, the schedule and the best
//! states stay on the device, and the host reads a batch's registers only between runs of
//! many sweeps.

mod batch;
mod device;
mod image;
mod registers;
mod work;

use pdit_model::{Backend, BackendError, Job, Monitor, Outcome};

use batch::Batch;
use device::Device;
use image::Image;

/// The bit-exact simulator on a graphics processor.
#[derive(Debug)]
pub struct Gpu {
    device: Device,
}

impl Gpu {
    /// Opens the fastest adapter. `WGPU_BACKEND` and `WGPU_POWER_PREF` narrow the choice.
    pub fn new() -> Result<Self, BackendError> {
        Ok(Self { device: Device::open()? })
    }

    /// The adapter's name.
    pub fn adapter(&self) -> &str {
        &self.device.info.name
    }
}

impl Backend for Gpu {
    fn name(&self) -> &'static str {
        "gpu"
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        job.by_coldness(monitor, |job| self.run_batches(job, monitor))
    }
}

impl Gpu {
    fn run_batches(&self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        job.ensure_plain(self.name())?;
        job.ensure_no_tables(self.name())?;
        let compiled = job.compile()?;
        let image = Image::new(&self.device, &compiled)?;
        let mut outcome = Outcome { warnings: compiled.warnings.clone(), ..Outcome::default() };
        if self.device.info.device_type == wgpu::DeviceType::Cpu {
            outcome.warnings.push(format!(
                "the adapter `{}` is software on the CPU; the sim back end gives the same results \
                 far sooner",
                self.adapter()
            ));
        }
        for first in job.replicas.clone().step_by(image.batch_size) {
            let started = first > job.replicas.start;
            if started && monitor.should_stop() {
                break;
            }
            let end = job.replicas.end.min(first.saturating_add(image.batch_size as u64));
            match Batch::new(&self.device, job, &compiled, &image, first..end).run(monitor) {
                Ok(results) => outcome.replicas.extend(results),
                Err(fault) if started => {
                    outcome.fault = Some(fault.to_string());
                    break;
                }
                Err(fault) => return Err(fault),
            }
        }
        Ok(outcome)
    }
}
