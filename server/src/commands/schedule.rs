//! The `schedule` command.

use clap::Subcommand;
use cms::{Cms, written_time};
use common::wire::fleet::Operation;
use common::wire::schedule::ScheduleRecord;

use super::Result;
use super::arguments::QueryOptions;
use super::output::{print_json, print_row};
use super::plan::OperationOptions;
use crate::logging::Remark;

/// A server runs an entry well within this many seconds of its time.
const LATE_AFTER: i64 = 30;

#[derive(Subcommand)]
pub enum Command {
    /// Print each entry's ID, time, state, author and what it does, and for a held one why it has not run
    List(QueryOptions),
    /// Take an entry off the schedule. What a cancelled ending would have taken back stays for good
    Cancel {
        id: i64,
        #[command(flatten)]
        options: OperationOptions,
    },
    /// Make a scheduled or held change now
    Run {
        id: i64,
        /// Where emergency calls go instead, if they go to a group that users leave
        #[arg(long, visible_alias = "replace-with", value_name = "GROUP")]
        emergency_group: Option<String>,
        #[command(flatten)]
        options: OperationOptions,
    },
}

pub async fn run(cms: &Cms, command: Command) -> Result<()> {
    match command {
        Command::List(QueryOptions { org, json }) => {
            let entries = cms.operator().schedule(&org).await?;
            if entries.iter().any(|entry| entry.held.is_none() && entry.due_at + LATE_AFTER < cms.now()) {
                Remark::Warning.tell("Some entries are overdue. Only a running server makes scheduled changes.");
            }
            if json { print_json(&entries) } else { entries.iter().try_for_each(print_in_list) }
        }
        Command::Cancel { id, options } => options.run(cms, Operation::CancelEntry { id }).await,
        Command::Run { id, emergency_group, options } => {
            let mut request = options.request(Operation::RunEntry { id });
            request.choices.replacement_group = emergency_group;
            options.run_request(cms, request).await
        }
    }
}

fn print_in_list(entry: &ScheduleRecord) -> Result<()> {
    let state = if entry.held.is_some() { "held" } else { "waiting" };
    let cause = entry.held.as_deref().unwrap_or_default();
    print_row(&[&entry.id.to_string(), &written_time(entry.due_at), state, &entry.author, &entry.sentence, cause])
}
