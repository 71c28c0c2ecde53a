//! The tokens of an LP file.

use crate::error::{Fault, Result, quoted};
use crate::integer::INFINITE;
use crate::numbers::LARGEST;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Section {
    Objective {
        maximise: bool,
    },
    Rows,
    Bounds,
    Binaries,
    Integers,
    /// One that pdit has no use for, by what it holds.
    Foreign(&'static str),
    End,
}

/// The spellings of each section's heading. One that starts another comes after it.
const HEADINGS: &[(Section, &[&str])] = &[
    (Section::Objective { maximise: false }, &["minimize", "minimise", "minimum", "min"]),
    (Section::Objective { maximise: true }, &["maximize", "maximise", "maximum", "max"]),
    (
        Section::Rows,
        &["subject to", "such that", "s.t.", "st.", "st", "lazy constraints", "user cuts"],
    ),
    (Section::Bounds, &["bounds", "bound"]),
    (Section::Binaries, &["binaries", "binary", "bin"]),
    (
        Section::Foreign("general constraints"),
        &["general constraints", "general constraint", "gencons"],
    ),
    (Section::Integers, &["generals", "general", "gen", "integers", "integer"]),
    (Section::Foreign("semi-continuous variables"), &["semi-continuous", "semis", "semi"]),
    (Section::Foreign("special ordered sets"), &["sos"]),
    (Section::Foreign("piecewise-linear terms"), &["pwlobj", "pwl"]),
    (Section::End, &["end"]),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

/// A cursor that always stands at the start of a token, or at the end.
#[derive(Clone)]
pub(super) struct Lexer<'a> {
    rest: &'a str,
    pub line: usize,
    /// Whether the next token is the first of its line.
    pub starts_line: bool,
    /// Whether a blank comes just before it.
    pub is_indented: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut lexer = Self { rest: text, line: 1, starts_line: true, is_indented: false };
        lexer.take(0);
        lexer.starts_line = true;
        lexer
    }

    pub fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    /// All that is left of the text.
    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// What comes before the next blank, or the next operator that is no sign.
    pub fn word(&self) -> &'a str {
        let ends = |letter: char| letter.is_whitespace() || "<>=*^\\".contains(letter);
        self.rest.split(ends).next().unwrap_or_default()
    }

    /// The heading that is all of `line`, if one is.
    pub fn lone_heading(line: &str) -> Option<Section> {
        let mut lexer = Lexer::new(line);
        lexer.heading().filter(|_| lexer.is_done())
    }

    pub fn expected(&self, what: &str) -> Fault {
        let found = self.rest.split_whitespace().next();
        let found = found.map_or("the end of the file".into(), quoted);
        Fault::at(self.line, format!("expected {what}, found {found}"))
    }

    /// Takes `length` bytes, and the blanks and comments after them.
    fn take(&mut self, length: usize) -> &'a str {
        let (token, mut rest) = self.rest.split_at(length);
        (self.starts_line, self.is_indented) = (false, false);
        while let Some(letter) = rest.chars().next() {
            let length = match letter {
                '\\' => rest.find('\n').unwrap_or(rest.len()),
                _ if letter.is_whitespace() => letter.len_utf8(),
                _ => break,
            };
            rest = &rest[length..];
            self.is_indented = letter != '\n';
            self.starts_line |= letter == '\n';
            self.line += usize::from(letter == '\n' && !rest.is_empty());
        }
        self.rest = rest;
        token
    }

    pub fn is_at(&self, symbol: &str) -> bool {
        self.rest.starts_with(symbol)
    }

    /// Takes `symbol` if it comes next.
    pub fn symbol(&mut self, symbol: &str) -> bool {
        self.is_at(symbol).then(|| self.take(symbol.len())).is_some()
    }

    /// Takes the blank-separated `words`, in any case, if they come next.
    pub fn words(&mut self, words: &str) -> bool {
        let mut ahead = self.clone();
        for word in words.split(' ') {
            let Some((start, after)) = ahead.rest.split_at_checked(word.len()) else {
                return false;
            };
            if !start.eq_ignore_ascii_case(word) || name_length(after) > 0 {
                return false;
            }
            ahead.take(word.len());
        }
        *self = ahead;
        true
    }

    /// Takes a heading, which starts its line. With a colon, `max:` or `bin:` is a row's name.
    pub fn heading(&mut self) -> Option<Section> {
        let initial = self.rest.bytes().next().filter(|_| self.starts_line)?.to_ascii_lowercase();
        HEADINGS.iter().find_map(|&(section, spellings)| {
            let mut ahead = self.clone();
            let mut likely = spellings.iter().filter(|words| words.as_bytes()[0] == initial);
            let found = likely.find(|words| ahead.words(words))?;
            if ahead.is_at(":") && !(found.contains([' ', '.']) && ahead.symbol(":")) {
                return None;
            }
            // Gurobi tells how lazy they are.
            let mut level = ahead.clone();
            if found.starts_with("lazy")
                && !ahead.starts_line
                && ["1", "2", "3", "-1"].iter().any(|each| level.words(each))
                && level.starts_line
            {
                ahead = level;
            }
            *self = ahead;
            Some(section)
        })
    }

    /// Takes a row's name and its colon.
    pub fn label(&mut self) -> Option<&'a str> {
        let ends =
            |letter: char| letter.is_whitespace() || matches!(letter, ':' | '<' | '>' | '=' | '\\');
        let length = self.rest.find(ends)?.max(name_length(self.rest));
        let mut ahead = self.clone();
        let label = ahead.take(length);
        ahead.symbol(":").then(|| {
            *self = ahead;
            label
        })
    }

    /// Takes a variable's name.
    pub fn name(&mut self) -> Option<&'a str> {
        let length = if number_length(self.rest) > 0 || self.is_at("/") {
            0
        } else {
            name_length(self.rest)
        };
        (length > 0).then(|| self.take(length))
    }

    /// Takes any signs, and returns their product.
    pub fn sign(&mut self) -> Option<f64> {
        let mut sign = None;
        loop {
            if self.symbol("-") || self.symbol("−") {
                sign = Some(-sign.unwrap_or(1.0));
            } else if self.symbol("+") {
                sign = sign.or(Some(1.0));
            } else {
                return sign;
            }
        }
    }

    /// Takes a number that has no sign.
    pub fn number(&mut self) -> Result<Option<f64>> {
        let length = number_length(self.rest);
        match self.rest[..length].parse::<f64>() {
            _ if length == 0 => Ok(None),
            Ok(_) if self.rest[length..].starts_with([',', '.']) => {
                Err(self.expected("a number with at most one decimal point, and no comma"))
            }
            Ok(value) if value <= LARGEST => {
                self.take(length);
                Ok(Some(value))
            }
            _ => Err(self.expected("a number within ±1e100")),
        }
    }

    /// Takes a bound with its sign.
    pub fn bound(&mut self) -> Result<Option<f64>> {
        let mut ahead = self.clone();
        let sign = ahead.sign().unwrap_or(1.0);
        let length = number_length(ahead.rest);
        let value = if ahead.rest[..length].parse().is_ok_and(|value: f64| value >= INFINITE) {
            ahead.take(length);
            Some(f64::INFINITY)
        } else if ahead.words("infinity") || ahead.words("inf") {
            Some(f64::INFINITY)
        } else {
            ahead.number()?
        };
        if value.is_some() {
            *self = ahead;
        }
        Ok(value.map(|value| 0.0 + sign * value))
    }

    /// Takes a relation; `<` means `<=`.
    pub fn relation(&mut self) -> Option<Relation> {
        use Relation::*;
        let spellings = [
            ("<=", AtMost),
            ("=<", AtMost),
            ("<", AtMost),
            ("≤", AtMost),
            (">=", AtLeast),
            ("=>", AtLeast),
            (">", AtLeast),
            ("≥", AtLeast),
            ("==", Equal),
            ("=", Equal),
        ];
        spellings.into_iter().find(|spelling| self.symbol(spelling.0)).map(|spelling| spelling.1)
    }
}

