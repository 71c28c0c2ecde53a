//! The sampler, against enumeration and against what is known of the Potts model.

use std::ops::ControlFlow::{Break, Continue};

use pdit::{Backend, Graph, Model, Problem, Sampling, Settings};
use serde_json::Value;

use crate::sandbox::Sandbox;

/// Four variables of three states. Its weights are short decimals, so its gains are few and odd.
fn small(with_tables: bool) -> Problem {
    let mut model = Model::new(4, 3);
    model.coupling(0, 1, 1.0).coupling(1, 2, -0.5).coupling(2, 3, 1.0).coupling(0, 2, 0.5);
    model.field(0, 1, 0.5).field(2, 0, -1.0).field(3, 2, 1.0);
    if with_tables {
        model.table(1, 3, &[0.5, 0.0, -1.0, 1.0, 0.0, 0.5, 0.0, -0.5, 1.5]);
    }
    model.build().unwrap()
}

/// The chance of each assignment, its energy and its order parameter.
fn enumerated(problem: &Problem, temperature: f64) -> Vec<[f64; 3]> {
    let mut all = Vec::from_iter((0..81usize).map(|code| {
        let states = [1, 3, 9, 27].map(|unit| code / unit % 3);
        let energy = problem.evaluate(&states).unwrap().objective();
        let most = (0..3).map(|state| states.iter().filter(|&&own| own == state).count()).max();
        [(-energy / temperature).exp(), energy, (0.75 * most.unwrap() as f64 - 1.0) / 2.0]
    }));
    let total: f64 = all.iter().map(|one| one[0]).sum();
    all.iter_mut().for_each(|one| one[0] /= total);
    all
}

fn exact_averages(problem: &Problem, temperature: f64) -> [f64; 5] {
    let all = enumerated(problem, temperature);
    let mean = |of: usize, power| all.iter().map(|one| one[0] * one[of].powi(power)).sum::<f64>();
    let variance = |of| mean(of, 2) - mean(of, 1).powi(2);
    let binder = 1.0 - mean(2, 4) / (3.0 * mean(2, 2).powi(2));
    let heat = variance(1) / (4.0 * temperature * temperature);
    [mean(1, 1), heat, mean(2, 1), 4.0 * variance(2) / temperature, binder]
}

/// With so many samples, the machine's rounding of β alone would fail the test.
#[test]
fn samples_fit_enumeration() {
    let (ladder, samples) = ([1.3, 0.7, 2.9], 400_000);
    for (with_tables, tempering) in [(false, false), (false, true), (true, false), (true, true)] {
        let (problem, mut counts) = (small(with_tables), [[0.0; 81]; 3]);
        let sampling = Sampling::new(&ladder, samples).tempering(tempering);
        let found = problem.sample_each(&sampling, &Settings::new().replicas(256), |sample| {
            let place = ladder.iter().position(|&own| own == sample.temperature()).unwrap();
            counts[place][sample.states().iter().rev().fold(0, |code, state| 3 * code + state)] +=
                1.0;
            Continue(())
        });
        let found = found.unwrap();
        assert_eq!(found.warnings(), [""; 0]);
        for ((temperature, counts), measured) in
            ladder.into_iter().zip(counts).zip(found.temperatures())
        {
            let expected =
                enumerated(&problem, temperature).into_iter().map(|one| one[0] * samples as f64);
            let statistic: f64 =
                expected.zip(counts).map(|(due, seen)| (seen - due).powi(2) / due).sum();
            println!(
                "tables {with_tables}, tempering {tempering}, T = {temperature}: χ² = {statistic:.0}"
            );
            // With 80 degrees of freedom, chance passes this once in 10,000 times.
            assert!(statistic < 136.0);
            assert_eq!(measured.swap_rate.is_some(), tempering && temperature < 2.9);
        }
    }
}

