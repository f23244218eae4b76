//! Where the two releases differ.

use crate::handset::matching::{Closeness, Coverage};
use crate::model::{Field, Item};
use crate::value::integer;

/// The end of a field's path in V13.0.1, and its place in TS 24.484: from the root if that begins with a slash, and
/// otherwise from its parent's. An empty place is the parent's own, for a wrapper that has gone. The first that fits counts.
pub const PLACES: &[(&str, &str)] = &[
    // User profile
    ("/Common/MaxAffiliations", "/OnNetwork/MaxAffiliationsN2"),
    ("/OnNetwork/MaxAffiliations", "MaxAffiliationsN2"),
    ("/OnNetwork/PrivateCall", "/Common/PrivateCall"),
    ("/PrivateCall/entry", "PrivateCallList/PrivateCallURI"),
    ("/MaxCalls", "MaxSimultaneousCallsN6"),
    ("/MaxTransmissions", "/OnNetwork/MaxSimultaneousTransmissionsN7"),
    ("/Common/Priority", "MCPTT-group-call/Priority"),
    ("/MCPTTGroupInitiation", "MCPTTGroupInitiation/entry"),
    ("/EmergencyCall/Recipient/entry", "/Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient/entry"),
    // V13.0.1's alerts go to users. The element of this name in TS 24.484 is for a group.
    ("/EmergencyAlert", ""),
    ("/EmergencyAlert/Recipient/entry", "/OnNetwork/PrivateEmergencyAlert/entry"),
    ("/Recipient", ""),
    // UE configuration
    ("/Relay-Service", ""),
    ("/Relay-MCPTT-Groups", ""),
    ("/Relay-MCPTT-Group-ID", "Relayed-MCPTT-Group"),
    // UE initial configuration
    ("/MCPTTServiceConnection", ""),
    ("/MCCommonCoreConnection", ""),
    ("/MCIDMConnection", ""),
    ("/MCPTTServiceConnection/@APN", "MCPTT-to-con-ref"),
    ("/MCCommonCoreConnection/@APN", "MC-common-core-to-con-ref"),
    ("/MCIDMConnection/@APN", "MC-ID-to-con-ref"),
    ("/@idms", "idms-auth-endpoint"),
    ("/@CFP11", "CFG11"),
    ("/@CFP12", "CFG12"),
    // Service configuration
    ("/num-levels-hierarchy", "num-levels-priority-hierarchy"),
];

/// Optional in the schemas, but clients do not work without them.
pub const EXPECTED: &[&str] = &[
    "Default-user-profile",
    "Status",
    "MissionCriticalOrganization",
    "ParticipantType",
    "actions",
    "allow-private-call-participation",
    "signalling-protection",
    "confidentiality-protection",
    "integrity-protection",
];

/// One answer for the fields of the initial and the service configuration that must agree.
pub const SHARED: [(&str, [&str; 2]); 2] = [
    ("signalling/confidentiality", ["confidentiality-protection-enabled", "confidentiality-protection"]),
    ("signalling/integrity", ["integrity-protection-enabled", "integrity-protection"]),
];

/// V13.0.1 limits affiliations in two places, and the lowest limit is the one that holds.
pub fn is_outdone(limit: &Item<'_>) -> bool {
    let root = limit.parent().and_then(Item::parent).filter(|_| limit.field().key == "MaxAffiliations");
    let mut others = root
        .into_iter()
        .flat_map(|root| [root.all("Common/MaxAffiliations"), root.all("OnNetwork/MaxAffiliations")].concat());
    others.any(|other| integer(&other.value()) < integer(&limit.value()))
}

pub fn value(field: &Field, value: String) -> String {
    match field.key {
        // 1 to 8 becomes 0 to 7. The highest stays the highest.
        "@group-priority-hierarchy" => integer(&value).map_or(value, |priority| (priority - 1).to_string()),
        // As a group's own document has it.
        "@Relay-Service-Code" => {
            let code = value.strip_prefix("0x").map_or_else(|| value.parse(), |hex| u32::from_str_radix(hex, 16));
            code.map_or(value, |code| format!("{code:06X}"))
        }
        _ => value,
    }
}

/// Places inside `mcptt-UE-id` with their values. One without a value holds those that follow.
///
/// `None` for a mask that covers several models, or serial numbers that do not follow one another.
pub fn handset(id: &Item<'_>) -> Option<Vec<(&'static str, Option<String>)>> {
    let Coverage { key: tac, pattern, low, high, closeness, .. } = Coverage::of(id)?;
    if closeness == Closeness::Exact {
        return Some(vec![("Instance-ID-URN", Some(id.first("@instance-id")?.value()))]);
    }
    if !pattern.starts_with(&tac) || pattern.trim_end_matches('_').contains('_') {
        return None;
    }
    let range = [("SNR-range", None), ("Low-SNR", Some(format!("{low:06}"))), ("High-SNR", Some(format!("{high:06}")))];
    let range = range.into_iter().filter(|_| closeness != Closeness::Mask(6));
    Some([("IMEI-range", None), ("TAC", Some(tac))].into_iter().chain(range).collect())
}
