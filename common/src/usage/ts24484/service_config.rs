//! Describes the MCPTT service configuration of TS 24.484.

use super::entries::DISPLAY_NAME;
use super::types::{
    ANY_EXT, INDEX, POSITIVE, SHORT, any_ext, complex, like_v13, simple, unordered, uri, user, warn_outside,
};
use crate::model::{Field, Item};
use crate::release::Release;
use crate::usage::service_config as v13;
use crate::usage::shared::{DOMAIN, LANGUAGE, is_offered};
use crate::usage::{Naming, Usage};
use crate::validate::{Checker, Fault, phrase};
use crate::value::ValueType::{self, Boolean, Period, Token};
use crate::value::integer;

pub static SERVICE_CONFIG: Usage = Usage {
    kind: "service-config-24.484",
    release: Some(Release::Ts24484),
    auid: "org.3gpp.mcptt.service-config",
    naming: Naming::Global("service-config.xml"),
    is_strict: true,
    on_repeat: Fault::Schema,
    root: complex("service-configuration-info", "Service configuration", &[PARAMETERS, ANY_EXT])
        .help(v13::USAGE.root.help)
        .clause("TS 24.484"),
    ..v13::USAGE
};

const PARAMETERS: Field = complex(
    "service-configuration-params",
    "",
    &[DOMAIN, COMMON, ON_NETWORK, OFF_NETWORK, ANY_EXT],
)
.required()
.rule(|parameters, checker| {
    if ["common", "on-network", "off-network"].iter().all(|key| parameters.first(key).is_none()) {
        checker.error(parameters, Fault::Constraint(phrase::MISSING), "Must have at least one of its three sections.");
    }
});

const fn section(name: &'static str, label: &'static str, children: &'static [Field]) -> Field {
    complex(name, label, children).section().starter().repeat_tolerated()
}

const COMMON: Field = section(
    "common",
    "Aliases and broadcasts",
    &[
        simple("min-length-alias", "Shortest alias", SHORT)
            .help("The fewest characters that an alias may have (N3).")
            .default("2")
            .starter()
            .rule(|length, checker| warn_outside(length, &[(0, 255)], checker)),
        complex(
            "broadcast-group",
            "Broadcast groups",
            &[
                like_v13(&v13::BROADCASTS, "num-levels-group-hierarchy", SHORT),
                like_v13(&v13::BROADCASTS, "num-levels-user-hierarchy", SHORT),
                ANY_EXT,
            ],
        ),
        ANY_EXT,
    ],
)
.help("Applies on and off the network.");

const EMERGENCY_CALL: Field = complex(
    "emergency-call",
    "Emergency calls",
    &[
        like_v13(&v13::EMERGENCY_CALL, "private-cancel-timeout", Period),
        like_v13(&v13::EMERGENCY_CALL, "group-time-limit", Period),
        ANY_EXT,
    ],
)
.starter();

const PRIVATE_CALL: Field = complex(
    "private-call",
    "Private calls",
    &[
        like_v13(&v13::PRIVATE_CALL, "hang-time", Period),
        like_v13(&v13::PRIVATE_CALL, "max-duration-with-floor-control", Period),
        like_v13(&v13::PRIVATE_CALL, "max-duration-without-floor-control", Period),
        ANY_EXT,
    ],
)
.starter();

const PRIORITY_LEVELS: Field = Field {
    key: "num-levels-priority-hierarchy",
    ..like_v13(&v13::ON_NETWORK, "num-levels-hierarchy", ValueType::between(4, 256))
};

const TRANSMIT_TIME: Field = complex(
    "transmit-time",
    "Transmissions",
    &[
        like_v13(&v13::TRANSMIT_TIME, "time-limit", Period),
        like_v13(&v13::TRANSMIT_TIME, "time-warning", Period),
        ANY_EXT,
    ],
)
.starter();

const HANG_TIME_WARNING: Field = like_v13(&v13::ON_NETWORK, "hang-time-warning", Period);

const fn timer(name: &'static str, label: &'static str, default: &'static str, help: &'static str) -> Field {
    simple(name, label, Period).required().default(default).help(help)
}

const fn counter(name: &'static str, label: &'static str, default: &'static str) -> Field {
    simple(name, label, SHORT).required().default(default).help("How often the message is sent at most.")
}

const REPEAT: &str = "The wait before the message is sent again.";

const MULTICAST_TIMERS: Field = complex(
    "R18-fc-timers-counters",
    "5G multicast",
    &[
        timer(
            "T25-mbs-conversation",
            "End of conversation on multicast",
            "PT30S",
            "The silence after which the group leaves the stream.",
        ),
        timer("T26-map-group-to-session-stream", "Group onto stream", "PT0.5S", REPEAT),
        timer("T27-unmap-group-from-session-stream", "Group off stream", "PT0.2S", REPEAT),
        counter("C27-unmap-group-from-session-stream", "Tries: group off stream", "3"),
        ANY_EXT,
    ],
)
.rare();

