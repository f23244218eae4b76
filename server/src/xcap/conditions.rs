//! Writes ETags, and reads the headers that test them.

use axum::http::{HeaderMap, HeaderName, header};
use cms::{Precondition, Tag, Tags};

pub fn etag_header(etag: &str) -> [(HeaderName, String); 1] {
    [(header::ETAG, format!("\"{etag}\""))]
}

pub fn parse(headers: &HeaderMap) -> Precondition {
    Precondition { if_match: tags(headers, header::IF_MATCH), if_none_match: tags(headers, header::IF_NONE_MATCH) }
}

/// A header that cannot be read matches nothing, so a garbled `If-Match` never lets a write through.
fn tags(headers: &HeaderMap, name: HeaderName) -> Option<Tags> {
    let lines: Vec<_> = headers.get_all(name).iter().map(|line| String::from_utf8_lossy(line.as_bytes())).collect();
    if lines.is_empty() {
        return None;
    }
    let text = lines.join(",");
    let mut tags = Vec::new();
    for member in list_members(&text) {
        if member == "*" {
            return Some(Tags::Any);
        }
        // Clients made for servers with unquoted ETags strip the quotes.
        let value = member.trim_start_matches("W/").trim_matches('"').to_owned();
        tags.push(Tag { value, weak: member.starts_with("W/") });
    }
    Some(Tags::List(tags))
}

/// Returns the members of a header's comma-separated list, in which a quoted member may hold commas.
pub fn list_members(list: &str) -> impl Iterator<Item = &str> {
    let mut in_quotes = false;
    let is_separator = move |character| {
        in_quotes ^= character == '"';
        character == ',' && !in_quotes
    };
    list.split(is_separator).map(str::trim)
}
