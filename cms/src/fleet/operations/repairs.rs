//! Plans the repairs of what the checks find. Each is made of the same parts as any other operation.

use std::collections::{BTreeMap, BTreeSet};

use common::address::Address;
use common::change::membership;
use common::change::rewrite::Rewrite;
use common::ids::Domain;
use common::text::some_of;
use common::value::Referent;
use common::wire::checks::Repair;
use sqlx::AssertSqlSafe;

use super::memberships::UserMoves;
use super::removal::GroupRemoval;
use super::settle::{ProfileGroups, problem};
use crate::access::require;
use crate::documents::read_address;
use crate::error::Result;
use crate::fleet::checks::catalogue::CHECKS;
use crate::fleet::checks::offences::FaultyField;
use crate::fleet::plan::planner::{OPENED_AT_ONCE, Planner};

const REVISIONS_AT_ONCE: usize = 256;
const MOST_NAMED: usize = 5;

impl Planner<'_> {
    /// An empty subject stands for all findings that have one of the repairs.
    pub async fn repair(&mut self, domain: &Domain, repairs: &[Repair], subject: &str) -> Result<()> {
        // Two repairs of one finding would undo each other, so one that was chosen takes it, or else the first.
        let mut repaired = BTreeSet::new();
        for repair in Repair::ALL.into_iter().filter(|repair| repairs.contains(repair)) {
            require(!repair.needs_administrator() || self.access.principal.role.administers())?;
            let mut fields = Vec::new();
            for check in CHECKS.iter().filter(|check| check.repairs.contains(&repair)) {
                let is_outranked =
                    |other: &Repair| !repair.is_a_choice() && other.is_a_choice() && repairs.contains(other);
                if !check.repairs.iter().any(is_outranked) && repaired.insert(check.id) {
                    fields.extend(self.access.all_failing(domain, check, subject).await?);
                }
            }
            if !fields.is_empty() {
                self.make_repair(domain, repair, &fields).await?;
                self.spread().await?;
            }
        }
        Ok(())
    }

    async fn make_repair(&mut self, domain: &Domain, repair: Repair, fields: &[FaultyField]) -> Result<()> {
        let values = BTreeSet::from_iter(fields.iter().map(|field| field.value.clone()));
        let documents = self.documents_with(fields).await?;
        match repair {
            Repair::RestoreIds => self.restore_ids(&documents).await,
            Repair::CompleteAddresses => self.complete_addresses(domain, &documents, &values).await,
            Repair::CreateGroups => self.create_missing_groups(domain, &documents, &values).await,
            Repair::ForgetGroups => {
                self.tell_of_forgetting(&values);
                self.forget_groups(domain, &documents, |_| values.clone()).await
            }
            Repair::ForgetUsers => {
                self.tell_of_forgetting(&values);
                let dispatcher = self.defaults(domain).await?.dispatcher;
                self.remove_users_from(documents.into_iter().collect(), &values, dispatcher).await?;
                self.consequences.asks_for_user = false;
                Ok(())
            }
            Repair::AddMembers => self.admit(domain, &documents, &values).await,
            Repair::UnlistGroups => {
                let mut by_user = BTreeMap::<&str, BTreeSet<String>>::new();
                for field in fields {
                    by_user.entry(&field.owner).or_default().insert(field.value.clone());
                }
                self.forget_groups(domain, &documents, |user| by_user.get(user).cloned().unwrap_or_default()).await
            }
            Repair::ListGroups => self.list_groups(domain, fields).await,
            Repair::RemoveMembers => {
                let mut moves = BTreeMap::<String, UserMoves>::new();
                for FaultyField { owner: group, value: user, .. } in fields {
                    moves.entry(user.clone()).or_default().leaves.insert(group.clone());
                }
                self.move_users(domain, moves).await
            }
            Repair::FillTargets => {
                self.fill_targets(domain, &documents).await?;
                if documents.iter().any(|address| self.draft(address).is_none()) {
                    self.note_once(
                        "Some profiles stay as they are, as there is nobody to name. Choose the organisation's default \
                         emergency group and dispatcher.",
                    );
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn tell_of_forgetting(&mut self, ids: &BTreeSet<String>) {
        let first = Vec::from_iter(ids.iter().take(MOST_NAMED).cloned());
        self.tell(format!("No document will name {} any more.", some_of(&first, ids.len())));
    }

    async fn documents_with(&self, fields: &[FaultyField]) -> Result<Vec<Address>> {
        let revisions = Vec::from_iter(BTreeSet::from_iter(fields.iter().map(|field| field.revision)));
        let mut addresses = Vec::new();
        for chunk in revisions.chunks(REVISIONS_AT_ONCE) {
            let list = Vec::from_iter(chunk.iter().map(i64::to_string)).join(", ");
            let sql = format!("SELECT auid, xui, name FROM documents WHERE revision IN ({list}) ORDER BY revision");
            for row in sqlx::query(AssertSqlSafe(sql)).persistent(false).fetch_all(&self.access.cms.pool).await? {
                addresses.push(read_address(&row)?);
            }
        }
        Ok(addresses)
    }

    async fn restore_ids(&mut self, profiles: &[Address]) -> Result<()> {
        for chunk in profiles.chunks(OPENED_AT_ONCE) {
            for slot in self.open(chunk).await? {
                self.rewrite(&slot, |own| own.is_called_id().then(|| Rewrite::Id(slot.address.owner().to_owned())))?;
            }
        }
        Ok(())
    }

    async fn complete_addresses(
        &mut self,
        domain: &Domain,
        documents: &[Address],
        words: &BTreeSet<String>,
    ) -> Result<()> {
        let mut meanings = BTreeMap::new();
        for word in words {
            for referent in [Referent::User, Referent::Group] {
                if let Some(id) = self.address_for(domain, referent, word).await? {
                    meanings.insert((referent, word.clone()), self.named(domain, referent, &id).await?);
                }
            }
        }
        let mut unknown = BTreeSet::new();
        self.rewrite_all(documents.iter().cloned().collect(), |reference| {
            let word = Some(&reference.id).filter(|word| reference.is_bare() && words.contains(*word))?;
            let meaning = meanings.get(&(reference.referent, word.clone()));
            unknown.extend(meaning.is_none().then(|| word.clone()));
            meaning.cloned().map(Rewrite::PointAt)
        })
        .await?;
        for word in unknown {
            self.preview.notes.push(format!("“{word}” stands for no address, and stays. Mend it in the form."));
        }
        Ok(())
    }

    async fn create_missing_groups(
        &mut self,
        domain: &Domain,
        documents: &[Address],
        groups: &BTreeSet<String>,
    ) -> Result<()> {
        let mut names = Vec::new();
        for id in groups {
            names.push(self.create_group(domain, id, None).await?.title().to_owned());
        }
        names.truncate(MOST_NAMED);
        self.tell(format!("New groups: {}.", some_of(&names, groups.len())));
        self.admit(domain, documents, groups).await
    }

    /// Lets the users of these profiles into those of the groups that they list or call in an emergency, and lists the
    /// latter too.
    async fn admit(&mut self, domain: &Domain, profiles: &[Address], groups: &BTreeSet<String>) -> Result<()> {
        for chunk in profiles.chunks(OPENED_AT_ONCE) {
            for slot in self.open(chunk).await? {
                let Some(profile) = self.current(&slot)?.filter(|_| slot.address.is_of_a_user()) else { continue };
                let own = ProfileGroups::of(slot.usage, &profile);
                let mut listed = Ok(profile);
                for group in own.listed.iter().chain(&own.emergency).filter(|group| groups.contains(*group)) {
                    let name = self.title(domain, Referent::Group, group).await?;
                    listed = listed.and_then(|profile| membership::joined(&profile, group, &name, &slot.seed()));
                    self.add_member(domain, group, slot.address.owner()).await?;
                }
                self.amend_settled(&slot, listed.map_err(problem));
            }
        }
        Ok(())
    }

    /// `groups_of` gives the groups to take out of the documents that have this owner.
    async fn forget_groups(
        &mut self,
        domain: &Domain,
        documents: &[Address],
        groups_of: impl Fn(&str) -> BTreeSet<String>,
    ) -> Result<()> {
        for chunk in documents.chunks(OPENED_AT_ONCE) {
            for slot in self.open(chunk).await? {
                let Some(document) = self.current(&slot)? else { continue };
                let groups = groups_of(slot.address.owner());
                let mut others = ProfileGroups::of(slot.usage, &document).listed;
                others.retain(|group| !groups.contains(group));
                let default = self.defaults(domain).await?.group.filter(|group| !groups.contains(&group.id));
                let replacement = match self.replacement_group(domain).await?.or(default) {
                    Some(group) => Some(group),
                    None => self.first_group(domain, &others).await?,
                };
                self.remove_groups_from(&slot, &GroupRemoval::forgetting(&groups, replacement)).await?;
            }
        }
        Ok(())
    }

    /// Changes nothing but the lists, so that this repair lets nobody in anywhere.
    async fn list_groups(&mut self, domain: &Domain, fields: &[FaultyField]) -> Result<()> {
        for FaultyField { owner: group, value: user, .. } in fields {
            let name = self.title(domain, Referent::Group, group).await?;
            let profiles = Vec::from_iter(self.profiles_of(domain, user).await?.into_keys());
            for slot in self.open(&profiles).await? {
                let Some(profile) = self.current(&slot)? else { continue };
                self.amend_settled(&slot, membership::joined(&profile, group, &name, &slot.seed()).map_err(problem));
            }
        }
        Ok(())
    }
}
