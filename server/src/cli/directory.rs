//! The commands for organisations, users, accounts and tokens.

use std::path::PathBuf;

use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args, Subcommand};
use common::release::Release;
use common::role::Role;

use super::{Convert, ReadingOptions};

#[derive(Subcommand)]
pub enum Org {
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

#[derive(Subcommand)]
pub enum User {
    /// Register an MCPTT ID with an organisation, as a tel: ID must be before it can have documents, or let a deleted user in again
    Add {
        mcptt_id: String,
        #[arg(long, value_name = "DOMAIN")]
        org: String,
    },
    /// Change what a user is granted
    Set {
        mcptt_id: String,
        /// Let them change their own aliases
        #[arg(long, required = true, action = ArgAction::Set, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
        own_aliases: bool,
    },
}

#[derive(Subcommand)]
pub enum Account {
    /// Add an account
    Add {
        name: String,
        #[arg(long, value_parser = roles(Role::signs_in))]
        role: Role,
        /// Its organisation, for every role but admin
        #[arg(long, value_name = "DOMAIN")]
        org: Option<String>,
        #[command(flatten)]
        password: PasswordStdin,
    },
    /// Set an account's password, and end its sessions
    ResetPassword {
        name: String,
        #[command(flatten)]
        password: PasswordStdin,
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

#[derive(Subcommand)]
pub enum Token {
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
        /// A list of MCPTT IDs (CSV, XLSX, XLS, ODS). Prints a token for each, in that order
        #[arg(long, value_name = "FILE", conflicts_with = "user")]
        users_from: Option<PathBuf>,
        #[command(flatten)]
        reading: ReadingOptions,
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

fn roles(offered: fn(Role) -> bool) -> impl TypedValueParser<Value = Role> {
    PossibleValuesParser::new(Role::ALL.into_iter().filter(|&role| offered(role)).map(Role::name))
        .try_map(|name| name.parse::<Role>())
}

pub fn releases() -> impl TypedValueParser<Value = Release> {
    PossibleValuesParser::new(Release::ALL.map(Release::name))
        .try_map(|name| Release::by_name(&name).ok_or("unknown release"))
}
