//! Describes the MCPTT UE initial configuration of TS 24.484.

use super::handsets::{INSTANCE_ID, NAME, UE_ID, XUI, summarise};
use super::types::{ANY_EXT, BYTE, INDEX, SHORT, any_ext, complex, like_v13, plain, simple, unordered, uri};
use crate::model::{Field, Item};
use crate::release::Release;
use crate::usage::shared::DOMAIN;
use crate::usage::ue_init_config as v13;
use crate::usage::{Naming, Usage};
use crate::validate::Checker;
use crate::value::ValueType::{self, Boolean, Token};
use crate::value::{boolean, formats};
use crate::xml::Namespace;

pub const NAMESPACE: Namespace = Namespace { uri: "urn:3gpp:mcptt:mcpttUEinitConfig:1.0", prefix: "" };

pub static UE_INIT_CONFIG: Usage = Usage {
    kind: "ue-init-config-24.484",
    release: Some(Release::Ts24484),
    auid: "org.3gpp.mcptt.ue-init-config",
    namespace: &NAMESPACE,
    naming: Naming::Master,
    is_strict: true,
    summarise,
    root: root(&[DOMAIN, UE_ID, NAME, DEFAULT_PROFILE.expected(), ON_NETWORK, OFF_NETWORK, ROOT_EXT, XUI, INSTANCE_ID]),
    ..v13::USAGE
};

/// A profile may hold the initial configuration of a partner organisation, in this form.
pub const OF_A_PARTNER: Field = root(&[
    Field::value("@domain", "Partner's domain", formats::ANY_URI)
        .help("The domain name of the partner organisation.")
        .required()
        .example("partner.example.org"),
    UE_ID.rare(),
    NAME,
    DEFAULT_PROFILE.rare(),
    ON_NETWORK,
    OFF_NETWORK,
    ROOT_EXT,
    XUI,
    INSTANCE_ID,
])
.in_namespace(&NAMESPACE);

const fn root(children: &'static [Field]) -> Field {
    unordered("mcptt-UE-initial-configuration", "UE initial configuration", children)
        .help(v13::USAGE.root.help)
        .clause("TS 24.484")
}

const ROOT_EXT: Field = any_ext(&[simple("mcServiceUELabel", "Handset label", Token)
    .help("What dispatchers see the handset called.")
    .rare()]);

const DEFAULT_PROFILE: Field = complex(
    "Default-user-profile",
    "Default profile",
    &[
        Field::value("@User-ID", "Profile of", formats::ANY_URI)
            .help("Whose profile it is. The organisation's own is under sip: and its domain.")
            .required()
            .default("sip:{domain}"),
        Field::value("@user-profile-index", "Profile number", BYTE)
            .help("Which of those profiles.")
            .required()
            .default("0"),
        INDEX,
    ],
)
.no_other_elements()
.help("The profile that the handset uses before anyone signs in. Some handsets do not start without one.")
.section();

const fn floor_timer(name: &'static str) -> Field {
    like_v13(&v13::ON_NETWORK_TIMERS, name, BYTE)
}

const fn connection(name: &'static str, label: &'static str) -> Field {
    simple(name, label, Token).help("The access point or data network to use.").required().default("mcptt")
}

const fn slice(name: &'static str, label: &'static str) -> Field {
    simple(name, label, Token).help("The S-NSSAI of the 5G network slice to use.").rare()
}

static CONNECTIONS: [Field; 4] = [
    connection("MCPTT-to-con-ref", "MCPTT connection"),
    connection("MC-common-core-to-con-ref", "Common core connection"),
    connection("MC-ID-to-con-ref", "Identity connection"),
    any_ext(&[
        slice("MCPTT-ref-SNSSAI", "Slice for MCPTT"),
        slice("MCData-ref-SNSSAI", "Slice for MCData"),
        slice("MCVideo-ref-SNSSAI", "Slice for MCVideo"),
        slice("MC-common-core-ref-SNSSAI", "Slice for the common core"),
        slice("MC-ID-ref-SNSSAI", "Slice for identity"),
    ]),
];

const SERVICE: Field = plain("service", "Connections", &CONNECTIONS)
    .help("How the handset reaches the services on this network.")
    .required();

