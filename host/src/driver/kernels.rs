//! Compute units behind XRT's calls: those of a card, or of a Verilator model.

use pdit_model::BackendError;
use pdit_model::kernel::{Argument, Register, Report};

use super::{Fault, Hardware, Image, Launcher, Pace, Slot};
use crate::api::{CallError, Device, Kernel, Run, RunState};

/// A unit runs one launch while the host checks the last and prepares the next.
const QUEUED_LAUNCHES: usize = 2;

/// A compute unit, as XRT names it.
#[derive(Debug, Clone)]
pub(crate) struct ComputeUnit {
    pub kernel: String,
    pub name: String,
    /// Its lanes, if it has fewer than the largest unit.
    pub fewer_lanes: Option<usize>,
}

/// Each device with its units. A card is one device, and a model one for each size of unit.
impl Hardware for Vec<(Device, Vec<ComputeUnit>)> {
    fn fewer_lanes(&self) -> Vec<Option<usize>> {
        self.iter().flat_map(|device| &device.1).map(|unit| unit.fewer_lanes).collect()
    }

    fn launchers(&self) -> Result<Vec<Box<dyn Launcher + '_>>, BackendError> {
        let held = |cause: CallError| {
            BackendError::Device(format!(
                "cannot take the kernel's compute units: {cause}. Another process may hold them; \
                 `xrt-smi examine -r dynamic-regions` (`xbutil` in older XRT) shows their use"
            ))
        };
        let mut kernels: Vec<Box<dyn Launcher>> = Vec::new();
        for (device, units) in self {
            let uuid = device.uuid().map_err(held)?;
            for ComputeUnit { kernel, name, .. } in units {
                let kernel = device.kernel(&uuid, &format!("{kernel}:{{{name}}}"));
                kernels.push(Box::new(kernel.map_err(held)?));
            }
        }
        Ok(kernels)
    }

    fn xrt_calls(&self) -> u64 {
        self.iter().map(|device| device.0.calls()).sum()
    }
}

impl Launcher for Kernel<'_> {
    fn slots(&self, longest: &Image, tag: u32) -> Result<Vec<Box<dyn Slot + '_>>, Fault> {
        let slot = |_| {
            let mut run = self.run(longest.words.len(), longest.answer_words + Report::WORDS)?;
            run.set(Argument::Tag, tag)?;
            Ok(Box::new(run) as Box<dyn Slot>)
        };
        (0..QUEUED_LAUNCHES).map(slot).collect()
    }

    fn stop(&self, tag: u32) {
        // If this fails, the launches only run to their end.
        let _ = self.write_register(Register::Stop.offset(), tag);
    }

    fn model_clocks(&self) -> Option<u64> {
        self.simulated_clocks()
    }
}

impl Slot for Run<'_> {
    fn start(&mut self, image: &Image) -> Result<(), Fault> {
        self.image().upload(&image.words)?;
        self.set(Argument::ImageWords, image.words.len() as u32)?;
        self.set(Argument::AnswerWords, image.answer_words as u32)?;
        Ok(self.launch()?)
    }

    fn finish(&mut self, image: &Image, clocks: u64, pace: Pace) -> Result<Vec<u32>, Fault> {
        let limit = pace.time_limit(clocks);
        match self.wait(limit) {
            RunState::Completed => {
                Ok(self.answer().download(image.answer_words + Report::WORDS)?)
            }
            RunState::TimedOut => Err(Fault::Hung { clocks, seconds: limit.as_secs_f64() }),
            RunState::Failed(state) => Err(Fault::Abandoned(state)),
        }
    }
}
