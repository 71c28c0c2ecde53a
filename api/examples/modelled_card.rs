//! Models a whole search on a filled card: `modelled_card maxcut|partition GRAPH K SETTINGS`, the last
//! being the text of a configuration file. `scripts/bench streamed jobs` runs it.
//!
//! `sim` stands in for the card, and its time is replaced by the card's clocks. What the host does, in
//! the solver and in encoding and decoding each launch, is really done. All of it runs on one thread,
//! whose CPU time is read from Linux's `/proc`.

use std::error::Error;
use std::ops::Range;
use std::time::Duration;

use pdit_api::{Graph, Parts, Problem, runner};
use pdit_hdl::bundle::fill;
use pdit_model::launch::{self, CHECKSUM_START, checksum, split};
use pdit_model::machine::streamed::{Layout, Report, places};
use pdit_model::{Backend, BackendError, Compiled, Job, Machine, Monitor, Outcome, ReplicaResult};
use pdit_sim::engine::Sim;
use pdit_solve::{Quiet, Settings};

/// What users report of XRT, at its slowest.
const LAUNCH_SECONDS: f64 = 100e-6;

/// The seconds for which this thread has run. Yielding brings the kernel's count up to date.
fn cpu_seconds() -> f64 {
    std::thread::yield_now();
    let counts = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let nanoseconds = counts.split(' ').next().and_then(|count| count.parse::<f64>().ok());
    nanoseconds.expect("this needs Linux's /proc/thread-self/schedstat") * 1e-9
}

/// What a search has cost so far, in seconds.
#[derive(Default)]
struct Card {
    /// The lanes of each unit.
    units: Vec<usize>,
    jobs: u64,
    sweeping: f64,
    loading: f64,
    launching: f64,
    driver: f64,
    simulating: f64,
    /// All the time in jobs. The rest is the solver's.
    in_jobs: f64,
}

/// The search drops its back end when it ends, on the thread that ran it.
impl Drop for Card {
    fn drop(&mut self) {
        let Self { jobs, sweeping, loading, launching, driver, simulating, .. } = *self;
        let solver = cpu_seconds() - self.in_jobs;
        println!(
            "{{\"jobs\": {jobs}, \"sweeping\": {sweeping}, \"loading\": {loading}, \
             \"launching\": {launching}, \"driver\": {driver}, \"solver\": {solver}, \
             \"simulating\": {simulating}}}"
        );
    }
}

impl Backend for Card {
    fn name(&self) -> &'static str {
        "xrt"
    }

    /// The units run one flight each, side by side, until no replica is left. The first is the
    /// largest, and so the last to end.
    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        let begun = cpu_seconds();
        let compiled = job.compile()?;
        let compiling = cpu_seconds() - begun;
        let outcome = Sim::new().run(job, monitor)?;
        self.simulating += cpu_seconds() - begun - compiling;
        (self.jobs, self.driver) = (self.jobs + 1, self.driver + compiling);
        if self.units.is_empty() {
            let units = fill(&compiled.machine).map_err(|e| BackendError::Input(e.to_string()))?;
            self.units = units.into_iter().map(|unit| unit.1).collect();
        }
        let hertz = 1e6 * f64::from(compiled.machine.board.clock_mhz(job.design.arch));
        let mut rest = &outcome.replicas[..];
        for (unit, &lanes) in self.units.iter().enumerate().cycle() {
            let flight;
            (flight, rest) = rest.split_at(lanes.min(rest.len()));
            let [first, ..] = flight else { break };
            let mut compiled = compiled.clone();
            compiled.machine = compiled.machine.with_lanes(lanes).into();
            let replicas = first.index..first.index + flight.len() as u64;
            let (words, seconds) = launch(job, &compiled, replicas, flight)?;
            self.driver += seconds;
            if unit == 0 {
                let sweeps = flight.iter().map(|replica| replica.sweeps).max().unwrap_or(0);
                self.sweeping += (sweeps * compiled.machine.sweep_period()) as f64 / hertz;
                self.loading += words as f64 / hertz;
                self.launching += LAUNCH_SECONDS;
            }
        }
        self.in_jobs += cpu_seconds() - begun;
        Ok(outcome)
    }
}

/// Does the driver's work on one launch. It gives the words that move, and the seconds taken.
fn launch(
    job: &Job,
    compiled: &Compiled,
    replicas: Range<u64>,
    results: &[ReplicaResult],
) -> Result<(usize, f64), BackendError> {
    let answer = answer(&compiled.machine, results);
    let begun = cpu_seconds();
    let image = launch::encode(job, compiled, replicas)?;
    std::hint::black_box(pdit_model::kernel::Report::checksum_of(&image));
    launch::decode(&compiled.machine, results.len(), &answer)?;
    Ok((image.len() + answer.len(), cpu_seconds() - begun))
}

/// What a streamed core without multipliers sends for these results, but for its clocks.
fn answer(machine: &Machine, results: &[ReplicaResult]) -> Vec<u32> {
    let (layout, slots) = (Layout::of_machine(machine), places(machine));
    let mut words = split(launch::fingerprint(machine)).to_vec();
    words.extend(launch::problem_tag(machine).into_iter().flat_map(split));
    for report in layout.reports() {
        words.extend(results.iter().flat_map(|result| match report {
            Report::Sweeps => split(2 * result.sweeps),
            Report::Clocks | Report::Moves | Report::Broken => [0; 2],
            Report::Cost => split(machine.cost(&result.states) as u64),
        }));
    }
    let mut rest = results;
    for fields in layout.banks() {
        let bank;
        (bank, rest) = rest.split_at(fields.len().min(rest.len()));
        let mut entries = vec![0; machine.free_count() + machine.states];
        for (field, result) in fields.iter().zip(bank) {
            for (&slot, &state) in slots.iter().zip(&result.states) {
                entries[slot] |= field.put(state.into());
            }
        }
        let length = if bank.is_empty() { 0 } else { layout.words(fields[0].column) };
        words.extend(
            entries.iter().flat_map(|entry| (0..length).map(move |at| (entry >> (32 * at)) as u32)),
        );
    }
    words.push(words.iter().copied().fold(CHECKSUM_START, checksum));
    words
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [kind, path, parts, settings] = &arguments[..] else {
        return Err("usage: modelled_card maxcut|partition GRAPH K SETTINGS".into());
    };
    let task = runner::task_of(match kind.as_str() {
        "maxcut" => Problem::maxcut(&Graph::read_signed(path)?, parts.parse()?)?,
        "partition" => Problem::partition(&Graph::read(path)?, Parts::equal(parts.parse()?))?,
        other => return Err(format!("there is no problem `{other}`").into()),
    });
    let text = format!("arch = 'streamed'\nthreads = 1\n{settings}");
    let settings = Settings::from_toml(&text, "SETTINGS")?;
    runner::run_on(&task, &settings, Duration::ZERO, &Quiet, |_, _| Ok(Box::<Card>::default()))?;
    Ok(())
}
