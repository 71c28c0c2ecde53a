//! D-Wave's Tabu solver, through a script that the binary carries.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use pdit_model::{Problem, State};
use serde_json::json;
use tempfile::TempDir;

use super::{Batch, Meter};
use crate::Error;

const SCRIPT: &str = include_str!("../../one_hot_tabu.py");
/// The paper's weight of the one-hot penalty.
const GAMMA: f64 = 10.0;
/// The paper's weight of the balance penalty: half the p-dits' λ, which absorbs a factor of 2.
const LAMBDA: f64 = 0.05;
/// A batch holds this much searching, or one trial, so that starting Python costs little.
const BATCH: Duration = Duration::from_secs(50);
const POLL: Duration = Duration::from_millis(20);

pub(crate) struct Tabu {
    python: PathBuf,
    /// The release of dwave-samplers.
    pub version: String,
}

/// The script at work, in a folder of its own. Dropping it ends the process.
struct Process {
    child: Child,
    folder: TempDir,
}

impl Process {
    fn start(python: &Path, request: &serde_json::Value) -> std::io::Result<Self> {
        let folder = tempfile::tempdir()?;
        let file = |name: &str| folder.path().join(name);
        std::fs::write(file("one_hot_tabu.py"), SCRIPT)?;
        std::fs::write(file("request"), request.to_string())?;
        let mut command = Command::new(python);
        command.arg(file("one_hot_tabu.py")).stdin(Stdio::from(File::open(file("request"))?));
        command.stdout(File::create(file("reply"))?).stderr(File::create(file("errors"))?);
        // Ctrl-C must reach pdit alone, or it would look like a failure of the script.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        Ok(Self { child: command.spawn()?, folder })
    }

    /// The reply, or the last line of the error.
    fn finish<T: serde::de::DeserializeOwned>(mut self) -> Result<T, String> {
        let status = self.child.wait().map_err(|error| error.to_string())?;
        let read =
            |name| std::fs::read_to_string(self.folder.path().join(name)).unwrap_or_default();
        if !status.success() {
            return Err(read("errors").lines().last().map_or(status.to_string(), str::to_owned));
        }
        serde_json::from_str(&read("reply")).map_err(|error| format!("its reply is bad: {error}"))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail harmlessly if the process has ended.
        let _ = (self.child.kill(), self.child.wait());
    }
}

impl Tabu {
    /// The solver, or why `python` cannot run it.
    pub fn find(python: &Path) -> Result<Self, String> {
        let name = python.display();
        let process = Process::start(python, &json!("version"));
        let process = process.map_err(|error| format!("{name} cannot be started ({error})"))?;
        let version = process.finish().map_err(|error| format!("{name} says `{error}`"))?;
        Ok(Self { python: python.to_owned(), version })
    }

    /// Searches of `timeout` each. `digest` gets the parts, or `None` if the spins are not one-hot.
    pub fn batches<'a, T>(
        &'a self,
        problem: &Problem,
        (timeout, trials): (Duration, u64),
        seed: u64,
        digest: &'a (impl Fn(Option<Vec<State>>, Duration) -> T + Sync),
    ) -> Vec<Batch<'a, T>> {
        let most = (BATCH.div_duration_f64(timeout) as u64).max(1);
        let batch = |first: u64| {
            let count = most.min(trials - first);
            let request = json!({
                "vertices": problem.vertex_count(),
                "edges": problem.graph.edges().collect::<Vec<_>>(),
                "parts": problem.states,
                "one_hot_weight": GAMMA,
                "balance_weight": LAMBDA,
                "milliseconds": timeout.as_millis(),
                "trials": count,
                "seed": [seed, first],
            });
            let cost = timeout.as_nanos() as u64 * count;
            let settings = format!("tabu {} {request}", self.version);
            let work = move |meter: &Meter| {
                let found = self.search(&request, cost, meter).map_err(Error::Tabu)?;
                Ok(found.map(|all| all.into_iter().map(|parts| digest(parts, timeout)).collect()))
            };
            Batch { settings, cost, work: Box::new(work) }
        };
        (0..trials).step_by(most as usize).map(batch).collect()
    }

    fn search(
        &self,
        request: &serde_json::Value,
        mut cost: u64,
        meter: &Meter,
    ) -> Result<Option<Vec<Option<Vec<State>>>>, String> {
        let mut process = Process::start(&self.python, request).map_err(|e| e.to_string())?;
        while process.child.try_wait().map_err(|error| error.to_string())?.is_none() {
            std::thread::sleep(POLL);
            let spent = cost.min(POLL.as_nanos() as u64);
            cost -= spent;
            meter.advance(spent);
            if meter.is_stopped() {
                return Ok(None);
            }
        }
        meter.advance(cost);
        process.finish().map(Some)
    }
}
