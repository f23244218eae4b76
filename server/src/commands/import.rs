//! The `import` command.

use std::path::PathBuf;

use clap::Args;
use cms::Cms;
use common::wire::fleet::{Operation, Request};
use common::wire::import::Import;

use super::arguments::ReadingOptions;
use super::plan::{self, ApplyOptions, Style};
use super::{Result, files};

#[derive(Args)]
pub struct Arguments {
    #[arg(long, value_name = "DOMAIN")]
    org: String,
    /// The template of new users whose row names none [default: Default]
    #[arg(long, value_name = "NAME")]
    template: Option<String>,
    /// Make each group that a roster names and the organisation lacks
    #[arg(long)]
    create_groups: bool,
    /// Put misordered elements in their schema's order
    #[arg(long)]
    put_in_order: bool,
    #[command(flatten)]
    apply: ApplyOptions,
    #[command(flatten)]
    reading: ReadingOptions,
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub async fn run(cms: &Cms, arguments: Arguments) -> Result<()> {
    let files = arguments.files.iter().map(|path| files::read_list(path)).collect::<Result<_>>()?;
    let mut import = Import::new(arguments.org, arguments.template, files);
    import.put_in_order = arguments.put_in_order;
    import.create_groups = arguments.create_groups;
    import.reading = arguments.reading.into();
    plan::run(cms, Request::new("", Operation::Import(import)), &arguments.apply, Style::Counts("imported")).await
}
