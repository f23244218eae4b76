//! What lists, searches and the checks across documents need to know of a user profile.

use super::shared::listed;
use super::{Fact, Summary, Topic};
use crate::model::Item;
use crate::value::uri::Identity;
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
        summary.facts.push(Fact { topic: Topic::Alias, value: alias.value().to_lowercase(), path: alias.path() });
    }
    for target in ["Common", "OnNetwork"]
        .into_iter()
        .flat_map(|section| root.all(&format!("{section}/PrivateCall/entry/uri-entry")))
    {
        let identity = Identity::parse(&target.value());
        summary.facts.extend(identity.map(|user| Fact {
            topic: Topic::CallTarget,
            value: user.canonical,
            path: target.path(),
        }));
    }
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
