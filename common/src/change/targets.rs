//! Gives a profile the groups and recipients that its emergency calls go to, where it has none.

use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::change::rewrite::Named;
use crate::model::{Field, Item, Path};
use crate::release::Release;
use crate::usage::references::{AFFILIATIONS, Purpose, references};
use crate::usage::{ALLOW_ALERT, Prerequisite, ProfileKeys, Usage, allowed_actions};
use crate::value::boolean;
use crate::xml::Document;

/// Says whom to put where a profile names nobody.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Targets {
    pub group: Option<Named>,
    pub dispatcher: Option<Named>,
}

impl Targets {
    pub fn new(group: Option<Named>, dispatcher: Option<Named>) -> Self {
        Self { group, dispatcher }
    }
}

/// Says how much [`filled`] adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filling {
    /// It adds only what an action that the profile allows cannot do without.
    Needed,
    /// It adds all that a new profile usually has, with an automatic affiliation and a first contact.
    Usual,
}

fn usage_of(profile: &Document) -> &'static Usage {
    Release::of_profile(profile).profile()
}

fn root_of(profile: &Document) -> Result<Item<'_>, EditError> {
    Item::root(usage_of(profile), profile).ok_or(EditError::WrongKind)
}

fn has_address(root: &Item<'_>, entry: &str) -> bool {
    root.all(entry).iter().any(|entry| !entry.row_key().is_empty())
}

/// Returns the IDs that the profile names for this purpose, in the model's order and each once.
pub fn named_for(profile: &Document, purpose: Purpose) -> Vec<String> {
    let mut ids = Vec::new();
    for reference in references(usage_of(profile), profile) {
        if reference.purpose == purpose && !reference.id.is_empty() && !ids.contains(&reference.id) {
            ids.push(reference.id);
        }
    }
    ids
}

/// Tells whether the profile allows an emergency call or an alert that would go to nobody.
pub fn lacks_any(profile: &Document) -> bool {
    root_of(profile).is_ok_and(|root| !needed_entries(&root, ProfileKeys::of(usage_of(profile))).is_empty())
}

