//! Describes the MCPTT UE configuration of TS 24.484.

use super::handsets::{INSTANCE_ID, NAME, UE_ID, XUI, summarise};
use super::types::{ANY_EXT, INDEX, POSITIVE, complex, group_id, like_v13, plain, simple, warn_outside};
use crate::model::Field;
use crate::release::Release;
use crate::usage::shared::{DOMAIN, warn_of_repeats};
use crate::usage::ue_config as v13;
use crate::usage::{Naming, Usage};
use crate::validate::phrase;
use crate::value::ValueType;
use crate::xml::Namespace;

pub static UE_CONFIG: Usage = Usage {
    kind: "ue-config-24.484",
    release: Some(Release::Ts24484),
    auid: "org.3gpp.mcptt.ue-config",
    namespace: &Namespace { uri: "urn:3gpp:mcptt:mcpttUEConfig:1.0", prefix: "" },
    naming: Naming::Master,
    is_strict: true,
    summarise,
    root: complex(
        "mcptt-UE-configuration",
        "UE configuration",
        &[DOMAIN, UE_ID, NAME.mixes_with_previous().repeat_tolerated(), COMMON, ON_NETWORK, ANY_EXT, XUI, INSTANCE_ID],
    )
    .help(v13::USAGE.root.help)
    .clause("TS 24.484"),
    ..v13::USAGE
};

const PRIORITY: Field = complex(
    "MCPTT-Group-Priority",
    "Group priority",
    &[
        group_id("MCPTT-Group-ID", "Group").help("The group's address.").required(),
        simple("group-priority-hierarchy", "Priority", ValueType::at_least(0))
            .help("0 to 7, with 7 the highest.")
            .required()
            .default("0")
            .rule(|priority, checker| warn_outside(priority, &[(0, 7)], checker)),
        INDEX,
    ],
)
.no_other_elements()
.list()
.required();

const COMMON: Field = complex(
    "common",
    "Calls",
    &[
        plain(
            "private-call",
            "Private calls",
            &[like_v13(&v13::PRIVATE_CALL, "Max-Simul-Call-N10", ValueType::between(1, 4))
                .range_phrase(phrase::OUT_OF_RANGE)],
        )
        .sealed()
        .required(),
        plain(
            "MCPTT-Group-Call",
            "Group calls",
            &[
                like_v13(&v13::GROUP_CALL, "Max-Simul-Call-N4", POSITIVE),
                like_v13(&v13::GROUP_CALL, "Max-Simul-Trans-N5", POSITIVE),
                plain("Prioritized-MCPTT-Group", "Group priorities", &[PRIORITY])
                    .help("How groups rank against one another on this handset.")
                    .sealed()
                    .required()
                    .rule(|list, checker| warn_of_repeats(&list.all("MCPTT-Group-Priority/MCPTT-Group-ID"), checker)),
            ],
        )
        .sealed()
        .required(),
        ANY_EXT,
        INDEX,
    ],
)
.help("Applies on and off the network.")
.required();

const ON_NETWORK: Field = complex(
    "on-network",
    "On the network",
    &[
        like_v13(&v13::ON_NETWORK, "IPv6Preferred", ValueType::Boolean),
        simple("Relay-Service", "Act as a relay", ValueType::Boolean)
            .help("The handset passes the groups below on to others that are out of coverage.")
            .required()
            .default("false"),
        complex(
            "Relayed-MCPTT-Group",
            "Relayed group",
            &[
                group_id("MCPTT-Group-ID", "Group").help("The group's address.").required(),
                simple("Relay-Service-Code", "Relay service code", ValueType::Token)
                    .help("The code under which a relay offers the group, as in the group's own settings.")
                    .required()
                    .example("001001"),
                ANY_EXT,
                INDEX,
            ],
        )
        .list(),
        ANY_EXT,
        INDEX,
    ],
)
.help("Applies only while the handset is on the network.")
.required();
