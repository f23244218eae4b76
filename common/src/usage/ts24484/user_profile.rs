//! Describes the MCPTT user profile of TS 24.484.

use super::actions::ACTIONS;
use super::entries::{
    CONTACTS, DISPLAY_NAME, GROUP_TO_CALL, GROUPS, IDLE_ENTRY_INFO, NEARBY_USER, ROW_INDEX, USER_INFO_ID, USER_TO_CALL,
    entry_list,
};
use super::profile_extensions::{self, OWN_GROUPS};
use super::types::{ANY_EXT, BYTE, NEW_LANGUAGE, POSITIVE, SHORT, complex, like_v13, one_of, simple, unordered, user};
use crate::address::Address;
use crate::model::{Field, Item, Need, Order, Others};
use crate::release::Release;
use crate::usage::group::PARTICIPANT_TYPES;
use crate::usage::policy::{CONDITIONS, RULE_ID};
use crate::usage::profile_summary::{self, ProfileKeys};
use crate::usage::shared::warn_of_repeats;
use crate::usage::user_profile as v13;
use crate::usage::{Naming, Usage};
use crate::validate::{Checker, Severity};
use crate::value::ValueType::{self, Boolean, Flag, Token};
use crate::value::uri::Identity;
use crate::value::{boolean, formats};
use crate::xml::Namespace;

pub const NAMESPACE: Namespace = Namespace { uri: "urn:3gpp:mcptt:user-profile:1.0", prefix: "" };

pub static USER_PROFILE: Usage = PROFILE;

pub static TEMPLATE: Usage = Usage {
    kind: "profile-template-24.484",
    release: PROFILE.release,
    auid: "mcptt-console.templates-24.484",
    namespace: &NAMESPACE,
    is_strict: true,
    summarise: |root| profile_summary::of_template(root, &KEYS),
    root: PROFILE.root.help(v13::TEMPLATE_USAGE.root.help),
    ..v13::TEMPLATE_USAGE
};

const PROFILE: Usage = Usage {
    kind: "user-profile-24.484",
    release: Some(Release::Ts24484),
    media_type: "application/vnd.3gpp.mcptt-user-profile+xml",
    namespace: &NAMESPACE,
    naming: Naming::Numbered("mcptt-user-profile"),
    is_strict: true,
    summarise: |root| profile_summary::of_profile(root, &KEYS),
    root: unordered("mcptt-user-profile", "User profile", FIELDS)
        .help(v13::PROFILE.root.help)
        .clause("TS 24.484")
        .rule(fits_address),
    ..v13::PROFILE
};

pub(in crate::usage) const KEYS: ProfileKeys = ProfileKeys {
    contacts: &["Common/PrivateCall/PrivateCallList/PrivateCallURI"],
    emergency_group: "Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation/entry",
    peril_group: "Common/MCPTT-group-call/ImminentPerilCall/MCPTTGroupInitiation/entry",
    emergency_recipients: "Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient/entry",
    alert_recipients: "OnNetwork/PrivateEmergencyAlert/entry",
    alert_group: "Common/MCPTT-group-call/EmergencyAlert/entry",
    user_info_id: "OffNetwork/User-Info-ID",
    most_affiliations: "MaxAffiliationsN2",
    status: "Status",
};

const FIELDS: &[Field] = &[
    simple("Name", "Name", Token).help("What the handset calls the document.").with(&[NEW_LANGUAGE]).rare(),
    simple("Status", "Enabled", Boolean).help("Whether the profile can be used.").default("true").expected().rule(
        |status, checker| {
            if boolean(&status.value()) == Some(false) {
                checker.warn(status, "Handsets will not use this profile.");
            }
        },
    ),
    like_v13(&v13::PROFILE.root, "ProfileName", Token).with(&[NEW_LANGUAGE]),
    simple("Pre-selected-indication", "Pre-selected", Flag)
        .help("The handset starts with this one of the user's profiles."),
    Field::value("@XUI-URI", "Profile of", formats::ANY_URI)
        .help("The MCPTT ID of the user that this profile is stored for.")
        .required()
        .missing_fails_schema()
        .default("{xui}")
        .identifies_owner(),
    Field::value("@user-profile-index", "Profile number", BYTE)
        .help("Tells this profile from the user's others. Handsets ask for 0 first.")
        .required()
        .missing_fails_schema()
        .default("{index}")
        .identifies_owner(),
    COMMON,
    OFF_NETWORK,
    ON_NETWORK,
    ANY_EXT,
    RULESET,
];

