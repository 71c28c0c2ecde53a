//! Messages on standard error.

use std::fmt::Display;
use std::io::Write;

pub fn error(message: impl Display) {
    say("error", message);
}

pub fn warn(message: impl Display) {
    say("warning", message);
}

pub fn note(message: impl Display) {
    say("note", message);
}

fn say(level: &str, message: impl Display) {
    // A closed standard error is no reason to lose a result.
    let _ = writeln!(std::io::stderr(), "{level}: {}", printable(&message.to_string()));
}

/// Names from a file must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}
