//! Describes what later releases have added to a profile, in its `anyExt` elements.
//!
//! The schema declares these without saying where they go. Their places are from general knowledge of TS 24.484.

use super::entries::{
    CONTACTS, DISPLAY_NAME, GROUP_ADDRESS, IDLE_ENTRY_INFO, ROLE_ADDRESS, ROLES, ROW_INDEX, SERVER, SERVER_ADDRESS,
    USERS, entry_list,
};
use super::types::{
    ANY_EXT, BYTE, INDEX, NEW_LANGUAGE, POLYGON, POSITIVE, SECTOR, SHORT, any_ext, complex, one_of, optional, plain,
    simple, unordered, uri, user,
};
use super::ue_init_config::OF_A_PARTNER;
use crate::model::{Field, Item};
use crate::usage::shared::LANGUAGE;
use crate::validate::{Checker, Fault, Severity};
use crate::value::ValueType::{Boolean, Period, Token};

const fn bound(name: &'static str, label: &'static str, help: &'static str) -> Field {
    simple(name, label, SHORT).help(help).required().default("0")
}

static AREA: [Field; 3] = [
    POLYGON,
    SECTOR,
    any_ext(&[
        complex(
            "Speed",
            "Speed",
            &[
                bound("MinimumSpeed", "Slowest", "Coded as in TS 23.032."),
                bound("MaximumSpeed", "Fastest", "Coded as in TS 23.032."),
                ANY_EXT,
            ],
        ),
        complex(
            "Heading",
            "Heading",
            &[
                bound("MinimumHeading", "From", "Clockwise from north."),
                bound("MaximumHeading", "To", "Clockwise from north."),
                ANY_EXT,
            ],
        ),
    ]),
];

static AREA_CHANGES: [Field; 3] = [
    one_of("EnterSpecificArea", "Area to enter", &AREA).list(),
    one_of("ExitSpecificArea", "Area to leave", &AREA).list(),
    ANY_EXT,
];

static AFFILIATION_RULES: [Field; 4] = [
    complex("ListOfLocationCriteria", "By place", &AREA_CHANGES).section(),
    entry_list("ListOfActiveFunctionalAliasCriteria", "By role", &ROLES),
    ANY_EXT,
    INDEX,
];

/// This takes one server as Release 19 has it, or a list of them as earlier releases did.
static SERVERS: [Field; 7] = [
    optional(SERVER_ADDRESS).starter(),
    DISPLAY_NAME.rare(),
    complex("entry", "Server (earlier form)", &SERVER).list().rare(),
    ANY_EXT,
    IDLE_ENTRY_INFO,
    LANGUAGE,
    INDEX,
];

static GROUP_SERVERS: [Field; 5] = [
    complex("GMS-Serv-Id", "Group server", &SERVERS).required(),
    complex("IDMS-token-endpoint", "Token address", &SERVERS).required(),
    complex("GroupKMSURI", "Key server", &SERVER).section().starter(),
    complex(
        "KMS-URI",
        "Key servers (earlier form)",
        &[complex("entry", "Server", &SERVER).list(), ANY_EXT, LANGUAGE, INDEX],
    )
    .section()
    .rare(),
    ANY_EXT,
];

const fn group_servers(name: &'static str) -> Field {
    complex(name, "Servers of groups", &GROUP_SERVERS)
        .help("For groups that are kept elsewhere than the handset's initial configuration says.")
        .rare()
        .rule(has_one_shape)
}

fn has_one_shape(servers: &Item<'_>, checker: &mut Checker<'_>) {
    let is_earlier = servers.first("KMS-URI").is_some();
    if is_earlier == servers.first("GroupKMSURI").is_some() {
        checker.error(servers, Fault::Schema, "Must have either GroupKMSURI or, in the earlier form, KMS-URI.");
    }
    for server in ["GMS-Serv-Id", "IDMS-token-endpoint"].into_iter().filter_map(|key| servers.first(key)) {
        let of_other_form: &[&str] = if is_earlier { &["uri-entry", "display-name"] } else { &["entry"] };
        for item in of_other_form.iter().filter_map(|key| server.first(key)) {
            let message = "Mixes the two forms: with KMS-URI each server is a list of entries, \
                           and with GroupKMSURI one address.";
            checker.error(&item, Fault::Schema, message);
        }
        if !is_earlier && server.first("uri-entry").is_none() {
            checker.missing(
                &server,
                &SERVER_ADDRESS,
                Severity::Error(Fault::Schema),
                "Missing. The document must have it.",
            );
        }
    }
}

