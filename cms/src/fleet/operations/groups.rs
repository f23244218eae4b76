//! Plans to add, rename and remove groups.

use std::collections::BTreeSet;

use common::address::{Address, typed_group};
use common::change::blank;
use common::change::rewrite::{Named, Rewrite, rewritten};
use common::ids::Domain;
use common::text::name_key;
use common::usage::GROUP;
use common::value::Referent;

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
        let address = typed_group(id, domain).map_err(Error::Refused)?;
        let slot = self.slot_at(&GROUP, domain, address).await?;
        if slot.stored.is_some() {
            return refuse(format!("The group {} exists already, as {}.", slot.address.owner(), slot.title()));
        }
        let name = Some(one_line("name", name.unwrap_or_default())?).filter(|name| !name.is_empty());
        let start = parse(&blank::document(&GROUP, &slot.seed()))?;
        let named = rewritten(&GROUP, &start, &slot.seed(), |own| {
            name.clone().filter(|_| own.is_called_id()).map(|name| Rewrite::Name(Some(name)))
        });
        self.amend_settled(&slot, named.map(|named| named.unwrap_or(start)).map_err(problem));
        self.named(domain, Referent::Group, slot.address.owner()).await
    }

    /// A name that two groups share no longer tells which is meant.
    async fn note_namesake(&mut self, domain: &Domain, id: &str, name: &str) -> Result<()> {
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
        require(self.access.principal.role.writes(&GROUP))?;
        let group = self.access.find_group(domain, group).await?;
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
        require(self.access.principal.role.writes(&GROUP))?;
        let group = self.access.find_group(domain, group).await?;
        let replacement = self.replacement_group(domain).await?;
        if replacement.as_ref() == Some(&group) {
            return refuse(format!("{} is being removed, and cannot be the replacement.", group.title()));
        }
        self.tell(format!("The group {} is removed.", group.title()));
        for slot in self.open(&[Address::of_group(&group.id)]).await? {
            self.amend(&slot, None);
        }
        self.replace_default(domain, Referent::Group, &group.id, replacement.as_ref().map(|group| &*group.id)).await?;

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
