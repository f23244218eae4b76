//! Sets up the log, on standard error.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use tracing::Level;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    /// One object on each line
    Json,
}

/// Remarks are logged under this target, which no log level filters out.
const REMARKS: &str = "remarks";

static IS_JSON: AtomicBool = AtomicBool::new(false);

/// Says what kind of message a command gives its user beside its result.
#[derive(Clone, Copy)]
pub enum Remark<'p> {
    /// The message says how an input was understood, where that is in no doubt.
    Info,
    Note,
    Warning,
    /// An emergency call or alert would reach nobody, or a radio could not start.
    Danger,
    Error,
    /// The error is at this place in a file.
    ErrorAt(&'p str),
}

impl Remark<'_> {
    /// Tells the user of a command something beside its result, whatever the log's level.
    pub fn tell(self, text: impl Display) {
        if IS_JSON.load(Ordering::Relaxed) {
            match self {
                Self::Info => tracing::info!(target: REMARKS, "{text}"),
                Self::Note | Self::Warning => tracing::warn!(target: REMARKS, "{text}"),
                Self::Danger => tracing::warn!(target: REMARKS, "danger: {text}"),
                Self::Error => tracing::error!(target: REMARKS, "{text}"),
                Self::ErrorAt(place) => tracing::error!(target: REMARKS, place, "{text}"),
            }
        } else {
            let prefix = match self {
                Self::Info => "info",
                Self::Note => "note",
                Self::Warning => "warning",
                Self::Danger => "danger",
                Self::Error => "error",
                Self::ErrorAt(place) => place,
            };
            let _ = writeln!(std::io::stderr(), "{prefix}: {text}");
        }
    }
}

pub fn start(level: Level, format: LogFormat) {
    IS_JSON.store(matches!(format, LogFormat::Json), Ordering::Relaxed);
    // Libraries log only warnings and errors, because their details of sessions and statements may hold secrets.
    let own = [env!("CARGO_CRATE_NAME"), "app", "cms"].map(|name| (name, level));
    let filter = Targets::new().with_default(level.min(Level::WARN)).with_targets(own);
    // This module quotes the lines of the password file that it cannot read.
    let filter = filter.with_target("sqlx_postgres::options::pgpass", LevelFilter::OFF);
    // The pool would repeat the cause of an outage for each try to connect, and the feed has logged it once already.
    let filter = filter.with_target("sqlx_core::pool::inner", LevelFilter::OFF);
    // Any backup or large import has slow statements, so they are logged only for debugging.
    let slow_statements = if level >= Level::DEBUG { LevelFilter::WARN } else { LevelFilter::OFF };
    let filter = filter.with_target("sqlx::query", slow_statements).with_target(REMARKS, Level::INFO);
    // A full disk must not turn a line that cannot be written into a panic.
    let lines =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    let lines = match format {
        LogFormat::Text => lines.boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    tracing_subscriber::registry().with(lines).with(filter).init();
}
