//! Holds the fields and rules that several usages have.

use std::collections::BTreeSet;

use super::{Fact, Summary, Topic};
use crate::model::{Field, Item};
use crate::validate::{Checker, Fault, phrase};
use crate::value::formats;
use crate::value::handset::is_imei_urn;

/// The service, UE and UE initial configurations share this AUID.
pub const MCPTT_AUID: &str = "org.3gpp.mcptt";

pub const SEMANTIC: Fault = Fault::Constraint(phrase::SEMANTIC);

pub const DOMAIN: Field = Field::value("@domain", "Organisation", formats::DOMAIN)
    .help("The domain name of the organisation that this configuration belongs to.")
    .required()
    .default("{domain}")
    .identifies_owner()
    .phrase(phrase::BAD_DOMAIN)
    .rule(domain_fits_address);

pub const LANGUAGE: Field =
    Field::value("@xml:lang", "Language", formats::LANGUAGE).help("The language of the text.").example("en").detail();

pub const UE_ID: Field = Field::group(
    "mcptt-UE-id",
    "Handset",
    &[
        Field::value("@instance-id", "Instance ID", formats::INSTANCE_ID)
            .help("The handset's URN, usually made from its IMEI.")
            .required()
            .example("urn:gsma:imei:35209900-176148-0")
            .phrase(phrase::SEMANTIC),
        Field::value("@IMEI-instance-id-mask", "IMEI mask", formats::IMEI_MASK)
            .help("Covers more handsets: a digit under X must match, one under * need not.")
            .example("XXXXXXXX-******")
            .phrase(phrase::SEMANTIC)
            .rule(mask_fits_range),
        Field::value("@IMEI-instance-id-range", "Serial numbers", formats::SERIAL_RANGE)
            .help("Covers the handsets of this model from the first serial number to the second.")
            .example("176000-176999")
            .phrase(phrase::SEMANTIC),
    ],
)
.help("The handsets that this configuration is for. With none listed, it is for all of them.")
.clause("7.3.2.1 (proposal)")
.list()
.rule(pattern_needs_imei);

fn domain_fits_address(domain: &Item<'_>, checker: &mut Checker<'_>) {
    let Some(home) = &checker.context().home else { return };
    let value = domain.value().to_ascii_lowercase();
    let known = home.known_domains.contains(&value);
    let message = match &home.organisation {
        Some(organisation) if *organisation == value => return,
        Some(organisation) => format!("Must be {organisation}, the organisation that this document is stored for."),
        None if known => format!("The document must be stored under sip:{value}, or under one of its users."),
        None => "No organisation has this domain.".to_owned(),
    };
    checker.error(domain, Fault::Constraint(if known { phrase::INVALID_XUI } else { phrase::UNKNOWN_DOMAIN }), message);
}

fn mask_fits_range(mask: &Item<'_>, checker: &mut Checker<'_>) {
    let has_range = mask.parent().is_some_and(|id| id.first("@IMEI-instance-id-range").is_some());
    if has_range && !mask.value().ends_with("-XXXXXX") {
        checker.error(mask, SEMANTIC, "Must end in -XXXXXX when serial numbers are given.");
    }
}

fn pattern_needs_imei(id: &Item<'_>, checker: &mut Checker<'_>) {
    let Some(urn) = id.first("@instance-id") else { return };
    if formats::INSTANCE_ID.check(&urn.text()).is_err() || is_imei_urn(&urn.value()) {
        return;
    }
    for key in ["@IMEI-instance-id-mask", "@IMEI-instance-id-range"] {
        if let Some(pattern) = id.first(key) {
            checker.warn(&pattern, "Has no effect, as the instance ID is not an IMEI.");
        }
    }
}

/// Warns of a value that the schema allows, but that is none of those which the field offers.
pub fn is_offered(item: &Item<'_>, checker: &mut Checker<'_>) {
    if !item.field().offers.contains(&item.value().as_str()) {
        checker.warn(item, format!("Handsets and servers may know only {}.", item.field().offers.join(" and ")));
    }
}

/// Warns of each item whose value an earlier one has.
pub fn warn_of_repeats(items: &[Item<'_>], checker: &mut Checker<'_>) {
    let mut seen = BTreeSet::new();
    for item in items.iter().filter(|item| !item.value().is_empty() && !seen.insert(item.value())) {
        checker.warn(item, "Already in this list.");
    }
}

/// Joins the first few values, for a list of documents to show.
pub fn listed(items: &[Item<'_>]) -> String {
    const SHOWN: usize = 5;
    let values: Vec<_> = items.iter().take(SHOWN).map(Item::value).collect();
    match items.len().saturating_sub(SHOWN) {
        0 => values.join(", "),
        more => format!("{} and {more} more", values.join(", ")),
    }
}

pub fn handset_summary(root: &Item<'_>) -> Summary {
    let handsets = root.all("mcptt-UE-id/@instance-id");
    let mut detail = if handsets.is_empty() { "All handsets".to_owned() } else { listed(&handsets) };
    let users = root.all("uri");
    if !users.is_empty() {
        detail += &format!(" of {}", listed(&users));
    }
    let groups = [
        "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority/@MCPTT-Group-ID",
        "on-network/Relay-Service/Relay-MCPTT-Groups/Relay-MCPTT-Group-ID/@MCPTT-Group-ID",
    ];
    Summary {
        detail,
        facts: groups
            .iter()
            .flat_map(|keys| root.all(keys))
            .map(|group| Fact::naming(Topic::OtherGroup, &group))
            .collect(),
        keywords: handsets.iter().chain(&users).map(Item::value).collect(),
        ..Summary::default()
    }
}
