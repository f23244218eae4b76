//! The `group` command.

use clap::{ArgGroup, Args, Subcommand};
use cms::{Access, Cms};
use common::address::Address;
use common::change::membership::{self, Member};
use common::wire::fleet::{GroupRecord, Operation};
use common::wire::schedule::{IncidentGroup, Timing};
use common::xml::Document;
use serde::Serialize;
use serde_json::{Value, json};

use super::Result;
use super::arguments::QueryOptions;
use super::output::{print_fields, print_json, print_row};
use super::plan::OperationOptions;
use super::times::{End, Period, Start};

#[derive(Subcommand)]
pub enum Command {
    /// Add a group, or with --until an incident group, which ends by itself
    Add {
        id: String,
        /// What handsets show [default: taken from the ID]
        #[arg(long)]
        name: Option<String>,
        /// A user who joins it
        #[arg(long = "member", value_name = "USER")]
        members: Vec<String>,
        /// A team whose users are in the incident group
        #[arg(long = "team", value_name = "TEAM", requires = "until")]
        teams: Vec<String>,
        /// The group whose settings the incident group starts from [default: the first team's]
        #[arg(long, value_name = "GROUP", requires = "until")]
        like: Option<String>,
        #[command(flatten)]
        period: Period,
        #[command(flatten)]
        options: OperationOptions,
    },
    /// Give an incident group another end. A span counts from now
    #[command(mut_arg("until", |arg| arg.required(true)))]
    Extend {
        /// Its ID or its name
        group: String,
        #[command(flatten)]
        end: End,
        #[command(flatten)]
        options: OperationOptions,
    },
    /// Print each group's ID, name, state and number of members
    List(QueryOptions),
    /// Print a group's name, state and members
    Show {
        /// Its ID or its name
        group: String,
        #[command(flatten)]
        options: QueryOptions,
    },
    /// Give a group another name or ID, in every document
    #[command(group = ArgGroup::new("new").args(["name", "id"]).required(true).multiple(true))]
    Rename {
        /// Its ID or its name
        group: String,
        #[arg(long)]
        name: Option<String>,
        #[arg(long, value_name = "NEW_ID")]
        id: Option<String>,
        #[command(flatten)]
        options: OperationOptions,
    },
    /// Delete a group, and take it out of every document
    Remove {
        /// Its ID or its name
        group: String,
        /// The group that takes its place where emergency calls go to it
        #[arg(long, value_name = "GROUP")]
        replace_with: Option<String>,
        #[command(flatten)]
        options: OperationOptions,
    },
    /// Make users members, and list the group in their profiles
    Join {
        /// Its ID or its name
        group: String,
        #[command(flatten)]
        members: Members,
        #[command(flatten)]
        period: Period,
    },
    /// Take users out of a group, and the group out of their profiles
    Leave {
        /// Its ID or its name
        group: String,
        #[command(flatten)]
        members: Members,
        #[command(flatten)]
        start: Start,
        /// Where their emergency calls go instead, if they went to this group
        #[arg(long, visible_alias = "replace-with", value_name = "GROUP")]
        emergency_group: Option<String>,
    },
    /// Move members to another group, with their type, priority, emergency calls and affiliations
    Move {
        from: String,
        to: String,
        #[command(flatten)]
        members: Members,
    },
}

#[derive(Args)]
pub struct Members {
    #[arg(required = true, value_name = "USER")]
    users: Vec<String>,
    #[command(flatten)]
    options: OperationOptions,
}

#[derive(Serialize)]
struct GroupInFull {
    #[serde(flatten)]
    record: GroupRecord,
    members: Vec<Value>,
}

pub async fn run(cms: &Cms, command: Command) -> Result<()> {
    match command {
        Command::Add { id, name, members, teams, like, period, options } => {
            let timing = period.timing(cms.now());
            if timing == Timing::default() {
                return options.run(cms, Operation::AddGroup { id, name, members }).await;
            }
            let mut group = IncidentGroup::default();
            group.id = Some(id);
            group.name = name;
            group.teams = teams;
            group.users = members;
            group.like = like;
            options.run_timed(cms, Operation::AddIncidentGroup(group), timing).await
        }
        Command::Extend { group, end, options } => {
            options.run_timed(cms, Operation::ExtendIncidentGroup { group }, end.timing(cms.now())).await
        }
        Command::List(QueryOptions { org, json }) => {
            let groups = cms.operator().group_records(&org).await?;
            if json { print_json(&groups) } else { groups.iter().try_for_each(print_in_list) }
        }
        Command::Show { group, options } => show(&cms.operator(), &group, options).await,
        Command::Rename { group, name, id, options } => {
            options.run(cms, Operation::RenameGroup { group, name, id }).await
        }
        Command::Remove { group, replace_with, options } => {
            let mut request = options.request(Operation::RemoveGroup { group });
            request.choices.replacement_group = replace_with;
            options.run_request(cms, request).await
        }
        Command::Join { group, members: Members { users, options }, period } => {
            options.run_timed(cms, Operation::Join { group, users }, period.timing(cms.now())).await
        }
        Command::Leave { group, members: Members { users, options }, start, emergency_group } => {
            let mut request = options.request(Operation::Leave { group, users });
            request.timing = start.timing(cms.now());
            request.choices.replacement_group = emergency_group;
            options.run_request(cms, request).await
        }
        Command::Move { from, to, members: Members { users, options } } => {
            options.run(cms, Operation::Move { from, to, users }).await
        }
    }
}

async fn show(access: &Access, typed: &str, QueryOptions { org, json }: QueryOptions) -> Result<()> {
    let id = access.find_group(&org, typed).await?.id;
    let record = access.group_records(&org).await?.into_iter().find(|record| record.id == id);
    let record = record.ok_or_else(|| format!("{id} has just been removed"))?;
    // The paged list of members would parse a large group once for each page.
    let stored = access.document(&Address::of_group(&id)).await?;
    let members = membership::members(&Document::parse(&*stored.body).map_err(|error| error.to_string())?);
    if json {
        return print_json(&GroupInFull { record, members: members.iter().map(member_as_json).collect() });
    }
    print_fields("id", [&record.id])?;
    print_fields("name", [&record.name])?;
    print_fields("state", [state_of(&record)])?;
    print_fields("until", record.until.map(cms::written_time))?;
    print_fields("emergency-users", [record.emergency_user_count.to_string()])?;
    members.iter().try_for_each(|member| {
        let [name, kind, priority] =
            ["display-name", "participant-type", "user-priority"].map(|key| member.detail(key));
        print_row(&["member", &member.mcptt_id, name, kind, priority])
    })
}

fn member_as_json(member: &Member) -> Value {
    let detail = |key: &str| Some(member.detail(key)).filter(|value| !value.is_empty());
    json!({
        "id": member.mcptt_id,
        "name": detail("display-name"),
        "type": detail("participant-type"),
        "priority": detail("user-priority").and_then(|priority| priority.trim().parse::<u8>().ok()),
    })
}

fn print_in_list(group: &GroupRecord) -> Result<()> {
    print_row(&[&group.id, &group.name, state_of(group), &group.member_count.to_string()])
}

fn state_of(group: &GroupRecord) -> &'static str {
    if group.disabled { "disabled" } else { "active" }
}
