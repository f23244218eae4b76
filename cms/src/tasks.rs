//! Hands each kind of operation and task to the layer that plans it.

use common::ids::{ChangeSetId, Domain, ETag};
use common::usage::USER_PROFILE;
use common::wire::fleet::{Operation, Request};
use common::wire::import::Import;
use common::wire::schedule::Timing;
use common::wire::task::Task;

use crate::Access;
use crate::access::require;
use crate::directory::organisations::visible_domain;
use crate::error::{Result, refuse};
use crate::fleet::operations::documents::EditedDocument;
use crate::fleet::plan::edit::DeparturePolicy;
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::{Plan, Progress};

impl Access {
    /// Works out what the request would do, without writing anything. [`Self::apply`] carries the plan out.
    pub async fn plan_request(&self, request: Request, progress: Progress<'_>) -> Result<Plan> {
        require(self.principal.role.writes(&USER_PROFILE))?;
        let Request { organisation, operation, choices, timing, .. } = request;
        // An undo must see all of its change set. The finished plan is held to the principal's teams, like any other.
        let unlimited = self.without_team_limit();
        let is_undo = matches!(&operation, Operation::Task(task) if matches!(**task, Task::Undo { .. }));
        let mut planner = Planner::new(if is_undo { &unlimited } else { self }, progress, choices);
        planner.asker = self;
        planner.planned_after = self.cms.last_change().await?;
        match operation {
            operation if timing != Timing::default() => {
                let domain = self.organisation(&organisation).await?.id();
                Box::pin(planner.timed(&domain, operation, timing)).await?
            }
            Operation::Task(task) => Box::pin(planner.task(*task)).await?,
            Operation::Import(import) => Box::pin(planner.import(import)).await?,
            Operation::Delete { address, etag } => Box::pin(planner.delete(&address, &ETag::trusted(etag))).await?,
            operation => {
                let domain = self.organisation(&organisation).await?.id();
                Box::pin(planner.operation(&domain, operation)).await?
            }
        }
        Box::pin(planner.finish()).await
    }

    /// Works like [`Self::plan_request`], for a task with no choices made.
    pub async fn plan(&self, task: Task, progress: Progress<'_>) -> Result<Plan> {
        self.plan_request(task.into(), progress).await
    }

    /// Works like [`Self::plan_request`], for an import with no choices made.
    pub async fn plan_import(&self, import: Import, progress: Progress<'_>) -> Result<Plan> {
        self.plan_request(Request::new("", Operation::Import(import)), progress).await
    }
}

impl Planner<'_> {
    async fn operation(&mut self, domain: &Domain, operation: Operation) -> Result<()> {
        match operation {
            Operation::AddUser(user) => self.add_user(domain, user).await,
            Operation::RenameUser { user, name, id } => {
                self.rename_user(domain, &user, name.as_deref(), id.as_deref()).await
            }
            Operation::DisableUsers { users } => self.set_users_enabled(domain, &users, false).await,
            Operation::EnableUsers { users } => self.set_users_enabled(domain, &users, true).await,
            Operation::RemoveUsers { users } => self.remove_users(domain, &users).await,
            Operation::AddGroup { id, name, members } => self.add_group(domain, &id, name.as_deref(), &members).await,
            Operation::RenameGroup { group, name, id } => {
                self.rename_group(domain, &group, name.as_deref(), id.as_deref()).await
            }
            Operation::RemoveGroup { group } => self.remove_group(domain, &group).await,
            Operation::Join { group, users } => self.join(domain, &group, &users).await,
            Operation::Leave { group, users } => self.leave(domain, &group, &users).await,
            Operation::Move { from, to, users } => self.move_members(domain, &from, &to, &users).await,
            Operation::SetHandset { handset, settings } => self.set_handset(domain, &handset, settings).await,
            Operation::RemoveHandsets { handsets } => self.remove_handsets(domain, &handsets).await,
            Operation::BlockHandsets(report) => self.block_handsets(domain, report).await,
            Operation::UnblockHandsets { handsets } => self.unblock_handsets(domain, &handsets).await,
            Operation::ImportHandsets { file, reading } => self.import_handsets(domain, file, reading).await,
            Operation::AddTeam(settings) => self.add_team(domain, settings).await,
            Operation::SetTeam { team, settings } => self.set_team(domain, &team, settings).await,
            Operation::RemoveTeam { team } => self.remove_team(domain, &team).await,
            operation @ (Operation::MoveToTeam { .. }
            | Operation::AddIncidentGroup(_)
            | Operation::ExtendIncidentGroup { .. }) => {
                Box::pin(self.timed(domain, operation, Timing::default())).await
            }
            Operation::CancelEntry { id } => self.cancel_entry(domain, id).await,
            Operation::RunEntry { id } => Box::pin(self.run_entry(domain, id)).await,
            Operation::SetDefaults(defaults) => self.set_defaults(domain, &defaults).await,
            Operation::Save { kind, address, etag, body, template } => {
                self.save(domain, EditedDocument { kind, address, etag: etag.map(ETag::trusted), body, template }).await
            }
            Operation::Repair { repairs, subject } => self.repair(domain, &repairs, &subject.unwrap_or_default()).await,
            _ => refuse("This version does not know the operation."),
        }
    }

    async fn task(&mut self, task: Task) -> Result<()> {
        match task {
            Task::Edit { kind, selection, operation } => self.edit(&kind, selection, &operation).await,
            Task::UseTemplate { selection, template, reset } => {
                let departures = if reset { DeparturePolicy::Reset } else { DeparturePolicy::Keep };
                self.use_template(selection, &template, departures).await
            }
            Task::SaveTemplate { address, etag, body } => {
                self.save_template(&address, etag.map(ETag::trusted), body).await
            }
            Task::Import { organisation, template, files } => {
                self.import(Import::new(organisation, template, files)).await
            }
            Task::ImportInOrder { organisation, template, files } => {
                let mut import = Import::new(organisation, template, files);
                import.put_in_order = true;
                self.import(import).await
            }
            Task::Convert { organisation, answers } => {
                self.convert(&visible_domain(&self.access.principal, &organisation)?, &answers).await
            }
            Task::Undo { change_set } => self.undo(ChangeSetId::new(change_set)).await,
            Task::SetUserDisabled { mcptt_id, disabled } => {
                let user = self.access.user(&mcptt_id).await?;
                self.set_users_enabled(&user.organisation.id(), &[user.mcptt_id], !disabled).await
            }
            Task::DeleteUser { mcptt_id } => {
                let user = self.access.user(&mcptt_id).await?;
                self.remove_users(&user.organisation.id(), &[user.mcptt_id]).await
            }
            Task::SetMembers { changes } => self.set_members(changes).await,
        }
    }
}
