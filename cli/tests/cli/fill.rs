//! `--fill-card`, and what `generate` says of designs that do not fit.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const STREAMED: &str = "grid:4x3 -k 3 --arch streamed --lanes 3";

fn of_units(report: &Value, key: &str) -> Vec<Value> {
    report["units"].as_array().unwrap().iter().map(|unit| unit[key].clone()).collect()
}

fn updates_a_clock(report: &Value, vertices: f64) -> f64 {
    of_units(report, "cycles_per_sweep")
        .iter()
        .map(|share| vertices / share.as_f64().unwrap())
        .sum()
}

#[test]
fn the_interleaved_cube_fills_three_slrs() {
    let cube = "grid:10x10x10 -k 3 --arch interleaved --proposal neighbour --keep-best";
    let report = Sandbox::new().json(&format!("generate {cube} --fill-card -o cube"));
    assert_eq!(of_units(&report, "slr"), [0, 2, 3]);
    assert_eq!(
        (updates_a_clock(&report, 1000.0), &report["updates_per_clock"]),
        (3000.0, &json!(3000))
    );
}

#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_4elt_fills_the_card_with_over_800_updates_a_clock() {
    let graph = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/data/partition/4elt.graph");
    let flags = "-k 4 --arch streamed --weight-bits 2 --vertex-weight-bits 2 --fill-card -o mesh";
    assert!(
        updates_a_clock(&Sandbox::new().json(&format!("generate {graph} {flags}")), 15_606.0)
            > 800.0
    );
}

#[test]
fn filled_cards_equal_sim_through_rtl() {
    let sandbox = Sandbox::new();
    let interleaved = "grid:3x2 -k 3 --arch interleaved --proposal neighbour --keep-best";
    for (design, replicas) in [(STREAMED, 40), (interleaved, 250)] {
        let search = format!(
            "partition {design} --levels 1 --finish=false --sweeps 20 --replicas {replicas}"
        );
        let [sim, rtl] =
            ["", " --backend rtl --fill-card"].map(|flags| sandbox.json(&(search.clone() + flags)));
        assert_eq!((&rtl["replicas"], &rtl["cycles"]), (&sim["replicas"], &sim["cycles"]));
        assert!(rtl["driver"]["launches"].as_u64().unwrap() >= 4, "{rtl}");
    }
}

#[test]
fn verify_checks_the_smaller_kernel_too() {
    let sandbox = Sandbox::new();
    let report = sandbox.json(&format!("generate {STREAMED} --fill-card -o design"));
    assert_eq!(of_units(&report, "replicas"), [3, 3, 3, 2]);
    assert!(!sandbox.read("design/settings.toml").contains("fill-card"));
    let verify = "verify grid:4x3 -k 3 --design design --json";
    assert_eq!(sandbox.run(verify).with_status(0).json()["match"], true);
    let core = "design/pdit_lanes2_core.v";
    sandbox.write(core, sandbox.read(core).replace(" ^ ", " | "));
    assert_eq!(
        sandbox.run(verify).with_status(1).saying(&["pdit_lanes2_kernel fails"]).json()["match"],
        false
    );
}

#[test]
fn open_lanes_give_way_to_the_units_and_given_ones_are_warned_of() {
    let sandbox = Sandbox::new();
    let three = sandbox.json("generate --arch streamed --compute-units 3 -o general");
    let advice = format!("it would fit with --lanes {} or --compute-units 1", three["replicas"]);
    let crowded = "generate --arch streamed --compute-units 3 --lanes 128 -o general";
    sandbox.run(crowded).with_status(0).saying(&["unlikely to be placed", &advice]);
    let cube = "generate grid:10x10x10 -k 3 --preset paper --compute-units 4 -o cube";
    sandbox.run(cube).with_status(0).saying(&["DSPs", "SLR1", "--compute-units 3"]);
}