/// Successive samples are strongly correlated here, which errors that ignored it would miss.
#[test]
fn errors_cover_the_true_values_as_often_as_they_claim() {
    let (problem, ladder, runs) = (small(true), [0.7, 1.3], 150);
    let exact = ladder.map(|temperature| exact_averages(&problem, temperature));
    for (tempering, replicas) in [(false, 32), (true, 32), (false, 4)] {
        let sampling = Sampling::new(&ladder, 2560).burn_in(100).thin(1).tempering(tempering);
        let mut within = [[0; 2]; 5];
        for seed in 0..runs {
            let settings = Settings::new().replicas(replicas).seed(seed);
            let found = problem.sample(&sampling, &settings).unwrap();
            for (measured, exact) in found.temperatures().iter().zip(exact) {
                for (((_, found), exact), within) in
                    measured.averages().into_iter().zip(exact).zip(&mut within)
                {
                    let misses = (found.value - exact).abs() / found.error;
                    *within =
                        [within[0] + u32::from(misses < 1.0), within[1] + u32::from(misses < 2.0)];
                }
            }
        }
        println!(
            "tempering {tempering}, {replicas} replicas: of 300, within one and two errors {within:?}"
        );
        // Student's law gives 67% and 94%, and these limits lie 3.5 standard deviations off.
        assert!(
            within.iter().all(|[one, two]| (173..=230).contains(one) && (267..=297).contains(two))
        );
    }
}

/// Onsager's energy of a site, for spins with J = 1.
fn onsager(temperature: f64) -> f64 {
    let twice = 2.0 / temperature;
    let modulus = 2.0 * twice.sinh() / twice.cosh().powi(2);
    let means = |(a, b): (f64, f64), _| ((a + b) / 2.0, (a * b).sqrt());
    let mean = (0..12).fold((1.0, (1.0 - modulus * modulus).sqrt()), means).0;
    -(1.0 + (2.0 * twice.tanh().powi(2) - 1.0) / mean) / twice.tanh()
}

#[test]
fn the_ising_energy_is_onsagers() {
    // A cut edge costs 2J, so the temperatures are half those of the spins.
    let report = Sandbox::new()
        .json("sample torus:64x64 --temperature 1,1.5,2,3 --samples 6400 --burn-in 400 --thin 20");
    for measured in report["temperatures"].as_array().unwrap() {
        let energy = 2.0 * measured["energy"].as_f64().unwrap() / 4096.0 - 2.0;
        let temperature = 2.0 * measured["temperature"].as_f64().unwrap();
        let (exact, error) =
            (onsager(temperature), measured["energy_error"].as_f64().unwrap() / 2048.0);
        assert!((energy - exact).abs() < 4.0 * error, "{energy} ± {error} for {exact}");
        // A hot lattice forgets all but its last sweep, whose rounding then shows.
        assert!(temperature > 3.0 || (energy / exact - 1.0).abs() < 0.003, "{energy} for {exact}");
    }
}

#[test]
#[ignore = "takes half a minute"]
fn binder_cumulants_cross_at_the_critical_temperature() {
    for (states, ladder) in [(2, "1.11:1.16:6"), (3, "0.98:1.01:6")] {
        let arguments =
            format!("sample torus:16x16 torus:32x32 -k {states} --temperature {ladder}");
        let found =
            Sandbox::new().json(&arguments)["crossings"][0]["temperature"].as_f64().unwrap();
        assert!((found * f64::from(states).sqrt().ln_1p() - 1.0).abs() < 0.005, "{found}");
    }
}

#[test]
fn replicas_in_different_wells_are_reported_and_tempering_joins_them() {
    let mut model = Model::new(8, 2);
    for (a, b) in (0..8).flat_map(|a| (0..a).map(move |b| (a, b))) {
        model.coupling(a, b, 1.0);
    }
    let problem = model.field(0, 1, 0.5).build().unwrap();
    let sample = |ladder: &[f64]| {
        let sampling =
            Sampling::new(ladder, 6400).burn_in(4000).thin(64).tempering(ladder.len() > 1);
        problem.sample(&sampling, &Settings::new()).unwrap()
    };
    let (alone, tempered) = (sample(&[0.5]), sample(&[0.5, 1.0, 2.0, 3.0, 5.0]));
    assert!(!alone.temperatures()[0].agree && alone.warnings()[0].contains("disagree at T = 0.5"));
    let found = tempered.temperatures()[0].energy;
    let exact = problem.evaluate(&[0; 8]).unwrap().objective() - 0.5 / (1.0 + (-1f64).exp());
    assert!(
        tempered.warnings().is_empty() && (found.value - exact).abs() < 4.0 * found.error,
        "{tempered:?}"
    );
}

