//! The `export` command.

use std::path::PathBuf;

use clap::Args;
use cms::Cms;
use common::wire::records::ListQuery;

use super::Result;
use super::output::deliver;

#[derive(Args)]
pub struct Arguments {
    #[arg(long, value_name = "DOMAIN")]
    org: String,
    #[arg(long)]
    format: ExportFormat,
    /// [default: standard output]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, clap::ValueEnum)]
enum ExportFormat {
    Csv,
    Zip,
}

pub async fn run(cms: &Cms, Arguments { org, format, output }: Arguments) -> Result<()> {
    let access = cms.operator();
    let domain = access.organisation(&org).await?.domain;
    let bytes = match format {
        ExportFormat::Csv => {
            access.export_roster(&ListQuery { organisation: Some(domain), ..ListQuery::default() }).await?
        }
        ExportFormat::Zip => access.export_archive(&domain).await?,
    };
    deliver(&bytes, output.as_deref())
}
