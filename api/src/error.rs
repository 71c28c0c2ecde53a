//! The library's one error type.

use pdit_solve::SolveError;

/// Why a call failed. The message names the cause, and for a file its line.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, a problem or a setting is wrong, or the chosen back end cannot do what was asked.
    #[error("{0}")]
    Input(String),
    /// A device or a tool is missing or has failed.
    #[error("{0}")]
    Device(String),
}

impl Error {
    pub(crate) fn input(cause: impl ToString) -> Self {
        Self::Input(without_flags(&cause.to_string()))
    }

    /// A `From` would put the solver's type in the API.
    pub(crate) fn of_solver(error: SolveError) -> Self {
        let blame = if error.is_device_fault() { Self::Device } else { Self::Input };
        blame(without_flags(&error.to_string()))
    }
}

/// The options of the file readers, and the settings that are no keys.
const OTHER_NAMES: &[&str] = &[
    "format",
    "edge_weights",
    "repeats",
    "header",
    "columns",
    "delimiter",
    "decimal",
    "encoding",
    "start",
    "trace_every",
    "temperature",
    "samples",
    "burn_in",
    "thin",
    "tempering",
    "swap_every",
    "ordered",
];

/// The inner crates name a setting by its flag. A program knows it by its key, so `--time-limit`
/// becomes `` `time-limit` ``. A whole command that a message suggests stays as it is.
pub fn without_flags(message: &str) -> String {
    let (mut rest, command) = message.split_at(message.find(": pdit ").unwrap_or(message.len()));
    let mut reworded = String::new();
    while let Some((before, after)) = rest.split_once("--") {
        let length = after.find(|c: char| !c.is_ascii_lowercase() && c != '-');
        let (name, after) = after.split_at(length.unwrap_or(after.len()));
        let key = name.replace('-', "_");
        let is_known = pdit_solve::Settings::KEYS.iter().chain(OTHER_NAMES).any(|&k| k == key);
        let starts_word = before.chars().next_back().is_none_or(|c| " \n(".contains(c));
        reworded += before;
        reworded +=
            &if is_known && starts_word { format!("`{name}`") } else { format!("--{name}") };
        rest = after;
    }
    reworded + rest + command
}

#[cfg(test)]
mod tests {
    use super::without_flags;

    #[test]
    fn only_settings_are_reworded() {
        assert_eq!(
            without_flags(
                "--time-limit is 0 in a--seed.toml (see --format): pdit generate --lanes 2"
            ),
            "`time-limit` is 0 in a--seed.toml (see `format`): pdit generate --lanes 2"
        );
    }
}
