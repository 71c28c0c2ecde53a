//! Runs the binary in an empty folder.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub struct Sandbox {
    folder: TempDir,
    binary: PathBuf,
}

impl Sandbox {
    pub fn new() -> Self {
        Self::with_binary(env!("CARGO_BIN_EXE_pdit").into())
    }

    pub fn with_binary(binary: PathBuf) -> Self {
        Self { folder: TempDir::new().unwrap(), binary }
    }

    /// A sandbox that holds the files of one of the repository's folders.
    pub fn with_files_of(folder: &str) -> Self {
        let sandbox = Self::new();
        let entries = repository().join(folder).read_dir().unwrap().map(Result::unwrap);
        for entry in entries.filter(|entry| entry.path().is_file()) {
            std::fs::copy(entry.path(), sandbox.folder.path().join(entry.file_name())).unwrap();
        }
        sandbox
    }

    /// A sandbox that holds these public graphs.
    pub fn with_public(names: &[&str]) -> Self {
        let data = repository().join("../shared/data");
        let sandbox = Self::new();
        for name in names {
            let file_name = name.rsplit('/').next().unwrap();
            sandbox.write(file_name, std::fs::read(data.join(name)).unwrap());
        }
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn file_count(&self) -> usize {
        self.folder.path().read_dir().unwrap().count()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.binary);
        command.args(arguments.split_whitespace()).current_dir(&self.folder);
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        Finished::from(self.command(arguments).output().unwrap())
    }

    /// The report of a command that must succeed.
    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        self.run(&format!("{arguments} --json")).with_status(0).json()
    }

    /// Checks that a command is refused with all these words, prints no result and leaves no file.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, words: &[&str]) {
        let files = self.file_count();
        let finished = self.run(arguments).with_status(2).saying(words);
        assert_eq!((finished.stdout.as_str(), self.file_count()), ("", files), "{arguments}");
    }
}

#[derive(Debug)]
pub struct Finished {
    status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Finished {
    #[track_caller]
    pub fn with_status(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{self:?}");
        self
    }

    #[track_caller]
    pub fn saying(self, words: &[&str]) -> Self {
        for word in words {
            assert!(self.stderr.contains(word), "`{word}` is not in: {}", self.stderr);
        }
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// The parts' weights in ascending order.
pub fn sorted_weights(report: &Value) -> Vec<i64> {
    let mut weights: Vec<i64> = serde_json::from_value(report["part_weights"].clone()).unwrap();
    weights.sort_unstable();
    weights
}
