//! What the kernel writes after the core's answer.

use crate::launch::{CHECKSUM_START, checksum, join, split};

/// The bits of [`Report::status`].
pub mod status {
    /// The memory refused a read. The rest of the answer is zeros.
    pub const READ_ERROR: u32 = 1 << 0;
    /// The memory refused a write.
    pub const WRITE_ERROR: u32 = 1 << 1;
    /// The stop register matched the tag during the launch.
    pub const STOPPED: u32 = 1 << 2;
}

/// The kernel's account of a launch. It goes through memory, so a launch needs no register read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Report {
    /// The kernel's [`VERSION`](super::VERSION).
    pub version: u32,
    /// The launch's tag.
    pub tag: u32,
    /// The bits of [`status`].
    pub status: u32,
    /// The checksum of the image as the kernel read it.
    pub image_checksum: u32,
    /// The clocks from the start bit until the memory had taken the whole answer.
    pub clocks: u64,
}

impl Report {
    /// Its length.
    pub const WORDS: usize = 6;
    /// The upper half of its first word in every version. The lower half is the version.
    pub const MAGIC: u32 = 0x7064_0000;

    /// The report in `words`, unless no kernel wrote them.
    pub fn read(words: &[u32]) -> Option<Self> {
        let [first, tag, status, image_checksum, low, high] = *words else { return None };
        let (version, clocks) = (first & 0xffff, join(low, high));
        (first - version == Self::MAGIC).then_some(Self {
            version,
            tag,
            status,
            image_checksum,
            clocks,
        })
    }

    /// The inverse of [`read`](Self::read).
    pub fn words(self) -> [u32; Self::WORDS] {
        let [low, high] = split(self.clocks);
        [Self::MAGIC | self.version, self.tag, self.status, self.image_checksum, low, high]
    }

    /// What [`image_checksum`](Self::image_checksum) should be.
    pub fn checksum_of(image: &[u32]) -> u32 {
        image.iter().copied().fold(CHECKSUM_START, checksum)
    }
}
