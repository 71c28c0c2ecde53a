//! Reads an xclbin and checks it before XRT sees it, since XRT trusts the lengths in the file.

use std::fs::File;
use std::io::Read;
use std::mem::offset_of;
use std::path::Path;

use pdit_model::kernel::lanes_named_by;
use xrt_sys::xclbin::axlf_section_kind::{CLOCK_FREQ_TOPOLOGY, IP_LAYOUT};
use xrt_sys::xclbin::{
    CLOCK_TYPE, IP_CONTROL, IP_CONTROL_MASK, IP_CONTROL_SHIFT, IP_TYPE, XCLBIN_MODE, axlf,
    axlf_section_header, clock_freq, clock_freq_topology, ip_data, ip_layout,
};

use crate::driver::ComputeUnit;

const MAGIC: &[u8] = b"xclbin2\0";
/// Several times the size of a full bitstream for the largest device.
const SIZE_LIMIT: u64 = 2 << 30;

/// Why a file cannot be loaded as a pdit kernel.
#[derive(Debug, thiserror::Error)]
pub(crate) enum XclbinError {
    #[error("cannot be read: {0}. Give --xclbin a file that build.sh has built")]
    Io(#[from] std::io::Error),
    #[error("is not an xclbin. Give --xclbin a file that build.sh has built")]
    Magic,
    #[error("is truncated: it has {found} bytes of {expected}. Copy it again, or build it again")]
    Truncated { found: u64, expected: u64 },
    #[error("is damaged: {0}. Copy it again, or build it again")]
    Damaged(&'static str),
    #[error(
        "holds no pdit kernel (its kernels: {0}). Make one with `pdit generate` and the build.sh \
         that it writes"
    )]
    Foreign(String),
    #[error(
        "declares a control protocol other than ap_ctrl_hs, and would hang. Build it again with \
         the kernel.xml that `pdit generate` wrote"
    )]
    Protocol,
}

/// A whole xclbin, in which every section lies within the file.
pub(crate) struct Xclbin {
    /// In 64-bit words, because XRT reads it in place.
    words: Vec<u64>,
    length: usize,
}

/// What the driver needs to know of an xclbin.
#[derive(Debug)]
pub(crate) struct Contents {
    /// The compute units of the pdit kernels, the largest first.
    pub units: Vec<ComputeUnit>,
    /// The kernel's clock as built, which Vitis may have lowered.
    pub clock_mhz: Option<u32>,
    /// The shell that it was linked for.
    pub platform: String,
    pub for_emulation: bool,
}

impl Xclbin {
    pub fn read(path: &Path) -> Result<Self, XclbinError> {
        let mut file = File::open(path)?.take(MAGIC.len() as u64);
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        if bytes != MAGIC {
            return Err(XclbinError::Magic);
        }
        file.set_limit(SIZE_LIMIT);
        file.read_to_end(&mut bytes)?;
        let xclbin = Self::holding(&bytes);
        xclbin.sections()?;
        Ok(xclbin)
    }

    /// A header with no sections, for a model that has its kernel built in.
    pub fn empty() -> Self {
        let mut bytes = [0; size_of::<axlf>()];
        bytes[..MAGIC.len()].copy_from_slice(MAGIC);
        let length = (size_of::<axlf>() as u64).to_le_bytes();
        bytes[offset_of!(axlf, m_header.m_length)..][..8].copy_from_slice(&length);
        Self::holding(&bytes)
    }

    fn holding(bytes: &[u8]) -> Self {
        let mut words = vec![0; bytes.len().div_ceil(8)];
        bytemuck::cast_slice_mut(&mut words)[..bytes.len()].copy_from_slice(bytes);
        Self { words, length: bytes.len() }
    }

