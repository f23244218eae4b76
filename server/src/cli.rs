//! The command line's shape. Scripts rely on these spellings.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::path::PathBuf;

use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, CommandFactory, Parser, Subcommand};
use common::role::Role;
use common::usage::{self, Usage};

use crate::web::PublicUrl;

#[derive(Parser)]
#[command(version, about)]
pub struct Cli {
    #[command(flatten)]
    pub database: Database,
    /// The least severe messages to log: error, warn, info, debug or trace
    #[arg(long, env = "MCPTT_LOG_LEVEL", global = true, default_value = "warn", value_name = "LEVEL")]
    pub log_level: tracing::Level,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Args)]
pub struct Database {
    /// A SQLite file's path, or a postgres:// URL [default: mcptt-console.db, or mcptt-demo.db with --demo]
    #[arg(long, env = "MCPTT_DATABASE", global = true, hide_env_values = true)]
    pub database: Option<String>,
    /// A file that holds the value of --database, for a URL with a password in it
    #[arg(long, env = "MCPTT_DATABASE_FROM", global = true, value_name = "FILE", conflicts_with = "database")]
    pub database_from: Option<PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Serve the console and XCAP
    Serve(Serve),
    /// Add and list organisations
    #[command(subcommand)]
    Org(Org),
    /// Manage the accounts that sign in to the console
    #[command(subcommand)]
    Account(Account),
    /// Manage the tokens that XCAP clients present
    #[command(subcommand)]
    Token(Token),
    /// Check documents, without a database
    Validate {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Accept a service configuration with all three sections, as the organisation setting does
        #[arg(long)]
        allow_all_sections: bool,
    },
    /// Print the XML Schema of a kind of document
    Schema {
        #[arg(value_parser = kinds())]
        kind: &'static Usage,
    },
}

#[derive(Args)]
pub struct Serve {
    /// The address and port to listen on
    #[arg(long, env = "MCPTT_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDR")]
    pub listen: SocketAddr,
    /// Fill an empty database with sample data, and offer its accounts on the sign-in page
    #[arg(long, env = "MCPTT_DEMO", value_parser = BoolishValueParser::new())]
    pub demo: bool,
    /// The address at which browsers reach the console, which may have a path
    #[arg(long, env = "MCPTT_PUBLIC_URL", value_name = "URL")]
    pub public_url: Option<PublicUrl>,
}

#[derive(Subcommand)]
pub enum Org {
    /// Add an organisation
    Add {
        domain: String,
        /// What the console calls it [default: the domain]
        #[arg(long)]
        name: Option<String>,
        /// The specification that its documents follow
        #[arg(long, default_value = "24.384", value_parser = ["24.384", "24.484"])]
        release: String,
    },
    /// Print each organisation's domain and name
    List,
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

fn kinds() -> impl TypedValueParser<Value = &'static Usage> {
    PossibleValuesParser::new(usage::ALL.iter().map(|usage| usage.kind))
        .try_map(|kind| Usage::by_kind(&kind).ok_or("unknown kind"))
}

/// The `MCPTT_*` variables that no flag reads, which are probably misspelt.
pub fn unknown_variables() -> Vec<String> {
    const FOR_DEVELOPMENT: [&str; 3] = ["MCPTT_WASM", "MCPTT_REFERENCE_DIR", "MCPTT_TEST_"];
    let command = Cli::command();
    let arguments = command.get_arguments().chain(command.get_subcommands().flat_map(clap::Command::get_arguments));
    let known: BTreeSet<_> = arguments.filter_map(clap::Arg::get_env).collect();
    let unknown = std::env::vars_os().map(|(name, _)| name).filter(|name| !known.contains(name.as_os_str()));
    unknown
        .map(|name| name.to_string_lossy().into_owned())
        .filter(|name| name.starts_with("MCPTT_") && !FOR_DEVELOPMENT.iter().any(|prefix| name.starts_with(prefix)))
        .collect()
}
