//! `mcptt-console`: the command line, the web console and the XCAP server in one binary.

mod commands;
mod logging;
mod metrics;
mod signals;
mod sip;
mod web;
mod xcap;

use std::process::ExitCode;

/// The system's allocator took a seventh of a request's time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Rendering the form recurses as deep as a document's lists are nested.
const STACK_BYTES: usize = 32 * 1024 * 1024;

fn main() -> ExitCode {
    let cli = commands::Cli::from_command_line();
    logging::start(cli.log_level, cli.log_format);
    for name in commands::unknown_variables() {
        tracing::warn!("{name} is not a setting, and is ignored. See --help for their names.");
    }
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(STACK_BYTES).build();
    runtime.map_err(Into::into).and_then(|runtime| runtime.block_on(commands::run(cli))).unwrap_or_else(|error| {
        logging::Remark::Error.tell(error);
        ExitCode::FAILURE
    })
}
