//! Sets up the log, on standard error.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use tracing::Level;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Text,
    /// One object on each line
    Json,
}

const REMARKS: &str = "remarks";

static IS_JSON: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy)]
pub enum Remark<'p> {
    /// How an input was understood, where that is in no doubt.
    Info,
    Note,
    Warning,
    Error,
    /// With its place in a file.
    ErrorAt(&'p str),
}

impl Remark<'_> {
    /// Tells the user of a command something beside its result, whatever the log's level.
    pub fn tell(self, text: impl Display) {
        let print = |start: &str| drop(writeln!(std::io::stderr(), "{start}: {text}"));
        match (IS_JSON.load(Ordering::Relaxed), self) {
            (false, Self::Info) => print("info"),
            (false, Self::Note) => print("note"),
            (false, Self::Warning) => print("warning"),
            (false, Self::Error) => print("error"),
            (false, Self::ErrorAt(place)) => print(place),
            (true, Self::Info) => tracing::info!(target: REMARKS, "{text}"),
            (true, Self::Note | Self::Warning) => tracing::warn!(target: REMARKS, "{text}"),
            (true, Self::Error) => tracing::error!(target: REMARKS, "{text}"),
            (true, Self::ErrorAt(place)) => tracing::error!(target: REMARKS, place, "{text}"),
        }
    }
}

pub fn start(level: Level, format: Format) {
    IS_JSON.store(matches!(format, Format::Json), Ordering::Relaxed);
    // Libraries tell of sessions and statements in detail, and we cannot vouch that no secret is among that.
    let own = [env!("CARGO_CRATE_NAME"), "app", "cms"].map(|name| (name, level));
    let filter = Targets::new().with_default(level.min(Level::WARN)).with_targets(own);
    // It quotes the lines of the password file that it cannot read.
    let filter = filter.with_target("sqlx_postgres::options::pgpass", LevelFilter::OFF);
    // It would repeat the cause of an outage, which the feed has told once, for each try to connect.
    let filter = filter.with_target("sqlx_core::pool::inner", LevelFilter::OFF);
    // Any backup or large import has slow statements.
    let slow_statements = if level >= Level::DEBUG { LevelFilter::WARN } else { LevelFilter::OFF };
    let filter = filter.with_target("sqlx::query", slow_statements).with_target(REMARKS, Level::INFO);
    // A full disk must not turn a line that cannot be written into a panic.
    let lines =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    let lines = match format {
        Format::Text => lines.boxed(),
        Format::Json => lines.json().flatten_event(true).boxed(),
    };
    tracing_subscriber::registry().with(lines).with(filter).init();
}
