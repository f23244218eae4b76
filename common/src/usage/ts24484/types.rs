//! Builds fields that behave as the types in TS 24.484's schemas do.

use crate::model::{Field, Item, Need, Order, Others};
use crate::usage::areas::{INCLUDED_ANGLE, LATITUDE, LONGITUDE, OFFSET_ANGLE, RADIUS, has_3_to_15_corners};
use crate::usage::shared::LANGUAGE;
use crate::validate::Checker;
use crate::value::uri::Identity;
use crate::value::{ValueType, formats, integer};

pub const BYTE: ValueType = ValueType::between(0, 255);
pub const SHORT: ValueType = ValueType::between(0, 65535);
pub const POSITIVE: ValueType = ValueType::at_least(1);

/// Describes an element of a simple type, which takes no other attributes.
pub const fn simple(name: &'static str, label: &'static str, value: ValueType) -> Field {
    as_simple(Field::value(name, label, value))
}

const fn as_simple(field: Field) -> Field {
    field.missing_fails_schema().sealed()
}

/// Describes an element of a complex type, whose children form a sequence and which takes any attributes.
pub const fn complex(name: &'static str, label: &'static str, children: &'static [Field]) -> Field {
    Field { other_attributes: Others::Any, ..Field::group(name, label, children).missing_fails_schema() }
}

/// Describes an element whose children may come in any order, and any number of times.
pub const fn unordered(name: &'static str, label: &'static str, children: &'static [Field]) -> Field {
    Field { order: Order::Any, ..complex(name, label, children) }
}

pub const fn one_of(name: &'static str, label: &'static str, children: &'static [Field]) -> Field {
    Field { order: Order::OneOf, ..complex(name, label, children) }
}

/// Describes an element of a complex type that has no `anyAttribute`.
pub const fn plain(name: &'static str, label: &'static str, children: &'static [Field]) -> Field {
    Field { other_attributes: Others::None, ..complex(name, label, children) }
}

/// Holds what later releases have added. The schemas let anything into it.
pub const fn any_ext(children: &'static [Field]) -> Field {
    Field { other_elements: Others::Any, other_attributes: Others::None, ..unordered("anyExt", "", children) }
}

pub const ANY_EXT: Field = any_ext(&[]);

/// Describes an element of a simple type that takes its label, help and starting value from V13.0.1's field of that
/// name in `parent`.
#[expect(
    clippy::indexing_slicing,
    reason = "only ever evaluated by the compiler, which reports a name that is not there"
)]
pub const fn like_v13(parent: &Field, name: &'static str, value: ValueType) -> Field {
    let mut index = 0;
    loop {
        let known = parent.children[index];
        if let [b'@', key @ ..] | key = known.key.as_bytes()
            && key.eq_ignore_ascii_case(name.as_bytes())
        {
            let Field { help, unit, start, need, in_new_documents, .. } = known;
            return Field { help, unit, start, need, in_new_documents, ..simple(name, known.label, value) };
        }
        index += 1;
    }
}

pub const fn optional(field: Field) -> Field {
    Field { need: Need::Optional, ..field }
}

pub const INDEX: Field =
    Field::value("@index", "Index", ValueType::Token).help("Tells this row from the others.").numbered("").detail();

/// Some handsets need the attributes that the schemas leave optional, so new documents have them.
pub const NEW_LANGUAGE: Field = LANGUAGE.default("en").starter();

pub const fn user(name: &'static str, label: &'static str) -> Field {
    simple(name, label, formats::URI_REFERENCE).rule(is_identity)
}

pub const fn group_id(name: &'static str, label: &'static str) -> Field {
    simple(name, label, formats::GROUP_REFERENCE).example("sip:all-units@{domain}").rule(is_identity)
}

pub const fn uri(name: &'static str, label: &'static str) -> Field {
    simple(name, label, formats::ANY_URI).rule(|address, checker| {
        if formats::URI.check(&address.text()).is_err() {
            checker.warn(address, format!("Should be {}.", formats::URI.expected()));
        }
    })
}

fn is_identity(address: &Item<'_>, checker: &mut Checker<'_>) {
    if Identity::parse(&address.value()).is_none() {
        checker.warn(address, format!("Should be {}.", formats::MCPTT_ID.expected()));
    }
}

/// Warns of a number that the schema allows, but that lies in none of the ranges.
pub fn warn_outside(number: &Item<'_>, ranges: &[(i64, i64)], checker: &mut Checker<'_>) {
    if integer(&number.value()).is_none_or(|number| ranges.iter().all(|&(low, high)| !(low..=high).contains(&number))) {
        let ranges: Vec<_> = ranges.iter().map(|(low, high)| format!("{low} to {high}")).collect();
        checker.warn(number, format!("Should be {}.", ranges.join(", or ")));
    }
}

static POINT: [Field; 3] = [as_simple(LONGITUDE), as_simple(LATITUDE), ANY_EXT];

pub const POLYGON: Field =
    complex("PolygonArea", "Polygon", const { &[complex("Corner", "Corner", &POINT).list().required(), ANY_EXT] })
        .rule(has_3_to_15_corners);

pub const SECTOR: Field = complex(
    "EllipsoidArcArea",
    "Sector",
    const {
        &[
            complex("Center", "Centre", &POINT).required(),
            as_simple(RADIUS),
            as_simple(OFFSET_ANGLE),
            as_simple(INCLUDED_ANGLE),
            ANY_EXT,
        ]
    },
);
