//! The wired cores, and the emitter itself, in other people's tools.

use std::fmt::Write;
use std::process::Command;

use pdit_hdl::CoreError;
use pdit_hdl::netlist::prelude::*;
use pdit_model::lattice::Lattice;
use pdit_model::machine::folded::Folding;
use pdit_model::samples::Sample;
use pdit_model::{Anneal, Architecture, Design, Job, Machine, Partitioning};

const ARCHITECTURES: [Architecture; 2] = [Architecture::Paper, Architecture::Interleaved];
/// The samples from this one on have rows and multipliers.
const WITH_ROWS: u64 = 120;

/// Runs tools on `verilog`, as `top.v`. Each must succeed in silence, but for its standard output.
fn run(verilog: &str, commands: &[&[&str]]) -> String {
    let (folder, mut printed) = (tempfile::tempdir().unwrap(), String::new());
    std::fs::write(folder.path().join("top.v"), verilog).unwrap();
    for command in commands {
        let output = Command::new(command[0]).args(&command[1..]).current_dir(&folder).output();
        let output =
            output.unwrap_or_else(|cause| panic!("this test needs {}: {cause}", command[0]));
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && complaint.is_empty(), "{command:?}: {complaint}");
        printed += &String::from_utf8_lossy(&output.stdout);
    }
    printed
}

fn lattice(name: &str, arch: Architecture) -> Machine {
    let graph = name.parse::<Lattice>().unwrap().graph();
    let (problem, anneal) =
        (Partitioning::new(3, 1.0).problem(graph).unwrap(), Anneal::paper(1).unwrap());
    Job::new(&problem, Design { arch, ..Design::PAPER }, &anneal, 1, 0..1)
        .compile()
        .unwrap()
        .machine
        .as_ref()
        .clone()
}

fn sample(seed: u64, states: usize, vertices: usize, arch: Architecture) -> Machine {
    let kind = if seed < WITH_ROWS { Sample::new } else { Sample::with_rows };
    let mut sample = kind(seed, states, vertices);
    sample.design.arch = arch;
    sample.job(0, 0..1).compile().unwrap().machine.as_ref().clone()
}

fn verilog(machine: &Machine) -> String {
    pdit_hdl::core(machine).unwrap().files.into_iter().map(|file| file.1).collect()
}

fn lint_and_compile(machine: &Machine) {
    let lint = ["verilator", "--lint-only", "-Wall", "top.v"];
    run(&verilog(machine), &[&lint, &["iverilog", "-g2001", "-o", "top.vvp", "top.v"]]);
}

/// Counts the paper cube's LUTs, those used as shift registers too, and fails if it has a latch.
fn cube_luts() -> u64 {
    let script = "read_verilog top.v; synth_xilinx -family xcup -nowidelut -top pdit_core; \
                  select -assert-none t:LD*; tee -q -o /dev/stdout stat";
    let report = run(
        &verilog(&lattice("grid:10x10x10", Architecture::Paper)),
        &[&["yosys", "-q", "-w", ".", "-p", script]],
    );
    let whole = report.rsplit("design hierarchy").next().unwrap();
    let rows = whole.lines().filter_map(|line| line.trim().split_once(' '));
    let luts = rows.filter(|row| ["LUT", "INV", "SRL"].iter().any(|kind| row.0.starts_with(kind)));
    luts.map(|row| row.1.trim().parse::<u64>().unwrap()).sum()
}

#[test]
fn random_cores_pass_the_lint_and_compile_in_icarus() {
    for (seed, states) in
        (0..12).chain(WITH_ROWS..WITH_ROWS + 8).zip([2, 5, 32].into_iter().cycle())
    {
        lint_and_compile(&sample(seed, states, 12, ARCHITECTURES[seed as usize % 2]));
    }
}

#[test]
fn folded_cores_and_tables_pass_the_lint_and_only_dsps_need_a_product() {
    let kinds = [Sample::new, Sample::with_rows, Sample::with_tables];
    for (seed, kind) in (0..6).zip(kinds.into_iter().cycle()) {
        let (mut sample, dsp) = (kind(seed, [3, 9][seed as usize % 2], 12), seed < 3);
        sample.design.arch = Architecture::Folded;
        sample.design.folding = Folding { cells: Some(2), dsp: Some(dsp) };
        let machine = sample.job(0, 0..1).compile().unwrap().machine;
        lint_and_compile(&machine);
        let is_product = |line: &str| line.split("//").next().unwrap().contains(" * ");
        assert_eq!(verilog(&machine).lines().any(is_product), dsp, "seed {seed}");
    }
    for (seed, arch) in (0..).zip(ARCHITECTURES) {
        let mut sample = Sample::with_tables(seed, 9, 6);
        sample.design.arch = arch;
        lint_and_compile(&sample.job(0, 0..1).compile().unwrap().machine);
    }
}

/// The generator panics if any block takes longer than the timeline allows.
#[test]
fn every_pipeline_fits_its_timeline() {
    for (seed, states) in (0..2 * WITH_ROWS).zip([2, 3, 4, 7, 19].into_iter().cycle()) {
        let machine =
            sample(seed, states, [3, 20, 110][seed as usize % 3], Architecture::Interleaved);
        assert_eq!(verilog(&machine).matches("\n    pdit_cell").count(), machine.free_count());
    }
}