const PLMN: Field =
    Field::value("@PLMN", v13::PLMN.label, Token).help(v13::PLMN.help).required().missing_fails_schema().rule(
        |code, checker| {
            if formats::PLMN.check(&code.text()).is_err() {
                checker.warn(code, format!("Should be {}.", formats::PLMN.expected()));
            }
        },
    );

const HOME_NETWORK: Field = plain(
    "HPLMN",
    "Home network",
    &[
        PLMN.default("00101"),
        SERVICE,
        complex("VPLMN", "Visited network", &[PLMN.example("00102"), SERVICE, ANY_EXT])
            .help("The networks on which the handset may roam.")
            .list(),
        ANY_EXT,
    ],
)
.required();

const fn server(name: &'static str, label: &'static str, example: &'static str) -> Field {
    uri(name, label).required().example(example)
}

const fn inherited_server(name: &'static str) -> Field {
    Field { rule: uri(name, "").rule, ..like_v13(&v13::SERVERS, name, formats::ANY_URI) }
}

const TUNNEL: Field = plain(
    "tls-tunnel-auth-method",
    "Connection to the proxy",
    &[
        simple("mutual-authentication", "Handset proves itself", Boolean)
            .help("With a certificate or a key, besides the proxy doing so.")
            .required()
            .default("false"),
        simple("x509", "Certificate", Token).help("The handset's X.509 certificate.").rare(),
        simple("key", "Pre-shared key", Token).help("Whoever can read this document learns it.").rare(),
        ANY_EXT,
    ],
)
.required()
.rule(has_one_proof);

fn has_one_proof(tunnel: &Item<'_>, checker: &mut Checker<'_>) {
    let is_mutual = tunnel.first("mutual-authentication").is_some_and(|mutual| boolean(&mutual.value()) == Some(true));
    if is_mutual && tunnel.first("x509").is_some() == tunnel.first("key").is_some() {
        checker.warn(
            tunnel,
            "Mutual authentication needs either a certificate or a pre-shared key, \
             which are among the rarely used fields.",
        );
    }
}

const SERVERS: Field = plain(
    "App-Server-Info",
    "Servers",
    &[
        server("idms-auth-endpoint", "Sign-in address", "https://idms.{domain}/authorize").help("Where users sign in."),
        server("idms-token-endpoint", "Token address", "https://idms.{domain}/token")
            .help("Where the handset then gets its tokens."),
        simple("http-proxy", "HTTP proxy", formats::ANY_URI)
            .help("What requests go through. Empty for none.")
            .required(),
        inherited_server("gms"),
        inherited_server("cms"),
        inherited_server("kms"),
        TUNNEL,
        any_ext(&[
            uri("lms", "Location management server")
                .help("Where locations are reported.")
                .example("https://lms.{domain}")
                .rare(),
            simple("Idm-Client-Id", "Client ID", Token)
                .help("What the handset calls itself to the identity management server.")
                .rare(),
        ]),
    ],
)
.required();

static SERVICE_DETAILS: [Field; 3] = [
    simple("IPv6-Required", "Needs IPv6", Boolean)
        .help("The service cannot be reached by IPv4.")
        .required()
        .default("false"),
    server("Server-URI", "Server address", "sip:mcptt@{domain}").help("The server's public service identity."),
    ANY_EXT,
];

const fn details(name: &'static str, label: &'static str) -> Field {
    plain(name, label, &SERVICE_DETAILS).sealed().rare()
}

const SLICE: Field = plain(
    "SNSSAI",
    "Network slice",
    &[
        Field::value("@SNSSAI", "S-NSSAI", Token).help("Identifies the slice.").required().missing_fails_schema(),
        uri("NSSAA-Server", "Authentication server")
            .help("Decides who may use the slice.")
            .example("aaa://aaa.{domain}"),
        plain(
            "credentials",
            "Credentials",
            &[simple("ID", "Identity", Token).help("What the handset calls itself to that server."), ANY_EXT],
        ),
        ANY_EXT,
    ],
)
.list()
.rare();

