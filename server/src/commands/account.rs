//! The `account` command.

use std::io::{BufRead, Read};

use clap::{ArgGroup, Args, Subcommand};
use cms::{Cms, PasswordHash};
use common::role::Role;
use common::wire::records::Account;

use super::Result;
use super::arguments::roles;
use super::output::{print, print_all};

#[derive(Subcommand)]
pub enum Command {
    /// Add an account
    Add {
        name: String,
        #[arg(long, value_parser = roles(Role::signs_in))]
        role: Role,
        /// Its organisation, for every role but admin
        #[arg(long, value_name = "DOMAIN")]
        org: Option<String>,
        /// Limit a supervisor or viewer to this team's users
        #[arg(long = "team", value_name = "TEAM")]
        teams: Vec<String>,
        #[command(flatten)]
        password: PasswordStdin,
    },
    /// Set an account's password, and end its sessions
    ResetPassword {
        name: String,
        #[command(flatten)]
        password: PasswordStdin,
    },
    /// Limit a supervisor or viewer to some teams, and end their sessions
    #[command(group = ArgGroup::new("limit").required(true))]
    Limit {
        name: String,
        #[arg(long = "team", value_name = "TEAM", group = "limit")]
        teams: Vec<String>,
        /// Lift the limit
        #[arg(long, group = "limit")]
        all_teams: bool,
    },
    /// Stop an account from signing in, and end its sessions
    Disable { name: String },
    /// Let a disabled account sign in again
    Enable { name: String },
    /// Print each account's name, role, organisation and state
    List,
}

#[derive(Args)]
pub struct PasswordStdin {
    /// Read the password from the first line of standard input
    #[arg(long, required = true)]
    password_stdin: bool,
}

pub async fn run(cms: &Cms, command: Command) -> Result<()> {
    let access = &cms.operator();
    match command {
        Command::Add { name, role, org, teams, .. } => {
            let password = read_password().await?;
            let mut batch = access.batch().await?;
            let added = batch.add_account(&name, role, org.as_deref(), &password).await?;
            batch.set_account_teams(&added.name, &teams).await?;
            batch.commit().await?;
            print(format!("Added the account {}.", added.name))
        }
        Command::ResetPassword { name, .. } => {
            let password = read_password().await?;
            access.in_batch(async |batch| batch.reset_password(&name, &password).await).await?;
            print(format!("Changed the password of {name}."))
        }
        Command::Limit { name, teams, all_teams } => {
            access.in_batch(async |batch| batch.set_account_teams(&name, &teams).await).await?;
            print(format!(
                "{name} has {}.",
                if all_teams { "all teams".to_owned() } else { format!("only {}", teams.join(", ")) }
            ))
        }
        Command::Disable { name } => {
            access.in_batch(async |batch| batch.set_account_disabled(&name, true).await).await?;
            print(format!("Disabled the account {name}."))
        }
        Command::Enable { name } => {
            access.in_batch(async |batch| batch.set_account_disabled(&name, false).await).await?;
            print(format!("Enabled the account {name}."))
        }
        Command::List => {
            let cells = |row: Account| {
                let state = if row.disabled { "disabled" } else { "active" };
                vec![row.name, row.role.to_string(), row.organisation.unwrap_or_default(), state.into()]
            };
            print_all(async |query| access.accounts(query).await, cells).await
        }
    }
}

async fn read_password() -> Result<PasswordHash> {
    let mut line = String::new();
    std::io::stdin()
        .lock()
        .take(64 * 1024)
        .read_line(&mut line)
        .map_err(|error| format!("cannot read the password: {error}"))?;
    // Windows shells put a byte order mark before what they pipe.
    Ok(PasswordHash::new(line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n'])).await?)
}
