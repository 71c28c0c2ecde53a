//! From bytes to text: compression, encodings and line ends are dealt with here and nowhere else.

use std::cell::Cell;
use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use pdit_model::memory;

use super::compressed::Compression;
use super::error::{Fault, Result};
use super::numbers::leading_digits;
use super::{Encoding, ReadError};

/// The most bytes in a file, after decompression.
pub const MAX_BYTES: u64 = 64 << 30;
/// This much of a stream is checked to be text before the rest is read.
const PREVIEW: u64 = 4096;
/// A small compressed file must not fill the memory, so its expansion is checked after each step.
const INFLATE_STEP: u64 = 16 << 20;

/// The offset and bytes that mark a file as something other than text, and what to tell the user.
const SIGNATURES: &[(usize, &[u8], &str)] = &[
    (0, b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save the sheet as CSV"),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (257, b"ustar\0", "a tar archive; unpack it first"),
    (257, b"ustar  \0", "a tar archive; unpack it first"),
    (0, b"version https://git-lfs", "a Git LFS pointer; fetch its content with `git lfs pull`"),
];

/// A file as UTF-8, with `\n` for every line end.
pub(super) struct Text {
    /// What messages call the file.
    pub name: String,
    pub content: String,
    /// Whether the file was not UTF-8, so that Windows-1252 was assumed.
    pub encoding_guessed: bool,
}

impl Text {
    /// Reads a file or, for `-`, standard input.
    pub fn load(source: &Path, encoding: Option<Encoding>) -> std::result::Result<Self, ReadError> {
        let (name, bytes) = load_bytes(source);
        Self::new(name, bytes, encoding)
    }

    /// Reads a file that goes with a graph. It may be our own output, which is UTF-8 whatever the
    /// graph's encoding.
    pub fn load_companion(
        source: &Path,
        encoding: Option<Encoding>,
    ) -> std::result::Result<Self, ReadError> {
        let (name, bytes) = load_bytes(source);
        let is_utf8 = || bytes.as_ref().is_ok_and(|bytes| std::str::from_utf8(bytes).is_ok());
        let encoding = encoding.filter(|_| !is_utf8());
        Self::new(name, bytes, encoding)
    }

    /// Takes the bytes of a file from memory.
    pub fn from_bytes(
        name: &str,
        bytes: &[u8],
        encoding: Option<Encoding>,
    ) -> std::result::Result<Self, ReadError> {
        Self::new(name.to_owned(), read_bytes(bytes, bytes.len() as u64), encoding)
    }

    fn new(
        name: String,
        bytes: Result<Vec<u8>>,
        encoding: Option<Encoding>,
    ) -> std::result::Result<Self, ReadError> {
        let (content, encoding_guessed) = bytes
            .and_then(|bytes| decode(bytes, encoding))
            .map_err(|fault| fault.in_file(&name))?;
        Ok(Self { name, content: tidy(content), encoding_guessed })
    }

    /// Runs `parser` on the content, and names the file in its fault.
    pub fn parse<'a, T>(
        &'a self,
        parser: impl FnOnce(&'a str) -> Result<T>,
    ) -> std::result::Result<T, ReadError> {
        let result = match self.content.trim_start() {
            "" => Err(Fault::new("the file is empty")),
            _ => parser(&self.content),
        };
        result.map_err(|fault| fault.in_file(&self.name))
    }
}

fn load_bytes(source: &Path) -> (String, Result<Vec<u8>>) {
    if source == Path::new("-") {
        return ("standard input".into(), read_bytes(std::io::stdin().lock(), 0));
    }
    let bytes = std::fs::File::open(source).map_err(unreadable).and_then(|file| {
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        read_bytes(file, size)
    });
    (source.display().to_string(), bytes)
}

fn unreadable(error: std::io::Error) -> Fault {
    Fault::new(format!("cannot be read: {error}"))
}

/// Reads a stream that is expected to hold `size` bytes.
fn read_bytes(mut stream: impl Read, size: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.by_ref().take(PREVIEW).read_to_end(&mut bytes).map_err(unreadable)?;
    if let Some(compression) = Compression::of(&bytes) {
        return inflate(compression, bytes.as_slice().chain(stream));
    }
    check_is_text(&bytes)?;
    check_length(size)?;
    memory::check("the file", size.into()).map_err(Fault::new)?;
    // A terminal would wait for a second end of file.
    if bytes.len() as u64 == PREVIEW {
        bytes.try_reserve_exact(size as usize).map_err(|error| unreadable(error.into()))?;
        stream.take(MAX_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    check_length(bytes.len() as u64).map(|()| bytes)
}

fn inflate(compression: Compression, stream: impl Read) -> Result<Vec<u8>> {
    let (name, most, taken) = (compression.name(), compression.most_expansion(), Cell::new(0));
    let mut decoder = compression.decoder(Counted(stream, &taken));
    let mut bytes = Vec::new();
    let mut step = PREVIEW;
    loop {
        let added =
            decoder.by_ref().take(step).read_to_end(&mut bytes).map_err(|error| {
                match error.kind() {
                    std::io::ErrorKind::OutOfMemory => unreadable(error),
                    _ => Fault::new(format!("the {name} data is damaged or cut short: {error}")),
                }
            })?;
        check_is_text(&bytes[..bytes.len().min(PREVIEW as usize)])?;
        check_length(bytes.len() as u64)?;
        if (added as u64) < step {
            return Ok(bytes);
        }
        if bytes.len() as u64 > INFLATE_STEP.max(most * taken.get()) {
            return Err(Fault::new(format!(
                "the {name} data expands more than {most} times; if that is meant, run \
                 `{name} -d` on it first"
            )));
        }
        // Whatever is made of the text takes at least as much again.
        memory::check("the unpacked file", bytes.len() as u128).map_err(Fault::new)?;
        step = INFLATE_STEP;
    }
}

/// A stream, and the bytes that have been taken from it.
struct Counted<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(buffer).inspect(|&length| self.1.set(self.1.get() + length as u64))
    }
}

fn check_length(bytes: u64) -> Result<()> {
    match bytes {
        ..=MAX_BYTES => Ok(()),
        _ => Err(Fault::new(format!("a file may hold at most {} GiB", MAX_BYTES >> 30))),
    }
}

fn check_is_text(start: &[u8]) -> Result<()> {
    for (offset, signature, what) in SIGNATURES {
        if start.get(*offset..).is_some_and(|rest| rest.starts_with(signature)) {
            return Err(Fault::new(format!("the file is {what}")));
        }
    }
    if Compression::of(start).is_some() {
        return Err(Fault::new("the file is compressed twice; unpack it once first"));
    }
    if is_binary_dimacs(start) {
        return Err(Fault::new(
            "the file is in the binary DIMACS format; convert it to the text one with DIMACS's bin2asc",
        ));
    }
    if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
        return Err(Fault::new("the file is in UTF-32; save it as UTF-8"));
    }
    if start.windows(4).any(|bytes| bytes == [0; 4]) {
        return Err(Fault::new("the file holds binary data, not text"));
    }
    Ok(())
}

