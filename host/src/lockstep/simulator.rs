//! A core's Verilog under Verilator, in a process of its own. `harness.cpp` is the other end.

use std::collections::BTreeSet;
use std::io::{self, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use pdit_model::BackendError;
use pdit_model::launch::Inputs;

use super::CORE_MODULE;
use crate::verilator::{Build, Optimisation};

/// Modules with many instances, and the inputs in which those differ. While these inputs stay
/// variables, and tables stay `case` statements, Verilator compiles one function for all instances.
const REPEATED: [(&str, &[&str]); 5] = [
    (
        "pdit_cell*",
        &["salted_first", "salted_second", "current", "neighbour_?", "neighbour_??", "charge_?"],
    ),
    ("pdit_census*", &["state_*"]),
    ("pdit_cost*", &["state_*"]),
    ("pdit_total*", &["state_*"]),
    ("pdit_delay_32x*", &["early"]),
];

pub(super) struct Simulator {
    child: Child,
    requests: ChildStdin,
    replies: ChildStdout,
    /// The width of each signal; 0 for one that the Verilog lacks.
    pub widths: Vec<u32>,
}

impl Simulator {
    /// Builds and starts a model of `files` that reports the signals with these `names`.
    pub fn start(files: &[(String, String)], names: &[String]) -> Result<Self, BackendError> {
        let visible = visibility(names);
        let build = Build::new(CORE_MODULE, include_str!("harness.cpp"))
            .optimisation(Optimisation::None)
            .flag("-fno-table")
            // A read beyond the end of a memory gives 0, as in the model.
            .flag("--x-assign")
            .flag("0")
            .file("visible.vlt", &visible);
        let program =
            files.iter().fold(build, |build, (name, text)| build.file(name, text)).executable()?;
        let mut command = Command::new(program);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        // Ctrl-C is for us to handle: the check still needs the model to end its sweep.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.spawn().map_err(lost)?;
        let (requests, replies) =
            child.stdin.take().zip(child.stdout.take()).expect("both are piped");
        let mut simulator = Self { child, requests, replies, widths: Vec::new() };
        let widths = simulator.exchange((names.join("\n") + "\n\n").as_bytes(), names.len())?;
        simulator.widths = widths.into_iter().map(|width| width as u32).collect();
        Ok(simulator)
    }

    /// Gives one clock for each of `inputs`, and returns the signals before each edge. A pipe must
    /// hold all of `inputs`, at eight bytes each.
    pub fn clock(&mut self, inputs: &[Inputs]) -> Result<Vec<u64>, BackendError> {
        let mut request = Vec::new();
        for (at, each) in inputs.iter().enumerate() {
            let flags =
                [each.reset, each.stop, each.in_valid, each.out_ready, at + 1 == inputs.len()];
            let flags = flags.iter().rfold(0, |all, &flag| all << 1 | u32::from(flag));
            request.extend([flags, each.in_data].into_iter().flat_map(u32::to_ne_bytes));
        }
        self.exchange(&request, inputs.len() * self.widths.len())
    }

    fn exchange(&mut self, request: &[u8], numbers: usize) -> Result<Vec<u64>, BackendError> {
        self.requests.write_all(request).map_err(lost)?;
        let mut reply = vec![0; 8 * numbers];
        self.replies.read_exact(&mut reply).map_err(lost)?;
        Ok(reply.as_chunks().0.iter().map(|&bytes| u64::from_ne_bytes(bytes)).collect())
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A Verilator configuration that keeps the signals readable, and lets it optimise all others away.
fn visibility(names: &[String]) -> String {
    let keep =
        |module: &str, name: &str| format!("public_flat_rd -module \"{module}\" -var \"{name}\"\n");
    let watch = |path: &String| match path.rsplit_once('.') {
        Some((_, name)) => keep("*", name),
        None => keep(CORE_MODULE, path),
    };
    let mut rules: BTreeSet<_> = names.iter().map(watch).collect();
    for (module, inputs) in REPEATED {
        rules.insert(format!("no_inline -module \"{module}\"\n"));
        rules.extend(inputs.iter().map(|input| keep(module, input)));
    }
    format!("`verilator_config\n{}", String::from_iter(rules))
}

fn lost(cause: io::Error) -> BackendError {
    BackendError::Device(format!(
        "the Verilator model stopped ({cause}); a loop without a register in the Verilog can do that"
    ))
}
