//! Describes the MCPTT user profile of TS 24.384 clause 7.4.
//!
//! What the printed schema demands is `required`; what only the prose demands is `expected`.

use super::policy::{COMMON_POLICY, CONDITIONS, RULE_ID};
use super::profile_summary::{self, ProfileKeys};
use super::shared::{LANGUAGE, warn_of_repeats};
use super::{Naming, Subject, Usage};
use crate::model::{Field, Item};
use crate::release::Release;
use crate::validate::{Checker, Fault, Severity, phrase};
use crate::value::{ValueType, formats, uri};
use crate::xml::Namespace;

const NAMESPACE: Namespace = Namespace { uri: "urn:3gpp:mcptt:user-profile", prefix: "" };

pub static USER_PROFILE: Usage = PROFILE;

/// A template is a profile that belongs to no user. It is stored under its organisation, and users' profiles start from
/// it and follow it.
pub static TEMPLATE: Usage = TEMPLATE_USAGE;

pub(super) const TEMPLATE_USAGE: Usage = Usage {
    kind: "profile-template",
    family: "profile-template",
    label: "Template",
    plural: "Templates",
    auid: "mcptt-console.templates",
    naming: Naming::Folder("template"),
    before_sign_in: false,
    own_rows: None,
    summarise: |root| profile_summary::of_template(root, &KEYS),
    root: PROFILE
        .root
        .help("What the profiles of a kind of user have in common. A change to a template reaches its users."),
    ..PROFILE
};

pub(super) const PROFILE: Usage = Usage {
    kind: "user-profile",
    family: "user-profile",
    release: Some(Release::Ts24384),
    label: "User profile",
    plural: "User profiles",
    auid: "org.3gpp.mcptt.user-profile",
    media_type: "application/vnd.3gpp.mcptt.user-profile+xml",
    namespace: &NAMESPACE,
    other_namespaces: &[],
    subject: Subject::User,
    naming: Naming::Indexed("user-profile"),
    before_sign_in: true,
    own_rows: Some("Common/UserAlias/alias-entry"),
    is_strict: false,
    on_repeat: Fault::Schema,
    summarise: |root| profile_summary::of_profile(root, &KEYS),
    root: Field::group(
        "user-profile",
        "User profile",
        &[
            Field::value("ProfileName", "Profile name", ValueType::Token)
                .help("The name under which the user picks this profile.")
                .default("Standard")
                .starter()
                .repeat_tolerated()
                .with(&[LANGUAGE]),
            Field::value("@XUI-URI", "Profile of", formats::MCPTT_ID)
                .help("The MCPTT ID of the user that this profile is stored for.")
                .required()
                .default("{xui}")
                .identifies_owner(),
            Field::value("@user-profile-index", "Profile number", ValueType::Token)
                .help("Tells this profile from the user's others.")
                .required()
                .default("{index}")
                .identifies_owner(),
            COMMON,
            OFF_NETWORK,
            ON_NETWORK,
            RULESET,
        ],
    )
    .help("Whom a user may call, which groups they are in, and what their emergency button does.")
    .clause("7.4.2.1")
    .rule(|root, checker| {
        is_not_empty(root, checker);
        has_one_id(root, checker);
        names_its_user(root, checker);
        has_its_number(&USER_PROFILE, root, checker);
    }),
};

pub(super) const KEYS: ProfileKeys = ProfileKeys {
    contacts: &["Common/PrivateCall/entry", "OnNetwork/PrivateCall/entry"],
    emergency_group: "Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation",
    peril_group: "Common/MCPTT-group-call/ImminentPerilCall/MCPTTGroupInitiation",
    emergency_recipients: "Common/MCPTT-group-call/EmergencyCall/Recipient/entry",
    alert_recipients: "Common/MCPTT-group-call/EmergencyAlert/Recipient/entry",
    alert_group: "",
    user_info_id: "OnNetwork/UserInfoID",
    most_affiliations: "MaxAffiliations",
    status: "",
};

