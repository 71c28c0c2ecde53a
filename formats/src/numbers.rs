//! Numbers as programs print them and as spreadsheets save them.

use super::Decimal;
use super::error::{Fault, Result, quoted};

/// Whole numbers up to this are exact in floating point.
const EXACT: f64 = (1u64 << 53) as f64;

/// The limit on magnitudes, which keeps every sum finite.
pub(super) const LARGEST: f64 = 1e100;

/// The value and length of the digits at the start of `bytes`; at most 19 are taken.
#[inline(always)]
pub(super) fn leading_digits(bytes: &[u8]) -> (u64, usize) {
    const EACH: u64 = 0x0101_0101_0101_0101;
    if let Some(chunk) = bytes.first_chunk() {
        // Eight bytes at once: a loop would mispredict the end of every number.
        let digits = u64::from_le_bytes(*chunk) ^ (0x30 * EACH);
        let others = (digits | digits.wrapping_add(0x76 * EACH)) & (0x80 * EACH);
        let length = others.trailing_zeros() as usize / 8;
        if (1..8).contains(&length) {
            let ones = digits << (64 - 8 * length);
            let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
            let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
            return (fours.wrapping_mul(10_000 << 32 | 1) >> 32, length);
        }
    }
    let digits = bytes.iter().take(19).take_while(|byte| byte.is_ascii_digit());
    digits.fold((0, 0), |(value, length), digit| (10 * value + u64::from(digit - b'0'), length + 1))
}

/// A whole number, however it is spelt: `7`, `+7`, `7.0` or `7e0`.
pub(super) fn integer(word: &str) -> Option<i64> {
    word.parse().ok().or_else(|| whole(plain(word)?))
}

/// `value` as an integer, if it is exactly one.
pub(super) fn whole(value: f64) -> Option<i64> {
    (value.fract() == 0.0 && value.abs() <= EXACT).then_some(value as i64)
}

/// Whether `word` is a number under either decimal mark.
pub(super) fn is_number(word: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|mark| with_mark(word, mark).is_some())
}

/// A finite number with a decimal point and no grouping. Fortran's `1D3` is one too.
pub(super) fn plain(word: &str) -> Option<f64> {
    if word.starts_with(char::is_alphabetic) {
        return None;
    }
    let respelt = || word.replace('−', "-").replace(['d', 'D'], "e").parse();
    word.parse::<f64>().or_else(|_| respelt()).ok().filter(|value| value.abs() <= LARGEST)
}

