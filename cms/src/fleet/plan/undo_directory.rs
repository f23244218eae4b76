//! Takes back what a change set has done outside the documents: to users, their IDs, and an organisation's defaults.

use std::collections::{BTreeMap, BTreeSet};

use common::address::Address;
use common::ids::{ChangeSetId, Domain, McpttId};
use common::value::Referent;
use common::wire::records::Event;

use super::directory_change::{DirectoryChange, UserAction};
use super::planner::Planner;
use crate::access::require;
use crate::directory::entities::{self, EntityChange};
use crate::directory::users::action;
use crate::directory::value_changes::{self, ValueChange, ValueTopic};
use crate::documents::info_at;
use crate::error::{Result, refuse};

/// Holds what one change set has recorded of users and values.
pub(super) struct DirectoryRecords {
    change_set: ChangeSetId,
    /// The newest comes first, which is the order to undo them in.
    users: Vec<Event>,
    values: Vec<ValueChange>,
    pub entities: Vec<EntityChange>,
}

impl DirectoryRecords {
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
            && self.entities.is_empty()
            && self.users.iter().all(|event| self.inverse_of(event).is_none())
    }

    /// Returns the users whom the change set has removed.
    pub fn removed_users(&self) -> impl Iterator<Item = (Domain, &String)> {
        let removals = self.users.iter().filter(|event| event.action == action::DELETED);
        removals.filter_map(|event| Some((Domain::trusted(event.organisation.as_ref()?), &event.subject)))
    }

    pub fn removes_or_moves_a_user(&self) -> bool {
        self.users.iter().any(|event| [action::DELETED, action::RESTORED, action::ID_TAKEN].contains(&&*event.action))
    }

    /// Returns the action that takes a record back, and the participle that tells of it.
    fn inverse_of(&self, event: &Event) -> Option<(UserAction, &'static str)> {
        Some(match event.action.as_str() {
            action::DISABLED => (UserAction::Enable, "enabled"),
            action::ENABLED => (UserAction::Disable, "disabled"),
            action::DELETED => (UserAction::Restore(self.change_set), "brought back, with the tokens that they had"),
            action::RESTORED => (UserAction::Delete, "removed"),
            action::GRANT_GIVEN => (UserAction::WithdrawAliasGrant, "no longer allowed to change their own aliases"),
            action::GRANT_WITHDRAWN => (UserAction::GiveAliasGrant, "allowed to change their own aliases"),
            _ => return None,
        })
    }

    fn id_change(&self) -> Option<(Referent, &ValueChange)> {
        self.values.iter().find_map(|change| match change.topic {
            ValueTopic::UserId => Some((Referent::User, change)),
            ValueTopic::GroupId => Some((Referent::Group, change)),
            ValueTopic::EmergencyGroup | ValueTopic::Dispatcher => None,
        })
    }
}

