//! `mcptt-console`: the command line, the web console and the XCAP server in one binary.

mod cli;
mod commands;
mod web;
mod xcap;

use std::process::ExitCode;

use clap::Parser;

#[tokio::main]
async fn main() -> ExitCode {
    let cli = cli::Cli::parse();
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).with_max_level(cli.log_level).init();
    for name in cli::unknown_variables() {
        tracing::warn!("{name} is not a setting, and is ignored. See --help for their names.");
    }
    commands::run(cli).await.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}
