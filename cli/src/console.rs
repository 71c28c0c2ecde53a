//! Messages on standard error.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::Write;
use std::sync::Mutex;

pub fn error(message: impl Display) {
    say("error", message);
}

/// Each warning is printed once.
pub fn warn(message: impl Display) {
    static SAID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if SAID.lock().is_ok_and(|mut said| said.insert(message.to_string())) {
        say("warning", message);
    }
}

pub fn note(message: impl Display) {
    say("note", message);
}

fn say(level: &str, message: impl Display) {
    // A closed standard error is no reason to lose a result.
    let _ = writeln!(std::io::stderr(), "{level}: {}", printable(&shortened(&message.to_string())));
}

/// `text` with an exponent on each number that has more digits than any integer, as 1e300 has when
/// it is printed in full.
fn shortened(text: &str) -> String {
    let shorten = |word: &str| {
        let number = word
            .trim_start_matches('(')
            .trim_end_matches([' ', ',', '.', ';', ':', ')', '%', '\n']);
        match number.parse::<f64>() {
            Ok(value) if number.len() > 24 && value.is_finite() => {
                word.replace(number, &pdit_formats::short(value))
            }
            _ => word.to_owned(),
        }
    };
    text.split_inclusive([' ', '\n']).map(shorten).collect()
}

/// Names from a file must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}
