//! Keeps a spreadsheet from running exported text as a formula, whichever separator it splits the file at.

/// Where a spreadsheet may start a new cell. Quotes are no help, as they count only under the file's own separator.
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

/// Apostrophes before it count too, so that a text which looks guarded already comes back as it was.
fn looks_like_formula(piece: &str) -> bool {
    let piece = piece.trim_start_matches('\'');
    piece.starts_with(['\t', '\r'])
        || piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(['=', '+', '-', '@'])
}
