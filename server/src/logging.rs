//! Sets up the log, on standard error.

use tracing::Level;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Text,
    /// One object on each line
    Json,
}

pub fn start(level: Level, format: Format) {
    // Libraries tell of sessions and statements in detail, and we cannot vouch that no secret is among that.
    let own = [env!("CARGO_CRATE_NAME"), "app", "cms"].map(|name| (name, level));
    let filter = Targets::new().with_default(level.min(Level::WARN)).with_targets(own);
    // It quotes the lines of the password file that it cannot read.
    let filter = filter.with_target("sqlx_postgres::options::pgpass", LevelFilter::OFF);
    // A full disk must not turn a line that cannot be written into a panic.
    let lines =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    let lines = match format {
        Format::Text => lines.boxed(),
        Format::Json => lines.json().flatten_event(true).boxed(),
    };
    tracing_subscriber::registry().with(lines).with(filter).init();
}
