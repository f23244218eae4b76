//! Makes the text that lists are searched and ordered by.

use common::text::fold;

/// Makes the text of a `sort_name` column.
pub(crate) fn sort_name(title: &str) -> String {
    let characters: Vec<char> = fold(title).chars().collect();
    let runs = characters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(String::from_iter);
    runs.map(|run| if run.starts_with(|c: char| c.is_ascii_digit()) { format!("{run:0>10}") } else { run }).collect()
}

/// Makes the text of a `search` column.
pub(crate) fn search_text(parts: &[&str]) -> String {
    fold(parts.join(" ").trim_start())
}
