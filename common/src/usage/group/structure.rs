//! Describes how a group relates to other groups, to places, to roles and to services.

use super::{GROUP_INFO, PRIORITY, PROTECT_FLOOR_CONTROL, PROTECT_MEDIA, calls, of_3gpp, standard};
use crate::model::Field;
use crate::usage::areas::{INCLUDED_ANGLE, LATITUDE, LONGITUDE, OFFSET_ANGLE, RADIUS, has_3_to_15_corners};
use crate::value::{ValueType, formats};
use crate::xml::Namespace;

const OMA_EXTENSIONS: Namespace = Namespace { uri: "urn:oma:xml:xdm:extensions", prefix: "oxe" };

pub const GROUP_LEVEL: Field =
    standard("level-within-group-hierarchy", "Level among broadcast groups", ValueType::between(0, 65535))
        .help("For a broadcast group made of groups.")
        .default("1")
        .rare();

pub const USER_LEVEL: Field =
    standard("level-within-user-hierarchy", "Level among user broadcasts", ValueType::between(0, 65535))
        .help("For a broadcast group made of users.")
        .default("1")
        .rare();

pub const ONLY_FOR_REGROUPING: Field = standard("preconfigured-group-use-only", "Only a pattern", ValueType::Boolean)
    .help("It lends its settings to groups that are formed on the spot, and takes no calls itself.")
    .default("false")
    .rare();

const CONSTITUENTS: Field = Field::group(
    "constituent-MCPTT-group-IDs",
    "Joined groups",
    &[Field::value("constituent-MCPTT-group-ID", "Joined group", formats::OWN_GROUP_ID)
        .help("One of the groups that make up the temporary group.")
        .example("sip:engine-1@{domain}")
        .list()],
)
.required();

pub const TEMPORARY: Field = of_3gpp(Field::group("on-network-temporary", "Temporary group", &[CONSTITUENTS]))
    .help("This group joins others for a while.")
    .rare();

/// Adapts one of the group's own fields for use inside a regrouping, where it has a fixed place.
const fn in_order(field: Field) -> Field {
    Field { mixes_with_previous: false, namespace: None, is_rare: false, ..field }
}

pub const REGROUPED: Field = of_3gpp(Field::group(
    "on-network-regrouped",
    "Regrouping",
    &[
        Field::value("@temporary-MCPTT-group-ID", "Temporary group", formats::OWN_GROUP_ID)
            .help("The group that this one has become part of.")
            .required()
            .example("sip:incident@{domain}"),
        Field::value("@temporary-MCPTT-group-requestor", "Asked for by", formats::MCPTT_ID)
            .help("The user who formed it.")
            .required()
            .example("sip:dispatch@{domain}"),
        CONSTITUENTS,
        Field::value("on-network-group-priority", "Group priority", PRIORITY)
            .help("That of the temporary group.")
            .default("1"),
        in_order(PROTECT_MEDIA),
        in_order(PROTECT_FLOOR_CONTROL),
        in_order(calls::MULTICAST_FLOOR_CONTROL),
    ],
))
.help("This group is part of a temporary one.")
.section()
.list()
.rare();

const POINT: &[Field] = &[LONGITUDE, LATITUDE];

const SHAPES: &[Field] = &[
    Field::group("PolygonArea", "Polygon", &[Field::group("Corner", "Corner", POINT).list().required()])
        .list()
        .rule(has_3_to_15_corners),
    Field::group(
        "EllipsoidArcArea",
        "Sector",
        &[Field::group("Center", "Centre", POINT).required(), RADIUS, OFFSET_ANGLE, INCLUDED_ANGLE],
    )
    .list()
    .in_namespace(&GROUP_INFO)
    .mixes_with_previous(),
];

pub const fn area(name: &'static str, label: &'static str) -> Field {
    of_3gpp(Field::group(name, label, SHAPES)).section().rare()
}

const ALIASES: &[Field] = &[Field::group(
    "entry",
    "Functional alias",
    &[
        Field::value("uri-entry", "Address", formats::URI)
            .help("The address of the role.")
            .required()
            .example("sip:incident-commander@{domain}"),
        Field::value("display-name", "Name", ValueType::Text).help("What handsets show."),
    ],
)
.list()
.required()];

pub const fn aliases(name: &'static str, label: &'static str) -> Field {
    of_3gpp(Field::group(name, label, ALIASES)).rare()
}

const MEDIA: Field = Field::group(
    "group-media",
    "Media",
    &[standard("mcptt-speech", "Speech", ValueType::Flag).help("The service carries MCPTT speech.").starter()],
)
.starter();

pub const SERVICES: Field = Field::group(
    "supported-services",
    "Services",
    &[Field::group(
        "service",
        "Service",
        &[
            Field::value("@enabler", "Service ID", ValueType::Token)
                .help("The service's communication service identifier.")
                .default("urn:urn-7:3gpp-service.ims.icsi.mcptt")
                .starter(),
            MEDIA,
        ],
    )
    .list()
    .starter()],
)
.in_namespace(&OMA_EXTENSIONS)
.mixes_with_previous()
.help("What the group can be used for. Clients look here to tell an MCPTT group from others.")
.clause("OMA XDM extensions")
.section()
.starter();