/// A name runs to a blank or an operator, but `x[a-1]` and `y(-1)` hold theirs.
fn name_length(text: &str) -> usize {
    let mut depth = 0usize;
    let ends = |&(at, letter): &(usize, char)| match letter {
        '[' if at == 0 => true,
        '[' | '(' => {
            depth += 1;
            false
        }
        ']' | ')' if depth > 0 => {
            depth -= 1;
            false
        }
        '+' | '-' | '−' | '*' | '^' | '<' | '>' | '=' | '≤' | '≥' | ':' | ']' => depth == 0,
        _ => letter.is_whitespace() || letter == '\\',
    };
    text.char_indices().find(ends).map_or(text.len(), |end| end.0)
}

/// In `2e1x` the exponent belongs to the number, and in `2ex` the letter to the name.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let digits =
        |from: usize| bytes.iter().skip(from).take_while(|byte| byte.is_ascii_digit()).count();
    let whole = digits(0);
    let length =
        if bytes.get(whole) == Some(&b'.') { whole + 1 + digits(whole + 1) } else { whole };
    if whole == 0 && length <= 1 {
        return 0;
    }
    let marks = match bytes[length..] {
        [b'e' | b'E', b'+' | b'-', ..] => 2,
        [b'e' | b'E', ..] => 1,
        _ => return length,
    };
    match digits(length + marks) {
        0 => length,
        exponent => length + marks + exponent,
    }
}
