//! Describes how a group works while handsets talk directly to one another (ProSe).

use super::{is_offered, standard};
use crate::model::{Field, Item};
use crate::validate::Checker;
use crate::value::ValueType::{self, Boolean, Period, Token};
use crate::value::formats;

const fn setting(name: &'static str, label: &'static str, value: ValueType, example: &'static str) -> Field {
    standard(name, label, value).example(example).under("Off the network")
}

pub const LAYER_2_ID: Field =
    setting("off-network-ProSe-layer-2-group-id", "Layer-2 group ID", formats::HEX_24_BITS, "00A001")
        .help("Addresses the group on the radio link. No other group may have it.");

pub const RELAY_CODE: Field =
    setting("off-network-ProSe-relay-service-code", "Relay service code", formats::HEX_24_BITS, "001001")
        .help("The code under which a relay offers the group, in hexadecimal.");

pub const MULTICAST_ADDRESS: Field =
    setting("off-network-IP-multicast-address", "Multicast address", formats::MULTICAST_ADDRESS, "233.252.0.1")
        .help("The IP address that the group's packets go to.")
        .rule(fits_ip_version);

pub const IP_VERSION: Field = setting("off-network-PDN-type", "IP version", Token, "IPv4")
    .help("Which one handsets use for this group.")
    .offers(&["IPv4", "IPv6"])
    .rule(is_offered);

pub const QUEUE: Field = setting("off-network-queue-usage", "Queue requests to talk", Boolean, "true")
    .help("A request waits its turn instead of being denied.")
    .rare();

pub const HANG_TIME: Field = setting("off-network-hang-timer", "Hang time off the network", Period, "PT30S")
    .help("The silence after which a call ends.");

pub const LONGEST_CALL: Field =
    setting("off-network-maximum-duration", "Longest call off the network", Period, "PT3600S")
        .help("A call ends after this time.");

pub const EMERGENCY_TIME_OUT: Field = setting(
    "off-network-in-progress-emergency-state-cancellation-timeout",
    "Longest emergency off the network",
    Period,
    "PT600S",
)
.help("The group's emergency state ends by itself after this time.")
.rare();

pub const PERIL_TIME_OUT: Field = setting(
    "off-network-in-progress-imminent-peril-state-cancellation-timeout",
    "Longest imminent peril off the network",
    Period,
    "PT600S",
)
.help("The group's imminent peril state ends by itself after this time.")
.rare();

pub const fn priority(name: &'static str, label: &'static str) -> Field {
    setting(name, label, formats::HEX_BYTES, "05").help("The ProSe per-packet priority on LTE, in hexadecimal.").rare()
}

pub const fn quality(name: &'static str, label: &'static str) -> Field {
    setting(name, label, formats::HEX_BYTES, "18").help("The PC5 quality indicator on 5G, in hexadecimal.").rare()
}

fn fits_ip_version(address: &Item<'_>, checker: &mut Checker<'_>) {
    let (version, other) = if address.value().contains(':') { ("IPv6", "IPv4") } else { ("IPv4", "IPv6") };
    if address.parent().and_then(|group| group.first(IP_VERSION.key)).is_some_and(|chosen| chosen.value() == other) {
        checker.warn(address, format!("This is an {version} address, but the IP version is {other}."));
    }
}
