//! A bundle's build script and Tcl, run against recording stand-ins for the vendor's commands.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use pdit_hdl::bundle::Bundle;
use pdit_host::Xrt;
use pdit_model::kernel::{Argument, Manifest};

use crate::support::*;
use crate::xclbin::{PLATFORM, bundle, link, unequal};
use crate::xrt::use_model;

/// A folder with a generated design in `design`, and the stand-ins in `bin`.
struct Workshop(tempfile::TempDir);

impl Workshop {
    fn new(compute_units: usize) -> Self {
        Self::of(&bundle(&small(1), compute_units))
    }

    fn of(design: &Bundle) -> Self {
        let workshop = Self(tempfile::tempdir().unwrap());
        design.write(&workshop.path("design")).unwrap();
        fs::write(workshop.path("linked"), link(design)).unwrap();
        fs::create_dir(workshop.path("bin")).unwrap();
        let tool = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/driver/stand_ins/tool.sh");
        for name in ["vivado", "v++", "xclbinutil", "emconfigutil"] {
            std::os::unix::fs::symlink(&tool, workshop.path("bin").join(name)).unwrap();
        }
        workshop
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// Runs the script from outside its folder, and returns its exit status and all that it said.
    fn build(&self, arguments: &[&str], variables: &[(&str, &str)]) -> (i32, String) {
        let mut command = Command::new("bash");
        command.arg("design/build.sh").args(arguments).current_dir(self.0.path());
        command.env("PATH", format!("{}:/usr/bin:/bin", self.path("bin").display()));
        command.env("RECORD", self.path("record")).env("LINKED", self.path("linked"));
        let output = command.env("ACHIEVED_MHZ", "100").envs(variables.to_vec()).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.code().unwrap(), said)
    }

    #[track_caller]
    fn assert_fails(&self, variables: &[(&str, &str)], phrases: &[&str]) {
        let (status, said) = self.build(&["hw", "out.xclbin"], variables);
        assert_eq!(status, 1, "{said}");
        assert_says(&said, phrases);
        assert!(!self.path("out.xclbin").exists() && !self.path("out.xclbin.json").exists());
    }
}

#[test]
fn generate_build_and_run() {
    isolated("build_flow::generate_build_and_run", |environment| {
        let workshop = Workshop::new(4);
        let (status, said) = workshop.build(&["hw", "my bitstreams/grid.xclbin"], &[]);
        assert_eq!(status, 0, "{said}");
        let path = workshop.path("my bitstreams/grid.xclbin");
        let mut xrt = Xrt::new(&path, 0).unwrap().cross_check(against_sim());
        assert_eq!(xrt.manifest().unwrap().built.as_ref().unwrap().target, "hw");

        let _folders = use_model(environment, &small(1));
        assert_equals_sim(&mut xrt, &small(50).job(1, 0..40));
        assert_eq!((xrt.compute_units(), xrt.statistics().cross_checked), (4, 40));

        let mut bytes = fs::read(&path).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        fs::write(&path, bytes).unwrap();
        assert_refused(Xrt::new(&path, 0), &["the SHA-256 differs", "Copy both again"]);
    });
}

#[test]
fn the_tools_get_the_commands_of_the_manuals() {
    let workshop = Workshop::new(2);
    assert_eq!(workshop.build(&["hw"], &[]).0, 0);
    let record = workshop.text("record");
    let tools: Vec<_> = record.lines().filter(|line| !line.starts_with(' ')).collect();
    let expected = [
        "vivado -mode batch -nojournal -log W/pdit_kernel.package.log -source package_kernel.tcl \
         -tclargs W pdit_kernel",
        "v++ --link --target hw --config link.cfg --temp_dir W/temp --log_dir W/logs \
         --report_dir W/reports --output W/pdit_kernel.xclbin W/pdit_kernel.xo",
        "xclbinutil --dump-section CLOCK_FREQ_TOPOLOGY:JSON:W/clocks.json --input W/pdit_kernel.xclbin",
    ];
    let in_work =
        |line: &str| line.replace("W/", "vitis_build/hw/").replace(" W", " vitis_build/hw");
    assert_eq!(tools, expected.map(in_work));
    assert_says(
        &record,
        &[
            "create_project -force -part xcu250-figd2104-2L-e",
            "-busif s_axi_control -clock ap_clk",
            "-busif m_axi_gmem -clock ap_clk",
            "set_property sdx_kernel true core",
            "set_property sdx_kernel_type rtl core",
        ],
    );
    for argument in Argument::ALL {
        let (name, offset) = (argument.register().name(), argument.register().offset());
        assert_says(&record, &[&format!("set_property address_offset {offset:#05x} {name}\n")]);
        let on_bus = record.contains(&format!("value m_axi_gmem ASSOCIATED_BUSIF/{name}\n"));
        assert_eq!(on_bus, argument.is_pointer());
    }
    assert_says(
        &workshop.text("design/link.cfg"),
        &[
            "\nplatform=xilinx_u250_gen3x16_xdma_4_1_202210_1\nkernel_frequency=0:100\n",
            "\nnk=pdit_kernel:2\n",
            "\nsp=pdit_kernel_1.m_axi_gmem:DDR[0]\nslr=pdit_kernel_1:SLR0\n",
            "\nsp=pdit_kernel_2.m_axi_gmem:DDR[2]\nslr=pdit_kernel_2:SLR2\n",
        ],
    );
    assert_says(&workshop.text("design/kernel_ooc.xdc"), &["-period 10.000 [get_ports ap_clk]"]);
    assert!(workshop.path("design/bitstreams/pdit.hw.xclbin").exists());
}

