//! Edits who is in a group. The group's document and each member's profile both say so, and must keep agreeing.

mod abridge;

pub use abridge::{PLACEHOLDER, abridged, has_placeholder, unabridged};

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::change::own_rows::are_equal_without;
use crate::change::rewrite::Named;
use crate::model::{Field, Item, Path};
use crate::release::Release;
use crate::usage::group::{LIVE_STATE, MEMBERS};
use crate::usage::references::{AFFILIATIONS, LISTED, Purpose, references};
use crate::usage::{GROUP, Usage};
use crate::value::{Referent, uri};
use crate::xml::{Document, NewElement};

/// These are the keys of the fields that the members editor shows, besides the MCPTT ID.
pub const DETAILS: [&str; 4] = ["display-name", "participant-type", "user-priority", "user-info-id"];

/// Holds a member's values by the keys of their fields. An empty value removes the field.
pub type Details = BTreeMap<String, String>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MemberChange {
    pub group: String,
    /// The ID is as it was typed, so a short name is yet to get the group's domain.
    pub user: String,
    /// `None` removes the member.
    pub details: Option<Details>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub mcptt_id: String,
    pub details: Details,
    /// This is the status that the MCPTT server last reported.
    pub affiliation: Option<String>,
    /// This says whether the member's profile lists the group. It is `None` if they have no profile in the group's
    /// organisation.
    pub in_profile: Option<bool>,
}

impl Member {
    pub fn detail(&self, key: &str) -> &str {
        self.details.get(key).map_or("", String::as_str)
    }
}

/// Returns the description of one of a member's fields.
pub fn field(key: &str) -> Option<&'static Field> {
    GROUP.field(&MEMBERS.into())?.child(key)
}

fn rows(group: &Document) -> Vec<(String, Item<'_>)> {
    let rows = Item::root(&GROUP, group).map(|root| root.all(MEMBERS)).unwrap_or_default();
    rows.into_iter().map(|row| (uri::canonical(&row.row_key()), row)).collect()
}

/// Returns what the group's document says of its members, in its order.
pub fn members(group: &Document) -> Vec<Member> {
    let member = |(mcptt_id, row): (String, Item<'_>)| {
        let details = DETAILS.iter().filter_map(|&key| Some((key.to_owned(), row.first(key)?.value()))).collect();
        Member { mcptt_id, details, ..Member::default() }
    };
    rows(group).into_iter().map(member).collect()
}

/// Returns the group with these users added, changed or removed. `names` are for new members whose details give none.
pub fn with_members(
    group: &Document,
    changes: &BTreeMap<String, Option<Details>>,
    names: &BTreeMap<String, String>,
) -> Result<Document, EditError> {
    let rows = rows(group);
    let mut additions = changes.clone();
    let listed: Vec<_> = rows.iter().filter_map(|(user, row)| Some((row, additions.remove(user)?))).collect();
    for key in changes.values().flatten().flat_map(Details::keys) {
        known_field(key)?;
    }
    // The edits go field by field, with removals backwards, as each such run takes only one pass over the text.
    let mut edits = Vec::new();
    for key in DETAILS {
        let field = known_field(key)?;
        let given = listed.iter().filter_map(|(row, details)| Some((row, details.as_ref()?.get(key)?)));
        let (cleared, set): (Vec<_>, Vec<_>) = given.partition(|(_, value)| value.is_empty());
        for (row, value) in set {
            edits.push(Edit::Set { path: row.path().child(field, 0), value: value.clone() });
        }
        for (row, _) in cleared.into_iter().rev() {
            edits.extend(row.first(key).map(|item| Edit::Remove { path: item.path() }));
        }
    }
    for (row, _) in listed.iter().rev().filter(|(_, details)| details.is_none()) {
        edits.push(Edit::Remove { path: row.path() });
    }
    for (user, mut details) in additions.into_iter().filter_map(|(user, details)| Some((user, details?))) {
        details.entry("display-name".into()).or_insert_with(|| names.get(&user).cloned().unwrap_or_default());
        edits.push(Edit::Append { path: MEMBERS.into(), element: new_row(user, &details) });
    }
    edit::apply_all(&GROUP, group, &edits, &Seed::default())
}

fn known_field(key: &str) -> Result<&'static Field, EditError> {
    field(key).filter(|_| DETAILS.contains(&key)).ok_or_else(|| EditError::NoSuchField(key.into()))
}