#[test]
fn a_fill_that_cannot_be_is_refused() {
    for (command, phrase) in [
        (
            "generate --arch streamed --fill-card --compute-units 2 -o out",
            "leave out --compute-units",
        ),
        ("generate --arch streamed --fill-card --max-edges 1000000 -o out", "no SLR holds"),
        ("generate --arch streamed --fill-card --lanes 128 -o out", "not 128; use --lanes"),
        ("partition grid:4x4 -k 2 --fill-card", "that is for --backend rtl"),
        ("verify grid:4x4 -k 2 --fill-card", "verify checks one core"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.run(command).with_status(2).saying(&[phrase]);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn a_modelled_card_runs_the_search_of_sim_and_adds_up_its_time() {
    let sandbox = Sandbox::new();
    let search = "maxcut torus:9x9 --sweeps 50 --finish=false --engines 2 --lanes 4";
    let card = sandbox.json(&format!("{search} --model-board u250"));
    let replicas = card["modelled"]["replicas"].as_u64().unwrap();
    let sim = sandbox.json(&format!("{search} --arch streamed --replicas {replicas}"));
    assert_eq!((&card["replicas"], &card["cycles"]), (&sim["replicas"], &sim["cycles"]));
    let [all, kernel, host, launches] = ["seconds", "kernel_seconds", "host_seconds", "launches"]
        .map(|key| card["modelled"][key].as_f64().unwrap());
    assert!(launches == 1.0 && (all - kernel - host - 100e-6).abs() < 1e-9, "{card}");
    // Four lanes share the clocks of their sweeps, and the words come on top.
    let sweeping = 4.0 * card["cycles"].as_f64().unwrap() / replicas as f64 / 250e6;
    assert!(sweeping < kernel && kernel < 2.0 * sweeping, "{sweeping} and {kernel}");
    for (flags, phrase) in [
        ("--model-board u250 --backend cycle", "leave out --backend"),
        ("--model-board u250 --arch paper", "models the streamed architecture"),
        ("--model-board ulx3s-85f", "behind XRT"),
        ("--model-board u9", "names no board"),
    ] {
        sandbox.run(&format!("maxcut torus:9x9 {flags}")).with_status(2).saying(&[phrase]);
    }
}

#[test]
fn a_formula_gets_a_live_machine_and_its_verilog_satisfies_it() {
    let sandbox = Sandbox::new();
    let literal =
        |at: i32| (1 + (at * at + 3 * at) % 13) * if at % 3 == 0 || at % 7 < 3 { 1 } else { -1 };
    let clause = |at: i32| {
        format!("{} {} {} 0\n", literal(3 * at), literal(3 * at + 1), literal(5 * at + 2))
    };
    sandbox.write("small.cnf", format!("p cnf 13 30\n{}", String::from_iter((0..30).map(clause))));
    let flags = "--arch streamed --lanes 2 --live-rows";
    let design = sandbox.json(&format!("generate small.cnf {flags} -o live"));
    assert_eq!(design["capacity"]["live"], true);
    let search = format!("solve small.cnf {flags} --finish=false --replicas 4");
    let [sim, rtl] =
        ["", " --backend rtl"].map(|backend| sandbox.json(&(search.clone() + backend)));
    assert!(rtl["feasible"] == true && rtl["values"] == sim["values"], "{rtl}");
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn engines_equal_sim_over_a_whole_population_search() {
    let sandbox = Sandbox::new();
    for engines in [1, 2, 8] {
        let search = format!(
            "maxcut torus:11x11 --cooperate --rounds 4 --replicas 8 --arch streamed --lanes 2 --engines {engines}"
        );
        let [sim, rtl] =
            ["", " --backend rtl"].map(|backend| sandbox.json(&(search.clone() + backend)));
        assert_eq!((&rtl["replicas"], &rtl["cycles"]), (&sim["replicas"], &sim["cycles"]));
    }
}

#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_cards_filled_for_g55_and_g67_do_2000_updates_a_clock() {
    for name in ["G55", "G67"] {
        let graph = format!("{}/../../shared/data/maxcut/{name}.txt", env!("CARGO_MANIFEST_DIR"));
        let flags = "--problem maxcut --arch streamed --fill-card -o card";
        let report = Sandbox::new().json(&format!("generate {graph} {flags}"));
        let replicas: u64 = of_units(&report, "replicas").iter().flat_map(Value::as_u64).sum();
        assert!(
            replicas <= 256 && report["updates_per_clock"].as_f64() >= Some(2000.0),
            "{report}"
        );
    }
}
