//! Checks the forms in which a configuration names its handsets: instance IDs (RFC 7254), masks and serial ranges.

use super::is_digits;
use super::uri::is_uri_text;

const IMEI_PREFIX: &str = "urn:gsma:imei:";

/// Returns whether `text` claims to be an IMEI URN, rightly formed or not.
pub fn is_imei_urn(text: &str) -> bool {
    text.get(..IMEI_PREFIX.len()).is_some_and(|prefix| prefix.eq_ignore_ascii_case(IMEI_PREFIX))
}

pub(super) fn is_instance_id(text: &str) -> bool {
    let mut parts = text.splitn(3, ':');
    let (Some(scheme), Some(namespace), Some(rest)) = (parts.next(), parts.next(), parts.next()) else { return false };
    scheme.eq_ignore_ascii_case("urn")
        && (2..=32).contains(&namespace.len())
        && namespace.trim_matches('-') == namespace
        && namespace.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
        && !rest.is_empty()
        && is_uri_text(rest, ":@$&+,;=/")
        && (!is_imei_urn(text) || text.get(IMEI_PREFIX.len()..).is_some_and(is_imei))
}

fn is_imei(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    let mut parts = text.split(';').peekable();
    let is_number = parts.next().is_some_and(|imei| has_groups(imei, &[8, 6, 1], is_digits));
    for (name, length) in [("svn=", 2), ("vers=", 1)] {
        parts.next_if(|part| part.strip_prefix(name).is_some_and(|value| has_groups(value, &[length], is_digits)));
    }
    is_number && parts.next().is_none()
}

pub(super) fn is_mask(text: &str) -> bool {
    has_groups(text, &[8, 6], |group| group.chars().all(|c| matches!(c, 'X' | '*')))
}

pub(super) fn is_serial_range(text: &str) -> bool {
    has_groups(text, &[6, 6], is_digits) && text.split_once('-').is_some_and(|(low, high)| low <= high)
}

/// Returns whether `text` is made of hyphen-separated groups of just these lengths.
fn has_groups(text: &str, lengths: &[usize], is_group: fn(&str) -> bool) -> bool {
    text.split('-').map(str::len).eq(lengths.iter().copied()) && text.split('-').all(is_group)
}
