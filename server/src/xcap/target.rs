//! Reads the path of an XCAP URI (RFC 4825 section 6).

use common::address::Address;
use percent_encoding::percent_decode_str;

use super::Refusal;

pub fn parse(selector: &str) -> Result<Address, Refusal> {
    let segments =
        selector.split('/').filter(|segment| !segment.is_empty()).map(decode).collect::<Result<Vec<_>, _>>()?;
    if segments.iter().any(|segment| segment == "~~") {
        return Err(Refusal::NotFound("This version serves whole documents only, not their nodes."));
    }
    match segments.as_slice() {
        [auid, tree, xui, name @ ..] if tree == "users" && !name.is_empty() => {
            Ok(Address::new(auid, Some(xui), &name.join("/")))
        }
        [auid, tree, name @ ..] if tree == "global" && !name.is_empty() => {
            Ok(Address::new(auid, None, &name.join("/")))
        }
        _ => Err(Refusal::NotFound("A document's path is <AUID>/users/<XUI>/<name> or <AUID>/global/<name>.")),
    }
}

fn decode(text: &str) -> Result<String, Refusal> {
    let decoded = percent_decode_str(text).decode_utf8();
    decoded.map(Into::into).map_err(|_| Refusal::BadRequest("The URI's percent escapes are not UTF-8.".into()))
}