const FLOOR_TIMERS: Field = complex(
    "fc-timers-counters",
    "Floor control",
    &[
        timer("T1-end-of-rtp-media", "End of speech", "PT4S", "The silence after which the talker counts as finished."),
        timer(
            "T3-stop-talking-grace",
            "Grace to stop talking",
            "PT3S",
            "How long speech still goes through once the floor is revoked.",
        ),
        timer("T7-floor-idle", "Floor idle", "PT1S", REPEAT),
        timer("T8-floor-revoke", "Floor revoked", "PT1S", REPEAT),
        timer(
            "T11-end-of-RTP-dual",
            "End of overriding speech",
            "PT4S",
            "The silence after which a second talker counts as finished.",
        ),
        timer("T12-stop-talking-dual", "Longest overriding speech", "PT30S", "How long a second talker may go on."),
        timer(
            "T15-conversation",
            "End of conversation on broadcast",
            "PT30S",
            "The silence after which the group leaves the bearer.",
        ),
        timer("T16-map-group-to-bearer", "Group onto bearer", "PT0.5S", REPEAT),
        timer("T17-unmap-group-to-bearer", "Group off bearer", "PT0.2S", REPEAT),
        timer("T20-floor-granted", "Floor granted", "PT1S", REPEAT),
        timer("T55-connect", "Connect", "PT2S", REPEAT),
        timer("T56-disconnect", "Disconnect", "PT2S", REPEAT),
        counter("C7-floor-idle", "Tries: floor idle", "10"),
        counter("C17-unmap-group-to-bearer", "Tries: group off bearer", "3"),
        counter("C20-floor-granted", "Tries: floor granted", "3"),
        counter("C55-connect", "Tries: connect", "3"),
        counter("C56-disconnect", "Tries: disconnect", "3"),
        any_ext(&[MULTICAST_TIMERS]),
    ],
)
.required();

const fn protection(name: &'static str, label: &'static str, help: &'static str) -> Field {
    simple(name, label, Boolean).help(help).absent_means("true").default("true")
}

const NAMESPACE: Field = simple("resource-priority-namespace", "Namespace", Token)
    .help("That of the SIP Resource-Priority header.")
    .required()
    .default("mcpttp")
    .offers(&["mcpttp", "mcpttq"])
    .rule(is_offered);

const fn level(default: &'static str) -> Field {
    simple("resource-priority-priority", "Level", Token)
        .help("0 to 15, with 15 the highest.")
        .required()
        .default(default)
        .rule(|level, checker| warn_outside(level, &[(0, 15)], checker))
}

/// These stand in order of urgency, with the most urgent first.
const URGENCIES: [Field; 3] = [
    complex("emergency-resource-priority", "Priority of emergency calls", &[NAMESPACE, level("15"), ANY_EXT])
        .required(),
    complex("imminent-peril-resource-priority", "Priority of imminent peril calls", &[NAMESPACE, level("8"), ANY_EXT])
        .required(),
    complex("normal-resource-priority", "Priority of other calls", &[NAMESPACE, level("4"), ANY_EXT]).required(),
];

fn ranks_urgent_calls_higher(network: &Item<'_>, checker: &mut Checker<'_>) {
    let levels: Vec<_> = URGENCIES
        .iter()
        .filter_map(|urgency| network.first(urgency.key)?.first("resource-priority-priority"))
        .collect();
    for [higher, lower] in levels.array_windows() {
        if integer(&higher.value()).zip(integer(&lower.value())).is_some_and(|(higher, lower)| higher < lower) {
            checker.warn(higher, "Lower than that of less urgent calls, which would then go first.");
        }
    }
}

const fn limit(name: &'static str, label: &'static str, default: &'static str, help: &'static str) -> Field {
    simple(name, label, POSITIVE).default(default).help(help)
}

const HOLDER: Field = complex(
    "entry",
    "User",
    &[
        user("uri-entry", "Address").help("The user's MCPTT ID.").required().example("sip:unit-11@{domain}"),
        DISPLAY_NAME,
        ANY_EXT,
        INDEX,
    ],
)
.list();

const FUNCTIONAL_ALIAS: Field = complex(
    "functional-alias-entry",
    "Functional alias",
    &[
        uri("functional-alias", "Address")
            .help("The address of the role.")
            .required()
            .example("sip:incident-commander@{domain}"),
        limit("max-simultaneous-activations", "Most holders", "1", "How many users may hold it at once.").required(),
        simple("allow-takeover", "May be taken over", Boolean)
            .help("Another user may take it from its holder.")
            .required()
            .default("false"),
        unordered("mcptt-user-list", "Who may hold it", &[HOLDER, ANY_EXT, LANGUAGE, INDEX]).required(),
        any_ext(&[
            limit("functional-alias-priority", "Priority", "1", "How it ranks against a user's other roles.").rare()
        ]),
    ],
)
.list();

