//! The `undo` command.

use clap::Args;
use cms::{Cms, EventFilter};
use common::wire::fleet::Operation;
use common::wire::records::ListQuery;
use common::wire::task::Task;

use super::Result;
use super::plan::{self, Style, WriteOptions};

#[derive(Args)]
pub struct Arguments {
    /// Its number, as the command that made it has printed it
    #[arg(value_parser = clap::value_parser!(i64).range(1..))]
    change_set: i64,
    /// Refuse unless the change set is this organisation's
    #[arg(long, value_name = "DOMAIN")]
    org: Option<String>,
    #[command(flatten)]
    write: WriteOptions,
}

pub async fn run(cms: &Cms, Arguments { change_set, org, write }: Arguments) -> Result<()> {
    if let Some(org) = org {
        let access = cms.operator();
        let domain = access.organisation(&org).await?.domain;
        let filter = EventFilter { change_set: Some(change_set), ..EventFilter::default() };
        let query = ListQuery { organisation: Some(domain.clone()), ..ListQuery::default() };
        if access.events(&filter, &query).await?.rows.is_empty() {
            return Err(format!("There is no change set {change_set} in {domain}.").into());
        }
    }
    let request = write.request("", Operation::Task(Box::new(Task::Undo { change_set })));
    plan::run(cms, request, &write.apply, Style::Sentences).await
}
