//! The `org` command.

use clap::builder::BoolishValueParser;
use clap::{Args, Subcommand};
use cms::{Access, Cms, Progress};
use common::release::Release;
use common::wire::records::Organisation;
use common::wire::task::Task;

use super::Result;
use super::arguments::releases;
use super::output::{print, print_all};
use super::plan::{self, ApplyOptions};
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
    /// Convert an organisation from TS 24.384 to TS 24.484, as one change set that the console can undo
    Convert(Convert),
    /// Change an organisation's settings
    Set {
        domain: String,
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
    },
    /// Print each organisation's domain and name
    List,
}

#[derive(Args)]
pub struct Convert {
    domain: String,
    /// For a field that only TS 24.484 has. A dry run lists the keys.
    #[arg(long = "value", value_name = "KEY=VALUE", value_parser = key_and_value)]
    values: Vec<(String, String)>,
    #[command(flatten)]
    apply: ApplyOptions,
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
        Command::Set { domain, name, allow_all_sections, anonymous_reads, own_aliases } => {
            let stored = access.organisation(&domain).await?;
            let organisation = Organisation {
                release: stored.release,
                domain: stored.domain,
                name: name.unwrap_or(stored.name),
                allow_all_sections: allow_all_sections.unwrap_or(stored.allow_all_sections),
                anonymous_reads: anonymous_reads.unwrap_or(stored.anonymous_reads),
                own_aliases: own_aliases.unwrap_or(stored.own_aliases),
            };
            access.in_batch(async |batch| batch.update_organisation(&organisation).await).await?;
            if organisation.anonymous_reads {
                for document in access.exposed_keys(&organisation.domain).await? {
                    Remark::Warning.tell(format!("{} seems to hold a key, and anyone can read it", document.address));
                }
            }
            print(format!("Changed the organisation {}.", organisation.domain))
        }
        Command::List => {
            print_all(async |query| access.organisations(query).await, |row| vec![row.domain, row.name]).await
        }
    }
}

async fn convert(cms: &Cms, Convert { domain, values, apply }: Convert) -> Result<()> {
    let task = Task::Convert { organisation: domain, answers: values.into_iter().collect() };
    let make_plan = async |access: &Access, progress: Progress<'_>| access.plan(task, progress).await;
    plan::preview_and_apply(cms, make_plan, "converted", apply).await
}
