//! The finished batches of a run: a line of JSON as a header, then for each batch a line with a
//! checksum and JSON.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Error;

const FORMAT: &str = "pdit-checkpoint";
const VERSION: u64 = 1;
const START_AFRESH: &str = "delete it or choose another folder";

#[derive(Serialize, Deserialize, PartialEq)]
struct Header {
    format: String,
    version: u64,
    #[serde(default)]
    seed: u64,
    /// The SHA-256 of every batch's settings.
    #[serde(default)]
    settings: String,
}

#[derive(Serialize, Deserialize)]
struct Entry<T> {
    batch: usize,
    trials: Vec<T>,
}

impl<T: Serialize + DeserializeOwned> Entry<T> {
    fn line(&self) -> String {
        let text = json(self);
        format!("{} {text}", fingerprint([&text]))
    }

    fn read(line: &[u8]) -> Option<Self> {
        let (checksum, text) = str::from_utf8(line).ok()?.trim_end().split_once(' ')?;
        serde_json::from_str(text).ok().filter(|_| checksum == fingerprint([text]))
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("records are plain data")
}

pub(super) struct Checkpoint<'a, T> {
    path: &'a Path,
    file: File,
    batches: Vec<Option<Vec<T>>>,
}

pub(super) fn fingerprint(bytes: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    format!("{:x}", bytes.into_iter().fold(Sha256::new(), Sha256::chain_update).finalize())
}

impl<'a, T: Serialize + DeserializeOwned> Checkpoint<'a, T> {
    /// Opens the checkpoint of the batches with these settings, or starts one.
    pub fn open(path: &'a Path, seed: u64, settings: &[&str]) -> Result<Self, Error> {
        let failed = Error::in_file(path);
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let batches = settings.iter().map(|_| None).collect();
        let mut checkpoint = Self { path, file: file.map_err(&failed)?, batches };
        // Where the file system has no locks, the run goes ahead without one.
        if matches!(checkpoint.file.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
            return Err(checkpoint.refuse("is in use by another run; choose another folder".into()));
        }
        let mut bytes = Vec::new();
        checkpoint.file.read_to_end(&mut bytes).map_err(&failed)?;
        let settings = fingerprint([settings.join("\n")]);
        let header = Header { format: FORMAT.into(), version: VERSION, seed, settings };
        if bytes.is_empty() {
            checkpoint.append(json(&header))?;
        } else {
            let whole = checkpoint.load(&bytes, &header)? as u64;
            checkpoint.file.set_len(whole).map_err(&failed)?;
            checkpoint.file.seek(SeekFrom::End(0)).map_err(&failed)?;
        }
        Ok(checkpoint)
    }

    /// Returns the length of the whole lines: a crash may have torn the last.
    fn load(&mut self, bytes: &[u8], expected: &Header) -> Result<usize, Error> {
        let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let mut lines = bytes[..whole].split_inclusive(|&byte| byte == b'\n');
        let header = lines.next().and_then(|line| serde_json::from_slice::<Header>(line).ok());
        if let Some(reason) = objection(header, expected) {
            return Err(self.refuse(reason));
        }
        for (number, line) in (2..).zip(lines) {
            let Some(entry) =
                Entry::<T>::read(line).filter(|entry| entry.batch < self.batches.len())
            else {
                return Err(self.refuse(format!("is damaged at line {number}; delete that line")));
            };
            self.batches[entry.batch] = Some(entry.trials);
        }
        Ok(whole)
    }

    fn refuse(&self, reason: String) -> Error {
        Error::Checkpoint { path: self.path.to_owned(), reason }
    }

    fn append(&mut self, line: String) -> Result<(), Error> {
        self.file.write_all((line + "\n").as_bytes()).map_err(Error::in_file(self.path))
    }

    pub fn has(&self, batch: usize) -> bool {
        self.batches[batch].is_some()
    }

    pub fn save(&mut self, batch: usize, trials: Vec<T>) -> Result<(), Error> {
        let entry = Entry { batch, trials };
        self.append(entry.line())?;
        self.batches[batch] = Some(entry.trials);
        Ok(())
    }

    /// The records of every batch, unless some are missing.
    pub fn finish(self) -> Result<Vec<Vec<T>>, Error> {
        let (done, total) = (self.batches.iter().flatten().count(), self.batches.len());
        self.batches.into_iter().collect::<Option<_>>().ok_or(Error::Interrupted { done, total })
    }
}

fn objection(found: Option<Header>, expected: &Header) -> Option<String> {
    let Some(found) = found.filter(|header| header.format == FORMAT) else {
        return Some(format!("is not a checkpoint of pdit's; {START_AFRESH}"));
    };
    let Header { version, seed, .. } = found;
    if version > VERSION {
        Some(format!("has version {version}, and this pdit reads up to {VERSION}; upgrade pdit"))
    } else if seed != expected.seed {
        Some(format!("belongs to a run with seed {seed}; give that seed, or {START_AFRESH}"))
    } else {
        (found != *expected).then(|| {
            format!(
                "belongs to a run with other settings (its graph, its Tabu solver or its release of \
                 pdit); repeat that run, or {START_AFRESH}"
            )
        })
    }
}
