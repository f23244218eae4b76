//! What each command does.

mod backup;
mod directory;
mod handsets;
mod lists;
mod serve;
mod transfer;
mod validate;

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::CommandFactory;
use cms::Cms;

use crate::cli::{Cli, Command, Database};
use crate::logging::Remark;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const DEFAULT_DATABASE: &str = "mcptt-console.db";
const DEMO_DATABASE: &str = "mcptt-demo.db";

pub async fn run(Cli { database, command, .. }: Cli) -> Result<ExitCode> {
    let default =
        if matches!(&command, Command::Serve(options) if options.demo) { DEMO_DATABASE } else { DEFAULT_DATABASE };
    crate::signals::survive_file_size_limit();
    let with_database = WithDatabase { database, default };
    match command {
        Command::Validate { files, allow_all_sections, release } => {
            return validate::run(&files, allow_all_sections, release);
        }
        Command::Schema { kind } => print(common::usage::schema::xsd(kind).trim_end()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), env!("CARGO_BIN_NAME"), &mut script);
            deliver(&script, None)
        }
        Command::Backup { file, verify: true } => backup::verify(&file).await,
        Command::Backup { file, verify: false } => with_database.run(backup::back_up, file).await,
        Command::Restore { file } => backup::restore(with_database, &file).await,
        Command::Mo(command) => handsets::management_object(command),
        Command::Package(options) => with_database.run(handsets::package, options).await,
        Command::Serve(options) => with_database.run(serve::run, *options).await,
        Command::Import(options) => with_database.run(transfer::import, options).await,
        Command::Export(options) => with_database.run(transfer::export, options).await,
        Command::Org(command) => with_database.run(directory::org, command).await,
        Command::User(command) => with_database.run(directory::user, command).await,
        Command::Account(command) => with_database.run(directory::account, command).await,
        Command::Token(command) => with_database.run(directory::token, command).await,
    }
    .map(|()| ExitCode::SUCCESS)
}

struct WithDatabase {
    database: Database,
    default: &'static str,
}

impl WithDatabase {
    async fn run<C>(self, work: impl AsyncFnOnce(&Cms, C) -> Result<()>, command: C) -> Result<()> {
        let Self { database, default } = self;
        let location = match &database.database_from {
            Some(file) => {
                let text = std::fs::read_to_string(file)
                    .map_err(|error| format!("cannot read {}: {error}", file.display()))?;
                text.trim().to_owned()
            }
            None => database.database.as_deref().unwrap_or(default).to_owned(),
        };
        // A URL may hold a password.
        let name = if location.contains("://") { "the database" } else { &location };
        let cms = Cms::open(&location).await.map_err(|error| format!("cannot open {name}: {error}"))?;
        if cms.was_created() {
            Remark::Note.tell(match location.contains("://") {
                true => "created a new database: the one at that URL had no tables of ours.".to_owned(),
                false => format!(
                    "created a new database, {}. --database names another.",
                    std::path::absolute(name)?.display()
                ),
            });
        }
        let outcome = work(&cms, command).await;
        // A connection to a database that has vanished never closes.
        let _ = tokio::time::timeout(std::time::Duration::from_secs(10), cms.close()).await;
        outcome
    }
}

/// Like `println!`, but a reader that has gone away, as `head` does, is no cause to panic.
fn print(line: impl Display) -> Result<()> {
    written(writeln!(std::io::stdout(), "{line}"))
}

/// To the file, or else to standard output.
fn deliver(bytes: &[u8], file: Option<&std::path::Path>) -> Result<()> {
    match file {
        Some(path) => {
            // The file is finished rather than left half made. The command ends with it anyway.
            let _held_off = crate::signals::stop_requested();
            Ok(cms::write_whole(path, bytes).map_err(|error| format!("cannot write {}: {error}", path.display()))?)
        }
        None => written(std::io::stdout().write_all(bytes).and_then(|()| std::io::stdout().flush())),
    }
}

fn written(outcome: std::io::Result<()>) -> Result<()> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(format!("cannot write the result: {error}").into()),
        _ => Ok(()),
    }
}
