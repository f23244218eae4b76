//! Describes resource lists (RFC 4826 section 3), which let general XCAP clients keep a user's contacts here.

use super::shared::{LANGUAGE, listed};
use super::{Naming, Subject, Summary, Usage};
use crate::model::{Field, Item};
use crate::validate::Fault;
use crate::value::{ValueType, formats};
use crate::xml::Namespace;

pub static RESOURCE_LISTS: Usage = Usage {
    kind: "resource-lists",
    family: "resource-lists",
    release: None,
    label: "Address book",
    plural: "Address books",
    auid: "resource-lists",
    media_type: "application/resource-lists+xml",
    namespace: &Namespace { uri: "urn:ietf:params:xml:ns:resource-lists", prefix: "" },
    other_namespaces: &[],
    subject: Subject::Personal,
    naming: Naming::PerUser("index"),
    before_sign_in: false,
    own_rows: None,
    is_strict: true,
    on_repeat: Fault::Schema,
    summarise,
    root: Field::group(
        "resource-lists",
        "Address book",
        &[Field::group("list", "List", &LIST).section().list().starter()],
    )
    .help("The lists of contacts that users keep for themselves (resource lists).")
    .clause("RFC 4826")
    .sealed(),
};

const DISPLAY_NAME: Field =
    Field::value("display-name", "Name", ValueType::Text).help("What the client shows.").with(&[LANGUAGE]).sealed();

static LIST: [Field; 7] = [
    Field::value("@name", "List key", ValueType::Text)
        .help("What clients find the list by. It differs from those of the lists beside it.")
        .unique()
        .numbered("list-")
        .starter(),
    LANGUAGE,
    DISPLAY_NAME,
    Field::group(
        "entry",
        "Contact",
        &[
            Field::value("@uri", "Address", formats::URI_REFERENCE)
                .help("The contact's URI.")
                .required()
                .missing_fails_schema()
                .unique()
                .example("sip:unit-11@{domain}")
                .rule(|address, checker| {
                    if formats::URI.check(&address.text()).is_err() {
                        checker.warn(address, "Should be a full address, such as sip:unit-11@fire.example.org.");
                    }
                }),
            DISPLAY_NAME,
            LANGUAGE,
        ],
    )
    .list(),
    Field::group(
        "entry-ref",
        "Linked contact",
        &[
            Field::value("@ref", "Path", formats::RELATIVE_PATH)
                .help("The path of a contact in another list, from the XCAP root.")
                .required()
                .missing_fails_schema()
                .unique()
                .example("resource-lists/users/{xui}/index/~~/resource-lists/list/entry")
                .phrase("ref is not a relative path reference"),
            DISPLAY_NAME,
            LANGUAGE,
        ],
    )
    .list()
    .mixes_with_previous(),
    Field::group(
        "external",
        "Linked list",
        &[
            Field::value("@anchor", "XCAP address", formats::HTTP_URI)
                .help("The full address of a list, here or on another server.")
                .unique()
                .starter()
                .example("https://xcap.{domain}/resource-lists/users/{xui}/index/~~/resource-lists/list")
                .phrase("anchor is not an absolute HTTP URI"),
            DISPLAY_NAME,
            LANGUAGE,
        ],
    )
    .list()
    .mixes_with_previous(),
    Field::group("list", "Inner list", &LIST).section().list().mixes_with_previous(),
];

fn summarise(root: &Item<'_>) -> Summary {
    Summary { detail: listed(&root.all("list/@name")), ..Summary::default() }
}