const INDEX: Field = Field::value("@index", "Index", ValueType::Token)
    .help("Tells this row from the others.")
    .unique()
    .numbered("")
    .detail();

/// Marks an element of which the prose asks for exactly one, where the schema allows any number.
const fn one(field: Field) -> Field {
    field.expected().repeat_tolerated()
}

const DISPLAY_NAME: Field =
    Field::value("display-name", "Name", ValueType::Text).help("What the handset shows.").with(&[LANGUAGE]);

const USER_ADDRESS: Field = Field::value("uri-entry", "Address", formats::MCPTT_ID)
    .help("The user's MCPTT ID.")
    .required()
    .example("sip:dispatch@{domain}");

const GROUP_ADDRESS: Field = Field::value("uri-entry", "Address", formats::GROUP_ID)
    .help("The group's ID.")
    .required()
    .example("sip:all-units@{domain}");

const fn entries(label: &'static str, children: &'static [Field]) -> Field {
    Field::group("entry", label, children).list().expected()
}

const fn entry_list(name: &'static str, label: &'static str, children: &'static [Field]) -> Field {
    Field::group(name, label, children).rule(|list, checker| warn_of_repeats(&list.all("entry/uri-entry"), checker))
}

const CONTACTS: &[Field] = &[entries("Contact", &[USER_ADDRESS, DISPLAY_NAME, INDEX.starter()]), LANGUAGE];
const RECIPIENTS: &[Field] = &[entries("Recipient", &[USER_ADDRESS, DISPLAY_NAME, INDEX.expected()]), LANGUAGE];
const GROUPS: &[Field] =
    &[entries("Group", &[GROUP_ADDRESS, DISPLAY_NAME, INDEX.expected()]), INDEX.expected(), LANGUAGE];

const MAX_AFFILIATIONS: Field = one(Field::value("MaxAffiliations", "Most affiliations", ValueType::at_least(0)))
    .also_spelt(&["MaxAffililations"])
    .help("How many groups the user may be affiliated to at once.")
    .default("8");

const PRIORITY: Field = Field::value("Priority", "User priority", ValueType::at_least(0))
    .help("The user's priority when making and receiving calls.")
    .default("1")
    .repeat_tolerated();

const COMMON: Field = Field::group(
    "Common",
    "Identity and calls",
    &[
        one(Field::group(
            "UserAlias",
            "Aliases",
            &[
                Field::value("alias-entry", "Alias", ValueType::Token)
                    .help("Another name that the user goes by, such as a call sign.")
                    .example("{user}")
                    .identifies_owner()
                    .list()
                    .expected()
                    .with(&[INDEX.expected(), LANGUAGE]),
                INDEX,
            ],
        ))
        .rule(|aliases, checker| warn_of_repeats(&aliases.all("alias-entry"), checker)),
        one(Field::group(
            "MCPTTUserID",
            "User",
            &[
                Field::value("uri-entry", "MCPTT ID", formats::MCPTT_ID)
                    .help("The address at which others call the user.")
                    .required()
                    .default("{xui}")
                    .identifies_owner(),
                DISPLAY_NAME.default("{user}").starter().identifies_owner(),
                INDEX,
            ],
        )),
        MAX_AFFILIATIONS,
        one(entry_list("PrivateCall", "Private call contacts", CONTACTS)).help("Whom the user may call in private."),
        GROUP_CALL,
        PRIORITY.help("The user priority, where some documents have it. It is usually under “Group calls”.").legacy(),
        INDEX.expected(),
    ],
)
.also_spelt(&["common"])
.help("Applies on and off the network.")
.section()
.list()
.starter()
.rule(|common, checker| {
    is_not_empty(common, checker);
    has_one_priority(common, checker);
});

const fn group_to_call(label: &'static str) -> Field {
    Field::group("MCPTTGroupInitiation", label, &[GROUP_ADDRESS, DISPLAY_NAME, INDEX]).required()
}

