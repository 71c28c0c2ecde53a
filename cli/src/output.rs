//! The files that a command writes.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

/// What makes two names one file.
#[derive(PartialEq)]
enum Identity {
    /// A device and an inode.
    #[cfg(unix)]
    Stored(u64, u64),
    /// The full path, through all links.
    Placed(PathBuf),
}

impl Identity {
    /// That of the regular file at `path`, if there is one. `-` is standard input.
    fn of_existing(path: &Path) -> Option<Self> {
        let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
        Self::of(path, fs::metadata(path).ok().filter(Metadata::is_file)?)
    }

    #[cfg(unix)]
    fn of(_: &Path, metadata: Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        Some(Self::Stored(metadata.dev(), metadata.ino()))
    }

    #[cfg(not(unix))]
    fn of(path: &Path, _: Metadata) -> Option<Self> {
        path.canonicalize().ok().map(Self::Placed)
    }
}

/// Refuses, before any work is done, an output that cannot be written or that would replace an
/// input or another output.
pub fn check(outputs: &[&Path], inputs: &[impl AsRef<Path>]) -> Result<()> {
    let report = Identity::of_existing(Path::new("/dev/stdout"));
    let mut taken = Vec::from_iter(report.map(|file| (file, "the standard output")));
    for output in outputs {
        spare(output, inputs)?;
        let cannot = || format!("cannot write {}", output.display());
        let Some(identity) = identity_of(output).with_context(cannot)? else { continue };
        if let Some((_, what)) = taken.iter().find(|(other, _)| *other == identity) {
            bail!("{}: it is also {what} of this command", cannot());
        }
        taken.push((identity, "another output"));
    }
    Ok(())
}

/// Refuses an `output` that is one of `inputs`, by any name or link.
pub fn spare(output: &Path, inputs: &[impl AsRef<Path>]) -> Result<()> {
    let file = Identity::of_existing(output).filter(|_| output != Path::new("-"));
    let is_input = |input: &&Path| file.is_some() && Identity::of_existing(input) == file;
    match inputs.iter().map(AsRef::as_ref).find(is_input) {
        Some(input) => {
            let name = if input == Path::new("-") { Path::new("standard input") } else { input };
            bail!(
                "cannot write {}: it is also an input of this command ({})",
                output.display(),
                name.display()
            )
        }
        None => Ok(()),
    }
}

/// The file that an output will be, unless it is a pipe or a device.
fn identity_of(output: &Path) -> Result<Option<Identity>> {
    ensure!(output != Path::new("-"), "standard output is for the report; name a file");
    let ends_in_slash = output.to_string_lossy().ends_with(std::path::is_separator);
    ensure!(!output.is_dir() && !ends_in_slash, "it is a folder");
    if output.exists() && !output.is_file() {
        return Ok(None);
    }
    // A link to nothing yet may lead to another output by the time that it is written.
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let links = std::iter::successors(Some(std::path::absolute(output)?), follow);
    let place = links.take(MOST_LINKS).last().unwrap_or_default();
    let (folder, name) = place.parent().zip(place.file_name()).context("it names no file")?;
    ensure!(folder.is_dir(), "there is no folder {}", folder.display());
    tempfile::tempfile_in(folder).context("its folder takes no new file")?;
    Ok(Some(
        Identity::of_existing(output)
            .unwrap_or(Identity::Placed(folder.canonicalize()?.join(name))),
    ))
}

/// Writes a file whole, or leaves what was there.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    pdit_model::files::write_whole(path, bytes.as_ref())
        .with_context(|| format!("cannot write {}", path.display()))
}