const fn lock(name: &'static str, label: &'static str) -> Field {
    simple(name, label, Boolean).help("The user cannot undo what the rules have done.").default("false").rare()
}

const GROUP_EXTENSIONS: Field = any_ext(
    const {
        &[
            group_servers("GroupServerInfo"),
            simple("RelativePresentationPriority", "Presentation priority", BYTE)
                .help("How the group ranks among the user's others.")
                .default("0")
                .rare(),
            unordered("RulesForAffiliation", "Join automatically", &AFFILIATION_RULES).section().rare(),
            unordered("RulesForDeaffiliation", "Leave automatically", &AFFILIATION_RULES).section().rare(),
            lock("manual-deaffiliation-not-allowed-if-affiliation-rules-are-met", "Cannot leave"),
        ]
    },
);

pub static OWN_GROUPS: [Field; 4] = [
    complex("entry", "Group", &[GROUP_ADDRESS, DISPLAY_NAME, GROUP_EXTENSIONS, IDLE_ENTRY_INFO, ROW_INDEX])
        .list()
        .starter(),
    ANY_EXT,
    NEW_LANGUAGE,
    ROW_INDEX,
];

const ROLE_EXTENSIONS: Field = any_ext(
    const {
        &[
            complex("LocationCriteriaForActivation", "Take up automatically", &AREA_CHANGES).section().rare(),
            complex("LocationCriteriaForDeactivation", "Give up automatically", &AREA_CHANGES).section().rare(),
            lock("manual-deactivation-not-allowed-if-location-criteria-met", "Cannot give up"),
            simple("MaxSimultaneousEmergencyGroupCalls", "Simultaneous emergency calls", POSITIVE)
                .help("The most that the holder takes part in at once.")
                .default("1")
                .rare(),
            entry_list("ListOfAllowedFAsToCall", "Roles that it may call", &ROLES).rare(),
            entry_list("ListOfAllowedFAsToBeCalledFrom", "Roles that may call it", &ROLES).rare(),
        ]
    },
);

const OWN_ROLES: &[Field] = &[
    complex("entry", "Functional alias", &[ROLE_ADDRESS, DISPLAY_NAME, ROLE_EXTENSIONS, IDLE_ENTRY_INFO, ROW_INDEX])
        .list(),
    ANY_EXT,
    LANGUAGE,
    INDEX,
];

const PARTNER: Field = plain(
    "MigratablePartnerMCPTTSystemInfo",
    "Partner system",
    &[
        uri("PartnerMCPTTSystemId", "Partner's ID")
            .help("Identifies a system that the user may move to.")
            .required()
            .example("sip:partner.example.org"),
        OF_A_PARTNER.required(),
        ANY_EXT,
    ],
)
.list()
.rare();

pub const ON_NETWORK: Field = any_ext(
    const {
        &[
            simple("user-max-simultaneous-authorizations", "Most sign-ins", POSITIVE)
                .help("On how many handsets the user may be signed in at once.")
                .default("1")
                .rare(),
            user("call-forwarding-target", "Forward calls to")
                .help("The user or role that private calls go on to.")
                .example("sip:dispatch@{domain}")
                .rare(),
            simple("call-forwarding-condition", "Forward when", Token)
                .help("Such as at once, or when there is no answer, in the server's words.")
                .rare(),
            simple("call-forwarding-no-answer-timeout", "Forward after", Period)
                .help("How long a call rings before it goes on.")
                .default("PT20S")
                .rare(),
            simple("authorized-functional-alias-categories", "Kinds of roles", Token)
                .help("The categories of functional aliases that the user may hold.")
                .rare(),
            uri("LocationUserProfileURI", "Location profile")
                .help("Where the user's location settings are.")
                .example("https://lms.{domain}/profile")
                .rare(),
            entry_list("FunctionalAliasList", "Functional aliases", OWN_ROLES)
                .help("The roles that the user may hold.")
                .rare(),
            unordered("IncomingPrivateCallList", "Who may call", &CONTACTS)
                .help("The users whose private calls are put through.")
                .section()
                .rare(),
            entry_list("RemoteGroupSelectionURIList", "Whose group may be switched", &USERS)
                .help("The users whose selected group this user may change.")
                .rare(),
            entry_list("AllowedMCPTTIdsForCallTransfer", "Users to transfer calls to", &USERS).rare(),
            entry_list("AllowedFunctionalAliasesForCallTransfer", "Roles to transfer calls to", &ROLES).rare(),
            group_servers("GroupServerInfo"),
            PARTNER,
        ]
    },
);

pub const OFF_NETWORK: Field = any_ext(&[group_servers("OffNetworkGroupServerInfo")]);
