//! Makes the text that lists are searched and ordered by.

use common::text::fold;

/// Makes the text of a `sort_name` column. Numbers are padded with zeros, so that "Unit 9" comes before "Unit 10".
pub(crate) fn sort_name(title: &str) -> String {
    let characters: Vec<char> = fold(title).chars().collect();
    let mut name = String::new();
    for run in characters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let run = String::from_iter(run);
        let is_number = run.starts_with(|c: char| c.is_ascii_digit());
        name += &if is_number { format!("{run:0>10}") } else { run };
    }
    name
}

/// Makes the text of a `search` column.
pub(crate) fn search_text(parts: &[&str]) -> String {
    fold(parts.join(" ").trim_start())
}
