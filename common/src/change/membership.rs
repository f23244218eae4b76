//! Who is in a group. The group's document and each member's profile both say so, and these edits keep them agreeing.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::model::{Field, Item, Path};
use crate::release::Release;
use crate::usage::GROUP;
use crate::usage::group::MEMBERS;
use crate::value::uri;
use crate::xml::{Document, NewElement, Splice};

/// The keys of what the members editor shows of a member, besides the MCPTT ID.
pub const DETAILS: [&str; 4] = ["display-name", "participant-type", "user-priority", "user-info-id"];

/// Where a profile says which groups its user is in.
const LISTED: [&str; 2] = ["OnNetwork/MCPTTGroupInfo/entry", "OffNetwork/MCPTTGroupInfo/entry"];
const JOINED_AUTOMATICALLY: &str = "OnNetwork/ImplicitAffiliations/entry";

/// Values by the keys of a member's fields. An empty one removes the field.
pub type Details = BTreeMap<String, String>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MemberChange {
    pub group: String,
    /// As typed: a short name gets the group's domain.
    pub user: String,
    /// `None` removes the member.
    pub details: Option<Details>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub mcptt_id: String,
    pub details: Details,
    /// As the MCPTT server last reported it.
    pub affiliation: Option<String>,
    /// Whether their profile lists the group. `None` if they have no profile in the group's organisation.
    pub in_profile: Option<bool>,
}

impl Member {
    pub fn detail(&self, key: &str) -> &str {
        self.details.get(key).map_or("", String::as_str)
    }
}

/// The description of one of a member's fields.
pub fn field(key: &str) -> Option<&'static Field> {
    GROUP.field(&MEMBERS.into())?.child(key)
}

fn rows(group: &Document) -> Vec<(String, Item<'_>)> {
    let rows = Item::root(&GROUP, group).map(|root| root.all(MEMBERS)).unwrap_or_default();
    rows.into_iter().map(|row| (uri::canonical(&row.row_key()), row)).collect()
}

/// What the group's document says of its members, in its order.
pub fn members(group: &Document) -> Vec<Member> {
    let member = |(mcptt_id, row): (String, Item<'_>)| {
        let details = DETAILS.iter().filter_map(|&key| Some((key.to_owned(), row.first(key)?.value()))).collect();
        Member { mcptt_id, details, ..Member::default() }
    };
    rows(group).into_iter().map(member).collect()
}

/// The group with these users added, changed or removed. `names` are for new members whose details give none.
pub fn with_members(
    group: &Document,
    changes: &BTreeMap<String, Option<Details>>,
    names: &BTreeMap<String, String>,
) -> Result<Document, EditError> {
    let rows = rows(group);
    let mut additions = changes.clone();
    let listed: Vec<_> = rows.iter().filter_map(|(user, row)| Some((row, additions.remove(user)?))).collect();
    changes.values().flatten().flat_map(Details::keys).try_for_each(|key| known_field(key).map(drop))?;
    // Field by field, and removals backwards, as each such run is one pass over the text.
    let mut edits = Vec::new();
    for key in DETAILS {
        let field = known_field(key)?;
        let given = listed.iter().filter_map(|(row, details)| Some((row, details.as_ref()?.get(key)?)));
        let (cleared, set): (Vec<_>, Vec<_>) = given.partition(|(_, value)| value.is_empty());
        edits.extend(
            set.into_iter().map(|(row, value)| Edit::Set { path: row.path().child(field, 0), value: value.clone() }),
        );
        edits.extend(
            cleared.into_iter().rev().filter_map(|(row, _)| Some(Edit::Remove { path: row.first(key)?.path() })),
        );
    }
    edits.extend(
        listed.iter().rev().filter(|(_, details)| details.is_none()).map(|(row, _)| Edit::Remove { path: row.path() }),
    );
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

/// The profile with the group among those that it lists.
pub fn joined(profile: &Document, group: &str, name: &str, seed: &Seed) -> Result<Document, EditError> {
    let root = Item::root(Release::of_profile(profile).profile(), profile).ok_or(EditError::WrongKind)?;
    if !entries_for(&root, &LISTED, group).is_empty() {
        return Ok(profile.clone());
    }
    let list = "OnNetwork/MCPTTGroupInfo";
    let row = format!("{list}/entry[{}]", root.first(list).map_or(0, |list| list.all("entry").len()) + 1);
    let set =
        |key: &str, value: &str| Edit::Set { path: Path::from(format!("{row}/{key}").as_str()), value: value.into() };
    // A new section brings an automatic affiliation that is still to be filled in.
    let unwanted =
        root.first("OnNetwork").is_none().then(|| Edit::Remove { path: "OnNetwork/ImplicitAffiliations".into() });
    let edits: Vec<_> = [set("uri-entry", group), set("display-name", name)].into_iter().chain(unwanted).collect();
    edit::apply_all(Release::of_profile(profile).profile(), profile, &edits, seed)
}

/// The profile without the group in its lists. Its emergency groups stay, as a profile must name some.
pub fn left(profile: &Document, group: &str) -> Result<Document, EditError> {
    let root = Item::root(Release::of_profile(profile).profile(), profile).ok_or(EditError::WrongKind)?;
    let entries = entries_for(&root, &[LISTED.as_slice(), &[JOINED_AUTOMATICALLY]].concat(), group);
    Ok(profile.spliced(entries.iter().filter_map(Item::element).map(|entry| entry.remove()))?)
}

/// Stands for the members in a group's text, so that a form can check the rest at each keystroke however many they are.
pub const PLACEHOLDER: &str = "<!-- The members are left out here, and stay as they are. -->";

/// Whether the placeholder is there, in the list and nowhere else.
pub fn has_placeholder(group: &Document) -> bool {
    let list = Item::root(&GROUP, group).and_then(|root| root.first("list-service/list")?.element());
    list.is_some_and(|list| list.remarks().any(|remark| remark == PLACEHOLDER))
        && group.text().matches(PLACEHOLDER).count() == 1
}

/// Where the text from the first member to the last is.
fn span_of_members(group: &Document) -> Option<std::ops::Range<usize>> {
    let rows = Item::root(&GROUP, group)?.all(MEMBERS);
    Some(rows.first()?.element()?.span().start..rows.last()?.element()?.span().end)
}

/// The text with the placeholder for its members. `None` if it has no more than `most`.
pub fn abridged(text: &str, most: usize) -> Option<String> {
    let group = Document::parse(text).ok()?;
    let members = span_of_members(&group)
        .filter(|_| Item::root(&GROUP, &group).is_some_and(|root| root.all(MEMBERS).len() > most))?;
    Some(group.spliced([Splice::new(members, PLACEHOLDER)]).ok()?.text().to_owned())
}

/// An abridged text with the members that the `stored` one has.
pub fn unabridged(text: &str, stored: &str) -> String {
    let members = Document::parse(stored).ok().as_ref().and_then(span_of_members).and_then(|span| stored.get(span));
    text.replacen(PLACEHOLDER, members.unwrap_or_default(), 1)
}