/// The schema gives group and private emergency calls one type, which holds this or [`USER_TO_REACH`]. Each belongs
/// under one kind of call, and is tolerated under the other.
const GROUP_TO_REACH: Field = one_of(
    "MCPTTGroupInitiation",
    "Emergency group",
    const { &[complex("entry", "", &GROUP_TO_CALL).expected(), ANY_EXT] },
);

const USER_TO_REACH: Field = complex(
    "MCPTTPrivateRecipient",
    "Recipient",
    const {
        &[
            complex("entry", "", &USER_TO_CALL).required(),
            complex("ProSeUserID-entry", "Off the network", &NEARBY_USER).required(),
            ANY_EXT,
        ]
    },
);

const PRIVATE_CALL: Field = complex(
    "PrivateCall",
    "Private calls",
    const {
        &[
            unordered("PrivateCallList", "Private call contacts", &CONTACTS)
                .help("Whom the user may call in private.")
                .required()
                .rule(|list, checker| warn_of_repeats(&list.all("PrivateCallURI/uri-entry"), checker)),
            one_of(
                "EmergencyCall",
                "Emergency private call",
                const { &[GROUP_TO_REACH.section().rare(), USER_TO_REACH.section().starter(), ANY_EXT] },
            )
            .help("Whom an emergency private call goes to.")
            .section(),
            ANY_EXT,
        ]
    },
)
.starter();

const GROUP_CALL: Field = unordered(
    "MCPTT-group-call",
    "Group calls",
    const {
        &[
            Field { key: "MaxSimultaneousCallsN6", ..like_v13(&v13::GROUP_CALL, "MaxCalls", POSITIVE) },
            one_of(
                "EmergencyCall",
                "Emergency call",
                const {
                    &[
                        GROUP_TO_REACH.help("The group that an emergency group call goes to.").section().starter(),
                        USER_TO_REACH.rare(),
                        ANY_EXT,
                    ]
                },
            )
            .expected(),
            complex(
                "ImminentPerilCall",
                "Imminent peril call",
                const {
                    &[
                        Field { label: "Imminent peril group", ..GROUP_TO_REACH }
                            .help("The group that an imminent peril call goes to.")
                            .required(),
                        ANY_EXT,
                    ]
                },
            )
            .starter(),
            complex(
                "EmergencyAlert",
                "Alert group",
                const { &[complex("entry", "", &GROUP_TO_CALL).required(), ANY_EXT] },
            )
            .help("The group that an emergency alert goes to.")
            .starter(),
            like_v13(&v13::GROUP_CALL, "Priority", SHORT),
            ANY_EXT,
        ]
    },
)
.expected();

const ALIAS: Field = simple("alias-entry", "Alias", Token)
    .help("Another name that the user goes by, such as a call sign.")
    .example("{user}")
    .identifies_owner()
    .list()
    .starter()
    .with(&[ROW_INDEX, NEW_LANGUAGE]);

const COMMON: Field = unordered(
    "Common",
    "Identity and calls",
    &[
        unordered("UserAlias", "Aliases", &[ALIAS, ANY_EXT])
            .starter()
            .rule(|aliases, checker| warn_of_repeats(&aliases.all("alias-entry"), checker)),
        complex(
            "MCPTTUserID",
            "User",
            &[
                user("uri-entry", "MCPTT ID")
                    .help("The address at which others call the user.")
                    .required()
                    .default("{xui}")
                    .identifies_owner(),
                DISPLAY_NAME.default("{user}").starter().identifies_owner(),
                ANY_EXT,
                IDLE_ENTRY_INFO,
                ROW_INDEX,
            ],
        )
        .expected(),
        PRIVATE_CALL,
        GROUP_CALL,
        simple("MissionCriticalOrganization", "Organisation", Token)
            .help("Whom the user works for. Some handsets do not start without it.")
            .default("{domain}")
            .expected(),
        simple("ParticipantType", "Participant type", Token)
            .help("The user's part in calls.")
            .offers(PARTICIPANT_TYPES)
            .default("first responder")
            .starter(),
        ANY_EXT,
        ROW_INDEX,
    ],
)
.help("Applies on and off the network.")
.section()
.list()
.expected();

