//! Puts together an xclbin that has a bundle's kernel metadata and no bitstream, and tests the
//! reader with it. The offsets are written out here, apart from the bindings that the reader uses.

use std::fs;
use std::path::{Path, PathBuf};

use pdit_hdl::bundle::Bundle;
use pdit_host::Xrt;
use pdit_model::kernel::{Manifest, Target};
use pdit_model::samples::Sample;
use pdit_model::{Architecture, Backend, Design};

use crate::streamed::pinned;
use crate::support::{assert_refused, partition, small};

pub const PLATFORM: &str = "xilinx_u250_gen3x16_xdma_4_1_202210_1";
const LENGTH_AT: usize = 304;
const MODE_AT: usize = 332;
const SECTION_COUNT_AT: usize = 448;
const SECTIONS_AT: usize = 456;

pub fn bundle(sample: &Sample, compute_units: usize) -> Bundle {
    let machine = sample.job(0, 0..1).compile().unwrap().machine;
    Bundle::new(&machine, Target { clock_mhz: 100, compute_units }).unwrap()
}

/// A filled card with three streamed units of three lanes, and one of two.
pub fn unequal() -> Bundle {
    let machine = pinned(small(1)).job(0, 0..1).compile().unwrap().machine;
    Bundle::filling(&machine, 100, Some(3)).unwrap()
}

/// `size` bytes with each field at its offset.
fn structure(size: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = vec![0; size];
    for (offset, field) in fields {
        bytes[*offset..][..field.len()].copy_from_slice(field);
    }
    bytes
}

/// A count in a head of `head` bytes, then the entries.
fn table(head: usize, entries: impl Iterator<Item = Vec<u8>>) -> Vec<u8> {
    let entries: Vec<_> = entries.collect();
    [structure(head, &[(0, &[entries.len() as u8])]), entries.concat()].concat()
}

/// What v++ would link from the bundle's kernel.xml and link.cfg, but for the bitstream.
pub fn link(bundle: &Bundle) -> Vec<u8> {
    let links =
        bundle.file("link.cfg").unwrap().lines().filter_map(|line| line.strip_prefix("sp="));
    let units: Vec<_> = links.map(|link| link.split_once('.').unwrap().0).collect();
    let kernel_of = |index: u8| units[usize::from(index)].rsplit_once('_').unwrap().0;
    let indices = || 0..units.len() as u8;
    let base = |index: u8| 0x180_0000 + 0x1_0000 * u64::from(index);

    let instance = |index: u8| {
        let (unit, base) = (units[usize::from(index)], base(index));
        format!(
            r#"<instance name="{unit}"><addrRemap base="{base:#x}" port="s_axi_control"/></instance>"#
        )
    };
    let kernel = |file: &String| {
        let xml = bundle.file(file).unwrap();
        let kernel = &xml[xml.find("<kernel ").unwrap()..xml.find("</kernel>").unwrap()];
        let is_own = |&index: &u8| kernel.contains(&format!(" name=\"{}\"", kernel_of(index)));
        let instances: String = indices().filter(is_own).map(instance).collect();
        // The linker lifts the arguments out of their list, and adds the instances.
        format!("{}{instances}</kernel>", kernel.replace("<args>", "").replace("</args>", ""))
    };
    let descriptions = bundle.manifest().other_files.iter().filter(|file| file.ends_with(".xml"));
    let kernels: String = descriptions.map(kernel).collect();
    let metadata = format!(
        "<project name=\"pdit\"><platform><device><core>{kernels}</core></device></platform></project>"
    );
    let bank = |index: u8| {
        let address = 0x40_0000_0000 + (u64::from(index) << 34);
        let (kilobytes, tag) = (16u64 << 20, format!("bank{index}"));
        let fields: [(_, &[u8]); 4] = [
            (0, &[1, 1]),
            (8, &kilobytes.to_le_bytes()),
            (16, &address.to_le_bytes()),
            (24, tag.as_bytes()),
        ];
        structure(40, &fields)
    };
    let unit = |index: u8| {
        let name = format!("{}:{}", kernel_of(index), units[usize::from(index)]);
        structure(
            80,
            &[(0, &[1]), (4, &[1]), (8, &base(index).to_le_bytes()), (16, name.as_bytes())],
        )
    };
    let pointers =
        |i| [0, 1].map(|argument| structure(12, &[(0, &[argument]), (4, &[i]), (8, &[i])]));
    let clocks = [(500u16, 2, "KERNEL_CLK"), (100, 1, "DATA_CLK")].map(|(mhz, kind, name)| {
        structure(136, &[(0, &mhz.to_le_bytes()), (2, &[kind]), (8, name.as_bytes())])
    });
    container(&[
        (2, metadata.into_bytes()),
        (6, table(8, indices().map(bank))),
        (7, table(4, indices().flat_map(pointers))),
        (8, table(8, indices().map(unit))),
        (11, table(2, clocks.into_iter())),
    ])
}

