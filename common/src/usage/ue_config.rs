//! Describes the MCPTT UE configuration of TS 24.384 clause 7.3, with the proposal on UE identities.

use super::shared::{DOMAIN, MCPTT_AUID, SEMANTIC, UE_ID, handset_summary, warn_of_repeats};
use super::{Naming, Subject, Usage};
use crate::model::{Field, Item};
use crate::release::Release;
use crate::validate::{Checker, Fault, phrase};
use crate::value::{ValueType, formats};
use crate::xml::Namespace;

pub static UE_CONFIG: Usage = USAGE;

pub(super) const USAGE: Usage = Usage {
    kind: "ue-config",
    family: "ue-config",
    release: Some(Release::Ts24384),
    label: "UE configuration",
    plural: "UE configurations",
    auid: MCPTT_AUID,
    media_type: "application/vnd.3gpp.mcptt-ue-config+xml",
    namespace: &Namespace { uri: "urn:3gpp:ns:mcpttUEConfig:1.0", prefix: "" },
    other_namespaces: &[],
    subject: Subject::Handset,
    naming: Naming::Folder("ue-config"),
    before_sign_in: false,
    own_rows: None,
    is_strict: false,
    on_repeat: Fault::Schema,
    summarise: handset_summary,
    root: Field::group("mcptt-UE-configuration", "UE configuration", &[DOMAIN, USER, UE_ID, COMMON, ON_NETWORK])
        .help("What a handset (UE) can do at once, which groups it favours, and which it may reach by relay.")
        .clause("7.3.2.7")
        .rule(has_a_section),
};

const USER: Field = Field::value("uri", "User", formats::MCPTT_ID)
    .help("The users that this configuration is for. With none listed, it is for all of them.")
    .clause("7.3.2.1 (proposal)")
    .example("sip:unit-11@{domain}")
    .list();

const COMMON: Field = Field::group("common", "Calls", &[PRIVATE_CALL, GROUP_CALL])
    .help("Applies on and off the network.")
    .section()
    .starter()
    .count_phrase(phrase::SEMANTIC);

pub(super) const PRIVATE_CALL: Field = Field::group(
    "private-call",
    "Private calls",
    &[Field::value("Max-Simul-Call-N10", "Simultaneous private calls", ValueType::between(1, 4))
        .help("The most private calls with floor control that the handset holds at once.")
        .required()
        .default("2")
        .range_phrase(phrase::OUT_OF_RANGE)],
)
.required();

pub(super) const GROUP_CALL: Field = Field::group(
    "MCPTT-Group-Call",
    "Group calls",
    &[
        Field::value("Max-Simul-Call-N4", "Simultaneous group calls", ValueType::at_least(1))
            .help("The most group calls that the handset takes part in at once.")
            .required()
            .default("3")
            .range_phrase(phrase::OUT_OF_RANGE),
        Field::value("Max-Simul-Trans-N5", "Simultaneous transmissions", ValueType::at_least(1))
            .help("The most transmissions at once in one group call.")
            .required()
            .default("1")
            .range_phrase(phrase::OUT_OF_RANGE),
        Field::group("Prioritized-MCPTT-Group", "Group priorities", &[GROUP_PRIORITY])
            .help("How groups rank against one another on this handset.")
            .required()
            .rule(|list, checker| warn_of_repeats(&list.all("MCPTT-Group-Priority/@MCPTT-Group-ID"), checker)),
    ],
)
.required();

const GROUP_ID: Field = Field::value("@MCPTT-Group-ID", "Group", formats::GROUP_ID)
    .help("The group's address.")
    .required()
    .example("sip:group@{domain}")
    .phrase(phrase::SEMANTIC);

const GROUP_PRIORITY: Field = Field::group(
    "MCPTT-Group-Priority",
    "Group priority",
    &[
        GROUP_ID,
        Field::value("@group-priority-hierarchy", "Priority", ValueType::between(1, 8))
            .help("8 is the highest.")
            .required()
            .default("1")
            .range_phrase(phrase::OUT_OF_RANGE),
    ],
)
.list();

pub(super) const ON_NETWORK: Field = Field::group(
    "on-network",
    "On the network",
    &[
        Field::value("IPv6Preferred", "Prefer IPv6", ValueType::Boolean)
            .help("Decides between IPv6 and IPv4 where the handset has both.")
            .required()
            .default("false"),
        Field::group(
            "Relay-Service",
            "Relay",
            &[Field::group("Relay-MCPTT-Groups", "Relayed groups", &[RELAYED_GROUP])
                .help("The groups that may be used by way of a relay.")],
        ),
    ],
)
.help("Applies only while the handset is on the network.")
.section()
.starter()
.count_phrase(phrase::SEMANTIC);

const RELAYED_GROUP: Field = Field::group(
    "Relay-MCPTT-Group-ID",
    "Relayed group",
    &[
        GROUP_ID,
        Field::value("@Relay-Service-Code", "Relay service code", formats::RELAY_SERVICE_CODE)
            .help("The 24-bit code under which a relay offers the group.")
            .required()
            .example("4097")
            .phrase(phrase::SEMANTIC),
    ],
)
.list();

fn has_a_section(root: &Item<'_>, checker: &mut Checker<'_>) {
    if root.first("common").is_none() && root.first("on-network").is_none() {
        checker.error(root, SEMANTIC, "Must have “Calls” (common), “On the network” (on-network) or both.");
    }
}
