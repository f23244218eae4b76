//! Carries a user's or group's new name to wherever the old one stands beside their address.

use std::collections::BTreeSet;

use common::address::Address;
use common::change::rewrite::{Rewrite, rewritten};
use common::ids::Domain;
use common::usage::references::Reference;
use common::usage::{GROUP, USER_PROFILE};
use common::value::Referent;

use super::settle::problem;
use crate::error::{Result, one_line, refuse};
use crate::fleet::plan::planner::{OPENED_AT_ONCE, Planner};
use crate::fleet::plan::slot::DocumentSlot;

/// The preview tells of this many new names, and then counts the rest.
const MOST_TOLD: usize = 5;

pub(super) struct Renaming {
    old: String,
    new: String,
    /// A user's further profiles have their name too.
    own_documents: Vec<Address>,
}

impl Planner<'_> {
    /// Sets the name in the user's first profile or in the group's document, from where it spreads.
    pub(super) async fn rename(&mut self, domain: &Domain, referent: Referent, id: &str, name: &str) -> Result<()> {
        let name = one_line("name", name)?;
        if name.is_empty() {
            return refuse("The name must not be empty.");
        }
        let address = match referent {
            Referent::Group => Some(Address::of_group(id)),
            Referent::User => self.profiles_of(domain, id).await?.into_keys().next(),
        };
        let Some(slot) = self.open(address.as_slice()).await?.pop() else {
            return refuse(format!("{id} has no profile that could hold a name. Add one first."));
        };
        let mut has_place = false;
        self.rewrite(&slot, |reference| {
            has_place |= reference.is_called_id();
            reference.is_called_id().then(|| Rewrite::Name(Some(name.clone())))
        })?;
        if !has_place {
            return refuse(format!("The profile of {id} has no section “User” that could hold a name. Add it first."));
        }
        self.note_new_name(&slot).await
    }

    /// Queues the renaming, if the plan gives another title to a group or to a user's first profile.
    pub(super) async fn note_new_name(&mut self, slot: &DocumentSlot) -> Result<()> {
        let old = slot.stored.as_ref().map(|stored| stored.info.title.clone());
        let new = self.draft(&slot.address).and_then(|draft| draft.title.clone());
        let Some((old, new)) = old.zip(new).filter(|(old, new)| old != new) else { return Ok(()) };
        let id = slot.address.owner();
        let (referent, own_documents) = if *slot.usage == GROUP {
            (Referent::Group, Vec::new())
        } else if slot.usage.is(&USER_PROFILE) && slot.address.is_of_a_user() {
            let mut profiles = self.profiles_of(&slot.domain(), id).await?.into_keys();
            if profiles.next().as_ref() != Some(&slot.address) {
                return Ok(());
            }
            (Referent::User, profiles.collect())
        } else {
            return Ok(());
        };
        self.pending.renamings.insert((referent, id.to_owned()), Renaming { old, new, own_documents });
        Ok(())
    }

    pub(super) async fn spread_names(&mut self) -> Result<()> {
        let renamings = std::mem::take(&mut self.pending.renamings);
        let mut addresses = BTreeSet::from_iter(renamings.values().flat_map(|renaming| renaming.own_documents.clone()));
        for referent in [Referent::User, Referent::Group] {
            let ids = Vec::from_iter(renamings.keys().filter(|(own, _)| *own == referent).map(|(_, id)| id.as_str()));
            if !ids.is_empty() {
                addresses.extend(self.documents_naming(referent, &ids).await?);
            }
        }
        self.rewrite_all(addresses, |reference| {
            let Renaming { old, new, .. } = renamings.get(&(reference.referent, reference.id.clone()))?;
            // A name that someone chose differently stays.
            reference.name().filter(|name| name.trim() == old).map(|_| Rewrite::Name(Some(new.clone())))
        })
        .await?;
        for Renaming { old, new, .. } in renamings.values().take(MOST_TOLD) {
            self.tell(format!("{old} is renamed {new}."));
        }
        if renamings.len() > MOST_TOLD {
            self.tell(format!("Other names that change: {}.", renamings.len() - MOST_TOLD));
        }
        Ok(())
    }

    /// Plans to rewrite the references in each of these documents.
    pub(super) async fn rewrite_all(
        &mut self,
        addresses: BTreeSet<Address>,
        mut decide: impl FnMut(&Reference<'_>) -> Option<Rewrite>,
    ) -> Result<()> {
        let addresses = Vec::from_iter(addresses);
        for (chunk_number, chunk) in addresses.chunks(OPENED_AT_ONCE).enumerate() {
            (self.progress)(chunk_number * OPENED_AT_ONCE, addresses.len());
            for slot in self.open(chunk).await? {
                self.rewrite(&slot, &mut decide)?;
            }
        }
        Ok(())
    }

    pub(super) fn rewrite(
        &mut self,
        slot: &DocumentSlot,
        decide: impl FnMut(&Reference<'_>) -> Option<Rewrite>,
    ) -> Result<()> {
        let Some(before) = self.current(slot)? else { return Ok(()) };
        match rewritten(slot.usage, &before, &slot.seed(), decide) {
            Ok(Some(after)) if after.text() == before.text() => {}
            Ok(Some(after)) => self.amend(slot, Some(&after)),
            Ok(None) => {
                self.tell(format!("{} ({}) was for nobody else, and is deleted.", slot.title(), slot.usage.label));
                self.amend(slot, None);
            }
            Err(error) => self.add_problems(slot, vec![problem(error)]),
        }
        Ok(())
    }
}
