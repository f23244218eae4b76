//! The `package` command.

use std::path::PathBuf;

use clap::Args;
use cms::Cms;
use common::handset::matching::Handset;
use common::wire::task::File;

use super::arguments::ReadingOptions;
use super::output::{deliver, print};
use super::{Result, files};
use crate::logging::Remark;

#[derive(Args)]
pub struct Arguments {
    #[arg(long, value_name = "DOMAIN")]
    org: String,
    /// Whose profile and groups to pack [default: the default profile]
    #[arg(long, value_name = "MCPTT_ID", conflicts_with = "from")]
    user: Option<String>,
    /// A list of handsets (CSV, XLSX, XLS, ODS), each with its user if it has one
    #[arg(long, value_name = "FILE", conflicts_with = "handsets")]
    from: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingOptions,
    /// [default: standard output]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// An IMEI or an instance ID
    #[arg(required_unless_present = "from", value_name = "HANDSET")]
    handsets: Vec<String>,
}

pub async fn run(cms: &Cms, Arguments { org, user, from, reading, output, handsets }: Arguments) -> Result<()> {
    let list = match from {
        Some(file) => files::read_list(&file)?,
        None => {
            // They are checked here, because the list reader would take a first line that is no handset for a title.
            handsets.iter().try_for_each(|handset| Handset::from_typed(handset).map(drop))?;
            let rows = handsets.into_iter().map(|handset| vec![handset, user.clone().unwrap_or_default()]);
            File { name: String::new(), bytes: cms::transfer::csv_of(rows)? }
        }
    };
    let (package, report) = cms.operator().package_list(&org, list, &reading.into()).await?;
    files::tell_report(&report);
    package.warnings.iter().for_each(|warning| Remark::Warning.tell(warning));
    deliver(&package.bytes, output.as_deref())?;
    output.map_or(Ok(()), |path| print(format!("Wrote {}.", path.display())))
}
