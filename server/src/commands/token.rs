//! The `token` command.

use std::path::PathBuf;

use clap::Subcommand;
use cms::Cms;
use common::handset::matching::Handset;
use common::role::Role;
use common::wire::records::{Grant, Token};

use super::arguments::{ReadingOptions, completed, roles};
use super::output::{print, print_all};
use super::{Result, files};
use crate::logging::Remark;

#[derive(Subcommand)]
pub enum Command {
    /// Make a token, and print it
    Issue {
        #[arg(long, value_parser = roles(|_| true))]
        role: Role,
        /// Its organisation, for every role but admin
        #[arg(long, value_name = "DOMAIN")]
        org: Option<String>,
        /// Whose handset it is for, with the role user
        #[arg(long, value_name = "MCPTT_ID")]
        user: Option<String>,
        /// The one handset that it is for: an IMEI, an instance ID or a label. Reporting that lost revokes the token
        #[arg(long, value_name = "HANDSET", requires = "user", conflicts_with_all = ["users_from", "teams"])]
        handset: Option<String>,
        /// A list of MCPTT IDs (CSV, XLSX, XLS, ODS). Prints a token for each, in that order
        #[arg(long, value_name = "FILE", conflicts_with = "user")]
        users_from: Option<PathBuf>,
        #[command(flatten)]
        reading: ReadingOptions,
        /// Limit a supervisor's or viewer's token to this team's users
        #[arg(long = "team", value_name = "TEAM", conflicts_with_all = ["user", "users_from"])]
        teams: Vec<String>,
        /// What it is for
        #[arg(long)]
        label: Option<String>,
    },
    /// Stop a token from working
    Revoke {
        /// As `token list` prints it
        id: String,
    },
    /// Print each token's ID, role, organisation, user, state and label
    List,
}

pub async fn run(cms: &Cms, command: Command) -> Result<()> {
    let access = &cms.operator();
    match command {
        Command::Issue { role, org, user, handset, users_from, reading, teams, label } => {
            let user = user.map(|user| completed(&user, org.as_deref()));
            let grant = Grant { label: label.unwrap_or_default(), role, organisation: org, user };
            match users_from {
                Some(file) => {
                    let (tokens, report) =
                        access.issue_tokens(&grant, files::read_list(&file)?, &reading.into()).await?;
                    files::tell_report(&report);
                    print(tokens.join("\n"))
                }
                None if !teams.is_empty() => {
                    print(access.in_batch(async |batch| batch.issue_limited_token(&grant, &teams).await).await?)
                }
                None => {
                    let token = access.in_batch(async |batch| issue(batch, &grant, handset.as_deref()).await).await?;
                    if let Some(user) = &grant.user
                        && access.user(user).await?.disabled
                    {
                        Remark::Warning
                            .tell(format!("{user} is disabled, so the token does not work until they are enabled."));
                    }
                    print(token)
                }
            }
        }
        Command::Revoke { id } => {
            access.in_batch(async |batch| batch.revoke_token(&id).await).await?;
            print(format!("Revoked the token {id}."))
        }
        Command::List => {
            let cells = |Token { id, grant, revoked, .. }| {
                let organisation = grant.organisation.unwrap_or_default();
                let user = grant.user.unwrap_or_default();
                let state = if revoked { "revoked" } else { "active" };
                vec![id, grant.role.to_string(), organisation, user, state.into(), grant.label]
            };
            print_all(async |query| access.tokens(query).await, cells).await
        }
    }
}

async fn issue(batch: &mut cms::Batch<'_>, grant: &Grant, handset: Option<&str>) -> cms::Result<String> {
    let mut deleted = None;
    // Whatever is wrong with the ID, issuing the token will say so.
    if let Some(user) = &grant.user
        && matches!(batch.is_deleted_user(user).await, Ok(true))
    {
        deleted = Some(user);
    }
    let token = match handset {
        Some(handset) => batch.issue_handset_token(grant, handset).await?,
        None => batch.issue_token(grant).await?,
    };
    if let Some(Ok((_, Some(doubt)))) = handset.map(Handset::from_typed) {
        Remark::Warning.tell(doubt);
    }
    if let Some(user) = deleted {
        Remark::Note.tell(format!("{user} had been deleted. A token makes them a user again."));
    }
    Ok(token)
}
