//! The `user` command.

use clap::builder::BoolishValueParser;
use clap::{ArgAction, Subcommand};
use cms::Cms;

use super::Result;
use super::arguments::completed;
use super::output::print;
use crate::logging::Remark;

#[derive(Subcommand)]
pub enum Command {
    /// Register an MCPTT ID with an organisation, as a tel: ID must be before it can have documents, or let a
    /// deleted user in again
    Add {
        mcptt_id: String,
        #[arg(long, value_name = "DOMAIN")]
        org: String,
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

pub async fn run(cms: &Cms, command: Command) -> Result<()> {
    let access = &cms.operator();
    match command {
        Command::Add { mcptt_id, org } => {
            let mcptt_id = completed(&mcptt_id, Some(&org));
            access.in_batch(async |batch| batch.add_user(&org, &mcptt_id).await).await?;
            if let Some(twin) = access.case_twin(&mcptt_id).await? {
                Remark::Note.tell(format!("{mcptt_id} differs only in case from {twin}, and is a second user."));
            }
            print(format!("{mcptt_id} is a user of {org}."))
        }
        Command::Set { mcptt_id, own_aliases } => {
            let mcptt_id = completed(&mcptt_id, None);
            access.in_batch(async |batch| batch.set_alias_grant(&mcptt_id, own_aliases).await).await?;
            print(format!("Changed the grant of {mcptt_id}."))
        }
    }
}
