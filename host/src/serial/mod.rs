//! The back end that runs on a small board, over a serial port.

mod frame;
mod line;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use line::{Launch, Line, LineError};
use pdit_model::kernel::{Manifest, Report};
use pdit_model::{Backend, BackendError, Compiled, Job, Monitor, Outcome};

use crate::driver::{
    self, Card, CrossCheck, Driver, Fault, Hardware, Image, Launcher, Pace, Slot, Statistics,
};

/// How long a board may be silent. One that works replies within milliseconds.
const PATIENCE: Duration = Duration::from_secs(3);
const REMEDY: &str = "Load the bitstream again. If it recurs, check that the build met timing, and \
    see whether --backend rtl runs the same job";

/// Runs jobs on a board that holds a design's bitstream. The port is opened at the first job, and
/// again after any fault.
pub struct Serial {
    design: PathBuf,
    manifest: Manifest,
    board: Arc<Board>,
    card: Card,
    driver: Driver,
}

/// The one compute unit behind a port.
struct Board {
    path: PathBuf,
    baud: u32,
    fingerprint: u64,
    patience: Duration,
    line: Mutex<Option<Line>>,
    /// The tag of the launches that are to end now.
    stopped: AtomicU32,
}

impl Serial {
    /// A back end for the device `port`. `design` is the folder that `pdit generate` wrote, or its
    /// manifest.
    pub fn new(port: &Path, design: &Path) -> Result<Self, BackendError> {
        Self::with_patience(port, design, PATIENCE)
    }

    /// The same for a board that may be silent for this long, as a simulated one may.
    pub fn with_patience(
        port: &Path,
        design: &Path,
        patience: Duration,
    ) -> Result<Self, BackendError> {
        let manifest =
            Manifest::of_design(design).map_err(|e| BackendError::Input(e.to_string()))?;
        let refuse = |cause: &str| BackendError::Input(format!("{} {cause}", design.display()));
        let baud = manifest.serial.map(|serial| serial.baud).filter(|&baud| baud > 0);
        let baud = baud.ok_or_else(|| {
            refuse("has no serial port; generate it with the --board that it is to run on")
        })?;
        let fingerprint = u64::from_str_radix(&manifest.fingerprint, 16)
            .map_err(|_| refuse("has a damaged fingerprint in its manifest; generate it again"))?;
        let (path, line, stopped) = (port.to_owned(), Mutex::default(), AtomicU32::default());
        let board = Arc::new(Board { path, baud, fingerprint, patience, line, stopped });
        let clocks_per_second = f64::from(manifest.target.clock_mhz) * 1e6;
        let card =
            Card::new(Arc::clone(&board), Pace { clocks_per_second, slack: patience }, REMEDY);
        Ok(Self { design: design.to_owned(), manifest, board, card, driver: Driver::default() })
    }

    /// Replays replicas of every launch on another back end.
    #[must_use]
    pub fn cross_check(mut self, check: CrossCheck) -> Self {
        self.driver.cross_check = Some(check);
        self
    }

    /// The design's manifest. [`Manifest::adopt`] gives the design that jobs need.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// What the jobs so far have cost.
    pub fn statistics(&self) -> Statistics {
        self.driver.statistics
    }

    fn compile<'a>(&self, job: &Job<'a>) -> Result<(Job<'a>, Compiled), BackendError> {
        driver::compile_for(self.name(), job, &self.manifest, &self.design)
    }
}

impl Backend for Serial {
    fn name(&self) -> &'static str {
        "serial"
    }

    /// Checks that the design suits `job` and that the board holds it, which otherwise the job does.
    fn prepare(&mut self, job: &Job) -> Result<(), BackendError> {
        self.compile(job)?;
        self.board.on_line(|_| Ok(()))
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        job.by_coldness(monitor, |job| {
            let (job, compiled) = self.compile(job)?;
            self.driver.run(&mut self.card, &job, &compiled, monitor)
        })
    }
}

impl Board {
    /// Does `work` on the line, which it opens if need be, and closes if anything fails.
    fn on_line<T>(
        &self,
        work: impl FnOnce(&mut Line) -> Result<T, LineError>,
    ) -> Result<T, BackendError> {
        let mut held = self.line.lock().unwrap_or_else(PoisonError::into_inner);
        let open = || Line::open(&self.path, self.baud, self.fingerprint, self.patience);
        let mut line = held.take().map_or_else(open, Ok).map_err(|cause| self.explain(&cause))?;
        let done = work(&mut line).map_err(|cause| self.explain(&cause))?;
        *held = Some(line);
        Ok(done)
    }

    fn explain(&self, cause: &LineError) -> BackendError {
        let advice = match cause {
            LineError::Open(cause) if cause.kind() == ErrorKind::PermissionDenied => {
                "Join the group that owns the device, which is often `dialout`"
            }
            LineError::Open(_) => "Plug the board in; `ls /dev/serial/by-id` lists the ports",
            LineError::Held => "Close the terminal or the other pdit that holds it",
            LineError::Gone(_) => "Plug it in, load the bitstream and run again",
            LineError::Silent(_) => {
                "Bytes were lost, or this is another port, or the bitstream is not loaded"
            }
            LineError::DamagedReply | LineError::DamagedRequest => {
                "Run again. If it recurs, check that the board holds this design's bitstream, try \
                 another cable, or lower `baud` in a copy of the board's file"
            }
            LineError::Hung(_) => REMEDY,
            LineError::WrongDesign { .. } => {
                "Load the bitstream of this --design, or name the folder of the one that is loaded"
            }
        };
        let message = format!("on {}, {cause}. {advice}", self.path.display());
        match cause {
            LineError::WrongDesign { .. } => BackendError::Input(message),
            _ => BackendError::Device(message),
        }
    }
}

impl Hardware for Arc<Board> {
    fn fewer_lanes(&self) -> Vec<Option<usize>> {
        vec![None]
    }

    fn launchers(&self) -> Result<Vec<Box<dyn Launcher + '_>>, BackendError> {
        Ok(vec![Box::new(&**self)])
    }
}

impl Launcher for &Board {
    /// The host drives the whole of a launch, so none can be queued behind it.
    fn slots(&self, _: &Image, tag: u32) -> Result<Vec<Box<dyn Slot + '_>>, Fault> {
        Ok(vec![Box::new(Launches { board: self, tag })])
    }

    fn stop(&self, tag: u32) {
        self.stopped.store(tag, Ordering::Relaxed);
    }
}

/// The launches of one job.
struct Launches<'a> {
    board: &'a Board,
    tag: u32,
}

impl Slot for Launches<'_> {
    fn start(&mut self, _: &Image) -> Result<(), Fault> {
        Ok(())
    }

    fn finish(&mut self, image: &Image, clocks: u64, _: Pace) -> Result<Vec<u32>, Fault> {
        let launch = Launch {
            image: &image.words,
            answer_words: image.answer_words,
            most_clocks: clocks.saturating_mul(2),
            should_stop: &|| self.board.stopped.load(Ordering::Relaxed) == self.tag,
        };
        let (mut words, report) =
            self.board.on_line(|line| line.launch(&launch)).map_err(Fault::Explained)?;
        // Each reply's own tag has been checked against its request.
        words.extend(Report { tag: self.tag, ..report }.words());
        Ok(words)
    }
}
