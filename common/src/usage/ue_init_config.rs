//! Describes the MCPTT UE initial configuration of TS 24.384 clause 7.2, with the proposal on APNs and PDN types.
//!
//! The clause names the timers and counters without explaining them. Their labels follow TS 24.379 and TS 24.380.

use super::shared::{DOMAIN, MCPTT_AUID, UE_ID, handset_summary, warn_of_repeats};
use super::{Naming, Subject, Usage};
use crate::model::{Field, Item};
use crate::release::Release;
use crate::validate::{Checker, Fault, Severity, phrase};
use crate::value::{ValueType, formats};
use crate::xml::Namespace;

pub static UE_INIT_CONFIG: Usage = USAGE;

pub(super) const USAGE: Usage = Usage {
    kind: "ue-init-config",
    family: "ue-init-config",
    release: Some(Release::Ts24384),
    label: "UE initial configuration",
    plural: "UE initial configurations",
    auid: MCPTT_AUID,
    media_type: "application/vnd.3gpp.mcptt-ue-init-config+xml",
    namespace: &Namespace { uri: "urn:3gpp:ns:mcpttUEinitConfig:1.0", prefix: "" },
    other_namespaces: &[],
    subject: Subject::Handset,
    naming: Naming::Folder("ue-init-config"),
    before_sign_in: true,
    own_rows: None,
    is_strict: false,
    on_repeat: Fault::Schema,
    summarise: handset_summary,
    root: Field::group(
        "mcptt-UE-initial-configuration",
        "UE initial configuration",
        &[
            DOMAIN,
            UE_ID,
            section("common", "Call priority", &[RESOURCE_PRIORITY]).help("Applies on and off the network."),
            section("on-network", "On the network", &[ON_NETWORK_TIMERS, HOME_NETWORK, SERVERS])
                .help("Applies only while the handset is on the network."),
            section("off-network", "Off the network", &[OFF_NETWORK_TIMERS, OFF_NETWORK_COUNTERS])
                .help("Applies only while handsets talk directly to one another."),
        ],
    )
    .help("What a handset (UE) needs before anyone signs in: its networks, its servers and its timers.")
    .clause("7.2.2.1"),
};

const fn section(name: &'static str, label: &'static str, children: &'static [Field]) -> Field {
    Field::group(name, label, children).section().required().count_phrase(phrase::SEMANTIC)
}

const RESOURCE_PRIORITY: Field = Field::value("Resource-Priority", "Resource priority", formats::SIP_TOKEN)
    .help("The SIP Resource-Priority value: a namespace, a dot and a level.")
    .required()
    .default("mcpttp.4");

const fn number(key: &'static str, label: &'static str, max: u32, default: &'static str) -> Field {
    Field::value(key, label, ValueType::between(0, max)).required().default(default).range_phrase(phrase::OUT_OF_RANGE)
}

const fn seconds(key: &'static str, label: &'static str, default: &'static str) -> Field {
    number(key, label, 255, default).unit("seconds")
}

/// The clause gives no unit for the off-network timers, so we claim none.
const fn count(key: &'static str, label: &'static str, default: &'static str) -> Field {
    number(key, label, 65535, default)
}

pub(super) const ON_NETWORK_TIMERS: Field = Field::group(
    "Timers",
    "Floor control timers",
    &[
        seconds("@T100", "Floor release", "2").help("The wait before a release of the floor is sent again."),
        seconds("@T101", "Floor request", "2").help("The wait before a request to talk is sent again."),
        seconds("@T103", "End of media", "5").help("The silence after which the other party counts as finished."),
        seconds("@T104", "Queue position request", "2")
            .help("The wait before asking again for the place in the queue."),
        seconds("@T132", "Queued request granted", "3")
            .help("The time to start talking once a queued request is granted."),
    ],
)
.required();

pub(super) const PLMN: Field = Field::value("@PLMN", "Network code (PLMN)", formats::PLMN)
    .help("The mobile country code followed by the mobile network code.")
    .required()
    .phrase(phrase::SEMANTIC);

