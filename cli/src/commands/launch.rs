//! `pdit image` and `pdit decode`: the two ends of a launch, for a shell or a test bench of one's own.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use pdit_model::kernel::{self, Manifest};
use pdit_model::launch::{self, LaunchError};
use pdit_model::{BackendError, Compiled, Job, ReplicaResult};
use pdit_solve::Settings;
use serde_json::json;

use super::hardware::{self, MachineArguments};
use crate::input::Input;
use crate::report::{Report, number};
use crate::{console, output, score};

const DESIGN_HELP: &str = "Take the machine's options from this folder of `pdit generate`";
/// A launch's image and its answer are held in memory.
const MOST_REPLICAS: u64 = 1 << 16;

#[derive(Debug, Args)]
#[command(mut_args(|argument| hardware::hide_search_but_design(argument, DESIGN_HELP)))]
pub struct Image {
    /// A graph file, a lattice or a PROBLEM.toml
    #[arg(value_name = "GRAPH")]
    source: PathBuf,
    /// The image: one word a line for $readmemh in a FILE.hex, and otherwise binary, low byte first
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    machine: MachineArguments,
}

#[derive(Debug, Args)]
#[command(mut_args(|argument| hardware::hide_search_but_design(argument, DESIGN_HELP)))]
pub struct Decode {
    /// The graph, lattice or PROBLEM.toml of `pdit image`. Give the same options too
    #[arg(value_name = "GRAPH")]
    source: PathBuf,
    /// The core's answer: hexadecimal words in a FILE.hex, and otherwise binary, low byte first
    answer: PathBuf,
    /// Write the best replica's states, one a line
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    machine: MachineArguments,
}

impl Image {
    pub fn run(&self) -> Result<Report> {
        with_job(&self.machine, &self.source, &[], Some(&self.output), |_, job, compiled| {
            let image = launch::encode(job, compiled, job.replicas.clone())?;
            let bytes = match is_hexadecimal(&self.output) {
                true => {
                    image.iter().flat_map(|word| format!("{word:08x}\n").into_bytes()).collect()
                }
                false => Vec::from_iter(image.iter().flat_map(|word| word.to_le_bytes())),
            };
            output::write(&self.output, bytes)?;
            let (mut report, machine) = (Report::new(), &compiled.machine);
            report.both("fingerprint", format!("{:016x}", launch::fingerprint(machine)));
            report.both("replicas", job.replica_count());
            report.both("sweeps", compiled.program.sweeps());
            report.both("image_words", image.len());
            report.both("answer_words", launch::result_words(machine, job.replica_count()));
            Ok(report)
        })
    }
}

impl Decode {
    pub fn run(&self) -> Result<Report> {
        let output = self.output.as_deref();
        with_job(&self.machine, &self.source, &[&self.answer], output, |input, job, compiled| {
            let (replicas, task) = (self.replicas(job, compiled)?, &input.task);
            let rank = |replica: &&ReplicaResult| {
                (task.problem.violation(&replica.states), task.problem.cost(&replica.states))
            };
            let best = replicas.iter().reduce(|a, b| if rank(&b) < rank(&a) { b } else { a });
            let best = best.context("the answer holds no replica")?;
            let mut report = Report::new();
            score::describe(&mut report, input, &best.states);
            report.both("best_replica", best.index);
            let describe = |replica: &ReplicaResult| {
                json!({
                    score::objective_name(task): number(task.objective_of(task.problem.cost(&replica.states))),
                    "feasible": task.accepts(&replica.states),
                    "sweeps": replica.sweeps,
                    "cycles": replica.cycles,
                    "states": replica.states,
                })
            };
            report.line("replicas", replicas.len());
            report.key("replicas", Vec::from_iter(replicas.iter().map(describe)));
            if let Some(path) = output {
                report.attempt(output::write(path, pdit_formats::states_text(&best.states)));
            }
            Ok(report)
        })
    }

