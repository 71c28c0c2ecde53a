//! What the readers report, and the wording that they share.

use std::fmt;

/// Why a file was not read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct ReadError {
    /// The file, as the user named it.
    pub file: String,
    /// The line at fault, from 1, if one line is.
    pub line: Option<usize>,
    /// What is wrong and, where there is one, the remedy.
    pub cause: String,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}: line {line}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

/// A [`ReadError`] that does not know its file yet.
#[derive(Debug, Clone)]
pub(super) struct Fault {
    pub line: Option<usize>,
    pub cause: String,
}

pub(super) type Result<T> = std::result::Result<T, Fault>;

impl Fault {
    #[cold]
    pub fn at(line: usize, cause: impl ToString) -> Self {
        Self { line: Some(line), cause: cause.to_string() }
    }

    /// A fault of the file as a whole.
    #[cold]
    pub fn new(cause: impl ToString) -> Self {
        Self { line: None, cause: cause.to_string() }
    }

    /// The fault for a command that takes no `--decimal`, and so must not advise it.
    pub fn without_decimal(self) -> Self {
        let Some((doubt, _)) = self.cause.split_once("; name the decimal mark") else {
            return self;
        };
        Self {
            cause: format!("{doubt}; write numbers with a decimal point, and no grouping"),
            ..self
        }
    }

    pub fn in_file(self, file: &str) -> ReadError {
        ReadError { file: file.to_owned(), line: self.line, cause: self.cause }
    }
}

/// Text from a file as a message shows it: short, and with nothing that a terminal would obey.
pub(super) fn quoted(text: &str) -> String {
    const LONGEST: usize = 48;
    let mut shown = String::from("`");
    for (position, letter) in text.chars().enumerate() {
        match letter {
            _ if position == LONGEST => {
                shown.push('…');
                break;
            }
            '"' | '\'' | '\\' => shown.push(letter),
            _ => shown.extend(letter.escape_debug()),
        }
    }
    shown + "`"
}

/// "1 edge" or "2 edges".
pub(super) fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match (count.try_into().unwrap_or(u64::MAX), noun) {
        (1, _) => format!("1 {noun}"),
        (count, "vertex") => format!("{count} vertices"),
        (count, "entry") => format!("{count} entries"),
        (count, _) => format!("{count} {noun}s"),
    }
}

/// A number as a message shows it: to 13 digits, and with an exponent if it is huge or tiny.
pub fn short(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e16 {
        return (value + 0.0).to_string();
    }
    let kept: f64 = format!("{value:.12e}").parse().unwrap_or(value);
    if (1e-5..1e16).contains(&kept.abs()) { kept.to_string() } else { format!("{kept:e}") }
}
