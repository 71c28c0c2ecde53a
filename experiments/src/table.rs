//! Tables that are written once and read as CSV, Markdown or JSON.

use std::fmt;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;

use crate::statistics::Estimate;

/// CSV text, with fields quoted where they need it.
pub fn csv(rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("the rows are equally long, and memory does not fail");
    }
    let bytes = writer.into_inner().expect("writing to memory does not fail");
    String::from_utf8(bytes).expect("every field is text")
}

#[derive(Debug, Clone, PartialEq)]
enum Cell {
    Text(String),
    Count(Option<u64>),
    /// With the decimals to show.
    Number(Option<f64>, usize),
    Estimate(Option<Estimate>, usize),
}

impl Cell {
    fn shown(&self) -> String {
        match *self {
            Self::Text(ref text) => text.replace('|', "\\|"),
            Self::Count(Some(count)) => count.to_string(),
            Self::Number(Some(value), decimals) => format!("{value:.decimals$}"),
            Self::Estimate(Some(Estimate { value, margin }), decimals) if margin.is_nan() => {
                format!("{value:.decimals$}")
            }
            Self::Estimate(Some(Estimate { value, margin }), decimals) => {
                format!("{value:.decimals$} ± {margin:.decimals$}")
            }
            _ => "-".into(),
        }
    }
}

/// Named values. One that is `None` or not finite is shown as missing.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Row(Vec<(&'static str, Cell)>);

impl Row {
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, column: &'static str, cell: Cell) -> Self {
        self.0.push((column, cell));
        self
    }

    /// Text that a spreadsheet would take for a formula gets a leading apostrophe.
    pub fn text(self, column: &'static str, text: &str) -> Self {
        let guard = if text.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        self.with(column, Cell::Text(format!("{guard}{}", text.replace(char::is_control, " "))))
    }

    pub fn flag(self, column: &'static str, holds: bool) -> Self {
        self.text(column, if holds { "yes" } else { "no" })
    }

    pub fn count(self, column: &'static str, count: impl Into<Option<u64>>) -> Self {
        self.with(column, Cell::Count(count.into()))
    }

    pub fn number(self, column: &'static str, value: impl Into<Option<f64>>, shown: usize) -> Self {
        self.with(column, Cell::Number(value.into().filter(|value| value.is_finite()), shown))
    }

    /// In CSV and JSON the margin is a column of its own, `COLUMN_ci95`.
    pub fn estimate(
        self,
        column: &'static str,
        estimate: impl Into<Option<Estimate>>,
        shown: usize,
    ) -> Self {
        self.with(column, Cell::Estimate(estimate.into().filter(|e| e.value.is_finite()), shown))
    }

    /// Each value under its key, numbers to seven digits.
    fn fields(&self) -> Vec<(String, Value)> {
        let number = |value: Option<f64>| {
            Value::from(value.and_then(|value| format!("{value:.6e}").parse::<f64>().ok()))
        };
        let mut fields = Vec::new();
        for (column, cell) in &self.0 {
            let mut push = |suffix: &str, value| fields.push((format!("{column}{suffix}"), value));
            match cell {
                Cell::Text(text) => push("", text.as_str().into()),
                Cell::Count(count) => push("", (*count).into()),
                Cell::Number(value, _) => push("", number(*value)),
                Cell::Estimate(estimate, _) => {
                    push("", number(estimate.map(|e| e.value)));
                    push("_ci95", number(estimate.map(|e| e.margin)));
                }
            }
        }
        fields
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.fields().iter().try_for_each(|(key, value)| map.serialize_entry(key, value))?;
        map.end()
    }
}

/// Rows with the same columns. It displays as Markdown.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Table {
    /// The name of its CSV file, without the ending.
    pub(crate) name: &'static str,
    pub(crate) title: String,
    pub(crate) rows: Vec<Row>,
}

impl Table {
    pub(crate) fn new(
        name: &'static str,
        title: &str,
        rows: impl IntoIterator<Item = Row>,
    ) -> Self {
        Self { name, title: title.to_owned(), rows: rows.into_iter().collect() }
    }

    pub(crate) fn csv(&self) -> String {
        let header = self.rows.first().map(|row| row.fields().into_iter().map(|f| f.0).collect());
        let text = |(_, value): (String, Value)| match value {
            Value::String(text) => text,
            Value::Null => String::new(),
            number => number.to_string(),
        };
        let rows = self.rows.iter().map(|row| row.fields().into_iter().map(text).collect());
        csv(header.into_iter().chain(rows))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}\n", self.title)?;
        let Some(first) = self.rows.first() else { return Ok(()) };
        let heading = |column: &str| column.replace("_percent", " %").replace('_', " ");
        let mut lines: Vec<Vec<String>> = vec![first.0.iter().map(|c| heading(c.0)).collect()];
        lines.extend(self.rows.iter().map(|row| row.0.iter().map(|c| c.1.shown()).collect()));
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
        let widths: Vec<usize> = (0..first.0.len()).filter_map(width).collect();
        lines.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
        for line in lines {
            for ((text, &width), (_, kind)) in line.iter().zip(&widths).zip(&first.0) {
                match kind {
                    Cell::Text(_) => write!(f, "| {text:<width$} ")?,
                    _ => write!(f, "| {text:>width$} ")?,
                }
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_table_reads_alike_in_every_form() {
        let row = |name, cut| Row::new().text("graph", name).estimate("mean_cut", cut, 1);
        let rows = [row("=a|b,c", Some(Estimate { value: 1.25, margin: 0.5 })), row("d", None)];
        let table = Table::new("cuts", "Cuts", rows);
        assert_eq!(table.csv(), "graph,mean_cut,mean_cut_ci95\n\"'=a|b,c\",1.25,0.5\nd,,\n");
        assert!(
            table.to_string().ends_with("| '=a\\|b,c | 1.2 ± 0.5 |\n| d        |         - |\n")
        );
        let json = serde_json::to_string(&table.rows[1]).unwrap();
        assert_eq!(json, r#"{"graph":"d","mean_cut":null,"mean_cut_ci95":null}"#);
    }
}
