//! Finds a core's Verilog in a folder.

use std::collections::VecDeque;
use std::fs;
use std::io;
use std::path::Path;

use pdit_model::BackendError;

use super::CORE_MODULE;

/// How far below the given folder the Verilog may lie.
const DEPTH: usize = 3;

/// The name and text of each Verilog file that lies beside the core's, in `folder` or the nearest
/// folder below it. Copies that a build has made further down are left alone.
pub fn read_design(folder: &Path) -> Result<Vec<(String, String)>, BackendError> {
    let mut queue = VecDeque::from([(folder.to_owned(), 0)]);
    while let Some((next, depth)) = queue.pop_front() {
        let entries =
            fs::read_dir(&next).and_then(|entries| entries.map(|e| Ok(e?.path())).collect());
        let mut paths: Vec<_> = entries.map_err(unreadable(&next))?;
        paths.sort();
        let mut files = Vec::new();
        for path in paths {
            if path.is_dir() {
                queue.extend((depth < DEPTH).then_some((path, depth + 1)));
            } else if path.extension().is_some_and(|end| end == "v" || end == "sv") {
                let text = String::from_utf8_lossy(&fs::read(&path).map_err(unreadable(&path))?)
                    .into_owned();
                files.push((path.file_name().unwrap_or_default().display().to_string(), text));
            }
        }
        if files.iter().any(|file| defines_core(&file.1)) {
            return Ok(files);
        }
    }
    Err(BackendError::Input(format!(
        "{} holds no Verilog file with the module {CORE_MODULE}; name a folder that `pdit generate` wrote",
        folder.display()
    )))
}

/// Whether release 0.1.0 generated `files`. It alone called the framer `gate`.
pub(super) fn is_first_release(files: &[(String, String)]) -> bool {
    files.iter().any(|file| file.1.contains(" gate_phase "))
}

fn defines_core(verilog: &str) -> bool {
    let words =
        || verilog.split(|c: char| c.is_whitespace() || c == '(').filter(|word| !word.is_empty());
    words().zip(words().skip(1)).any(|pair| pair == ("module", CORE_MODULE))
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> BackendError {
    move |cause| BackendError::Input(format!("cannot read {}: {cause}", path.display()))
}
