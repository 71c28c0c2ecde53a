//! Writes a model's ports and signals as a value change dump.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use pdit_model::BackendError;
use pdit_model::launch::{CoreModel, Inputs, Probe};
use vcd::{IdCode, TimescaleUnit, Value, Writer};

/// Half a clock at the paper's 100 MHz.
const HALF_PERIOD_NS: u64 = 5;

pub(super) struct Waveform {
    path: PathBuf,
    /// Where it grows until it is whole, unless `path` is a pipe or a device.
    draft: Option<PathBuf>,
    writer: Writer<BufWriter<File>>,
    clock: IdCode,
    /// The inputs and then the probes: each one's code, its bits and the value last written.
    signals: Vec<(IdCode, u32, Option<i64>)>,
    time: u64,
}

impl Waveform {
    pub fn create(path: &Path, probes: &[Probe]) -> Result<Self, BackendError> {
        let is_special = path.metadata().is_ok_and(|metadata| !metadata.is_file());
        let draft = (!is_special).then(|| {
            let mut name = path.as_os_str().to_owned();
            name.push(format!(".{}.part", std::process::id()));
            PathBuf::from(name)
        });
        let file = File::create(draft.as_deref().unwrap_or(path)).map_err(failure(path))?;
        let (writer, signals) = (Writer::new(BufWriter::new(file)), Vec::new());
        let mut waveform =
            Self { path: path.to_owned(), draft, writer, clock: IdCode::FIRST, signals, time: 0 };
        waveform.declare(probes).map_err(failure(path))?;
        Ok(waveform)
    }

    fn declare(&mut self, probes: &[Probe]) -> io::Result<()> {
        let mut scopes: BTreeMap<&str, Vec<(usize, &str, u32)>> = BTreeMap::new();
        let probes = probes.iter().map(|probe| (&*probe.path, probe.bits));
        for (path, bits) in Inputs::PORTS.into_iter().chain(probes) {
            let (scope, name) = path.rsplit_once('.').unwrap_or(("", path));
            scopes.entry(scope).or_default().push((self.signals.len(), name, bits));
            self.signals.push((IdCode::FIRST, bits, None));
        }
        self.writer.timescale(1, TimescaleUnit::NS)?;
        self.writer.add_module("pdit_core")?;
        self.clock = self.writer.add_wire(1, "clock")?;
        for (scope, signals) in scopes {
            let levels = || scope.split('.').filter(|level| !level.is_empty());
            levels().try_for_each(|level| self.writer.add_module(level))?;
            for (index, name, bits) in signals {
                self.signals[index].0 = self.writer.add_wire(bits, name)?;
            }
            levels().try_for_each(|_| self.writer.upscope())?;
        }
        self.writer.upscope()?;
        self.writer.enddefinitions()
    }

    /// Adds one clock: the registers after a rising edge, and the inputs that the next will see.
    pub fn record(&mut self, model: &dyn CoreModel, inputs: Inputs) -> Result<(), BackendError> {
        let probes = (0..model.probes().len()).map(|probe| model.value(probe));
        let values = inputs.values().into_iter().map(i64::from).chain(probes);
        self.write_clock(values).map_err(failure(&self.path))
    }

    fn write_clock(&mut self, values: impl Iterator<Item = i64>) -> io::Result<()> {
        self.edge(Value::V1)?;
        for ((code, bits, last), value) in self.signals.iter_mut().zip(values) {
            let bit = |at: u32| Value::from(value >> at & 1 == 1);
            match bits {
                _ if last.replace(value) == Some(value) => {}
                1 => self.writer.change_scalar(*code, bit(0))?,
                _ => self.writer.change_vector(*code, (0..*bits).rev().map(bit))?,
            }
        }
        self.edge(Value::V0)
    }

    fn edge(&mut self, level: Value) -> io::Result<()> {
        self.writer.timestamp(self.time)?;
        self.time += HALF_PERIOD_NS;
        self.writer.change_scalar(self.clock, level)
    }

    /// Puts the file in its place.
    pub fn finish(mut self) -> Result<(), BackendError> {
        self.writer.writer().flush().map_err(failure(&self.path))?;
        let rename = |draft| std::fs::rename(draft, &self.path).map_err(failure(&self.path));
        self.draft.as_ref().map_or(Ok(()), rename)
    }
}

impl Drop for Waveform {
    fn drop(&mut self) {
        if let Some(draft) = &self.draft {
            // After `finish` it is gone already.
            let _ = std::fs::remove_file(draft);
        }
    }
}

fn failure(path: &Path) -> impl Fn(io::Error) -> BackendError {
    move |cause| {
        BackendError::Input(format!("cannot write the waveform {}: {cause}", path.display()))
    }
}