const GROUP_LIST: Field =
    entry_list("MCPTTGroupInfo", "Groups", &OWN_GROUPS).help("The groups that the user may use.").list().starter();

const OFF_NETWORK: Field = unordered(
    "OffNetwork",
    "Off the network",
    &[
        Field { in_new_documents: false, ..GROUP_LIST },
        USER_INFO_ID.identifies_owner(),
        profile_extensions::OFF_NETWORK,
        ROW_INDEX,
    ],
)
.help("Applies only while handsets talk directly to one another.")
.section()
.list();

const ON_NETWORK: Field = unordered(
    "OnNetwork",
    "On the network",
    const {
        &[
            GROUP_LIST,
            Field { key: "MaxAffiliationsN2", ..like_v13(&v13::ON_NETWORK, "MaxAffiliations", ValueType::at_least(0)) },
            Field {
                key: "MaxSimultaneousTransmissionsN7",
                ..like_v13(&v13::GROUP_CALL, "MaxTransmissions", ValueType::at_least(0))
            },
            entry_list("ImplicitAffiliations", "Automatic affiliations", &GROUPS)
                .help("The groups that the user joins on signing in, without asking.")
                .list()
                .starter(),
            complex(
                "PrivateEmergencyAlert",
                "Alert recipient",
                const { &[complex("entry", "", &USER_TO_CALL).required(), ANY_EXT] },
            )
            .help("The user that an emergency alert goes to."),
            profile_extensions::ON_NETWORK,
            ROW_INDEX,
        ]
    },
)
.help("Applies only while the handset is on the network.")
.section()
.list()
.starter();

const RULE: Field = Field::group(
    "rule",
    "Rule",
    const {
        &[
            RULE_ID,
            CONDITIONS,
            Field {
                order: Order::Any,
                other_elements: Others::Any,
                ..Field::group("actions", "Allowed actions", &ACTIONS).starter()
            },
            Field::group("transformations", "Transformations", &[])
                .help("MCPTT has no use for these.")
                .section()
                .rare(),
        ]
    },
)
.sealed()
.section()
.list()
.starter();

const RULESET: Field = Field { need: Need::Optional, ..v13::RULESET.with(&[RULE]).starter().sealed() };

fn fits_address(root: &Item<'_>, checker: &mut Checker<'_>) {
    if root.first("ruleset").is_none() {
        checker.missing(
            root,
            &RULESET,
            Severity::Warning,
            "Missing, so the user is allowed nothing: no private call, and no emergency call.",
        );
    }
    // A default profile may go by a name of the handset maker's choosing, under which it is served too.
    let home = checker.context().home.as_ref();
    let is_default = home.is_some_and(|home| home.address.holder().is_some() && !home.address.is_of_a_user());
    let is_own_name =
        root.first("@XUI-URI").is_some_and(|xui| !xui.value().is_empty() && Identity::parse(&xui.value()).is_none());
    if !(is_default && is_own_name) {
        v13::names_its_user(root, checker);
    }
    v13::has_one_id(root, checker);
    v13::has_its_number(&USER_PROFILE, root, checker);
}

/// Returns the XUI and index of the profile that a client asks for. Clients may shorten the name, and leave a slash in
/// the XUI unescaped.
pub fn profile_asked_for(address: &Address) -> Option<(String, String)> {
    let path = format!("{}/{}", address.xui.as_ref()?, address.name);
    let (xui, name) = path.rsplit_once('/').filter(|_| address.auid == USER_PROFILE.auid)?;
    let name = name.strip_suffix(".xml").unwrap_or(name);
    let index = match name.strip_prefix("mcptt-").unwrap_or(name).strip_prefix("user-profile")? {
        "" => 0,
        index => index.strip_prefix('-')?.parse::<u8>().ok()?,
    };
    Some((xui.to_owned(), index.to_string()))
}