#[test]
fn every_back_end_and_any_threads_give_the_same_samples() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| {
        let common =
            "--temperature 0.9,1.3 --tempering --samples 7 --replicas 3 --burn-in 20 --thin 5";
        sandbox.json(&format!("sample grid:2x3 -k 3 {common} -o samples.csv {flags}"));
        sandbox.read("samples.csv")
    };
    let expected = run("");
    assert_eq!(
        (expected.lines().count(), expected.lines().next()),
        (15, Some("temperature,energy,1,2,3,4,5,6"))
    );
    for flags in ["--threads 3", "--vector portable", "--backend cycle", "--backend rtl --lanes 2"]
    {
        assert_eq!(run(flags), expected, "{flags}");
    }
    assert_ne!(run("--seed 2"), expected);
}

#[test]
fn the_float_back_end_and_a_maximised_objective_sample_too() {
    let problem = Problem::maxcut(&Graph::read("grid:2").unwrap(), 2).unwrap();
    for backend in [Backend::Sim, Backend::Float] {
        let found =
            problem.sample(&Sampling::new(&[0.9], 20_000), &Settings::new().backend(backend));
        let (found, exact) =
            (found.unwrap().temperatures()[0].energy, 1.0 / (1.0 + (-1.0 / 0.9f64).exp()));
        assert!((found.value - exact).abs() < 4.0 * found.error && found.error < 0.005);
    }
}

#[test]
fn soft_rows_and_domains_are_sampled_exactly() {
    let sandbox = Sandbox::new();
    sandbox.write("soft.wcnf", "2 1 2 0\n1 -1 0\n");
    sandbox.write("mixed.wcsp", "mixed 2 3 1 100\n2 3\n2 0 1 0 2\n0 0 1\n1 2 2\n");
    for (file, costs) in
        [("soft.wcnf", &[2.0, 0.0, 1.0, 1.0][..]), ("mixed.wcsp", &[1.0, 0.0, 0.0, 0.0, 0.0, 2.0])]
    {
        let moment = |power| {
            costs.iter().map(|&cost: &f64| cost.powi(power) * (-cost / 1.3).exp()).sum::<f64>()
        };
        let found = &sandbox.json(&format!("sample {file} --temperature 1.3"))["temperatures"][0];
        let [energy, error] = ["energy", "energy_error"].map(|key| found[key].as_f64().unwrap());
        assert!((energy - moment(1) / moment(0)).abs() < 4.0 * error, "{file}: {found}");
    }
}

#[test]
fn a_run_that_is_ended_keeps_a_whole_file() {
    let (sandbox, mut seen) = (Sandbox::new(), 0);
    let sampling = Sampling::new(&[1.0], 1000).output(sandbox.path("cut.npy"));
    let found = small(false).sample_each(&sampling, &Settings::new(), |_| {
        seen += 1;
        if seen < 70 { Continue(()) } else { Break(()) }
    });
    let (found, bytes) = (found.unwrap(), std::fs::read(sandbox.path("cut.npy")).unwrap());
    assert_eq!((found.was_interrupted(), found.temperatures()[0].samples), (true, 70));
    let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    assert!(String::from_utf8_lossy(&bytes[..start]).contains(" 70,)"));
    assert_eq!(bytes.len() - start, 70 * (16 + 4));
}

#[test]
fn several_sizes_share_a_plot() {
    let sandbox = Sandbox::new();
    let report = sandbox
        .json("sample torus:4x4 torus:8x8 --temperature 0.9:1.5:4 --samples 2000 --plot all.svg");
    let ladder = |run: &Value| {
        Vec::from_iter(
            run["temperatures"]
                .as_array()
                .unwrap()
                .iter()
                .map(|one| one["temperature"].as_f64().unwrap()),
        )
    };
    assert_eq!([ladder(&report), ladder(&report["others"][0])], [[0.9, 1.1, 1.3, 1.5]; 2]);
    assert!((1.0..1.25).contains(&report["crossings"][0]["temperature"].as_f64().unwrap()));
    assert!(
        ["Binder cumulant", "torus:8x8"].iter().all(|text| sandbox.read("all.svg").contains(text))
    );
}

