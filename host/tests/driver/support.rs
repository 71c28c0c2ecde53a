//! Jobs, back ends and environments that the tests share.

use std::ffi::OsStr;
use std::fmt::Debug;
use std::path::Path;
use std::process::Command;

use pdit_host::verilator::Optimisation;
use pdit_host::{CrossCheck, Rtl};
use pdit_model::lattice::Lattice;
use pdit_model::machine::folded::Folding;
use pdit_model::samples::Sample;
use pdit_model::{
    Anneal, Architecture, Backend, BackendError, Design, Job, Outcome, Partitioning, Silent,
};
use pdit_sim::engine::Sim;

/// The paper's run on a lattice such as `grid:3x3`.
pub fn partition(lattice: &str, parts: usize, sweeps: u64) -> Sample {
    let graph = lattice.parse::<Lattice>().unwrap().graph();
    let problem = Partitioning::new(parts, 1.0).problem(graph).unwrap();
    Sample { problem, design: Design::PAPER, anneal: Anneal::paper(sweeps).unwrap() }
}

/// The design that most tests use, so that they share one model.
pub fn small(sweeps: u64) -> Sample {
    partition("grid:3x4", 3, sweeps)
}

/// `sample` on a folded core of so many cells.
pub fn folded(sample: Sample, cells: usize) -> Sample {
    let folding = Folding { cells: Some(cells), ..Folding::AUTOMATIC };
    Sample { design: Design { arch: Architecture::Folded, folding, ..sample.design }, ..sample }
}

pub fn rtl() -> Rtl {
    Rtl::new(|machine| Ok(pdit_hdl::kernel::sources(machine).unwrap()))
}

/// For short runs.
pub fn quickly_built(rtl: Rtl) -> Rtl {
    rtl.optimisation(Optimisation::None)
}

pub fn against_sim() -> CrossCheck {
    CrossCheck { reference: Box::new(Sim::new()), replicas_a_launch: usize::MAX }
}

pub fn simulated(job: &Job) -> Outcome {
    Sim::new().run(job, &Silent).unwrap()
}

#[track_caller]
pub fn assert_equals_sim(backend: &mut dyn Backend, job: &Job) {
    assert_eq!(backend.run(job, &Silent).unwrap(), simulated(job));
}

#[track_caller]
pub fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no `{phrase}` in: {text}");
    }
}

/// The user's input is at fault, and the message has these phrases.
#[track_caller]
pub fn assert_refused<T>(result: Result<T, BackendError>, phrases: &[&str]) {
    match result.map(drop) {
        Err(BackendError::Input(message)) => assert_says(&message, phrases),
        other => panic!("not refused as bad input: {other:?}"),
    }
}

/// The device is at fault, and the message has these phrases.
#[track_caller]
pub fn assert_fault<T: Debug>(result: Result<T, BackendError>, phrases: &[&str]) {
    match result {
        Err(BackendError::Device(message)) => assert_says(&message, phrases),
        other => panic!("not a device fault: {other:?}"),
    }
}

/// The environment of a process that runs one test alone.
pub struct Environment(());

#[allow(unsafe_code)]
impl Environment {
    pub fn set(&self, name: &str, value: impl AsRef<OsStr>) {
        // SAFETY: this process runs one test, and no other thread of it is at work.
        unsafe { std::env::set_var(name, value) }
    }

    /// Points `XILINX_XRT` at a new folder whose `lib` is `libraries`.
    pub fn use_xrt(&self, libraries: &Path) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(libraries, root.path().join("lib")).unwrap();
        self.set("XILINX_XRT", root.path());
        root
    }
}

/// Runs `body`, which is all of the test `name`, in a process of its own: XRT reads the
/// environment once, and may abort, even at exit. Returns what the process wrote to standard error.
pub fn isolated(name: &str, body: impl FnOnce(&Environment)) -> Option<String> {
    if std::env::var_os("PDIT_TEST_ISOLATED").is_some() {
        body(&Environment(()));
        return None;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", name, "--nocapture"]).env("PDIT_TEST_ISOLATED", "1");
    let output =
        command.env_remove("XILINX_XRT").env_remove("XCL_EMULATION_MODE").output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
    assert!(
        output.status.success() && out.contains(" 1 passed"),
        "{}\n{out}{errors}",
        output.status
    );
    Some(errors)
}
