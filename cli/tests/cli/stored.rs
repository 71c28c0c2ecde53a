//! What users stored with a release must open in every later one. Add to the files in
//! `tests/stored`, and never regenerate them. Release 717197c wrote those with a 1 in their name, and
//! efa999e those with a 2. A folder of runs has its release's name.

use pdit_host::Rtl;
use pdit_host::lockstep::read_design;
use pdit_model::kernel::Manifest;
use pdit_model::lattice::Lattice;
use pdit_model::machine::Revision;
use pdit_model::{Anneal, Backend, Design, Job, Partitioning, Silent};
use pdit_sim::engine::Sim;
use serde_json::Value;

use crate::sandbox::Sandbox;

/// The graph of the folders `design-1-*`, at k = 3. They keep the manifest and the Verilog.
const GRAPH: &str = "grid:3x2";

fn stored_design(arch: &str) -> Sandbox {
    Sandbox::with_files_of(&format!("cli/tests/stored/design-1-{arch}"))
}

#[test]
fn a_stored_configuration_opens_whole() {
    let sandbox = Sandbox::with_files_of("cli/tests/stored");
    sandbox.json("partition grid:9x9 -k 3 --config config-1.toml --save-config again.toml");
    let again = sandbox.read("again.toml");
    for line in sandbox.read("config-1.toml").lines().skip(1) {
        assert!(again.lines().any(|kept| kept == line), "`{line}` was lost");
    }
}

/// Whether `now` has all that `stored` has. Later releases may add keys.
fn extends(now: &Value, stored: &Value) -> bool {
    match (now, stored) {
        (_, Value::Object(keys)) => keys.iter().all(|(key, value)| extends(&now[key], value)),
        (Value::Array(now), Value::Array(stored)) => {
            now.len() == stored.len() && now.iter().zip(stored).all(|(a, b)| extends(a, b))
        }
        _ => now == stored,
    }
}

/// Runs again each stored run whose name begins with `kind`, and checks that no setting is lost.
/// `check` is given its name, its sandbox, and the stored and the new report.
fn repeat_runs(kind: &str, check: impl Fn(&str, &Sandbox, Value, Value)) {
    for release in ["717197c", "efa999e"] {
        let sandbox = Sandbox::with_files_of(&format!("cli/tests/stored/runs-{release}"));
        let commands = sandbox.read("commands.txt");
        let runs = Vec::from_iter(commands.lines().filter(|line| line.starts_with(kind)));
        assert!(runs.len() >= 4, "{release}");
        for (name, command) in runs.iter().map(|line| line.split_once(' ').unwrap()) {
            let config = format!("{name}.toml");
            let now = sandbox
                .json(&format!("{command} --config {config} --save-config again.toml -o again"));
            let again = sandbox.read("again.toml");
            let saved = sandbox.read(&config);
            // A search that its limit cut off runs against the clock again.
            let is_by_clock = |line: &str| {
                let keys = ["sweeps", "rounds", "time-limit"];
                saved.contains("time-limit") && keys.iter().any(|key| line.starts_with(key))
            };
            for line in saved.lines().skip(1).filter(|line| !is_by_clock(line)) {
                assert!(
                    again.lines().any(|kept| kept == line),
                    "{name} of {release} lost `{line}`"
                );
            }
            let stored = serde_json::from_str(&sandbox.read(&format!("{name}.json"))).unwrap();
            check(name, &sandbox, stored, now);
        }
    }
}

#[test]
fn stored_plain_runs_repeat_bit_for_bit() {
    repeat_runs("plain", |name, sandbox, stored, now| {
        assert_eq!(sandbox.read("again"), sandbox.read(&format!("{name}.states")), "{name}");
        // Each revision of the streamed core takes its own number of clocks.
        let is_streamed = stored["settings"]["arch"] == "streamed";
        for (key, value) in stored.as_object().unwrap() {
            let may_differ = key == "seconds" || key == "cycles" && is_streamed;
            assert!(may_differ || extends(&now[key], value), "{name}: {key} is {}", now[key]);
        }
    });
}

/// They may search better, so only their settings and the keys of their reports must stay.
#[test]
fn stored_searches_open_whole() {
    repeat_runs("search", |name, _, stored, now| {
        assert_eq!(now["feasible"], true, "{name}");
        for key in stored.as_object().unwrap().keys() {
            assert!(now.get(key).is_some(), "{name} lacks {key}");
        }
    });
}

/// The folders `design-2-*` are of `knapsack.toml`, with multipliers.
fn design_with_multipliers(arch: &str) -> Sandbox {
    let folder = Sandbox::with_files_of(&format!("cli/tests/stored/design-2-{arch}"));
    folder.write("knapsack.toml", include_str!("../stored/runs-efa999e/knapsack.toml"));
    folder
}

