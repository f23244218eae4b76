//! Plans the saving and deleting of one document in the console, with all that follows for the others.

use common::address::Address;
use common::change::edit::{self, Edit};
use common::change::membership;
use common::ids::{Domain, ETag};
use common::usage::{TEMPLATE, USER_PROFILE, Usage};
use common::validate::unreadable;
use common::value::Referent;
use common::xml::Document;

use super::settle::{ProfileGroups, second_id};
use crate::access::require;
use crate::documents::{count_followers, still_followed};
use crate::error::{Error, Result, refuse};
use crate::fleet::plan::planner::Planner;

/// Holds a document as its form has left it.
pub struct EditedDocument {
    pub kind: String,
    pub address: Address,
    /// The edit began with this version. A new document has none.
    pub etag: Option<ETag>,
    pub body: String,
    /// A new profile follows this template.
    pub template: Option<String>,
}

impl Planner<'_> {
    pub async fn save(&mut self, domain: &Domain, edited: EditedDocument) -> Result<()> {
        let EditedDocument { kind, address, etag, mut body, template } = edited;
        let usage = Usage::by_kind(&kind).ok_or_else(|| Error::NotFound("such kind".into()))?;
        require(self.access.principal.role.writes(usage))?;
        let address = Address::new(&address.auid, address.xui.as_deref(), &address.name);
        if usage.is(&TEMPLATE) {
            return self.save_template(&address, etag, body).await;
        }
        let slot = self.slot_at(usage, domain, address).await?;
        if slot.stored.as_ref().map(|stored| stored.info.version()) != etag {
            return Err(Error::PreconditionFailed);
        }
        let has_all_members = slot.address.group_id().is_none() || !body.contains(membership::PLACEHOLDER);
        match &slot.stored {
            _ if has_all_members => {}
            Some(stored) => body = membership::unabridged(&body, &stored.body),
            None => return refuse("The group's members were deleted with it. Restore it from the audit log instead."),
        }
        let mut document = Document::parse(body.as_str()).map_err(|error| unreadable(usage.on_repeat, &error))?;

        // The rest of the edit is saved under the old ID, and then moves with the user's other documents.
        let new_id = slot.document()?.and_then(|stored| second_id(&slot, Some(&stored), &document));
        if let Some((path, _)) = &new_id {
            let undo = Edit::Set { path: path.clone(), value: slot.address.owner().to_owned() };
            document = edit::apply(usage, &document, &undo, &slot.seed()).map_err(Error::internal)?;
        }
        let template =
            if slot.stored.is_some() { slot.template() } else { template.filter(|_| usage.is(&USER_PROFILE)) };
        self.propose_edited(&slot, Ok(document), template).await?;
        if let Some((_, typed)) = new_id.filter(|_| self.preview.obstacles.is_empty()) {
            let id = self.change_id(domain, Referent::User, slot.address.owner(), &typed).await?;
            self.consequences.moved_to = Some(slot.address.with_owner(&id));
        }
        self.spread().await?;
        let is_as_given = self.current(&slot)?.is_some_and(|saved| saved.text() == body);
        self.consequences.is_plain_save = is_as_given && self.drafts().all(|(address, _)| *address == slot.address);
        Ok(())
    }

    pub async fn delete(&mut self, address: &Address, etag: &ETag) -> Result<()> {
        let info = self.access.document(address).await?.info;
        let (slot, document) = self.load(&USER_PROFILE, &info).await?;
        require(self.access.principal.role.writes(slot.usage))?;
        if info.version() != *etag {
            return Err(Error::PreconditionFailed);
        }
        let domain = &slot.domain();
        if let Some(group) = slot.address.group_id() {
            return self.remove_group(domain, group).await;
        }
        if let Some(user) = slot.address.user().filter(|_| slot.usage.is(&USER_PROFILE)) {
            if self.profiles_of(domain, &user).await?.len() == 1 {
                return self.remove_users(domain, &[user.into()]).await;
            }
            let listed = ProfileGroups::of(slot.usage, &document).listed;
            self.leave_unless_listed_elsewhere(&slot, &user, listed.iter().collect()).await?;
        }
        if slot.usage.is(&TEMPLATE) {
            let name = TEMPLATE.naming.short(&slot.address.name);
            let followers = count_followers(&mut *self.access.cms.pool.acquire().await?, domain, name).await?;
            if followers > 0 {
                self.add_obstacle_at(slot.title(), still_followed(followers));
            }
            for team in self.teams(domain).await?.iter().filter(|team| team.template.as_deref() == Some(name)) {
                let message = format!("The team {} suggests this template. Choose another for it first.", team.name);
                self.add_obstacle_at(slot.title(), message);
            }
        }
        self.propose_or_add_obstacles(&slot, None, None)
    }
}
