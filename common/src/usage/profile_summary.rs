//! What lists, searches and the checks across documents need to know of a user profile.

use std::collections::BTreeSet;

use super::shared::listed;
use super::{Fact, Summary, Topic};
use crate::address::Holder;
use crate::model::{Item, Path};
use crate::value::{Referent, boolean, integer, uri};

/// The keys that lead to what the two releases keep in different places.
pub(super) struct Layout {
    pub contacts: &'static [&'static str],
    pub emergency_group: &'static str,
    pub peril_group: &'static str,
    pub emergency_recipients: &'static str,
    pub alert_recipients: &'static str,
    /// Empty where alerts go to users only.
    pub alert_group: &'static str,
    pub user_info_id: &'static str,
    /// In `OnNetwork` or `Common`.
    pub most_affiliations: &'static str,
}

impl Layout {
    /// An action, the fields of which it needs one, and what to say when both are missing.
    fn needs(&self) -> [(&'static str, [&'static str; 2], &'static str); 4] {
        [
            (
                "allow-emergency-group-call",
                [self.emergency_group, ""],
                "Emergency group calls are allowed, but there is no emergency group.",
            ),
            (
                "allow-emergency-private-call",
                [self.emergency_recipients, ""],
                "Emergency private calls are allowed, but they have no recipient.",
            ),
            (
                "allow-imminent-peril-call",
                [self.peril_group, ""],
                "Imminent peril calls are allowed, but there is no group for them.",
            ),
            (
                "allow-activate-emergency-alert",
                [self.alert_recipients, self.alert_group],
                "Emergency alerts are allowed, but they have no recipient.",
            ),
        ]
    }
}

/// What an initial configuration and a default profile have in common if the one names the other.
pub fn default_profile_key(xui: &str, index: &str) -> String {
    format!("{}, number {}", uri::canonical(xui), integer(index).unwrap_or_default())
}

pub(super) fn of_profile(root: &Item<'_>, layout: &Layout) -> Summary {
    let aliases = root.all("Common/UserAlias/alias-entry");
    let parts = [listed(&root.all("ProfileName")), listed(&aliases)];
    let mut summary = of_template(root, layout);
    summary.title = root.first("Common/MCPTTUserID/display-name").map(|name| name.value()).unwrap_or_default();
    summary.detail = parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" · ");
    for alias in aliases.iter().filter(|alias| !alias.value().is_empty()) {
        summary.keywords.insert(alias.value());
        summary.facts.push(Fact::new(Topic::Alias, alias.value().to_lowercase(), alias.path()));
    }
    let ids = root.all(layout.user_info_id);
    summary.facts.extend(ids.iter().map(|id| Fact::new(Topic::UserInfoId, id.value().to_lowercase(), id.path())));
    let contacts = layout.contacts.iter().flat_map(|keys| root.all(&format!("{keys}/uri-entry")));
    summary.facts.extend(contacts.map(|user| Fact::naming(Topic::CallTarget, &user)));
    let [owner, index] =
        ["@XUI-URI", "@user-profile-index"].map(|key| root.first(key).map(|item| item.value()).unwrap_or_default());
    if !matches!(Holder::parse(&owner), Some(Holder::User(_))) {
        summary.facts.push(Fact::new(Topic::DefaultProfile, default_profile_key(&owner, &index), Path::default()));
    }
    let chosen = root.first("Pre-selected-indication");
    summary.facts.extend(chosen.map(|mark| Fact::new(Topic::PreSelected, uri::canonical(&owner), mark.path())));
    summary
}

/// The part of a profile's summary that is about no one in particular.
pub(super) fn of_template(root: &Item<'_>, layout: &Layout) -> Summary {
    let mut summary = Summary { detail: listed(&root.all("ProfileName")), ..Summary::default() };
    root.walk(&mut |item| {
        let Some(value_type) = item.field().value else { return };
        if value_type.referent() == Some(Referent::Group) {
            summary.keywords.insert(item.value());
        } else if item.field().key.starts_with("allow")
            && item.path().as_str().starts_with("ruleset")
            && boolean(&item.value()) == Some(true)
        {
            summary.permissions.insert(item.field().key);
        }
    });
    summary.facts = references(root, layout);
    for (action, needed @ [usual, _], message) in layout.needs() {
        if summary.permissions.contains(action) && needed.iter().all(|keys| root.all(keys).is_empty()) {
            summary.facts.push(Fact::finding(usual.into(), message));
        }
    }
    for network in root.all("OnNetwork") {
        let joined = network.all("ImplicitAffiliations/entry").len();
        let limits =
            [network.all(layout.most_affiliations), root.all(&format!("Common/{}", layout.most_affiliations))].concat();
        let is_exceeded = |limit: &&Item<'_>| {
            integer(&limit.value()).and_then(|most| usize::try_from(most).ok()).is_some_and(|most| joined > most)
        };
        if let Some(limit) = limits.iter().find(is_exceeded) {
            summary.facts.push(Fact::finding(
                limit.path(),
                "There are more automatic affiliations than the most that are allowed.",
            ));
        }
    }
    summary
}

/// The groups and emergency recipients that a profile names. Each counts once for a topic, which keeps the store small.
fn references(root: &Item<'_>, layout: &Layout) -> Vec<Fact> {
    let places = [
        (Topic::ListedGroup, "OnNetwork/MCPTTGroupInfo/entry"),
        (Topic::ListedGroup, "OffNetwork/MCPTTGroupInfo/entry"),
        (Topic::EmergencyGroup, layout.emergency_group),
        (Topic::EmergencyGroup, layout.peril_group),
        (Topic::EmergencyGroup, layout.alert_group),
        (Topic::OtherGroup, "OnNetwork/ImplicitAffiliations/entry"),
        (Topic::Recipient, layout.emergency_recipients),
        (Topic::Recipient, layout.alert_recipients),
    ];
    let named = |(topic, keys): (Topic, &str)| {
        root.all(&format!("{keys}/uri-entry")).into_iter().map(move |address| Fact::naming(topic, &address))
    };
    let mut seen = BTreeSet::new();
    let is_news = |fact: &Fact| {
        let is_listed = fact.topic == Topic::OtherGroup && seen.contains(&(Topic::ListedGroup, fact.value.clone()));
        !is_listed && seen.insert((fact.topic, fact.value.clone()))
    };
    places.into_iter().flat_map(named).filter(is_news).collect()
}
