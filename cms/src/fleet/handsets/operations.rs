//! Plans to add, change and remove handsets, and lets them follow their users.

use std::collections::{BTreeMap, BTreeSet};

use common::ids::{Domain, McpttId};
use common::text::{counted, some_of};
use common::value::Referent;
use common::wire::handsets::HandsetSettings;

use super::effects::HandsetEffect;
use super::lookup::{Found, find_handset};
use crate::directory::entities::Wanted;
use crate::directory::handsets::{Status, StoredHandset, inventory_with};
use crate::error::{Result, one_line, refuse};
use crate::fleet::plan::directory_change::DirectoryChange;
use crate::fleet::plan::planner::Planner;

/// A sentence names this many handsets, and only counts the rest.
const HANDSETS_NAMED: usize = 3;

impl Planner<'_> {
    /// Adds the handset if the inventory does not have it.
    pub async fn set_handset(&mut self, domain: &Domain, typed: &str, settings: HandsetSettings) -> Result<()> {
        let (before, mut handset) = self.known_or_new_handset(domain, typed).await?;
        if let Some(label) = &settings.label {
            handset.label = one_line("label", label)?;
        }
        if let Some(model) = &settings.model {
            handset.model = one_line("model", model)?;
        }
        if let Some(user) = &settings.user {
            handset.user = if user.trim().is_empty() { None } else { Some(self.handset_user(domain, user).await?) };
        }
        if before.as_ref() == Some(&handset) {
            return Ok(());
        }
        let title = handset.title();
        match &before {
            None => self.tell(format!("{title} is added to the inventory.")),
            Some(before) => {
                let fields = [("label", &before.label, &handset.label), ("model", &before.model, &handset.model)];
                for (field, _, new) in fields.into_iter().filter(|(_, old, new)| old != new) {
                    let value = if new.is_empty() { format!("no {field}") } else { format!("the {field} “{new}”") };
                    self.tell(format!("{} now has {value}.", before.title()));
                }
            }
        }
        let old_user = before.as_ref().and_then(|before| before.user.as_ref());
        if old_user != handset.user.as_ref() {
            let sentence = match &handset.user {
                Some(user) => format!("{title} goes to {}.", self.title(domain, Referent::User, user).await?),
                None => format!("{title} no longer has a user."),
            };
            self.tell(sentence);
            if old_user.is_some() {
                self.note_tokens_that_stay(domain, &handset).await?;
            }
        }
        self.put_handset(domain, before.as_ref(), handset).await
    }

    pub async fn remove_handsets(&mut self, domain: &Domain, typed: &[String]) -> Result<()> {
        let handsets = self.known_handsets(domain, typed).await?;
        if let Some(lost) = handsets.iter().find(|handset| handset.is_lost()) {
            return refuse(format!(
                "{} is reported lost, and removing it would let it in. Unblock it first.",
                lost.title()
            ));
        }
        self.tell_of_handsets(&handsets, "removed from the inventory");
        self.note_once("A removed handset is not blocked, and comes back with its next request.");
        for handset in &handsets {
            self.note_tokens_that_stay(domain, handset).await?;
            let mut removed = StoredHandset::new(&handset.id, handset.user.clone());
            removed.status = Status::Removed;
            removed.reports = handset.reports.saturating_add(1);
            self.put_handset(domain, Some(handset), removed).await?;
        }
        Ok(())
    }

    /// Gives a user's handsets to their new ID. Their sightings move when the plan is applied.
    pub async fn move_handsets(&mut self, domain: &Domain, old: &str, new: &str) -> Result<()> {
        let wanted = Wanted::With { column: "mcptt_id", value: old };
        for mut handset in self.entities::<StoredHandset>(domain, wanted).await? {
            if handset.user.as_deref() == Some(old) {
                handset.user = Some(new.to_owned());
                self.put_entity(domain, &handset).await?;
            }
        }
        Ok(())
    }

    /// Leaves the handsets of users who are removed in the inventory, without a user.
    pub async fn free_handsets(&mut self, domain: &Domain, users: &BTreeSet<McpttId>) -> Result<()> {
        let users = Vec::from_iter(users.iter().map(McpttId::as_str));
        let rows = inventory_with(&mut *self.access.cms.pool.acquire().await?, domain, "mcptt_id", &users).await?;
        let mut handsets = Vec::from_iter(rows.into_iter().map(|row| row.handset));
        handsets.sort_by(|one, other| one.id.cmp(&other.id));
        self.tell_of_handsets(&handsets, "left without a user");
        for before in &handsets {
            let mut freed = before.clone();
            freed.user = None;
            self.plan_handset(domain, &before.id, Some(before), Some(freed)).await?;
        }
        Ok(())
    }

    /// Finds a user whom the principal may give a handset to.
    pub async fn handset_user(&self, domain: &Domain, typed: &str) -> Result<String> {
        Ok(self.access.find_user(domain, typed).await?.into())
    }

    /// Plans to store a handset that the principal has described. `before` is how the inventory shows it now.
    pub async fn put_handset(
        &mut self,
        domain: &Domain,
        before: Option<&StoredHandset>,
        mut handset: StoredHandset,
    ) -> Result<()> {
        if handset.user.is_none() && self.access.principal.is_limited_to_teams() {
            return refuse(format!(
                "Say whose {} is. You manage only the handsets of your teams' users.",
                handset.title()
            ));
        }
        // A handset that was removed goes on counting from where it was.
        let stored = self.entity::<StoredHandset>(domain, &handset.id).await?;
        if let Some(removed) = stored.filter(|stored| stored.status == Status::Removed) {
            handset.reports = handset.reports.saturating_add(removed.reports);
        }
        self.plan_handset(domain, &handset.id.clone(), before, Some(handset)).await
    }

    /// Plans a handset's record, and what follows from the difference for its sightings and its tokens.
    pub(super) async fn plan_handset(
        &mut self,
        domain: &Domain,
        id: &str,
        before: Option<&StoredHandset>,
        after: Option<StoredHandset>,
    ) -> Result<()> {
        if let Some(after) = &after {
            let is_removed = after.status == Status::Removed;
            if is_removed || before.is_some_and(|before| before.user.is_some() && before.user != after.user) {
                let keeper = after.user.clone().filter(|_| !is_removed);
                self.add_effect(domain, HandsetEffect::Release { handset: id.to_owned(), keeper });
            }
            if after.is_lost() && !before.is_some_and(StoredHandset::is_lost) {
                self.add_effect(domain, HandsetEffect::RevokeTokensOfHandset(id.to_owned()));
            }
        }
        self.set_entity(domain, id, after.map(StoredHandset::indexed).as_ref()).await
    }

    pub(super) fn add_effect(&mut self, domain: &Domain, effect: HandsetEffect) {
        self.directory_changes.push(DirectoryChange::Handset { domain: domain.clone(), effect });
    }

    /// Returns the handset as the inventory has it, if it does, and a copy to change.
    pub(super) async fn known_or_new_handset(
        &mut self,
        domain: &Domain,
        typed: &str,
    ) -> Result<(Option<StoredHandset>, StoredHandset)> {
        let access = self.access;
        let found = find_handset(&mut *access.cms.pool.acquire().await?, &access.principal, domain, typed).await?;
        Ok(match found {
            Found::Known(row) => (Some(row.handset.clone()), row.handset),
            Found::New { id, doubt } => {
                self.preview.notes.extend(doubt);
                (None, StoredHandset::new(&id, None))
            }
        })
    }

    pub(super) async fn known_handsets(&self, domain: &Domain, typed: &[String]) -> Result<Vec<StoredHandset>> {
        if typed.is_empty() {
            return refuse("Give at least one handset.");
        }
        let mut handsets = BTreeMap::new();
        for typed in typed {
            let handset = self.access.inventory_row(domain, typed).await?.handset;
            handsets.insert(handset.id.clone(), handset);
        }
        Ok(handsets.into_values().collect())
    }

    pub fn tell_of_handsets(&mut self, handsets: &[StoredHandset], participle: &str) {
        let names = Vec::from_iter(handsets.iter().take(HANDSETS_NAMED).map(StoredHandset::title));
        if !names.is_empty() {
            let verb = if handsets.len() == 1 { "is" } else { "are" };
            self.tell(format!("{} {verb} {participle}.", some_of(&names, handsets.len())));
        }
    }

    async fn note_tokens_that_stay(&mut self, domain: &Domain, handset: &StoredHandset) -> Result<()> {
        let count = self.access.count_tokens(domain, "handset", &handset.id).await?;
        if count > 0 {
            let tokens = counted(count, "token");
            self.note_once(&format!("This does not revoke the {tokens} issued for {}.", handset.title()));
        }
        Ok(())
    }
}
