//! Describes how a group's calls behave on the network.

use super::{is_offered, of_3gpp, ours, standard};
use crate::model::Field;
use crate::value::ValueType::{self, Boolean, Flag, Period, Token};

pub const HEADING: &str = "Calls on the network";

const fn setting(name: &'static str, label: &'static str, value: ValueType, default: &'static str) -> Field {
    standard(name, label, value).default(default).under(HEADING)
}

pub const INVITE_MEMBERS: Field = setting("on-network-invite-members", "Call all members", Boolean, "true")
    .help("Yes: a call reaches every affiliated member (pre-arranged). No: members join by themselves (chat).")
    .starter();

pub const MOST_PARTICIPANTS: Field =
    setting("on-network-max-participant-count", "Most participants", ValueType::at_least(0), "100")
        .help("In one call.");

pub const HANG_TIME: Field = setting("on-network-hang-timer", "Hang time", Period, "PT30S")
    .help("The silence after which a call ends. The MCOP client cannot read a group that has this.");

pub const LONGEST_CALL: Field =
    setting("on-network-maximum-duration", "Longest call", Period, "PT3600S").help("A call ends after this time.");

pub const EMERGENCY_TIME_OUT: Field =
    setting("on-network-in-progress-emergency-state-cancellation-timeout", "Longest emergency", Period, "PT600S")
        .help("The group's emergency state ends by itself after this time.");

pub const PERIL_TIME_OUT: Field = setting(
    "on-network-in-progress-imminent-peril-state-cancellation-timeout",
    "Longest imminent peril",
    Period,
    "PT600S",
)
.help("The group's imminent peril state ends by itself after this time.");

pub const FEWEST_TO_START: Field =
    setting("on-network-minimum-number-to-start", "Fewest to start", ValueType::between(0, 65535), "1")
        .help("How many members must have answered before anyone can talk.")
        .rare();

pub const FEWEST_AFFILIATED: Field =
    setting("on-network-minimum-number-of-affiliated-members", "Fewest affiliated", ValueType::at_least(1), "1")
        .help("How many members must be affiliated for a call to start.")
        .rare();

pub const WAIT_FOR_REQUIRED: Field =
    setting("on-network-timeout-for-acknowledgement-of-required-members", "Wait for required members", Period, "PT5S")
        .help("How long a new call waits for them to answer.")
        .rare();

pub const WITHOUT_REQUIRED: Field = setting(
    "on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members",
    "Without a required member",
    Token,
    "proceed",
)
.help("What becomes of the call when that wait is over.")
.offers(&["proceed", "abandon"])
.rule(is_offered)
.rare();

pub const RECEPTION_HANG_TIME: Field =
    setting("on-network-reception-hang-timer", "Reception hang time", Period, "PT30S")
        .help("How long a transmission goes on while nobody receives it.")
        .rare();

pub const CUT_IN: Field = setting("mcptt-on-network-audio-cut-in", "Cut in", Boolean, "false")
    .help("Whoever presses the button takes over from the current talker.")
    .rare();

pub const SEVERAL_TALKERS: Field = setting("multi-talker-control", "Several talkers", Boolean, "false")
    .help("More than one member may talk at once.")
    .rare();

pub const MOST_TALKERS: Field = setting("max-number-simultaneous-talkers", "Most talkers", ValueType::at_least(1), "2")
    .help("How many may talk at once.")
    .rare();

pub const MIXING_ENTITY: Field = standard("audio-mixing-entity", "Mixed by", Token)
    .help("What mixes the speech of several talkers.")
    .under(HEADING)
    .rare();

pub const MIXED_IN_NETWORK: Field =
    setting("audio-mixing-performed-in-the-network", "Mixed in the network", Boolean, "true")
        .help("The network mixes the speech of several talkers, not the handset.")
        .rare();

pub const MULTICAST_FLOOR_CONTROL: Field =
    standard("require-multicast-floor-control-signalling", "Multicast floor control", Flag)
        .help("The messages that say who may talk must go over a broadcast bearer.")
        .rare();

pub const MULTIPLEXING: Field = ours("multiplexing", "Multiplexing", Token)
    .help("How the group's speech is told from that of other groups on a shared bearer, such as by its UDP port.")
    .under(HEADING);

pub const ENCODINGS: Field = of_3gpp(Field::group(
    "preferred-voice-encodings",
    "Speech codecs",
    &[Field::group(
        "encoding",
        "Codec",
        &[Field::value("@name", "Codec name", Token)
            .help("As in SDP. The first is preferred.")
            .required()
            .default("AMR-WB")
            .offers(&["AMR-WB", "EVS"])],
    )
    .list()
    .required()],
));
