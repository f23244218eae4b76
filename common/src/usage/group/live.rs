//! Describes what is going on in a group just now, as its MCPTT server reports it.

use super::OURS;
use crate::model::Field;
use crate::value::{Format, ValueType, formats};

const EMERGENCY_STATUS: ValueType = ValueType::Format(&Format {
    expected: "none, emergency or imminent-peril",
    accepts: |text| ["none", "emergency", "imminent-peril"].contains(&text),
    pattern: "none|emergency|imminent-peril",
    names: None,
});

const AFFILIATION_STATUS: ValueType = ValueType::Format(&Format {
    expected: "affiliating, affiliated, deaffiliating or deaffiliated",
    accepts: |text| ["affiliating", "affiliated"].contains(&text.strip_prefix("de").unwrap_or(text)),
    pattern: "(de)?affiliat(ing|ed)",
    names: None,
});

/// Every field in it is sealed, as a reader that searches by name could take an extension here for a setting.
pub const LIVE_STATE: Field = Field::group(
    "live-state",
    "Live state",
    &[
        Field::value("call-ongoing", "Call under way", ValueType::Boolean)
            .help("Whether the group has a call.")
            .default("false")
            .sealed(),
        Field::value("emergency-status", "Emergency status", EMERGENCY_STATUS)
            .help("Whether the group is in an emergency or in imminent peril.")
            .default("none")
            .with(&[Field::value("@set-by", "Set by", formats::MCPTT_ID)
                .help("The user who last changed the status.")
                .example("sip:unit-11@{domain}")])
            .mixes_with_previous()
            .sealed(),
        Field::value("affiliation", "Affiliation", AFFILIATION_STATUS)
            .help("Whether a member is taking part in the group.")
            .default("affiliated")
            .with(&[Field::value("@uri", "Member", formats::MCPTT_ID)
                .help("The member's MCPTT ID.")
                .required()
                .unique()
                .example("sip:unit-11@{domain}")])
            .list()
            .mixes_with_previous()
            .sealed(),
    ],
)
.in_namespace(&OURS)
.clause("TS 23.179 10.1.4.4")
.mixes_with_previous()
.section()
.sealed()
.live()
.rule(|state, checker| {
    checker.warn(state, "MCPTT servers write this. The console and imports leave it out when they save.")
});
