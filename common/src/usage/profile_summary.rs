//! What lists, searches and the checks across documents need to know of a user profile.

use std::collections::BTreeSet;

use super::shared::listed;
use super::{Fact, Summary, Topic};
use crate::model::Item;
use crate::value::{Referent, boolean, integer};

/// An action, what it needs under `Common/MCPTT-group-call`, and what to say when that is missing.
const NEEDS: [(&str, &str, &str); 4] = [
    (
        "allow-emergency-group-call",
        "EmergencyCall/MCPTTGroupInitiation",
        "Emergency group calls are allowed, but there is no emergency group.",
    ),
    (
        "allow-emergency-private-call",
        "EmergencyCall/Recipient/entry",
        "Emergency private calls are allowed, but they have no recipient.",
    ),
    (
        "allow-imminent-peril-call",
        "ImminentPerilCall/MCPTTGroupInitiation",
        "Imminent peril calls are allowed, but there is no group for them.",
    ),
    (
        "allow-activate-emergency-alert",
        "EmergencyAlert/Recipient/entry",
        "Emergency alerts are allowed, but they have no recipient.",
    ),
];

pub(super) fn profile(root: &Item<'_>) -> Summary {
    let aliases = root.all("Common/UserAlias/alias-entry");
    let parts = [listed(&root.all("ProfileName")), listed(&aliases)];
    let mut summary = template(root);
    summary.title = root.first("Common/MCPTTUserID/display-name").map(|name| name.value()).unwrap_or_default();
    summary.detail = parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" · ");
    for alias in aliases.iter().filter(|alias| !alias.value().is_empty()) {
        summary.keywords.insert(alias.value());
        summary.facts.push(Fact::new(Topic::Alias, alias.value().to_lowercase(), alias.path()));
    }
    let ids = root.all("OnNetwork/UserInfoID");
    summary.facts.extend(ids.iter().map(|id| Fact::new(Topic::UserInfoId, id.value().to_lowercase(), id.path())));
    let targets = ["Common/PrivateCall/entry/uri-entry", "OnNetwork/PrivateCall/entry/uri-entry"];
    summary
        .facts
        .extend(targets.iter().flat_map(|keys| root.all(keys)).map(|user| Fact::naming(Topic::CallTarget, &user)));
    summary
}

/// The part of a profile's summary that is about no one in particular.
pub(super) fn template(root: &Item<'_>) -> Summary {
    let mut summary = Summary { detail: listed(&root.all("ProfileName")), ..Summary::default() };
    root.walk(&mut |item| {
        let Some(value_type) = item.field().value else { return };
        if value_type.referent() == Some(Referent::Group) {
            summary.keywords.insert(item.value());
        } else if item.parent().is_some_and(|parent| parent.field().key == "actions")
            && boolean(&item.value()) == Some(true)
        {
            summary.permissions.insert(item.field().key);
        }
    });
    summary.facts = references(root);
    for (action, needed, message) in NEEDS {
        let needed = format!("Common/MCPTT-group-call/{needed}");
        if summary.permissions.contains(action) && root.all(&needed).is_empty() {
            summary.facts.push(Fact::finding(needed.as_str().into(), message));
        }
    }
    for network in root.all("OnNetwork") {
        let joined = network.all("ImplicitAffiliations/entry").len();
        let limits = [network.all("MaxAffiliations"), root.all("Common/MaxAffiliations")].concat();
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
fn references(root: &Item<'_>) -> Vec<Fact> {
    let places = [
        (Topic::ListedGroup, "OnNetwork/MCPTTGroupInfo/entry"),
        (Topic::ListedGroup, "OffNetwork/MCPTTGroupInfo/entry"),
        (Topic::EmergencyGroup, "Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation"),
        (Topic::EmergencyGroup, "Common/MCPTT-group-call/ImminentPerilCall/MCPTTGroupInitiation"),
        (Topic::OtherGroup, "OnNetwork/ImplicitAffiliations/entry"),
        (Topic::Recipient, "Common/MCPTT-group-call/EmergencyCall/Recipient/entry"),
        (Topic::Recipient, "Common/MCPTT-group-call/EmergencyAlert/Recipient/entry"),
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