#[test]
fn the_cube_has_a_module_for_each_degree_and_is_the_same_each_time() {
    for arch in ARCHITECTURES {
        let text = verilog(&lattice("grid:10x10x10", arch));
        assert_eq!(text.matches("\nmodule pdit_cell").count(), 4);
        assert!(text == verilog(&lattice("grid:10x10x10", arch)));
    }
}

#[test]
fn yosys_finds_no_latch_and_no_loop() {
    let script = "read_verilog top.v; hierarchy -top pdit_core; proc; flatten; opt_clean; \
                  check -assert; select -assert-none t:$*latch*";
    for (arch, seed) in ARCHITECTURES.into_iter().flat_map(|arch| [(arch, 1), (arch, WITH_ROWS)]) {
        run(&verilog(&sample(seed, 3, 8, arch)), &[&["yosys", "-q", "-p", script]]);
    }
}

#[test]
fn a_graph_beyond_any_device_is_refused() {
    let error = pdit_hdl::core(&lattice("grid:300x300", Architecture::Paper)).unwrap_err();
    assert_eq!(error, CoreError::TooLarge { what: "vertices", found: 90_000, limit: 50_000 });
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_paper_cube_is_clean_and_smaller_than_the_papers() {
    lint_and_compile(&lattice("grid:10x10x10", Architecture::Paper));
    assert!((100_000..304_363).contains(&cube_luts()));
}

/// Expressions on which Verilog's rules for widths and signs differ from arithmetic.
#[derive(LogicBlock, Default)]
struct Traps {
    a: Wire<In>,
    b: Wire<In>,
    numbers: [Wire<Out>; 9],
    flags: [Flag<Out>; 5],
}

impl Logic for Traps {
    #[hdl_gen]
    fn update(&mut self) {
        self.numbers[0].next = self.a.val() * self.b.val();
        self.numbers[1].next = (self.a.val() + self.b.val()) >> 1;
        self.numbers[2].next = self.a.val() >> self.b.val().get_bits::<2>(0);
        self.numbers[3].next = (self.a.val() << self.b.val().get_bits::<3>(1)) >> 2;
        self.numbers[4].next = (self.a.val() - 20).get_bits::<4>(3) ^ self.b.val();
        self.numbers[5].next = -self.a.val() | (self.b.val() << 2);
        self.numbers[6].next = (self.a.val() * -3) & self.b.val();
        self.numbers[7].next = self.a.val() - self.b.val() * self.b.val();
        self.numbers[8].next = self.a.val() >> 40;
        self.flags[0].next = self.a.val() & self.b.val() == self.b.val();
        self.flags[1].next = self.a.val() + self.b.val() > 15;
        self.flags[2].next = self.a.val() + 1 == self.b.val();
        self.flags[3].next = self.a.val() - self.b.val() <= -3;
        self.flags[4].next = (self.a.val() + 1).get_bit(3);
    }
}

#[test]
fn icarus_agrees_with_rust_hdl_on_every_input() {
    let spans = [Span::unsigned(4), Span::signed(4), Span::new(-3, 17), Span::FLAG];
    let pairs = spans.into_iter().flat_map(|a| spans.map(|b| (a, b)));
    for ((a_span, b_span), dsp) in pairs.flat_map(|pair| [(pair, true), (pair, false)]) {
        let mut net = Netlist::new("traps", "A test.");
        net.set_dsp(dsp);
        let (a, b) = (net.input("a", a_span), net.input("b", b_span));
        let placed = net.place("traps", Traps { a: a.into(), b: b.into(), ..Default::default() });
        let outputs = [placed.list("numbers"), placed.list("flags")].concat();
        let fields = Vec::from_iter(outputs.iter().map(|&output| (output, 12)));
        for (name, fields) in [("low", &fields[..7]), ("high", &fields[7..])] {
            let packed = net.pack(name, fields);
            net.output(name, packed);
        }
        let (mut stimulus, mut expected) = (String::new(), String::new());
        for (a, b) in
            (a_span.low..=a_span.high).flat_map(|a| (b_span.low..=b_span.high).map(move |b| (a, b)))
        {
            let mut block = Traps { a: a.into(), b: b.into(), ..Default::default() };
            block.update_all();
            let values = block
                .numbers
                .iter()
                .map(Wire::val)
                .chain(block.flags.iter().map(|f| f.val().into()));
            expected.extend(
                values.rev().map(|value| format!("{:03x}", value & 0xfff)).chain(["\n".into()]),
            );
            writeln!(stimulus, "a = {a}; b = {b}; #1 $display(\"%h%h\", high, low);").unwrap();
        }
        let bench = format!(
            "module bench; reg [{}:0] a; reg [{}:0] b; wire [83:0] low, high;\n\
             traps traps(a, b, low, high); initial begin\n{stimulus}end endmodule\n",
            a_span.bits() - 1,
            b_span.bits() - 1,
        );
        let tools: [&[&str]; 2] = [&["iverilog", "-o", "top.vvp", "top.v"], &["vvp", "top.vvp"]];
        assert_eq!(
            run(&(net.finish().file() + &bench), &tools),
            expected,
            "{a_span:?}, {b_span:?}"
        );
    }
}
