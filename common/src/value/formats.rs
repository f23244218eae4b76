//! Defines the formats that a field's value can have, such as a domain name or a SIP URI.

use std::net::IpAddr;

use super::uri::{self, Identity};
use super::{Format, Referent, ValueType, handset, is_digits};
use crate::xml::is_ncname;

pub(super) const IDENTITY_PATTERN: &str = r"([sS][iI][pP][sS]?|[tT][eE][lL]):\S+";
const LABELS_PATTERN: &str = r"[A-Za-z0-9]([A-Za-z0-9\-]*[A-Za-z0-9])?(\.[A-Za-z0-9]([A-Za-z0-9\-]*[A-Za-z0-9])?)*";

pub const DOMAIN: ValueType = ValueType::Format(&Format {
    expected: "a domain name, such as fire.example.org",
    accepts: uri::is_domain,
    pattern: LABELS_PATTERN,
    names: None,
});

pub const MCPTT_ID: ValueType = ValueType::Format(&Format {
    expected: "a SIP or TEL address, such as sip:unit-11@fire.example.org or tel:+15555550100",
    accepts: |text| Identity::parse(text).is_some(),
    pattern: IDENTITY_PATTERN,
    names: Some(Referent::User),
});

pub const GROUP_ID: ValueType = ValueType::Format(&Format {
    expected: "a group's SIP or TEL address, such as sip:engine-1@fire.example.org",
    accepts: |text| Identity::parse(text).is_some(),
    pattern: IDENTITY_PATTERN,
    names: Some(Referent::Group),
});

/// This is for the ID in a group's own document, which may also be a name after `tel:`.
pub const OWN_GROUP_ID: ValueType = ValueType::Format(&Format {
    expected: "a SIP or TEL address, such as sip:engine-1@fire.example.org",
    accepts: uri::is_group_id,
    pattern: IDENTITY_PATTERN,
    names: Some(Referent::Group),
});

pub const HEX_BYTES: ValueType = ValueType::Format(&Format {
    expected: "pairs of hexadecimal digits, such as 05",
    accepts: |text| text.len().is_multiple_of(2) && is_hex(text, text.len()),
    pattern: "([0-9A-Fa-f]{2})*",
    names: None,
});

pub const HEX_24_BITS: ValueType = ValueType::Format(&Format {
    expected: "6 hexadecimal digits (24 bits), such as 00A001",
    accepts: |text| is_hex(text, 6),
    pattern: "[0-9A-Fa-f]{6}",
    names: None,
});

pub const HEX_48_BITS: ValueType = ValueType::Format(&Format {
    expected: "12 hexadecimal digits (48 bits), such as 0000000A0011",
    accepts: |text| is_hex(text, 12),
    pattern: "[0-9A-Fa-f]{12}",
    names: None,
});

pub const MULTICAST_ADDRESS: ValueType = ValueType::Format(&Format {
    expected: "a multicast address: 224.0.0.0 to 239.255.255.255, or in IPv6 one that begins with ff, such as ff3e::1",
    accepts: |text| text.parse::<IpAddr>().is_ok_and(|address| address.is_multicast()),
    pattern: "[0-9A-Fa-f.:]+",
    names: None,
});

