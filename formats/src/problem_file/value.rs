//! TOML values that know their line, so that every fault can name it.

use std::str::FromStr;

use pdit_model::memory;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Fault, Result, counted, quoted};
use crate::numbers::{LARGEST, whole};
use crate::text::line_at;

/// The whole of `text` as one table.
pub(super) fn parse(text: &str) -> Result<Spanned<DeValue<'_>>> {
    memory::check("reading this much TOML", parsing_bytes(text)).map_err(Fault::new)?;
    let table = DeTable::parse(text).map_err(|error| {
        let line = error.span().map(|span| line_at(text, span.start));
        let stray = line.and_then(|line| stray_letter(text.lines().nth(line - 1)?));
        Fault {
            line,
            cause: format!("not valid TOML: {}", stray.as_deref().unwrap_or(error.message())),
        }
    })?;
    Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
}

/// What the parser holds at its peak: room for a token for each byte, an event for each token, a
/// value for each item and a list for each bracket.
fn parsing_bytes(text: &str) -> u128 {
    let count = |mark: u8| text.bytes().filter(|&byte| byte == mark).count() as u128;
    24 * text.len() as u128 + 48 * count(b' ') + 144 * count(b',') + 300 * count(b'[')
}

/// Names the first letter of `line` that only a text or a comment may hold. Word processors and web
/// pages put them in, and they look like the right ones.
fn stray_letter(line: &str) -> Option<String> {
    let mut quote = None;
    let is_stray = |&letter: &char| {
        match (quote, letter) {
            (None, '"' | '\'') => quote = Some(letter),
            (Some(open), _) if open == letter => quote = None,
            (None, _) => return letter == '#' || !letter.is_ascii(),
            _ => {}
        }
        false
    };
    let letter = line.chars().find(is_stray).filter(|&letter| letter != '#')?;
    let (what, remedy) = match letter {
        '\u{a0}' | '\u{202f}' => ("a no-break space".into(), "type an ordinary space"),
        _ if letter.is_whitespace() => ("an unusual blank".into(), "type an ordinary space"),
        '\u{200b}'..='\u{200f}' | '\u{2060}' => ("an invisible character".into(), "delete it"),
        '“' | '”' | '„' | '‘' | '’' => {
            ("a typographic quote".into(), "type a straight one")
        }
        '−' | '–' | '—' | '‑' => ("a typographic dash".into(), "type a hyphen"),
        _ => (quoted(&letter.to_string()), "it needs quotes around its name or text"),
    };
    Some(format!("the line has {what} (U+{:04X}); {remedy}", u32::from(letter)))
}

#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    text: &'a str,
    offset: usize,
    /// The key that it stands under, however deep in lists.
    pub key: &'a str,
    value: &'a DeValue<'a>,
}

impl<'a> Value<'a> {
    pub fn root(text: &'a str, document: &'a Spanned<DeValue<'a>>) -> Self {
        Self { text, offset: 0, key: "", value: document.get_ref() }
    }

    pub fn fault(self, cause: impl ToString) -> Fault {
        Fault::at(line_at(self.text, self.offset), cause)
    }

    /// The fault of a value that is not what was `expected`.
    pub fn expected(self, expected: &str) -> Fault {
        let found = match self.value {
            DeValue::String(text) => format!("the text {}", quoted(text)),
            DeValue::Integer(number) => number.to_string(),
            DeValue::Float(number) => number.to_string(),
            DeValue::Boolean(truth) => truth.to_string(),
            DeValue::Datetime(_) => "a date".into(),
            DeValue::Array(items) => format!("a list of {}", counted(items.len(), "item")),
            DeValue::Table(_) => "a table".into(),
        };
        self.fault(format!("{}: expected {expected}, found {found}", quoted(self.key)))
    }

    pub fn is_list(self) -> bool {
        self.value.is_array()
    }

    pub fn is_table(self) -> bool {
        self.value.is_table()
    }

