//! Describes the actions that a profile's rules can allow.

use super::types::{any_ext, like_v13, simple};
use super::user_profile::NAMESPACE;
use crate::model::Field;
use crate::usage::user_profile::ACTIONS as V13_ACTIONS;
use crate::value::ValueType::Boolean;

/// Describes an action that V13.0.1 has too.
const fn inherited(name: &'static str) -> Field {
    like_v13(&Field::group("", "", V13_ACTIONS), name, Boolean).in_namespace(&NAMESPACE).absent_means("false")
}

const fn action(name: &'static str, label: &'static str, help: &'static str) -> Field {
    simple(name, label, Boolean).help(help).in_namespace(&NAMESPACE).absent_means("false").default("false")
}

const fn rare(name: &'static str, label: &'static str, help: &'static str) -> Field {
    action(name, label, help).rare()
}

pub static ACTIONS: [Field; 38] = [
    inherited("allow-private-call"),
    action("allow-private-call-to-any-user", "Call anyone in private", "Not only the private call contacts."),
    action("allow-private-call-participation", "Take private calls", "From other users.").default("true").starter(),
    inherited("allow-manual-commencement"),
    inherited("allow-automatic-commencement"),
    inherited("allow-force-auto-answer"),
    inherited("allow-failure-restriction"),
    inherited("allow-emergency-group-call"),
    inherited("allow-emergency-private-call"),
    inherited("allow-cancel-group-emergency"),
    inherited("allow-cancel-private-emergency-call"),
    inherited("allow-imminent-peril-call"),
    inherited("allow-cancel-imminent-peril"),
    inherited("allow-activate-emergency-alert"),
    inherited("allow-cancel-emergency-alert"),
    inherited("allow-offnetwork"),
    inherited("allow-imminent-peril-change"),
    action(
        "allow-create-delete-user-alias",
        "Manage aliases",
        "Create and delete those of users. This server goes by its own grant instead.",
    )
    .rare(),
    rare("allow-presence-status", "Show presence", "Others may see whether the user is there."),
    rare("allow-request-presence", "See presence", "Ask whether another user is there."),
    rare(
        "allow-query-availability-for-private-calls",
        "See who can be called",
        "Ask whether another user takes private calls.",
    ),
    rare("allow-enable-disable-user", "Disable users", "And enable them again."),
    rare("allow-enable-disable-UE", "Disable handsets", "And enable them again."),
    rare("allow-private-call-media-protection", "Encrypt private calls", "Their speech."),
    rare(
        "allow-private-call-floor-control-protection",
        "Encrypt private floor control",
        "The messages that say who may talk.",
    ),
    rare("allow-request-affiliated-groups", "See others' groups", "Ask which groups another user is affiliated to."),
    rare("allow-request-to-affiliate-other-users", "Affiliate others", "Without asking them."),
    rare("allow-recommend-to-affiliate-other-users", "Ask others to affiliate", "They may decline."),
    rare("allow-regroup", "Regroup", "Join groups or users into a temporary group."),
    rare("allow-override-of-transmission", "Override a talker", "In a private call."),
    rare("allow-manual-off-network-switch", "Leave the network by choice", "While it is still in reach."),
    rare("allow-listen-both-overriding-and-overridden", "Hear both talkers", "When one overrides the other."),
    rare("allow-transmit-during-override", "Talk on when overridden", "For those who hear both."),
    rare(
        "allow-off-network-group-call-change-to-emergency",
        "Raise a call to emergency",
        "For a running group call off the network.",
    ),
    rare("allow-revoke-transmit", "Stop a talker", "Withdraw another user's permission to talk."),
    rare("allow-create-group-broadcast-group", "Make broadcast groups of groups", "To reach several groups at once."),
    rare("allow-create-user-broadcast-group", "Make broadcast groups of users", "To reach a set of users at once."),
    any_ext(LATER_ACTIONS).in_namespace(&NAMESPACE),
];

const LATER_ACTIONS: &[Field] = &[
    rare("allow-request-private-call-call-back", "Ask to be called back", "In a private call."),
    rare("allow-cancel-private-call-call-back", "Withdraw a call-back", "One that the user asked for."),
    rare("allow-request-remote-initiated-ambient-listening", "Listen in", "To what is around another handset."),
    rare(
        "allow-request-locally-initiated-ambient-listening",
        "Let others listen in",
        "To what is around the user's own handset.",
    ),
    rare("allow-request-first-to-answer-call", "Call whoever answers first", "Of several users."),
    rare("allow-request-remote-init-private-call", "Have another make a private call", "Their handset starts it."),
    rare("allow-request-remote-init-group-call", "Have another make a group call", "Their handset starts it."),
    rare("allow-query-functional-alias-other-user", "See others' roles", "Ask which functional aliases a user holds."),
    rare("allow-takeover-functional-alias-other-user", "Take over a role", "From the user who holds it."),
    rare(
        "allow-functional-alias-binding-with-group",
        "Tie a role to groups",
        "So that the user always appears there in that role.",
    ),
    rare("allow-location-info-when-talking", "Send location when talking", "To those who listen."),
    rare(
        "allow-to-receive-private-call-from-any-user",
        "Take private calls from anyone",
        "Not only from those who are listed.",
    ),
    rare(
        "allow-to-receive-non-acknowledged-users-information",
        "See who has not answered",
        "Of a group call's members.",
    ),
    rare("allow-call-transfer", "Transfer calls", "To the listed users and roles."),
    rare("allow-call-transfer-to-any-user", "Transfer calls to anyone", "Not only to those who are listed."),
    rare("allow-call-forwarding", "Have calls forwarded", "Private calls that come in."),
    rare("call-forwarding-on", "Forwarding is on", "Calls go to the forwarding target."),
    rare("forward-to-functional-alias", "Forward to a role", "The forwarding target is a functional alias."),
    rare("allow-call-forward-manual-input", "Forward a ringing call", "To an address that the user enters."),
    rare("allow-trigger-remote-floor-request", "Have another ask to talk", "Their handset requests the floor."),
    rare("allow-adhoc-group-call", "Make ad hoc calls", "To a set of users that is no group."),
    rare("allow-adhoc-group-call-participation", "Take ad hoc calls", "From other users."),
    rare("allow-emergency-adhoc-group-call", "Make ad hoc emergency calls", "To a set of users that is no group."),
    rare(
        "allow-imminent-peril-adhoc-group-call",
        "Make ad hoc imminent peril calls",
        "To a set of users that is no group.",
    ),
    rare("allow-to-recv-adhoc-group-call-participants-info", "See who is in an ad hoc call", "As it changes."),
    rare("allow-to-modify-adhoc-group-call-participants-info", "Change who is in an ad hoc call", "While it runs."),
    rare("allow-activate-adhoc-group-emergency-alert", "Raise an ad hoc alert", "To a set of users that is no group."),
    rare("allow-cancel-adhoc-group-emergency-alert", "Cancel an ad hoc alert", "Withdraws an alert that was raised."),
    rare(
        "allow-to-recv-adhoc-group-emergency-alert-participants-info",
        "See who got an ad hoc alert",
        "As it changes.",
    ),
    rare(
        "allow-to-setup-adhoc-group-call-using-emergency-alert-adhoc-group",
        "Call those who got an ad hoc alert",
        "As one call.",
    ),
];