/// `word` read with the decimal `mark`. Any grouping must be in threes.
fn with_mark(word: &str, mark: Decimal) -> Option<f64> {
    let (mark, other) = if mark == Decimal::Point { ('.', ',') } else { (',', '.') };
    let grouping = [other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
    let (before, after) = word.split_once(mark).map_or((word, None), |(b, a)| (b, Some(a)));
    if before.contains(grouping) {
        let mut groups = before.trim_start_matches(['+', '-', '−']).split(grouping);
        let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let first = groups.next()?;
        let leads = (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0');
        if !leads || !groups.all(|group| group.len() == 3 && digits(group)) {
            return None;
        }
    }
    if mark == '.' && !before.contains(grouping) {
        return plain(word);
    }
    let before = before.replace(grouping, "");
    plain(&after.map_or_else(|| before.clone(), |after| format!("{before}.{after}")))
}

/// Reads the numbers of one file. `1,234` is taken as a decimal, and [`finish`](Self::finish)
/// refuses it unless another number, such as `2,5`, has shown that the comma is the decimal mark.
pub(super) struct Numbers {
    given: Option<Decimal>,
    /// Whether `1.234` needs such proof too, as it does between semicolons.
    distrust_points: bool,
    /// For each mark, whether some number could only be read with it.
    proven: [bool; 2],
    /// For each mark, the first number in which it might group thousands, and its line.
    doubtful: [Option<(String, usize)>; 2],
}

impl Numbers {
    pub fn new(given: Option<Decimal>) -> Self {
        Self { given, distrust_points: false, proven: [false; 2], doubtful: [None, None] }
    }

    pub fn distrusting_points(self, distrust_points: bool) -> Self {
        Self { distrust_points, ..self }
    }

    /// The value of `word`, which stands on `line` as `what`.
    #[inline]
    pub fn read(&mut self, word: &str, line: usize, what: &str) -> Result<f64> {
        if let Ok(value) = word.parse::<i64>() {
            return Ok(value as f64);
        }
        let points_settled = self.proven[Decimal::Point as usize];
        if points_settled && let Some(value) = plain(word) {
            return Ok(value);
        }
        self.weigh_marks(word, line).ok_or_else(|| {
            let rule = match self.given {
                _ if word.parse::<f64>().is_ok() && plain(word).is_none() => {
                    " that is finite and within ±1e100".into()
                }
                Some(mark) => format!(" with a decimal {mark}"),
                None => String::new(),
            };
            Fault::at(line, format!("{what} must be a number{rule}, not {}", quoted(word)))
        })
    }

    fn weigh_marks(&mut self, word: &str, line: usize) -> Option<f64> {
        let reading = |mark| with_mark(word, mark).filter(|_| self.given.is_none_or(|m| m == mark));
        let (mark, value) = match (reading(Decimal::Point), reading(Decimal::Comma)) {
            (None, None) => return None,
            (Some(value), None) => (Decimal::Point, value),
            (None, Some(value)) => (Decimal::Comma, value),
            (Some(point), Some(comma)) if point == comma => return Some(point),
            (Some(point), Some(comma)) => {
                let (mark, value) = match word.contains(',') {
                    true => (Decimal::Comma, comma),
                    false => (Decimal::Point, point),
                };
                self.doubtful[mark as usize].get_or_insert_with(|| (word.to_owned(), line));
                return Some(value);
            }
        };
        self.proven[mark as usize] = true;
        Some(value)
    }

    /// Refuses a number whose meaning the whole file has left open.
    pub fn finish(self) -> Result<()> {
        let ([point, comma], [doubtful_point, doubtful_comma]) = (self.proven, self.doubtful);
        let points_trusted = !comma && (point || !self.distrust_points);
        let commas_trusted = comma && !point;
        let open = (doubtful_comma.filter(|_| !commas_trusted))
            .or(doubtful_point.filter(|_| !points_trusted));
        let Some((word, line)) = open else { return Ok(()) };
        let (word, decimal, grouped) =
            (quoted(&word), word.replace(',', "."), word.replace([',', '.'], ""));
        let cause = format!(
            "{word} could be {decimal} or {grouped}; name the decimal mark with --decimal point or \
             --decimal comma"
        );
        Err(Fault::at(line, cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(words: &[&str], given: Option<Decimal>) -> Option<Vec<f64>> {
        let mut numbers = Numbers::new(given);
        let values: Result<_> = words.iter().map(|word| numbers.read(word, 1, "it")).collect();
        numbers.finish().and(values).ok()
    }

    #[test]
    fn digits_of_every_length_end_at_any_other_byte() {
        for length in 1..=19 {
            let digits = &"9081726354453627189"[..length];
            for end in (0..=255).filter(|byte: &u8| !byte.is_ascii_digit()) {
                let bytes = [digits.as_bytes(), &[end], b"12345678"].concat();
                assert_eq!(leading_digits(&bytes), (digits.parse().unwrap(), length));
            }
        }
        assert_eq!(leading_digits(b"x2345678"), (0, 0));
    }

    #[test]
    fn the_rest_of_the_column_settles_the_mark() {
        assert_eq!(column(&["1,234", "2,5"], None).unwrap(), [1.234, 2.5]);
        assert_eq!(column(&["1.234", "0.125", "1D2"], None).unwrap(), [1.234, 0.125, 100.0]);
        assert_eq!(column(&["1.234,5", "−1 000"], None).unwrap(), [1234.5, -1000.0]);
        assert_eq!(column(&["1,234"], Some(Decimal::Point)).unwrap(), [1234.0]);
        assert_eq!(column(&["1.234"], Some(Decimal::Comma)).unwrap(), [1234.0]);
        for open in [&["1,234"][..], &["1,234", "2.5"], &["1.234", "2,5"], &["1,2,3"], &["nan"]] {
            assert_eq!(column(open, None), None, "{open:?}");
        }
        assert_eq!(column(&["2.5"], Some(Decimal::Comma)), None);
    }
}
