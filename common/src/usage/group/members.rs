//! Describes a group's list of members.

use super::{LISTS, PRIORITY, ours, standard};
use crate::model::Field;
use crate::usage::shared::LANGUAGE;
use crate::value::{ValueType, formats};

/// TS 23.179 names these participant types.
pub const PARTICIPANT_TYPES: &[&str] =
    &["first responder", "second responder", "dispatcher", "dispatch supervisor", "MCPTT administrator"];

pub const LIST: Field = Field::group("list", "Members", &[MEMBER, LINKED_LIST])
    .help("Saving also lists the group in a new member's profile, and takes it out of a former member's.")
    .starter();

const NAME: Field = Field::value("display-name", "Name", ValueType::Text)
    .help("What handsets show.")
    .in_namespace(&LISTS)
    .with(&[LANGUAGE]);

const MEMBER: Field = Field::group(
    "entry",
    "Member",
    &[
        Field::value("@uri", "MCPTT ID", formats::MCPTT_ID)
            .help("The user's address.")
            .required()
            .unique()
            .example("sip:unit-11@{domain}"),
        NAME,
        Field {
            mixes_with_previous: false,
            ..standard("participant-type", "Participant type", ValueType::Token)
                .help("The member's part in the group.")
                .offers(PARTICIPANT_TYPES)
                .example("first responder")
        },
        standard("user-priority", "User priority", PRIORITY).help("Decides who gets to talk.").default("1"),
        ours("user-info-id", "User Info ID", formats::HEX_48_BITS)
            .help("Identifies the user to nearby handsets (ProSe).")
            .example("0000000A0011"),
        standard("user-reception-priority", "Reception priority", PRIORITY)
            .help("Decides who is served first when not all can be.")
            .default("1")
            .rare(),
        standard("on-network-required", "Required in calls", ValueType::Flag)
            .help("A call waits for this member.")
            .rare(),
        standard("on-network-affiliation-to-group-required", "Must be affiliated", ValueType::Flag)
            .help("A call starts only while this member is affiliated.")
            .rare(),
        standard("on-network-recvonly", "Listens only", ValueType::Flag).help("The member cannot talk.").rare(),
        standard("multi-talker-allowed", "May talk over others", ValueType::Flag)
            .help("Where the group allows several talkers.")
            .rare(),
    ],
)
.list();

const LINKED_LIST: Field = Field::group(
    "external",
    "Linked list",
    &[
        Field::value("@anchor", "XCAP address", formats::HTTP_URI)
            .help("The full address of a list of further members.")
            .starter()
            .example("https://xcap.{domain}/resource-lists/users/sip:{domain}/index/~~/resource-lists/list"),
        NAME,
    ],
)
.list()
.mixes_with_previous()
.rare()
.rule(|list, checker| {
    checker.warn(list, "This server does not follow the link, so those users cannot read the group.")
});
