//! Writes files whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// Replaces the file at `path` with `bytes`. A failure leaves what was there before.
pub fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut draft = Draft::create(path)?;
    draft.write_all(bytes)?;
    draft.finish()
}

/// A file that replaces the one at its path once it is finished, and otherwise leaves no trace.
///
/// A link is followed, and a pipe or a device such as `/dev/stdout` is written directly.
#[derive(Debug)]
pub struct Draft {
    file: File,
    /// Where it is, and where it belongs.
    places: Option<(TempPath, PathBuf)>,
}

impl Draft {
    /// Begins the file for `path`.
    pub fn create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Ok(Self { file: File::create(path)?, places: None });
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        // Opening it as an ordinary file gives the user's usual permissions.
        let (file, place) = tempfile::Builder::new()
            .make_in(folder.unwrap_or(Path::new(".")), |name| File::create_new(name))?
            .into_parts();
        if let Some(metadata) = existing {
            file.set_permissions(metadata.permissions())?;
        }
        Ok(Self { file, places: Some((place, path)) })
    }

    /// The file, to seek in.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Puts it in its place.
    pub fn finish(self) -> io::Result<()> {
        let Some((place, path)) = self.places else { return Ok(()) };
        place.persist(path).map_err(|failure| failure.error)
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
