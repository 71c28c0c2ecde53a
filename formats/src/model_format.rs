//! Tells the formats of whole problems apart, and names those that pdit does not read.

use std::path::Path;

use crate::error::{Fault, Result};
use crate::{ProblemFile, cnf, compressed, lp, mps, problem_file, qubo, wcsp};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ModelFormat {
    Toml,
    Lp,
    Mps,
    Qubo,
    Cnf,
    Wcnf,
    Wcsp,
}

/// A format that is not read: its name, its extensions, and how one of its first lines may start,
/// in lower case and without blanks.
type Foreign = (&'static str, &'static [&'static str], &'static [&'static str]);

const FOREIGN: &[Foreign] = &[
    ("OPB (pseudo-Boolean)", &["opb", "wbo", "pbo"], &["*#variable=", "min:+", "min:-", "soft:"]),
    ("UAI", &["uai", "lg"], &["markov\n", "bayes\n"]),
    (
        "TSPLIB",
        &["tsp", "atsp", "vrp", "hcp", "sop"],
        &["type:tsp", "type:atsp", "type:cvrp", "edge_weight_type:", "node_coord_section"],
    ),
    ("toulbar2's CFN", &["cfn"], &["{problem", "{\"problem\""]),
    ("MiniZinc or FlatZinc", &["mzn", "fzn", "dzn"], &["array[1..", "varbool:", "varint:"]),
    ("AMPL's NL", &["nl"], &["g3110"]),
    ("AMPL or MathProg", &["mod", "gmpl"], &[]),
    ("GAMS", &["gms"], &[]),
    ("Zimpl", &["zpl"], &[]),
    ("SCIP's CIP", &["cip"], &[]),
    ("QPLIB", &["qplib"], &["qplib_"]),
    ("SMT-LIB", &["smt2"], &["(set-logic", "(set-info"]),
    ("XML, such as XCSP3 or OSiL", &["xcsp", "osil"], &[]),
];

/// What `pdit solve` reads.
const KNOWN: &str = "LP, MPS, CNF, WCNF, WCSP, qbsolv's QUBO and its own problem files";

impl ModelFormat {
    pub fn by_extension(name: &str) -> Option<Self> {
        match compressed::extension(name)?.as_str() {
            "toml" => Some(Self::Toml),
            "lp" | "rlp" => Some(Self::Lp),
            "mps" | "qps" | "rew" => Some(Self::Mps),
            "qubo" => Some(Self::Qubo),
            "cnf" => Some(Self::Cnf),
            "wcnf" => Some(Self::Wcnf),
            "wcsp" => Some(Self::Wcsp),
            _ => None,
        }
    }

    /// The format that the content shows, of those that no graph could be taken for.
    pub fn by_mark(text: &str) -> Option<Self> {
        let is_toml = || {
            ["version=", "goal="].iter().all(|key| starts(text).any(|line| line.starts_with(key)))
        };
        match () {
            _ if lp::is_marked(text) => Some(Self::Lp),
            _ if mps::is_marked(text) => Some(Self::Mps),
            _ if qubo::is_marked(text) => Some(Self::Qubo),
            _ if cnf::is_headed(text) => Some(Self::Cnf),
            _ => is_toml().then_some(Self::Toml),
        }
    }

    /// What a message calls a file of this format.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Toml => "a problem file",
            Self::Lp => "an LP model",
            Self::Mps => "an MPS model",
            Self::Qubo => "a QUBO",
            Self::Cnf | Self::Wcnf => "a list of clauses",
            Self::Wcsp => "a WCSP",
        }
    }
}

/// Reads a problem in whichever format `text` has, from a file called `name` in `folder`.
pub(super) fn read(text: &str, name: &str, folder: &Path) -> Result<ProblemFile> {
    let format = match ModelFormat::by_mark(text).or(ModelFormat::by_extension(name)) {
        Some(ModelFormat::Cnf) | None if cnf::has_hard_clause(text) => ModelFormat::Wcnf,
        Some(format) => format,
        None if wcsp::is_marked(text) => ModelFormat::Wcsp,
        None => return problem_file::read(text, folder).map_err(|fault| unread(text, name, fault)),
    };
    match format {
        ModelFormat::Toml => problem_file::read(text, folder),
        ModelFormat::Lp => lp::read(text),
        ModelFormat::Mps => mps::read(text),
        ModelFormat::Qubo => qubo::read(text),
        ModelFormat::Cnf | ModelFormat::Wcnf => cnf::read(text, format == ModelFormat::Cnf),
        ModelFormat::Wcsp => wcsp::read(text),
    }
}

/// The starts of the first lines, in lower case and without blanks, each with a line end.
fn starts(text: &str) -> impl Iterator<Item = String> {
    let lines =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.take(100).map(|line| {
        let letters = line.chars().take(80).filter(|letter| !letter.is_whitespace());
        letters.chain(['\n']).collect::<String>().to_lowercase()
    })
}

/// Why a file that is no problem file is not read, where `fault` is what TOML made of it.
fn unread(text: &str, name: &str, fault: Fault) -> Fault {
    let extension = compressed::extension(name).unwrap_or_default();
    let is_it = |(_, extensions, marks): &&Foreign| {
        extensions.contains(&extension.as_str())
            || starts(text).take(12).any(|line| marks.iter().any(|mark| line.starts_with(mark)))
    };
    let is_toml = starts(text).next().is_some_and(|line| {
        let key = line.trim_start_matches(|letter: char| letter.is_alphanumeric() || letter == '_');
        key.starts_with('=') && key.len() < line.len()
    });
    let foreign = FOREIGN.iter().find(is_it).map(|foreign| format!("in {} format", foreign.0));
    Fault::new(match foreign.or_else(|| crate::detect::foreign(text).map(str::to_owned)) {
        Some(what) => format!("the file seems to be {what}, and pdit reads {KNOWN}"),
        None if is_toml => return fault,
        None => format!(
            "the file is in no format that states a problem: pdit reads {KNOWN}. A graph goes to \
             `pdit partition`, `maxcut` or `color`"
        ),
    })
}
