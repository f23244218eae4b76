//! The command line's shape. Scripts rely on these spellings.

use std::collections::BTreeSet;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args, CommandFactory, Parser, Subcommand};
use common::release::Release;
use common::role::Role;
use common::usage::{self, Usage};
use ipnet::IpNet;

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
    /// Serve the console, XCAP and SIP subscriptions
    Serve(Box<Serve>),
    /// Manage organisations
    #[command(subcommand)]
    Org(Org),
    /// Manage MCPTT users
    #[command(subcommand)]
    User(User),
    /// Manage the accounts that sign in to the console
    #[command(subcommand)]
    Account(Account),
    /// Manage the tokens that XCAP clients present
    #[command(subcommand)]
    Token(Token),
    /// Import rosters (CSV, XLSX) and documents (XML, ZIP), all or nothing
    Import(Import),
    /// Export an organisation's roster, or all of its documents
    Export(Export),
    /// Make a ZIP with all that some handsets get, to load onto them without a network
    Package(Package),
    /// Convert between UE configurations and OMA DM management objects, without a database
    #[command(subcommand)]
    Mo(Mo),
    /// Check documents, without a database
    Validate {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Accept a service configuration with all three sections, as the organisation setting does
        #[arg(long)]
        allow_all_sections: bool,
    },
    /// Write the whole database to a new file, even while it is being served
    Backup { file: PathBuf },
    /// Fill an empty database, SQLite or PostgreSQL, from a backup
    Restore { file: PathBuf },
    /// Print the script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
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
    /// A PEM file with the server's certificate, followed by any intermediate ones
    #[arg(long, env = "MCPTT_TLS_CERT", value_name = "F", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// A PEM file with the certificate's private key
    #[arg(long, env = "MCPTT_TLS_KEY", value_name = "F", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
    /// Addresses whose forwarding headers and asserted identities are believed. May be repeated
    #[arg(long, env = "MCPTT_TRUSTED_PROXY", value_name = "CIDR", value_delimiter = ',', value_parser = network)]
    pub trusted_proxy: Vec<IpNet>,
    /// Accept access tokens from this identity management server
    #[arg(long, env = "MCPTT_OIDC_ISSUER", value_name = "ISS", requires_all = ["oidc_audience", "oidc_jwks"])]
    pub oidc_issuer: Option<String>,
    /// The audience that those tokens must name
    #[arg(long, env = "MCPTT_OIDC_AUDIENCE", value_name = "AUD", requires = "oidc_issuer")]
    pub oidc_audience: Option<String>,
    /// The keys that those tokens are signed with
    #[arg(long, env = "MCPTT_OIDC_JWKS", value_name = "FILE_OR_URL", requires = "oidc_issuer")]
    pub oidc_jwks: Option<String>,
    /// How long a client may keep the server waiting
    #[arg(long, env = "MCPTT_CLIENT_TIMEOUT", value_name = "SECONDS", default_value_t = 30, value_parser = clap::value_parser!(u16).range(1..))]
    pub client_timeout: u16,
    #[command(flatten)]
    pub sip: Sip,
}

#[derive(Args)]
#[command(next_help_heading = "SIP subscriptions")]
pub struct Sip {
    /// Take subscriptions on this address and port, over UDP and TCP [default with --demo: port 5060, or a free one]
    #[arg(long, env = "MCPTT_SIP_LISTEN", value_name = "ADDR")]
    pub sip_listen: Option<SocketAddr>,
    /// Where to take them over TLS, when there is a certificate [default: the next port]
    #[arg(long, env = "MCPTT_SIP_TLS_LISTEN", value_name = "ADDR", requires_all = ["sip_listen", "tls_cert"])]
    pub sip_tls_listen: Option<SocketAddr>,
    /// The host and port at which subscribers reach --sip-listen, where that differs
    #[arg(long, env = "MCPTT_SIP_PUBLIC_ADDRESS", value_name = "HOST:PORT", value_parser = host_and_port)]
    pub sip_public_address: Option<String>,
    /// An asserted identity that is an MCPTT server of its own domain, or of the one after =. May be repeated
    #[arg(long, env = "MCPTT_SIP_SERVER_IDENTITY", value_name = "URI[=DOMAIN]", value_delimiter = ',')]
    pub sip_server_identity: Vec<crate::sip::ServerIdentity>,
    /// The longest that a subscription lasts without a refresh
    #[arg(long, env = "MCPTT_SIP_MAX_EXPIRES", value_name = "SECONDS", default_value_t = 7200, value_parser = clap::value_parser!(u32).range(1..=604_800))]
    pub sip_max_expires: u32,
    /// How many subscriptions one user may have
    #[arg(long, env = "MCPTT_SIP_MAX_SUBSCRIPTIONS", value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u16).range(1..))]
    pub sip_max_subscriptions: u16,
    /// The least time between two notifications of changes to one subscriber
    #[arg(long, env = "MCPTT_SIP_NOTIFY_INTERVAL", value_name = "SECONDS", default_value_t = 5)]
    pub sip_notify_interval: u16,
}

