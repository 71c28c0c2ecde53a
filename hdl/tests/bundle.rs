//! The generated folder: what it holds, and what it leaves alone.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use pdit_hdl::bundle::{Bundle, BundleError, estimate};
use pdit_model::kernel::{Manifest, Target};
use pdit_model::lattice::Lattice;
use pdit_model::{Anneal, Architecture, Design, Job, Machine, Partitioning};

fn machine(lattice: &str) -> Machine {
    let graph = lattice.parse::<Lattice>().unwrap().graph();
    let problem = Partitioning::new(3, 1.0).problem(graph).unwrap();
    Job::new(&problem, Design::PAPER, &Anneal::paper(1).unwrap(), 0, 0..1)
        .compile()
        .unwrap()
        .machine
}

fn bundle(lattice: &str) -> Bundle {
    Bundle::new(&machine(lattice), Target::usual(Architecture::Paper)).unwrap()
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
        (&*manifest.core, manifest.replicas, cube.cycles_per_sweep()),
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
    assert!((1_000..20_000).contains(&unit.luts) && estimate.warnings().is_empty(), "{estimate}");
    let row = format!("{:>10}{:>10}   1728000", unit.luts, 4 * unit.luts);
    assert!(estimate.to_string().contains(&row), "{estimate}");
}
