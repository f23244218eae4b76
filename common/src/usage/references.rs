//! Says which fields name a user or a group, and what for.
//!
//! A field's format tells that it names someone. The purposes come from the keys that each release's description gives,
//! so code that follows references needs to know no path.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::group::MEMBERS;
use super::profile_summary::ProfileKeys;
use super::{GROUP, Subject, Usage, every_kind};
use crate::model::{Field, Item, Path, Start};
use crate::value::{Referent, ValueType, uri};
use crate::xml::Document;

/// A profile lists its user's groups in these places. A group that is joined goes into the first.
pub(crate) const LISTED: [&str; 2] = ["OnNetwork/MCPTTGroupInfo/entry", "OffNetwork/MCPTTGroupInfo/entry"];
pub(crate) const AFFILIATIONS: &str = "OnNetwork/ImplicitAffiliations/entry";

/// Says why a document names a user or a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Purpose {
    /// The document is this user's or group's own.
    Owner,
    Member,
    /// A profile says that its user is in this group.
    Listed,
    /// The user is affiliated to this group on signing in.
    Affiliation,
    /// An emergency call, an imminent peril call or an alert goes to this group.
    EmergencyGroup,
    /// An emergency call or an alert goes to this user.
    Recipient,
    Contact,
    /// A rule or a configuration applies only to the users who are named so. With none, it would apply to everyone.
    Audience,
    /// The value may be a user's ID, or something else, such as the address of a role.
    Mention,
    /// The field tells what a user once did, which stays true when they have gone.
    Record,
    Other,
}

/// A reference is one field of a document that names a user or a group.
#[derive(Clone)]
#[non_exhaustive]
pub struct Reference<'d> {
    pub item: Item<'d>,
    pub referent: Referent,
    pub purpose: Purpose,
    /// This is the field's value, in its canonical spelling.
    pub id: String,
}

impl Reference<'_> {
    /// Returns where the name that belongs to the address goes, if the model has a place for one.
    pub fn name_path(&self) -> Option<Path> {
        let parent = self.item.parent()?;
        Some(parent.path().child(name_field(parent.field())?, 0))
    }

    /// Returns the name that stands beside the address.
    pub fn name(&self) -> Option<String> {
        let parent = self.item.parent()?;
        parent.occurrences(name_field(parent.field())?).next().map(|name| name.value())
    }

    /// Tells whether this is the ID at which the document's own user or group is called.
    pub fn is_called_id(&self) -> bool {
        self.purpose == Purpose::Owner && self.name_path().is_some()
    }

    /// Tells whether the value is no address, as `command` is none. TS 24.484's schema lets such a word pass.
    pub fn is_bare(&self) -> bool {
        let must_be_address = self.item.field().value.and_then(ValueType::referent).is_some();
        must_be_address && !self.id.is_empty() && !uri::is_uri(&self.id) && !uri::is_group_id(&self.id)
    }
}

/// Returns the field for the name that goes with the address in `entry`.
pub(crate) fn name_field(entry: &Field) -> Option<&'static Field> {
    entry.child("display-name")
}

/// Returns every reference in the document, in the model's order. An address book has none, as it is its user's own.
pub fn references<'d>(usage: &'static Usage, document: &'d Document) -> Vec<Reference<'d>> {
    fn collect<'d>(parent: &Item<'d>, places: &[Place], found: &mut Vec<Reference<'d>>) {
        for place in places {
            for item in parent.occurrences(place.field) {
                collect(&item, &place.inside, found);
                if let Some((referent, purpose)) = place.names {
                    found.push(Reference { id: uri::canonical(&item.value()), item, referent, purpose });
                }
            }
        }
    }
    let mut found = Vec::new();
    if let Some(root) = Item::root(usage, document) {
        collect(&root, places(usage), &mut found);
    }
    found
}

/// Returns the purpose of the field at this path, if it names a user or a group.
pub fn purpose_at(usage: &'static Usage, path: &Path) -> Option<Purpose> {
    let mut inside = places(usage);
    let mut names = None;
    for step in path.steps() {
        let place = inside.iter().find(|place| place.field.key == step.key)?;
        inside = &place.inside;
        names = place.names;
    }
    names.map(|(_, purpose)| purpose)
}

/// Holds a field that names someone, or that leads to one which does.
struct Place {
    field: &'static Field,
    names: Option<(Referent, Purpose)>,
    inside: Vec<Place>,
}

/// The places are worked out once, so that a search passes over the many fields that name nobody.
fn places(usage: &Usage) -> &'static [Place] {
    static BY_KIND: LazyLock<BTreeMap<&str, Vec<Place>>> = LazyLock::new(|| {
        let configuring = every_kind().filter(|usage| usage.subject != Subject::Personal);
        configuring.map(|usage| (usage.kind, places_in(usage, &usage.root, ""))).collect()
    });
    BY_KIND.get(usage.kind).map_or(&[], Vec::as_slice)
}

fn places_in(usage: &Usage, parent: &Field, parent_keys: &str) -> Vec<Place> {
    let mut places = Vec::new();
    for field in parent.children.iter().filter(|field| !field.is_live) {
        let keys = if parent_keys.is_empty() { field.key.to_owned() } else { format!("{parent_keys}/{}", field.key) };
        let place = Place { field, names: names_at(usage, field, &keys), inside: places_in(usage, field, &keys) };
        if place.names.is_some() || !place.inside.is_empty() {
            places.push(place);
        }
    }
    places
}

fn names_at(usage: &Usage, field: &Field, keys: &str) -> Option<(Referent, Purpose)> {
    if field.identifies_owner && field.start == Start::Default("{xui}") {
        return Some((if *usage == GROUP { Referent::Group } else { Referent::User }, Purpose::Owner));
    }
    if matches!(field.key, "@User-ID" | "@XUI-URI" | "call-forwarding-target") {
        return Some((Referent::User, Purpose::Mention));
    }
    let referent = field.value?.referent()?;
    let purpose = match keys.rsplit_once('/') {
        Some((MEMBERS, _)) => Purpose::Member,
        Some((_, "@temporary-MCPTT-group-requestor")) => Purpose::Record,
        Some((entry, _)) if entry.ends_with("identity/one") => Purpose::Audience,
        Some((entry, _)) if usage.subject == Subject::User => purpose_in_profile(ProfileKeys::of(usage), entry),
        None if usage.subject == Subject::Handset => Purpose::Audience,
        _ => Purpose::Other,
    };
    Some((referent, purpose))
}

fn purpose_in_profile(keys: &ProfileKeys, entry: &str) -> Purpose {
    let purposes = [
        (Purpose::Listed, LISTED.as_slice()),
        (Purpose::Affiliation, &[AFFILIATIONS]),
        (Purpose::EmergencyGroup, &[keys.emergency_group, keys.peril_group, keys.alert_group]),
        (Purpose::Recipient, &[keys.emergency_recipients, keys.alert_recipients]),
        (Purpose::Contact, keys.contacts),
    ];
    purposes.iter().find(|(_, entries)| entries.contains(&entry)).map_or(Purpose::Other, |(purpose, _)| *purpose)
}
