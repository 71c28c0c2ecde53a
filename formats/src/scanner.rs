//! A cursor over the lines and words of the formats that blanks separate.

use super::error::{Fault, Result, counted, quoted};
use super::numbers::{Numbers, integer, is_number, leading_digits};
use pdit_model::Graph;

/// A header may claim this many vertices more than its file has bytes.
pub const MAX_UNLISTED_VERTICES: usize = 1_000_000;

/// The most lines from a title to the header below it.
const LONGEST_TITLE: usize = 8;

/// Reads words a line at a time. `%` and `#` start a comment.
#[derive(Clone)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    at: usize,
    line: usize,
}

impl<'a> Scanner<'a> {
    /// A cursor before the first line.
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, line: 0 }
    }

    /// The current line's number, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// No list in the file can be longer than this, whatever its header claims.
    pub fn most_words(&self) -> usize {
        self.text.len() / 2 + 1
    }

    pub fn fault(&self, cause: impl ToString) -> Fault {
        Fault::at(self.line.max(1), cause)
    }

    /// What is left of the current line.
    pub fn rest(&self) -> &'a str {
        self.text[self.at..].split('\n').next().unwrap_or_default()
    }

    #[inline(always)]
    fn byte(&self) -> u8 {
        self.text.as_bytes().get(self.at).copied().unwrap_or(b'\n')
    }

    /// Moves to the next line that is not a comment, which may be empty; false at the end.
    #[inline]
    pub fn next_line(&mut self) -> bool {
        loop {
            if self.line > 0 {
                if self.byte() != b'\n' {
                    self.at += self.rest().len();
                }
                if self.at + 1 >= self.text.len() {
                    return false;
                }
                self.at += 1;
            }
            self.line += 1;
            self.skip_blanks();
            if !matches!(self.byte(), b'%' | b'#') {
                return true;
            }
        }
    }

    /// Moves to the next line that has a word; false at the end.
    #[inline]
    pub fn next_filled_line(&mut self) -> bool {
        while self.next_line() {
            if self.has_word() {
                return true;
            }
        }
        false
    }

    /// Moves to the first line that starts with a number, with a warning if a title came first.
    pub fn skip_title(&mut self) -> Result<Option<String>> {
        if !self.next_filled_line() {
            return Err(Fault::new("the file has nothing but comments and empty lines"));
        }
        let title = self.clone();
        while self.words().next().is_some_and(|word| !is_number(word)) {
            if !self.next_filled_line() || self.line > title.line + LONGEST_TITLE {
                let found = quoted(title.rest());
                return Err(title.fault(format!("expected a header of numbers, found {found}")));
            }
        }
        Ok((self.line != title.line).then(|| title_warning(title.line, title.rest())))
    }

    #[inline(always)]
    fn skip_blanks(&mut self) {
        loop {
            match self.byte() {
                b' ' | b'\t' | 0x0b | 0x0c => self.at += 1,
                0x80.. => match self.text[self.at..].chars().next() {
                    Some(letter) if letter.is_whitespace() => self.at += letter.len_utf8(),
                    _ => return,
                },
                _ => return,
            }
        }
    }

    /// Whether the current line has another word.
    #[inline(always)]
    pub fn has_word(&mut self) -> bool {
        self.skip_blanks();
        !matches!(self.byte(), b'\n' | b'%' | b'#')
    }

    /// Whether the file has another word; moves to its line.
    #[inline]
    pub fn find_word(&mut self) -> bool {
        (self.line > 0 && self.has_word()) || self.next_filled_line()
    }

    /// Moves on to the next word, wherever it is, for a format in which line ends mean nothing.
    #[inline]
    pub fn ahead(&mut self) -> &mut Self {
        self.find_word();
        self
    }

    /// The next word of the current line.
    #[inline]
    pub fn word(&mut self) -> Option<&'a str> {
        if !self.has_word() {
            return None;
        }
        let rest = &self.text[self.at..];
        let word = &rest[..rest.find(char::is_whitespace).unwrap_or(rest.len())];
        self.at += word.len();
        Some(word)
    }

    /// The remaining words of the current line, without moving.
    pub fn words(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let mut ahead = self.clone();
        std::iter::from_fn(move || ahead.word())
    }

    /// The next word, which must be there.
    pub fn required(&mut self, what: &str) -> Result<&'a str> {
        self.word().ok_or_else(|| self.fault(format!("{what} is missing")))
    }

    /// The next word if it is all digits, as nearly every word of a large file is.
    #[inline(always)]
    fn digits(&mut self) -> Option<u64> {
        self.skip_blanks();
        let bytes = &self.text.as_bytes()[self.at..];
        let (value, length) = leading_digits(bytes);
        let is_word = length > 0 && matches!(bytes.get(length), Some(b' ' | b'\t' | b'\n'));
        is_word.then(|| {
            self.at += length;
            value
        })
    }

    /// The next word as a whole number from 0.
    #[inline(always)]
    pub fn whole(&mut self, what: &str) -> Result<u64> {
        match self.digits() {
            Some(value) => Ok(value),
            None => self.unusual_whole(what),
        }
    }

    #[cold]
    fn unusual_whole(&mut self, what: &str) -> Result<u64> {
        let word = self.required(what)?;
        let rule = match integer(word).map(u64::try_from) {
            Some(Ok(value)) => return Ok(value),
            Some(Err(_)) => "must not be negative",
            None if word.bytes().all(|byte| byte.is_ascii_digit()) => "must be below 2^63",
            None => "must be a whole number",
        };
        Err(self.fault(format!("{what} {rule}, but is {}", quoted(word))))
    }

    /// The next word as the weight of a vertex.
    #[inline]
    pub fn vertex_weight(&mut self) -> Result<i64> {
        let weight = self.whole("the vertex's weight")?;
        i64::try_from(weight).map_err(|_| self.fault("the vertex's weight must be below 2^63"))
    }

    /// The next word as any finite number.
    #[inline]
    pub fn number(&mut self, what: &str, numbers: &mut Numbers) -> Result<f64> {
        match self.digits() {
            Some(value) => Ok(value as f64),
            None => numbers.read(self.required(what)?, self.line, what),
        }
    }

    /// The next word as one of `count` vertices numbered from `first`; the result is from 0.
    #[inline(always)]
    pub fn vertex(&mut self, first: u64, count: usize) -> Result<u32> {
        let id = self.whole("a vertex id")?;
        match id.wrapping_sub(first) {
            index if index < count as u64 => Ok(index as u32),
            _ => Err(self.no_such_vertex(id, first, count)),
        }
    }

    /// Takes vertices, numbered from 1 to `count`, for as long as they are plain digits with one
    /// space between them. Whatever else is on the line is left to [`vertex`](Self::vertex).
    #[inline]
    pub fn take_plain_vertices(&mut self, count: usize, vertices: &mut Vec<u32>) {
        let (bytes, mut at) = (self.text.as_bytes(), self.at);
        loop {
            let (id, length) = leading_digits(&bytes[at..]);
            let after = bytes.get(at + length).copied();
            if id.wrapping_sub(1) >= count as u64 || !matches!(after, Some(b' ' | b'\n')) {
                break;
            }
            vertices.push(id as u32 - 1);
            at += length;
            if after == Some(b'\n') {
                break;
            }
            at += 1;
        }
        self.at = at;
    }

    /// Whether the file ends with a line end, after which there is arguably an empty line.
    pub fn ends_with_line_end(&self) -> bool {
        self.text.ends_with('\n')
    }

    #[cold]
    fn no_such_vertex(&self, id: u64, first: u64, count: usize) -> Fault {
        self.fault(match id < first {
            true => format!("there is no vertex {id}: ids start at {first} in this format"),
            false => format!(
                "there is no vertex {id}: the header gives {}, numbered from {first}",
                counted(count, "vertex")
            ),
        })
    }

    /// Refuses any further word on the line, which ends with `last`.
    #[inline]
    pub fn end_line(&mut self, last: &str) -> Result<()> {
        match self.word() {
            None => Ok(()),
            Some(word) => Err(self.fault(format!("unexpected {} after {last}", quoted(word)))),
        }
    }

    /// Refuses a list whose length is not the header's. Call it at the end of the file.
    pub fn check_count(&self, noun: &str, claimed: u64, found: u64) -> Result<()> {
        if claimed == found {
            return Ok(());
        }
        let claimed = counted(claimed, noun);
        Err(self.fault(format!("the header gives {claimed}, but the file ends after {found}")))
    }

    /// The next two words as a header's numbers of vertices and edges.
    pub fn size(&mut self) -> Result<(usize, u64)> {
        let vertices = self.whole("the header's number of vertices")?;
        let edges = self.whole("the header's number of edges")?;
        Ok((self.checked_size(vertices, edges)?, edges))
    }

    /// A header's counts, refused before anything is allocated if they pass a limit.
    pub fn checked_size(&self, vertices: u64, edges: u64) -> Result<usize> {
        Graph::check_size(vertices.into(), edges.into()).map_err(|error| self.fault(error))?;
        if vertices == 0 {
            return Err(self.fault("the header gives no vertices"));
        }
        if vertices as usize > self.text.len() + MAX_UNLISTED_VERTICES {
            return Err(self.fault(format!(
                "the header claims {vertices} vertices, far more than a file of {} bytes describes",
                self.text.len()
            )));
        }
        // A header that claims more than the file holds is refused later, for that.
        let listed = u128::from(edges).min(self.most_words() as u128 / 2);
        Graph::check_memory(vertices.into(), listed).map_err(|error| self.fault(error))?;
        Ok(vertices as usize)
    }
}

pub(super) fn title_warning(line: usize, title: &str) -> String {
    format!("skipped the title that starts on line {line}, {}", quoted(title.trim()))
}
