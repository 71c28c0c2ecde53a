//! The kernel's register map and the manifest's format.

use pdit_model::board::Board;
use pdit_model::kernel::{
    ADDRESS_BITS, Argument, Manifest, Register, Target, VERSION, kernel_name, lanes_named_by,
};
use pdit_model::machine::Sizing;
use pdit_model::samples::Sample;
use pdit_model::{Architecture, Design, Machine, Proposal};

/// What the first release writes. Every later one must read it.
const FIRST_FORMAT: &str = r#"{
  "built": { "target": "hw", "sha256": "00" },
  "pdit_manifest": 1, "kernel_version": 1, "launch_version": 1,
  "generator": "pdit 0.1.0", "fingerprint": "0123456789abcdef", "arch": "interleaved",
  "wired": {
    "vertices": 1000, "edges": 2700, "states": 3, "constraints": 1,
    "proposal": "neighbour", "keep_best": true, "beta_format": "Q6.3"
  },
  "core": "pdit_core", "kernel": "pdit_kernel", "files": ["pdit_core.v"], "other_files": [],
  "replicas": 48, "clock_mhz": 250, "compute_units": 4
}"#;

fn read(text: &str) -> Result<Manifest, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Manifest::read(file.path()).map_err(|error| error.to_string())
}

#[test]
fn the_docs_give_the_register_map() {
    let page = include_str!("../../docs/kernel.md");
    let row = |r: Register| {
        format!("| {:#04x} | `{}` | {} | {} |", r.offset(), r.name(), r.bits(), r.meaning())
    };
    let documented: Vec<_> = page.lines().filter(|line| line.starts_with("| 0x")).collect();
    assert_eq!(documented, Register::all().map(row).collect::<Vec<_>>());
    assert!(page.contains(&format!("This is interface version {VERSION}.")));
}

#[test]
fn registers_do_not_overlap_and_arguments_start_where_xrt_expects() {
    let mut end = 0;
    for register in Register::all() {
        assert!(register.offset() >= end && register.offset() % 4 == 0, "{register:?}");
        end = register.offset() + register.bits() / 8;
    }
    assert!(end <= 1 << ADDRESS_BITS);
    assert_eq!(Argument::ALL[0].register().offset(), 0x10);
    assert_eq!(Argument::ALL.map(|argument| argument as usize), [0, 1, 2, 3, 4]);
}

#[test]
fn a_kernel_s_name_tells_its_lanes() {
    assert_eq!([None, Some(94)].map(kernel_name), ["pdit_kernel", "pdit_lanes94_kernel"]);
    for lanes in [None, Some(1), Some(1024)] {
        assert_eq!(lanes_named_by(&kernel_name(lanes)), Some(lanes));
    }
    for other in ["", "vadd", "vadd2", "pdit_lanes0_kernel", "pdit_lanes07_kernel", "pdit_kernel_1"]
    {
        assert_eq!(lanes_named_by(other), None, "{other}");
    }
}

#[test]
fn the_first_format_still_reads() {
    let expected = Design {
        arch: Architecture::Interleaved,
        proposal: Proposal::Neighbour,
        keep_best: true,
        ..Design::PAPER
    };
    for text in [FIRST_FORMAT.to_owned(), format!("\u{feff}{}", FIRST_FORMAT.replace('\n', "\r\n"))]
    {
        let manifest = read(&text).unwrap();
        assert_eq!(manifest.adopt(Design { beta_format: None, ..Design::PAPER }), expected);
        assert_eq!(manifest.target, Target { clock_mhz: 250, compute_units: 4 });
    }
}