#[test]
fn a_stored_design_with_multipliers_keeps_its_fingerprint() {
    for arch in ["paper", "interleaved"] {
        let folder = design_with_multipliers(arch);
        let now = folder.json("generate knapsack.toml --config settings.toml -o again");
        let stored = Manifest::read(&folder.path(Manifest::FILE)).unwrap();
        assert_eq!(now["fingerprint"], stored.fingerprint, "{arch}");
    }
}

#[test]
fn a_stored_design_with_multipliers_passes_verify() {
    for arch in ["paper", "interleaved", "streamed"] {
        let report = design_with_multipliers(arch).json("verify knapsack.toml --design .");
        assert_eq!(report["match"], true, "{arch}: {report}");
    }
}

/// A changed fingerprint would make the host refuse every bitstream built so far. A streamed design
/// is generated in a later revision, and the tests below run the first.
#[test]
fn a_stored_design_keeps_its_fingerprint() {
    let sandbox = Sandbox::with_files_of("cli/tests/stored");
    for (arch, flags) in [
        ("paper", "--preset paper"),
        ("interleaved", "--proposal neighbour --keep-best --beta-format Q9.6"),
    ] {
        let stored = Manifest::read(&sandbox.path(&format!("manifest-1-{arch}.json"))).unwrap();
        let now = sandbox.json(&format!("generate grid:4x3 -k 3 --arch {arch} {flags} -o {arch}"));
        assert_eq!(now["fingerprint"], stored.fingerprint, "{arch}");
    }
}

/// The stored Verilog stands for a bitstream that was built from it.
#[test]
fn a_stored_design_gives_the_results_of_sim_through_the_driver() {
    let problem = Partitioning::new(3, 1.0).problem(GRAPH.parse::<Lattice>().unwrap().graph());
    let (problem, anneal) = (problem.unwrap(), Anneal::paper(40).unwrap());
    for arch in ["paper", "interleaved", "streamed"] {
        let folder = stored_design(arch);
        let manifest = Manifest::read(&folder.path(Manifest::FILE)).unwrap();
        let replicas = 0..2 * manifest.replicas as u64 + 3;
        let job = Job::new(&problem, manifest.adopt(Design::PAPER), &anneal, 5, replicas);
        let files = read_design(&folder.path("")).unwrap();
        let found = Rtl::new(move |_| Ok(files.clone())).run(&job, &Silent).unwrap();
        assert_eq!(found, Sim::new().run(&job, &Silent).unwrap(), "{arch}");
        assert!(found.replicas.iter().any(|each| each.states != found.replicas[0].states));
    }
}

/// As when its xclbin has no manifest beside it.
#[test]
fn the_driver_knows_a_stored_streamed_design_by_its_answer() {
    let problem = Partitioning::new(3, 1.0).problem(GRAPH.parse::<Lattice>().unwrap().graph());
    let (problem, anneal) = (problem.unwrap(), Anneal::paper(40).unwrap());
    let folder = stored_design("streamed");
    let design = Manifest::read(&folder.path(Manifest::FILE)).unwrap().adopt(Design::PAPER);
    let stored = Job::new(&problem, design, &anneal, 5, 0..5);
    let mut unaware = stored.clone();
    unaware.design.sizing.revision = Revision::default();
    let files = read_design(&folder.path("")).unwrap();
    let mut rtl = Rtl::new(move |_| Ok(files.clone()));
    for _ in 0..2 {
        assert_eq!(rtl.run(&unaware, &Silent).unwrap(), Sim::new().run(&stored, &Silent).unwrap());
    }
}

#[test]
fn a_stored_design_passes_verify() {
    for (arch, checked) in
        [("paper", "lock step"), ("interleaved", "lock step"), ("streamed", "results")]
    {
        let report = stored_design(arch).json(&format!("verify {GRAPH} -k 3 --design ."));
        assert!(report["match"] == true && report["checked"] == checked, "{arch}: {report}");
    }
}

#[test]
fn a_check_by_results_fails_a_damaged_design() {
    let folder = stored_design("streamed");
    let (core, draw) = (folder.read("pdit_core.v"), "assign draw_uniform = ");
    assert!(core.contains(draw));
    folder.write("pdit_core.v", core.replace(draw, &format!("{draw}16'h8000 ^ ")));
    let damaged = folder.run(&format!("verify {GRAPH} -k 3 --design . --json"));
    assert_eq!(damaged.with_status(1).saying(&["results differ"]).json()["match"], false);
}
