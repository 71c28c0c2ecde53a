//! The experiments from end to end: their files, their checkpoints and their results.

use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use pdit_experiments::{Error, Experiment, Options, Size, Summary, run};
use serde_json::Value;
use tempfile::tempdir;

const CHECKPOINT: &str = "quality-quick.checkpoint";

fn quick(folder: &Path, graph: Option<&str>) -> Options<'static> {
    Options { size: Size::Quick, graph: graph.map(PathBuf::from), ..Options::new(folder) }
}

fn rows(summary: &Summary) -> Vec<Value> {
    serde_json::to_value(summary).unwrap()["tables"][0]["rows"].as_array().unwrap().clone()
}

fn number(row: &Value, key: &str) -> f64 {
    row[key].as_f64().unwrap_or_else(|| panic!("{row} has no {key}"))
}

fn names_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into()).collect();
    names.sort();
    names
}

#[test]
fn without_4elt_each_experiment_writes_its_files_and_says_what_is_missing() {
    for experiment in Experiment::ALL {
        let folder = tempdir().unwrap();
        let mut summary = run(experiment, &quick(folder.path(), None)).unwrap();
        summary.files.sort();
        assert_eq!(summary.files, names_in(folder.path()));
        for ending in ["csv", "svg", "md"] {
            assert!(summary.files.contains(&format!("{experiment}.{ending}").into()));
        }
        let table = fs::read_to_string(folder.path().join(format!("{experiment}.csv"))).unwrap();
        assert_eq!(table.lines().count(), 1 + rows(&summary).len());
        match experiment {
            Experiment::Critical | Experiment::Tts => assert_eq!(summary.warnings, [""; 0]),
            _ => assert!(summary.warnings[0].contains("chriswalshaw.co.uk")),
        }
    }
}

#[test]
fn sparsity_gives_the_cubes_entries_of_the_papers_table() {
    assert_sparsity_is_the_papers(None, 4);
}

#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_4elt_gives_every_entry_of_the_papers_table() {
    let graph =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/partition/4elt.graph");
    assert_sparsity_is_the_papers(Some(graph), 16);
}

fn assert_sparsity_is_the_papers(graph: Option<PathBuf>, expected: usize) {
    let folder = tempdir().unwrap();
    let rows = rows(
        &run(Experiment::Sparsity, &Options { graph, ..Options::new(folder.path()) }).unwrap(),
    );
    assert_eq!(rows.len(), expected);
    for row in rows {
        assert_eq!(number(&row, "nodes"), number(&row, "paper_nodes"));
        assert_eq!(number(&row, "edges"), number(&row, "paper_edges"));
    }
}

#[test]
fn another_graph_is_not_set_beside_the_papers_values() {
    let folder = tempdir().unwrap();
    let summary = run(Experiment::Sparsity, &quick(folder.path(), Some("grid:8x4"))).unwrap();
    let ising = &rows(&summary)[5];
    // The paper's formula, (k²N + kN² - 2kN) / 2, at k = 4 and N = 32.
    assert_eq!((number(ising, "edges"), &ising["paper_edges"]), (2176.0, &Value::Null));
    assert!(summary.warnings[0].starts_with("grid:8x4 is not the paper's 4elt"));
}

