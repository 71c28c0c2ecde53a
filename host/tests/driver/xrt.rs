//! The real XRT, which has no card here, and the `xrt` back end with a model in XRT's place.

use std::fs;
use std::path::{Path, PathBuf};

use pdit_host::{Xrt, devices};
use pdit_model::samples::Sample;
use pdit_model::{Backend, Silent};

use crate::streamed::open;
use crate::support::*;
use crate::xclbin::{bundle, for_emulation, link, position, save, unequal};

fn system_libraries() -> PathBuf {
    let folder = PathBuf::from(format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH));
    assert!(folder.join("libxrt_coreutil.so.2").exists(), "install libxrt-dev: run scripts/test");
    folder
}

/// The back end for the small design, with no manifest.
fn small_xrt(units: usize, device: u32) -> Xrt {
    let folder = tempfile::tempdir().unwrap();
    Xrt::new(&save(folder.path(), &link(&bundle(&small(1), units)), None), device).unwrap()
}

/// Both ways into XRT fail with these phrases.
#[track_caller]
fn assert_unusable(phrases: &[&str]) {
    assert_fault(devices(), phrases);
    assert_fault(small_xrt(1, 0).run(&small(1).job(1, 0..1), &Silent), phrases);
}

/// Makes the model of `sample` stand in for XRT and a card that holds that design.
pub fn use_model(environment: &Environment, sample: &Sample) -> [tempfile::TempDir; 2] {
    let libraries = tempfile::tempdir().unwrap();
    let model = rtl().library(&sample.job(0, 0..1).compile().unwrap().machine).unwrap();
    for name in ["libxrt_coreutil.so.2", "libxrt_core.so.2", "libxrt_hwemu.so.2"] {
        std::os::unix::fs::symlink(&model, libraries.path().join(name)).unwrap();
    }
    [environment.use_xrt(libraries.path()), libraries]
}

#[test]
fn the_real_xrt_accepts_every_call_in_its_no_op_mode() {
    let errors =
        isolated("xrt::the_real_xrt_accepts_every_call_in_its_no_op_mode", |environment| {
            let root = environment.use_xrt(&system_libraries());
            environment.set("XCL_EMULATION_MODE", "noop");
            assert_eq!(devices().unwrap().len(), 1);
            for units in [1, 4] {
                let mut xrt = small_xrt(units, 0);
                for _ in 0..2 {
                    // Only a launch that was set up, run and read back gets as far as this.
                    let phrases = ["the kernel wrote no results", "noop runs nothing; unset it"];
                    assert_fault(xrt.run(&small(900).job(1, 0..64), &Silent), &phrases);
                }
            }
            let filled = unequal();
            let mut xrt = Xrt::new(&save(root.path(), &link(&filled), Some(&filled)), 0).unwrap();
            assert_fault(xrt.run(&open(small(9)).job(1, 0..64), &Silent), &["wrote no results"]);
            drop(xrt);
            assert_fault(
                small_xrt(1, 3).prepare(&small(1).job(1, 0..1)),
                &["no device 3", "pdit devices"],
            );
        });
    // XRT reports each call that it refuses, those of the tear-down included.
    assert!(errors.as_deref().is_none_or(str::is_empty), "{errors:?}");
}

#[test]
fn the_no_op_mode_does_check_calls_against_the_metadata() {
    isolated("xrt::the_no_op_mode_does_check_calls_against_the_metadata", |environment| {
        let root = environment.use_xrt(&system_libraries());
        environment.set("XCL_EMULATION_MODE", "noop");
        let mut xclbin = link(&bundle(&small(1), 1));
        let last_argument = position(&xclbin, b"<arg name=\"tag\"");
        xclbin[last_argument..][..4].copy_from_slice(b"<old");
        let mut xrt = Xrt::new(&save(root.path(), &xclbin, None), 0).unwrap();
        assert_fault(xrt.run(&small(9).job(1, 0..1), &Silent), &["xrtRunSetArg failed"]);
    });
}

#[test]
fn without_a_usable_xrt_the_message_says_what_to_do() {
    isolated("xrt::without_a_usable_xrt_the_message_says_what_to_do", |environment| {
        assert_unusable(&["XILINX_XRT is not set", "`"]);
        let libraries = tempfile::tempdir().unwrap();
        let _root = environment.use_xrt(libraries.path());
        let (ours, real) =
            (|name| libraries.path().join(name), |name| system_libraries().join(name));
        assert_unusable(&["lib/libxrt_coreutil.so.2 is missing"]);
        fs::write(ours("libxrt_coreutil.so.2"), "not a library").unwrap();
        assert_unusable(&["lib/libxrt_core.so.2 is missing"]);
        fs::write(ours("libxrt_core.so.2"), "not a library").unwrap();
        assert_unusable(&["XRT cannot be loaded", "libxrt_coreutil.so.2", "Install XRT"]);
        fs::copy(real("libxrt_coreutil.so.2"), ours("libxrt_coreutil.so.2")).unwrap();
        assert_unusable(&["XRT cannot be loaded", "libxrt_core.so.2", "Install XRT"]);
        for mode in ["sw_emu", "", "hw"] {
            environment.set("XCL_EMULATION_MODE", mode);
            assert_unusable(&["XCL_EMULATION_MODE is", "Unset it"]);
        }
    });
}

#[test]
fn without_a_card_the_message_says_what_to_check() {
    if Path::new("/sys/module/xocl").exists() {
        return eprintln!("skipped: this computer has the driver of a card loaded");
    }
    isolated("xrt::without_a_card_the_message_says_what_to_check", |environment| {
        let _root = environment.use_xrt(&system_libraries());
        assert_unusable(&["XRT finds no card", "lspci", "--backend rtl"]);
        let folder = tempfile::tempdir().unwrap();
        let path = save(folder.path(), &for_emulation(link(&bundle(&small(1), 1))), None);
        let refusal = Xrt::new(&path, 0).unwrap().prepare(&small(1).job(1, 0..1));
        assert_refused(refusal, &["built for hardware emulation", "XCL_EMULATION_MODE=hw_emu"]);
    });
}

#[test]
fn without_a_manifest_the_kernel_itself_refuses_another_design() {
    isolated("xrt::without_a_manifest_the_kernel_itself_refuses_another_design", |environment| {
        let _folders = use_model(environment, &small(1));
        let mut xrt = small_xrt(1, 0);
        for other in [partition("grid:4x3", 3, 20), partition("grid:9x9", 7, 20)] {
            let refusal = xrt.run(&other.job(1, 0..9), &Silent);
            assert_refused(refusal, &["the hardware is design", "`pdit generate`"]);
        }
        assert_equals_sim(&mut xrt, &small(20).job(1, 0..9));
    });
}

#[test]
fn a_short_run_in_emulation_sleeps_for_seconds_and_not_for_its_time_limit() {
    let name = "xrt::a_short_run_in_emulation_sleeps_for_seconds_and_not_for_its_time_limit";
    let errors = isolated(name, |environment| {
        let [root, _libraries] = use_model(environment, &small(1));
        environment.set("XCL_EMULATION_MODE", "hw_emu");
        let path = save(root.path(), &for_emulation(link(&bundle(&small(1), 1))), None);
        assert_equals_sim(&mut Xrt::new(&path, 0).unwrap(), &small(20).job(1, 0..3));
    });
    if let Some(errors) = errors {
        let seconds = |line: &str| line.split(' ').nth(4).unwrap().parse::<u64>().unwrap();
        assert_eq!(Vec::from_iter(errors.lines().map(seconds)), [10, 1, 1]);
    }
}
