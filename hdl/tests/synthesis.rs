//! What Yosys makes of the wired cores and the kernel: DSPs, LUT levels, fan-out and kept copies.

use std::path::Path;
use std::process::Command;

use pdit_hdl::bundle::Resources;
use pdit_model::lattice::Lattice;
use pdit_model::machine::folded::Folding;
use pdit_model::{Anneal, Architecture, Design, Job, Machine, Partitioning, Proposal};
use serde_json::Value;

/// The most pins that a wire may drive: seven in each cell of a tile.
const FAN_OUT: u64 = 448;

/// The lattice at k = 3, with every option.
fn machine(lattice: &str, arch: Architecture) -> Machine {
    let problem = Partitioning::new(3, 1.0).problem(lattice.parse::<Lattice>().unwrap().graph());
    let (proposal, anneal) = (Proposal::Neighbour, Anneal::paper(1).unwrap());
    let design = Design { arch, proposal, keep_best: true, beta_format: None, ..Design::PAPER };
    Job::new(&problem.unwrap(), design, &anneal, 1, 0..1)
        .compile()
        .unwrap()
        .machine
        .as_ref()
        .clone()
}

/// What `scripts/yosys_netlist.py` finds in the whole kernel of `machine` after these `passes`.
fn figures(machine: &Machine, passes: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in pdit_hdl::kernel::sources(machine).unwrap() {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let run = |command: &mut Command| {
        let output = command.current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    };
    let script = format!("read_verilog pdit_core.v pdit_kernel.v; {passes}; write_json all.json");
    run(Command::new("yosys").args(["-q", "-p", &script]));
    let counter = Path::new(env!("CARGO_MANIFEST_DIR")).join("../scripts/yosys_netlist.py");
    let printed = run(Command::new("python3").arg(counter).args(["all.json", "pdit_kernel"]));
    serde_json::from_slice(&printed).unwrap()
}

/// With more than seven tiles, a net that reached every cell would exceed the bound.
#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn no_net_has_many_loads_and_the_pipeline_is_shallow_with_two_dsps_a_cell() {
    let passes = "synth_xilinx -family xcup -nowidelut -noiopad -noclkbuf -top pdit_kernel";
    for arch in [Architecture::Paper, Architecture::Interleaved] {
        let machine = machine("torus:22x22", arch);
        let found = figures(&machine, passes);
        assert!(found["fan_out"].as_u64().unwrap() <= FAN_OUT, "{arch:?}: {found}");
        if arch == Architecture::Interleaved {
            // Each state's pressure takes four more.
            assert_eq!(found["primitives"]["DSP48E2"], 2 * machine.vertex_count() + 4 * 3);
            assert!(found["lut_levels"].as_u64().unwrap() <= 5, "{found}");
        }
    }
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_folded_cube_takes_a_fifth_of_the_papers_luts_and_no_dsp() {
    let graph = "grid:10x10x10".parse::<Lattice>().unwrap().graph();
    let (problem, anneal) = (Partitioning::new(3, 1.0).problem(graph), Anneal::paper(1).unwrap());
    let folding = Folding { cells: None, dsp: Some(false) };
    let design = Design { arch: Architecture::Folded, folding, ..Design::PAPER };
    let machine = Job::new(&problem.unwrap(), design, &anneal, 1, 0..1).compile().unwrap().machine;
    let passes = "synth_xilinx -family xcup -nowidelut -noiopad -noclkbuf -top pdit_kernel";
    let found = figures(&machine, passes);
    let cells = found["primitives"].as_object().unwrap().iter();
    let used = Resources::of_cells(cells.map(|(name, count)| (&**name, count.as_u64().unwrap())));
    assert_eq!((machine.sweep_period(), used.dsps), (37, 0));
    assert!((20_000..=60_000).contains(&used.luts), "{found}");
    assert!(found["lut_levels"].as_u64().unwrap() <= 10, "{found}");
    assert!(found["fan_out"].as_u64().unwrap() <= FAN_OUT, "{found}");
}

/// Vivado flattens a design and merges equal registers, as these passes do.
#[test]
fn copies_of_a_register_survive_flattening() {
    let machine = machine("torus:12x12", Architecture::Paper);
    let flip_flops = |unkeep: &str| {
        let passes =
            format!("hierarchy -top pdit_kernel; proc; {unkeep} flatten; opt_merge; opt_clean");
        figures(&machine, &passes)["primitives"]["$dff"].as_u64().unwrap()
    };
    let (kept, merged) = (flip_flops(""), flip_flops("setattr -mod -unset keep_hierarchy;"));
    assert!(kept >= merged + 20, "{kept} registers, and {merged} without the attribute");
}
