//! Checks domain names, and the URIs that name users and groups (RFC 3261 section 19.1, RFC 3966).

use std::net::{Ipv4Addr, Ipv6Addr};

use super::is_digits;

/// An identity is a SIP, SIPS or TEL URI, split into the parts that decide whose it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity {
    /// This is the same for all URIs that differ only in the case of scheme and host, or in a number's separators.
    pub canonical: String,
    /// This is the user part of a SIP URI, or the number of a TEL URI.
    pub user: Option<String>,
    /// The host is in lower case. A TEL URI has none.
    pub host: Option<String>,
}

impl Identity {
    pub fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = text.split_once(':')?;
        match scheme.to_ascii_lowercase().as_str() {
            scheme @ ("sip" | "sips") => Self::sip(scheme, rest),
            "tel" => Self::tel(rest),
            _ => None,
        }
    }

    fn sip(scheme: &str, rest: &str) -> Option<Self> {
        let (user, rest) = rest.split_once('@').map_or((None, rest), |(user, rest)| (Some(user), rest));
        let host_end = match rest.strip_prefix('[') {
            Some(_) => rest.find(']')? + 1,
            None => rest.find([':', ';', '?']).unwrap_or(rest.len()),
        };
        let (host, tail) = rest.split_at_checked(host_end)?;
        let (port, parameters) = tail.split_at_checked(tail.find([';', '?']).unwrap_or(tail.len()))?;

        let is_user = |user: &str| !user.is_empty() && !user.starts_with(':') && is_uri_text(user, "&=+$,;?/:");
        let is_port = |number: &str| is_digits(number) && number.parse::<u16>().is_ok();
        let valid = user.is_none_or(is_user)
            && is_host(host)
            && (port.is_empty() || port.strip_prefix(':').is_some_and(is_port))
            && is_uri_text(parameters, "[]/:&+$;=?")
            && parameters.split([';', '?']).skip(1).all(|parameter| !parameter.is_empty());
        let host = host.to_ascii_lowercase();
        let at = if user.is_some() { "@" } else { "" };
        let canonical = format!("{scheme}:{}{at}{host}{tail}", user.unwrap_or_default());
        valid.then(|| Self { canonical, user: user.map(str::to_owned), host: Some(host) })
    }

    fn tel(rest: &str) -> Option<Self> {
        let (number, parameters) = rest.split_at_checked(rest.find(';').unwrap_or(rest.len()))?;
        let number = number.replace(['-', '.', '(', ')'], "");
        let valid = match number.strip_prefix('+') {
            Some(global) => is_digits(global),
            None => {
                !number.is_empty()
                    && number.chars().all(|digit| digit.is_ascii_hexdigit() || matches!(digit, '*' | '#'))
                    && parameters.to_ascii_lowercase().contains(";phone-context=")
            }
        };
        let valid = valid && is_uri_text(parameters, "[]/:&+$;=") && !parameters.ends_with([';', '=']);
        valid.then(|| Self { canonical: format!("tel:{number}{parameters}"), user: Some(number), host: None })
    }
}

/// Returns the canonical spelling of an identity. Any other text stays as it is.
pub fn canonical(text: &str) -> String {
    // Nearly every address is a SIP one in lower case, which parsing would give back as it is.
    if text.starts_with("sip:") && !text.bytes().any(|byte| byte.is_ascii_uppercase()) {
        return text.to_owned();
    }
    Identity::parse(text).map_or_else(|| text.to_owned(), |identity| identity.canonical)
}

/// Accepts a SIP, SIPS or TEL URI, or a name after `tel:`. That is no TEL URI, but some group servers give such IDs.
pub fn is_group_id(text: &str) -> bool {
    Identity::parse(text).is_some()
        || text.strip_prefix("tel:").is_some_and(|name| !name.is_empty() && is_uri_text(name, ""))
}

/// Accepts dot-separated labels of letters, digits and inner hyphens.
pub(super) fn is_labels(text: &str, max_length: usize) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.trim_matches('-') == label
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };
    text.len() <= max_length && text.split('.').all(is_label)
}

pub fn is_domain(text: &str) -> bool {
    is_labels(text, 253) && !text.rsplit('.').next().is_some_and(is_digits)
}

fn is_host(text: &str) -> bool {
    match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(address) => address.parse::<Ipv6Addr>().is_ok(),
        None => is_domain(text) || text.parse::<Ipv4Addr>().is_ok(),
    }
}

/// Returns whether `text` is made of unreserved characters, whole percent escapes, and characters from `also`.
pub(super) fn is_uri_text(text: &str, also: &str) -> bool {
    text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.!~*'()%".contains(c) || also.contains(c))
        && has_whole_escapes(text)
}

fn has_whole_escapes(text: &str) -> bool {
    text.split('%')
        .skip(1)
        .all(|after| after.get(..2).is_some_and(|hex| hex.bytes().all(|byte| byte.is_ascii_hexdigit())))
}

/// Accepts an `xs:anyURI`, which may hold anything that escaping would turn into a URI, such as spaces and letters
/// beyond ASCII.
pub(super) fn is_any_uri(text: &str) -> bool {
    has_whole_escapes(text) && text.matches('#').count() <= 1 && !text.starts_with(':')
}

/// Accepts a scheme, a colon and something more (RFC 3986).
pub fn is_uri(text: &str) -> bool {
    text.split_once(':').is_some_and(|(scheme, rest)| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
            && !rest.trim_start_matches('/').is_empty()
            && is_uri_text(rest, ":/?#[]@$&+,;=")
    })
}
