//! What the streamed core does for its clock rate, as Yosys reads it from the Verilog.

use std::fs;

use pdit_model::machine::Capacity;
use serde_json::Value;

use crate::{SMALL, run, write_core};

/// The modules of a core after these commands.
fn modules(capacity: Capacity, commands: &str) -> Vec<Value> {
    let folder = write_core(capacity);
    let script = format!(
        "read_verilog pdit_core.v; hierarchy -top pdit_core; proc; {commands}; write_json core.json"
    );
    fs::write(folder.path().join("script"), script).unwrap();
    run(folder.path(), "yosys -q -s script");
    let netlist: Value =
        serde_json::from_slice(&fs::read(folder.path().join("core.json")).unwrap()).unwrap();
    netlist["modules"].as_object().unwrap().values().cloned().collect()
}

fn cells(module: &Value) -> impl Iterator<Item = &Value> {
    module["cells"].as_object().unwrap().values()
}

/// How many plain registers follow `wires` in a row, with nothing else reading between them.
fn registers_behind(module: &Value, wires: &Value) -> u64 {
    let reads = |cell: &&Value| {
        let inputs =
            cell["port_directions"].as_object().unwrap().iter().filter(|port| port.1 == "input");
        let mut bits = inputs.flat_map(|port| cell["connections"][port.0].as_array().unwrap());
        bits.any(|bit| wires.as_array().unwrap().contains(bit))
    };
    match Vec::from_iter(cells(module).filter(reads))[..] {
        [only] if only["type"] == "$dff" && only["connections"]["D"] == *wires => {
            1 + registers_behind(module, &only["connections"]["Q"])
        }
        _ => 0,
    }
}

/// UG901, "Pipelining the RAM": a matrix of UltraRAMs, 4,096 words deep each and at most eight to a
/// column, needs a register for each row and each column besides the one that reads.
#[test]
fn every_cascade_has_a_register_for_each_row_and_each_column() {
    let mut found = Vec::new();
    for module in
        modules(Capacity { lanes: 15, ..Capacity::GENERAL_WITH_ROWS }, "opt; memory_collect")
    {
        let is_deep = |cell: &&Value| cell["type"] == "$mem_v2" && size(cell) > 2048;
        for memory in cells(&module).filter(is_deep) {
            // Block RAM has no cascade: it lies in tiers, each with an address of its own.
            if memory["attributes"]["ram_style"] == "block" {
                assert!(size(memory) <= 4096, "one address reaches {} words", size(memory));
                continue;
            }
            let rams = size(memory).div_ceil(4096);
            let wanted = rams.min(8) + rams.div_ceil(8);
            let registers = registers_behind(&module, &memory["connections"]["RD_DATA"]);
            assert_eq!(registers, 1 + wanted, "behind {} words", size(memory));
            found.push(wanted);
        }
    }
    found.sort_unstable();
    found.dedup();
    // The states and the vertices, the count, the arcs. The beats are in tiers of block RAM.
    assert_eq!(found, [9, 10, 11]);
}

fn size(memory: &Value) -> u64 {
    u64::from_str_radix(memory["parameters"]["SIZE"].as_str().unwrap(), 2).unwrap()
}

/// Synthesis flattens, and merges registers that have the same input unless they are kept.
#[test]
fn each_bank_and_each_team_keeps_its_own_copy_of_the_bus() {
    // Banks of 24, 24 and 1 lanes have 13 teams.
    let modules =
        modules(Capacity { constraints: 0, lanes: 49, ..SMALL }, "flatten; opt_merge; opt_clean");
    let nets = modules.iter().flat_map(|module| module["netnames"].as_object().unwrap());
    let mut copies = Vec::from_iter(
        nets.filter(|net| net.0.ends_with(".salt_kept_copy")).map(|net| net.1["bits"].to_string()),
    );
    copies.sort();
    copies.dedup();
    assert_eq!(copies.len(), 3 + 13);
}
