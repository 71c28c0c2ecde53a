//! Tells headings from variables that are called `bin`, `gen`, `end`, `min` and the like.

use std::collections::HashSet;

use super::Parser;
use super::lexer::{Lexer, Section};
use crate::error::{Fault, Result, quoted};

/// How a heading is set.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Style {
    is_indented: bool,
    is_capital: bool,
}

impl Style {
    /// That of the next token.
    pub fn of(lexer: &Lexer) -> Self {
        let is_capital = lexer.word().starts_with(|letter: char| letter.is_ascii_uppercase());
        Self { is_indented: lexer.is_indented, is_capital }
    }
}

/// The headings that stand alone on their lines, from `text`'s second line on, each with its word.
fn lone_headings(text: &str) -> impl Iterator<Item = (Section, &str)> {
    text.lines().skip(1).filter_map(|line| Some((Lexer::lone_heading(line)?, line.trim())))
}

/// The names with a sign inside, such as `open_New-York`, that bounds or lists of integers show.
pub(super) fn signed_names(text: &str) -> HashSet<&str> {
    let (mut names, mut is_listing) = (HashSet::new(), false);
    for line in text.lines() {
        match Lexer::lone_heading(line) {
            Some(Section::Bounds | Section::Binaries | Section::Integers) => is_listing = true,
            Some(Section::Rows) => is_listing = false,
            None if is_listing => {
                let entries = line.split('\\').next().unwrap_or_default();
                let words =
                    entries.split(|letter: char| letter.is_whitespace() || "<>=".contains(letter));
                let is_name =
                    |word: &&str| Lexer::new(word).name().is_some_and(|start| start != *word);
                names.extend(words.filter(|word| word.contains(['-', '+'])).filter(is_name));
            }
            _ => {}
        }
    }
    names
}

impl Parser<'_> {
    /// The heading that the next word would be, and the variable of that name if there is one.
    fn candidate(&self) -> Option<(Section, Option<usize>, Lexer<'_>)> {
        let mut after = self.lexer.clone();
        let section = after.heading()?;
        let mut named = self.lexer.clone();
        let name = named.name().filter(|_| named.rest().len() == after.rest().len());
        Some((section, name.and_then(|name| self.listing.symbols.find(name)), after))
    }

    /// Whether a heading or the end comes next, rather than a variable of the same name.
    pub(super) fn is_at_heading(&self) -> bool {
        let Some((section, known, after)) = self.candidate() else { return self.lexer.is_done() };
        let is_set_in = self.lexer.is_indented && !self.style.is_indented;
        let has_sign = !after.starts_line && after.clone().sign().is_some();
        let may_lead_sign = known.is_none() && matches!(section, Section::Rows | Section::Bounds);
        let is_variable = after.clone().relation().is_some()
            || !after.starts_line
                && (after.is_at("*") || after.is_at("^") || after.clone().words("free"))
            || has_sign && !may_lead_sign
            || is_set_in && known.is_some();
        !is_variable
    }

    /// Whether the next word is a whole objective, as `end` or `max` can be before `Subject To`.
    pub(super) fn is_lone_term(&self) -> bool {
        self.candidate().is_some_and(|(section, _, mut after)| {
            section != Section::Rows && after.heading() == Some(Section::Rows)
        })
    }

    /// As [`is_at_heading`](Self::is_at_heading) in a `list` of integers, where a name may stand
    /// alone on its line. `is_indented` tells how the list's last entry was set, if it has one.
    pub(super) fn ends_list(&self, list: Section, is_indented: Option<bool>) -> Result<bool> {
        let is_heading = self.is_at_heading();
        let Some((section, Some(x), after)) = self.candidate().filter(|_| is_heading) else {
            return Ok(is_heading);
        };
        let (word, is_listed) = (self.lexer.word(), self.listing.variables[x].is_integer);
        let later = || lone_headings(self.lexer.rest());
        let sets_entries_in = is_indented.unwrap_or(after.is_indented) && !self.lexer.is_indented;
        match section {
            Section::End => Ok(is_listed || later().all(|each| each.0 != Section::End)),
            _ if is_listed || sets_entries_in => Ok(true),
            Section::Objective { .. } | Section::Rows => Ok(false),
            _ if section == list || self.is_uniform && Style::of(&self.lexer) != self.style => {
                Ok(false)
            }
            _ if later().any(|each| each.0 == section && each.1 != word) => Ok(false),
            _ => Err(Fault::at(
                self.lexer.line,
                format!(
                    "{} could be a heading or the variable of that name; indent the lists of \
                     variables, or rename it",
                    quoted(word)
                ),
            )),
        }
    }
}