    fn replicas(&self, job: &Job, compiled: &Compiled) -> Result<Vec<ReplicaResult>> {
        let (path, count) = (self.answer.display(), job.replica_count());
        let words = read_words(&self.answer).with_context(|| format!("cannot read {path}"))?;
        let length = launch::result_words(&compiled.machine, count);
        // The kernel writes its report behind the core's answer.
        let has_report = words.get(length..).and_then(kernel::Report::read).is_some();
        ensure!(
            words.len() == length || has_report,
            "{path} has {} words, and the answer for {count} replicas of this design has {length}; \
             give the options of `pdit image`",
            words.len()
        );
        let records = match launch::decode(&compiled.machine, count, &words[..length]) {
            Err(cause @ LaunchError::Corrupt(_)) => Err(BackendError::from(cause))?,
            decoded => decoded?,
        };
        let results = records.into_iter().zip(job.replicas.clone());
        Ok(results.map(|(record, index)| record.into_result(compiled, index)).collect())
    }
}

/// Does `work` on the one launch that the arguments describe, once `output` is known to replace
/// neither their files nor the `others`.
fn with_job(
    arguments: &MachineArguments,
    source: &Path,
    others: &[&Path],
    output: Option<&Path>,
    work: impl FnOnce(&Input, &Job, &Compiled) -> Result<Report>,
) -> Result<Report> {
    let mut settings = arguments.settings_beside_design()?;
    ensure!(
        settings.compute_units.is_none() && !settings.fills_card(),
        "a launch is for one core, and takes no --compute-units or --fill-card"
    );
    let manifest = arguments.design().map(Manifest::of_design).transpose()?;
    if let Some(manifest) = &manifest {
        settings = settings.adopting(manifest);
    }
    let input = arguments.input(source, &settings)?;
    let stored = arguments.design().map(Manifest::path_in);
    let named = input.sources.iter().chain(&stored).map(AsRef::as_ref);
    let inputs = arguments.files().chain([source]).chain(others.iter().copied()).chain(named);
    output::check(output.as_slice(), &Vec::from_iter(inputs))?;

    let (problem, design, anneal) = hardware::plan(&input.task, &settings)?;
    let design = manifest.as_ref().map_or(design, |built| built.revised(design));
    let seed = settings.seed.unwrap_or(Settings::DEFAULT_SEED);
    let mut job = Job::new(&problem, design, &anneal, seed, 0..1);
    let compiled = job.compile()?;
    compiled.warnings.iter().for_each(console::warn);
    if let Some(difference) = manifest.and_then(|built| built.difference(&compiled.machine)) {
        anyhow::bail!("the design is not this problem's: {difference}");
    }
    let replicas = settings.replicas.unwrap_or(compiled.machine.replicas_in_flight() as u64);
    ensure!(
        replicas <= MOST_REPLICAS,
        "a launch has up to {MOST_REPLICAS} replicas, not {replicas}"
    );
    job.replicas.end = replicas;
    work(&input, &job, &compiled)
}

fn is_hexadecimal(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("hex"))
}

/// A hexadecimal file may have the `//` comments of `$writememh`.
fn read_words(path: &Path) -> Result<Vec<u32>> {
    let bytes = std::fs::read(path)?;
    if !is_hexadecimal(path) {
        let (words, rest) = bytes.as_chunks();
        ensure!(
            rest.is_empty(),
            "its {} bytes are not whole words of 4; a file of text needs the ending .hex",
            bytes.len()
        );
        return Ok(words.iter().copied().map(u32::from_le_bytes).collect());
    }
    let (text, mut words) = (String::from_utf8_lossy(&bytes), Vec::new());
    for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
        for word in line.split("//").next().unwrap_or_default().split_whitespace() {
            let value = u32::from_str_radix(word.trim_start_matches("0x"), 16).ok();
            let shown = || String::from_iter(word.chars().take(20));
            words.push(value.with_context(|| {
                format!("line {number}: `{}` is not a hexadecimal word of 32 bits", shown())
            })?);
        }
    }
    Ok(words)
}
