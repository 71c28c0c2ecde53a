//! What an engineer finds on opening the Verilog of each architecture, and of the kernel.

use pdit_model::lattice::Lattice;
use pdit_model::samples::Sample;
use pdit_model::{Anneal, Architecture, Design, Job, Machine, Partitioning, Proposal};

/// A lattice with many vertices, or a problem with many states and rows.
fn machines(arch: Architecture) -> [Machine; 2] {
    let graph = "grid:9x9x4".parse::<Lattice>().unwrap().graph();
    let (problem, anneal) = (Partitioning::new(3, 1.0).problem(graph), Anneal::paper(1).unwrap());
    let design = Design { arch, keep_best: true, proposal: Proposal::Neighbour, ..Design::PAPER };
    let lattice = Job::new(&problem.unwrap(), design, &anneal, 1, 0..1).compile();
    let mut sample = Sample::with_rows(1, 32, 20);
    sample.design.arch = arch;
    [lattice, sample.job(0, 0..1).compile()]
        .map(|compiled| compiled.unwrap().machine.as_ref().clone())
}

fn verilog(machine: &Machine) -> String {
    pdit_hdl::kernel::sources(machine).unwrap().into_iter().map(|file| file.1).collect()
}

/// Each module's name, with the comment above it and its text.
fn modules(verilog: &str) -> Vec<(&str, &str, &str)> {
    fn module(text: &str) -> Option<(&str, &str, &str)> {
        let (above, rest) = text.split_once("\nmodule ")?;
        Some((rest.split(' ').next()?, above.rsplit("\n\n").next()?, rest))
    }
    verilog.split("\nendmodule").filter_map(module).collect()
}

#[test]
fn every_module_has_a_header_and_no_line_is_long() {
    for machine in Architecture::ALL.into_iter().flat_map(machines) {
        let verilog = verilog(&machine);
        let longest = verilog.lines().max_by_key(|line| line.len()).unwrap();
        assert!(longest.len() <= 160, "{:?}: {longest}", machine.arch);
        for (name, header, _) in modules(&verilog) {
            assert!(header.starts_with("// "), "{name} has no header");
        }
    }
}

#[test]
fn the_parts_are_modules_with_a_contract_and_their_states_have_names() {
    for arch in Architecture::ALL {
        let verilog = verilog(&machines(arch)[0]);
        let modules = modules(&verilog);
        for part in ["counter", "controller", "loader", "sequencer", "framer", "kernel_sequencer"] {
            let is_part = |name: &str| {
                name.ends_with(part) && name.contains("kernel") == part.contains("kernel")
            };
            let found = modules.iter().find(|module| is_part(module.0));
            let (name, header, _) = found.unwrap_or_else(|| panic!("{arch:?} has no {part}"));
            assert!(header.len() > 120, "{name} has no contract");
        }
        // A state machine is compared with nothing but its states.
        let mut machines = 0;
        for (name, _, text) in modules.iter().filter(|module| module.2.contains("localparam")) {
            for register in ["phase", "part", "stage"] {
                for rest in text.split(&format!("({register} == ")).skip(1) {
                    assert!(rest.starts_with(char::is_uppercase), "{name}: {}", &rest[..20]);
                }
            }
            machines += 1;
        }
        assert!(machines >= 6, "{arch:?} names the states of {machines} machines");
    }
}

#[test]
fn settings_have_their_names() {
    for machine in Architecture::ALL.into_iter().flat_map(machines) {
        let verilog = verilog(&machine);
        let is_numbered = |rest: &str| rest.starts_with(|next: char| next.is_ascii_digit());
        for stem in ["setting_", "settings_"] {
            assert!(!verilog.split(stem).skip(1).any(is_numbered), "{:?}", machine.arch);
        }
        assert!(verilog.contains("alpha_shift") && verilog.contains("target"));
    }
}
