//! The `org` command.

use clap::builder::BoolishValueParser;
use clap::{Args, Subcommand};
use cms::{Access, Batch, Cms};
use common::release::Release;
use common::wire::fleet::{Defaults, Operation};
use common::wire::records::Organisation;
use common::wire::task::Task;
use serde::Serialize;

use super::Result;
use super::arguments::releases;
use super::output::{print, print_all, print_fields, print_json};
use super::plan::{self, ApplyOptions, Outcome, Style, WriteOptions};
use crate::logging::Remark;

#[derive(Subcommand)]
pub enum Command {
    /// Add an organisation
    Add {
        domain: String,
        /// What the console calls it [default: the domain]
        #[arg(long)]
        name: Option<String>,
        /// The specification that its documents follow
        #[arg(long, default_value = "24.384", value_parser = releases())]
        release: Release,
    },
    /// Convert an organisation from TS 24.384 to TS 24.484, as one change set that can be undone
    Convert(Convert),
    /// Change an organisation's settings
    Set(Set),
    /// Print an organisation's settings
    Show {
        domain: String,
        /// Print the result as JSON
        #[arg(long)]
        json: bool,
    },
    /// Print each organisation's domain and name
    List,
}

#[derive(Args)]
pub struct Set {
    domain: String,
    #[command(flatten)]
    settings: Settings,
    /// Where new users' emergency calls go, unless their template says. An empty value clears it
    #[arg(long, value_name = "GROUP")]
    emergency_group: Option<String>,
    /// Who gets new users' alerts and emergency private calls, unless their template says. An empty value clears it
    #[arg(long, value_name = "USER")]
    dispatcher: Option<String>,
    #[command(flatten)]
    write: WriteOptions,
}

/// These settings touch no document.
#[derive(Args, Default, PartialEq)]
struct Settings {
    #[arg(long)]
    name: Option<String>,
    /// Let a service configuration have all three sections
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    allow_all_sections: Option<bool>,
    /// Let anyone read its initial configurations and its default profile
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    anonymous_reads: Option<bool>,
    /// Let every user change their own aliases
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    own_aliases: Option<bool>,
}

#[derive(Args)]
pub struct Convert {
    domain: String,
    /// For a field that only TS 24.484 has. A dry run lists the keys.
    #[arg(long = "value", value_name = "KEY=VALUE", value_parser = key_and_value)]
    values: Vec<(String, String)>,
    #[command(flatten)]
    write: WriteOptions,
}

fn key_and_value(text: &str) -> std::result::Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned())).ok_or("it must look like KEY=VALUE")
}

pub async fn run(cms: &Cms, command: Command) -> Result<()> {
    let access = &cms.operator();
    match command {
        Command::Convert(arguments) => convert(cms, arguments).await,
        Command::Add { domain, name, release } => {
            let added = access
                .in_batch(async |batch| batch.add_organisation_for(release, &domain, &name.unwrap_or_default()).await)
                .await?;
            print(format!("Added the organisation {}.", added.domain))
        }
        Command::Set(arguments) => set(access, arguments).await,
        Command::Show { domain, json } => show(access, &domain, json).await,
        Command::List => {
            print_all(async |query| access.organisations(query).await, |row| vec![row.domain, row.name]).await
        }
    }
}

async fn set(access: &Access, Set { domain, settings, emergency_group, dispatcher, write }: Set) -> Result<()> {
    let has_defaults = emergency_group.is_some() || dispatcher.is_some();
    let has_settings = !has_defaults || settings != Settings::default();
    let organisation = settings.laid_over(access.organisation(&domain).await?);
    let update = async |batch: &mut Batch<'_>| batch.update_organisation(&organisation).await;
    let mut outcome = Outcome::without_plan(&write.apply);
    if has_defaults {
        if has_settings {
            // The two parts are written one after the other, so the second is tried before the first is made.
            ApplyOptions { dry_run: true, ..write.apply.clone() }.in_batch(access, &update).await?;
        }
        let make_request = async || {
            let stored = access.defaults(&domain).await?;
            let group = emergency_group.clone().or(stored.emergency_group);
            let defaults = Defaults::new(group, dispatcher.clone().or(stored.dispatcher));
            Ok(write.request(&domain, Operation::SetDefaults(defaults)))
        };
        outcome = plan::carry_out(access, make_request, &write.apply).await?;
    }
    if has_settings && !outcome.is_refused() {
        write.apply.in_batch(access, &update).await?;
        if organisation.anonymous_reads {
            for document in access.exposed_keys(&organisation.domain).await? {
                Remark::Warning.tell(format!("{} seems to hold a key, and anyone can read it", document.address));
            }
        }
    }
    outcome.report_as(&write.apply, &format!("Changed the organisation {}.", organisation.domain))
}

impl Settings {
    fn laid_over(self, stored: Organisation) -> Organisation {
        Organisation {
            release: stored.release,
            domain: stored.domain,
            name: self.name.unwrap_or(stored.name),
            allow_all_sections: self.allow_all_sections.unwrap_or(stored.allow_all_sections),
            anonymous_reads: self.anonymous_reads.unwrap_or(stored.anonymous_reads),
            own_aliases: self.own_aliases.unwrap_or(stored.own_aliases),
        }
    }
}

#[derive(Serialize)]
struct OrganisationInFull {
    #[serde(flatten)]
    organisation: Organisation,
    #[serde(flatten)]
    defaults: Defaults,
}

async fn show(access: &Access, domain: &str, json: bool) -> Result<()> {
    let organisation = access.organisation(domain).await?;
    let defaults = access.defaults(domain).await?;
    if json {
        return print_json(&OrganisationInFull { organisation, defaults });
    }
    let switch = |is_on: bool| [if is_on { "on" } else { "off" }];
    print_fields("domain", [&organisation.domain])?;
    print_fields("name", [&organisation.name])?;
    print_fields("release", [organisation.release.name()])?;
    print_fields("allow-all-sections", switch(organisation.allow_all_sections))?;
    print_fields("anonymous-reads", switch(organisation.anonymous_reads))?;
    print_fields("own-aliases", switch(organisation.own_aliases))?;
    print_fields("emergency-group", [defaults.emergency_group.unwrap_or_default()])?;
    print_fields("dispatcher", [defaults.dispatcher.unwrap_or_default()])
}

async fn convert(cms: &Cms, Convert { domain, values, write }: Convert) -> Result<()> {
    let task = Task::Convert { organisation: domain, answers: values.into_iter().collect() };
    plan::run(cms, write.request("", Operation::Task(Box::new(task))), &write.apply, Style::Counts("converted")).await
}