impl Planner<'_> {
    pub(super) async fn directory_records(&self, change_set: ChangeSetId) -> Result<DirectoryRecords> {
        let mut values = value_changes::made_by(&mut *self.access.cms.pool.acquire().await?, change_set).await?;
        values.retain(|change| self.access.principal.sees(Some(&change.domain)));
        let mut entities = entities::changed_by(&mut *self.access.cms.pool.acquire().await?, change_set).await?;
        entities.retain(|change| self.access.principal.sees(Some(&change.domain)));
        let users = self.events_of(change_set, "user").await?;
        let records = DirectoryRecords { change_set, users, values, entities };
        require(
            records.values.is_empty() || records.removes_or_moves_a_user() || self.access.principal.role.administers(),
        )?;
        Ok(records)
    }

    /// Undoes a change of ID by changing it again, if anything has happened under the new ID since. Restoring the old
    /// documents would then leave two users or groups. Returns whether it did so.
    pub(super) async fn undo_id_change_anew(&mut self, records: &DirectoryRecords, events: &[Event]) -> Result<bool> {
        let Some((referent, ValueChange { domain, old, new, .. })) = records.id_change() else { return Ok(false) };
        let (exists, is_old_id_taken, mut touched) = match referent {
            Referent::User => (
                self.is_registered(&McpttId::trusted(new)).await?,
                self.is_registered(&McpttId::trusted(old)).await?,
                self.documents_under(new).await?,
            ),
            Referent::Group => (
                self.name(domain, referent, new).await?.is_some(),
                self.name(domain, referent, old).await?.is_some(),
                vec![Address::of_group(new)],
            ),
        };
        if !exists {
            return refuse(format!("{new} has been removed or renamed since. Undo that first."));
        }
        if is_old_id_taken {
            return refuse(format!("{old} is in use again, so the ID cannot be changed back."));
        }
        touched.extend(self.documents_naming(referent, &[new]).await?);
        let written = BTreeMap::from_iter(events.iter().map(|event| (event.subject.as_str(), event.id)));
        let mut is_as_left = touched.iter().filter(|address| address.owner() == new).count()
            >= events.iter().filter(|event| event.action == "created").count();
        for address in &touched {
            let Some(info) = info_at(&mut *self.access.cms.pool.acquire().await?, address).await? else { continue };
            is_as_left &= match written.get(address.to_string().as_str()) {
                Some(id) if *id == info.revision => true,
                Some(id) => {
                    self.access.revision_if_kept(*id).await?.and_then(|made| made.body)
                        == Some(self.access.body_of(&info).await?)
                }
                None => false,
            };
        }
        if !is_as_left {
            self.change_id(domain, referent, new, old).await?;
            self.preview
                .notes
                .push("Documents have changed since, so only the ID changes back. All else stays.".into());
        }
        Ok(!is_as_left)
    }

    /// `events` are the change set's records of documents, whose undoing has been planned.
    pub(super) async fn undo_directory_changes(&mut self, records: &DirectoryRecords, events: &[Event]) -> Result<()> {
        let mut told = BTreeMap::<(Domain, &str), BTreeSet<McpttId>>::new();
        let mut made_anew = BTreeSet::new();
        for event in &records.users {
            let Some((action, participle)) = records.inverse_of(event) else { continue };
            let domain = Domain::trusted(event.organisation.clone().unwrap_or_default());
            let user = McpttId::trusted(&event.subject);
            // Whoever has the ID now may be another person, and must not get the old tokens.
            if matches!(action, UserAction::Restore(_)) && self.is_registered(&user).await? {
                made_anew.insert(user.clone());
                self.preview
                    .notes
                    .push(format!("{user} has been added again since, so their old tokens stay revoked."));
            }
            if !made_anew.contains(&user) {
                self.change_user(&domain, &user, action);
                told.entry((domain, participle)).or_default().insert(user);
            }
        }
        for ((domain, participle), users) in told {
            self.tell_of_users(&domain, &users, participle).await?;
        }
        for change in &records.values {
            self.undo_value_change(change).await?;
        }
        if let Some(made_at) = events.first().map(|event| event.at).filter(|_| !records.removes_or_moves_a_user()) {
            let deleted = self.drafts().filter(|(_, draft)| draft.title.is_none());
            let users = BTreeMap::from_iter(
                deleted.filter_map(|(address, draft)| Some((address.user()?, draft.domain().clone()))),
            );
            for (user, domain) in users {
                self.change_user(&domain, &user, UserAction::Unregister(made_at));
            }
        }
        Ok(())
    }

    async fn undo_value_change(&mut self, change: &ValueChange) -> Result<()> {
        let ValueChange { domain, topic, old, new } = change;
        let referent = if *topic == ValueTopic::EmergencyGroup { Referent::Group } else { Referent::User };
        if matches!(topic, ValueTopic::UserId | ValueTopic::GroupId) {
            self.tell(format!("{new} gets the ID {old} back."));
            if *topic == ValueTopic::UserId {
                self.move_handsets(domain, new, old).await?;
            }
            let back = ValueChange { old: new.clone(), new: old.clone(), ..change.clone() };
            self.directory_changes.push(DirectoryChange::Value(back));
        } else if self.stored_default(domain, referent).await? == *new {
            let named = if old.is_empty() { None } else { Some(self.named(domain, referent, old).await?) };
            self.set_default(domain, referent, named.as_ref()).await?;
        } else {
            self.note_once("The organisation's defaults have changed since, and stay as they are.");
        }
        Ok(())
    }
}
