//! Converts between values and the way XML spells them.

use std::borrow::Cow;

use super::lexical::{check_characters, check_references, resolve_reference};

/// Spells `value` as element content that reads back unchanged.
pub fn escape_text(value: &str) -> String {
    escape(value, &['&', '<', '>', '\r'])
}

/// Spells `value` for use between either kind of quote, so that it reads back unchanged.
pub fn escape_attribute(value: &str) -> String {
    escape(value, &['&', '<', '>', '"', '\'', '\t', '\n', '\r'])
}

fn escape(value: &str, special: &[char]) -> String {
    let mut escaped = String::with_capacity(value.len());
    for character in value.chars() {
        match character {
            _ if !special.contains(&character) => escaped.push(character),
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&apos;"),
            _ => escaped.push_str(&format!("&#{};", u32::from(character))),
        }
    }
    escaped
}

/// Reads an attribute's value as XML writes it, in either kind of quote. Returns `None` if the text is no such value.
pub fn unquote(quoted: &str) -> Option<String> {
    let quote = quoted.chars().next().filter(|quote| matches!(quote, '"' | '\''))?;
    let raw = quoted.strip_prefix(quote)?.strip_suffix(quote).filter(|raw| !raw.contains([quote, '<']))?;
    check_characters(raw).ok()?;
    check_references(raw, 0..raw.len()).ok()?;
    Some(read_attribute(raw).into_owned())
}

pub(super) fn read_cdata(raw: &str) -> Cow<'_, str> {
    if raw.contains('\r') { raw.replace("\r\n", "\n").replace('\r', "\n").into() } else { raw.into() }
}

pub(super) fn read_text(raw: &str) -> Cow<'_, str> {
    resolve_references(read_cdata(raw))
}

pub(super) fn read_attribute(raw: &str) -> Cow<'_, str> {
    let text = read_cdata(raw);
    resolve_references(if text.bytes().any(|byte| matches!(byte, b'\n' | b'\t')) {
        text.replace(['\n', '\t'], " ").into()
    } else {
        text
    })
}

/// Replaces each reference with its character. The parser has checked them all already.
fn resolve_references(text: Cow<'_, str>) -> Cow<'_, str> {
    if !text.contains('&') {
        return text;
    }
    let mut pieces = text.split('&');
    let mut resolved = pieces.next().unwrap_or_default().to_owned();
    for (reference, rest) in pieces.filter_map(|piece| piece.split_once(';')) {
        resolved.extend(resolve_reference(reference));
        resolved.push_str(rest);
    }
    resolved.into()
}
