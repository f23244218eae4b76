//! Describes the group document, which is OMA's list service with the MCPTT elements of TS 24.481.
//!
//! It holds every item of TS 23.179 clause 10.1.4.4. Those with no standard element are in a namespace of our own.

mod calls;
mod live;
mod members;
mod off_network;
mod rules;
mod structure;

pub use members::PARTICIPANT_TYPES;

use super::policy::COMMON_POLICY;
use super::shared::{LANGUAGE, is_offered};
use super::{Fact, Naming, Subject, Summary, Topic, Usage};
use crate::model::{Field, Item};
use crate::validate::{Checker, Fault, phrase};
use crate::value::uri::{self, Identity};
use crate::value::{ValueType, formats};
use crate::xml::Namespace;

pub const LIST_SERVICE: Namespace = Namespace { uri: "urn:oma:xml:poc:list-service", prefix: "" };
pub const LISTS: Namespace = Namespace { uri: "urn:ietf:params:xml:ns:resource-lists", prefix: "rl" };
pub const GROUP_INFO: Namespace = Namespace { uri: "urn:3gpp:ns:mcpttGroupInfo:1.0", prefix: "gi" };
pub const OURS: Namespace = Namespace { uri: "urn:mcptt-console:group:1.0", prefix: "mc" };

/// These keys lead from the root to the members, and to the live state.
pub const MEMBERS: &str = "list-service/list/entry";
pub const LIVE_STATE: &str = "list-service/live-state";

pub static GROUP: Usage = Usage {
    kind: "group",
    family: "group",
    release: None,
    label: "Group",
    plural: "Groups",
    auid: "org.openmobilealliance.groups",
    media_type: "application/vnd.oma.poc.groups+xml",
    namespace: &LIST_SERVICE,
    other_namespaces: &[&LISTS, &COMMON_POLICY, &GROUP_INFO, &OURS],
    subject: Subject::Group,
    naming: Naming::ById("byGroupID"),
    before_sign_in: false,
    own_rows: None,
    is_strict: true,
    on_repeat: Fault::Schema,
    summarise,
    root: Field::group("group", "Group", &[Field::group("list-service", "", FIELDS).required()])
        .help("Who is in a talk group, what they may do in it, and how its calls behave.")
        .clause("OMA list service"),
};

