//! The lines of an MPS file, as headings and as fields.

use std::ops::Range;

/// The bytes of each field in the fixed layout.
const FIXED_FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

/// What separates the fields of a line.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// Blanks do.
    Free,
    /// Their columns do, so that a name may hold blanks.
    Fixed,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    /// Q of the objective's `x'Qx / 2`: one triangle, or all of it.
    Quadratic {
        is_triangle: bool,
    },
    /// One that pdit has no use for, by what it holds.
    Foreign(&'static str),
    End,
}

const HEADINGS: &[(Section, &[&str])] = &[
    (Section::Name, &["NAME"]),
    (Section::Sense, &["OBJSENSE", "OBJSENS"]),
    (Section::ObjectiveName, &["OBJNAME"]),
    (Section::Rows, &["ROWS", "LAZYCONS", "USERCUTS"]),
    (Section::Columns, &["COLUMNS"]),
    (Section::RightSides, &["RHS"]),
    (Section::Ranges, &["RANGES"]),
    (Section::Bounds, &["BOUNDS"]),
    (Section::Quadratic { is_triangle: true }, &["QUADOBJ", "QSECTION"]),
    (Section::Quadratic { is_triangle: false }, &["QMATRIX"]),
    (Section::Foreign("quadratic rows"), &["QCMATRIX"]),
    (Section::Foreign("cones"), &["CSECTION"]),
    (Section::Foreign("special ordered sets"), &["SOS", "SETS"]),
    (Section::Foreign("indicator constraints"), &["INDICATORS"]),
    (Section::Foreign("general constraints"), &["GENCONS"]),
    (Section::Foreign("piecewise-linear terms"), &["PWLOBJ", "PWLNAM", "PWLCON"]),
    (Section::Foreign("scenarios"), &["SCENARIOS"]),
    (Section::End, &["ENDATA"]),
];

/// The lines that are neither blank nor comments, with their numbers.
pub(super) fn filled(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| {
        let first = line.split_whitespace().next();
        !line.starts_with('*') && first.is_some_and(|word| word != "*")
    })
}

/// The section that `line` opens, and the rest of the line. Among the data, where a column or a set
/// may be called `RHS`, a heading is alone on its line or names a row from the margin.
pub(super) fn heading(line: &str, is_among_data: bool) -> Option<(Section, &str)> {
    let trimmed = line.trim();
    let (word, rest) = trimmed.split_once(char::is_whitespace).unwrap_or((trimmed, ""));
    if is_among_data && !rest.is_empty() && line.starts_with(char::is_whitespace) {
        return None;
    }
    let is_it = |spellings: &[&str]| spellings.iter().any(|each| word.eq_ignore_ascii_case(each));
    let section = HEADINGS.iter().find(|heading| is_it(heading.1))?.0;
    let takes_more = matches!(section, Section::Quadratic { .. } | Section::Foreign(_));
    (rest.is_empty() || takes_more || !is_among_data).then_some((section, rest.trim_start()))
}

impl Layout {
    /// Puts the fields that `line` fills in `fields`; false if it does not have this layout.
    pub fn split<'a>(self, line: &'a str, fields: &mut Vec<&'a str>) -> bool {
        fields.clear();
        if self == Self::Free {
            fields.extend(line.split_whitespace());
            return true;
        }
        let part = |start: usize, end: usize| {
            line.get(start.min(line.len())..end.min(line.len())).map(str::trim)
        };
        let mut gap = 0;
        for Range { start, end } in FIXED_FIELDS {
            let (Some(""), Some(field)) = (part(gap, start), part(start, end)) else {
                return false;
            };
            fields.extend(Some(field).filter(|field| !field.is_empty()));
            gap = end;
        }
        // Punched cards were numbered from column 73.
        part(gap, 72) == Some("") && !fields.is_empty()
    }
}
