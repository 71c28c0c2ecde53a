//! What a run promises: the jobs that it makes, that it can be repeated, and how it ends.

mod common;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use common::{assert_sound, assert_truthful, lattice, partition, solve, solved, task};
use pdit_model::machine::Capacity;
use pdit_model::{Anneal, Architecture, Backend, BackendError, Design, Job, Monitor, Outcome};
use pdit_model::{Problem, Silent};
use pdit_sim::engine::Sim;
use pdit_solve::{Preset, Progress, Quiet, Settings, hardware_job};

/// Like a card: it runs one job at a time, and may fail. It notes each job.
#[derive(Default)]
struct Device {
    jobs: Vec<(Design, Anneal)>,
    capacities: Vec<Option<Capacity>>,
    fails_after: Option<usize>,
}

impl Backend for Device {
    fn name(&self) -> &'static str {
        "device"
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        if self.fails_after == Some(self.jobs.len()) {
            return Err(BackendError::Device("the card is gone".into()));
        }
        self.jobs.push((job.design, job.anneal.clone()));
        self.capacities.push(job.compile()?.machine.capacity);
        Sim::new().run(job, monitor)
    }
}

fn max_cut() -> Problem {
    Problem::new(lattice("torus:15x15").map_weights(|weight| -weight), 2)
}

/// A multilevel run; flat ones with a controller to tune, with temperatures to probe, and with
/// multipliers and exchanges.
fn kinds_of_run() -> [(Problem, Settings); 4] {
    let usual = Settings { seed: Some(7), ..Settings::default() };
    [
        (partition("grid:40x30", 6, 3.0), Settings { rounds: Some(4), ..usual.clone() }),
        (partition("grid:12x12", 3, 1.0), Settings { levels: Some(1), ..usual.clone() }),
        (max_cut(), Settings { cooperate: Some(false), ..usual.clone() }),
        (
            partition("grid:8x8", 3, 1.0),
            Settings { multipliers: Some(true), sweeps: Some(400), ..usual },
        ),
    ]
}

#[test]
fn the_paper_preset_is_one_job_reported_as_it_is() {
    let cube = partition("grid:10x10x10", 3, 1.0);
    let settings = Settings {
        sweeps: Some(300),
        replicas: Some(5),
        seed: Some(3),
        preset: Some(Preset::Paper),
        ..Settings::default()
    };
    let mut device = Device::default();
    let solution = solve(&cube, &settings, &mut device, &Quiet).unwrap();
    let anneal = Anneal::paper(300).unwrap();
    assert_eq!(device.jobs, [(Design::PAPER, anneal.clone())]);
    let direct =
        Sim::new().run(&Job::new(&cube, Design::PAPER, &anneal, 3, 0..5), &Silent).unwrap();
    let costs: Vec<f64> = direct.replicas.iter().map(|r| cube.cost(&r.states)).collect();
    assert_eq!(solution.replicas.iter().map(|r| r.cost).collect::<Vec<_>>(), costs);
    assert_eq!((solution.updates, solution.cycles), (5 * 300 * 1000, Some(5 * 300 * 37)));
}

#[test]
fn a_flat_run_is_the_one_that_was_planned() {
    for (problem, settings) in &kinds_of_run()[1..] {
        let mut device = Device::default();
        solve(problem, settings, &mut device, &Quiet).unwrap();
        let (_, design, anneal) = hardware_job(&task(problem), settings).unwrap();
        assert_eq!(device.jobs, [(design, anneal)]);
    }
}

#[test]
fn one_streamed_machine_serves_every_level() {
    let mut device = Device::default();
    solve(&partition("grid:30x20", 12, 3.0), &Settings::default(), &mut device, &Quiet).unwrap();
    assert!(device.capacities.len() > 50);
    device.capacities.dedup();
    assert!(matches!(device.capacities[..], [Some(Capacity { vertices: 600, .. })]));
}

#[test]
fn threads_and_back_ends_change_nothing() {
    for (problem, settings) in kinds_of_run() {
        let on_device = solve(&problem, &settings, &mut Device::default(), &Quiet).unwrap();
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            assert_eq!(pool.install(|| solved(&problem, &settings)), on_device);
        }
    }
}

#[test]
fn the_chosen_settings_repeat_the_run() {
    for (problem, settings) in kinds_of_run() {
        let first = solved(&problem, &settings);
        assert_eq!(solved(&problem, &first.chosen), first);
        let time_limit = Some(0.4);
        let timed =
            solved(&problem, &Settings { time_limit, rounds: None, sweeps: None, ..settings });
        // The limit stays only if the machine was too busy to end one round.
        if timed.chosen.time_limit.is_none() {
            assert_eq!(solved(&problem, &timed.chosen).states, timed.states);
        }
    }
}

