//! Lists where the two releases differ, for the conversion from one to the other.

use crate::handset::matching::{Closeness, Coverage};
use crate::model::{Field, Item};
use crate::value::integer;

/// Pairs the end of a field's path in V13.0.1 with its place in TS 24.484. The first pair that fits is used.
///
/// A place that begins with a slash starts from the root, and any other from the place of the field's parent. An empty
/// place is the parent's own, for a wrapper that TS 24.484 does not have.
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

/// These fields are optional in the schemas, but clients do not work without them.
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

/// Each answer here fills two fields that must agree, in the initial and in the service configuration.
pub const SHARED: [(&str, [&str; 2]); 2] = [
    ("signalling/confidentiality", ["confidentiality-protection-enabled", "confidentiality-protection"]),
    ("signalling/integrity", ["integrity-protection-enabled", "integrity-protection"]),
];

/// V13.0.1 limits affiliations in two places, and the lowest limit is the one that holds.
pub fn has_lower_limit_elsewhere(limit: &Item<'_>) -> bool {
    if limit.field().key != "MaxAffiliations" {
        return false;
    }
    let Some(root) = limit.parent().and_then(Item::parent) else { return false };
    let limits = [root.all("Common/MaxAffiliations"), root.all("OnNetwork/MaxAffiliations")].concat();
    limits.iter().any(|other| integer(&other.value()) < integer(&limit.value()))
}

/// Converts the values that TS 24.484 writes differently.
pub fn value(field: &Field, value: String) -> String {
    match field.key {
        // 1 to 8 becomes 0 to 7. The highest stays the highest.
        "@group-priority-hierarchy" => integer(&value).map_or(value, |priority| (priority - 1).to_string()),
        // The code becomes six hexadecimal digits, as in a group's own document.
        "@Relay-Service-Code" => {
            let code = value.strip_prefix("0x").map_or_else(|| value.parse(), |hex| u32::from_str_radix(hex, 16));
            code.map_or(value, |code| format!("{code:06X}"))
        }
        _ => value,
    }
}

/// Returns the places to fill inside `mcptt-UE-id`, with their values. A place without a value holds those after it.
///
/// Returns `None` for a mask that covers several models, or serial numbers that do not follow one another.
pub fn handset(id: &Item<'_>) -> Option<Vec<(&'static str, Option<String>)>> {
    let Coverage { key: tac, pattern, low, high, closeness, .. } = Coverage::of_ts24384(id)?;
    if closeness == Closeness::Exact {
        return Some(vec![("Instance-ID-URN", Some(id.first("@instance-id")?.value()))]);
    }
    if !pattern.starts_with(&tac) || pattern.trim_end_matches('_').contains('_') {
        return None;
    }
    let mut places = vec![("IMEI-range", None), ("TAC", Some(tac))];
    let covers_whole_model = closeness == Closeness::Mask(6);
    if !covers_whole_model {
        places.push(("SNR-range", None));
        places.push(("Low-SNR", Some(format!("{low:06}"))));
        places.push(("High-SNR", Some(format!("{high:06}"))));
    }
    Some(places)
}
