//! Describes the MCPTT service configuration of TS 24.384 clause 7.5.

use super::shared::{DOMAIN, MCPTT_AUID, SEMANTIC};
use super::{Fact, Naming, Subject, Summary, Usage};
use crate::model::{Field, Item};
use crate::release::Release;
use crate::validate::{Checker, Fault, phrase};
use crate::value::ValueType;
use crate::value::duration::milliseconds;
use crate::xml::Namespace;

pub static SERVICE_CONFIG: Usage = USAGE;

pub(super) const USAGE: Usage = Usage {
    kind: "service-config",
    family: "service-config",
    release: Some(Release::Ts24384),
    label: "Service configuration",
    plural: "Service configurations",
    auid: MCPTT_AUID,
    media_type: "application/vnd.3gpp.mcptt-service-config+xml",
    namespace: &Namespace { uri: "urn:3gpp:ns:mcpttServiceConfig:1.0", prefix: "" },
    other_namespaces: &[],
    subject: Subject::Service,
    naming: Naming::Single("service-config"),
    before_sign_in: false,
    own_rows: None,
    is_strict: false,
    on_repeat: Fault::Constraint(phrase::DUPLICATE),
    summarise,
    root: Field::group(
        "service-configuration-info",
        "Service configuration",
        &[Field::group("service-configuration-params", "", &[DOMAIN, COMMON, ON_NETWORK, OFF_NETWORK, PATH])
            .required()
            .rule(has_allowed_sections)],
    )
    .help("The limits and timers of calls, for a whole organisation.")
    .clause("7.5.2.7"),
};

const PATH: Field = Field::value("@Path", "Path", ValueType::Token)
    .help("A reference that the schema allows here without giving it a meaning.")
    .clause("7.5.2.3")
    .detail();

const fn duration(name: &'static str, label: &'static str, default: &'static str) -> Field {
    Field::value(name, label, ValueType::Duration)
        .default(default)
        .starter()
        .phrase("invalid format for duration")
        .range_phrase("invalid value for duration")
}

const fn count(name: &'static str, label: &'static str, default: &'static str) -> Field {
    Field::value(name, label, ValueType::between(1, 65535)).default(default).starter().phrase(phrase::SEMANTIC)
}

const COMMON: Field = Field::group(
    "common",
    "Aliases and broadcasts",
    &[
        Field::value("alias", "Alias", ValueType::Text)
            .help("A name given by the administrator, of the least length (N3)."),
        BROADCASTS,
        PATH,
    ],
)
.help("Applies on and off the network.")
.section();

pub(super) const EMERGENCY_CALL: Field = Field::group(
    "emergency-call",
    "Emergency calls",
    &[
        duration("private-cancel-timeout", "Private emergency time-out", "PT30S")
            .help("After this, the emergency state of a private call is cancelled."),
        duration("group-time-limit", "Longest group emergency", "PT600S")
            .help("The limit on an emergency call in a group."),
        PATH,
    ],
)
.starter();

const HANG_TIME: Field =
    duration("hang-time", "Hang time", "PT30S").help("The longest silence between transmissions before the call ends.");

const LONGEST_WITH_FLOOR_CONTROL: Field =
    duration("max-duration-with-floor-control", "Longest call with floor control", "PT600S")
        .help("The limit on a private call in which one party talks at a time.");

const PRIORITY_LEVELS: Field = Field::value("num-levels-hierarchy", "Priority levels", ValueType::between(1, 4))
    .also_spelt(&["num-levels-priority-hierarchy"])
    .help("How many levels decide who may override someone who is talking.")
    .default("4")
    .starter()
    .range_phrase(phrase::OUT_OF_RANGE);

pub(super) const TRANSMIT_TIME: Field = Field::group(
    "transmit-time",
    "Transmissions",
    &[
        duration("time-limit", "Longest transmission", "PT60S").help("How long one may talk without a break."),
        duration("time-warning", "Warning before the limit", "PT5S")
            .help("How long before the limit the talker is warned."),
        PATH,
    ],
)
.starter();

const HANG_TIME_WARNING: Field = duration("hang-time-warning", "Warning before hang time ends", "PT3S")
    .help("How long before a silent call ends its parties are warned.");

pub(super) const BROADCASTS: Field = Field::group(
    "broadcast-group",
    "Broadcast groups",
    &[
        count("num-levels-group-hierarchy", "Levels of groups", "3").help("For broadcasts to groups of groups (B1)."),
        count("num-levels-user-hierarchy", "Levels of users", "3").help("For broadcasts to sets of users (B2)."),
        PATH,
    ],
);

