//! A command's result, as lines for people and as JSON.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use anyhow::{Context, Result};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use crate::console;

/// The version of the JSON objects. Keys are added without changing it.
const VERSION: u32 = 1;

#[derive(Debug)]
pub struct Report {
    keys: Map<String, Value>,
    /// The JSON of the keys that have an entry for each variable or row. As trees they would take longer
    /// to build than a time limit has to spare.
    texts: Vec<(String, Vec<u8>)>,
    lines: Vec<(String, String)>,
    failures: Vec<String>,
    status: u8,
}

impl Report {
    pub fn new() -> Self {
        let keys = Map::from_iter([("version".to_owned(), json!(VERSION))]);
        Self { keys, texts: Vec::new(), lines: Vec::new(), failures: Vec::new(), status: 0 }
    }

    /// Adds a key to the JSON object.
    pub fn key(&mut self, key: &str, value: impl Into<Value>) {
        self.keys.insert(key.to_owned(), value.into());
    }

    /// Adds a key whose value is a long list.
    pub fn list(&mut self, key: &str, items: impl Iterator<Item: Serialize>) {
        self.text(key, |writer| writer.collect_seq(items));
    }

    /// Adds a key whose value is an object of many members.
    pub fn object(&mut self, key: &str, members: impl Iterator<Item = (impl Serialize, Value)>) {
        self.text(key, |writer| writer.collect_map(members));
    }

    fn text(
        &mut self,
        key: &str,
        write: impl FnOnce(&mut serde_json::Serializer<Vec<u8>>) -> serde_json::Result<()>,
    ) {
        let mut writer = serde_json::Serializer::new(Vec::new());
        write(&mut writer).expect("writing to memory cannot fail");
        self.key(key, Value::Null);
        self.texts.push((key.to_owned(), writer.into_inner()));
    }

    fn json(&self) -> Vec<u8> {
        let mut json = Vec::new();
        for (key, value) in &self.keys {
            let opening = if json.is_empty() { '{' } else { ',' };
            json.extend(format!("{opening}{}:", json!(key)).bytes());
            match self.texts.iter().rfind(|text| value.is_null() && text.0 == *key) {
                Some((_, text)) => json.extend_from_slice(text),
                None => json.extend_from_slice(value.to_string().as_bytes()),
            }
        }
        json.extend(b"}\n");
        json
    }

    /// Adds the members of a structure to the JSON object.
    pub fn keys_of(&mut self, value: &impl Serialize) -> Result<()> {
        if let Value::Object(members) = serde_json::to_value(value)? {
            self.keys.extend(members);
        }
        Ok(())
    }

    /// Adds a line for people. Without a label it is printed as it is.
    pub fn line(&mut self, label: &str, text: impl Display) {
        self.lines.push((label.to_owned(), text.to_string()));
    }

    /// Adds both, in place of an earlier value.
    pub fn both(&mut self, key: &str, value: impl Into<Value>) {
        let value = value.into();
        let label = key.replace('_', " ");
        self.lines.retain(|line| line.0 != label);
        self.line(&label, plain(&value));
        self.key(key, value);
    }

    /// Makes the exit status 1.
    pub fn fail(&mut self, cause: impl Display) {
        self.failures.push(cause.to_string());
        self.status = self.status.max(1);
    }

    /// Whether the exit status is 0 so far.
    pub fn is_success(&self) -> bool {
        self.status == 0
    }

    /// Notes an output that could not be written. The result is still printed, with exit status 2.
    pub fn attempt(&mut self, written: Result<()>) {
        if let Err(cause) = written {
            self.failures.push(format!("{cause:#}"));
            self.status = 2;
        }
    }

    /// Prints the report, and returns the exit status.
    pub fn print(self, as_json: bool) -> Result<u8> {
        let text = if as_json { self.json() } else { table(&self.lines).into() };
        match std::io::stdout().write_all(&text) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {}
            written => written.context("cannot write to standard output")?,
        }
        self.failures.iter().for_each(console::error);
        Ok(self.status)
    }
}

fn table(lines: &[(String, String)]) -> String {
    let width = lines.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    let row = |(label, text): &(String, String)| match label.as_str() {
        "" => format!("{text}\n"),
        _ => format!("{label:width$}  {text}").replace('\n', " ") + "\n",
    };
    console::printable(&lines.iter().map(row).collect::<String>())
}

/// A value without JSON's quotes and brackets.
pub fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Bool(truth) => if *truth { "yes" } else { "no" }.to_owned(),
        Value::Array(values) => values.iter().map(plain).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}

/// A score as JSON: an integer where it is whole, so that a cut of 177 is not printed as 177.0.
pub fn number(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < 9e18 { json!(value as i64) } else { json!(value) }
}

/// A score for people: without the last digits, which summing in binary has blurred.
pub fn rounded(value: f64) -> String {
    let kept = if value.fract() == 0.0 { None } else { format!("{value:.12e}").parse().ok() };
    number(kept.unwrap_or(value)).to_string()
}
