//! Describes the values in a geographic area (TS 23.032), which groups and TS 24.484's profiles both have.
//!
//! Each usage builds the shapes from these itself, as their schemas differ in what may repeat and where extensions go.

use crate::model::{Field, Item};
use crate::validate::{Checker, Fault};
use crate::value::ValueType;

pub const LONGITUDE: Field = coordinate("Longitude", "Coded in 24 bits, as in TS 23.032.");
pub const LATITUDE: Field = coordinate("Latitude", "Coded in 24 bits with a sign bit, as in TS 23.032.");

pub const RADIUS: Field =
    Field::value("Radius", "Radius", ValueType::at_least(0)).help("Coded as in TS 23.032.").required().default("0");
pub const OFFSET_ANGLE: Field = angle("OffsetAngle", "Start angle", "From north, coded as in TS 23.032.");
pub const INCLUDED_ANGLE: Field = angle("IncludedAngle", "Opening angle", "Coded as in TS 23.032.");

const fn coordinate(name: &'static str, help: &'static str) -> Field {
    Field::value(name, name, ValueType::between(0, 16_777_215)).help(help).required().default("0")
}

const fn angle(name: &'static str, label: &'static str, help: &'static str) -> Field {
    Field::value(name, label, ValueType::between(0, 255)).help(help).required().default("0")
}

pub fn has_3_to_15_corners(polygon: &Item<'_>, checker: &mut Checker<'_>) {
    if !(3..=15).contains(&polygon.all("Corner").len()) {
        checker.error(polygon, Fault::Schema, "Must have 3 to 15 corners.");
    }
}
