//! Writes a plan as one change set.

use common::role::Role;

use super::{Plan, PlannedWrite, Progress, ReleaseChange};
use crate::access::Principal;
use crate::documents::{Link, Precondition};
use crate::error::{Error, Result, refuse};
use crate::{Access, Batch};

/// The documents that this many writes replace are read in one trip.
const WRITES_AT_ONCE: usize = 64;

impl Access {
    /// Returns the change set's ID. If a document has changed since the plan was made, nothing is written.
    pub async fn apply(&self, plan: Plan, reason: &str, progress: Progress<'_>) -> Result<i64> {
        self.cms.while_reachable(self.write_plan(plan, reason, progress)).await?
    }

    async fn write_plan(&self, plan: Plan, reason: &str, progress: Progress<'_>) -> Result<i64> {
        if !plan.preview.obstacles.is_empty() {
            return refuse("Nothing was changed, as there are problems to mend first.");
        }
        let deputy = self.deputy();
        let mut batch = self.batch().await?;
        batch.set_reason(reason)?;
        if let Some(ReleaseChange { domain, release }) = &plan.release_change {
            batch.set_release(domain, *release).await?;
        }
        let mut done = 0;
        for writes in plan.writes.chunks(WRITES_AT_ONCE) {
            let replacing = writes.iter().filter(|write| write.stored.is_some() && write.body.is_some());
            batch.read_ahead(&Vec::from_iter(replacing.map(|write| &write.address))).await?;
            for write in writes {
                batch.principal = if write.is_follow_on { &deputy } else { &self.principal };
                write.apply_in(&mut batch).await?;
                done += 1;
                progress(done, plan.writes.len());
            }
        }
        batch.principal = &self.principal;
        batch.stop_gathering().await?;
        if let Some(ReleaseChange { domain, release }) = &plan.release_change {
            batch.check_release(domain, *release).await?;
        }
        for change in &plan.directory_changes {
            change.apply_in(&mut batch).await?;
        }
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

impl PlannedWrite {
    async fn apply_in(&self, batch: &mut Batch<'_>) -> Result<()> {
        let Self { usage, address, domain, stored, body, template, .. } = self;
        let precondition = Precondition::at_version(stored.as_ref().map(|stored| stored.etag.as_str()));
        // A telephone number has no domain that would tell which organisation it belongs to.
        if stored.is_none()
            && let Some(number) = &address.xui
            && number.starts_with("tel:")
        {
            batch.register_user(domain, number).await?;
        }
        batch.place_new_groups_in(domain);
        let written = match body {
            Some(body) => {
                batch.start_gathering();
                let link = Link::To(template.clone());
                batch.put_linked(usage, address, &body.bytes()?, &precondition, link).await.map(drop)
            }
            None => {
                batch.stop_gathering().await?;
                batch.delete_document(address, &precondition).await
            }
        };
        written.map_err(|error| match error {
            Error::PreconditionFailed | Error::NotFound(_) => {
                Error::Refused(format!("Nothing was changed: someone else has just changed {address}."))
            }
            other => other,
        })
    }
}
