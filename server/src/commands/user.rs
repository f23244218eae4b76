//! The `user` command.

use clap::builder::BoolishValueParser;
use clap::{ArgAction, Args, Subcommand};
use cms::{Cms, written_time};
use common::wire::fleet::{NewUser, Operation, UserRecord};
use common::wire::teams::{GroupOrigin, NO_TEAM, Origins, SettingOrigin};
use serde::Serialize;

use super::Result;
use super::arguments::{QueryOptions, completed};
use super::output::{print, print_fields, print_json, print_row};
use super::plan::{OperationOptions, Outcome};
use crate::logging::Remark;

#[derive(Subcommand)]
pub enum Command {
    /// Add a user with a profile, in their groups
    ///
    /// Without --name, --template, --team, --group and --emergency-group it only registers the MCPTT ID, as a tel: ID
    /// must be before it gets documents over XCAP, or lets a removed user in again.
    Add(Add),
    /// Print each user's ID, name, state and groups
    List {
        /// Only this team's users, or with "(none)" those who have no team
        #[arg(long)]
        team: Option<String>,
        #[command(flatten)]
        options: QueryOptions,
    },
    /// Print a user's name, template, team, state and groups, and where each group and emergency setting comes from
    Show {
        mcptt_id: String,
        #[command(flatten)]
        options: QueryOptions,
    },
    /// Give a user another ID or name, in every document. Their tokens and history follow
    Rename {
        mcptt_id: String,
        #[arg(required_unless_present = "name")]
        new_id: Option<String>,
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        options: OperationOptions,
    },
    /// Refuse these users' handsets, and delete nothing
    Disable(Users),
    /// Let disabled users in again
    Enable(Users),
    /// Delete users' documents, take them out of all others, and revoke their tokens
    Remove {
        #[command(flatten)]
        users: Users,
        /// Who gets the emergency calls and alerts that went to them
        #[arg(long, value_name = "USER")]
        replace_with: Option<String>,
    },
    /// Change what a user is granted
    Set {
        mcptt_id: String,
        /// Let them change their own aliases
        #[arg(long, required = true, action = ArgAction::Set, value_name = "on|off")]
        #[arg(value_parser = BoolishValueParser::new(), hide_possible_values = true)]
        own_aliases: bool,
    },
}

#[derive(Args)]
pub struct Add {
    mcptt_id: String,
    /// What handsets show
    #[arg(long)]
    name: Option<String>,
    /// What the profile is made from [default: the team's, or Default]
    #[arg(long, value_name = "NAME")]
    template: Option<String>,
    /// The team whose groups and emergency group they get
    #[arg(long)]
    team: Option<String>,
    /// A group to join, besides the template's
    #[arg(long = "group", value_name = "GROUP")]
    groups: Vec<String>,
    /// Where their emergency calls go [default: the team's, template's or organisation's, or their first group]
    #[arg(long, value_name = "GROUP")]
    emergency_group: Option<String>,
    #[command(flatten)]
    options: OperationOptions,
}

#[derive(Args)]
pub struct Users {
    #[arg(required = true, value_name = "MCPTT_ID")]
    ids: Vec<String>,
    #[command(flatten)]
    options: OperationOptions,
}

#[derive(Serialize)]
struct UserInFull {
    #[serde(flatten)]
    user: UserRecord,
    origins: Origins,
}

