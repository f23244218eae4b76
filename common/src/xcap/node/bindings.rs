//! Reads and writes the namespace bindings in an XCAP URI's query, which are XPointer's `xmlns()` parts (RFC 4825
//! section 6.4).

use std::collections::BTreeMap;

use super::selector::encode;
use crate::xml::{XML_NAMESPACE, is_ncname, is_space};

/// Returns each prefix's namespace. Other parts are skipped, and a later binding overrides an earlier one.
pub(super) fn parse(query: &str) -> BTreeMap<String, String> {
    let mut bindings = BTreeMap::new();
    let mut rest = query;
    while let Some((scheme, after)) = rest.split_once('(')
        && let Some((data, after)) = scheme_data(after)
    {
        // Some clients join the parts as they would join parameters.
        if scheme.trim_matches(|character| is_space(character) || character == '&') == "xmlns"
            && let Some((prefix, uri)) = data.split_once('=')
        {
            let prefix = prefix.trim_matches(is_space);
            let uri = uri.trim_matches(is_space);
            if is_ncname(prefix) && prefix != "xmlns" && !uri.is_empty() {
                bindings.insert(prefix.to_owned(), uri.to_owned());
            }
        }
        rest = after;
    }
    bindings.insert("xml".to_owned(), XML_NAMESPACE.to_owned());
    bindings
}

/// Returns the text up to the matching `)` with its `^` escapes resolved, and what follows it.
fn scheme_data(text: &str) -> Option<(String, &str)> {
    let mut characters = text.chars();
    let mut data = String::new();
    let mut depth = 0_usize;
    loop {
        let character = characters.next()?;
        match character {
            '^' => {
                data.push(characters.next()?);
                continue;
            }
            '(' => depth += 1,
            ')' if depth == 0 => return Some((data, characters.as_str())),
            ')' => depth -= 1,
            _ => {}
        }
        data.push(character);
    }
}

/// Returns the query that binds these prefixes, percent-encoded and with its `?`. It is empty if there are none.
pub(super) fn to_query<'b>(bindings: impl IntoIterator<Item = (&'b str, &'b str)>) -> String {
    let part = |(prefix, uri): (&str, &str)| {
        let uri = uri.replace('^', "^^").replace('(', "^(").replace(')', "^)");
        format!("xmlns({}={})", encode(prefix), encode(&uri))
    };
    let parts: String = bindings.into_iter().filter(|(prefix, _)| *prefix != "xml").map(part).collect();
    if parts.is_empty() { parts } else { format!("?{parts}") }
}
