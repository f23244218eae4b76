//! Tasks on many documents. Each is worked out into a [`Plan`] without holding the write lock, so that it can be shown,
//! and the plan then goes through the one write path as one change set.

mod bodies;
mod convert;
mod edit;
mod members;
pub mod planner;
mod undo;

use common::address::Address;
use common::ids::{Domain, ETag, McpttId};
use common::release::Release;
use common::usage::Usage;
use common::wire::import::Layout;
use common::wire::task::Preview;

use crate::Access;
use crate::documents::{Link, Precondition};
use crate::error::{Error, Result, refuse};
use bodies::Body;

/// Told how many documents are done, and of how many.
pub type Progress<'p> = &'p (dyn Fn(usize, usize) + Sync);

pub struct Plan {
    pub preview: Preview,
    /// Empty unless the task is a conversion.
    pub findings: common::change::convert::Findings,
    /// How each roster of an import was understood.
    pub layouts: Vec<Layout>,
    conversion: Option<Conversion>,
    writes: Vec<PlannedWrite>,
    user_change: Option<UserChange>,
}

/// An organisation comes to follow another release.
struct Conversion {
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
    body: Option<Body>,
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
        if let Some(Conversion { domain, release }) = &plan.conversion {
            batch.set_release(domain, *release).await?;
        }
        for (done, PlannedWrite { usage, address, domain, etag, body, template }) in plan.writes.into_iter().enumerate()
        {
            let precondition = Precondition::at_version(etag.as_deref());
            if let Some(number) = address.xui.as_deref().filter(|xui| etag.is_none() && xui.starts_with("tel:")) {
                batch.register_user(&domain, number).await?;
            }
            batch.place_new_groups_in(&domain);
            if body.is_some() {
                batch.start_gathering();
            } else {
                batch.stop_gathering().await?;
            }
            let written = match body {
                Some(body) => {
                    batch.put_linked(usage, &address, &body.bytes()?, &precondition, Link::To(template)).await.map(drop)
                }
                None => batch.delete_document(&address, &precondition).await,
            };
            written.map_err(|error| match error {
                Error::PreconditionFailed | Error::NotFound(_) => {
                    Error::Refused(format!("Nothing was changed: someone else has just changed {address}."))
                }
                other => other,
            })?;
            progress(done + 1, total);
        }
        batch.stop_gathering().await?;
        if let Some(Conversion { domain, release }) = &plan.conversion {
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
        batch.commit().await.map(|()| change_set)
    }
}