pub async fn run(cms: &Cms, command: Command) -> Result<()> {
    let access = &cms.operator();
    match command {
        Command::Add(arguments) => add(cms, arguments).await,
        Command::List { team, options: QueryOptions { org, json } } => {
            let mut users = access.user_records(&org).await?;
            if let Some(typed) = team {
                let name = if typed == NO_TEAM { None } else { Some(access.team(&org, &typed).await?.name) };
                users.retain(|user| user.team == name);
            }
            if json { print_json(&users) } else { users.iter().try_for_each(print_in_list) }
        }
        Command::Show { mcptt_id, options: QueryOptions { org, json } } => {
            let user = access.user_record(&org, &mcptt_id).await?;
            let origins = access.origins(&org, &mcptt_id).await?;
            if json { print_json(&UserInFull { user, origins }) } else { print_in_full(&user, &origins) }
        }
        Command::Rename { mcptt_id, new_id, name, options } => {
            options.run(cms, Operation::RenameUser { user: mcptt_id, name, id: new_id }).await
        }
        Command::Disable(Users { ids, options }) => options.run(cms, Operation::DisableUsers { users: ids }).await,
        Command::Enable(Users { ids, options }) => options.run(cms, Operation::EnableUsers { users: ids }).await,
        Command::Remove { users: Users { ids, options }, replace_with } => {
            let mut request = options.request(Operation::RemoveUsers { users: ids });
            request.choices.replacement_user = replace_with;
            options.run_request(cms, request).await
        }
        Command::Set { mcptt_id, own_aliases } => {
            let mcptt_id = completed(&mcptt_id, None);
            access.in_batch(async |batch| batch.set_alias_grant(&mcptt_id, own_aliases).await).await?;
            print(format!("Changed the grant of {mcptt_id}."))
        }
    }
}

async fn add(cms: &Cms, Add { mcptt_id, name, template, team, groups, emergency_group, options }: Add) -> Result<()> {
    let mut user = NewUser::new(&mcptt_id);
    user.name = name;
    user.template = template;
    user.team = team;
    user.groups = groups;
    user.emergency_group = emergency_group;
    let is_bare = user == NewUser::new(&mcptt_id);
    let mcptt_id = completed(&mcptt_id, Some(&options.org));
    if is_bare {
        register(cms, &mcptt_id, &options).await?;
    } else {
        options.run(cms, Operation::AddUser(user)).await?;
    }
    if !options.write.apply.dry_run
        && let Some(twin) = cms.operator().case_twin(&mcptt_id).await?
    {
        Remark::Note.tell(format!("{mcptt_id} differs only in case from {twin}, and is a second user."));
    }
    Ok(())
}

async fn register(cms: &Cms, mcptt_id: &str, OperationOptions { org, write }: &OperationOptions) -> Result<()> {
    let access = &cms.operator();
    write.apply.in_batch(access, async |batch| batch.add_user(org, mcptt_id).await).await?;
    if write.apply.dry_run || access.user_record(org, mcptt_id).await?.name.is_none() {
        Remark::Note.tell("This only registers the ID. With --name, --group or --template the user gets a profile.");
    }
    Outcome::without_plan(&write.apply).report_as(&write.apply, &format!("{mcptt_id} is a user of {org}."))
}

fn print_in_list(user: &UserRecord) -> Result<()> {
    print_row(&[&user.id, user.name.as_deref().unwrap_or_default(), state_of(user), &user.groups.join(" ")])
}

fn print_in_full(user: &UserRecord, origins: &Origins) -> Result<()> {
    print_fields("id", [&user.id])?;
    print_fields("name", &user.name)?;
    print_fields("template", &user.template)?;
    print_fields("team", &user.team)?;
    if let Some(until) = origins.team_until {
        print_row(&["returns", &written_time(until), origins.home_team.as_deref().unwrap_or(NO_TEAM)])?;
    }
    print_fields("state", [state_of(user)])?;
    print_fields("group", &user.groups)?;
    print_fields("emergency-group", &user.emergency_groups)?;
    for GroupOrigin { group, source, until, .. } in &origins.groups {
        print_row(&["group-from", &group.id, source.name(), &until.map(written_time).unwrap_or_default()])?;
    }
    origins.emergency_settings.iter().try_for_each(|SettingOrigin { setting, target, source, .. }| {
        print_row(&["emergency-from", &target.id, source.name(), setting])
    })
}

fn state_of(user: &UserRecord) -> &'static str {
    if user.disabled { "disabled" } else { "active" }
}
