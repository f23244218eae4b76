//! Takes back what a change set has done to handsets, and keeps whatever was changed after it.

use std::collections::BTreeSet;

use common::ids::{ChangeSetId, Domain, McpttId};
use common::text::counted;

use super::effects::HandsetEffect;
use crate::access::require;
use crate::directory::entities::{EntityChange, EntityKind, Wanted};
use crate::directory::handsets::{Status, StoredHandset};
use crate::error::Result;
use crate::fleet::plan::directory_change::{DirectoryChange, UserAction};
use crate::fleet::plan::planner::Planner;

/// Collects what an undo does to handsets, so that each kind of change gets one sentence.
#[derive(Default)]
struct Undone {
    unblocked: Vec<StoredHandset>,
    blocked: Vec<StoredHandset>,
    others: Vec<StoredHandset>,
    takes_back_a_report: bool,
    leaves_a_report: bool,
}

impl Planner<'_> {
    /// The undoing of what the change set did to users has been planned by now.
    pub async fn undo_handset_changes(&mut self, change_set: ChangeSetId, changes: &[EntityChange]) -> Result<()> {
        let mut changes = Vec::from_iter(changes.iter().filter(|change| change.kind == EntityKind::Handset));
        changes.sort_by_key(|change| &change.key);
        let Some(domain) = changes.first().map(|change| &change.domain) else { return Ok(()) };
        let ids = Vec::from_iter(changes.iter().map(|change| change.key.as_str()));
        self.read_entities(EntityKind::Handset, domain, Wanted::Keys(&ids)).await?;
        let mut undone = Undone::default();
        for change in &changes {
            self.undo_handset_change(change, &mut undone).await?;
        }
        if !(undone.unblocked.is_empty() && undone.blocked.is_empty() && undone.others.is_empty()) {
            self.add_effect(domain, HandsetEffect::RestoreClaims(change_set));
        }
        self.tell_of_handsets(&undone.unblocked, "unblocked");
        self.tell_of_blocking(domain, &undone.blocked).await?;
        self.tell_of_handsets(&undone.others, "as before in the inventory");
        if !undone.blocked.is_empty() {
            self.note_once("The users' other tokens are not revoked. For that, report the handsets lost once more.");
        }
        self.undo_revoking(domain, change_set, &undone).await
    }

    async fn undo_handset_change(&mut self, change: &EntityChange, undone: &mut Undone) -> Result<()> {
        let EntityChange { domain, key, .. } = change;
        let [old, new] = change.versions::<StoredHandset>()?;
        let current = self.entity::<StoredHandset>(domain, key).await?;
        self.require_reach_of_all([&old, &new, &current]).await?;
        let was_report = new.as_ref().is_some_and(StoredHandset::is_lost) && standing(&old) != standing(&new);
        let is_as_left = standing(&current) == standing(&new);
        undone.takes_back_a_report |= was_report && is_as_left;
        undone.leaves_a_report |= was_report && !is_as_left;
        let mut restored =
            if current == new { old.clone() } else { merged(old.as_ref(), new.as_ref(), current.as_ref()) };
        let Some(shown) = restored.clone().filter(|own| own.status != Status::Removed).or(current.clone()) else {
            return Ok(());
        };
        if current != new && current != old {
            self.note_once(&format!("{} has changed since. The later changes stay.", shown.title()));
        }
        if restored == current {
            return Ok(());
        }
        let current_user = current.as_ref().and_then(|current| current.user.as_ref());
        if let Some(restored) = &mut restored
            && let Some(user) = restored.user.clone().filter(|user| Some(user) != current_user)
            && !self.will_be_a_user(&user).await?
        {
            self.note_once(&format!("{user} is no longer a user, so {} has none.", restored.title()));
            restored.user = None;
        }
        let is_lost = |version: &Option<StoredHandset>| version.as_ref().is_some_and(StoredHandset::is_lost);
        match (is_lost(&current), is_lost(&restored)) {
            (true, false) => undone.unblocked.push(shown),
            (false, true) => undone.blocked.push(shown),
            _ => undone.others.push(shown),
        }
        self.plan_handset(domain, key, current.as_ref(), restored).await
    }

    /// A principal with a limit must reach each user that the handset has or had, and there must be one.
    async fn require_reach_of_all(&self, versions: [&Option<StoredHandset>; 3]) -> Result<()> {
        let users = BTreeSet::from_iter(versions.into_iter().flatten().filter_map(|handset| handset.user.as_deref()));
        // A handset that was only seen has no user in either version when its user is removed.
        let follows_its_user = self.directory_changes.iter().any(|change| {
            matches!(change, DirectoryChange::User { action: UserAction::Restore(_) | UserAction::Delete, .. })
        });
        require(!users.is_empty() || follows_its_user || !self.asker.principal.is_limited_to_teams())?;
        for user in users {
            // The undoing of a change of ID has checked the user under the ID that they have now.
            if !self.gets_id_back(user) {
                self.asker.require_reach(user).await?;
            }
        }
        Ok(())
    }

    fn gets_id_back(&self, id: &str) -> bool {
        self.directory_changes.iter().any(|change| matches!(change, DirectoryChange::Value(value) if value.new == id))
    }

    async fn will_be_a_user(&self, id: &str) -> Result<bool> {
        let is_restored = self.directory_changes.iter().any(|change| {
            matches!(change, DirectoryChange::User { user, action: UserAction::Restore(_), .. } if user.as_str() == id)
        });
        Ok(is_restored || self.gets_id_back(id) || self.is_registered(&McpttId::trusted(id)).await?)
    }

    /// Puts the tokens in force again that a report revoked, if all of the report is taken back.
    async fn undo_revoking(&mut self, domain: &Domain, report: ChangeSetId, undone: &Undone) -> Result<()> {
        if !undone.takes_back_a_report && !undone.leaves_a_report {
            return Ok(());
        }
        let select = sqlx::query("SELECT id FROM tokens WHERE organisation = $1 AND lost_with = $2");
        let count = select.bind(domain.as_str()).bind(report.number()).fetch_all(&self.access.cms.pool).await?.len();
        if count == 0 {
            return Ok(());
        }
        if undone.leaves_a_report {
            self.note_once("The revoked tokens stay revoked, as a handset has been unblocked or reported again since.");
            return Ok(());
        }
        self.add_effect(domain, HandsetEffect::RestoreTokens(report));
        let verb = if count == 1 { "works" } else { "work" };
        self.tell(format!("{} {verb} again.", counted(count, "revoked token")));
        self.note_once(
            "Undo only a report that was a mistake. If the handset has been in other hands, unblock it instead.",
        );
        Ok(())
    }
}

/// Tells one report or removal of a handset from another.
fn standing(version: &Option<StoredHandset>) -> Option<(Status, u32)> {
    version.as_ref().map(|handset| (handset.status, handset.reports))
}

/// Returns `current` with the old value of each field that is still as the change left it.
fn merged(
    old: Option<&StoredHandset>,
    new: Option<&StoredHandset>,
    current: Option<&StoredHandset>,
) -> Option<StoredHandset> {
    let is_listed = |handset: &&StoredHandset| handset.status != Status::Removed;
    let (Some(new), Some(mut merged)) = (new.filter(is_listed), current.filter(is_listed).cloned()) else {
        return current.cloned();
    };
    let old = old.filter(is_listed).cloned().unwrap_or_else(|| StoredHandset::new(&new.id, new.user.clone()));
    if merged.label == new.label {
        merged.label = old.label;
    }
    if merged.model == new.model {
        merged.model = old.model;
    }
    if merged.user == new.user {
        merged.user = old.user;
    }
    if (merged.status, merged.reports) == (new.status, new.reports) {
        merged.status = old.status;
        merged.reports = old.reports;
    }
    Some(merged.indexed())
}