pub(super) const PRIVATE_CALL: Field = Field::group(
    "private-call",
    "Private calls",
    &[
        HANG_TIME,
        LONGEST_WITH_FLOOR_CONTROL,
        duration("max-duration-without-floor-control", "Longest call without floor control", "PT900S")
            .help("The limit on a private call in which both parties can talk at once."),
        PATH,
    ],
)
.starter();

pub(super) const QUEUE: Field = Field::group(
    "floor-control-queue",
    "Queue to talk",
    &[
        count("depth", "Queue length", "10").help("How many requests to talk may wait."),
        duration("max-user-request-time", "Longest wait", "PT20S").help("How long a request may stay in the queue."),
        PATH,
    ],
)
.starter();

pub(super) const PACKET_PRIORITIES: Field = Field::group(
    "default-prose-per-packet-priority",
    "Radio priorities (ProSe)",
    &[
        packet_priority("mcptt-private-call-signalling", "Private call signalling", "4"),
        packet_priority("mcptt-private-call-media", "Private call speech", "3"),
        packet_priority("mcptt-emergency-private-call-signalling", "Emergency private call signalling", "8"),
        packet_priority("mcptt-emergency-private-call-media", "Emergency private call speech", "7"),
        PATH,
    ],
)
.starter();

pub(super) const ON_NETWORK: Field = Field::group(
    "on-network",
    "On the network",
    &[
        EMERGENCY_CALL,
        PRIVATE_CALL,
        PRIORITY_LEVELS,
        TRANSMIT_TIME,
        HANG_TIME_WARNING,
        QUEUE,
        duration("timer-TNG1", "Wait for required members", "PT10S")
            .help("How long the set-up of a group call waits for its required members."),
        PATH,
    ],
)
.help("Applies only to calls through the network.")
.section()
.starter();

const fn packet_priority(name: &'static str, label: &'static str, default: &'static str) -> Field {
    Field::value(name, label, ValueType::between(1, 8))
        .help("8 is the highest.")
        .default(default)
        .starter()
        .range_phrase(phrase::OUT_OF_RANGE)
}

pub(super) const OFF_NETWORK: Field = Field::group(
    "off-network",
    "Off the network",
    &[
        EMERGENCY_CALL,
        Field::group(
            "private-call",
            "Private calls",
            &[
                HANG_TIME,
                LONGEST_WITH_FLOOR_CONTROL,
                Field::value(
                    "max-duration-without-floor-control",
                    "Longest call without floor control",
                    ValueType::Ignored,
                )
                .help("Has no effect off the network. It is kept as it is.")
                .clause("7.5.2.6")
                .legacy(),
                PATH,
            ],
        )
        .starter(),
        PRIORITY_LEVELS,
        TRANSMIT_TIME,
        HANG_TIME_WARNING,
        PACKET_PRIORITIES,
        Field::value("allow-log-metadata", "Log call details", ValueType::Boolean)
            .help("Whether handsets log metadata of their calls and other activity.")
            .default("false")
            .starter(),
        PATH,
    ],
)
.help("Applies only while handsets talk directly to one another.")
.section()
.starter();

fn sections(params: &Item<'_>) -> Vec<&'static str> {
    let present = ["common", "on-network", "off-network"].into_iter().filter_map(|key| params.first(key));
    present.map(|section| section.field().label).collect()
}

fn has_allowed_sections(params: &Item<'_>, checker: &mut Checker<'_>) {
    match sections(params).len() {
        0 => checker.error(params, Fault::Constraint(phrase::MISSING), "Must have at least one of its three sections."),
        3 if !checker.context().allow_all_sections => checker.error(
            params,
            SEMANTIC,
            "Must have at most two of its three sections. Remove one, or turn on “Allow all three service \
             configuration sections” in the organisation's settings.",
        ),
        _ => {}
    }
}

fn summarise(root: &Item<'_>) -> Summary {
    let sections = root.first("service-configuration-params").map(|params| sections(&params)).unwrap_or_default();
    Summary { detail: sections.join(", "), facts: overlong_warning_times(root), ..Summary::default() }
}

/// Finds the warning times that are longer than the limits which they warn of.
fn overlong_warning_times(root: &Item<'_>) -> Vec<Fact> {
    let pairs =
        [("transmit-time/time-warning", "transmit-time/time-limit"), ("hang-time-warning", "private-call/hang-time")];
    let time = |item: &Item<'_>| milliseconds(&item.value());
    let mut facts = Vec::new();
    for network in ["on-network", "off-network"] {
        for section in root.all(&format!("service-configuration-params/{network}")) {
            for (warning, limit) in pairs {
                let Some((warning, limit)) = section.first(warning).zip(section.first(limit)) else { continue };
                if time(&warning).zip(time(&limit)).is_some_and(|(warning, limit)| warning > limit) {
                    facts.push(Fact::finding(warning.path(), super::findings::LATE_WARNING));
                }
            }
        }
    }
    facts
}