#[derive(Args)]
pub struct Import {
    #[arg(long, value_name = "DOMAIN")]
    pub org: String,
    /// The template of new users whose row names none [default: Default]
    #[arg(long, value_name = "NAME")]
    pub template: Option<String>,
    /// Put misordered elements in their schema's order
    #[arg(long)]
    pub put_in_order: bool,
    /// Say what would change, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Why, for the history
    #[arg(long)]
    pub reason: Option<String>,
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Convert {
    pub domain: String,
    /// For a field that only TS 24.484 has. A dry run lists the keys.
    #[arg(long = "value", value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub values: Vec<(String, String)>,
    /// Say what would change, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Why, for the history
    #[arg(long)]
    pub reason: Option<String>,
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned())).ok_or("it must look like KEY=VALUE")
}

#[derive(Args)]
pub struct Export {
    #[arg(long, value_name = "DOMAIN")]
    pub org: String,
    #[arg(long)]
    pub format: Format,
    /// [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, clap::ValueEnum)]
pub enum Format {
    Csv,
    Zip,
}

#[derive(Args)]
pub struct Package {
    #[arg(long, value_name = "DOMAIN")]
    pub org: String,
    /// Whose profile and groups to pack [default: the default profile]
    #[arg(long, value_name = "MCPTT_ID", conflicts_with = "from")]
    pub user: Option<String>,
    /// A file with one handset on each line, and optionally after a comma its user
    #[arg(long, value_name = "FILE", conflicts_with = "handsets")]
    pub from: Option<PathBuf>,
    /// [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// An IMEI or an instance ID
    #[arg(required_unless_present = "from", value_name = "HANDSET")]
    pub handsets: Vec<String>,
}

#[derive(Subcommand)]
pub enum Mo {
    /// Print a UE configuration as a management object
    Export {
        file: PathBuf,
        #[arg(long, default_value = "tree")]
        format: MoFormat,
        /// What the handset calls the settings [default: the file's name]
        #[arg(long)]
        name: Option<String>,
    },
    /// Print a management object, in either format, as a UE configuration
    Import {
        file: PathBuf,
        #[arg(long, value_name = "DOMAIN")]
        org: String,
    },
    /// Print the object's device description
    Ddf,
}

#[derive(Clone, clap::ValueEnum)]
pub enum MoFormat {
    /// A MgmtTree of nodes
    Tree,
    /// A SyncML message with a Replace command
    Syncml,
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
        #[arg(long, default_value = "24.384", value_parser = PossibleValuesParser::new(Release::ALL.map(Release::name)).try_map(|name| Release::by_name(&name).ok_or("unknown release")))]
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
    /// Register an MCPTT ID with an organisation, as a tel: ID must be before it can have documents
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

fn network(text: &str) -> Result<IpNet, &'static str> {
    let text = text.trim();
    text.parse().or(text.parse::<IpAddr>().map(IpNet::from)).map_err(|_| "it must look like 192.0.2.7 or 192.0.2.0/24")
}

fn host_and_port(text: &str) -> Result<String, &'static str> {
    let is_named = text
        .rsplit_once(':')
        .is_some_and(|(host, port)| common::value::uri::is_domain(host) && port.parse::<u16>().is_ok());
    (is_named || text.parse::<SocketAddr>().is_ok())
        .then(|| text.to_owned())
        .ok_or("it must look like cms.example.org:5060")
}

fn roles(offered: fn(Role) -> bool) -> impl TypedValueParser<Value = Role> {
    PossibleValuesParser::new(Role::ALL.into_iter().filter(|&role| offered(role)).map(Role::name))
        .try_map(|name| name.parse::<Role>())
}

fn kinds() -> impl TypedValueParser<Value = &'static Usage> {
    PossibleValuesParser::new(usage::served().map(|usage| usage.kind))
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