const FIELDS: &[Field] = &[
    Field::value("@uri", "Group ID", formats::OWN_GROUP_ID)
        .help("The address at which the group is called.")
        .required()
        .default("{xui}")
        .identifies_owner()
        .rule(fits_address),
    Field::value("display-name", "Name", ValueType::Text)
        .help("What handsets show.")
        .default("{user}")
        .starter()
        .identifies_owner()
        .with(&[LANGUAGE]),
    members::LIST,
    Field::value("invite-members", "Invite members (OMA)", ValueType::Boolean)
        .help("The same as “Call all members”, for push-to-talk servers that predate MCPTT.")
        .default("true")
        .under(calls::HEADING)
        .rare(),
    Field::value("max-participant-count", "Most participants (OMA)", ValueType::at_least(0))
        .help("The same as “Most participants”, for push-to-talk servers that predate MCPTT.")
        .default("100")
        .under(calls::HEADING)
        .rare(),
    rules::RULESET,
    standard("owner", "Owner", ValueType::Token)
        .help("The organisation that runs the group.")
        .default("{domain}")
        .starter(),
    standard("on-network-disabled", "Disabled", ValueType::Flag).help("Nobody can use the group on the network."),
    standard("on-network-group-priority", "Group priority", PRIORITY)
        .help("How its calls rank against those of other groups.")
        .default("1")
        .starter()
        .under(RANK),
    ours("priority-level", "Priority level", PRIORITY)
        .help("The organisation's own grading of the group's importance.")
        .default("1")
        .under(RANK),
    ours("pre-emption-capability", "May pre-empt", ValueType::Boolean)
        .help("Its calls may take resources from calls of lower priority.")
        .default("false")
        .under(RANK),
    ours("pre-empted-capability", "May be pre-empted", ValueType::Boolean)
        .help("Its calls may lose resources to calls of higher priority.")
        .default("false")
        .under(RANK),
    ours("security-level", "Security level", ValueType::Token)
        .help("The organisation's classification of what is said in the group.")
        .example("restricted")
        .under(RANK),
    PROTECT_MEDIA.under(RANK),
    PROTECT_FLOOR_CONTROL.under(RANK),
    calls::INVITE_MEMBERS,
    calls::MOST_PARTICIPANTS,
    calls::HANG_TIME,
    calls::LONGEST_CALL,
    calls::EMERGENCY_TIME_OUT,
    calls::PERIL_TIME_OUT,
    calls::FEWEST_TO_START,
    calls::FEWEST_AFFILIATED,
    calls::WAIT_FOR_REQUIRED,
    calls::WITHOUT_REQUIRED,
    calls::RECEPTION_HANG_TIME,
    calls::CUT_IN,
    calls::SEVERAL_TALKERS,
    calls::MOST_TALKERS,
    calls::MIXING_ENTITY,
    calls::MIXED_IN_NETWORK,
    calls::MULTICAST_FLOOR_CONTROL.under(calls::HEADING),
    calls::MULTIPLEXING,
    off_network::LAYER_2_ID,
    off_network::RELAY_CODE,
    off_network::MULTICAST_ADDRESS,
    off_network::IP_VERSION,
    off_network::QUEUE,
    off_network::HANG_TIME,
    off_network::LONGEST_CALL,
    off_network::EMERGENCY_TIME_OUT,
    off_network::PERIL_TIME_OUT,
    off_network::priority("off-network-ProSe-signalling-PPPP", "Packet priority: signalling"),
    off_network::priority("off-network-ProSe-emergency-call-signalling-PPPP", "Packet priority: emergency signalling"),
    off_network::priority("off-network-ProSe-imminent-peril-call-signalling-PPPP", "Packet priority: peril signalling"),
    off_network::priority("off-network-ProSe-media-PPPP", "Packet priority: speech"),
    off_network::priority("off-network-ProSe-emergency-call-media-PPPP", "Packet priority: emergency speech"),
    off_network::priority("off-network-ProSe-imminent-peril-call-media-PPPP", "Packet priority: peril speech"),
    off_network::quality("off-network-ProSe-signalling-PQI", "Quality class: signalling"),
    off_network::quality("off-network-ProSe-emergency-call-signalling-PQI", "Quality class: emergency signalling"),
    off_network::quality("off-network-ProSe-imminent-peril-call-signalling-PQI", "Quality class: peril signalling"),
    off_network::quality("off-network-ProSe-media-PQI", "Quality class: speech"),
    off_network::quality("off-network-ProSe-emergency-call-media-PQI", "Quality class: emergency speech"),
    off_network::quality("off-network-ProSe-imminent-peril-call-media-PQI", "Quality class: peril speech"),
    calls::ENCODINGS,
    ours("tmgi", "Broadcast bearer", formats::HEX_48_BITS)
        .help("The TMGI of a bearer that carries the group's speech: 6 digits of service ID, then 6 of network.")
        .example("00000100F110")
        .list(),
    ours("contact-uri", "Other address", formats::URI)
        .help("A further address that reaches the group, such as that of a broadcast.")
        .example("sip:broadcast@{domain}")
        .list(),
    structure::GROUP_LEVEL,
    structure::USER_LEVEL,
    structure::ONLY_FOR_REGROUPING,
    structure::TEMPORARY,
    structure::REGROUPED,
    structure::area("permitted-geographic-area", "Permitted area")
        .help("Members can affiliate only while they are in it."),
    structure::area("mandatory-geographic-area", "Mandatory area").help("Members are affiliated while they are in it."),
    structure::aliases("forbidden-deaffiliation-FAs", "Roles that cannot leave")
        .help("Whoever holds one of these functional aliases stays affiliated."),
    structure::aliases("forbidden-deaffiliation-if-last-FAs", "Roles whose last holder cannot leave")
        .help("The last affiliated holder of one of these functional aliases stays affiliated."),
    structure::SERVICES,
    live::LIVE_STATE,
];

