//! Describes what both kinds of handset configuration have: a name, and the handsets that they are for.

use super::types::{ANY_EXT, INDEX, NEW_LANGUAGE, complex, simple, unordered};
use crate::model::{Field, Item, Others};
use crate::usage::shared::listed;
use crate::usage::{Fact, Summary, Topic, default_profile_key};
use crate::validate::Checker;
use crate::value::{ValueType, formats, integer, uri};

pub const NAME: Field =
    simple("name", "Name", ValueType::Token).help("What the handset shows.").with(&[NEW_LANGUAGE, INDEX]);

pub const XUI: Field =
    Field::value("@XUI-URI", "Made for user", formats::ANY_URI).help("Filled in for each handset that asks.").rare();

pub const INSTANCE_ID: Field = Field::value("@Instance-ID-URN", "Made for handset", formats::ANY_URI)
    .help("Filled in for each handset that asks.")
    .rare();

const fn number(name: &'static str, label: &'static str, value: ValueType, example: &'static str) -> Field {
    Field { other_attributes: Others::Any, ..simple(name, label, value).example(example).with(&[INDEX]) }
        .rule(has_all_digits)
}

const SERIAL_RANGE: Field = complex(
    "SNR-range",
    "Range of serial numbers",
    &[
        number("Low-SNR", "From", formats::SERIAL_NUMBER, "176000").help("The first serial number.").required(),
        number("High-SNR", "To", formats::SERIAL_NUMBER, "176999").help("The last serial number.").required(),
        ANY_EXT,
        INDEX,
    ],
)
.list()
.mixes_with_previous()
.rule(|range, checker| {
    let [low, high] = ["Low-SNR", "High-SNR"].map(|key| range.first(key).and_then(|end| integer(&end.value())));
    if low.zip(high).is_some_and(|(low, high)| low > high) {
        checker.warn(range, "Covers no handset, as it ends before it begins.");
    }
});

const MODEL: Field = complex(
    "IMEI-range",
    "Model",
    &[
        number("TAC", "Type allocation code", formats::TAC, "35209900")
            .help("The first 8 digits of the IMEI. With no serial numbers, all handsets of the model count.")
            .required(),
        number("SNR", "Serial number", formats::SERIAL_NUMBER, "176148").help("The next 6 digits of the IMEI.").list(),
        SERIAL_RANGE,
        ANY_EXT,
        INDEX,
    ],
)
.list();

static IDS: [Field; 4] = [
    simple("Instance-ID-URN", "Instance ID", formats::ANY_URI)
        .help("One handset's ID, usually a URN made from its IMEI.")
        .example("urn:gsma:imei:35209900-176148-0")
        .list()
        .rule(|id, checker| {
            if formats::INSTANCE_ID.check(&id.text()).is_err() {
                checker.warn(id, format!("Should be {}.", formats::INSTANCE_ID.expected()));
            }
        }),
    MODEL,
    ANY_EXT,
    INDEX,
];

pub const UE_ID: Field = unordered("mcptt-UE-id", "Handsets", &IDS)
    .help("The handsets that this configuration is for. Without this section, it is for all of them.")
    .section()
    .list()
    .rule(|id, checker| {
        if id.first("Instance-ID-URN").or(id.first("IMEI-range")).is_none() {
            checker.warn(id, "Names no handset, so none gets this configuration by it.");
        }
    });

fn has_all_digits(number: &Item<'_>, checker: &mut Checker<'_>) {
    let digits = if number.field().key == "TAC" { 8 } else { 6 };
    let value = number.value();
    if value.len() != digits || !value.bytes().all(|byte| byte.is_ascii_digit()) {
        checker.warn(number, format!("Should be {digits} digits."));
    }
}

pub fn summarise(root: &Item<'_>) -> Summary {
    let handsets = [root.all("mcptt-UE-id/Instance-ID-URN"), root.all("mcptt-UE-id/IMEI-range/TAC")].concat();
    let groups = [
        "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority/MCPTT-Group-ID",
        "on-network/Relayed-MCPTT-Group/MCPTT-Group-ID",
    ];
    let mut facts: Vec<_> =
        groups.iter().flat_map(|keys| root.all(keys)).map(|group| Fact::naming(Topic::OtherGroup, &group)).collect();
    for profile in root.all("Default-user-profile") {
        let [user, index] = ["@User-ID", "@user-profile-index"]
            .map(|key| profile.first(key).map(|item| item.value()).unwrap_or_default());
        facts.push(Fact::new(
            Topic::WantedDefaultProfile,
            default_profile_key(&uri::canonical(&user), &index),
            profile.path(),
        ));
    }
    Summary {
        detail: if root.first("mcptt-UE-id").is_none() { "All handsets".into() } else { listed(&handsets) },
        keywords: handsets.iter().chain(&root.all("name")).map(Item::value).collect(),
        facts,
        ..Summary::default()
    }
}
