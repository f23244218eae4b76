//! Keeps a spreadsheet from running exported text as a formula, whichever separator it splits the file at.

/// A spreadsheet may start a new cell at any of these. Quotes are no help, as they count only under the file's own
/// separator.
const SEPARATORS: [char; 6] = [',', ';', '\t', '|', '\n', '\r'];

pub fn guard(text: &str) -> String {
    text.split_inclusive(SEPARATORS)
        .flat_map(|piece| [if looks_like_formula(piece) { "'" } else { "" }, piece])
        .collect()
}

pub fn unguard(cell: &str) -> String {
    cell.split_inclusive(SEPARATORS)
        .map(|piece| piece.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(piece))
        .collect()
}

/// Looks past leading apostrophes, so that a text which already looks guarded is guarded again and comes back
/// unchanged.
fn looks_like_formula(piece: &str) -> bool {
    let piece = piece.trim_start_matches('\'');
    piece.starts_with(['\t', '\r'])
        || piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(['=', '+', '-', '@'])
}