#[test]
fn bad_options_are_refused_before_anything_is_written() {
    let folder = tempdir().unwrap();
    for (experiment, graph, cause) in [
        (Experiment::Tts, "grid:8x8", "takes no graph"),
        (Experiment::Quality, "grid:5", "k = 32 is out of range"),
        (Experiment::Dynamics, "absent.graph", "absent.graph"),
    ] {
        let error = run(experiment, &quick(&folder.path().join("out"), Some(graph))).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
    assert!(names_in(folder.path()).is_empty());
}

#[test]
fn tts_runs_without_tabu_and_says_why() {
    let folder = tempdir().unwrap();
    let python = Some(folder.path().join("no-python"));
    let summary = run(Experiment::Tts, &Options { python, ..quick(folder.path(), None) }).unwrap();
    let rows = rows(&summary);
    assert_eq!((&rows[4]["solver"], &rows[4]["status"]), (&"Tabu".into(), &"not run".into()));
    assert!(summary.warnings[0].contains("no-python cannot be started"));
    assert!(rows[0]["status"].as_str().unwrap().starts_with("never reaches 50%"));
    assert_eq!(rows[0]["t50_ms"], Value::Null);
    let points = fs::read_to_string(folder.path().join("tts-points.csv")).unwrap();
    assert!(points.contains("FPGA,modelled,100,0.000037,"), "100 sweeps of 37 clocks at 100 MHz");
}

/// Runs `quality` until `limit` of it is done; also gives the share that was done at its start.
fn run_until(options: &Options, limit: f64, threads: usize) -> (Result<Summary, Error>, f64) {
    let first = Mutex::new(None);
    let progress = |done: f64| {
        first.lock().unwrap().get_or_insert(done);
        if done > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let options = Options { progress: &progress, ..options.clone() };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let result = pool.install(|| run(Experiment::Quality, &options));
    (result, first.into_inner().unwrap().unwrap_or(0.0))
}

#[test]
fn an_interrupted_run_goes_on_to_the_same_bytes() {
    let (whole, pieces) = (tempdir().unwrap(), tempdir().unwrap());
    let expected = run_until(&quick(whole.path(), Some("grid:8x8")), 1.0, 1).0.unwrap();
    let options = quick(pieces.path(), Some("grid:8x8"));
    for limit in [0.3, 0.7] {
        let error = run_until(&options, limit, 2).0.unwrap_err();
        assert!(matches!(error, Error::Interrupted { done, total } if 0 < done && done < total));
        assert_eq!(names_in(pieces.path()), [Path::new(CHECKPOINT)]);
        let path = pieces.path().join(CHECKPOINT);
        let torn = fs::read_to_string(&path).unwrap() + r#"{"batch":3,"tri"#;
        fs::write(path, torn).unwrap();
    }
    let (resumed, done_at_start) = run_until(&options, 1.0, 3);
    assert!(done_at_start > 0.5);
    assert_eq!(resumed.unwrap(), expected);
    for name in names_in(pieces.path()) {
        let read = |folder: &Path| fs::read(folder.join(&name)).unwrap();
        assert_eq!(read(pieces.path()), read(whole.path()));
    }
}

#[test]
fn each_full_run_starts_and_stops_with_a_checkpoint_of_its_own() {
    let folder = tempdir().unwrap();
    let progress =
        |done| if done > 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let options = Options { size: Size::Full, progress: &progress, ..Options::new(folder.path()) };
    for experiment in Experiment::ALL.into_iter().filter(|&one| one != Experiment::Sparsity) {
        assert!(matches!(run(experiment, &options), Err(Error::Interrupted { .. })));
        assert!(folder.path().join(format!("{experiment}-full.checkpoint")).exists());
    }
}

#[test]
fn a_released_checkpoint_of_the_critical_point_goes_on() {
    let (folder, stored) = (tempdir().unwrap(), include_str!("stored/critical-quick.checkpoint"));
    fs::write(folder.path().join("critical-quick.checkpoint"), stored).unwrap();
    run(Experiment::Critical, &quick(folder.path(), None)).unwrap();
    let batch: Value = serde_json::from_str(stored.rsplit_once(' ').unwrap().1).unwrap();
    let first = |trial: &Value| trial["magnetisations"][0].as_f64().unwrap();
    let mean = batch["trials"].as_array().unwrap().iter().map(first).sum::<f64>() / 10.0;
    let table = fs::read_to_string(folder.path().join("critical-magnetisation.csv")).unwrap();
    let found: f64 = table.lines().nth(1).unwrap().split(',').nth(3).unwrap().parse().unwrap();
    assert!((found - mean).abs() < 1e-4, "{found} for {mean}");
}

#[test]
fn a_checkpoint_of_another_run_is_refused_and_kept() {
    let folder = tempdir().unwrap();
    let (options, path) = (quick(folder.path(), Some("grid:8x8")), folder.path().join(CHECKPOINT));
    run_until(&options, 0.3, 1).0.unwrap_err();
    let saved = fs::read_to_string(&path).unwrap();
    let check = |options: &Options, text: &str, cause: &str| {
        fs::write(&path, text).unwrap();
        let error = run(Experiment::Quality, options).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    };
    check(&Options { seed: 2, ..options.clone() }, &saved, "a run with seed 1");
    check(&quick(folder.path(), Some("torus:8x8")), &saved, "a run with other settings");
    check(&options, &saved.replace(r#""version":1"#, r#""version":2"#), "has version 2");
    check(&options, &saved.replacen(r#""cut":"#, r#""cut":1"#, 1), "damaged at line 2");
    check(&options, "my notes", "is not a checkpoint");
    let held = fs::File::open(&path).unwrap();
    held.lock().unwrap();
    check(&options, &saved, "in use by another run");
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_critical_temperatures_match_the_papers() {
    let folder = tempdir().unwrap();
    let rows = rows(&run(Experiment::Critical, &Options::new(folder.path())).unwrap());
    let largest: Vec<_> = rows.iter().filter(|row| row["L"] == 32).collect();
    assert_eq!(largest.len(), 3);
    assert!(largest.iter().all(|row| number(row, "difference_percent").abs() < 3.0), "{largest:?}");
    let (smallest, exact) = (number(&rows[0], "Tc"), 1.031);
    assert!((smallest / exact - 1.0).abs() < 0.03, "{smallest}");
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_back_ends_agree_on_the_cube() {
    let folder = tempdir().unwrap();
    let rows = rows(&run(Experiment::Quality, &Options::new(folder.path())).unwrap());
    let cuts: Vec<f64> = rows[..3].iter().map(|row| number(row, "cut")).collect();
    assert!(cuts.iter().all(|a| cuts.iter().all(|b| a / b < 1.028)), "{cuts:?}");
}
