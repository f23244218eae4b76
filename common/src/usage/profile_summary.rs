//! Sums up a user profile for lists, searches and the checks across documents.

use std::collections::BTreeSet;

use super::shared::listed;
use super::{Fact, Summary, Topic, Usage, findings, ts24484, user_profile};
use crate::address::Holder;
use crate::model::{Item, Path};
use crate::release::Release;
use crate::value::{Referent, ValueType, boolean, integer, uri};

/// Holds the keys that lead to what the two releases keep in different places.
pub(crate) struct ProfileKeys {
    pub contacts: &'static [&'static str],
    pub emergency_group: &'static str,
    pub peril_group: &'static str,
    pub emergency_recipients: &'static str,
    pub alert_recipients: &'static str,
    /// This is empty where alerts go to users only.
    pub alert_group: &'static str,
    pub user_info_id: &'static str,
    /// This key starts from `OnNetwork` or from `Common`.
    pub most_affiliations: &'static str,
    /// This field says whether the profile can be used. It is empty where the release has none.
    pub status: &'static str,
}

pub(crate) const ALLOW_ALERT: &str = "allow-activate-emergency-alert";

/// An action is of no use unless the profile also says whom it goes to.
pub(crate) struct Prerequisite {
    pub action: &'static str,
    /// The profile must have one of these entries. If it has neither, the finding is shown at the first.
    pub one_of: [&'static str; 2],
    message: &'static str,
}

impl ProfileKeys {
    /// `usage` is that of a profile or a template.
    pub fn of(usage: &Usage) -> &'static Self {
        if usage.release == Some(Release::Ts24484) { &ts24484::PROFILE_KEYS } else { &user_profile::KEYS }
    }

    pub fn prerequisites(&self) -> [Prerequisite; 4] {
        [
            Prerequisite {
                action: "allow-emergency-group-call",
                one_of: [self.emergency_group, ""],
                message: findings::NO_EMERGENCY_GROUP,
            },
            Prerequisite {
                action: "allow-emergency-private-call",
                one_of: [self.emergency_recipients, ""],
                message: findings::NO_EMERGENCY_RECIPIENT,
            },
            Prerequisite {
                action: "allow-imminent-peril-call",
                one_of: [self.peril_group, ""],
                message: findings::NO_PERIL_GROUP,
            },
            Prerequisite {
                action: ALLOW_ALERT,
                one_of: [self.alert_recipients, self.alert_group],
                message: findings::NO_ALERT_RECIPIENT,
            },
        ]
    }
}

/// Returns the keys of the actions that any of the profile's rules allows.
pub(crate) fn allowed_actions(root: &Item<'_>) -> BTreeSet<&'static str> {
    let mut allowed = BTreeSet::new();
    for ruleset in root.all("ruleset") {
        ruleset.walk(&mut |item| {
            if item.field().key.starts_with("allow") && boolean(&item.value()) == Some(true) {
                allowed.insert(item.field().key);
            }
        });
    }
    allowed
}

/// Returns the key by which an initial configuration finds the default profile that it names.
pub fn default_profile_key(xui: &str, index: &str) -> String {
    format!("{}, number {}", uri::canonical(xui), integer(index).unwrap_or_default())
}

pub(super) fn of_profile(root: &Item<'_>, profile_keys: &ProfileKeys) -> Summary {
    let aliases = root.all("Common/UserAlias/alias-entry");
    let parts = [listed(&root.all("ProfileName")), listed(&aliases)];
    let mut summary = of_template(root, profile_keys);
    // A template may lack these, as each new profile is given them.
    for Prerequisite { action, one_of, message } in profile_keys.prerequisites() {
        // Where alerts go to a group, a user who has no emergency group lacks only that one thing.
        let lacks_group = || summary.facts.iter().any(|fact| fact.value == findings::NO_EMERGENCY_GROUP);
        let has_same_cause = action == ALLOW_ALERT && !profile_keys.alert_group.is_empty() && lacks_group();
        if summary.permissions.contains(action)
            && !has_same_cause
            && one_of.iter().all(|keys| root.all(keys).is_empty())
        {
            summary.facts.push(Fact::finding(one_of[0].into(), message));
        }
    }
    summary.title = root.first("Common/MCPTTUserID/display-name").map(|name| name.value()).unwrap_or_default();
    summary.detail = parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" · ");
    for alias in aliases.iter().filter(|alias| !alias.value().is_empty()) {
        summary.keywords.insert(alias.value());
        summary.facts.push(Fact::new(Topic::Alias, alias.value().to_lowercase(), alias.path()));
    }
    let ids = root.all(profile_keys.user_info_id);
    summary.facts.extend(ids.iter().map(|id| Fact::new(Topic::UserInfoId, id.value().to_lowercase(), id.path())));
    let contacts = profile_keys.contacts.iter().flat_map(|keys| root.all(&format!("{keys}/uri-entry")));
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

/// Returns the part of a profile's summary that does not depend on its owner.
pub(super) fn of_template(root: &Item<'_>, profile_keys: &ProfileKeys) -> Summary {
    let mut summary = Summary { detail: listed(&root.all("ProfileName")), ..Summary::default() };
    root.walk(&mut |item| {
        if item.field().value.and_then(ValueType::referent) == Some(Referent::Group) {
            summary.keywords.insert(item.value());
        }
    });
    summary.permissions = allowed_actions(root);
    summary.facts = references(root, profile_keys);
    for network in root.all("OnNetwork") {
        let joined = network.all("ImplicitAffiliations/entry").len();
        let limits = [
            network.all(profile_keys.most_affiliations),
            root.all(&format!("Common/{}", profile_keys.most_affiliations)),
        ]
        .concat();
        let is_exceeded = |limit: &&Item<'_>| {
            integer(&limit.value()).and_then(|most| usize::try_from(most).ok()).is_some_and(|most| joined > most)
        };
        if let Some(limit) = limits.iter().find(is_exceeded) {
            summary.facts.push(Fact::finding(limit.path(), findings::TOO_MANY_AFFILIATIONS));
        }
    }
    summary
}

/// Returns the groups and emergency recipients that a profile names. Each counts once for a topic, which keeps the
/// store small.
fn references(root: &Item<'_>, profile_keys: &ProfileKeys) -> Vec<Fact> {
    let places = [
        (Topic::ListedGroup, "OnNetwork/MCPTTGroupInfo/entry"),
        (Topic::ListedGroup, "OffNetwork/MCPTTGroupInfo/entry"),
        (Topic::EmergencyGroup, profile_keys.emergency_group),
        (Topic::EmergencyGroup, profile_keys.peril_group),
        (Topic::EmergencyGroup, profile_keys.alert_group),
        (Topic::OtherGroup, "OnNetwork/ImplicitAffiliations/entry"),
        (Topic::Recipient, profile_keys.emergency_recipients),
        (Topic::Recipient, profile_keys.alert_recipients),
    ];
    let named = |(topic, keys): (Topic, &str)| {
        root.all(&format!("{keys}/uri-entry")).into_iter().map(move |address| Fact::naming(topic, &address))
    };
    let mut seen = BTreeSet::new();
    let is_new = |fact: &Fact| {
        let is_listed = fact.topic == Topic::OtherGroup && seen.contains(&(Topic::ListedGroup, fact.value.clone()));
        !is_listed && seen.insert((fact.topic, fact.value.clone()))
    };
    places.into_iter().flat_map(named).filter(is_new).collect()
}