const RANK: &str = "Priority and security";
const PRIORITY: ValueType = ValueType::between(0, 255);

const PROTECT_MEDIA: Field =
    standard("protect-media", "Encrypt speech", ValueType::Boolean).help("From handset to handset.").default("true");

const PROTECT_FLOOR_CONTROL: Field =
    standard("protect-floor-control-signalling", "Encrypt floor control", ValueType::Boolean)
        .help("The messages that say who may talk.")
        .default("true");

/// Marks an element as one of TS 24.481. Elements outside the list service's namespace may come in any order.
const fn of_3gpp(field: Field) -> Field {
    field.in_namespace(&GROUP_INFO).clause("TS 24.481").mixes_with_previous()
}

const fn standard(name: &'static str, label: &'static str, value: ValueType) -> Field {
    of_3gpp(Field::value(name, label, value))
}

const fn ours(name: &'static str, label: &'static str, value: ValueType) -> Field {
    Field::value(name, label, value).in_namespace(&OURS).clause("TS 23.179 10.1.4.4").mixes_with_previous()
}

/// Checks that the group's ID is the one that it is stored under, and that it belongs to an organisation.
fn fits_address(id: &Item<'_>, checker: &mut Checker<'_>) {
    if Identity::parse(&id.value()).is_none() {
        checker.warn(id, "This is no telephone number, so TS 24.384 profiles cannot name the group.");
    }
    let Some(home) = &checker.context().home else { return };
    let (phrase, message) = match home.address.group_id() {
        None => (phrase::WRONG_GROUP_URI, "A group is stored at global/byGroupID/<group ID>.".to_owned()),
        Some(stored_as) if stored_as != uri::canonical(&id.value()) => {
            (phrase::WRONG_GROUP_URI, format!("Must be {stored_as}, the ID that this group is stored under."))
        }
        Some(_) if home.organisation.is_none() => (
            phrase::UNKNOWN_DOMAIN,
            "This group belongs to no organisation. A SIP ID must end in one's domain; \
             with a TEL ID, the owner must be one."
                .to_owned(),
        ),
        Some(_) => return,
    };
    checker.error(id, Fault::Constraint(phrase), message);
}

fn summarise(root: &Item<'_>) -> Summary {
    let Some((service, id)) = root.first("list-service").zip(root.first("list-service/@uri")) else {
        return Summary::default();
    };
    let members = root.all(MEMBERS);
    let mut facts = vec![Fact::naming(Topic::Group, &id)];
    let mut detail = format!("{} member{}", members.len(), if members.len() == 1 { "" } else { "s" });
    if service.first("on-network-disabled").is_some() {
        facts.push(Fact::naming(Topic::DisabledGroup, &id));
        detail += " · disabled";
    }
    let number = |topic, item: Item<'_>| Fact::new(topic, item.value().to_lowercase(), item.path());
    facts.extend(service.first(off_network::LAYER_2_ID.key).map(|id| number(Topic::Layer2Id, id)));
    for member in &members {
        let Some(user) = member.first("@uri").map(|user| Fact::naming(Topic::Member, &user)) else { continue };
        let id = member.first("user-info-id");
        facts.extend(id.map(|id| Fact { about: Some(user.value.clone()), ..number(Topic::UserInfoId, id) }));
        facts.push(user);
    }
    Summary {
        title: service.first("display-name").map(|name| name.value()).unwrap_or_default(),
        detail,
        keywords: service.all("contact-uri").iter().map(Item::value).collect(),
        facts,
        ..Summary::default()
    }
}
