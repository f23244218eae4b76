//! Writes a plan as one change set.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use common::address::Address;
use common::ids::Domain;
use common::role::Role;
use common::usage::USER_PROFILE;

use super::compressed::CompressedText;
use super::{Plan, PlannedWrite, Progress, ReleaseChange};
use crate::access::{Channel, Principal, require};
use crate::directory::schedule;
use crate::documents::{Link, Mutation, Precondition, WriteRequest};
use crate::error::{Error, Result, refuse};
use crate::fleet::schedule::emergency_in;
use crate::{Access, Batch};

/// This many documents are read in one trip, and prepared together.
const WRITES_AT_ONCE: usize = 128;
/// A document with more bytes is written by itself, as many of them would take too much memory.
const LARGEST_IN_COMPANY: usize = 64 * 1024;

impl Access {
    /// Returns the change set's ID. If a document has changed since the plan was made, nothing is written.
    pub async fn apply(&self, mut plan: Plan, reason: &str, progress: Progress<'_>) -> Result<i64> {
        let limit = &self.principal.teams;
        require(limit.is_none() || *limit == plan.checked_limit)?;
        // The plan has been held to the limit as a whole. Write by write, a user who is taken in would be outside it.
        let mut writer = self.without_team_limit();
        // A plan is made from groups' configurations, whereas a write over XCAP would meet their live states.
        if writer.principal.channel == Channel::Xcap {
            plan.logged_channel.get_or_insert(Channel::Xcap.name());
            writer.principal.channel = Channel::Console;
        }
        self.cms.while_reachable(writer.write_plan(plan, reason, progress)).await?
    }

    async fn write_plan(&self, mut plan: Plan, reason: &str, progress: Progress<'_>) -> Result<i64> {
        if !plan.preview.obstacles.is_empty() {
            return refuse("Nothing was changed, as there are problems to mend first.");
        }
        let deputy = self.deputy();
        let mut batch = self.batch().await?;
        batch.set_reason(reason)?;
        if let Some(channel) = plan.logged_channel {
            batch.log_as_channel(channel);
        }
        plan.require_premises(&mut batch).await?;
        schedule::give_reason(&mut plan.entity_changes, reason)?;
        if let Some(ReleaseChange { domain, release }) = &plan.release_change {
            batch.set_release(domain, *release).await?;
        }
        let principal_of = |write: &PlannedWrite| if write.is_follow_on { &deputy } else { &self.principal };
        let mut done = 0;
        let are_small_puts = |one: &PlannedWrite, next: &PlannedWrite| one.is_small_put() && next.is_small_put();
        for writes in plan.writes.chunk_by(are_small_puts).flat_map(|run| run.chunks(WRITES_AT_ONCE)) {
            match writes {
                [deletion @ PlannedWrite { body: None, .. }] => {
                    batch.principal = principal_of(deletion);
                    deletion.delete_in(&mut batch).await?;
                    batch.principal = &self.principal;
                }
                puts => put_in(&mut batch, puts, principal_of).await?,
            }
            for _ in writes {
                done += 1;
                progress(done, plan.writes.len());
            }
        }
        batch.stop_gathering().await?;
        if let Some(ReleaseChange { domain, release }) = &plan.release_change {
            batch.check_release(domain, *release).await?;
        }
        for change in &plan.directory_changes {
            change.apply_in(&mut batch).await?;
        }
        batch.change_entities(&plan.entity_changes).await?;
        let change_set = batch.change_set();
        batch.commit().await?;
        Ok(change_set)
    }

    /// Returns the principal for follow-on writes. A supervisor may not edit a group, but their operations must reach
    /// its members, under their own name and within their own organisation.
    fn deputy(&self) -> Principal {
        let role = if self.principal.role == Role::Supervisor { Role::OrgAdmin } else { self.principal.role };
        Principal { role, ..self.principal.clone() }
    }
}

impl Plan {
    /// Refuses if something has changed that the plan rests on, besides the documents that it replaces.
    async fn require_premises(&self, batch: &mut Batch<'_>) -> Result<()> {
        let principal = batch.principal;
        let mut domains = BTreeSet::from_iter(self.entity_changes.iter().map(|change| change.domain.as_str()));
        // Who is within a limit depends on the teams.
        domains.extend(principal.organisation.as_deref().filter(|_| self.checked_limit.is_some()));
        for domain in domains {
            require(principal.role.writes(&USER_PROFILE) && principal.sees(Some(domain)))?;
            batch.require_entities_unchanged(&Domain::trusted(domain), self.planned_after).await?;
        }
        for group in &self.calm_groups {
            if emergency_in(&mut batch.transaction, group).await?.is_some() {
                return Err(Error::overtaken(format!("reported an emergency in {group}")));
            }
        }
        Ok(())
    }
}

/// Holds the parts of a put that its request borrows.
struct Put {
    body: Vec<u8>,
    precondition: Precondition,
    link: Link,
    new_group_domain: OnceLock<String>,
}

async fn put_in<'p>(
    batch: &mut Batch<'_>,
    writes: &[PlannedWrite],
    principal_of: impl Fn(&PlannedWrite) -> &'p Principal,
) -> Result<()> {
    let mut puts = Vec::new();
    for write in writes {
        // A telephone number has no domain that would tell which organisation it belongs to.
        if let Some(number) = write.address.xui.as_ref().filter(|xui| write.stored.is_none() && xui.starts_with("tel:"))
        {
            batch.register_user(&write.domain, number).await?;
        }
        puts.push(Put {
            body: write.body.as_ref().map(CompressedText::bytes).transpose()?.unwrap_or_default(),
            precondition: write.precondition(),
            link: Link::To(write.template.clone()),
            new_group_domain: write.domain.to_string().into(),
        });
    }
    let replaced = writes.iter().filter(|write| write.stored.is_some()).map(|write| &write.address);
    batch.start_gathering(&Vec::from_iter(replaced)).await?;
    let requests = Vec::from_iter(writes.iter().zip(&puts).map(|(write, put)| WriteRequest {
        principal: principal_of(write),
        address: &write.address,
        mutation: Mutation::Document(write.usage, &put.body),
        precondition: &put.precondition,
        link: &put.link,
        new_group_domain: &put.new_group_domain,
    }));
    batch.put_all(&requests, |request, error| as_overtaken(request.address, error)).await
}

impl PlannedWrite {
    fn is_small_put(&self) -> bool {
        self.body.as_ref().is_some_and(|body| body.length() <= LARGEST_IN_COMPANY)
    }

    fn precondition(&self) -> Precondition {
        Precondition::at_version(self.stored.as_ref().map(|stored| stored.etag.as_str()))
    }

    async fn delete_in(&self, batch: &mut Batch<'_>) -> Result<()> {
        batch.stop_gathering().await?;
        let deleted = batch.delete_document(&self.address, &self.precondition()).await;
        deleted.map_err(|error| as_overtaken(&self.address, error))
    }
}

fn as_overtaken(address: &Address, error: Error) -> Error {
    match error {
        Error::PreconditionFailed | Error::NotFound(_) => Error::overtaken(format!("changed {address}")),
        other => other,
    }
}