    pub fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.length]
    }

    pub fn as_ptr(&self) -> *const xrt_sys::axlf {
        self.words.as_ptr().cast()
    }

    /// The kind and the bytes of each section.
    fn sections(&self) -> Result<Vec<(u32, &[u8])>, XclbinError> {
        let (bytes, found) = (self.bytes(), self.length as u64);
        let mut expected = size_of::<axlf>() as u64;
        if found >= expected {
            expected = number::<8>(bytes, offset_of!(axlf, m_header.m_length));
        }
        if found < expected {
            return Err(XclbinError::Truncated { found, expected });
        }
        // XRT copies only the declared length, which leaves out a signature.
        let declared = &bytes[..expected as usize];
        let count = number::<4>(bytes, offset_of!(axlf, m_header.m_numSections));
        let headers = table::<axlf_section_header>(declared, offset_of!(axlf, m_sections), count)?;
        let section = |header| {
            let start = number::<8>(header, offset_of!(axlf_section_header, m_sectionOffset));
            let size = number::<8>(header, offset_of!(axlf_section_header, m_sectionSize));
            let body = declared.get(start as usize..).and_then(|rest| rest.get(..size as usize));
            let kind = number::<4>(header, offset_of!(axlf_section_header, m_sectionKind)) as u32;
            Ok((kind, body.ok_or(XclbinError::Damaged("a section lies beyond its end"))?))
        };
        headers.map(section).collect()
    }

    pub fn contents(&self) -> Result<Contents, XclbinError> {
        let sections = self.sections()?;
        let section = |kind| sections.iter().find(|found| found.0 == kind).map(|found| found.1);
        let mode = number::<2>(self.bytes(), offset_of!(axlf, m_header.m_mode)) as u32;
        Ok(Contents {
            units: units(section(IP_LAYOUT).unwrap_or_default())?,
            clock_mhz: clock_mhz(section(CLOCK_FREQ_TOPOLOGY).unwrap_or_default()),
            platform: text(&self.bytes()[offset_of!(axlf, m_header.m_platformVBNV)..][..64]),
            for_emulation: matches!(
                mode,
                XCLBIN_MODE::XCLBIN_HW_EMU | XCLBIN_MODE::XCLBIN_HW_EMU_PR
            ),
        })
    }
}

fn units(layout: &[u8]) -> Result<Vec<ComputeUnit>, XclbinError> {
    let (mut ours, mut others) = (Vec::new(), Vec::new());
    let count = number::<4>(layout, offset_of!(ip_layout, m_count));
    for entry in table::<ip_data>(layout, offset_of!(ip_layout, m_ip_data), count)? {
        if number::<4>(entry, offset_of!(ip_data, m_type)) != u64::from(IP_TYPE::IP_KERNEL) {
            continue;
        }
        let name = text(&entry[offset_of!(ip_data, m_name)..]);
        let properties = number::<4>(entry, offset_of!(ip_data, __bindgen_anon_1)) as u32;
        let protocol = (properties & IP_CONTROL_MASK) >> IP_CONTROL_SHIFT;
        let (kernel, unit) = name.split_once(':').unwrap_or_default();
        match lanes_named_by(kernel) {
            Some(_) if protocol != IP_CONTROL::AP_CTRL_HS => return Err(XclbinError::Protocol),
            Some(fewer_lanes) => {
                ours.push(ComputeUnit { kernel: kernel.into(), name: unit.into(), fewer_lanes });
            }
            None => others.push(name),
        }
    }
    ours.sort_by_key(|unit| unit.fewer_lanes.map(std::cmp::Reverse));
    if ours.is_empty() {
        let found = if others.is_empty() { "none".into() } else { others.join(", ") };
        return Err(XclbinError::Foreign(found));
    }
    Ok(ours)
}

/// `ap_clk` is the clock of type DATA; the one of type KERNEL is a second clock, which we leave unused.
fn clock_mhz(topology: &[u8]) -> Option<u32> {
    let count = number::<2>(topology, offset_of!(clock_freq_topology, m_count));
    let start = offset_of!(clock_freq_topology, m_clock_freq);
    let mut clocks = table::<clock_freq>(topology, start, count).ok()?;
    let data =
        clocks.find(|c| u32::from(c[offset_of!(clock_freq, m_type)]) == CLOCK_TYPE::CT_DATA)?;
    Some(number::<2>(data, offset_of!(clock_freq, m_freq_Mhz)) as u32).filter(|&mhz| mhz > 0)
}

/// The bytes of each of `count` structures from `start` on.
fn table<T>(
    bytes: &[u8],
    start: usize,
    count: u64,
) -> Result<impl Iterator<Item = &[u8]>, XclbinError> {
    let entries = bytes.get(start..).unwrap_or_default().chunks_exact(size_of::<T>());
    if (entries.len() as u64) < count {
        return Err(XclbinError::Damaged("a table is longer than the room that it has"));
    }
    Ok(entries.take(count as usize))
}

/// The little-endian number of `SIZE` bytes at `offset`, or 0 beyond the end.
fn number<const SIZE: usize>(bytes: &[u8], offset: usize) -> u64 {
    let field = bytes.get(offset..offset + SIZE).unwrap_or_default();
    field.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// A C string in a field of fixed length, fit to be printed.
pub(crate) fn text(field: &[u8]) -> String {
    let printable = |&byte: &u8| if byte.is_ascii_graphic() { byte as char } else { '?' };
    field.iter().take_while(|&&byte| byte != 0).map(printable).collect()
}