pub(super) const GROUP_CALL: Field = one(Field::group(
    "MCPTT-group-call",
    "Group calls",
    &[
        one(Field::value("MaxCalls", "Simultaneous group calls", ValueType::at_least(1)))
            .help("The most group calls that the user receives at once.")
            .default("3"),
        one(Field::value("MaxTransmissions", "Simultaneous transmissions", ValueType::at_least(1)))
            .help("The most transmissions that the user receives at once in one call.")
            .default("1"),
        one(Field::group(
            "EmergencyCall",
            "Emergency call",
            &[
                group_to_call("Emergency group").help("The group that an emergency group call goes to."),
                entry_list("Recipient", "Emergency call recipients", RECIPIENTS)
                    .help("Whom an emergency private call goes to.")
                    .required(),
            ],
        )),
        one(Field::group(
            "ImminentPerilCall",
            "Imminent peril call",
            &[group_to_call("Imminent peril group").help("The group that an imminent peril call goes to."), INDEX],
        )),
        one(Field::group(
            "EmergencyAlert",
            "Emergency alert",
            &[entry_list("Recipient", "Alert recipients", RECIPIENTS)
                .help("Whom an emergency alert goes to.")
                .required()],
        )),
        PRIORITY.starter(),
    ],
));

const GROUP_LIST: Field = entry_list("MCPTTGroupInfo", "Groups", GROUPS)
    .help("The groups that the user may use.")
    .section()
    .list()
    .expected();

const OFF_NETWORK: Field = Field::group("OffNetwork", "Off the network", &[GROUP_LIST, INDEX.expected()])
    .help("Applies only while handsets talk directly to one another.")
    .section()
    .list();

pub(super) const ON_NETWORK: Field = Field::group(
    "OnNetwork",
    "On the network",
    &[
        GROUP_LIST,
        one(Field::value("UserInfoID", "User Info ID", formats::URI))
            .help("Identifies the user to nearby handsets and relays (ProSe).")
            .default("{xui}")
            .identifies_owner(),
        MAX_AFFILIATIONS,
        entry_list("ImplicitAffiliations", "Automatic affiliations", GROUPS)
            .help("The groups that the user joins on signing in, without asking.")
            .section()
            .list()
            .expected(),
        entry_list("PrivateCall", "Private call contacts on the network", CONTACTS)
            .help("Whom the user may call in private while on the network.")
            .clause("7.4.2.3")
            .section()
            .repeat_tolerated(),
        INDEX.expected(),
    ],
)
.help("Applies only while the handset is on the network.")
.section()
.list()
.starter();

const fn action(name: &'static str, label: &'static str, help: &'static str) -> Field {
    Field::value(name, label, ValueType::Boolean)
        .help(help)
        .in_namespace(&NAMESPACE)
        .absent_means("false")
        .default("false")
}

/// Marks an action as one that a new profile allows.
const fn granted(action: Field) -> Field {
    action.default("true").starter()
}

pub const ACTIONS: &[Field] = &[
    granted(action("allow-private-call", "Make private calls", "To the private call contacts.")),
    granted(action("allow-manual-commencement", "Make private calls that ring", "The other party must answer.")),
    action(
        "allow-automatic-commencement",
        "Make calls that open at once",
        "Private calls that the other party need not answer.",
    ),
    action("allow-force-auto-answer", "Force an automatic answer", "Whatever the other party has chosen."),
    action(
        "allow-failure-restriction",
        "Withhold why a call failed",
        "The reason for a failed private call is not told.",
    ),
    granted(action("allow-emergency-group-call", "Make emergency group calls", "To the emergency group.")),
    action("allow-emergency-private-call", "Make emergency private calls", "To the emergency call recipients."),
    action("allow-cancel-group-emergency", "Cancel a group emergency", "Ends the emergency state of a group.")
        .also_spelt(&["allow-cancel-group-emergency-call"]),
    action(
        "allow-cancel-private-emergency-call",
        "Cancel a private emergency",
        "Ends the emergency state of a private call.",
    ),
    action("allow-imminent-peril-call", "Make imminent peril calls", "To the imminent peril group."),
    action("allow-cancel-imminent-peril", "Cancel an imminent peril", "Ends the imminent peril state of a group.")
        .also_spelt(&["allow-cancel-imminent-peril-call"]),
    granted(action("allow-activate-emergency-alert", "Raise an emergency alert", "To the alert recipients.")),
    action("allow-cancel-emergency-alert", "Cancel an emergency alert", "Withdraws an alert that was raised."),
    action("allow-offnetwork", "Work off the network", "Talk directly from handset to handset."),
    action(
        "allow-imminent-peril-change",
        "Raise a call to imminent peril",
        "For a running group call off the network.",
    ),
];