#[test]
fn a_target_ends_the_run() {
    let forever = Settings { time_limit: Some(3600.0), ..Settings::default() };
    // An odd torus leaves one edge of each of its 30 rings uncut.
    let solution = solved(&max_cut(), &Settings { target: Some(-420.0), ..forever.clone() });
    assert_eq!(solution.cost, -420.0);
    let grid = partition("grid:40x30", 2, 3.0);
    assert_eq!(solved(&grid, &Settings { target: Some(30.0), ..forever }).cost, 30.0);
}

struct StopAfter(AtomicUsize);

impl Progress for StopAfter {
    fn report(&self, fraction_done: f64, _best_feasible_cost: Option<f64>) {
        assert!((0.0..=1.0).contains(&fraction_done));
    }

    fn should_stop(&self) -> bool {
        self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err()
    }
}

#[test]
fn an_interruption_at_any_point_leaves_a_balanced_partition() {
    let endless = Settings { rounds: Some(u64::MAX), ..Settings::default() };
    let flat = Settings { sweeps: Some(100), ..endless.clone() };
    for (parts, settings) in [(6, &endless), (100, &endless), (6, &flat)] {
        let problem = partition("grid:40x30", parts, 0.0);
        for asks in [0, 1, 5, 30, 200] {
            let solution =
                solve(&problem, settings, &mut Sim::new(), &StopAfter(asks.into())).unwrap();
            assert!(solution.interrupted);
            assert_truthful(&problem, &solution);
            assert_sound(&problem, &solution);
        }
    }
}

#[test]
fn a_device_fault_keeps_what_was_done() {
    let problem = partition("grid:40x30", 6, 3.0);
    for sweeps in [None, Some(100)] {
        let settings = Settings { sweeps, rounds: Some(50), ..Settings::default() };
        let run = |jobs| {
            let mut device = Device { fails_after: Some(jobs), ..Device::default() };
            solve(&problem, &settings, &mut device, &Quiet)
        };
        assert!(run(0).unwrap_err().is_device_fault());
        let solution = run(2).unwrap();
        assert_eq!(solution.fault.as_deref(), Some("the card is gone"));
        assert_sound(&problem, &solution);
    }
}

#[test]
fn a_trace_follows_the_best_replica_without_changing_it() {
    for (problem, settings) in kinds_of_run() {
        let traced = solved(&problem, &Settings { trace_every: Some(8), ..settings.clone() });
        assert_eq!(traced.states, solved(&problem, &settings).states);
        assert!(traced.trace.is_sorted_by(|a, b| a.sweep < b.sweep));
        let (first, last) = (&traced.trace[0], traced.trace.last().unwrap());
        assert!(first.sweep == 8 && first.cost > last.cost);
        let counted = problem.vertex_count() * problem.constraints.len();
        assert!(traced.trace.iter().all(|p| p.populations.iter().sum::<i64>() == counted as i64));
    }
}

#[test]
fn settings_that_cannot_be_honoured_are_refused_by_name() {
    let grid = partition("grid:4x4", 2, 3.0);
    let none = Settings::default;
    let levels = || Settings { levels: Some(3), ..none() };
    for (problem, settings, message) in [
        (&grid, Settings { replicas: Some(0), ..none() }, "--replicas must be 1 or more"),
        (
            &grid,
            Settings { lambda: Some(vec![0.1; 2].into()), ..none() },
            "--lambda takes one value",
        ),
        (&grid, Settings { start: Some(vec![0; 3]), ..none() }, "--start has 3 states for 16"),
        (&grid, Settings { start: Some(vec![2; 16]), ..none() }, "--start has state 2"),
        (&grid, Settings { steps: Some(9), ..levels() }, "--steps is derived anew for each level"),
        (&grid, Settings { arch: Some(Architecture::Paper), ..levels() }, "--levels must be 1 on"),
        (&grid, Settings { alpha: Some(2.0), ..none() }, "alpha must be above 0 and at most 1"),
        (
            &grid,
            Settings { max_vertices: Some(9), ..none() },
            "the problem does not fit the streamed machine: it needs 16",
        ),
        (&max_cut(), levels(), "--levels must be 1 here"),
    ] {
        let error = solve(problem, &settings, &mut Sim::new(), &Quiet).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}
