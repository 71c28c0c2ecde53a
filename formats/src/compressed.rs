//! gzip, xz, bzip2 and zstd, told by their first bytes.

use std::io::{self, BufRead, BufReader, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Compression {
    Gzip,
    Xz,
    Bzip2,
    Zstd,
}

impl Compression {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', b'S', b'Y', ..] => Some(Self::Bzip2),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// The name of its program.
    pub fn name(self) -> &'static str {
        ["gzip", "xz", "bzip2", "zstd"][self as usize]
    }

    /// The most that real data expands; a file that passes it is built to fill the memory.
    pub fn most_expansion(self) -> u64 {
        if self == Self::Gzip { 200 } else { 2000 }
    }

    /// The content of `stream`, which may be several files joined.
    pub fn decoder<'a>(self, stream: impl Read + 'a) -> Box<dyn Read + 'a> {
        let stream = BufReader::new(stream);
        match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(stream)),
            Self::Xz => Box::new(lzma_rust2::XzReader::new(stream, true)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(stream)),
            Self::Zstd => Box::new(Frames { stream, decoder: FrameDecoder::new(), is_open: false }),
        }
    }
}

/// The last extension of a file's `name` before any for compression, in lower case.
pub(super) fn extension(name: &str) -> Option<String> {
    let name = name.to_ascii_lowercase();
    let suffixes = [".gz", ".xz", ".bz2", ".zst", ".zstd"];
    let plain = suffixes.iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(&name);
    Some(plain.rsplit_once('.')?.1.to_owned())
}

/// Every frame of a zstd stream, each held to its checksum.
struct Frames<R> {
    stream: R,
    decoder: FrameDecoder,
    is_open: bool,
}

impl<R: BufRead> Frames<R> {
    fn open(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.stream) {
            Ok(()) => self.is_open = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                io::copy(&mut self.stream.by_ref().take(length.into()), &mut io::sink())?;
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.is_open {
                if self.stream.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.open()?;
            } else if self.decoder.can_collect() > 0 {
                return self.decoder.read(buffer);
            } else if !self.decoder.is_finished() {
                let step = BlockDecodingStrategy::UptoBlocks(1);
                self.decoder.decode_blocks(&mut self.stream, step).map_err(io::Error::other)?;
            } else {
                let stated = self.decoder.get_checksum_from_data();
                if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
                    return Err(io::Error::other("wrong checksum"));
                }
                self.is_open = false;
            }
        }
    }
}
