//! The configuration file.

use std::fmt::Display;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::Settings;
use crate::SolveError;

impl Settings {
    /// The newest version of the format. A file that states none is taken for the newest.
    const VERSION: u32 = 3;

    /// Parses a file's text. Errors call it `source`.
    pub fn from_toml(text: &str, source: impl Display) -> Result<Self, SolveError> {
        Self::parse(text).map(Self::without_unfinished_effort).map_err(|(offset, cause)| {
            let breaks = |offset| text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            let place = offset.map(|offset| format!(": line {}", breaks(offset) + 1));
            SolveError::Settings(format!("{source}{}: {cause}", place.unwrap_or_default()))
        })
    }

    /// A search whose limit cut its result's round short saves the limit beside the effort that it
    /// got to. That effort would not repeat it, so the limit alone is its budget again.
    fn without_unfinished_effort(self) -> Self {
        if self.time_limit.is_none() || self.sweeps.and(self.rounds).is_none() {
            return self;
        }
        Self { sweeps: None, rounds: None, decisions: None, ..self }
    }

    /// An error comes with its offset in `text`, where it has one.
    fn parse(text: &str) -> Result<Self, (Option<usize>, String)> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<u32>,
        }
        let located = |error: toml::de::Error| {
            let cause = match error.message().split_once(", expected one of `version`") {
                Some((unknown, _)) => format!(
                    "{}; the keys are the names of flags, such as `time-limit`",
                    unknown.replace("field", "key")
                ),
                None => error.message().to_owned(),
            };
            (error.span().map(|span| span.start), cause)
        };
        // The version comes first, since a newer file may have keys that this release lacks.
        match toml::from_str::<Versioned>(text).map_err(located)?.version {
            None | Some(2..=Self::VERSION) => toml::from_str(text).map_err(located),
            Some(1) => {
                // Version 1 knew only the paper's controller.
                let stored: Self = toml::from_str(text).map_err(located)?;
                Ok(Self {
                    multipliers: stored.multipliers.or(Some(stored.eta.is_some())),
                    ..stored
                })
            }
            Some(other) => {
                let newest = Self::VERSION;
                Err((None, format!("its version is {other}, and this pdit reads up to {newest}")))
            }
        }
    }

    /// The file that [`from_toml`](Self::from_toml) takes back.
    pub fn to_toml(&self) -> Result<String, SolveError> {
        toml::to_string(&Self { version: Some(Self::VERSION), ..self.clone() })
            .map_err(|cause| SolveError::Settings(cause.to_string()))
    }

    /// The settings that are given, by key.
    pub fn entries(&self) -> Map<String, Value> {
        let Ok(Value::Object(mut entries)) = serde_json::to_value(self) else { return Map::new() };
        entries.retain(|_, value| !value.is_null());
        entries
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_round_trips_with_any_seed() {
        let text =
            "seed = 18446744073709551615\nlambda = [0.5, 2]\nbeta-format = 'Q6.3'\nalpha = 1";
        let config = Settings::parse(text).unwrap();
        assert_eq!((config.seed, config.alpha), (Some(u64::MAX), Some(1.0)));
        let again = Settings::parse(&config.to_toml().unwrap()).unwrap();
        assert_eq!(again, Settings { version: Some(3), ..config });
    }

    #[test]
    fn a_newer_version_is_named_before_its_new_keys() {
        let (_, cause) = Settings::parse("novelty = 1\nversion = 4").unwrap_err();
        assert_eq!(cause, "its version is 4, and this pdit reads up to 3");
    }
}
