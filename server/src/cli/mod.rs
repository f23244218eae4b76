//! The command line's shape. Scripts rely on these spellings.

mod directory;
mod serve;

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use common::release::Release;
use common::usage::{self, Usage};
use common::wire::import::Reading;

pub use directory::{Account, Org, Token, User};
pub use serve::{Serve, Sip};

#[derive(Parser)]
#[command(version, about)]
pub struct Cli {
    #[command(flatten)]
    pub database: Database,
    /// The least severe messages to log: error, warn, info, debug or trace
    #[arg(long, env = "MCPTT_LOG_LEVEL", global = true, default_value = "warn", value_name = "LEVEL")]
    pub log_level: tracing::Level,
    /// How to write the log
    #[arg(long, env = "MCPTT_LOG_FORMAT", global = true, default_value = "text", value_name = "FORMAT")]
    pub log_format: crate::logging::Format,
    #[command(subcommand)]
    pub command: Command,
}

impl Cli {
    /// A flag for the database outranks a variable for it, whichever of the two kinds each is.
    pub fn from_command_line() -> Self {
        let matches = Self::command().get_matches();
        let mut cli = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        match matches.value_source("database").zip(matches.value_source("database_from")) {
            Some((named, from_file)) if named > from_file => cli.database.database_from = None,
            Some((named, from_file)) if named == from_file => {
                let message = "give --database or --database-from, or the variable of one of them, but not both";
                Self::command().error(ErrorKind::ArgumentConflict, message).exit()
            }
            _ => {}
        }
        cli
    }
}

#[derive(Args)]
pub struct Database {
    /// A SQLite file's path, or a postgres:// URL [default: mcptt-console.db, or mcptt-demo.db with --demo]
    #[arg(long, env = "MCPTT_DATABASE", global = true, hide_env_values = true)]
    pub database: Option<String>,
    /// A file that holds the value of --database, for a URL with a password in it
    #[arg(long, env = "MCPTT_DATABASE_FROM", global = true, value_name = "FILE")]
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
    /// Import rosters (CSV, XLSX, XLS, ODS) and documents (XML, ZIP), all or nothing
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
        /// The specification to check against [default: the one whose elements the document has]
        #[arg(long, value_parser = directory::releases())]
        release: Option<Release>,
    },
    /// Write the whole database to a new file, even while it is being served
    Backup {
        file: PathBuf,
        /// Check the backup in FILE instead, without a database
        #[arg(long)]
        verify: bool,
    },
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
    #[command(flatten)]
    pub reading: ReadingOptions,
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
}

/// How to read a list.
#[derive(Args)]
pub struct ReadingOptions {
    /// What a column of the list means, such as "Badge=mcptt_id". HEADING may be a column's letter, and COLUMN `ignore`
    #[arg(long, value_name = "HEADING=COLUMN", value_parser = mapping)]
    map: Vec<(String, String)>,
    /// The encoding of a text file, such as windows-1250 [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Refuse if anything would be left out, guessed or changed with a note
    #[arg(long)]
    strict: bool,
}

impl From<ReadingOptions> for Reading {
    fn from(options: ReadingOptions) -> Self {
        let mut reading = Self::default();
        reading.map = options.map;
        reading.encoding = options.encoding;
        reading.strict = options.strict;
        reading
    }
}

/// A heading may have an equals sign of its own.
fn mapping(text: &str) -> Result<(String, String), &'static str> {
    let (heading, column) = text.rsplit_once('=').ok_or("it must look like HEADING=COLUMN")?;
    Ok((heading.trim().to_owned(), column.trim().to_owned()))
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
    /// A list of handsets (CSV, XLSX, XLS, ODS), each with its user if it has one
    #[arg(long, value_name = "FILE", conflicts_with = "handsets")]
    pub from: Option<PathBuf>,
    #[command(flatten)]
    pub reading: ReadingOptions,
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
