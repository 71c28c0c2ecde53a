//! Breaks long lines of Verilog.

/// A line is broken if it is longer than this, and has a place to break.
const COLUMNS: usize = 100;
const INDENT: &str = "    ";
/// Where to break, the best first: each of a chain of choices has a line to itself.
const BREAKS: [&[&str]; 5] =
    [&[" : "], &[", "], &[" ? "], &[" | ", " ^ "], &[" & ", " + ", " - ", " * ", " == ", " != "]];

/// Appends `line`, indented `depth` times. A long one is broken outside its brackets if it can be,
/// and otherwise inside as few as possible.
pub(super) fn push_line(text: &mut String, line: &str, depth: usize) {
    let room = COLUMNS.saturating_sub(depth * INDENT.len()).max(COLUMNS / 2);
    let cuts = if line.len() > room { cuts(line, room) } else { Vec::new() };
    if cuts.is_empty() {
        text.extend([&INDENT.repeat(depth), line, "\n"]);
        return;
    }
    let starts = [0].into_iter().chain(cuts.iter().copied());
    for (start, end) in starts.zip(cuts.iter().copied().chain([line.len()])) {
        push_line(text, line[start..end].trim_end(), depth + usize::from(start > 0));
    }
}

/// The offsets at which the lines after the first begin.
fn cuts(line: &str, room: usize) -> Vec<usize> {
    let code = line.split("//").next().unwrap_or_default();
    let (mut nesting, mut places) = (0, Vec::new());
    for (at, byte) in code.bytes().enumerate() {
        nesting += i32::from(b"({[".contains(&byte)) - i32::from(b")}]".contains(&byte));
        for (rank, signs) in BREAKS.iter().enumerate() {
            let found =
                signs.iter().find(|sign| code.as_bytes()[at..].starts_with(sign.as_bytes()));
            let end = found.map(|sign| at + sign.len()).filter(|&end| end < code.len());
            places.extend(end.map(|end| ((nesting, rank), end)));
        }
    }
    let Some(best) = places.iter().map(|place| place.0).min() else { return Vec::new() };
    let places = Vec::from_iter(places.iter().filter(|place| place.0 == best).map(|place| place.1));
    if best.1 == 0 {
        return places;
    }
    let (mut cuts, mut start) = (Vec::new(), 0);
    for (&place, next) in places.iter().zip(places.iter().skip(1).chain([&line.len()])) {
        if next - start > room - INDENT.len() {
            cuts.push(place);
            start = place;
        }
    }
    cuts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_is_broken_between_its_choices_and_loses_nothing() {
        let list = vec!["field[3:0]"; 40].join(", ");
        let line = format!("assign state = is_first ? {{{list}}} : (a & b) ? (c ? d : e) : f;");
        let mut text = String::new();
        push_line(&mut text, &line, 1);
        assert!(text.lines().all(|line| line.len() <= COLUMNS), "{text}");
        assert!(text.ends_with("\n        (a & b) ? (c ? d : e) :\n        f;\n"), "{text}");
        assert!(text.split_whitespace().eq(line.split_whitespace()));
    }
}
