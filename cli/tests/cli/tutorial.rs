//! The commands of `docs/tutorial.md` run, and print what the page says.

use std::path::Path;
use std::process::Command;

use crate::sandbox::{Finished, Sandbox, repository};

/// All `sh` blocks run in one folder, in order. A `text` block shows some of the last one's lines.
#[test]
fn the_tutorial_runs_as_it_is_written() {
    let page = std::fs::read_to_string(repository().join("docs/tutorial.md")).unwrap();
    let programs = Path::new(env!("CARGO_BIN_EXE_pdit")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let (sandbox, mut printed, mut checked) = (Sandbox::new(), String::new(), 0);
    let words = |line: &str| Vec::from_iter(line.split_whitespace()).join(" ");
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("sh", commands) => {
                let mut shell = Command::new("sh");
                shell.args(["-ec", commands]).current_dir(sandbox.path("")).env("PATH", &path);
                printed = Finished::from(shell.output().unwrap()).with_status(0).stdout;
            }
            ("text", shown) => {
                for line in shown.lines().map(words) {
                    let is_printed = printed.lines().any(|each| words(each) == line);
                    assert!(is_printed, "`{line}` is not among:\n{printed}");
                    checked += 1;
                }
            }
            (language, _) => panic!("a block of `{language}` would go untested"),
        }
    }
    assert!(checked > 0);
}