#[test]
fn what_cannot_be_sampled_is_refused_by_name() {
    let sandbox = Sandbox::with_files_of("examples");
    sandbox.refuses(
        "sample placement.toml --temperature 1 -o out.csv",
        &["`load on large`", "mean-field"],
    );
    for (flags, word) in [
        ("0", "temperature"),
        ("nan", "temperature"),
        ("1,1", "twice"),
        ("1:2:1", "FROM:TO:COUNT"),
        ("1 --samples 0", "--samples"),
        ("1 --thin 0", "--thin"),
        ("1 --tempering", "two temperatures"),
        ("1 --swap-every 3", "--tempering"),
        ("1 --keep-best", "--keep-best"),
        ("1 --sweeps 5", "--sweeps"),
        ("1 --time-limit 5", "--time-limit"),
        ("1 -k 1", "states"),
        ("1 grid:4x4", "one problem"),
    ] {
        sandbox.refuses(&format!("sample grid:3x3 -o out.csv --temperature {flags}"), &[word]);
    }
    sandbox
        .run("sample grid:3x3 --temperature 2 --proposal neighbour")
        .with_status(0)
        .saying(&["detailed balance"]);
}

#[test]
fn a_run_at_one_temperature_keeps_detailed_balance_or_warns() {
    let sandbox = Sandbox::new();
    let edges = Graph::read("torus:16x16")
        .unwrap()
        .edges()
        .map(|(a, b, _)| format!("{a} {b}\n"))
        .collect::<String>();
    sandbox.write("torus.edges", edges);
    sandbox.write(
        "potts.toml",
        "version = 1\ngoal = 'minimise'\nstates = 3\n[[couplings]]\nfile = 'torus.edges'\n",
    );
    let command = "solve potts.toml --start-temperature 1.2 --end-temperature 1.2 --keep-best=false \
                   --finish=false --sweeps 500 --replicas 64";
    let report = sandbox.json(command);
    let energy = |replica: &Value| replica["objective"].as_f64().unwrap();
    let mean = report["replicas"].as_array().unwrap().iter().map(energy).sum::<f64>() / 64.0;
    let sampled = sandbox.json("sample potts.toml --temperature 1.2 --samples 2000");
    let sampled = sampled["temperatures"][0]["energy"].as_f64().unwrap();
    assert!((mean / sampled - 1.0).abs() < 0.06, "{mean} for {sampled}");
    sandbox
        .run(&format!("{command} --proposal neighbour"))
        .with_status(0)
        .saying(&["detailed balance"]);
}

#[test]
fn a_staircase_is_run_step_by_step() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| {
        let common =
            "partition grid:6x6 -k 2 --finish=false --keep-best=false --replicas 8 --alpha 1/8";
        sandbox.run(&format!("{common} {flags} --json")).json()["replicas"].clone()
    };
    sandbox.write(
        "like.csv",
        "# The anneal below\ntemperature, sweeps, beta_lambda\n2,10,1/8\n0.5,10,1/2\n",
    );
    sandbox.write("plain.txt", "10 0.5\n10 2\n");
    sandbox.write("loose.csv", "10,0.5,0\n10,2,0.5\n");
    sandbox.write("sudden.csv", "10,0.5,0\n10,2,0\n1,0,0.1\n");
    for backend in ["sim", "float"] {
        let run = |flags: &str| run(&format!("--backend {backend} {flags}"));
        let expected =
            run("--start-temperature 2 --end-temperature 0.5 --steps 2 --sweeps 20 --lambda 1/4");
        assert_eq!(run("--staircase like.csv --save-config saved.toml"), expected);
        assert_eq!(run("--config saved.toml"), expected);
        assert_eq!(run("--staircase plain.txt --lambda 1/4"), expected);
        assert_ne!(run("--staircase loose.csv"), expected);
        assert_eq!(run("--staircase sudden.csv")[0]["sweeps"], 21);
    }
    for (text, flags, word) in [
        ("", "", "from 1 to 1024 steps"),
        ("10 0.5\n10 x\n", "", "line 2"),
        ("1.5 0.5\n", "", "whole number"),
        ("10 -1\n", "", "step 1"),
        ("10 1 1 1\n", "", "4 values"),
        ("sweeps,heat\n1,1\n", "", "headings"),
        ("10 1\n", "--sweeps 5", "leave out --sweeps"),
        ("10 1 1\n", "--lambda 5", "leave out --lambda"),
        ("10 1\n", "-o bad.csv", "also an input"),
    ] {
        sandbox.write("bad.csv", text);
        sandbox.refuses(&format!("partition grid:6x6 -k 2 --staircase bad.csv {flags}"), &[word]);
    }
}