#[test]
fn unequal_units_are_packaged_apart_and_linked_together() {
    let workshop = Workshop::of(&unequal());
    let (status, said) = workshop.build(&["hw", "filled.xclbin"], &[]);
    assert_eq!(status, 0, "{said}");
    let commands = [
        "add_files -norecurse {pdit_lanes2_core.v pdit_lanes2_kernel.v}",
        "hw/pdit_kernel.xo vitis_build/hw/pdit_lanes2_kernel.xo\n",
    ];
    assert_says(&workshop.text("record"), &commands);
    let lines = [
        "\nnk=pdit_kernel:3\n",
        "\nslr=pdit_kernel_3:SLR3\nnk=pdit_lanes2_kernel:1\n",
        "\nsp=pdit_lanes2_kernel_1.m_axi_gmem:DDR[1]\nslr=pdit_lanes2_kernel_1:SLR1\n",
    ];
    assert_says(&workshop.text("design/link.cfg"), &lines);
    assert_eq!(Xrt::new(&workshop.path("filled.xclbin"), 0).unwrap().compute_units(), 4);
}

#[test]
fn an_emulation_build_leaves_its_configuration() {
    let workshop = Workshop::new(1);
    let (status, said) = workshop.build(&["hw_emu"], &[("ACHIEVED_MHZ", "1")]);
    assert_eq!(status, 0, "{said}");
    assert_says(&said, &["XCL_EMULATION_MODE=hw_emu EMCONFIG_PATH="]);
    let emconfig = format!("emconfigutil --platform {PLATFORM}");
    assert_says(&workshop.text("record"), &["v++ --link --target hw_emu", &emconfig]);
    let manifest = Manifest::read(&workshop.path("design/bitstreams/pdit.hw_emu.xclbin.json"));
    assert_eq!(manifest.unwrap().built.unwrap().target, "hw_emu");
    assert!(workshop.path("design/bitstreams/emconfig.json").exists());
}

#[test]
fn a_lowered_clock_fails_the_build_but_loses_nothing() {
    let workshop = Workshop::new(1);
    workshop.assert_fails(&[("ACHIEVED_MHZ", "99")], &["from 100 to 99 MHz", "--clock 99"]);
    let kept = Xrt::new(&workshop.path("design/vitis_build/hw/pdit_kernel.xclbin"), 0).unwrap();
    assert!(kept.manifest().is_some());
    workshop.assert_fails(&[("ACHIEVED_MHZ", "")], &["names no kernel clock"]);
}

#[test]
fn a_failing_or_missing_tool_is_named() {
    let workshop = Workshop::new(1);
    workshop.assert_fails(&[("FAILING", "vivado")], &["Vivado cannot package", "package.log"]);
    workshop.assert_fails(&[("FAILING", "v++")], &["v++ cannot link", "logs"]);
    workshop.assert_fails(&[("FAILING", "xclbinutil")], &["xclbinutil cannot read"]);
    fs::remove_file(workshop.path("record")).unwrap();
    fs::remove_file(workshop.path("bin/v++")).unwrap();
    workshop.assert_fails(&[], &["v++ is not on PATH", "settings64.sh"]);
    for arguments in [&[][..], &["sw_emu"], &["hw", "a", "b"]] {
        assert_eq!(workshop.build(arguments, &[]).0, 2);
    }
    assert_eq!(workshop.text("record"), "");
}

#[test]
fn the_stand_in_refuses_a_flag_that_vivado_lacks() {
    let workshop = Workshop::new(1);
    let misspelt = workshop.text("design/package_kernel.tcl").replace("-xo_path", "-xo");
    fs::write(workshop.path("design/package_kernel.tcl"), misspelt).unwrap();
    workshop.assert_fails(&[], &["package_xo has no flag -xo"]);
}