static ON_NETWORK_FIELDS: [Field; 11] = [
    plain(
        "Timers",
        "Floor control timers",
        &[
            floor_timer("T100"),
            floor_timer("T101"),
            floor_timer("T103"),
            floor_timer("T104"),
            floor_timer("T132"),
            ANY_EXT,
        ],
    )
    .required(),
    HOME_NETWORK,
    SERVERS,
    server("GMS-URI", "Group server's SIP address", "sip:gms@{domain}")
        .help("Where the handset subscribes to its groups."),
    server("group-creation-XUI", "Owner of new groups", "")
        .default("sip:{domain}")
        .help("The XUI under which the handset creates groups."),
    server("GMS-XCAP-root-URI", "XCAP root for groups", "https://cms.{domain}/xcap-root")
        .help("This server's XCAP root, if it keeps the groups."),
    server("CMS-XCAP-root-URI", "XCAP root for configurations", "https://cms.{domain}/xcap-root")
        .help("This server's XCAP root."),
    simple("integrity-protection-enabled", "Sign signalling", Boolean)
        .help("Protects the XML in SIP messages from being changed.")
        .required()
        .default("true"),
    simple("confidentiality-protection-enabled", "Encrypt signalling", Boolean)
        .help("Hides identities and locations in SIP messages.")
        .required()
        .default("true"),
    any_ext(&[
        details("MCPTT-Service-Details", "MCPTT service"),
        details("MCVideo-Service-Details", "MCVideo service"),
        details("MCData-Service-Details", "MCData service"),
        details("MCCommonCore-Service-Details", "Common core service"),
        details("MCIdM-Service-Details", "Identity service"),
        SLICE,
    ]),
    INDEX,
];

const ON_NETWORK: Field = complex("on-network", "On the network", &ON_NETWORK_FIELDS)
    .help("Applies only while the handset is on the network.")
    .section()
    .expected();

const fn timer(name: &'static str, value: ValueType) -> Field {
    like_v13(&v13::OFF_NETWORK_TIMERS, name, value)
}

const fn new_timer(name: &'static str, label: &'static str, default: &'static str, help: &'static str) -> Field {
    simple(name, label, BYTE).required().default(default).help(help)
}

const fn counter(name: &'static str) -> Field {
    like_v13(&v13::OFF_NETWORK_COUNTERS, name, BYTE)
}

const TIMERS: &[Field] = &[
    timer("TFG1", SHORT),
    timer("TFG2", SHORT),
    timer("TFG3", SHORT),
    timer("TFG4", BYTE),
    timer("TFG5", BYTE),
    timer("TFG11", SHORT),
    timer("TFG12", SHORT),
    new_timer("TFG13", "Silent emergency", "30", "How long a group's emergency stands without being repeated."),
    new_timer(
        "TFG14",
        "Silent imminent peril",
        "30",
        "How long a group's imminent peril stands without being repeated.",
    ),
    timer("TFP1", SHORT),
    timer("TFP2", BYTE),
    timer("TFP3", SHORT),
    timer("TFP4", SHORT),
    timer("TFP5", SHORT),
    timer("TFP6", SHORT),
    timer("TFP7", BYTE),
    timer("TFB1", SHORT),
    timer("TFB2", BYTE),
    new_timer("TFB3", "Wait to accept a broadcast", "30", "The time to accept or reject a broadcast call."),
    timer("T201", SHORT),
    timer("T203", BYTE),
    timer("T204", BYTE),
    timer("T205", BYTE),
    timer("T230", BYTE),
    new_timer("T233", "Queued request granted", "3", "The time to start talking once a queued request is granted."),
    timer("TFE1", SHORT),
    timer("TFE2", BYTE),
    ANY_EXT,
];

const COUNTERS: &[Field] = &[
    counter("CFP1"),
    counter("CFP3"),
    counter("CFP4"),
    counter("CFP6"),
    Field { key: "CFG11", ..counter("CFP11") },
    Field { key: "CFG12", ..counter("CFP12") },
    counter("C201"),
    counter("C204"),
    counter("C205"),
    ANY_EXT,
];

static OFF_NETWORK_FIELDS: [Field; 4] = [
    plain("Timers", "Direct call timers", TIMERS)
        .help("The schema gives no units. Enter each value in the unit that your handsets use.")
        .required(),
    plain("Counters", "Direct call retries", COUNTERS).required(),
    ANY_EXT,
    INDEX,
];

const OFF_NETWORK: Field = complex("off-network", "Off the network", &OFF_NETWORK_FIELDS)
    .help("Applies only while handsets talk directly to one another.")
    .section();
