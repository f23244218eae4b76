//! Gives a user or a group another ID: it moves their documents, and rewrites every reference.

use common::address::{Address, typed_group, typed_xui};
use common::change::rewrite::{Rewrite, rewritten};
use common::ids::{Domain, McpttId};
use common::usage::references::Reference;
use common::value::Referent;

use super::settle::problem;
use crate::directory::users::{check_may_join, is_registered};
use crate::directory::value_changes::{ValueChange, ValueTopic};
use crate::error::{Error, Result, refuse};
use crate::fleet::plan::directory_change::DirectoryChange;
use crate::fleet::plan::planner::Planner;

impl Planner<'_> {
    /// `typed` is the new ID, which may be short. Returns it in full.
    pub async fn change_id(&mut self, domain: &Domain, referent: Referent, old: &str, typed: &str) -> Result<String> {
        let new = match referent {
            Referent::User => typed_xui(typed, domain),
            Referent::Group => typed_group(typed, domain).map(|address| address.owner().to_owned()),
        };
        let new = new.map_err(Error::Refused)?;
        if new == old {
            return Ok(new);
        }
        // What is pending goes by the old ID.
        self.spread().await?;
        let title = self.title(domain, referent, old).await?;
        let (topic, own_documents) = match referent {
            Referent::User => {
                self.require_free_user_id(domain, &new.parse()?).await?;
                self.move_handsets(domain, old, &new).await?;
                (ValueTopic::UserId, self.documents_under(old).await?)
            }
            Referent::Group => (ValueTopic::GroupId, vec![Address::of_group(old)]),
        };
        let decide = |reference: &Reference<'_>| {
            (reference.referent == referent && reference.id == old).then(|| Rewrite::Id(new.clone()))
        };
        for from in self.open(&own_documents).await? {
            let Some(document) = self.current(&from)? else { continue };
            let to = self.slot_at(from.usage, domain, from.address.with_owner(&new)).await?;
            if to.stored.is_some() {
                return refuse(format!("{new} is taken by {}. Choose another ID.", to.title()));
            }
            match rewritten(from.usage, &document, &to.seed(), decide) {
                Ok(moved) => self.amend_linked(&to, moved.as_ref(), self.current_template(&from)),
                Err(error) => self.add_problems(&from, vec![problem(error)]),
            }
            self.amend(&from, None);
        }
        let naming = self.documents_naming(referent, &[old]).await?;
        self.rewrite_all(naming, decide).await?;
        self.replace_default(domain, referent, old, Some(&new)).await?;

        self.change_id_in_teams(domain, referent, old, &new).await?;
        let change = ValueChange { domain: domain.clone(), topic, old: old.to_owned(), new: new.clone() };
        self.directory_changes.push(DirectoryChange::Value(change));
        self.tell(format!("{title} gets the ID {new}."));
        self.preview.notes.push(match referent {
            Referent::User => format!(
                "Their tokens, grants and history go with them. Their radios must ask as {new} from now on, so change \
                 the ID at the identity server too."
            ),
            Referent::Group => "The group's history goes with it. A call that is under way does not.".to_owned(),
        });
        Ok(new)
    }

    async fn require_free_user_id(&self, domain: &Domain, id: &McpttId) -> Result<()> {
        let connection = &mut *self.access.cms.pool.acquire().await?;
        check_may_join(connection, id, domain).await?;
        if is_registered(connection, id).await? {
            return refuse(format!("{id} is taken by another user. Choose another ID."));
        }
        Ok(())
    }

    /// Returns the addresses of all documents that are stored under a user. The caller has checked access.
    pub async fn documents_under(&self, user: &str) -> Result<Vec<Address>> {
        let select = sqlx::query_as("SELECT auid, name FROM documents WHERE xui = $1 ORDER BY auid, name").bind(user);
        let rows: Vec<(String, String)> = select.fetch_all(&self.access.cms.pool).await?;
        Ok(rows.into_iter().map(|(auid, name)| Address { auid, xui: Some(user.to_owned()), name }).collect())
    }
}