fn is_hex(text: &str, digits: usize) -> bool {
    text.len() == digits && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

const ABSOLUTE_URI: Format = Format {
    expected: "a full address that begins with its scheme, such as https://cms.example.org",
    accepts: uri::is_uri,
    pattern: r"[A-Za-z][A-Za-z0-9+.\-]*:\S+",
    names: None,
};

pub const URI: ValueType = ValueType::Format(&ABSOLUTE_URI);

/// This is for a rule's condition, which may name a user by an address of any scheme.
pub const USER_URI: ValueType = ValueType::Format(&Format {
    expected: "a full address that begins with its scheme, such as sip:unit-11@fire.example.org",
    names: Some(Referent::User),
    ..ABSOLUTE_URI
});

pub const URI_REFERENCE: ValueType = ValueType::Format(&Format {
    expected: "an address, such as sip:unit-11@fire.example.org",
    accepts: uri::is_any_uri,
    pattern: ".*",
    names: Some(Referent::User),
});

pub const GROUP_REFERENCE: ValueType = ValueType::Format(&Format {
    expected: "an address, such as sip:engine-1@fire.example.org",
    accepts: uri::is_any_uri,
    pattern: ".*",
    names: Some(Referent::Group),
});

pub const ANY_URI: ValueType = ValueType::Format(&Format {
    expected: "an address, with two hexadecimal digits after each %",
    accepts: uri::is_any_uri,
    pattern: ".*",
    names: None,
});

const DECIMAL_PATTERN: &str = r"[+\-]?[0-9.]+";

pub const TAC: ValueType = ValueType::Format(&Format {
    expected: "8 digits, such as 35209900",
    accepts: |text| is_decimal(text, 8),
    pattern: DECIMAL_PATTERN,
    names: None,
});

pub const SERIAL_NUMBER: ValueType = ValueType::Format(&Format {
    expected: "6 digits, such as 176148",
    accepts: |text| is_decimal(text, 6),
    pattern: DECIMAL_PATTERN,
    names: None,
});

/// Returns whether the text is an `xs:decimal` whose `totalDigits` are at most `most`.
fn is_decimal(text: &str, most: usize) -> bool {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    is_digits(&format!("{whole}{fraction}"))
        && whole.trim_start_matches('0').len() + fraction.trim_end_matches('0').len() <= most
}

pub const RELATIVE_PATH: ValueType = ValueType::Format(&Format {
    expected: "a path with no scheme and no leading slash, such as resource-lists/users/…",
    accepts: |text| {
        uri::is_any_uri(text)
            && text.split(['/', '?', '#']).next().is_some_and(|first| !first.is_empty() && !first.contains(':'))
    },
    pattern: "[^/].*",
    names: None,
});

pub const HTTP_URI: ValueType = ValueType::Format(&Format {
    expected: "a full address that begins with http:// or https://",
    accepts: |text| {
        let has_host = |(scheme, rest): (&str, &str)| {
            ["http", "https"].contains(&scheme.to_ascii_lowercase().as_str())
                && rest.starts_with(|c| !"/?#".contains(c))
        };
        uri::is_any_uri(text) && text.split_once("://").is_some_and(has_host)
    },
    pattern: "[hH][tT][tT][pP][sS]?://.+",
    names: None,
});

pub const APN: ValueType = ValueType::Format(&Format {
    expected: "an access point name, such as mcptt.fire: letters, digits and inner hyphens between dots, \
               at most 63 in a row and 100 in all",
    accepts: |text| uri::is_labels(text, 100),
    pattern: LABELS_PATTERN,
    names: None,
});

pub const PLMN: ValueType = ValueType::Format(&Format {
    expected: "5 or 6 digits: the country code, then the network code",
    accepts: |text| is_digits(text) && matches!(text.len(), 5 | 6),
    pattern: "[0-9]{5,6}",
    names: None,
});

pub const RELAY_SERVICE_CODE: ValueType = ValueType::Format(&Format {
    expected: "0 to 16777215, or 0x0 to 0xFFFFFF in hexadecimal",
    accepts: |text| {
        let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |hex| (hex, 16));
        !digits.starts_with('+') && u32::from_str_radix(digits, radix).is_ok_and(|code| code < 1 << 24)
    },
    pattern: "[0-9]+|0x[0-9A-Fa-f]+",
    names: None,
});

pub const INSTANCE_ID: ValueType = ValueType::Format(&Format {
    expected: "a URN, such as urn:gsma:imei:35209900-176148-0 (an IMEI as 8, 6 and 1 digits)",
    accepts: handset::is_instance_id,
    pattern: r"[uU][rR][nN]:[A-Za-z0-9\-]+:\S+",
    names: None,
});

pub const IMEI_MASK: ValueType = ValueType::Format(&Format {
    expected: "8 marks, a hyphen and 6 marks, each X or *, such as XXXXXXXX-XXX***",
    accepts: handset::is_mask,
    pattern: "[X*]{8}-[X*]{6}",
    names: None,
});

pub const SERIAL_RANGE: ValueType = ValueType::Format(&Format {
    expected: "two serial numbers of 6 digits, the lower first, such as 176000-176999",
    accepts: handset::is_serial_range,
    pattern: "[0-9]{6}-[0-9]{6}",
    names: None,
});

/// This is the `token` of RFC 3261, as the value goes into a SIP header.
pub const SIP_TOKEN: ValueType = ValueType::Format(&Format {
    expected: "one word without spaces, such as mcpttp.4",
    accepts: |text| !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-.!%*_+`'~".contains(c)),
    pattern: r"[A-Za-z0-9\-.!%*_+`'~]+",
    names: None,
});

pub const NAME: ValueType = ValueType::Format(&Format {
    expected: "one word that begins with a letter, such as crew or night-shift",
    accepts: is_ncname,
    pattern: r"[^\s:]+",
    names: None,
});

/// This is for `xml:lang`, where an empty value means "no language".
pub const LANGUAGE: ValueType = ValueType::Format(&Format {
    expected: "a language tag, such as en or de-CH",
    accepts: |text| {
        let is_subtag = |(index, subtag): (usize, &str)| {
            (1..=8).contains(&subtag.len())
                && subtag.chars().all(|c| c.is_ascii_alphabetic() || (index > 0 && c.is_ascii_digit()))
        };
        text.is_empty() || text.split('-').enumerate().all(is_subtag)
    },
    pattern: "([A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*)?",
    names: None,
});
