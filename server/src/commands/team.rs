//! The `team` command.

use clap::{ArgGroup, Args, Subcommand};
use cms::Cms;
use common::change::rewrite::Named;
use common::wire::fleet::Operation;
use common::wire::teams::{NO_TEAM, TeamRecord, TeamSettings};
use serde::Serialize;

use super::Result;
use super::arguments::QueryOptions;
use super::output::{print_fields, print_json, print_row};
use super::plan::OperationOptions;
use super::times::Period;

#[derive(Subcommand)]
pub enum Command {
    /// Add a team
    Add {
        name: String,
        #[command(flatten)]
        settings: Settings,
        #[command(flatten)]
        options: OperationOptions,
    },
    /// Change a team, and with it the groups and emergency group of its users
    #[command(group = ArgGroup::new("change").required(true).multiple(true))]
    #[command(mut_arg("groups", |arg| arg.group("change")))]
    #[command(mut_arg("emergency_group", |arg| arg.group("change")))]
    #[command(mut_arg("template", |arg| arg.group("change")))]
    Set {
        team: String,
        #[arg(long, group = "change")]
        name: Option<String>,
        #[command(flatten)]
        settings: Settings,
        /// A group to give besides those that it has
        #[arg(long, group = "change", value_name = "GROUP", conflicts_with = "groups")]
        add_group: Vec<String>,
        /// A group to give no longer
        #[arg(long, group = "change", value_name = "GROUP", conflicts_with = "groups")]
        remove_group: Vec<String>,
        /// Give its emergency group also to those users who have their own
        #[arg(long, group = "change")]
        replace_own: bool,
        #[command(flatten)]
        options: OperationOptions,
    },
    /// Print each team's name, number of users, groups, emergency group and template
    List(QueryOptions),
    /// Print a team's settings and users
    Show {
        team: String,
        #[command(flatten)]
        options: QueryOptions,
    },
    /// Delete a team, and take back what it gave its users
    Remove {
        team: String,
        /// Where its users' emergency calls go, if they went to the team's group
        #[arg(long, visible_alias = "replace-with", value_name = "GROUP")]
        emergency_group: Option<String>,
        #[command(flatten)]
        options: OperationOptions,
    },
    /// Swap what the users' teams gave them for what this one gives
    Move {
        /// Its name, or "(none)"
        team: String,
        #[arg(required = true, value_name = "USER")]
        users: Vec<String>,
        #[command(flatten)]
        period: Period,
        /// Where their emergency calls go, if the team has no emergency group
        #[arg(long, value_name = "GROUP")]
        emergency_group: Option<String>,
        /// Give the team's emergency group also to those who have their own
        #[arg(long)]
        replace_own: bool,
        #[command(flatten)]
        options: OperationOptions,
    },
}

#[derive(Args)]
pub struct Settings {
    /// A group that its users are in. Those given are all that it has, and "(none)" stands for none
    #[arg(long = "group", value_name = "GROUP")]
    groups: Vec<String>,
    /// Where its users' emergency calls go, or "(none)". They also join that group
    #[arg(long, value_name = "GROUP")]
    emergency_group: Option<String>,
    /// What a new user's profile is made from, or "(none)"
    #[arg(long, value_name = "NAME")]
    template: Option<String>,
}

impl Settings {
    fn named(self, name: Option<String>) -> TeamSettings {
        let unless_none = |text: String| if text == NO_TEAM { String::new() } else { text };
        let mut settings = TeamSettings::default();
        settings.name = name;
        if !self.groups.is_empty() {
            settings.groups =
                Some(self.groups.into_iter().map(unless_none).filter(|group| !group.is_empty()).collect());
        }
        settings.emergency_group = self.emergency_group.map(unless_none);
        settings.template = self.template.map(unless_none);
        settings
    }
}

#[derive(Serialize)]
struct TeamInFull {
    #[serde(flatten)]
    record: TeamRecord,
    users: Vec<String>,
}

pub async fn run(cms: &Cms, command: Command) -> Result<()> {
    match command {
        Command::Add { name, settings, options } => {
            options.run(cms, Operation::AddTeam(settings.named(Some(name)))).await
        }
        Command::Set { team, name, settings, add_group, remove_group, replace_own, options } => {
            let mut settings = settings.named(name);
            settings.add_groups = add_group;
            settings.remove_groups = remove_group;
            let mut request = options.request(Operation::SetTeam { team, settings });
            request.choices.replace_own_emergency_group = replace_own;
            options.run_request(cms, request).await
        }
        Command::List(QueryOptions { org, json }) => {
            let teams = cms.operator().teams(&org).await?;
            if json { print_json(&teams) } else { teams.iter().try_for_each(print_in_list) }
        }
        Command::Show { team, options } => show(cms, &team, options).await,
        Command::Remove { team, emergency_group, options } => {
            let mut request = options.request(Operation::RemoveTeam { team });
            request.choices.replacement_group = emergency_group;
            options.run_request(cms, request).await
        }
        Command::Move { team, users, period, emergency_group, replace_own, options } => {
            let mut request = options.request(Operation::MoveToTeam { team, users });
            request.timing = period.timing(cms.now());
            request.choices.replacement_group = emergency_group;
            request.choices.replace_own_emergency_group = replace_own;
            options.run_request(cms, request).await
        }
    }
}

async fn show(cms: &Cms, typed: &str, QueryOptions { org, json }: QueryOptions) -> Result<()> {
    let record = cms.operator().team(&org, typed).await?;
    let users = cms.operator().user_records(&org).await?.into_iter();
    let users = Vec::from_iter(users.filter(|user| user.team.as_ref() == Some(&record.name)).map(|user| user.id));
    if json {
        return print_json(&TeamInFull { record, users });
    }
    print_fields("name", [&record.name])?;
    print_fields("group", ids(&record.groups))?;
    print_fields("incident-group", ids(&record.incident_groups))?;
    print_fields("emergency-group", ids(record.emergency_group.as_slice()))?;
    print_fields("template", &record.template)?;
    print_fields("user", users)
}

fn ids(groups: &[Named]) -> Vec<&str> {
    groups.iter().map(|group| group.id.as_str()).collect()
}

fn print_in_list(team: &TeamRecord) -> Result<()> {
    print_row(&[
        &team.name,
        &team.user_count.unwrap_or_default().to_string(),
        &ids(&team.groups).join(" "),
        &ids(team.emergency_group.as_slice()).concat(),
        &team.template.clone().unwrap_or_default(),
    ])
}
