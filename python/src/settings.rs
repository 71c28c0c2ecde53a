//! Keywords as settings. They come as JSON, so the one table of settings decides what they are.

use std::path::Path;

use pdit_solve::Settings;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

use crate::crossing::{bad_input, failure};

/// The settings in a JSON object of keywords, over those of the file that its `config` names.
pub fn parse(keywords: &str) -> PyResult<Settings> {
    let mut keywords: Map<String, Value> = serde_json::from_str(keywords).map_err(bad_input)?;
    let config = keywords.remove("config");
    let read = |path: Value| match path.as_str() {
        Some(path) => pdit_api::runner::read_settings(Path::new(path)).map_err(failure),
        None => Err(PyTypeError::new_err(format!("`config` must be a path, not {path}"))),
    };
    let mut entries = Map::new();
    for (keyword, value) in keywords {
        let key = keyword.replace('_', "-");
        // One at a time, since serde's errors do not name the key.
        serde_json::from_value::<Settings>(json!({ &key: value })).map_err(|cause| {
            let (is_type, cause) = (cause.to_string().starts_with("invalid type"), plain(&cause));
            let message = format!("`{keyword}` cannot be {value}: {cause}");
            if is_type { PyTypeError::new_err(message) } else { PyValueError::new_err(message) }
        })?;
        entries.insert(key, value);
    }
    let given: Settings = serde_json::from_value(entries.into()).map_err(bad_input)?;
    Ok(given.over(config.map(read).transpose()?.unwrap_or_default()))
}

/// What serde expected, without Rust's names of types.
fn plain(error: &serde_json::Error) -> String {
    let message = error.to_string();
    match message.rsplit_once(", expected ").map(|parts| parts.1) {
        Some("u32" | "u64" | "usize") => "expected a whole number, from 0".to_owned(),
        Some("f64") => "expected a number".to_owned(),
        Some(expected) => format!("expected {expected}"),
        None => message,
    }
}

/// The JSON object that [`parse`] takes back.
pub fn keywords(settings: &Settings) -> String {
    let entries = settings.entries().into_iter().filter(|entry| entry.0 != "version");
    Value::from_iter(entries.map(|(key, value)| (key.replace('-', "_"), value))).to_string()
}