fn new_row(user: String, details: &Details) -> NewElement {
    let child = |key: &&str| {
        let (field, value) = field(key).zip(details.get(*key).filter(|value| !value.is_empty()))?;
        Some(NewElement::with_text(field.namespace?, field.name(), value))
    };
    NewElement::new(GROUP.namespace, "entry", DETAILS.iter().filter_map(child).collect()).attribute("uri", user)
}

fn entries_for<'d>(root: &Item<'d>, lists: &[&str], group: &str) -> Vec<Item<'d>> {
    lists.iter().flat_map(|keys| root.all(keys)).filter(|entry| uri::canonical(&entry.row_key()) == group).collect()
}

/// Returns the profile with the group among those that it lists.
pub fn joined(profile: &Document, group: &str, name: &str, seed: &Seed) -> Result<Document, EditError> {
    let root = Item::root(Release::of_profile(profile).profile(), profile).ok_or(EditError::WrongKind)?;
    if !entries_for(&root, &LISTED, group).is_empty() {
        return Ok(profile.clone());
    }
    let list = "OnNetwork/MCPTTGroupInfo";
    let row = format!("{list}/entry[{}]", root.first(list).map_or(0, |list| list.all("entry").len()) + 1);
    let set =
        |key: &str, value: &str| Edit::Set { path: Path::from(format!("{row}/{key}").as_str()), value: value.into() };
    let mut edits = vec![set("uri-entry", group), set("display-name", name)];
    // A new section comes with an empty list of automatic affiliations, which nobody has asked for.
    if root.first("OnNetwork").is_none() {
        edits.push(Edit::Remove { path: "OnNetwork/ImplicitAffiliations".into() });
    }
    edit::apply_all(Release::of_profile(profile).profile(), profile, &edits, seed)
}

/// Returns the profile with the group among those that its user is affiliated to on signing in.
pub fn affiliated(profile: &Document, group: &Named, seed: &Seed) -> Result<Document, EditError> {
    let usage = Release::of_profile(profile).profile();
    let root = Item::root(usage, profile).ok_or(EditError::WrongKind)?;
    if !entries_for(&root, &[AFFILIATIONS], &group.id).is_empty() {
        return Ok(profile.clone());
    }
    let row = format!("{AFFILIATIONS}[{}]", root.all(AFFILIATIONS).len() + 1);
    let set = |key: &str, value: &str| Edit::Set { path: format!("{row}/{key}").as_str().into(), value: value.into() };
    edit::apply_all(usage, profile, &[set("uri-entry", &group.id), set("display-name", group.title())], seed)
}

/// Returns the group with only those users, as members and in its live state, whom `is_kept` lets through.
pub fn with_only(group: &Document, is_kept: impl Fn(&str) -> bool) -> Result<Document, EditError> {
    let root = Item::root(&GROUP, group).ok_or(EditError::WrongKind)?;
    let mut rows = [root.all(MEMBERS), root.all(&format!("{LIVE_STATE}/affiliation"))].concat();
    rows.retain(|row| !row.first("@uri").is_some_and(|user| is_kept(&uri::canonical(&user.value()))));
    let visible = group.spliced(rows.iter().filter_map(Item::element).map(|row| row.remove()))?;
    match root.first(&format!("{LIVE_STATE}/emergency-status/@set-by")) {
        Some(user) if !is_kept(&uri::canonical(&user.value())) => {
            edit::apply(&GROUP, &visible, &Edit::Remove { path: user.path() }, &Seed::default())
        }
        _ => Ok(visible),
    }
}

/// Returns the profile without the group in its lists. Its emergency groups stay, as a profile must name some.
pub fn left(profile: &Document, group: &str) -> Result<Document, EditError> {
    let root = Item::root(Release::of_profile(profile).profile(), profile).ok_or(EditError::WrongKind)?;
    let entries = entries_for(&root, &[LISTED.as_slice(), &[AFFILIATIONS]].concat(), group);
    Ok(profile.spliced(entries.iter().filter_map(Item::element).map(|entry| entry.remove()))?)
}

/// Tells whether two versions differ only in who is a member, and in the names beside users' addresses.
pub fn is_all_that_differs(usage: &'static Usage, before: &Document, after: &Document) -> bool {
    let offsets = |document| {
        let mut offsets = BTreeSet::new();
        for reference in references(usage, document).iter().filter(|found| found.referent == Referent::User) {
            let entry = reference.item.parent().cloned();
            let part = if reference.purpose == Purpose::Member {
                entry
            } else {
                entry.and_then(|entry| entry.first("display-name"))
            };
            offsets.extend(part.map(|part| part.node().offset()));
        }
        offsets
    };
    are_equal_without(before, offsets(before), after, offsets(after))
}
