//! The serial back end, on a Verilator model of a board's whole top level.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use pdit_host::Serial;
use pdit_model::kernel::serial::WINDOW;
use pdit_model::machine::Sizing;
use pdit_model::samples::Sample;
use pdit_model::{Architecture, Backend, Design, Job, Monitor, Silent, launch};

use crate::board::{Bench, Damage, END, Mishap};
use crate::support::*;

const ULX3S: &str = "ulx3s-85f";

/// The small design at the least number of clocks a bit, which is 8⅓.
fn plugged_in() -> Bench {
    let mut bench = Bench::new(&small(1), ULX3S, 25);
    bench.plug_in(&bench.verilog());
    bench
}

/// Of eight launches of one replica, the third fails with `phrase`, and the first two are kept.
#[track_caller]
fn assert_survives(serial: &mut Serial, job: &Job, phrase: &str) {
    let outcome = serial.run(job, &Silent).unwrap();
    assert_says(&outcome.fault.expect("the fault went unseen"), &[phrase, "ttyUSB0"]);
    assert_eq!(outcome.replicas, simulated(job).replicas[..2]);
}

#[test]
fn a_paper_core_equals_sim() {
    let bench = plugged_in();
    let mut serial = bench.backend().cross_check(against_sim());
    assert_equals_sim(&mut serial, &small(20).job(1, 0..20));
    // The whole staircase takes several requests.
    assert_equals_sim(&mut serial, &small(800).job(2, 5..6));
    assert_eq!((serial.statistics().cross_checked, bench.baud()), (21, 3_000_000));
    assert!(serial.statistics().kernel_clocks > 37 * (20 * 20 + 800));
}

#[test]
fn a_long_launch_waits_for_room_on_the_board() {
    // The core takes a key only when it has reported the replica before, so the queue stays full.
    let (bench, sample) = (plugged_in(), small(250));
    let job = sample.job(1, 0..8 * 100);
    let image = launch::encode(&job, &job.compile().unwrap(), 0..100).unwrap();
    assert!(image.len() > WINDOW && image[3] as usize > WINDOW);
    let outcome = bench.backend().run(&job, &StopsAfter::new(100 * 250 + 1)).unwrap();
    assert_eq!(outcome.fault, None);
    assert_eq!(outcome.replicas[..100], simulated(&sample.job(1, 0..100)).replicas);
}

#[test]
fn a_stop_ends_the_replica_under_way() {
    let (bench, sample) = (plugged_in(), small(1 << 30));
    let mut serial = bench.backend();
    let outcome = serial.run(&sample.job(1, 0..4), &StopsAfter::new(1)).unwrap();
    assert_eq!((outcome.replicas.len(), &outcome.fault), (1, &None));
    assert!(outcome.replicas[0].sweeps < 1 << 20);
    assert_equals_sim(&mut serial, &small(4).job(1, 0..2));
}

#[test]
fn a_streamed_core_on_the_arty_equals_sim() {
    let sizing = Sizing { lanes: Some(2), ..Sizing::AUTOMATIC };
    let design = Design { arch: Architecture::Streamed, sizing, ..Design::PAPER };
    let sample = Sample { design, ..small(10) };
    let mut bench = Bench::new(&sample, "arty-a7-100", 30);
    bench.plug_in(&bench.verilog());
    assert_equals_sim(&mut bench.backend(), &sample.job(1, 0..5));
}

#[test]
fn a_folded_core_equals_sim() {
    let sample = folded(small(10), 2);
    let mut bench = Bench::new(&sample, ULX3S, 30);
    bench.plug_in(&bench.verilog());
    assert_equals_sim(&mut bench.backend(), &sample.job(1, 0..5));
}

/// Yosys has no model of the ECP5's block RAM, so the memories stay as they are.
#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_synthesised_netlist_equals_sim() {
    let sample = folded(partition("grid:3x2", 3, 6), 1);
    let mut bench = Bench::new(&sample, ULX3S, 25);
    let bits =
        |name, count| Vec::from_iter((0..count).rev().map(|at| format!("{name}{at}"))).join(", ");
    let [a, b, c, p] =
        [("A", 18), ("B", 18), ("C", 18), ("P", 36)].map(|(name, count)| bits(name, count));
    let multiplier = format!(
        "module MULT18X18D (input {a}, {b}, {c}, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, output {p});
         assign {{{p}}} = {{{{18{{SIGNEDA & A17}}}}, {a}}} * {{{{18{{SIGNEDB & B17}}}}, {b}}};
         endmodule"
    );
    std::fs::write(bench.folder.path().join("multiplier.v"), multiplier).unwrap();
    let synthesis = "synth_ecp5 -nowidelut -top pdit_serial -run";
    let script = format!(
        "read_verilog pdit_core.v pdit_serial.v; {synthesis} :map_ram; {synthesis} map_gates:check;
         select -assert-min 1000 t:LUT4; select -assert-min 1 t:MULT18X18D;
         techmap -map multiplier.v -map +/ecp5/cells_sim.v -autoproc t:LUT4 t:CCU2C t:TRELLIS_FF t:MULT18X18D;
         opt -fast -keepdc; splitnets; opt_clean -purge; write_verilog -noattr netlist.v"
    );
    let mut yosys = std::process::Command::new("yosys");
    let output =
        yosys.args(["-q", "-p", &script]).current_dir(bench.folder.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let read = |name: &str| {
        (name.into(), std::fs::read_to_string(bench.folder.path().join(name)).unwrap())
    };
    bench.plug_in(&["netlist.v", "pdit_top.v"].map(read).into());
    assert_equals_sim(&mut bench.backend(), &sample.job(1, 0..3));
}

