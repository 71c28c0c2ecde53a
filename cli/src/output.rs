//! The files that a command writes.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

/// Refuses, before any work is done, an output that cannot be written or that would replace an
/// input or another output.
pub fn check(outputs: &[&Path], inputs: &[&Path]) -> Result<()> {
    let mut taken: Vec<_> =
        inputs.iter().filter_map(|input| Some((input.canonicalize().ok()?, "an input"))).collect();
    for output in outputs {
        let cannot = || format!("cannot write {}", output.display());
        let Some(place) = place_of(output).with_context(cannot)? else { continue };
        if let Some((_, what)) = taken.iter().find(|(other, _)| *other == place) {
            bail!("{}: it is also {what} of this command", cannot());
        }
        taken.push((place, "another output"));
    }
    Ok(())
}

/// Where a file will be, unless it is a pipe or a device.
fn place_of(output: &Path) -> Result<Option<PathBuf>> {
    ensure!(output != Path::new("-"), "standard output is for the report; name a file");
    let ends_in_slash = output.to_string_lossy().ends_with(std::path::is_separator);
    ensure!(!output.is_dir() && !ends_in_slash, "it is a folder");
    if output.exists() && !output.is_file() {
        return Ok(None);
    }
    let place = output.canonicalize().or_else(|_| std::path::absolute(output))?;
    let (folder, name) = place.parent().zip(place.file_name()).context("it names no file")?;
    ensure!(folder.is_dir(), "there is no folder {}", folder.display());
    tempfile::tempfile_in(folder).context("its folder takes no new file")?;
    Ok(Some(folder.canonicalize()?.join(name)))
}

/// Writes a file whole, or leaves what was there.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    pdit_model::files::write_whole(path, bytes.as_ref())
        .with_context(|| format!("cannot write {}", path.display()))
}