    pub fn as_text(self) -> Option<&'a str> {
        self.value.as_str()
    }

    pub fn text(self) -> Result<&'a str> {
        self.as_text().ok_or_else(|| self.expected("a text in quotes"))
    }

    /// A text, read as the flag of the same name reads it.
    pub fn parsed<T: FromStr<Err: ToString>>(self) -> Result<T> {
        self.text()?.parse().map_err(|error| self.fault(error))
    }

    pub fn truth(self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    fn as_integer(self) -> Option<i64> {
        let number = self.value.as_integer()?;
        i64::from_str_radix(number.as_str(), number.radix()).ok()
    }

    pub fn number(self) -> Result<f64> {
        let float = || self.value.as_float()?.as_str().parse::<f64>().ok();
        let number = self.as_integer().map(|number| number as f64).or_else(float);
        match number {
            Some(number) if number.abs() <= LARGEST => Ok(number),
            Some(_) => Err(self.expected("a number within ±1e100")),
            None => Err(self.expected("a number")),
        }
    }

    pub fn whole(self) -> Result<i64> {
        self.number()
            .ok()
            .and_then(whole)
            .ok_or_else(|| self.expected("a whole number within ±2^53"))
    }

    /// The name of a variable or a state, which is a text or an integer.
    pub fn name(self) -> Result<String> {
        let name = self.as_text().map(str::to_owned).or(self.as_integer().map(|n| n.to_string()));
        name.ok_or_else(|| self.expected("a name or a whole number"))
    }

    pub fn items(self) -> Result<Vec<Self>> {
        let items = self.value.as_array().ok_or_else(|| self.expected("a list"))?;
        Ok(items
            .iter()
            .map(|item| Self { offset: item.span().start, value: item.get_ref(), ..self })
            .collect())
    }

    /// A list with one item for each of `count` things called `noun`.
    pub fn items_for(self, count: usize, noun: &str) -> Result<Vec<Self>> {
        let items = self.items().ok().filter(|items| items.len() == count);
        items.ok_or_else(|| {
            self.expected(&format!("a list with an item for each of {}", counted(count, noun)))
        })
    }

    /// The values of a table, in the order of the file.
    pub fn entries(self) -> Result<Vec<Self>> {
        let table = self.value.as_table().ok_or_else(|| self.expected("a table"))?;
        let entry = |(key, value): (&'a Spanned<_>, &'a Spanned<_>)| {
            let (offset, key): (_, &std::borrow::Cow<str>) = (key.span().start, key.get_ref());
            Self { offset, key, value: value.get_ref(), ..self }
        };
        let mut entries: Vec<_> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.offset);
        Ok(entries)
    }

    /// A table that may hold only the `known` keys.
    pub fn section(self, known: &[&str]) -> Result<Section<'a>> {
        let entries = self.entries()?;
        match entries.iter().find(|entry| !known.contains(&entry.key)) {
            None => Ok(Section { table: self, entries }),
            Some(unknown) => {
                let place = if self.key.is_empty() {
                    "at the top".into()
                } else {
                    format!("of `{}`", self.key)
                };
                let (key, known) = (quoted(unknown.key), known.join(", "));
                Err(unknown.fault(format!("unknown key {key}; the keys {place} are {known}")))
            }
        }
    }
}

/// A table whose keys have been checked.
pub(super) struct Section<'a> {
    pub table: Value<'a>,
    entries: Vec<Value<'a>>,
}

impl<'a> Section<'a> {
    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.entries.iter().copied().find(|entry| entry.key == key)
    }

    /// The value of `key` as `read` takes it, if the key is there.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(Value<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The value of `key`, whose absence is explained with an `example`.
    pub fn required(&self, key: &str, example: &str) -> Result<Value<'a>> {
        self.get(key)
            .ok_or_else(|| self.table.fault(format!("`{key}` is missing, as in {key} = {example}")))
    }

    /// The one of `keys` that is there, if any is.
    pub fn one_of(&self, keys: &[&str]) -> Result<Option<Value<'a>>> {
        let mut present = self.entries.iter().copied().filter(|entry| keys.contains(&entry.key));
        match (present.next(), present.next()) {
            (Some(first), Some(second)) => {
                Err(second.fault(format!("`{}` cannot go with `{}`", second.key, first.key)))
            }
            (only, _) => Ok(only),
        }
    }

    /// The sections under `key`, whether it is written `[key]` or `[[key]]`.
    pub fn sections(&self, key: &str, known: &[&str]) -> Result<Vec<Section<'a>>> {
        let tables = match self.get(key) {
            Some(value) if value.is_list() => value.items()?,
            single => single.into_iter().collect(),
        };
        tables.into_iter().map(|table| table.section(known)).collect()
    }
}