const HOME_NETWORK: Field = Field::group(
    "HPLMN",
    "Home network",
    &[
        PLMN.default("00101"),
        SERVICE,
        Field::group("VPLMN", "Visited network", &[PLMN.example("00102"), SERVICE])
            .help("The networks on which the handset may roam.")
            .list(),
    ],
)
.required()
.rule(|home, checker| warn_of_repeats(&[home.all("@PLMN"), home.all("VPLMN/@PLMN")].concat(), checker));

const PDN_TYPES: ValueType =
    ValueType::Choice(&[(1, "IPv4"), (2, "IPv6"), (3, "IPv4v6"), (5, "Non-IP"), (6, "Ethernet")]);

const APN: Field = Field::value("@APN", "Access point (APN)", formats::APN)
    .help("The access point name, as the network operator gives it.")
    .required()
    .example("mcptt");

const PDN_TYPE: Field = Field::value("@PDNtype", "Connection type (PDN type)", PDN_TYPES)
    .help("The kind of addresses that the connection carries.")
    .required()
    .default("3");

const fn connection(name: &'static str, label: &'static str, children: &'static [Field]) -> Field {
    Field::group(name, label, children).clause("7.2.2.7 (proposal)").starter()
}

const fn reference(name: &'static str, label: &'static str) -> Field {
    Field::value(name, label, ValueType::Token).help("Names a connection that the handset has. Give all three or none.")
}

const CONNECTIONS: [&str; 3] = ["MCPTTServiceConnection", "MCCommonCoreConnection", "MCIDMConnection"];
const REFERENCES: [&str; 3] = ["MCPTT-to-con-ref", "MC-common-core-to-con-ref", "MC-ID-to-con-ref"];

const SERVICE: Field = Field::group(
    "service",
    "Connections",
    &[
        reference("MCPTT-to-con-ref", "MCPTT connection reference"),
        reference("MC-common-core-to-con-ref", "Common core connection reference"),
        reference("MC-ID-to-con-ref", "Identity connection reference"),
        connection(
            "MCPTTServiceConnection",
            "MCPTT connection",
            &[
                APN.phrase("syntactically incorrect APN in MCPTT Service Connection value"),
                PDN_TYPE.phrase("syntactically incorrect PDN Type in MCPTT Service Connection value"),
            ],
        )
        .also_spelt(&["MCPTT-ServiceConnection"]),
        connection(
            "MCCommonCoreConnection",
            "Common core connection",
            &[
                APN.phrase("syntactically incorrect APN in MC Common Core Connection value"),
                PDN_TYPE.phrase("syntactically incorrect PDN Type in MC Common Core Connection value"),
            ],
        )
        .also_spelt(&["MCCommonCore-Connection"]),
        connection(
            "MCIDMConnection",
            "Identity connection",
            &[
                APN.phrase("syntactically incorrect APN in MC IDM Connection value"),
                PDN_TYPE.phrase("syntactically incorrect PDN Type in MC IDM Connection value"),
            ],
        ),
    ],
)
.help("How the handset reaches the services on this network: by references, by access points, or both.")
.required()
.rule(names_its_connections);

fn names_its_connections(service: &Item<'_>, checker: &mut Checker<'_>) {
    let fault = Fault::Constraint(phrase::MISSING);
    let has = |key: &&str| service.first(key).is_some();
    if REFERENCES.iter().any(has) {
        for field in REFERENCES.iter().filter(|key| !has(key)).filter_map(|key| service.field().child(key)) {
            checker.missing(service, field, Severity::Error(fault), "Missing. Give all three references or none.");
        }
    } else if !CONNECTIONS.iter().any(has) {
        checker.error(service, fault, "Must have at least one connection, or the three connection references.");
    }
}

const fn server(key: &'static str, label: &'static str, example: &'static str) -> Field {
    Field::value(key, label, formats::URI).required().example(example)
}

