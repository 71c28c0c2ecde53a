//! The generated folder: what it holds, and what it leaves alone.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use pdit_hdl::bundle::{Bundle, BundleError, estimate, fill, forecast, narrowed_for};
use pdit_model::kernel::{Manifest, Target};
use pdit_model::lattice::Lattice;
use pdit_model::machine::Capacity;
use pdit_model::{Anneal, Architecture, Design, Job, Machine, Partitioning, Proposal};

/// The machine for 4elt at k = 4, with the narrowest weights.
const MESH: Capacity = Capacity {
    vertices: 15_606,
    edges: 45_878,
    states: 4,
    weight_bits: 2,
    vertex_weight_bits: 2,
    constraints: 1,
    ..Capacity::GENERAL
};
const EVERY_OPTION: Design = Design {
    arch: Architecture::Interleaved,
    proposal: Proposal::Neighbour,
    keep_best: true,
    beta_format: None,
    ..Design::PAPER
};

fn wired(lattice: &str, design: Design) -> Machine {
    let graph = lattice.parse::<Lattice>().unwrap().graph();
    let problem = Partitioning::new(3, 1.0).problem(graph).unwrap();
    Job::new(&problem, design, &Anneal::paper(1).unwrap(), 0, 0..1)
        .compile()
        .unwrap()
        .machine
        .as_ref()
        .clone()
}

fn machine(lattice: &str) -> Machine {
    wired(lattice, Design::PAPER)
}

fn streamed(capacity: Capacity) -> Machine {
    Machine::general(&capacity.into()).unwrap()
}

fn warning(machine: &Machine, compute_units: usize) -> Option<String> {
    let bundle = Bundle::new(machine, Target { clock_mhz: 100, compute_units }).unwrap();
    bundle.misfit(machine, &bundle.forecasts()).unwrap().map(|misfit| misfit.to_string())
}

fn bundle(lattice: &str) -> Bundle {
    let machine = machine(lattice);
    Bundle::new(&machine, Target::usual(&machine)).unwrap()
}

fn contents(folder: &Path) -> BTreeMap<String, String> {
    let read = |entry: std::io::Result<fs::DirEntry>| {
        let entry = entry.unwrap();
        (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap())
    };
    fs::read_dir(folder).unwrap().map(read).collect()
}

#[test]
fn the_manifest_lists_every_file_and_reads_back() {
    let (cube, root) = (bundle("grid:10x10x10"), tempfile::tempdir().unwrap());
    let folder = root.path().join("new/cube");
    cube.write(&folder).unwrap();
    let manifest = Manifest::read(&folder.join(Manifest::FILE)).unwrap();
    assert_eq!(&manifest, cube.manifest());
    assert_eq!(
        (&*manifest.core, manifest.replicas, cube.cycles_per_sweep(1)),
        ("pdit_core", 1, 37.0)
    );
    let mut listed = [manifest.files, manifest.other_files, vec![Manifest::FILE.into()]].concat();
    listed.sort();
    assert_eq!(listed, contents(&folder).into_keys().collect::<Vec<_>>());
    let mode = std::os::unix::fs::MetadataExt::mode(&folder.join("build.sh").metadata().unwrap());
    assert_eq!(mode & 0o100, 0o100);
}

#[test]
fn a_new_design_replaces_the_old_and_nothing_else() {
    let [folder, fresh] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let mut old = bundle("grid:2x2");
    old.add_file("extra.txt", "ours".into());
    old.write(folder.path()).unwrap();
    for place in [&folder, &fresh] {
        fs::write(place.path().join("notes.txt"), "the user's").unwrap();
        bundle("grid:2x3").write(place.path()).unwrap();
    }
    assert_eq!(contents(folder.path()), contents(fresh.path()));
    assert_eq!(contents(folder.path())["notes.txt"], "the user's");
}

#[test]
fn a_file_of_the_users_is_never_replaced() {
    for name in ["build.sh", "pdit_core.v", "manifest.json"] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        fs::write(&path, "{}").unwrap();
        let error = bundle("grid:2x2").write(folder.path()).unwrap_err();
        assert!(matches!(error, BundleError::InTheWay(found) if found == path));
        let error = bundle("grid:2x2").write(&path).unwrap_err().to_string();
        assert!(error.ends_with("it is not a folder"), "{error}");
        assert_eq!(contents(folder.path()), [(name.into(), "{}".into())].into());
    }
}