const AD_HOC_CALLS: Field = complex(
    "adhoc-group-call",
    "Ad hoc group calls",
    &[
        simple("allow-adhoc-group-call-support", "Allowed", Boolean)
            .help("Users may call a set of others that is no group.")
            .required()
            .default("true"),
        limit("max-no-participants", "Most participants", "50", "In one call.").required(),
        like_v13(&v13::PRIVATE_CALL, "hang-time", Period),
        simple("max-duration-of-call", "Longest call", Period).help("A call ends after this time.").default("PT3600S"),
        any_ext(&[
            simple("adhoc-multi-talker-control", "Several talkers", Boolean)
                .help("More than one participant may talk at once.")
                .default("false"),
            limit("adhoc-multi-talker-max-talkers", "Most talkers", "2", "How many may talk at once."),
        ]),
    ],
)
.rare();

const ON_NETWORK: Field = section(
    "on-network",
    "On the network",
    &[
        EMERGENCY_CALL,
        PRIVATE_CALL,
        PRIORITY_LEVELS,
        TRANSMIT_TIME,
        HANG_TIME_WARNING,
        complex(
            "floor-control-queue",
            "Queue to talk",
            &[like_v13(&v13::QUEUE, "depth", SHORT), like_v13(&v13::QUEUE, "max-user-request-time", Period), ANY_EXT],
        )
        .starter(),
        FLOOR_TIMERS,
        complex(
            "signalling-protection",
            "Protection of signalling",
            &[
                protection(
                    "confidentiality-protection",
                    "Encrypt signalling",
                    "Hides identities and locations in SIP messages.",
                ),
                protection(
                    "integrity-protection",
                    "Sign signalling",
                    "Protects the XML in SIP messages from being changed.",
                ),
                ANY_EXT,
            ],
        ),
        complex(
            "protection-between-mcptt-servers",
            "Protection between servers",
            &[
                protection("allow-signalling-protection", "Protect signalling", "Between MCPTT servers."),
                protection("allow-floor-control-protection", "Protect floor control", "Between MCPTT servers."),
                ANY_EXT,
            ],
        ),
        URGENCIES[0],
        URGENCIES[1],
        URGENCIES[2],
        any_ext(&[
            complex("functional-alias-list", "Functional aliases", &[FUNCTIONAL_ALIAS, ANY_EXT])
                .help("Addresses that reach whoever holds a role.")
                .rare(),
            AD_HOC_CALLS,
            limit(
                "max-simultaneous-authorizations",
                "Most sign-ins",
                "1",
                "On how many handsets a user may be signed in at once.",
            )
            .rare(),
            limit("max-immediate-forwardings", "Most forwardings", "3", "How often one private call may be forwarded.")
                .rare(),
        ]),
    ],
)
.help("Applies only to calls through the network.")
.rule(ranks_urgent_calls_higher);

const fn packet_priority(name: &'static str) -> Field {
    like_v13(&v13::PACKET_PRIORITIES, name, SHORT).rule(|priority, checker| warn_outside(priority, &[(1, 8)], checker))
}

const fn quality(name: &'static str) -> Field {
    packet_priority(name)
        .help("The PC5 quality indicator.")
        .default("24")
        .rule(|class, checker| warn_outside(class, &[(21, 26), (55, 61), (90, 93)], checker))
}

const OFF_NETWORK: Field = section(
    "off-network",
    "Off the network",
    &[
        EMERGENCY_CALL,
        PRIVATE_CALL,
        PRIORITY_LEVELS,
        TRANSMIT_TIME,
        HANG_TIME_WARNING,
        complex(
            "default-prose-per-packet-priority",
            "Radio priorities (ProSe)",
            &[
                packet_priority("mcptt-private-call-signalling"),
                packet_priority("mcptt-private-call-media"),
                packet_priority("mcptt-emergency-private-call-signalling"),
                packet_priority("mcptt-emergency-private-call-media"),
                ANY_EXT,
            ],
        )
        .starter(),
        like_v13(&v13::OFF_NETWORK, "allow-log-metadata", Boolean),
        complex(
            "default-pqi",
            "Radio quality classes (5G)",
            &[
                quality("mcptt-private-call-signalling"),
                quality("mcptt-private-call-media"),
                quality("mcptt-emergency-private-call-signalling"),
                quality("mcptt-emergency-private-call-media"),
                ANY_EXT,
            ],
        )
        .rare(),
        ANY_EXT,
    ],
)
.help("Applies only while handsets talk directly to one another.");