pub(super) const SERVERS: Field = Field::group(
    "App-Server-Info",
    "Servers",
    &[
        server("@idms", "Identity management server", "https://idms.{domain}").help("Where users sign in."),
        server("@gms", "Group management server", "https://gms.{domain}").help("Where groups are fetched."),
        server("@cms", "Configuration management server", "https://cms.{domain}")
            .help("Where configurations are fetched."),
        server("@kms", "Key management server", "https://kms.{domain}").help("Where encryption keys are fetched."),
    ],
)
.required();

pub(super) const OFF_NETWORK_TIMERS: Field = Field::group(
    "Timers",
    "Direct call timers",
    &[
        count("@TFG1", "Wait for a group call", "150").help("The wait for a running call to be announced."),
        count("@TFG2", "Group call announcement", "2000").help("The time between announcements of a call."),
        count("@TFG3", "Group call probe", "40").help("The time between probes for a running call."),
        count("@TFG4", "Wait for the user", "30").help("The time to accept or reject a group call."),
        count("@TFG5", "Ignored group call", "30").help("How long a call that was left is not offered again."),
        count("@TFG11", "End of emergency", "1000").help("The time between messages that end an emergency."),
        count("@TFG12", "End of imminent peril", "1000").help("The time between messages that end an imminent peril."),
        count("@TFP1", "Private call request", "40").help("The wait before a request is sent again."),
        count("@TFP2", "Wait for an answer", "30").help("The time for a private call to be answered."),
        count("@TFP3", "Private call release", "40").help("The wait before a release is sent again."),
        count("@TFP4", "Private call acceptance", "40").help("The wait before an acceptance is sent again."),
        count("@TFP5", "Longest private call", "300").help("The time after which a private call ends."),
        count("@TFP6", "Private emergency cancellation", "40").help("The wait before a cancellation is sent again."),
        count("@TFP7", "Ended private call", "1").help("How long late messages of an ended call are ignored."),
        count("@TFB1", "Longest broadcast", "300").help("The time after which a broadcast call ends."),
        count("@TFB2", "Broadcast announcement", "3").help("The time between announcements of a broadcast call."),
        count("@T201", "Floor request", "40").help("The wait before a request to talk is sent again."),
        count("@T202", "Floor control timer T202", "40").help("Use the value that the handset's maker gives."),
        count("@T203", "End of media", "4").help("The silence after which the other party counts as finished."),
        count("@T204", "Queue position request", "80").help("The wait before asking again for the place in the queue."),
        count("@T205", "Floor granted", "80").help("The wait before a grant of the floor is sent again."),
        count("@T230", "Inactivity", "240").help("The silence after which floor control ends."),
        count("@TFE1", "Emergency alert", "30").help("How long a received alert stands without being repeated."),
        count("@TFE2", "Emergency alert repeat", "5").help("The time between repeats of an alert."),
    ],
)
.help("This release of the specification gives no units. Enter each value in the unit that your handsets use.")
.required();

pub(super) const OFF_NETWORK_COUNTERS: Field = Field::group(
    "Counters",
    "Direct call retries",
    &[
        count("@CFP1", "Private call requests", "3").help("How often a request is sent at most."),
        count("@CFP3", "Private call releases", "3").help("How often a release is sent at most."),
        count("@CFP4", "Private call acceptances", "3").help("How often an acceptance is sent at most."),
        count("@CFP6", "Private emergency cancellations", "3").help("How often a cancellation is sent at most."),
        count("@CFP11", "Ends of emergency", "5").help("How often the end of an emergency is sent."),
        count("@CFP12", "Ends of imminent peril", "5").help("How often the end of an imminent peril is sent."),
        count("@C201", "Floor requests", "3").help("How often a request to talk is sent at most."),
        count("@C204", "Queue position requests", "3").help("How often the place in the queue is asked for."),
        count("@C205", "Floor grants", "4").help("How often a grant of the floor is sent at most."),
    ],
)
.required();