#[test]
fn a_later_version_or_another_file_is_refused() {
    for (key, what) in
        [("pdit_manifest", "manifest"), ("kernel_version", "kernel"), ("launch_version", "launch")]
    {
        let later = FIRST_FORMAT.replace(&format!("{key}\": 1"), &format!("{key}\": 99"));
        let error = read(&later.replace("\"arch\"", "\"renamed\"")).unwrap_err();
        assert!(
            error.contains(&format!("{what} version 99")) && error.contains("Upgrade pdit"),
            "{error}"
        );
    }
    assert!(read(r#"{"pdit_manifest": 2}"#).unwrap_err().contains("manifest version 2"));
    for text in ["", "{}", "[1]", &FIRST_FORMAT[..200]] {
        assert!(read(text).unwrap_err().contains("is not a manifest that `pdit generate` wrote"));
    }
}

#[test]
fn adopting_a_manifest_gives_its_machine_again() {
    for (seed, arch) in (0..30).zip([Architecture::Paper, Architecture::Streamed].iter().cycle()) {
        let has_rows = seed % 4 > 1;
        let mut sample = if has_rows { Sample::with_rows } else { Sample::new }(seed, 4, 20);
        sample.anneal.target = None;
        sample.design.arch = *arch;
        let machine = sample.job(0, 0..1).compile().unwrap().machine;
        let written = Manifest::new(&machine, "pdit_core", Target::usual(&machine));
        let manifest = read(&written.to_json()).unwrap();
        // The first release refuses a later launch version by name, and an unknown limit as malformed.
        let number = if arch.is_wired() { 1 + u32::from(has_rows) } else { 3 };
        let version = format!("\"launch_version\": {number}");
        assert!(written.to_json().contains(&version));
        assert_eq!(written.to_json().contains("\"rows\""), has_rows);
        let other = Design { arch: Architecture::Interleaved, multipliers: true, ..Design::PAPER };
        sample.design = manifest.adopt(other);
        assert_eq!(sample.design.multipliers, has_rows);
        assert_eq!(manifest.difference(&sample.job(0, 0..1).compile().unwrap().machine), None);
        assert!(manifest.difference(&Machine::general(&Sizing::AUTOMATIC).unwrap()).is_some());
    }
}

#[test]
fn a_unit_leaves_room_for_its_memory_controller() {
    let [u250, u55c] = ["u250", "u55c"].map(|name| Board::open(name).unwrap());
    assert_eq!((u250.order(), u250.room(Some(1)).block_rams), (vec![0, 2, 3, 1], 384 - 100));
    assert_eq!(u250.room(None).luts, 427_520 + 213_120 + 424_608 + 432_000 - 33_256);
    assert_eq!([0, 1].map(|slr| u55c.room(Some(slr)).luts), [386_000 - 10_718, 364_000]);
}

#[test]
fn a_board_that_cannot_be_is_refused() {
    let card = include_str!("../shipped/boards/u50.toml");
    let small = include_str!("../shipped/boards/ulx3s-85f.toml");
    for (text, old, new, phrase) in [
        (card, "version = 1", "novelty = 1\nversion = 2", "its version is 2"),
        (card, "luts = 10_718", "luts = 400_000", "SLR0 has no room"),
        (card, "luts = 871_680", "luts = 9", "`device` has less"),
        (card, "luts = 365_000", "luts = 9_000_000_000_000_000_000", "no part has"),
        (card, "memory = \"HBM[1]\"", "", "`memory` must be a word"),
        (card, "ultrascale-plus", "ecp5", "has `ultra-rams`, and its family has none"),
        (small, "\"G2\"", "\"G 2\"", "`clock` must be a word"),
        (small, "\"M1\"", "\"L4\"", "three different pins"),
        (small, "oscillator-mhz = 25", "oscillator-mhz = 0", "from 8 to 400, not 0"),
        (small, "dsps", "dsp", "line 15: unknown key `dsp`"),
        (small, "[[slr]]", "[vitis]\nplatform = 'p'\n[[slr]]", "either a [vitis] table"),
    ] {
        let refusal = Board::from_toml(&text.replace(old, new)).unwrap_err();
        assert!(refusal.contains(phrase), "{refusal}");
    }
}