/// Binary DIMACS gives the length of a preamble that has the `p` line, and then a bit matrix.
fn is_binary_dimacs(start: &[u8]) -> bool {
    let (length, digits) = leading_digits(start);
    let Some(rest) = start[digits..].strip_prefix(b"\n").filter(|_| digits > 0) else {
        return false;
    };
    let Some((preamble, matrix)) = rest.split_at_checked(length as usize) else { return false };
    preamble.split(|&byte| byte == b'\n').any(|line| line.starts_with(b"p "))
        && matrix.iter().any(|&byte| !byte.is_ascii_graphic() && !byte.is_ascii_whitespace())
}

/// Without a byte-order mark, UTF-16 shows in the zero that goes with each digit and line end.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let start = &bytes[..bytes.len().min(PREVIEW as usize)];
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    (16 * even.max(odd) > start.len() && even.max(odd) > 1).then_some(if odd > even {
        UTF_16LE
    } else {
        UTF_16BE
    })
}

fn decode(bytes: Vec<u8>, given: Option<Encoding>) -> Result<(String, bool)> {
    let marked = encoding_rs::Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let known = marked.or(given.map(|given| given.0)).or_else(|| unmarked_utf16(&bytes));
    let (text, guessed) = match known {
        Some(encoding) if encoding != UTF_8 => (decode_as(&bytes, encoding)?, false),
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, false),
            Err(error) if known.is_some() => (decode_as(error.as_bytes(), UTF_8)?, false),
            Err(error) => (decode_mixed(error.as_bytes()), true),
        },
    };
    match text.as_bytes().contains(&0) {
        true => {
            Err(Fault::at(line_of(&text, '\0'), "a zero byte: the file is damaged or not text"))
        }
        false => Ok((text, guessed)),
    }
}

fn decode_as(bytes: &[u8], encoding: &'static encoding_rs::Encoding) -> Result<String> {
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    if malformed {
        let cause = format!("the text is not valid {}", encoding.name());
        return Err(Fault::at(line_of(&text, char::REPLACEMENT_CHARACTER), cause));
    }
    Ok(text.into_owned())
}

/// Each line is UTF-8 if it can be, so that a name is the same in both halves of a joined file.
fn decode_mixed(bytes: &[u8]) -> String {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    lines
        .map(|line| match std::str::from_utf8(line) {
            Ok(line) => line.into(),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(line).0,
        })
        .collect()
}

fn line_of(text: &str, letter: char) -> usize {
    line_at(text, text.find(letter).unwrap_or(0))
}

/// The line, from 1, that holds the byte at `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Drops byte-order marks (joined files have several) and DOS's end mark, and unifies line ends.
fn tidy(mut text: String) -> String {
    if !text.is_ascii() && text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    text.truncate(text.trim_end_matches('\x1a').len());
    if !text.as_bytes().contains(&b'\r') {
        return text;
    }
    let mut unified = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        // Text-mode output on Windows turns CRLF into CRCRLF, which is still one line end.
        let body = line.strip_suffix('\n').map_or(line, |body| body.trim_end_matches('\r'));
        match body.as_bytes().contains(&b'\r') {
            true => unified += &body.replace('\r', "\n"),
            false => unified += body,
        }
        if line.ends_with('\n') {
            unified.push('\n');
        }
    }
    unified
}
