//! Hands each kind of task to the layer that plans it.

use common::ids::{ChangeSetId, ETag};
use common::usage::USER_PROFILE;
use common::wire::import::Import;
use common::wire::task::Task;

use crate::Access;
use crate::access::require;
use crate::directory::organisations::visible_domain;
use crate::error::Result;
use crate::fleet::plan::edit::DeparturePolicy;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::{Plan, Progress, UserAction};

impl Access {
    /// Works out what the task would do, without writing anything. [`Self::apply`] carries the plan out.
    pub async fn plan(&self, task: Task, progress: Progress<'_>) -> Result<Plan> {
        require(self.principal.role.writes(&USER_PROFILE))?;
        let mut planner = Planner::new(self, progress);
        match task {
            Task::Edit { kind, selection, operation } => planner.edit(&kind, selection, &operation).await?,
            Task::UseTemplate { selection, template, reset } => {
                let departures = if reset { DeparturePolicy::Reset } else { DeparturePolicy::Keep };
                planner.use_template(selection, &template, departures).await?
            }
            Task::SaveTemplate { address, etag, body } => {
                planner.save_template(&address, etag.map(ETag::trusted), body).await?
            }
            Task::Import { organisation, template, files } => {
                return self.plan_import(Import::new(organisation, template, files), progress).await;
            }
            Task::ImportInOrder { organisation, template, files } => {
                let mut import = Import::new(organisation, template, files);
                import.put_in_order = true;
                return self.plan_import(import, progress).await;
            }
            Task::Convert { organisation, answers } => {
                planner.convert(&visible_domain(&self.principal, &organisation)?, &answers).await?
            }
            Task::Undo { change_set } => planner.undo(ChangeSetId::new(change_set)).await?,
            Task::SetUserDisabled { mcptt_id, disabled } => {
                let action = if disabled { UserAction::Disable } else { UserAction::Enable };
                planner.change_user(&mcptt_id.parse()?, action).await?
            }
            Task::DeleteUser { mcptt_id } => planner.change_user(&mcptt_id.parse()?, UserAction::Delete).await?,
            Task::SetMembers { changes } => planner.set_members(changes).await?,
        }
        planner.note_disabled_users().await?;
        Ok(planner.finish())
    }
}
