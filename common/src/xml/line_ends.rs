//! Keeps a document's line ends when it is edited in a browser.

const LINE_ENDS: [&str; 3] = ["\r\n", "\n", "\r"];

/// Carries a change made in a browser's text area, which knows only `\n`, back into the original text.
///
/// What was not touched keeps its line ends, and new lines end as the original's first line does.
pub fn keep_line_ends(original: &str, edited: &str) -> String {
    if !original.contains('\r') {
        return edited.to_owned();
    }
    let mut before = original;
    let mut after = edited;
    while let Some(next) = after.chars().next()
        && let Some(rest) = match next {
            '\n' => LINE_ENDS.into_iter().find_map(|end| before.strip_prefix(end)),
            _ => before.strip_prefix(next),
        }
    {
        before = rest;
        after = after.strip_prefix(next).unwrap_or_default();
    }
    let head = original.strip_suffix(before).unwrap_or_default();

    let remainder = before;
    while let Some(last) = after.chars().next_back()
        && let Some(rest) = match last {
            '\n' => LINE_ENDS.into_iter().find_map(|end| before.strip_suffix(end)),
            _ => before.strip_suffix(last),
        }
    {
        before = rest;
        after = after.strip_suffix(last).unwrap_or_default();
    }
    let tail = remainder.strip_prefix(before).unwrap_or_default();

    let uses_crlf = original.split_once('\n').is_some_and(|(line, _)| line.ends_with('\r'));
    format!("{head}{}{tail}", after.replace('\n', if uses_crlf { "\r\n" } else { "\n" }))
}