#[test]
fn lost_extra_and_damaged_bytes_end_one_job_and_not_the_next() {
    let damages: [Damage; 7] = [
        |frame| _ = frame.remove(0),
        |frame| _ = frame.remove(frame.len() / 2),
        |frame| frame.insert(0, 0),
        |frame| frame.insert(frame.len() - 1, 0xdb),
        |frame| frame.insert(frame.len() / 2, END),
        |frame| frame[2] ^= 1,
        |frame| frame[13] ^= 0x40,
    ];
    let (bench, sample) = (plugged_in(), small(4));
    let mut serial = bench.backend();
    for damage in damages {
        for (mishap, phrase) in [
            (Mishap::Request(damage), "a request reached"),
            (Mishap::Reply(damage), "a reply arrived"),
        ] {
            bench.plan(mishap, 2);
            assert_survives(&mut serial, &sample.job(1, 0..8), phrase);
            assert_equals_sim(&mut serial, &sample.job(2, 0..1));
        }
    }
}

#[test]
fn a_lost_delimiter_times_out() {
    let (bench, sample) = (plugged_in(), small(4));
    let patience = Duration::from_secs(3);
    let mut serial = Serial::with_patience(&bench.port(), bench.folder.path(), patience).unwrap();
    let unended: Damage = |frame| _ = frame.pop();
    for (mishap, phrase) in [
        (Mishap::Request(unended), "has not answered for 3.0 s"),
        (Mishap::Reply(unended), "a reply arrived with lost"),
    ] {
        bench.plan(mishap, 2);
        assert_survives(&mut serial, &sample.job(1, 0..8), phrase);
        assert_equals_sim(&mut serial, &sample.job(2, 0..1));
    }
}

#[test]
fn an_unplugged_board_keeps_its_results_and_can_come_back() {
    let (mut bench, sample) = (plugged_in(), small(4));
    let (mut serial, job) = (bench.backend(), sample.job(1, 0..8));
    bench.plan(Mishap::Unplugged, 2);
    assert_survives(&mut serial, &job, "the port has gone");
    bench.unplug();
    assert_fault(serial.run(&job, &Silent), &["cannot be opened", "Plug the board in"]);
    bench.plug_in(&bench.verilog());
    assert_equals_sim(&mut serial, &job);
}

#[test]
fn a_wrong_design_or_a_held_port_is_refused() {
    let (bench, other) = (plugged_in(), partition("grid:2x2", 2, 4));
    let elsewhere = Bench::new(&other, ULX3S, 25);
    let mut wrong = Serial::new(&bench.port(), elsewhere.folder.path()).unwrap();
    let held = format!("the board holds design {}, not", bench.bundle.manifest().fingerprint);
    assert_refused(wrong.prepare(&other.job(1, 0..1)), &[&held, "Load the bitstream"]);

    let (mut serial, sample) = (bench.backend(), small(4));
    assert_refused(
        serial.run(&other.job(1, 0..1), &Silent),
        &["vertices = 12 where the job has 4"],
    );
    assert_equals_sim(&mut serial, &sample.job(1, 0..2));
    assert_fault(bench.backend().run(&sample.job(1, 0..2), &Silent), &["another process"]);
    assert_equals_sim(&mut serial, &sample.job(1, 0..2));

    crate::xclbin::bundle(&sample, 1).write(elsewhere.folder.path()).unwrap();
    assert_refused(Serial::new(&bench.port(), elsewhere.folder.path()), &["has no serial port"]);
}

#[test]
fn a_hung_core_is_reset_by_the_next_launch() {
    let (mut bench, sample) = (Bench::new(&small(1), ULX3S, 25), small(4));
    bench.plug_in(&crate::faults::with_fault(bench.verilog(), "HANG", 5));
    let mut serial = bench.backend();
    let outcome = serial.run(&sample.job(1, 0..8), &Silent);
    let said = outcome.map_or_else(|error| error.to_string(), |outcome| outcome.fault.unwrap());
    assert_says(&said, &["the core hangs"]);
    assert_equals_sim(&mut serial, &sample.job(1, 0..2));
}

/// Asks for a stop once this many sweeps are reported.
struct StopsAfter {
    sweeps: u64,
    done: AtomicU64,
}

impl StopsAfter {
    fn new(sweeps: u64) -> Self {
        Self { sweeps, done: AtomicU64::new(0) }
    }
}

impl Monitor for StopsAfter {
    fn advance(&self, sweeps: u64) {
        self.done.fetch_add(sweeps, Ordering::Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.done.load(Ordering::Relaxed) >= self.sweeps
    }
}
