//! Describes a group's policy, which says who may do what in it.

use super::{LIST_SERVICE, standard};
use crate::model::Field;
use crate::usage::policy::{COMMON_POLICY, CONDITIONS, IDENTITY_CONDITION, RULE_ID};
use crate::value::ValueType;

pub const RULESET: Field = Field::group("ruleset", "Permissions", &[RULE])
    .in_namespace(&COMMON_POLICY)
    .help("What users may do in the group. Whatever no rule allows is not allowed.")
    .clause("RFC 4745")
    .section()
    .expected();

const RULE: Field = Field::group(
    "rule",
    "Rule",
    &[
        RULE_ID,
        CONDITIONS.with(&[IDENTITY_CONDITION.rare(), FOR_MEMBERS]).starter(),
        Field::group("actions", "Allowed actions", ACTIONS).starter(),
    ],
)
.section()
.list()
.starter();

const FOR_MEMBERS: Field = of_oma("is-list-member", "Members only", ValueType::Flag)
    .help("The rule applies to the group's members.")
    .starter();

const fn of_oma(name: &'static str, label: &'static str, value: ValueType) -> Field {
    Field::value(name, label, value).in_namespace(&LIST_SERVICE).clause("OMA list service").mixes_with_previous()
}

const fn oma_action(name: &'static str, label: &'static str, help: &'static str) -> Field {
    of_oma(name, label, ValueType::Boolean).help(help).absent_means("false").default("false")
}

const fn action(name: &'static str, label: &'static str, help: &'static str) -> Field {
    standard(name, label, ValueType::Boolean).help(help).absent_means("false").default("false")
}

/// Marks an action as one that a new group allows.
const fn granted(action: Field) -> Field {
    action.default("true").starter()
}

const ACTIONS: &[Field] = &[
    granted(oma_action("allow-initiate-conference", "Start a call", "To this group.")),
    granted(oma_action("join-handling", "Join a call", "One that is under way.")),
    granted(action("allow-MCPTT-emergency-call", "Make an emergency call", "To this group.")),
    granted(action("allow-imminent-peril-call", "Make an imminent peril call", "To this group.")),
    granted(action("allow-MCPTT-emergency-alert", "Raise an emergency alert", "To this group.")),
    action("on-network-allow-getting-member-list", "See the members", "Ask the group server for the list."),
    action("on-network-allow-getting-affiliation-list", "See who is affiliated", "Ask the MCPTT server for the list."),
    action("on-network-allow-conference-state", "See who is in a call", "Follow who joins and leaves."),
    oma_action("allow-conference-state", "See who is in a call (OMA)", "For servers that predate MCPTT.").rare(),
    oma_action("allow-invite-users-dynamically", "Invite others", "Into a call that is under way.").rare(),
    oma_action("allow-anonymity", "Take part anonymously", "Without others seeing who it is.").rare(),
    oma_action("is-key-participant", "Be a key participant", "One without whom a call may end.").rare(),
];