fn container(sections: &[(u8, Vec<u8>)]) -> Vec<u8> {
    let fields: [(_, &[u8]); 6] = [
        (0, b"xclbin2\0\xff\xff\xff\xff"),
        (330, &[2, 1]),
        (MODE_AT, &[1]),
        (352, PLATFORM.as_bytes()),
        (416, b"a test's own id."),
        (SECTION_COUNT_AT, &[sections.len() as u8]),
    ];
    let mut file = structure(SECTIONS_AT + 40 * sections.len(), &fields);
    for (index, (kind, body)) in sections.iter().enumerate() {
        file.resize(file.len().next_multiple_of(8), 0);
        let [offset, size] = [file.len(), body.len()].map(|n| (n as u64).to_le_bytes());
        let header = structure(40, &[(0, &[*kind]), (24, &offset), (32, &size)]);
        file[SECTIONS_AT + 40 * index..][..40].copy_from_slice(&header);
        file.extend(body);
    }
    let length = (file.len() as u64).to_le_bytes();
    file[LENGTH_AT..][..8].copy_from_slice(&length);
    file
}

pub fn for_emulation(mut xclbin: Vec<u8>) -> Vec<u8> {
    xclbin[MODE_AT] = 4;
    xclbin
}

/// Saves `xclbin` in `folder`, with the manifest of `bundle` if there is one.
pub fn save(folder: &Path, xclbin: &[u8], bundle: Option<&Bundle>) -> PathBuf {
    let path = folder.join("test.xclbin");
    fs::write(&path, xclbin).unwrap();
    if let Some(bundle) = bundle {
        fs::write(Manifest::path_beside(&path), bundle.manifest().to_json()).unwrap();
    }
    path
}

fn open(xclbin: &[u8], bundle: Option<&Bundle>) -> Result<Xrt, pdit_model::BackendError> {
    Xrt::new(&save(tempfile::tempdir().unwrap().path(), xclbin, bundle), 0)
}

pub fn position(bytes: &[u8], text: &[u8]) -> usize {
    bytes.windows(text.len()).position(|window| window == text).unwrap()
}

#[test]
fn the_compute_units_are_read_from_the_file() {
    assert_eq!(open(&link(&bundle(&small(1), 3)), None).unwrap().compute_units(), 3);
}

#[test]
fn what_is_not_an_xclbin_is_refused() {
    let advice = "Give --xclbin a file that build.sh has built";
    for path in ["no/such.xclbin", "/"] {
        assert_refused(Xrt::new(Path::new(path), 0), &[path, "cannot be read", advice]);
    }
    for bytes in [&b""[..], b"xclbin", b"module pdit_core; endmodule"] {
        assert_refused(open(bytes, None), &["test.xclbin is not an xclbin", advice]);
    }
}

#[test]
fn a_truncated_xclbin_is_refused_wherever_it_ends() {
    let whole = link(&bundle(&small(1), 1));
    for length in (8..whole.len()).step_by(37).chain([whole.len() - 1]) {
        let found = format!("is truncated: it has {length} bytes of");
        assert_refused(open(&whole[..length], None), &[&found, "Copy it again"]);
    }
}

#[test]
fn lengths_that_lead_out_of_the_file_are_refused() {
    let whole = link(&bundle(&small(1), 1));
    let unit_count_at = position(&whole, b"pdit_kernel:pdit") - 24;
    for at in [SECTION_COUNT_AT, SECTIONS_AT + 28, SECTIONS_AT + 36, unit_count_at] {
        let mut damaged = whole.clone();
        damaged[at..][..4].fill(0xff);
        assert_refused(open(&damaged, None), &["is damaged", "Copy it again"]);
    }
    let mut short = whole;
    short[LENGTH_AT..][..8].copy_from_slice(&8u64.to_le_bytes());
    assert_refused(open(&short, None), &["is damaged"]);
}

#[test]
fn another_kernel_or_protocol_is_refused() {
    let whole = link(&bundle(&small(1), 1));
    let name_at = position(&whole, b"pdit_kernel:pdit");
    let mut foreign = whole.clone();
    foreign[name_at..][..12].copy_from_slice(b"vadd:vadd_1\0");
    assert_refused(open(&foreign, None), &["no pdit kernel", "vadd:vadd_1", "`pdit generate`"]);
    let mut chained = whole;
    chained[name_at - 11] = 1;
    assert_refused(open(&chained, None), &["other than ap_ctrl_hs", "Build it again"]);
}

#[test]
fn another_design_is_refused_by_its_manifest_before_any_card_is_needed() {
    let built = bundle(&small(1), 1);
    let mut xrt = open(&link(&built), Some(&built)).unwrap();
    let with = |design| Sample { design, ..small(1) };
    for (sample, difference) in [
        (partition("grid:3x4", 4, 1), "states = 3 where the job has 4"),
        (partition("grid:3x5", 3, 1), "vertices = 12 where the job has 15"),
        (partition("grid:4x3", 3, 1), "for other edges"),
        (
            with(Design { beta_format: "Q4.5".parse().ok(), ..Design::PAPER }),
            "Q6.3 where the job has Q4.5",
        ),
        (with(Design { arch: Architecture::Streamed, ..Design::PAPER }), "arch = paper where"),
    ] {
        assert_refused(xrt.prepare(&sample.job(1, 0..1)), &[difference, "Run `pdit generate`"]);
    }
}