#[test]
fn a_manifest_cannot_claim_files_outside_its_folder() {
    let root = tempfile::tempdir().unwrap();
    let (folder, outside, design) =
        (root.path().join("a"), root.path().join("b"), bundle("grid:2x2"));
    design.write(&folder).unwrap();
    fs::write(&outside, "the user's").unwrap();
    let mut manifest = design.manifest().clone();
    manifest.other_files.extend(["../b".into(), outside.display().to_string()]);
    fs::write(folder.join(Manifest::FILE), manifest.to_json()).unwrap();
    design.write(&folder).unwrap();
    assert!(outside.exists());
}

#[test]
fn targets_out_of_range_are_refused() {
    let refusal = |clock_mhz, compute_units| {
        Bundle::new(&machine("grid:2x2"), Target { clock_mhz, compute_units })
            .unwrap_err()
            .to_string()
    };
    assert_eq!(refusal(0, 1), "the kernel's clock must be from 10 to 650 MHz, not 0");
    assert!(refusal(651, 1).ends_with("not 651"));
    assert_eq!(refusal(100, 0), "the U250 takes from 1 to 4 compute units, one an SLR, not 0");
}

#[test]
fn the_kernel_passes_verilators_lint() {
    let (design, folder) = (bundle("grid:2x3"), tempfile::tempdir().unwrap());
    design.write(folder.path()).unwrap();
    let mut lint = Command::new("verilator");
    lint.args(["--lint-only", "-Wall"]).args(&design.manifest().files).current_dir(folder.path());
    let output = lint.output().expect("verilator is needed: run scripts/test");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn an_estimate_covers_the_core_and_every_unit() {
    let target = Target { clock_mhz: 100, compute_units: 4 };
    let estimate = estimate(&Bundle::new(&machine("grid:2x2"), target).unwrap()).unwrap();
    let unit = estimate.compute_unit;
    // The wrapper alone has no multiplier, and only two half block RAMs.
    assert!(unit.dsps > 0 && unit.block_rams > 1 && unit.latches == 0, "{estimate}");
    assert!((1_000..20_000).contains(&unit.luts), "{estimate}");
    let row = format!("{:>10}{:>10}     1728000", unit.luts, 4 * unit.luts);
    assert!(estimate.to_string().contains(&row), "{estimate}");
}

#[test]
fn each_unit_of_a_filled_card_has_the_most_lanes_that_its_slr_holds() {
    let mesh = streamed(MESH);
    let units = fill(&mesh).unwrap();
    assert_eq!(Vec::from_iter(units.iter().map(|unit| unit.0)), [0, 2, 3, 1]);
    assert!(units.iter().map(|unit| unit.1).sum::<usize>() > 800, "{units:?}");
    for (slr, lanes) in units {
        let fits = |lanes| {
            mesh.board.room(Some(slr)).filled().holds(forecast(&mesh.with_lanes(lanes)).unwrap())
        };
        assert!(fits(lanes) && !fits(lanes + 1), "{lanes} in SLR{slr}");
    }
}

#[test]
fn an_slr_that_holds_no_unit_stays_empty() {
    let slrs = |machine: Machine| Vec::from_iter(fill(&machine).unwrap().iter().map(|unit| unit.0));
    assert_eq!(slrs(streamed(Capacity::GENERAL_WITH_ROWS)), [0, 2, 3]);
    assert_eq!(slrs(wired("grid:10x10x10", EVERY_OPTION)), [0, 2, 3]);
    assert_eq!(slrs(wired("grid:5x5", EVERY_OPTION)), [0, 2, 3, 1]);
}

#[test]
fn a_card_that_cannot_be_filled_is_refused_with_what_would_do() {
    let refusal =
        |machine: Machine, lanes| Bundle::filling(&machine, 250, lanes).unwrap_err().to_string();
    for (refusal, phrases) in [
        (refusal(streamed(MESH), Some(999)), ["not 999", "use --lanes 243"]),
        (
            refusal(streamed(Capacity { edges: 1 << 20, ..Capacity::GENERAL }), None),
            ["UltraRAMs against the 240", "Leave out --fill-card"],
        ),
        (
            refusal(streamed(Capacity { edges: 1 << 30, ..MESH }), None),
            ["no SLR holds", "smaller, lower --max-vertices"],
        ),
        (refusal(machine("grid:40x40"), None), ["DSPs against the 2304", "--arch streamed"]),
    ] {
        assert!(phrases.iter().all(|phrase| refusal.contains(phrase)), "{refusal}");
    }
}

#[test]
fn unequal_units_are_kernels_with_no_module_in_common() {
    let small = streamed(Capacity { vertices: 30, edges: 60, ..MESH });
    let (design, folder) =
        (Bundle::filling(&small, 250, Some(5)).unwrap(), tempfile::tempdir().unwrap());
    design.write(folder.path()).unwrap();
    let manifest = Manifest::read(&folder.path().join(Manifest::FILE)).unwrap();
    let units = manifest.units.iter().map(|unit| (unit.slr.unwrap(), &*unit.kernel, unit.replicas));
    let large = |slr| (slr, "pdit_kernel", 5);
    assert_eq!(Vec::from_iter(units), [large(0), large(2), large(3), (1, "pdit_lanes3_kernel", 3)]);
    assert_eq!((manifest.capacity.unwrap().lanes, manifest.target.compute_units), (5, 4));
    for top in ["pdit_kernel", "pdit_lanes3_kernel"] {
        let mut lint = Command::new("verilator");
        lint.args(["--lint-only", "-Wall", "--top-module", top]).args(&manifest.files);
        let output = lint.current_dir(folder.path()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn a_unit_that_overflows_its_place_is_warned_of_with_flags_that_fit() {
    let general = streamed(Capacity::GENERAL);
    assert_eq!(warning(&general, 1), None);
    let lanes = narrowed_for(&general, 3).unwrap().replicas_in_flight();
    let crowded = warning(&general, 3).unwrap();
    let advice = format!("in SLR2; it would fit with --lanes {lanes} or --compute-units 1");
    assert!(
        crowded.contains("UltraRAMs against the 301") && crowded.ends_with(&advice),
        "{crowded}"
    );
    assert_eq!(warning(&general.with_lanes(lanes), 3), None);
    assert!(warning(&general.with_lanes(lanes + 1), 3).is_some());
    let beside_the_shell = warning(&general.with_lanes(lanes), 4).unwrap();
    assert!(beside_the_shell.contains("SLR1") && beside_the_shell.ends_with("--compute-units 3"));

    assert!(warning(&machine("grid:10x10x10"), 4).unwrap().ends_with("with --compute-units 3"));
    let vast = streamed(Capacity { edges: 1 << 30, ..MESH });
    assert!(warning(&vast, 1).unwrap().contains("in the U250; lower --max-vertices"));
}

/// `--fill-card` trusts the forecast, in which no DSP or memory may be missing.
#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_forecast_is_near_yosys_s_count() {
    for machine in [
        streamed(Capacity { lanes: 94, ..MESH }),
        streamed(Capacity {
            vertices: 500,
            edges: 999,
            rows: 256,
            terms: 999,
            lanes: 40,
            ..Capacity::GENERAL
        }),
        wired("torus:6x6x6", Design::PAPER),
        wired("torus:6x6x6", EVERY_OPTION),
    ] {
        let bundle = Bundle::new(&machine, Target::usual(&machine)).unwrap();
        let (told, used) = (bundle.forecasts()[0], estimate(&bundle).unwrap().compute_unit);
        let both = format!("{told:?}, {used:?}");
        assert!((0.88..1.15).contains(&(told.luts as f64 / used.luts as f64)), "{both}");
        assert!((0.8..1.25).contains(&(told.flip_flops as f64 / used.flip_flops as f64)), "{both}");
        for (told, used) in [
            (told.dsps, used.dsps),
            (told.block_rams, used.block_rams),
            (told.ultra_rams, used.ultra_rams),
        ] {
            assert!((used..=used + used / 10 + 2).contains(&told), "{both}");
        }
        assert_eq!(used.latches, 0);
    }
}
