//! Lists the demo's organisations and their units.

use common::release::Release;

/// The demo's accounts belong to this organisation.
pub const FIRE: Fleet = Fleet {
    release: Release::Ts24384,
    domain: "fire.example.org",
    name: "Example Fire and Rescue",
    crew: "Firefighter",
    units: &[
        units("Dispatch", 2),
        units("Battalion", 2),
        units("Engine", 12),
        units("Ladder", 5),
        units("Medic", 5),
        units("Rescue", 2),
    ],
};

pub const RAIL: Fleet = Fleet {
    release: Release::Ts24384,
    domain: "rail.example.org",
    name: "Example Railways",
    crew: "Train crew",
    units: &[units("Dispatch", 1), units("Train", 6), units("Signal box", 3), units("Track crew", 2)],
};

pub const POLICE: Fleet = Fleet {
    release: Release::Ts24484,
    domain: "harbour.example.org",
    name: "Example Harbour Police",
    crew: "Officer",
    units: &[units("Dispatch", 1), units("Patrol", 6), units("Traffic", 2)],
};

pub struct Fleet {
    /// The first documents are written for V13.0.1, and the organisation is then converted if need be.
    pub release: Release,
    pub domain: &'static str,
    pub name: &'static str,
    /// Everyone but the dispatchers follows the template with this name.
    pub crew: &'static str,
    /// The dispatchers come first.
    pub units: &'static [UnitType],
}

pub struct UnitType {
    pub name: &'static str,
    count: u32,
}

const fn units(name: &'static str, count: u32) -> UnitType {
    UnitType { name, count }
}

impl UnitType {
    pub fn is_dispatch(&self) -> bool {
        self.name == "Dispatch"
    }

    /// Returns the name of each unit, such as "Engine 1".
    pub fn unit_names(&self) -> impl Iterator<Item = String> {
        (1..=self.count).map(|number| format!("{} {number}", self.name))
    }

    /// Returns the name of the group that has all units of this type.
    pub fn group_name(&self) -> String {
        format!("{} units", self.name)
    }
}
