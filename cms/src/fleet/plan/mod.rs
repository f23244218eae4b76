//! Plans tasks on many documents, and applies the plans.
//!
//! [`Access::plan`] works a task out into a [`Plan`] without the write lock. The plan has a preview with a fingerprint.
//! [`Access::apply`] then sends the plan through the write path as one batch, on condition that no document has changed
//! since. The server keeps nothing between the two: the console sends the task again with the fingerprint, and the
//! progress comes back in the answer's stream.
//!
//! While a plan is applied, the batch gathers rows into long `INSERT` statements, and its reads do not see a row that
//! is still waiting. That is safe because a plan names each address only once.
//!
//! `planner` collects the writes, `slot` describes where each goes, `preview` describes them to people, and
//! `compressed` keeps their texts small. `edit`, `members`, `users`, `convert` and `undo` each plan their kinds of
//! task.

mod compressed;
mod convert;
pub mod edit;
mod members;
pub mod planner;
mod preview;
pub mod slot;
mod undo;
mod users;

use common::address::Address;
use common::change::convert::Findings;
use common::ids::{Domain, ETag, McpttId};
use common::release::Release;
use common::usage::Usage;
use common::wire::import::Layout;
use common::wire::task::Preview;

use crate::documents::{Link, Precondition};
use crate::error::{Error, Result, refuse};
use crate::{Access, Batch};
use compressed::CompressedText;

/// Is called with the number of documents that are done, and with their total.
pub type Progress<'p> = &'p (dyn Fn(usize, usize) + Sync);

pub struct Plan {
    pub preview: Preview,
    /// These are empty unless the task is a conversion.
    pub findings: Findings,
    /// These say how each roster of an import was understood.
    pub layouts: Vec<Layout>,
    release_change: Option<ReleaseChange>,
    writes: Vec<PlannedWrite>,
    user_change: Option<UserChange>,
}

/// An organisation comes to follow another release.
struct ReleaseChange {
    domain: Domain,
    release: Release,
}

struct PlannedWrite {
    usage: &'static Usage,
    address: Address,
    domain: Domain,
    /// The plan was made from this version. It is `None` if there was no document.
    etag: Option<ETag>,
    /// A write without a body deletes the document.
    body: Option<CompressedText>,
    template: Option<String>,
}

#[derive(Debug)]
struct UserChange {
    user: McpttId,
    action: UserAction,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum UserAction {
    Disable,
    Enable,
    Delete,
}

impl Access {
    /// Returns the change set's ID. If a document has changed since the plan was made, nothing is written.
    pub async fn apply(&self, plan: Plan, reason: &str, progress: Progress<'_>) -> Result<i64> {
        self.cms.while_reachable(self.write_plan(plan, reason, progress)).await?
    }

    async fn write_plan(&self, plan: Plan, reason: &str, progress: Progress<'_>) -> Result<i64> {
        if !plan.preview.obstacles.is_empty() {
            return refuse("Nothing was changed, as there are problems to mend first.");
        }
        let mut batch = self.batch().await?;
        let total = plan.writes.len();
        batch.set_reason(reason)?;
        if let Some(ReleaseChange { domain, release }) = &plan.release_change {
            batch.set_release(domain, *release).await?;
        }
        for (done, write) in plan.writes.into_iter().enumerate() {
            write.apply_in(&mut batch).await?;
            progress(done + 1, total);
        }
        batch.stop_gathering().await?;
        if let Some(ReleaseChange { domain, release }) = &plan.release_change {
            batch.check_release(domain, *release).await?;
        }
        if let Some(UserChange { user, action }) = plan.user_change {
            let user = batch.managed_user(&user).await?;
            match action {
                UserAction::Disable => batch.disable_user(&user).await?,
                UserAction::Enable => batch.enable_user(&user).await?,
                UserAction::Delete => batch.erase_user(&user).await?,
            }
        }
        let change_set = batch.change_set();
        batch.commit().await?;
        Ok(change_set)
    }
}

impl PlannedWrite {
    async fn apply_in(self, batch: &mut Batch<'_>) -> Result<()> {
        let Self { usage, address, domain, etag, body, template } = self;
        let precondition = Precondition::at_version(etag.as_deref());
        // A telephone number has no domain that would tell which organisation it belongs to.
        if etag.is_none()
            && let Some(number) = &address.xui
            && number.starts_with("tel:")
        {
            batch.register_user(&domain, number).await?;
        }
        batch.place_new_groups_in(&domain);
        let written = match body {
            Some(body) => {
                batch.start_gathering();
                batch.put_linked(usage, &address, &body.bytes()?, &precondition, Link::To(template)).await.map(drop)
            }
            None => {
                batch.stop_gathering().await?;
                batch.delete_document(&address, &precondition).await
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
