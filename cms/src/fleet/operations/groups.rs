//! Plans to add, rename and remove groups.

use std::collections::BTreeSet;

use common::address::{Address, typed_group};
use common::change::blank;
use common::change::rewrite::{Named, Rewrite, rewritten};
use common::ids::Domain;
use common::text::name_key;
use common::usage::GROUP;
use common::value::Referent;
use common::xml::Document;

use super::removal::GroupRemoval;
use super::settle::problem;
use crate::access::require;
use crate::documents::parse;
use crate::error::{Error, Result, one_line, refuse};
use crate::fleet::plan::planner::{OPENED_AT_ONCE, Planner};

impl Planner<'_> {
    pub async fn add_group(&mut self, domain: &Domain, id: &str, name: Option<&str>, members: &[String]) -> Result<()> {
        let group = self.create_group(domain, id, name).await?;
        self.note_namesake(domain, &group.id, group.title()).await?;
        self.tell(format!("The group {} is added.", group.title()));
        self.join_known(domain, &group, members).await
    }

    /// Plans a group with the starting values, and no members.
    pub async fn create_group(&mut self, domain: &Domain, id: &str, name: Option<&str>) -> Result<Named> {
        require(self.access.principal.role.writes(&GROUP))?;
        self.create_group_from(domain, id, name, None).await
    }

    /// Plans a group with these settings, or else with the starting values. The caller has checked the role.
    pub async fn create_group_from(
        &mut self,
        domain: &Domain,
        id: &str,
        name: Option<&str>,
        settings: Option<Document>,
    ) -> Result<Named> {
        let address = typed_group(id, domain).map_err(Error::Refused)?;
        let slot = self.slot_at(&GROUP, domain, address).await?;
        if slot.stored.is_some() {
            return refuse(format!("The group {} exists already, as {}.", slot.address.owner(), slot.title()));
        }
        let name = Some(one_line("name", name.unwrap_or_default())?).filter(|name| !name.is_empty());
        let blank = parse(&blank::document(&GROUP, &slot.seed()))?;
        let name = name.unwrap_or_else(|| GROUP.summary(&slot.address, &blank).title);
        let start = settings.unwrap_or(blank);
        let own_name = Named::new(slot.address.owner(), Some(name));
        let named = rewritten(&GROUP, &start, &slot.seed(), |own| {
            own.is_called_id().then(|| Rewrite::PointAt(own_name.clone()))
        });
        self.amend_settled(&slot, named.map(|named| named.unwrap_or(start)).map_err(problem));
        self.named(domain, Referent::Group, slot.address.owner()).await
    }

    /// A name that two groups share no longer tells which is meant.
    pub async fn note_namesake(&mut self, domain: &Domain, id: &str, name: &str) -> Result<()> {
        let is_shared = match self.access.find_group(domain, name).await {
            Ok(other) => other.id != id && name_key(other.title()) == name_key(name),
            Err(Error::NotFound(_)) => false,
            Err(Error::Refused(_)) => true,
            Err(error) => return Err(error),
        };
        if is_shared {
            self.preview.notes.push(format!("Another group is called {name} too, so both must be given by their IDs."));
        }
        Ok(())
    }

    pub async fn rename_group(
        &mut self,
        domain: &Domain,
        group: &str,
        name: Option<&str>,
        id: Option<&str>,
    ) -> Result<()> {
        require(id.is_none() || self.access.principal.role.writes(&GROUP))?;
        let group = self.access.find_group(domain, group).await?;
        self.require_right_to_group(domain, &group.id).await?;
        if let Some(name) = name {
            self.rename(domain, Referent::Group, &group.id, name).await?;
            self.note_namesake(domain, &group.id, name).await?;
        }
        if let Some(id) = id {
            self.change_id(domain, Referent::Group, &group.id, id).await?;
        }
        Ok(())
    }

    pub async fn remove_group(&mut self, domain: &Domain, group: &str) -> Result<()> {
        let group = self.access.find_group(domain, group).await?;
        self.require_right_to_group(domain, &group.id).await?;
        self.remove_known_group(domain, &group).await
    }

    /// The caller has checked that the principal may remove the group.
    pub async fn remove_known_group(&mut self, domain: &Domain, group: &Named) -> Result<()> {
        let replacement = self.replacement_group(domain).await?;
        if replacement.as_ref() == Some(group) {
            return refuse(format!("{} is being removed, and cannot be the replacement.", group.title()));
        }
        self.tell(format!("The group {} is removed.", group.title()));
        for slot in self.open(&[Address::of_group(&group.id)]).await? {
            self.amend(&slot, None);
        }
        self.replace_default(domain, Referent::Group, &group.id, replacement.as_ref().map(|group| &*group.id)).await?;

        self.forget_group(domain, group, replacement.as_ref()).await?;
        let ids = BTreeSet::from([group.id.clone()]);
        let has_replacement = replacement.is_some();
        let removal = GroupRemoval::leaving(&ids, replacement);
        let naming = Vec::from_iter(self.documents_naming(Referent::Group, &[&group.id]).await?);
        for (chunk_number, chunk) in naming.chunks(OPENED_AT_ONCE).enumerate() {
            (self.progress)(chunk_number * OPENED_AT_ONCE, naming.len());
            for slot in self.open(chunk).await? {
                self.remove_groups_from(&slot, &removal).await?;
            }
        }
        if self.consequences.asks_for_group && !has_replacement && self.preview.obstacles.is_empty() {
            self.add_obstacle_at(group.title(), "Emergency calls go to this group. Choose a group to take its place.");
        }
        Ok(())
    }
}
