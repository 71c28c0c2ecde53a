//! The two forms of a result: a plain list, and a table that carries the names.

use std::borrow::Cow;

use super::Names;
use pdit_model::State;

/// One state a line, from 0, in the order of the vertices, as `gpmetis` writes a partition.
pub fn states_text(states: &[impl std::fmt::Display]) -> String {
    states.iter().map(|state| format!("{state}\n")).collect()
}

/// A CSV table of `name,state` in UTF-8. States are numbers from 0 unless they have `state_names`.
///
/// A name that a spreadsheet would run as a formula gets a leading `'`, which the readers drop.
pub fn states_csv(vertices: &Names, states: &[State], state_names: Option<&Names>) -> Vec<u8> {
    let mut table = String::from("name,state\n");
    for (name, &state) in vertices.iter().zip(states) {
        let state =
            state_names.map_or_else(|| state.to_string().into(), |all| all.get(state.into()));
        table += &format!("{},{}\n", csv_cell(&name), csv_cell(&state));
    }
    table.into_bytes()
}

/// `text` as a CSV cell that is plain text to a spreadsheet, whichever delimiter it expects.
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    let text: Cow<str> = if needs_guard(text) { format!("'{text}").into() } else { text.into() };
    let looks_like_comment = text.starts_with(['#', '%', '/']);
    if looks_like_comment || text.contains([',', ';', '|', '\t', '"', '\n', '\r']) {
        return format!("\"{}\"", text.replace('"', "\"\"")).into();
    }
    text
}

/// Undoes the `'` of [`csv_cell`].
pub(super) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_guard(text)).unwrap_or(cell)
}

/// A name that already looks guarded is guarded again, so that every name comes back as it was.
fn needs_guard(text: &str) -> bool {
    let bare = text.trim_start_matches('\'').trim_start();
    bare.starts_with(['=', '+', '-', '@']) && text.parse::<i64>().is_err()
}
