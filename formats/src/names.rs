//! What a file calls its vertices.

use std::borrow::Cow;
use std::collections::HashMap;

use super::error::quoted;

/// The names of a graph's vertices, or of a problem's variables or states, in order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Names {
    /// Consecutive numbers.
    Numbered {
        /// The number of the first.
        first: u64,
        /// How many there are.
        count: usize,
    },
    /// Numbers with gaps, or out of order.
    Ids(Vec<u64>),
    /// Any text.
    Text(Vec<String>),
}

impl Names {
    /// The numbers 1 to `count`.
    pub fn from_one(count: usize) -> Self {
        Self::Numbered { first: 1, count }
    }

    /// Distinct `ids`, in their most compact form.
    pub(super) fn from_ids(ids: Vec<u64>) -> Self {
        match ids.first() {
            Some(&first) if ids.is_sorted_by(|a, b| a.checked_add(1) == Some(*b)) => {
                Self::Numbered { first, count: ids.len() }
            }
            _ => Self::Ids(ids),
        }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        match self {
            Self::Numbered { count, .. } => *count,
            Self::Ids(ids) => ids.len(),
            Self::Text(names) => names.len(),
        }
    }

    /// Whether they are consecutive numbers, so that a list in order needs no names beside it.
    pub fn are_consecutive(&self) -> bool {
        matches!(self, Self::Numbered { .. })
    }

    /// The name at `index`, exactly as the file has it: escape it for the place where it goes.
    pub fn get(&self, index: usize) -> Cow<'_, str> {
        match self {
            Self::Numbered { first, .. } => (first + index as u64).to_string().into(),
            Self::Ids(ids) => ids[index].to_string().into(),
            Self::Text(names) => names[index].as_str().into(),
        }
    }

    /// Every name in turn.
    pub fn iter(&self) -> impl Iterator<Item = Cow<'_, str>> {
        (0..self.count()).map(|index| self.get(index))
    }

    /// How a message tells the user which names exist.
    pub(super) fn hint(&self) -> String {
        match *self {
            Self::Numbered { first, count } => {
                format!("they are numbered from {first} to {}", first + count as u64 - 1)
            }
            _ => {
                let first: Vec<_> = self.iter().take(4).map(|name| quoted(&name)).collect();
                format!(
                    "they are {}{}",
                    first.join(", "),
                    if self.count() > 4 { ", …" } else { "" }
                )
            }
        }
    }

    /// Builds a look-up from a name to its index.
    pub fn finder(&self) -> impl Fn(&str) -> Option<usize> + '_ {
        let table: HashMap<_, _> = match self {
            Self::Numbered { .. } => HashMap::new(),
            _ => self.iter().zip(0..).collect(),
        };
        move |name| match *self {
            Self::Numbered { first, count } => {
                let index = name.parse::<u64>().ok()?.checked_sub(first)?;
                (index < count as u64).then_some(index as usize)
            }
            _ => table.get(name).copied(),
        }
    }
}