fn needed_entries(root: &Item<'_>, keys: &ProfileKeys) -> Vec<&'static str> {
    let allowed = allowed_actions(root);
    let is_unmet = |Prerequisite { action, one_of, .. }: &Prerequisite| {
        allowed.contains(action) && !one_of.iter().any(|entry| has_address(root, entry))
    };
    keys.prerequisites().into_iter().filter(is_unmet).flat_map(|prerequisite| prerequisite.one_of).collect()
}

/// Returns the profile with the targets in the places that are empty. What it names already stays.
pub fn filled(profile: &Document, targets: &Targets, filling: Filling, seed: &Seed) -> Result<Document, EditError> {
    let usage = usage_of(profile);
    let keys = ProfileKeys::of(usage);
    let root = root_of(profile)?;
    let mut wanted = needed_entries(&root, keys);
    // In V13.0.1 the recipients stand in the element that the emergency group is required in.
    let recipients_need_group =
        keys.emergency_recipients.split('/').take(3).eq(keys.emergency_group.split('/').take(3));
    if recipients_need_group && wanted.contains(&keys.emergency_recipients) {
        wanted.push(keys.emergency_group);
    }
    let contacts = keys.contacts.first().copied().unwrap_or_default();
    if filling == Filling::Usual {
        wanted.extend([keys.emergency_group, keys.peril_group, keys.alert_group, keys.alert_recipients]);
        wanted.extend(root.first("OnNetwork").map(|_| AFFILIATIONS));
        wanted.push(contacts);
    }
    if recipients_need_group && (filling == Filling::Usual || wanted.contains(&keys.emergency_group)) {
        wanted.push(keys.emergency_recipients);
    }
    let can_have_recipients =
        !recipients_need_group || targets.group.is_some() || has_address(&root, keys.emergency_group);

    let group = targets.group.as_ref();
    let dispatcher = targets.dispatcher.as_ref();
    let places = [
        (keys.emergency_group, group),
        (keys.peril_group, group),
        (keys.alert_group, group),
        (AFFILIATIONS, group),
        (keys.emergency_recipients, dispatcher.filter(|_| can_have_recipients)),
        (keys.alert_recipients, dispatcher),
        (contacts, dispatcher),
    ];
    let mut edits = Vec::new();
    for (entry, target) in places {
        let is_gap = !entry.is_empty() && wanted.contains(&entry) && !has_address(&root, entry);
        let Some(Named { id, name }) = target.filter(|_| is_gap) else { continue };
        let path = |key: &str| Path::from(format!("{entry}/{key}").as_str());
        edits.push(Edit::Set { path: path("uri-entry"), value: id.clone() });
        if let Some(name) = name.clone().filter(|_| root.find(&path("display-name")).is_none()) {
            edits.push(Edit::Set { path: path("display-name"), value: name });
        }
    }
    edit::apply_all(usage, profile, &edits, seed)
}

/// Takes the permission to raise alerts out of a new profile, if its release sends alerts only to users and it names
/// none. A button that reaches nobody is worse than none. Returns `None` if the profile stays as it is.
pub fn without_unheard_alerts(profile: &Document, seed: &Seed) -> Result<Option<Document>, EditError> {
    let keys = ProfileKeys::of(usage_of(profile));
    let root = root_of(profile)?;
    if !keys.alert_group.is_empty() || !needed_entries(&root, keys).contains(&keys.alert_recipients) {
        return Ok(None);
    }
    let edits = Vec::from_iter(alert_permissions(&root).iter().rev().map(|item| Edit::Remove { path: item.path() }));
    edit::apply_all(usage_of(profile), profile, &edits, seed).map(Some)
}

/// Tells whether the field is the permission to raise alerts, in a profile that names nobody to get them.
pub(crate) fn is_unheard_alert(profile: &Document, field: &Field) -> bool {
    let keys = ProfileKeys::of(usage_of(profile));
    let has_no_target = |root| [keys.alert_recipients, keys.alert_group].iter().all(|entry| !has_address(&root, entry));
    field.key == ALLOW_ALERT && root_of(profile).is_ok_and(has_no_target)
}

/// Gives back what [`without_unheard_alerts`] took: the template's permission, where the profile says nothing of it.
pub fn with_alerts_of(profile: &Document, template: &Document, seed: &Seed) -> Result<Document, EditError> {
    let is_silent = alert_permissions(&root_of(profile)?).is_empty();
    let permissions = alert_permissions(&root_of(template)?);
    let granted = permissions.iter().filter(|item| is_silent && boolean(&item.value()) == Some(true));
    let edits = Vec::from_iter(granted.map(|item| Edit::Set { path: item.path(), value: item.value() }));
    edit::apply_all(usage_of(profile), profile, &edits, seed)
}

fn alert_permissions<'d>(root: &Item<'d>) -> Vec<Item<'d>> {
    root.all(&format!("ruleset/rule/actions/{ALLOW_ALERT}"))
}

/// Tells whether the release's profiles say if they can be used.
pub fn has_status(release: Release) -> bool {
    !ProfileKeys::of(release.profile()).status.is_empty()
}

/// Returns the profile marked as usable or not, where its release has a field for that.
pub fn with_status(profile: &Document, is_enabled: bool, seed: &Seed) -> Result<Document, EditError> {
    let usage = usage_of(profile);
    let key = ProfileKeys::of(usage).status;
    let is_enabled_now = root_of(profile)?.first(key).is_none_or(|status| boolean(&status.value()) != Some(false));
    if key.is_empty() || is_enabled_now == is_enabled {
        return Ok(profile.clone());
    }
    edit::apply(usage, profile, &Edit::Set { path: key.into(), value: is_enabled.to_string() }, seed)
}
