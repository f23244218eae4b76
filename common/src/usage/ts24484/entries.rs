//! Describes the entries by which a profile names users, groups, roles and servers.

use super::types::{ANY_EXT, INDEX, NEW_LANGUAGE, any_ext, complex, group_id, simple, unordered, uri, user};
use crate::model::{Field, Item, Others};
use crate::usage::shared::{LANGUAGE, warn_of_repeats};
use crate::validate::Checker;
use crate::value::{Format, ValueType, formats};

const CHOICES: &[&str] = &["DedicatedGroup", "UseCurrentlySelectedGroup", "UsePreConfigured", "LocallyDetermined"];

const CHOICE: ValueType = ValueType::Format(&Format {
    expected: "DedicatedGroup, UseCurrentlySelectedGroup, UsePreConfigured or LocallyDetermined",
    accepts: |text| CHOICES.contains(&text),
    pattern: "DedicatedGroup|UseCurrentlySelectedGroup|UsePreConfigured|LocallyDetermined",
    names: None,
});

const ENTRY_INFO: Field =
    Field::value("@entry-info", "Which to use", CHOICE).offers(CHOICES).default("UsePreConfigured");

/// The schema allows this attribute on every entry, though outside emergency calls and alerts it has no effect.
pub const IDLE_ENTRY_INFO: Field = ENTRY_INFO.help("Has a meaning only for emergency calls and alerts.").detail();

pub const DISPLAY_NAME: Field = Field {
    other_attributes: Others::Any,
    ..simple("display-name", "Name", ValueType::Text).help("What the handset shows.").with(&[NEW_LANGUAGE])
};

pub const USER_ADDRESS: Field =
    user("uri-entry", "Address").help("The user's MCPTT ID.").required().example("sip:dispatch@{domain}");
pub const GROUP_ADDRESS: Field = group_id("uri-entry", "Address").help("The group's ID.").required();
pub const ROLE_ADDRESS: Field =
    uri("uri-entry", "Address").help("The address of the role.").required().example("sip:incident-commander@{domain}");
pub const SERVER_ADDRESS: Field =
    uri("uri-entry", "Address").help("The server's address.").required().example("https://server.{domain}");

pub const ROW_INDEX: Field = INDEX.starter();

pub static USER: [Field; 5] = [USER_ADDRESS, DISPLAY_NAME, ANY_EXT, IDLE_ENTRY_INFO, ROW_INDEX];
pub static GROUP: [Field; 5] = [GROUP_ADDRESS, DISPLAY_NAME, ANY_EXT, IDLE_ENTRY_INFO, ROW_INDEX];
static ROLE: [Field; 5] = [ROLE_ADDRESS, DISPLAY_NAME, ANY_EXT, IDLE_ENTRY_INFO, ROW_INDEX];
pub static SERVER: [Field; 5] = [SERVER_ADDRESS, DISPLAY_NAME.rare(), ANY_EXT, IDLE_ENTRY_INFO, ROW_INDEX];

pub static GROUP_TO_CALL: [Field; 5] = [
    GROUP_ADDRESS,
    DISPLAY_NAME,
    ANY_EXT,
    ENTRY_INFO
        .default("DedicatedGroup")
        .help("DedicatedGroup: this one. UseCurrentlySelectedGroup: the one that is selected, if any.")
        .starter(),
    ROW_INDEX,
];

pub static USER_TO_CALL: [Field; 5] = [
    USER_ADDRESS,
    DISPLAY_NAME,
    ANY_EXT,
    ENTRY_INFO.help("UsePreConfigured: this user. LocallyDetermined: whoever the caller picks, if anyone.").starter(),
    ROW_INDEX,
];

pub static USERS: [Field; 4] = [complex("entry", "User", &USER).list(), ANY_EXT, LANGUAGE, INDEX];
pub static GROUPS: [Field; 4] = [complex("entry", "Group", &GROUP).list().starter(), ANY_EXT, NEW_LANGUAGE, ROW_INDEX];
pub static ROLES: [Field; 4] = [complex("entry", "Functional alias", &ROLE).list(), ANY_EXT, LANGUAGE, INDEX];

pub const fn entry_list(name: &'static str, label: &'static str, children: &'static [Field]) -> Field {
    unordered(name, label, children)
        .section()
        .rule(|list, checker| warn_of_repeats(&list.all("entry/uri-entry"), checker))
}

pub const USER_INFO_ID: Field = simple("User-Info-ID", "User Info ID", formats::HEX_BYTES)
    .help("Identifies the user to nearby handsets (ProSe), in 12 hexadecimal digits.")
    .rule(is_a_user_info_id);

fn is_a_user_info_id(id: &Item<'_>, checker: &mut Checker<'_>) {
    if formats::HEX_48_BITS.check(&id.text()).is_err() {
        checker.warn(id, format!("Should be {}.", formats::HEX_48_BITS.expected()));
    }
}

const KEY_SERVER: Field = any_ext(
    const {
        &[complex(
            "PrivateCallKMSURI",
            "Key server",
            const { &[complex("PrivateCallKMSURI", "", &SERVER).required(), ANY_EXT] },
        )
        .help("For calls to users whose keys are not at the organisation's own server.")
        .rare()]
    },
);

pub static NEARBY_USER: [Field; 4] = [
    simple("DiscoveryGroupID", "Discovery group", formats::HEX_BYTES)
        .help("The ProSe group in which to look for the user, in hexadecimal.")
        .example("00A001"),
    USER_INFO_ID.required(),
    KEY_SERVER,
    ROW_INDEX,
];

pub static CONTACTS: [Field; 4] = [
    complex("PrivateCallURI", "Contact", &[USER_ADDRESS, DISPLAY_NAME, KEY_SERVER, IDLE_ENTRY_INFO, ROW_INDEX])
        .list()
        .starter(),
    complex("PrivateCallProSeUser", "Contact off the network", &NEARBY_USER).list().rare(),
    KEY_SERVER,
    INDEX,
];
