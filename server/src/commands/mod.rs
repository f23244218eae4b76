//! The command line. Each command has a file with its arguments and its code. Scripts rely on these spellings.

mod account;
mod backup;
mod check;
mod export;
mod group;
mod handset;
mod import;
mod mo;
mod org;
mod package;
mod schedule;
mod schema;
mod serve;
mod team;
mod token;
mod undo;
mod user;
mod validate;

// The commands share these.
mod arguments;
mod database;
mod files;
mod output;
mod plan;
mod times;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::database::DatabaseArguments;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Parser)]
#[command(version, about)]
pub struct Cli {
    #[command(flatten)]
    database: DatabaseArguments,
    /// The least severe messages to log: error, warn, info, debug or trace
    #[arg(long, env = "MCPTT_LOG_LEVEL", global = true, default_value = "warn", value_name = "LEVEL")]
    pub log_level: tracing::Level,
    /// How to write the log
    #[arg(long, env = "MCPTT_LOG_FORMAT", global = true, default_value = "text", value_name = "FORMAT")]
    pub log_format: crate::logging::LogFormat,
    #[command(subcommand)]
    command: Command,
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

#[derive(Subcommand)]
enum Command {
    /// Serve the console, XCAP and SIP subscriptions
    Serve(Box<serve::Arguments>),
    /// Manage organisations
    #[command(subcommand)]
    Org(org::Command),
    /// Manage MCPTT users
    #[command(subcommand)]
    User(user::Command),
    /// Manage talk groups and their members
    #[command(subcommand)]
    Group(group::Command),
    /// Manage teams, such as stations and shifts, and move users between them
    #[command(subcommand)]
    Team(team::Command),
    /// List, cancel and run the changes that start and end by themselves
    #[command(subcommand)]
    Schedule(schedule::Command),
    /// Keep the inventory of handsets, report one lost, and see what the radios have fetched
    #[command(subcommand)]
    Handset(handset::Command),
    /// Find and repair what disagrees across documents. Exits with 1 while a danger or warning remains
    Check(check::Arguments),
    /// Take a change set back, and keep what was changed after it
    Undo(undo::Arguments),
    /// Manage the accounts that sign in to the console
    #[command(subcommand)]
    Account(account::Command),
    /// Manage the tokens that XCAP clients present
    #[command(subcommand)]
    Token(token::Command),
    /// Import rosters (CSV, XLSX, XLS, ODS) and documents (XML, ZIP), all or nothing
    Import(import::Arguments),
    /// Export an organisation's roster, or all of its documents
    Export(export::Arguments),
    /// Make a ZIP with all that some handsets get, to load onto them without a network
    Package(package::Arguments),
    /// Convert between UE configurations and OMA DM management objects, without a database
    #[command(subcommand)]
    Mo(mo::Command),
    /// Check documents, without a database
    Validate(validate::Arguments),
    /// Write the whole database to a new file, even while it is being served
    Backup(backup::Arguments),
    /// Fill an empty database, SQLite or PostgreSQL, from a backup
    Restore { file: PathBuf },
    /// Print the script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the XML Schema of a kind of document
    Schema(schema::Arguments),
}

pub async fn run(Cli { database, command, .. }: Cli) -> Result<ExitCode> {
    crate::signals::survive_file_size_limit();
    match command {
        Command::Serve(arguments) if arguments.demo => database.or_demo().run(serve::run, *arguments).await?,
        Command::Serve(arguments) => database.run(serve::run, *arguments).await?,
        Command::Org(command) => database.run(org::run, command).await?,
        Command::User(command) => database.run(user::run, command).await?,
        Command::Group(command) => database.run(group::run, command).await?,
        Command::Team(command) => database.run(team::run, command).await?,
        Command::Schedule(command) => database.run(schedule::run, command).await?,
        Command::Handset(command) => database.run(handset::run, command).await?,
        Command::Check(arguments) if arguments.list => check::print_manual()?,
        Command::Check(arguments) => return database.run(check::run, arguments).await,
        Command::Undo(arguments) => database.run(undo::run, arguments).await?,
        Command::Account(command) => database.run(account::run, command).await?,
        Command::Token(command) => database.run(token::run, command).await?,
        Command::Import(arguments) => database.run(import::run, arguments).await?,
        Command::Export(arguments) => database.run(export::run, arguments).await?,
        Command::Package(arguments) => database.run(package::run, arguments).await?,
        Command::Mo(command) => mo::run(command)?,
        Command::Validate(arguments) => return validate::run(arguments),
        Command::Backup(arguments) => backup::run(database, arguments).await?,
        Command::Restore { file } => backup::restore(database, &file).await?,
        Command::Completions { shell } => print_completions(shell)?,
        Command::Schema(arguments) => schema::run(arguments)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), env!("CARGO_BIN_NAME"), &mut script);
    output::deliver(&script, None)
}

/// Returns the `MCPTT_*` variables that no flag reads, which are probably misspelt.
pub fn unknown_variables() -> Vec<String> {
    const FOR_DEVELOPMENT: [&str; 4] = ["MCPTT_WASM", "MCPTT_DEV_STYLE", "MCPTT_REFERENCE_DIR", "MCPTT_TEST_"];
    let command = Cli::command();
    let arguments = command.get_arguments().chain(command.get_subcommands().flat_map(clap::Command::get_arguments));
    let known: BTreeSet<_> = arguments.filter_map(clap::Arg::get_env).collect();
    let unknown = std::env::vars_os().map(|(name, _)| name).filter(|name| !known.contains(name.as_os_str()));
    unknown
        .map(|name| name.to_string_lossy().into_owned())
        .filter(|name| name.starts_with("MCPTT_") && !FOR_DEVELOPMENT.iter().any(|prefix| name.starts_with(prefix)))
        .collect()
}