pub(super) const RULESET: Field = Field::group(
    "ruleset",
    "Permissions",
    &[Field::group(
        "rule",
        "Rule",
        &[RULE_ID, CONDITIONS, Field::group("actions", "Allowed actions", ACTIONS).starter()],
    )
    .section()
    .list()
    .starter()],
)
.in_namespace(&COMMON_POLICY)
.help("What the user may do. Whatever no rule allows is not allowed.")
.section()
.expected()
.repeat_tolerated();

fn is_not_empty(item: &Item<'_>, checker: &mut Checker<'_>) {
    if item.element().is_some_and(|element| element.children().next().is_none()) {
        checker.error(item, Fault::Constraint(phrase::MISSING), "Must have at least one setting.");
    }
}

fn has_one_priority(common: &Item<'_>, checker: &mut Checker<'_>) {
    let Some(group_call) = common.first("MCPTT-group-call") else { return };
    match (group_call.first("Priority"), common.first("Priority")) {
        (None, None) => checker.missing(&group_call, &PRIORITY, Severity::Warning, "Missing. Handsets may expect it."),
        (Some(_), Some(beside)) => checker.warn(&beside, "Also given under “Group calls”. Handsets may read either."),
        _ => {}
    }
}

pub(super) fn names_its_user(root: &Item<'_>, checker: &mut Checker<'_>) {
    let (Some(home), Some(owner)) = (&checker.context().home, root.first("@XUI-URI")) else { return };
    let canonical = uri::canonical(&owner.value());
    match &home.address.xui {
        Some(xui) if *xui != canonical => {
            let message = format!("Must be {xui}, the user that this profile is stored for.");
            checker.error(&owner, Fault::Constraint(phrase::WRONG_PROFILE_URI), message);
        }
        None => {
            checker.error(&owner, Fault::Constraint(phrase::WRONG_PROFILE_URI), "A profile is stored under its user.")
        }
        Some(_) if home.organisation.is_none() => {
            checker.error(&owner, Fault::Constraint(phrase::UNKNOWN_DOMAIN), "This user belongs to no organisation.");
        }
        Some(_) => {}
    }
}

/// Warns if the ID at which the user is called is not the one that their profile is stored under.
pub(super) fn has_one_id(root: &Item<'_>, checker: &mut Checker<'_>) {
    let Some(user) = checker.context().home.as_ref().and_then(|home| home.address.user()) else { return };
    for id in root.all("Common/MCPTTUserID/uri-entry") {
        if uri::canonical(&id.value()) != user.as_str() {
            checker.warn(&id, format!("This is the profile of {user}. Saving it here changes that user's ID."));
        }
    }
}

pub(super) fn has_its_number(usage: &Usage, root: &Item<'_>, checker: &mut Checker<'_>) {
    let first = matches!(usage.naming, Naming::Numbered(_)).then(|| usage.naming.first_index());
    // A template's name has no number.
    if let Some(home) = &checker.context().home
        && home.address.auid == usage.auid
        && let Some(named) = usage.naming.index(&home.address.name).or(first)
        && let Some(index) = root.first("@user-profile-index").filter(|index| index.value() != named)
    {
        checker.warn(&index, format!("The document's name says {named}."));
    }
}
