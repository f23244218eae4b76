//! Puts numbers and lists into the words of a sentence.

/// `noun` must form its plural with an s.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn capitalised(text: &str) -> String {
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect()
}

/// Names some of `total` things, as in "Engine 1, Engine 2 and 28 more".
pub fn some_of(names: &[String], total: usize) -> String {
    match (names, total.saturating_sub(names.len())) {
        ([first @ .., last], 0) if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        (_, 0) => names.join(", "),
        (_, more) => format!("{} and {more} more", names.join(", ")),
    }
}

/// Returns one spelling for all names that differ only in case, accents and spacing.
pub fn name_key(name: &str) -> String {
    super::fold(name).split_whitespace().collect::<Vec<_>>().join(" ")
}
